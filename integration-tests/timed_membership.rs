//! Each view shows a membership's window, and the upgrade that allowed it.

use serde_json::{Value, json};

use crate::support::Home;

/// Ann was on call for one day, Bo is until 2999, and Cy will be from then.
pub(crate) const ROTA: &str = "begin at 2025-01-01
create users:ann<User>; create users:bo<User>; create users:cy<User>
create teams:oncall<Group>; grant read on pager to teams:oncall
add users:ann to teams:oncall from 2025-02-01 for 1d
add users:bo to teams:oncall until 2999-01-01
add users:cy to teams:oncall from 2999-01-01
commit";
const END: &str = "2999-01-01T00:00:00Z";

fn rota() -> Home {
    let home = Home::local();
    home.apply(ROTA);
    home
}

fn run(home: &Home, words: &str) -> String {
    home.run(&words.split(' ').collect::<Vec<_>>()).ok()
}

fn read(home: &Home, file: &str) -> String {
    std::fs::read_to_string(home.path(file)).unwrap()
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "no {part:?} in:\n{text}");
}

#[test]
fn what_shows_when_a_membership_ends() {
    let home = rota();
    assert_has(
        &run(&home, "what users:bo"),
        &format!("as a member of teams:oncall until {END}"),
    );
    assert_has(&run(&home, "what users:bo --format table"), END);
    assert_eq!(
        run(&home, "what users:bo --format csv"),
        format!(
            "holds,on,through,group,except,condition,member_until,joined,alias,approximate,opens\n\
             read,pager,grant 1 by hyperuser @2,teams:oncall,,,{END},'@2,,,\n"
        )
    );
}

#[test]
fn an_interval_cites_the_membership_that_opened_and_closed_it() {
    let home = rota();
    for question in ["who read pager", "what users:ann"] {
        let question = format!("{question} --from 2025-01-15");
        let table = run(&home, &question);
        let citation = "the window of a membership of teams:oncall, @2 hyperuser";
        assert_eq!(table.matches(citation).count(), 2, "{table}");

        let csv = run(&home, &format!("{question} --format csv"));
        assert_has(
            &csv,
            ",closed_backfilled,opened_membership_of,closed_membership_of,",
        );
        let ann = csv.lines().find(|line| line.starts_with("users:ann"));
        assert_has(ann.unwrap(), "2025-02-01T00:00:00Z,2025-02-02T00:00:00Z");
        assert!(
            ann.unwrap().ends_with(",teams:oncall,teams:oncall,,,,,"),
            "{csv}"
        );
    }
}

#[test]
fn a_review_shows_the_end_and_a_revoke_outlasts_an_extension() {
    let home = rota();
    run(&home, "audit review --on pager sheet.csv");
    let sheet = read(&home, "sheet.csv");
    assert_has(&sheet, ",condition,row,sheet,member_until,joined,");
    // Bo's membership ends then, and Cy's opens.
    assert_has(&sheet, &format!(",{END},'@2,,,,\r\n,,users:cy,"));
    assert_has(&sheet, &format!(",,'@2,,,{END},\r\n"));

    home.apply("add users:bo to teams:oncall until 3000-01-01");
    std::fs::write(
        home.path("sheet.csv"),
        (sheet.replace(",,users:bo,", "revoke,,users:bo,"))
            .replace(",,users:cy,", "keep,,users:cy,"),
    )
    .unwrap();
    run(&home, "audit review --submit sheet.csv");
    assert!(!home.allows("users:bo read pager"));
}

#[test]
fn the_evidence_pack_shows_windows() {
    let home = rota();
    let page = run(&home, "audit report --from 2025-01-15 --csv tables");
    assert_has(
        &page,
        &format!("as a member until <time datetime=\"{END}\">"),
    );
    assert_has(
        &read(&home, "tables/access-at-end.csv"),
        &format!("teams:oncall,,,{END},'@2,"),
    );
    assert_has(
        &read(&home, "tables/access-intervals.csv"),
        ",teams:oncall,teams:oncall,,,,,\n",
    );
}

#[test]
fn the_log_shows_windows() {
    let home = rota();
    let statement = "add users:ann to teams:oncall from 2025-02-01T00:00:00Z for 1d";
    assert_has(
        &run(&home, "audit log --change add --subject users:ann"),
        statement,
    );

    let records = run(&home, "audit log --format ocsf");
    let records = records.lines().map(|line| line.parse::<Value>().unwrap());
    let added: Vec<_> = records
        .filter(|record| record["activity_name"] == "Add User")
        .collect();
    assert_eq!(added[0]["message"], statement);
    let window = |record: &Value| {
        json!([
            record["user"]["name"],
            record["unmapped"]["member_from"],
            record["unmapped"]["member_until"]
        ])
    };
    assert_eq!(
        Value::from_iter(added.iter().map(window)),
        json!([
            ["users:ann", "2025-02-01T00:00:00Z", "2025-02-02T00:00:00Z"],
            ["users:bo", null, END],
            ["users:cy", END, null],
        ])
    );
}

#[test]
fn the_log_and_every_pack_show_an_upgrade() {
    let home = Home::empty();
    run(&home, "init --format 1");
    run(&home, "upgrade");
    let statement = "upgrade to format 2";
    for view in [
        "log --change upgrade",
        "log --format csv",
        "report --from @1",
        "report --from @1 --on pager",
    ] {
        assert_has(&run(&home, &format!("audit {view}")), statement);
    }
    let record: Value = run(&home, "audit log --from @2 --format ocsf")
        .parse()
        .unwrap();
    assert_eq!(
        json!([
            record["message"],
            record["activity_name"],
            record["entity"]["name"]
        ]),
        json!([statement, "Update", home.log()])
    );
}
