//! One tenant's relationships as one question sees them: under one schema, at one time, and with
//! those that the question brings.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use foldhash::HashMap;
use serde_json::Value;

use super::circuit::Truth;
use crate::rules::state::{Compiled, Edge, ExprId, Form, NodeId, PlaceId, Record};
use crate::{
    Action, BoundCondition, ConditionDefinition, Context, Parameter, Point, Position, Relationship,
    State, SubjectRef, Time, Window,
};

pub(crate) struct View<'s> {
    pub(crate) state: &'s State,
    pub(crate) schema: &'s Compiled,
    pub(crate) time: Time,
    pub(crate) inputs: Inputs<'s>,
    /// The names that the question uses and the graph lacks. They are numbered after its nodes.
    extra_nodes: Vec<(Point, PlaceId)>,
    extra_ids: HashMap<Point, NodeId>,
    /// The question's own relationships, by their objects. Each hides a standing one like it.
    brought: Vec<(NodeId, Edge, Record)>,
}

/// What conditions are evaluated with.
#[derive(Clone, Copy)]
pub(crate) enum Inputs<'s> {
    /// Nothing, so that each is undecided. Authority is judged so, and replay then needs no CEL.
    None,
    /// Only the values that relationships store, as for a list.
    Stored,
    Context(&'s Context),
}

impl<'s> Inputs<'s> {
    pub(crate) fn context(self) -> Option<&'s Context> {
        match self {
            Self::Context(context) => Some(context),
            Self::None | Self::Stored => None,
        }
    }
}

impl<'s> View<'s> {
    /// The view of the tenant that `object` is in, if that has a schema.
    #[inline]
    pub(crate) fn over(
        state: &'s State,
        object: &Point,
        inputs: Inputs<'s>,
        time: Time,
    ) -> Option<Self> {
        let given = inputs.context().map(Context::given);
        let mut view = Self {
            schema: state.schema_over(object, given.and_then(|given| given.schema))?,
            state,
            time,
            inputs,
            extra_nodes: Vec::new(),
            extra_ids: HashMap::default(),
            brought: Vec::new(),
        };
        for brought in given.iter().flat_map(|given| &given.relationships) {
            // It may be a ban, so a question with a bad one is allowed nothing.
            view.bring(&state.resolve_relationship(brought).ok()?)?;
        }
        Some(view)
    }

    /// The object's node and the relation's expression, if the object's type has that relation.
    #[inline]
    pub(crate) fn goal(&mut self, object: &Point, relation: &Action) -> Option<(NodeId, ExprId)> {
        let relation = self.state.graph.symbols.relation_id(relation)?;
        let node = self.node(object)?;
        Some((node, self.schema.find(self.place(node), relation)?))
    }

    /// Nothing unless the point is named by a relationship, or is of one of the schema's types.
    #[inline]
    pub(crate) fn node(&mut self, name: &Point) -> Option<NodeId> {
        let graph = &self.state.graph;
        if let Some(id) = (graph.find(name)).or_else(|| self.extra_ids.get(name).copied()) {
            return Some(id);
        }
        let place = graph.symbols.place_of(name);
        let place = place.filter(|place| self.schema.types.contains_key(place))?;
        let id = NodeId(graph.end().0 + self.extra_nodes.len() as u32);
        self.extra_nodes.push((name.clone(), place));
        self.extra_ids.insert(name.clone(), id);
        Some(id)
    }

    #[inline]
    pub(crate) fn name(&self, id: NodeId) -> &Point {
        (self.extra(id)).map_or_else(|| self.state.graph.name(id), |(name, _)| name)
    }

    #[inline]
    pub(crate) fn place(&self, id: NodeId) -> PlaceId {
        (self.extra(id)).map_or_else(|| self.state.graph.place(id), |(_, place)| *place)
    }

    /// The node that stands for every subject in the place, if a relationship names it.
    #[inline]
    pub(crate) fn wildcard(&self, place: PlaceId) -> Option<NodeId> {
        let is_it = |edge: &&Edge| edge.place == place && self.name(edge.node).is_wildcard();
        let brought = || self.brought.iter().map(|(_, edge, _)| edge).find(is_it);
        (self.state.graph.symbols.place(place).wildcard).or_else(|| Some(brought()?.node))
    }

    /// Shows `visit` each of these edges that is of the form and is open, with its condition's value.
    #[inline]
    pub(crate) fn follow(
        &self,
        object: NodeId,
        edges: RangeInclusive<Edge>,
        form: &Form,
        mut visit: impl FnMut(Edge, Truth),
    ) {
        let mut take = |edge: Edge, record: &Record| {
            if record.window().is_open_at(self.time)
                && let Some(guard) = self.guard(form, record.condition())
            {
                visit(edge, guard);
            }
        };
        for (_, edge, record) in self.brought.iter().filter(|(own, ..)| *own == object) {
            if edges.contains(edge) {
                take(*edge, record);
            }
        }
        if self.extra(object).is_none() {
            self.state
                .graph
                .visit_outgoing(object, edges, |edge, record| {
                    if self.brought_record(object, edge).is_none() {
                        take(edge, record);
                    }
                });
        }
    }

    /// The objects of these edges of a subject's, whether or not the relationships count.
    pub(crate) fn objects(
        &self,
        subject: NodeId,
        edges: RangeInclusive<Edge>,
    ) -> impl Iterator<Item = NodeId> {
        let standing = self.extra(subject).is_none();
        let standing = standing.then(|| self.state.graph.incoming(subject, edges.clone()));
        let brought = self.brought.iter().filter(move |(object, edge, _)| {
            edge.node == subject && edges.contains(&edge.towards(*object, self.place(*object)))
        });
        (standing.into_iter().flatten().map(|(edge, _)| edge.node))
            .chain(brought.map(|(object, ..)| *object))
    }

    #[inline]
    pub(super) fn brings_any(&self) -> bool {
        !self.brought.is_empty()
    }

    pub(crate) fn record(&self, object: NodeId, edge: Edge) -> Option<&Record> {
        (self.brought_record(object, edge)).or_else(|| self.state.graph.record(object, edge))
    }

    pub(crate) fn relationship(&self, object: NodeId, edge: Edge) -> Option<Relationship> {
        let symbols = &self.state.graph.symbols;
        let userset = symbols.relation(edge.userset).cloned();
        Some(Relationship {
            subject: SubjectRef::from_parts(self.name(edge.node).clone(), userset),
            relation: symbols.relation(edge.relation)?.clone(),
            object: self.name(object).clone(),
            condition: self.record(object, edge)?.condition().cloned(),
        })
    }

    /// The parameters that neither the relationship nor the question has a value for.
    pub(crate) fn missing(&self, bound: &BoundCondition) -> impl Iterator<Item = &'s str> {
        let mut declared = self.schema.installed.schema.conditions.iter();
        let declared = declared.find(|condition| condition.name == bound.name);
        (declared.into_iter().flat_map(|one| &one.parameters))
            .filter(|parameter| self.value(bound, parameter).is_none())
            .map(|parameter| parameter.name.as_str())
    }

    /// Nothing if the form does not allow this condition, or does not allow having none.
    #[inline]
    fn guard(&self, form: &Form, bound: Option<&BoundCondition>) -> Option<Truth> {
        let Some(bound) = bound else {
            return form.conditions.contains(&None).then_some(Truth::True);
        };
        let conditions = &self.schema.installed.schema.conditions;
        let mut allowed = form.conditions.iter().flatten().map(|&at| &conditions[at]);
        let declared = allowed.find(|condition| condition.name == bound.name)?;
        Some((self.evaluate(declared, bound)).map_or(Truth::Undecided, Truth::from))
    }

    fn evaluate(&self, declared: &ConditionDefinition, bound: &BoundCondition) -> Option<bool> {
        if matches!(self.inputs, Inputs::None) {
            return None;
        }
        let values = declared.parameters.iter().map(|one| self.value(bound, one));
        let values: Vec<_> = values.collect::<Option<_>>()?;
        let variables = (declared.parameters.iter().zip(&values))
            .map(|(parameter, value)| (parameter.name.as_str(), &parameter.of_type, &**value));
        declared.expression.evaluate(variables).ok()
    }

    fn value<'a>(&'a self, bound: &'a BoundCondition, of: &Parameter) -> Option<Cow<'a, Value>> {
        let stored = bound.values.claims().get(of.name.as_str());
        (stored.map(Cow::Borrowed)).or_else(|| self.inputs.context()?.value(of.name.as_str()))
    }

    fn bring(&mut self, brought: &Relationship) -> Option<()> {
        self.state.check_relationship(self.schema, brought).ok()?;
        let symbols = &self.state.graph.symbols;
        let subject = self.node(&brought.subject.point())?;
        let edge = Edge {
            relation: symbols.relation_id(&brought.relation)?,
            userset: symbols.userset_id(brought.subject.relation())?,
            place: self.place(subject),
            node: subject,
        };
        let object = self.node(&brought.object)?;
        let condition = brought.condition.clone();
        let record = Record::new(Position::default(), Window::default(), condition);
        (self.brought).retain(|(own, other, _)| (*own, *other) != (object, edge));
        self.brought.push((object, edge, record));
        Some(())
    }

    #[inline]
    fn brought_record(&self, object: NodeId, edge: Edge) -> Option<&Record> {
        let mut brought = self.brought.iter();
        let found = brought.find(|(own, other, _)| (*own, *other) == (object, edge));
        found.map(|(.., record)| record)
    }

    #[inline]
    fn extra(&self, id: NodeId) -> Option<&(Point, PlaceId)> {
        (self.extra_nodes).get(id.0.checked_sub(self.state.graph.end().0)? as usize)
    }
}
