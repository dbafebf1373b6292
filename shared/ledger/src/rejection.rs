use grantlog_policy::Point;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Why an event was not judged. Unlike a refusal, it leaves no trace in the log.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct Rejection {
    pub code: RejectionCode,
    /// The event's author, where that is known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub point: Option<Point>,
    pub message: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum RejectionCode {
    /// The bytes are not an envelope with an event in it.
    Malformed,
    /// This release does not know the format version of the event.
    UnknownVersion,
    /// The event is over 512 KiB.
    TooLarge,
    /// The signature does not verify.
    BadSignature,
    /// The key was never its author's, or has been revoked.
    UnknownKey,
    /// The event is for another log.
    OtherLog,
    /// The time by which it had to be recorded has passed.
    Expired,
    /// The author has used this id for other content.
    IdTaken,
    /// The event named in `after` was refused.
    AfterRefused,
    /// The event named in `after` is not in the log.
    AfterMissing,
    /// A `set` came without the value that it commits to, or with one that the vault may not keep.
    BadValue,
    /// The same event may succeed later.
    RetryLater,
    /// The event is of a later format version than the log, which must be upgraded first.
    NeedsUpgrade,
    /// A condition does not compile, or is past a limit.
    BadCondition,
    /// A code from a later release.
    #[serde(other)]
    Other,
}

/// Long enough for any message of ours; a parser's may quote its whole input.
const MAX_MESSAGE_CHARACTERS: usize = 500;

impl Rejection {
    #[doc(hidden)]
    pub fn new(code: RejectionCode, message: impl ToString) -> Self {
        let message = message
            .to_string()
            .chars()
            .take(MAX_MESSAGE_CHARACTERS)
            .collect();
        let point = None;
        Self {
            code,
            point,
            message,
        }
    }

    #[doc(hidden)]
    pub fn about(self, point: &Point) -> Self {
        let point = Some(point.clone());
        Self { point, ..self }
    }

    pub(crate) fn malformed(message: impl ToString) -> Self {
        Self::new(RejectionCode::Malformed, message)
    }
}
