//! A shortcut for nested teams. A subject is in few of them, and one of them may have thousands
//! inside it. So the subject's are found once, upwards, and no team is searched downwards.

use smallvec::SmallVec;

use super::view::View;
use crate::rules::state::{Edge, ExprId, NodeId, PlaceId, Read};

/// The team-like relations that a subject has.
pub(super) type Memberships = SmallVec<[(NodeId, ExprId); 8]>;

/// With more than this many, searching downwards may well be quicker.
const MAX_MEMBERSHIPS: usize = 64;

/// Nothing if they are many, or if a relationship on the way has a window or a condition.
#[inline]
pub(super) fn memberships(
    view: &View<'_>,
    (subject, place): (NodeId, PlaceId),
    wildcard: Option<NodeId>,
) -> Option<Memberships> {
    let mut found = Memberships::new();
    if Some(subject) != wildcard {
        add_readers(view, subject, Read::Subject(place), &mut found)?;
    }
    if let Some(wildcard) = wildcard {
        add_readers(view, wildcard, Read::Wildcard(place), &mut found)?;
    }
    let mut next = 0;
    while let Some(&(team, relation)) = found.get(next) {
        add_readers(view, team, Read::Relation(relation), &mut found)?;
        next += 1;
    }
    Some(found)
}

#[inline]
fn add_readers(view: &View<'_>, node: NodeId, read: Read, found: &mut Memberships) -> Option<()> {
    let (graph, readers) = (&view.state.graph, view.schema.readers());
    let mut is_simple = true;
    for reader in readers.get(read).iter().filter(|_| node < graph.end()) {
        let Some((relation, userset)) =
            reader.via.filter(|_| readers.is_team_like(reader.relation))
        else {
            continue;
        };
        let edges = Edge::like(
            relation,
            userset,
            view.schema.definition(reader.relation)?.place,
        );
        graph.visit_incoming(node, edges, |edge, &has_terms| {
            is_simple &= !has_terms && found.len() < MAX_MEMBERSHIPS;
            if is_simple && !found.contains(&(edge.node, reader.relation)) {
                found.push((edge.node, reader.relation));
            }
        });
    }
    is_simple.then_some(())
}
