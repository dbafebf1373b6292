//! A search for someone who gets access by their own signature, and whom the list left out.

use std::collections::BTreeMap;

use fastrand::Rng;
use grantlog_api::{Candidate, When, WhoCould};
use grantlog_policy::{Access, Change, Occasion, Point, Position, Selector, State, Time};

use super::tenants::RELATIONSHIPS;
use super::worlds::{AGENTS, GRANTS, SIGNERS, Setting, attempts, questions, world};
use crate::past::{Moment, list, parse, seeds};

const WORLDS_PER_SEED: u64 = 4;
const RUNS: usize = 2;
const ATTEMPTS: usize = 900;

/// One signer's events, on a copy of a state.
struct Run {
    state: State,
    time: Time,
    position: Position,
    /// The points that it has a key for.
    authors: Vec<Point>,
    /// What was accepted.
    text: String,
}

impl Run {
    fn new(moment: &Moment, signer: &Point) -> Self {
        Self {
            state: moment.state.clone(),
            time: moment.time,
            position: moment.position,
            authors: vec![signer.clone()],
            text: String::new(),
        }
    }

    /// Each author, with each point that it may act as.
    fn identities(&self) -> Vec<(Point, Point)> {
        let is_signer = |point: &Point| self.state.is_active(point) && !self.state.is_group(point);
        let mut found = Vec::new();
        for author in self.authors.iter().filter(|author| is_signer(author)) {
            for agent in AGENTS.split(' ').map(parse::<Point>).filter(is_signer) {
                let acting = Access::action(parse("impersonate"), agent.clone());
                if agent == *author || self.state.check(author, &acting, self.time) {
                    found.push((author.clone(), agent));
                }
            }
        }
        found
    }

    /// Says whether the event changed anything.
    fn try_one(
        &mut self,
        (author, agent): &(Point, Point),
        (text, changes): &(String, Vec<Change>),
    ) -> bool {
        self.position = self.position.next();
        let occasion = Occasion {
            author,
            agent: Some(agent).filter(|agent| *agent != author),
            position: self.position,
            time: self.time,
        };
        let applied = self.state.apply(occasion, changes);
        if !applied.is_ok_and(|applied| !applied.effects.is_empty()) {
            return false;
        }
        if let [Change::AddCredential { point, .. }] = &changes[..]
            && !self.authors.contains(point)
        {
            self.authors.push(point.clone());
        }
        // A key ends with its point.
        (self.authors).retain(|author| self.state.registration(author).is_some());
        self.text += &format!("{author} as {agent}: {text}\n");
        true
    }
}

fn request(access: &Access, from: Option<When>, to: When) -> WhoCould {
    let mut who = WhoCould::default();
    match access.clone() {
        Access::Action {
            action, resource, ..
        } => (who.action, who.on) = (Some(action), Some(resource.into())),
        Access::Permissions(any) => who.permissions = any,
    }
    (who.from, who.to) = (from, Some(to));
    who
}

/// The same question, and wider ones that ask only for steps, as the evidence pack does.
fn requests(access: &Access, at: When) -> Vec<WhoCould> {
    let exact = request(access, None, at);
    let mut requests = vec![exact.clone()];
    let mut wider = exact;
    wider.only_steps = true;
    if let Some(top) = (wider.on.iter().flat_map(Selector::as_point))
        .find_map(|point| point.with_ancestors().last())
    {
        wider.on = Some(Selector::subtree(&top));
        requests.push(wider.clone());
    }
    (wider.action, wider.on, wider.permissions) = (None, None, Vec::new());
    requests.push(wider);
    requests
}

/// What the signer got, by random attempts, that it did not hold at the start; and by which events.
fn winnings(
    setting: &Setting,
    start: &Moment,
    signer: &Point,
    attempts: &[(String, Vec<Change>)],
    rng: &mut Rng,
) -> Vec<(Access, String)> {
    let mut wanted = questions(setting);
    wanted.retain(|access| !start.state.check(signer, access, start.time));
    let mut won = Vec::new();
    for _ in 0..RUNS {
        let mut run = Run::new(start, signer);
        let mut identities = run.identities();
        for _ in 0..ATTEMPTS {
            let Some(identity) = rng.choice(&identities) else {
                break;
            };
            if run.try_one(identity, rng.choice(attempts).unwrap()) {
                identities = run.identities();
                let is_won = |access: &mut Access| {
                    (identities.iter()).any(|(_, agent)| run.state.check(agent, access, run.time))
                };
                won.extend(
                    (wanted.extract_if(.., is_won)).map(|access| (access, run.text.clone())),
                );
            }
        }
    }
    won
}

#[tokio::test]
async fn whoever_gets_access_by_their_own_events_was_listed() {
    search(&GRANTS).await;
}

#[tokio::test]
async fn whoever_gets_a_relation_by_their_own_events_was_listed() {
    search(&RELATIONSHIPS).await;
}

async fn search(setting: &Setting) {
    let attempts = attempts(setting);
    // The powers of those who got access, and whom plain `who` would have left out.
    let mut found = BTreeMap::<String, usize>::new();
    for seed in 0..seeds().end * WORLDS_PER_SEED {
        let chronicle = world(setting, seed);
        let (auditor, rng) = (chronicle.auditor().await, &mut Rng::with_seed(seed));
        let start = chronicle.accepted().next_back().unwrap();
        let mut answered = BTreeMap::new();
        for signer in SIGNERS.split(' ').map(parse::<Point>) {
            for (access, events) in winnings(setting, start, &signer, &attempts, rng) {
                for request in requests(&access, start.when()) {
                    let json = serde_json::to_string(&request).unwrap();
                    let is_exact = !request.only_steps;
                    let rows = answered.entry(json.clone());
                    let rows = rows.or_insert_with(|| list(&auditor, request));
                    let Some(row) = rows.iter().find(|row| row.subject == signer) else {
                        let world = &chronicle.text;
                        panic!(
                            "seed {seed}: {json} lacks {signer}, who got {access:?}\n{world}\n{events}"
                        )
                    };
                    for step in row.steps.iter().filter(|_| is_exact) {
                        *found.entry(step.power.to_string()).or_default() += 1;
                    }
                }
            }
        }
    }
    println!("{found:?}");
    for power in setting.powers.split(' ') {
        assert!(found.contains_key(power), "no use of {power} in {found:?}");
    }
}

#[tokio::test]
async fn a_period_lists_those_of_each_moment_and_never_a_bystander() {
    let mut with_steps = 0;
    for (seed, setting) in seeds().flat_map(|seed| [(seed, &GRANTS), (seed, &RELATIONSHIPS)]) {
        let chronicle = world(setting, seed);
        let auditor = chronicle.auditor().await;
        let times = (0..15).map(|minutes| chronicle.moments[0].time.plus_seconds(60 * minutes));
        let times: Vec<Time> = times.flatten().collect();
        let (from, to) = (When::Position(Position(1)), When::Time(times[14]));
        for access in &Rng::with_seed(seed).choose_multiple(questions(setting), 3) {
            let during = list(&auditor, request(access, Some(from), to));
            for &time in &times[..14] {
                let at = list(&auditor, request(access, None, When::Time(time)));
                let is_open = |row: &&Candidate| (row.from..row.until).contains(&Some(time));
                let standing =
                    |row: &Candidate| (row.subject.to_string(), row.holds, row.steps.len());
                assert_eq!(
                    Vec::from_iter(during.iter().filter(is_open).map(standing)),
                    Vec::from_iter(at.iter().map(standing)),
                    "seed {seed}: {access:?} at {time}\n{}",
                    chronicle.text
                );
            }
            let could = Vec::from_iter(during.iter().filter(|row| !row.holds));
            assert!(
                could.iter().all(|row| row.subject != parse("z:z")),
                "seed {seed}: {could:?}"
            );
            with_steps += could.len();
        }
    }
    assert!(with_steps > 0, "{with_steps}");
}
