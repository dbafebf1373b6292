//! The objects of one type on which a subject has an action.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::issuers::Memo;
use super::offers::Focus;
use super::pathway_conditions::hopeful;
use super::relations::{Evidence, above, first_steps};
use super::trace::Tracer;
use super::who::verdict;
use crate::rules::decision::Walk;
use crate::rules::decision::relations::{Inputs, View};
use crate::rules::state::Reader;
use crate::{Access, Action, Context, Point, Selector, State, Time};

/// One of the objects on which a subject has an action.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Reachable {
    pub object: Point,
    /// What it takes, if the question's context does not decide it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub condition: Option<String>,
}

/// One `which`, after aliases.
struct Which<'s> {
    state: &'s State,
    subject: &'s Point,
    action: &'s Action,
    place: &'s Point,
    context: &'s Context,
    time: Time,
}

impl State {
    /// The children of `place` on which the subject passes [`check`](Self::check), sorted by printed
    /// name. A grant by pattern gives those that are registered, or that a relationship names.
    pub fn which(
        &self,
        subject: &Point,
        action: &Action,
        place: &Point,
        context: &Context,
        time: Time,
    ) -> Vec<Reachable> {
        let (Ok(subject), Ok(place)) = (self.resolve(subject), self.resolve(place)) else {
            return Vec::new();
        };
        let which = Which {
            state: self,
            subject: &subject,
            action,
            place: &place,
            context,
            time,
        };
        let mut found = which.related().unwrap_or_default();
        for object in which.otherwise_held() {
            if found.get(&object).is_none_or(Option::is_some) {
                found.extend(which.verdict(&object).map(|condition| (object, condition)));
            }
        }
        let reachable = |(object, condition)| Reachable { object, condition };
        let mut found = Vec::from_iter(found.into_iter().map(reachable));
        found.sort_by_cached_key(|one| one.object.to_string());
        found
    }
}

impl Which<'_> {
    /// One evaluation serves every object, so a deep tree is walked once.
    fn related(&self) -> Option<BTreeMap<Point, Option<String>>> {
        let Self {
            state,
            subject,
            action,
            ..
        } = *self;
        let any = self.place.wildcard()?;
        let view = View::over(state, &any, Inputs::Context(self.context), self.time)
            .filter(|_| !action.is_reserved() && !state.is_disabled(subject))?;
        let symbols = &state.graph.symbols;
        let target = view
            .schema
            .find(symbols.place_of(&any)?, symbols.relation_id(action)?)?;
        let leads_there = view.schema.readers().leading_to(target);
        let follows =
            |reader: &Reader| reader.is_essential && leads_there[reader.relation as usize];

        let mut evidence = Evidence::new(view, subject);
        let gates = &evidence.relations.gates;
        let goals = above(&gates.view, first_steps(gates, true, follows), follows);
        let mut found = BTreeMap::new();
        for goal in goals.into_iter().filter(|(_, id)| *id == target) {
            let Some(standing) = evidence.standing(goal) else {
                continue;
            };
            let object = evidence.relations.gates.view.name(goal.0).clone();
            let is_blocked = || {
                let walk = Walk::action(state, action, &object, Some(self.context), self.time);
                walk.subject(subject).is_blocked()
            };
            let condition = match state.grants.has_denies() && is_blocked() {
                true => self.verdict(&object),
                false => Some(standing.condition),
            };
            found.extend(condition.map(|condition| (object, condition)));
        }
        Some(found)
    }

    /// The known objects that the other sources of access may cover.
    fn otherwise_held(&self) -> BTreeSet<Point> {
        let Self { state, place, .. } = *self;
        let memo = Memo::default();
        let mut tracer = Tracer::new(state, self.time, &memo);
        tracer.wildcards = None;
        let mut found = BTreeSet::new();
        let mut patterns = Vec::new();
        for traced in tracer.trace(self.subject, &Focus::Near(place.clone())) {
            let held = traced.region.held;
            match held.on().map(Selector::as_point) {
                Some(Some(point)) => _ = found.insert(point),
                Some(None) => patterns.push(held),
                None => {}
            }
        }
        let covers = |object: &&Point| {
            let access = Access::action(self.action.clone(), (*object).clone());
            (patterns.iter()).any(|held| held.covers(&access, state.kind(object)))
        };
        let root = |held: &crate::Held| held.on().and_then(Selector::literal_prefix);
        let roots = patterns
            .iter()
            .map(|held| root(held).filter(|root| root.is_within(place)));
        for root in BTreeSet::from_iter(roots.map(|root| root.unwrap_or_else(|| place.clone()))) {
            found.extend(state.names_within(Some(root)).filter(covers).cloned());
        }
        found.retain(|object| object.parent_key() == Some(place.key()) && !object.is_wildcard());
        found
    }

    fn verdict(&self, object: &Point) -> Option<Option<String>> {
        let walk = Walk::action(
            self.state,
            self.action,
            object,
            Some(self.context),
            self.time,
        );
        verdict(&walk, hopeful(&walk).as_ref(), &walk.subject(self.subject))
    }
}

impl fmt::Display for Reachable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.object.fmt(f)?;
        (self.condition.iter()).try_for_each(|condition| write!(f, "\tif {condition}"))
    }
}
