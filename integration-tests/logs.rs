//! The contract that both logs keep, then what only one of them can suffer.

mod jetstream;

use std::path::PathBuf;
use std::time::Duration;

use bytes::Bytes;
use futures_util::FutureExt;
use futures_util::future::join_all;
use grantlog_log::{Appended, Follower, Log, LogError, MAX_RECORD_BYTES, NatsSettings, Sequence};
use tempfile::TempDir;

use crate::support::NatsServer;

const NAMESPACE: &str = "c0ffee";
const DEADLINE: Duration = Duration::from_secs(60);

macro_rules! on_both_logs {
    ($($clause:ident),* $(,)?) => {$(
        mod $clause {
            use super::*;

            #[tokio::test]
            async fn local() {
                $clause(Place::Folder(TempDir::new().unwrap())).await;
            }

            #[tokio::test]
            async fn jetstream() {
                $clause(Place::Server(NatsServer::start())).await;
            }
        }
    )*};
}

on_both_logs!(
    an_append_needs_the_head,
    one_rival_wins_each_place,
    a_follower_starts_at_its_cursor,
    a_waiting_follower_is_woken,
    a_cancelled_read_loses_nothing,
    the_largest_records_come_in_bounded_steps,
    a_cursor_past_the_end_is_a_rollback,
    a_log_is_made_once_and_reopened,
);

async fn an_append_needs_the_head(place: Place) {
    let log = place.create().await.unwrap();
    assert_eq!(log.head().await, Ok(Sequence(0)));
    assert!(log.head_is_proof());
    fill(&log, 1..=2).await;
    for stale in [0, 1] {
        // Equal bytes do not make an earlier record ours.
        let outcome = log.append(Sequence(stale), numbered(stale + 1)).await;
        assert_eq!(outcome, Ok(Appended::Overtaken));
    }
    assert_eq!(log.head().await, Ok(Sequence(2)));
    for (sequence, stored) in [(0, None), (2, Some(numbered(2))), (3, None)] {
        assert_eq!(log.get(Sequence(sequence)).await, Ok(stored));
    }
}

async fn one_rival_wins_each_place(place: Place) {
    let log = place.create().await.unwrap();
    for after in (0..10).map(Sequence) {
        let outcomes = join_all((0..8).map(|rival| log.append(after, numbered(rival)))).await;
        let winners: Vec<_> = (0..)
            .zip(outcomes)
            .filter(|(_, outcome)| *outcome != Ok(Appended::Overtaken))
            .collect();
        let [(winner, outcome)] = &winners[..] else {
            panic!("{winners:?}")
        };
        assert_eq!(*outcome, Ok(Appended::At(after.next())));
        assert_eq!(log.get(after.next()).await, Ok(Some(numbered(*winner))));
    }
}

async fn a_follower_starts_at_its_cursor(place: Place) {
    let log = place.create().await.unwrap();
    fill(&log, 1..=1100).await;
    for cursor in [0, 7, 1099] {
        expect(&mut log.follow(Sequence(cursor)), cursor + 1..=1100).await;
    }
}

async fn a_waiting_follower_is_woken(place: Place) {
    let log = place.create().await.unwrap();
    let (writer, mut follower) = (log.clone(), log.follow(Sequence(0)));
    for number in 1..=20 {
        tokio::join!(
            expect(&mut follower, number..=number),
            fill(&writer, number..=number)
        );
    }
}

async fn a_cancelled_read_loses_nothing(place: Place) {
    let log = place.create().await.unwrap();
    let mut follower = log.follow(Sequence(0));
    let impatient = async {
        let mut seen = Vec::new();
        while seen.len() < 50 {
            let step = follower.next().now_or_never().map(Result::unwrap);
            seen.extend(step.into_iter().flatten().map(|record| record.bytes));
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
        seen
    };
    let (seen, ()) = tokio::join!(soon(impatient), fill(&log, 1..=50));
    assert_eq!(seen, (1..=50).map(numbered).collect::<Vec<_>>());
}

async fn the_largest_records_come_in_bounded_steps(place: Place) {
    let log = place.create().await.unwrap();
    let too_large = log
        .append(Sequence(0), vec![0; MAX_RECORD_BYTES + 1].into())
        .await;
    assert_eq!(
        too_large,
        Err(LogError::TooLarge {
            bytes: MAX_RECORD_BYTES + 1
        })
    );

    let mut records = vec![Bytes::from(vec![0xff; MAX_RECORD_BYTES]); 12];
    records.push(Bytes::new());
    for (after, bytes) in (0..).map(Sequence).zip(&records) {
        assert_eq!(
            log.append(after, bytes.clone()).await,
            Ok(Appended::At(after.next()))
        );
    }
    assert!(log.get(Sequence(1)).await.unwrap().as_ref() == records.first());
    assert_eq!(log.get(Sequence(13)).await, Ok(Some(Bytes::new())));

    let (mut follower, mut seen) = (log.follow(Sequence(0)), Vec::new());
    while seen.len() < records.len() {
        let step = soon(follower.next()).await.unwrap();
        assert!((1..=5).contains(&step.len()));
        seen.extend(step.into_iter().map(|record| record.bytes));
    }
    assert!(seen == records);
}

async fn a_cursor_past_the_end_is_a_rollback(place: Place) {
    let log = place.create().await.unwrap();
    fill(&log, 1..=2).await;
    let rollback = LogError::RolledBack {
        head: Sequence(2),
        seen: Sequence(5),
    };
    assert_eq!(
        log.append(Sequence(5), numbered(6)).await,
        Err(rollback.clone())
    );
    assert_eq!(soon(log.follow(Sequence(5)).next()).await, Err(rollback));
}

async fn a_log_is_made_once_and_reopened(mut place: Place) {
    assert!(matches!(place.open().await, Err(LogError::NotFound(_))));
    fill(&place.create().await.unwrap(), 1..=3).await;
    assert!(matches!(
        place.create().await,
        Err(LogError::AlreadyExists(_))
    ));
    if let Place::Server(server) = &mut place {
        server.restart();
    }
    let log = place.open().await.unwrap();
    assert_eq!(log.head().await, Ok(Sequence(3)));
    fill(&log, 4..=4).await;
    expect(&mut log.follow(Sequence(0)), 1..=4).await;
}

#[tokio::test]
async fn a_local_log_waits_for_its_lock() {
    let folder = TempDir::new().unwrap();
    let path = file_in(&folder);
    let holder = Log::create_local(&path).unwrap();
    let refusal = Log::open_local(&path, Duration::from_millis(30))
        .await
        .unwrap_err();
    assert_eq!(refusal, LogError::Locked(path.clone()));
    let release = async {
        fill(&holder, 1..=1).await;
        drop(holder);
    };
    let (log, ()) = tokio::join!(Log::open_local(&path, DEADLINE), release);
    assert_eq!(log.unwrap().head().await, Ok(Sequence(1)));
}

#[tokio::test]
async fn a_file_that_is_no_log_is_refused_and_left_alone() {
    let folder = TempDir::new().unwrap();
    let path = file_in(&folder);
    for content in [String::new(), "some notes\n".repeat(1000)] {
        std::fs::write(&path, &content).unwrap();
        assert!(matches!(
            Log::open_local(&path, DEADLINE).await,
            Err(LogError::Storage(_))
        ));
        assert_eq!(std::fs::read_to_string(&path).unwrap(), content);
    }
}

/// Where a log of either kind can be made.
enum Place {
    Folder(TempDir),
    Server(NatsServer),
}

impl Place {
    async fn create(&self) -> Result<Log, LogError> {
        match self {
            Self::Folder(folder) => Log::create_local(&file_in(folder)),
            Self::Server(server) => Log::create_stream(client_of(server).await, NAMESPACE, 1).await,
        }
    }

    async fn open(&self) -> Result<Log, LogError> {
        match self {
            Self::Folder(folder) => Log::open_local(&file_in(folder), DEADLINE).await,
            Self::Server(server) => Log::open_stream(client_of(server).await, NAMESPACE).await,
        }
    }
}

fn file_in(folder: &TempDir) -> PathBuf {
    folder.path().join("log.redb")
}

async fn client_of(server: &NatsServer) -> async_nats::Client {
    grantlog_log::connect(&NatsSettings::new(server.url()))
        .await
        .unwrap()
}

fn numbered(number: u64) -> Bytes {
    format!("record {number}").into()
}

async fn fill(log: &Log, numbers: impl Iterator<Item = u64>) {
    for number in numbers {
        let outcome = log.append(Sequence(number - 1), numbered(number)).await;
        assert_eq!(outcome, Ok(Appended::At(Sequence(number))));
    }
}

async fn expect(follower: &mut Follower, numbers: impl Iterator<Item = u64>) {
    let wanted: Vec<_> = numbers
        .map(|number| (Sequence(number), numbered(number)))
        .collect();
    let mut seen = Vec::new();
    while seen.len() < wanted.len() {
        let step = soon(follower.next()).await.unwrap();
        seen.extend(
            step.into_iter()
                .map(|record| (record.sequence, record.bytes)),
        );
    }
    assert_eq!(seen, wanted);
}

async fn soon<T>(work: impl Future<Output = T>) -> T {
    tokio::time::timeout(DEADLINE, work)
        .await
        .expect("nothing happened before the deadline")
}
