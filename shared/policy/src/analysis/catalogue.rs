//! What is worth asking about, for a search that has no list of its own to go through.

use std::collections::BTreeMap;

use crate::rules::decision::Walk;
use crate::{Action, Actions, Declaration, Gives, Permission, Point, Rwx, Selector, State, Time};

impl State {
    /// The actions that the catalogue or a schema has for the resource, or the six if none is, and any other that a grant
    /// or a path ACL on it names. They are sorted by name.
    pub fn candidate_actions(&self, resource: &Point, time: Time) -> Vec<Action> {
        let Ok(resource) = self.resolve(resource) else {
            return Vec::new();
        };
        let named = |actions: &Actions, on: &Selector| {
            on.matches(&resource, self.kind(&resource))
                .then(|| actions.named().collect::<Vec<_>>())
        };
        let declared = self.catalogue.iter().filter_map(|entry| match entry {
            Declaration::Actions { actions, on } => named(actions, on),
            Declaration::Permission(_) => None,
        });
        let mut found: Vec<Action> = declared.flatten().collect();
        let schema = self.schema_over(&resource, None);
        let own = schema.and_then(|schema| self.type_of(schema, &resource));
        found.extend(
            own.iter()
                .flat_map(|own| &own.relations)
                .map(|one| one.name.clone()),
        );
        if found.is_empty() {
            found.extend(Action::LETTERED);
        }
        for grant in Walk::any_action(self, &resource, time).candidates() {
            if let Gives::Actions { actions, on } = &grant.gives {
                found.extend(named(actions, on).into_iter().flatten());
            }
        }
        if self.acls.governing(&resource).next().is_some() {
            found.extend(Rwx::ACTIONS);
        }
        let by_name: BTreeMap<String, Action> = (found.into_iter())
            .map(|action| (action.to_string(), action))
            .collect();
        by_name.into_values().collect()
    }

    /// Whether the action is a relation of objects that the selector may match, or a right to write one.
    pub(super) fn defines_near(&self, action: &Action, on: &Selector) -> bool {
        let in_force = self.tenants_within(None).filter_map(|kept| kept.last());
        in_force
            .flat_map(|schema| &schema.definitions)
            .any(|relation| {
                let place = &self.graph.symbols.place(relation.place).name;
                [
                    &relation.name,
                    &Action::RELATE,
                    &Action::relate(&relation.name),
                ]
                .contains(&action)
                    && on.overlaps(&Selector::below(place))
            })
    }

    /// The permissions in the catalogue, sorted.
    pub fn declared_permissions(&self) -> impl Iterator<Item = &Permission> {
        self.catalogue.iter().filter_map(|entry| match entry {
            Declaration::Permission(permission) => Some(permission),
            Declaration::Actions { .. } => None,
        })
    }
}
