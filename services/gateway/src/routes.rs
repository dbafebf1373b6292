//! Every request that a carrier can bring, and how each is served.

use grantlog_api::{
    About, AccessFeed, AliasesDuring, AllHeld, AllHeldDuring, Barrier, Bindings, Check, CheckBatch,
    Departures, Diff, DormantGrants, DryRun, Dump, EventParts, Events, Explain, Feed, Filled, Get,
    GetCheckpoint, ListGrants, Login, Memberships, PlanRevokes, Prove, Publish, ReadRecords,
    Reviewable, Role, Schemas, Select, Status, What, WhatDuring, Which, Who, WhoAmI, WhoCould,
    WhoDuring, WhoOn, WhoOnDuring,
};
use grantlog_auditor::Inquiry;
use grantlog_query::Query;

use crate::authzen::{Evaluation, Evaluations, SearchActions, SearchResources, SearchSubjects};
use crate::call::call;
use crate::questions;
use crate::route::Route;
use crate::serve::Serve;

const READERS: &[Role] = &[Role::Projector, Role::Auditor];

pub(crate) static ROUTES: &[Route] = &[
    custom::<About>(&Role::ALL).open(),
    custom::<WhoAmI>(&Role::ALL),
    custom::<Status>(&Role::ALL),
    custom::<Publish>(&[Role::Sequencer]).open(),
    custom::<Barrier>(&[Role::Sequencer]).open().nats_only(),
    custom::<Login>(READERS).open(),
    custom::<Get>(READERS),
    custom::<Filled>(READERS),
    custom::<Evaluation>(READERS).at("/access/v1/evaluation"),
    custom::<Evaluations>(READERS).at("/access/v1/evaluations"),
    query::<SearchSubjects>().at("/access/v1/search/subject"),
    query::<SearchResources>().at("/access/v1/search/resource"),
    query::<SearchActions>().at("/access/v1/search/action"),
    custom::<Feed>(&[Role::Auditor]),
    custom::<AccessFeed>(&[Role::Auditor]),
    custom::<Check>(READERS).quick_on(Role::Projector),
    custom::<CheckBatch>(READERS),
    query::<Explain>(),
    query::<Who>(),
    query::<What>(),
    query::<Which>(),
    query::<Schemas>(),
    query::<Bindings>(),
    query::<Select>(),
    query::<ListGrants>(),
    query::<PlanRevokes>(),
    query::<Memberships>(),
    query::<WhoOn>(),
    query::<AllHeld>(),
    query::<Reviewable>(),
    query::<DormantGrants>(),
    query::<Dump>(),
    query::<DryRun>(),
    inquiry::<Events>(),
    inquiry::<EventParts>(),
    inquiry::<GetCheckpoint>(),
    inquiry::<Prove>(),
    custom::<ReadRecords>(&[Role::Auditor]),
    inquiry::<WhoDuring>(),
    inquiry::<WhoOnDuring>(),
    inquiry::<WhoCould>(),
    inquiry::<WhatDuring>(),
    inquiry::<AllHeldDuring>(),
    inquiry::<Departures>(),
    inquiry::<AliasesDuring>(),
    inquiry::<Diff>(),
];

pub(crate) fn find(name: &str) -> Option<&'static Route> {
    ROUTES.iter().find(|route| route.name == name)
}

/// A question about one moment: the projector's at the head, and the auditor's in the past.
const fn query<Q: Query>() -> Route {
    Route::new::<Q>(READERS, |services, incoming| {
        Box::pin(call::<Q, _>(services, incoming, questions::query))
    })
}

/// A question that only the auditor can answer.
const fn inquiry<I: Inquiry>() -> Route {
    Route::new::<I>(&[Role::Auditor], |services, incoming| {
        Box::pin(call::<I, _>(services, incoming, questions::inquiry))
    })
}

const fn custom<R: Serve>(roles: &'static [Role]) -> Route {
    Route::new::<R>(roles, |services, incoming| {
        Box::pin(call::<R, _>(services, incoming, R::serve))
    })
}
