//! The feeds of events and of effective access: the auditor's lists, with a wait for the next item.

use std::sync::Arc;
use std::time::Duration;

use grantlog_api::{AccessFed, AccessFeed, Consistency, Error, Events, Fed, Feed, Role, now};
use grantlog_auditor::{Auditor, FeedRead, Inquiry};
use grantlog_policy::{Position, Time};
use tokio::time::Instant;

use crate::guard::Caller;
use crate::serve::{Serve, off_thread};
use crate::services::{Services, running};

const LONGEST_WAIT: Duration = Duration::from_secs(60);

impl Serve for Feed {
    async fn serve(self, services: &Arc<Services>, _: Caller) -> Result<Fed, Error> {
        let auditor = running(&services.auditor, Role::Auditor)?;
        let deadline = deadline(self.wait_seconds, services);
        if let Some(after) = self.after {
            auditor.reader().ensure(Consistency::AtLeast(after)).await?;
        }
        let mut events = Events::from(self);
        loop {
            auditor.reader().ensure(Consistency::Bounded).await?;
            let reading = auditor.clone();
            let wanted = events.clone();
            let fed = off_thread(move || read(&reading, &wanted)).await?;
            if !fed.events.is_empty() {
                return Ok(fed);
            }
            let reached = fed.token.position;
            if !wait(services, auditor, reached, None, deadline).await {
                return Ok(fed);
            }
            events.after = Some(reached);
        }
    }
}

impl Serve for AccessFeed {
    async fn serve(mut self, services: &Arc<Services>, _: Caller) -> Result<AccessFed, Error> {
        let auditor = running(&services.auditor, Role::Auditor)?;
        let deadline = deadline(self.wait_seconds, services);
        if let Some(after) = self.after {
            auditor
                .reader()
                .ensure(Consistency::AtLeast(after.token))
                .await?;
        }
        loop {
            auditor.reader().ensure(Consistency::Bounded).await?;
            // An expiry must not overtake an earlier event that this auditor has yet to read.
            let present = now();
            auditor.reader().catch_up().await?;
            let (reading, wanted) = (auditor.clone(), self.clone());
            let FeedRead { reply, next_edge } =
                off_thread(move || reading.access_feed(&wanted, present)).await?;
            let reached = reply.token.token.position;
            if !reply.rows.is_empty()
                || reply.more
                || !wait(services, auditor, reached, next_edge, deadline).await
            {
                return Ok(reply);
            }
            (self.after, self.from) = (Some(reply.token), None);
        }
    }
}

fn deadline(wait_seconds: u16, services: &Services) -> Instant {
    let wait = Duration::from_secs(wait_seconds.into())
        .min(LONGEST_WAIT)
        .min(services.gateway.settings.request_timeout / 2);
    Instant::now() + wait
}

/// Whether there is reason to read again: an event after `reached`, or the time of `edge`. If not,
/// the deadline has come or the server is closing.
async fn wait(
    services: &Services,
    auditor: &Auditor,
    reached: Position,
    edge: Option<Time>,
    deadline: Instant,
) -> bool {
    let until = |edge: Time| u64::try_from(edge.micros() - now().micros()).unwrap_or(0);
    let to_edge = edge.map_or(LONGEST_WAIT, |edge| Duration::from_micros(until(edge)));
    let mut progress = auditor.reader().progress();
    tokio::select! {
        biased;
        () = services.gateway.closed() => false,
        () = tokio::time::sleep_until(deadline) => false,
        _ = progress.wait_for(|progress| progress.position > reached) => true,
        () = tokio::time::sleep(to_edge.min(LONGEST_WAIT)) => true,
    }
}

/// One page of events, with the token of the last position that was looked at for it.
fn read(auditor: &Auditor, events: &Events) -> Result<Fed, Error> {
    let page = events.answer(auditor)?;
    let token = match page.next {
        Some(next) => auditor
            .history()?
            .token(Position(next.offset.saturating_sub(1)))?,
        None => page.as_of.token,
    };
    Ok(Fed::new(page.items, token))
}
