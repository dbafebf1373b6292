//! The access model, in process: worked scenarios, and random histories against a naive model.

mod agreement;
pub(crate) mod history;
pub(crate) mod naive;
mod panel;
mod scenarios;
pub(crate) mod world;
