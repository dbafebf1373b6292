//! Who left, what they held then, and how soon they lost it.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use grantlog_api::Interval;
use grantlog_policy::{Kind, Point, Time};
use minijinja::{Value, context};
use serde::Serialize;

use super::access::{by_subject, described, merged_spans};
use super::accounts::{Accounts, Status};
use super::answers::Answers;
use super::matching::{MatchedLine, MatchedRoster};
use super::steps::{self, Step};
use crate::html::value;
use crate::table::{cell, joined};
use crate::{Row, record};

/// One leaving. Someone who comes back can have several.
#[derive(Serialize)]
pub(super) struct Leaver {
    point: Point,
    /// The roster's name for them. With none, the date is that of the first step.
    listed_as: Option<String>,
    /// If not, the roster's name is nobody's, and nothing is known of their access.
    is_matched: bool,
    left: Time,
    steps: Vec<Step>,
    held_on_leaving: Vec<String>,
    /// When they were first left with nothing, if they had something and that happened.
    lost_all: Option<Time>,
    regained: Option<Time>,
    held_at_end: Vec<String>,
    opens_later: Vec<String>,
    /// At the end, they could still have given themselves access.
    is_able: bool,
    account: &'static str,
}

struct Leaving<'a> {
    left: Time,
    line: Option<&'a MatchedLine>,
    steps: Vec<Step>,
}

struct ByPoint<'a> {
    answers: &'a Answers,
    accounts: &'a Accounts<'a>,
    /// With what a name holds as another point's alias, since it still opens doors.
    held: BTreeMap<&'a Point, Vec<&'a Interval>>,
    later: BTreeMap<&'a Point, Vec<String>>,
    able_at_end: BTreeSet<&'a Point>,
}

/// Those who still hold something come first, and then those who kept it longest.
pub(super) fn find(
    answers: &Answers,
    accounts: &Accounts<'_>,
    roster: &MatchedRoster,
    is_scoped: bool,
) -> Vec<Leaver> {
    let by_point = ByPoint {
        answers,
        accounts,
        held: by_subject(answers.held_in_any_way()),
        later: opening_later(answers),
        able_at_end: (answers.could.iter())
            .filter(|way| way.until.is_none_or(|until| answers.end.time <= until))
            .map(|way| &way.subject)
            .collect(),
    };
    let steps = steps::by_point(answers);
    let mut people = BTreeMap::<_, Vec<_>>::new();
    for line in roster.lines.iter().filter(|line| !line.is_after_period) {
        people.entry(line.person()).or_default().push(line);
    }
    let mut leavers = Vec::new();
    for (points, lines) in &people {
        let steps = points.iter().filter_map(|point| steps.get(point)).flatten();
        let leavings = rostered(lines, steps);
        leavers.extend(by_point.assess(&Vec::from_iter(points), leavings));
    }
    let listed: BTreeSet<&Point> = people.keys().flatten().collect();
    for (point, steps) in &steps {
        // A deleted document is no leaver, and neither is someone who was never in scope.
        let is_user = accounts
            .get(point)
            .is_some_and(|known| known.kind.is(&Kind::USER));
        let counts = by_point.held.contains_key(point)
            || by_point.later.contains_key(point)
            || by_point.able_at_end.contains(point)
            || !is_scoped && is_user;
        if counts && !listed.contains(point) {
            leavers.extend(by_point.assess(&[point], by_point.logged(point, steps)));
        }
    }
    leavers.sort_by_key(|leaver| {
        (
            !leaver.has_kept_access(),
            leaver.is_matched,
            leaver.held_at_end.is_empty(),
            leaver.opens_later.is_empty(),
            !leaver.is_able,
            leaver.regained.is_none(),
            Reverse(leaver.delay_seconds()),
            leaver.left,
        )
    });
    leavers
}

/// What each name will hold after the period.
fn opening_later(answers: &Answers) -> BTreeMap<&Point, Vec<String>> {
    let mut each = BTreeMap::<_, Vec<_>>::new();
    for row in &answers.held_later {
        for name in [&row.subject].into_iter().chain(&row.aliases) {
            let text = format!("{} from {}", row.holding.held, cell(row.holding.opens));
            each.entry(name).or_default().push(text);
        }
    }
    each
}

/// A leaving for each of a person's dates, oldest first, with the steps that came before the next.
fn rostered<'a, 's>(
    lines: &[&'a MatchedLine],
    steps: impl Iterator<Item = &'s Step>,
) -> Vec<Leaving<'a>> {
    let leaving = |line: &&'a MatchedLine| Leaving {
        left: line.left,
        line: Some(*line),
        steps: Vec::new(),
    };
    let mut leavings: Vec<_> = lines.iter().map(leaving).collect();
    leavings.sort_by_key(|leaving| leaving.left);
    leavings.dedup_by_key(|leaving| leaving.left);
    for step in steps {
        let begun = leavings.partition_point(|leaving| leaving.left <= step.time);
        if let Some(leaving) = leavings.get_mut(begun.saturating_sub(1)) {
            leaving.steps.push(step.clone());
        }
    }
    leavings
}

impl<'a> ByPoint<'a> {
    fn held_by(&self, point: &Point) -> &[&'a Interval] {
        self.held.get(point).map_or(&[], Vec::as_slice)
    }

    /// Whoever gains something between two steps has come back, and leaves a second time.
    fn logged(&self, point: &Point, steps: &[Step]) -> Vec<Leaving<'a>> {
        let held = self.held_by(point);
        let openings = held.iter().flat_map(|held| &held.opened_by);
        let openings: BTreeSet<_> = openings.map(|by| by.position).collect();
        let stayed_away = |earlier: &Step, later: &Step| {
            let next = openings.range(earlier.by.position.next()..).next();
            next.is_none_or(|next| later.by.position <= *next)
        };
        // A revoke that misses a holder's access was still meant to end it.
        let spans = merged_spans(held);
        let is_leaving = |step: &&Step| {
            let begun = &spans[..spans.partition_point(|(from, _)| *from <= step.time)];
            step.took_effect || begun.last().is_some_and(|(_, until)| step.time <= *until)
        };
        let leavings = steps.chunk_by(stayed_away).filter_map(|steps| {
            let first = steps.iter().find(is_leaving)?;
            Some(Leaving {
                left: first.time,
                line: None,
                steps: steps.to_vec(),
            })
        });
        leavings.collect()
    }

    /// What came of each of one person's leavings, which are oldest first.
    fn assess(&self, points: &[&Point], leavings: Vec<Leaving<'_>>) -> Vec<Leaver> {
        let mut held: Vec<&Interval> = points
            .iter()
            .flat_map(|point| self.held_by(point))
            .copied()
            .collect();
        held.sort_by_key(|held| held.from);
        let spans = merged_spans(&held);
        let held_at_end = described(held.iter().copied().filter(|held| held.closed_by.is_none()));
        let later = points.iter().filter_map(|point| self.later.get(*point));
        let opens_later: Vec<String> = later.flatten().cloned().collect();
        let accounts = points.iter().filter_map(|point| self.accounts.get(point));
        let status = accounts.map(|account| account.status).min();

        let mut coming = held.into_iter().peekable();
        let mut holding = Vec::new();
        let assessed = leavings
            .into_iter()
            .filter_map(|Leaving { left, line, steps }| {
                let since = left.max(self.answers.start.time);
                holding.extend(std::iter::from_fn(|| {
                    coming.next_if(|held| held.from <= since)
                }));
                holding.retain(|held| since <= held.until);
                let (begun, after) =
                    spans.split_at(spans.partition_point(|(from, _)| *from <= since));
                let is_kept = after.is_empty() && !held_at_end.is_empty();
                let until = begun.last().map(|(_, until)| *until);
                Some(Leaver {
                    point: line
                        .map(|line| &line.subject)
                        .or(points.first().copied())?
                        .clone(),
                    listed_as: line.map(|line| line.name.clone()),
                    is_matched: line.is_none_or(|line| line.is_matched),
                    left,
                    steps,
                    held_on_leaving: described(holding.iter().copied()),
                    lost_all: until.filter(|until| since <= *until && !is_kept),
                    regained: after.first().map(|(from, _)| *from),
                    held_at_end: held_at_end.clone(),
                    opens_later: opens_later.clone(),
                    is_able: points.iter().any(|point| self.able_at_end.contains(point)),
                    account: status.unwrap_or(Status::Unregistered).name(),
                })
            });
        assessed.collect()
    }
}

/// For the cover: the names of those in each kind of trouble. Each is in only its worst.
pub(super) fn summary(leavers: &[Leaver]) -> Value {
    let mut counted = BTreeSet::new();
    let mut names = |is_so: fn(&Leaver) -> bool| {
        let found = leavers
            .iter()
            .filter(|leaver| is_so(leaver) && counted.insert(&leaver.point));
        Value::from_iter(found.map(|leaver| leaver.point.to_string()))
    };
    let kept = names(Leaver::has_kept_access);
    let holding_again = names(|leaver| !leaver.held_at_end.is_empty());
    let gaining_later = names(|leaver| !leaver.opens_later.is_empty());
    let able = names(|leaver| leaver.is_able);
    let regained = names(|leaver| leaver.regained.is_some());
    let late = names(|leaver| leaver.delay_seconds() > Some(0));
    let active = names(|leaver| {
        leaver.is_matched && leaver.listed_as.is_some() && leaver.account == Status::Active.name()
    });
    context! {
        count => BTreeSet::from_iter(leavers.iter().map(|leaver| &leaver.point)).len(),
        longest_delay => leavers.iter().filter_map(Leaver::delay_seconds).max(),
        kept, holding_again, gaining_later, able, regained, late, active,
    }
}

impl Leaver {
    pub(super) fn template_value(&self, period_start: Time) -> Value {
        context! {
            steps => value(&self.steps),
            held_on_leaving => value(&self.held_on_leaving),
            held_at_end => value(&self.held_at_end),
            opens_later => value(&self.opens_later),
            is_matched => self.is_matched,
            is_able => self.is_able,
            left_before_period => self.left < period_start,
            kept => self.has_kept_access(),
            seconds => self.delay_seconds(),
            ..record(self)
        }
    }

    fn has_kept_access(&self) -> bool {
        self.lost_all.is_none() && !self.held_on_leaving.is_empty()
    }

    fn delay_seconds(&self) -> Option<i64> {
        Some((self.lost_all?.micros() - self.left.micros()) / 1_000_000)
    }
}

impl Row for Leaver {
    #[rustfmt::skip]
    const COLUMNS: &[&str] = &[
        "subject", "left", "date_from", "events", "backfilled", "held_on_leaving", "lost_all",
        "seconds_to_lose_all", "regained", "held_at_end", "account_at_end", "listed_as", "opens_later",
    ];

    fn cells(&self) -> Vec<String> {
        let events = (self.steps.iter()).map(|Step { did, by, .. }| {
            format!("{did} at position {} by {}", by.position, by.author)
        });
        vec![
            self.point.to_string(),
            self.left.to_string(),
            if self.listed_as.is_some() {
                "roster"
            } else {
                "log"
            }
            .to_owned(),
            joined(events),
            self.steps.iter().any(|step| step.by.backfilled).to_string(),
            joined(&self.held_on_leaving),
            cell(self.lost_all),
            cell(self.delay_seconds()),
            cell(self.regained),
            joined(&self.held_at_end),
            self.account.to_owned(),
            cell(self.listed_as.as_ref()),
            joined(&self.opens_later),
        ]
    }
}
