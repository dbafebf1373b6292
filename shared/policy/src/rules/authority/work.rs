//! A bound on the work that one event can cause without authority.
//!
//! Most changes cost little, or cost in proportion to what they change. The few that look through
//! many facts count them here first. Counts depend on the facts alone, never on an index.

use super::{Edit, Judged};
use crate::rules::format::Rule;
use crate::rules::outcome::refusal;
use crate::{Action, Point, Selector};

const MAX_WORK: usize = 100_000;
/// This many facts count as one where each is only compared or counted, and not matched.
pub(super) const GLANCES_PER_UNIT: usize = 8;

impl Edit<'_> {
    /// `count` is told the most that matters, so that it can stop there.
    pub(super) fn spend(&mut self, count: impl FnOnce(&Self, usize) -> usize) -> Judged {
        if !self.follows(Rule::WorkLimit) || self.author.is_hyperuser() {
            return Ok(());
        }
        self.work += count(self, MAX_WORK - self.work + 1);
        if self.work <= MAX_WORK {
            return Ok(());
        }
        Err(refusal!(
            TooMuchWork { agent: self.agent },
            "this event would look through more than {MAX_WORK} facts over which `{}` has no authority; split it, or start its patterns with a longer literal prefix",
            self.agent
        ))
    }

    /// The registered matches, the hyperuser aside. A pattern costs a look at each point under its
    /// literal prefix, unless the agent controls it or may delete a typical match.
    pub(super) fn matches(&mut self, selector: &Selector, fate: &str) -> Judged<Vec<Point>> {
        match selector.as_point() {
            Some(point) if point.is_hyperuser() => {
                return Err(refusal!(Invalid, "the hyperuser cannot be {fate}"));
            }
            Some(_) => {}
            None => self.spend(|edit, most| {
                if edit.controls(selector) || edit.may(&Action::DELETE, &selector.witness()) {
                    return 0;
                }
                let root = selector.literal_prefix();
                let points = edit.state.within(root.clone());
                let points = points.chain(edit.state.known_within(root)).take(most);
                points.count() * (1 + selector.hops().len() / GLANCES_PER_UNIT)
            })?,
        }
        let matches = self.state.matching(selector);
        Ok(matches
            .filter(|point| !point.is_hyperuser())
            .cloned()
            .collect())
    }
}
