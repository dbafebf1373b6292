//! Loads the versions of the facts that can bear on a question during a span of positions.

use foldhash::HashSet;
use grantlog_policy::relevance::{self, FactStore, Prefix, Scope, Table};
use grantlog_policy::{Fact, Position, State, Use};
use grantlog_replica::Fault;

use crate::versions::{Span, Version, Versions};

pub(crate) struct Slice {
    pub(crate) facts: Vec<Version>,
    /// The authority that events used, as far as it may bear on the question. Only for a period.
    pub(crate) uses: Vec<Version<Use>>,
}

impl Slice {
    /// The facts that held at a position, as far as they can bear on the scope.
    pub(crate) fn state_at(
        versions: &Versions,
        scope: Scope<'_>,
        position: Position,
    ) -> Result<State, Fault> {
        let mut loader = Loader::new(versions, Span::at(position));
        relevance::load(&mut loader, scope);
        let mut state = State::default();
        for Version { value, .. } in loader.finish()? {
            if let Some(grant) = value.grant() {
                state.restore_last_grant(state.last_grant().max(grant.number));
            }
            state.insert(value);
        }
        Ok(state)
    }

    pub(crate) fn over(versions: &Versions, scope: Scope<'_>, span: Span) -> Result<Self, Fault> {
        let mut loader = Loader::new(versions, span);
        let mut uses = Vec::new();
        for prefix in &relevance::load(&mut loader, scope) {
            uses.extend(versions.scan::<Use>(prefix, span)?);
        }
        let order = |Version { from, value, .. }: &Version<Use>| {
            let Use {
                subject,
                resource,
                action,
            } = value.clone();
            (*from, subject, resource, action)
        };
        uses.sort_by_cached_key(order);
        uses.dedup_by_key(|used| order(used));
        // What a subject was given and lost within one event left no other trace of it.
        for subject in HashSet::from_iter(uses.iter().map(|used| &used.value.subject)) {
            loader.scan(&Table::Point.at(subject.key()));
        }
        Ok(Self {
            facts: loader.finish()?,
            uses,
        })
    }
}

/// Keeps each version that it hands out. After a fault it hands out nothing, and `finish` fails.
struct Loader<'a> {
    versions: &'a Versions,
    span: Span,
    /// A fact is stored under several keys, and is kept once.
    seen: HashSet<(Vec<u8>, Position)>,
    loaded: Result<Vec<Version>, Fault>,
}

impl<'a> Loader<'a> {
    fn new(versions: &'a Versions, span: Span) -> Self {
        Self {
            versions,
            span,
            seen: HashSet::default(),
            loaded: Ok(Vec::new()),
        }
    }

    fn finish(self) -> Result<Vec<Version>, Fault> {
        self.loaded
    }

    fn or_fail<T: Default>(&mut self, read: Result<T, Fault>) -> T {
        read.unwrap_or_else(|fault| {
            self.loaded = Err(fault);
            T::default()
        })
    }
}

impl FactStore for Loader<'_> {
    fn scan(&mut self, prefix: &Prefix) -> Vec<Fact> {
        let found = self.or_fail(self.versions.scan::<Fact>(prefix, self.span));
        let Ok(loaded) = &mut self.loaded else {
            return Vec::new();
        };
        let facts = found.iter().map(|version| version.value.clone()).collect();
        let is_new = |version: &Version| self.seen.insert((version.value.key(), version.from));
        loaded.extend(found.into_iter().filter(is_new));
        facts
    }

    fn has_any(&mut self, prefix: &Prefix) -> bool {
        self.or_fail(self.versions.has_any(prefix))
    }
}
