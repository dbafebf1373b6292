//! The three searches. Each lists its candidates in order, and keeps those that pass a check.

use std::collections::BTreeSet;

use grantlog_api::{AsOf, Error, Need, Request, Role};
use grantlog_policy::{Access, Point, State};
use grantlog_query::{Moment, Query, Scope};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::context::Context;
use super::entities::{Action, Entity, PERMISSION, POINT, Subject, Type, parse_type};
use super::evaluation::need;
use super::paging::{Pager, Paging, Results};

/// AuthZEN: the subjects of a type that may do an action on a resource.
#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "AuthzenSubjectSearch")]
pub(crate) struct SearchSubjects {
    subject: Type,
    action: Action,
    resource: Entity,
    #[serde(flatten)]
    search: Search,
}

/// AuthZEN: the resources of a type on which a subject may do an action.
#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "AuthzenResourceSearch")]
pub(crate) struct SearchResources {
    subject: Subject,
    action: Action,
    resource: Type,
    #[serde(flatten)]
    search: Search,
}

/// AuthZEN: the actions that a subject may do on a resource.
#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "AuthzenActionSearch")]
pub(crate) struct SearchActions {
    subject: Subject,
    resource: Entity,
    #[serde(flatten)]
    search: Search,
}

#[derive(Serialize, Deserialize, JsonSchema)]
struct Search {
    context: Option<Context>,
    #[serde(skip_serializing)]
    page: Option<Paging>,
}

impl Search {
    fn moment(&self) -> Moment {
        let context = self.context.as_ref();
        Moment {
            at: context.and_then(|context| context.at),
            consistency: context
                .map(|context| context.consistency)
                .unwrap_or_default(),
            page: self.page.as_ref().and_then(Paging::page),
        }
    }
}

/// All that the three have in common.
macro_rules! search {
    ($name:ident($wire:literal) -> $item:ty, needs |$request:ident| $need:expr) => {
        impl Request for $name {
            type Reply = Results<$item>;
            const NAME: &'static str = $wire;

            fn role(&self) -> Role {
                (self.search.context.as_ref()).map_or(Role::Projector, Context::role)
            }

            fn need(&self) -> Need<'_> {
                let $request = self;
                $need
            }
        }

        impl Query for $name {
            fn moment(&self) -> Moment {
                self.search.moment()
            }

            fn scope(&self) -> Scope<'_> {
                Scope::Everything
            }

            fn answer(&self, state: &State, as_of: AsOf) -> Result<Self::Reply, Error> {
                let pager = Pager::new(self, self.search.page.as_ref(), as_of)?;
                let none = Context::default();
                self.find(state, self.search.context.as_ref().unwrap_or(&none), &pager)
            }
        }
    };
}

search! {
    SearchSubjects("search-subject") -> Entity,
    needs |it| if it.role() == Role::Auditor { Need::Audit } else { Need::Check }
}

search! {
    SearchResources("search-resource") -> Entity,
    needs |it| need([&it.subject], it.role())
}

search! {
    SearchActions("search-action") -> Action,
    needs |it| need([&it.subject], it.role())
}

impl SearchSubjects {
    fn find(
        &self,
        state: &State,
        context: &Context,
        pager: &Pager,
    ) -> Result<Results<Entity>, Error> {
        let (r#type, time) = (&self.subject.r#type, pager.as_of.time);
        let given = context.with([
            self.subject.properties(),
            self.action.properties(),
            self.resource.properties(),
        ]);
        let access = self.resource.access(&self.action, given)?;
        state.validate_access(&access).map_err(Error::invalid)?;
        let entitled = state.who(&access, None, time).into_iter();
        let entitled = entitled
            .filter(|one| one.condition.is_none())
            .map(|one| one.subject);
        let unregistered = entitled.filter(|subject| state.kind(subject).is_none());
        let (wildcards, named): (Vec<_>, Vec<_>) = unregistered.partition(Point::is_wildcard);
        let place = Place::of(state, r#type, "subject")?;
        let results = pager.page(place.points(state, named), |subject| {
            state
                .check(&subject, &access, time)
                .then(|| entity(r#type, &subject))
        })?;
        Ok(results.with_wildcard(
            wildcards
                .iter()
                .any(|wildcard| place.name(wildcard).is_some()),
        ))
    }
}

impl SearchResources {
    fn find(
        &self,
        state: &State,
        context: &Context,
        pager: &Pager,
    ) -> Result<Results<Entity>, Error> {
        let subject = self.subject.point.clone()?;
        let (r#type, time) = (&self.resource.r#type, pager.as_of.time);
        let has = |access| state.check(&subject, &access, time);
        if r#type == PERMISSION {
            return pager.page(state.declared_permissions(), |permission| {
                has(Access::permission(permission.clone()))
                    .then(|| Entity::new(PERMISSION, permission.to_string()))
            });
        }
        let action = self.action.parsed()?;
        let given = context.with([
            self.subject.properties(),
            self.action.properties(),
            self.resource.properties(),
        ]);
        let place = Place::of(state, r#type, "resource")?;
        let mut related = Vec::new();
        if let Place::Under { target, .. } = &place {
            if let Some(any) = target.wildcard() {
                state
                    .validate_access(&access(&action, &any, &given))
                    .map_err(Error::invalid)?;
            }
            related = state.which(&subject, &action, target, &given, time);
        }
        pager.page(
            place.points(state, related.into_iter().map(|one| one.object)),
            |resource| has(access(&action, &resource, &given)).then(|| entity(r#type, &resource)),
        )
    }
}

impl SearchActions {
    fn find(
        &self,
        state: &State,
        context: &Context,
        pager: &Pager,
    ) -> Result<Results<Action>, Error> {
        if self.resource.is_permission() {
            return Err(Error::invalid(
                "a permission is held or not, and has no actions; evaluate it",
            ));
        }
        let (subject, time) = (self.subject.point.clone()?, pager.as_of.time);
        let resource = self.resource.point("resource")?;
        let given = context.with([self.subject.properties(), None, self.resource.properties()]);
        let any = access(&grantlog_policy::Action::READ, &resource, &given);
        state.validate_access(&any).map_err(Error::invalid)?;
        pager.page(state.candidate_actions(&resource, time), |action| {
            (state.check(&subject, &access(&action, &resource, &given), time))
                .then(|| Action::new(&action))
        })
    }
}

/// Where the points of a type are.
enum Place {
    Anywhere,
    /// The type may be an alias, and `target` is what it stands for.
    Under {
        asked: Point,
        target: Point,
    },
}

impl Place {
    fn of(state: &State, r#type: &str, field: &str) -> Result<Self, Error> {
        if r#type == POINT {
            return Ok(Self::Anywhere);
        }
        let asked = parse_type(r#type, field)?;
        let target = state.resolve(&asked).map_err(Error::invalid)?.into_owned();
        Ok(Self::Under { asked, target })
    }

    /// The point's name under the type, if it is of the type.
    fn name(&self, point: &Point) -> Option<Point> {
        match self {
            Self::Anywhere => Some(point.clone()),
            Self::Under { asked, target } if point.parent().as_ref() == Some(target) => {
                asked.child(point.segments().last()?).ok()
            }
            Self::Under { .. } => None,
        }
    }

    /// The registered points and the aliases of the type, and those of `more` that are of it.
    fn points(&self, state: &State, more: impl IntoIterator<Item = Point>) -> BTreeSet<Point> {
        let mut points =
            BTreeSet::from_iter(more.into_iter().filter_map(|point| self.name(&point)));
        let Self::Under { asked, target } = self else {
            points.extend(state.within(None).cloned());
            return points;
        };
        points.extend(
            state
                .within(Some(target.clone()))
                .filter_map(|point| self.name(point)),
        );
        let aliases = state.aliases().map(|(alias, _)| alias);
        points.extend(
            aliases
                .filter(|alias| alias.parent().as_ref() == Some(asked))
                .cloned(),
        );
        points
    }
}

fn access(
    action: &grantlog_policy::Action,
    resource: &Point,
    context: &grantlog_policy::Context,
) -> Access {
    Access::Action {
        action: action.clone(),
        resource: resource.clone(),
        context: context.clone(),
    }
}

fn entity(r#type: &str, point: &Point) -> Entity {
    let id = match r#type {
        POINT => point.to_string(),
        _ => point.segments().last().unwrap_or_default().to_owned(),
    };
    Entity::new(r#type, id)
}
