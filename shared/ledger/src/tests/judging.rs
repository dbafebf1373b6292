//! Which events a log takes, and that a reader agrees.

use grantlog_policy::{Credential, Position};

use super::*;

#[test]
fn an_event_takes_effect_once_and_its_id_is_its_own_for_ever() {
    let mut world = World::new();
    let mut event = world.event(create("ann", None));
    assert_eq!(world.publish(&event, &key(1)), "accepted");
    world.now = time("2030-01-01");
    assert_eq!(world.publish(&event, &key(1)), "already at 2");
    event.reason = Some("other content".to_owned());
    assert_eq!(world.publish(&event, &key(1)), "IdTaken");
}

#[test]
fn what_may_not_be_recorded_leaves_no_trace() {
    let mut world = World::new();
    let refused = world.event(create("hyperuser", None));
    assert!(
        world
            .publish(&refused, &key(1))
            .starts_with("refused: `hyperuser` already exists")
    );
    let good = world.event(create("ann", None));
    let cases = [
        (good.clone(), 9, "UnknownKey"),
        (
            Event {
                log: Hash::of(b"another"),
                ..good.clone()
            },
            1,
            "OtherLog",
        ),
        (
            Event {
                expires: time("2026-02-28"),
                ..good.clone()
            },
            1,
            "Expired",
        ),
        (
            Event {
                after: Some(Uuid::now_v7()),
                ..good.clone()
            },
            1,
            "AfterMissing",
        ),
        (
            Event {
                after: Some(refused.id),
                ..good.clone()
            },
            1,
            "AfterRefused",
        ),
    ];
    for (event, seed, code) in cases {
        assert_eq!(world.publish(&event, &key(seed)), code);
    }
    assert_eq!(world.reader.ledger.head().position(), Position(2));
}

#[test]
fn what_a_key_signed_before_its_revocation_stays_valid() {
    let mut world = World::new();
    let point = Point::hyperuser().clone();
    let old = Credential::Key(key(1).public());
    let add = Change::AddCredential {
        point: point.clone(),
        credential: Credential::Key(key(3).public()),
    };
    let revoke = world.event(Change::RevokeCredential {
        point,
        credential: old,
    });
    assert_eq!(world.publish(&world.event(add), &key(1)), "accepted");
    assert_eq!(world.publish(&revoke, &key(1)), "accepted");
    assert_eq!(world.publish(&revoke, &key(1)), "already at 3");
    assert_eq!(
        world.publish(&world.event(create("ann", None)), &key(1)),
        "UnknownKey"
    );
    assert_eq!(
        world.publish(&world.event(create("ann", None)), &key(3)),
        "accepted"
    );
}

#[test]
fn after_a_rotation_only_the_new_key_signs_the_log() {
    let mut world = World::new();
    assert_eq!(
        world.publish(
            &world.event(Change::RotateLogKey {
                key: key(4).public()
            }),
            &key(1)
        ),
        "accepted"
    );
    let event = world.event(create("ann", None));
    assert_eq!(
        world.read_tampered(&event, |_, _| {}),
        "skipped: the log's key did not sign it"
    );
    world.log_key = key(4);
    assert_eq!(world.publish(&event, &key(1)), "accepted");
}

#[test]
fn weak_and_misspelt_keys_are_not_enrolled() {
    let mut world = World::new();
    let identity = std::array::from_fn(|index| u8::from(index == 0));
    // The field's prime plus three: a second spelling of the point whose y is 3.
    let unreduced = std::array::from_fn(|index| {
        [0xf0, 0xff, 0x7f][usize::from(index > 0) + usize::from(index == 31)]
    });
    for bytes in [identity, [0; 32], unreduced] {
        let outcome = world.publish(&world.event(create("ann", Some(PublicKey(bytes)))), &key(1));
        assert!(outcome.contains("is a weak or malformed key"), "{outcome}");
    }
}

#[test]
fn backfill_runs_forward_and_ends_at_the_first_ordinary_event() {
    let mut world = World::new();
    let mut at = |name: &str, date: Option<&str>, author: &str, seed| {
        let mut event = world.event(create(name, (name == "ann").then(|| key(5).public())));
        event.at = date.map(time);
        event.author = author.parse().unwrap();
        world.publish(&event, &key(seed))
    };
    assert_eq!(at("ann", Some("2020-01-01"), "hyperuser", 1), "accepted");
    assert_eq!(
        at("bo", Some("2020-01-01"), "ann", 5),
        "refused: only the hyperuser may give an event a past time"
    );
    assert!(at("bo", Some("2019-12-31"), "hyperuser", 1).ends_with("backfill in order"));
    assert!(at("bo", Some("2027-01-01"), "hyperuser", 1).contains("is not in the past"));
    assert!(at("ann", None, "hyperuser", 1).starts_with("refused"));
    assert_eq!(at("bo", Some("2020-01-01"), "hyperuser", 1), "accepted");
    assert_eq!(at("cy", None, "hyperuser", 1), "accepted");
    assert!(at("dee", Some("2021-01-01"), "hyperuser", 1).ends_with("this log has had one"));
}

#[test]
fn recorded_time_never_goes_back() {
    let mut world = World::new();
    let event = world.event(create("ann", None));
    world.now = time("2001-01-01");
    assert_eq!(world.publish(&event, &key(1)), "accepted");
    assert_eq!(world.reader.ledger.head().time, time("2026-03-01"));
}

#[test]
fn a_bad_condition_is_rejected_before_the_log_and_never_judged_in_it() {
    let mut world = World::new();
    let with = |verb: &str, when: &str| {
        let mut change = serde_json::json!({ "to": "hyperuser", "terms": { "when": when } });
        match verb {
            "grant_permission" => change["permission"] = "a".into(),
            _ => (change["actions"], change["on"]) = (["read"].into(), "a".into()),
        }
        serde_json::from_value::<Change>(serde_json::json!({ verb: change })).unwrap()
    };
    for bad in ["(", "nobody.x", "context.x == '\u{202e}'"] {
        assert_eq!(
            world.publish(&world.event(with("deny", bad)), &key(1)),
            "BadCondition"
        );
    }
    let outcome = world.publish(&world.event(with("grant_permission", "true")), &key(1));
    assert!(outcome.ends_with("cannot have `when`"), "{outcome}");

    // A sequencer with another release of the CEL library might let one by.
    let event = signed(&world.event(with("grant", "(")), &key(1));
    let batch = (world.writer.ledger).forge(event, &world.log_key, world.now);
    assert_eq!(world.reader.read(&batch), "extended");
    assert!(
        world
            .reader
            .ledger
            .state()
            .facts()
            .any(|fact| fact.grant().is_some())
    );
}
