//! SpiceDB's files: schemas, relationships, and the validation files that hold both with their tests.

mod relationships;
mod scanner;
mod schema;
mod validation_file;

pub(crate) use self::relationships::first_type_in_columns;
use crate::file::{File, Parsed};
use crate::store::Store;

const VALIDATION_KEYS: [&str; 5] = [
    "schema",
    "schemaFile",
    "relationships",
    "assertions",
    "validation",
];

/// The columns that `zed` prints are not recognized, since they look like a table of grants.
pub(crate) fn recognizes(file: &File<'_, '_>) -> bool {
    is_validation_file(file) || schema::recognizes(file) || relationships::recognizes(file)
}

pub(crate) fn read(file: &File<'_, '_>, store: &mut Store<'_>) -> Parsed {
    if is_validation_file(file) {
        validation_file::read(file, store)
    } else if schema::recognizes(file) {
        schema::read(file, store)
    } else {
        store.tuples.extend(relationships::read(file)?);
        Ok(())
    }
}

/// An `fga.mod` has a `schema` too.
fn is_validation_file(file: &File<'_, '_>) -> bool {
    file.has_key(&VALIDATION_KEYS) && !file.has_key(&["contents"]) && file.base_name() != "fga.mod"
}
