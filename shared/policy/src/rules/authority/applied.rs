//! The result of an accepted event.

use std::collections::BTreeMap;

use crate::rules::outcome::warning;
use crate::{Action, Change, Effect, GrantNumber, Point, Warning};

/// Keeps a receipt small enough to send, however large its event.
const MAX_WARNINGS: usize = 20;

/// What an accepted event did.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Applied {
    pub effects: Vec<Effect>,
    /// The number of each grant and deny that it wrote, in order.
    pub grants: Vec<GrantNumber>,
    /// Those that judging came across. `State::advise` adds the rest.
    pub warnings: Vec<Warning>,
    /// The actions that it drew on, unless the hyperuser did. They count as held at its position.
    pub used: Vec<Use>,
    /// Where each change's effects end in `effects`.
    pub(super) ends: Vec<usize>,
    pub(super) last_grant_before: GrantNumber,
}

#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Use {
    pub subject: Point,
    pub action: Action,
    pub resource: Point,
}

impl Applied {
    /// The effects of each change, in order. Event 1 has no changes, and gives its effects as one list.
    pub fn by_change(&self) -> impl Iterator<Item = &[Effect]> {
        let starts = std::iter::once(&0).chain(&self.ends);
        (starts.zip(&self.ends)).filter_map(|(&start, &end)| self.effects.get(start..end))
    }

    /// The indexes of the changes that left every fact as it was. A review is not among them,
    /// since its record is all that it is for.
    pub fn unchanged(&self, changes: &[Change]) -> Vec<usize> {
        let each = changes.iter().zip(self.by_change()).enumerate();
        each.filter(|(_, (change, effects))| {
            !matches!(change, Change::Review(_)) && cancel_out(effects)
        })
        .map(|(index, _)| index)
        .collect()
    }

    pub(crate) fn warn(&mut self, warning: Warning) {
        match self.warnings.len() {
            ..MAX_WARNINGS => self.warnings.push(warning),
            MAX_WARNINGS => self.warnings.push(warning!(
                Truncated {},
                "there are more warnings than a receipt holds"
            )),
            _ => {}
        }
    }

    /// Whether a further warning would be dropped.
    pub(crate) fn is_full(&self) -> bool {
        self.warnings.len() > MAX_WARNINGS
    }
}

/// Whether each fact that they touch ends up as it was. An ACL file that gives one path twice
/// can alter an entry and alter it back.
fn cancel_out(effects: &[Effect]) -> bool {
    if !matches!(effects, [] | [Effect::Ended(_), .., Effect::Began(_)]) {
        return false;
    }
    let mut first_and_last = BTreeMap::new();
    for effect in effects {
        let key = effect.fact().key();
        first_and_last.entry(key).or_insert((effect, effect)).1 = effect;
    }
    (first_and_last.into_values())
        .all(|pair| matches!(pair, (Effect::Ended(old), Effect::Began(new)) if old == new))
}
