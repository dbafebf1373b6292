//! `audit diff` and the dry run have a row for each answer that changed.

use grantlog_api::{AsOf, Consequence, Diff, DryRun, Proposal, When};
use grantlog_policy::{Access, AccessChange, GrantOption, Point, Selector};
use grantlog_query::Query;

use super::super::parse;
use super::Audit;
use super::oracle::{Case, Instant, Probe, is_related, is_relating};
use crate::model::conditions::clock_matters;
use crate::model::history::TICK;

impl Audit<'_> {
    pub(super) async fn diffs(&self) {
        let events: Vec<_> = self.oracle.events().collect();
        let far = (0..events.len() / 2)
            .step_by(5)
            .map(|index| [events[index], events[events.len() - 1 - index]]);
        for [(from, before), (to, after)] in events.array_windows().copied().chain(far) {
            for on in self.scopes() {
                let diff = Diff::new(on.clone(), When::Position(from), Some(When::Position(to)));
                let rows = self.list(diff.clone()).await;
                let view = format!("{diff:?}");
                self.assert_rows(&rows, [before, after], on.as_ref(), &view);
                if on.is_none() {
                    self.assert_powers(&rows, [before, after], &view);
                }
            }
        }
    }

    pub(super) fn dry_runs(&self) {
        for [before, after] in self.oracle.instants.array_windows() {
            let Some(position) = after.event else {
                continue;
            };
            let moment = &self.chronicle.moments[position.0 as usize - 1];
            let mut proposal = Proposal::new(Point::hyperuser().clone(), moment.changes.clone());
            proposal.agent.clone_from(&moment.agent);
            let mut as_of = AsOf::new(self.chronicle.ledger.head().token(), after.time);
            as_of.position.0 = position.0 - 1;
            let page = DryRun::new(vec![proposal])
                .answer(before.state, as_of)
                .unwrap();
            let rows = page
                .items
                .into_iter()
                .filter_map(|consequence| match consequence {
                    Consequence::Access(row) => Some(row),
                    _ => None,
                });
            let (mut rows, later): (Vec<_>, Vec<_>) = rows.partition(|row| row.from.is_none());
            let view = format!("a dry run of @{position}");
            self.assert_rows(&rows, [before, after], None, &view);

            let time = after
                .time
                .plus_seconds(TICK * (1 + position.0 as i64 % 5))
                .unwrap();
            let [before, after] =
                [before, after].map(|side| self.oracle.at(side.state, time, None));
            self.meet(
                "a dry run that matters only later",
                rows.is_empty() && before.answers != after.answers,
            );
            rows.extend(later.into_iter().filter(|row| row.from <= Some(time)));
            self.assert_no_row_lacks(
                &rows,
                [&before, &after],
                None,
                &format!("{view}, at {time},"),
            );
        }
    }

    fn assert_rows(
        &self,
        rows: &[AccessChange],
        sides: [&Instant<'_>; 2],
        on: Option<&Selector>,
        view: &str,
    ) {
        self.assert_no_row_lacks(rows, sides, on, view);
        // Where nothing blurs it, a row also means that the answer did change.
        for (index, case) in self.oracle.cases.iter().enumerate() {
            let is_plain = |side: &Instant<'_>| {
                case.is_registered(side.state) && case.meant(side.state) == case.subject
            };
            let is_same_resource = case.kind(sides[0].state) == case.kind(sides[1].state);
            if !matches!(case.access, Access::Action { .. })
                || !sides.into_iter().all(is_plain)
                || !is_same_resource
                || is_relating(&case.access)
            {
                continue;
            }
            let is_about_access = |row: &&AccessChange| {
                row.grant_option != Some(GrantOption::Only)
                    && !row.held.is_super()
                    && !row.approximate
                    && row.condition.is_none()
                    && !row.subject.is_wildcard()
            };
            let is_path = matches!(&*sides[1].state.resolve_access(&case.access).unwrap(), Access::Action { resource, .. } if resource.app().is_some());
            let was_path = matches!(&*sides[0].state.resolve_access(&case.access).unwrap(), Access::Action { resource, .. } if resource.app().is_some());
            for row in rows
                .iter()
                .filter(is_about_access)
                .filter(|_| !is_path && !was_path)
            {
                let is_true = sides.map(|side| side.answers[index]) == [!row.gained, row.gained];
                let is_blurred = || {
                    sides.into_iter().any(|side| {
                        case.hangs_on_a_condition(side) || case.has_wildcard(side.state, side.time)
                    })
                };
                self.assert(
                    is_true || !shows(row, case, sides) || is_blurred(),
                    case,
                    || format!("{view} has {row}"),
                );
            }
        }
    }

    fn assert_no_row_lacks(
        &self,
        rows: &[AccessChange],
        sides: [&Instant<'_>; 2],
        on: Option<&Selector>,
        view: &str,
    ) {
        for (case, gained) in self.oracle.flips(sides[0], sides[1]) {
            let state = sides[usize::from(gained)].state;
            if case.is_about_a_group(state)
                || !case.is_within(on, state)
                || case.is_beyond_lists(
                    sides.map(|side| side.state),
                    sides[usize::from(gained)].time,
                )
            {
                continue;
            }
            let is_about = |row: &&AccessChange| {
                row.gained == gained
                    && row.grant_option != Some(GrantOption::Only)
                    && shows(row, case, sides)
            };
            let row = rows.iter().find(is_about);
            // No list can have every name that a deny's pattern tells apart from the rest.
            let is_unlisted = sides.iter().all(|side| !case.is_registered(side.state))
                && case.subject != parse("u:z")
                && !is_related(state);
            self.assert(row.is_some() || is_unlisted, case, || {
                format!("{view} lacks a row with gained {gained}: {}", lines(rows))
            });

            let [was, is] = sides.map(|side| side.state.resolve_access(&case.access).unwrap());
            let is_moved = was != is;
            self.meet(
                "an alias of the subject",
                row.is_some_and(|row| row.alias_of.is_some()),
            );
            self.meet("an alias of the resource", is_moved);
            let condition = row
                .and_then(|row| row.condition.as_deref())
                .unwrap_or_default();
            self.meet("a grant's condition", condition.starts_with("context."));
            self.meet(
                "a deny's condition",
                condition.contains("not (") && !is_related(state),
            );
            self.meet(
                "a change of kind",
                !is_moved && case.kind(sides[0].state) != case.kind(sides[1].state),
            );
            self.meet(
                "a caller that is not registered",
                row.is_some() && !case.is_registered(state) && !is_related(state),
            );
            for row in row.iter().filter(|_| is_related(state)) {
                let is_own = !row.subject.is_wildcard();
                self.meet("a wildcard", !is_own);
                self.meet(
                    "a relationship's condition",
                    is_own && row.condition.is_some(),
                );
                self.meet(
                    "a related subject that is not registered",
                    is_own && !case.is_registered(state),
                );
            }
            self.meet(
                "a permission",
                matches!(case.access, Access::Permissions(_)),
            );
        }
    }

    fn assert_powers(&self, rows: &[AccessChange], sides: [&Instant<'_>; 2], view: &str) {
        if sides
            .iter()
            .any(|side| clock_matters(side.state, sides.map(|side| side.time)))
        {
            return;
        }
        let probes = sides.map(Probe::new);
        for (index, user) in Probe::USERS.into_iter().enumerate() {
            for access in &self.oracle.questions {
                let [Some(was), Some(is)] =
                    probes.each_ref().map(|probe| probe.powers(index, access))
                else {
                    continue;
                };
                let (subject, access) = (parse(user), access.clone());
                let case = Case { subject, access };
                let about = |gained| {
                    rows.iter()
                        .filter(move |row| row.gained == gained)
                        .filter(|row| shows(row, &case, sides))
                };
                if was[0] != is[0] {
                    let is_shown =
                        about(is[0]).any(|row| row.grant_option.is_some() || row.held.is_super());
                    self.assert(is_shown, &case, || {
                        format!("{view} lacks the grant option: {}", lines(rows))
                    });
                    self.meet(
                        "the grant option alone",
                        about(is[0]).all(|row| row.grant_option == Some(GrantOption::Only)),
                    );
                }
                if was[1] != is[1] {
                    let is_shown = about(is[1]).any(|row| row.held.is_super());
                    self.assert(is_shown, &case, || {
                        format!("{view} lacks super: {}", lines(rows))
                    });
                    self.meet("super alone", about(is[1]).all(|row| row.held.is_super()));
                }
            }
        }
    }
}

/// A gain is read in the later state, and a loss in the earlier.
fn shows(row: &AccessChange, case: &Case, sides: [&Instant<'_>; 2]) -> bool {
    let state = sides[usize::from(row.gained)].state;
    case.is_spoken_for_by(&row.subject, &row.condition, state)
        && case.is_in(&row.held, row.except.iter(), state)
}

fn lines(rows: &[AccessChange]) -> String {
    rows.iter().map(|row| format!("\n{row}")).collect()
}
