//! Those who could have given themselves access count as privileged.

use super::{Pack, says};
use crate::support::Home;

const HISTORY: &str = "
begin at 2025-01-01
create users:ann<User>; create users:max<User>; create users:oz<User>; create users:sue<User>
create roles:admin<Role>; create erp:notes owner users:oz
grant admin on erp+:** to roles:admin
grant read on erp+:** to users:*
grant manage-credentials on users:sue to users:sue
commit
begin at 2025-03-01; grant manage-members on roles:admin to users:max for 1d; commit
begin at 2025-04-01; create teams:chess<Group> owner users:sue; commit
";

#[test]
fn a_reader_who_managed_a_role_for_a_day_is_privileged_scoped_or_not() {
    let home = Home::local();
    home.apply(HISTORY);
    let step = "add themselves to roles:admin (manage-members, by grant 4 @3)";
    let scoped = Pack::of(&home, "--from 2025-02-01 --on erp+:**");
    assert_eq!(
        scoped.keys("privileged"),
        ["hyperuser", "users:max", "users:oz"]
    );
    says(
        &scoped.cover(),
        &[
            "1 signer could have given themselves access: users:max",
            "2privileged",
        ],
    );
    for pack in [scoped, Pack::of(&home, "--from 2025-02-01")] {
        let heading = pack.files["privileged.csv"].lines().next().unwrap();
        let of_intervals = pack.files["access-intervals.csv"].lines().next().unwrap();
        assert_eq!(heading, format!("{of_intervals},steps"));
        let rows = pack.rows("privileged");
        let Some(row) = rows
            .iter()
            .find(|row| row.ends_with(&format!("\"{step}\"")))
        else {
            panic!("{rows:?}")
        };
        assert!(row.starts_with("users:max,,,2025-03-01T00:00:00Z,2025-03-02T00:00:00Z,"));
        assert!(!pack.keys("privileged").contains(&"users:ann"));
        says(
            &pack.section("privileged"),
            &["upper bound", "users:max", step],
        );
    }
}

#[test]
fn a_leaver_who_could_still_join_a_role_is_a_finding() {
    let home = Home::local();
    home.apply(
        "begin at 2025-01-01
         create users:max<User>; create roles:admin<Role>; grant admin on erp+:** to roles:admin
         grant manage-members on roles:admin to users:max until 2025-06-01
         commit",
    );
    std::fs::write(home.path("left.csv"), "max,2025-03-01\n").unwrap();
    let cover = |end: &str| {
        let options = format!("--from 2025-02-01 --through {end} --on erp+:** --leavers left.csv");
        Pack::of(&home, &options).cover()
    };
    let finding = "1 leaver could still have given themselves access at the end: users:max";
    let comfort = "none holds access in this scope";
    let (during, after) = (cover("2025-04-30"), cover("2025-06-30"));
    assert!(
        during.contains(finding) && !during.contains(comfort),
        "{during}"
    );
    assert!(
        !after.contains(finding) && after.contains(comfort),
        "{after}"
    );
}
