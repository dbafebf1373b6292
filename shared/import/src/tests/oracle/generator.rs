//! Random stores that OpenFGA accepts, over so few names that their relationships collide.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use grantlog_policy::{Allowed, Rewrite, Schema};
use serde_json::{Value, json};

pub(super) const TYPES: [&str; 2] = ["doc", "team"];
pub(super) const RELATIONS: [&str; 3] = ["a", "b", "c"];
pub(super) const IDS: [&str; 3] = ["1", "2", "3"];

/// A type, and one of its relations.
type Name = (String, String);

/// The text of a model, with its schema.
pub(super) fn model(rng: &mut Rng) -> (String, Schema) {
    loop {
        let mut text = "model\n  schema 1.1\ntype user\n".to_owned();
        for name in TYPES {
            let parents = [
                "doc",
                "team",
                "doc, team",
                "doc, doc with under",
                "team with under",
            ];
            text += &format!(
                "type {name}\n  relations\n    define parent: [{}]\n",
                pick(rng, &parents)
            );
            for (index, relation) in RELATIONS.iter().enumerate() {
                text += &format!(
                    "    define {relation}: {}\n",
                    rewrite(rng, &RELATIONS[..index], 2, true)
                );
            }
        }
        text += "condition under(n: int, limit: int) { n < limit }\n";
        let schema = grantlog_language::parse_model(&text).unwrap();
        if has_entry_points(&schema) && !has_cycle_under_exclusion(&schema) {
            return (text, schema);
        }
    }
}

pub(super) fn tuples(rng: &mut Rng, schema: &Schema) -> Vec<Value> {
    let forms = definitions(schema)
        .flat_map(|(name, rewrite)| rewrite.allowed().map(move |form| (name.clone(), form)));
    let forms = Vec::from_iter(forms);
    let mut tuples = BTreeMap::new();
    for _ in 0..rng.usize(10..45) {
        let ((type_name, relation), form) = &forms[rng.usize(..forms.len())];
        let object = format!("{type_name}:{}", pick(rng, &IDS));
        let id = if form.wildcard { "*" } else { pick(rng, &IDS) };
        let userset = form
            .relation
            .as_ref()
            .map(|relation| format!("#{relation}"));
        let user = format!("{}:{id}{}", form.type_name, userset.unwrap_or_default());
        let mut tuple = json!({ "user": user, "relation": relation, "object": object });
        if form.condition.is_some() {
            let stored = [
                json!({}),
                json!({ "limit": 1 }),
                json!({ "limit": 9 }),
                json!({ "n": 0, "limit": 1 }),
            ];
            tuple["condition"] =
                json!({ "name": "under", "context": stored[rng.usize(..stored.len())] });
        }
        // OpenFGA refuses a userset that is a member of itself.
        if user != format!("{object}#{relation}") {
            tuples.insert((object, relation, user), tuple);
        }
    }
    // In a check, though not in a list, OpenFGA can lose one of `user:1` and `user:*` if the other's condition is false.
    let all = tuples.clone();
    tuples.retain(|(object, relation, user), wildcard| {
        let mut beside = IDS
            .iter()
            .filter_map(|id| all.get(&(object.clone(), relation, format!("user:{id}"))));
        let is_conditional = |tuple: &Value| tuple.get("condition").is_some();
        user != "user:*" || !beside.any(|one| is_conditional(one) || is_conditional(wildcard))
    });
    tuples.into_values().collect()
}

/// In OpenFGA, a list of types must come first, and relations may not be defined by each other alone.
fn rewrite(rng: &mut Rng, earlier: &[&'static str], depth: u8, is_first: bool) -> String {
    let operator = pick(rng, &["or", "or", "and", "but not", "", ""]);
    if depth > 0 && !operator.is_empty() {
        let mut operand = |is_first| match rewrite(rng, earlier, depth - 1, is_first) {
            text if text.contains(" or ") || text.contains(" and ") || text.contains(" but ") => {
                format!("({text})")
            }
            text => text,
        };
        format!("{} {operator} {}", operand(is_first), operand(false))
    } else if is_first && rng.u8(..5) > 0 {
        let forms = std::iter::repeat_with(|| form(rng)).take(3);
        format!(
            "[{}]",
            Vec::from_iter(BTreeSet::from_iter(forms)).join(", ")
        )
    } else if !earlier.is_empty() && rng.u8(..3) > 0 {
        pick(rng, earlier).to_owned()
    } else {
        format!("{} from parent", pick(rng, &RELATIONS))
    }
}

fn form(rng: &mut Rng) -> String {
    let subject = match pick(rng, &["user", "user", "user:*", ""]) {
        "" => format!("{}#{}", pick(rng, &TYPES), pick(rng, &RELATIONS)),
        subject => subject.to_owned(),
    };
    subject + pick(rng, &["", "", "", " with under"])
}

fn pick(rng: &mut Rng, items: &[&'static str]) -> &'static str {
    items[rng.usize(..items.len())]
}

fn definitions(schema: &Schema) -> impl Iterator<Item = (Name, &Rewrite)> {
    schema.types.iter().flat_map(|of| {
        (of.relations.iter()).map(|one| ((of.name.to_string(), one.name.to_string()), &one.rewrite))
    })
}

/// The relations that one part of a rewrite reads, apart from those that its operands read.
fn reads(schema: &Schema, own: &str, part: &Rewrite) -> Vec<Name> {
    let userset = |form: &Allowed| {
        Some((
            form.type_name.to_string(),
            form.relation.as_ref()?.to_string(),
        ))
    };
    match part {
        Rewrite::Direct(forms) => forms.iter().filter_map(userset).collect(),
        Rewrite::Relation(relation) => vec![(own.to_owned(), relation.to_string())],
        Rewrite::From { relation, .. } => definitions(schema)
            .filter(|((of, name), _)| of == own && name == "parent")
            .flat_map(|(_, parent)| parent.allowed())
            .map(|form| (form.type_name.to_string(), relation.to_string()))
            .collect(),
        _ => Vec::new(),
    }
}

/// OpenFGA refuses a model with a relation, or an operand of `and` or `but not`, that nobody could have.
fn has_entry_points(schema: &Schema) -> bool {
    fn has_entry(schema: &Schema, known: &BTreeSet<Name>, own: &str, part: &Rewrite) -> bool {
        let has = |operand| has_entry(schema, known, own, operand);
        match part {
            Rewrite::Direct(forms) if forms.iter().any(|form| form.relation.is_none()) => true,
            Rewrite::Union(operands) => operands.iter().any(has),
            Rewrite::Intersection(operands) => operands.iter().all(has),
            Rewrite::Exclusion { base, subtract } => has(base) && has(subtract),
            _ => reads(schema, own, part)
                .iter()
                .any(|name| known.contains(name)),
        }
    }
    let mut known = BTreeSet::new();
    for _ in definitions(schema) {
        let found = definitions(schema)
            .filter(|((own, _), rewrite)| has_entry(schema, &known, own, rewrite));
        known = found.map(|(name, _)| name).collect();
    }
    known.len() == definitions(schema).count()
}

/// OpenFGA contradicts itself there.
fn has_cycle_under_exclusion(schema: &Schema) -> bool {
    definitions(schema).any(|((own, _), rewrite)| {
        rewrite.parts().any(|part| match part {
            Rewrite::Exclusion { subtract, .. } => {
                (reached(schema, &own, subtract).iter()).any(|name| is_recursive(schema, name))
            }
            _ => false,
        })
    })
}

pub(super) fn has_cycle(schema: &Schema) -> bool {
    definitions(schema).any(|(name, _)| is_recursive(schema, &name))
}

fn is_recursive(schema: &Schema, name: &Name) -> bool {
    let (_, rewrite) = definitions(schema)
        .find(|(other, _)| other == name)
        .unwrap();
    reached(schema, &name.0, rewrite).contains(name)
}

fn reached(schema: &Schema, own: &str, start: &Rewrite) -> BTreeSet<Name> {
    let all_reads = |own: &str, rewrite: &Rewrite| {
        Vec::from_iter(rewrite.parts().flat_map(|part| reads(schema, own, part)))
    };
    let (mut seen, mut pending) = (BTreeSet::new(), all_reads(own, start));
    while let Some(name) = pending.pop() {
        if seen.insert(name.clone()) {
            let (_, rewrite) = definitions(schema)
                .find(|(other, _)| *other == name)
                .unwrap();
            pending.extend(all_reads(&name.0, rewrite));
        }
    }
    seen
}
