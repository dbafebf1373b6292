//! A log's format version, and every rule in which two versions differ.

use std::fmt;
use std::str::FromStr;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The version of a log's bytes and of its rules of authority. Each event is judged by the version
/// that the log has at its position.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(into = "u8", try_from = "u8")]
pub struct Format(u8);

macro_rules! rules {
    ($($rule:ident since $format:ident: $summary:literal;)*) => {
        /// A rule that holds from some version on. Authority asks for these, never for a number.
        #[derive(Clone, Copy)]
        pub(crate) enum Rule {
            $(#[doc = $summary] $rule,)*
        }

        /// Each rule's first version and its summary, in the order of the variants.
        const RULES: &[(Format, &str)] = &[$((Format::$format, $summary),)*];
    };
}

rules! {
    AclOwnership since V2:
        "Only an <App> may write its own ACL, and no ACL change may open another owner's paths.";
    DeleteDescendants since V2:
        "Deleting a point needs `delete` on each descendant that has another owner, or a deny.";
    RetiredNames since V2:
        "Creating a group under a deleted name that a pattern reaches needs `manage-members` on it.";
    DeniesBind since V2:
        "A blocked agent cannot end its block by leaving, joining, deleting, owning or aliasing.";
    AuthorManagesCredentials since V2:
        "Acting as someone enrols no key, token or password that the author may not manage itself.";
    Quotas since V2:
        "A point may enrol 1,000 credentials for itself, and an app may write 1,000 ACL entries.";
    WorkLimit since V2:
        "One event may look through at most 100,000 facts over which its agent has no authority.";
    RegrantReplacesAll since V2:
        "Granting the same thing again replaces every such grant, even if a revoke made two alike.";
    VisibleNames since V2:
        "A new name may not hold invisible characters, such as zero-width spaces or bidi marks.";
    TenantPermissions since V2:
        "Deleting a prefix ends the grants of `grantlog:check` and `grantlog:audit` for it.";
}

impl Format {
    pub const V1: Self = Self(1);
    pub const V2: Self = Self(2);
    /// The version of a new log, and the last that this release knows.
    #[doc(hidden)]
    pub const NEWEST: Self = Self::V2;

    pub(crate) fn has(self, rule: Rule) -> bool {
        RULES[rule as usize].0 <= self
    }

    /// One sentence for each rule that this version has and `older` lacks.
    #[doc(hidden)]
    pub fn rules_since(self, older: Self) -> impl Iterator<Item = &'static str> {
        let added = RULES.iter();
        let added = added.filter(move |(since, _)| older < *since && *since <= self);
        added.map(|(_, summary)| *summary)
    }
}

impl From<Format> for u8 {
    fn from(format: Format) -> Self {
        format.0
    }
}

impl TryFrom<u8> for Format {
    type Error = String;

    fn try_from(version: u8) -> Result<Self, String> {
        let is_known = (Self::V1..=Self::NEWEST).contains(&Self(version));
        is_known.then_some(Self(version)).ok_or_else(unknown)
    }
}

impl FromStr for Format {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        text.parse::<u8>().map_err(|_| unknown())?.try_into()
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

fn unknown() -> String {
    format!("expected a format version from 1 to {}", Format::NEWEST)
}
