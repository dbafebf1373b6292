//! `who --could`, from the built binary.

use serde_json::{Value, json};

use crate::support::Home;

const PEOPLE: &str = "create users:ann<User>; create users:bob<User>; create users:max<User>
create roles:admin<Role>";

/// A log with those people at position 2, and then each line as one event.
fn home(events: &str) -> Home {
    let home = Home::local();
    let events = [PEOPLE].into_iter().chain(events.lines());
    let blocks = events.map(|event| match event.trim().starts_with("begin") {
        true => format!("{event}\ncommit\n"),
        false => format!("begin\n{event}\ncommit\n"),
    });
    home.apply(&blocks.collect::<String>());
    home
}

/// The rows of the table, with single spaces.
fn could(home: &Home, question: &str) -> Vec<String> {
    let words = format!("who {question} --could");
    let table = home.run(&words.split(' ').collect::<Vec<_>>()).ok();
    let rows = table.lines().skip(1);
    rows.map(|row| row.split_whitespace().collect::<Vec<_>>().join(" "))
        .filter(|row| !row.starts_with("hyperuser "))
        .collect()
}

/// `expected` has all of the rows but the hyperuser's.
#[track_caller]
fn check(events: &str, question: &str, expected: &[&str]) {
    assert_eq!(could(&home(events), question), expected);
}

#[test]
fn managing_members_at_any_depth_or_by_owning_the_group() {
    check(
        "grant admin on erp+:** to roles:admin; add users:ann to roles:admin
         grant manage-members on roles:admin to users:max
         create teams:it<Group> owner users:bob; add teams:it to roles:admin",
        "admin erp:pay",
        &[
            "users:ann already holds it",
            "users:bob add themselves to teams:it (manage-members, by owning teams:it)",
            "users:max add themselves to roles:admin (manage-members, by grant 2 @4)",
        ],
    );
}

#[test]
fn acting_as_another_in_a_chain() {
    check(
        "grant permission erp:pay to roles:admin; grant manage-members on roles:* to users:ann
         grant impersonate on users:ann to users:bob; grant manage-credentials on users:bob to users:max",
        "erp:pay:run",
        &[
            "users:ann add themselves to roles:admin (manage-members, by grant 2 @3)",
            "users:bob act as users:ann (impersonate, by grant 3 @4); \
             then add themselves to roles:admin (manage-members, by grant 2 @3)",
            "users:max enrol a key of their own for users:bob (manage-credentials, by grant 4 @4); \
             then act as users:ann (impersonate, by grant 3 @4); \
             then add themselves to roles:admin (manage-members, by grant 2 @3)",
        ],
    );
}

#[test]
fn a_chain_is_followed_to_any_length_and_shown_in_part() {
    let links = (1..=30).map(|n| {
        format!(
            "create bots:{n}; grant impersonate on bots:{} to bots:{n}\n",
            n - 1
        )
    });
    let links: String = links.collect();
    let home = home(&format!(
        "create bots:0; grant read on vault to bots:0\n{links}"
    ));
    let rows = could(&home, "read vault");
    assert_eq!(rows.len(), 31);
    let last = rows
        .iter()
        .find(|row| row.starts_with("bots:30 act as bots:29 "));
    assert!(
        last.unwrap()
            .ends_with("act as bots:10 (impersonate, by grant 12 @14); then more steps")
    );
}

#[test]
fn claiming_a_name_that_is_unused_or_can_be_freed() {
    let home = home(
        "create docs:plan; grant create on docs to users:ann; grant delete on docs:* to users:bob
         grant create on docs to users:max; grant delete on docs:plan to users:max",
    );
    assert_eq!(
        could(&home, "read docs:plan"),
        ["users:max delete docs:plan (delete, by grant 4 @4); \
          then create docs:plan, and so own it (create, by grant 3 @4)"]
    );
    assert_eq!(
        could(&home, "read docs:new:a"),
        [
            "users:ann create docs:new, and so own it (create, by grant 1 @3)",
            "users:max create docs:new, and so own it (create, by grant 3 @4)",
        ]
    );
    check(
        "create docs; grant super on docs to users:max",
        "read docs:new:a",
        &["users:max create docs:new, and so own it (create, by grant 1 @3)"],
    );
}

#[test]
fn claiming_a_name_that_a_pattern_or_an_option_rule_reaches() {
    let home = home(
        "grant write on projects:$(p)+:** to roles:${p}; grant read on vault to bots:*
         grant create on roles to users:max; grant create on bots to users:ann
         grant create, manage-credentials on bots+:** to users:bob
         option team deploy:$(p) to roles:${p}
         create roles:old<Role>; delete roles:old",
    );
    let creates = |source| {
        [format!(
            "users:max create roles:atlas, which {source} reaches, as a group and join it (create, by grant 3 @4)"
        )]
    };
    assert_eq!(
        could(&home, "write projects:atlas:a"),
        creates("grant 1 @3")
    );
    assert_eq!(could(&home, "deploy:atlas"), creates("option team"));
    // One name is taken, and the other is retired.
    assert!(could(&home, "write projects:admin").is_empty());
    assert!(could(&home, "write projects:old").is_empty());
    assert_eq!(
        could(&home, "read vault"),
        [
            "users:bob create a name like bots:*, which grant 2 @3 reaches, and act as it (create, by grant 5 @5)"
        ]
    );
}

#[test]
fn managing_aliases_and_reaching_through_one() {
    check(
        "grant read on files:7 to roles:admin; alias docs:plan = files:7
         grant manage-aliases on docs to users:ann; grant manage-members on roles:admin to users:max",
        "read docs:plan",
        &[
            "users:ann make docs:plan an alias of a name of their own (manage-aliases, by grant 2 @4)",
            "users:max add themselves to roles:admin (manage-members, by grant 3 @4)",
        ],
    );
}

#[test]
fn enabling_and_lifting_a_deny() {
    check(
        "grant read on vault to roles:admin; add users:ann, users:bob to roles:admin
         grant super on roles:admin to users:ann; grant super on roles:admin to users:max
         disable roles:admin",
        "read vault",
        &["users:ann enable roles:admin (enable, by grant 2 @4)"],
    );
    check(
        "create docs owner users:ann; create docs:pay; create temps<Group> owner users:max
         grant read on docs:** to users:*; add users:bob, users:max to temps
         deny read on docs:** to temps; deny read on docs:** to users:ann",
        "read docs:pay",
        &[
            "users:ann revoke deny 2 (control, by owning docs)",
            "users:max lift deny 2 by taking a member out of temps (manage-members, by owning temps)",
        ],
    );
}

#[test]
fn an_apps_own_acl() {
    check(
        "create apps:notes<App>; create apps:mail<App>",
        "write apps:notes:/drafts",
        &["apps:notes open it by the ACL of apps:notes (acl)"],
    );
}

#[test]
fn those_with_no_power_over_it_are_not_listed() {
    check(
        "create home:max owner users:max; create home:max:club<Group> owner users:max
         grant read on docs:** to roles:admin; add users:ann, users:bob to roles:admin
         deny read on docs:pay to users:bob; grant select, write, delete on docs:** to users:bob
         begin as users:max; grant all, impersonate, manage-members on ** to home:max:club; grant read on $(x):** to home:max:${x}
         begin as users:ann; grant read on docs:** to home:max:club
         create users:off<User>; grant manage-members on roles:admin to users:off; disable users:off
         grant manage-members on roles:*<Group> to users:bob; grant impersonate on users:*<Bot> to users:bob",
        "read docs:pay",
        &["users:ann already holds it"],
    );
}

#[test]
fn a_power_that_was_held_only_in_the_middle_of_a_period() {
    let home = Home::local();
    home.apply(&format!(
        "begin at 2020-01-01; {PEOPLE}; grant admin on erp+:** to roles:admin; commit
         begin at 2020-03-01; grant manage-members on roles:admin to users:max for 1d; commit
         begin at 2020-04-01; grant impersonate on users:ann to users:bob; commit
         begin at 2020-05-01; grant revoke 3; add users:ann to roles:admin; commit"
    ));
    let question = "all erp+:** --kind User --from 2020-02-01 --to 2020-06-01T00:00:00Z";
    let step = "add themselves to roles:admin (manage-members, by grant 2 @3)";
    assert_eq!(
        could(&home, question),
        [
            "users:ann 2020-05-01T00:00:00Z 2020-06-01T00:00:00Z already holds it".to_owned(),
            format!("users:max 2020-03-01T00:00:00Z 2020-03-02T00:00:00Z {step}"),
        ]
    );
    assert!(could(&home, "admin erp --at 2020-03-02").is_empty());

    let run = |format| {
        let words = format!("who admin erp --could --kind User --at @3 --format {format}");
        home.run(&words.split(' ').collect::<Vec<_>>())
    };
    assert_eq!(
        run("csv").ok().lines().collect::<Vec<_>>(),
        [
            "subject,holds,from,until,condition,steps",
            &format!("users:max,false,,,,\"{step}\"")
        ]
    );
    let ran = run("json");
    assert!(ran.stderr.contains("upper bound") && !ran.stderr.contains("version 1"));
    let steps = [
        json!({"deed": "add themselves to roles:admin", "power": "manage-members", "by": "grant 2 @3"}),
    ];
    assert_eq!(
        serde_json::from_str::<Value>(&ran.ok()).unwrap(),
        json!({"subject": "users:max", "holds": false, "steps": steps})
    );
}

#[test]
fn a_log_of_version_1_has_further_ways_and_says_so() {
    let events = format!("{PEOPLE}; create docs owner users:max; create docs:pay");
    let home = Home::empty();
    home.run(&["init", "--format", "1"]).ok();
    home.apply(&events);
    let ran = home.run(&["who", "read", "docs:pay", "--could"]);
    assert!(ran.stderr.contains("further ways"), "{}", ran.stderr);
    assert!(
        ran.ok()
            .contains("users:max  delete docs, and docs:pay with it")
    );
    home.run(&["upgrade"]).ok();
    assert!(could(&home, "read docs:pay").is_empty());
}
