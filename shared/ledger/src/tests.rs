//! A sequencer and a reader, side by side, on batches that are honest and batches that are not.

use bytes::Bytes;
use grantlog_policy::{Change, Credential, Kind, Point, Position, PublicKey, Time};
use serde_json::{Value, json};
use uuid::Uuid;

use crate::batch::{self, Header};
use crate::*;

/// A ledger with its whole past in memory.
struct Party {
    ledger: Ledger,
    past: History,
}

#[derive(Default)]
struct History(Vec<Extension>);

/// A log that has been founded, with a writer and a reader at its head.
struct World {
    writer: Party,
    reader: Party,
    batches: Vec<Bytes>,
    log_key: PrivateKey,
    now: Time,
}

impl Past for History {
    fn event(&self, author: &Point, id: Uuid) -> Result<Option<Seen>, Halt> {
        let mut entries = self.0.iter().flat_map(|extension| &extension.entries);
        Ok(entries
            .find(|entry| entry.event().author == *author && entry.event().id == id)
            .map(Entry::seen))
    }

    fn batch_hash(&self, number: u64) -> Result<Option<Hash>, Halt> {
        Ok(self
            .0
            .iter()
            .find(|extension| extension.head.batch == number)
            .map(|extension| extension.head.batch_hash))
    }
}

impl Party {
    fn pinned(log: Hash) -> Self {
        Self {
            ledger: Ledger::pinned(log),
            past: History::default(),
        }
    }

    /// What came of a record, in words.
    fn read(&mut self, bytes: &Bytes) -> String {
        match self
            .ledger
            .replay(Batch::read(bytes.clone(), None), &self.past)
        {
            Ok(Replayed::Extended(extension)) => {
                self.past.0.push(*extension);
                "extended".to_owned()
            }
            Ok(Replayed::Skipped(why)) => format!("skipped: {why}"),
            Err(halt) => format!("halted: {halt}"),
        }
    }
}

impl World {
    fn new() -> Self {
        let (log_key, now) = (key(2), time("2026-03-01"));
        let (id, first) = Ledger::found("test", &key(1), &log_key, now).unwrap();
        let (mut writer, mut reader) = (Party::pinned(id), Party::pinned(id));
        assert_eq!([writer.read(&first), reader.read(&first)], ["extended"; 2]);
        Self {
            writer,
            reader,
            batches: vec![first],
            log_key,
            now,
        }
    }

    fn event(&self, change: Change) -> Event {
        Event::new(
            self.writer.ledger.head().log,
            Point::hyperuser().clone(),
            vec![change],
            self.now,
        )
    }

    /// Has the writer judge an event, and says what came of it. The reader is not shown the batch.
    fn write(&mut self, event: &Event, key: &PrivateKey) -> String {
        let (Party { ledger, past }, signed) = (&mut self.writer, signed(event, key));
        let mut draft = ledger.draft(self.now);
        match ledger.screen(&draft, &signed, past).unwrap() {
            Some(Admission::At(position)) => return format!("already at {position}"),
            Some(Admission::Rejected(rejection)) => return format!("{:?}", rejection.code),
            None => ledger.record(&mut draft, signed),
        };
        let (bytes, extension) = ledger.seal(draft, &self.log_key, 0);
        let outcome = extension.entries[0].outcome.as_ref().map_or_else(
            |refusal| format!("refused: {refusal}"),
            |_| "accepted".to_owned(),
        );
        past.0.push(extension);
        self.batches.push(bytes);
        outcome
    }

    /// As `write`, and the reader must then come to the same head.
    fn publish(&mut self, event: &Event, key: &PrivateKey) -> String {
        let before = self.batches.len();
        let outcome = self.write(event, key);
        for batch in &self.batches[before..] {
            assert_eq!(self.reader.read(batch), "extended");
        }
        assert_eq!(self.reader.ledger.head(), self.writer.ledger.head());
        outcome
    }

    /// What the reader makes of a batch that the log's key signed after `tamper` had its way.
    fn read_tampered(
        &mut self,
        event: &Event,
        tamper: impl FnOnce(&mut Header, &mut bool),
    ) -> String {
        let honest =
            self.writer
                .ledger
                .clone()
                .forge(signed(event, &key(1)), &self.log_key, self.now);
        let Ok(mut contents) = Batch::read(honest, None).contents else {
            panic!("our own batch must parse")
        };
        tamper(&mut contents.header, &mut contents.events[0].accepted);
        let events = contents
            .events
            .iter()
            .map(|event| (event.accepted, &event.envelope));
        let before = self.reader.ledger.clone();
        let outcome = self
            .reader
            .read(&batch::write(&contents.header, events, &self.log_key).0);
        assert_eq!(
            self.reader.ledger.head(),
            before.head(),
            "a bad batch must leave no trace"
        );
        assert!(
            self.reader
                .ledger
                .state()
                .facts()
                .eq(before.state().facts())
        );
        outcome
    }
}

fn key(seed: u8) -> PrivateKey {
    PrivateKey::from_seed([seed; 32])
}

fn time(date: &str) -> Time {
    format!("{date}T00:00:00Z").parse().unwrap()
}

fn signed(event: &Event, key: &PrivateKey) -> SignedEvent {
    SignedEvent::verify(event.sign(key).unwrap()).unwrap()
}

fn create(name: &str, key: Option<PublicKey>) -> Change {
    Change::Create {
        point: name.parse().unwrap(),
        kind: Kind::USER,
        owner: None,
        key,
        if_missing: false,
    }
}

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
    let (point, old) = (Point::hyperuser().clone(), Credential::Key(key(1).public()));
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
        (event.at, event.author) = (date.map(time), author.parse().unwrap());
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
fn a_signed_batch_that_is_wrong_in_any_way_stops_the_reader() {
    let mut world = World::new();
    let earlier = world.event(create("ann", None));
    world.publish(&earlier, &key(1));
    let event = world.event(create("bo", None));
    type Tamper = fn(&mut Header, &mut bool);
    let cases: [(Tamper, &str); 8] = [
        (
            |header, _| header.number += 1,
            "a gap: batch 4 follows batch 2",
        ),
        (
            |header, _| header.number -= 1,
            "a fork: the log's key signed two histories, in which batch 2",
        ),
        (|header, _| header.previous = Hash::default(), "a fork"),
        (
            |header, _| header.time = time("2026-02-01"),
            "its time is before the previous batch's",
        ),
        (
            |header, _| header.root = Hash::default(),
            "its Merkle root is not that of the events",
        ),
        (
            |header, _| header.size += 1,
            "its Merkle root is not that of the events",
        ),
        (
            |header, _| header.checkpoint_signature[0] ^= 1,
            "its checkpoint's signature is bad",
        ),
        (
            |_, accepted| *accepted = false,
            "it is marked refused, but its author had the authority",
        ),
    ];
    for (tamper, evidence) in cases {
        let outcome = world.read_tampered(&event, tamper);
        assert!(
            outcome.starts_with("halted") && outcome.contains(evidence),
            "{outcome}"
        );
    }
    assert!(
        world
            .read_tampered(&earlier, |_, _| {})
            .ends_with("it repeats the event at position 2")
    );
    let expired = Event {
        expires: time("2026-02-01"),
        ..event
    };
    assert!(
        world
            .read_tampered(&expired, |_, _| {})
            .contains("the event expired")
    );
}

#[test]
fn no_flipped_bit_or_cut_is_taken_for_a_batch_and_a_copy_is_skipped() {
    let mut world = World::new();
    world.write(&world.event(create("ann", None)), &key(1));
    let batch = world.batches[1].clone();
    for index in 0..batch.len() {
        let mut flipped = batch.to_vec();
        flipped[index] ^= 1 << (index % 8);
        for bytes in [flipped.into(), batch.slice(..index)] {
            assert_eq!(
                world.reader.read(&bytes),
                "skipped: the log's key did not sign it",
                "byte {index}"
            );
        }
    }
    assert_eq!(world.reader.read(&batch), "extended");
    assert_eq!(
        world.reader.read(&batch),
        "skipped: it is a second copy of batch 2"
    );
}

#[test]
fn a_reader_trusts_only_the_first_event_that_it_pinned() {
    let (ours, theirs) = (World::new(), World::new());
    let mut reader = Party::pinned(ours.writer.ledger.head().log);
    assert_eq!(
        reader.read(&theirs.batches[0]),
        "skipped: the log's key did not sign it"
    );
    assert_eq!(reader.read(&ours.batches[0]), "extended");
}

#[test]
fn an_envelope_must_be_signed_whole_and_have_one_reading() {
    let event = World::new().event(create("ann", None));
    let json = serde_json::to_string(&event).unwrap();
    let verify_payload = |payload: String| {
        let payload = serde_json::value::RawValue::from_string(payload).unwrap();
        let envelope = Envelope::seal("application/vnd.grantlog.event+json", &payload, &key(1))?;
        SignedEvent::verify(envelope).map(drop)
    };
    assert_eq!(verify_payload(json.clone()), Ok(()));
    let extra =
        r#"{"grant_permission":{"permission":"a","to":"b","terms":{"extra":{"k":1,"k":2}}}},"#;
    for (from, to, cause) in [
        (
            r#""author":"#,
            r#""author":"ann","author":"#,
            "duplicate field `author`",
        ),
        (
            r#""point":"#,
            r#""point":"bo","point":"#,
            "duplicate field `point`",
        ),
        (
            r#""changes":["#,
            &format!(r#""changes":[{extra}"#),
            "the key \"k\" appears twice",
        ),
        (
            r#""author":"#,
            r#""admin":true,"author":"#,
            "unknown field `admin`",
        ),
        (
            r#""version":1"#,
            r#""version":2,"new":0"#,
            "format version 2",
        ),
        (
            &event.id.to_string(),
            &Uuid::nil().to_string(),
            "must be a UUIDv7",
        ),
        (
            r#""author":"#,
            &format!(r#""reason":"{}","author":"#, "x".repeat(400_000)),
            "over the limit of 512 KiB",
        ),
    ] {
        let message = verify_payload(json.replacen(from, to, 1))
            .unwrap_err()
            .message;
        assert!(message.contains(cause), "{message}");
    }

    let envelope: Value = serde_json::from_slice(event.sign(&key(1)).unwrap().as_bytes()).unwrap();
    for (pointer, value, code) in [
        ("/payload", json!("e30="), RejectionCode::BadSignature),
        (
            "/signatures/0/keyid",
            json!(key(3).public()),
            RejectionCode::BadSignature,
        ),
        ("/signatures", json!([]), RejectionCode::Malformed),
        (
            "/payloadType",
            json!("application/json"),
            RejectionCode::Malformed,
        ),
    ] {
        let mut altered = envelope.clone();
        *altered.pointer_mut(pointer).unwrap() = value;
        assert_eq!(
            SignedEvent::verify(Envelope::from_bytes(altered.to_string()))
                .unwrap_err()
                .code,
            code,
            "{pointer}"
        );
    }
}
