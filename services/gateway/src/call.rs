//! The one way from a carrier to a service, so that nothing is served before it is admitted.

use std::sync::Arc;
use std::time::Instant;

use grantlog_api::{Code, Error, MAX_MESSAGE_BYTES, Need, Request, WhoAmI};
use grantlog_client::{Call, Carrier};

use crate::guard::Caller;
use crate::guard::Origin;
use crate::route::Incoming;
use crate::services::Services;

impl Services {
    /// Answers within the time limit, and counts how it went.
    pub(crate) async fn take(self: &Arc<Self>, incoming: Incoming<'_>) -> Result<Vec<u8>, Error> {
        let started = Instant::now();
        let limit = self.gateway.settings.request_timeout;
        let answering = (incoming.route.call)(self, incoming);
        let answer = match incoming.origin {
            Origin::InProcess => answering.await,
            Origin::Remote(_) => {
                tokio::time::timeout(limit, answering)
                    .await
                    .unwrap_or_else(|_| {
                        Err(Error::unavailable(format!(
                            "the request was not answered within {limit:?}"
                        )))
                    })
            }
        };
        let name = incoming.route.name;
        self.gateway.metrics.answered(name, started.elapsed());
        answer.inspect_err(|error| {
            self.gateway.metrics.failed(name, error);
            if error.code == Code::Internal {
                tracing::error!(request = name, cause = ?error.message, "a request failed");
            }
        })
    }

    /// The error for a malformed request. A caller who is not admitted learns only that.
    pub(crate) async fn refuse(&self, incoming: Incoming<'_>, error: Error) -> Error {
        let admit = async {
            let caller = self.caller(incoming.origin, incoming.route.name, incoming.body)?;
            self.admit(caller, &Need::Caller, &()).await
        };
        match incoming.route.is_open {
            true => error,
            false => admit.await.err().unwrap_or(error),
        }
    }
}

pub(crate) async fn call<'a, R: Request, F: Future<Output = Result<R::Reply, Error>>>(
    services: &'a Arc<Services>,
    incoming: Incoming<'a>,
    serve: fn(R, &'a Arc<Services>, Caller) -> F,
) -> Result<Vec<u8>, Error> {
    let caller = services.caller(incoming.origin, R::NAME, incoming.body)?;
    if !incoming.route.is_open {
        caller.require_credential()?;
    }
    let request: R = match parse(incoming.body) {
        Ok(request) => request,
        Err(error) => return Err(Box::pin(services.refuse(incoming, error)).await),
    };
    let admission = match R::NAME == WhoAmI::NAME {
        true => None,
        false => services.admit(caller, &request.need(), &request).await?,
    };
    let role = request.role();
    match (
        serve(request, services, caller).await,
        &services.gateway.settings.peers,
        incoming.origin,
    ) {
        // The home's token means nothing to another process.
        (Err(error), Some(peers), Origin::Remote(authorization))
            if error.code == Code::NoService && !matches!(caller, Caller::Trusted) =>
        {
            let mut call = Call::new(role, R::NAME, incoming.body.to_vec().into());
            call.authorization = authorization.map(str::to_owned);
            Ok(peers.carry(call).await?.into())
        }
        (reply, ..) => {
            if let Some(admission) = &admission {
                services.confirm(admission, role)?;
            }
            serde_json::to_vec(&reply?).map_err(Error::internal)
        }
    }
}

fn parse<R: Request>(body: &[u8]) -> Result<R, Error> {
    if body.len() > MAX_MESSAGE_BYTES {
        return Err(too_large());
    }
    // Serde would take an array for a struct's fields in order.
    if !body.trim_ascii_start().starts_with(b"{") {
        return Err(Error::invalid(
            "the request is not valid: expected a JSON object",
        ));
    }
    serde_json::from_slice(body).map_err(|cause| {
        // It may quote its input, and must still fit in a reply.
        let cause: String = cause.to_string().chars().take(1000).collect();
        Error::invalid(format!("the request is not valid: {cause}"))
    })
}

pub(crate) fn too_large() -> Error {
    let message = format!("a request may be at most {MAX_MESSAGE_BYTES} bytes; send it in parts");
    Error::new(Code::TooLarge, message)
}
