//! Checks in process, from strings: each parses its three names and decides.

use std::hint::black_box;
use std::io::Write;
use std::process::{Command, Stdio};

use grantlog_policy::{Access, State, Time};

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
    let state = state([workload.script()]);
    let [cedar, _] =
        [("cedar", "Cedar", 10.0), ("casbin", "Casbin", 1000.0)].map(|(peer, name, target)| {
            let (theirs, [ours]) = (
                theirs(peer, workload),
                in_turns([&mut || ours(&state, &workload.questions)]),
            );
            match theirs {
                Some(theirs) => report.row(
                    work,
                    Seconds(ours),
                    (name, Seconds(theirs)),
                    TimesAsFast(target),
                ),
                None => report.skip(
                    work,
                    &format!("{name} is not built; Grantlog took {}", Seconds(ours)),
                ),
            }
            theirs
        });
    cedar
}

fn ours(state: &State, questions: &[Question]) -> f64 {
    let (took, ()) = seconds(|| {
        for (user, resource, expected) in questions {
            let access = Access::action(
                black_box("read").parse().unwrap(),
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

fn theirs(peer: &str, workload: &Plain) -> Option<f64> {
    let mut command = Command::new(std::env::var_os("GRANTLOG_BENCH_PEERS")?);
    let mut child = command
        .arg(peer)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    child
        .stdin
        .take()
        .unwrap()
        .write_all(&serde_json::to_vec(workload).unwrap())
        .unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success(), "{peer} failed");
    Some(
        String::from_utf8(output.stdout)
            .unwrap()
            .trim()
            .parse()
            .unwrap(),
    )
}
