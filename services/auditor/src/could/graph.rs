//! The rules that lead to a goal and that somebody can use. It knows nothing of what they mean.

use std::collections::VecDeque;
use std::hash::Hash;

use foldhash::HashMap;
use grantlog_api::{Error, Step};

use super::stretch::Stretch;

/// Whoever meets all of the premises meets the need, during the stretch. A rule with no premise
/// says where one signer starts.
pub(super) struct Rule<N> {
    pub(super) stretch: Stretch,
    pub(super) premises: Vec<N>,
    pub(super) note: Note,
}

/// What a rule adds to the description of a route.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Note {
    None,
    /// What the power of the next step rests on.
    Basis(String),
    Step(Step),
}

pub(super) type NeedId = usize;

pub(super) const GOAL: NeedId = 0;

pub(super) struct Graph<N> {
    needs: Vec<N>,
    ids: HashMap<N, NeedId>,
    /// Each with the need that it meets.
    pub(super) rules: Vec<(NeedId, Rule<NeedId>)>,
    /// For each need, the rules of which it is a premise.
    pub(super) uses: Vec<Vec<usize>>,
    /// For each need, when a signer starts there.
    pub(super) starting: Vec<Vec<Stretch>>,
}

/// A rule whose first premises somebody can meet.
struct Pending<N> {
    meets: NeedId,
    met: Vec<NeedId>,
    rule: Rule<N>,
}

impl<N: Clone + Eq + Hash> Graph<N> {
    /// A premise is looked into only once somebody can meet those before it, so a rule should put
    /// its rarest first.
    pub(super) fn grow(
        goal: N,
        leading_to: impl Fn(&N) -> Result<Vec<Rule<N>>, Error>,
    ) -> Result<Self, Error> {
        let mut graph = Self {
            needs: Vec::new(),
            ids: HashMap::default(),
            rules: Vec::new(),
            uses: Vec::new(),
            starting: Vec::new(),
        };
        graph.add_need(goal);
        // For each need that nobody is known to meet, the rules that wait for it.
        let mut waiting: Vec<Option<Vec<Pending<N>>>> = vec![Some(Vec::new())];
        let mut ready = VecDeque::new();
        let mut meets = GOAL;
        while let Some(need) = graph.needs.get(meets) {
            let rules = leading_to(need)?.into_iter();
            ready.extend(rules.map(|rule| Pending {
                meets,
                met: Vec::new(),
                rule,
            }));
            while let Some(mut pending) = ready.pop_front() {
                let Some(premise) = pending.rule.premises.get(pending.met.len()) else {
                    ready.extend(waiting[pending.meets].take().into_iter().flatten());
                    graph.add_rule(pending);
                    continue;
                };
                let id = graph.id_of(premise).unwrap_or_else(|| {
                    waiting.push(Some(Vec::new()));
                    graph.add_need(premise.clone())
                });
                pending.met.push(id);
                match &mut waiting[id] {
                    Some(waiting) => waiting.push(pending),
                    None => ready.push_back(pending),
                }
            }
            meets += 1;
        }
        Ok(graph)
    }

    pub(super) fn id_of(&self, need: &N) -> Option<NeedId> {
        self.ids.get(need).copied()
    }

    /// The needs at which a signer starts.
    pub(super) fn starts(&self) -> impl Iterator<Item = (&N, NeedId)> {
        let all = self.needs.iter().zip(0..);
        all.filter(|(_, id)| !self.starting[*id].is_empty())
    }

    fn add_need(&mut self, need: N) -> NeedId {
        self.ids.insert(need.clone(), self.needs.len());
        self.needs.push(need);
        self.uses.push(Vec::new());
        self.starting.push(Vec::new());
        self.needs.len() - 1
    }

    fn add_rule(&mut self, Pending { meets, met, rule }: Pending<N>) {
        let Rule { stretch, note, .. } = rule;
        if met.is_empty() {
            return self.starting[meets].push(stretch);
        }
        for &premise in &met {
            self.uses[premise].push(self.rules.len());
        }
        let rule = Rule {
            stretch,
            premises: met,
            note,
        };
        self.rules.push((meets, rule));
    }
}
