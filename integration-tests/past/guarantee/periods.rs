//! `who --from` and `what --from` have an interval over each instant at which `check` allows, and
//! over no other unless they say that they are not exact.

use grantlog_api::{AllHeldDuring, Evidence, Interval, WhatDuring, When, WhoDuring, WhoOnDuring};
use grantlog_policy::{Access, GrantOption, Point, Position, Selector, Time};

use super::super::parse;
use super::Audit;
use super::oracle::{Case, Instant, is_relating};
use crate::model::history::SUBJECTS;
use crate::model::naive::Truth;

const START: When = When::Position(Position(1));

impl Audit<'_> {
    pub(super) async fn periods(&self) {
        for access in &self.oracle.questions {
            let intervals = self
                .list(WhoDuring::new(access.clone(), None, START, None))
                .await;
            self.assert_intervals(&intervals, "who --from", |case, now| {
                case.access == *access && !case.is_about_a_group(now.state)
            });
        }
        for subject in SUBJECTS.map(parse::<Point>) {
            let intervals = self
                .list(WhatDuring::new(subject.clone(), START, None))
                .await;
            self.assert_intervals(&intervals, "what --from", |case, _| case.subject == subject);
        }
        for on in self.scopes() {
            let intervals = self.everyone_during(on.as_ref()).await;
            self.assert_intervals(
                &intervals,
                &format!("who all {on:?} --from"),
                |case, now| {
                    case.is_within(on.as_ref(), now.state) && !case.is_about_a_group(now.state)
                },
            );
        }
    }

    pub(super) async fn everyone_during(&self, on: Option<&Selector>) -> Vec<Interval> {
        match on {
            Some(on) => {
                self.list(WhoOnDuring::new(on.clone(), None, None, START, None))
                    .await
            }
            None => self.list(AllHeldDuring::new(START, None)).await,
        }
    }

    fn assert_intervals(
        &self,
        intervals: &[Interval],
        view: &str,
        is_asked: impl Fn(&Case, &Instant<'_>) -> bool,
    ) {
        for now in &self.oracle.instants {
            // Access that expires, and is renewed at that very instant, is one interval.
            let may_be_renewed = now.event.is_none()
                && (self.oracle.events()).any(|(_, event)| event.time == now.time);
            let is_open = |one: &&Interval| {
                one.grant_option != Some(GrantOption::Only) && is_open_at(one, now)
            };
            let open: Vec<&Interval> = intervals.iter().filter(is_open).collect();
            for (case, &is_allowed) in self.oracle.cases.iter().zip(&now.answers) {
                if !is_asked(case, now) {
                    continue;
                }
                let mut covering = open.iter().filter(|one| {
                    case.is_spoken_for_by(&one.subject, &one.condition, now.state)
                        && (one.held.as_ref())
                            .is_none_or(|held| case.is_in(held, one.except.iter(), now.state))
                });
                let is_meant = |one: &Interval| {
                    *one.alias_of.as_ref().unwrap_or(&one.subject) == case.meant(now.state)
                        || one.subject.is_wildcard()
                };
                let is_exact = |one: &&&Interval| {
                    let is_pattern = one.held.is_some()
                        && (matches!(case.access, Access::Permissions(_))
                            || is_relating(&case.access));
                    is_meant(one)
                        && case.said(&one.subject, &one.condition, now.state) == Truth::True
                        && !one.approximate
                        && !is_pattern
                };
                let is_right = match is_allowed {
                    true => {
                        covering.next().is_some()
                            || view.starts_with("who all")
                                && case.is_beyond_lists([now.state; 2], now.time)
                    }
                    false => may_be_renewed || !covering.any(|one| is_exact(&one)),
                };
                self.assert(is_right, case, || {
                    let ours = open.iter().filter(|one| one.subject == case.subject);
                    format!(
                        "{view} does not say {is_allowed} at {} {:?}: {:#?}",
                        now.time,
                        now.event,
                        Vec::from_iter(ours)
                    )
                });
            }
        }
    }
}

fn is_open_at(interval: &Interval, now: &Instant<'_>) -> bool {
    // An edge of a window comes before the events of its instant.
    let place = |time: Time, by: &Evidence| (time, (!by.is_window()).then_some(by.position));
    let now = (now.time, now.event);
    (interval.opened_by.as_ref()).is_none_or(|by| place(interval.from, by) <= now)
        && (interval.closed_by.as_ref()).is_none_or(|by| now < place(interval.until, by))
}
