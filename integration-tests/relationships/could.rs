//! Who could give themselves a relation.

use super::run;
use crate::report::{Pack, says};
use crate::support::Home;

/// Ann views `acme:doc:q3`. Each of the others but Zed has one way to.
fn tenant() -> Home {
    let home = Home::local();
    let users = "ann app bo cy di ed fay gil hal zed".split(' ');
    home.apply(&String::from_iter(
        users.map(|name| format!("create users:{name}<User>\n")),
    ));
    home.apply(
        "create acme owner users:hal; create acme:doc; create acme:folder; create teams:eng<Group>
        schema on acme binding user to users, team to teams {
          type user
          type team relations define member: [user]
          type folder relations
            define owner: [user]
            define viewer: [user, team#member]
            define relate-viewer: owner
          type doc relations
            define parent: [folder]
            define banned: [user]
            define note: [user]
            define viewer: viewer from parent but not banned
        }
        add acme:folder:plans as parent of acme:doc:q3
        add users:ann, users:di, member of teams:eng as viewer of acme:folder:plans
        add users:bo as owner of acme:folder:plans
        add users:zed as owner of acme:folder:other
        add users:di as banned of acme:doc:q3
        grant relate on acme:folder:* to users:app
        grant manage-members on teams:eng to users:cy
        grant relate-banned on acme:doc:* to users:di
        grant relate-parent on acme:doc:q3 to users:ed
        grant relate-owner on acme:folder:plans to users:fay
        grant impersonate on users:bo to users:gil
        grant relate-note on acme:doc:* to users:zed
        grant all on acme:folder:plans to users:zed",
    );
    home
}

#[test]
fn each_way_to_a_relation_is_named() {
    let listed = run(&tenant(), "who viewer acme:doc:q3 --could --kind User").ok();
    let rows = listed
        .lines()
        .skip(1)
        .map(|row| Vec::from_iter(row.split_whitespace()).join(" "));
    let add = "add themselves as viewer of acme:folder:plans";
    let as_owner = "(relate, by users:bo as owner of acme:folder:plans @3)";
    assert_eq!(
        Vec::from_iter(rows),
        [
            "users:ann already holds it",
            &format!("users:app {add} (relate, by grant 1 @3)"),
            &format!("users:bo {add} {as_owner}"),
            "users:cy add themselves to teams:eng (manage-members, by grant 2 @3)",
            "users:di lift a ban by removing a subject as banned of acme:doc:q3 (relate, by grant 3 @3)",
            "users:ed give acme:doc:q3 another parent (relate, by grant 4 @3)",
            &format!(
                "users:fay add themselves as owner of acme:folder:plans (relate, by grant 5 @3); then {add} (relate)"
            ),
            &format!(
                "users:gil act as users:bo (impersonate, by grant 6 @3); then {add} {as_owner}"
            ),
            "users:hal replace the schema of acme (schema, by owning acme)",
        ]
    );
}

#[test]
fn a_way_lasts_only_while_the_folder_is_above_the_document() {
    let home = tenant();
    home.apply("remove acme:folder:plans as parent of acme:doc:q3");
    home.apply("add acme:folder:other as parent of acme:doc:q3");
    let lists = |name, options| {
        let listed = run(&home, &format!("who viewer acme:doc:q3 --could {options}")).ok();
        listed.lines().any(|row| row.starts_with(name))
    };
    for (options, expected) in [
        ("--at @3", [true, false]),
        ("--at @4", [false, false]),
        ("--at @5", [false, true]),
        ("--from @1", [true, true]),
    ] {
        assert_eq!(
            ["users:bo", "users:zed"].map(|name| lists(name, options)),
            expected,
            "{options}"
        );
    }
}

#[test]
fn the_pack_counts_them_and_whoever_may_relate_as_privileged() {
    let pack = Pack::of(&tenant(), "--from @1 --on acme:doc:q3");
    says(
        &pack.cover(),
        &[
            "had privileged access: users:di, users:ed, users:zed.",
            "could have given themselves access: users:app, users:bo, users:cy,",
        ],
    );
}
