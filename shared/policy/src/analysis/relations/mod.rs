//! Lists over relationships. A walk down from an object, or up from a subject, finds the candidates,
//! and the decision's own evaluation confirms each.

mod downward;
mod evidence;
mod listing;
mod upward;

pub(super) use self::downward::Downward;
pub(super) use self::evidence::Evidence;
pub(super) use self::listing::{Lister, Wildcards, exceptions};
pub(super) use self::upward::{above, first_steps, tenants_of};
