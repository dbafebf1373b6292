use std::path::PathBuf;

use grantlog_policy::{Access, ZoneCategory};

use super::change;
use crate::{Edit, Step, access_string, parse, statement};

#[test]
fn other_spellings_mean_what_the_plain_one_does() {
    for (text, plain) in [
        (
            "GRANT Perm +csd-Rwx ON a:** TO b:**<User>;",
            "grant read on a:** to b:**<User>",
        ),
        (
            "grant perm &csd-Rwx on a to b",
            "deny create, select, delete, write, execute on a to b",
        ),
        (
            "grant perm +CSR-RWX on a:$(u) to b:${u}",
            "grant create, select, delete, read, write, execute on a:$(u) to b:${u}",
        ),
        (
            "grant priv prop:email<Read> on a to b",
            "grant prop:email<Read> on a to b",
        ),
        (
            "grant super on a:+** to a<App>",
            "grant super on a+:** to a<App>",
        ),
        (
            "grant call,WRITE on a to b # why",
            "grant write, execute on a to b",
        ),
        ("grant list on a to b", "grant list on a to b"),
        (
            "grant all except read, approve on a to b",
            "grant create, select, delete, write, execute, priv * except approve on a to b",
        ),
        (
            "revoke perm +csd-rWx on a from b",
            "revoke write on a from b",
        ),
        (
            "share a:b,c with b extra {\n\"n\": \"#;\"\n} for 1h30m",
            "grant permission a:b,c to b for 90m with grant option extra {\"n\":\"#;\"}",
        ),
        (
            "grant read on a to b until 2030-01-02 from 2030-01-01T01:00:00+01:00",
            "grant read on a to b from 2030-01-01T00:00:00Z until 2030-01-02T00:00:00Z",
        ),
        (
            "grant shiro permission a::b to c",
            "grant shiro permission a::b to c",
        ),
        ("\u{feff}add a,\r\n  b to g\r\n", "add a, b to g"),
        (
            "create a <User> if missing owner b",
            "create a<User> owner b if missing",
        ),
        ("alias a=b", "alias a = b"),
        ("imply a:$(x)=>b:${x}", "imply a:$(x) => b:${x}"),
        (
            "acl set a:/b/ access \"rwx_r--\"",
            "acl set a \"/b\" access \"rwx r-- --- --- --- ---\"",
        ),
        ("acl install a { }", "acl uninstall a"),
    ] {
        assert_eq!(statement(&change(text)), plain);
    }
}

#[test]
fn runs_of_changes_and_blocks_become_events() {
    let text = "create a; create b\n\nbegin as a reason \"r\"\ndelete b\nexpect refused\ncreate c\nselect **\ncreate d\ngrant list on a+:**;\nget a email";
    let shape = |step: &Step| match step {
        Step::Event(block) => format!(
            "{}: {} {} {}",
            block.line,
            block.statements.len(),
            block.explicit,
            block.expect_refused
        ),
        Step::Select { selector, line } => format!("{line}: select {selector}"),
        Step::ListGrants { on, line } => format!("{line}: list {on}"),
        Step::Get { point, name, line } => format!("{line}: get {point} {name}"),
        Step::Expect(_) => panic!(),
    };
    let shapes: Vec<String> = parse(text).unwrap().steps.iter().map(shape).collect();
    assert_eq!(
        shapes,
        [
            "1: 2 false false",
            "3: 1 true true",
            "6: 1 false false",
            "7: select **",
            "8: 1 false false",
            "9: list a+:**",
            "10: get a email"
        ]
    );
}

#[test]
fn expectations_take_a_time_a_context_and_several_permissions() {
    let text = "expect allow a call b:/c context zone_category=friend-zone, zone = \"z 1\" at 2030-01-01\nexpect deny a permission x:y,z or w";
    let steps = parse(text).unwrap().steps;
    let [Step::Expect(first), Step::Expect(second)] = steps.as_slice() else {
        panic!()
    };
    let Access::Action { context, .. } = &first.access else {
        panic!()
    };
    assert_eq!(context.zone_category, ZoneCategory::FriendZone);
    assert_eq!(context.zone.as_ref().unwrap().as_str(), "z 1");
    assert_eq!(first.at.unwrap().to_string(), "2030-01-01T00:00:00Z");
    assert_eq!((first.allow, second.allow), (true, false));
    assert_eq!(second.access.to_string(), "the permission `x:y,z` or `w`");
}

#[test]
fn a_secret_is_kept_but_never_debugged() {
    let script = parse("password set a = \"hunter;#2\"").unwrap();
    let Step::Event(block) = &script.steps[0] else {
        panic!()
    };
    assert!(
        matches!(&block.statements[0].action, Edit::Secret { value, .. } if value == "hunter;#2")
    );
    assert!(!format!("{script:?}").contains("hunter"));
}

#[test]
fn access_strings_are_repaired_only_where_they_have_one_reading() {
    let read = |text| access_string(text).map(|read| read.warning.unwrap_or_default());
    assert_eq!(read("rwxrwxrw-r--rwxr--").unwrap(), "");
    assert_eq!(read("rwx_rwx_rw-_r--_rwx_r--").unwrap(), "");
    for (text, right) in [
        ("rwxrwxrwx--rwx--", "rwx rwx rwx --- rwx ---"),
        ("rwxrwxrwx--rwx--x", "rwx rwx rwx --- rwx --x"),
        ("rwxrwxrwx--rwx", "rwx rwx rwx --- rwx ---"),
        ("rwx --wx", "rwx -wx --- --- --- ---"),
    ] {
        assert_eq!(read(text).unwrap(), format!("read `{text}` as `{right}`"));
    }
    assert_eq!(
        read("rwx rwx rwx rw- r-- rwx r--").unwrap_err(),
        "an access string has six groups, but this one has 7; remove the extra ones"
    );
    for text in [
        "",
        "--",
        "--rwx",
        "rw",
        "RWX",
        "xwr",
        "rwé",
        "rwxrwxrwx--rwx--xrwx",
    ] {
        assert!(read(text).is_err(), "{text}");
    }
}

#[test]
#[ignore = "needs GRANTLOG_TEST_DATA"]
fn outside_data_scripts_parse() {
    let data = PathBuf::from(std::env::var_os("GRANTLOG_TEST_DATA").unwrap());
    let sizes = |name| -> Vec<usize> {
        let steps = parse(&std::fs::read_to_string(data.join(name)).unwrap())
            .unwrap()
            .steps;
        let size = |step| {
            if let Step::Event(block) = step {
                block.statements.len()
            } else {
                0
            }
        };
        steps.into_iter().map(size).collect()
    };
    let history = sizes("kubernetes-org/history.policy");
    assert_eq!((history.len(), history.iter().sum()), (2786, 17_675));
    assert_eq!(sizes("authzen/todo.policy"), [28]);
    assert_eq!(sizes("authzen/search.policy").len(), 1);
}
