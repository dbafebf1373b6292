//! One signer's shortest routes to the goal: Dijkstra's search, over stretches of time and with
//! rules that have several premises.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use foldhash::{HashMap, HashSet};
use grantlog_api::{Power, Step};

use super::graph::{GOAL, Graph, NeedId, Note};
use super::stretch::{Cover, Mark, Stretch};

/// Keeps a row small enough to read and to send.
const MAX_STEPS: usize = 20;
const STEP_COST: u64 = 1_000;

#[derive(Clone, PartialEq)]
pub(super) struct Route {
    pub(super) steps: Vec<Step>,
    /// It has more steps than those.
    pub(super) is_cut: bool,
}

pub(super) struct Search<'g, N> {
    graph: &'g Graph<N>,
    /// The many members of one group are searched for once.
    known: HashMap<Outlook<'g>, Routes>,
}

struct Routes {
    found: Vec<(Stretch, Route)>,
    /// The needs that those meet.
    by_way_of: HashSet<NeedId>,
}

/// All that a search from one start depends on: when it starts, and the rules that lead on from it.
type Outlook<'g> = (&'g [Stretch], Vec<(NeedId, Stretch, &'g Note, Vec<NeedId>)>);

/// One way in which a need is met.
struct Proof<'g> {
    need: NeedId,
    note: &'g Note,
    premises: Vec<usize>,
    cost: u64,
    /// What the power of the next step rests on.
    basis: Option<&'g String>,
}

/// Of equal routes the one that starts first and lasts longest wins, so that rows are few.
type Queued = Reverse<(u64, Mark, Reverse<Mark>, usize, NeedId)>;

impl<'g, N> Search<'g, N> {
    pub(super) fn new(graph: &'g Graph<N>) -> Self {
        let known = HashMap::default();
        Self { graph, known }
    }

    /// No route meets the need `avoided`.
    pub(super) fn routes_from(
        &mut self,
        start: NeedId,
        avoided: Option<NeedId>,
    ) -> Vec<(Stretch, Route)> {
        let graph = self.graph;
        let onward = graph.uses[start].iter().map(|&index| {
            let (meets, rule) = &graph.rules[index];
            let others = rule.premises.iter().copied().filter(|&id| id != start);
            (*meets, rule.stretch, &rule.note, others.collect())
        });
        let outlook = (&graph.starting[start][..], onward.collect());
        let routes = self.known.entry(outlook);
        let routes = routes.or_insert_with(|| search(graph, start, None));
        match avoided.is_some_and(|need| routes.by_way_of.contains(&need)) {
            true => search(graph, start, avoided).found,
            false => routes.found.clone(),
        }
    }
}

fn search<N>(graph: &Graph<N>, start: NeedId, avoided: Option<NeedId>) -> Routes {
    let queued = |proof: usize, cost, need, Stretch { from, until }| -> Queued {
        Reverse((cost, from, Reverse(until), proof, need))
    };
    let alive = &graph.starting[start];
    let mut proofs = vec![Proof::new(start, &Note::None, Vec::new(), &[])];
    let mut queue: BinaryHeap<_> = (alive.iter().map(|&when| queued(0, 0, start, when))).collect();
    let mut met = HashMap::<NeedId, Cover<usize>>::default();
    while let Some(Reverse((_, from, Reverse(until), proof, need))) = queue.pop() {
        if Some(need) == avoided {
            continue;
        }
        let cover = met.entry(need).or_default();
        let new = cover.fill(Stretch { from, until }, &proof);
        if need == GOAL && alive.iter().all(|&when| cover.gaps(when).is_empty()) {
            break;
        }
        for stretch in new {
            for (meets, rule) in graph.uses[need].iter().map(|&index| &graph.rules[index]) {
                for (when, premises) in together(&met, &rule.premises, stretch & rule.stretch) {
                    let proof = Proof::new(*meets, &rule.note, premises, &proofs);
                    queue.push(queued(proofs.len(), proof.cost, *meets, when));
                    proofs.push(proof);
                }
            }
        }
    }
    let last = met.remove(&GOAL).unwrap_or_default().joined();
    let mut used = HashSet::default();
    let mut pending = Vec::from_iter(last.iter().map(|&(_, proof)| proof));
    while let Some(proof) = pending.pop() {
        if used.insert(proof) {
            pending.extend(&proofs[proof].premises);
        }
    }
    let found = last
        .into_iter()
        .map(|(when, proof)| (when, route(&proofs, proof)));
    Routes {
        found: found.collect(),
        by_way_of: used.into_iter().map(|proof| proofs[proof].need).collect(),
    }
}

/// The parts of `stretch` in which all of the needs are met, with a proof of each.
fn together(
    met: &HashMap<NeedId, Cover<usize>>,
    needs: &[NeedId],
    stretch: Stretch,
) -> Vec<(Stretch, Vec<usize>)> {
    needs
        .iter()
        .fold(vec![(stretch, Vec::new())], |parts, need| {
            let narrowed = parts.iter().flat_map(|(stretch, proofs)| {
                let within = met
                    .get(need)
                    .into_iter()
                    .flat_map(|met| met.within(*stretch));
                within.map(move |(part, &proof)| (part, [&proofs[..], &[proof]].concat()))
            });
            narrowed.collect()
        })
}

impl<'g> Proof<'g> {
    fn new(need: NeedId, note: &'g Note, premises: Vec<usize>, proofs: &[Self]) -> Self {
        let before = || premises.iter().map(|&premise| &proofs[premise]);
        let (own_cost, basis) = match note {
            Note::None => (0, before().find_map(|proof| proof.basis)),
            Note::Basis(basis) => (0, Some(basis)),
            // Any owner can claim a new name, so of equally short routes another tells more.
            Note::Step(step) if matches!(step.power, Power::Create | Power::Chown) => {
                (STEP_COST + 1, None)
            }
            // Whoever controls a prefix can do that, whatever else it could.
            Note::Step(step) if step.power == Power::Schema => (STEP_COST + 2, None),
            Note::Step(_) => (STEP_COST, None),
        };
        Self {
            need,
            note,
            cost: before().fold(own_cost, |cost, proof| cost.saturating_add(proof.cost)),
            basis,
            premises,
        }
    }
}

/// A proof's steps, each once and after those that it needs.
fn route(proofs: &[Proof<'_>], last: usize) -> Route {
    let mut steps = Vec::new();
    let mut seen = HashSet::default();
    let mut pending = vec![(last, false)];
    while let Some((index, is_ready)) = pending.pop().filter(|_| steps.len() <= MAX_STEPS) {
        let Proof { note, premises, .. } = &proofs[index];
        if !is_ready && seen.insert(index) {
            pending.push((index, true));
            pending.extend(premises.iter().rev().map(|&premise| (premise, false)));
        } else if let (true, Note::Step(step)) = (is_ready, note) {
            let mut step = step.clone();
            step.by = premises.iter().find_map(|&id| proofs[id].basis).cloned();
            steps.push(step);
        }
    }
    let is_cut = steps.len() > MAX_STEPS;
    steps.truncate(MAX_STEPS);
    Route { steps, is_cut }
}
