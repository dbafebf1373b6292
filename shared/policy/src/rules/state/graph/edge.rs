//! A relationship as the graph holds it: in numbers, once at each of its ends.

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use crate::{BoundCondition, Position, Window};

/// An object or a subject. These numbers depend on the order in which facts were loaded, so no
/// result may depend on their order.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct NodeId(pub(crate) u32);

/// The parent of some nodes, such as `acme:doc`. A schema gives each of its types one.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct PlaceId(pub(super) u32);

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct RelationId(pub(super) u32);

/// Those of one relation sort together, with the usersets last.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Edge {
    pub(crate) relation: RelationId,
    /// The subject's relation, if it is a userset.
    pub(crate) userset: RelationId,
    /// That of the node, so that the schema can be applied with no look at it.
    pub(crate) place: PlaceId,
    /// The node at the other end.
    pub(crate) node: NodeId,
}

/// What the object's end keeps besides.
#[derive(Clone)]
pub(crate) struct Record {
    pub(crate) position: Position,
    /// Behind a pointer, since most relationships have neither.
    terms: Option<Box<(Window, Option<BoundCondition>)>>,
}

impl RelationId {
    /// In place of a userset's relation, where the subject is no userset.
    pub(crate) const NONE: Self = Self(0);
}

impl Edge {
    pub(crate) const ALL: RangeInclusive<Self> = Self::filled(0)..=Self::filled(u32::MAX);

    /// Every edge of one relation.
    #[inline]
    pub(crate) fn of(relation: RelationId) -> RangeInclusive<Self> {
        let [first, last] = [0, u32::MAX].map(|number| Self {
            relation,
            ..Self::filled(number)
        });
        first..=last
    }

    /// Every edge that differs from this one only in its node.
    #[inline]
    pub(crate) fn like(
        relation: RelationId,
        userset: RelationId,
        place: PlaceId,
    ) -> RangeInclusive<Self> {
        let [first, last] = [0, u32::MAX].map(|number| Self {
            relation,
            userset,
            place,
            node: NodeId(number),
        });
        first..=last
    }

    /// The same relationship, as it is kept at the other end.
    #[inline]
    pub(crate) fn towards(self, node: NodeId, place: PlaceId) -> Self {
        Self {
            place,
            node,
            ..self
        }
    }

    /// One number compares with no branch.
    #[inline]
    fn packed(self) -> u128 {
        let numbers = [self.relation.0, self.userset.0, self.place.0, self.node.0];
        (numbers.into_iter()).fold(0, |packed, number| packed << 32 | u128::from(number))
    }

    const fn filled(number: u32) -> Self {
        Self {
            relation: RelationId(number),
            userset: RelationId(number),
            place: PlaceId(number),
            node: NodeId(number),
        }
    }
}

impl Ord for Edge {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.packed().cmp(&other.packed())
    }
}

impl PartialOrd for Edge {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Record {
    pub(crate) fn new(
        position: Position,
        window: Window,
        condition: Option<BoundCondition>,
    ) -> Self {
        let has_terms = window != Window::default() || condition.is_some();
        let terms = has_terms.then(|| Box::new((window, condition)));
        Self { position, terms }
    }

    pub(super) fn has_terms(&self) -> bool {
        self.terms.is_some()
    }

    #[inline]
    pub(crate) fn window(&self) -> Window {
        (self.terms.as_ref()).map_or_else(Window::default, |terms| terms.0)
    }

    #[inline]
    pub(crate) fn condition(&self) -> Option<&BoundCondition> {
        self.terms.as_ref()?.1.as_ref()
    }
}
