//! One description of each source of access, with all that the analysis must know of it.

mod acl;
mod grant;
mod hyperuser;
mod option;
mod ownership;
mod relation;

use super::offers::Offers;
use super::slice::{Slice, Want};
use super::step::{Changed, Stale};
use super::ways::Ways;
use crate::rules::decision::{Offer, Source, Subject, Walk};
use crate::rules::state::Holder;
use crate::{Break, Node, Point, Selector};

/// No method has a default, so a new source does not compile until it answers each question.
pub(super) trait Description {
    /// Whom it may reach, for one question. Naming too many costs only time.
    fn may_reach(&self, walk: &Walk<'_>) -> Vec<Reach>;

    /// What it may cover, for the subject of `offers` by way of one of its names.
    fn may_cover<'s>(&self, offers: &mut Offers<'_, 's>, holder: &Holder<'s>);

    /// Marks the offers that a change may have altered. Marking too many costs only time.
    fn mark(&self, stale: &mut Stale<'_>, changed: Changed<'_>);

    /// Loads the facts that it rests on. A fact left out could be a deny, so it errs towards more.
    fn load(&self, slice: &mut Slice<'_>, want: Want<'_>);

    /// How one of its offers reads in an explanation.
    fn read(&self, finding: &Finding<'_, '_>) -> Vec<Node>;
}

/// Some of those whom a source may reach.
#[derive(PartialEq, Eq, Hash)]
pub(super) enum Reach {
    Registered {
        points: Selector,
        /// Whether it reaches their members too, at any depth.
        has_members: bool,
    },
    /// One subject, registered or not.
    Named {
        subject: Point,
        /// Whether the source surely gives it the access, unless it is blocked or disabled.
        is_sure: bool,
    },
}

/// One offer, with the decision's verdict on it.
pub(super) struct Finding<'a, 's> {
    pub(super) walk: &'a Walk<'s>,
    pub(super) subject: &'a Subject<'s>,
    pub(super) ways: &'a Ways<'s>,
    pub(super) offer: Offer<'s>,
    pub(super) broken: Option<Break>,
}

/// The list and the match come from one table, so no source can be in one and not the other.
macro_rules! descriptions {
    ($($source:pat => $description:path,)*) => {
        pub(super) const ALL: &[&dyn Description] = &[$(&$description),*];

        fn description(source: Source<'_>) -> &'static dyn Description {
            match source {
                $($source => &$description,)*
            }
        }
    };
}

descriptions! {
    Source::Hyperuser => hyperuser::Hyperuser,
    Source::Ownership => ownership::Ownership,
    Source::Option(_) => option::OptionRules,
    Source::Super(_) | Source::Grant(_) => grant::Grants,
    Source::Acl(_) => acl::PathAcls,
    Source::Relation(_) => relation::Relations,
}

impl Reach {
    fn with_members(points: impl Into<Selector>) -> Self {
        Self::Registered {
            points: points.into(),
            has_members: true,
        }
    }

    fn by_own_name(points: impl Into<Selector>) -> Self {
        Self::Registered {
            points: points.into(),
            has_members: false,
        }
    }

    /// The terminals that the decision has found by one kind of source.
    fn terminals(walk: &Walk<'_>, is_ours: impl Fn(Source<'_>) -> bool) -> Vec<Self> {
        (walk.terminals().iter())
            .filter(|(_, source)| is_ours(*source))
            .map(|(point, _)| Self::with_members(point.clone()))
            .collect()
    }
}

impl<'s> Finding<'_, 's> {
    pub(super) fn nodes(&self) -> Vec<Node> {
        description(self.offer.source).read(self)
    }

    fn holder(&self) -> &Holder<'s> {
        self.subject.holder_of(self.offer)
    }

    /// The node of a terminal that needs no grant, or of the disabled group that is in its way.
    fn terminal(&self, permission: String, by: &str) -> Option<Node> {
        let holder = self.holder();
        if self.broken == Some(Break::GroupDisabled) {
            let groups = self.subject.holders.iter().map(|group| group.name);
            let mut names = [holder.name].into_iter().chain(groups);
            let point = names
                .find(|group| !self.walk.state.is_active(group))?
                .clone();
            return Some(Node::Disabled { point });
        }
        self.broken.is_none().then(|| Node::Option {
            permission,
            source: "implied".to_owned(),
            by: by.to_owned(),
            data: serde_json::Map::new(),
            group: holder.as_group().cloned(),
            joined: self.ways.joined(holder.name),
        })
    }
}
