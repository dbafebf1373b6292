//! The numbers that stand for places and for relations.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;

use super::edge::{NodeId, PlaceId, RelationId};
use crate::{Action, Point};

/// There are few, so a number is never given up.
#[derive(Default, Clone)]
pub(crate) struct Symbols {
    places: Vec<Place>,
    place_ids: BTreeMap<Point, PlaceId>,
    relations: Vec<Action>,
    relation_ids: HashMap<Action, RelationId>,
}

#[derive(Clone)]
pub(crate) struct Place {
    pub(crate) name: Point,
    pub(crate) nodes: BTreeSet<NodeId>,
    /// Which of them stands for every subject here.
    pub(crate) wildcard: Option<NodeId>,
    /// How many schemas have a type here.
    pub(crate) schemas: usize,
}

impl Symbols {
    pub(crate) fn add_place(&mut self, name: Point) -> PlaceId {
        *self.place_ids.entry(name).or_insert_with_key(|name| {
            self.places.push(Place {
                name: name.clone(),
                nodes: BTreeSet::new(),
                wildcard: None,
                schemas: 0,
            });
            PlaceId(self.places.len() as u32 - 1)
        })
    }

    pub(crate) fn add_relation(&mut self, name: &Action) -> RelationId {
        *self.relation_ids.entry(name.clone()).or_insert_with(|| {
            self.relations.push(name.clone());
            RelationId(self.relations.len() as u32)
        })
    }

    /// The place that the point is in.
    #[inline]
    pub(crate) fn place_of(&self, point: &Point) -> Option<PlaceId> {
        self.place_ids.get(point.parent_key()?).copied()
    }

    #[inline]
    pub(crate) fn relation_id(&self, name: &Action) -> Option<RelationId> {
        self.relation_ids.get(name).copied()
    }

    /// As `relation_id`, for a subject that may be no userset.
    #[inline]
    pub(crate) fn userset_id(&self, name: Option<&Action>) -> Option<RelationId> {
        name.map_or(Some(RelationId::NONE), |name| self.relation_id(name))
    }

    #[inline]
    pub(crate) fn place(&self, id: PlaceId) -> &Place {
        &self.places[id.0 as usize]
    }

    pub(crate) fn place_mut(&mut self, id: PlaceId) -> &mut Place {
        &mut self.places[id.0 as usize]
    }

    /// The places at or under `root`; with no root, all of them.
    pub(crate) fn places_within(&self, root: Option<Point>) -> impl Iterator<Item = &Place> {
        let start = root.clone().unwrap_or(Point::LOWEST);
        (self.place_ids.range(start..))
            .take_while(move |(name, _)| root.as_ref().is_none_or(|root| name.is_within(root)))
            .map(|(_, &id)| self.place(id))
    }

    pub(crate) fn relation(&self, id: RelationId) -> Option<&Action> {
        self.relations.get((id.0 as usize).checked_sub(1)?)
    }
}
