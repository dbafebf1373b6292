//! What a walk assumes of the conditions that it cannot decide.

use std::cell::RefCell;
use std::collections::BTreeMap;

use crate::GrantNumber;

/// How a walk treats conditions. A check has the default.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Outlook {
    /// An undecided grant holds, and an undecided deny does not block. This finds all who might be
    /// allowed, and must never answer a check.
    pub(crate) is_hopeful: bool,
    /// `now` is unknown, so that the answer holds for as long as the facts do.
    pub(crate) any_time: bool,
    /// All that the question brings is unknown.
    pub(crate) any_context: bool,
}

/// A walk's outlook, and the verdicts that it has reached.
#[derive(Default)]
pub(super) struct Conditions {
    pub(super) outlook: Outlook,
    pub(super) verdicts: RefCell<BTreeMap<GrantNumber, Option<bool>>>,
}

impl Outlook {
    pub(crate) fn hopeful(self) -> Self {
        Self {
            is_hopeful: true,
            ..self
        }
    }
}
