//! The evidence pack.

use super::SCHEMA;
use super::history::moved_folder;
use crate::report::{Pack, says};
use crate::support::Home;

#[test]
fn it_shows_the_move_that_opened_a_document_and_the_way_that_it_made() {
    let pack = Pack::of(
        &moved_folder(),
        "--from 2025-03-01 --through 2025-03-31 --on doc:salaries",
    );
    says(
        &pack.section("timeline"),
        &[
            "Access by relationships",
            "user:annviewer on doc:salaries",
            "2025-03-10 00:00:00",
            "@3, signed by hyperuser: tidy up",
            "remove folder:private as parent of folder:payroll",
            "add folder:shared as parent of folder:payroll",
            "user:ann as member of team:eng @2",
            "member of team:eng as viewer of folder:shared @2",
            "folder:shared as parent of folder:payroll @3",
            "folder:payroll as parent of doc:salaries @2",
            "@4, signed by hyperuser: put it back",
        ],
    );
    // The folder is the document's parent, and no person.
    assert!(pack.keys("access-intervals").contains(&"folder:payroll"));
    assert_eq!(pack.keys("review-coverage"), ["user:bo"]);
    says(
        &pack.cover(),
        &["1held access at the start", "1held access at the end"],
    );
}

#[test]
fn leavers_need_no_account_and_what_a_wildcard_leaves_them_is_a_finding() {
    let home = Home::local();
    home.apply(&format!(
        "begin at 2025-01-01; {SCHEMA}
        add user:ann, user:bo, user:cy, user:di, user:ed as viewer of folder:plans
        add folder:plans as parent of doc:q3; add folder:old as parent of doc:q2
        add user:* as viewer of folder:public; add folder:public as parent of doc:menu
        commit
        begin at 2025-03-01
        disable user:bo; revoke all from user:cy; delete user:di; delete folder:old
        commit"
    ));
    let roster = "ann,2025-02-01\nuser:zed,2025-02-01\n";
    std::fs::write(home.path("left.csv"), roster).unwrap();
    let pack = |on| {
        Pack::of(
            &home,
            &format!("--from 2025-01-15 --leavers left.csv --on {on}"),
        )
    };

    let private = pack("doc:q3");
    let mut leavers = private.keys("leavers");
    leavers.sort_unstable();
    assert_eq!(
        leavers,
        ["user:ann", "user:bo", "user:cy", "user:di", "user:zed"]
    );
    says(
        &private.cover(),
        &["1 leaver kept access to the end of the period: user:ann."],
    );
    says(
        &private.stderr,
        &["`user:zed` matches nobody who is registered, or who had a relation in scope"],
    );

    let all = pack("doc:*");
    says(
        &all.cover(),
        &["4 leavers kept access to the end of the period: user:ann, user:zed, user:cy, user:di."],
    );
    says(
        &all.section("leavers"),
        &["user:zed", "viewer on doc:menu, as one of user:*"],
    );
    assert!(all.keys("review-coverage").contains(&"user:*"));
    assert!(!all.keys("leavers").contains(&"folder:old"));
    assert!(!all.html.contains("user:&quot;*"));
}
