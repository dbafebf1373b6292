//! `imply` rules read forwards: from a held pattern to the patterns that it is enough for.

use super::region::{Precision, Region};
use crate::{Exception, Held, Implication, Permission, Point, State, Template};

/// Rules that permute captures could imply patterns without useful end.
const MAX_IMPLIED: usize = 1024;

impl State {
    /// A permission pattern, then each other that the `imply` rules make it enough for.
    pub(crate) fn with_implied(&self, region: Region) -> Vec<Region> {
        let may_name_store = names_store(&region.held);
        let is_in_reach = |region: &Region| may_name_store || !names_store(&region.held);
        let mut regions = vec![region];
        let mut next = 0;
        while next < regions.len() {
            for rule in &self.implications {
                let from = &regions[next];
                let Some(new) = implied(rule, &from.held).filter(is_in_reach) else {
                    continue;
                };
                let except = from.except.iter().filter_map(|except| {
                    let exact = implied(rule, &except.held)?;
                    Some(Exception::from(exact.held))
                });
                let new = (new.no_closer_than(from.precision))
                    .without(&Vec::from_iter(except), self)
                    .filter(|new| !regions.iter().any(|known| known.includes(new)));
                regions.extend(new);
            }
            if regions.len() > MAX_IMPLIED {
                regions.truncate(1);
                let widest = self.implications.iter().filter_map(|rule| {
                    let region = Region::from(rule.implied.widest()?);
                    Some(region.no_closer_than(Precision::AtMost))
                });
                regions.extend(widest.filter(is_in_reach));
                break;
            }
            next += 1;
        }
        regions
    }

    /// Whether some rule may imply a permission that starts with this point, or with one above it.
    pub(crate) fn may_imply_near(&self, point: &Point) -> bool {
        (self.implications.iter()).any(|rule| rule.implied.may_start_with(point))
    }
}

impl Template {
    /// All that it can come to, whatever its captures.
    pub(crate) fn widest(&self) -> Option<Held> {
        Some(Held::Permission {
            permission: self.widened(&Vec::new())?,
            shiro: false,
        })
    }

    pub(crate) fn may_start_with(&self, point: &Point) -> bool {
        let root = self.widest().and_then(|widest| widest.root());
        root.is_none_or(|root| root.is_within(point) || point.is_within(&root))
    }

    /// How closely `pattern`, which this was widened to, fits what the rule gives.
    pub(crate) fn precision_of(&self, pattern: &Permission) -> Precision {
        let mut places = self.0.components().zip(pattern.components());
        let is_open = |(ours, theirs): (&str, &str)| {
            let depth = |component: &str| component.split_terminator('/').count();
            ours.contains('$') && (theirs.contains(['*', ',']) || depth(theirs) != depth(ours))
        };
        match places.any(is_open) {
            true => Precision::Loose,
            false => Precision::Exact,
        }
    }
}

fn names_store(held: &Held) -> bool {
    matches!(held, Held::Permission { permission, .. } if permission.starts_with_store())
}

/// The right side of the rule, as far as `held` covers its left side.
fn implied(rule: &Implication, held: &Held) -> Option<Region> {
    let Held::Permission { permission, shiro } = held else {
        return None;
    };
    let captured = rule.held.aligned(permission);
    let covers = permission.implies(&rule.held.widened(&captured)?, *shiro);
    let permission = rule.implied.widened(&captured).filter(|_| covers)?;
    let precision = rule.implied.precision_of(&permission);
    // A path that Shiro's rules read covers nothing under it, and nor does what it implies.
    let shiro = *shiro && captured.iter().any(|(_, value)| value.is_path());
    Some(Region::from(Held::Permission { permission, shiro }).no_closer_than(precision))
}
