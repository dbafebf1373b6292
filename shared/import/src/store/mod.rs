//! What OpenFGA's and SpiceDB's files have in common: a schema, relationships and tests.

mod changes;
mod expansion;
mod expectation;
mod scratch;
mod tuple;

use std::path::{Path, PathBuf};

use grantlog_policy::{Schema, SchemaPart};

pub(crate) use self::expansion::Member;
pub use self::expectation::TestResults;
pub(crate) use self::expectation::{Expectation, Expected, Test};
pub(crate) use self::scratch::{Answer, Filter};
pub(crate) use self::tuple::{Key, Object, Subject, Tuple, condition, context};
#[cfg(test)]
pub(crate) use self::{expansion::Graph, scratch::Scratch};
use crate::file::{File, Origin, Parsed, Place, decode};
use crate::{Message, Options};

/// All that the files say, with names that are not yet under a prefix.
pub(crate) struct Store<'o> {
    options: &'o Options,
    schema: Option<(Origin, Schema)>,
    pub(crate) tuples: Vec<Tuple>,
    pub(crate) tests: Vec<Test>,
    pub(crate) warnings: Vec<Message>,
}

impl<'o> Store<'o> {
    pub(crate) fn new(options: &'o Options) -> Self {
        Self {
            options,
            schema: None,
            tuples: Vec::new(),
            tests: Vec::new(),
            warnings: Vec::new(),
        }
    }

    pub(crate) fn set_schema(&mut self, place: Place<'_>, schema: Schema) -> Parsed {
        match &self.schema {
            Some((first, other)) if *other != schema => Err(place.message(format_args!(
                "this schema differs from the one at {first}, and a prefix has one in force; import each with its own `--in`"
            ))),
            _ => {
                self.schema = Some((place.into(), schema));
                Ok(())
            }
        }
    }

    /// The files' schema, or else the log's.
    pub(crate) fn schema(&self) -> Option<&Schema> {
        let own = self.schema.as_ref().map(|(_, schema)| schema);
        own.or(self.options.existing_schema.as_ref())
    }

    /// The name and the text of the file that is named at `place`, relative to the file there.
    pub(crate) fn open(&mut self, place: Place<'_>, name: &str) -> Parsed<Opened> {
        let folder = Path::new(place.file).parent().unwrap_or(Path::new(""));
        let path = PathBuf::from_iter(folder.join(name).components());
        let name = path.display().to_string();
        let Some(read_file) = self.options.read_file else {
            return Err(place.message("other files cannot be read here"));
        };
        let bytes = read_file(&path)
            .map_err(|cause| place.message(format_args!("cannot read {name}: {cause}")))?;
        let text = decode(&name, &bytes, &mut self.warnings)?;
        Ok(Opened { name, text })
    }
}

/// The schema, if it makes sense, or else the first mistake, at the place of the part that has it.
pub(crate) fn validated<'a>(
    schema: Schema,
    place: impl Fn(SchemaPart) -> Place<'a>,
) -> Parsed<Schema> {
    match schema
        .validate()
        .and_then(|()| schema.validate_expressions())
    {
        Ok(()) => Ok(schema),
        Err(error) => Err(place(error.part).message(error.cause)),
    }
}

/// A file that another file names.
pub(crate) struct Opened {
    name: String,
    text: String,
}

impl Opened {
    pub(crate) fn file(&self) -> File<'_, '_> {
        File::new(&self.name, &self.text)
    }
}
