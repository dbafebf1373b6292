//! Each list has all that the naive model allows, with the condition that it takes, and no more.

use grantlog_policy::{Access, Action, Holding, Point, State, Time, Topic, Tracker};

use super::{HardCases, completions, context, seeds, subjects};
use crate::agreement::{Step, at_every_position};
use crate::support::history::TICK;
use crate::support::naive::{Naive, Truth};
use crate::support::related::{OBJECTS, question, richer_question, row_says};

/// The name in a row, and its condition.
type Row = (Point, Option<String>);

#[test]
fn who_lists_each_subject_or_its_wildcard() {
    let mut met = HardCases::default();
    at_every_position(seeds(), |step, rng| {
        let state = &step.after.state;
        for _ in 0..3 {
            let time = step.after.now.plus_seconds(TICK * rng.i64(0..3)).unwrap();
            let access = richer_question(rng, state);
            let listed = state.who(&access, None, time);
            met.note(
                "exceptions",
                listed.iter().any(|one| !one.except.is_empty()),
            );
            met.note(
                "a condition",
                listed.iter().any(|one| one.condition.is_some()),
            );
            let is_about_usersets = context(&access).given().subject_relation.is_some();
            let mut subjects = listable(state, is_about_usersets);
            subjects.retain(|subject| !(is_about_usersets && subject.is_wildcard()));
            assert_rows(step, (&subjects, &access, time), true, |subject| {
                let rows = listed.iter().filter(|one| !one.except.contains(subject));
                Vec::from_iter(rows.map(|one| (one.subject.clone(), one.condition.clone())))
            });
        }
    });
    met.assert_all();
}

#[test]
fn which_lists_each_object() {
    let mut met = HardCases::default();
    at_every_position(seeds(), |step, rng| {
        let (state, time) = (&step.after.state, step.after.now);
        let access = richer_question(rng, state);
        let Access::Action {
            action,
            resource,
            context,
        } = &access
        else {
            return;
        };
        let place = state
            .resolve(&resource.parent().unwrap())
            .unwrap()
            .into_owned();
        let objects = ["a", "b", "c"].map(|id| place.child(id).unwrap());
        for object in objects.iter().filter(|one| is_no_alias(state, one)) {
            let (action, context) = (action.clone(), context.clone());
            let access = Access::Action {
                action: action.clone(),
                resource: object.clone(),
                context: context.clone(),
            };
            // A pattern takes in names without end, so of those it lists only the known ones.
            let mut subjects = subjects();
            let is_known = step.naive.knows(&object.to_string());
            subjects.retain(|one| is_known || state.kind(&state.resolve(one).unwrap()).is_none());
            assert_rows(step, (&subjects, &access, time), true, |subject| {
                let mut listed = state.which(subject, &action, &place, &context, time);
                assert!(listed.is_sorted_by(|a, b| a.object < b.object), "{step}");
                met.note("several objects", listed.len() > 1);
                met.note(
                    "a condition",
                    listed.iter().any(|one| one.condition.is_some()),
                );
                listed.retain(|one| one.object == *object);
                Vec::from_iter(
                    listed
                        .into_iter()
                        .map(|one| (subject.clone(), one.condition)),
                )
            });
        }
    });
    met.assert_all();
}

#[test]
fn what_one_subject_holds_and_what_everyone_does() {
    let mut met = HardCases::default();
    at_every_position(seeds(), |step, rng| {
        let (state, time) = (&step.after.state, step.after.now);
        let (all, listable) = (subjects(), listable(state, false));
        let own = Vec::from_iter(all.iter().map(|subject| state.what(subject, time)));
        let everyone = Tracker::new(state.clone(), time, Topic::everything()).holdings();
        for access in [(); 4].map(|()| question(rng)) {
            let row = |name: &Point, holding: &Holding| {
                covers(state, holding, &access).then(|| (name.clone(), holding.condition.clone()))
            };
            assert_rows(step, (&all, &access, time), false, |subject| {
                let holdings = &own[all.iter().position(|one| one == subject).unwrap()];
                let rows = holdings.iter().filter_map(|holding| row(subject, holding));
                rows.collect()
            });
            let rows = everyone.iter().filter(|delta| delta.alias_of.is_none());
            let rows = rows.flat_map(|delta| delta.holdings.iter().map(move |one| (delta, one)));
            let rows = Vec::from_iter(rows.filter_map(|(delta, one)| row(&delta.subject, one)));
            let has = |text| (rows.iter().flat_map(|row| &row.1)).any(|one| one.contains(text));
            met.note("exceptions", has("the subject is not"));
            met.note("a condition under an exclusion", has("not o"));
            let mut listable = listable.clone();
            listable.retain(|subject| !is_only_itself(step.naive, subject, &access));
            assert_rows(step, (&listable, &access, time), false, |_| rows.clone());
        }
    });
    met.assert_all();
}

#[test]
fn the_difference_has_a_row_wherever_an_answer_changed() {
    let mut met = HardCases::default();
    at_every_position(seeds(), |step, rng| {
        let sides = [step.before, step.after];
        let ([before, after], topic) = (sides, Topic::everything());
        let rows = State::access_changes(
            before.state.clone(),
            before.now,
            &after.state,
            after.now,
            topic,
        );
        let mut subjects = listable(&before.state, false);
        subjects.retain(|subject| listable(&after.state, false).contains(subject));
        for object in std::collections::BTreeSet::from_iter(OBJECTS.split(' ')) {
            let mut access = question(rng);
            if let Access::Action { resource, .. } = &mut access {
                *resource = object.parse().unwrap();
            }
            let was = step.naive_before.truths(&subjects, &access, before.now);
            let is = step.naive.truths(&subjects, &access, after.now);
            for (index, subject) in subjects.iter().enumerate() {
                let [was, gained] = [was[index], is[index]].map(|truth| truth == Truth::True);
                let naive = [step.naive_before, step.naive][usize::from(gained)];
                if was == gained
                    || is_only_itself(naive, subject, &access)
                    || is_about_relating(&access) && !["d:a", "d:b"].contains(&object)
                {
                    continue;
                }
                let state = &sides[usize::from(gained)].state;
                let kind = state
                    .kind(&state.resolve(&object.parse().unwrap()).unwrap())
                    .cloned();
                let row = rows.iter().find(|row| {
                    let says = row_says((&row.subject, row.condition.as_deref()), subject, &access);
                    (row.gained == gained && says != Truth::False)
                        && row.held.covers(&access, kind.as_ref())
                        && !row
                            .except
                            .iter()
                            .any(|part| part.covers(&access, kind.as_ref()))
                });
                let lines = || String::from_iter(rows.iter().map(|row| format!("\n{row}")));
                let row =
                    row.unwrap_or_else(|| panic!("{step}{subject} {access:?} {gained}{}", lines()));
                met.note("by a wildcard", row.subject != *subject);
                met.note("with a condition", row.condition.is_some());
            }
        }
    });
    met.assert_all();
}

/// Compares the rows for each subject with the naive model: in the question's context, and in each
/// that decides more. Rows that `know_the_context` have a condition only where that leaves it open.
#[track_caller]
fn assert_rows(
    step: &Step<'_>,
    (subjects, access, time): (&[Point], &Access, Time),
    know_the_context: bool,
    mut rows_of: impl FnMut(&Point) -> Vec<Row>,
) {
    let rows = Vec::from_iter(subjects.iter().map(&mut rows_of));
    let contexts = std::collections::BTreeMap::from_iter(
        (completions(access).into_iter().chain([access.clone()]))
            .map(|one| (format!("{one:?}"), one)),
    );
    for asked in contexts.values() {
        let truths = step.naive.truths(subjects, asked, time);
        for ((subject, rows), truth) in subjects.iter().zip(&rows).zip(truths) {
            let says = |(name, text): &Row| row_says((name, text.as_deref()), subject, asked);
            let said = rows.iter().map(says).max().unwrap_or(Truth::False);
            let is_vague = |row: &Row| row.1.as_ref().is_some_and(|it| it.contains("depends on"));
            let is_right = match (truth, said) {
                (_, Truth::Undecided) if know_the_context && asked == access => truth == said,
                (_, Truth::Undecided) => truth == said || rows.iter().any(is_vague),
                // No context decides a cycle through an exclusion, or a disabled group.
                (Truth::Undecided, Truth::False) => true,
                // A holding of `all` reads as if it gave the right to write relationships.
                (_, Truth::True) if !know_the_context && is_about_relating(access) => true,
                _ => truth == said,
            };
            assert!(
                is_right,
                "{step}for {subject} and {access:?} at {time}, {rows:?} say {said:?} and not {truth:?} of {:?}",
                context(asked).given().values
            );
        }
    }
}

fn covers(state: &State, holding: &Holding, access: &Access) -> bool {
    let Access::Action { resource, .. } = access else {
        return false;
    };
    holding.covers(access, state.kind(&state.resolve(resource).unwrap()))
}

/// Lists of everyone have the members of registered groups in their place.
fn listable(state: &State, with_groups: bool) -> Vec<Point> {
    let mut subjects = subjects();
    subjects.retain(|one| is_no_alias(state, one) && (with_groups || !state.is_group(one)));
    subjects
}

/// `self` speaks of names without end, so a list of everyone has only those that are known.
fn is_only_itself(naive: &Naive, subject: &Point, access: &Access) -> bool {
    let name = subject.to_string();
    matches!(access, Access::Action { resource, .. } if naive.resolve(resource) == name)
        && !naive.knows(&name)
}

fn is_no_alias(state: &State, name: &Point) -> bool {
    *state.resolve(name).unwrap() == *name
}

fn is_about_relating(access: &Access) -> bool {
    matches!(access, Access::Action { action, .. } if Action::relates(action))
}
