//! What the page tells an assessor: its period, findings, reviews, statements and terms.

use super::{Pack, a_year, says};
use crate::support::Home;

#[test]
fn the_heading_names_only_days_that_are_covered() {
    let home = a_year();
    let cover = |period| Pack::of(&home, period).cover();
    let whole = cover("--from 2025-02-01 --through 2025-03-31");
    says(&whole, &["1 February 2025 to the end of 31 March 2025"]);
    assert!(!whole.contains("left out") && !whole.contains("clipped"));
    says(
        &cover("--from 2025-02-01 --to 2025-03-31"),
        &[
            "to the end of 30 March 2025",
            "31 March 2025 is left out",
            "--through 2025-03-31",
        ],
    );
    says(
        &cover("--from 2020-01-01 --to @5"),
        &[
            "1 January 2025 to 3 June 2025 at 12:00:00 UTC",
            "The period is clipped",
        ],
    );
    let early = cover("--from 2025-02-01 --through 2999-01-01");
    assert!(early.contains("The period is not over") && !early.contains("2999"));
}

#[test]
fn it_opens_with_the_findings_and_names_its_controls_and_terms() {
    let pack = Pack::of(&a_year(), "--from 2025-02-01");
    says(
        &pack.cover(),
        &[
            "1 leaver kept access to the end of the period: users:cleo",
            "No access review was signed off",
            "3 holders besides the hyperuser had privileged access",
            "1 grant gave nothing",
            "refused 1 attempt",
            "No roster",
            "What this pack covers",
        ],
    );
    for id in
        "timeline leavers privileged reviews later dormant refused changes start end".split(' ')
    {
        says(&pack.section(id), &["SOC 2 CC6.", "A.5.18"]);
    }
    says(
        &pack.section("terms"),
        &[
            "Point",
            "Selector",
            "Hyperuser",
            "Super",
            "Dormant",
            "@N",
            "Backfilled",
        ],
    );
}

#[test]
fn a_sign_off_covers_only_what_it_can_be_shown_to_have_kept() {
    let home = Home::local();
    home.apply(
        "create users:a<User>; create users:b<User>; create users:c<User>; create users:d<User>",
    );
    home.apply(
        "grant read on erp:x to users:*; grant read on wiki to users:b; grant write on erp:y to users:d",
    );
    let sign_off = |counts: &str, subjects: &str| {
        let (sheet, head) = (
            "0".repeat(64),
            home.run(&["audit", "log", "--json"]).ok().lines().count(),
        );
        home.apply(&format!(
            "review erp+:** position {head} sheet sha256:{sheet} {counts} changed 0 added 0 for {subjects}"
        ));
    };
    // One of d's two rows was skipped, and the log does not say which.
    sign_off(
        "kept 4 revoked 0 skipped 1",
        "users:a, users:b, users:c, users:d",
    );
    home.apply("grant write on erp:x to users:c");
    let counts = |arguments| {
        let pack = Pack::of(&home, arguments);
        let rows = pack.rows("review-coverage").into_iter();
        Vec::from_iter(rows.map(|row| Vec::from_iter(row.split(',').take(3)).join(" ")))
    };
    assert_eq!(
        counts("--from @1"),
        ["users:d 2 0", "users:b 2 1", "users:c 2 1", "users:a 1 1"]
    );
    let pack = Pack::of(&home, "--from @1 --on erp+:**");
    says(
        &pack.cover(),
        &["2 of 4 holders at the end had access that no sign-off covers: users:d, users:c"],
    );
    says(
        &pack.section("reviews"),
        &["3 of 6 holdings", "Not reviewed", "write on erp:x"],
    );

    sign_off("kept 2 revoked 0 skipped 4", "users:d");
    assert_eq!(counts("--from @1 --on erp:y"), ["users:d 1 1"]);
}

#[test]
fn no_statement_that_may_bear_on_the_scope_is_hidden_or_cut() {
    let home = Home::local();
    home.apply(
        "create users:a<User>; create ops<Group>; alias old = prod; grant read on prod:db to ops",
    );
    let noise = String::from_iter((0..20).map(|n| format!("grant read on wiki:p{n} to users:a; ")));
    let actions = Vec::from_iter((100..200).map(|n| format!("act{n}"))).join(", ");
    home.apply(&format!(
        "begin; {noise} add users:a to ops; grant write on old:db to users:a; grant revoke 1
         grant manage-members on ops to users:a; grant {actions} on prod:db to users:a; commit"
    ));
    let last = format!("grant {actions} on prod:db to users:a");
    let maybe = [
        "add users:a to ops",
        "on old:db",
        "grant revoke 1",
        "manage-members on ops",
    ];
    let scoped = Pack::of(&home, "--from @2 --on prod+:**").section("changes");
    says(
        &scoped,
        &[&[&*last], &maybe[..], &["19 statements outside the scope"]].concat(),
    );
    let whole = Pack::of(&home, "--from @2").section("changes");
    says(&whole, &[&["wiki:p19"], &maybe[..], &[&*last]].concat());
}

#[test]
fn a_review_of_everything_covers_permissions_only_if_its_sheet_had_them() {
    let home = Home::local();
    home.apply(
        "create users:a<User>; grant read on erp to users:a; grant permission x:y to users:a",
    );
    for (kept, covered) in [(1, "1 of 2 holdings"), (2, "2 of 2 holdings")] {
        let sheet = "0".repeat(64);
        home.apply(&format!(
            "review ** position 2 sheet sha256:{sheet} kept {kept} revoked 0 skipped 0 changed 0 added 0 for users:a"
        ));
        says(&Pack::of(&home, "--from @1").section("reviews"), &[covered]);
    }
}

#[test]
fn an_alias_is_listed_and_is_not_counted_as_another_holder() {
    let home = Home::local();
    home.apply("create users:a<User>; grant read on erp to users:a with grant option; alias boss = users:a");
    let pack = Pack::of(&home, "--from @1 --on erp");
    says(
        &pack.cover(),
        &["1held access at the end", "1privileged", "0 of 1holders"],
    );
    assert_eq!(pack.keys("privileged"), ["boss", "hyperuser", "users:a"]);
    says(
        &pack.section("privileged"),
        &["read on erp, with grant option"],
    );
    says(&pack.section("end"), &["users:a (alias boss)"]);
}

#[test]
fn access_that_opens_after_the_period_is_a_finding_and_a_table() {
    let home = Home::local();
    home.apply(
        "create users:a<User>; create users:b<User>; create users:c<User>; create ops<Group>
         grant super on prod+:** to users:a from 2099-06-01; grant read on wiki to users:c from 2099-01-01
         grant write on prod:db to ops; add users:b to ops from 2099-02-01",
    );
    let pack = Pack::of(&home, "--from @1 --on prod+:**");
    assert_eq!(pack.keys("access-later"), ["users:b", "users:a"]);
    assert_eq!(pack.keys("access-at-end"), ["hyperuser"]);
    says(
        &pack.section("findings"),
        &["2 holders will gain access after the period"],
    );
    says(&pack.section("later"), &["2099-06-01", "super on prod+:**"]);
    assert_eq!(Pack::of(&home, "--from @1").rows("access-later").len(), 3);
}
