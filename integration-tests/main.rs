//! Tests of the built binary and the public crates, against real servers and processes.

#![allow(
    clippy::expect_used,
    clippy::panic,
    clippy::unwrap_used,
    reason = "a test's helpers fail the test by panicking"
)]

mod authority;
mod clients;
mod codes;
mod commands;
mod console;
mod docs;
mod faults;
mod fixtures;
mod fuzz;
mod gateway;
mod importing;
mod kubernetes;
mod layout;
mod limits;
mod logs;
#[allow(dead_code, reason = "the model's own tests use the rest")]
#[path = "../shared/policy/tests/model/support/mod.rs"]
mod model;
mod past;
mod proofs;
mod publishing;
mod relationships;
mod report;
mod reviews;
mod services;
mod shell;
mod stores;
mod support;
mod timed_membership;
mod upgrade;
mod vault;
