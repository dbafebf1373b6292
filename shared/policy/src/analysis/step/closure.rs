//! Every group that each subject is in, at any depth, kept up to date as memberships change.
//!
//! A change clears the groups above it, and derives again those that are still reached. So it costs
//! what lies above the change, however many other groups the subject has.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};

use crate::rules::state::Holder;
use crate::{Effect, Fact, Point, State};

#[derive(Clone)]
pub(crate) struct Closure {
    has_groups: bool,
    groups: HashMap<Point, HashMap<Point, Entry>>,
    /// The same pairs, by group.
    subjects: HashMap<Point, BTreeSet<Point>>,
}

#[derive(Clone, Default)]
struct Entry {
    /// The group's direct members that are the subject, or among its groups.
    members: BTreeSet<Point>,
    /// Whether enabled groups alone lead to it.
    is_active: bool,
}

/// A subject that joined or left a group, or whose standing in it changed, by the effect at `cause`.
pub(crate) struct Regrouped {
    pub(crate) subject: Point,
    pub(crate) group: Point,
    pub(crate) cause: usize,
}

/// A group from which to start again: a member's link to it changed, or with none, the group did.
struct Start<'a> {
    member: Option<&'a Point>,
    group: &'a Point,
    cause: usize,
}

impl Closure {
    /// With `has_groups`, groups count as subjects too. The state's windows must all be open.
    pub(crate) fn of(state: &State, has_groups: bool) -> Self {
        let mut closure = Self {
            has_groups,
            groups: HashMap::default(),
            subjects: HashMap::default(),
        };
        (state.within(None)).for_each(|subject| closure.rebuild(state, subject));
        closure
    }

    pub(crate) fn has(&self, state: &State, point: &Point) -> bool {
        (state.kind(point)).is_some_and(|kind| self.has_groups || !kind.is_group())
    }

    pub(crate) fn subjects_in(&self, group: &Point) -> impl Iterator<Item = &Point> + use<'_> {
        self.subjects.get(group).into_iter().flatten()
    }

    /// The subject's own name or group, as the decision would see it, if it has that name.
    pub(crate) fn holder<'s>(
        &self,
        state: &'s State,
        subject: &Point,
        name: &'s Point,
    ) -> Option<Holder<'s>> {
        let mut holder = state.own_holder(name);
        if name != subject {
            holder.is_group = true;
            holder.is_active = self.groups.get(subject)?.get(name)?.is_active;
        }
        Some(holder)
    }

    /// `state` has had the effects.
    pub(crate) fn update(&mut self, state: &State, effects: &[Effect]) -> Vec<Regrouped> {
        let mut starts: BTreeMap<Point, Vec<Start<'_>>> = BTreeMap::new();
        let mut registered = BTreeSet::new();
        for (cause, effect) in effects.iter().enumerate() {
            let (member, group) = if let Fact::Member { member, group, .. } = effect.fact() {
                (Some(member), group)
            } else if let Fact::Point(point, _) = effect.fact() {
                registered.insert(point);
                (None, point)
            } else {
                continue;
            };
            let itself = member.filter(|member| self.has(state, member));
            for subject in self.subjects_in(member.unwrap_or(group)).chain(itself) {
                let start = Start {
                    member,
                    group,
                    cause,
                };
                starts.entry(subject.clone()).or_default().push(start);
            }
        }
        let mut regrouped = Vec::new();
        for (subject, starts) in starts
            .iter()
            .filter(|(subject, _)| !registered.contains(subject))
        {
            regrouped.extend(self.refresh(state, subject, starts));
        }
        (registered.into_iter()).for_each(|point| self.rebuild(state, point));
        regrouped
    }

    fn rebuild(&mut self, state: &State, subject: &Point) {
        for group in self.groups.remove(subject).unwrap_or_default().keys() {
            self.index(subject, group, false);
        }
        let direct = state.groups_of(subject).iter().map(|group| Start {
            member: Some(subject),
            group,
            cause: 0,
        });
        let starts = Vec::from_iter(direct);
        if !starts.is_empty() && self.has(state, subject) {
            self.refresh(state, subject, &starts);
        }
    }

    fn refresh(&mut self, state: &State, subject: &Point, starts: &[Start<'_>]) -> Vec<Regrouped> {
        let groups = self.groups.entry(subject.clone()).or_default();
        let parents = |group| state.groups_of(group).iter().filter(|up| *up != subject);
        let starts = || starts.iter().filter(|start| start.group != subject);
        let standing = |entry: &Entry| (!entry.members.is_empty()).then_some(entry.is_active);

        let mut above = Vec::new();
        let mut seen = HashSet::default();
        above.extend(
            starts()
                .filter(|start| seen.insert(start.group))
                .map(|start| (start.group, start.cause)),
        );
        let mut next = 0;
        while let Some(&(group, cause)) = above.get(next) {
            above.extend(
                parents(group)
                    .filter(|up| seen.insert(up))
                    .map(|up| (up, cause)),
            );
            next += 1;
        }
        let before: Vec<_> = (above.iter())
            .map(|(group, _)| groups.get(*group).and_then(standing))
            .collect();

        for (member, group) in starts().filter_map(|start| Some((start.member?, start.group))) {
            let members = &mut groups.entry(group.clone()).or_default().members;
            match state.groups_of(member).binary_search(group) {
                Ok(_) => members.insert(member.clone()),
                Err(_) => members.remove(member),
            };
        }
        for &(group, _) in &above {
            groups.entry(group.clone()).or_default().is_active = false;
            parents(group)
                .for_each(|up| _ = groups.entry(up.clone()).or_default().members.remove(group));
        }

        let mut pending: Vec<&Point> = above.iter().map(|(group, _)| *group).collect();
        let mut derived = HashMap::default();
        while let Some(group) = pending.pop() {
            let leads = |member: &Point| {
                member == subject || groups.get(member).is_some_and(|entry| entry.is_active)
            };
            let Some(entry) = groups.get(group).filter(|entry| !entry.members.is_empty()) else {
                continue;
            };
            let is_active = state.is_active(group) && entry.members.iter().any(leads);
            if derived.insert(group, is_active) != Some(is_active) {
                groups.entry(group.clone()).or_default().is_active = is_active;
                for up in parents(group) {
                    groups
                        .entry(up.clone())
                        .or_default()
                        .members
                        .insert(group.clone());
                    pending.push(up);
                }
            }
        }

        drop_unreached(groups, above.iter().map(|(group, _)| *group));
        let rewritten: HashSet<&Point> = starts().map(|start| start.group).collect();
        let mut regrouped = Vec::new();
        for ((group, cause), before) in above.into_iter().zip(before) {
            let after = derived.get(group).copied();
            self.index(subject, group, after.is_some());
            if before != after || rewritten.contains(group) {
                let (subject, group) = (subject.clone(), group.clone());
                regrouped.push(Regrouped {
                    subject,
                    group,
                    cause,
                });
            }
        }
        regrouped
    }

    fn index(&mut self, subject: &Point, group: &Point, is_member: bool) {
        let subjects = self.subjects.entry(group.clone()).or_default();
        match is_member {
            true => subjects.insert(subject.clone()),
            false => subjects.remove(subject),
        };
    }
}

/// Drops those of `candidates` that nothing leads to any more.
fn drop_unreached<'a>(
    groups: &mut HashMap<Point, Entry>,
    candidates: impl Iterator<Item = &'a Point>,
) {
    for group in candidates {
        if groups
            .get(group)
            .is_some_and(|entry| entry.members.is_empty())
        {
            groups.remove(group);
        }
    }
}
