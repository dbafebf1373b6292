//! The families of changes, by which events are filtered.

use std::fmt;
use std::str::FromStr;

use grantlog_policy::Change;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

macro_rules! change_kinds {
    ($($kind:ident $name:literal;)*) => {
        /// A family of changes. `revoke` is every way to end a grant, and so on.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
        #[non_exhaustive]
        pub enum ChangeKind {
            $(#[serde(rename = $name)] $kind,)*
        }

        impl ChangeKind {
            #[doc(hidden)]
            pub const ALL: &[Self] = &[$(Self::$kind),*];

            #[doc(hidden)]
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$kind => $name,)*
                }
            }
        }
    };
}

change_kinds! {
    Create "create";
    Delete "delete";
    Chown "chown";
    Disable "disable";
    Enable "enable";
    Add "add";
    Remove "remove";
    Grant "grant";
    Deny "deny";
    Revoke "revoke";
    Reassign "reassign";
    Alias "alias";
    Rule "rule";
    Declare "declare";
    Acl "acl";
    Credential "credential";
    Secret "secret";
    Review "review";
    Upgrade "upgrade";
    Schema "schema";
}

impl ChangeKind {
    // Outside the macro, where the lints can see it.
    #[deny(
        clippy::wildcard_enum_match_arm,
        clippy::match_wildcard_for_single_variants
    )]
    pub fn of(change: &Change) -> Option<Self> {
        Some(match change {
            Change::Create { .. } => Self::Create,
            Change::Delete { .. } => Self::Delete,
            Change::Chown { .. } => Self::Chown,
            Change::Disable { .. } => Self::Disable,
            Change::Enable { .. } => Self::Enable,
            Change::Add { .. } | Change::AddTimed { .. } | Change::Relate { .. } => Self::Add,
            Change::Remove { .. } | Change::Unrelate { .. } => Self::Remove,
            Change::Grant { .. } | Change::GrantPermission { .. } => Self::Grant,
            Change::Deny { .. } => Self::Deny,
            Change::Revoke { .. }
            | Change::RevokeNumber { .. }
            | Change::RevokePermission { .. }
            | Change::RevokeAll { .. } => Self::Revoke,
            Change::Reassign { .. } => Self::Reassign,
            Change::Alias { .. } | Change::DropAlias { .. } => Self::Alias,
            Change::Imply(_)
            | Change::DropImply(_)
            | Change::Option(_)
            | Change::DropOption { .. } => Self::Rule,
            Change::Declare(_) => Self::Declare,
            Change::AclSet(_) | Change::AclUnset { .. } | Change::AclInstall { .. } => Self::Acl,
            Change::AddCredential { .. }
            | Change::RevokeCredential { .. }
            | Change::RotateLogKey { .. } => Self::Credential,
            Change::Set { .. } | Change::Erase { .. } => Self::Secret,
            Change::Review(_) => Self::Review,
            Change::Upgrade { .. } => Self::Upgrade,
            Change::Schema { .. } => Self::Schema,
            _ => return None,
        })
    }
}

impl fmt::Display for ChangeKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for ChangeKind {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut kinds = Self::ALL.iter().copied();
        kinds.find(|kind| kind.name() == text).ok_or_else(|| {
            let names: Vec<&str> = Self::ALL.iter().map(|kind| kind.name()).collect();
            format!("expected one of: {}", names.join(", "))
        })
    }
}
