//! Evaluates a recursive formula in three values: the well-founded model, built only as far as needed.
//!
//! It is a depth-first search that stops at a gate's first deciding input, and keeps its own stack.
//! Gates that wait for each other form a strongly connected component, which Tarjan's numbering
//! finds, and which is then solved as a least fixed point. It knows nothing of relationships.

use std::hash::Hash;
use std::ops::{Not, Range};

use foldhash::HashMap;

/// In this order, `or` is the greater of two and `and` is the lesser.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Truth {
    False,
    Undecided,
    True,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Op {
    Any,
    All,
    /// The negation of `Any`.
    NoneOf,
}

/// It counts as its guard `and` its term.
#[derive(Clone, Copy)]
pub(crate) struct Input<Term, Label> {
    pub(crate) guard: Truth,
    pub(crate) term: Option<Term>,
    /// The caller's own note of what it stands for.
    pub(crate) label: Option<Label>,
}

/// The gates that have been met so far. Later questions reuse them.
pub(crate) struct Circuit<Term, Label> {
    gates: Vec<Gate>,
    inputs: Vec<Input<Term, Label>>,
    by_term: HashMap<Term, u32>,
    /// The gates being searched, outermost first.
    path: Vec<u32>,
    /// The gates whose component is not yet complete.
    open: Vec<u32>,
}

struct Gate {
    op: Op,
    inputs: Range<u32>,
    next_input: u32,
    /// What the inputs that have a value come to so far.
    partial: Truth,
    /// For `Any`, the input that gave it its value.
    reason: u32,
    value: Option<Truth>,
    /// Whether it has passed over an input that had no value yet.
    waits: bool,
    /// Its index in `open`, and the lowest such index that it leads to.
    index: u32,
    low: u32,
}

/// The index of a gate that is not open.
const CLOSED: u32 = u32::MAX;
/// Enough for most checks, so that they never grow a table.
const USUAL_GATES: usize = 24;

impl<Term: Copy + Eq + Hash, Label: Copy> Circuit<Term, Label> {
    pub(crate) fn new() -> Self {
        Self {
            gates: Vec::with_capacity(USUAL_GATES),
            inputs: Vec::with_capacity(USUAL_GATES),
            by_term: HashMap::with_capacity_and_hasher(USUAL_GATES, Default::default()),
            path: Vec::with_capacity(USUAL_GATES),
            open: Vec::with_capacity(USUAL_GATES),
        }
    }

    /// `expand` adds a term's inputs to the list, and says how they combine.
    #[inline]
    pub(crate) fn evaluate(
        &mut self,
        term: Term,
        mut expand: impl FnMut(Term, &mut Vec<Input<Term, Label>>) -> Op,
    ) -> Truth {
        let root = self.gate_for(term, &mut expand);
        loop {
            let Some(&id) = self.path.last() else {
                match self.gates[root as usize].value {
                    Some(value) => return value,
                    None => self.enter(root),
                }
                continue;
            };
            let gate = &self.gates[id as usize];
            if gate.value.is_some() || gate.next_input == gate.inputs.end {
                self.leave(id);
                continue;
            }
            let input = self.inputs[gate.next_input as usize];
            let Some(term) = input.term else {
                self.gates[id as usize].take(Some(input.guard), CLOSED);
                continue;
            };
            let inner = self.gate_for(term, &mut expand);
            match self.gates[inner as usize] {
                Gate {
                    value: None,
                    index: CLOSED,
                    ..
                } => self.enter(inner),
                Gate { value, low, .. } => {
                    let value = value.map(|value| value.min(input.guard));
                    self.gates[id as usize].take(value, low);
                }
            }
        }
    }

    /// How an evaluated term's inputs combine, and what they are.
    pub(crate) fn inputs_of(&self, term: Term) -> Option<(Op, &[Input<Term, Label>])> {
        let gate = self.gate(term)?;
        Some((gate.op, &self.inputs[gate.inputs()]))
    }

    /// The inputs by which a term is not false, or by which a negation is. Following them never leads round in a circle.
    pub(crate) fn reasons_for(&self, term: Term) -> &[Input<Term, Label>] {
        let Some(gate) = self.gate(term) else {
            return &[];
        };
        let inputs = &self.inputs[gate.inputs()];
        match (gate.op, gate.value) {
            (Op::All, Some(Truth::True | Truth::Undecided)) => inputs,
            (Op::Any, Some(Truth::True | Truth::Undecided)) => {
                std::slice::from_ref(&self.inputs[gate.reason as usize])
            }
            (Op::NoneOf, Some(Truth::False)) => {
                let is_true = |input: &&Input<_, _>| self.value_of(input) == Some(Truth::True);
                (inputs.iter().find(is_true)).map_or(&[], std::slice::from_ref)
            }
            _ => &[],
        }
    }

    /// Nothing if its term has not been evaluated.
    pub(crate) fn value_of(&self, input: &Input<Term, Label>) -> Option<Truth> {
        let value = (input.term).map_or(Some(Truth::True), |term| self.gate(term)?.value);
        value.map(|value| value.min(input.guard))
    }

    fn gate(&self, term: Term) -> Option<&Gate> {
        self.gates.get(*self.by_term.get(&term)? as usize)
    }

    #[inline]
    fn gate_for(
        &mut self,
        term: Term,
        expand: &mut impl FnMut(Term, &mut Vec<Input<Term, Label>>) -> Op,
    ) -> u32 {
        *self.by_term.entry(term).or_insert_with(|| {
            let start = self.inputs.len() as u32;
            let op = expand(term, &mut self.inputs);
            self.gates
                .push(Gate::new(op, start..self.inputs.len() as u32));
            self.gates.len() as u32 - 1
        })
    }

    #[inline]
    fn enter(&mut self, id: u32) {
        let gate = &mut self.gates[id as usize];
        gate.index = self.open.len() as u32;
        gate.low = gate.index;
        self.open.push(id);
        self.path.push(id);
    }

    #[inline]
    fn leave(&mut self, id: u32) {
        self.path.pop();
        let gate = &mut self.gates[id as usize];
        if !gate.waits {
            gate.settle();
        }
        let start = gate.index as usize;
        if gate.low < gate.index {
            return;
        } else if gate.value.is_none() || start + 1 < self.open.len() {
            self.solve(start);
        }
        for id in self.open.drain(start..) {
            let gate = &mut self.gates[id as usize];
            (gate.index, gate.low) = (CLOSED, CLOSED);
        }
    }

    /// One round of the alternating fixed point, for the component that starts here in `open`.
    ///
    /// What cannot hold even if every open exclusion lets it is false, and what holds even so is true.
    /// The rest is searched again, in which it may fall apart. If nothing is learnt, it is undecided.
    #[cold]
    fn solve(&mut self, start: usize) {
        let mut waiting = self.open[start..].to_vec();
        waiting.retain(|&id| self.gates[id as usize].value.is_none());
        let possible = self.least_fixed_point(&waiting, Truth::Undecided, &HashMap::default());
        let certain = self.least_fixed_point(&waiting, Truth::True, &possible);
        let is_stuck = certain.is_empty() && possible.len() == waiting.len();
        for id in waiting {
            let gate = &mut self.gates[id as usize];
            match (certain.get(&id), possible.get(&id)) {
                (Some(&reason), _) => (gate.value, gate.reason) = (Some(Truth::True), reason),
                (None, None) => gate.value = Some(Truth::False),
                (None, Some(&reason)) if is_stuck => {
                    (gate.value, gate.reason) = (Some(Truth::Undecided), reason);
                }
                (None, Some(_)) => *gate = Gate::new(gate.op, gate.inputs.clone()),
            }
        }
    }

    /// Those of the waiting gates that are at least `level`, each with the input that made it so.
    /// Under a negation, the waiting gates that count as holding are those of `opposite`.
    fn least_fixed_point(
        &self,
        waiting: &[u32],
        level: Truth,
        opposite: &HashMap<u32, u32>,
    ) -> HashMap<u32, u32> {
        let mut needed = HashMap::default();
        let mut readers = HashMap::<u32, Vec<(u32, u32)>>::default();
        let mut ready = std::collections::VecDeque::new();
        for &id in waiting {
            let gate = &self.gates[id as usize];
            let mut is_excluded = false;
            for index in gate.inputs.clone() {
                let input = &self.inputs[index as usize];
                let inner = input.term.and_then(|term| self.by_term.get(&term));
                match (self.value_of(input), inner) {
                    (value, _) if gate.op == Op::NoneOf => {
                        let holds = inner.is_some_and(|inner| opposite.contains_key(inner));
                        let assumed = Truth::from(holds).min(input.guard);
                        is_excluded |= !value.unwrap_or(assumed) < level;
                    }
                    (Some(value), _) => ready.extend((value >= level).then_some((id, index))),
                    (None, Some(&inner)) if input.guard >= level => {
                        readers.entry(inner).or_default().push((id, index));
                    }
                    (None, _) => {}
                }
            }
            if gate.op == Op::NoneOf && !is_excluded {
                ready.push_back((id, gate.inputs.start));
            }
            let all = gate.inputs.len();
            needed.insert(id, if gate.op == Op::All { all } else { 1 });
        }
        let mut holding = HashMap::default();
        while let Some((id, index)) = ready.pop_front() {
            let Some(left @ 1..) = needed.get_mut(&id) else {
                continue;
            };
            *left -= 1;
            if *left == 0 {
                holding.insert(id, index);
                ready.extend(readers.remove(&id).unwrap_or_default());
            }
        }
        holding
    }
}

impl Gate {
    #[inline]
    fn new(op: Op, inputs: Range<u32>) -> Self {
        Self {
            op,
            next_input: inputs.start,
            partial: Truth::from(op == Op::All),
            reason: inputs.start,
            inputs,
            value: None,
            waits: false,
            index: CLOSED,
            low: CLOSED,
        }
    }

    fn inputs(&self) -> Range<usize> {
        self.inputs.start as usize..self.inputs.end as usize
    }

    /// Takes in the next input's value, if that has one yet.
    #[inline]
    fn take(&mut self, value: Option<Truth>, low: u32) {
        self.low = self.low.min(low);
        match value {
            None => self.waits = true,
            Some(value) if self.op == Op::All => self.partial = self.partial.min(value),
            Some(value) if value > self.partial => {
                (self.partial, self.reason) = (value, self.next_input);
            }
            Some(_) => {}
        }
        self.next_input += 1;
        if self.partial == Truth::from(self.op != Op::All) {
            self.settle();
        }
    }

    #[inline]
    fn settle(&mut self) {
        self.value = Some(match self.op {
            Op::Any | Op::All => self.partial,
            Op::NoneOf => !self.partial,
        });
    }
}

impl From<bool> for Truth {
    fn from(holds: bool) -> Self {
        if holds { Self::True } else { Self::False }
    }
}

impl Not for Truth {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::False => Self::True,
            Self::Undecided => Self::Undecided,
            Self::True => Self::False,
        }
    }
}
