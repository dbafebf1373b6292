//! The audit's guarantee: wherever `check` answers differently at two moments, every view shows it.
//!
//! The histories are random, and between them have every kind of change. Set
//! GRANTLOG_TEST_HISTORIES to search more of them.

mod changes;
mod log;
mod oracle;
mod periods;
mod sheets;

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::sync::Arc;

use grantlog_api::{Listing, hash_token};
use grantlog_client::Client;
use grantlog_gateway::Services;
use grantlog_policy::{Access, Change, Selector};

use self::oracle::Oracle;
pub(super) use self::oracle::{Case, is_related, is_relating};
use super::moments::SUBTREES;
use super::{Chronicle, parse, related_seeds, seeds};
use crate::model::history::history;

/// The ways in which a view could say too little. Each must be met, or the search proves nothing.
const HARD_CASES: [&str; 16] = [
    "a grant's condition",
    "a deny's condition",
    "an alias of the subject",
    "an alias of the resource",
    "a change of kind",
    "a caller that is not registered",
    "a permission",
    "the grant option alone",
    "super alone",
    "a dry run that matters only later",
    "access that opens after a review",
    "an event that does not name its subject",
    "an event that does not name its resource",
    "a wildcard",
    "a relationship's condition",
    "a related subject that is not registered",
];

/// One history, an auditor of it, and the answers of `check` all through it.
struct Audit<'a> {
    seed: u64,
    chronicle: &'a Chronicle,
    oracle: Oracle<'a>,
    client: Client,
    met: &'a RefCell<BTreeSet<&'static str>>,
}

#[tokio::test]
async fn every_view_shows_every_change_in_what_check_answers() {
    let met = RefCell::new(BTreeSet::new());
    let mut unmade = kinds_of_change();
    for seed in related_seeds().chain(0..400) {
        let made = history(seed, 50)
            .into_iter()
            .filter(|event| event.is_accepted);
        let made: BTreeSet<String> = made.flat_map(|event| event.changes).map(kind_of).collect();
        let is_lacking = unmade.is_empty() && met.borrow().len() < HARD_CASES.len();
        if seeds().contains(&seed)
            || related_seeds().contains(&seed)
            || !made.is_disjoint(&unmade)
            || is_lacking
        {
            search(seed, &met).await;
            unmade.retain(|kind| !made.contains(kind));
        } else if unmade.is_empty() {
            break;
        }
    }
    assert_eq!(unmade, BTreeSet::new(), "no history has these changes");
    assert_eq!(met.into_inner(), BTreeSet::from(HARD_CASES));
}

async fn search(seed: u64, met: &RefCell<BTreeSet<&'static str>>) {
    let chronicle = Chronicle::random(seed);
    let mut services = Services::new(chronicle.ledger.head().log);
    services.auditor = Some(chronicle.auditor().await);
    services.home_token = Some(hash_token("home"));
    let audit = Audit {
        seed,
        chronicle: &chronicle,
        oracle: Oracle::new(&chronicle, seed),
        client: Arc::new(services).anonymous_client().with_token("home"),
        met,
    };
    audit.diffs().await;
    audit.dry_runs();
    audit.periods().await;
    audit.log_filters().await;
    audit.reviews().await;
    audit.packs().await;
}

impl Audit<'_> {
    async fn list<L: Listing>(&self, request: L) -> Vec<L::Item> {
        let listed = self.client.list(&request).await;
        let failed = |error| panic!("{}# seed {}: {error}", self.chronicle.text, self.seed);
        listed.unwrap_or_else(failed).0
    }

    /// No scope, and two of those that histories dwell on.
    fn scopes(&self) -> [Option<Selector>; 3] {
        let pick = |offset| parse(SUBTREES[(self.seed as usize + offset) % SUBTREES.len()]);
        [None, Some(pick(0)), Some(pick(4))]
    }

    #[track_caller]
    fn assert(&self, is_shown: bool, case: &Case, view: impl FnOnce() -> String) {
        let Self {
            seed, chronicle, ..
        } = self;
        let Case { subject, access } = case;
        assert!(
            is_shown,
            "{}# seed {seed}: for {subject} and {access:?}, {}",
            chronicle.text,
            view()
        );
    }

    fn meet(&self, hard_case: &'static str, is_met: bool) {
        self.met.borrow_mut().extend(is_met.then_some(hard_case));
    }
}

impl Case {
    /// A scope with a kind takes in a name only while it has that kind.
    fn is_within(&self, on: Option<&Selector>, state: &grantlog_policy::State) -> bool {
        on.is_none_or(|on| match &self.access {
            Access::Action { resource, .. } => on.matches(resource, self.kind(state)),
            Access::Permissions(_) => false,
        })
    }
}

fn kinds_of_change() -> BTreeSet<String> {
    let schema = schemars::schema_for!(Change).to_value();
    let name = |variant: &serde_json::Value| variant["required"][0].as_str().unwrap().to_owned();
    schema["oneOf"]
        .as_array()
        .unwrap()
        .iter()
        .map(name)
        .collect()
}

fn kind_of(change: Change) -> String {
    let json = serde_json::to_string(&change).unwrap();
    json.split('"').nth(1).unwrap().to_owned()
}
