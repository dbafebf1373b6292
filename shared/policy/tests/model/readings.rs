//! The JSON of the answers.

use grantlog_policy::{Access, Holding, Reading};
use serde_json::{Value, json};

use crate::support::world::World;

#[test]
fn a_shared_file_gives_the_reading_that_puter_documents() {
    let file = "fs:24729b88-a4c5-4990-ad4e-272b87895732";
    let world = World::after(&format!(
        "create users:admin<User>; create users:ed3<User>; create {file}<File> owner users:admin
        option is-owner fs:$(id) to owner of fs:${{id}}
        imply fs:$(id):write => fs:${{id}}:read
        begin as users:admin; share {file}:read with users:ed3; commit"
    ));
    let (read, write) = (format!("{file}:read"), format!("{file}:write"));
    let asked = Access::permission(read.parse().unwrap());
    let mut reading = world
        .state
        .explain(&"users:ed3".parse().unwrap(), &asked, world.now);
    reading.set_time(20);

    let explode = json!({ "$": "explode", "from": read, "to": [read, write, file, "fs"] });
    let option = |permission: &str| json!({ "$": "option", "permission": permission, "source": "implied", "by": "is-owner", "data": {} });
    let expected = json!([
        explode,
        {
            "$": "path", "via": "user", "has_terminal": true, "permission": read, "data": {},
            "holder_username": "ed3", "issuer_username": "admin",
            "reading": [explode, option(&read), option(&write), option(file), { "$": "time", "value": 0 }],
            "grant": 1, "group": null, "position": 3, "holder": "users:ed3", "issuer": "users:admin",
        },
        { "$": "time", "value": 20 },
    ]);
    assert_eq!(serde_json::to_value(&reading).unwrap(), expected);
    assert_eq!(
        serde_json::from_value::<Reading>(expected).unwrap(),
        reading
    );
}

#[test]
fn holdings_travel_as_flat_json() {
    let world = World::after(
        r#"create users:ed<User>; create teams:a<Group>; add users:ed to teams:a
        grant read on docs:** to teams:a until 2099-01-01T00:00:00Z extra {"why": "audit"}
        deny read on docs:pay to users:ed
        grant shiro permission Print:* to users:ed with grant option"#,
    );
    let holdings = world.state.what(&"users:ed".parse().unwrap(), world.now);
    let expected: Value = json!([
        {
            "actions": ["read"], "on": "docs:**", "group": "teams:a", "joined": [2],
            "except": [{ "actions": ["read"], "on": "docs:pay", "deny": 2 }],
            "through": {
                "by": "grant", "grant": 1, "position": 2, "issuer": "hyperuser",
                "until": "2099-01-01T00:00:00Z", "extra": { "why": "audit" },
            },
        },
        {
            "permission": "Print:*", "shiro": true,
            "through": { "by": "grant", "grant": 3, "position": 2, "issuer": "hyperuser", "grant_option": true },
        },
    ]);
    assert_eq!(serde_json::to_value(&holdings).unwrap(), expected);
    assert_eq!(
        serde_json::from_value::<Vec<Holding>>(expected).unwrap(),
        holdings
    );
}
