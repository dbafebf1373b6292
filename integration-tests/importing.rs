//! `grantlog import`, and the answers that other systems give for the same files.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use grantlog_api::What;
use grantlog_client::Client;
use serde_json::{Value, json};

use crate::support::{Home, outside_data};

fn write(home: &Home, name: &str, text: impl AsRef<[u8]>) {
    std::fs::write(home.path(name), text).unwrap();
}

fn grants(home: &Home) -> String {
    home.run(&["apply", "-e", "grant list on **"]).ok()
}

#[test]
fn a_mistake_in_any_file_or_a_dry_run_publishes_nothing() {
    let home = Home::local();
    write(&home, "members.csv", "user,role\nann,editor\n");
    write(
        &home,
        "rights.csv",
        "role,action,resource\neditor,read,docs\neditor,,wiki\n",
    );
    home.run(&["import", "members.csv", "rights.csv"])
        .fails(2, "rights.csv:3: column 2 is empty");
    let statements = home.run(&["import", "members.csv", "--dry-run"]).ok();
    assert_eq!(home.select("**"), ["hyperuser"]);
    assert!(home.apply(&statements).contains(".2."));
}

#[test]
fn a_later_file_finds_the_roles_of_an_earlier_one() {
    let home = Home::local();
    let utf16 = "\u{feff}User;Role\r\nZoë;editor\r\n"
        .encode_utf16()
        .flat_map(u16::to_le_bytes);
    write(&home, "members.csv", Vec::from_iter(utf16));
    home.run(&["import", "members.csv"]).ok();
    home.run_with_input(&["import", "-"], "editor,write,docs:**")
        .ok();
    assert!(home.allows("users:Zoë write docs:plan"));
}

#[test]
fn a_large_import_that_stopped_halfway_is_finished_by_running_it_again() {
    let home = Home::local();
    // The last grant is refused, since its alias makes its name too long.
    let long = "x".repeat(3000);
    home.apply(&format!("alias z = y:{long}"));
    let mut table = "user,action,resource\n".to_owned();
    (0..300).for_each(|row| writeln!(table, "ann,read,docs:{row}:{long}").unwrap());
    writeln!(table, "ann,read,z:{long}").unwrap();
    write(&home, "big.csv", table);

    home.run(&["import", "big.csv"])
        .fails(1, "<import>:302: refused");
    let before = grants(&home);
    assert!((1..300).contains(&before.lines().count()));

    home.apply("drop alias z");
    home.run(&["import", "big.csv"]).ok();
    let after = grants(&home);
    assert!(after.starts_with(&before));
    assert_eq!(after.lines().count(), 301);
}

#[test]
fn installing_an_acl_file_again_replaces_the_earlier_one() {
    let home = Home::local();
    let install = |text| {
        write(&home, "acl.cfg", text);
        home.run(&["import", "acl.cfg", "--app", "apps:notes"]).ok();
        ["apps:x read apps:notes:/a", "apps:notes call apps:mail:/b"]
            .map(|question| home.allows(question))
    };
    assert_eq!(
        install("[mail.specified]\n'/b' = {access = '--x'}"),
        [false, true]
    );
    assert_eq!(
        install("[self.access]\n'/a' = 'rwxrwxrwxr--rwxr--'"),
        [true, false]
    );
}

#[test]
fn a_batch_of_checks_may_have_stray_spaces() {
    let home = Home::local();
    home.apply("create users:ann<User>; grant read on docs to users:ann");
    let line =
        r#"{"subject": " users:ann", "action": "read ", "resource": " docs ", "expect": "allow"}"#;
    assert_answers(&home, line, 1);
}

fn import(home: &Home, files: &[&str], options: &[&str]) {
    let paths = Vec::from_iter(files.iter().map(|file| outside_data(file)));
    let paths = Vec::from_iter(paths.iter().map(|path| path.to_str().unwrap()));
    home.run(&[&["import"], &paths[..], options].concat()).ok();
}

/// Asks each line, which holds its answer as `expect`.
fn assert_answers(home: &Home, checks: &str, count: usize) {
    let answers = home
        .run_with_input(&["check", "--batch", "-"], checks)
        .stdout;
    assert_eq!(
        (checks.lines().count(), answers.lines().count()),
        (count, count)
    );
    for (check, answer) in checks.lines().zip(answers.lines()) {
        let check: Value = serde_json::from_str(check).unwrap();
        assert_eq!(
            check["expect"],
            answer.split(':').next().unwrap(),
            "{check}"
        );
    }
}

fn data(name: &str) -> String {
    std::fs::read_to_string(outside_data(name)).unwrap()
}

#[test]
#[ignore = "needs GRANTLOG_TEST_DATA"]
fn outside_data_freedomotic_answers_as_shiro_does() {
    let home = Home::local();
    import(
        &home,
        &[
            "freedomotic/users.xml",
            "freedomotic/privileges.list",
            "freedomotic/roles.xml",
        ],
        &[],
    );
    assert_answers(&home, &data("freedomotic/checks.jsonl"), 81);
}

#[test]
#[ignore = "needs GRANTLOG_TEST_DATA"]
fn outside_data_cyfs_example_answers() {
    let home = Home::local();
    import(&home, &["cyfs/acl.cfg"], &["--app", "apps:notes"]);
    assert_answers(&home, &data("cyfs/checks.jsonl"), 504);
}

#[test]
#[ignore = "needs GRANTLOG_TEST_DATA"]
fn outside_data_wildcards_match_as_in_shiro() {
    let home = Home::local();
    let rows = ["upstream", "edges", "random"]
        .map(|name| data(&format!("shiro/{name}.tsv")))
        .concat();
    let (mut script, mut checks, mut count) = (String::new(), String::new(), 0);
    for (number, row) in rows.lines().enumerate() {
        let [held, asked, answer] = Vec::from_iter(row.split('\t'))[..] else {
            panic!("{row}")
        };
        let held = grantlog_language::quoted(held);
        let statements = format!(
            "create users:{number}<User>; grant shiro permission {held} to users:{number}\n"
        );
        let expect = match answer {
            "true" => "allow",
            "false" => "deny",
            "error-asked" => "error",
            "error-held" => {
                home.run_with_input(&["apply", "-"], statements)
                    .fails(2, "a permission");
                continue;
            }
            _ => panic!("{row}"),
        };
        script += &statements;
        writeln!(
            checks,
            "{}",
            json!({ "subject": format!("users:{number}"), "permission": asked, "expect": expect })
        )
        .unwrap();
        count += 1;
    }
    assert!(count > 1000);
    home.apply(&script);
    assert_answers(&home, &checks, count);
}

#[tokio::test]
#[ignore = "needs GRANTLOG_TEST_DATA"]
async fn outside_data_what_gives_back_every_imported_pair() {
    let pairs = data("hp-roles/americas_large.txt");
    let mut expected: BTreeMap<&str, BTreeSet<&str>> = BTreeMap::new();
    for (user, permission) in pairs
        .lines()
        .map(|line| line.trim().split_once(' ').unwrap())
    {
        expected.entry(user).or_default().insert(permission.trim());
    }
    assert_eq!(expected.values().map(BTreeSet::len).sum::<usize>(), 185_294);

    let home = Home::local();
    let server = home.serve("sequencer,projector");
    import(&home, &["hp-roles/americas_large.txt"], &[]);
    let users = home.select("users:*");
    assert_eq!(users.len(), expected.len());
    // One process for each of 3,485 users would take minutes; `grantlog what` sends this request.
    let client = Client::over_http(&server.url)
        .await
        .unwrap()
        .with_key(home.key("hyperuser"));
    for (user, permissions) in expected {
        let what = What::new(format!("users:{user}").parse().unwrap());
        let held = json!(client.list(&what).await.unwrap().0);
        let mut held = Vec::from_iter(
            held.as_array()
                .unwrap()
                .iter()
                .map(|holding| holding["permission"].as_str().unwrap()),
        );
        held.sort_unstable();
        assert_eq!(held, Vec::from_iter(permissions), "{user}");
    }
}
