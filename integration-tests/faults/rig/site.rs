use bytes::Bytes;
use grantlog_api::namespace;
use grantlog_ledger::{Event, PrivateKey, SignedEvent};
use grantlog_log::{Appended, Log, NatsSettings, Sequence};
use grantlog_policy::{Point, Time};
use grantlog_replica::{Freshness, Reader, Replica, Store};
use serde_json::Value;
use tokio::runtime::Runtime;

use crate::faults::{changes, copy};
use crate::support::{Home, NatsServer};

/// A home on a NATS server that has no users, so that a test can reach behind the services.
pub(crate) struct Site {
    pub(crate) home: Home,
    pub(crate) log: Log,
    pub(crate) connection: async_nats::Client,
    pub(crate) nats: NatsServer,
    pub(crate) runtime: Runtime,
}

impl Site {
    pub(crate) fn new() -> Self {
        let (nats, runtime) = (NatsServer::start(), Runtime::new().unwrap());
        let home = Home::on(&nats);
        let connection = runtime
            .block_on(grantlog_log::connect(&NatsSettings::new(nats.url())))
            .unwrap();
        let log = runtime
            .block_on(Log::open_stream(
                connection.clone(),
                &namespace(&home.log()),
            ))
            .unwrap();
        Self {
            home,
            log,
            connection,
            nats,
            runtime,
        }
    }

    pub(crate) fn administer(&self, operation: &str, body: &str) -> Value {
        let subject = format!(
            "$JS.API.STREAM.{operation}.GRANTLOG_{}",
            namespace(&self.home.log())
        );
        let reply = self
            .runtime
            .block_on(self.connection.request(subject, body.to_owned().into()));
        let reply: Value = serde_json::from_slice(&reply.unwrap().payload).unwrap();
        assert_eq!(reply["error"], Value::Null);
        reply
    }

    /// Makes the stream again, with only its first records.
    pub(crate) fn restore_up_to(&self, last: u64) {
        let (backup, last) = (Log::in_memory().unwrap(), Sequence(last));
        self.runtime.block_on(copy(&self.log, &backup, last));
        self.administer("DELETE", "");
        self.runtime.block_on(async {
            let log =
                Log::create_stream(self.connection.clone(), &namespace(&self.home.log()), 1).await;
            copy(&backup, &log.unwrap(), last).await;
        });
    }

    pub(crate) fn append(&self, bytes: Bytes) {
        let appending = async { self.log.append(self.log.head().await?, bytes).await };
        assert!(matches!(
            self.runtime.block_on(appending),
            Ok(Appended::At(_))
        ));
    }

    pub(crate) fn write_as_sequencer(&self, key: &PrivateKey, statements: &str, clock: Time) {
        self.append(self.next_batch(key, statements, clock));
    }

    /// What a sequencer with this key would write, if it and the hyperuser both had this clock.
    pub(crate) fn next_batch(&self, key: &PrivateKey, statements: &str, clock: Time) -> Bytes {
        let mut ledger = self.runtime.block_on(async {
            let replica = Replica::load(Store::temporary().unwrap(), self.home.log(), ()).unwrap();
            let reader = Reader::start(replica, self.log.clone(), Freshness::default())
                .await
                .unwrap();
            reader.catch_up().await.unwrap();
            reader.stop().await;
            reader.ledger().clone()
        });
        let event = Event::new(
            self.home.log(),
            Point::hyperuser().clone(),
            changes(statements),
            clock,
        );
        let signed = SignedEvent::verify(event.sign(&self.home.key("hyperuser")).unwrap()).unwrap();
        let mut draft = ledger.draft(clock);
        ledger.record(&mut draft, signed);
        ledger.seal(draft, key, 0).0
    }
}
