//! A model: in OpenFGA's modelling language, as the modules that an `fga.mod` lists, or as JSON.

use grantlog_language::{parse_model, parse_modules};
use grantlog_policy::Schema;
use serde::Deserialize;
use serde_saphyr::Spanned;

use super::json_model;
use crate::file::{File, Parsed};
use crate::store::{Opened, Store};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Manifest {
    schema: Spanned<String>,
    contents: Vec<Spanned<String>>,
}

pub(super) fn recognizes(file: &File<'_, '_>) -> bool {
    let has_version = || {
        file.lines()
            .take(50)
            .any(|(_, line)| line.starts_with("schema 1."))
    };
    file.base_name().ends_with(".fga")
        || first_word(file) == "model" && has_version()
        || is_manifest(file)
        || is_json(file)
}

pub(super) fn read(file: &File<'_, '_>, store: &mut Store<'_>) -> Parsed {
    let schema = if is_manifest(file) {
        modules(file, store)?
    } else if file.first_line().starts_with('{') {
        json_model::parse(file)?
    } else {
        parse(file)?
    };
    store.set_schema(file.at(0), schema)
}

pub(super) fn parse(file: &File<'_, '_>) -> Parsed<Schema> {
    if first_word(file) == "module" {
        return Err(file
            .at(0)
            .message("this is one module of a model; give the `fga.mod` that lists it"));
    }
    parse_model(file.text).map_err(|error| file.mistake(&error))
}

fn modules(file: &File<'_, '_>, store: &mut Store<'_>) -> Parsed<Schema> {
    let Manifest { schema, contents } = file.yaml()?;
    if schema.value != "1.2" {
        return Err(file
            .place_of(&schema)
            .message("an `fga.mod` must have `schema: '1.2'`"));
    }
    let modules = contents
        .iter()
        .map(|name| store.open(file.place_of(name), &name.value));
    let modules = modules.collect::<Parsed<Vec<_>>>()?;
    let modules = Vec::from_iter(modules.iter().map(Opened::file));
    let texts = Vec::from_iter(modules.iter().map(|module| module.text));
    parse_modules(&texts)
        .map_err(|(index, error)| modules.get(index).unwrap_or(file).mistake(&error))
}

fn is_manifest(file: &File<'_, '_>) -> bool {
    file.base_name() == "fga.mod" || file.has_key(&["contents"]) && file.has_key(&["schema"])
}

fn is_json(file: &File<'_, '_>) -> bool {
    file.has_json_key(&["type_definitions"])
}

fn first_word<'f>(file: &'f File<'_, '_>) -> &'f str {
    file.first_line()
        .split_whitespace()
        .next()
        .unwrap_or_default()
}
