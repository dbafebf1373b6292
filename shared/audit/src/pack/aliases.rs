//! What a name stood for at each moment of the log.

use std::collections::{BTreeMap, BTreeSet};

use grantlog_api::AliasSpan;
use grantlog_policy::{Fact, Point, Position, Selector, State, Time};

pub(super) struct Aliases {
    /// Each alias's spans, oldest first.
    spans: BTreeMap<Point, Vec<AliasSpan>>,
    /// Every alias and every target.
    sides: BTreeSet<Point>,
}

impl Aliases {
    /// From spans that come oldest first.
    pub(super) fn new(all: Vec<AliasSpan>) -> Self {
        let mut spans = BTreeMap::<_, Vec<_>>::new();
        let mut sides = BTreeSet::new();
        for span in all {
            sides.extend([span.alias.clone(), span.target.clone()]);
            spans.entry(span.alias.clone()).or_default().push(span);
        }
        Self { spans, sides }
    }

    /// What `check` took the name to mean just after that event.
    pub(super) fn resolve(&self, name: &Point, position: Position) -> Point {
        let standing = self.above(name).filter_map(|spans| {
            let begun = spans.partition_point(|span| span.began <= position);
            let last = spans[..begun].last()?;
            last.ended
                .is_none_or(|ended| position < ended)
                .then_some(last)
        });
        let mut state = None;
        for span in standing {
            state
                .get_or_insert_with(State::default)
                .insert(Fact::Alias {
                    from: span.alias.clone(),
                    to: span.target.clone(),
                });
        }
        let meant = state.and_then(|state| Some(state.resolve(name).ok()?.into_owned()));
        meant.unwrap_or_else(|| name.clone())
    }

    /// All that the name stood for at any moment from `since` on, oldest first, with repeats.
    pub(super) fn meanings(&self, name: &Point, since: Time) -> Vec<Point> {
        let edges = self
            .above(name)
            .flatten()
            .flat_map(|span| [Some((span.began, span.from)), span.ended.zip(span.until)]);
        let (earlier, later): (BTreeSet<_>, _) =
            edges.flatten().partition(|(_, time)| *time < since);
        let moments = earlier.last().into_iter().chain(&later);
        moments
            .map(|(position, _)| self.resolve(name, *position))
            .collect()
    }

    /// Whether some resource may ever have matched both, under any of its names.
    pub(super) fn may_overlap(&self, one: &Selector, other: &Selector) -> bool {
        one.overlaps(other) || self.may_rename(one) && self.may_rename(other)
    }

    /// Whether some of these resources may ever have had another name.
    fn may_rename(&self, on: &Selector) -> bool {
        let Some(prefix) = on.literal_prefix() else {
            return !self.sides.is_empty();
        };
        let next = self.sides.range(prefix.clone()..).next();
        next.is_some_and(|side| side.is_within(&prefix))
            || prefix
                .with_ancestors()
                .any(|above| self.sides.contains(&above))
    }

    /// The spans of the name and of each of its prefixes.
    fn above(&self, name: &Point) -> impl Iterator<Item = &Vec<AliasSpan>> {
        name.with_ancestors()
            .filter_map(|prefix| self.spans.get(&prefix))
    }
}
