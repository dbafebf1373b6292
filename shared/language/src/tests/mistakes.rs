use crate::parse;

fn rendered(text: &str) -> String {
    parse(text).unwrap_err().render("f", text)
}

#[test]
fn errors_name_the_place_and_what_was_expected() {
    for (text, error) in [
        (
            "create a\r\ngrnat read",
            "2:1: expected a statement such as `create`, `add` or `grant`, found `grnat`; did you mean `grant`?",
        ),
        (
            "# a\rgrant read on é ot b",
            "2:17: expected `to`, found `ot`; did you mean `to`?",
        ),
        (
            "grant read write on a to b",
            "1:12: expected `,` or `on`, found `write`",
        ),
        ("grant on a to b", "1:7: expected an action, found `on`"),
        (
            "grant read on a to",
            "1:19: expected a selector, found the end of the statement",
        ),
        (
            "grant permision a to b",
            "1:7: expected `permission`, found `permision`; did you mean `permission`?",
        ),
        (
            "grant read on a to b untill 2030-01-01",
            "1:22: expected `from`, `until`, `for`, `with grant option`, `extra`, `unless dormant`, `when` or the end of the statement, found `untill`; did you mean `until`?",
        ),
        (
            "grant read on a to b for 1h until 2030-01-01",
            "1:29: a grant has one end: give `until` or `for`, once",
        ),
        (
            "grant read on a to b for 3M",
            "1:26: expected a duration such as `45s`, `90m`, `8h`, `30d` or `2w`, found `3M`",
        ),
        (
            "begin at 2030-02-30",
            "1:10: expected a real date, or a time with its zone, such as 2026-03-01 or 2026-03-01T09:00:00Z, found `2030-02-30`",
        ),
        (
            "grant perm +rwx on a to b",
            "1:12: expected a mask: `+` or `&`, then `csd-rwx` with capitals for what is on, found `+rwx`",
        ),
        (
            "grant &csd-Rwx on a to b",
            "1:7: a mask goes after `grant perm`, as in `grant perm +csd-Rwx on …`",
        ),
        (
            "grant permission a::b to c",
            "1:20: a permission may not have an empty component or value",
        ),
        (
            "share a with b extra {\"a\": 1,\n \"a\": 2}",
            "2:4: in these claims: the key \"a\" appears twice",
        ),
        ("create a:..:b", "1:10: a segment may not be `..`"),
        (
            "create a<User",
            "1:9: expected a kind such as `<User>` or `<UserBase<OAuth>>`, found `<User`",
        ),
        (
            "create a:\"b\ncreate c\"",
            "1:10: this quote is never closed",
        ),
        (
            "remove a from b if missing",
            "1:20: expected `exists`, found `missing`",
        ),
        (
            "revoke 3",
            "1:8: to end a grant by its number, write `grant revoke N`",
        ),
        (
            "create a\nbegin\ncreate b",
            "2:1: this block is never closed; end it with `commit`",
        ),
        (
            "begin\ncreate a\nselect a\ncommit",
            "3:1: only changes may stand in a block; end the one from line 1 with `commit` first",
        ),
        ("begin; commit", "1:1: this block has no changes"),
        (
            "create a\nexpect refused",
            "2:1: `expect refused` ends a block, but no `begin` is open",
        ),
        (
            "acl set a \"/b\" specified \"--x\" zoen z",
            "1:32: expected `zone_category`, `zone`, `dec` or the end of the statement, found `zoen`; did you mean `zone`?",
        ),
    ] {
        assert_eq!(parse(text).unwrap_err().to_string(), error);
    }
}

#[test]
fn slips_are_accepted_with_a_warning() {
    for (text, warning) in [
        (
            "grant perm +CSR-RWX on a to b",
            "1:15: read `+CSR-RWX` as `+CSD-RWX`",
        ),
        (
            "add a to team#2",
            "1:14: `#` starts a comment here; a name that holds it goes in double quotes",
        ),
        (
            "acl set a \"/\" specified \"--wx\"",
            "1:25: read `--wx` as `-wx`",
        ),
    ] {
        let warnings: Vec<String> = parse(text)
            .unwrap()
            .warnings
            .iter()
            .map(ToString::to_string)
            .collect();
        assert_eq!(warnings, [warning]);
    }
}

#[test]
fn a_name_one_slip_from_a_built_in_one_gets_one_hint() {
    let action = |place, word, meant| {
        format!("{place}: `{word}` is not a built-in action; did you mean `{meant}`?")
    };
    let kind = |place, word, meant| {
        format!("{place}: `{word}` is not a built-in kind; did you mean `{meant}`?")
    };
    for (text, hint) in [
        (
            "grant raed on a to b; revoke raed on a from b",
            action("1:7", "raed", "read"),
        ),
        ("deny read, Writ on a to b", action("1:12", "Writ", "write")),
        (
            "grant all except delte on a to b",
            action("1:18", "delte", "delete"),
        ),
        ("grant supper on a to b", action("1:7", "supper", "super")),
        (
            "grant manage_members on a to b",
            action("1:7", "manage_members", "manage-members"),
        ),
        ("expect deny a raed b", action("1:15", "raed", "read")),
        ("create a<Usr>; create b<Usr>", kind("1:10", "Usr", "User")),
        ("create a<group<Ldap>>", kind("1:10", "group", "Group")),
        (
            r#"deny read on a to "<b>":*<user>"#,
            kind("1:19", "user", "User"),
        ),
    ] {
        let warnings = parse(text).unwrap().warnings;
        let warnings = Vec::from_iter(warnings.iter().map(ToString::to_string));
        assert_eq!(warnings, [hint]);
    }
    let meant = r#"grant READ, call, reject, "head", impersonate on a:"<Usr>" to *<User<OAuth>>
        create a<UserBase>; create b<Role>"#;
    assert_eq!(parse(meant).unwrap().warnings, []);
}

#[test]
fn the_line_is_shown_cut_and_harmless() {
    assert_eq!(
        rendered("create a\n\tadd b too c # \x1b[2J"),
        "f:2:8: expected `,`, `to` or `as`, found `too`; did you mean `to`?\n   add b too c # \\u{1b}[2J\n         ^"
    );
    let long = rendered(&format!("add {}b c {}", "a, ".repeat(999), "z".repeat(999)));
    let lines: Vec<&str> = long.lines().collect();
    assert_eq!(lines[1].chars().count(), 124);
    assert_eq!(lines[1].chars().nth(lines[2].len() - 1), Some('c'));
}

#[test]
fn secrets_are_not_echoed() {
    for text in [
        "password set a = hunter2",
        "password set a=hunter2",
        "password set a hunter2",
        "password a hunter2",
        "password set a = \"hunter2",
        "password set a = \"x\" hunter2",
        "pasword set a = \"hunter2\"",
        "password set a:: = \"hunter2\"",
        "set a \"hunter2\"",
        "sett a email = 'hunter2'",
        "crate a; set a email = \"hunter2\"",
        "set a email = \"hunter2\"; crate a",
    ] {
        assert!(!rendered(text).contains("hunter2"), "{}", rendered(text));
    }
}
