//! What the period's schemas make each relation of.
//!
//! Every schema counts for as long as it is kept, since a question may name an older one.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use foldhash::HashMap;
use grantlog_api::Error;
use grantlog_policy::relevance::Table;
use grantlog_policy::{Action, Fact, Point, Rewrite, Selector};

use super::facts::Facts;
use super::stretch::Stretch;

pub(super) struct Schemas<'a> {
    facts: &'a Facts<'a>,
    tenants: RefCell<HashMap<Option<Point>, Rc<Tenant>>>,
}

/// The types of one prefix, by their places.
#[derive(Default)]
pub(super) struct Tenant {
    pub(super) prefix: Option<Point>,
    /// When it had a schema.
    pub(super) stretches: Vec<Stretch>,
    pub(super) types: BTreeMap<Point, BTreeMap<Action, Parts>>,
}

/// What one relation reads, and when.
pub(super) type Parts = BTreeMap<Part, Vec<Stretch>>;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Part {
    pub(super) reads: Reads,
    /// It is on the right of an odd number of `but not`s.
    pub(super) is_negated: bool,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Reads {
    /// The relation's own relationships.
    Direct,
    /// The object's members, if it is a registered group.
    Members,
    Itself,
    Relation(Action),
    From {
        relation: Action,
        tupleset: Action,
        all: bool,
    },
}

impl<'a> Schemas<'a> {
    pub(super) fn new(facts: &'a Facts<'a>) -> Self {
        let tenants = RefCell::default();
        Self { facts, tenants }
    }

    /// Those whose objects, or whose bound types' subjects, may be among these names.
    pub(super) fn over(&self, on: &Selector) -> Result<Vec<Rc<Tenant>>, Error> {
        let mut prefixes = Vec::new();
        match on.as_point() {
            Some(object) => prefixes.push(object.tenant()),
            None => {
                for (_, fact) in self.facts.near(Table::Schemas, on)? {
                    if let Fact::Schema(installed) = fact {
                        prefixes.push(installed.prefix);
                    }
                }
            }
        }
        prefixes.sort();
        prefixes.dedup();
        prefixes.iter().map(|prefix| self.of(prefix)).collect()
    }

    pub(super) fn of(&self, prefix: &Option<Point>) -> Result<Rc<Tenant>, Error> {
        if let Some(known) = self.tenants.borrow().get(prefix) {
            return Ok(known.clone());
        }
        let mut tenant = Tenant {
            prefix: prefix.clone(),
            ..Tenant::default()
        };
        let key = prefix.as_ref().map_or("", Point::key);
        for (stretch, fact) in self.facts.scan(Table::Schemas.at(key))?.iter() {
            let Fact::Schema(installed) = fact else {
                continue;
            };
            tenant.stretches.push(*stretch);
            for definition in &installed.schema.types {
                let Some(place) = definition.place(prefix.as_ref()) else {
                    continue;
                };
                let relations = tenant.types.entry(place).or_default();
                for relation in &definition.relations {
                    let parts = relations.entry(relation.name.clone()).or_default();
                    let is_bound = definition.bound_to.is_some();
                    for part in parts_of(&relation.name, &relation.rewrite, is_bound) {
                        let stretches = parts.entry(part).or_default();
                        *stretches = Stretch::union(stretches.drain(..).chain([*stretch]));
                    }
                }
            }
        }
        tenant.stretches = Stretch::union(tenant.stretches);
        let tenant = Rc::new(tenant);
        (self.tenants.borrow_mut()).insert(prefix.clone(), tenant.clone());
        Ok(tenant)
    }
}

impl Tenant {
    pub(super) fn parts(&self, object: &Point, relation: &Action) -> Option<&Parts> {
        self.types.get(&object.parent()?)?.get(relation)
    }
}

/// An `and` is taken as an `or`. A bound type has no relationships of its own.
fn parts_of(name: &Action, rewrite: &Rewrite, is_bound: bool) -> Vec<Part> {
    let mut found = Vec::new();
    let mut add = |reads, is_negated| found.push(Part { reads, is_negated });
    let has_members = *name == Action::MEMBER;
    if has_members && rewrite.allowed().next().is_none() {
        add(Reads::Members, false);
    }
    let mut pending = vec![(rewrite, false)];
    while let Some((rewrite, is_negated)) = pending.pop() {
        match rewrite {
            Rewrite::Direct(_) => {
                has_members.then(|| add(Reads::Members, is_negated));
                (!is_bound).then(|| add(Reads::Direct, is_negated));
            }
            Rewrite::Relation(other) => add(Reads::Relation(other.clone()), is_negated),
            Rewrite::From { .. } if is_bound => {}
            Rewrite::From {
                relation,
                tupleset,
                all,
            } => {
                let reads = Reads::From {
                    relation: relation.clone(),
                    tupleset: tupleset.clone(),
                    all: *all,
                };
                add(reads, is_negated);
            }
            Rewrite::Union(parts) | Rewrite::Intersection(parts) => {
                pending.extend(parts.iter().map(|part| (part, is_negated)));
            }
            Rewrite::Exclusion { base, subtract } => {
                pending.extend([(&**base, is_negated), (&**subtract, !is_negated)]);
            }
            Rewrite::Itself => add(Reads::Itself, is_negated),
            Rewrite::Nil => {}
        }
    }
    found
}
