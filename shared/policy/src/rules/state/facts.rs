//! Listing every fact of a state.

use super::State;
use crate::Fact;

impl State {
    /// Every fact, in an order that depends only on the facts. Points come before their
    /// descendants, and grants last, oldest first.
    pub fn facts(&self) -> impl Iterator<Item = Fact> {
        let points = (self.registered.iter()).filter_map(|point| {
            Some(Fact::Point(
                point.clone(),
                self.registration(point)?.clone(),
            ))
        });
        let memberships = sorted(
            self.points
                .iter()
                .flat_map(|record| record.groups.iter().map(|group| (group, &record.name))),
        );
        let memberships = memberships.filter_map(|(group, member)| self.membership(member, group));
        let credentials = sorted(
            self.credentials
                .iter()
                .map(|(credential, point)| (point, credential)),
        )
        .map(|(point, &credential)| Fact::Credential {
            point: point.clone(),
            credential,
        });
        let secrets = self.secrets.iter().flat_map(|(point, slots)| {
            slots.iter().map(|(slot, &commitment)| Fact::Secret {
                point: point.clone(),
                slot: slot.clone(),
                commitment,
            })
        });
        let aliases = sorted(self.aliases()).map(|(from, to)| Fact::Alias {
            from: from.clone(),
            to: to.clone(),
        });
        let retired = self.retired.iter().map(|(point, owner)| Fact::Retired {
            point: point.clone(),
            former_owner: owner.clone(),
        });
        let schemas = self.tenants_within(None).flatten();
        let objects = sorted(self.graph.within(None).map(|id| (self.graph.name(id), id)));
        let relationships = objects.flat_map(|(_, object)| {
            let mut facts = Vec::from_iter(self.graph.facts_on(object));
            facts.sort_by_cached_key(Fact::key);
            facts
        });
        let disabled = (self.disabled.iter()).filter(|point| self.registration(point).is_none());
        (self.format.map(Fact::Format).into_iter())
            .chain(self.log_key.map(Fact::LogKey))
            .chain(points)
            .chain(memberships)
            .chain(credentials)
            .chain(secrets)
            .chain(aliases)
            .chain(self.implications.iter().cloned().map(Fact::Implication))
            .chain(self.options.values().cloned().map(Fact::Option))
            .chain(self.catalogue.iter().cloned().map(Fact::Declared))
            .chain(self.acls.all().cloned().map(Fact::Acl))
            .chain(retired)
            .chain(schemas.map(|one| Fact::Schema(one.installed.clone())))
            .chain(relationships)
            .chain(disabled.cloned().map(Fact::Disabled))
            .chain(self.grants.all().cloned().map(Fact::Grant))
    }
}

fn sorted<T: Ord>(items: impl Iterator<Item = T>) -> impl Iterator<Item = T> {
    let mut items: Vec<T> = items.collect();
    items.sort_unstable();
    items.into_iter()
}
