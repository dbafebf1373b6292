//! `grantlog import` and `grantlog test` on OpenFGA's and SpiceDB's files.

use std::fmt::Write;

use crate::support::{Home, outside_data};

fn sample(name: &str) -> String {
    format!(
        "{}/../../shared/import/samples/{name}",
        env!("CARGO_MANIFEST_DIR")
    )
}

fn policy(home: &Home) -> String {
    let dump = home.run(&["dump"]).ok();
    dump.split_once('\n').unwrap().1.to_owned()
}

#[test]
fn each_system_imports_under_its_prefix_and_again_changes_nothing() {
    let home = Home::local();
    let import_both = || {
        home.run(&["import", &sample("openfga/store.fga.yaml"), "--in", "a"])
            .ok();
        home.run(&["import", &sample("spicedb/schema.zed"), "--in", "b"])
            .ok();
        home.run(&["import", &sample("spicedb/relationships.txt"), "--in", "b"])
            .ok();
        policy(&home)
    };
    assert_eq!(import_both(), import_both());
    assert!(home.allows("a:user:ann can_read a:book:atlas"));
    assert!(!home.allows(r#"user:ann can_read book:"2031/a+b" --in a"#));
    assert!(home.allows(r#""lib/user":bo reserve "lib/book":atlas --in b --context hour=9"#));
    assert!(!home.allows(r#""lib/user":cy reserve "lib/book":atlas --in b"#));
}

#[test]
fn a_dry_run_prints_statements_that_make_the_same_policy() {
    for name in ["openfga/store.fga.yaml", "spicedb/validation.yaml"] {
        let (imported, applied) = (Home::local(), Home::local());
        let import = ["import", &sample(name), "--in", "a", "--dry-run"];
        applied.apply(&Home::empty().run(&import).ok());
        imported.run(&import[..4]).ok();
        assert_eq!(policy(&imported), policy(&applied));
    }
}

#[test]
fn a_tuple_that_the_logs_schema_does_not_allow_stops_a_large_import_before_it_starts() {
    let home = Home::local();
    home.run(&["import", &sample("openfga/model.fga")]).ok();
    let before = home.run(&["dump"]).ok().matches("add ").count();
    let mut rows = "user_type,user_id,relation,object_type,object_id\n".to_owned();
    (0..300)
        .for_each(|row| writeln!(rows, "user,ann,author,book,{row}{}", "x".repeat(3000)).unwrap());
    home.run_with_input(&["import", "-"], format!("{rows}user,ann,can_read,book,z"))
        .fails(2, "<stdin>:302: `book#can_read` is computed");
    assert_eq!((before, policy(&home).matches("add ").count()), (0, 0));
    assert!(
        home.run_with_input(&["import", "-"], rows)
            .ok()
            .contains("300 changes in 3 events")
    );
}

#[test]
fn test_runs_these_files_beside_its_own_and_names_the_line_that_fails() {
    let home = Home::empty();
    std::fs::write(home.path("own.policy"), "create a\nexpect deny a read b").unwrap();
    let (store, validation) = (
        sample("openfga/store.fga.yaml"),
        sample("spicedb/validation.yaml"),
    );
    let printed = home.run(&["test", &store, "own.policy", &validation]).ok();
    let counts = printed
        .lines()
        .map(|line| line.rsplit_once(": ").unwrap().1);
    assert!(
        counts.eq([
            "14 expectations held",
            "1 expectation held",
            "10 expectations held"
        ]),
        "{printed}"
    );

    let text =
        "schema: 'definition doc { relation a: doc }'\nassertions:\n  assertTrue: [doc:1#a@doc:2]";
    std::fs::write(home.path("v.yaml"), text).unwrap();
    let ran = home.run(&["test", "v.yaml"]).fails(
        1,
        "v.yaml:3: expected allow, but `doc:2` lacks `a` on `doc:1`",
    );
    assert_eq!(ran.stdout, "FAILED  v.yaml: 1 failed, 0 held\n");
    home.run(&["test", "--format", "1", "v.yaml"])
        .fails(2, "need format version 2");
    std::fs::write(home.path("v.yaml"), "schemaFile: .").unwrap();
    home.run(&["test", "v.yaml"])
        .fails(2, "v.yaml:1: cannot read .: it is not a regular file");
}

#[test]
#[ignore = "needs GRANTLOG_TEST_DATA"]
fn outside_data_of_both_systems_passes_and_imports() {
    let mut folders = vec![
        outside_data("spicedb"),
        outside_data("openfga/sample-stores"),
    ];
    let mut files = Vec::new();
    while let Some(folder) = folders.pop() {
        for path in std::fs::read_dir(folder)
            .unwrap()
            .map(|entry| entry.unwrap().path())
        {
            let name = path.to_str().unwrap().to_owned();
            match path.is_dir() {
                true => folders.push(path),
                false if name.ends_with(".yaml") && !name.ends_with("-tuples.yaml") => {
                    files.push(name)
                }
                false => {}
            }
        }
    }
    let home = Home::local();
    let arguments = Vec::from_iter(["test"].into_iter().chain(files.iter().map(String::as_str)));
    assert_eq!(home.run(&arguments).ok().lines().count(), 81);
    for (index, file) in files.iter().enumerate() {
        home.run(&["import", file, "--in", &format!("stores:{index}")])
            .ok();
    }
}
