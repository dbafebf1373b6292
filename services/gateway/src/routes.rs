//! Every request that a carrier can bring, and how each is served.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use grantlog_api::{
    About, AllHeld, AllHeldDuring, Barrier, Check, CheckBatch, Checked, Code, Consistency,
    Departures, Diff, DormantGrants, DryRun, Dump, Error, Events, Explain, Filled, Get,
    GetCheckpoint, Identity, ListGrants, LogInfo, Login, MAX_ITEMS, Prove, Publish, Published,
    ReadRecords, RecordRun, Request, Role, Select, What, WhatDuring, Who, WhoAmI, WhoDuring, WhoOn,
    WhoOnDuring,
};
use grantlog_auditor::Inquiry;
use grantlog_projector::Query;
use grantlog_replica::Reader;

use crate::guard::Caller;
use crate::{Origin, Services, running};

const READERS: &[Role] = &[Role::Projector, Role::Auditor];

pub(crate) static ROUTES: &[Route] = &[
    Route::custom::<About>(&Role::ALL),
    Route::custom::<WhoAmI>(&Role::ALL),
    Route::custom::<Publish>(&[Role::Sequencer]),
    Route::custom::<Barrier>(&[Role::Sequencer]),
    Route::custom::<Login>(READERS),
    Route::custom::<Get>(READERS),
    Route::custom::<Filled>(READERS),
    Route::custom::<Check>(READERS),
    Route::custom::<CheckBatch>(READERS),
    Route::query::<Explain>(),
    Route::query::<Who>(),
    Route::query::<What>(),
    Route::query::<Select>(),
    Route::query::<ListGrants>(),
    Route::query::<WhoOn>(),
    Route::query::<AllHeld>(),
    Route::query::<DormantGrants>(),
    Route::query::<Dump>(),
    Route::query::<DryRun>(),
    Route::inquiry::<Events>(),
    Route::inquiry::<GetCheckpoint>(),
    Route::inquiry::<Prove>(),
    Route::custom::<ReadRecords>(&[Role::Auditor]),
    Route::inquiry::<WhoDuring>(),
    Route::inquiry::<WhoOnDuring>(),
    Route::inquiry::<WhatDuring>(),
    Route::inquiry::<AllHeldDuring>(),
    Route::inquiry::<Departures>(),
    Route::inquiry::<Diff>(),
];

pub(crate) struct Route {
    pub(crate) name: &'static str,
    /// The services on whose NATS subjects it is offered.
    pub(crate) roles: &'static [Role],
    pub(crate) call: for<'a> fn(&'a Arc<Services>, Origin<'a>, &'a [u8]) -> Replying<'a>,
}

type Replying<'a> = BoxFuture<'a, Result<Vec<u8>, Error>>;

pub(crate) fn find(name: &str) -> Option<&'static Route> {
    ROUTES.iter().find(|route| route.name == name)
}

impl Route {
    /// A question about one moment: the projector's at the head, and the auditor's in the past.
    const fn query<Q: Query>() -> Self {
        Self {
            name: Q::NAME,
            roles: READERS,
            call: |services, origin, body| Box::pin(call::<Q, _>(services, origin, body, query)),
        }
    }

    /// A question that only the auditor can answer.
    const fn inquiry<I: Inquiry>() -> Self {
        Self {
            name: I::NAME,
            roles: &[Role::Auditor],
            call: |services, origin, body| Box::pin(call::<I, _>(services, origin, body, inquiry)),
        }
    }

    const fn custom<R: Serve>(roles: &'static [Role]) -> Self {
        Self {
            name: R::NAME,
            roles,
            call: |services, origin, body| Box::pin(call::<R, _>(services, origin, body, R::serve)),
        }
    }
}

/// The one way from a carrier to a service, so that nothing is served before it is admitted.
async fn call<'a, R: Request, F: Future<Output = Result<R::Reply, Error>>>(
    services: &'a Arc<Services>,
    origin: Origin<'a>,
    body: &'a [u8],
    serve: fn(R, &'a Arc<Services>, Caller) -> F,
) -> Result<Vec<u8>, Error> {
    services.recognise_login(origin).await?;
    let caller = services.caller(origin, R::NAME, body)?;
    let request: R = serde_json::from_slice(body)
        .map_err(|cause| Error::invalid(format!("the request is not valid: {cause}")))?;
    if R::NAME != WhoAmI::NAME {
        services.admit(caller, &request.need()).await?;
    }
    serde_json::to_vec(&serve(request, services, caller).await?).map_err(Error::internal)
}

async fn query<Q: Query>(query: Q, services: &Arc<Services>, _: Caller) -> Result<Q::Reply, Error> {
    services
        .reader_for(query.role())?
        .ensure(query.moment().consistency)
        .await?;
    let services = Arc::clone(services);
    off_thread(move || services.answer(query.role(), &query)).await
}

async fn inquiry<I: Inquiry>(
    inquiry: I,
    services: &Arc<Services>,
    _: Caller,
) -> Result<I::Reply, Error> {
    let auditor = running(&services.auditor, Role::Auditor)?.clone();
    auditor.reader().ensure(inquiry.consistency()).await?;
    off_thread(move || inquiry.answer(&auditor)).await
}

async fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Error> + Send + 'static,
) -> Result<T, Error> {
    tokio::task::spawn_blocking(work)
        .await
        .map_err(Error::internal)?
}

/// An auditor knows the present too, so it stands in where there is no projector.
impl Services {
    pub(crate) fn reader_for(&self, role: Role) -> Result<&Reader, Error> {
        match &self.projector {
            Some(projector) if role == Role::Projector => Ok(projector.reader()),
            _ => running(&self.auditor, role).map(|auditor| auditor.reader()),
        }
    }

    fn answer<Q: Query>(&self, role: Role, query: &Q) -> Result<Q::Reply, Error> {
        match &self.projector {
            Some(projector) if role == Role::Projector => projector.answer(query),
            _ => running(&self.auditor, role)?.answer(query),
        }
    }
}

pub(crate) trait Serve: Request {
    fn serve(
        self,
        services: &Arc<Services>,
        caller: Caller,
    ) -> impl Future<Output = Result<Self::Reply, Error>> + Send;
}

impl Serve for Check {
    /// A check at the head is quicker than a change of thread.
    async fn serve(self, services: &Arc<Services>, caller: Caller) -> Result<Self::Reply, Error> {
        match &services.projector {
            Some(projector) if self.at.is_none() => projector.ask(&self).await,
            _ => query(self, services, caller).await,
        }
    }
}

impl Serve for CheckBatch {
    async fn serve(self, services: &Arc<Services>, _: Caller) -> Result<Checked, Error> {
        if self.checks.len() > MAX_ITEMS {
            return Err(Error::new(
                Code::TooLarge,
                format!("one request may hold at most {MAX_ITEMS} questions"),
            ));
        }
        let role = self.role();
        let mut ensured: Vec<Consistency> = Vec::new();
        for check in &self.checks {
            if !ensured.contains(&check.consistency) {
                services.reader_for(role)?.ensure(check.consistency).await?;
                ensured.push(check.consistency);
            }
        }
        let services = Arc::clone(services);
        off_thread(move || {
            Ok(self
                .checks
                .iter()
                .map(|check| services.answer(role, check))
                .collect())
        })
        .await
    }
}

impl Serve for Publish {
    async fn serve(self, services: &Arc<Services>, _: Caller) -> Result<Published, Error> {
        running(&services.sequencer, Role::Sequencer)?
            .publish_with(self.events, self.secrets)
            .await
            .map(Published::new)
    }
}

impl Serve for Barrier {
    async fn serve(self, services: &Arc<Services>, _: Caller) -> Result<u64, Error> {
        Ok(running(&services.sequencer, Role::Sequencer)?
            .prove_head()
            .await?
            .0)
    }
}

impl Serve for ReadRecords {
    async fn serve(self, services: &Arc<Services>, _: Caller) -> Result<RecordRun, Error> {
        services.read_records(self).await
    }
}

impl Serve for About {
    async fn serve(self, services: &Arc<Services>, _: Caller) -> Result<LogInfo, Error> {
        Ok(LogInfo::new(services.log, services.roles()))
    }
}

impl Serve for WhoAmI {
    async fn serve(self, services: &Arc<Services>, caller: Caller) -> Result<Identity, Error> {
        services.identify(caller).await.map(Identity::new)
    }
}
