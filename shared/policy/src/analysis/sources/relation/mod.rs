//! A schema gives a subject a relation to an object, by way of relationships. The subject need not
//! be registered, and cannot pass it on.

mod load;
mod marks;

use std::collections::{BTreeMap, BTreeSet};

use super::{Description, Finding, Reach};
use crate::analysis::offers::{Focus, Offered, Offers, Origin, is_near};
use crate::analysis::relations::{
    Downward, Evidence, Lister, Wildcards, above, first_steps, tenants_of,
};
use crate::analysis::sets::{Precision, Region};
use crate::analysis::slice::{Slice, Want};
use crate::analysis::step::{Changed, Stale};
use crate::rules::decision::relations::Inputs;
use crate::rules::decision::{Need, Walk};
use crate::rules::state::{Holder, Reader};
use crate::{Action, Held, Node, Point, Through};

/// An explanation cites at most this many relationships.
const MAX_EXPLAINED: usize = 100;

pub(super) struct Relations;

impl Description for Relations {
    fn may_reach(&self, walk: &Walk<'_>) -> Vec<Reach> {
        let Some((view, goal)) = walk.view() else {
            return Vec::new();
        };
        let below = Downward::from(&view, [goal]);
        let context = view.inputs.context();
        let Some(userset) = context.and_then(|context| context.given().subject_relation.as_ref())
        else {
            let named = |subject: &Point| Reach::Named {
                is_sure: below.is_sure_of(subject),
                subject: subject.clone(),
            };
            return below.subjects.keys().map(named).collect();
        };
        let is_userset = |id| {
            view.schema
                .definition(id)
                .is_some_and(|one| one.name == *userset)
        };
        let objects = below.terms.iter().filter(|((_, id), _)| is_userset(*id));
        let groups = below.subjects.keys().filter(|one| walk.state.is_group(one));
        (objects.map(|((node, _), _)| view.name(*node)).chain(groups))
            .map(|subject| Reach::Named {
                subject: subject.clone(),
                is_sure: false,
            })
            .collect()
    }

    fn may_cover<'s>(&self, offers: &mut Offers<'_, 's>, subject: &Holder<'s>) {
        let Offers {
            state, time, focus, ..
        } = *offers;
        let is_wanted = state.has_schemas() && offers.need == Need::Hold && !subject.is_group;
        let Some(wildcards) = offers.wildcards.filter(|_| is_wanted) else {
            return;
        };
        if subject.name.is_hyperuser() || state.is_disabled(subject.name) {
            return;
        }
        let lister = |object| {
            Lister::new(
                state,
                (subject.name, object),
                Inputs::Stored,
                wildcards,
                time,
            )
        };
        let place = match focus {
            Focus::All | Focus::Related => "",
            Focus::Near(point) => point.key(),
            Focus::Relations(goals) => {
                if let Some(mut lister) = goals.first().and_then(|(object, _)| lister(object)) {
                    (goals.iter())
                        .for_each(|(object, name)| add(offers, &mut lister, object, name));
                }
                return;
            }
            Focus::Permissions | Focus::Owning(_) | Focus::Grant(_) => return,
        };
        let is_nearby =
            |object: &&Point| is_near(object.tenant().as_ref().map_or("", Point::key), place);
        let tenants = tenants_of(state, subject.name, time).into_iter();
        for mut lister in tenants.filter(is_nearby).filter_map(lister) {
            for (object, relations) in candidates(&lister, wildcards, place) {
                (relations.iter()).for_each(|relation| add(offers, &mut lister, &object, relation));
            }
        }
    }

    fn mark(&self, stale: &mut Stale<'_>, changed: Changed<'_>) {
        if stale.sides.iter().any(|side| side.state.has_schemas()) {
            marks::mark(stale, changed);
        }
    }

    fn load(&self, slice: &mut Slice<'_>, want: Want<'_>) {
        if slice.has_schemas {
            load::load(slice, want);
        }
    }

    fn read(&self, finding: &Finding<'_, '_>) -> Vec<Node> {
        let Some((view, goal)) = finding.walk.view() else {
            return Vec::new();
        };
        let schema = view.schema.installed.id;
        let mut evidence = Evidence::new(view, finding.subject.name());
        let standing = evidence.standing(goal);
        let exclusion = evidence.excluded_by(goal).filter(|_| standing.is_none());
        let Through::Relationships {
            relationships,
            is_cut,
        } = evidence.through(exclusion.unwrap_or(goal), MAX_EXPLAINED)
        else {
            return Vec::new();
        };
        vec![Node::Relation {
            permission: finding.walk.asked.to_string(),
            schema,
            relationships,
            is_cut,
            is_exclusion: exclusion.is_some(),
            condition: standing.and_then(|standing| standing.condition),
            missing: Vec::from_iter(evidence.relations.missing(goal)),
            has_terminal: finding.broken.is_none(),
            broken: finding.broken,
        }]
    }
}

/// The relations that the subject may have to each object near `place`.
fn candidates(
    lister: &Lister<'_>,
    wildcards: Wildcards,
    place: &str,
) -> BTreeMap<Point, BTreeSet<Action>> {
    let gates = &lister.own.relations.gates;
    // Without its wildcard, a subject may stand out by what is on the right of an `and`.
    let is_included = wildcards == Wildcards::Included;
    let follows = |reader: &Reader| reader.is_essential || !is_included && gates.wildcard.is_some();
    let mut found = BTreeMap::<_, BTreeSet<_>>::new();
    for (node, id) in above(
        &gates.view,
        first_steps(gates, is_included, follows),
        follows,
    ) {
        let object = gates.view.name(node);
        let own = (gates.view.schema.definition(id)).filter(|one| !one.is_bound);
        if let Some(own) = own.filter(|_| is_near(object.key(), place)) {
            found
                .entry(object.clone())
                .or_default()
                .insert(own.name.clone());
        }
    }
    found
}

fn add(offers: &mut Offers<'_, '_>, lister: &mut Lister<'_>, object: &Point, relation: &Action) {
    let Some((standing, through)) = lister.list(object, relation) else {
        return;
    };
    let held = Held::Actions {
        actions: relation.clone().into(),
        on: object.clone().into(),
    };
    let precision = match standing.is_approximate {
        true => Precision::AtMost,
        false => Precision::Exact,
    };
    let region = Region::carved(held, offers.denied, offers.state);
    offers.found.extend(region.map(|region| Offered {
        region: region.no_closer_than(precision),
        origin: Origin::Personal(through),
        group: None,
        condition: standing.condition,
    }));
}
