//! `audit log --subject` and `--resource` keep each event that changed an answer, and one that wrote
//! the window where time alone did.

use std::collections::BTreeMap;

use grantlog_api::{AuditEvent, Events};
use grantlog_language::statement;
use grantlog_policy::{Access, Point, Position, Selector};

use super::Audit;
use super::oracle::Instant;

impl Audit<'_> {
    pub(super) async fn log_filters(&self) {
        let mut kept: BTreeMap<(bool, Selector), Vec<AuditEvent>> = BTreeMap::new();
        for [before, after] in self.oracle.instants.array_windows() {
            for (case, _) in self.oracle.flips(before, after) {
                let resource = match &case.access {
                    Access::Action { resource, .. } => Some(resource.clone()),
                    Access::Permissions(any) => any[0]
                        .point_prefixes()
                        .into_iter()
                        .next()
                        .map(|(point, _)| point),
                };
                let names = [(true, case.subject.clone())]
                    .into_iter()
                    .chain(resource.map(|name| (false, name)));
                for (is_subject, name) in names {
                    let is_listed = |side: &Instant<'_>| {
                        case.is_registered(side.state) && !case.is_about_a_group(side.state)
                    };
                    let mut filters = vec![Selector::from(name.clone())];
                    if is_listed(before) && is_listed(after) {
                        filters.push(Selector::subtree(&top(&name)));
                    } else if !is_subject
                        && (case.is_about_a_group(before.state)
                            || case.is_about_a_group(after.state))
                    {
                        // A resource's log follows the members of groups, as lists of everyone do.
                        continue;
                    }
                    if !is_subject && case.is_beyond_lists([before.state, after.state], after.time)
                    {
                        continue;
                    }
                    for filter in filters.into_iter().map(|filter| (is_subject, filter)) {
                        if !kept.contains_key(&filter) {
                            kept.insert(filter.clone(), self.list(events(&filter)).await);
                        }
                        let causes = causes(before, after);
                        let cause = kept[&filter]
                            .iter()
                            .find(|event| causes.contains(&event.position));
                        self.assert(cause.is_some(), case, || {
                            format!("the log of {filter:?} has none of {causes:?}")
                        });

                        let top = top(&name).to_string();
                        let is_named = cause
                            .iter()
                            .flat_map(|event| &event.changes)
                            .any(|change| statement(change).contains(&format!(" {top}")));
                        self.meet(
                            "an event that does not name its subject",
                            is_subject && !is_named,
                        );
                        self.meet(
                            "an event that does not name its resource",
                            !is_subject && !is_named,
                        );
                    }
                }
            }
        }
    }
}

fn events((is_subject, names): &(bool, Selector)) -> Events {
    let mut events = Events::default();
    match is_subject {
        true => events.subject = Some(names.clone()),
        false => events.resource = Some(names.clone()),
    }
    events
}

/// The event between the two instants, or those that wrote a window with an edge there.
fn causes(before: &Instant<'_>, after: &Instant<'_>) -> Vec<Position> {
    let edged =
        (before.state.facts()).filter(|fact| fact.window().edges().any(|edge| edge == after.time));
    match after.event {
        Some(event) => vec![event],
        None => edged.filter_map(|fact| fact.position()).collect(),
    }
}

fn top(name: &Point) -> Point {
    name.with_ancestors().last().unwrap()
}
