use async_nats::RequestErrorKind;
use async_nats::connection::State;
use bytes::Bytes;
use futures_util::future::BoxFuture;
use grantlog_api::{Code, ERROR_HEADER, Error, subject};
use grantlog_ledger::Hash;

use crate::carrier::{Call, Carrier, error_in};

pub(crate) struct Nats {
    pub(crate) connection: async_nats::Client,
    pub(crate) log: Hash,
}

impl Carrier for Nats {
    fn carry(&self, call: Call) -> BoxFuture<'_, Result<Bytes, Error>> {
        Box::pin(async move {
            if self.connection.connection_state() == State::Disconnected {
                return Err(Error::unavailable("the connection to NATS is down"));
            }
            let (role, timeout) = (call.role, call.timeout());
            let mut request = async_nats::Request::new()
                .timeout(Some(timeout))
                .payload(call.body);
            if let Some(authorization) = call.authorization {
                let mut headers = async_nats::HeaderMap::new();
                headers.insert("Authorization", authorization);
                request = request.headers(headers);
            }
            let sent = self
                .connection
                .send_request(subject(&self.log, role, call.name), request);
            let reply = sent.await.map_err(|error| match error.kind() {
                RequestErrorKind::NoResponders => Error::new(
                    Code::NoService,
                    format!("no {role} is running; start one with `grantlog serve`"),
                ),
                RequestErrorKind::TimedOut => {
                    Error::unavailable(format!("the {role} did not answer within {timeout:?}"))
                }
                RequestErrorKind::MaxPayloadExceeded => Error::new(Code::TooLarge, error),
                _ => Error::unavailable(format!("NATS did not carry the request: {error}")),
            })?;
            match reply
                .headers
                .as_ref()
                .and_then(|headers| headers.get(ERROR_HEADER))
            {
                Some(status) => Err(error_in(&reply.payload, status.as_str())),
                None => Ok(reply.payload),
            }
        })
    }
}
