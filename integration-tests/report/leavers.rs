//! The ways in which a leaver could be reported clean and not be.

use super::{Pack, says};
use crate::support::Home;

const ALL_CLEAR: &str = "none kept access";
const STAFF: &str = r#"
begin at 2025-01-01
create users:bo<User>; create users:"Lee, Ann"<User>; create users:cy@example.com<User>
create users:"Di \"Dee\" Ng"<User>; create users:gone<User>; create users:ed<User>
create contractors:flo<User>; create roles:ops<Role>; create erp; create users:idle<User>
grant admin on erp+:** to users:bo; grant read on erp to users:"Lee, Ann"
grant read on erp to users:cy@example.com; grant read on erp to users:"Di \"Dee\" Ng"
grant read on erp to users:ed; grant read on erp to contractors:flo
commit
begin at 2025-01-15; delete users:gone; commit
begin at 2025-03-01; disable users:ed; commit
"#;

/// The pack from February on, after `more` events, for a roster.
fn pack(more: &str, roster: &str, options: &str) -> Pack {
    let home = Home::local();
    home.apply(&format!("{STAFF}{more}"));
    std::fs::write(home.path("left.csv"), roster).unwrap();
    Pack::of(
        &home,
        &format!("--from 2025-02-01 --leavers left.csv{options}"),
    )
}

#[test]
fn only_a_roster_that_is_wholly_matched_and_clean_gets_the_all_clear() {
    let clean = pack(
        "",
        "Name,Last day\ned,2025-03-01\nusers:ed,2025-03-01\ngone,2025-01-15\n",
        "",
    );
    says(&clean.cover(), &["2left", ALL_CLEAR]);
    assert!(!clean.stderr.contains("warning"), "{}", clean.stderr);
    says(
        &clean.section("leavers"),
        &[
            "deleted before the period",
            "was taken for a heading",
            "Also on line 2",
        ],
    );
    assert_eq!(clean.rows("leavers").len(), 2);
}

#[test]
fn a_name_is_read_as_import_reads_it() {
    let roster = "bo,2025-03-01\nLee, Ann,2025-03-01\n\"Di \"\"Dee\"\" Ng\",2025-03-01\n cy@example.com\u{200b};2025-03-01\nusers:Lee, Ann\t2025-03-01\nusers:\"Lee, Ann\",2025-03-01\n";
    let pack = pack("", roster, "");
    says(
        &pack.section("findings"),
        &["4 leavers kept access to the end", "users:bo"],
    );
    says(
        &pack.section("leavers"),
        &["users:bo listed as bo", "Holds at the end:admin on erp+:**"],
    );
    assert_eq!(
        pack.rows("roster")[0],
        "1,bo,2025-03-01T00:00:00Z,users:bo,true,,"
    );
    assert!(!pack.stderr.contains("warning") && !pack.html.contains(ALL_CLEAR));
}

#[test]
fn a_line_in_doubt_is_a_finding_and_a_warning() {
    let twin = "begin at 2025-03-02; create users:Ed<User>; grant read on erp to users:Ed; commit";
    for (more, first_line, saying) in [
        (
            "",
            "nobody,2025-03-01",
            "`nobody` matches nobody in the log",
        ),
        ("", "users:Bo,2025-03-01", "did you mean users:bo?"),
        ("", "bo@example.com,2025-03-01", "did you mean users:bo?"),
        ("", "flo,2025-03-01", "did you mean contractors:flo?"),
        (
            "",
            "roles:ops,2025-03-01",
            "means the group roles:ops, and not a person",
        ),
        ("", "erp,2025-03-01", "means erp, which is not a user"),
        ("", "bo,", "`bo,` has no date, and was skipped as a heading"),
        ("", "boo,last week", "was skipped as a heading"),
        (
            "create users:user<User>",
            "user,left",
            "was skipped as a heading",
        ),
        (twin, "", "users:Ed still holds access under a like name"),
    ] {
        let pack = pack(more, &format!("{first_line}\ned,2025-03-01\n"), "");
        says(&pack.stderr, &["warning: line ", saying]);
        says(
            &pack.section("findings"),
            &["a leaver may still have access", saying],
        );
        assert!(!pack.html.contains(ALL_CLEAR), "{first_line}");
    }
}

#[test]
fn a_date_after_the_period_is_not_passed_over_in_silence() {
    let pack = pack("", "ed,2025-03-01\nbo,2052-03-01\n", "");
    says(&pack.stderr, &["`bo` leaves after the period"]);
    says(
        &pack.cover(),
        &["1 date after the period", "1left", "not all of the roster"],
    );
    assert!(!pack.html.contains(ALL_CLEAR));
}

#[test]
fn a_name_is_followed_through_each_alias_that_it_had_since_the_leaving() {
    let aliases = "
        begin at 2025-03-02; alias users:robert = users:bo; alias hr = users; alias desk = users:bo; commit
        begin at 2025-03-10; alias desk = users:ed; commit
        begin at 2025-04-01; alias users:robert = users:ed; drop alias hr; commit";
    for (name, meant) in [
        ("robert", "\"users:bo; users:ed\""),
        ("hr:bo", "users:bo"),
        ("desk", "users:ed"),
    ] {
        let pack = pack(aliases, &format!("{name},2025-03-20"), "");
        assert_eq!(
            pack.rows("roster"),
            [format!("1,{name},2025-03-20T00:00:00Z,{meant},true,,")]
        );
        assert_eq!(pack.html.contains(ALL_CLEAR), name == "desk");
    }
}

#[test]
fn a_revoke_through_an_alias_is_a_step_of_the_point_behind_it() {
    let more = "begin at 2025-03-02; alias robert = users:bo; commit
        begin at 2025-03-05; revoke all from robert; drop alias robert; commit";
    let pack = pack(more, "ed,2025-03-01", "");
    says(
        &pack.rows("leavers").join("\n"),
        &["users:bo,2025-03-05T00:00:00Z,log,all revoked at position 6"],
    );
}

#[test]
fn a_revoke_that_changed_nothing_is_not_shown_as_a_removal() {
    let more = "begin at 2025-03-02; create temps:gus<User>; grant read on erp to temps:*; commit
        begin at 2025-03-05; revoke all from temps:gus if exists; commit
        begin at 2025-03-06; revoke all from users:idle if exists; commit";
    let pack = pack(more, "ed,2025-03-01", "");
    assert_eq!(pack.keys("leavers"), ["temps:gus", "users:ed"]);
    says(
        pack.rows("leavers")[0],
        &["revoke all that changed nothing at position 6"],
    );
    says(
        &pack.section("findings"),
        &["1 leaver kept access to the end of the period: temps:gus"],
    );
}

#[test]
fn access_that_came_back_or_went_late_is_a_finding() {
    let back = "begin at 2025-04-01; enable users:ed; commit\n";
    let and_gone = format!("{back}begin at 2025-05-01; disable users:ed; commit");
    for (more, saying) in [
        (
            back,
            "1 leaver got access again after leaving, and held it at the end: users:ed",
        ),
        (
            &and_gone,
            "1 leaver had access again for a time after leaving: users:ed",
        ),
    ] {
        let pack = pack(more, "ed,2025-03-01", "");
        says(&pack.cover(), &[saying, "1 had access again"]);
        assert!(!pack.html.contains(ALL_CLEAR));
    }
    let late = pack("", "ed,2025-02-20\nidle,2025-02-20", "");
    says(
        &late.section("findings"),
        &[
            "after leaving: users:ed",
            "9.0 days",
            "still active: users:idle",
        ],
    );
}

#[test]
fn a_scoped_pack_gives_no_all_clear_beyond_its_scope() {
    let pack = pack("", "bo,2025-03-01", " --on wiki");
    says(
        &pack.cover(),
        &[
            "still active: users:bo",
            "none holds access in this scope",
            "may still have some elsewhere",
        ],
    );
    assert!(!pack.html.contains(ALL_CLEAR));
}

#[test]
fn access_that_opens_later_denies_the_all_clear() {
    let pack = pack(
        "grant super on erp+:** to users:idle from 2099-01-01",
        "idle,2025-03-01",
        "",
    );
    says(
        &pack.section("findings"),
        &["1 leaver will gain access after the period", "users:idle"],
    );
    says(
        &pack.section("leavers"),
        &["Will hold:super on erp+:** from 2099-01-01"],
    );
    assert!(!pack.html.contains(ALL_CLEAR));
}

#[test]
fn a_leaver_s_name_that_lives_on_as_an_alias_still_has_access() {
    let more = "begin at 2025-04-01; delete users:ed; commit
        begin at 2025-05-01; alias users:ed = users:bo; commit";
    for roster in ["ed,2025-03-01", "gone,2025-01-15"] {
        let pack = pack(more, roster, "");
        says(
            &pack.section("findings"),
            &["1 leaver", "end", ": users:ed."],
        );
        says(
            &pack.section("leavers"),
            &["admin on erp+:**, as an alias of users:bo"],
        );
        assert!(!pack.html.contains(ALL_CLEAR));
    }
}
