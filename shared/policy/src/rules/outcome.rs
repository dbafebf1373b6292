//! What an author is told of an event: why it was refused, or what to look at again.
//!
//! Codes and fields are for programs, and keep their meaning. Messages are for people, and may change.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::is_default;
use crate::{Action, Gives, GrantNumber, NameError, Permission, Point, Selector};

/// Why an event may not be made. It is the author's to mend, unlike a fault.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct Refusal {
    #[serde(default)]
    pub code: RefusalCode,
    /// Which of the event's changes, from 0; nothing if the event as a whole.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub change: Option<usize>,
    #[serde(flatten)]
    pub details: Box<Details>,
    pub message: String,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum RefusalCode {
    /// `agent` lacks `action` on `point`, or on a match of `selector` that it may not see.
    LacksAction,
    /// `agent` neither owns `point` nor is super on it.
    NotTerminal,
    /// `agent` lacks control of `selector`, or may not revoke `grant`.
    NoControl,
    /// Only the hyperuser may make this change.
    OnlyHyperuser,
    /// `point` is not registered.
    Unregistered,
    /// `point` is disabled, and can make no changes.
    Disabled,
    /// `point` is a group, so it holds no credentials and is never an agent.
    IsGroup,
    /// `point` is not a group, so it has no members.
    NotGroup,
    /// `point` is not an app, so it may not write an ACL of its own.
    NotApp,
    /// `point` is registered already, or is an alias.
    AlreadyExists,
    /// There is nothing to revoke, remove, delete or drop.
    NotFound,
    /// Points are registered under `point`, which `agent` may not take over or hide.
    HasDescendants,
    /// The change reaches into what another owner has under `point`.
    OtherOwner,
    /// `point` was deleted while a pattern reached it, so a group of that name needs `manage-members`.
    RetiredName,
    /// The change would get round the deny with the number `grant`.
    EvadesDeny,
    /// The author, `subject`, may not itself manage the credentials of `point`.
    BorrowedAuthority,
    /// The grant says `unless dormant`, and `agent` cannot pass it on.
    Dormant,
    /// The key or token is enrolled for another point, or signs the log.
    CredentialInUse,
    /// The key is weak or malformed.
    WeakKey,
    /// The hyperuser's last key stays.
    LastKey,
    /// A reviewer may not sign off the access of `subject`, which is their own.
    OwnAccess,
    /// `agent` has as many standing grants, credentials or ACL entries as it may.
    QuotaExceeded,
    /// The event would look through too many facts over which its agent has no authority.
    TooMuchWork,
    /// A new name holds an invisible character.
    InvisibleCharacter,
    /// The event may not have the past time that it gives.
    BadBackfill,
    /// The log's format version is too old for this change.
    NeedsUpgrade,
    /// The object `point` has no schema, or its schema does not allow this relationship.
    NotInSchema,
    /// The schema does not allow some standing relationships, such as one of the object `point`.
    Orphans,
    /// The change makes no sense, whoever makes it.
    Invalid,
    /// A code from a later release, or none from an earlier one.
    #[default]
    #[serde(other)]
    Other,
}

/// Something in an accepted event that its author may not have meant.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Warning {
    pub code: WarningCode,
    #[serde(flatten)]
    pub details: Box<Details>,
    pub message: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum WarningCode {
    /// `agent` cannot pass on `grant`, or some part of it.
    Dormant,
    /// The end of `grant`, of the membership of `subject` in `group`, or of a relationship of `point`, has already passed.
    AlreadyEnded,
    /// `subject` was in `group` for a time, and now is with no end.
    EndRemoved,
    /// `subject` was in `group`, and its membership now starts later.
    Postponed,
    /// The `action` or `permission` of `grant` is not in the catalogue.
    Undeclared,
    /// `point` already exists with another kind.
    KindDiffers,
    /// Some grants of `subject` were not reassigned.
    NotReassigned,
    /// After a revoke, `subject` still has access, through `grant`, `group` or as the message says.
    StillHasAccess,
    /// `agent` took ownership of `point` by authority that will expire. The ownership will not.
    OutlastsAuthority,
    /// The new schema ignores some standing relationships, such as one of the object `point`.
    Orphans,
    /// A relationship that restricts access was left standing, since `agent` may not write it.
    RestrictionKept,
    /// A `delete` or a `revoke all` ended a relationship of `point` that restricted access.
    RestrictionEnded,
    /// There are more warnings than a receipt holds.
    Truncated,
    /// A code from a later release.
    #[serde(other)]
    Other,
}

/// The names that a refusal or a warning is about. Its code says which are set.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Details {
    #[serde(skip_serializing_if = "is_default")]
    pub agent: Option<Point>,
    #[serde(skip_serializing_if = "is_default")]
    pub subject: Option<Point>,
    #[serde(skip_serializing_if = "is_default")]
    pub action: Option<Action>,
    #[serde(skip_serializing_if = "is_default")]
    pub point: Option<Point>,
    #[serde(skip_serializing_if = "is_default")]
    pub selector: Option<Selector>,
    #[serde(skip_serializing_if = "is_default")]
    pub permission: Option<Permission>,
    #[serde(skip_serializing_if = "is_default")]
    pub group: Option<Point>,
    #[serde(skip_serializing_if = "is_default")]
    pub grant: Option<GrantNumber>,
}

/// Builds a refusal from its code, its details and its message, as in
/// `refusal!(Disabled { point: &point }, "{point} is disabled")`. Each detail is a reference.
macro_rules! refusal {
    ($code:ident $({ $($field:ident: $value:expr),+ })?, $($message:tt)+) => {
        $crate::Refusal {
            $(details: $crate::rules::outcome::details!($($field: $value),+),)?
            ..$crate::Refusal::new($crate::RefusalCode::$code, format!($($message)+))
        }
    };
}

/// As `refusal!`, for a warning.
macro_rules! warning {
    ($code:ident { $($field:ident: $value:expr),* }, $($message:tt)+) => {
        $crate::Warning {
            code: $crate::WarningCode::$code,
            details: $crate::rules::outcome::details!($($field: $value),*),
            message: format!($($message)+),
        }
    };
}

macro_rules! details {
    ($($field:ident: $value:expr),*) => {
        Box::new($crate::Details {
            $($field: Some(Clone::clone($value)),)*
            ..$crate::Details::default()
        })
    };
}

pub(crate) use {details, refusal, warning};

impl Details {
    /// Sets the selector or the permission that a grant is about.
    pub(crate) fn name_target(&mut self, gives: &Gives) {
        match gives {
            Gives::Actions { on, .. } | Gives::Deny { on, .. } => self.selector = Some(on.clone()),
            Gives::Permission { pattern, .. } => self.permission = Some(pattern.clone()),
        }
    }
}

impl Refusal {
    #[doc(hidden)]
    pub fn new(code: RefusalCode, message: impl ToString) -> Self {
        Self {
            code,
            change: None,
            details: Box::default(),
            message: message.to_string(),
        }
    }

    /// Says which of the event's changes was refused.
    #[doc(hidden)]
    pub fn of_change(self, index: usize) -> Self {
        let change = Some(index);
        Self { change, ..self }
    }
}

#[doc(hidden)]
impl From<NameError> for Refusal {
    fn from(error: NameError) -> Self {
        Self::new(RefusalCode::Invalid, error)
    }
}

impl std::fmt::Display for Warning {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}
