//! OpenFGA's files: models, tuples, and the store files that hold both with their tests.

mod csv;
mod json_model;
mod model;
mod store_file;
mod tuples;

#[cfg(test)]
pub(crate) use self::tuples::Entry;
use crate::file::{File, Parsed};
use crate::store::Store;

const STORE_KEYS: [&str; 6] = [
    "model",
    "model_file",
    "tuples",
    "tuple_file",
    "tuple_files",
    "tests",
];

pub(crate) fn recognizes(file: &File<'_, '_>) -> bool {
    is_store_file(file) || model::recognizes(file) || tuples::recognizes(file)
}

pub(crate) fn read(file: &File<'_, '_>, store: &mut Store<'_>) -> Parsed {
    if model::recognizes(file) {
        model::read(file, store)
    } else if is_store_file(file) {
        store_file::read(file, store)
    } else {
        let tuples = tuples::read(file, store)?;
        store.tuples.extend(tuples);
        Ok(())
    }
}

/// An export that has its tuples under `tuples` is a store file that has nothing else.
fn is_store_file(file: &File<'_, '_>) -> bool {
    let name = file.base_name();
    let has_name = name.ends_with(".fga.yaml") || name.ends_with(".fga.yml");
    file.has_key(&STORE_KEYS) || has_name && !tuples::recognizes(file)
}
