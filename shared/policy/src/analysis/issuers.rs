//! What issuers can pass on, remembered so that each link of a chain is followed once.

use std::cell::RefCell;
use std::sync::{Arc, LazyLock};

use foldhash::HashMap;

use super::exceptions::{Denied, denied};
use super::sets::Region;
use crate::rules::authority::Rights;
use crate::rules::decision::{Asked, Expansion, Need, Outlook, Search, Walk};
use crate::{Held, Point, State, Time};

/// It borrows nothing, so it can outlive a change to the state. Whoever makes the change must have
/// it forget the points whose answers that may alter.
#[derive(Default)]
pub(crate) struct Memo {
    known: RefCell<HashMap<Point, Known>>,
    denied: RefCell<HashMap<Point, Arc<Denied>>>,
}

#[derive(Default)]
struct Known {
    has_rights: Option<bool>,
    meets: HashMap<(Need, Held, Outlook), bool>,
    live_parts: HashMap<(Need, Region), Vec<Region>>,
}

/// Answers about the issuers of one state at one time.
pub(super) struct Issuers<'s> {
    pub(super) state: &'s State,
    pub(super) time: Time,
    memo: &'s Memo,
}

/// An issuer, and what a grant needs of them.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Requirement<'s> {
    pub(super) issuer: &'s Point,
    pub(super) need: Need,
}

impl Memo {
    pub(super) fn forget(&self, issuer: &Point) {
        self.known.borrow_mut().remove(issuer);
    }

    pub(super) fn forget_denies(&self, point: &Point) {
        self.denied.borrow_mut().remove(point);
    }

    fn recall<T>(&self, issuer: &Point, read: impl FnOnce(&Known) -> Option<T>) -> Option<T> {
        self.known.borrow().get(issuer).and_then(read)
    }

    fn note(&self, issuer: &Point, write: impl FnOnce(&mut Known)) {
        write(self.known.borrow_mut().entry(issuer.clone()).or_default());
    }
}

impl<'s> Issuers<'s> {
    pub(super) fn new(state: &'s State, time: Time, memo: &'s Memo) -> Self {
        Self { state, time, memo }
    }

    /// False only if it can pass on nothing at all.
    pub(super) fn has_rights(&self, issuer: &'s Point) -> bool {
        let recall = |point: &Point| self.memo.recall(point, |known| known.has_rights);
        if let Some(known) = issuer
            .is_hyperuser()
            .then_some(true)
            .or_else(|| recall(issuer))
        {
            return known;
        }
        let (rights, search) = (Rights::new(self.state, self.time), Search::default());
        let answer = search.reaches_goal(issuer, |point| {
            recall(point).map_or_else(|| rights.expand(point), Expansion::settled)
        });
        for (point, answer) in search.into_answers() {
            self.memo
                .note(point, |known| known.has_rights = Some(answer));
        }
        answer
    }

    /// The decision's own answer, for the walk's question.
    pub(super) fn meets<'w>(&self, walk: &Walk<'w>, issuer: &'w Point, need: Need) -> bool {
        let (question, search) = (Held::asked(&walk.asked), Search::default());
        let answer = search.reaches_goal((issuer, need), |(issuer, need)| {
            let key = (need, question.clone(), walk.outlook());
            let known = self
                .memo
                .recall(issuer, |known| known.meets.get(&key).copied());
            known.map_or_else(|| walk.expand(issuer, need), Expansion::settled)
        });
        // An answer that took one look is as cheap to find again.
        let answers = search.into_answers();
        for (&(issuer, need), &answer) in answers.iter().filter(|_| answers.len() > 1) {
            let key = (need, question.clone(), walk.outlook());
            self.memo
                .note(issuer, |known| _ = known.meets.insert(key, answer));
        }
        answer
    }

    pub(super) fn known_parts(&self, needed: Requirement<'_>, of: &Region) -> Option<Vec<Region>> {
        self.memo.recall(needed.issuer, |known| {
            known.live_parts.get(&(needed.need, of.clone())).cloned()
        })
    }

    pub(super) fn note_parts(&self, needed: Requirement<'_>, of: Region, live: &[Region]) {
        self.memo.note(needed.issuer, |known| {
            known.live_parts.insert((needed.need, of), live.to_vec());
        });
    }

    /// What the open denies take from this point.
    pub(super) fn denied(&self, point: &Point) -> Arc<Denied> {
        let Self { state, time, memo } = *self;
        if !state.grants.has_denies() {
            static NOTHING: LazyLock<Arc<Denied>> = LazyLock::new(Arc::default);
            return Arc::clone(&NOTHING);
        }
        let mut known = memo.denied.borrow_mut();
        let find = || denied(state, &state.holders(point, time), time).into();
        Arc::clone(known.entry(point.clone()).or_insert_with(find))
    }
}

impl Held {
    /// One question, as a set.
    pub(super) fn asked(asked: &Asked<'_>) -> Self {
        match *asked {
            Asked::Action {
                action, resource, ..
            } => Self::Actions {
                actions: action.clone().into(),
                on: resource.clone().into(),
            },
            Asked::Permission { asked, .. } => Self::Permission {
                permission: asked.clone(),
                shiro: false,
            },
        }
    }
}
