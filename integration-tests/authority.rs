//! Ordinary signers, with their own keys, against the rules of authority.

use serde_json::{Value, json};

use crate::support::{Home, Ran};

#[test]
fn acting_as_someone_leaves_no_credential_behind() {
    let home = home_with_signer(
        "create users:ann<User>; grant impersonate on users:ann to users:m for 1h",
    );
    let key = home.run(&["key", "new", "second.key"]).ok();
    let token = format!("sha256:{}", "1".repeat(64));
    let enrolments = [
        format!("key add users:ann {key}"),
        format!("token add users:ann {token}"),
        "password set users:ann = \"a long enough password\"".to_owned(),
    ]
    .map(|statement| format!("begin as users:ann\n{statement}\ncommit"));
    for event in &enrolments {
        let refusal = refusal(&home, event);
        assert_eq!(
            [&refusal["code"], &refusal["subject"], &refusal["point"]],
            ["borrowed_authority", "users:m", "users:ann"]
        );
    }
    home.apply(
        "create helpdesk<Group> owner users:ann; grant manage-credentials on users:* to helpdesk",
    );
    let lent = format!(
        "begin as users:ann\nadd users:m to helpdesk\nkey add users:ann {key}\nremove users:m from helpdesk\ncommit"
    );
    assert_eq!(refusal(&home, &lent)["code"], "borrowed_authority");
    home.apply("add users:m to helpdesk");
    for event in &enrolments {
        signed(&home, event).ok();
    }
}

#[test]
fn a_refusal_names_only_the_points_that_its_agent_may_see() {
    let home = home_with_signer("create deals; create deals:buy-acme<Merger>");
    for statement in [
        "delete deals:*",
        "chown users:m deals:**",
        "delete **:*<Merger>",
    ] {
        let refusal = refusal(&home, statement);
        assert!(!refusal.to_string().contains("buy-acme"), "{refusal}");
        assert!(statement.ends_with(refusal["selector"].as_str().unwrap()));
    }
    home.apply("grant select on deals to users:m");
    assert_eq!(
        refusal(&home, "delete deals:*"),
        json!({
            "code": "lacks_action", "change": 0,
            "agent": "users:m", "action": "delete", "point": "deals:buy-acme",
            "message": "`users:m` lacks `delete` on `deals:buy-acme`",
        })
    );
}

#[test]
fn patterns_over_a_large_store_are_for_those_with_rights_there() {
    let points: String = (0..2000)
        .map(|number| format!("create r:{number}\n"))
        .collect();
    let home = home_with_signer(&points);
    let flood = "delete r:**:nope if exists\n".repeat(51);
    assert_eq!(refusal(&home, &flood)["code"], "too_much_work");
    home.apply("grant delete on r:** to users:m");
    signed(&home, &flood).ok();
}

#[test]
fn a_receipt_says_how_a_revoked_subject_still_has_access() {
    let home = home_with_signer(
        "create docs owner users:m; create users:bo<User>; create staff<Group>; add users:bo to staff
         grant read on docs:** to staff",
    );
    signed(&home, "grant read on docs:plan to users:bo").ok();
    let receipt: Value = signed(&home, "revoke read on docs:plan from users:bo")
        .ok()
        .parse()
        .unwrap();
    let message = "`users:bo` still has read on docs:plan, through grant 1 by hyperuser @2, as a member of staff, joined at @2";
    assert_eq!(receipt["warnings"], json!([message]));
    assert_eq!(
        receipt["warning_details"],
        json!([{
            "code": "still_has_access", "message": message,
            "subject": "users:bo", "selector": "docs:plan", "group": "staff", "grant": 1,
        }])
    );
}

#[test]
fn a_revoke_is_no_way_to_list_what_others_hold() {
    let home = home_with_signer(
        "create mine owner users:m; create users:bo<User> owner users:m
         grant read on merger to users:*; grant read on mine to users:*",
    );
    for statements in [
        "grant all on ** to users:bo; revoke all on ** from users:bo",
        "grant write on mine to users:bo; revoke all from users:bo",
    ] {
        let receipt = signed(&home, statements).ok();
        assert!(
            receipt.contains("still has read on mine") && !receipt.contains("merger"),
            "{receipt}"
        );
    }
}

#[test]
fn a_dry_run_gives_the_code_of_a_refusal() {
    let home = home_with_signer("create docs");
    let words = [
        "--json",
        "apply",
        "--dry-run",
        "-e",
        "begin as users:m; delete docs; commit",
    ];
    let printed: Value = home
        .run(&words)
        .fails(1, "would be refused")
        .stdout
        .parse()
        .unwrap();
    assert_eq!(printed["refusal"]["code"], "lacks_action");
}

fn home_with_signer(statements: &str) -> Home {
    let home = Home::local();
    let key = home.run(&["key", "new", "m.key"]).ok();
    home.apply(&format!("create users:m<User> key {key}\n{statements}"));
    home
}

fn signed(home: &Home, statements: &str) -> Ran {
    home.run(&["--key", "m.key", "--json", "apply", "-e", statements])
}

fn refusal(home: &Home, statements: &str) -> Value {
    let mut receipt: Value = signed(home, statements)
        .fails(1, "")
        .stdout
        .parse()
        .unwrap();
    receipt["refusal"].take()
}
