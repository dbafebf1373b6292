//! Puts one question to `check`, `decide`, `who`, `what` and `explain`, which must all agree.

use std::collections::BTreeMap;

use grantlog_policy::{Access, Context, Entitled, Holding, Permission, Point, State, Time};

use crate::support::conditions::verdict;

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
        let answers = [
            ("check", Some(state.check(subject, access, time))),
            ("decide", Some(state.decide(subject, access, time).allowed)),
            (
                "explain",
                Some(state.explain(subject, access, time).has_terminal()),
            ),
            ("who", self.who(subject, access)),
            ("what", self.what(subject, access)),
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

/// `what` shows a rule's open capture as `*`, though a capture never matches a missing component,
/// `*`, a list or `..`. It also gives a Shiro pattern that came through a case-sensitive one only
/// as it was spelled.
pub(super) fn is_plain(asked: &Permission) -> bool {
    let text = asked.as_str();
    text.contains(':')
        && !text.contains("..")
        && !text.contains(|c: char| "*,".contains(c) || c.is_uppercase())
}

/// Reads a list's condition: alternatives joined by `or`, of parts joined by `and`.
pub(super) fn is_met(condition: Option<&str>, access: &Access, time: Time) -> bool {
    let (Some(condition), Access::Action { context, .. }) = (condition, access) else {
        return condition.is_none();
    };
    let is_true = |part: &str| {
        let (is_negated, part) = part
            .strip_prefix("not ")
            .map_or((false, part), |part| (true, part));
        let part = part
            .strip_prefix('(')
            .and_then(|part| part.strip_suffix(')'))
            .unwrap_or(part);
        match part.starts_with("zone_category=") {
            true => is_from(part, context),
            false => verdict(part, context, time) == Some(!is_negated),
        }
    };
    (split(&condition, " or ").into_iter())
        .any(|alternative| split(alternative, " and ").into_iter().all(is_true))
}

/// At each joint that is not between parentheses.
fn split<'a>(text: &'a str, joint: &str) -> Vec<&'a str> {
    let is_outside = |(at, _): &(usize, &str)| {
        text[..*at].matches('(').count() == text[..*at].matches(')').count()
    };
    let (mut parts, mut start) = (Vec::new(), 0);
    for (at, _) in text.match_indices(joint).filter(is_outside) {
        parts.push(&text[start..at]);
        start = at + joint.len();
    }
    parts.push(&text[start..]);
    parts
}

/// Reads a path ACL's condition.
fn is_from(condition: &str, context: &Context) -> bool {
    let Context {
        zone_category,
        zone,
        device,
        ..
    } = context;
    let is_here = |name: &str| {
        [zone, device]
            .into_iter()
            .flatten()
            .any(|own| own.as_str() == name)
    };
    condition.split(" or ").any(|alternative| {
        alternative
            .split(", ")
            .all(|term| match term.split_once('=') {
                Some(("zone_category", category)) => category == zone_category.to_string(),
                Some(("zone", name)) => is_here(name),
                Some(("zone!", name)) => !is_here(name),
                _ => panic!("unknown term in the condition {condition:?}"),
            })
    })
}
