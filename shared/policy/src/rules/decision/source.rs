//! The ways to come by access, and the ways in which one can fail.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::relations::Truth;
use crate::{Grant, InstalledEntry, OptionRule, Point, Time};

/// A source of access. Each has its case in the four steps, and its description in
/// `analysis/sources`.
#[derive(Clone, Copy)]
pub(crate) enum Source<'s> {
    Hyperuser,
    Ownership,
    Option(&'s OptionRule),
    /// A grant, for the `super` in it.
    Super(&'s Grant),
    /// A grant, for the actions or the permission that it names.
    Grant(&'s Grant),
    Acl(AclVerdict<'s>),
    /// Whether the resource's schema gives the subject the relation of the action's name.
    Relation(Truth),
}

/// What an app's ACL says to a call.
#[derive(Clone, Copy)]
pub(crate) enum AclVerdict<'s> {
    /// A registered app is calling itself from its own zone.
    AtHome,
    /// The first entry that applies, and whether it allows the call.
    Entry(&'s InstalledEntry, bool),
}

/// A source that reaches a subject and covers the question. It may yet fail.
#[derive(Clone, Copy)]
pub(crate) struct Offer<'s> {
    pub(crate) source: Source<'s>,
    /// The name that it reaches, as an index into the subject's holders.
    pub(super) holder: usize,
}

/// What is asked of a point at its place on a pathway.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Need {
    Hold,
    PassOn,
    BeSuper,
}

impl<'s> Source<'s> {
    /// Whether a source of this kind could ever meet the need.
    #[inline]
    pub(crate) fn serves(self, need: Need) -> bool {
        match self {
            Self::Hyperuser | Self::Super(_) => true,
            Self::Ownership | Self::Option(_) | Self::Grant(_) => need != Need::BeSuper,
            Self::Acl(_) | Self::Relation(_) => need == Need::Hold,
        }
    }

    pub(crate) fn makes_terminal(self) -> bool {
        match self {
            Self::Hyperuser | Self::Ownership | Self::Option(_) | Self::Super(_) => true,
            Self::Grant(_) | Self::Acl(_) | Self::Relation(_) => false,
        }
    }

    /// The issuer behind it, and what it needs of that issuer.
    pub(crate) fn rests_on(self) -> Option<(&'s Point, Need)> {
        match self {
            Self::Super(grant) => Some((&grant.issuer, Need::BeSuper)),
            Self::Grant(grant) => Some((&grant.issuer, Need::PassOn)),
            Self::Hyperuser
            | Self::Ownership
            | Self::Option(_)
            | Self::Acl(_)
            | Self::Relation(_) => None,
        }
    }

    #[inline]
    pub(crate) fn grant(self) -> Option<&'s Grant> {
        match self {
            Self::Super(grant) | Self::Grant(grant) => Some(grant),
            Self::Hyperuser
            | Self::Ownership
            | Self::Option(_)
            | Self::Acl(_)
            | Self::Relation(_) => None,
        }
    }
}

/// Why a link gives nothing.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "why", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Break {
    Expired {
        until: Time,
    },
    NotYetOpen {
        from: Time,
    },
    /// The holder is disabled, or is not registered.
    HolderInactive,
    /// The group is disabled, or so is one on each way to it.
    GroupDisabled,
    Denied,
    /// The holder has it, but may not pass it on.
    NoGrantOption,
    /// The issuer cannot pass it on.
    Dormant,
    /// The ACL entry does not allow this action in this context.
    NotInEntry,
    /// The app is disabled, or is itself denied this.
    AppBlocked,
    /// Each way to the group has a membership that has ended, or has not begun.
    MembershipClosed,
    /// No relationships give the relation, or an exclusion takes it.
    NotRelated,
    /// A condition could not be evaluated, or the relation depends on its own exclusion.
    Undecided,
    /// The question does not meet the grant's condition.
    ConditionFalse,
}
