//! Other systems' access files as Grantlog changes.
//!
//! It also runs the tests in OpenFGA's and SpiceDB's files.
//!
//! It does no I/O and knows nothing of events. The changes do not depend on the order of the
//! files, and making them a second time changes nothing, so an interrupted import can run again.
//!
//! ```
//! use grantlog_import::{Options, InputFile, import};
//!
//! let file = InputFile { name: "staff.csv", bytes: b"User;Role\r\nann;editor\r\n" };
//! let changes = import(&[file], &Options::default()).unwrap().changes;
//! let last = grantlog_language::statement(&changes[2]);
//! assert_eq!(last, "add users:ann to roles:editor");
//! ```
//!
//! This crate is internal, and may change in any release. Applications use `grantlog-client`.

#![doc(hidden)]

mod casbin;
mod cells;
mod cyfs;
mod file;
mod findings;
mod format;
mod freedomotic;
mod openfga;
mod resource;
mod secret;
mod shiro;
mod spicedb;
mod store;
mod table;
#[cfg(test)]
mod tests;
mod xml;
mod yaml;

use std::collections::BTreeSet;
use std::io;
use std::path::Path;

use grantlog_policy::{Change, Point, Schema, Time};

pub use crate::cells::split_rows;
pub use crate::file::Message;
use crate::file::{File, Place, decode};
use crate::findings::Findings;
pub use crate::findings::user_named;
pub use crate::format::Format;
pub use crate::secret::{Password, Property};
use crate::store::Store;
pub use crate::store::TestResults;

/// Reads all the files, and returns either all that they say or the first mistake.
pub fn import(sources: &[InputFile<'_>], options: &Options) -> Result<Import, Message> {
    let mut findings = Findings::default();
    let mut store = Store::new(options);
    let mut has_acl = false;
    // These wait for the schemas, which say what they are.
    let mut in_columns = Vec::new();
    for &InputFile { name, bytes } in sources {
        let text = decode(name, bytes, &mut findings.warnings)?;
        let file = File::new(name, &text);
        let format = options.format.map_or_else(|| Format::detect(&file), Ok)?;
        let is_guess = options.format.is_none() && format == Format::Table;
        match is_guess
            .then(|| spicedb::first_type_in_columns(&file))
            .flatten()
        {
            Some(type_name) => in_columns.push((name, text, type_name)),
            None => read(&file, format, options, &mut findings, &mut store)?,
        }
        has_acl |= format == Format::Cyfs;
    }
    for (name, text, type_name) in in_columns {
        let types = store.schema().map_or(&[][..], |schema| &schema.types);
        let is_known = types.iter().any(|one| one.name == type_name);
        let format = if is_known || options.prefix.is_some() {
            Format::SpiceDb
        } else {
            Format::Table
        };
        let file = File::new(name, &text);
        if format == Format::Table && !matches!(type_name.as_str(), "users" | "roles") {
            findings.warn(
                file.at(0),
                "read as a table of grants; if these are SpiceDB's relationships, give their schema or `--in`",
            );
        }
        read(&file, format, options, &mut findings, &mut store)?;
    }
    if let (Some(source), Some(_), false) = (sources.first(), &options.app, has_acl) {
        findings.warn(
            Place::new(source.name, 1),
            "`--app` is for an `acl.cfg`, and none of the files is one",
        );
    }
    let mut import = findings.finish(&options.existing_roles)?;
    store.finish(&mut import)?;
    import.warnings.sort();
    import.warnings.dedup();
    Ok(import)
}

/// Runs the tests in one of OpenFGA's or SpiceDB's files, on a policy of their own.
/// There are no results for a file of any other kind.
pub fn test(name: &str, text: &str, options: &Options) -> Result<Option<TestResults>, Message> {
    let file = File::new(name, text);
    let Some(format) = Format::of_relationships(&file) else {
        return Ok(None);
    };
    let mut store = Store::new(options);
    read(&file, format, options, &mut Findings::default(), &mut store)?;
    store.test(file.at(0)).map(Some)
}

fn read<'a>(
    file: &File<'a, '_>,
    format: Format,
    options: &Options,
    findings: &mut Findings<'a>,
    store: &mut Store<'_>,
) -> Result<(), Message> {
    match format {
        Format::OpenFga => openfga::read(file, store),
        Format::SpiceDb => spicedb::read(file, store),
        _ if options.prefix.is_some() => Err(file.at(0).message(format_args!(
            "`--in` is for OpenFGA's and SpiceDB's files, and this one's format is `{format}`"
        ))),
        Format::Freedomotic => freedomotic::read(file, findings),
        Format::Privileges => freedomotic::read_privileges(file, findings),
        Format::Shiro => shiro::read(file, findings),
        Format::Cyfs => cyfs::read(file, options.app.as_ref(), findings),
        Format::Casbin => casbin::read(file, findings),
        _ => table::read(file, format, findings),
    }
}

/// A file's bytes, and the name by which messages refer to it.
#[derive(Debug, Clone, Copy)]
pub struct InputFile<'a> {
    pub name: &'a str,
    pub bytes: &'a [u8],
}

#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// The format of every file. Without it, each file's is detected.
    pub format: Option<Format>,
    /// The app that an `acl.cfg` belongs to.
    pub app: Option<Point>,
    /// The roles that the log has already. They settle what a bare name means, when the files do not.
    pub existing_roles: BTreeSet<Point>,
    /// The prefix that a schema and its relationships go under.
    pub prefix: Option<Point>,
    /// The schema that the log has in force there.
    pub existing_schema: Option<Schema>,
    /// Reads the files that a file names. Without it, to name one is a mistake.
    pub read_file: Option<ReadFile>,
    /// The time at which tests are run.
    pub now: Time,
}

pub type ReadFile = fn(&Path) -> io::Result<Vec<u8>>;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Import {
    /// Points come before what refers to them, so these can be cut into events anywhere.
    pub changes: Vec<Change>,
    /// For the vault; never for the log.
    pub passwords: Vec<(Point, Password)>,
    /// For the vault; never for the log.
    pub properties: Vec<(Point, Property)>,
    pub warnings: Vec<Message>,
}
