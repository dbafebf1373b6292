//! What a text says, once it is parsed. Lines count from 1.

use std::fmt;

use grantlog_policy::{Access, Change, Label, Point, Selector, Slot, Time};

use crate::Warning;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Script {
    pub steps: Vec<Step>,
    pub warnings: Vec<Warning>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Step {
    Event(Block),
    Expect(Expectation),
    /// `select SEL`
    Select {
        selector: Selector,
        line: usize,
    },
    /// `grant list on SEL`
    ListGrants {
        on: Selector,
        line: usize,
    },
    /// `get P NAME`
    Get {
        point: Point,
        name: Label,
        line: usize,
    },
}

/// The changes that make one signed, atomic event.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Block {
    pub line: usize,
    /// Whether `begin` opened it. A run of bare changes is not explicit, and may be split.
    pub explicit: bool,
    pub agent: Option<Point>,
    pub at: Option<Time>,
    pub reason: Option<String>,
    /// Never empty.
    pub statements: Vec<Statement>,
    pub expect_refused: bool,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Statement {
    pub line: usize,
    pub action: Edit,
}

#[derive(Clone, PartialEq, Eq)]
pub enum Edit {
    Change(Change),
    /// A value for the vault. It becomes a change once the author has committed to it.
    Secret {
        point: Point,
        slot: Slot,
        value: String,
    },
}

impl fmt::Debug for Edit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Change(change) => change.fmt(f),
            Self::Secret { point, slot, .. } => f
                .debug_struct("Secret")
                .field("point", point)
                .field("slot", slot)
                .finish_non_exhaustive(),
        }
    }
}

/// `expect allow …`, `expect deny …` or `expect undecided …`
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Expectation {
    pub line: usize,
    pub allow: bool,
    /// Whether it must be the kind of deny that a condition left open. Otherwise any deny will do.
    pub undecided: bool,
    pub subject: Point,
    pub access: Access,
    pub at: Option<Time>,
}
