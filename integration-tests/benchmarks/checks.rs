//! Checks in process, from strings: each parses its three names and decides.

use std::ffi::OsStr;
use std::hint::black_box;
use std::io::{BufRead, BufReader, Lines, Write};
use std::process::{ChildStdin, ChildStdout, Command, Stdio};

use grantlog_policy::{Access, State, Time};

use crate::ceilings::Process;
use crate::measure::{in_turns, seconds};
use crate::report::Figure::Seconds;
use crate::report::Report;
use crate::report::Target::{AtMost, TimesAsFast};
use crate::workloads::{Mix, Plain, Question, state};

pub(crate) fn run(report: &mut Report) {
    let cedar_on_roles = beside_peers(report, "check, roles", &Plain::roles());
    let work = "check, `americas_large`";
    match std::env::var_os("GRANTLOG_TEST_DATA") {
        None => report.skip(work, "GRANTLOG_TEST_DATA is not set"),
        Some(_) => {
            let pairs = std::fs::read_to_string(crate::support::outside_data(
                "hp-roles/americas_large.txt",
            ))
            .unwrap();
            beside_peers(report, work, &Plain::pairs(&pairs));
        }
    }

    let [small, large] = [crate::million() / 10, crate::million()]
        .map(|grants| Mix { grants })
        .map(|mix| (state(mix.scripts()), mix.questions()));
    let [small, large] = in_turns([&mut || ours(&small.0, &small.1), &mut || {
        ours(&large.0, &large.1)
    }]);
    let work = "check, mix of a million grants";
    report.row(
        work,
        Seconds(large),
        ("a tenth as many", Seconds(small)),
        AtMost(1.5),
    );
    if let Some(cedar) = cedar_on_roles {
        report.row(
            work,
            Seconds(large),
            ("Cedar on roles", Seconds(cedar)),
            TimesAsFast(1.0),
        );
    }
}

/// Gives Cedar's time.
fn beside_peers(report: &mut Report, work: &str, workload: &Plain) -> Option<f64> {
    let Some(program) = std::env::var_os("GRANTLOG_BENCH_PEERS") else {
        report.skip(work, "the peers are not built");
        return None;
    };
    let state = state([workload.script()]);
    let mut cedar = Peer::start(&program, "cedar", workload);
    let mut casbin = Peer::start(&program, "casbin", workload);
    let [ours, cedar, casbin] = in_turns([
        &mut || ours(&state, &workload.questions),
        &mut || cedar.turn(),
        &mut || casbin.turn(),
    ]);
    for (peer, theirs, target) in [("Cedar", cedar, 10.0), ("Casbin", casbin, 1000.0)] {
        report.row(
            work,
            Seconds(ours),
            (peer, Seconds(theirs)),
            TimesAsFast(target),
        );
    }
    Some(cedar)
}

fn ours(state: &State, questions: &[Question]) -> f64 {
    seconds_each(state, "read", questions)
}

pub(crate) fn seconds_each(state: &State, action: &str, questions: &[Question]) -> f64 {
    let (took, ()) = seconds(|| {
        for (user, resource, expected) in questions {
            let access = Access::action(
                black_box(action).parse().unwrap(),
                resource.parse().unwrap(),
            );
            assert_eq!(
                state.check(&user.parse().unwrap(), &access, Time::default()),
                *expected,
                "{user} {resource}"
            );
        }
    });
    took / questions.len() as f64
}

/// A process that holds a workload, and answers it whenever asked.
pub(crate) struct Peer {
    input: ChildStdin,
    output: Lines<BufReader<ChildStdout>>,
    _process: Process,
}

impl Peer {
    pub(crate) fn start(program: &OsStr, name: &str, workload: &Plain) -> Self {
        let mut command = Command::new(program);
        command
            .arg(name)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        let mut process = Process(command.spawn().unwrap());
        let mut peer = Self {
            input: process.0.stdin.take().unwrap(),
            output: BufReader::new(process.0.stdout.take().unwrap()).lines(),
            _process: process,
        };
        writeln!(peer.input, "{}", serde_json::to_string(workload).unwrap()).unwrap();
        // The first turn waits for it to load.
        peer.turn();
        peer
    }

    /// The seconds that one check takes.
    pub(crate) fn turn(&mut self) -> f64 {
        writeln!(self.input).unwrap();
        let line = self.output.next().expect("the peer failed");
        line.unwrap().parse().unwrap()
    }
}
