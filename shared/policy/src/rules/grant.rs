//! A standing grant or deny.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::rules::is_default;
use crate::{
    Actions, Change, Expression, Extra, GrantNumber, Permission, Point, Position, Selector, Terms,
    Time, Window,
};

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Grant {
    pub number: GrantNumber,
    /// The event that last wrote it.
    pub position: Position,
    pub issuer: Point,
    pub gives: Gives,
    pub to: Selector,
    #[serde(default, skip_serializing_if = "is_default")]
    pub from: Option<Time>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub until: Option<Time>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub grant_option: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub extra: Option<Extra>,
    /// It counts only for questions that meet this condition.
    #[serde(default, skip_serializing_if = "is_default")]
    pub when: Option<Expression>,
    /// Whether its issuer lacked control of the selector, so that it counts against their limit.
    #[serde(default, rename = "rationed", skip_serializing_if = "is_default")]
    pub(crate) counts_to_quota: bool,
    /// Whether it looked dormant when it was written. It may have woken since.
    // This only chooses the grant's index, and decides nothing.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) written_dormant: bool,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Gives {
    Actions {
        actions: Actions,
        on: Selector,
    },
    /// Takes the actions from everyone it reaches who is not a terminal.
    Deny {
        actions: Actions,
        on: Selector,
    },
    Permission {
        pattern: Permission,
        shiro: bool,
    },
}

impl Gives {
    pub(crate) fn on(&self) -> Option<&Selector> {
        match self {
            Self::Actions { on, .. } | Self::Deny { on, .. } => Some(on),
            Self::Permission { .. } => None,
        }
    }

    /// The prefix, if it gives one of the store's own permissions for just that.
    pub(crate) fn tenant(&self) -> Option<Point> {
        match self {
            Self::Permission { pattern, .. } => pattern.tenant(),
            Self::Actions { .. } | Self::Deny { .. } => None,
        }
    }

    /// As in `read, write on docs:**`, or the permission alone.
    pub(crate) fn summary(&self) -> String {
        match self {
            Self::Actions { actions, on } | Self::Deny { actions, on } => {
                format!("{actions} on {on}")
            }
            Self::Permission { pattern, .. } => pattern.to_string(),
        }
    }

    /// Its selector or its permission, in a form for keys.
    pub(crate) fn target_key(&self) -> &str {
        match self {
            Self::Actions { on, .. } | Self::Deny { on, .. } => on.key(),
            Self::Permission { pattern, .. } => pattern.as_str(),
        }
    }
}

impl Grant {
    /// The resources that it is about; nothing for a permission.
    pub fn on(&self) -> Option<&Selector> {
        self.gives.on()
    }

    #[doc(hidden)]
    pub fn actions_on(&self) -> Option<(&Actions, &Selector)> {
        match &self.gives {
            Gives::Actions { actions, on } | Gives::Deny { actions, on } => Some((actions, on)),
            Gives::Permission { .. } => None,
        }
    }

    /// The change by which its issuer would write it as it stands.
    pub fn as_change(&self) -> Change {
        let to = self.to.clone();
        let terms = Terms {
            from: self.from,
            until: self.until,
            for_seconds: None,
            grant_option: self.grant_option,
            extra: self.extra.clone(),
            unless_dormant: false,
            when: self.when.clone(),
        };
        match self.gives.clone() {
            Gives::Actions { actions, on } => Change::Grant {
                actions,
                on,
                to,
                terms,
            },
            Gives::Deny { actions, on } => Change::Deny {
                actions,
                on,
                to,
                terms,
            },
            Gives::Permission {
                pattern: permission,
                shiro,
            } => Change::GrantPermission {
                permission,
                shiro,
                to,
                terms,
            },
        }
    }

    pub fn is_deny(&self) -> bool {
        matches!(self.gives, Gives::Deny { .. })
    }

    pub fn is_super(&self) -> bool {
        matches!(&self.gives, Gives::Actions { actions, .. } if actions.is_super())
    }

    /// Whether its `to` is a pattern that reaches through a group, as `roles:${p}` does.
    pub(crate) fn reaches_groups_by_pattern(&self) -> bool {
        self.to.point_key().is_none() && !self.to.has_wildcard()
    }

    /// Whether its holder may in turn give others some of it.
    pub(crate) fn delegates(&self) -> bool {
        self.grant_option || self.is_super()
    }

    /// Whether `time` is within its window.
    pub fn is_open_at(&self, time: Time) -> bool {
        self.window().is_open_at(time)
    }

    pub fn has_expired_by(&self, time: Time) -> bool {
        self.window().has_expired_by(time)
    }

    pub(crate) fn window(&self) -> Window {
        let Self { from, until, .. } = *self;
        Window { from, until }
    }
}
