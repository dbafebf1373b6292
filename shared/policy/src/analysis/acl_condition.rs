//! Says in which request contexts a path ACL allows a call.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use crate::rules::decision::AclVerdict;
use crate::rules::state::Holder;
use crate::{Action, Context, Label, Point, State, ZoneCategory};

/// A condition's length can grow with the square of the zones that it names. Past this many it is
/// summed up, so that one app's ACL cannot swamp every list of access.
const MAX_ZONES: usize = 16;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Allowed {
    Never,
    Always,
    /// Alternatives joined by `or`, such as `zone_category=other-zone, zone=home`.
    When(String),
}

/// What an ACL says to the calls of one category.
#[derive(Hash)]
struct Verdicts<'s> {
    category: ZoneCategory,
    /// For a call from no zone that an entry names.
    as_a_rule: bool,
    /// The zones that an earlier entry decides, each with that entry's place and whether it allows.
    zones: BTreeMap<&'s Label, (usize, bool)>,
}

impl State {
    /// In the condition, `zone=x` means that `x` is the caller's zone or its device.
    pub(super) fn acl_condition(
        &self,
        caller: &Holder<'_>,
        action: &Action,
        resource: &Point,
    ) -> Allowed {
        let all =
            ZoneCategory::ALL.map(|category| self.verdicts(caller, action, resource, category));
        if all.iter().all(|verdicts| verdicts.is_uniformly(false)) {
            return Allowed::Never;
        } else if all.iter().all(|verdicts| verdicts.is_uniformly(true)) {
            return Allowed::Always;
        }
        let alternatives: Vec<String> = all.iter().flat_map(Verdicts::alternatives).collect();
        Allowed::When(alternatives.join(" or "))
    }

    fn verdicts(
        &self,
        caller: &Holder<'_>,
        action: &Action,
        resource: &Point,
        category: ZoneCategory,
    ) -> Verdicts<'_> {
        let from = |zone| Context {
            zone_category: category,
            zone,
            ..Context::default()
        };
        let usual = self.acl_verdict(caller, action, resource, &from(None));
        let is_usual = |entry| matches!(usual, Some(AclVerdict::Entry(usual, _)) if std::ptr::eq(usual, entry));
        let is_reached = !matches!(usual, Some(AclVerdict::AtHome));
        let earlier =
            (self.acls.governing(resource)).take_while(|&entry| is_reached && !is_usual(entry));
        let mut zones = BTreeMap::new();
        for (place, installed) in earlier.enumerate() {
            // Only an `access` entry asks whether the caller is the app, and that names no zone.
            let rule = &installed.entry.rule;
            if let Some(zone) = rule.conditions().and_then(|when| when.zone.as_ref())
                && let Some(allows) =
                    rule.allows(caller.name, false, action, &from(Some(zone.clone())))
            {
                zones.entry(zone).or_insert((place, allows));
            }
        }
        Verdicts {
            category,
            as_a_rule: matches!(usual, Some(AclVerdict::AtHome | AclVerdict::Entry(_, true))),
            zones,
        }
    }
}

impl Verdicts<'_> {
    fn is_uniformly(&self, allowed: bool) -> bool {
        self.as_a_rule == allowed && self.zones.values().all(|(_, allows)| *allows == allowed)
    }

    /// Where the zone and the device are answered differently, the earlier entry decides.
    fn alternatives(&self) -> Vec<String> {
        let category = format!("zone_category={}", self.category);
        if self.is_uniformly(false) {
            return Vec::new();
        } else if self.is_uniformly(true) {
            return vec![category];
        } else if self.zones.len() > MAX_ZONES {
            // The hash lets a comparison see that the entries changed.
            let hash = foldhash::quality::FixedState::default().hash_one(self);
            let count = self.zones.len();
            return vec![format!(
                "{category}, as the entries for {count} zones say (#{hash:016x})"
            )];
        }
        let refused_before = |end: usize| -> String {
            let refused =
                (self.zones.iter()).filter(|(_, (place, allows))| !allows && *place < end);
            refused.map(|(zone, _)| format!(", zone!={zone}")).collect()
        };
        let usual = self.as_a_rule.then(|| refused_before(usize::MAX));
        let allowed = self.zones.iter().filter(|(_, (_, allows))| *allows);
        let named = (allowed.map(|(zone, (place, _))| (zone, refused_before(*place))))
            .filter(|(_, unless)| usual.as_ref() != Some(unless))
            .map(|(zone, unless)| format!("{category}, zone={zone}{unless}"));
        let usual = usual.iter().map(|unless| format!("{category}{unless}"));
        usual.chain(named).collect()
    }
}
