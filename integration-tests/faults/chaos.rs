//! Writers and readers record what they see while faults strike; then a checker holds that record
//! against the final log. The seed fixes the faults and the workload, but not the scheduling.

mod checker;
mod drills;
mod final_log;
mod history;
mod nemesis;
mod run;
mod workload;

use std::time::Duration;

use grantlog_api::Consistency;
use grantlog_api::Role::{Auditor, Projector, Sequencer};
use grantlog_log::Log;

use self::checker::{Broken, check};
use self::history::History;
use self::nemesis::{Blow, Fault, Target};
use self::run::Run;
use super::rig::{Cluster, Deployment};
use super::setting;
use crate::support::wait_for;

#[test]
fn a_short_storm_breaks_no_promise() {
    let mut run = Run::start(cluster(1), 1, 4);
    run.make_progress();
    let leader = run.leader();
    run.inflict(Fault(Blow::Kill, leader), Duration::from_secs(3));
    run.await_health();
    let leader = run.leader();
    run.strike(Fault(Blow::Cut, leader), Duration::from_secs(8));
    run.storm(8, Duration::from_secs(1));
    assert_kept(&run.finish());
}

#[test]
#[ignore = "takes a quarter of an hour: run ops/faults"]
fn a_long_storm_breaks_no_promise() {
    let mut run = Run::start(cluster(5), 5, 32);
    let drills = drills::run_all(&mut run, setting("GRANTLOG_FAULTS_DRILLS", 3));
    let faults = setting("GRANTLOG_FAULTS", 200).saturating_sub(run.faults());
    run.storm(faults, Duration::from_secs(2));
    while run.acknowledged() < setting("GRANTLOG_FAULTS_EVENTS", 100_000) {
        run.make_progress();
    }
    let history = run.finish();
    let late = drills::report(&drills, &history);
    assert_kept(&history);
    assert!(late.is_empty(), "writes resumed too late after: {late:?}");
}

#[test]
fn the_checker_catches_publishes_that_are_not_conditional() {
    let mut deployment = Deployment::found(1);
    deployment.serve(&[Sequencer, Sequencer, Projector], "");
    for sequencer in &deployment.services[..2] {
        sequencer.door.0[0].strip_conditions();
    }
    let mut run = Run::start(deployment, 5, 4);
    // What it sends while it is cut off arrives after its rival has moved on.
    wait_for("the sequencers to collide", || {
        run.inflict(
            Fault(Blow::Cut, Target::Service(0)),
            Duration::from_millis(700),
        );
        run.rest(Duration::from_millis(300));
        run.has_crashed().then_some(())
    });
    let broken = check(&run.finish());
    assert!(
        broken[&Broken::Verifies][0].contains("a fork"),
        "{broken:#?}"
    );
}

#[test]
fn the_checker_catches_a_projector_that_is_shown_a_stale_head() {
    let mut deployment = Deployment::found(1);
    deployment.serve(&[Sequencer], "");
    workload::prepare(&deployment);
    // This projector's NATS has the log as it is now, and will go on calling that the head.
    let frozen = Cluster::start(1);
    copy_log(&deployment, &frozen);
    let mut projector = deployment.service(Projector, frozen.door(), "staleness_seconds = 1");
    projector.wait_until_serving();
    deployment.services.push(projector);

    let mut run = Run::start(deployment, 1, 4);
    run.make_progress();
    run.rest(Duration::from_secs(1));
    run.await_answers(&[Consistency::Latest, Consistency::Bounded]);
    let broken: Vec<_> = check(&run.finish()).into_keys().collect();
    assert_eq!(broken, [Broken::Latest, Broken::Bounded, Broken::SameRoot]);
}

#[test]
fn the_checker_catches_each_kind_of_false_record() {
    let mut deployment = Deployment::found(1);
    deployment.serve(&[Sequencer, Projector, Auditor], "");
    let mut run = Run::start(deployment, 5, 4);
    run.make_progress();
    run.await_answers(&[Consistency::Latest]);
    let history = run.finish();
    assert_kept(&history);

    let caught = |falsify: &dyn Fn(&mut History), promise| {
        let mut history = history.clone();
        falsify(&mut history);
        assert!(check(&history).contains_key(&promise), "{promise:?}");
    };
    caught(&|history| _ = history.log.pop(), Broken::ExactlyOnce);
    caught(
        &|history| history.log.push(history.log[5].clone()),
        Broken::ExactlyOnce,
    );
    caught(
        &|history| history.writes[0].receipts[0].1.position.0 += 1,
        Broken::ExactlyOnce,
    );
    caught(
        &|history| history.writes[0].receipts.clear(),
        Broken::ExactlyOnce,
    );
    caught(
        &|history| history.reads[0].answer.allowed ^= true,
        Broken::Model,
    );
    caught(
        &|history| history.reads[0].answer.as_of.token.root = Default::default(),
        Broken::Model,
    );
    let ask_for_more = |history: &mut History| {
        let head = history.log.last().unwrap().receipt.token;
        history.reads[0].check.consistency = Consistency::AtLeast(head);
        (
            history.reads[0].check.at,
            history.reads[0].answer.as_of.position.0,
        ) = (None, 2);
    };
    caught(&ask_for_more, Broken::AtLeast);
}

fn cluster(staleness_seconds: u64) -> Deployment {
    let mut deployment = Deployment::found(3);
    let roles = [Sequencer, Sequencer, Projector, Projector, Auditor];
    deployment.serve(&roles, &format!("staleness_seconds = {staleness_seconds}"));
    deployment
}

fn assert_kept(history: &History) {
    let broken = check(history);
    println!("{history}");
    let samples = broken
        .iter()
        .map(|(promise, cases)| (promise, cases.len(), &cases[0]));
    assert!(broken.is_empty(), "{:#?}", samples.collect::<Vec<_>>());
}

fn copy_log(deployment: &Deployment, to: &Cluster) {
    let (from, door) = (deployment.log(), to.door());
    deployment.runtime.block_on(async {
        let settings = grantlog_log::NatsSettings::new(door.urls("admin"));
        let nats = grantlog_log::connect(&settings).await.unwrap();
        let to = Log::create_stream(nats, &grantlog_api::namespace(&deployment.id), 1)
            .await
            .unwrap();
        super::copy(&from, &to, from.head().await.unwrap()).await;
    });
}
