//! Whose relations, to which objects, a change may have altered.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::analysis::offers::{Focus, is_near};
use crate::analysis::relations::{Downward, Wildcards, above};
use crate::analysis::step::{Changed, Side, Stale};
use crate::rules::decision::relations::{Term, View};
use crate::rules::state::{Compiled, Expr, Read};
use crate::{Grant, Point, Relationship, State};

/// Following each of many changes alone can cost far more than following them together. So past this
/// many steps, those that are left are taken together, and all their subjects' relations are marked.
const MAX_STEPS: usize = 100_000;

pub(super) fn mark(stale: &mut Stale<'_>, changed: Changed<'_>) {
    for side in stale.sides {
        let state = &side.state;
        match changed {
            Changed::Relationships(changes) => mark_relationships(stale, side, changes),
            Changed::Schema(prefix) => {
                let focus = prefix.cloned().map_or(Focus::Related, Focus::Near);
                let own = state.tenants_within(prefix.cloned()).next();
                let own = own
                    .into_iter()
                    .flatten()
                    .filter(|one| one.installed.prefix.as_ref() == prefix);
                own.for_each(|schema| mark_tenant(stale, side, schema, &focus));
            }
            Changed::Names(root) => {
                let near = state.tenants_within(None).filter_map(|kept| kept.last());
                for schema in near.filter(|one| {
                    is_near(
                        one.installed.prefix.as_ref().map_or("", Point::key),
                        root.key(),
                    )
                }) {
                    mark_tenant(stale, side, schema, &Focus::Near(root.clone()));
                }
            }
            Changed::Grant(deny) if deny.is_deny() => mark_denied(stale, state, deny),
            Changed::Regrouping { subject, group } => {
                let is_typed = state.has_type_of(group);
                if is_typed {
                    stale.mark(subject, Some(subject), Focus::Related);
                }
                if is_typed || state.grants.has_denies() {
                    mark_wildcard_of(stale, state, subject, Focus::Related);
                }
            }
            Changed::Registration(point) => {
                let [before, after] = stale.sides.map(|side| side.state.is_disabled(point));
                if before != after || state.grants.has_denies() {
                    mark_wildcard_of(stale, state, point, Focus::Related);
                }
            }
            // A deny may ask for the kind of an object.
            Changed::Kind(retyped) => {
                let mut denies = side.grants_by_kind().filter(|grant| grant.is_deny());
                if denies.any(|deny| deny.on().is_some_and(|on| retyped.flips(on))) {
                    stale.mark_everyone(Focus::Near(retyped.name.clone()));
                }
            }
            Changed::Grant(_) | Changed::Membership | Changed::Rules | Changed::Acl(_) => {}
        }
    }
}

fn mark_relationships(stale: &mut Stale<'_>, side: &Side, changes: &[(usize, &Relationship)]) {
    let (state, inputs) = (&side.state, stale.inputs);
    let mut steps = 0;
    let mut left = BTreeMap::<_, Vec<_>>::new();
    for &(cause, change) in changes {
        if steps > MAX_STEPS + changes.len() * 16 {
            left.entry(change.object.tenant())
                .or_default()
                .push((cause, change));
        } else if let Some(mut view) = View::over(state, &change.object, inputs, side.time) {
            stale.reason.cause = cause;
            steps += mark_together(stale, &mut view, &[change], true);
        }
    }
    for together in left.into_values() {
        let (causes, changes): (Vec<_>, Vec<_>) = together.into_iter().unzip();
        if let Some(mut view) = View::over(state, &changes[0].object, inputs, side.time) {
            stale.reason.cause = causes[0];
            mark_together(stale, &mut view, &changes, false);
        }
    }
}

/// Marks the subjects under the changes: for the objects above them, or else for all. It gives its cost.
fn mark_together(
    stale: &mut Stale<'_>,
    view: &mut View<'_>,
    changes: &[&Relationship],
    by_object: bool,
) -> usize {
    let (mut readers, mut sources, mut subjects) = (Vec::new(), Vec::new(), BTreeSet::new());
    for change in changes {
        ends_of(view, change, &mut readers, &mut sources);
        subjects.insert(change.subject.point());
        // Being named at all is what lists an object as its own `self`.
        let place = view.state.graph.symbols.place_of(&change.object);
        if place.is_some_and(|place| !view.schema.readers().get(Read::Itself(place)).is_empty()) {
            stale.mark(&change.object, Some(&change.object), Focus::Related);
        }
        stale.subjects.entry(change.object.clone()).or_default();
    }
    let below = Downward::from(view, sources);
    let mut cost = below.cost();
    subjects.extend(below.subjects.into_keys());
    let goals = match by_object && !stale.is_coarse || subjects.iter().any(Point::is_wildcard) {
        true => above(view, readers, |_| true),
        false => Default::default(),
    };
    // What a wildcard has decides who has rows of their own.
    for wildcard in Vec::from_iter(subjects.iter().filter(|one| one.is_wildcard()).cloned()) {
        let everyone = Downward::from(view, goals.iter().copied());
        cost += everyone.cost();
        subjects.extend(everyone.subjects.into_keys());
        if stale.wildcards == Wildcards::Included {
            subjects.extend(view.state.names_within(wildcard.parent()).cloned());
        }
    }
    let named = goals.iter().filter_map(|&(node, id)| {
        Some((
            view.name(node).clone(),
            view.schema.definition(id)?.name.clone(),
        ))
    });
    let focus = match by_object {
        true => Focus::Relations(Arc::from_iter(BTreeSet::from_iter(named))),
        false => Focus::Related,
    };
    for subject in &subjects {
        stale.mark(subject, Some(subject), focus.clone());
        mark_wildcard_of(stale, view.state, subject, focus.clone());
    }
    cost + goals.len() * subjects.len()
}

/// Adds the terms that read the relationship, and those that are read through it.
fn ends_of(
    view: &mut View<'_>,
    change: &Relationship,
    readers: &mut Vec<Term>,
    sources: &mut Vec<Term>,
) {
    let Some(own @ (object, relation)) = view.goal(&change.object, &change.relation) else {
        return;
    };
    let (schema, subject) = (view.schema, change.subject.point());
    readers.push(own);
    sources.extend((change.subject.relation()).and_then(|userset| view.goal(&subject, userset)));
    let node = view.node(&subject);
    let place = node.map(|node| view.place(node));
    for reader in schema.readers().get(Read::Tupleset(relation)) {
        readers.push((object, reader.relation));
        let mut parts = vec![reader.relation];
        while let Some(part) = parts.pop() {
            match schema.expr(part) {
                // One more object to be related to can take the relation from anyone.
                Expr::From { all: true, .. } => sources.push((object, part)),
                Expr::From { forms, .. } => {
                    for form in forms.iter().filter(|form| Some(form.place) == place) {
                        sources.extend(node.zip(form.next));
                    }
                }
                Expr::Any(inner) | Expr::All(inner) => parts.extend(inner),
                Expr::Not(inner) => parts.push(*inner),
                Expr::Direct(..) | Expr::Relation(_) | Expr::Members | Expr::Itself => {}
            }
        }
    }
}

/// Marks every name of the schema's types, and the members of those that are groups.
fn mark_tenant(stale: &mut Stale<'_>, side: &Side, schema: &Compiled, focus: &Focus) {
    for &place in schema.types.keys() {
        let place = &side.state.graph.symbols.place(place).name;
        for name in side.state.names_within(Some(place.clone())) {
            for subject in side.closure.subjects_in(name).chain([name]) {
                stale.mark(subject, Some(subject), focus.clone());
            }
        }
    }
}

/// A deny may reach subjects that are not registered, and be an exception to any wildcard.
fn mark_denied(stale: &mut Stale<'_>, state: &State, deny: &Grant) {
    let named = state.graph.names_within(deny.to.literal_prefix());
    let named = named.filter(|name| deny.to.matches(name, None));
    let places = state.graph.symbols.places_within(None);
    let wildcards = places.filter_map(|place| Some(state.graph.name(place.wildcard?)));
    (named.chain(wildcards)).for_each(|subject| stale.mark(subject, None, Focus::All));
}

/// What changes for one subject may change a wildcard's exceptions.
fn mark_wildcard_of(stale: &mut Stale<'_>, state: &State, subject: &Point, focus: Focus) {
    let symbols = &state.graph.symbols;
    let wildcard = (symbols.place_of(subject)).and_then(|place| symbols.place(place).wildcard);
    if let Some(wildcard) = wildcard.map(|node| state.graph.name(node)) {
        stale.mark(wildcard, Some(wildcard), focus);
    }
}
