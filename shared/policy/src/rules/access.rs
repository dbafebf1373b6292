//! What a question is about, and its answer.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Action, Context, Extra, Permission, Point};

/// What a subject may or may not have.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Access {
    Action {
        action: Action,
        resource: Point,
        context: Context,
    },
    /// Any one of these is enough.
    Permissions(Vec<Permission>),
}

impl Access {
    /// An action on a resource, with no request context.
    pub fn action(action: Action, resource: Point) -> Self {
        let context = Context::default();
        Self::Action {
            action,
            resource,
            context,
        }
    }

    pub fn permission(permission: Permission) -> Self {
        Self::Permissions(vec![permission])
    }

    /// How many questions it stands for, of which any one is enough.
    pub(crate) fn forms(&self) -> usize {
        match self {
            Self::Action { .. } => 1,
            Self::Permissions(any) => any.len(),
        }
    }
}

impl fmt::Display for Access {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Action {
                action, resource, ..
            } => write!(f, "`{action}` on `{resource}`"),
            Self::Permissions(any) => {
                let names: Vec<String> = any
                    .iter()
                    .map(|permission| format!("`{permission}`"))
                    .collect();
                write!(f, "the permission {}", names.join(" or "))
            }
        }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Decision {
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
}
