//! The standing relationships, as a graph that can be walked from either end.

mod edge;
mod sorted_map;
mod symbols;

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::sync::Arc;

use hashbrown::HashTable;

pub(crate) use self::edge::{Edge, NodeId, PlaceId, Record, RelationId};
use self::sorted_map::SortedMap;
pub(crate) use self::symbols::Symbols;
use super::keys::hash_of;
use crate::{Action, Fact, Point, Position, Relationship, SubjectRef, Window};

#[derive(Default, Clone)]
pub(crate) struct Graph {
    pub(crate) symbols: Symbols,
    /// In chunks, so that growing neither copies them nor leaves half of the room unused.
    nodes: Vec<Vec<Node>>,
    unused: Vec<NodeId>,
    by_name: HashTable<NodeId>,
    /// The relationships that have a window, by their objects.
    timed: BTreeSet<(NodeId, Edge)>,
}

const CHUNK: usize = 1024;

/// A point that some relationship names.
#[derive(Clone)]
struct Node {
    name: Point,
    place: PlaceId,
    /// The relationships of which it is the object.
    outgoing: SortedMap<Edge, Record>,
    /// Those of which it is the subject, alone or in a userset, each with whether it has terms.
    incoming: SortedMap<Edge, bool>,
}

impl Graph {
    pub(super) fn insert(&mut self, new: &Relationship, window: Window, position: Position) {
        let object = self.add_node(new.object.clone());
        let subject = self.add_node(new.subject.point());
        let userset = new.subject.relation();
        let edge = Edge {
            relation: self.symbols.add_relation(&new.relation),
            userset: userset.map_or(RelationId::NONE, |name| self.symbols.add_relation(name)),
            place: self.place(subject),
            node: subject,
        };
        let back = edge.towards(object, self.place(object));
        let record = Record::new(position, window, new.condition.clone());
        self.node_mut(subject)
            .incoming
            .insert(back, record.has_terms());
        self.node_mut(object).outgoing.insert(edge, record);
        if window != Window::default() {
            self.timed.insert((object, edge));
        }
    }

    pub(super) fn remove(&mut self, old: &Relationship) {
        let Some((object, edge)) = self.locate(old) else {
            return;
        };
        let back = edge.towards(object, self.place(object));
        self.node_mut(object).outgoing.remove(edge);
        self.node_mut(edge.node).incoming.remove(back);
        self.timed.remove(&(object, edge));
        self.drop_if_unnamed(object);
        if edge.node != object {
            self.drop_if_unnamed(edge.node);
        }
    }

    /// The standing relationship that has the same subject, relation and object.
    pub(crate) fn get(&self, like: &Relationship) -> Option<Fact> {
        let (object, edge) = self.locate(like)?;
        self.fact(object, edge)
    }

    #[inline]
    pub(crate) fn find(&self, name: &Point) -> Option<NodeId> {
        let is_it = |&id: &NodeId| self.name(id) == name;
        self.by_name.find(hash_of(name.key()), is_it).copied()
    }

    /// No node has this number, or any higher one.
    #[inline]
    pub(crate) fn end(&self) -> NodeId {
        NodeId((self.by_name.len() + self.unused.len()) as u32)
    }

    #[inline]
    pub(crate) fn name(&self, id: NodeId) -> &Point {
        &self.node(id).name
    }

    #[inline]
    pub(crate) fn place(&self, id: NodeId) -> PlaceId {
        self.node(id).place
    }

    #[inline]
    pub(crate) fn record(&self, object: NodeId, edge: Edge) -> Option<&Record> {
        self.node(object).outgoing.get(edge)
    }

    fn outgoing(
        &self,
        object: NodeId,
        edges: RangeInclusive<Edge>,
    ) -> impl Iterator<Item = (Edge, &Record)> {
        self.node(object).outgoing.range(edges)
    }

    /// As `outgoing`, but quicker.
    #[inline]
    pub(crate) fn visit_outgoing(
        &self,
        object: NodeId,
        edges: RangeInclusive<Edge>,
        visit: impl FnMut(Edge, &Record),
    ) {
        self.node(object).outgoing.visit(edges, visit);
    }

    /// As `incoming`, but quicker.
    #[inline]
    pub(crate) fn visit_incoming(
        &self,
        subject: NodeId,
        edges: RangeInclusive<Edge>,
        visit: impl FnMut(Edge, &bool),
    ) {
        self.node(subject).incoming.visit(edges, visit);
    }

    /// Each edge leads to the object, and comes with whether it has a window or a condition.
    #[inline]
    pub(crate) fn incoming(
        &self,
        subject: NodeId,
        edges: RangeInclusive<Edge>,
    ) -> impl Iterator<Item = (Edge, bool)> {
        self.node(subject)
            .incoming
            .range(edges)
            .map(|(edge, &has_terms)| (edge, has_terms))
    }

    /// The nodes at or under `root`; with no root, all of them. They come in no set order.
    pub(crate) fn within(&self, root: Option<Point>) -> impl Iterator<Item = NodeId> {
        let itself = root.as_ref().and_then(|root| self.find(root));
        let under = self.symbols.places_within(root);
        (itself.into_iter()).chain(under.flat_map(|place| place.nodes.iter().copied()))
    }

    /// As `within`, by name.
    pub(crate) fn names_within(&self, root: Option<Point>) -> impl Iterator<Item = &Point> {
        self.within(root).map(|id| self.name(id))
    }

    /// The relationships of which the node is the object, in no set order.
    pub(crate) fn facts_on(&self, object: NodeId) -> impl Iterator<Item = Fact> {
        (self.outgoing(object, Edge::ALL)).filter_map(move |(edge, _)| self.fact(object, edge))
    }

    /// Those of which it is the subject, alone or in a userset.
    pub(crate) fn facts_of(&self, subject: NodeId) -> impl Iterator<Item = Fact> {
        self.incoming(subject, Edge::ALL)
            .filter_map(move |(back, _)| {
                self.fact(back.node, back.towards(subject, self.place(subject)))
            })
    }

    /// In no set order.
    pub(crate) fn timed_facts(&self) -> impl Iterator<Item = Fact> {
        (self.timed.iter()).filter_map(|&(object, edge)| self.fact(object, edge))
    }

    pub(crate) fn has_relation(&self, object: &Point, relation: &Action) -> bool {
        let ids = self.find(object).zip(self.symbols.relation_id(relation));
        ids.is_some_and(|(object, relation)| {
            self.outgoing(object, Edge::of(relation)).next().is_some()
        })
    }

    fn fact(&self, object: NodeId, edge: Edge) -> Option<Fact> {
        let record = self.record(object, edge)?;
        let userset = self.symbols.relation(edge.userset).cloned();
        let relationship = Relationship {
            subject: SubjectRef::from_parts(self.name(edge.node).clone(), userset),
            relation: self.symbols.relation(edge.relation)?.clone(),
            object: self.name(object).clone(),
            condition: record.condition().cloned(),
        };
        Some(Fact::Relationship {
            relationship: Arc::new(relationship),
            window: record.window(),
            position: record.position,
        })
    }

    fn locate(&self, relationship: &Relationship) -> Option<(NodeId, Edge)> {
        let subject = self.find(&relationship.subject.point())?;
        let edge = Edge {
            relation: self.symbols.relation_id(&relationship.relation)?,
            userset: self.symbols.userset_id(relationship.subject.relation())?,
            place: self.place(subject),
            node: subject,
        };
        Some((self.find(&relationship.object)?, edge))
    }

    fn add_node(&mut self, name: Point) -> NodeId {
        if let Some(id) = self.find(&name) {
            return id;
        }
        let id = self.unused.last().copied().unwrap_or(self.end());
        let place = (self.symbols).add_place(name.parent().unwrap_or(Point::LOWEST));
        let there = self.symbols.place_mut(place);
        there.nodes.insert(id);
        if name.is_wildcard() {
            there.wildcard = Some(id);
        }
        let hash = hash_of(name.key());
        let node = Node {
            name,
            place,
            outgoing: SortedMap::default(),
            incoming: SortedMap::default(),
        };
        match (self.unused.pop(), self.nodes.last_mut()) {
            (Some(_), _) => *self.node_mut(id) = node,
            (None, Some(chunk)) if chunk.len() < CHUNK => chunk.push(node),
            (None, _) => self.nodes.push(vec![node]),
        }
        let rehash = |&id: &NodeId| hash_of(node_in(&self.nodes, id).name.key());
        self.by_name.insert_unique(hash, id, rehash);
        id
    }

    /// Memory follows the live state, and a name that no relationship has is not listed.
    fn drop_if_unnamed(&mut self, id: NodeId) {
        let node = self.node_mut(id);
        if !node.outgoing.is_empty() || !node.incoming.is_empty() {
            return;
        }
        (node.outgoing, node.incoming) = Default::default();
        let (name, place) = (std::mem::replace(&mut node.name, Point::LOWEST), node.place);
        if let Ok(entry) = (self.by_name).find_entry(hash_of(name.key()), |&other| other == id) {
            entry.remove();
        }
        let there = self.symbols.place_mut(place);
        there.nodes.remove(&id);
        there.wildcard = there.wildcard.filter(|&wildcard| wildcard != id);
        self.unused.push(id);
    }

    #[inline]
    fn node(&self, id: NodeId) -> &Node {
        node_in(&self.nodes, id)
    }

    fn node_mut(&mut self, NodeId(index): NodeId) -> &mut Node {
        &mut self.nodes[index as usize / CHUNK][index as usize % CHUNK]
    }
}

#[inline]
fn node_in(nodes: &[Vec<Node>], NodeId(index): NodeId) -> &Node {
    &nodes[index as usize / CHUNK][index as usize % CHUNK]
}
