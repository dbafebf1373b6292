//! The names that a selector or an option rule stands for, registered or not.

use crate::rules::names::{Hop, Hops, Step};
use crate::{Kind, OptionRule, Permission, Point, Selector};

#[doc(hidden)]
impl Selector {
    /// The same names, whatever their kind, with `*` for each variable.
    pub fn names(&self) -> Self {
        Self::from_hops(&without_variables(self.hops()), None)
    }

    /// Its [names](Self::names), as one selector with no `+` for each place at which they may end.
    pub fn alternatives(&self) -> Vec<Self> {
        let mut hops = without_variables(self.hops());
        let ends: Vec<usize> = (1..=hops.len())
            .filter(|&end| hops[end - 1].may_end)
            .collect();
        hops.iter_mut().for_each(|hop| hop.may_end = false);
        let alternative = |end| Self::from_hops(&hops[..end], None);
        ends.into_iter().map(alternative).collect()
    }

    /// Selectors that together match the parent of each of its names.
    pub fn parents(&self) -> Vec<Self> {
        let mut parents = Vec::new();
        for alternative in self.alternatives() {
            if let Some((last, trunk)) = alternative.hops().split_last() {
                parents.extend((!trunk.is_empty()).then(|| Self::from_hops(trunk, None)));
                parents.extend((last.step == Step::Deep).then(|| alternative.clone()));
            }
        }
        parents
    }

    pub fn asks_for_kind(&self) -> bool {
        self.kind().is_some()
    }

    /// Whether a group of the right name would match.
    pub fn admits_groups(&self) -> bool {
        (self.kind()).is_none_or(|kind| kind.parse().is_ok_and(|kind: Kind| kind.is_group()))
    }
}

impl OptionRule {
    /// The points that it names for `asked`, given the strings that are `enough` for that.
    #[doc(hidden)]
    pub fn targets(&self, asked: &Permission, enough: &[Permission]) -> Vec<Point> {
        let may_cover = self.permission.0.starts_with_store() || !asked.asks_for_store();
        let strings = enough.iter().filter(|_| may_cover);
        strings.filter_map(|string| self.names(string)).collect()
    }
}

fn without_variables(mut hops: Hops<'_>) -> Hops<'_> {
    let is_variable = |hop: &&mut Hop<'_>| matches!(hop.step, Step::Capture(_) | Step::Fill(_));
    (hops.iter_mut().filter(is_variable)).for_each(|hop| hop.step = Step::Any);
    hops
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_parents_of_a_pattern_are_those_of_each_length_that_it_matches() {
        for (selector, parents) in [
            ("a", ""),
            ("a:b<File>", "a"),
            ("a:${x}:c", "a:*"),
            ("a:**", "a a:**"),
            ("a:b+:**", "a a:b a:b:**"),
            ("**", "**"),
        ] {
            let found = selector.parse::<Selector>().unwrap().parents();
            let found: Vec<_> = found.iter().map(Selector::to_string).collect();
            assert_eq!(found.join(" "), parents, "{selector}");
        }
    }
}
