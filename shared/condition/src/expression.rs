//! A condition's text, which is compiled when it is first needed.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::{Arc, OnceLock};

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::program::Program;
use crate::syntax;
use crate::{Mistake, ParameterType};

/// The longest expression, in bytes.
const MAX_LENGTH: usize = 8192;

/// An expression in CEL. Two are equal if their text is.
#[derive(Clone)]
pub struct Expression(Arc<Inner>);

struct Inner {
    source: Box<str>,
    program: OnceLock<Result<Program, Mistake>>,
}

impl Expression {
    /// Trims `source`, and checks its length and characters. See [`Self::validate`] for the rest.
    pub fn new(source: &str) -> Result<Self, Mistake> {
        let source = source.trim();
        if source.is_empty() {
            return Err(Mistake::new(0, "the condition is empty"));
        }
        if source.len() > MAX_LENGTH {
            let cause = format!("a condition may be {MAX_LENGTH} bytes long at most");
            return Err(Mistake::new(0, cause));
        }
        let forbidden = |(_, c): &(usize, char)| c.is_control() && !matches!(c, '\n' | '\t');
        if let Some((offset, c)) = source.char_indices().find(forbidden) {
            let cause = format!("a condition may not hold the control character {c:?}");
            return Err(Mistake::new(offset, cause));
        }
        Ok(Self(Arc::new(Inner {
            source: source.into(),
            program: OnceLock::new(),
        })))
    }

    pub fn as_str(&self) -> &str {
        &self.0.source
    }

    /// The text without its comments and line breaks, for a table.
    pub fn one_line(&self) -> String {
        syntax::one_line(self.as_str())
    }

    /// Checks that this is a well-typed condition over `variables`, within the limits.
    pub fn validate(&self, variables: &[(&str, &ParameterType)]) -> Result<(), Mistake> {
        // It is not kept, since anyone may write grants that no question will ever reach.
        Program::compile(self.as_str())?.validate(self.as_str(), variables)
    }

    /// Whether the condition holds. An error means that it is undecided.
    ///
    /// A variable that is left out is unknown: `true || unknown` is still true.
    pub fn evaluate<'a>(
        &self,
        variables: impl IntoIterator<Item = (&'a str, &'a ParameterType, &'a serde_json::Value)>,
    ) -> Result<bool, String> {
        self.program()
            .map_err(Mistake::to_string)?
            .evaluate(variables)
    }

    /// The variables that it reads, each followed by the fields that it takes, as in
    /// `["context", "ip"]`. Sorted, and empty if it does not compile.
    pub fn reads(&self) -> &[Vec<String>] {
        self.program().map_or(&[], Program::reads)
    }

    fn program(&self) -> Result<&Program, &Mistake> {
        self.0
            .program
            .get_or_init(|| Program::compile(self.as_str()))
            .as_ref()
    }
}

impl fmt::Display for Expression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

impl fmt::Debug for Expression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self.as_str(), f)
    }
}

impl PartialEq for Expression {
    fn eq(&self, other: &Self) -> bool {
        self.as_str() == other.as_str()
    }
}

impl Eq for Expression {}

impl PartialOrd for Expression {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Expression {
    fn cmp(&self, other: &Self) -> Ordering {
        self.as_str().cmp(other.as_str())
    }
}

impl Hash for Expression {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.as_str().hash(state);
    }
}

impl Serialize for Expression {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

impl<'de> Deserialize<'de> for Expression {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let source = String::deserialize(deserializer)?;
        if source.trim() != source {
            return Err(de::Error::custom(
                "a condition may not start or end with white space",
            ));
        }
        Self::new(&source).map_err(de::Error::custom)
    }
}

impl JsonSchema for Expression {
    fn schema_name() -> Cow<'static, str> {
        "Expression".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({
            "description": "A condition, in the Common Expression Language.",
            "type": "string",
            "minLength": 1,
            "maxLength": MAX_LENGTH,
        })
    }
}
