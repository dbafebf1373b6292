//! Checks and writes through a real NATS server that syncs every write.

use std::cell::Cell;
use std::time::{Duration, Instant};

use async_nats::jetstream::{self, consumer, message::PublishMessage, stream};
use futures_util::future::join_all;
use futures_util::{StreamExt, stream::iter};
use grantlog_api::{Check, Consistency, now};
use grantlog_client::Client;
use grantlog_ledger::{Envelope, Event, PrivateKey};
use grantlog_policy::{Access, Action};
use rayon::prelude::*;

use crate::ceilings::{self, ECHO_SUBJECT};
use crate::measure::{TURN, in_turns, quantile};
use crate::report::Figure::{PerSecond, Seconds};
use crate::report::Report;
use crate::report::Target::{AtMost, TimesAsFast};
use crate::support::{Home, NatsServer};
use crate::workloads::{Plain, deeds};

const AUTHORS: usize = 64;
/// About the size of one of our events.
const RAW_EVENT: [u8; 700] = [0; 700];

struct Bench {
    nats: async_nats::Client,
    client: Client,
    checks: Vec<(Check, bool)>,
    keys: Vec<PrivateKey>,
    signed: Cell<usize>,
}

pub(crate) fn run(report: &mut Report) {
    let server = NatsServer::start();
    let (home, workload, runtime) = (Home::on(&server), Plain::roles(), crate::runtime());
    let token = crate::logs::load(&home, &workload);
    let keys: Vec<_> = (0..AUTHORS)
        .map(|_| PrivateKey::generate().unwrap())
        .collect();
    let enrol = |(n, key): (usize, &PrivateKey)| {
        format!(
            "create authors:a{n}<User> key {}; create own:a{n} owner authors:a{n}\n",
            key.public()
        )
    };
    home.apply(&keys.iter().enumerate().map(enrol).collect::<String>());
    let _running = (
        home.serve("sequencer"),
        home.serve("projector"),
        ceilings::start("echo", &server.url()),
    );

    let nats = runtime.block_on(async_nats::connect(server.url())).unwrap();
    let client = Client::over_nats(nats.clone(), home.log()).with_token(&token);
    let checks = workload
        .questions
        .iter()
        .map(|(user, resource, allowed)| (read(user, resource), *allowed))
        .collect();
    let bench = Bench {
        nats,
        client,
        checks,
        keys,
        signed: Cell::new(0),
    };
    let mut raw = runtime.block_on(Raw::new(bench.nats.clone()));

    let [ours, echo] = in_turns([&mut || runtime.block_on(bench.check_rate()), &mut || {
        runtime.block_on(bench.echo_rate())
    }]);
    report.row(
        "check over NATS, 64 in flight",
        PerSecond(ours),
        ("a NATS echo", PerSecond(echo)),
        TimesAsFast(0.7),
    );

    let [busy, idle] = in_turns([&mut || runtime.block_on(bench.p99(2000)), &mut || {
        runtime.block_on(bench.p99(0))
    }]);
    report.row(
        "p99 of checks under 2,000 events/s",
        Seconds(busy),
        ("idle", Seconds(idle)),
        AtMost(3.0),
    );

    let [ours, theirs] = in_turns([&mut || runtime.block_on(bench.revoke_time()), &mut || {
        runtime.block_on(raw.delivery_time())
    }]);
    report.row(
        "a lone revoke, until a projector denies",
        Seconds(ours),
        ("a raw publish, delivered", Seconds(theirs)),
        AtMost(3.0),
    );

    let [ours, theirs] = in_turns([&mut || runtime.block_on(bench.write_rate()), &mut || {
        runtime.block_on(raw.write_rate())
    }]);
    report.row(
        "durable writes, 64 authors",
        PerSecond(ours),
        ("a raw publish for each", PerSecond(theirs)),
        TimesAsFast(10.0),
    );
    runtime.block_on(async { drop((raw, bench)) });
}

fn read(user: &str, resource: &str) -> Check {
    Check::new(
        user.parse().unwrap(),
        Access::action(Action::READ, resource.parse().unwrap()),
    )
}

/// Requests a second, with this many in flight.
async fn rate(in_flight: usize, request: impl AsyncFn(usize)) -> f64 {
    let (sent, started) = (Cell::new(0), Instant::now());
    let lane = async |_| {
        while started.elapsed() < TURN {
            request(sent.replace(sent.get() + 1)).await;
        }
    };
    join_all((0..in_flight).map(lane)).await;
    sent.get() as f64 / started.elapsed().as_secs_f64()
}

impl Bench {
    async fn check(&self, index: usize) {
        let (check, allowed) = &self.checks[index % self.checks.len()];
        assert_eq!(self.client.ask(check).await.unwrap().allowed, *allowed);
    }

    async fn check_rate(&self) -> f64 {
        rate(64, async |index| self.check(index).await).await
    }

    async fn echo_rate(&self) -> f64 {
        let body = bytes::Bytes::from(serde_json::to_vec(&self.checks[0].0).unwrap());
        rate(64, async |_| {
            assert_eq!(
                self.nats
                    .request(ECHO_SUBJECT, body.clone())
                    .await
                    .unwrap()
                    .payload,
                body
            )
        })
        .await
    }

    /// One check at a time, while events arrive evenly, each in a request of its own.
    async fn p99(&self, events_a_second: u32) -> f64 {
        let events = self.grants(events_a_second as usize * TURN.as_secs() as usize);
        let (mut times, started) = (Vec::new(), Instant::now());
        let writing = iter((0..).zip(events)).then(async |(index, event)| {
            tokio::time::sleep_until(
                (started + Duration::from_secs(index) / events_a_second).into(),
            )
            .await;
            event
        });
        let checking = async {
            while started.elapsed() < TURN {
                let asked = Instant::now();
                self.check(times.len()).await;
                times.push(asked.elapsed().as_secs_f64());
            }
        };
        tokio::join!(
            writing.for_each_concurrent(None, async |event| _ = self.publish(event).await),
            checking
        );
        quantile(times, 0.99)
    }

    /// Each event is a request of its own, and each author keeps four in flight.
    async fn write_rate(&self) -> f64 {
        let events = self.grants(20_000);
        let (count, started) = (events.len(), Instant::now());
        iter(events)
            .for_each_concurrent(4 * AUTHORS, async |event| _ = self.publish(event).await)
            .await;
        count as f64 / started.elapsed().as_secs_f64()
    }

    async fn revoke_time(&self) -> f64 {
        let mut times = Vec::new();
        for _ in 0..100 {
            for (statement, allowed) in [
                ("grant read on own:a0 to users:u0", true),
                ("revoke read on own:a0 from users:u0", false),
            ] {
                let (event, sent) = (sign(&self.client, &self.keys, 0, statement), Instant::now());
                let check = read("users:u0", "own:a0").consistency(self.publish(event).await);
                assert_eq!(self.client.ask(&check).await.unwrap().allowed, allowed);
                times.extend((!allowed).then(|| sent.elapsed().as_secs_f64()));
            }
        }
        quantile(times, 0.5)
    }

    async fn publish(&self, event: Envelope) -> Consistency {
        Consistency::AtLeast(
            self.client.publish(vec![event]).await.unwrap()[0]
                .accepted()
                .unwrap()
                .token,
        )
    }

    /// New grants, signed by each author in turn.
    fn grants(&self, count: usize) -> Vec<Envelope> {
        let (first, Self { client, keys, .. }) =
            (self.signed.replace(self.signed.get() + count), self);
        let grant = |n| {
            sign(
                client,
                keys,
                n % AUTHORS,
                &format!(
                    "grant write on own:a{}:f{n} to users:u{}",
                    n % AUTHORS,
                    n % 1000
                ),
            )
        };
        (first..first + count).into_par_iter().map(grant).collect()
    }
}

fn sign(client: &Client, keys: &[PrivateKey], author: usize, statement: &str) -> Envelope {
    let changes = deeds(statement).flat_map(|deed| deed.changes).collect();
    Event::new(
        client.log(),
        format!("authors:a{author}").parse().unwrap(),
        changes,
        now(),
    )
    .sign(&keys[author])
    .unwrap()
}

/// A bare stream on the same server.
struct Raw {
    jetstream: jetstream::Context,
    stream: stream::Stream,
    last: u64,
}

impl Raw {
    async fn new(nats: async_nats::Client) -> Self {
        let jetstream = jetstream::new(nats);
        let stream = jetstream
            .create_stream(stream::Config {
                name: "raw".to_owned(),
                ..Default::default()
            })
            .await
            .unwrap();
        Self {
            jetstream,
            stream,
            last: 0,
        }
    }

    async fn append(&mut self) {
        let message = PublishMessage::build()
            .payload(RAW_EVENT[..].into())
            .expected_last_sequence(self.last);
        self.last = self
            .jetstream
            .send_publish("raw", message)
            .await
            .unwrap()
            .await
            .unwrap()
            .sequence;
    }

    async fn write_rate(&mut self) -> f64 {
        let (before, started) = (self.last, Instant::now());
        while started.elapsed() < TURN {
            self.append().await;
        }
        (self.last - before) as f64 / started.elapsed().as_secs_f64()
    }

    async fn delivery_time(&mut self) -> f64 {
        let (deliver_subject, deliver_policy) = (
            format!("_INBOX.raw{}", self.last),
            consumer::DeliverPolicy::New,
        );
        let settings = consumer::push::OrderedConfig {
            deliver_subject,
            deliver_policy,
            ..Default::default()
        };
        let mut deliveries = self
            .stream
            .create_consumer(settings)
            .await
            .unwrap()
            .messages()
            .await
            .unwrap();
        let mut times = Vec::new();
        for _ in 0..200 {
            let sent = Instant::now();
            self.append().await;
            deliveries.next().await.unwrap().unwrap();
            times.push(sent.elapsed().as_secs_f64());
        }
        quantile(times, 0.5)
    }
}
