//! What auditors and reviewers are handed: answers as tables, access reviews, OCSF records, and the
//! evidence pack, which is one HTML file that an assessor can read and print.
//!
//! It learns everything by requests, and so shows no more than its caller may ask. It must not know
//! of stores, carriers, private keys or the terminal.
//!
//! This crate is internal, and may change in any release. Applications use `grantlog-client`.

#![doc(hidden)]

mod axis;
mod html;
pub mod ocsf;
mod pack;
pub mod review;
mod table;

pub use self::axis::Axis;
pub use self::html::{Templates, citation_record, event_record, record, way};
pub use self::pack::{CsvTable, Pack, PackOptions, Roster};
pub use self::table::{Row, csv_line, statements};
