//! Finds the few values whose selectors may overlap a given one.

use std::collections::BTreeMap;

use grantlog_policy::{Point, Selector};

/// Values by the literal prefix of a selector.
pub(super) struct ByPrefix<T>(BTreeMap<Option<Point>, Vec<T>>);

impl<T> Default for ByPrefix<T> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<T> ByPrefix<T> {
    pub(super) fn insert(&mut self, selector: &Selector, value: T) {
        let values = self.0.entry(selector.literal_prefix()).or_default();
        values.push(value);
    }

    /// Those at or above the selector's prefix, and for a pattern those under it too.
    pub(super) fn near(&self, selector: &Selector) -> Vec<&T> {
        let prefix = selector.literal_prefix();
        let above = prefix.iter().flat_map(Point::with_ancestors).map(Some);
        let above = above.chain([None]).filter_map(|place| self.0.get(&place));
        let is_under = |place: &Point| prefix.as_ref().is_none_or(|root| place.is_within(root));
        let is_pattern = selector.as_point().is_none();
        let under = (self.0.range(&prefix..))
            .filter(|(place, _)| **place != prefix)
            .take_while(|(place, _)| is_pattern && place.as_ref().is_some_and(is_under));
        let under = under.map(|(_, values)| values);
        above.chain(under).flatten().collect()
    }
}
