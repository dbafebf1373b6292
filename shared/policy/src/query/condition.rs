//! Says in which request contexts a path ACL allows a call.

use std::collections::BTreeSet;

use crate::state::Holder;
use crate::{Action, Context, Label, Point, State, ZoneCategory};

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Allowed {
    Never,
    Always,
    /// Alternatives joined by `or`, such as `zone_category=other-zone, zone=home`.
    When(String),
}

impl State {
    /// The first entry that applies decides, so a context with both a zone and a device is
    /// answered as one of the two alone would be. Trying each named zone is therefore enough.
    pub(super) fn acl_condition(
        &self,
        caller: &Holder<'_>,
        action: &Action,
        resource: &Point,
    ) -> Allowed {
        let entries = self.acl_entries(resource);
        let zones: BTreeSet<&Label> = entries
            .filter_map(|installed| installed.entry.rule.conditions()?.zone.as_ref())
            .collect();
        let (mut alternatives, mut is_always) = (Vec::new(), true);
        for zone_category in ZoneCategory::ALL {
            let allows = |zone: Option<&Label>| {
                let context = Context {
                    zone_category,
                    zone: zone.cloned(),
                    device: None,
                };
                self.acl_verdict(caller, action, resource, &context)
                    .is_some_and(|verdict| verdict.allows())
            };
            let category = format!("zone_category={zone_category}");
            let as_a_rule = allows(None);
            let unusual: Vec<_> = zones
                .iter()
                .filter(|zone| allows(Some(zone)) != as_a_rule)
                .collect();
            is_always &= as_a_rule && unusual.is_empty();
            if as_a_rule {
                let excluded = unusual.iter().map(|zone| format!(", zone!={zone}"));
                alternatives.push([category].into_iter().chain(excluded).collect());
            } else {
                alternatives.extend(
                    unusual
                        .iter()
                        .map(|zone| format!("{category}, zone={zone}")),
                );
            }
        }
        match alternatives.is_empty() {
            true => Allowed::Never,
            false if is_always => Allowed::Always,
            false => Allowed::When(alternatives.join(" or ")),
        }
    }
}
