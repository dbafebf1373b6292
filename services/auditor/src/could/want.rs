//! An access that is asked about, or that a step needs.

use grantlog_policy::{Action, Actions, Permission, Rwx, Selector};

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) enum Want {
    /// The right on any one match.
    On(Right, Selector),
    /// Nothing stands for any permission.
    Permission(Option<Permission>),
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) enum Right {
    Action(Action),
    /// `relate` or `relate-RELATION` as authority over an object, which a grant of `all` does not give.
    Relate(Action),
    Super,
    Any,
}

impl Want {
    pub(super) fn action(action: Action, on: impl Into<Selector>) -> Self {
        Self::On(Right::Action(action), on.into())
    }
}

impl Right {
    pub(super) fn is_given_by(&self, actions: &Actions) -> bool {
        match self {
            Self::Action(action) => {
                actions.covers(action) || actions.is_super() && !action.is_reserved()
            }
            Self::Relate(action) => {
                actions.is_super() || actions.covers(action) && !actions.has_every_privilege()
            }
            Self::Super => actions.is_super(),
            Self::Any => true,
        }
    }

    /// Whether a deny of these actions may take it. A deny of every privilege takes reserved ones too.
    pub(super) fn may_be_denied_by(&self, actions: &Actions) -> bool {
        match self {
            Self::Action(action) | Self::Relate(action) => {
                actions.covers(action) || actions.has_every_privilege() && action.is_reserved()
            }
            Self::Super => false,
            Self::Any => true,
        }
    }

    /// Whether owning any point gives it there.
    pub(super) fn comes_with_owning(&self) -> bool {
        matches!(self, Self::Relate(_)) || self.is_given_by(&Actions::all())
    }

    /// Whether owning a group gives it there, and owning another point may not.
    pub(super) fn is_managing_members(&self) -> bool {
        *self == Self::Action(Action::MANAGE_MEMBERS)
    }

    pub(super) fn may_be_a_relation(&self) -> bool {
        match self {
            Self::Action(action) => !action.is_reserved(),
            Self::Relate(action) => *action != Action::RELATE,
            Self::Super => false,
            Self::Any => true,
        }
    }

    /// Nothing if it is not one action.
    pub(super) fn action(&self) -> Option<&Action> {
        match self {
            Self::Action(action) | Self::Relate(action) => Some(action),
            Self::Super | Self::Any => None,
        }
    }

    pub(super) fn may_come_by_acl(&self) -> bool {
        self.is_given_by(&Rwx::ACTIONS.into_iter().collect())
    }
}
