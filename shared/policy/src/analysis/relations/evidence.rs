//! Reads an evaluation for the relationships that give a relation, and the conditions that it needs.

use std::collections::BTreeSet;
use std::collections::hash_map::Entry;
use std::rc::Rc;

use foldhash::HashMap;

use crate::analysis::ways::Ways;
use crate::rules::decision::relations::{Input, Link, Op, Relations, Term, Truth, View};
use crate::rules::is_default;
use crate::rules::state::Read;
use crate::{Action, Citation, Point, Relationship, SubjectRef, Through};

/// A longer formula gives way to a list of its conditions.
const MAX_FORMULA_BYTES: usize = 2_000;
/// That list names at most this many.
const MAX_DEPENDENCIES: usize = 16;

/// That a subject has a relation, in every context or in some.
#[derive(Clone, PartialEq)]
pub(crate) struct Standing {
    pub(crate) condition: Option<String>,
    /// Whether the condition only lists what the relation depends on.
    pub(crate) is_approximate: bool,
}

/// One subject's relations, with their reasons.
pub(crate) struct Evidence<'s> {
    pub(crate) relations: Relations<'s>,
    subject: Point,
    formulas: HashMap<Term, Option<Formula>>,
    /// The first of the conditions that each undecided term rests on, in order.
    dependencies: HashMap<Term, Vec<Rc<str>>>,
    trails: HashMap<Term, Option<Trail>>,
}

/// Its text, and its outermost operator if it has one.
type Formula = (Rc<str>, Option<Op>);
/// Links from the subject to the object, and whether some in the middle are left out.
type Trail = (Rc<[Link]>, bool);

impl<'s> Evidence<'s> {
    pub(crate) fn new(view: View<'s>, subject: &Point) -> Self {
        let mut relations = Relations::new(view, subject);
        relations.gates.is_sorted = true;
        Self {
            relations,
            subject: subject.clone(),
            formulas: HashMap::default(),
            dependencies: HashMap::default(),
            trails: HashMap::default(),
        }
    }

    pub(crate) fn goal(&mut self, object: &Point, relation: &Action) -> Option<Term> {
        self.relations.gates.view.goal(object, relation)
    }

    /// Nothing if the subject has the relation in no context.
    pub(crate) fn standing(&mut self, goal: Term) -> Option<Standing> {
        let (condition, is_approximate) = match self.relations.evaluate(goal) {
            Truth::False => return None,
            Truth::True => (None, false),
            Truth::Undecided => match self.formula(goal) {
                Some((text, _)) => (Some(text.to_string()), false),
                None => (Some(self.dependencies(goal)?), true),
            },
        };
        Some(Standing {
            condition,
            is_approximate,
        })
    }

    /// At most `limit` of the relationships by which an evaluated goal is not false: the subject's own first.
    pub(crate) fn through(&mut self, goal: Term, limit: usize) -> Through {
        let circuit = &self.relations.circuit;
        let inner = |term| (circuit.reasons_for(term).iter()).filter_map(|input| input.term);
        let trail = fold(goal, &mut self.trails, inner, |term, known| {
            let (mut links, mut is_cut) = (Vec::new(), false);
            for input in circuit.reasons_for(term) {
                let below = input.term.and_then(|term| known.get(&term)?.as_ref());
                is_cut |= below.is_some_and(|(_, is_cut)| *is_cut);
                let below = below.into_iter().flat_map(|(links, _)| links.iter());
                for link in below.chain(&input.label) {
                    links.extend((!links.contains(link)).then_some(*link));
                    if links.len() > limit {
                        links.remove(limit / 2);
                        is_cut = true;
                    }
                }
            }
            Some((links.into(), is_cut))
        });
        let (links, is_cut) = trail.unwrap_or_default();
        Through::Relationships {
            relationships: links.iter().filter_map(|&link| self.cite(link)).collect(),
            is_cut,
        }
    }

    /// The exclusion that takes an evaluated goal from the subject, if one does.
    pub(crate) fn excluded_by(&self, goal: Term) -> Option<Term> {
        let circuit = &self.relations.circuit;
        let (mut pending, mut seen) = (vec![goal], BTreeSet::from([goal]));
        while let Some(term) = pending.pop() {
            let (op, inputs) = circuit.inputs_of(term)?;
            let is_false = |input: &&Input| circuit.value_of(input) == Some(Truth::False);
            match op {
                Op::NoneOf => return Some(term),
                Op::Any | Op::All => {
                    let inner = inputs
                        .iter()
                        .filter(is_false)
                        .filter_map(|input| input.term);
                    pending.extend(inner.filter(|inner| seen.insert(*inner)));
                }
            }
        }
        None
    }

    fn formula(&mut self, goal: Term) -> Option<Formula> {
        let relations = &self.relations;
        let undecided = |term| {
            let inputs = relations.circuit.inputs_of(term).map(|(_, inputs)| inputs);
            (inputs.into_iter().flatten()).filter(|input| relations.is_undecided(input))
        };
        let inner = |term| undecided(term).filter_map(|input| relations.undecided_term(input));
        fold(goal, &mut self.formulas, inner, |term, known| {
            let parts = undecided(term).map(|input| {
                let own = (input.guard == Truth::Undecided)
                    .then(|| Some((condition(&relations.gates.view, input)?.into(), None)));
                let below = (relations.undecided_term(input)).map(|term| known.get(&term)?.clone());
                joined(Op::All, own.into_iter().chain(below))
            });
            match relations.circuit.inputs_of(term)?.0 {
                Op::NoneOf => {
                    let (text, op) = joined(Op::Any, parts)?;
                    Some((format!("not {}", grouped(&text, op)).into(), None))
                }
                op @ (Op::Any | Op::All) => joined(op, parts),
            }
        })
    }

    /// Nothing if no condition is to blame, since no context would then decide it.
    fn dependencies(&mut self, goal: Term) -> Option<String> {
        if !self.dependencies.contains_key(&goal) {
            self.find_dependencies(goal);
        }
        let mut names = Vec::from_iter(self.dependencies.get(&goal)?.iter().map(|name| &**name));
        if let Some(last) = names.get_mut(MAX_DEPENDENCIES) {
            *last = "and more";
        }
        (!names.is_empty()).then(|| format!("it depends on {}", names.join(", ")))
    }

    /// Finds them for every undecided term under the goal at once, so that a ring is walked only once.
    fn find_dependencies(&mut self, goal: Term) {
        let (relations, known) = (&self.relations, &mut self.dependencies);
        let mut readers = HashMap::<Term, Vec<Term>>::from_iter([(goal, Vec::new())]);
        let mut sources = BTreeSet::<(Rc<str>, Term)>::new();
        let mut pending = vec![goal];
        while let Some(term) = pending.pop() {
            let inputs = relations.circuit.inputs_of(term).map(|(_, inputs)| inputs);
            for input in (inputs.into_iter().flatten()).filter(|one| relations.is_undecided(one)) {
                let own = (input.guard == Truth::Undecided)
                    .then(|| condition(&relations.gates.view, input));
                sources.extend(own.flatten().map(|name| (name.into(), term)));
                let Some(inner) = relations.undecided_term(input) else {
                    continue;
                };
                if let Some(names) = known.get(&inner) {
                    sources.extend(names.iter().map(|name| (name.clone(), term)));
                } else {
                    pending.extend((!readers.contains_key(&inner)).then_some(inner));
                    readers.entry(inner).or_default().push(term);
                }
            }
        }
        known.extend(readers.keys().map(|&term| (term, Vec::new())));
        for (name, source) in sources {
            pending.push(source);
            while let Some(term) = pending.pop() {
                let names = known.entry(term).or_default();
                if names.len() <= MAX_DEPENDENCIES && names.last() != Some(&name) {
                    names.push(name.clone());
                    pending.extend(readers.get(&term).into_iter().flatten());
                }
            }
        }
    }

    fn cite(&self, link: Link) -> Option<Citation> {
        let view = &self.relations.gates.view;
        Some(match link {
            Link::Edge(object, edge) => {
                let record = view.record(object, edge)?;
                let relation = view.schema.find(view.place(object), edge.relation)?;
                let followers = view.schema.readers().get(Read::Tupleset(relation));
                Citation {
                    relationship: view.relationship(object, edge)?,
                    position: Some(record.position).filter(|position| !is_default(position)),
                    until: record.window().until,
                    is_membership: false,
                    is_tupleset: !followers.is_empty(),
                }
            }
            Link::Member(group) => {
                let (group, ways) = (
                    view.name(group),
                    Ways::of(view.state, &self.subject, view.time),
                );
                let subject = SubjectRef::One(self.subject.clone());
                Citation {
                    relationship: Relationship::new(subject, Action::MEMBER, group.clone()),
                    position: ways.joined(group).into_iter().max(),
                    until: ways.end(group),
                    is_membership: true,
                    is_tupleset: false,
                }
            }
        })
    }
}

/// Works out each term's result after those of its `inner` terms, with a stack of its own. One that
/// leads round in a circle finds nothing for the term that is still being worked out.
fn fold<T: Clone, Inner: Iterator<Item = Term>>(
    goal: Term,
    known: &mut HashMap<Term, Option<T>>,
    inner: impl Fn(Term) -> Inner,
    combine: impl Fn(Term, &HashMap<Term, Option<T>>) -> Option<T>,
) -> Option<T> {
    let mut pending = vec![(goal, false)];
    while let Some((term, is_ready)) = pending.pop() {
        if is_ready {
            known.insert(term, combine(term, known));
        } else if let Entry::Vacant(new) = known.entry(term) {
            new.insert(None);
            pending.push((term, true));
            pending.extend(inner(term).map(|inner| (inner, false)));
        }
    }
    known.get(&goal)?.clone()
}

fn condition(view: &View<'_>, input: &Input) -> Option<String> {
    let Link::Edge(object, edge) = input.label? else {
        return None;
    };
    Some(view.record(object, edge)?.condition()?.to_string())
}

fn joined(op: Op, parts: impl Iterator<Item = Option<Formula>>) -> Option<Formula> {
    let mut parts: Vec<Formula> = parts.collect::<Option<_>>()?;
    parts.sort_by(|a, b| a.0.cmp(&b.0));
    parts.dedup();
    if parts.len() < 2 {
        return parts.pop();
    }
    let texts = parts
        .iter()
        .map(|(text, own)| grouped(text, own.filter(|own| *own != op)));
    let text = Vec::from_iter(texts).join(if op == Op::All { " and " } else { " or " });
    (text.len() <= MAX_FORMULA_BYTES).then(|| (text.into(), Some(op)))
}

fn grouped(text: &str, op: Option<Op>) -> String {
    op.map_or_else(|| text.to_owned(), |_| format!("({text})"))
}
