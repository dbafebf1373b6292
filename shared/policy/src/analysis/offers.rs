//! All that is offered to one point, before anyone asks whether its issuers can pass it on.

use std::sync::Arc;

use super::issuers::{Issuers, Requirement};
use super::relations::Wildcards;
use super::sets::Region;
use crate::rules::decision::Need;
use crate::rules::names::key_is_within;
use crate::rules::state::Holder;
use crate::{Action, Exception, Grant, GrantNumber, Held, Point, State, Through, Time};

/// Gathers what each source offers to one point.
pub(super) struct Offers<'a, 's> {
    pub(super) state: &'s State,
    pub(super) time: Time,
    pub(super) issuers: &'a Issuers<'s>,
    pub(super) subject: Holder<'s>,
    pub(super) need: Need,
    pub(super) focus: &'a Focus,
    /// Nothing if relations are not wanted at all.
    pub(super) wildcards: Option<Wildcards>,
    /// What the point's denies always take. The tracer applies those that have conditions.
    pub(super) denied: &'a [Exception],
    pub(super) found: Vec<Offered<'s>>,
}

/// Which offers are wanted. Each grant, owned subtree, rule and ACL path is taken whole or not at all.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Focus {
    All,
    /// Actions on this point, on those above it and on those under it.
    Near(Point),
    Permissions,
    /// What comes of owning points near this one.
    Owning(Point),
    Grant(GrantNumber),
    /// All that schemas give.
    Related,
    /// These relations to these objects, which are of one tenant.
    Relations(Arc<[(Point, Action)]>),
}

#[derive(Clone)]
pub(super) struct Offered<'s> {
    /// With the point's denies carved out, where they apply.
    pub(super) region: Region,
    pub(super) origin: Origin<'s>,
    pub(super) group: Option<&'s Point>,
    pub(super) condition: Option<String>,
}

/// What an offer rests on, and so whether it can be passed on.
#[derive(Clone)]
pub(super) enum Origin<'s> {
    Grant(&'s Grant),
    Super(&'s Grant),
    /// It rests on no issuer, and can be passed on.
    Terminal(Through),
    /// It rests on no issuer, and cannot be passed on.
    Personal(Through),
}

impl Focus {
    pub(super) fn point(&self) -> Option<&Point> {
        match self {
            Self::Near(point) | Self::Owning(point) => Some(point),
            Self::All | Self::Permissions | Self::Grant(_) | Self::Related | Self::Relations(_) => {
                None
            }
        }
    }

    /// All that may overlap this.
    pub(super) fn around(held: &Held) -> Self {
        match held.on() {
            Some(on) => on.literal_prefix().map_or(Self::All, Self::Near),
            None => Self::Permissions,
        }
    }
}

/// Whether one of these keys is at or under the other. The empty key is above all.
pub(super) fn is_near(one: &str, other: &str) -> bool {
    one.is_empty() || other.is_empty() || key_is_within(one, other) || key_is_within(other, one)
}

impl<'s> Offers<'_, 's> {
    /// Whether what is given to this name is worth listing: neither it nor the subject is disabled,
    /// and the subject is not the hyperuser, who has everything anyway.
    pub(super) fn counts(&self, holder: &Holder<'_>) -> bool {
        holder.is_active && self.subject.is_active && !self.subject.name.is_hyperuser()
    }

    pub(super) fn add(&mut self, region: Option<Region>, origin: Origin<'s>, holder: &Holder<'s>) {
        self.found.extend(region.map(|region| Offered {
            region,
            origin,
            group: holder.as_group(),
            condition: None,
        }));
    }
}

impl<'s> Origin<'s> {
    pub(super) fn requirement(&self) -> Option<Requirement<'s>> {
        let (grant, need) = match *self {
            Self::Grant(grant) => (grant, Need::PassOn),
            Self::Super(grant) => (grant, Need::BeSuper),
            Self::Terminal(_) | Self::Personal(_) => return None,
        };
        let issuer = &grant.issuer;
        Some(Requirement { issuer, need })
    }

    /// Whether an issuer who has it can meet the need with it.
    pub(super) fn serves(&self, need: Need) -> bool {
        match self {
            Self::Super(_) => true,
            Self::Grant(grant) => need == Need::Hold || need == Need::PassOn && grant.grant_option,
            Self::Terminal(_) => need != Need::BeSuper,
            Self::Personal(_) => need == Need::Hold,
        }
    }

    pub(super) fn through(&self) -> Through {
        match self {
            Self::Grant(grant) | Self::Super(grant) => Through::from(*grant),
            Self::Terminal(through) | Self::Personal(through) => through.clone(),
        }
    }
}
