//! Who is asking, and whether they may.

use std::any::Any;
use std::time::Instant;

use grantlog_api::{Authorization, Code, Consistency, Error, Need, Role, hash_token, now};
use grantlog_ledger::Ledger;
use grantlog_policy::{Access, Credential, Permission, Point, Position};

use crate::services::{Services, running};
use crate::tenants::{Extent, Outside};

#[derive(Clone, Copy)]
pub enum Origin<'a> {
    /// This very process, which has the read models in progress anyway.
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

/// Who was admitted, by what permission, and at which position.
pub(crate) struct Admission {
    caller: Caller,
    point: Point,
    /// The permission that it took, and what for.
    permission: Option<(Permission, &'static str)>,
    /// What the request looks at, if the permission was held only for that.
    extent: Option<Extent>,
    position: Position,
}

impl Caller {
    pub(crate) fn require_credential(&self) -> Result<(), Error> {
        match self {
            Self::Anonymous => Err(anonymous()),
            _ => Ok(()),
        }
    }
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
                    digest => {
                        if let Some(key) = &self.login_key {
                            self.gateway
                                .logins
                                .recognise(token, digest, key, &self.log)?;
                        }
                        Caller::Showing(Credential::Token(digest))
                    }
                },
                _ => Caller::Anonymous,
            },
        )
    }

    /// A credential or a permission that has been taken away stops working within the staleness
    /// bound. One that has just been given works at once: we look at the log before saying no.
    pub(crate) async fn admit(
        &self,
        caller: Caller,
        need: &Need<'_>,
        request: &(dyn Any + Sync),
    ) -> Result<Option<Admission>, Error> {
        if matches!((caller, need), (Caller::Trusted, _) | (_, Need::Nothing)) {
            return Ok(None);
        }
        caller.require_credential()?;
        let admitted = || {
            self.with_ledger(|ledger| {
                Admission::new(ledger, caller, self.active(ledger, &caller)?, need, request)
            })?
        };
        let admission = match self.readers().next() {
            Some(reader) => {
                reader.ensure(Consistency::Bounded).await?;
                match admitted() {
                    Ok(admission) => admission,
                    Err(_) => Box::pin(reader.catch_up())
                        .await
                        .and_then(|()| admitted())?,
                }
            }
            None => Box::pin(self.catch_up()).await.and_then(|()| admitted())?,
        };
        self.gateway
            .callers
            .charge(&admission.point, Instant::now())?;
        Ok(Some(admission))
    }

    /// An answer can come from further along the log than its caller was let in at: after a wait,
    /// or for `latest`. It is given only if the caller would still be admitted there.
    pub(crate) fn confirm(&self, admission: &Admission, role: Role) -> Result<(), Error> {
        let Ok(reader) = self.reader_for(role) else {
            return Ok(());
        };
        let ledger = reader.ledger();
        // A service that lags may still have an earlier prefix of the same name.
        if ledger.head().position() <= admission.position && admission.extent.is_none() {
            return Ok(());
        }
        if self.active(&ledger, &admission.caller)? != admission.point {
            return Err(unknown());
        }
        admission.require_permission(&ledger)
    }

    /// A disabled point is still told who it is, so that what it then signs is refused on the record.
    pub(crate) async fn identify(&self, caller: Caller) -> Result<Point, Error> {
        caller.require_credential()?;
        if matches!(caller, Caller::Trusted) {
            return Ok(Point::hyperuser().clone());
        }
        self.catch_up().await?;
        self.name_of(&caller).ok_or_else(unknown)
    }

    pub(crate) fn name_of(&self, caller: &Caller) -> Option<Point> {
        self.with_ledger(|ledger| self.point_of(ledger, caller))
            .ok()?
    }

    /// Whose credential it is, whether or not that point is enabled.
    fn point_of(&self, ledger: &Ledger, caller: &Caller) -> Option<Point> {
        match caller {
            Caller::Trusted => Some(Point::hyperuser().clone()),
            Caller::Anonymous => None,
            Caller::Showing(credential) => (self.gateway.logins.holder(credential, ledger.state()))
                .or_else(|| ledger.state().bearer(credential).cloned()),
        }
    }

    fn active(&self, ledger: &Ledger, caller: &Caller) -> Result<Point, Error> {
        (self.point_of(ledger, caller))
            .filter(|point| ledger.state().is_active(point))
            .ok_or_else(unknown)
    }

    fn with_ledger<T>(&self, look: impl FnOnce(&Ledger) -> T) -> Result<T, Error> {
        match self.readers().next() {
            Some(reader) => Ok(look(&reader.ledger())),
            None => Ok(running(&self.sequencer, Role::Projector)?.with_ledger(look)),
        }
    }
}

impl Admission {
    fn new(
        ledger: &Ledger,
        caller: Caller,
        point: Point,
        need: &Need<'_>,
        request: &dyn Any,
    ) -> Result<Self, Error> {
        let is_caller = |subject: &&Point| {
            (ledger.state().resolve(subject)).is_ok_and(|subject| *subject == point)
        };
        let permission = match need {
            Need::Nothing | Need::Caller => None,
            Need::ToBe(subjects) if subjects.iter().all(is_caller) => None,
            Need::ToBe(_) | Need::Check => Some((Permission::CHECK, "ask about others")),
            Need::CheckTo(purpose) => Some((Permission::CHECK, *purpose)),
            _ => Some((Permission::AUDIT, "ask about the past")),
        };
        let mut admission = Self {
            caller,
            point,
            permission,
            extent: None,
            position: ledger.head().position(),
        };
        if admission.require_permission(ledger).is_err() {
            admission.extent = Extent::of(request);
            admission.require_permission(ledger)?;
        }
        Ok(admission)
    }

    fn require_permission(&self, ledger: &Ledger) -> Result<(), Error> {
        let (point, Some((permission, purpose))) = (&self.point, &self.permission) else {
            return Ok(());
        };
        let (state, time) = (ledger.state(), now().max(ledger.head().time));
        if point.is_hyperuser() || state.check(point, &Access::permission(permission.clone()), time)
        {
            return Ok(());
        }
        let confined = |extent: &Extent| extent.is_open_to(point, permission, state, time);
        let message = match self.extent.as_ref().map_or(Err(Outside::NotHeld), confined) {
            Ok(()) => return Ok(()),
            Err(Outside::NotHeld) => {
                format!("to {purpose}, `{point}` needs the permission `{permission}`")
            }
            Err(Outside::TooEarly(why)) => format!("`{point}` may not ask that far back: {why}"),
        };
        Err(Error::new(Code::Forbidden, message))
    }
}

fn anonymous() -> Error {
    Error::new(
        Code::Unauthenticated,
        "this request needs a bearer token, or a key's signature",
    )
}

/// One answer for every cause, so that it tells a guesser nothing.
fn unknown() -> Error {
    Error::new(
        Code::UnknownCredential,
        "the key or token is not enrolled, has been revoked, or belongs to a disabled point",
    )
}
