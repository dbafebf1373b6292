//! Each list about one moment: its scope, and all of its items.

use grantlog_api::{
    AllHeld, AsOf, Binding, Bindings, DormantGrants, Dump, Error, ListGrants, Membership,
    Memberships, Page, PlanRevokes, Reviewable, Schemas, Select, What, Which, Who, WhoOn,
};
use grantlog_policy::{Access, InstalledSchema, Point, Reachable, Selector, State, Time, Topic};

use crate::{KeptLists, Moment, Query, Scope};

macro_rules! list_query {
    ($request:ident($query:ident, $state:ident, $time:ident) in $scope:expr => $items:expr) => {
        impl Query for $request {
            fn moment(&self) -> Moment {
                Moment {
                    at: self.at,
                    consistency: self.consistency,
                    page: self.page,
                }
            }

            fn scope(&self) -> Scope<'_> {
                #[allow(unused_variables, reason = "a scope may be the same for every query")]
                let $query = self;
                $scope
            }

            fn answer(&self, $state: &State, as_of: AsOf) -> Result<Self::Reply, Error> {
                let $query = self;
                let $time = as_of.time;
                Page::of($items, self.page, as_of)
            }

            fn answer_keeping(
                &self,
                lists: &impl KeptLists,
                load: impl FnOnce() -> Result<State, Error>,
                as_of: AsOf,
            ) -> Result<Self::Reply, Error> {
                lists.page_of(self, self.page, as_of, || {
                    let ($query, $state, $time) = (self, &load()?, as_of.time);
                    Ok(Vec::from_iter($items))
                })
            }
        }
    };
}

list_query! {
    Who(who, state, time) in Scope::Access(&who.access) => {
        state.validate_access(&who.access).map_err(Error::invalid)?;
        state.who(&who.access, who.kind.as_ref(), time)
    }
}

list_query! {
    Which(which, state, time) in Scope::Objects {
        subject: &which.subject,
        place: &which.place,
        context: &which.context,
    } => objects(state, which, time)?
}

list_query! {
    Schemas(asked, state, _time) in Scope::Schemas(asked.prefix.as_ref()) =>
        schemas(state, asked.prefix.as_ref())?.cloned()
}

list_query! {
    Bindings(asked, state, _time) in Scope::Schemas(Some(&asked.prefix)) => {
        let in_force = schemas(state, Some(&asked.prefix))?.next_back();
        let types = in_force.into_iter().flat_map(|installed| &installed.schema.types);
        types.filter_map(|one| Some(Binding::new(one.name.clone(), one.bound_to.clone()?)))
    }
}

list_query! {
    What(what, state, time) in Scope::Subject(&what.subject) =>
        state.what(&what.subject, time)
}

list_query! {
    WhoOn(who, state, time) in Scope::Subtree(&who.on) => {
        let mut topic = Topic::on(Some(who.on.clone()));
        (topic.action, topic.kind) = (who.action.clone(), who.kind.clone());
        state.entitlements(&topic, time)
    }
}

list_query! {
    Reviewable(review, state, time) in match review.on == Selector::everything() {
        true => Scope::Everything,
        false => Scope::Subtree(&review.on),
    } => state.reviewable(&review.on, time)
}

list_query! {
    Select(select, state, time) in Scope::Everything =>
        state.select(&select.agent, &select.points, time)
}

list_query! {
    ListGrants(list, state, time) in Scope::Everything =>
        state.list_grants(&list.agent, &list.on, time)
}

list_query! {
    Dump(_dump, state, time) in Scope::Everything => state.dump(time)
}

list_query! {
    AllHeld(_all, state, time) in Scope::Everything =>
        state.entitlements(&Topic::everything(), time)
}

list_query! {
    DormantGrants(_dormant, state, time) in Scope::Everything => state.dormant_grants(time)
}

list_query! {
    PlanRevokes(plan, state, time) in Scope::Everything =>
        state.revocation(&plan.links, &plan.on, time)
}

list_query! {
    Memberships(asked, state, time) in Scope::Everything => memberships(state, &asked.point, time)?
}

fn schemas<'s>(
    state: &'s State,
    prefix: Option<&Point>,
) -> Result<impl DoubleEndedIterator<Item = &'s InstalledSchema> + use<'s>, Error> {
    let meant = prefix.map(|prefix| state.resolve(prefix)).transpose();
    Ok(state.schemas(meant.map_err(Error::invalid)?.as_deref()))
}

fn objects(state: &State, which: &Which, time: Time) -> Result<Vec<Reachable>, Error> {
    // Every object of a type is under the same schema, so any one can stand for them.
    let any = Access::Action {
        action: which.action.clone(),
        resource: which.place.child("*").map_err(Error::invalid)?,
        context: which.context.clone(),
    };
    state.validate_access(&any).map_err(Error::invalid)?;
    Ok(state.which(
        &which.subject,
        &which.action,
        &which.place,
        &which.context,
        time,
    ))
}

fn memberships(state: &State, point: &Point, time: Time) -> Result<Vec<Membership>, Error> {
    let point = &*state.resolve(point).map_err(Error::invalid)?;
    let groups = state.groups_of(point).iter().map(|group| (point, group));
    let members = state.members_of(point).map(|member| (member, point));
    let mut all: Vec<_> = groups
        .chain(members)
        .map(|(member, group)| (member, group, state.window(member, group)))
        .filter(|(.., window)| !window.has_expired_by(time))
        .map(|(member, group, window)| Membership::new(member.clone(), group.clone(), window))
        .collect();
    all.sort_by_cached_key(|one| (one.group.to_string(), one.member.to_string()));
    all.dedup();
    Ok(all)
}
