//! One fault at a time on a healthy cluster, to measure how long it holds callers up.

use std::ops::Range;
use std::time::{Duration, Instant};

use grantlog_api::Consistency;

use super::history::History;
use super::nemesis::{Blow, Fault, Target};
use super::run::Run;

/// Longer than `bounded` answers can go on without NATS.
const SHORTEST: Duration = Duration::from_secs(6);
const UNTIL_HEALED: Duration = Duration::from_secs(3600);

pub(super) struct Drill {
    blow: Blow,
    victim: Victim,
    during: Range<Instant>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Victim {
    Leader,
    Follower,
    Sequencer,
}

const KINDS: [(Blow, Victim); 7] = [
    (Blow::Kill, Victim::Leader),
    (Blow::Pause, Victim::Leader),
    (Blow::Cut, Victim::Leader),
    (Blow::Kill, Victim::Follower),
    (Blow::Pause, Victim::Follower),
    (Blow::Kill, Victim::Sequencer),
    (Blow::Pause, Victim::Sequencer),
];

/// Each fault stays in force until every writer and reader has got through in spite of it.
pub(super) fn run_all(run: &mut Run, rounds: usize) -> Vec<Drill> {
    let mut drills = Vec::new();
    for round in 0..rounds {
        for (blow, victim) in KINDS {
            run.await_health();
            let target = match (victim, run.leader()) {
                (Victim::Sequencer, _) => Target::Service(round % 2),
                (Victim::Follower, Target::Node(leader)) => {
                    Target::Node((leader + 1 + round % 2) % 3)
                }
                (_, leader) => leader,
            };
            let struck = Instant::now();
            run.strike(Fault(blow, target), UNTIL_HEALED);
            run.rest(SHORTEST);
            run.make_progress();
            run.await_answers(&[Consistency::Latest, Consistency::Bounded]);
            drills.push(Drill {
                blow,
                victim,
                during: struck..Instant::now(),
            });
            run.heal();
        }
    }
    drills
}

/// Prints a table of seconds, and gives the faults after which writes resumed too late.
pub(super) fn report(drills: &[Drill], history: &History) -> Vec<String> {
    println!("| fault | no write | slowest write | no `latest` | no `at_least` | no `bounded` |");
    let mut late = Vec::new();
    for (blow, victim) in KINDS {
        let alike = drills
            .iter()
            .filter(|drill| (drill.blow, drill.victim) == (blow, victim));
        let figures: Vec<_> = alike.map(|drill| drill.measure(history)).collect();
        let column = |column: usize| {
            let each: Vec<_> = figures
                .iter()
                .map(|row| format!("{:.1}", row[column].as_secs_f32()))
                .collect();
            each.join(", ")
        };
        println!(
            "| {blow:?} {victim:?} | {} |",
            [0, 1, 2, 3, 4].map(column).join(" | ")
        );
        let allowed = Duration::from_secs(if victim == Victim::Sequencer { 5 } else { 15 });
        if figures.iter().any(|row| row[0] > allowed) {
            late.push(format!("{blow:?} {victim:?}"));
        }
    }
    late
}

impl Drill {
    fn measure(&self, history: &History) -> [Duration; 5] {
        let writes = history
            .writes
            .iter()
            .filter_map(|write| Some((write.sent, write.receipts.first()?.0)));
        let within = writes
            .clone()
            .filter(|(_, acknowledged)| self.during.contains(acknowledged));
        let slowest = within
            .map(|(sent, acknowledged)| acknowledged - sent.max(self.during.start))
            .max();
        let without = |is_meant: fn(Consistency) -> bool| {
            let reads = history
                .reads
                .iter()
                .filter(|read| read.service.is_none() && is_meant(read.check.consistency));
            self.longest_gap(reads.map(|read| read.answered))
        };
        [
            self.longest_gap(writes.map(|(_, acknowledged)| acknowledged)),
            slowest.unwrap_or_default(),
            without(|asked| asked == Consistency::Latest),
            without(|asked| matches!(asked, Consistency::AtLeast(_))),
            without(|asked| asked == Consistency::Bounded),
        ]
    }

    fn longest_gap(&self, instants: impl Iterator<Item = Instant>) -> Duration {
        let within = instants.filter(|instant| self.during.contains(instant));
        let mut instants: Vec<_> = within.chain([self.during.start, self.during.end]).collect();
        instants.sort();
        instants
            .windows(2)
            .map(|pair| pair[1] - pair[0])
            .max()
            .unwrap_or_default()
    }
}
