//! What is different about a log on three nodes.

use grantlog_api::{Role, namespace};
use grantlog_client::Client;
use grantlog_log::{Log, NatsSettings};

use super::rig::Deployment;
use super::{ANN_READS, ann_reads, sign};
use crate::support::{Home, wait_for};

#[test]
fn commands_need_no_running_sequencer_if_their_home_has_the_key() {
    let deployment = Deployment::found(3);
    deployment.admin.apply(ANN_READS);
    assert!(deployment.admin.allows("users:ann read docs:plan"));
    assert!(deployment.admin.allows("users:ann read docs:plan --at @2"));

    let (keyless, urls) = (Home::empty(), deployment.door.urls("reader"));
    keyless
        .run(&["join", "--nats", &urls, "--log", &deployment.id.to_string()])
        .ok();
    keyless
        .run(&["check", "users:ann", "read", "docs:plan"])
        .fails(2, "`latest` needs a sequencer");
    assert!(keyless.allows("users:ann read docs:plan --consistency bounded"));
}

#[test]
fn a_deposed_leader_s_head_is_not_believed() {
    let deployment = Deployment::found(3);
    let (runtime, leader) = (
        &deployment.runtime,
        wait_for("a leader", || deployment.leader()),
    );
    let urls = deployment.door.urls("admin");
    let [deposed, majority] = [leader, (leader + 1) % 3].map(|node| {
        let settings = NatsSettings::new(urls.split(',').nth(node).unwrap());
        let open = async || {
            Log::open_stream(
                grantlog_log::connect(&settings).await?,
                &namespace(&deployment.id),
            )
            .await
        };
        wait_for("the log", || runtime.block_on(open()).ok())
    });
    let before = wait_for("the head", || runtime.block_on(deposed.head()).ok());

    deployment
        .cluster
        .routes_of(leader)
        .for_each(|link| link.cut());
    _ = wait_for("a new leader", || {
        runtime
            .block_on(majority.append(before, "more".into()))
            .ok()
    });
    let fault = runtime.block_on(deposed.head()).unwrap_err();
    assert!(fault.is_transient(), "{fault}");
}

#[test]
fn services_and_clients_leave_a_node_that_is_cut_off_from_the_others() {
    let mut deployment = Deployment::found(3);
    deployment.serve(&[Role::Sequencer, Role::Projector], "");
    let (runtime, key) = (&deployment.runtime, deployment.admin.key("hyperuser"));
    let client =
        Client::over_nats(deployment.connect("client"), deployment.id).with_key(key.clone());
    // Wherever each of them is connected, it is cut off in one of these rounds.
    for node in 0..3 {
        deployment
            .cluster
            .routes_of(node)
            .for_each(|link| link.cut());
        let event = sign(deployment.id, &key, &format!("create users:{node}<User>"));
        let outcomes = wait_for("a receipt", || {
            runtime.block_on(client.publish(vec![event.clone()])).ok()
        });
        let answer = wait_for("an answer", || {
            runtime.block_on(client.ask(&ann_reads())).ok()
        });
        assert_eq!(answer.as_of.token, outcomes[0].accepted().unwrap().token);
        deployment
            .cluster
            .routes_of(node)
            .for_each(|link| link.heal());
    }
}
