//! Selectors, permission patterns and holdings as sets of questions. None of this decides anything.

mod held;
mod implied;
mod names;
mod permissions;
mod proviso;
mod region;
mod selectors;

pub(crate) use self::proviso::Proviso;
pub(super) use self::region::{Kinds, Precision, Region, merged};
