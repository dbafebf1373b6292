//! Loads the facts that can bear on a question during a span of positions.
//!
//! A fact left out could be a deny, so each rule here errs towards loading more. Over a span,
//! a rule follows every version that it finds, which covers whatever held together at any one position.

mod downward;
mod upward;

use foldhash::HashSet;
use grantlog_policy::{Access, Fact, Point, Position, State};
use grantlog_projector::Scope;
use grantlog_replica::Fault;

use crate::shelves::{Prefix, Shelf, Shelves, Span, Version, asked_place, lineage};

pub(crate) struct Slice<'h> {
    shelves: &'h Shelves,
    span: Span,
    versions: Vec<Version>,
    /// A fact is filed in several places, and is loaded once.
    loaded: HashSet<(Vec<u8>, Position)>,
    scanned: HashSet<Prefix>,
}

/// What one access leads to, whoever asks for it.
#[derive(Default)]
struct Target {
    /// Where the grants and denies that may cover it are filed.
    places: Vec<(Shelf, String)>,
    /// Those who may be terminals without a grant.
    owners: Vec<Point>,
    /// An ACL is void while its app is disabled or blocked.
    apps: Vec<Point>,
    has_acl: bool,
}

impl<'h> Slice<'h> {
    pub(crate) fn new(shelves: &'h Shelves, span: Span) -> Self {
        Self {
            shelves,
            span,
            versions: Vec::new(),
            loaded: HashSet::default(),
            scanned: HashSet::default(),
        }
    }

    pub(crate) fn load(&mut self, scope: Scope<'_>) -> Result<(), Fault> {
        self.registration(Point::hyperuser())?;
        match scope {
            Scope::Pathways(subject, access) => {
                let (subjects, target) = (self.meanings(subject)?, self.target(access)?);
                self.pathways(subjects, target)
            }
            Scope::Access(access) => {
                let target = self.target(access)?;
                self.everyone_reached(target)
            }
            Scope::Subject(subject) => {
                let subjects = self.meanings(subject)?;
                self.holdings(subjects)
            }
            Scope::Everything => self.everything(),
        }
    }

    /// The state, for a span of one position.
    pub(crate) fn into_state(self) -> State {
        let mut state = State::default();
        for version in self.versions {
            if let Fact::Grant(grant) = &version.value {
                state.restore_last_grant(state.last_grant().max(grant.number));
            }
            state.insert(version.value);
        }
        state
    }

    fn everything(&mut self) -> Result<(), Fault> {
        use Shelf::{Acl, Alias, Catalogue, GrantsTo, GroupsOf, Other, Point, Rules};
        let shelves = [
            Point, GroupsOf, GrantsTo, Alias, Acl, Rules, Catalogue, Other,
        ];
        (shelves.iter()).try_for_each(|shelf| self.scan(&shelf.whole()).map(drop))
    }

    fn target(&mut self, access: &Access) -> Result<Target, Fault> {
        let aliasable: Vec<Point> = match access {
            Access::Action { resource, .. } => resource.with_ancestors().collect(),
            Access::Permissions(any) => (any.iter().flat_map(|asked| asked.point_prefixes()))
                .map(|(prefix, _)| prefix)
                .collect(),
        };
        let mut target = Target::default();
        for aliased in self.each_alias(aliasable)? {
            match aliased.resolve_access(access).as_deref() {
                Ok(Access::Action { resource, .. }) => self.resource(resource, &mut target)?,
                Ok(Access::Permissions(any)) => self.permissions(any, &mut target)?,
                Err(_) => {}
            }
        }
        Ok(target)
    }

    fn resource(&mut self, resource: &Point, target: &mut Target) -> Result<(), Fault> {
        self.owners(resource, target)?;
        self.places(Shelf::GrantsOn, resource.key(), target)?;
        if let Some(app) = resource.app() {
            target.apps.push(app);
            for path in lineage(resource.key()) {
                target.has_acl |= !self.scan(&Shelf::Acl.at(path))?.is_empty();
            }
        }
        Ok(())
    }

    fn permissions(
        &mut self,
        any: &[grantlog_policy::Permission],
        target: &mut Target,
    ) -> Result<(), Fault> {
        let (mut implying, mut options) = (State::default(), Vec::new());
        for rule in self.scan(&Shelf::Rules.whole())? {
            match rule {
                Fact::Option(option) => options.push(option),
                implication => implying.insert(implication),
            }
        }
        for enough in any.iter().flat_map(|asked| implying.explode(asked)) {
            self.places(Shelf::GrantsOf, &asked_place(&enough), target)?;
            for option in &options {
                match option.names(&enough) {
                    Some(named) if option.owner_of => self.owners(&named, target)?,
                    named => target.owners.extend(named),
                }
            }
        }
        Ok(())
    }

    fn owners(&mut self, point: &Point, target: &mut Target) -> Result<(), Fault> {
        for ancestor in point.with_ancestors() {
            for fact in self.scan(&Shelf::Point.at(ancestor.key()))? {
                if let Fact::Point(_, registration) = fact {
                    target.owners.push(registration.owner);
                }
            }
        }
        Ok(())
    }

    fn places(&self, shelf: Shelf, name: &str, target: &mut Target) -> Result<(), Fault> {
        for place in lineage(name).map(|name| (shelf, name.to_owned())) {
            if !target.places.contains(&place) && self.shelves.has_any(&shelf.at(&place.1))? {
                target.places.push(place);
            }
        }
        Ok(())
    }

    /// All that a name may stand for.
    fn meanings(&mut self, name: &Point) -> Result<Vec<Point>, Fault> {
        let aliased = self.each_alias(name.with_ancestors())?;
        let meanings = aliased.iter().filter_map(|state| state.resolve(name).ok());
        Ok(meanings.map(|name| name.into_owned()).collect())
    }

    /// A state with no alias, and one for each alias that these names have had.
    fn each_alias(&mut self, names: impl IntoIterator<Item = Point>) -> Result<Vec<State>, Fault> {
        let mut states = vec![State::default()];
        for name in names {
            for alias in self.scan(&Shelf::Alias.at(name.key()))? {
                let mut state = State::default();
                state.insert(alias);
                states.push(state);
            }
        }
        Ok(states)
    }

    fn registration(&mut self, point: &Point) -> Result<(), Fault> {
        self.scan_once(Shelf::Point.at(point.key())).map(drop)
    }

    /// As `scan`, but it gives nothing the second time.
    fn scan_once(&mut self, prefix: Prefix) -> Result<Vec<Fact>, Fault> {
        if self.scanned.contains(&prefix) {
            return Ok(Vec::new());
        }
        let facts = self.scan(&prefix)?;
        self.scanned.insert(prefix);
        Ok(facts)
    }

    /// Loads the facts that are filed there, and gives them too.
    fn scan(&mut self, prefix: &Prefix) -> Result<Vec<Fact>, Fault> {
        let mut facts = Vec::new();
        for version in self.shelves.scan::<Fact>(prefix, self.span)? {
            facts.push(version.value.clone());
            if self.loaded.insert((version.value.key(), version.from)) {
                self.versions.push(version);
            }
        }
        Ok(facts)
    }
}
