//! One line of the answer to `what`.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::rules::is_default;
use crate::{
    Access, Actions, Citation, Extra, Grant, GrantNumber, Kind, Label, Permission, Point, Position,
    Selector, Time,
};

/// Something that a subject holds, and through what.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Holding {
    #[serde(flatten)]
    pub held: Held,
    /// The parts of it that do not come this way. They may still come another.
    #[serde(default, skip_serializing_if = "is_default")]
    pub except: Vec<Exception>,
    /// The request contexts in which it is held, if not in all.
    #[serde(default, skip_serializing_if = "is_default")]
    pub condition: Option<String>,
    pub through: Through,
    /// The subject's group to which it was given, if not to the subject.
    #[serde(default, skip_serializing_if = "is_default")]
    pub group: Option<Point>,
    /// When the subject stops being in that group, if its membership is for a time.
    #[serde(default, skip_serializing_if = "is_default")]
    pub member_until: Option<Time>,
    /// The events that put the subject in that group: its own joining, then each nesting of groups.
    #[serde(default, skip_serializing_if = "is_default")]
    pub joined: Vec<Position>,
    /// What was given under the alias's target is held here under the alias.
    #[serde(default, skip_serializing_if = "is_default")]
    pub alias: Option<Alias>,
    /// The exact set was too costly to spell out, so this may say more than is held.
    #[serde(default, skip_serializing_if = "is_default")]
    pub approximate: bool,
    /// It is not held yet. With no further event, it will be from this time.
    #[serde(default, skip_serializing_if = "is_default")]
    pub opens: Option<Time>,
}

/// A name that stands for another, with all that is under it.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Alias {
    pub from: Point,
    pub to: Point,
}

/// A set of questions: actions on a selector that has no captures, or a permission pattern.
#[derive(
    Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(untagged)]
pub enum Held {
    Actions {
        actions: Actions,
        on: Selector,
    },
    Permission {
        permission: Permission,
        #[serde(default, skip_serializing_if = "is_default")]
        shiro: bool,
    },
}

/// A part that is carved out of a holding.
#[derive(
    Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[non_exhaustive]
pub struct Exception {
    #[serde(flatten)]
    pub held: Held,
    /// The deny that takes it. With none, it has another owner, another ACL entry or an alias.
    #[serde(default, skip_serializing_if = "is_default")]
    pub deny: Option<GrantNumber>,
    /// These names are under an alias, and so stand for others.
    #[serde(default, skip_serializing_if = "is_default")]
    pub aliased: bool,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "by", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Through {
    Hyperuser,
    Ownership {
        point: Point,
    },
    Option {
        rule: Label,
    },
    Acl {
        path: Point,
    },
    #[non_exhaustive]
    Grant {
        grant: GrantNumber,
        position: Position,
        issuer: Point,
        #[serde(default, skip_serializing_if = "is_default")]
        until: Option<Time>,
        #[serde(default, skip_serializing_if = "is_default")]
        grant_option: bool,
        #[serde(default, skip_serializing_if = "is_default")]
        extra: Option<Extra>,
    },
    /// A schema gives it. These are one way in which it does, from the subject to the object.
    #[non_exhaustive]
    Relationships {
        relationships: Vec<Citation>,
        /// Some in the middle are left out.
        #[serde(default, skip_serializing_if = "is_default")]
        is_cut: bool,
    },
}

impl Holding {
    /// Through what it is held, and as a member of which group.
    #[doc(hidden)]
    pub fn route(&self) -> String {
        let mut route = self.through.to_string();
        route.extend(
            self.group
                .iter()
                .map(|group| format!(", as a member of {group}")),
        );
        route.extend(self.member_until.map(|until| format!(" until {until}")));
        route.push_str(&joined_at(&self.joined));
        route.extend(
            self.alias
                .iter()
                .map(|alias| format!(", by the alias {alias}")),
        );
        route
    }

    /// Whether it takes in `access`, its condition aside. `kind` is that of the point which the
    /// resource's name stands for, if that is registered.
    #[doc(hidden)]
    pub fn covers(&self, access: &Access, kind: Option<&Kind>) -> bool {
        let covers = |access: &Access| {
            self.held.covers(access, kind)
                && !self
                    .except
                    .iter()
                    .any(|except| except.held.covers(access, kind))
        };
        match access {
            Access::Action { .. } => covers(access),
            Access::Permissions(any) => any
                .iter()
                .any(|one| covers(&Access::permission(one.clone()))),
        }
    }
}

impl Held {
    /// As [`Holding::covers`], with no exceptions.
    #[doc(hidden)]
    pub fn covers(&self, access: &Access, kind: Option<&Kind>) -> bool {
        match (self, access) {
            (
                Self::Actions { actions, on },
                Access::Action {
                    action, resource, ..
                },
            ) => {
                (actions.covers(action) || actions.is_super() && !action.is_reserved())
                    && on.matches(resource, kind)
            }
            (Self::Permission { permission, shiro }, Access::Permissions(any)) => {
                any.iter().any(|asked| permission.covers(asked, *shiro))
            }
            _ => false,
        }
    }

    #[doc(hidden)]
    pub fn is_super(&self) -> bool {
        matches!(self, Self::Actions { actions, .. } if actions.is_super())
    }

    /// With `super` replaced by all that it gives.
    pub(super) fn spelled_out(mut self) -> Self {
        if let Self::Actions { actions, .. } = &mut self
            && actions.is_super()
        {
            *actions = Actions::all();
        }
        self
    }

    /// The resources that it is about; nothing for a permission.
    pub(crate) fn on(&self) -> Option<&Selector> {
        match self {
            Self::Actions { on, .. } => Some(on),
            Self::Permission { .. } => None,
        }
    }

    /// What lists are sorted by. Resources come first, then permissions.
    pub(super) fn place(&self) -> Result<&Selector, &str> {
        match self {
            Self::Actions { on, .. } => Ok(on),
            Self::Permission { permission, .. } => Err(permission.as_str()),
        }
    }

    /// What and where, as two columns.
    #[doc(hidden)]
    pub fn columns(&self) -> (String, String) {
        match self {
            Self::Actions { actions, on } => (actions.to_string(), on.to_string()),
            Self::Permission { permission, shiro } => {
                let what = if *shiro {
                    "shiro permission"
                } else {
                    "permission"
                };
                (what.to_owned(), permission.to_string())
            }
        }
    }
}

impl Through {
    /// Whether its holder may give others what comes this way.
    #[doc(hidden)]
    pub fn has_grant_option(&self) -> bool {
        match self {
            Self::Hyperuser | Self::Ownership { .. } | Self::Option { .. } => true,
            Self::Grant { grant_option, .. } => *grant_option,
            Self::Acl { .. } | Self::Relationships { .. } => false,
        }
    }

    /// The relationships that it comes by, if a schema gives it.
    #[doc(hidden)]
    pub fn citations(&self) -> Option<&[Citation]> {
        let Self::Relationships { relationships, .. } = self else {
            return None;
        };
        Some(relationships)
    }

    /// Whether `held` only says how objects are arranged, as a folder's being a `parent` does.
    #[doc(hidden)]
    pub fn is_structural(&self, held: &Held) -> bool {
        matches!((self.citations(), held), (Some([only]), Held::Actions { actions, .. })
            if only.is_tupleset && *actions == only.relationship.relation.clone().into())
    }
}

/// `, joined at @4 and @9`, for the events that made a membership.
pub(super) fn joined_at(joined: &[Position]) -> String {
    let joints = [", joined at"].into_iter().chain(std::iter::repeat(" and"));
    (joints.zip(joined))
        .map(|(joint, position)| format!("{joint} @{position}"))
        .collect()
}

#[doc(hidden)]
impl From<Held> for Exception {
    fn from(held: Held) -> Self {
        Self {
            held,
            deny: None,
            aliased: false,
        }
    }
}

#[doc(hidden)]
impl From<&Grant> for Through {
    fn from(grant: &Grant) -> Self {
        Self::Grant {
            grant: grant.number,
            position: grant.position,
            issuer: grant.issuer.clone(),
            until: grant.until,
            grant_option: grant.grant_option,
            extra: grant.extra.clone(),
        }
    }
}

/// Three columns joined by tabs: what, where, and through what.
impl fmt::Display for Holding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (what, place) = self.held.columns();
        write!(f, "{what}\t{place}\t{}", self.route())?;
        if let Some(condition) = &self.condition {
            write!(f, ", if {condition}")?;
        }
        if self.approximate {
            f.write_str(", at most")?;
        }
        self.except
            .iter()
            .try_for_each(|except| write!(f, "; except {except}"))
    }
}

impl fmt::Display for Alias {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} = {}", self.from, self.to)
    }
}

impl fmt::Display for Held {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (what, place) = self.columns();
        let joint = if matches!(self, Self::Actions { .. }) {
            " on "
        } else {
            " "
        };
        write!(f, "{what}{joint}{place}")
    }
}

impl fmt::Display for Exception {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.held.fmt(f)?;
        if self.aliased {
            f.write_str(" (an alias)")?;
        }
        self.deny.map_or(Ok(()), |deny| write!(f, " (deny {deny})"))
    }
}

impl fmt::Display for Through {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Hyperuser => f.write_str("being the hyperuser"),
            Self::Ownership { point } => write!(f, "owning {point}"),
            Self::Option { rule } => write!(f, "option {rule}"),
            Self::Acl { path } => write!(f, "the ACL on {path}"),
            Self::Relationships {
                relationships,
                is_cut,
            } => {
                let cited = Vec::from_iter(relationships.iter().map(Citation::to_string));
                match (cited.is_empty(), is_cut) {
                    (true, _) => f.write_str("being the object itself"),
                    (false, false) => f.write_str(&cited.join(", ")),
                    (false, true) => write!(f, "{}, and more between", cited.join(", ")),
                }
            }
            Self::Grant {
                grant,
                position,
                issuer,
                until,
                grant_option,
                extra,
            } => {
                write!(f, "grant {grant} by {issuer} @{position}")?;
                if let Some(until) = until {
                    write!(f, " until {until}")?;
                }
                if *grant_option {
                    f.write_str(" with grant option")?;
                }
                extra
                    .iter()
                    .try_for_each(|extra| write!(f, " extra {extra}"))
            }
        }
    }
}
