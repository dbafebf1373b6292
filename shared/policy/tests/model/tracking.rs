//! On random histories, a tracker that is moved step by step agrees with one that starts afresh.

use std::collections::BTreeMap;

use fastrand::Rng;
use grantlog_policy::{About, Delta, Effect, Holding, Pathway, Point, Topic, Tracker};

use crate::support::history::{SUBJECTS, first_format, history, question_for};
use crate::support::related;
use crate::support::world::World;

type Held = BTreeMap<(Point, Option<Point>, Pathway), Vec<Holding>>;

#[test]
fn the_changes_add_up_to_what_is_held() {
    let mut changes = 0;
    let seeds = std::env::var("GRANTLOG_TEST_HISTORIES").map_or(30, |count| count.parse().unwrap());
    for seed in (0..seeds).chain(related::seeds(seeds / 3)) {
        let events = history(seed, 50);
        for topic in topics(seed) {
            let mut world = World::of(first_format(seed));
            let mut tracker = Tracker::new(world.state.clone(), events[0].time, topic.clone());
            let mut held = Held::new();
            add(&mut held, tracker.holdings());
            let mut text = String::new();
            for event in &events {
                text += &event.text();
                world.now = event.time;
                let applied = world.apply(event.agent.as_ref(), &event.changes);
                let effects = applied.map(|applied| applied.effects).unwrap_or_default();
                // Going there and back must leave no trace.
                if seed % 5 == 0 {
                    go_there_and_back(&mut tracker, &mut held, &effects, event.time);
                }
                changes += add(&mut held, tracker.holding_changes(&effects, event.time));

                let mut afresh = Held::new();
                add(
                    &mut afresh,
                    Tracker::new(world.state.clone(), event.time, topic.clone()).holdings(),
                );
                let differing = |one: &Held, other: &Held| {
                    let differing = one
                        .iter()
                        .filter(|(key, held)| other.get(key) != Some(held));
                    Vec::from_iter(differing.map(|(key, held)| format!("{}: {held:?}", key.0)))
                };
                assert!(
                    held == afresh,
                    "{text}# seed {seed}, {topic:?}\nonly by steps: {:#?}\nonly afresh: {:#?}",
                    differing(&held, &afresh),
                    differing(&afresh, &held)
                );
            }
        }
    }
    assert!(changes > 1000, "only {changes} changes were seen");
}

fn go_there_and_back(
    tracker: &mut Tracker,
    held: &mut Held,
    effects: &[Effect],
    time: grantlog_policy::Time,
) {
    add(held, tracker.holding_changes(&[], time));
    tracker.seek(effects, time.plus_seconds(600).unwrap());
    tracker.seek(
        &Vec::from_iter(effects.iter().rev().map(Effect::reversed)),
        time,
    );
}

fn topics(seed: u64) -> Vec<Topic> {
    let rng = &mut Rng::with_seed(seed);
    let on = rng
        .choice(["d+:**", "d:a", "x+:**", "**<File>", "p:a+:**"])
        .unwrap();
    vec![
        Topic::everything(),
        Topic {
            has_groups: true,
            ..Topic::on(Some(on.parse().unwrap()))
        },
        Topic::new(About::Subject(
            rng.choice(SUBJECTS).unwrap().parse().unwrap(),
        )),
        Topic::new(About::Access(question_for(seed, rng))),
        Topic::new(About::Access(question_for(seed, rng))),
    ]
}

fn add(held: &mut Held, deltas: Vec<Delta>) -> usize {
    let count = deltas.len();
    for delta in deltas {
        let key = (delta.subject, delta.alias_of, delta.pathway);
        match delta.holdings.is_empty() {
            true => held.remove(&key),
            false => held.insert(key, delta.holdings),
        };
    }
    count
}
