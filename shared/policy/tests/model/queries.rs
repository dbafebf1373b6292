//! Puts one question to `check`, `decide`, `who`, `what` and `explain`, which must all agree.

use std::collections::BTreeMap;

use grantlog_policy::{Access, Context, Entitled, Holding, Permission, Point, State, Time};

use crate::support::conditions::is_met;

pub(super) struct Queries<'a> {
    state: &'a State,
    time: Time,
    holdings: BTreeMap<Point, Vec<Holding>>,
    entitled: Option<(Access, Vec<Entitled>)>,
}

impl<'a> Queries<'a> {
    pub(super) fn new(state: &'a State, time: Time) -> Self {
        Self {
            state,
            time,
            holdings: BTreeMap::new(),
            entitled: None,
        }
    }

    /// The queries that do not answer `expected`.
    pub(super) fn disagreeing(
        &mut self,
        subject: &Point,
        access: &Access,
        expected: bool,
    ) -> Vec<&'static str> {
        let (state, time) = (self.state, self.time);
        let is_for_lists = is_for_these_lists(state, subject, access, time);
        let answers = [
            ("check", Some(state.check(subject, access, time))),
            ("decide", Some(state.decide(subject, access, time).allowed)),
            (
                "explain",
                Some(state.explain(subject, access, time).has_terminal()),
            ),
            (
                "who",
                is_for_lists.then(|| self.who(subject, access)).flatten(),
            ),
            (
                "what",
                is_for_lists.then(|| self.what(subject, access)).flatten(),
            ),
        ];
        answers
            .into_iter()
            .filter(|(_, answer)| *answer == Some(!expected))
            .map(|(query, _)| query)
            .collect()
    }

    /// It does not speak of groups or of unregistered points.
    fn who(&mut self, subject: &Point, access: &Access) -> Option<bool> {
        let subject = self.state.resolve(subject).unwrap();
        self.state.kind(&subject).filter(|kind| !kind.is_group())?;
        self.entitled.take_if(|(asked, _)| asked != access);
        let (_, entitled) = self
            .entitled
            .get_or_insert_with(|| (access.clone(), self.state.who(access, None, self.time)));
        Some(entitled.iter().any(|one| {
            one.subject == *subject && is_met(one.condition.as_deref(), access, self.time)
        }))
    }

    /// It speaks only of plain permissions.
    fn what(&mut self, subject: &Point, access: &Access) -> Option<bool> {
        let kind = match &*self.state.resolve_access(access).unwrap() {
            Access::Action { resource, .. } => self.state.kind(resource),
            Access::Permissions(any) if !any.iter().all(is_plain) => return None,
            Access::Permissions(_) => None,
        };
        let holdings = self
            .holdings
            .entry(subject.clone())
            .or_insert_with(|| self.state.what(subject, self.time));
        Some(holdings.iter().any(|holding| {
            holding.covers(access, kind) && is_met(holding.condition.as_deref(), access, self.time)
        }))
    }
}

/// `relationships::lists` reads a schema's wildcards, conditions and usersets, and this does not.
fn is_for_these_lists(state: &State, subject: &Point, access: &Access, time: Time) -> bool {
    let Access::Action {
        action,
        resource,
        context,
    } = access
    else {
        return true;
    };
    let is_plain = || {
        let bare = Access::action(action.clone(), resource.clone());
        let mut listed = state.who(&bare, None, time).into_iter();
        *context == Context::default()
            && !action.relates()
            && !subject.is_wildcard()
            && listed.all(|one| one.condition.is_none() && !one.subject.is_wildcard())
    };
    state.schemas(resource.tenant().as_ref()).next().is_none() || is_plain()
}

/// `what` shows a rule's open capture as `*`, though a capture never matches a missing component,
/// `*`, a list or `..`. It also gives a Shiro pattern that came through a case-sensitive one only
/// as it was spelled.
pub(super) fn is_plain(asked: &Permission) -> bool {
    let text = asked.as_str();
    text.contains(':')
        && !text.contains("..")
        && !text.contains(|c: char| "*,".contains(c) || c.is_uppercase())
}
