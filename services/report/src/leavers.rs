//! Who left, what they held then, and how soon they lost it.

use std::collections::BTreeMap;

use grantlog_api::{Evidence, Interval};
use grantlog_policy::{Change, Kind, Point, Time};
use minijinja::{Value, context};
use serde::Serialize;

use crate::access::{by_subject, described, stretches};
use crate::gather::Findings;
use crate::rows::{cell, joined};
use crate::templates::value;
use crate::{Brief, Row, record};

#[derive(Serialize)]
pub(crate) struct Leaver {
    point: Point,
    left: Time,
    /// Whether the date is the roster's, and not that of the first step.
    is_rostered: bool,
    steps: Vec<Step>,
    held_on_leaving: Vec<String>,
    /// When they were first left with nothing, if they had something and that happened.
    lost_all: Option<Time>,
    regained: Option<Time>,
    held_at_end: Vec<String>,
    account: &'static str,
}

/// An event that was part of someone's leaving.
#[derive(Clone, Serialize)]
struct Step {
    did: &'static str,
    time: Time,
    by: Evidence,
}

/// Those who still hold something come first, and then those who kept it longest.
pub(crate) fn find(found: &Findings, brief: &Brief) -> Vec<Leaver> {
    let held = by_subject(&found.intervals);
    let accounts: BTreeMap<_, _> = (found.registered_at_end.iter())
        .map(|known| (&known.point, &known.registration))
        .collect();
    // A deleted document is no leaver, and neither is someone who was never in scope.
    let counts = |point: &Point, kind: Option<&Kind>| {
        held.contains_key(point)
            || brief.leavers.iter().any(|(listed, _)| listed == point)
            || brief.on.is_none() && kind.is_some_and(|kind| kind.is(&Kind::USER))
    };
    let mut steps = BTreeMap::<&Point, Vec<Step>>::new();
    for event in &found.accepted {
        for change in &event.changes {
            if let Change::RevokeAll { from, .. } = change
                && counts(from, accounts.get(from).map(|known| &known.kind))
            {
                let (did, time, by) = ("all revoked", event.time(), event.clone().into());
                steps.entry(from).or_default().push(Step { did, time, by });
            }
        }
    }
    for gone in found
        .departures
        .iter()
        .filter(|gone| counts(&gone.point, Some(&gone.kind)))
    {
        let did = if gone.deleted { "deleted" } else { "disabled" };
        let (time, by) = (gone.time, gone.by.clone());
        steps
            .entry(&gone.point)
            .or_default()
            .push(Step { did, time, by });
    }
    steps
        .values_mut()
        .for_each(|steps| steps.sort_by_key(|step| step.by.position));

    let leaver = |point: &Point, left: Time, is_rostered: bool, steps: Vec<Step>| {
        let account = match accounts.get(point) {
            Some(known) if known.disabled => "disabled",
            Some(_) => "active",
            None if steps.is_empty() => "not registered",
            None => "deleted",
        };
        let held = held.get(point).map_or(&[][..], Vec::as_slice);
        let since = left.max(found.start.time);
        let is_open = |interval: &&Interval| interval.closed_by.is_none();
        let spans = stretches(held);
        let last = spans
            .iter()
            .find(|(from, until)| (*from..=*until).contains(&since));
        let is_kept = |until: &Time| *until == found.end.time && held.iter().any(is_open);
        let then = held
            .iter()
            .copied()
            .filter(|held| (held.from..=held.until).contains(&since));
        Leaver {
            point: point.clone(),
            held_on_leaving: described(then),
            lost_all: last
                .map(|(_, until)| *until)
                .filter(|until| !is_kept(until)),
            regained: spans
                .iter()
                .map(|(from, _)| *from)
                .find(|from| *from > since),
            held_at_end: described(held.iter().copied().filter(is_open)),
            left,
            is_rostered,
            steps,
            account,
        }
    };
    let mut leavers = Vec::new();
    for (point, left) in brief
        .leavers
        .iter()
        .filter(|(_, left)| *left <= found.end.time)
    {
        leavers.push(leaver(
            point,
            *left,
            true,
            steps.remove(point).unwrap_or_default(),
        ));
    }
    for (point, steps) in steps {
        // Whoever gains something between two steps has come back, and leaves a second time.
        let stayed_away = |earlier: &Step, later: &Step| {
            let mut openings = held
                .get(point)
                .into_iter()
                .flatten()
                .flat_map(|held| &held.opened_by);
            !openings.any(|by| earlier.by.position < by.position && by.position < later.by.position)
        };
        for steps in steps.chunk_by(stayed_away) {
            leavers.extend(
                steps
                    .first()
                    .map(|first| leaver(point, first.time, false, steps.to_vec())),
            );
        }
    }
    leavers.sort_by_key(|leaver| {
        let delay = std::cmp::Reverse(leaver.delay_seconds());
        (
            !leaver.has_kept_access(),
            leaver.account != "not registered",
            leaver.held_at_end.is_empty(),
            delay,
            leaver.left,
        )
    });
    leavers
}

impl Leaver {
    pub(crate) fn shown(&self) -> Value {
        context! {
            steps => value(&self.steps),
            held_on_leaving => value(&self.held_on_leaving),
            held_at_end => value(&self.held_at_end),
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
        "seconds_to_lose_all", "regained", "held_at_end", "account_at_end",
    ];

    fn cells(&self) -> Vec<String> {
        let events = (self.steps.iter()).map(|Step { did, by, .. }| {
            format!("{did} at position {} by {}", by.position, by.author)
        });
        vec![
            self.point.to_string(),
            self.left.to_string(),
            if self.is_rostered { "roster" } else { "log" }.to_owned(),
            joined(events),
            self.steps.iter().any(|step| step.by.backfilled).to_string(),
            joined(&self.held_on_leaving),
            cell(self.lost_all),
            cell(self.delay_seconds()),
            cell(self.regained),
            joined(&self.held_at_end),
            self.account.to_owned(),
        ]
    }
}
