//! Path ACLs: who may read, write or call an app's paths, given where the call comes from.

use std::fmt;
use std::str::FromStr;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::rules::names::serialized_as_text;
use crate::{Action, Label, NameError, Point};

/// One entry of a path ACL.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct AclEntry {
    /// The app and the path together, as in `apps:notes:/drafts`.
    pub path: Point,
    pub rule: AclRule,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum AclRule {
    /// Always applies. The groups are current device, current zone, friend zone and other
    /// zones, then the app itself and other apps.
    Access([Rwx; 6]),
    /// Applies if all its conditions hold.
    Specified { access: Rwx, when: Conditions },
}

impl AclRule {
    /// What tells this rule from the others on its path; nothing for the `access` rule.
    #[doc(hidden)]
    pub fn conditions(&self) -> Option<&Conditions> {
        match self {
            Self::Access(_) => None,
            Self::Specified { when, .. } => Some(when),
        }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Conditions {
    /// The caller is at least this near.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub zone_category: Option<ZoneCategory>,
    /// The caller's zone or device.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub zone: Option<Label>,
    /// The calling app.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub dec: Option<Point>,
}

/// How near a caller is, nearest first.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum ZoneCategory {
    CurrentDevice,
    CurrentZone,
    FriendZone,
    #[default]
    OtherZone,
}

serialized_as_text!(
    ZoneCategory,
    "`current-device`, `current-zone`, `friend-zone` or `other-zone`."
);

impl ZoneCategory {
    #[doc(hidden)]
    pub const ALL: [Self; 4] = [
        Self::CurrentDevice,
        Self::CurrentZone,
        Self::FriendZone,
        Self::OtherZone,
    ];

    fn name(self) -> &'static str {
        [
            "current-device",
            "current-zone",
            "friend-zone",
            "other-zone",
        ][self as usize]
    }
}

impl FromStr for ZoneCategory {
    type Err = NameError;

    fn from_str(text: &str) -> Result<Self, NameError> {
        (Self::ALL
            .into_iter()
            .find(|category| category.name().eq_ignore_ascii_case(text)))
        .ok_or_else(|| {
            NameError::new(
                "expected `current-device`, `current-zone`, `friend-zone` or `other-zone`",
            )
        })
    }
}

impl fmt::Display for ZoneCategory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// Which of `read`, `write` and `execute` an entry allows, written as in `r-x`.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Rwx([bool; 3]);

serialized_as_text!(Rwx, "Three places, each its letter of `rwx` or `-`.");

impl Rwx {
    #[doc(hidden)]
    pub const ACTIONS: [Action; 3] = [Action::READ, Action::WRITE, Action::EXECUTE];

    pub fn allows(self, action: &Action) -> bool {
        Self::ACTIONS
            .iter()
            .zip(self.0)
            .any(|(known, allowed)| allowed && known == action)
    }
}

impl FromStr for Rwx {
    type Err = NameError;

    fn from_str(text: &str) -> Result<Self, NameError> {
        match *text.as_bytes() {
            [r @ (b'r' | b'-'), w @ (b'w' | b'-'), x @ (b'x' | b'-')] => {
                Ok(Self([r, w, x].map(|place| place != b'-')))
            }
            _ => Err(NameError::new(
                "expected three places, each its letter of `rwx` or `-`, such as `r-x`",
            )),
        }
    }
}

impl fmt::Display for Rwx {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut places = "rwx".chars().zip(self.0);
        places.try_for_each(|(letter, allowed)| write!(f, "{}", if allowed { letter } else { '-' }))
    }
}
