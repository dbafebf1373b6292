//! Disks that lose power, fill up and flip bits.

use std::fs;
use std::process::Command;

use fastrand::Rng;
use grantlog_api::{Outcome, When, now};
use grantlog_auditor::Auditor;
use grantlog_ledger::{Envelope, Hash, Ledger, PrivateKey, Receipt};
use grantlog_log::{Log, Sequence};
use grantlog_projector::Projector;
use grantlog_replica::{Freshness, Store};
use grantlog_sequencer::{Sequencer, Settings};

use super::rig::Disk;
use super::{ann_reads, sign};
use crate::support::{Home, NatsServer};

#[tokio::test(flavor = "multi_thread")]
async fn a_power_cut_at_any_moment_loses_no_acknowledged_event() {
    let (mut machine, mut rng) = (Machine::new().await, Rng::with_seed(1));
    let mut cut_short = 0;
    for _ in 0..40 {
        // One disk goes first, and the others with whatever they have not synced by then.
        machine.disks[rng.usize(..8).saturating_sub(4)].fail_after(rng.usize(..60));
        let is_orderly = rng.bool();
        let running = machine.work(5).await;
        cut_short += usize::from(running.is_err());
        if let (Ok(running), true) = (&running, is_orderly) {
            running.stop().await;
        }
        machine.disks.iter().for_each(|disk| disk.fail_after(0));
        machine.disks = machine
            .disks
            .each_ref()
            .map(|disk| disk.after_power_loss(&mut rng));
        if rng.bool() {
            machine.audit().await;
        }
    }
    machine.audit().await;
    assert!(
        cut_short >= 10 && machine.events.len() >= 30,
        "{cut_short} {}",
        machine.events.len()
    );
}

/// The local log and the three read models, each on its own simulated disk.
struct Machine {
    disks: [Disk; 4],
    id: Hash,
    keys: [PrivateKey; 2],
    /// They grant and revoke by turns. Only the last may be without its receipt.
    events: Vec<(Envelope, Option<Receipt>)>,
}

struct Running(Sequencer, Projector, Auditor);

impl Machine {
    async fn new() -> Self {
        let keys = [(); 2].map(|()| PrivateKey::generate().unwrap());
        let (id, first) = Ledger::found("test", &keys[0], &keys[1], now()).unwrap();
        let disks: [Disk; 4] = Default::default();
        _ = Log::on_backend(disks[0].clone())
            .unwrap()
            .append(Sequence(0), first)
            .await
            .unwrap();
        let events = vec![(sign(id, &keys[0], "create users:ann<User>"), None)];
        let mut machine = Self {
            disks,
            id,
            keys,
            events,
        };
        machine.work(0).await.unwrap().stop().await;
        machine
    }

    /// Starts the services, settles the last event, and publishes some more.
    async fn work(&mut self, more: usize) -> anyhow::Result<Running> {
        let store = |disk: &Disk| anyhow::Ok(Store::on_backend(disk.clone())?);
        let (log, id) = (Log::on_backend(self.disks[0].clone())?, self.id);
        let settings = Settings::with_key(self.keys[1].clone());
        let running = Running(
            Sequencer::start(store(&self.disks[1])?, log.clone(), id, settings).await?,
            Projector::start(
                store(&self.disks[2])?,
                log.clone(),
                id,
                Freshness::default(),
            )
            .await?,
            Auditor::start(store(&self.disks[3])?, log, id, Freshness::default()).await?,
        );
        for round in 0..=more {
            if round > 0 {
                let statement = [
                    "revoke read on docs:** from users:ann",
                    "grant read on docs:** to users:ann",
                ];
                self.events.push((
                    sign(id, &self.keys[0], statement[self.events.len() % 2]),
                    None,
                ));
            }
            let position = self.events.len() as u64 + 1;
            let (envelope, receipt) = self.events.last_mut().unwrap();
            let outcomes = running.0.publish(vec![envelope.clone()]).await?;
            let given = outcomes[0].accepted().unwrap();
            assert_eq!(
                (given.position.0, given),
                (position, &*receipt.get_or_insert(given.clone()))
            );
        }
        Ok(running)
    }

    async fn audit(&mut self) {
        let running = self.work(0).await.unwrap();
        let Running(sequencer, projector, auditor) = &running;
        let (envelopes, receipts): (Vec<_>, Vec<_>) = self.events.iter().cloned().unzip();
        let receipts: Vec<Receipt> = receipts.into_iter().flatten().collect();
        let expected: Vec<_> = receipts.iter().cloned().map(Outcome::Receipt).collect();
        assert_eq!(sequencer.publish(envelopes).await.unwrap(), expected);
        for reader in [projector.reader(), auditor.reader()] {
            reader.catch_up().await.unwrap();
        }
        let last = receipts.last().unwrap();
        let answer = projector.ask(&ann_reads()).await.unwrap();
        assert_eq!(
            (answer.as_of.token, answer.allowed),
            (last.token, last.position.0 % 2 == 1)
        );
        for Receipt {
            position, token, ..
        } in receipts
        {
            let answer = auditor
                .ask(&ann_reads().at(When::Position(position)))
                .await
                .unwrap();
            assert_eq!(
                (answer.as_of.token, answer.allowed),
                (token, position.0 % 2 == 1)
            );
        }
        running.stop().await;
    }
}

impl Running {
    async fn stop(&self) {
        self.0.stop().await;
        self.1.reader().stop().await;
        self.2.reader().stop().await;
    }
}

/// An event of about 100 KB, which makes `users:N` a reader.
fn bulky(number: usize) -> String {
    let filler = "x".repeat(12_000);
    let grants: String = (0..6)
        .map(|doc| {
            format!("grant read on docs:{doc} to users:{number} extra {{\"a\": \"{filler}\"}}\n")
        })
        .collect();
    format!("create users:{number}<User> if missing\n{grants}")
}

#[test]
fn a_full_disk_is_an_error_and_nothing_is_half_applied() {
    let home = Home::local();
    let fill = |number| {
        fs::write(home.path("event"), bulky(number)).unwrap();
        // No file may grow past 4,096 blocks. To the writer that is as good as a full disk.
        let limited = "trap '' XFSZ; ulimit -f 4096; exec \"$0\" --home .grantlog apply event";
        let mut command = Command::new("sh");
        command
            .args(["-c", limited, env!("CARGO_BIN_EXE_grantlog")])
            .env_clear();
        command.current_dir(home.path("")).output().unwrap()
    };
    let (number, failure) = (0..100)
        .map(|number| (number, fill(number)))
        .find(|(_, ran)| !ran.status.success())
        .unwrap();
    let said = String::from_utf8_lossy(&failure.stderr);
    assert!(
        number > 0 && failure.status.code() == Some(2) && said.contains("too large"),
        "{number}: {said}"
    );

    assert!((0..number).all(|number| home.allows(&format!("users:{number} read docs:5"))));
    let in_doubt = |doc| home.allows(&format!("users:{number} read docs:{doc}"));
    assert_eq!(in_doubt(0), in_doubt(5));
    home.apply(&bulky(number));
    assert!(in_doubt(5));
}

#[test]
fn a_full_stream_refuses_changes_and_goes_on_answering() {
    let nats = NatsServer::start_with("jetstream { max_file_store: 512KB }");
    let home = Home::on(&nats);
    let fill = |number| home.run_with_input(&["apply", "-"], bulky(number));
    let (number, failure) = (0..100)
        .map(|number| (number, fill(number)))
        .find(|(_, ran)| ran.status != 0)
        .unwrap();
    failure.fails(2, "insufficient");
    assert!(home.allows(&format!("users:{} read docs:5", number - 1)));
    assert!(!home.allows(&format!("users:{number} read docs:0")));
}

#[test]
fn a_damaged_read_model_is_noticed_and_rebuilt() {
    let home = home_with_history();
    let mut rng = Rng::with_seed(1);
    for (model, words) in [
        ("projector", &["who", "read", "docs:plan"][..]),
        ("auditor", &["who", "read", "docs:plan", "--at", "@20"]),
        ("auditor", &["audit", "log"]),
        ("sequencer", &["apply", "-e", "create users:7<User>"]),
    ] {
        let (file, expected) = (format!(".grantlog/models/{model}.redb"), home.run(words));
        let sound = fs::read(home.path(&file)).unwrap();
        let mut rebuilt = 0;
        for _ in 0..trials() {
            fs::write(home.path(&file), damaged(&sound, &mut rng)).unwrap();
            let ran = home.run(words);
            assert_eq!(
                (ran.status, &ran.stdout),
                (expected.status, &expected.stdout),
                "{ran:?}"
            );
            assert!(
                ran.stderr.ends_with(&expected.stderr) && !ran.stderr.contains("panicked"),
                "{ran:?}"
            );
            rebuilt += usize::from(ran.stderr.contains("rebuilding"));
        }
        // The rest of the damage fell on pages that are not in use.
        assert!(rebuilt > 0, "{model}");
    }
}

#[test]
fn a_damaged_local_log_is_an_error_and_never_a_shorter_history() {
    let home = home_with_history();
    let (file, expected) = (
        home.path(".grantlog/log.redb"),
        home.run(&["audit", "log"]).ok(),
    );
    let (sound, mut rng, mut refused) = (fs::read(&file).unwrap(), Rng::with_seed(1), 0);
    for _ in 0..2 * trials() {
        fs::write(&file, damaged(&sound, &mut rng)).unwrap();
        // With no read model, nothing remembers how long the log was.
        _ = fs::remove_dir_all(home.path(".grantlog/models"));
        let ran = home.run(&["audit", "log"]);
        if ran.status == 0 {
            assert_eq!(ran.stdout, expected);
        } else {
            refused += 1;
            assert_eq!(ran.fails(2, "log.redb").stdout, "");
        }
    }
    assert!(refused > 0);
}

fn trials() -> usize {
    super::setting("GRANTLOG_FAULTS_TRIALS", 10)
}

fn home_with_history() -> Home {
    let home = Home::local();
    let event = |user| {
        format!("begin; create users:{user}<User>; grant read on docs:** to users:{user}; commit\n")
    };
    home.apply(&(0..30).map(event).collect::<String>());
    home.apply("revoke read on docs:** from users:3");
    home
}

/// Most of a file is zeros, so the flips are aimed at its header and at what is not.
fn damaged(sound: &[u8], rng: &mut Rng) -> Vec<u8> {
    let mut bytes = sound.to_vec();
    match rng.u8(..8) {
        0 => bytes.truncate(rng.usize(..sound.len())),
        1 | 2 => bytes[rng.usize(..320)] ^= 1 << rng.u8(..8),
        _ => {
            let flips = rng.usize(1..8);
            let places = std::iter::repeat_with(|| (rng.usize(..sound.len()), rng.u8(1..)));
            for (place, flip) in places.filter(|(place, _)| sound[*place] != 0).take(flips) {
                bytes[place] ^= flip;
            }
        }
    }
    bytes
}
