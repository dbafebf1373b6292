//! The access model, in process: worked scenarios, and random histories against a naive model.

mod agreement;
pub(crate) mod history;
pub(crate) mod naive;
mod panel;
mod readings;
mod scale;
mod scenarios;
mod shiro;
pub(crate) mod world;
