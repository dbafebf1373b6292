//! Statements that are accepted and change nothing.

use grantlog_api::Events;
use grantlog_policy::Change;
use serde_json::{Value, json};

use super::{Chronicle, every_seed, list};
use crate::support::Home;

#[test]
fn every_format_and_the_pack_mark_a_statement_that_changed_nothing() {
    let home = Home::local();
    home.apply(
        "create users:ann<User>; create users:bo<User>; create staff<Group>
         add users:ann to staff; grant read on docs to staff; disable users:bo",
    );
    let idle = [
        "create users:ann<User> if missing",
        "delete prod+:** if exists",
        "add users:ann to staff",
        "grant read on docs to staff",
        "disable users:bo",
        "enable users:ann",
    ];
    let busy = "add users:ann, users:bo to staff; grant read on docs to staff for 1h";
    home.apply(&format!("{}; {busy}", idle.join("; ")));
    let log = |format| home.run(&["audit", "log", "--from", "@3", "--format", format]);

    let event: Value = log("json").ok().parse().unwrap();
    assert_eq!(event["unchanged"], json!([0, 1, 2, 3, 4, 5]));
    assert!(
        log("csv")
            .ok()
            .trim_end()
            .ends_with(&format!(",\"{}\"", idle.join("; ")))
    );
    for format in ["statements", "table"] {
        let printed = log(format).ok();
        assert_eq!(printed.matches("(changed nothing)").count(), idle.len());
        for statement in idle {
            let marked = format!("(changed nothing) {statement}");
            assert!(printed.contains(&marked), "{printed}");
        }
    }
    let pack = home.run(&["audit", "report", "--from", "@2"]).ok();
    assert!(pack.contains("(changed nothing) add users:ann to staff"));
    let records = log("ocsf").ok();
    for record in records.lines().take(idle.len()) {
        assert_eq!(record.parse::<Value>().unwrap()["status_id"], 99);
    }
}

#[tokio::test]
async fn a_change_is_marked_just_if_the_state_is_the_same_without_it() {
    let mut counts = [0, 0];
    for seed in every_seed() {
        let chronicle = Chronicle::random(seed);
        let events = list(&chronicle.auditor().await, Events::default());
        for (before, event) in chronicle.moments.iter().zip(&events[1..]) {
            if !event.accepted {
                assert_eq!(event.unchanged, [0; 0]);
                continue;
            }
            let facts_after = |count| {
                let mut state = before.state.clone();
                let occasion = grantlog_policy::Occasion {
                    author: &event.author,
                    agent: event.agent.as_ref(),
                    position: event.position,
                    time: event.time(),
                };
                state.apply(occasion, &event.changes[..count]).unwrap();
                let mut facts = Vec::from_iter(state.facts());
                facts.sort_by_key(grantlog_policy::Fact::key);
                facts
            };
            for (index, change) in event.changes.iter().enumerate() {
                let is_idle = facts_after(index) == facts_after(index + 1)
                    && !matches!(change, Change::Review(_));
                let marked = event.unchanged.contains(&index);
                assert_eq!(marked, is_idle, "seed {seed}: {event:?}");
                counts[usize::from(is_idle)] += 1;
            }
        }
    }
    assert!(counts.iter().all(|&count| count > 0), "{counts:?}");
}
