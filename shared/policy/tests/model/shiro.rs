//! Apache Shiro's own answers, and a real organisation's permissions, through the whole decision.

use std::collections::BTreeSet;

use grantlog_policy::{Access, Change, Held, Kind, Point, Terms};

use crate::support::world::World;

#[test]
#[ignore = "needs GRANTLOG_TEST_DATA"]
fn outside_data_shiro_grants_give_shiros_answers() {
    let mut world = World::after("create users:ed<User>");
    let ed: Point = "users:ed".parse().unwrap();
    for file in ["upstream", "edges", "random"] {
        let table = outside_data(&format!("shiro/{file}.tsv"));
        let mut wrong = Vec::new();
        for row in table.lines() {
            let [held, asked, expected] = row.split('\t').collect::<Vec<_>>()[..] else {
                panic!("{row:?}")
            };
            let answer = match (held.parse(), asked.parse()) {
                (Ok(permission), Ok(asked)) => {
                    let grant = Change::GrantPermission {
                        permission,
                        shiro: true,
                        to: ed.clone().into(),
                        terms: Terms::default(),
                    };
                    let applied = world.apply(None, &[grant]).unwrap();
                    let allowed = world
                        .state
                        .check(&ed, &Access::permission(asked), world.now);
                    world.state.undo(&applied);
                    allowed.to_string()
                }
                (Err(_), _) => "error-held".to_owned(),
                (_, Err(_)) => "error-asked".to_owned(),
            };
            wrong.extend((answer != expected).then_some((row, answer)));
        }
        assert!(!table.is_empty() && wrong.is_empty(), "{file}: {wrong:?}");
    }
}

#[test]
#[ignore = "needs GRANTLOG_TEST_DATA"]
fn outside_data_what_gives_back_every_pair_of_user_and_permission() {
    let table = outside_data("hp-roles/americas_large.txt");
    let pairs: BTreeSet<(Point, String)> = (table.lines())
        .map(|row| {
            let [user, permission] = row.split_whitespace().collect::<Vec<_>>()[..] else {
                panic!("{row:?}")
            };
            (
                format!("users:{user}").parse().unwrap(),
                permission.to_owned(),
            )
        })
        .collect();
    let users: BTreeSet<&Point> = pairs.iter().map(|(user, _)| user).collect();
    let creates = users.iter().map(|&user| Change::Create {
        point: user.clone(),
        kind: Kind::USER,
        owner: None,
        key: None,
        if_missing: false,
    });
    let grants = pairs
        .iter()
        .map(|(user, permission)| Change::GrantPermission {
            permission: permission.parse().unwrap(),
            shiro: false,
            to: user.clone().into(),
            terms: Terms::default(),
        });
    let mut world = World::new();
    world
        .apply(None, &creates.chain(grants).collect::<Vec<_>>())
        .unwrap();

    let mut read_back = Vec::new();
    for user in users {
        for holding in world.state.what(user, world.now) {
            let Held::Permission { permission, .. } = holding.held else {
                panic!("{holding}")
            };
            read_back.push((user.clone(), permission.to_string()));
        }
    }
    assert_eq!(read_back.len(), 185_294);
    assert!(read_back.iter().eq(&pairs));
}

fn outside_data(relative: &str) -> String {
    let root = std::env::var("GRANTLOG_TEST_DATA").expect("GRANTLOG_TEST_DATA is not set");
    std::fs::read_to_string(format!("{root}/{relative}")).unwrap()
}
