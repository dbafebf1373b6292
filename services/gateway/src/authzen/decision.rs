//! The replies to evaluations, and the context that every reply has.

use grantlog_api::{Answer, AsOf, Code, Error};
use grantlog_ledger::Token;
use grantlog_policy::{Extra, Position};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "AuthzenDecision")]
pub(crate) struct Decision {
    decision: bool,
    #[serde(default, skip_serializing_if = "Remarks::is_empty")]
    context: Remarks,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
#[schemars(rename = "AuthzenDecisions")]
pub(crate) enum Decisions {
    One(Decision),
    Each {
        evaluations: Vec<Decision>,
        /// The earliest moment that any of them is about.
        #[serde(default, skip_serializing_if = "Remarks::is_empty")]
        context: Remarks,
    },
}

/// The context of a reply.
#[derive(Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(rename = "AuthzenReplyContext")]
pub(crate) struct Remarks {
    #[serde(rename = "grantlog.position", skip_serializing_if = "Option::is_none")]
    position: Option<Position>,
    #[serde(rename = "grantlog.token", skip_serializing_if = "Option::is_none")]
    token: Option<Token>,
    /// The log has not passed the time that was asked about.
    #[serde(
        rename = "grantlog.provisional",
        skip_serializing_if = "std::ops::Not::not"
    )]
    provisional: bool,
    /// The state is from backfilled history.
    #[serde(
        rename = "grantlog.backfilled",
        skip_serializing_if = "std::ops::Not::not"
    )]
    backfilled: bool,
    /// The claims of each live grant that gives this access.
    #[serde(rename = "grantlog.extra", skip_serializing_if = "Vec::is_empty")]
    extra: Vec<Extra>,
    /// It is a deny only because a condition could not be evaluated.
    #[serde(
        rename = "grantlog.undecided",
        skip_serializing_if = "std::ops::Not::not"
    )]
    undecided: bool,
    /// The values that an undecided evaluation lacks.
    #[serde(rename = "grantlog.missing", skip_serializing_if = "Vec::is_empty")]
    missing: Vec<String>,
    /// A wildcard allows subjects of this type that no search can list. Evaluate each.
    #[serde(
        rename = "grantlog.wildcard",
        skip_serializing_if = "std::ops::Not::not"
    )]
    pub(super) wildcard: bool,
    /// Why one of several evaluations has no answer.
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<Failure>,
}

#[derive(PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "AuthzenFailure")]
struct Failure {
    status: u16,
    code: Code,
    message: String,
}

impl Decision {
    pub(super) fn new(answer: Answer, context: Remarks) -> Self {
        Self {
            decision: answer.allowed,
            context: Remarks {
                extra: answer.extra,
                undecided: answer.undecided,
                missing: answer.missing,
                ..context
            },
        }
    }

    pub(super) fn dated(answer: Answer) -> Self {
        let context = answer.as_of.into();
        Self::new(answer, context)
    }

    pub(super) fn failed(Error { code, message, .. }: Error) -> Self {
        let error = Some(Failure {
            status: code.http_status(),
            code,
            message,
        });
        Self {
            decision: false,
            context: Remarks {
                error,
                ..Remarks::default()
            },
        }
    }
}

impl Remarks {
    fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

impl From<AsOf> for Remarks {
    fn from(as_of: AsOf) -> Self {
        Self {
            position: Some(as_of.position),
            token: Some(as_of.token),
            provisional: as_of.provisional,
            backfilled: as_of.backfilled,
            ..Self::default()
        }
    }
}
