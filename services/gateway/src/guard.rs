//! Who is asking, and whether they may.

use grantlog_api::{Authorization, Code, Consistency, Error, Need, hash_token, now};
use grantlog_ledger::Ledger;
use grantlog_policy::{Access, Credential, Permission, Point};

use crate::{Services, running};

#[derive(Clone, Copy)]
pub enum Origin<'a> {
    /// This very process, which has the read models in hand anyway.
    InProcess,
    /// NATS or HTTP, with the `Authorization` header if there was one.
    Remote(Option<&'a str>),
}

/// A caller whose signature, if any, is good, but who has not been looked up yet.
#[derive(Clone, Copy)]
pub(crate) enum Caller {
    Trusted,
    Anonymous,
    Showing(Credential),
}

impl Services {
    pub(crate) fn caller(
        &self,
        origin: Origin<'_>,
        name: &str,
        body: &[u8],
    ) -> Result<Caller, Error> {
        let header = match origin {
            Origin::InProcess => return Ok(Caller::Trusted),
            Origin::Remote(None) => return Ok(Caller::Anonymous),
            Origin::Remote(Some(header)) => header,
        };
        Ok(
            match Authorization::verify(header, &self.log, name, body, now())? {
                Authorization::Key(key) => Caller::Showing(Credential::Key(key)),
                Authorization::Bearer(token) => match hash_token(token) {
                    digest if Some(digest) == self.home_token => Caller::Trusted,
                    digest => Caller::Showing(Credential::Token(digest)),
                },
                _ => Caller::Anonymous,
            },
        )
    }

    /// A credential or a permission that has been taken away stops working within the staleness
    /// bound. One that has just been given works at once: we look at the log before saying no.
    pub(crate) async fn admit(&self, caller: Caller, need: &Need<'_>) -> Result<(), Error> {
        let credential = match (caller, need) {
            (Caller::Trusted, _) | (_, Need::Nothing) => return Ok(()),
            (Caller::Anonymous, _) => return Err(anonymous()),
            (Caller::Showing(credential), _) => credential,
        };
        let Some(reader) = self.readers().next() else {
            running(&self.projector, grantlog_api::Role::Projector)?;
            return Err(unknown());
        };
        reader.ensure(Consistency::Bounded).await?;
        let permitted = || permit(self, &reader.ledger(), &credential, need);
        if permitted().is_ok() {
            return Ok(());
        }
        reader.catch_up().await?;
        permitted()
    }

    /// A disabled point is still told who it is, so that what it then signs is refused on the record.
    pub(crate) async fn identify(&self, caller: Caller) -> Result<Point, Error> {
        let credential = match caller {
            Caller::Trusted => return Ok(Point::hyperuser().clone()),
            Caller::Anonymous => return Err(anonymous()),
            Caller::Showing(credential) => credential,
        };
        self.catch_up().await?;
        let bearer = match (&self.sequencer, self.readers().next()) {
            (_, Some(reader)) => self.bearer(reader.ledger().state(), &credential),
            (sequencer, None) => sequencer.as_ref().and_then(|sequencer| {
                sequencer.with_state(|state| self.bearer(state, &credential))
            }),
        };
        bearer.ok_or_else(unknown)
    }
}

fn permit(
    services: &Services,
    ledger: &Ledger,
    credential: &Credential,
    need: &Need<'_>,
) -> Result<(), Error> {
    let state = ledger.state();
    let caller = &services
        .bearer(state, credential)
        .filter(|caller| state.is_active(caller))
        .ok_or_else(unknown)?;
    let is_caller = |subject: &&Point| {
        state
            .resolve(subject)
            .is_ok_and(|subject| *subject == *caller)
    };
    let (permission, purpose) = match need {
        Need::Nothing | Need::Caller => return Ok(()),
        Need::ToBe(subjects) if subjects.iter().all(is_caller) => return Ok(()),
        Need::ToBe(_) | Need::Check => (Permission::CHECK, "ask about others"),
        _ => (Permission::AUDIT, "ask about the past"),
    };
    let lacks = || {
        Error::new(
            Code::Forbidden,
            format!("to {purpose}, `{caller}` needs the permission `{permission}`"),
        )
    };
    let holds = caller.is_hyperuser()
        || state.check(
            caller,
            &Access::permission(permission.clone()),
            now().max(ledger.head().time),
        );
    holds.then_some(()).ok_or_else(lacks)
}

fn anonymous() -> Error {
    Error::new(
        Code::Unauthenticated,
        "this request needs a bearer token, or a key's signature",
    )
}

/// One answer for all three, so that it tells a guesser nothing.
fn unknown() -> Error {
    Error::new(
        Code::UnknownCredential,
        "the key or token is not enrolled, has been revoked, or belongs to a disabled point",
    )
}
