//! A review sheet has a row for all that `check` allows, then or later with no further event. The
//! evidence pack has every interval, and every event that changed an answer.

use std::collections::BTreeSet;

use grantlog_api::{Reviewable, When};
use grantlog_audit::review::Sheet;
use grantlog_audit::{Pack, PackOptions, Row, csv_line};
use grantlog_policy::{Entitlement, Point, Position, Selector};

use super::Audit;
use super::oracle::{Case, Instant};
use crate::model::history::TICK;

impl Audit<'_> {
    pub(super) async fn reviews(&self) {
        for (position, now) in self.oracle.events().skip(self.seed as usize % 3).step_by(3) {
            let later = [1, 3, 9].map(|ticks| {
                self.oracle.at(
                    now.state,
                    now.time.plus_seconds(TICK * ticks).unwrap(),
                    None,
                )
            });
            for scope in self.scopes() {
                let (on, at) = (
                    scope.clone().unwrap_or_else(Selector::everything),
                    When::Position(position),
                );
                let mut rows = self.list(Reviewable::new(on.clone()).at(at)).await;
                for then in [now].into_iter().chain(&later) {
                    let found = self.assert_covered(
                        &rows,
                        then,
                        scope.as_ref(),
                        &format!("the review of {on} at {at}"),
                    );
                    self.meet(
                        "access that opens after a review",
                        found.iter().any(|row| row.holding.opens.is_some()),
                    );
                }
                rows.retain(|row| !row.subject.is_hyperuser());
                let sheet = Sheet::of(&self.client, on, Some(at))
                    .await
                    .map(|sheet| sheet.csv());
                let sheet = sheet.unwrap_or_default();
                for row in rows {
                    assert!(
                        sheet.contains(&csv_line(&row.cells()[..7])),
                        "{row:?} is not in {sheet}"
                    );
                }
            }
        }
    }

    pub(super) async fn packs(&self) {
        for on in self.scopes() {
            let options = PackOptions::new(When::Position(Position(1)), None, on.clone());
            let pack = Pack::make(&self.client, options).await.unwrap();
            let table = |name| {
                &pack
                    .tables
                    .iter()
                    .find(|table| table.name == name)
                    .unwrap()
                    .csv
            };

            // Those that are still open end at the moment of asking.
            let lines: BTreeSet<&str> = table("access-intervals").lines().collect();
            for interval in self.everyone_during(on.as_ref()).await {
                let cells = interval.cells();
                let is_listed = match interval.closed_by {
                    Some(_) => lines.contains(&*csv_line(&cells)),
                    None => {
                        let (start, end) = (csv_line(&cells[..4]), csv_line(&cells[5..]));
                        (lines
                            .range(&*start..)
                            .take_while(|line| line.starts_with(&start)))
                        .any(|line| line.ends_with(&end))
                    }
                };
                assert!(
                    is_listed,
                    "{}# seed {}: the pack of {on:?} lacks {interval:?}",
                    self.chronicle.text, self.seed
                );
            }

            let changes: Vec<&str> = table("changes")
                .lines()
                .filter_map(|line| line.split(',').next())
                .collect();
            for [before, after] in self.oracle.instants.array_windows() {
                for (case, gained) in self.oracle.flips(before, after) {
                    let state = if gained { after.state } else { before.state };
                    if let Some(event) = after.event.filter(|_| {
                        case.is_within(on.as_ref(), state)
                            && !case.is_about_a_group(state)
                            && !case.is_beyond_lists([before.state, after.state], after.time)
                    }) {
                        self.assert(changes.contains(&&*event.to_string()), case, || {
                            format!("the pack of {on:?} lacks @{event}")
                        });
                    }
                }
            }
        }
    }

    /// The first row that covers each case that is allowed.
    fn assert_covered<'r>(
        &self,
        rows: &'r [Entitlement],
        then: &Instant<'_>,
        on: Option<&Selector>,
        view: &str,
    ) -> Vec<&'r Entitlement> {
        let state = then.state;
        let covers = |row: &Entitlement, case: &Case| {
            let Entitlement { holding, .. } = row;
            let is_named = |name: &Point| case.is_spoken_for_by(name, &holding.condition, state);
            (is_named(&row.subject) || row.aliases.iter().any(is_named))
                && holding.opens <= Some(then.time)
                && case.is_in(
                    &holding.held,
                    holding.except.iter().map(|part| &part.held),
                    state,
                )
        };
        let mut found = Vec::new();
        for (case, _) in self
            .oracle
            .cases
            .iter()
            .zip(&then.answers)
            .filter(|(_, allowed)| **allowed)
        {
            if case.is_within(on, state)
                && !case.is_about_a_group(state)
                && !case.is_beyond_lists([state; 2], then.time)
            {
                let row = rows.iter().find(|row| covers(row, case));
                self.assert(row.is_some(), case, || {
                    format!("{view} has no row for {}: {rows:#?}", then.time)
                });
                found.extend(row);
            }
        }
        found
    }
}
