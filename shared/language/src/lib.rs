//! Grantlog's statements: text to changes and back, with errors that point at the text.
//!
//! It knows nothing of the state, of who may make a change, or of I/O. Whatever [`statement`]
//! prints, [`parse`] reads back as the same change.
//!
//! ```
//! use grantlog_language::{Edit, Step, parse, statement};
//!
//! let script = parse("GRANT perm +csd-RWx ON docs:** TO users:ed").unwrap();
//! let Step::Event(block) = &script.steps[0] else { panic!() };
//! let Edit::Change(change) = &block.statements[0].action else { panic!() };
//! assert_eq!(statement(change), "grant read, write on docs:** to users:ed");
//! ```
//!
//! This crate is internal, and may change in any release. Applications use `grantlog-client`.

#![doc(hidden)]

mod access_string;
mod decode;
mod diagnostic;
mod namespace;
mod parse;
mod print;
mod script;
mod secret;
mod spelling;
#[cfg(test)]
mod tests;

pub use access_string::{Repaired, access_group, access_string};
pub use decode::{DecodeError, Decoded, decode};
pub use diagnostic::{SyntaxError, Warning, printable};
pub use namespace::Namespace;
pub use parse::{STATEMENT_KEYWORDS, braced, parse, parse_in, parse_model, parse_modules};
pub use print::{begin, print_model, quoted, relative_statement, statement};
pub use script::{Block, Edit, Expectation, Script, Statement, Step};
pub use secret::may_hold_secret;
pub use spelling::{closest, misspelt_action, misspelt_kind};
