//! Access reviews, from the sheet that goes out to the event that comes back.

use grantlog_ledger::Hash;
use serde_json::{Value, json};

use crate::support::Home;

/// Rae reviews `pay`. Lines 2 to 6 of its sheet are for `=1+1`, ann, bo, cy and rae.
fn company() -> Home {
    let home = Home::local();
    let key = home.run(&["key", "new", "rae.key"]).ok();
    home.apply(&format!(
        r#"create users:rae<User> key {key}
        create users:ann<User>; create users:bo<User>; create users:cy<User>; create "=1+1"<User>
        create teams:pay<Group> owner users:rae; create teams:temps<Group> owner users:rae
        add users:bo, teams:temps to teams:pay; add users:cy to teams:temps
        grant super on pay+:** to users:rae
        grant read on pay:** to users:ann
        grant write on pay:** to teams:pay
        grant read on pay:slips to "=1+1"
        grant permission grantlog:check,audit to users:rae"#
    ));
    home
}

/// A new sheet, in which each row has the first mark whose text it holds, or else `keep`.
fn marked(home: &Home, marks: &[(&str, &str)]) -> String {
    (home.run(&["audit", "review", "--on", "pay+:**", "--force", "blank.csv"])).ok();
    let blank = std::fs::read_to_string(home.path("blank.csv")).unwrap();
    let marks = [
        marks,
        &[("decision", ""), (",,users:rae,", "skip"), ("", "keep")],
    ]
    .concat();
    let mark = |line: &str| {
        marks
            .iter()
            .find(|(text, _)| line.contains(text))
            .unwrap()
            .1
    };
    (blank
        .split_inclusive('\n')
        .flat_map(|line| [mark(line), line]))
    .collect()
}

fn submit(home: &Home, sheet: impl AsRef<[u8]>, options: &[&str]) -> crate::support::Ran {
    std::fs::write(home.path("q3.csv"), sheet).unwrap();
    let words = ["--key", "rae.key", "audit", "review", "--submit", "q3.csv"];
    home.run(&[&words, options].concat())
}

fn json(printed: String) -> Value {
    serde_json::from_str(&printed).unwrap()
}

#[test]
fn a_marked_sheet_becomes_one_event_with_its_revokes() {
    let home = company();
    let sheet = marked(&home, &[("users:ann", "revoke"), ("users:cy", "revoke")]);
    assert!(
        sheet.contains(r#"keep,,"'""=1+1""",read,pay:slips"#),
        "{sheet}"
    );
    submit(&home, &sheet, &["--dry-run"]).ok();
    assert!(home.allows("users:ann read pay:slips"));

    submit(&home, &sheet, &["--reason", "Q3"]).ok();
    let event = json(
        home.run(&["--json", "audit", "log", "--change", "review"])
            .ok(),
    );
    assert_eq!(
        [&event["position"], &event["author"]],
        [&json!(3), &json!("users:rae")]
    );
    assert_eq!(
        event["changes"],
        json!([
            { "review": {
                "on": "pay+:**", "position": 2, "sheet": format!("sha256:{}", Hash::of(sheet.as_bytes())),
                "kept": 2, "revoked": 2, "skipped": 1, "changed": 0, "added": 0,
                "subjects": ["\"=1+1\"", "users:bo"],
            } },
            { "revoke_number": { "number": 2 } },
            { "remove": { "members": ["users:cy"], "group": "teams:temps" } },
        ])
    );
    assert!(!home.allows("users:ann read pay:slips") && !home.allows("users:cy write pay:slips"));
    assert!(home.allows("users:bo write pay:slips"));
    home.run(&["audit", "verify"]).ok();
}

#[test]
fn a_sheet_is_signed_off_once_and_never_for_nothing() {
    let home = company();
    let sheet = marked(&home, &[("users:ann", "revoke")]);
    submit(&home, &sheet, &[]).ok();
    submit(&home, &sheet, &[]).fails(1, "q3.csv: you signed off this sheet at @3");
    submit(&home, marked(&home, &[(",row-", "skip")]), &[])
        .fails(1, "q3.csv: no row is left to keep or revoke");
    let reviews = home.run(&["--json", "audit", "log", "--change", "review"]);
    assert_eq!(reviews.ok().lines().count(), 1);

    // Another reviewer may sign the same file.
    std::fs::write(home.path("q3.csv"), sheet).unwrap();
    home.run(&["audit", "review", "--submit", "q3.csv"]).ok();
}

#[test]
fn a_sheet_means_the_same_however_it_was_saved() {
    let home = company();
    let sheet = marked(&home, &[("users:ann", "revoke")]);
    let meaning = |bytes: &[u8]| {
        let mut found = json(submit(&home, bytes, &["--dry-run", "--json"]).ok());
        found["review"]["sheet"].take();
        found
    };
    let mut lines: Vec<&str> = sheet.trim_start_matches('\u{feff}').lines().collect();
    lines[1..].reverse();
    let reordered = lines.join("\n");
    let utf16 = sheet.replace(',', "\t");
    let expected = meaning(sheet.as_bytes());
    for saved in [
        format!(
            "Q3 review;;\n\n{}\n;;\nTotal;5\n",
            reordered.replace(',', ";")
        )
        .into_bytes(),
        reordered.to_uppercase().replace('\'', "").into_bytes(),
        utf16.encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ] {
        assert_eq!(meaning(&saved), expected);
    }
}

#[test]
fn a_sheet_that_is_unclear_is_refused_with_its_line() {
    let home = company();
    let sheet = marked(&home, &[]);
    let ann = sheet.lines().nth(2).unwrap();
    for (saved, cause) in [
        (
            sheet.replace(ann, &ann[4..]),
            "q3.csv:3: this row has no decision",
        ),
        (
            sheet.replace(ann, &format!("ok{}", &ann[4..])),
            r#"q3.csv:3: the decision "ok" is unknown"#,
        ),
        (
            sheet.replace(ann, ""),
            "the row for users:ann's read on pay:** is missing",
        ),
        (
            sheet.replace("users:ann", "users:bo"),
            "q3.csv:3: this row was users:ann's read",
        ),
        (
            sheet.replace(ann, &ann.replace("row-", "row-0")),
            "q3.csv:3: this is not one of the sheet's rows",
        ),
        (
            format!("{sheet}revoke{}", &ann[4..]),
            "q3.csv:7: line 3 has this row too",
        ),
        (marked(&company(), &[]), "the sheet is of the log"),
        (
            "name,role\nann,admin".to_owned(),
            "is not a sheet from `audit review`",
        ),
    ] {
        submit(&home, saved, &[]).fails(2, cause);
    }
    assert_eq!(
        home.run(&["--json", "audit", "log"]).ok().lines().count(),
        2
    );
}

#[test]
fn reviewers_cannot_sign_off_their_own_access() {
    let home = company();
    let sheet = marked(&home, &[(",,users:rae,", "keep")]);
    submit(&home, sheet, &[]).fails(1, "q3.csv:6: `users:rae` cannot sign off their own access");

    // The rule is the log's, so an event that is written by hand meets it too.
    home.apply("alias me = users:rae; add users:rae to teams:temps; grant impersonate on users:ann to users:rae");
    home.apply("grant permission grantlog:review to users:ann");
    let review = |agent: &str, position: u8, subject: &str| {
        let digest = Hash::of(b"");
        let text = format!(
            "begin as {agent}\nreview pay+:** position {position} sheet sha256:{digest} kept 1 revoked 0 skipped 0 changed 0 added 0 for {subject}\ncommit"
        );
        home.run(&["--key", "rae.key", "apply", "-e", &text])
    };
    for subject in ["users:rae", "me", "teams:pay"] {
        review("users:rae", 2, subject).fails(1, "`users:rae` cannot sign off");
    }
    review("users:ann", 2, "users:rae").fails(1, "`users:rae` cannot sign off");
    review("users:ann", 2, "users:ann").fails(1, "`users:ann` cannot sign off");
    review("users:ann", 99, "users:bo").fails(1, "99 is not one");
    review("users:ann", 2, "users:bo").ok();
    home.apply("revoke permission grantlog:review from users:ann");
    review("users:ann", 2, "users:bo").fails(1, "`users:ann` may not review `pay+:**`");
}

#[test]
fn rows_that_changed_in_the_meantime_are_flagged_and_not_signed_off() {
    let home = company();
    let sheet = marked(&home, &[("users:ann", "revoke")]);
    home.apply("remove users:bo from teams:pay; grant delete on pay:** to users:cy");
    home.apply("grant read on pay:** to users:ann for 30d");
    let ran = submit(&home, sheet, &["--json"])
        .fails(
            0,
            "q3.csv:4: users:bo's write on pay:** has changed or ended",
        )
        .fails(0, "users:cy's delete on pay:** is new");
    let found = json(ran.ok());
    assert_eq!(found["changed_lines"], json!([3, 4]));
    assert_eq!(found["review"]["added"], 1);
    assert_eq!(found["review"]["subjects"], json!(["\"=1+1\"", "users:cy"]));
    assert!(!home.allows("users:ann read pay:slips"));
}

#[test]
fn a_revoke_that_cannot_be_made_alone_is_explained_and_not_guessed_at() {
    let home = company();
    home.apply(
        "grant select on pay:** to users:*; create pay:ledger owner users:ann
         grant read on wiki:** to teams:pay; grant read on hr:** to users:bo; deny read on hr:** to teams:pay",
    );
    let revoking = |row, options| submit(&home, marked(&home, &[(row, "revoke")]), options);
    revoking("users:ann,select", &[])
        .fails(
            1,
            "users:bo's select on pay:** is not marked revoke, but would end too",
        )
        .fails(1, "revokes grant 6, which gives both");
    revoking("owning pay:ledger", &[]).fails(1, "no revoke can end; change that with `chown`");
    revoking("users:bo,write", &[])
        .fails(1, "would also take read on wiki:** from users:bo")
        .fails(1, "would also give read on hr:** to users:bo");
    assert!(home.allows("users:bo write pay:slips"));

    home.apply("chown hyperuser teams:temps");
    revoking("users:cy,write", &["--beyond-scope"]).fails(
        1,
        "`remove users:cy from teams:temps`: `users:rae` lacks `manage-members`",
    );
    revoking("users:bo,write", &["--beyond-scope"]).ok();
    assert!(!home.allows("users:bo write pay:slips"));
}

#[test]
fn a_review_of_everything_has_permissions_and_later_access_and_can_revoke_them() {
    let home = Home::local();
    home.apply(
        "create users:ann<User>; create users:bo<User>; create ops<Group>; grant write on prod to ops
         grant permission grantlog:audit to users:ann; grant super on prod to users:ann from 2099-01-01
         add users:bo to ops from 2098-01-01",
    );
    home.run(&["audit", "review", "all.csv"]).ok();
    let blank = std::fs::read_to_string(home.path("all.csv")).unwrap();
    for row in [
        ",,users:ann,permission,grantlog:audit,",
        ",,users:ann,super,prod,",
        ",,users:bo,write,prod,",
    ] {
        assert!(blank.contains(row), "{blank}");
    }
    std::fs::write(home.path("all.csv"), blank.replace("\n,,", "\nrevoke,,")).unwrap();
    let done = home.run(&["audit", "review", "--submit", "all.csv"]).ok();
    assert!(done.contains("0 kept, 3 revoked"), "{done}");
    home.run(&["audit", "review", "again.csv"])
        .fails(2, "nothing to review");
}

#[test]
fn a_sheet_that_release_1_wrote_is_still_taken() {
    let home = company();
    home.apply("grant read on pay:x to users:ann from 2099-01-01; alias pay:old = pay:slips");
    // Release 1 had neither of these kinds of row, nor exceptions for aliases.
    let sheet = marked(&home, &[]).replace(",v2_", ",v1_");
    let rows = sheet
        .split_inclusive('\n')
        .filter(|row| !row.contains("2099") && !row.contains("pay:old = "));
    let done = submit(&home, rows.collect::<String>(), &[]).ok();
    assert!(
        done.contains("4 kept") && done.contains("0 changed since, 2 added since"),
        "{done}"
    );
}
