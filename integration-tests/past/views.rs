//! What the audit's commands print where a name, a power or a time makes access easy to miss.

use crate::support::Home;

/// A home with one event for each line, from @2.
fn after(events: &str) -> Home {
    let home = Home::local();
    events.lines().for_each(|event| _ = home.apply(event));
    home
}

/// The output, with each run of spaces and tabs as one space.
fn said(home: &Home, command: &str) -> String {
    squeezed(home.run(&Vec::from_iter(command.split(' '))).ok())
}

fn squeezed(text: String) -> String {
    let line = |line: &str| Vec::from_iter(line.split_whitespace()).join(" ") + "\n";
    text.lines().map(line).collect()
}

fn dry_run(home: &Home, statement: &str) -> String {
    squeezed(home.run(&["apply", "--dry-run", "-e", statement]).ok())
}

fn positions(home: &Home, filter: &str) -> Vec<String> {
    let rows = said(home, &format!("audit log --format csv {filter}"));
    let position = |row: &str| row.split(',').next().unwrap().to_owned();
    rows.lines().skip(1).map(position).collect()
}

#[test]
fn an_alias_that_opens_a_resource_shows_under_the_name_that_is_asked() {
    let home = after(
        "create users:m<User>; create users:o<User>; grant read on scratch+:** to users:m; grant read on prod+:** to users:o
         alias prod:db = scratch:x",
    );
    assert_eq!(
        said(&home, "audit diff --from @2 --on prod+:**"),
        "CHANGE SUBJECT HOLDS ON\ngained users:m read prod:db+:**\nlost users:o read prod:db+:**\n"
    );
    assert_eq!(
        said(&home, "what users:m"),
        "read prod:db+:** grant 1 by hyperuser @2, by the alias prod:db = scratch:x\nread scratch+:** grant 1 by hyperuser @2\n"
    );
    assert_eq!(
        said(&home, "what users:o"),
        "read prod+:** grant 2 by hyperuser @2; except read on prod:db+:** (an alias)\n"
    );
    assert_eq!(positions(&home, "--subject users:m"), ["2", "3"]);
}

#[test]
fn a_new_alias_keeps_the_exceptions_of_those_far_from_it() {
    let home = after(
        "create u:c<User>; grant read on ** to u:c; deny read on d:b to u:c; alias x = d
         alias d:b:a = d",
    );
    let held = said(&home, "what u:c --from @2 --json");
    let on_everything = Vec::from_iter(held.lines().filter(|row| row.contains(r#""on":"**""#)));
    assert_eq!(on_everything.len(), 2, "{held}");
    assert!(
        on_everything.iter().all(|row| row.contains("x+:**")),
        "{held}"
    );
}

#[test]
fn a_log_with_nothing_for_a_name_says_so() {
    let home = after("create users:ben<User>");
    let notes = |name| home.run(&["audit", "log", "--subject", name]).stderr;
    assert!(notes("ben").contains("no event passes the filters"));
    assert_eq!(notes("users:ben"), "");
}

#[test]
fn pointing_a_login_at_an_administrator_shows_as_its_gain() {
    let home = after(
        "create users:ann<User>; create users:root<User>; grant admin on erp to users:root; alias emp:ann = users:ann
         alias emp:ann = users:root",
    );
    assert_eq!(
        said(&home, "audit diff --from @2"),
        "CHANGE SUBJECT HOLDS ON ALIAS OF\ngained emp:ann admin erp users:root\n"
    );
    assert!(said(&home, "who admin erp --from @2").contains("emp:ann"));
    home.run(&["audit", "review", "sheet.csv"]).ok();
    let sheet = std::fs::read_to_string(home.path("sheet.csv")).unwrap();
    assert!(
        sheet
            .lines()
            .any(|row| row.starts_with(",,users:root,admin,erp") && row.ends_with(",emp:ann")),
        "{sheet}"
    );
}

#[test]
fn a_dry_run_shows_super_the_grant_option_and_what_comes_later() {
    let home = after(
        "create users:m<User>; grant all on prod to users:m; grant read on wiki to users:m until 2090-01-01",
    );
    for (statement, rows) in [
        (
            "grant super on prod to users:m",
            "\ngained users:m super prod\n",
        ),
        (
            "grant read on prod to users:m with grant option",
            " GRANT OPTION\ngained users:m grant option for read prod only\n",
        ),
        (
            "grant sign on wiki to users:m from 2099-01-01",
            " FROM\ngained users:m sign wiki 2099-01-01T00:00:00Z\n",
        ),
        (
            "grant read on wiki to users:m",
            " FROM\ngained users:m read wiki 2090-01-01T00:00:00Z\n",
        ),
        (
            "deny read on prod to users:m from 2080-01-01",
            " FROM\nlost users:m read prod 2080-01-01T00:00:00Z\n",
        ),
    ] {
        assert_eq!(
            dry_run(&home, statement),
            format!("CHANGE SUBJECT HOLDS ON{rows}")
        );
    }
}

#[test]
fn registering_a_point_of_a_kind_shows_as_a_gain_on_it() {
    let home = after(
        "create users:m<User>; grant read on docs:**<File> to users:m\ncreate docs:pay<File>\ncreate docs:dir",
    );
    assert_eq!(
        said(&home, "audit diff --from @2"),
        "CHANGE SUBJECT HOLDS ON\ngained users:m read docs:pay\n"
    );
    assert_eq!(positions(&home, "--subject users:m"), ["2", "3"]);
}

#[test]
fn the_log_of_a_subject_or_a_resource_has_what_changed_its_access_and_no_more() {
    let home = after(
        "create users:ann<User>; create users:bo<User>; create team<Group>; create dept<Group>; create app<App>; create prod
         add users:ann to team
         grant read on prod:db to dept
         add team to dept
         option backdoor grantlog:audit to users:ann
         acl set app \"/logs\" specified \"r--\" dec users:ann
         chown users:bo prod
         grant read on wiki to users:bo
         grant write on prod:db to dept from 2099-01-01",
    );
    assert_eq!(
        positions(&home, "--subject users:ann"),
        ["2", "3", "5", "6", "7", "10"]
    );
    assert_eq!(
        positions(&home, "--resource prod:db"),
        ["4", "5", "8", "10"]
    );
    assert_eq!(positions(&home, "--resource app:/logs/today"), ["2", "7"]);
}

#[test]
fn why_names_each_event_that_made_the_membership() {
    let home = after(
        "create users:ann<User>; create team<Group>; create dept<Group>; grant read on d to dept
         add users:ann to team
         add team to dept
         add users:ann to team",
    );
    assert!(
        said(&home, "explain users:ann read d").contains("(through dept), joined at @3 and @4\n")
    );
    assert!(
        said(&home, "what users:ann --at @5")
            .contains("as a member of dept, joined at @3 and @4\n")
    );
}

#[test]
fn an_acl_shows_the_callers_that_are_not_registered() {
    let home = after("create app<App>\nacl set app \"/\" specified \"r--\" dec other:app");
    assert_eq!(
        said(&home, "audit diff --from @2"),
        "CHANGE SUBJECT HOLDS ON\ngained other:app read app:/+**\n"
    );
    home.apply("acl set app \"/in\" specified \"-w-\" zone_category other-zone");
    assert!(
        said(&home, "audit diff --from @3")
            .contains("gained \"any unregistered name\" write app:/in+/**\n")
    );
}

#[test]
fn patterns_that_meet_in_too_many_ways_are_listed_as_at_most() {
    let home = after(
        "create users:a<User>; create users:b<User>; grant read on x:**:a:**:b:**:c:**:d:** to users:a with grant option
         begin as users:a; grant read on x:**:e:**:f:**:g:**:h:** to users:b; commit",
    );
    assert!(home.allows("users:b read x:0:a:e:b:f:c:g:d:h:0"));
    for view in [
        "what users:b",
        "what users:b --from @1",
        "who all x+:**",
        "audit diff --from @2",
    ] {
        assert!(said(&home, view).contains("at most"), "{view}");
    }
    assert_eq!(
        positions(&home, "--resource x:0:a:e:b:f:c:g:d:h:0"),
        ["2", "3"]
    );
    home.run(&["audit", "review", "sheet.csv"]).ok();
    home.run(&["audit", "report", "--from", "@1", "-o", "pack.html"])
        .ok();
}
