//! Random schemas and relationships, on which the engine must agree with the naive model.

mod depth;
mod lists;

use std::collections::BTreeSet;

use grantlog_policy::{
    Access, Change, Context, Fact, Given, Point, RefusalCode, State, Time, WarningCode,
};

use crate::agreement::{Step, at_every_position};
use crate::support::history::TICK;
use crate::support::naive::Truth;
use crate::support::related::{self, richer_question};

/// No statement names `u:n`, and `y` may be an alias.
const SUBJECTS: &str = r#"u:a u:b u:c u:z u:n u:"*" y g:a g:b g:c d:a d:b d:a:u:a d:a:u:n d:a:g:a"#;

/// Set GRANTLOG_TEST_HISTORIES to try more than a quick sample.
pub(super) fn seeds() -> std::ops::Range<u64> {
    let count = std::env::var("GRANTLOG_TEST_HISTORIES").map_or(12, |count| count.parse().unwrap());
    related::seeds(count)
}

#[test]
fn the_same_events_are_accepted_and_leave_the_same_relationships() {
    let mut met = HardCases::default();
    at_every_position(seeds(), |step, _| {
        let (event, mut world) = (step.event(), step.before.clone());
        world.now = event.time;
        let outcome = world.apply(event.agent.as_ref(), &event.changes);
        let expected =
            (step.naive_before).accepts(event.agent.as_ref(), &event.changes, event.time);
        assert!(
            expected.is_none_or(|expected| expected == outcome.is_ok()),
            "{step}{:?}",
            outcome.err()
        );
        assert_eq!(
            relationships(&world.state),
            step.naive.relationships(),
            "{step}"
        );

        let is_refused = |code| outcome.as_ref().is_err_and(|refusal| refusal.code == code);
        let mut warnings = outcome.iter().flat_map(|applied| &applied.warnings);
        let is_adding = matches!(event.changes[..], [Change::Relate { .. }]);
        met.note(
            "a relationship of no allowed form",
            is_refused(RefusalCode::NotInSchema),
        );
        met.note(
            "a schema refused for its orphans",
            is_refused(RefusalCode::Orphans),
        );
        met.note(
            "a user who may not relate",
            is_adding && is_refused(RefusalCode::LacksAction),
        );
        met.note(
            "a user who may",
            is_adding && event.agent.is_some() && outcome.is_ok(),
        );
        met.note(
            "orphans kept",
            warnings.clone().any(|it| it.code == WarningCode::Orphans),
        );
        met.note(
            "a ban kept",
            warnings.any(|it| it.code == WarningCode::RestrictionKept),
        );
    });
    met.assert_all();
}

#[test]
fn every_check_agrees_with_the_naive_model() {
    let (mut met, subjects) = (HardCases::default(), subjects());
    at_every_position(seeds(), |step, rng| {
        let state = &step.after.state;
        for _ in 0..4 {
            let time = step.after.now.plus_seconds(TICK * rng.i64(0..3)).unwrap();
            let access = richer_question(rng, state);
            let truths = step.naive.truths(&subjects, &access, time);
            for (subject, &truth) in subjects.iter().zip(&truths) {
                let decision = state.decide(subject, &access, time);
                let is_allowed = truth == Truth::True;
                assert_eq!(
                    (
                        [decision.allowed, state.check(subject, &access, time)],
                        state.explain(subject, &access, time).has_terminal(),
                        decision.undecided
                    ),
                    ([is_allowed; 2], is_allowed, truth == Truth::Undecided),
                    "{step}{subject} {access:?} at {time}"
                );
                let values = &context(&access).given().values;
                assert!(
                    (decision.missing.iter()).all(|key| !values.contains_key(key.as_str())),
                    "{step}{subject} {access:?} lacks {:?}",
                    decision.missing
                );
                met.note("a missing parameter", !decision.missing.is_empty());
            }
            note_hard_questions(&mut met, step, &access, time, &truths);
        }
    });
    met.assert_all();
}

/// Each is told by the naive model alone, by how its answers change with the question.
fn note_hard_questions(
    met: &mut HardCases,
    step: &Step<'_>,
    access: &Access,
    time: Time,
    truths: &[Truth],
) {
    let (naive, subjects, given) = (step.naive, subjects(), context(access).given());
    let differs = |access: &Access, time| naive.truths(&subjects, access, time) != truths;
    let of = |name: &str| truths[SUBJECTS.split(' ').position(|one| one == name).unwrap()];
    let has_cycle = naive.program(access, time).has_cycle;
    met.note("a cycle", has_cycle && of("u:z") != of("u:c"));
    met.note(
        "an exception to a wildcard",
        of("u:n") == Truth::True && ["u:a", "u:b", "u:c", "u:z"].map(of).contains(&Truth::False),
    );
    met.note(
        "a userset",
        given.subject_relation.is_some() && truths.contains(&Truth::True),
    );
    met.note(
        "the object itself",
        given.subject_relation.is_none() && of("d:b") == Truth::True,
    );
    met.note(
        "a bound type",
        access.to_string().contains("d:a:d:") && of("u:z") == Truth::True,
    );
    met.note(
        "a window",
        time > step.after.now && differs(access, step.after.now),
    );
    let newest = altered(access, |given| given.schema = None);
    let is_answered = given.schema.is_some() && truths.contains(&Truth::True);
    met.note("an older schema", is_answered && differs(&newest, time));
    let alone = altered(access, |given| given.relationships.clear());
    let is_valid = step.after.state.validate_access(access).is_ok() && alone != *access;
    met.note(
        "a relationship that is brought",
        is_valid && differs(&alone, time),
    );

    let (mut is_paradox, mut is_by_disabled_group) = (false, false);
    if truths.contains(&Truth::Undecided) {
        let [complete, ..] = completions(access);
        let mut enabled = naive.clone();
        let groups = ["g:a", "g:b", "g:c"].map(|name| name.parse().unwrap());
        enabled.apply(None, &groups.map(|point| Change::Enable { point }), time);
        [is_by_disabled_group, is_paradox] = [naive, &enabled].map(|naive| {
            naive
                .truths(&subjects, &complete, time)
                .contains(&Truth::Undecided)
        });
    }
    met.note("a cycle through an exclusion", is_paradox);
    met.note("a disabled group", is_by_disabled_group && !is_paradox);
}

/// A search that never meets a case proves nothing of it.
#[derive(Default)]
struct HardCases(std::collections::BTreeMap<&'static str, usize>);

impl HardCases {
    fn note(&mut self, case: &'static str, is_met: bool) {
        *self.0.entry(case).or_default() += usize::from(is_met);
    }

    fn assert_all(&self) {
        println!("{:#?}", self.0);
        assert!(self.0.values().all(|&count| count > 0), "{:#?}", self.0);
    }
}

/// The question with each way to decide the conditions that its context leaves open.
fn completions(access: &Access) -> [Access; 4] {
    [(1, false), (1, true), (0, false), (0, true)].map(|(v, w)| {
        altered(access, |given| {
            if !given.values.get("v").is_some_and(|v| v.is_number()) {
                given.values.insert("v".to_owned(), v.into());
            }
            given.values.entry("w").or_insert(w.into());
        })
    })
}

fn altered(access: &Access, alter: impl FnOnce(&mut Given)) -> Access {
    let mut access = access.clone();
    if let Access::Action { context, .. } = &mut access {
        context.give(alter);
    }
    access
}

fn context(access: &Access) -> &Context {
    let Access::Action { context, .. } = access else {
        panic!("a relation is an action");
    };
    context
}

fn subjects() -> Vec<Point> {
    Vec::from_iter(SUBJECTS.split(' ').map(|name| name.parse().unwrap()))
}

fn relationships(state: &State) -> BTreeSet<String> {
    let line = |fact: Fact| {
        let (one, window) = (fact.relationship()?, fact.window());
        let terms = (&one.condition, window.from, window.until);
        Some(format!(
            "{} {} {} {terms:?}",
            one.subject, one.relation, one.object
        ))
    };
    state.facts().filter_map(line).collect()
}
