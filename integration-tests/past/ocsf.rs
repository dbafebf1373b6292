//! OCSF records: their classes, and the access that they tell of.

use serde_json::{Value, json};

use crate::support::Home;

const POLICY: &str = "
create users:ann<User>; create users:bo<User>; create users:cy<User>; create apps:web<App>
create staff<Group>; create admins<Role>; create docs:plan<Doc>
alias everyone = staff; alias boss = users:ann
grant read on docs:** to staff; grant super on prod+:** to admins
deny write on docs:** to users:cy; grant permission mail:send to users:cy";

fn office() -> Home {
    let home = Home::local();
    home.apply(POLICY);
    home
}

/// The records of the last event.
pub(crate) fn last(home: &Home, options: &[&str]) -> Vec<Value> {
    let printed = home.run(&[&["audit", "log", "--format", "ocsf"], options].concat());
    let mut records = Vec::from_iter(
        printed
            .ok()
            .lines()
            .map(|line| line.parse::<Value>().unwrap()),
    );
    let position = records.last().unwrap()["metadata"]["sequence"].clone();
    records.retain(|record| record["metadata"]["sequence"] == position);
    records
}

/// As in `300603 user=users:ann group=staff`.
pub(crate) fn gist(record: &Value) -> String {
    let names = ["user", "group", "subgroup", "entity"]
        .into_iter()
        .filter_map(|attribute| {
            Some(format!(
                " {attribute}={}",
                record[attribute]["name"].as_str()?
            ))
        });
    format!("{}{}", record["type_uid"], names.collect::<String>())
}

#[test]
fn each_change_has_the_standard_s_class_and_activity() {
    let home = office();
    let cases: &[(&str, &[&str])] = &[
        ("create users:di<User>", &["300101 user=users:di"]),
        (
            "create users:di:team<Group>",
            &["300606 group=users:di:team"],
        ),
        ("create users:di:notes", &["300401 entity=users:di:notes"]),
        ("grant write on docs:** to boss", &["300501 user=users:ann"]),
        (
            "grant write on docs:** to everyone",
            &["300601 group=staff"],
        ),
        ("grant permission mail to admins", &["300601 group=admins"]),
        ("grant read on wiki to *<Role>", &["300601 group=*<Role>"]),
        ("deny read on hr to staff", &["300602 group=staff"]),
        (
            "revoke write on docs:** from staff",
            &["300602 group=staff"],
        ),
        (
            "add boss, admins to everyone",
            &[
                "300603 user=users:ann group=staff",
                "300607 group=staff subgroup=admins",
            ],
        ),
        (
            "remove admins, boss from staff",
            &[
                "300608 group=staff subgroup=admins",
                "300604 user=users:ann group=staff",
            ],
        ),
        ("grant revoke 1", &["300602 group=staff"]),
        ("grant revoke 3", &["300501 user=users:cy"]),
        ("grant revoke 4", &["300502 user=users:cy"]),
        ("revoke all from admins", &["300602 group=admins"]),
        ("disable everyone", &["300409 entity=staff"]),
        ("enable staff", &["300408 entity=staff"]),
        ("disable boss", &["300105 user=users:ann"]),
        ("drop alias boss", &["300404 entity=boss"]),
        (
            "delete users:di",
            &[
                "300106 user=users:di",
                "300404 entity=users:di:notes",
                "300605 group=users:di:team",
            ],
        ),
        ("delete everyone", &["300605 group=staff"]),
        ("delete apps:web", &["300106 user=apps:web"]),
    ];
    let statements = Vec::from_iter(cases.iter().map(|(statement, _)| *statement));
    home.apply(&statements.join("\n"));
    let records = last(&home, &[]);
    let expected = cases.iter().flat_map(|(_, gists)| gists.iter().copied());
    assert_eq!(
        Vec::from_iter(records.iter().map(gist)),
        Vec::from_iter(expected)
    );
    assert!(records.iter().all(|record| record["status_id"] == 1));
    let revoked = (records.iter()).find(|record| record["message"] == "grant revoke 1");
    let told = revoked.map(|record| json!([record["privileges"], record["resource"]]));
    assert_eq!(told, Some(json!([["read"], { "name": "docs:**" }])));

    let words = ["password", "set", "users:bo", "--password-stdin"];
    home.run_with_input(&words, "a long password").ok();
    assert_eq!(gist(&last(&home, &[])[0]), "300103 user=users:bo");
    home.apply("password erase users:bo");
    assert_eq!(gist(&last(&home, &[])[0]), "300104 user=users:bo");
}

#[test]
fn a_refused_event_is_classed_by_what_it_tried() {
    let home = office();
    let tried = "create crew<Group>; add admins to crew; delete boss; remove users:bo from staff";
    home.run(&["apply", "-e", tried]).fails(1, "refused");
    let records = last(&home, &[]);
    assert_eq!(
        Vec::from_iter(records.iter().map(gist)),
        [
            "300606 group=crew",
            "300607 group=crew subgroup=admins",
            "300106 user=users:ann",
            "300604 user=users:bo group=staff",
        ]
    );
    assert!(records.iter().all(|record| record["status_id"] == 2));
}

#[test]
fn a_record_tells_what_was_gained_and_rates_privilege_higher() {
    let home = office();
    let cases = [
        ("add users:ann to staff", 1, 1),
        ("add users:ann to staff", 99, 1),
        ("add users:bo to admins", 1, 3),
        ("remove users:bo from admins", 1, 1),
        ("grant read on docs:** to users:ann", 1, 1),
        ("grant read on docs:** to users:ann with grant option", 1, 3),
        ("grant admin on wiki to users:bo", 1, 3),
        ("grant deploy on wiki to users:bo", 1, 1),
        ("grant permission grantlog:audit to users:bo", 1, 3),
        ("chown users:bo docs:plan", 1, 3),
        ("grant super on hr to users:cy from 2999-01-01", 1, 3),
        ("grant read on hr to users:cy from 2999-01-01", 1, 1),
        ("add users:cy to admins from 2999-01-01", 1, 3),
    ];
    home.apply(&cases.map(|(statement, ..)| statement).join("\n"));
    let records = last(&home, &[]);
    assert_eq!(records.len(), cases.len());
    for (record, (statement, status, severity)) in records.iter().zip(cases) {
        let rating = json!([record["status_id"], record["severity_id"]]);
        assert_eq!(rating, json!([status, severity]), "{statement}: {record}");
    }
    let access = |index: usize| &records[index]["unmapped"]["access"];
    let row =
        json!({ "subject": "users:ann", "gained": true, "actions": ["read"], "on": "docs:**" });
    assert!(
        access(0)["rows"].as_array().unwrap().contains(&row),
        "{}",
        access(0)
    );
    assert_eq!(access(3)["lost"], access(2)["gained"]);
    assert_eq!(access(4)["gained"], 0);
    let later = &records[12]["unmapped"]["later_access"];
    assert_eq!(access(12)["gained"], 0);
    assert_eq!(later["opens"], "2999-01-01T00:00:00Z");
    assert_eq!(later["rows"][0]["subject"], "users:cy");

    let renamed = last(&home, &["--privileged", "deploy"]);
    let severities = json!([renamed[6]["severity_id"], renamed[7]["severity_id"]]);
    assert_eq!(severities, json!([1, 3]));

    home.apply("add users:ann, users:bo to staff");
    let statuses = last(&home, &[])
        .into_iter()
        .map(|record| record["status_id"].clone());
    assert_eq!(Value::from_iter(statuses), json!([99, 1]));
}

#[test]
fn a_wide_gain_is_counted_whole_and_listed_in_part_from_an_archive() {
    let home = Home::local();
    let users = (0..30).map(|n| format!("create u:{n}<User>; add u:{n} to staff\n"));
    home.apply(&format!(
        "create staff<Group>; create crew<Group>\n{}grant read on a to crew; grant admin on z to crew",
        users.collect::<String>()
    ));
    home.apply("add staff to crew");
    home.run(&["audit", "export", "log.archive"]).ok();
    let records = last(&home, &["--archive", "log.archive", "--from", "@3"]);
    let access = &records[0]["unmapped"]["access"];
    assert_eq!(
        json!([access["gained"], access["privileged"]]),
        json!([60, 30])
    );
    let rows = access["rows"].as_array().unwrap();
    assert_eq!(rows.len(), 20);
    assert!(rows.iter().all(|row| row["on"] == "z"));

    home.apply("delete u:*");
    for record in last(&home, &[]) {
        let access = &record["unmapped"]["access"];
        assert_eq!(access["lost"], 2);
        assert_eq!(access["rows"][0]["subject"], record["user"]["name"]);
    }
}
