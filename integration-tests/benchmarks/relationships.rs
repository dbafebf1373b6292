//! Checks, lists, moves and memory on a drive of a million relationships, in process.

use std::process::Command;

use grantlog_policy::{Access, Context, State, Time, Window};

use crate::checks::{Peer, seconds_each};
use crate::drive::{Drive, FEW, apply, relationship};
use crate::measure::{in_turns, memory, seconds};
use crate::report::Figure::{Bytes, Seconds};
use crate::report::Report;
use crate::report::Target::{AtMost, TimesAsFast};

/// Has the benchmark print the bytes that one relationship takes, and do nothing else.
pub(crate) const MEMORY_FLAG: &str = "--drive-memory";
const REPEATS: usize = 1_000;

pub(crate) fn run(report: &mut Report) {
    let drive = Drive::new(crate::million());
    let mut state = drive.state();
    let work = "check, drive of a million relationships";
    match std::env::var_os("GRANTLOG_BENCH_PEERS") {
        None => report.skip(work, "the peers are not built"),
        Some(program) => {
            let workload = drive.for_peers();
            let mut cedar = Peer::start(&program, "cedar-drive", &workload);
            let mut ours = || seconds_each(&state, "viewer", &workload.questions);
            let [ours, cedar] = in_turns([&mut ours, &mut || cedar.turn()]);
            report.row(
                work,
                Seconds(ours),
                ("Cedar", Seconds(cedar)),
                TimesAsFast(3.0),
            );
        }
    }

    // A process of its own has no freed memory in which to hide any.
    let measuring = Command::new(std::env::current_exe().unwrap())
        .arg(MEMORY_FLAG)
        .output();
    let work = "memory, each relationship of the drive";
    match String::from_utf8(measuring.unwrap().stdout)
        .unwrap()
        .trim()
        .parse()
    {
        Ok(bytes) => report.row(work, Bytes(bytes), ("the limit", Bytes(300.0)), AtMost(1.0)),
        Err(_) => report.skip(work, "this system has no /proc"),
    }

    let small = Drive::new(crate::million() / 10).state();
    for (work, list) in [
        ("`which`, 20 documents of the drive", which as fn(&State)),
        ("`who`, 20 viewers in the drive", who),
    ] {
        let [large, small] =
            in_turns([&mut || each(|| list(&state)), &mut || each(|| list(&small))]);
        report.row(
            work,
            Seconds(large),
            ("the limit", Seconds(2e-3)),
            AtMost(1.0),
        );
        report.row(
            work,
            Seconds(large),
            ("a tenth the size", Seconds(small)),
            AtMost(1.5),
        );
    }

    let fill = |doc| relationship("folder:big", "parent", &format!("doc:big{doc}"));
    let fill = Vec::from_iter(
        (0..crate::million() / 10).map(|doc| fill(doc).as_change(Window::default())),
    );
    apply(&mut state, &fill);
    let mut copy = state.clone();
    let [folder, doc] = in_turns([&mut || moves(&mut state, "folder:big"), &mut || {
        moves(&mut copy, "doc:d0")
    }]);
    let work = "moving a folder of 100,000 documents";
    report.row(
        work,
        Seconds(folder),
        ("moving one document", Seconds(doc)),
        AtMost(1.5),
    );
}

pub(crate) fn print_memory() {
    let drive = Drive::new(crate::million());
    let resident = || memory(std::process::id(), "VmRSS");
    let (before, _state) = (resident(), drive.state());
    if let Some((before, after)) = before.zip(resident()) {
        println!("{}", (after - before) / drive.len() as f64);
    }
}

fn which(state: &State) {
    let [guest, docs] = ["user:guest", "doc"].map(|name| name.parse().unwrap());
    let viewer = "viewer".parse().unwrap();
    let found = state.which(&guest, &viewer, &docs, &Context::default(), Time::default());
    assert_eq!(found.len(), FEW);
}

/// The hyperuser is listed too.
fn who(state: &State) {
    let access = Access::action("viewer".parse().unwrap(), "doc:secret".parse().unwrap());
    assert_eq!(state.who(&access, None, Time::default()).len(), FEW + 1);
}

/// The seconds that one move takes, as the object goes to and fro between two folders.
fn moves(state: &mut State, object: &str) -> f64 {
    let [here, there] =
        ["folder:f0", "folder:f1"].map(|folder| relationship(folder, "parent", object));
    let [to, fro] = [(&here, &there), (&there, &here)]
        .map(|(old, new)| [old.as_removal(), new.as_change(Window::default())]);
    apply(state, &[here.as_change(Window::default())]);
    each(|| {
        [&to, &fro]
            .into_iter()
            .for_each(|changes| apply(state, changes))
    }) / 2.0
}

fn each(mut work: impl FnMut()) -> f64 {
    seconds(|| (0..REPEATS).for_each(|_| work())).0 / REPEATS as f64
}
