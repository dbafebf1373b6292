//! Shapes that would overflow a recursive search, or never end under one that follows each pathway.

use std::fmt::Write;

use grantlog_policy::{Access, Change, GrantNumber, Point, Reading, State, Topic};

use crate::queries::Queries;
use crate::support::world::World;

const LINKS: usize = 10_000;

#[test]
fn a_chain_of_ten_thousand_links_is_answered() {
    for (given, access) in [
        ("read on docs:**", reading_a_doc()),
        ("permission docs:*", permission()),
        ("super on docs:**", reading_a_doc()),
    ] {
        let mut script = users(0..=LINKS);
        delegate(&mut script, "hyperuser", given, "u:0");
        // Writing a grant asks whether its issuer is super, so the far end is written first.
        for link in (0..LINKS).rev() {
            delegate(
                &mut script,
                &format!("u:{link}"),
                given,
                &format!("u:{}", link + 1),
            );
        }
        let mut world = World::after(&script);
        let last = format!("u:{LINKS}");

        let reading = all_answer(&world, &last, &access, true);
        assert!(reading.is_cut());
        assert_eq!(world.state.who(&access, None, world.now).len(), LINKS + 2);

        revoke(&mut world, 1);
        all_answer(&world, &last, &access, false);
        assert_eq!(world.state.who(&access, None, world.now).len(), 1);
    }
}

#[test]
fn ten_thousand_nested_groups_are_answered() {
    let mut script = users(0..=0);
    (0..LINKS).for_each(|group| writeln!(script, "create g:{group}<Group>").unwrap());
    (0..LINKS)
        .for_each(|group| writeln!(script, "add g:{group} to g:{}", (group + 1) % LINKS).unwrap());
    writeln!(
        script,
        "add u:0 to g:0\ngrant read on docs:** to g:{}",
        LINKS - 1
    )
    .unwrap();
    let mut world = World::after(&script);

    assert!(!all_answer(&world, "u:0", &reading_a_doc(), true).is_cut());
    world
        .apply(
            None,
            &[Change::Disable {
                point: "g:5000".parse().unwrap(),
            }],
        )
        .unwrap();
    all_answer(&world, "u:0", &reading_a_doc(), false);
}

#[test]
fn a_diamond_of_two_to_the_thirty_pathways_is_answered_and_shown_whole() {
    for (given, access) in [
        ("read on docs:**", reading_a_doc()),
        ("permission docs:*", permission()),
    ] {
        let mut world = World::after(&diamond(given));
        assert!(!all_answer(&world, "u:61", &access, true).is_cut());
        revoke(&mut world, 1);
        all_answer(&world, "u:61", &access, false);
    }
}

#[test]
fn a_wide_reading_is_cut_to_fit_a_reply_and_keeps_its_live_path() {
    let mut script = users(0..=3000);
    (1..=3000).for_each(|issuer| {
        delegate(
            &mut script,
            &format!("u:{issuer}"),
            "read on docs:**",
            "u:0",
        )
    });
    script.push_str("grant read on docs:a to u:3000 with grant option");
    assert!(all_answer(&World::after(&script), "u:0", &reading_a_doc(), true).is_cut());
}

#[test]
fn the_deepest_claims_on_the_deepest_path_can_be_read_back() {
    let claims = format!("{}1{}", r#"{"a":"#.repeat(32), "}".repeat(32));
    let mut script = users(0..=50);
    for link in 0..50 {
        let next = link + 1;
        writeln!(
            script,
            "begin as u:{link}; share docs with u:{next} extra {claims}; commit"
        )
        .unwrap();
    }
    assert!(all_answer(&World::after(&script), "u:50", &permission(), false).is_cut());
}

#[test]
fn what_says_more_rather_than_list_every_mix_of_denies() {
    let mut script = diamond("read on docs:**");
    (0..61).for_each(|user| writeln!(script, "deny read on docs:{user} to u:{user}").unwrap());
    let world = World::after(&script);
    let last: Point = "u:61".parse().unwrap();
    let holdings = world.state.what(&last, world.now);
    assert!(holdings.iter().any(|holding| holding.approximate));
    assert!((holdings.iter()).any(|holding| holding.covers(&reading_a_doc(), None)));
    assert!(world.state.check(&last, &reading_a_doc(), world.now));
}

#[test]
fn an_issuer_without_control_is_held_to_ten_thousand_grants() {
    let mut script = users(0..=0) + "begin as u:0\n";
    (0..10_000).for_each(|doc| writeln!(script, "grant read on docs:{doc} to u:0").unwrap());
    let mut world = World::after(&(script + "commit"));
    let one_more = Change::GrantPermission {
        permission: "a".parse().unwrap(),
        shiro: false,
        to: "u:0".parse().unwrap(),
        terms: Default::default(),
    };
    assert_eq!(
        world
            .apply(Some(&"u:0".parse().unwrap()), &[one_more])
            .unwrap_err()
            .message,
        "`u:0` already has 10000 standing grants on selectors that it does not control; revoke some, or grant to a group"
    );
    let events = world.state.dump(world.now);
    assert_eq!(
        events
            .iter()
            .map(|event| event.changes.len())
            .sum::<usize>(),
        10_001
    );
    assert!(
        events
            .iter()
            .all(|event| serde_json::to_vec(event).unwrap().len() < 300_000)
    );
}

#[test]
fn an_app_s_many_zones_are_summed_up_and_a_change_among_them_still_shows() {
    let mut script = users(0..=0) + "create app<App>\nbegin as app\n";
    for zone in 0..200 {
        let access = if zone % 2 == 0 { "r--" } else { "---" };
        writeln!(
            script,
            "acl set app \"/\" specified \"{access}\" zone z{zone}"
        )
        .unwrap();
    }
    let before = World::after(&(script.clone() + "commit"));
    let holdings = before.state.what(&"u:0".parse().unwrap(), before.now);
    let condition = holdings[0].condition.as_ref().unwrap();
    assert!(
        condition.starts_with("zone_category=current-device, as the entries for 200 zones say")
    );
    assert!(condition.len() < 500, "{condition}");

    let after = World::after(&(script + "acl set app \"/\" specified \"r--\" zone z1\ncommit"));
    let rows = State::access_changes(
        before.state,
        before.now,
        &after.state,
        after.now,
        Topic::everything(),
    );
    let subject: Point = "u:0".parse().unwrap();
    assert!(rows.iter().any(|row| row.gained && row.subject == subject));
}

/// Makes every query agree, and gives the reading once it has been through a reply's JSON.
fn all_answer(world: &World, subject: &str, access: &Access, expected: bool) -> Reading {
    let subject = subject.parse().unwrap();
    assert_eq!(
        Queries::new(&world.state, world.now).disagreeing(&subject, access, expected),
        [""; 0]
    );
    let reading = world.state.explain(&subject, access, world.now);
    let reply = serde_json::json!({ "ok": { "answer": { "reading": reading } } }).to_string();
    assert!(reply.len() < 700_000);
    let mut parsed: serde_json::Value = serde_json::from_str(&reply).unwrap();
    assert_eq!(
        serde_json::from_value::<Reading>(parsed["ok"]["answer"]["reading"].take()).unwrap(),
        reading
    );
    reading
}

/// Thirty levels of two issuers, each of whom gives to both on the next level. `u:61` is below them all.
fn diamond(given: &str) -> String {
    let mut script = users(0..=61);
    delegate(&mut script, "hyperuser", given, "u:0");
    let mut above = vec![0];
    for level in (1..=30)
        .map(|level| vec![2 * level - 1, 2 * level])
        .chain([vec![61]])
    {
        for (issuer, holder) in above
            .iter()
            .flat_map(|issuer| level.iter().map(move |holder| (issuer, holder)))
        {
            delegate(
                &mut script,
                &format!("u:{issuer}"),
                given,
                &format!("u:{holder}"),
            );
        }
        above = level;
    }
    script
}

fn users(numbers: std::ops::RangeInclusive<usize>) -> String {
    numbers
        .map(|number| format!("create u:{number}<User>\n"))
        .collect()
}

fn delegate(script: &mut String, issuer: &str, given: &str, holder: &str) {
    writeln!(
        script,
        "begin as {issuer}; grant {given} to {holder} with grant option; commit"
    )
    .unwrap();
}

fn revoke(world: &mut World, number: usize) {
    world
        .apply(
            None,
            &[Change::RevokeNumber {
                number: GrantNumber(number as u64),
                if_exists: false,
            }],
        )
        .unwrap();
}

fn reading_a_doc() -> Access {
    Access::action("read".parse().unwrap(), "docs:a".parse().unwrap())
}

fn permission() -> Access {
    Access::permission("docs:a".parse().unwrap())
}
