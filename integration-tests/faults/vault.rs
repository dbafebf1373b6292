//! The vault on three nodes, under the shipped permissions.

use grantlog_api::Role;
use grantlog_client::Client;
use grantlog_policy::Point;
use grantlog_vault::Vault;

use super::rig::Deployment;
use crate::support::wait_for;

#[test]
fn values_outlive_a_restart_and_are_purged_on_a_cluster() {
    let mut deployment = Deployment::found(3);
    deployment.serve(&Role::ALL, "");
    (deployment.admin).apply(r#"create users:ann<User>; password set users:ann = "correct horse""#);
    (deployment.cluster.nodes.iter_mut()).for_each(|node| node.kill());
    (deployment.cluster.nodes.iter_mut()).for_each(|node| node.restart());

    let client = Client::over_nats(deployment.connect("client"), deployment.id);
    let ann: Point = "users:ann".parse().unwrap();
    wait_for("a login", || {
        let login = client.login(ann.clone(), "correct horse".into());
        deployment.runtime.block_on(login).ok()
    });
    let vault = Vault::bucket(deployment.connect("reader"), &deployment.id);
    let entries = || deployment.runtime.block_on(vault.entries(None)).ok();
    assert!(!wait_for("a listing", entries).is_empty());
    wait_for("the deletion", || {
        let ran = (deployment.admin).run(&["apply", "-e", "delete users:ann if exists"]);
        (ran.status == 0).then_some(())
    });
    wait_for("the purge", || entries().filter(Vec::is_empty));
}
