//! The access model, with no binary and no server: worked scenarios, and random histories against a
//! naive model.

#![allow(
    clippy::expect_used,
    clippy::panic,
    clippy::unwrap_used,
    reason = "a test's helpers fail the test by panicking"
)]

mod agreement;
mod guarantees;
mod queries;
mod readings;
mod relationships;
mod scale;
mod scenarios;
mod shiro;
mod support;
mod tracking;
