//! Which of a subject's relations a list shows, and how it shows a wildcard.
//!
//! A list of everyone has one row for `user:*`, which names its exceptions, and not one for each
//! user. A user has a row of its own where it needs no wildcard, or has it on other terms.

use std::collections::BTreeSet;

use super::downward::Downward;
use super::evidence::{Evidence, Standing};
use crate::rules::decision::relations::{Inputs, Relations, Truth, View};
use crate::rules::decision::{Outlook, Walk};
use crate::{Action, Point, State, Through, Time};

/// A holding cites at most this many relationships.
const MAX_CITED: usize = 24;

/// What a list does with the relations that come to a subject only as one of `user:*`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wildcards {
    /// It shows them as the subject's, since the list is about that subject.
    Included,
    /// It leaves them to the wildcard's own row.
    Apart,
}

/// Lists one subject's relations in one tenant.
pub(crate) struct Lister<'s> {
    pub(crate) own: Evidence<'s>,
    is_wildcard: bool,
    /// The wildcard's relations, and the subject's without it.
    compared: Option<(Evidence<'s>, Relations<'s>)>,
}

impl<'s> Lister<'s> {
    /// `object` is any of the tenant's.
    pub(crate) fn new(
        state: &'s State,
        (subject, object): (&Point, &Point),
        inputs: Inputs<'s>,
        wildcards: Wildcards,
        time: Time,
    ) -> Option<Self> {
        let view = || View::over(state, object, inputs, time);
        let own = Evidence::new(view()?, subject);
        let (gates, is_wildcard) = (&own.relations.gates, subject.is_wildcard());
        let mut compared = None;
        if let Some(wildcard) = gates
            .wildcard
            .filter(|_| wildcards == Wildcards::Apart && !is_wildcard)
        {
            let mut alone = Relations::new(view()?, subject);
            alone.gates.wildcard = None;
            compared = Some((Evidence::new(view()?, gates.view.name(wildcard)), alone));
        }
        Some(Self {
            own,
            is_wildcard,
            compared,
        })
    }

    /// Nothing if the subject lacks the relation, or if the wildcard's row says it all.
    pub(crate) fn list(
        &mut self,
        object: &Point,
        relation: &Action,
    ) -> Option<(Standing, Through)> {
        let goal = self
            .own
            .goal(object, relation)
            .filter(|_| !relation.is_reserved())?;
        let mut standing = self.own.standing(goal)?;
        if let Some((wildcard, alone)) = &mut self.compared {
            let (theirs, unaided) = (
                wildcard.goal(object, relation)?,
                alone.gates.view.goal(object, relation)?,
            );
            let is_alike = wildcard.standing(theirs).as_ref() == Some(&standing);
            if is_alike && alone.evaluate(unaided) == Truth::False {
                return None;
            }
        }
        if self.is_wildcard {
            // One who is denied only on a condition has no row of their own, so this must take them in.
            let outlook = Outlook {
                is_hopeful: true,
                any_time: true,
                any_context: true,
            };
            let except = exceptions(&mut self.own, object, relation, outlook);
            let View { state, time, .. } = self.own.relations.gates.view;
            let place = self.own.relations.gates.subject.map(|(_, place)| place);
            let mut denied = perhaps_denied(&Walk::action(state, relation, object, None, time));
            denied
                .retain(|one| state.graph.symbols.place_of(one) == place && !except.contains(one));
            // With no context, every deny's condition is undecided.
            let walk = Walk::action(state, relation, object, None, time);
            let provisos = denied.iter().flat_map(|name| provisos(&walk, name));
            standing.condition = with_exceptions(standing.condition, provisos.collect(), &except);
        }
        Some((standing, self.own.through(goal, MAX_CITED)))
    }
}

/// The subjects of a wildcard's type that do not have the relation as it does: those that are
/// excluded, denied or disabled. They are in order.
pub(crate) fn exceptions(
    wildcard: &mut Evidence<'_>,
    object: &Point,
    relation: &Action,
    outlook: Outlook,
) -> Vec<Point> {
    let (Some(goal), Some((node, place))) = (
        wildcard.goal(object, relation),
        wildcard.relations.gates.subject,
    ) else {
        return Vec::new();
    };
    let usual = wildcard.standing(goal);
    let view = &wildcard.relations.gates.view;
    let View {
        state,
        inputs,
        time,
        ..
    } = *view;
    let place = &state.graph.symbols.place(place).name;
    let is_of_type = |one: &Point| one.parent_key() == Some(place.key()) && one != view.name(node);

    let mut excluded = Vec::from_iter(Downward::negated_under(view, goal).subjects.into_keys());
    excluded.retain(|subject| {
        let standing = || {
            let mut theirs = Evidence::new(View::over(state, object, inputs, time)?, subject);
            let goal = theirs.goal(object, relation)?;
            theirs.standing(goal)
        };
        let is_as_good = |theirs: Standing| theirs.condition.is_none() || Some(theirs) == usual;
        is_of_type(subject) && !standing().is_some_and(is_as_good)
    });
    let mut denied = perhaps_denied(&Walk::action(state, relation, object, None, time));
    denied.retain(is_of_type);
    let walk = Walk::action(state, relation, object, inputs.context(), time).with(outlook);
    let denied = denied.iter().filter(|name| walk.subject(name).is_blocked());
    let disabled = (state.disabled_within(Some(place.clone()))).filter(|name| is_of_type(name));
    let all = BTreeSet::from_iter(excluded.iter().chain(denied).chain(disabled));
    all.into_iter().cloned().collect()
}

/// Those whom a deny on the walk's resource names, and their members.
fn perhaps_denied(walk: &Walk<'_>) -> BTreeSet<Point> {
    let state = walk.state;
    let (mut found, mut pending) = (BTreeSet::new(), Vec::new());
    let Some(resource) = walk.asked.resource().filter(|_| state.grants.has_denies()) else {
        return found;
    };
    for deny in walk.candidates().filter(|grant| grant.is_deny()) {
        let recipients =
            |on: &crate::Selector| on.recipients((resource, state.kind(resource)), &deny.to);
        for to in deny.on().map(recipients).unwrap_or_default() {
            pending.extend(to.as_point());
            pending.extend(state.matching(&to).cloned());
        }
    }
    while let Some(point) = pending.pop() {
        if found.insert(point.clone()) {
            pending.extend(state.members_of(&point).cloned());
        }
    }
    found
}

/// What each conditional deny asks of one of a wildcard's subjects.
fn provisos<'s>(walk: &Walk<'s>, name: &'s Point) -> BTreeSet<String> {
    let subject = walk.subject(name);
    let conditions = subject.denies().filter_map(|(deny, _)| deny.when.as_ref());
    (conditions.map(|when| format!("for {name}, not ({})", when.one_line()))).collect()
}

/// Other views have no place for a wildcard's exceptions but its condition.
fn with_exceptions(
    condition: Option<String>,
    mut clauses: Vec<String>,
    except: &[Point],
) -> Option<String> {
    let names = Vec::from_iter(except.iter().map(Point::to_string)).join(", ");
    clauses.extend((!except.is_empty()).then(|| format!("the subject is not {names}")));
    match condition {
        _ if clauses.is_empty() => condition,
        Some(condition) => Some(format!("({condition}) and {}", clauses.join(" and "))),
        None => Some(clauses.join(" and ")),
    }
}
