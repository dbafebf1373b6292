//! The access model, in process: worked scenarios, and random histories against a naive model.

mod scenarios;
pub(crate) mod world;
