//! Seeded searches for counter-examples to the four guarantees of authority.
//!
//! Each search must find nothing under the newest format, and must find version 1's known holes
//! under that, which shows that it can. Set GRANTLOG_TEST_WORLDS to search that many more worlds.

mod borrowing;
mod denies;
mod escalation;
mod event;
mod generator;
mod relationships;
mod run;
mod snapshot;
mod strangers;

use std::collections::{BTreeMap, BTreeSet};

use grantlog_policy::{Change, Format};

use self::escalation::Power;
use self::event::kind_of;
use self::generator::{Generator, KINDS, RELATING};
use self::run::{Breach, CounterExample, Run};
use crate::support::related;
use crate::support::world::World;

const EVENTS: usize = 60;
/// Worlds that are known to show version 1's holes, and each power. A quick run has only these, so
/// after a change to the generator, take new ones from what the tests print.
const TELLING_SEEDS: [u64; 16] = [1, 5, 12, 15, 25, 33, 82, 0, 20, 28, 93, 273, 3, 6, 11, 14];
/// Enough for the search to meet all that it should, with no help from `TELLING_SEEDS`.
const PLENTY: u64 = 500;
/// How many worlds with a tenant a quick run has.
const TENANTS: u64 = 12;

#[test]
fn no_signer_escalates_gets_round_a_deny_or_keeps_borrowed_authority() {
    let mut unused = BTreeSet::from(Power::ALL);
    let (mut scripts, mut judged) = (BTreeMap::new(), 0);
    let tenants = TENANTS + further_worlds() / 2;
    let wanted = TELLING_SEEDS.len() + (tenants + further_worlds()) as usize;
    let spare = (related::seeds(PLENTY).zip(0..PLENTY)).flat_map(<[u64; 2]>::from);
    let seeds = (related::seeds(tenants).chain(seeds(further_worlds()))).chain(spare);
    for (count, seed) in seeds.enumerate() {
        if count >= wanted && unused.is_empty() {
            break;
        }
        let search = Search::of(Format::NEWEST, seed);
        judged += search.judged;
        for power in search.powers.iter().filter(|power| unused.remove(power)) {
            println!("seed {seed} uses {power:?}");
        }
        for found in search.found {
            let hole = (found.violation.breach, found.violation.kind.clone());
            let script = || format!("# Seed {seed}\n{}", found.shrunk());
            scripts.entry(hole).or_insert_with(script);
        }
    }
    println!("{judged} accepted events were judged");
    let scripts: Vec<String> = scripts.into_values().collect();
    assert!(scripts.is_empty(), "\n{}", scripts.join("\n"));
    assert!(unused.is_empty(), "{unused:?} explained nothing");
}

#[test]
fn the_same_search_finds_each_hole_of_version_1() {
    let mut missing = vec![
        (Breach::Escalates, "acl_set"),
        (Breach::Escalates, "create"),
        (Breach::DeletesAnothersPoint, "delete"),
        (Breach::DoesBlockedThing, "delete"),
        (Breach::EndsBlock, "remove"),
        (Breach::EndsBlock, "add"),
        (Breach::EndsBlock, "alias"),
        (Breach::LeavesCredential, "add_credential"),
    ];
    for seed in seeds(PLENTY) {
        for found in Search::of(Format::V1, seed).found {
            let hole = (found.violation.breach, found.violation.kind.as_str());
            // An app may write its own ACL in every version. The hole is that a user could.
            let is_known = hole.1 != "acl_set" || !found.violation.is_by_app;
            if is_known && missing.contains(&hole) {
                missing.retain(|other| *other != hole);
                println!("seed {seed} shows {hole:?}");
                found.assert_that_its_script_shows_it();
            }
        }
        if missing.is_empty() {
            return;
        }
    }
    panic!("the search no longer finds {missing:?}");
}

/// Version 1 has no relationships, so here the rules are simply not kept.
#[test]
fn with_no_rules_the_same_search_finds_each_way_round_a_relationship() {
    let mut missing = vec![
        (Breach::Relates, "relate"),
        (Breach::Relates, "unrelate"),
        (Breach::Escalates, "schema"),
        (Breach::LiftsBan, "delete"),
        (Breach::LiftsBan, "revoke_all"),
        (Breach::TakesUsedName, "create"),
    ];
    let telling = [0, 2, 10, 19, 36].map(|index| related::FIRST_SEED + index);
    for seed in telling.into_iter().chain(related::seeds(PLENTY)) {
        for found in Search::with(Format::NEWEST, seed, true).found {
            let is_it = |hole: &mut (Breach, &str)| {
                *hole == (found.violation.breach, &*found.violation.kind)
            };
            (missing.extract_if(.., is_it)).for_each(|hole| println!("seed {seed} shows {hole:?}"));
        }
        if missing.is_empty() {
            return;
        }
    }
    panic!("the search no longer finds {missing:?}");
}

#[test]
fn ordinary_signers_attempt_every_kind_of_change_and_make_all_that_they_may() {
    let kinds = kinds_of_change();
    let known = KINDS.split(' ').chain(RELATING.split(' '));
    assert_eq!(kinds, known.map(str::to_owned).collect());
    let hyperusers = "imply drop_imply option drop_option rotate_log_key upgrade";
    let is_ordinary = |kind: &&String| !hyperusers.split(' ').any(|name| name == *kind);
    let possible: BTreeSet<String> = kinds.iter().filter(is_ordinary).cloned().collect();

    let (mut attempted, mut accepted) = (BTreeSet::new(), BTreeSet::new());
    for seed in related::seeds(TENANTS).chain(0..PLENTY) {
        let mut generator = Generator::new(seed);
        let mut state = World::new().state;
        (generator.opening().iter()).for_each(|event| _ = event.apply(&mut state));
        for _ in 0..EVENTS {
            let event = generator.event(&state);
            let is_accepted = event.apply(&mut state).is_ok();
            if !event.agent.is_hyperuser() {
                attempted.extend(event.changes.iter().map(kind_of));
                accepted.extend(event.changes.iter().filter(|_| is_accepted).map(kind_of));
            }
        }
        if attempted == kinds && accepted.is_superset(&possible) {
            break;
        }
    }
    assert_eq!((attempted, accepted), (kinds, possible));
}

fn further_worlds() -> u64 {
    std::env::var("GRANTLOG_TEST_WORLDS").map_or(0, |count| count.parse().unwrap())
}

fn seeds(further: u64) -> impl Iterator<Item = u64> {
    TELLING_SEEDS.into_iter().chain(0..further)
}

/// The name of each variant of `Change`, as it is spelled in JSON.
fn kinds_of_change() -> BTreeSet<String> {
    let schema = schemars::schema_for!(Change).to_value();
    let name = |variant: &serde_json::Value| variant["required"][0].as_str().unwrap().to_owned();
    let variants = schema["oneOf"].as_array().unwrap();
    variants.iter().map(name).collect()
}

/// What came of the events in one world.
#[derive(Default)]
struct Search {
    found: Vec<CounterExample>,
    powers: BTreeSet<Power>,
    judged: usize,
}

impl Search {
    fn of(format: Format, seed: u64) -> Self {
        Self::with(format, seed, false)
    }

    fn with(format: Format, seed: u64, is_unguarded: bool) -> Self {
        let mut generator = Generator::new(seed);
        let mut run = Run::new(format, generator.questions(), Some(seed));
        for event in generator.opening() {
            run.set_up(event);
        }
        let mut search = Self::default();
        for _ in 0..EVENTS {
            let mut event = generator.event(&run.state);
            event.is_unguarded = is_unguarded && run.state.is_active(&event.agent);
            let Some((next, verdict)) = run.after(&event) else {
                continue;
            };
            search.judged += usize::from(!event.agent.is_hyperuser());
            search.powers.extend(verdict.powers);
            let violations = verdict.violations.into_iter();
            (search.found).extend(violations.map(|violation| next.counter_example(violation)));
            if generator.goes_on_from(&next.state) {
                run = next;
            }
        }
        search
    }
}
