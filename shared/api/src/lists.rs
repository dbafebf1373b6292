//! Questions whose answers are lists.

use grantlog_policy::{Access, Entitled, Grant, Holding, Kind, Point, Selected, Selector};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Consistency, Listing, Need, Page, PageToken, Request, Role, When};

/// Declares a list request: its own fields, then the moment and the page that all of them have.
macro_rules! listing {
    (
        $(#[$doc:meta])*
        $name:ident($wire:literal) -> $item:ty {
            $($(#[$attribute:meta])* $field:ident: $type:ty,)*
        }
        needs |$request:ident| $need:expr
    ) => {
        $(#[$doc])*
        #[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
        #[serde(deny_unknown_fields)]
        #[non_exhaustive]
        pub struct $name {
            $($(#[$attribute])* pub $field: $type,)*
            /// A past moment to ask about, in place of now.
            #[serde(default, skip_serializing_if = "Option::is_none")]
            pub at: Option<When>,
            #[serde(default)]
            pub consistency: Consistency,
            #[serde(default, skip_serializing_if = "Option::is_none")]
            pub page: Option<PageToken>,
        }

        impl $name {
            pub fn new($($field: $type),*) -> Self {
                Self { $($field,)* at: None, consistency: Consistency::default(), page: None }
            }

            pub fn at(self, at: impl Into<Option<When>>) -> Self {
                Self { at: at.into(), ..self }
            }

            pub fn consistency(self, consistency: Consistency) -> Self {
                Self { consistency, ..self }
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

        impl Listing for $name {
            type Item = $item;

            fn turn_to(&mut self, page: PageToken) {
                self.page = Some(page);
            }
        }
    };
}

listing! {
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

listing! {
    /// All that a subject holds, and through what.
    What("what") -> Holding {
        subject: Point,
    }
    needs |what| Need::ToBe(vec![&what.subject])
}

listing! {
    /// The matching points that `agent` may see.
    Select("select") -> Selected {
        agent: Point,
        points: Selector,
    }
    needs |select| Need::ToBe(vec![&select.agent])
}

listing! {
    /// The grants that overlap a selector, and that `agent` may see.
    ListGrants("grants") -> Grant {
        agent: Point,
        on: Selector,
    }
    needs |list| Need::ToBe(vec![&list.agent])
}

listing! {
    /// What each registered point, groups aside, holds on these resources.
    WhoOn("who-on") -> grantlog_policy::Entitlement {
        on: Selector,
        /// Every action, if left out.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        action: Option<grantlog_policy::Action>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        kind: Option<Kind>,
    }
    needs |_who| Need::Check
}

listing! {
    /// The whole state, as events that rebuild it in an empty log.
    #[derive(Default)]
    Dump("dump") -> grantlog_policy::DumpedEvent {}
    needs |_dump| Need::Audit
}

listing! {
    /// All that each registered point, groups aside, holds: actions and permissions.
    #[derive(Default)]
    AllHeld("all-held") -> grantlog_policy::Entitlement {}
    needs |_all| Need::Check
}

listing! {
    /// The unexpired grants that give nothing, because their issuers cannot pass them on.
    #[derive(Default)]
    DormantGrants("dormant") -> Grant {}
    needs |_dormant| Need::Check
}

listing! {
    /// The changes that would break some links, and all that they would end on these resources
    /// and beyond. Nothing is changed.
    PlanRevokes("plan-revokes") -> grantlog_policy::Revocation {
        links: Vec<grantlog_policy::Link>,
        on: Selector,
    }
    needs |_plan| Need::Check
}

listing! {
    /// The groups that a point is directly in and, for a group, its direct members.
    Memberships("memberships") -> Membership {
        point: Point,
    }
    needs |memberships| Need::ToBe(vec![&memberships.point])
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Membership {
    pub member: Point,
    pub group: Point,
}
