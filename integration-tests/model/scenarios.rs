//! Runs each file in `scenarios/`. On every `expect`, all the queries must agree.

use std::path::Path;

use grantlog_language::Step;

use super::panel::Panel;
use super::world::World;

#[test]
fn every_scenario_holds() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../integration-tests/scenarios");
    let mut paths: Vec<_> = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    paths.sort();
    assert!(!paths.is_empty());
    let mut failures = Vec::new();
    for path in paths {
        let name = path.file_name().unwrap().display();
        let found = run(&std::fs::read_to_string(&path).unwrap());
        failures.extend(
            found
                .iter()
                .map(|(line, failure)| format!("{name}:{line}: {failure}")),
        );
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

fn run(text: &str) -> Vec<(usize, String)> {
    let (mut world, mut failures) = (World::new(), Vec::new());
    for step in grantlog_language::parse(text).unwrap().steps {
        match step {
            Step::Event(block) => match (world.apply_block(&block), block.expect_refused) {
                (Ok(_), true) => failures.push((block.line, "accepted".to_owned())),
                (Err(refusal), false) => failures.push((block.line, refusal.message)),
                _ => {}
            },
            Step::Expect(expected) => {
                let time = expected.at.unwrap_or(world.now);
                let dissenters = Panel::new(&world.state, time).dissenters(
                    &expected.subject,
                    &expected.access,
                    expected.allow,
                );
                if !dissenters.is_empty() {
                    failures.push((expected.line, format!("{dissenters:?} say otherwise")));
                }
            }
            other => panic!("a scenario cannot assert anything of {other:?}"),
        }
    }
    failures
}
