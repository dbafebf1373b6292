//! The two sides of one step of a history, and the marks on what the step may have altered.

mod closure;
mod marks;
mod retyped;
mod side;

pub(super) use self::closure::Regrouped;
pub(super) use self::marks::{Changed, Marks, Part, Reason, Stale};
pub(super) use self::retyped::Retyped;
pub(super) use self::side::Side;
