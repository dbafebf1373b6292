//! How a subject came to be in each of its groups, and for how long.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use foldhash::HashMap;

use crate::{Holding, Point, Position, State, Time};

/// A deeper nesting names only the subject's own joining and the latest of the other events.
const MAX_JOINED: usize = 16;

pub(super) struct Ways<'s> {
    joined: HashMap<&'s Point, Vec<Position>>,
    /// Nothing stands for no end.
    ends: HashMap<&'s Point, Option<Time>>,
}

impl<'s> Ways<'s> {
    pub(super) fn of(state: &'s State, subject: &'s Point, time: Time) -> Self {
        Self {
            joined: shortest(state, subject, time),
            ends: match state.has_timed_members() {
                true => longest_lasting(state, subject, time),
                false => HashMap::default(),
            },
        }
    }

    /// The events that made the memberships on a shortest way to the group.
    pub(super) fn joined(&self, group: &Point) -> Vec<Position> {
        self.joined.get(group).cloned().unwrap_or_default()
    }

    /// When the subject stops being in the group, if it does.
    pub(super) fn end(&self, group: &Point) -> Option<Time> {
        self.ends.get(group).copied().flatten()
    }

    pub(super) fn annotate(&self, holding: Holding) -> Holding {
        let Some(group) = &holding.group else {
            return holding;
        };
        Holding {
            joined: self.joined(group),
            member_until: self.end(group),
            ..holding
        }
    }
}

fn shortest<'s>(
    state: &'s State,
    subject: &'s Point,
    time: Time,
) -> HashMap<&'s Point, Vec<Position>> {
    let mut joined = HashMap::default();
    let mut pending = VecDeque::from([(subject, Vec::new())]);
    while let Some((member, way)) = pending.pop_front() {
        for group in state.groups_of(member) {
            let is_new = group != subject && !joined.contains_key(group);
            let Some(membership) = (state.membership(member, group))
                .filter(|membership| is_new && membership.window().is_open_at(time))
            else {
                continue;
            };
            let mut way: Vec<Position> = way.clone();
            way.extend(membership.position().filter(|event| !way.contains(event)));
            if way.len() > MAX_JOINED {
                let oldest = (1..way.len()).min_by_key(|&index| way[index]);
                way.remove(oldest.unwrap_or_default());
            }
            pending.extend(state.is_active(group).then(|| (group, way.clone())));
            joined.insert(group, way);
        }
    }
    joined
}

/// A way ends with the first of its memberships, and the subject leaves when its last way ends.
fn longest_lasting<'s>(
    state: &'s State,
    subject: &'s Point,
    time: Time,
) -> HashMap<&'s Point, Option<Time>> {
    // Sorts as an end does: never is last.
    let key = |end: Option<Time>| Reverse(end.map(Reverse));
    let mut ends = HashMap::default();
    let mut pending = BinaryHeap::from([(key(None), subject)]);
    while let Some((Reverse(end), member)) = pending.pop() {
        let end = end.map(|Reverse(end)| end);
        if ends.contains_key(member) || member != subject && !state.is_active(member) {
            continue;
        }
        ends.insert(member, end);
        for group in state.groups_of(member) {
            let window = state.window(member, group);
            let end = end.into_iter().chain(window.until).min();
            let start = window.from.map_or(time, |from| from.max(time));
            pending.extend(
                end.is_none_or(|end| start < end)
                    .then_some((key(end), group)),
            );
        }
    }
    ends
}
