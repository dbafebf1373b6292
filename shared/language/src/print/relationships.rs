//! The statements about schemas and relationships, which can be printed relative to a prefix.

use grantlog_policy::{Action, BoundCondition, Change, Point, SubjectRef};

use super::model::{is_spellable, model};
use super::{clause, joined, quoted, window, word};
use crate::Namespace;

/// The statement that parses back to `change` in this namespace. Nothing for any other kind of
/// change, or for a schema that is too broken to spell.
pub fn relative_statement(change: &Change, namespace: &Namespace) -> Option<String> {
    let name = |point: &Point| namespace.shorten(&point.to_string());
    let link = |subjects: &[SubjectRef], relation: &Action, object: &Point| {
        let subjects = joined(subjects.iter().map(|one| namespace.subject_in_words(one)));
        format!("{subjects} as {relation} of {}", name(object))
    };
    Some(match change {
        Change::Schema {
            on,
            schema,
            keeping_orphans,
        } if is_spellable(schema) => {
            let on = match on.as_ref() == namespace.prefix() {
                true => None,
                false => Some(name(on.as_ref()?)),
            };
            let bindings = (schema.types.iter())
                .filter_map(|one| Some(format!("{} to {}", one.name, one.bound_to.as_ref()?)));
            let bindings = Some(joined(bindings)).filter(|text| !text.is_empty());
            format!(
                "schema{}{}{} {{\n{}}}",
                clause("on", on),
                clause("binding", bindings),
                clause("keeping", keeping_orphans.then_some("orphans")),
                model(schema, "  ")
            )
        }
        Change::Relate {
            subjects,
            relation,
            object,
            condition,
            from,
            until,
            for_seconds,
            schema,
        } => format!(
            "add {}{}{}{}",
            link(subjects, relation, object),
            clause("with", condition.as_ref().map(bound_condition)),
            window(*from, *until, *for_seconds),
            clause("under schema", *schema)
        ),
        Change::Unrelate {
            subjects,
            relation,
            object,
            if_exists,
        } => format!(
            "remove {}{}",
            link(subjects, relation, object),
            clause("if", if_exists.then_some("exists"))
        ),
        _ => return None,
    })
}

fn bound_condition(BoundCondition { name, values }: &BoundCondition) -> String {
    let name = match name.as_str().contains('{') {
        true => quoted(name.as_str()),
        false => word(name),
    };
    match values.claims().is_empty() {
        true => name,
        false => format!("{name} {values}"),
    }
}
