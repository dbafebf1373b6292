//! Whether a schema gives a subject a relation to an object.
//!
//! Each relation of each object is a gate whose inputs the schema and the relationships spell out.
//! Only relationships and the members of registered groups count here: no grant, and no owner.

mod circuit;
mod memberships;
mod view;

use std::cell::OnceCell;
use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

pub(crate) use self::circuit::{Op, Truth};
use self::memberships::{Memberships, memberships};
pub(crate) use self::view::{Inputs, View};
use crate::rules::state::{Edge, Expr, ExprId, Form, NodeId, PlaceId, RelationId};
use crate::{Action, Point};

/// An expression of the schema, for one object.
pub(crate) type Term = (NodeId, ExprId);
pub(crate) type Input = circuit::Input<Term, Link>;

/// What an input stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Link {
    /// A relationship of this object's.
    Edge(NodeId, Edge),
    /// The subject's being in this registered group.
    Member(NodeId),
}

/// Answers for one subject, and remembers them, so asking about many objects is cheap.
pub(crate) struct Relations<'s> {
    pub(crate) gates: Gates<'s>,
    pub(crate) circuit: circuit::Circuit<Term, Link>,
}

/// Spells out the inputs of each gate, for one subject.
pub(crate) struct Gates<'s> {
    pub(crate) view: View<'s>,
    /// Nothing if it is of none of the schema's types.
    pub(crate) subject: Option<(NodeId, PlaceId)>,
    /// Its relation, if the question is about a userset.
    pub(crate) userset: Option<RelationId>,
    /// The wildcard that takes it in.
    pub(crate) wildcard: Option<NodeId>,
    pub(crate) groups: HashMap<NodeId, Truth>,
    /// Whether inputs go in the order of their names. The value is the same either way, and its
    /// reasons then depend on the facts alone.
    pub(crate) is_sorted: bool,
    memberships: OnceCell<Option<Memberships>>,
}

impl<'s> Relations<'s> {
    #[inline]
    pub(crate) fn new(mut view: View<'s>, subject: &Point) -> Self {
        let state = view.state;
        let relation = (view.inputs.context()).and_then(|it| it.given().subject_relation.as_ref());
        let userset = relation.map(|relation| state.graph.symbols.relation_id(relation));
        let node = view.node(subject).filter(|_| userset != Some(None));
        let mut groups = HashMap::default();
        if relation.is_none_or(|relation| *relation == Action::MEMBER && state.is_group(subject)) {
            for group in state.holders(subject, view.time).iter().skip(1) {
                // A disabled group gives nothing, and still bans.
                let truth = Truth::from(group.is_active).max(Truth::Undecided);
                groups.extend(view.node(group.name).map(|node| (node, truth)));
            }
        }
        let subject = node.map(|node| (node, view.place(node)));
        let wildcard = subject.and_then(|(_, place)| view.wildcard(place));
        let gates = Gates {
            subject,
            userset: userset.flatten(),
            wildcard: wildcard.filter(|_| relation.is_none()),
            groups,
            is_sorted: false,
            memberships: OnceCell::new(),
            view,
        };
        let circuit = circuit::Circuit::new();
        Self { gates, circuit }
    }

    #[inline]
    pub(crate) fn evaluate(&mut self, goal: Term) -> Truth {
        (self.circuit).evaluate(goal, |term, inputs| self.gates.expand(term, inputs))
    }

    /// The inputs that leave an evaluated goal undecided, at any depth.
    fn undecided_inputs(&self, goal: Term) -> Vec<Input> {
        let (mut found, mut pending) = (Vec::new(), vec![goal]);
        let mut seen = HashSet::from_iter([goal]);
        while let Some(term) = pending.pop() {
            let inputs = self.circuit.inputs_of(term).map_or(&[][..], |(_, all)| all);
            for input in inputs.iter().filter(|input| self.is_undecided(input)) {
                pending.extend(
                    self.undecided_term(input)
                        .filter(|inner| seen.insert(*inner)),
                );
                found.extend((input.guard == Truth::Undecided).then_some(*input));
            }
        }
        found
    }

    /// The parameters for want of which an evaluated goal is undecided.
    pub(crate) fn missing(&self, goal: Term) -> BTreeSet<String> {
        let view = &self.gates.view;
        let conditions = self.undecided_inputs(goal).into_iter().filter_map(|input| {
            let Link::Edge(object, edge) = input.label? else {
                return None;
            };
            view.record(object, edge)?.condition()
        });
        (conditions.flat_map(|bound| view.missing(bound)))
            .map(str::to_owned)
            .collect()
    }

    /// The input's term, if that is undecided whatever its guard.
    pub(crate) fn undecided_term(&self, input: &Input) -> Option<Term> {
        let guard = Truth::True;
        (input.term).filter(|_| self.is_undecided(&Input { guard, ..*input }))
    }

    pub(crate) fn is_undecided(&self, input: &Input) -> bool {
        self.circuit.value_of(input) == Some(Truth::Undecided)
    }
}

impl Gates<'_> {
    #[inline]
    fn expand(&self, term: Term, inputs: &mut Vec<Input>) -> Op {
        let (object, id) = term;
        if self.is_the_userset(term) {
            inputs.push(leaf(Truth::True, None));
            return Op::Any;
        }
        let start = inputs.len();
        let op = match self.view.schema.expr(id) {
            Expr::All(parts) => {
                inputs.extend(parts.iter().map(|&part| self.input_for(object, part)));
                return Op::All;
            }
            Expr::From {
                tupleset,
                forms,
                all: true,
            } => {
                self.add_tupleset(object, *tupleset, forms, inputs);
                if inputs.len() > start {
                    Op::All
                } else {
                    Op::Any
                }
            }
            Expr::Not(part) => {
                self.add_alternatives(object, *part, inputs);
                Op::NoneOf
            }
            Expr::Direct(..)
            | Expr::Relation(_)
            | Expr::From { all: false, .. }
            | Expr::Members
            | Expr::Itself
            | Expr::Any(_) => {
                self.add_alternatives(object, id, inputs);
                Op::Any
            }
        };
        if self.is_sorted {
            inputs[start..].sort_by_cached_key(|input| self.order(input));
        }
        op
    }

    /// A union's inputs all go into one gate.
    fn add_alternatives(&self, object: NodeId, id: ExprId, inputs: &mut Vec<Input>) {
        match self.view.schema.expr(id) {
            Expr::Direct(relation, forms) => {
                (forms.iter()).for_each(|form| self.add_direct(object, *relation, form, inputs));
            }
            Expr::From {
                tupleset,
                forms,
                all: false,
            } => self.add_tupleset(object, *tupleset, forms, inputs),
            Expr::Members => {
                let member = |&truth| leaf(truth, Some(Link::Member(object)));
                inputs.extend(self.groups.get(&object).map(member));
            }
            Expr::Itself => {
                let is_it = self.subject.is_some_and(|(subject, _)| subject == object);
                inputs.extend((is_it && self.userset.is_none()).then(|| leaf(Truth::True, None)));
            }
            Expr::Any(parts) => {
                (parts.iter()).for_each(|&part| self.add_alternatives(object, part, inputs));
            }
            Expr::Relation(_) | Expr::From { all: true, .. } | Expr::All(_) | Expr::Not(_) => {
                inputs.push(self.input_for(object, id));
            }
        }
    }

    #[inline]
    fn add_direct(&self, object: NodeId, relation: RelationId, form: &Form, all: &mut Vec<Input>) {
        let mut edges = Edge::like(relation, form.userset, form.place);
        if form.next.is_none() {
            // Of the plain subjects, only the one that is asked about matters.
            let own = self.subject.filter(|_| self.userset.is_none());
            let own = own.filter(|(_, place)| *place == form.place);
            let node = own.and_then(|(own, _)| match form.is_wildcard {
                true => self.wildcard,
                false => Some(own).filter(|own| Some(*own) != self.wildcard),
            });
            let Some(node) = node else { return };
            let edge = edges.start().towards(node, form.place);
            edges = edge..=edge;
        }
        self.view.follow(object, edges, form, |edge, guard| {
            let term = form.next.map(|next| (edge.node, next));
            let known = term.and_then(|term| self.is_member(term));
            all.extend(
                (guard != Truth::False && known != Some(false)).then(|| Input {
                    guard,
                    term: term.filter(|_| known.is_none()),
                    label: Some(Link::Edge(object, edge)),
                }),
            );
        });
    }

    /// Nothing where the shortcut does not apply. It leaves no reasons, so lists go without it.
    #[inline]
    fn is_member(&self, term: Term) -> Option<bool> {
        let find = || {
            let is_simple = self.userset.is_none() && self.groups.is_empty();
            let subject = self
                .subject
                .filter(|_| is_simple && !self.view.brings_any())?;
            memberships(&self.view, subject, self.wildcard)
        };
        let applies = !self.is_sorted && self.view.schema.readers().is_team_like(term.1);
        let found = applies.then(|| self.memberships.get_or_init(find))?;
        Some(found.as_ref()?.contains(&term))
    }

    /// One whose condition is false, or whose type lacks the relation, is a false input.
    #[inline]
    fn add_tupleset(&self, object: NodeId, of: RelationId, forms: &[Form], all: &mut Vec<Input>) {
        for form in forms {
            let edges = Edge::like(of, form.userset, form.place);
            let wildcard = self.view.wildcard(form.place);
            self.view.follow(object, edges, form, |edge, guard| {
                let next = form.next.filter(|_| guard != Truth::False);
                all.extend((Some(edge.node) != wildcard).then(|| Input {
                    guard: guard.min(next.is_some().into()),
                    term: next.map(|next| (edge.node, next)),
                    label: Some(Link::Edge(object, edge)),
                }));
            });
        }
    }

    #[inline]
    fn input_for(&self, object: NodeId, id: ExprId) -> Input {
        let id = if let Expr::Relation(other) = self.view.schema.expr(id) {
            *other
        } else {
            id
        };
        Input {
            guard: Truth::True,
            term: Some((object, id)),
            label: None,
        }
    }

    /// A userset has its own relation to its own object.
    #[inline]
    fn is_the_userset(&self, (object, id): Term) -> bool {
        self.userset.is_some_and(|userset| {
            self.subject.is_some_and(|(subject, _)| subject == object)
                && (self.view.schema.definition(id)).is_some_and(|one| one.relation == userset)
        })
    }

    /// The subject's own relationships come first, and a wildcard's last.
    fn order(&self, input: &Input) -> impl Ord + use<> {
        let edge = input.label.and_then(|link| match link {
            Link::Edge(_, edge) => Some(edge),
            Link::Member(_) => None,
        });
        let is_wildcard = edge.is_some_and(|edge| Some(edge.node) == self.wildcard);
        let name = edge.map(|edge| self.view.name(edge.node).clone());
        (is_wildcard, input.term.is_some(), name)
    }
}

fn leaf(guard: Truth, label: Option<Link>) -> Input {
    let term = None;
    Input { guard, term, label }
}
