//! `grantlog:check:PREFIX` and `grantlog:audit:PREFIX`: what may be asked with a permission for one
//! prefix. Each request here names its resources, and its answer speaks of no others.

use std::any::Any;

use grantlog_api::{
    Bindings, Check, CheckBatch, Diff, Explain, PageToken, Reviewable, Schemas, When, Which, Who,
    WhoDuring, WhoOn, WhoOnDuring,
};
use grantlog_policy::{Access, InstalledSchema, Permission, Point, Selector, State, Time};

/// All that a request looks at.
#[derive(Default)]
pub(crate) struct Extent {
    /// Each question's subject, if it has one, and the point that its resources are at or under.
    questions: Vec<(Option<Point>, Point)>,
    /// The past moments from which on it looks.
    moments: Vec<When>,
    /// Whether holding anything in the prefix is enough, with no permission.
    is_for_holders: bool,
}

/// Why a permission for a prefix is not enough.
pub(crate) enum Outside {
    NotHeld,
    /// The past of a prefix begins with its first schema.
    TooEarly(String),
}

impl Extent {
    /// Nothing if the request could show anything beyond its resources.
    pub(crate) fn of(request: &dyn Any) -> Option<Self> {
        let mut extent = Self::default();
        if let Some(check) = request.downcast_ref() {
            extent.add_check(check)?;
        } else if let Some(Explain(check)) = request.downcast_ref() {
            extent.add_check(check)?;
        } else if let Some(CheckBatch { checks, .. }) = request.downcast_ref() {
            (checks.iter()).try_for_each(|check| extent.add_check(check))?;
        } else if let Some(who) = request.downcast_ref::<Who>() {
            extent.add_list(resource(&who.access)?, who.at, who.page);
        } else if let Some(which) = request.downcast_ref::<Which>() {
            (extent.questions).push((Some(which.subject.clone()), which.place.clone()));
            extent.add_list(which.place.clone(), which.at, which.page);
        } else if let Some(schemas) = request.downcast_ref::<Schemas>() {
            extent.add_list(schemas.prefix.clone()?, schemas.at, schemas.page);
        } else if let Some(bindings) = request.downcast_ref::<Bindings>() {
            extent.add_list(bindings.prefix.clone(), bindings.at, bindings.page);
            extent.is_for_holders = bindings.at.is_none();
        } else if let Some(who) = request.downcast_ref::<WhoOn>() {
            extent.add_list(who.on.literal_prefix()?, who.at, who.page);
        } else if let Some(review) = request.downcast_ref::<Reviewable>() {
            extent.add_list(review.on.literal_prefix()?, review.at, review.page);
        } else if let Some(who) = request.downcast_ref::<WhoDuring>() {
            extent.add_period(resource(&who.access)?, who.from, who.to, who.page);
        } else if let Some(who) = request.downcast_ref::<WhoOnDuring>() {
            extent.add_period(who.on.literal_prefix()?, who.from, who.to, who.page);
        } else if let Some(diff) = request.downcast_ref::<Diff>() {
            let root = diff.on.as_ref().and_then(Selector::literal_prefix)?;
            extent.add_period(root, diff.from, diff.to, diff.page);
        }
        (!extent.questions.is_empty()).then_some(extent)
    }

    /// Whether the caller holds `permission` for a prefix of each resource.
    pub(crate) fn is_open_to(
        &self,
        caller: &Point,
        permission: &Permission,
        state: &State,
        time: Time,
    ) -> Result<(), Outside> {
        let holds = |prefix: &Point| {
            (permission.for_prefix(prefix))
                .is_some_and(|scoped| state.check(caller, &Access::permission(scoped), time))
        };
        for (subject, resource) in &self.questions {
            let meant = state.resolve(resource).map_err(|_| Outside::NotHeld)?;
            if self.is_for_holders && state.holds_any_within(caller, &meant, time) {
                continue;
            }
            // A permission for a prefix covers those under it, so the last one held is the widest.
            let held = Vec::from_iter(meant.with_ancestors().take_while(holds));
            let widest = held.last().ok_or(Outside::NotHeld)?;
            let is_foreign = |subject: &Point| {
                subject != caller
                    && (state.resolve(subject))
                        .is_ok_and(|subject| state.is_of_other_tenant(&subject, widest))
            };
            if subject.as_ref().is_some_and(is_foreign) {
                return Err(Outside::NotHeld);
            }
            let firsts = (held.iter()).filter_map(|prefix| state.schemas(Some(prefix)).next());
            self.require_since(firsts.min_by_key(|first| first.position), widest)?;
        }
        Ok(())
    }

    /// Before its first schema, the name may have been another tenant's.
    fn require_since(
        &self,
        first: Option<&InstalledSchema>,
        prefix: &Point,
    ) -> Result<(), Outside> {
        let is_since = |moment: &When| {
            first.is_some_and(|first| match *moment {
                When::Position(position) => first.position <= position,
                When::Time(time) => first.time <= time,
            })
        };
        match first {
            _ if self.moments.iter().all(is_since) => Ok(()),
            Some(InstalledSchema { position, time, .. }) => Err(Outside::TooEarly(format!(
                "its permission for `{prefix}` reaches back to the first schema there, at @{position} ({time})"
            ))),
            None => Err(Outside::TooEarly(format!(
                "its permission for `{prefix}` reaches back to the first schema there, and there is none"
            ))),
        }
    }

    fn add_check(&mut self, check: &Check) -> Option<()> {
        (self.questions).push((Some(check.subject.clone()), resource(&check.access)?));
        self.moments.extend(check.at);
        Some(())
    }

    /// A page's token says which moment an auditor is to go on from.
    fn add_list(&mut self, root: Point, at: Option<When>, page: Option<PageToken>) {
        self.questions.push((None, root));
        let page = at.and(page).map(|page| When::Position(page.token.position));
        self.moments.extend(at.into_iter().chain(page));
    }

    fn add_period(&mut self, root: Point, from: When, to: Option<When>, page: Option<PageToken>) {
        self.add_list(root, Some(from), page);
        self.moments.extend(to);
    }
}

fn resource(access: &Access) -> Option<Point> {
    match access {
        Access::Action { resource, .. } => Some(resource.clone()),
        Access::Permissions(_) => None,
    }
}
