//! Eight years of the Kubernetes project's teams, against answers computed from its own files.

use serde_json::Value;

use crate::support::{Home, NatsServer, outside_data};

#[test]
#[ignore = "needs GRANTLOG_TEST_DATA"]
fn outside_data_history_on_the_local_log() {
    let home = Home::local();
    apply_history(&home);
    assert_answers(&home);
}

#[test]
#[ignore = "needs GRANTLOG_TEST_DATA"]
fn outside_data_history_through_nats_and_separate_services() {
    let nats = NatsServer::start();
    let home = Home::on(&nats);
    let readers = [(); 3].map(|()| home.joined(&nats));
    let _servers = [
        home.serve("sequencer"),
        readers[0].serve("projector"),
        readers[1].serve("projector"),
        readers[2].serve("auditor"),
    ];
    let token = apply_history(&home);
    assert_answers(&home);
    assert!(
        !home.path(".grantlog/models/auditor.redb").exists(),
        "the answers must have come over NATS"
    );

    let who = [
        "who",
        "read",
        "repos:kubernetes:kubernetes",
        "--at-least",
        &token,
    ];
    let [first, second, audited] = readers.each_ref().map(|reader| reader.run(&who).ok());
    assert!(first.lines().count() > 10);
    assert_eq!((&first, &first), (&second, &audited));
}

#[test]
#[ignore = "needs GRANTLOG_TEST_DATA"]
fn outside_data_intervals() {
    let home = Home::local();
    apply_history(&home);
    let _server = home.serve("auditor");
    let cases = cases("intervals.jsonl");
    assert!(!cases.is_empty());
    for case in cases {
        let [action, resource, from, to] =
            ["action", "resource", "from", "to"].map(|key| case[key].as_str().unwrap());
        let who = [
            "who", action, resource, "--kind", "User", "--from", from, "--to", to, "--json",
        ];
        // A large commit is several events at one instant, and the expected answers know only commits.
        let mut intervals: Vec<[Value; 3]> = Vec::new();
        for line in home.run(&who).ok().lines() {
            let interval: Value = serde_json::from_str(line).unwrap();
            let [subject, from, until] =
                ["subject", "from", "until"].map(|key| interval[key].clone());
            match intervals.last_mut() {
                Some(last) if last[0] == subject && last[2] == from => last[2] = until,
                _ => intervals.push([subject, from, until]),
            }
        }
        intervals.retain(|[_, from, until]| from != until);
        assert_eq!(case["expect"], serde_json::json!(intervals), "{who:?}");
    }
}

fn apply_history(home: &Home) -> String {
    let token = home
        .apply(&std::fs::read_to_string(outside_data("kubernetes-org/history.policy")).unwrap());
    assert_eq!(token.split('.').nth(1), Some("2787"));
    token
}

fn assert_answers(home: &Home) {
    let file = outside_data("kubernetes-org/checks.jsonl");
    let answers = home.run(&["check", "--batch", file.to_str().unwrap()]).ok();
    let checks = cases("checks.jsonl");
    assert_eq!((checks.len(), answers.lines().count()), (2000, 2000));
    for (check, answer) in checks.iter().zip(answers.lines()) {
        assert_eq!(check["expect"], answer, "{check}");
    }

    let lists = cases("who.jsonl");
    assert_eq!(lists.len(), 60);
    for case in lists {
        let [action, resource, at] =
            ["action", "resource", "at"].map(|key| case[key].as_str().unwrap());
        let listed = home
            .run(&["who", action, resource, "--kind", "User", "--at", at])
            .ok();
        assert_eq!(
            case["expect"],
            listed.lines().collect::<Value>(),
            "{action} {resource} {at}"
        );
    }
}

fn cases(file: &str) -> Vec<Value> {
    let text = std::fs::read_to_string(outside_data(&format!("kubernetes-org/{file}"))).unwrap();
    text.lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}
