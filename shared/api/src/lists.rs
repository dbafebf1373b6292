//! Questions whose answers are lists.

use grantlog_policy::{
    Access, Action, Context, DumpedEvent, Entitled, Entitlement, Grant, Holding, Kind, Link, Point,
    Reachable, Revocation, Selected, Selector, Time, Window,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::listing::listing;
use crate::{Consistency, Need, Page, PageToken, Request, Role, When};

/// Declares a list about one moment: the present, or for an auditor, the past.
macro_rules! at_a_moment {
    (
        $(#[$doc:meta])*
        $name:ident($wire:literal) -> $item:ty { $($fields:tt)* }
        $(unset { $($unset:tt)* })?
        needs |$request:ident| $need:expr
    ) => {
        listing! {
            $(#[$doc])*
            $name -> $item { $($fields)* }
            unset {
                $($($unset)*)?
                /// A past moment to ask about, in place of now.
                #[serde(default, skip_serializing_if = "Option::is_none")]
                at: Option<When>,
            }
        }

        impl $name {
            pub fn at(self, at: impl Into<Option<When>>) -> Self {
                Self { at: at.into(), ..self }
            }
        }

        impl Request for $name {
            type Reply = Page<$item>;
            const NAME: &'static str = $wire;

            fn role(&self) -> Role {
                Role::answering(self.at)
            }

            fn need(&self) -> Need<'_> {
                let $request = self;
                $need.or_audit_if(self.at.is_some())
            }
        }
    };
}
pub(crate) use at_a_moment;

at_a_moment! {
    /// Each registered point, groups aside, that would pass a check.
    Who("who") -> Entitled {
        #[serde(flatten, with = "crate::access")]
        #[schemars(with = "crate::access::Fields")]
        access: Access,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        kind: Option<Kind>,
    }
    needs |_who| Need::Check
}

at_a_moment! {
    /// The objects of one type on which a subject would pass a check, sorted.
    Which("which") -> Reachable {
        subject: Point,
        action: Action,
        /// The point whose children are listed, such as `doc` or `acme:doc`.
        #[serde(rename = "type")]
        place: Point,
    }
    unset {
        /// An object that needs more than this is listed with its condition.
        #[serde(default, skip_serializing_if = "is_empty")]
        context: Context,
    }
    needs |which| Need::ToBe(vec![&which.subject])
}

impl Which {
    pub fn context(self, context: Context) -> Self {
        Self { context, ..self }
    }
}

fn is_empty(context: &Context) -> bool {
    *context == Context::default()
}

at_a_moment! {
    /// All that a subject holds, and through what.
    What("what") -> Holding {
        subject: Point,
    }
    needs |what| Need::ToBe(vec![&what.subject])
}

at_a_moment! {
    /// The matching points that `agent` may see.
    Select("select") -> Selected {
        agent: Point,
        points: Selector,
    }
    needs |select| Need::ToBe(vec![&select.agent])
}

at_a_moment! {
    /// The grants that overlap a selector, and that `agent` may see.
    ListGrants("grants") -> Grant {
        agent: Point,
        on: Selector,
    }
    needs |list| Need::ToBe(vec![&list.agent])
}

at_a_moment! {
    /// What each registered point, groups aside, holds on these resources.
    WhoOn("who-on") -> Entitlement {
        on: Selector,
        /// Every action, if left out.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        action: Option<Action>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        kind: Option<Kind>,
    }
    needs |_who| Need::Check
}

at_a_moment! {
    /// The whole state, as events that rebuild it in an empty log.
    #[derive(Default)]
    Dump("dump") -> DumpedEvent {}
    needs |_dump| Need::Audit
}

at_a_moment! {
    /// All that each registered point, groups aside, holds: actions and permissions.
    #[derive(Default)]
    AllHeld("all-held") -> Entitlement {}
    needs |_all| Need::Check
}

at_a_moment! {
    /// What a review of these resources covers: all that is held on them, and all that will be with
    /// no further event. For `**` it has permissions too.
    Reviewable("reviewable") -> Entitlement {
        on: Selector,
    }
    needs |_reviewable| Need::Check
}

at_a_moment! {
    /// The unexpired grants that give nothing, because their issuers cannot pass them on.
    #[derive(Default)]
    DormantGrants("dormant") -> Grant {}
    needs |_dormant| Need::Check
}

at_a_moment! {
    /// The changes that would break some links, and all that they would end on these resources
    /// and beyond. Nothing is changed.
    PlanRevokes("plan-revokes") -> Revocation {
        links: Vec<Link>,
        on: Selector,
    }
    needs |_plan| Need::Check
}

at_a_moment! {
    /// The groups that a point is directly in and, for a group, its direct members. Memberships
    /// that have ended are left out.
    Memberships("memberships") -> Membership {
        point: Point,
    }
    needs |memberships| Need::ToBe(vec![&memberships.point])
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Membership {
    pub member: Point,
    pub group: Point,
    /// Inclusive.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub from: Option<Time>,
    /// Exclusive.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub until: Option<Time>,
}

impl Membership {
    #[doc(hidden)]
    pub fn new(member: Point, group: Point, Window { from, until }: Window) -> Self {
        Self {
            member,
            group,
            from,
            until,
        }
    }
}
