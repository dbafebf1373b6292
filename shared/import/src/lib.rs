//! Other systems' access files as Grantlog changes.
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
mod resource;
mod secret;
mod shiro;
mod table;
#[cfg(test)]
mod tests;
mod xml;

use std::collections::BTreeSet;

use grantlog_policy::{Change, Point};

pub use crate::cells::split_rows;
pub use crate::file::Message;
use crate::file::{File, Place};
use crate::findings::Findings;
pub use crate::findings::user_named;
pub use crate::format::Format;
pub use crate::secret::{Password, Property};

/// Reads all the files, and returns either all that they say or the first mistake.
pub fn import(sources: &[InputFile<'_>], options: &Options) -> Result<Import, Message> {
    let mut findings = Findings::default();
    let mut formats = Vec::new();
    for &InputFile { name, bytes } in sources {
        let decoded = grantlog_language::decode(bytes)
            .map_err(|error| Place::new(name, error.line).message(error.message))?;
        for warning in decoded.warnings {
            findings.warn(Place::new(name, warning.line), warning.message);
        }
        let file = File::new(name, &decoded.text);
        let format = options.format.map_or_else(|| Format::detect(&file), Ok)?;
        match format {
            Format::Freedomotic => freedomotic::read(&file, &mut findings),
            Format::Privileges => freedomotic::read_privileges(&file, &mut findings),
            Format::Shiro => shiro::read(&file, &mut findings),
            Format::Cyfs => cyfs::read(&file, options.app.as_ref(), &mut findings),
            Format::Casbin => casbin::read(&file, &mut findings),
            _ => table::read(&file, format, &mut findings),
        }?;
        formats.push(format);
    }
    if let (Some(source), Some(_)) = (sources.first(), &options.app)
        && !formats.contains(&Format::Cyfs)
    {
        findings.warn(
            Place::new(source.name, 1),
            "`--app` is for an `acl.cfg`, and none of the files is one",
        );
    }
    findings.finish(&options.existing_roles)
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
}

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
