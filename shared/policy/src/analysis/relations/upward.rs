//! From a subject, or from a change, up to every relation of every object that it may bear on.

use std::collections::BTreeMap;

use foldhash::HashSet;

use crate::rules::decision::relations::{Gates, Term, View};
use crate::rules::state::{Edge, NodeId, Read, Reader};
use crate::{Point, State, Time};

/// These terms, and all that read them at any depth by readers that pass `follows`. Windows and
/// conditions are not looked at.
pub(crate) fn above(
    view: &View<'_>,
    starts: Vec<Term>,
    follows: impl Fn(&Reader) -> bool,
) -> HashSet<Term> {
    let (mut found, mut pending) = (HashSet::default(), starts);
    while let Some(term @ (node, relation)) = pending.pop() {
        if found.insert(term) {
            add_readers(view, node, Read::Relation(relation), &follows, &mut pending);
        }
    }
    found
}

/// The terms that read the subject itself, its groups or, if asked for, its wildcard.
pub(crate) fn first_steps(
    gates: &Gates<'_>,
    with_wildcard: bool,
    follows: impl Fn(&Reader) -> bool,
) -> Vec<Term> {
    let (view, mut terms) = (&gates.view, Vec::new());
    let mut reads = Vec::new();
    match (gates.subject, gates.userset) {
        (Some((node, place)), Some(userset)) => {
            terms.extend(view.schema.find(place, userset).map(|own| (node, own)));
        }
        (Some((node, place)), None) => {
            reads.extend([(node, Read::Subject(place)), (node, Read::Itself(place))]);
            let wildcard = (gates.wildcard).filter(|&wildcard| with_wildcard || wildcard == node);
            reads.extend(wildcard.map(|wildcard| (wildcard, Read::Wildcard(place))));
        }
        (None, _) => {}
    }
    let groups = gates.groups.keys();
    reads.extend(groups.map(|&group| (group, Read::Members(view.place(group)))));
    for (node, read) in reads {
        add_readers(view, node, read, &follows, &mut terms);
    }
    terms
}

/// One object of each tenant that may give the subject a relation, in the order of their prefixes.
pub(crate) fn tenants_of<'s>(state: &'s State, subject: &'s Point, time: Time) -> Vec<&'s Point> {
    let graph = &state.graph;
    let place = graph.symbols.place_of(subject);
    let wildcard = place.and_then(|place| graph.symbols.place(place).wildcard);
    let mut objects = Vec::from_iter(state.holders(subject, time).iter().map(|one| one.name));
    let nodes =
        Vec::from_iter((objects.iter().filter_map(|name| graph.find(name))).chain(wildcard));
    let mut places = HashSet::default();
    let edges =
        (nodes.into_iter()).flat_map(|node| graph.incoming(node, Edge::ALL).map(|(edge, _)| edge));
    objects
        .extend((edges.filter(|edge| places.insert(edge.place))).map(|edge| graph.name(edge.node)));
    objects.retain(|object| !state.schemas_over(object).is_empty());
    let by_prefix = BTreeMap::from_iter(objects.into_iter().map(|one| (one.tenant(), one)));
    by_prefix.into_values().collect()
}

fn add_readers(
    view: &View<'_>,
    node: NodeId,
    read: Read,
    follows: &impl Fn(&Reader) -> bool,
    terms: &mut Vec<Term>,
) {
    for reader in view
        .schema
        .readers()
        .get(read)
        .iter()
        .filter(|one| follows(one))
    {
        let place = view.schema.definitions[reader.relation as usize].place;
        match reader.via {
            None => terms.push((node, reader.relation)),
            Some((relation, userset)) => {
                let objects = view.objects(node, Edge::like(relation, userset, place));
                terms.extend(objects.map(|object| (object, reader.relation)));
            }
        }
    }
}
