//! Reviews of access that comes by relationships.

use super::{drive, run};
use crate::support::{Home, Ran};

/// Submits a sheet of `on`, in which the rows that start so are revoked and the rest are kept.
fn review(home: &Home, on: &str, revoked: &[&str], options: &str) -> Ran {
    run(home, &format!("audit review --force --on {on} sheet.csv")).ok();
    let blank = std::fs::read_to_string(home.path("sheet.csv")).unwrap();
    let (heading, rows) = blank.split_once('\n').unwrap();
    let is_revoked = |row: &str| revoked.iter().any(|start| row[2..].starts_with(start));
    assert!(
        rows.lines().filter(|row| is_revoked(row)).count() >= revoked.len(),
        "{blank}"
    );
    let mark = |row| format!("\n{}{row}", if is_revoked(row) { "revoke" } else { "keep" });
    let marked = String::from_iter(
        [heading.to_owned()]
            .into_iter()
            .chain(rows.lines().map(mark)),
    );
    std::fs::write(home.path("sheet.csv"), marked).unwrap();
    run(
        home,
        format!("audit review --submit sheet.csv {options}").trim(),
    )
}

#[test]
fn a_revoke_removes_the_subject_s_own_link_on_every_way() {
    let home = drive();
    home.apply(
        "create team:ops<Group>; create user:ann<User>; add user:ann to team:ops
        add member of team:ops as viewer of folder:plans; add user:ann as viewer of folder:plans",
    );
    review(&home, "doc:q3", &["user:ann,"], "")
        .fails(1, "would also take member on team:eng from user:ann");
    let done = review(&home, "doc:q3", &["user:ann,"], "--beyond-scope").ok();
    for removal in [
        "remove user:ann from team:ops",
        "remove user:ann as member of team:eng",
        "remove user:ann as viewer of folder:plans",
    ] {
        assert!(done.contains(removal), "{done}");
    }
    assert!(!home.allows("user:ann viewer doc:q3"));
}

#[test]
fn a_kept_row_may_lose_one_of_its_ways_and_not_its_last() {
    let home = drive();
    home.apply("add user:ann, user:di as writer of doc:q3");
    review(&home, "doc:q3", &["user:di,writer"], "")
        .fails(1, "removes user:di as writer of doc:q3, which gives both");
    review(&home, "doc:q3", &["user:ann,writer"], "").ok();
    assert!(!home.allows("user:ann writer doc:q3") && home.allows("user:ann viewer doc:q3"));
}

#[test]
fn access_that_a_wildcard_would_keep_is_not_signed_off_as_revoked() {
    let home = drive();
    home.apply("add user:di as writer of doc:menu");
    let refused = review(&home, "doc:menu", &["user:di,"], "--beyond-scope").fails(
        1,
        "user:di's viewer on doc:menu would remain, through user:* as viewer of folder:public",
    );
    assert!(
        refused.stderr.contains("revoke the row of user:* too"),
        "{refused:?}"
    );
    assert!(home.allows("user:di writer doc:menu"));

    let done = review(
        &home,
        "doc:menu",
        &["user:di,", "user:*,"],
        "--beyond-scope",
    )
    .ok();
    assert!(
        done.contains("remove user:* as viewer of folder:public"),
        "{done}"
    );
    assert!(!home.allows("user:di viewer doc:menu"));
}

#[test]
fn revoking_a_ban_says_what_it_would_give() {
    let home = drive();
    home.apply("add user:ann as banned of doc:q3");
    review(&home, "doc:q3", &["user:ann,banned"], "")
        .fails(1, "would also give viewer on doc:q3 to user:ann");
}
