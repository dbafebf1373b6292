//! For each parser that we wrote: what must hold whatever bytes it is given, and bytes to start from.
//!
//! `ops/fuzz` drives these with libFuzzer, and the test suite with a few seeded mutations.

mod conditions;
mod signed;
mod stores;
mod text;

use grantlog_language::{Edit, Step, parse};
use grantlog_ledger::PrivateKey;
use grantlog_policy::{Change, Fact, Occasion, Point, Position, State, Time};

pub(crate) struct Target {
    pub(crate) name: &'static str,
    pub(crate) run: fn(&[u8]),
    pub(crate) seeds: fn() -> Vec<Vec<u8>>,
}

pub(crate) const TARGETS: [Target; 12] = [
    Target {
        name: "expressions",
        run: conditions::expressions,
        seeds: || texts(conditions::SEEDS),
    },
    Target {
        name: "statements",
        run: text::statements,
        seeds: || texts(text::SCRIPTS),
    },
    Target {
        name: "models",
        run: text::models,
        seeds: || texts(text::MODELS),
    },
    Target {
        name: "selectors",
        run: text::selectors,
        seeds: || {
            texts(&[
                "a+:$(x):**<User<B>>\na:\"b c\":/d/e.txt",
                "**:$(x):**\nb:/+*/c",
            ])
        },
    },
    Target {
        name: "permissions",
        run: text::permissions,
        seeds: || {
            texts(&[
                "fs:/a:read,write\nfs:/a/b:read\nfs:/$(u)",
                "*:a\\C,b\nx:a\\C\n$(x):${y}",
            ])
        },
    },
    Target {
        name: "access-strings",
        run: text::access_strings,
        seeds: || texts(&["rwxrwxrwx--rwx--x", "rwx_rw-_r--_--- rwx"]),
    },
    Target {
        name: "envelopes",
        run: signed::envelopes,
        seeds: || {
            vec![
                serde_json::to_vec(&signed::event()).unwrap(),
                signed::event().sign(&key(1)).unwrap().as_bytes().into(),
            ]
        },
    },
    Target {
        name: "batches",
        run: signed::batches,
        seeds: || vec![signed::second_batch()],
    },
    Target {
        name: "archives",
        run: signed::archives,
        seeds: || vec![signed::whole_archive()],
    },
    Target {
        name: "importers",
        run: text::importers,
        seeds: || texts(text::IMPORTS),
    },
    Target {
        name: "openfga",
        run: stores::openfga,
        seeds: || texts(stores::OPENFGA),
    },
    Target {
        name: "spicedb",
        run: stores::spicedb,
        seeds: || texts(stores::SPICEDB),
    },
];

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
