//! From some relations of some objects, down to every subject that bears on them.

use foldhash::{HashMap, HashSet};

use crate::Point;
use crate::rules::decision::relations::{Term, Truth, View};
use crate::rules::state::{Edge, Expr, Form, NodeId, RelationId};

pub(crate) struct Downward<'a, 's> {
    view: &'a View<'s>,
    /// Whether it looks only for those whom a `but not` may take out.
    only_negated: bool,
    /// Each term that it came to, and how.
    pub(crate) terms: HashSet<(Term, Way)>,
    pending: Vec<(Term, Way)>,
    groups: HashSet<(Point, Way)>,
    pub(crate) subjects: HashMap<Point, Reached>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Way {
    /// By unions, the left of a `but not`, and conditions that hold.
    Plain,
    Unsure,
    /// Under the right of a `but not`.
    Negated,
}

/// The ways in which the walk came to one subject.
#[derive(Clone, Copy, Default)]
pub(crate) struct Reached {
    pub(crate) plainly: bool,
    pub(crate) negated: bool,
}

impl<'a, 's> Downward<'a, 's> {
    pub(crate) fn from(view: &'a View<'s>, starts: impl IntoIterator<Item = Term>) -> Self {
        Self::walk(view, starts, false)
    }

    /// Only the subjects under the right of some `but not`.
    pub(crate) fn negated_under(view: &'a View<'s>, start: Term) -> Self {
        Self::walk(view, [start], true)
    }

    /// Whether the subject has the relation for sure, so that it need not be evaluated.
    pub(crate) fn is_sure_of(&self, subject: &Point) -> bool {
        let reached = |point: &Point| self.subjects.get(point).copied().unwrap_or_default();
        let wildcard = || subject.parent()?.wildcard();
        let Reached { plainly, negated } = reached(subject);
        plainly && !negated && !wildcard().is_some_and(|wildcard| reached(&wildcard).negated)
    }

    /// How many steps it took.
    pub(crate) fn cost(&self) -> usize {
        self.terms.len() + self.subjects.len()
    }

    fn walk(
        view: &'a View<'s>,
        starts: impl IntoIterator<Item = Term>,
        only_negated: bool,
    ) -> Self {
        let mut walk = Self {
            view,
            only_negated,
            terms: HashSet::default(),
            pending: Vec::new(),
            groups: HashSet::default(),
            subjects: HashMap::default(),
        };
        (starts.into_iter()).for_each(|start| walk.go_to(start, Way::Plain));
        while let Some((term, way)) = walk.pending.pop() {
            walk.expand(term, way);
        }
        walk
    }

    fn go_to(&mut self, term: Term, way: Way) {
        let schema = self.view.schema;
        let is_barren = self.skips(way)
            && schema.definition(term.1).is_some()
            && !schema.readers().excludes(term.1);
        if !is_barren && self.terms.insert((term, way)) {
            self.pending.push((term, way));
        }
    }

    fn expand(&mut self, (object, id): Term, way: Way) {
        let (view, unsure) = (self.view, way.unsure());
        match view.schema.expr(id) {
            Expr::Direct(relation, forms) => {
                for form in forms {
                    if form.next.is_some() {
                        self.follow(object, *relation, form, way);
                    } else if !self.skips(way) {
                        self.take_subjects(object, *relation, form, way);
                    }
                }
            }
            Expr::From {
                tupleset,
                forms,
                all,
            } => {
                let way = if *all { unsure } else { way };
                (forms.iter()).for_each(|form| self.follow(object, *tupleset, form, way));
            }
            Expr::Members | Expr::Itself if self.skips(way) => {}
            Expr::Members => self.take_members(view.name(object), unsure),
            Expr::Itself => self.take(view.name(object), way),
            Expr::Relation(other) => self.go_to((object, *other), way),
            Expr::Any(parts) => parts
                .iter()
                .for_each(|&part| self.go_to((object, part), way)),
            Expr::All(parts) => {
                let is_exclusion = matches!(view.schema.expr(parts[1]), Expr::Not(_));
                let way = if is_exclusion { way } else { unsure };
                (parts.iter()).for_each(|&part| self.go_to((object, part), way));
            }
            Expr::Not(part) => self.go_to((object, *part), Way::Negated),
        }
    }

    fn follow(&mut self, object: NodeId, relation: RelationId, form: &Form, way: Way) {
        let edges = Edge::like(relation, form.userset, form.place);
        let wildcard = self.view.wildcard(form.place);
        self.view.follow(object, edges, form, |edge, guard| {
            let next = form.next.filter(|_| Some(edge.node) != wildcard);
            if let Some((next, way)) = next.zip(way.past(guard)) {
                self.go_to((edge.node, next), way);
            }
        });
    }

    fn take_subjects(&mut self, object: NodeId, relation: RelationId, form: &Form, way: Way) {
        let view = self.view;
        let mut edges = Edge::like(relation, form.userset, form.place);
        let wildcard = view.wildcard(form.place);
        if form.is_wildcard {
            let Some(wildcard) = wildcard else { return };
            let edge = edges.start().towards(wildcard, form.place);
            edges = edge..=edge;
        }
        view.follow(object, edges, form, |edge, guard| {
            let is_of_form = form.is_wildcard == (Some(edge.node) == wildcard);
            if let Some(way) = way.past(guard).filter(|_| is_of_form) {
                self.take(view.name(edge.node), way);
            }
        });
    }

    fn take_members(&mut self, group: &Point, way: Way) {
        let state = self.view.state;
        let mut pending = vec![group];
        while let Some(group) = pending.pop() {
            if state.is_group(group) && self.groups.insert((group.clone(), way)) {
                for member in state.members_of(group) {
                    self.take(member, way);
                    pending.push(member);
                }
            }
        }
    }

    fn take(&mut self, subject: &Point, way: Way) {
        let reached = self.subjects.entry(subject.clone()).or_default();
        reached.plainly |= way == Way::Plain;
        reached.negated |= way == Way::Negated;
    }

    fn skips(&self, way: Way) -> bool {
        self.only_negated && way != Way::Negated
    }
}

impl Way {
    fn unsure(self) -> Self {
        match self {
            Self::Plain | Self::Unsure => Self::Unsure,
            Self::Negated => Self::Negated,
        }
    }

    /// Nothing if the relationship's condition is false.
    fn past(self, guard: Truth) -> Option<Self> {
        match guard {
            Truth::True => Some(self),
            Truth::Undecided => Some(self.unsure()),
            Truth::False => None,
        }
    }
}
