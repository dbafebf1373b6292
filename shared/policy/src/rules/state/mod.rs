//! The facts that hold at one position, indexed for the decision.

mod acls;
mod aliases;
mod bucket;
mod by_name;
mod by_number;
mod by_resource;
mod compiled;
mod dormant;
mod facts;
mod grants;
mod graph;
mod holders;
mod index;
mod keys;
mod multimap;
mod points;
mod schemas;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;

pub(crate) use self::compiled::{Compiled, Expr, ExprId, Form, Read, Reader};
pub(crate) use self::graph::{Edge, NodeId, PlaceId, Record, RelationId};
pub(crate) use self::holders::{Holder, Holders};
pub(crate) use self::index::{Buckets, Index};
pub(crate) use self::multimap::MultiMap;
use self::{
    acls::Acls, grants::Grants, graph::Graph, keys::hash_of, points::Points, schemas::Schemas,
};
use crate::{
    Credential, Declaration, Digest, Effect, Fact, Format, Grant, GrantNumber, Implication, Kind,
    Label, OptionRule, Point, Position, PublicKey, Registration, Selector, Slot, Window,
};

/// A set of facts. It may be a whole policy, or only the part that bears on some question.
#[derive(Default, Clone)]
pub struct State {
    points: Points,
    /// The registered points again, so that a subtree is one range.
    registered: BTreeSet<Point>,
    /// Each group's members, with the events that wrote their memberships.
    members: MultiMap<Point, Position>,
    /// The windows of the memberships that have one, by member and then by group.
    windows: HashMap<Point, BTreeMap<Point, Window>>,
    /// The hyperuser owns most points and is never deleted, so its own are left out.
    owned: MultiMap<Point>,
    pub(crate) grants: Grants,
    pub(crate) last_grant: GrantNumber,
    credentials: HashMap<Credential, Point>,
    pub(crate) credentials_of: MultiMap<Credential>,
    pub(crate) secrets: BTreeMap<Point, BTreeMap<Slot, Digest>>,
    aliases: HashMap<Point, Point>,
    /// The aliases again, so that those under a name are one range.
    alias_names: BTreeSet<Point>,
    /// From each alias's target to the alias.
    pub(crate) aliased: MultiMap<Point>,
    pub(crate) implications: BTreeSet<Implication>,
    pub(crate) options: BTreeMap<Label, OptionRule>,
    pub(crate) catalogue: BTreeSet<Declaration>,
    pub(crate) acls: Acls,
    log_key: Option<PublicKey>,
    /// Each retired name, with its former owner.
    pub(crate) retired: BTreeMap<Point, Option<Point>>,
    /// From each former owner to its retired names.
    pub(crate) formerly_owned: MultiMap<Point>,
    format: Option<Format>,
    schemas: Schemas,
    pub(crate) graph: Graph,
    /// The points that are disabled, registered or not.
    disabled: BTreeSet<Point>,
}

impl State {
    /// Adds a fact that replay has produced. No other with its [key](Fact::key) may be present.
    pub fn insert(&mut self, fact: Fact) {
        match fact {
            Fact::Point(point, registration) => {
                if !registration.owner.is_hyperuser() {
                    self.owned.insert(registration.owner.key(), point.clone());
                }
                self.disabled
                    .extend(registration.disabled.then(|| point.clone()));
                self.registered.insert(point.clone());
                self.points.register(point, registration);
            }
            Fact::Member {
                member,
                group,
                window,
                position,
            } => {
                if window != Window::default() {
                    let windows = self.windows.entry(member.clone()).or_default();
                    windows.insert(group.clone(), window);
                }
                self.members
                    .insert_tagged(group.key(), member.clone(), position);
                self.points.join(member, group);
            }
            Fact::Grant(grant) => self.grants.insert(grant),
            Fact::Credential { point, credential } => {
                self.credentials_of.insert(point.key(), credential);
                self.credentials.insert(credential, point);
            }
            Fact::Secret {
                point,
                slot,
                commitment,
            } => {
                self.secrets
                    .entry(point)
                    .or_default()
                    .insert(slot, commitment);
            }
            Fact::Alias { from, to } => {
                self.aliased.insert(to.key(), from.clone());
                self.alias_names.insert(from.clone());
                self.aliases.insert(from, to);
            }
            Fact::Implication(rule) => _ = self.implications.insert(rule),
            Fact::Option(rule) => _ = self.options.insert(rule.name.clone(), rule),
            Fact::Declared(declaration) => _ = self.catalogue.insert(declaration),
            Fact::Acl(installed) => self.acls.insert(installed),
            Fact::LogKey(key) => self.log_key = Some(key),
            Fact::Retired {
                point,
                former_owner,
            } => {
                if let Some(owner) = &former_owner {
                    self.formerly_owned.insert(owner.key(), point.clone());
                }
                self.retired.insert(point, former_owner);
            }
            Fact::Format(format) => self.format = Some(format),
            Fact::Schema(installed) => self.insert_schema(installed),
            Fact::Relationship {
                relationship,
                window,
                position,
            } => self.graph.insert(&relationship, window, position),
            Fact::Disabled(point) => _ = self.disabled.insert(point),
        }
    }

    /// Takes out a fact that is present.
    pub fn remove(&mut self, fact: &Fact) {
        match fact {
            Fact::Point(point, registration) => {
                self.owned.remove(registration.owner.key(), point.clone());
                if registration.disabled {
                    self.disabled.remove(point);
                }
                self.registered.remove(point);
                self.points.unregister(point, registration);
            }
            Fact::Member { member, group, .. } => {
                if let Some(windows) = self.windows.get_mut(member)
                    && windows.remove(group).is_some()
                    && windows.is_empty()
                {
                    self.windows.remove(member);
                }
                self.members.remove(group.key(), member.clone());
                self.points.leave(member, group);
            }
            Fact::Grant(grant) => self.grants.remove(grant),
            Fact::Credential { point, credential } => {
                self.credentials_of.remove(point.key(), *credential);
                self.credentials.remove(credential);
            }
            Fact::Secret { point, slot, .. } => {
                if let Some(slots) = self.secrets.get_mut(point)
                    && slots.remove(slot).is_some()
                    && slots.is_empty()
                {
                    self.secrets.remove(point);
                }
            }
            Fact::Alias { from, to } => {
                self.aliased.remove(to.key(), from.clone());
                self.alias_names.remove(from);
                self.aliases.remove(from);
            }
            Fact::Implication(rule) => _ = self.implications.remove(rule),
            Fact::Option(rule) => _ = self.options.remove(&rule.name),
            Fact::Declared(declaration) => _ = self.catalogue.remove(declaration),
            Fact::Acl(installed) => self.acls.remove(installed),
            Fact::LogKey(_) => self.log_key = None,
            Fact::Retired {
                point,
                former_owner,
            } => {
                if let Some(owner) = former_owner {
                    self.formerly_owned.remove(owner.key(), point.clone());
                }
                self.retired.remove(point);
            }
            Fact::Format(_) => self.format = None,
            Fact::Schema(installed) => self.remove_schema(installed),
            Fact::Relationship { relationship, .. } => self.graph.remove(relationship),
            Fact::Disabled(point) => _ = self.disabled.remove(point),
        }
    }

    pub fn play(&mut self, effect: &Effect) {
        match effect {
            Effect::Began(fact) => self.insert(fact.clone()),
            Effect::Ended(fact) => self.remove(fact),
        }
    }

    /// Takes back effects that were played in this order.
    pub(crate) fn revert(&mut self, effects: &[Effect]) {
        for effect in effects.iter().rev() {
            match effect {
                Effect::Began(fact) => self.remove(fact),
                Effect::Ended(fact) => self.insert(fact.clone()),
            }
        }
    }

    /// The version by whose rules the next event is judged.
    pub fn format(&self) -> Format {
        self.format.unwrap_or(Format::V1)
    }

    /// The highest number given so far. Ended grants count, so it is stored beside the facts.
    pub fn last_grant(&self) -> GrantNumber {
        self.last_grant
    }

    pub fn restore_last_grant(&mut self, number: GrantNumber) {
        self.last_grant = number;
    }

    pub fn registration(&self, point: &Point) -> Option<&Registration> {
        let record = self.points.find(point, hash_of(point.key()))?;
        record.registration.as_deref()
    }

    pub fn kind(&self, point: &Point) -> Option<&Kind> {
        self.registration(point)
            .map(|registration| &registration.kind)
    }

    pub fn is_group(&self, point: &Point) -> bool {
        self.kind(point).is_some_and(Kind::is_group)
    }

    /// Whether the point is registered and not disabled.
    pub fn is_active(&self, point: &Point) -> bool {
        self.registration(point)
            .is_some_and(|registration| !registration.disabled)
    }

    /// Whether the point is disabled, registered or not.
    #[inline]
    pub fn is_disabled(&self, point: &Point) -> bool {
        self.disabled.contains(point)
    }

    /// The disabled points at or under `root`, in order; with no root, all of them.
    pub(crate) fn disabled_within(&self, root: Option<Point>) -> impl Iterator<Item = &Point> {
        at_or_under(&self.disabled, root)
    }

    /// Its own owner if it is registered, or else its nearest registered ancestor's.
    pub fn owner(&self, point: &Point) -> &Point {
        self.kind_and_owner(point).1
    }

    /// The registered points whose owner is `owner`, in order.
    pub(crate) fn owned_by<'s>(&'s self, owner: &Point) -> impl Iterator<Item = &'s Point> {
        let unlisted = owner.is_hyperuser().then(|| self.registered.iter());
        let unlisted = unlisted.into_iter().flatten();
        (self.owned.get(owner.key()))
            .chain(unlisted.filter(move |point| self.owner(point) == owner))
    }

    /// Those of `owned_by` that are at or under `root`. The owner is not the hyperuser.
    pub(crate) fn owned_within(
        &self,
        owner: &Point,
        root: Point,
    ) -> impl Iterator<Item = &Point> + use<'_> {
        (self.owned.get_from(owner.key(), root.clone()))
            .take_while(move |point| point.is_within(&root))
    }

    pub(crate) fn kind_and_owner(&self, point: &Point) -> (Option<&Kind>, &Point) {
        if let Some(own) = self.registration(point) {
            return (Some(&own.kind), &own.owner);
        }
        let mut ancestors = point.lineage().skip(1);
        let nearest = ancestors.find_map(|key| self.points.registration(key));
        (
            None,
            nearest.map_or(Point::hyperuser(), |nearest| &nearest.owner),
        )
    }

    /// The registered points that match, each before its descendants.
    pub fn matching<'s>(&'s self, selector: &Selector) -> impl Iterator<Item = &'s Point> {
        let most = if selector.as_point().is_some() {
            1
        } else {
            usize::MAX
        };
        let candidates = self.within(selector.literal_prefix()).take(most);
        candidates.filter(|point| selector.matches(point, self.kind(point)))
    }

    /// The registered points at or under `root`; with no root, all of them.
    pub fn within(&self, root: Option<Point>) -> impl Iterator<Item = &Point> {
        at_or_under(&self.registered, root)
    }

    /// As `within`, and then the names that only relationships speak of, in no set order.
    pub(crate) fn names_within(&self, root: Option<Point>) -> impl Iterator<Item = &Point> {
        let named = self.graph.names_within(root.clone());
        (self.within(root)).chain(named.filter(|name| self.registration(name).is_none()))
    }

    /// The groups that the point is directly in, whatever the windows.
    pub fn groups_of(&self, point: &Point) -> &[Point] {
        let record = self.points.find(point, hash_of(point.key()));
        record.map_or(&[], |record| &record.groups)
    }

    /// A group's direct members, whatever the windows.
    pub fn members_of<'a>(&'a self, group: &'a Point) -> impl Iterator<Item = &'a Point> {
        self.members.get(group.key())
    }

    /// When a direct membership counts.
    #[inline]
    pub fn window(&self, member: &Point, group: &Point) -> Window {
        let windows = self.windows.get(member);
        (windows.and_then(|windows| windows.get(group)).copied()).unwrap_or_default()
    }

    pub(crate) fn has_timed_members(&self) -> bool {
        !self.windows.is_empty()
    }

    /// The memberships that have a window, in no set order.
    pub(crate) fn timed_memberships(&self) -> impl Iterator<Item = Fact> {
        self.windows.iter().flat_map(|(member, windows)| {
            (windows.keys()).filter_map(|group| self.membership(member, group))
        })
    }

    /// The fact that `member` is directly in `group`, if it is.
    pub(crate) fn membership(&self, member: &Point, group: &Point) -> Option<Fact> {
        Some(Fact::Member {
            position: *self.members.tag(group.key(), member.clone())?,
            member: member.clone(),
            group: group.clone(),
            window: self.window(member, group),
        })
    }

    pub fn grant(&self, number: GrantNumber) -> Option<&Grant> {
        self.grants.get(number).map(|grant| &**grant)
    }

    /// The point that this key or token belongs to, even if that point is disabled.
    pub fn bearer(&self, credential: &Credential) -> Option<&Point> {
        self.credentials.get(credential)
    }

    /// What the log has committed to for one of the point's places in the vault.
    pub fn commitment(&self, point: &Point, slot: &Slot) -> Option<&Digest> {
        self.secrets.get(point)?.get(slot)
    }

    /// All that the vault should hold.
    pub fn commitments(&self) -> impl Iterator<Item = (&Point, &Slot, &Digest)> {
        self.secrets.iter().flat_map(|(point, slots)| {
            (slots.iter()).map(move |(slot, commitment)| (point, slot, commitment))
        })
    }

    /// The key that must sign the next batch.
    pub fn log_key(&self) -> Option<&PublicKey> {
        self.log_key.as_ref()
    }
}

fn at_or_under(points: &BTreeSet<Point>, root: Option<Point>) -> impl Iterator<Item = &Point> {
    let start = root.clone().unwrap_or(Point::LOWEST);
    (points.range(start..))
        .take_while(move |point| root.as_ref().is_none_or(|root| point.is_within(root)))
}
