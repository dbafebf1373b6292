//! May this subject have this access, and why?

use grantlog_policy::{Access, Decision, Extra, Point, Reading};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{AsOf, Consistency, Error, Need, Request, Role, When};

/// Whether a subject may do an action on a resource, or holds a permission.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Check {
    pub subject: Point,
    #[serde(flatten, with = "crate::access")]
    #[schemars(with = "crate::access::Fields")]
    pub access: Access,
    /// A past moment to ask about, in place of now.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub at: Option<When>,
    #[serde(default)]
    pub consistency: Consistency,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Answer {
    pub allowed: bool,
    /// The claims of each live grant that gives the subject this access, oldest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub extra: Vec<Extra>,
    /// It is a deny only because a condition could not be evaluated, or a relation depends on its own exclusion.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub undecided: bool,
    /// The values that an undecided question lacks.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub missing: Vec<String>,
    #[serde(flatten)]
    pub as_of: AsOf,
}

impl Check {
    pub fn new(subject: Point, access: Access) -> Self {
        Self {
            subject,
            access,
            at: None,
            consistency: Consistency::default(),
        }
    }

    pub fn at(self, at: impl Into<Option<When>>) -> Self {
        Self {
            at: at.into(),
            ..self
        }
    }

    pub fn consistency(self, consistency: Consistency) -> Self {
        Self {
            consistency,
            ..self
        }
    }
}

impl Answer {
    #[doc(hidden)]
    pub fn new(decision: Decision, as_of: AsOf) -> Self {
        Self {
            allowed: decision.allowed,
            extra: decision.extra,
            undecided: decision.undecided,
            missing: decision.missing,
            as_of,
        }
    }
}

impl Request for Check {
    type Reply = Answer;
    const NAME: &'static str = "check";

    fn role(&self) -> Role {
        Role::answering(self.at)
    }

    fn need(&self) -> Need<'_> {
        Need::ToBe(vec![&self.subject]).or_audit_if(self.at.is_some())
    }
}

/// Up to 1,000 checks, answered in order.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct CheckBatch {
    pub checks: Vec<Check>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Checked {
    pub answers: Vec<BatchAnswer>,
}

/// One check may have no answer, say for a time before the log began, while the others do.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum BatchAnswer {
    Answered(Answer),
    Failed { error: Error },
}

impl CheckBatch {
    pub fn new(checks: Vec<Check>) -> Self {
        Self { checks }
    }
}

#[doc(hidden)]
impl FromIterator<Result<Answer, Error>> for Checked {
    fn from_iter<I: IntoIterator<Item = Result<Answer, Error>>>(answers: I) -> Self {
        let answers = answers.into_iter().map(|answer| {
            answer.map_or_else(|error| BatchAnswer::Failed { error }, BatchAnswer::Answered)
        });
        Self {
            answers: answers.collect(),
        }
    }
}

impl Request for CheckBatch {
    type Reply = Checked;
    const NAME: &'static str = "check-batch";

    fn role(&self) -> Role {
        Role::answering(self.checks.iter().find_map(|check| check.at))
    }

    fn need(&self) -> Need<'_> {
        Need::ToBe(self.checks.iter().map(|check| &check.subject).collect())
            .or_audit_if(self.role() == Role::Auditor)
    }
}

/// A check, answered with every pathway that bears on it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
pub struct Explain(pub Check);

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Explained {
    pub allowed: bool,
    pub reading: Reading,
    #[serde(flatten)]
    pub as_of: AsOf,
}

impl Explained {
    #[doc(hidden)]
    pub fn new(allowed: bool, reading: Reading, as_of: AsOf) -> Self {
        Self {
            allowed,
            reading,
            as_of,
        }
    }
}

impl Request for Explain {
    type Reply = Explained;
    const NAME: &'static str = "explain";

    fn role(&self) -> Role {
        self.0.role()
    }

    fn need(&self) -> Need<'_> {
        self.0.need()
    }
}
