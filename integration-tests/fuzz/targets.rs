//! For each parser that we wrote: what must hold whatever bytes it is given, and bytes to start from.
//!
//! `ops/fuzz` drives these with libFuzzer, and the test suite with a few seeded mutations.

use std::fmt::{Debug, Display};
use std::str::FromStr;

use base64::prelude::{BASE64_STANDARD, Engine};
use grantlog_import::{Format, Options, Source};
use grantlog_language::{Edit, Step, access_string, decode, parse, statement};
use grantlog_ledger::{
    Batch, Checkpoint, Envelope, Event, Halt, Hash, Ledger, Past, PrivateKey, Seen, SignedEvent,
    archive,
};
use grantlog_policy::{
    Change, Fact, Occasion, Permission, Point, Position, Selector, State, Template, Time,
};

pub(crate) struct Target {
    pub(crate) name: &'static str,
    pub(crate) run: fn(&[u8]),
    pub(crate) seeds: fn() -> Vec<Vec<u8>>,
}

pub(crate) const TARGETS: [Target; 8] = [
    Target {
        name: "statements",
        run: statements,
        seeds: || texts(SCRIPTS),
    },
    Target {
        name: "selectors",
        run: selectors,
        seeds: || {
            texts(&[
                "a+:$(x):**<User<B>>\na:\"b c\":/d/e.txt",
                "**:$(x):**\nb:/+*/c",
            ])
        },
    },
    Target {
        name: "permissions",
        run: permissions,
        seeds: || {
            texts(&[
                "fs:/a:read,write\nfs:/a/b:read\nfs:/$(u)",
                "*:a\\C,b\nx:a\\C\n$(x):${y}",
            ])
        },
    },
    Target {
        name: "access-strings",
        run: access_strings,
        seeds: || texts(&["rwxrwxrwx--rwx--x", "rwx_rw-_r--_--- rwx"]),
    },
    Target {
        name: "envelopes",
        run: envelopes,
        seeds: || {
            vec![
                serde_json::to_vec(&event()).unwrap(),
                event().sign(&key(1)).unwrap().as_bytes().into(),
            ]
        },
    },
    Target {
        name: "batches",
        run: batches,
        seeds: || vec![second_batch()],
    },
    Target {
        name: "archives",
        run: archives,
        seeds: || vec![whole_archive()],
    },
    Target {
        name: "importers",
        run: importers,
        seeds: || texts(IMPORTS),
    },
];

const SCRIPTS: &[&str] = &[
    include_str!("../scenarios/administration.policy"),
    include_str!("../scenarios/puter.policy"),
    include_str!("../scenarios/starlane-document.policy"),
];

const IMPORTS: &[&str] = &[
    "user;role\r\nann;\"admin, eu\"\r\n",
    "p, admin, data1, read\ng, ann, admin\n",
    "[users]\nann = pw, admin\n[roles]\nadmin = \"a:b,c\", *\n",
    "[zones]\nzones:create #new\n",
    "<roles><role name=\"r\"><permissions><permission>*:read</permission></permissions></role></roles>",
    "<users><user><principals><principal primary=\"true\">a</principal></principals><roles><role name=\"r\"/></roles></user></users>",
    "[self.access] // own\n\"/a\" = [{group = \"OthersDec\", access = \"-wx\"}]\n[b.specified]\n\"/c\" = {access = \"--x\", zone = \"z\"}\n",
];

/// Whatever parses also prints, applies, can be stored, can be asked about, and can be undone.
fn statements(bytes: &[u8]) {
    let Ok(decoded) = decode(bytes) else { return };
    let script = match parse(&decoded.text) {
        Ok(script) => script,
        Err(error) => return assert!(!error.render("file", &decoded.text).contains('\x1b')),
    };
    let (mut state, _) = State::founded(key(1).public(), key(2).public());
    for step in script.steps {
        match step {
            Step::Event(block) => {
                let changes = changes_in(
                    block
                        .statements
                        .into_iter()
                        .map(|statement| statement.action),
                );
                changes.iter().for_each(prints_as_itself);
                apply(&mut state, block.agent.as_ref(), &changes);
            }
            Step::Expect(asked) => {
                let allowed = state.check(&asked.subject, &asked.access, now());
                let reading = state.explain(&asked.subject, &asked.access, now());
                assert!(reading.is_cut() || reading.has_terminal() == allowed);
                _ = (
                    state.who(&asked.access, None, now()),
                    state.what(&asked.subject, now()),
                );
            }
            _ => {}
        }
    }
}

fn apply(state: &mut State, agent: Option<&Point>, changes: &[Change]) {
    let before: Vec<Fact> = state.facts().collect();
    let occasion = Occasion {
        author: Point::hyperuser(),
        agent,
        position: Position(2),
        time: now(),
    };
    if let Ok(applied) = state.apply(occasion, changes) {
        for fact in state.facts() {
            assert_eq!(
                serde_json::from_slice::<Fact>(&serde_json::to_vec(&fact).unwrap()).unwrap(),
                fact
            );
        }
        state.undo(&applied);
    }
    assert!(state.facts().eq(before));
    _ = state.apply(occasion, changes);
}

fn selectors(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let (selector, point) = text.split_once('\n').unwrap_or((&text, "a"));
    if let (Some(selector), Some(point)) =
        (round_trip::<Selector>(selector), round_trip::<Point>(point))
    {
        assert!(!selector.matches(&point, None) || selector.overlaps(&point.into()));
    }
}

/// A pattern covers itself, and holding one never breaks a question.
fn permissions(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let [held, asked, template] = text.splitn(3, '\n').collect::<Vec<_>>()[..] else {
        return;
    };
    let (Some(held), Some(asked)) = (
        round_trip::<Permission>(held),
        round_trip::<Permission>(asked),
    ) else {
        return;
    };
    for shiro in [false, true] {
        let (mut state, _) = State::founded(key(1).public(), key(2).public());
        apply(&mut state, None, &changes("create u; alias fs:/a = b:/c"));
        if let Some(template) = round_trip::<Template>(template) {
            let rule = grantlog_policy::Implication {
                held: template.clone(),
                implied: template,
            };
            apply(&mut state, None, &[Change::Imply(rule)]);
        }
        let user: Point = "u".parse().unwrap();
        let grant = Change::GrantPermission {
            permission: held.clone(),
            shiro,
            to: user.clone().into(),
            terms: Default::default(),
        };
        apply(&mut state, None, &[grant]);
        let holds = |asked: &Permission| {
            state.check(
                &user,
                &grantlog_policy::Access::permission(asked.clone()),
                now(),
            )
        };
        holds(&asked);
        assert!(state.last_grant().0 == 0 || held.as_str().contains("grantlog") || holds(&held));
    }
}

fn access_strings(bytes: &[u8]) {
    if let Ok(read) = access_string(&String::from_utf8_lossy(bytes)) {
        assert_eq!(
            access_string(&read.value.map(|group| group.to_string()).concat())
                .unwrap()
                .value,
            read.value
        );
    }
}

/// The bytes as an envelope, and as a payload with a good signature, which gets past the check.
fn envelopes(bytes: &[u8]) {
    if let Ok(signed) = SignedEvent::verify(Envelope::from_bytes(bytes.to_vec())) {
        assert_eq!(
            signed.event().changes,
            event().changes,
            "only what was signed may verify"
        );
    }
    let kind = "application/vnd.grantlog.event+json";
    let signature = key(1).sign(
        &[
            format!("DSSEv1 {} {kind} {} ", kind.len(), bytes.len()).as_bytes(),
            bytes,
        ]
        .concat(),
    );
    let signatures =
        [serde_json::json!({ "keyid": key(1).public(), "sig": BASE64_STANDARD.encode(signature) })];
    let envelope = serde_json::json!({ "payloadType": kind, "payload": BASE64_STANDARD.encode(bytes), "signatures": signatures });
    if let Ok(signed) = SignedEvent::verify(Envelope::from_bytes(envelope.to_string())) {
        apply(
            &mut State::founded(key(1).public(), key(2).public()).0,
            signed.event().agent.as_ref(),
            &signed.event().changes,
        );
    }
}

/// Signed anew with the log's key, as its thief could. A batch is taken whole or not at all.
fn batches(bytes: &[u8]) {
    let body = &bytes[..bytes.len().saturating_sub(64)];
    let signature = key(2).sign(&[b"grantlog batch\n", &Hash::of(body).as_bytes()[..]].concat());
    let (mut ledger, _) = founded();
    let before = ledger.head().clone();
    if ledger
        .replay(
            Batch::read([body, &signature].concat().into(), None),
            &NoPast,
        )
        .is_err()
    {
        assert_eq!(
            (ledger.head(), ledger.state().facts().count()),
            (&before, 3)
        );
    }
}

fn archives(bytes: &[u8]) {
    _ = Checkpoint::peek(&String::from_utf8_lossy(bytes));
    let (mut decoder, mut ledger) = (archive::Decoder::default(), None);
    for piece in bytes.chunks(97) {
        decoder.feed(piece);
        while let Some(next) = decoder.next_batch().transpose() {
            let Ok(batch) = next.map(|bytes| Batch::read(bytes, None)) else {
                return;
            };
            let ledger =
                ledger.get_or_insert_with(|| Ledger::pinned(batch.founds().unwrap_or_default()));
            if !matches!(
                ledger.replay(batch, &NoPast),
                Ok(grantlog_ledger::Replayed::Extended(_))
            ) {
                return;
            }
        }
    }
    if let Some(ledger) = ledger.filter(|ledger| decoder.finish(ledger.head()).is_ok()) {
        assert_eq!(bytes.len(), whole_archive().len(), "{:?}", ledger.head());
    }
}

fn importers(bytes: &[u8]) {
    for format in Format::names().map(|name| name.parse().ok()).chain([None]) {
        let mut options = Options::default();
        (options.format, options.app) = (format, "apps:notes".parse().ok());
        if let Ok(import) = grantlog_import::import(
            &[Source {
                name: "file",
                bytes,
            }],
            &options,
        ) {
            import.changes.iter().for_each(prints_as_itself);
        }
    }
}

fn round_trip<T: FromStr<Err: Debug> + Display + PartialEq + Debug>(text: &str) -> Option<T> {
    let name: T = text.parse().ok()?;
    assert_eq!(name.to_string().parse::<T>().unwrap(), name);
    Some(name)
}

fn prints_as_itself(change: &Change) {
    assert_eq!(changes(&statement(change)), std::slice::from_ref(change));
    assert_eq!(
        &serde_json::from_slice::<Change>(&serde_json::to_vec(change).unwrap()).unwrap(),
        change
    );
}

fn changes(text: &str) -> Vec<Change> {
    let blocks = parse(text).unwrap().steps.into_iter().filter_map(|step| {
        if let Step::Event(block) = step {
            Some(block)
        } else {
            None
        }
    });
    changes_in(
        blocks
            .flat_map(|block| block.statements)
            .map(|statement| statement.action),
    )
}

fn changes_in(edits: impl Iterator<Item = Edit>) -> Vec<Change> {
    edits
        .filter_map(|edit| {
            if let Edit::Change(change) = edit {
                Some(change)
            } else {
                None
            }
        })
        .collect()
}

struct NoPast;

impl Past for NoPast {
    fn event(&self, _: &Point, _: uuid::Uuid) -> Result<Option<Seen>, Halt> {
        Ok(None)
    }

    fn batch_hash(&self, _: u64) -> Result<Option<Hash>, Halt> {
        Ok(None)
    }
}

/// One log for the whole process, at its first event, and that batch.
fn founded() -> (Ledger, Vec<u8>) {
    static FOUNDED: std::sync::LazyLock<(Ledger, Vec<u8>)> = std::sync::LazyLock::new(|| {
        let (id, first) = Ledger::found("fuzz", &key(1), &key(2), now()).unwrap();
        let mut ledger = Ledger::pinned(id);
        ledger
            .replay(Batch::read(first.clone(), None), &NoPast)
            .unwrap();
        (ledger, first.into())
    });
    FOUNDED.clone()
}

fn event() -> Event {
    let changes = changes(
        "create u<User>; grant read on a:$(x) to ${x} for 1h extra {\"k\": [1]}; share a:b with u",
    );
    Event::new(
        founded().0.head().log,
        Point::hyperuser().clone(),
        changes,
        now(),
    )
}

fn second_batch() -> Vec<u8> {
    let (mut ledger, _) = founded();
    let mut draft = ledger.draft(now());
    ledger.record(
        &mut draft,
        SignedEvent::verify(event().sign(&key(1)).unwrap()).unwrap(),
    );
    ledger.seal(draft, &key(2), 0).0.into()
}

fn whole_archive() -> Vec<u8> {
    let (ledger, first) = founded();
    [
        &archive::OPENING[..],
        &archive::length_of(&first).unwrap(),
        &first,
        &archive::ending(ledger.head()).unwrap(),
    ]
    .concat()
}

fn key(seed: u8) -> PrivateKey {
    static KEYS: std::sync::LazyLock<[PrivateKey; 2]> =
        std::sync::LazyLock::new(|| [1, 2].map(|seed| PrivateKey::from_seed([seed; 32])));
    KEYS[usize::from(seed) - 1].clone()
}

fn now() -> Time {
    Time::from_micros(1_800_000_000_000_000).unwrap()
}

fn texts(texts: &[&str]) -> Vec<Vec<u8>> {
    texts.iter().map(|text| text.as_bytes().to_vec()).collect()
}
