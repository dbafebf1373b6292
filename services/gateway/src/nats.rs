//! The NATS carrier: each role's subjects, in a queue group that all services of that role share.

use std::sync::Arc;

use async_nats::{Client, HeaderMap, Message, Subject};
use futures_util::StreamExt;
use futures_util::stream::select_all;
use grantlog_api::{Code, ERROR_HEADER, Error, MAX_MESSAGE_BYTES, subject};
use tokio::sync::Semaphore;

use crate::routes::ROUTES;
use crate::{Origin, Services};

const QUEUE_GROUP: &str = "grantlog";
/// Past this many requests in hand, callers are told to retry.
const MAX_IN_FLIGHT: usize = 4096;

/// Subscribes, and gives the loop that answers. Dropping that loop leaves the queue group.
pub async fn serve_nats(
    services: Arc<Services>,
    nats: Client,
) -> Result<impl Future<Output = ()> + Send, Error> {
    let mut subscriptions = Vec::new();
    for role in services.roles() {
        for route in ROUTES.iter().filter(|route| route.roles.contains(&role)) {
            let subscribed = nats.queue_subscribe(
                subject(&services.log, role, route.name),
                QUEUE_GROUP.to_owned(),
            );
            subscriptions.push(
                subscribed
                    .await
                    .map_err(Error::unavailable)?
                    .map(|message| (route.name, message)),
            );
        }
    }
    // Once the server has answered this, it knows of every subscription above.
    nats.flush().await.map_err(Error::unavailable)?;
    let (mut requests, in_flight) = (
        select_all(subscriptions),
        Arc::new(Semaphore::new(MAX_IN_FLIGHT)),
    );
    Ok(async move {
        while let Some((name, mut message)) = requests.next().await {
            let Some(inbox) = message.reply.take().filter(is_inbox) else {
                continue;
            };
            let Ok(permit) = Arc::clone(&in_flight).try_acquire_owned() else {
                reply(
                    &nats,
                    inbox,
                    Err(Error::new(
                        Code::RetryLater,
                        "the service is busy; retry shortly",
                    )),
                )
                .await;
                continue;
            };
            let (services, nats) = (Arc::clone(&services), nats.clone());
            tokio::spawn(async move {
                let answer = services
                    .call(
                        name,
                        Origin::Remote(authorization(&message)),
                        &message.payload,
                    )
                    .await;
                reply(&nats, inbox, answer).await;
                drop(permit);
            });
        }
    })
}

/// A caller names its reply subject, and must not be able to aim our reply at the log's.
fn is_inbox(subject: &Subject) -> bool {
    subject.starts_with("_INBOX.") || subject.starts_with("_R_.")
}

fn authorization(message: &Message) -> Option<&str> {
    message
        .headers
        .as_ref()?
        .get("Authorization")
        .map(|header| header.as_str())
}

async fn reply(nats: &Client, inbox: Subject, answer: Result<Vec<u8>, Error>) {
    let answer = answer.and_then(|reply| match reply.len() {
        ..=MAX_MESSAGE_BYTES => Ok(reply),
        _ => Err(Error::new(
            Code::TooLarge,
            "the reply would not fit a NATS message; ask for less at a time",
        )),
    });
    let sent = match answer {
        Ok(reply) => nats.publish(inbox, reply.into()).await,
        Err(error) => {
            let mut headers = HeaderMap::new();
            headers.insert(ERROR_HEADER, error.code.http_status().to_string());
            nats.publish_with_headers(
                inbox,
                headers,
                serde_json::to_vec(&error).unwrap_or_default().into(),
            )
            .await
        }
    };
    if let Err(cause) = sent {
        tracing::warn!("a reply was lost: {cause}");
    }
}
