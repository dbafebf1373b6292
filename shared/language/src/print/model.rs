//! A schema in OpenFGA's modelling language.

use grantlog_policy::{ConditionDefinition, Rewrite, Schema, TypeDefinition};

use super::joined;
use crate::parse::survives_braces;

/// The text that [`parse_model`](crate::parse_model) reads back as this schema, if it is valid.
/// Bindings are left out, since they belong to the `schema` statement.
pub fn print_model(schema: &Schema) -> String {
    model(schema, "")
}

/// Whether its text would mean just what it does. An invalid name or expression could end the
/// schema early, and pass for other statements.
pub(super) fn is_spellable(schema: &Schema) -> bool {
    let is_safe = |condition: &ConditionDefinition| survives_braces(&condition.expression);
    schema.validate().is_ok() && schema.conditions.iter().all(is_safe)
}

/// Each line starts with `margin`, but for the later lines of an expression, which are kept as they are.
pub(super) fn model(schema: &Schema, margin: &str) -> String {
    let header = ["model".to_owned(), "  schema 1.1".to_owned()];
    let types = schema.types.iter().flat_map(type_lines);
    let conditions = schema.conditions.iter().flat_map(condition_lines);
    let lines = header.into_iter().chain(types).chain(conditions);
    lines.map(|line| format!("{margin}{line}\n")).collect()
}

fn type_lines(definition: &TypeDefinition) -> Vec<String> {
    let mut lines = vec![format!("type {}", definition.name)];
    lines.extend((!definition.relations.is_empty()).then(|| "  relations".to_owned()));
    for relation in &definition.relations {
        let rewrite = rewrite(&relation.rewrite);
        lines.push(format!("    define {}: {rewrite}", relation.name));
    }
    lines
}

fn condition_lines(condition: &ConditionDefinition) -> [String; 3] {
    let parameters = condition.parameters.iter();
    let parameters = joined(parameters.map(|one| format!("{}: {}", one.name, one.of_type)));
    [
        format!("condition {}({parameters}) {{", condition.name),
        format!("  {}", condition.expression.as_str()),
        "}".to_owned(),
    ]
}

fn rewrite(rewrite: &Rewrite) -> String {
    let chain = |operands: &[Rewrite], operator| {
        Vec::from_iter(operands.iter().map(operand)).join(operator)
    };
    match rewrite {
        Rewrite::Direct(allowed) => format!("[{}]", joined(allowed)),
        Rewrite::Relation(relation) => relation.to_string(),
        Rewrite::From {
            relation,
            tupleset,
            all,
        } => match all {
            true => format!("{tupleset}.all({relation})"),
            false => format!("{relation} from {tupleset}"),
        },
        Rewrite::Union(operands) => chain(operands, " or "),
        Rewrite::Intersection(operands) => chain(operands, " and "),
        Rewrite::Exclusion { base, subtract } => {
            format!("{} but not {}", operand(base), operand(subtract))
        }
        Rewrite::Nil => "nil".to_owned(),
        Rewrite::Itself => "self".to_owned(),
    }
}

fn operand(operand: &Rewrite) -> String {
    let has_operator = operand.parts().nth(1).is_some();
    match has_operator {
        true => format!("({})", rewrite(operand)),
        false => rewrite(operand),
    }
}
