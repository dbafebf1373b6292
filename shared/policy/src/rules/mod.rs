//! What replay depends on: names, facts, the decision and authority.
//!
//! Readers judge every event again by this code. A change in what it admits, or in what an
//! accepted event does, needs a named rule in `format.rs`. Messages and indexes may change freely.
//! Nothing here may call `analysis`.

pub(crate) mod access;
pub(crate) mod acl;
pub(crate) mod authority;
pub(crate) mod change;
pub(crate) mod context;
pub(crate) mod counters;
pub(crate) mod decision;
pub(crate) mod extra;
pub(crate) mod fact;
pub(crate) mod format;
pub(crate) mod grant;
pub(crate) mod names;
pub(crate) mod outcome;
pub(crate) mod relationship;
pub(crate) mod schema;
pub(crate) mod state;
pub(crate) mod window;

/// Lets serde leave a field out.
pub(crate) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
