//! Asking again and again, for `--follow`.

use std::time::Duration;

use grantlog_api::{Code, Error};
use grantlog_node::Session;

const PAUSE: Duration = Duration::from_millis(500);

pub(super) struct Poller<'a> {
    session: &'a Session,
    is_following: bool,
}

impl<'a> Poller<'a> {
    pub(super) fn new(session: &'a Session) -> Self {
        Self {
            session,
            is_following: false,
        }
    }

    /// Whether it has reached the present at least once.
    pub(super) fn is_following(&self) -> bool {
        self.is_following
    }

    /// Nothing means that the caller should ask again: a follower waits out a service's restart.
    pub(super) async fn answered<T>(&self, reply: Result<T, Error>) -> Result<Option<T>, Error> {
        use Code::{NoService, RetryLater, Unavailable};
        match reply {
            Err(error)
                if self.is_following
                    && matches!(error.code, Unavailable | NoService | RetryLater) =>
            {
                warn!("{error}; trying again");
                tokio::time::sleep(4 * PAUSE).await;
                Ok(None)
            }
            reply => reply.map(Some),
        }
    }

    pub(super) async fn pause(&mut self) {
        self.is_following = true;
        // Services that run in this process hold locks that the next writer needs.
        self.session.close().await;
        tokio::time::sleep(PAUSE).await;
    }
}
