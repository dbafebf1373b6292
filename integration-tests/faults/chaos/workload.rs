//! Writers that grant and revoke, and readers that ask in every way there is.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use fastrand::Rng;
use grantlog_api::{Check, Consistency, Outcome, Publish, When, hash_token, now};
use grantlog_client::Client;
use grantlog_ledger::{Event, PrivateKey, Token};
use grantlog_policy::{Point, Position};
use tokio::time::{sleep, timeout};

use super::history::{History, Read, Write};
use crate::faults::rig::Deployment;
use crate::faults::{changes, reads};

pub(super) const WRITERS: usize = 4;
pub(super) const TOKEN: &str = "the-token-of-the-readers-in-this-test";
const WRITE_PAUSE: Duration = Duration::from_millis(100);
const READ_PAUSE: Duration = Duration::from_millis(20);
const READ_PATIENCE: Duration = Duration::from_secs(10);

#[derive(Clone, Default)]
pub(super) struct Board(Arc<Mutex<Shared>>);

#[derive(Default)]
pub(super) struct Shared {
    pub(super) history: History,
    /// The furthest token that a receipt has given.
    pub(super) token: Option<Token>,
    /// For each writer, when the last request that was acknowledged had first been sent.
    pub(super) through: [Option<Instant>; WRITERS],
    /// Each projector and auditor that is serving, by its place among the services.
    pub(super) servers: Vec<(usize, Client)>,
}

impl Board {
    pub(super) fn lock(&self) -> MutexGuard<'_, Shared> {
        self.0.lock().unwrap()
    }

    /// Notes the receipts that have come for these writes. No event of this workload may be rejected.
    pub(super) fn acknowledge(&self, writes: &[usize], outcomes: Vec<Outcome>) {
        let mut shared = self.lock();
        for (&write, outcome) in writes.iter().zip(outcomes) {
            let Outcome::Receipt(receipt) = outcome else {
                panic!("{outcome:?}")
            };
            shared.token = shared
                .token
                .into_iter()
                .chain([receipt.token])
                .max_by_key(|token| token.position);
            shared.history.writes[write]
                .receipts
                .push((Instant::now(), receipt));
        }
    }

    pub(super) fn request(&self, writes: &[usize]) -> Publish {
        let shared = self.lock();
        Publish::new(
            writes
                .iter()
                .map(|&write| shared.history.writes[write].envelope.clone())
                .collect(),
        )
    }
}

/// Makes the points that the workload names, unless that has been done.
pub(super) fn prepare(deployment: &Deployment) {
    if deployment
        .admin
        .run(&["audit", "log"])
        .stdout
        .contains("groups:staff")
    {
        return;
    }
    let users: String = (0..WRITERS)
        .map(|writer| format!("create users:{writer}<User>; "))
        .collect();
    deployment.admin.apply(&format!(
        "{users} create groups:staff<Group>; grant read on docs:0 to groups:staff; token add hyperuser {}",
        hash_token(TOKEN)
    ));
}

/// Turns its own user's grants and membership on and off, up to `most` events a request.
pub(super) async fn write(
    board: Board,
    client: Client,
    key: PrivateKey,
    writer: usize,
    most: usize,
    mut rng: Rng,
) {
    let user = format!("users:{writer}");
    let switches = [
        (
            format!("grant read on docs:0 to {user}"),
            format!("revoke read on docs:0 from {user} if exists"),
        ),
        (
            format!("grant read on docs:1 to {user}"),
            format!("revoke read on docs:1 from {user} if exists"),
        ),
        (
            format!("add {user} to groups:staff"),
            format!("remove {user} from groups:staff if exists"),
        ),
    ];
    let mut on = HashSet::new();
    loop {
        let mut writes = Vec::new();
        for _ in 0..rng.usize(1..=most) {
            let switch = rng.usize(..switches.len());
            let statement = match &switches[switch] {
                _ if rng.u16(..1000) == 0 => "create groups:staff<Group>",
                (_, off) if on.remove(&switch) => off,
                (turn_on, _) => {
                    on.insert(switch);
                    turn_on
                }
            };
            let mut event = Event::new(
                client.log(),
                Point::hyperuser().clone(),
                changes(statement),
                now(),
            );
            // It may be sent again at the very end of the run.
            event.expires = now().plus_seconds(86_400).unwrap();
            let write = Write {
                id: event.id,
                envelope: event.sign(&key).unwrap(),
                sent: Instant::now(),
                receipts: Vec::new(),
            };
            let history = &mut board.lock().history;
            writes.push(history.writes.len());
            history.writes.push(write);
        }
        let (request, sent) = (board.request(&writes), Instant::now());
        // One request in ten is sent once more after its receipt.
        for _ in 0..1 + usize::from(rng.u8(..10) == 0) {
            if let Ok(outcomes) = client.publish(request.events.clone()).await {
                board.acknowledge(&writes, outcomes);
                board.lock().through[writer] = Some(sent);
            }
        }
        sleep(WRITE_PAUSE).await;
    }
}

/// Asks at a steady rate, whether or not earlier questions have been answered.
pub(super) async fn read(board: Board, over_nats: Client, mut rng: Rng) {
    let mut asking = tokio::task::JoinSet::new();
    loop {
        sleep(READ_PAUSE).await;
        while asking.try_join_next().is_some() {}
        let (check, server) = {
            let shared = board.lock();
            (
                question(shared.token, &mut rng),
                rng.choice(&shared.servers).filter(|_| rng.bool()).cloned(),
            )
        };
        let (service, client) = server.map_or((None, over_nats.clone()), |(index, client)| {
            (Some(index), client)
        });
        let board = board.clone();
        asking.spawn(async move {
            let asked = Instant::now();
            let answer = timeout(READ_PATIENCE, client.ask(&check)).await;
            let history = &mut board.lock().history;
            match answer {
                Ok(Ok(answer)) => history.reads.push(Read {
                    check,
                    service,
                    asked,
                    answered: Instant::now(),
                    answer,
                }),
                _ => history.unanswered += 1,
            }
        });
    }
}

fn question(token: Option<Token>, rng: &mut Rng) -> Check {
    let check = reads(
        &format!("users:{}", rng.usize(..WRITERS)),
        &format!("docs:{}", rng.u8(..2)),
    );
    match (rng.u8(..10), token) {
        (0..3, Some(token)) => check.consistency(Consistency::AtLeast(token)),
        (3, Some(token)) => check
            .consistency(Consistency::AtLeast(token))
            .at(When::Position(Position(rng.u64(2..=token.position.0)))),
        (4..7, _) => check.consistency(Consistency::Latest),
        _ => check,
    }
}
