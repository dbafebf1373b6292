//! The least fixed point behind "whose issuer can…": a search back along issuers for a terminal.

use std::cell::RefCell;

use foldhash::HashMap;
use smallvec::SmallVec;

use crate::{Grant, Point};

/// What is known so far of which issuers lead to a terminal.
#[derive(Default)]
pub(crate) struct Pathways<'s>(RefCell<Option<HashMap<&'s Point, bool>>>);

/// What one look at an issuer shows.
pub(crate) enum Verdict<'s> {
    Terminal,
    /// It leads to a terminal if any of these does.
    RestsOn(SmallVec<[&'s Point; 4]>),
}

impl<'s> Verdict<'s> {
    pub(crate) fn no() -> Self {
        Self::RestsOn(SmallVec::new())
    }

    pub(crate) fn rests_on(grants: impl Iterator<Item = &'s Grant>) -> Self {
        Self::RestsOn(grants.map(|grant| &grant.issuer).collect())
    }
}

impl<'s> Pathways<'s> {
    /// Looks at each issuer once and keeps its own queue, so cycles end and depth costs no stack.
    pub(crate) fn lead_to_terminal(
        &self,
        start: &'s Point,
        look: impl Fn(&'s Point) -> Verdict<'s>,
    ) -> bool {
        if start.is_hyperuser() {
            return true;
        }
        let mut known = self.0.borrow_mut();
        let known = known.get_or_insert_default();
        if let Some(&answer) = known.get(start) {
            return answer;
        }
        // Each issuer met, and the place here of the one that rests on it.
        let mut met: SmallVec<[(&Point, Option<usize>); 8]> = SmallVec::new();
        met.push((start, None));
        known.insert(start, false);
        let mut next = 0;
        while let Some(&(issuer, _)) = met.get(next) {
            match look(issuer) {
                Verdict::RestsOn(above)
                    if !above
                        .iter()
                        .any(|up| up.is_hyperuser() || known.get(up) == Some(&true)) =>
                {
                    let unmet = above
                        .into_iter()
                        .filter(|up| known.insert(up, false).is_none());
                    met.extend(unmet.map(|up| (up, Some(next))));
                }
                Verdict::Terminal | Verdict::RestsOn(_) => {
                    // The search stops early, so "no" is not settled for those off this pathway.
                    met.iter().for_each(|(issuer, _)| _ = known.remove(issuer));
                    let pathway = std::iter::successors(Some(next), |&place| met[place].1);
                    known.extend(pathway.map(|place| (met[place].0, true)));
                    return true;
                }
            }
            next += 1;
        }
        false
    }
}
