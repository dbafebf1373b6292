//! The schemas and relationships that can bear on a question. It follows names, and not relations,
//! so it needs to know little of any schema.

use std::collections::BTreeSet;
use std::rc::Rc;

use crate::analysis::fact_keys::{Table, USERSETS};
use crate::analysis::slice::{Slice, Tuplesets, Want};
use crate::{Fact, Point, Relationship, Rewrite};

pub(super) fn load(slice: &mut Slice<'_>, want: Want<'_>) {
    match want {
        Want::Resource(object) => slice.objects.push(object.clone()),
        Want::Subtree(root) => {
            for prefix in Table::Schemas
                .near(root)
                .into_iter()
                .chain([Table::Schemas.at("")])
            {
                slice.scan_once(prefix);
            }
            let registered = slice.registered_within(root);
            let mut objects = BTreeSet::from_iter(registered.iter().map(|(name, _)| name.clone()));
            for table in [Table::RelationshipsOn, Table::RelationshipsOf] {
                for prefix in table.within(root) {
                    for found in relationships(slice.scan(&prefix)) {
                        objects.extend([found.subject.point(), found.object]);
                    }
                }
            }
            objects.retain(|name| root.is_none_or(|root| name.is_within(root)));
            slice.objects.extend(objects);
        }
        Want::SubjectsUnder(root) => {
            for prefix in Table::RelationshipsOf.within(root) {
                let found = relationships(slice.scan(&prefix));
                slice.pending.extend(found.map(|one| one.subject.point()));
            }
        }
        Want::Recipients => load_all_below(slice),
        Want::OffersTo(holder) => {
            load_structure_below(slice);
            let names = [holder.clone()].into_iter().chain(wildcard_of(holder));
            for name in Vec::from_iter(
                names.filter(|name| slice.has_any(&Table::RelationshipsOf.at(name.key()))),
            ) {
                for object in slice.objects_below.clone() {
                    slice.scan(&Table::RelationshipsOf.at_pair(name.key(), object.key()));
                }
            }
        }
        Want::HoldingsOf(holder) => {
            let starts = [holder.clone()].into_iter().chain(wildcard_of(holder));
            let starts = starts.chain(std::mem::take(&mut slice.objects)).collect();
            load_all_above(slice, starts, holder.is_wildcard());
        }
        Want::Permission(_) | Want::PermissionsUnder(_) => {}
    }
}

/// Every relationship under the objects, with each subject's registration, groups and exceptions.
fn load_all_below(slice: &mut Slice<'_>) {
    while let Some((object, tuplesets)) = next_object(slice) {
        slice.pending.push(object.clone());
        for found in relationships(slice.scan(&Table::RelationshipsOn.at(object.key()))) {
            let subject = found.subject.point();
            if subject.is_wildcard() {
                slice.load_subtree(subject.parent().as_ref());
            }
            if leads_on(&found, &tuplesets) {
                slice.objects.push(subject.clone());
            }
            slice.pending.push(subject);
        }
    }
}

/// Only the relationships that lead to other objects. A team's members may be many.
fn load_structure_below(slice: &mut Slice<'_>) {
    while let Some((object, tuplesets)) = next_object(slice) {
        let relations = tuplesets.any.iter().map(|name| name.as_str());
        for relation in relations.chain([USERSETS]) {
            let key = Table::RelationshipsOn.at_pair(object.key(), relation);
            let found = relationships(slice.scan(&key)).map(|one| one.subject.point());
            slice.objects.extend(found);
        }
    }
}

/// All that a subject has comes by relationships that lead up from it. Only an `.all()` looks
/// sideways, and a wildcard's exceptions lie below.
fn load_all_above(slice: &mut Slice<'_>, mut pending: Vec<Point>, is_wildcard: bool) {
    while let Some(name) = pending.pop() {
        if !slice.objects_above.insert(name.clone()) {
            continue;
        }
        let tuplesets = tuplesets_over(slice, &name);
        for relation in tuplesets.iter().flat_map(|tuplesets| &tuplesets.all) {
            for relation in [relation.as_str(), USERSETS] {
                slice.scan(&Table::RelationshipsOn.at_pair(name.key(), relation));
            }
        }
        if tuplesets.is_some() {
            slice.load_aliases_near(Some(&name));
            // A deny may ask for its kind.
            slice.load_registration(&name);
            slice.objects.extend(is_wildcard.then(|| name.clone()));
        }
        let found = relationships(slice.scan(&Table::RelationshipsOf.at(name.key())));
        pending.extend(found.map(|one| one.object));
    }
    if is_wildcard {
        let waiting = std::mem::take(&mut slice.pending);
        load_all_below(slice);
        slice.pending = waiting;
    }
}

/// The next of the objects that has a schema, and has not been followed down.
fn next_object(slice: &mut Slice<'_>) -> Option<(Point, Rc<Tuplesets>)> {
    loop {
        let object = slice.objects.pop()?;
        let tuplesets = tuplesets_over(slice, &object);
        if let Some(tuplesets) = tuplesets.filter(|_| slice.objects_below.insert(object.clone())) {
            return Some((object, tuplesets));
        }
    }
}

/// Loads the schemas of the object's tenant. It gives nothing if there are none.
fn tuplesets_over(slice: &mut Slice<'_>, object: &Point) -> Option<Rc<Tuplesets>> {
    let prefix = object.parent()?.parent();
    if let Some(known) = slice.tuplesets.get(&prefix) {
        return known.clone();
    }
    let facts = slice.scan(&Table::Schemas.at(prefix.as_ref().map_or("", Point::key)));
    let mut tuplesets = Tuplesets::default();
    for fact in &facts {
        let Fact::Schema(installed) = fact else {
            continue;
        };
        let relations = installed.schema.types.iter().flat_map(|one| &one.relations);
        for part in relations.flat_map(|relation| relation.rewrite.parts()) {
            if let Rewrite::From { tupleset, all, .. } = part {
                tuplesets.any.insert(tupleset.clone());
                tuplesets.all.extend(all.then(|| tupleset.clone()));
            }
        }
    }
    let found = (!facts.is_empty()).then(|| tuplesets.into());
    slice.tuplesets.insert(prefix, found.clone());
    found
}

fn leads_on(relationship: &Relationship, tuplesets: &Tuplesets) -> bool {
    relationship.subject.relation().is_some() || tuplesets.any.contains(&relationship.relation)
}

fn wildcard_of(subject: &Point) -> Option<Point> {
    subject.parent()?.wildcard()
}

fn relationships(facts: Vec<Fact>) -> impl Iterator<Item = Relationship> {
    facts
        .into_iter()
        .filter_map(|fact| fact.relationship().cloned())
}
