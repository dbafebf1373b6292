//! Random histories, on which the engine must agree with the naive model and with itself.

use fastrand::Rng;
use grantlog_policy::{Access, Fact, GrantOption, Point, State, Time, Topic};

use crate::queries::{Queries, is_plain};
use crate::relationships;
use crate::support::conditions::{clock_matters, has_conditions, is_met};
use crate::support::history::{Event, SUBJECTS, TICK, first_format, history, question};
use crate::support::naive::Naive;
use crate::support::world::World;

const EVENTS: usize = 50;
const ASKED_AT_EACH_POSITION: usize = 4;

/// Set GRANTLOG_TEST_QUESTIONS to ask more than a quick sample.
fn seeds() -> std::ops::Range<u64> {
    let questions =
        std::env::var("GRANTLOG_TEST_QUESTIONS").map_or(15_000, |count| count.parse().unwrap());
    0..usize::div_ceil(questions, EVENTS * ASKED_AT_EACH_POSITION * SUBJECTS.len()) as u64
}

#[test]
fn every_query_agrees_with_the_naive_model_at_every_position() {
    let (mut asked, mut allowed) = (0, 0);
    at_every_position(seeds(), |step, rng| {
        let time = step.after.now.plus_seconds(TICK * rng.i64(0..3)).unwrap();
        let (state, naive) = (&step.after.state, step.naive);
        let mut queries = Queries::new(state, time);
        for access in questions(rng) {
            let expected = naive.allowed(&access, time, &"u:z".parse().unwrap());
            for subject in subjects() {
                // An alias can make the subject a second unregistered name.
                let is_allowed = match subject.to_string().as_str() {
                    "u:z" => expected.contains("u:z"),
                    _ if state.kind(&subject).is_none() => naive.check(&subject, &access, time),
                    name => expected.contains(name),
                };
                let disagreeing = queries.disagreeing(&subject, &access, is_allowed);
                assert!(
                    disagreeing.is_empty(),
                    "{step}{disagreeing:?} deny that {subject} {access:?} is {is_allowed} at {time}"
                );
                asked += 1;
                allowed += usize::from(is_allowed && !subject.is_hyperuser());
            }
            let certain = state
                .who(&access, None, time)
                .into_iter()
                .filter(|one| one.condition.is_none());
            let listed: Vec<String> = certain.map(|one| one.subject.to_string()).collect();
            assert_eq!(
                listed,
                naive.who(&access, time),
                "{step}who {access} at {time}"
            );
        }
    });
    println!("{asked} questions, {allowed} of them allowed to others than the hyperuser");
    assert!(
        allowed * 20 > asked && allowed * 2 < asked,
        "the questions are too one-sided to show much"
    );
}

#[test]
fn undecided_questions_are_those_of_the_naive_model_and_are_listed() {
    let mut undecided = 0;
    at_every_position(seeds(), |step, rng| {
        let World { state, now, .. } = step.after;
        for access in questions(rng).iter().filter(|_| has_conditions(state)) {
            for subject in ["u:a", "u:b", "p:b"].map(|name| name.parse::<Point>().unwrap()) {
                let decision = state.decide(&subject, access, *now);
                let expected = step.naive.is_undecided(&subject, access, *now);
                assert_eq!(decision.undecided, expected, "{step}{subject} {access:?}");
                // These conditions fail only for want of a value.
                assert_eq!(
                    decision.missing.is_empty(),
                    !expected,
                    "{step}{subject} {access:?}"
                );
                if expected && state.kind(&subject).is_some() {
                    let listed = state.who(access, None, *now);
                    let is_listed = listed
                        .iter()
                        .any(|one| one.subject == subject && one.condition.is_some());
                    assert!(is_listed, "{step}who {access:?} lacks {subject}");
                    undecided += 1;
                }
            }
        }
    });
    assert!(undecided > 0);
}

#[test]
fn a_refusal_changes_nothing_and_undo_restores_the_state() {
    at_every_position(seeds().chain(relationships::seeds()), |step, _| {
        let (mut world, event) = (step.before.clone(), step.event());
        world.now = event.time;
        if let Ok(applied) = world.apply(event.agent.as_ref(), &event.changes) {
            let mut replayed = step.before.state.clone();
            applied
                .effects
                .iter()
                .for_each(|effect| replayed.play(effect));
            assert!(
                replayed.facts().eq(world.state.facts()),
                "{step}the effects are not the whole result"
            );
            world.state.undo(&applied);
        }
        assert!(world.state.facts().eq(step.before.state.facts()), "{step}");
        assert_eq!(
            world.state.last_grant(),
            step.before.state.last_grant(),
            "{step}"
        );
    });
}

#[test]
fn a_dump_rebuilds_the_same_facts() {
    let essence = |state: &State, time: Time| {
        let mut facts: Vec<String> = (state.facts())
            .filter_map(|fact| match fact {
                fact if fact.window().has_expired_by(time) => None,
                // These belong to one log.
                Fact::Retired { .. } | Fact::Format(_) | Fact::LogKey(_) => None,
                Fact::Grant(grant) => Some(format!("{:?} by {}", grant.as_change(), grant.issuer)),
                Fact::Point(point, mut registration) => {
                    // A position, which a new log does not share.
                    registration.enabled_at = None;
                    Some(format!("{point} {registration:?}"))
                }
                Fact::Member {
                    member,
                    group,
                    window,
                    ..
                } => Some(format!("{member} {group} {window:?}")),
                Fact::Schema(one) => Some(format!("{:?} {} {:?}", one.prefix, one.id, one.schema)),
                Fact::Relationship {
                    relationship,
                    window,
                    ..
                } => Some(format!("{relationship} {window:?}")),
                fact => Some(format!("{fact:?}")),
            })
            .collect();
        facts.sort();
        facts
    };
    at_every_position(seeds().chain(relationships::seeds()), |step, rng| {
        let World { state, now, .. } = step.after;
        let mut rebuilt = World::new();
        rebuilt.now = now.plus_seconds(TICK * rng.i64(0..20)).unwrap();
        for event in state.dump(*now) {
            let applied = rebuilt.apply(event.agent.as_ref(), &event.changes);
            assert!(applied.is_ok(), "{step}{event:?} gave {applied:?}");
        }
        assert_eq!(
            essence(&rebuilt.state, *now),
            essence(state, *now),
            "{step}"
        );
    });
}

#[test]
fn dormant_grants_can_be_taken_away_unnoticed() {
    let mut dormant = 0;
    at_every_position(seeds(), |step, rng| {
        let World { state, now, .. } = step.after;
        let mut pruned = state.clone();
        for grant in state.dormant_grants(*now) {
            pruned.remove(&Fact::Grant(grant.into()));
            dormant += 1;
        }
        for access in questions(rng) {
            assert_eq!(
                pruned.who(&access, None, *now),
                state.who(&access, None, *now),
                "{step}who {access}"
            );
        }
    });
    assert!(dormant > 0);
}

#[test]
fn the_difference_has_a_row_just_where_an_answer_changed() {
    let mut changed = 0;
    at_every_position(seeds(), |step, rng| {
        let (before, after) = (step.before, step.after);
        let rows = State::access_changes(
            before.state.clone(),
            before.now,
            &after.state,
            after.now,
            Topic::everything(),
        );
        for access in (0..8).map(|_| question(rng)) {
            // Rows speak of patterns, so a name must mean the same on both sides to be compared.
            let kinds = match &access {
                Access::Action { resource, .. } if resource.app().is_none() => {
                    [before, after].map(|world| world.state.kind(resource))
                }
                Access::Permissions(any) if any.len() == 1 && is_plain(&any[0]) => [None, None],
                _ => continue,
            };
            let is_no_alias =
                |world: &World| *world.state.resolve_access(&access).unwrap() == access;
            if kinds[0] != kinds[1] || !is_no_alias(before) || !is_no_alias(after) {
                continue;
            }
            for subject in ["u:a", "u:b", "u:c"].map(|name| name.parse::<Point>().unwrap()) {
                let [was, is] =
                    [before, after].map(|world| world.state.check(&subject, &access, world.now));
                let shown = (rows.iter())
                    .filter(|row| {
                        row.grant_option != Some(GrantOption::Only) && !row.held.is_super()
                    })
                    .filter(|row| row.subject == subject && row.held.covers(&access, kinds[0]))
                    .filter(|row| {
                        !row.except
                            .iter()
                            .any(|except| except.covers(&access, kinds[0]))
                    });
                // A row for one condition does not say whether another is met too.
                if has_conditions(&before.state) || has_conditions(&after.state) {
                    let has_row = |gained| {
                        let time = if gained { after.now } else { before.now };
                        (shown.clone()).any(|row| {
                            row.gained == gained && is_met(row.condition.as_deref(), &access, time)
                        })
                    };
                    let is_wholly_lost = shown
                        .clone()
                        .any(|row| !row.gained && row.condition.is_none())
                        && !has_row(true);
                    let is_shown = was == is
                        || has_row(is)
                        || clock_matters(&before.state, [before.now, after.now]);
                    assert!(
                        is_shown && !(is && is_wholly_lost),
                        "{step}{subject} {access:?} in {rows:#?}"
                    );
                    continue;
                }
                let mut shown: Vec<bool> = shown.map(|row| row.gained).collect();
                shown.dedup();
                assert_eq!(
                    shown,
                    Vec::from_iter((was != is).then_some(is)),
                    "{step}{subject} {access} in {rows:#?}"
                );
                changed += shown.len();
            }
        }
    });
    assert!(changed > 0);
}

/// One event of a history. It prints as the history so far, ready to be run as a policy test.
pub(super) struct Step<'a> {
    seed: u64,
    so_far: &'a [Event],
    pub(super) before: &'a World,
    pub(super) after: &'a World,
    pub(super) naive_before: &'a Naive,
    pub(super) naive: &'a Naive,
}

impl Step<'_> {
    pub(super) fn event(&self) -> &Event {
        self.so_far.last().unwrap()
    }
}

impl std::fmt::Display for Step<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.so_far
            .iter()
            .try_for_each(|event| f.write_str(&event.text()))?;
        write!(f, "# seed {}: ", self.seed)
    }
}

pub(super) fn at_every_position(
    seeds: impl Iterator<Item = u64>,
    mut test: impl FnMut(&Step<'_>, &mut Rng),
) {
    for seed in seeds {
        let (events, mut rng) = (history(seed, EVENTS), Rng::with_seed(!seed));
        let (mut world, mut naive) = (
            World::of(first_format(seed)),
            Naive::new(first_format(seed)),
        );
        for (index, event) in events.iter().enumerate() {
            let (before, naive_before) = (world.clone(), naive.clone());
            world.now = event.time;
            if world.apply(event.agent.as_ref(), &event.changes).is_ok() {
                naive.apply(event.agent.as_ref(), &event.changes, event.time);
            }
            test(
                &Step {
                    seed,
                    so_far: &events[..=index],
                    before: &before,
                    after: &world,
                    naive_before: &naive_before,
                    naive: &naive,
                },
                &mut rng,
            );
        }
    }
}

fn questions(rng: &mut Rng) -> [Access; ASKED_AT_EACH_POSITION] {
    std::array::from_fn(|_| question(rng))
}

fn subjects() -> [Point; SUBJECTS.len()] {
    SUBJECTS.map(|name| name.parse().unwrap())
}
