//! Rotating the two keys under load.

use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;

use grantlog_api::{Outcome, Role};
use grantlog_client::Client;
use grantlog_ledger::{PrivateKey, RejectionCode};

use super::rig::{Deployment, install_key};
use super::{ann_reads, publish, sign};
use crate::support::wait_for;

#[test]
fn both_keys_are_rotated_under_load_and_nothing_is_lost() {
    let mut deployment = Deployment::found(1);
    deployment.serve(&[Role::Sequencer, Role::Sequencer, Role::Projector], "");
    let client = Client::over_nats(deployment.connect("client"), deployment.id);
    let (runtime, key) = (
        &deployment.runtime,
        Mutex::new(deployment.admin.key("hyperuser")),
    );
    let (receipts, is_over) = (Mutex::new(Vec::new()), AtomicBool::new(false));
    let current = || key.lock().unwrap().clone();
    let write = |writer| {
        for number in (0..5000).take_while(|_| !is_over.load(SeqCst)) {
            let (signer, statement) = (current(), format!("create users:{writer}-{number}<User>"));
            let event = sign(client.log(), &signer, &statement);
            match runtime
                .block_on(client.publish(vec![event]))
                .unwrap()
                .remove(0)
            {
                Outcome::Receipt(receipt) => receipts.lock().unwrap().push(receipt),
                Outcome::Rejected(why) => assert!(
                    why.code == RejectionCode::UnknownKey && signer.public() != current().public(),
                    "{why}"
                ),
            }
        }
    };
    let let_some_through = || {
        let before = receipts.lock().unwrap().len();
        wait_for("more receipts", || {
            (receipts.lock().unwrap().len() > before + 10).then_some(())
        });
    };
    std::thread::scope(|scope| {
        (0..3).for_each(|writer| _ = scope.spawn(move || write(writer)));
        for round in 0..3 {
            let [log_key, new] = [(); 2].map(|()| PrivateKey::generate().unwrap());
            for sequencer in &deployment.services[..2] {
                install_key(
                    &sequencer.home,
                    &format!("log-{round}.key"),
                    &log_key.reveal(),
                );
            }
            let_some_through();
            runtime.block_on(publish(
                &client,
                &current(),
                &format!("key rotate log {}", log_key.public()),
            ));
            let_some_through();
            runtime.block_on(publish(
                &client,
                &current(),
                &format!("key add hyperuser {}", new.public()),
            ));
            let old = std::mem::replace(&mut *key.lock().unwrap(), new);
            runtime.block_on(publish(
                &client,
                &current(),
                &format!("key revoke hyperuser {}", old.public()),
            ));
        }
        let_some_through();
        is_over.store(true, SeqCst);
    });

    let (client, receipts) = (client.with_key(current()), receipts.into_inner().unwrap());
    let head = runtime
        .block_on(client.ask(&ann_reads()))
        .unwrap()
        .as_of
        .position;
    assert_eq!(head.0, 1 + 9 + receipts.len() as u64);
    // One that starts now verifies it all from event 1.
    let mut auditor = deployment.service(Role::Auditor, deployment.cluster.door(), "");
    auditor.wait_until_serving();
    for receipt in receipts {
        let then = ann_reads().at(grantlog_api::When::Position(receipt.position));
        assert!(receipt.accepted);
        assert_eq!(
            runtime.block_on(client.ask(&then)).unwrap().as_of.token,
            receipt.token
        );
    }
}
