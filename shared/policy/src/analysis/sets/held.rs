//! Actions on a selector, or a permission pattern, as a set of questions.

use super::region::{Precision, Region};
use crate::rules::names::Value;
use crate::{Held, Permission, Point};

impl Held {
    /// Regions that together take in all that both of these do.
    pub(crate) fn meet(&self, other: &Self) -> Vec<Region> {
        let (
            Self::Actions { actions, on },
            Self::Actions {
                actions: theirs,
                on: their_on,
            },
        ) = (self, other)
        else {
            return match other.includes(self) {
                true => vec![self.clone().into()],
                false => self.permission_meet(other).into_iter().collect(),
            };
        };
        let (parts, precision) = match on.meet(their_on) {
            Some(parts) => (parts, Precision::Exact),
            None if on.prefix_key().len() < their_on.prefix_key().len() => {
                (vec![their_on.clone()], Precision::AtMost)
            }
            None => (vec![on.clone()], Precision::AtMost),
        };
        let parts = parts.into_iter().map(|on| (actions.common(theirs), on));
        (parts.filter(|(actions, _)| !actions.is_empty()))
            .map(|(actions, on)| Region::actions(actions, on).no_closer_than(precision))
            .collect()
    }

    /// It may miss a case, but never errs the other way.
    pub(crate) fn includes(&self, other: &Self) -> bool {
        match (self, other) {
            (
                Self::Actions { actions, on },
                Self::Actions {
                    actions: theirs,
                    on: their_on,
                },
            ) => on.includes(their_on) && theirs.beyond(actions).is_empty(),
            (
                Self::Permission { permission, shiro },
                Self::Permission {
                    permission: theirs,
                    shiro: their_shiro,
                },
            ) => {
                // Shiro's patterns ignore case, and ours cover the paths under theirs.
                let is_caseless = || !permission.as_str().contains(char::is_alphabetic);
                let reads_no_wider = !*shiro && is_caseless()
                    || shiro == their_shiro
                    || *shiro && !theirs.as_str().contains('/');
                self == other || reads_no_wider && permission.covers(theirs, *shiro)
            }
            _ => false,
        }
    }

    /// The point that every name in it is, or lies under.
    pub(crate) fn root(&self) -> Option<Point> {
        match self {
            Self::Actions { on, .. } => on.literal_prefix(),
            Self::Permission { shiro: true, .. } => None,
            Self::Permission { permission, .. } => {
                let longest = permission.point_prefixes().into_iter().next();
                longest.map(|(point, _)| point)
            }
        }
    }

    /// This exception as it is shown on `held`, unless the two have nothing in common.
    pub(super) fn bearing_on(&self, held: &Self) -> Option<Self> {
        match (self, held) {
            (
                Self::Actions { actions, on },
                Self::Actions {
                    actions: held,
                    on: held_on,
                },
            ) => {
                let actions = on.overlaps(held_on).then(|| actions.common(held))?;
                (!actions.is_empty()).then(|| Self::Actions {
                    actions,
                    on: on.clone(),
                })
            }
            _ => self.permission_meet(held).map(|_| self.clone()),
        }
    }

    fn permission_meet(&self, other: &Self) -> Option<Region> {
        let (
            Self::Permission { permission, shiro },
            Self::Permission {
                permission: theirs,
                shiro: their_shiro,
            },
        ) = (self, other)
        else {
            return None;
        };
        let meet = Permission::meet((permission, *shiro), (theirs, *their_shiro))?;
        let region = |permission, shiro| Region::from(Self::Permission { permission, shiro });
        let (shiros, ours) = match (shiro, their_shiro) {
            (true, false) => (permission, theirs),
            (false, true) => (theirs, permission),
            _ => return Some(region(meet, *shiro)),
        };
        // No one pattern ignores case, or covers the paths under it, in only some components.
        let stops_at_a_path = shiros.as_str().contains('/');
        if !stops_at_a_path && !leaves_case_open(ours, shiros) {
            return Some(region(meet, false));
        }
        let wider = match ours.as_str().contains('/') {
            true => region(ours.clone(), false),
            false => region(meet, true),
        };
        Some(wider.no_closer_than(Precision::AtMost))
    }
}

/// Whether `ours` takes any value in a place where Shiro's pattern has letters.
fn leaves_case_open(ours: &Permission, shiros: &Permission) -> bool {
    let ours = ours.components().chain(std::iter::repeat("*"));
    shiros.components().zip(ours).any(|(theirs, ours)| {
        theirs.contains(char::is_alphabetic) && Value::list(ours).any(Value::is_wildcard)
    })
}
