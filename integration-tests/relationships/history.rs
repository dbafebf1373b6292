//! Questions about the past.

use serde_json::Value;

use super::{SCHEMA, run};
use crate::support::Home;

/// For ten days in March, the payroll folder lay in one that all of engineering views.
pub(crate) fn moved_folder() -> Home {
    let home = Home::local();
    home.apply(&format!(
        r#"begin at 2025-01-01
        {SCHEMA}
        add user:ann as member of team:eng
        add member of team:eng as viewer of folder:shared
        add user:bo as viewer of folder:private
        add folder:private as parent of folder:payroll
        add folder:payroll as parent of doc:salaries
        commit
        begin at 2025-03-10 reason "tidy up"
        remove folder:private as parent of folder:payroll
        add folder:shared as parent of folder:payroll
        commit
        begin at 2025-03-20 reason "put it back"
        remove folder:shared as parent of folder:payroll
        add folder:private as parent of folder:payroll
        commit"#
    ));
    home
}

/// Each interval of a user: whose, its days, and the reasons of the events at its ends.
fn intervals(home: &Home, question: &str) -> Vec<String> {
    let printed = run(
        home,
        &format!("{question} --from 2025-03-01 --through 2025-03-31 --json"),
    );
    let line = |line: &str| {
        let interval: Value = line.parse().unwrap();
        let text = |pointer| {
            interval
                .pointer(pointer)
                .and_then(Value::as_str)
                .unwrap_or("-")
        };
        format!(
            "{} {} {} {} / {}",
            text("/subject"),
            &text("/from")[5..10],
            &text("/until")[5..10],
            text("/opened_by/reason"),
            text("/closed_by/reason")
        )
    };
    let mut lines = Vec::from_iter(printed.ok().lines().map(line));
    lines.retain(|line| line.starts_with("user:"));
    lines.sort();
    lines
}

#[test]
fn who_could_view_a_document_in_march_and_which_move_let_them() {
    let home = moved_folder();
    let anns = "user:ann 03-10 03-20 tidy up / put it back";
    assert_eq!(
        intervals(&home, "who viewer doc:salaries"),
        [
            anns,
            "user:bo 03-01 03-10 - / tidy up",
            "user:bo 03-20 03-31 put it back / -"
        ]
    );
    assert_eq!(intervals(&home, "which user:ann viewer doc"), [anns]);
    let moved = run(&home, "audit log").ok();
    assert!(
        moved.contains("add folder:shared as parent of folder:payroll"),
        "{moved}"
    );
}

#[test]
fn which_answers_for_a_past_moment() {
    let home = moved_folder();
    for (at, listed) in [
        ("2025-03-09", ""),
        ("2025-03-15", "doc:salaries\n"),
        ("now", ""),
    ] {
        assert_eq!(
            run(&home, &format!("which user:ann viewer doc --at {at}")).ok(),
            listed
        );
    }
}

#[test]
fn the_demo_names_the_move_that_exposed_a_document() {
    let shown = Home::empty().run(&["demo"]).ok();
    let is_adas = |line: &&str| line.starts_with("users:ada") && line.contains("2025-03-18");
    let interval = shown
        .lines()
        .find(is_adas)
        .unwrap_or_else(|| panic!("{shown}"));
    assert!(interval.contains("\"tidy up the drive\""), "{interval}");
}
