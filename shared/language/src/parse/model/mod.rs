//! OpenFGA's modelling language, with `parent.all(viewer)`, `nil`, `self` and `with expiration`.
//!
//! Indentation means nothing, and a definition needs no line of its own.

mod draft;
mod rewrite;
mod words;

use grantlog_policy::{
    ConditionDefinition, Label, MAX_SCHEMA_BYTES, Parameter, ParameterType, Point, Schema,
};

use self::draft::{Draft, Mistake, Place, Relation, Type};
use super::cursor::{Cursor, Parsed};
use crate::SyntaxError;

/// Leaves room for comments. Longer text is refused before it is all read.
const MAX_TEXT_BYTES: usize = 4 * MAX_SCHEMA_BYTES;
/// SpiceDB's mark on a relationship that may expire, as any of ours may.
const EXPIRATION: &str = "expiration";

/// Reads a model, and checks all that can be checked without a log, its conditions included.
pub fn parse_model(text: &str) -> Result<Schema, SyntaxError> {
    parse_modules(&[text]).map_err(|(_, error)| error)
}

/// Reads a model that is split into modules. An error comes with the index of its file.
pub fn parse_modules(files: &[&str]) -> Result<Schema, (usize, SyntaxError)> {
    let located = |Mistake { place, cause }| {
        let text = files.get(place.file).copied().unwrap_or_default();
        (place.file, Cursor::new(text).error(place.offset, cause))
    };
    let mut draft = Draft::default();
    let mut room = MAX_TEXT_BYTES;
    for (file, text) in files.iter().enumerate() {
        room = (room.checked_sub(text.len()))
            .ok_or_else(|| (file, Cursor::new("").error(0, too_long())))?;
        let mut cursor = Cursor::new(text);
        let mut reader = Reader::new(&mut cursor, &mut draft, file);
        reader.definitions(false).map_err(|error| (file, error))?;
    }
    draft.finish(Place::default(), Vec::new()).map_err(located)
}

/// A type that a `schema` statement binds to a place, and where it says so.
pub(super) type Binding = (usize, Label, Point);

/// A model between braces, in a script.
pub(super) fn braced_model(cursor: &mut Cursor<'_>, bindings: Vec<Binding>) -> Parsed<Schema> {
    let start = cursor.offset();
    cursor.sign("{")?;
    let mut draft = Draft::default();
    let read = Reader::new(cursor, &mut draft, 0).definitions(true);
    if cursor.rest().is_empty() {
        return Err(cursor.error(start, SyntaxError::UNCLOSED_SCHEMA));
    }
    read?;
    cursor.sign("}")?;
    let at = |offset| Place { file: 0, offset };
    let bindings = bindings.into_iter();
    let bindings = bindings.map(|(offset, name, place)| (at(offset), name, place));
    (draft.finish(at(start), bindings.collect()))
        .map_err(|Mistake { place, cause }| cursor.error(place.offset, cause))
}

/// Adds the definitions of one file to a draft.
struct Reader<'r, 'a> {
    cursor: &'r mut Cursor<'a>,
    draft: &'r mut Draft,
    file: usize,
    start: usize,
}

impl<'r, 'a> Reader<'r, 'a> {
    fn new(cursor: &'r mut Cursor<'a>, draft: &'r mut Draft, file: usize) -> Self {
        let start = cursor.offset();
        Self {
            cursor,
            draft,
            file,
            start,
        }
    }

    /// Up to the end of the text, or to the closing brace.
    fn definitions(&mut self, is_braced: bool) -> Parsed<()> {
        self.skip_lines();
        let is_module = self.header()?;
        loop {
            self.skip_lines();
            let rest = self.cursor.rest();
            if rest.is_empty() || is_braced && rest.starts_with('}') {
                return Ok(());
            } else if self.eat("type") {
                let definition = self.type_definition()?;
                self.draft.types.push(definition);
            } else if self.eat("condition") {
                let condition = (self.place(), self.condition()?);
                self.draft.conditions.push(condition);
            } else if is_module && self.eat("extend") {
                self.keyword("type")?;
                let extension = self.type_definition()?;
                self.draft.extensions.push(extension);
            } else if self.word() == "extend" {
                return Err(self.error("only a file that starts with `module` may extend a type"));
            } else {
                return Err(self.cursor.expected(if is_braced { "`}`" } else { "" }));
            }
        }
    }

    /// `model` and `schema 1.1`, or `module NAME`, or nothing. Says whether this is a module.
    fn header(&mut self) -> Parsed<bool> {
        if self.eat("model") {
            self.skip_lines();
            self.keyword("schema")?;
            if !self.eat("1.1") && !self.eat("1.2") {
                return Err(self.cursor.expected(""));
            }
        } else if self.eat("module") {
            return self.name("the module's name").map(|_| true);
        }
        Ok(false)
    }

    fn type_definition(&mut self) -> Parsed<Type> {
        let place = self.place();
        let name = self.name("the type's name")?;
        let mut relations = Vec::new();
        self.skip_lines();
        if self.eat("relations") {
            self.skip_lines();
            self.keyword("define")?;
            loop {
                relations.push(self.relation_definition()?);
                self.skip_lines();
                if !self.eat("define") {
                    break;
                }
            }
        }
        Ok(Type {
            place,
            name,
            relations,
        })
    }

    fn relation_definition(&mut self) -> Parsed<Relation> {
        let place = self.place();
        let spelling = self.word().to_owned();
        let name = self.relation()?;
        self.cursor.sign(":")?;
        Ok(Relation {
            place,
            spelling,
            name,
            rewrite: self.rewrite(0)?,
        })
    }

    /// `NAME(PARAMETER: TYPE, …) { CEL }`
    fn condition(&mut self) -> Parsed<ConditionDefinition> {
        let name = self.name("the condition's name")?;
        self.cursor.sign("(")?;
        self.skip_lines();
        let parameters = match self.cursor.eat_sign(")") {
            true => Vec::new(),
            false => self.list(")", Self::parameter)?,
        };
        self.skip_lines();
        let variables = parameters
            .iter()
            .map(|one| (one.name.as_str(), &one.of_type));
        let expression = self.cursor.expression(&Vec::from_iter(variables))?;
        Ok(ConditionDefinition {
            name,
            parameters,
            expression,
        })
    }

    fn parameter(&mut self) -> Parsed<Parameter> {
        let name = self.name("a parameter's name")?;
        self.cursor.sign(":")?;
        let rest = self.cursor.rest();
        let end = rest.find(|c: char| !c.is_ascii_alphanumeric() && !"<> \t".contains(c));
        let text = rest[..end.unwrap_or(rest.len())].trim_end();
        if text.is_empty() {
            return Err(self
                .cursor
                .expected("a type such as `string` or `list<int>`"));
        }
        let of_type = text.parse::<ParameterType>();
        let of_type = of_type.map_err(|cause| self.error(cause))?;
        self.cursor.advance(text.len());
        Ok(Parameter { name, of_type })
    }

    fn place(&self) -> Place {
        Place {
            file: self.file,
            offset: self.cursor.offset(),
        }
    }
}

fn too_long() -> String {
    let limit = MAX_TEXT_BYTES / 1024;
    format!("the text of a schema may be at most {limit} KiB long")
}
