//! Whether a schema makes sense by itself.

use std::collections::{BTreeMap, BTreeSet};

use super::{Allowed, ConditionDefinition, Rewrite, Schema, TypeDefinition};
use crate::{Action, Label};

/// The size of a schema as JSON. It is half of an event's limit.
pub const MAX_SCHEMA_BYTES: usize = 256 * 1024;
/// How deep `or`, `and` and `but not` may nest. Each level is two of JSON, whose parsers stop at 128.
pub const MAX_NESTING: usize = 25;
/// Each `from` is compiled once for each type that its tupleset allows.
const MAX_STEPS: usize = 100_000;
const MAX_IDENTIFIER_BYTES: usize = 254;

/// A mistake in a schema, with the part that holds it, so that a parser can name the line.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{cause}")]
pub struct SchemaError {
    pub part: SchemaPart,
    pub cause: String,
}

/// Indexes into a schema's lists.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum SchemaPart {
    Whole,
    Type(usize),
    /// A type, and one of its relations.
    Relation(usize, usize),
    Condition(usize),
}

type Checked = Result<(), String>;

/// The names that a schema defines.
struct Names<'a> {
    types: BTreeMap<&'a Label, BTreeMap<&'a Action, &'a Rewrite>>,
    conditions: BTreeSet<&'a Label>,
    steps: usize,
}

impl Schema {
    /// All but the conditions' expressions, which replay must not read.
    #[doc(hidden)]
    pub fn validate(&self) -> Result<(), SchemaError> {
        let at = |part| move |cause| SchemaError { part, cause };
        self.check_size().map_err(at(SchemaPart::Whole))?;
        let mut names = self.names()?;
        for (type_index, definition) in self.types.iter().enumerate() {
            for (index, relation) in definition.relations.iter().enumerate() {
                let within = |cause| format!("in `{}#{}`: {cause}", definition.name, relation.name);
                (names
                    .check(definition, &relation.rewrite, 0)
                    .map_err(within))
                .map_err(at(SchemaPart::Relation(type_index, index)))?;
            }
        }
        Ok(())
    }

    /// Compiles each condition's expression. That is done before the log, and never in it.
    #[doc(hidden)]
    pub fn validate_expressions(&self) -> Result<(), SchemaError> {
        for (index, condition) in self.conditions.iter().enumerate() {
            let parameters = condition.parameters.iter();
            let variables = Vec::from_iter(parameters.map(|one| (one.name.as_str(), &one.of_type)));
            (condition.expression.validate(&variables)).map_err(|mistake| SchemaError {
                part: SchemaPart::Condition(index),
                cause: format!("in the condition `{}`: {mistake}", condition.name),
            })?;
        }
        Ok(())
    }

    fn names(&self) -> Result<Names<'_>, SchemaError> {
        let at = |part| move |cause| SchemaError { part, cause };
        let mut types = BTreeMap::new();
        for (type_index, definition) in self.types.iter().enumerate() {
            let name = &definition.name;
            new_name("type", name.as_str(), types.contains_key(name))
                .map_err(at(SchemaPart::Type(type_index)))?;
            let mut relations = BTreeMap::new();
            for (index, relation) in definition.relations.iter().enumerate() {
                let is_taken = (relations.insert(&relation.name, &relation.rewrite)).is_some();
                new_name("relation", relation.name.as_str(), is_taken)
                    .map_err(at(SchemaPart::Relation(type_index, index)))?;
            }
            types.insert(name, relations);
        }
        let mut conditions = BTreeSet::new();
        for (index, condition) in self.conditions.iter().enumerate() {
            let is_taken = !conditions.insert(&condition.name);
            new_name("condition", condition.name.as_str(), is_taken)
                .and_then(|()| check_parameters(condition))
                .map_err(at(SchemaPart::Condition(index)))?;
        }
        let steps = 0;
        Ok(Names {
            types,
            conditions,
            steps,
        })
    }

    fn check_size(&self) -> Checked {
        let bytes = serde_json::to_vec(self).map_or(usize::MAX, |json| json.len());
        match bytes {
            _ if self.types.is_empty() => Err("a schema needs at least one type".to_owned()),
            ..=MAX_SCHEMA_BYTES => Ok(()),
            _ => Err(format!(
                "a schema may take at most {} KiB as JSON, and this takes {}",
                MAX_SCHEMA_BYTES / 1024,
                bytes.div_ceil(1024)
            )),
        }
    }
}

impl<'a> Names<'a> {
    fn check(&mut self, own: &TypeDefinition, rewrite: &Rewrite, depth: usize) -> Checked {
        if depth > MAX_NESTING {
            return Err(format!("operators may nest at most {MAX_NESTING} deep"));
        }
        match rewrite {
            Rewrite::Direct(allowed) if allowed.is_empty() => {
                Err("expected at least one type between `[` and `]`".to_owned())
            }
            Rewrite::Direct(allowed) => allowed.iter().try_for_each(|one| self.check_allowed(one)),
            Rewrite::Relation(relation) => self.relation(&own.name, relation).map(drop),
            Rewrite::From {
                relation, tupleset, ..
            } => self.check_from(&own.name, relation, tupleset),
            Rewrite::Union(operands) | Rewrite::Intersection(operands) if operands.len() < 2 => {
                Err("`or` and `and` need at least two operands".to_owned())
            }
            Rewrite::Union(_) | Rewrite::Intersection(_) | Rewrite::Exclusion { .. } => {
                (rewrite.operands().into_iter()).try_for_each(|one| self.check(own, one, depth + 1))
            }
            Rewrite::Nil | Rewrite::Itself => Ok(()),
        }
    }

    fn check_allowed(&self, allowed: &Allowed) -> Checked {
        let name = &allowed.type_name;
        if !self.types.contains_key(name) {
            return Err(format!("there is no type `{name}`"));
        } else if let Some(relation) = &allowed.relation {
            self.relation(name, relation)?;
        }
        match &allowed.condition {
            _ if allowed.wildcard && allowed.relation.is_some() => {
                Err(format!("`{name}:*` cannot have a relation"))
            }
            Some(condition) if !self.conditions.contains(condition) => {
                Err(format!("there is no condition `{condition}`"))
            }
            Some(_) | None => Ok(()),
        }
    }

    fn check_from(&mut self, own: &Label, relation: &Action, tupleset: &Action) -> Checked {
        let Rewrite::Direct(allowed) = self.relation(own, tupleset)? else {
            return Err(format!(
                "`{tupleset}` comes after `from`, so it must be defined by a list of types alone"
            ));
        };
        self.steps += allowed.len();
        if self.steps > MAX_STEPS {
            return Err(format!(
                "the tuplesets of all of a schema's `from`s may allow at most {MAX_STEPS} types in sum"
            ));
        }
        let defines = |one: &Allowed| self.relation(&one.type_name, relation).is_ok();
        if allowed.iter().any(|one| one.wildcard) {
            Err(format!(
                "`{tupleset}` comes after `from`, so it may not allow a wildcard"
            ))
        } else if !allowed.iter().any(defines) {
            Err(format!(
                "no type that `{tupleset}` allows has a relation `{relation}`"
            ))
        } else {
            Ok(())
        }
    }

    fn relation(&self, of: &Label, name: &Action) -> Result<&'a Rewrite, String> {
        let found = self.types.get(of).and_then(|relations| relations.get(name));
        (found.copied()).ok_or_else(|| format!("the type `{of}` has no relation `{name}`"))
    }
}

fn check_parameters(condition: &ConditionDefinition) -> Checked {
    let mut seen = BTreeSet::new();
    for name in condition.parameters.iter().map(|one| one.name.as_str()) {
        let is_plain = |c: char| c.is_ascii_alphanumeric() || c == '_';
        if !name.chars().all(is_plain) || name.starts_with(|c: char| c.is_ascii_digit()) {
            return Err(format!(
                "`{name}` cannot name a parameter: use letters, digits and `_`, and start with no digit"
            ));
        } else if !seen.insert(name) {
            return Err(format!("the parameter `{name}` is declared twice"));
        }
    }
    Ok(())
}

/// A name must be one word of the modelling language, so that every schema can be printed in it.
fn new_name(noun: &str, name: &str, is_taken: bool) -> Checked {
    let is_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
    let is_plain =
        name.starts_with(is_word) && name.chars().all(|c| is_word(c) || "-/.".contains(c));
    if is_taken {
        Err(format!("the {noun} `{name}` is defined twice"))
    } else if name.len() > MAX_IDENTIFIER_BYTES {
        Err(format!(
            "the name of a {noun} may be at most {MAX_IDENTIFIER_BYTES} bytes long"
        ))
    } else if !is_plain {
        Err(format!(
            "`{name}` cannot name a {noun}: use letters, digits and `_`, and after the first also `-`, `/` and `.`"
        ))
    } else if noun == "relation" && matches!(name, "nil" | "self") {
        Err(format!("`{name}` is a keyword, and cannot name a {noun}"))
    } else {
        Ok(())
    }
}
