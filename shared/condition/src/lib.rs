//! Conditions, written in the Common Expression Language (CEL).
//!
//! This is the only crate that knows of the CEL library, and it knows nothing of policies.
//!
//! Replay must not depend on that library, whose behaviour may change from one release to the
//! next. So reading an [`Expression`] and [`ParameterType::check`] never call it. Only
//! [`Expression::validate`], [`Expression::evaluate`] and [`Expression::reads`] do.

mod check;
mod cost;
mod expression;
mod functions;
mod mistake;
mod parameter;
mod program;
mod syntax;
#[cfg(test)]
mod tests;
mod value;

pub use expression::Expression;
pub use mistake::Mistake;
pub use parameter::ParameterType;
