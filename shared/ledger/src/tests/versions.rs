//! A log keeps to its version's bytes until the upgrade, and to the new version's after it.

use super::*;

const UPGRADE: Change = Change::Upgrade { format: Format::V2 };

#[test]
fn nothing_newer_is_recorded_before_the_upgrade_and_older_events_stay_welcome() {
    let mut world = World::of(Format::V1);
    let ann = world.event(create("ann", Some(key(3).public())));
    assert_eq!(world.publish(&ann, &key(1)), "accepted");

    let mut by_ann = world.event(UPGRADE);
    by_ann.author = "ann".parse().unwrap();
    let mut as_ann = world.event(UPGRADE);
    as_ann.agent = Some(by_ann.author.clone());
    let mut backfilled = world.event(UPGRADE);
    backfilled.at = Some(time("2020-01-01"));
    let mut not_alone = world.event(UPGRADE);
    not_alone.changes.push(create("bo", None));
    let mut only_labelled = world.event(create("bo", None));
    only_labelled.version = 2;
    let downgrade = world.event(Change::Upgrade { format: Format::V1 });
    assert_eq!(world.publish(&by_ann, &key(3)), "NeedsUpgrade");
    for event in [
        as_ann,
        backfilled,
        not_alone,
        only_labelled,
        downgrade,
        world.event(timed()),
    ] {
        assert_eq!(world.publish(&event, &key(1)), "NeedsUpgrade", "{event:?}");
    }

    assert_eq!(world.publish(&world.event(UPGRADE), &key(1)), "accepted");
    let old = world.event(create("bo", None));
    assert_eq!(
        (old.version, &*world.publish(&old, &key(1))),
        (1, "accepted")
    );
    assert_eq!(
        world.publish(&world.event(UPGRADE), &key(1)),
        "refused: the log already has format version 2"
    );
    let versions: Vec<u8> = world.batches.iter().map(|batch| batch[3]).collect();
    assert_eq!(versions, [1, 1, 2, 2, 2]);
}

/// A reader of version 1 could not parse these, so they must not pass as that version's.
#[test]
fn an_event_of_version_1_may_hold_nothing_of_version_2() {
    let mut event = World::new().event(timed());
    event.version = 1;
    let rejection = SignedEvent::verify(event.sign(&key(1)).unwrap()).unwrap_err();
    assert!(
        rejection.message.contains(r#"`"version": 2`"#),
        "{rejection}"
    );

    let grant =
        r#"{"grant_permission":{"permission":"a","to":"b","terms":{"unless_dormant":true}}}"#;
    assert_eq!(
        serde_json::from_str::<Change>(grant).unwrap().format(),
        Format::V2
    );
    assert!(serde_json::from_str::<Change>(&grant.replace("true", "false")).is_err());
    let deny = r#"{"deny":{"actions":["read"],"on":"a","to":"b","terms":{"when":"true"}}}"#;
    assert_eq!(
        serde_json::from_str::<Change>(deny).unwrap().format(),
        Format::V2
    );
    assert!(serde_json::from_str::<Change>(&deny.replace(r#""true""#, "null")).is_err());
}

#[test]
fn a_batch_with_another_version_than_the_log_s_stops_a_reader() {
    for (ours, theirs) in [(Format::V1, Format::V2), (Format::V2, Format::V1)] {
        let mut world = World::of(ours);
        let event = world.event(create("ann", None));
        let outcome = world.read_tampered(&event, |header, _| header.format = theirs);
        assert!(
            outcome.ends_with("its format version is not the log's"),
            "{outcome}"
        );
    }
}

fn timed() -> Change {
    Change::AddTimed {
        members: vec!["ann".parse().unwrap()],
        group: "staff".parse().unwrap(),
        from: None,
        until: None,
        for_seconds: Some(60),
    }
}
