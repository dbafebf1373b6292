//! The `grantlog` binary: arguments in, text out.
//!
//! Each command is one module in `commands`. It parses its arguments, calls a library, and prints
//! the result. It must not decide access, verify a log, or know how the services are wired.

#[macro_use]
mod output;

mod commands;
mod names;
mod options;
mod script;
mod table;

use std::process::ExitCode;

use clap::Parser;

use crate::commands::Cli;

/// Requests and events are made of many small allocations, which threads often free for each other.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let cli = Cli::parse();
    let outcome = tokio::runtime::Runtime::new()
        .map_err(anyhow::Error::from)
        .and_then(|runtime| {
            let outcome = runtime.block_on(cli.run());
            // All writes are durable by now, and a blocked read of standard input must not delay the exit.
            runtime.shutdown_background();
            outcome
        });
    output::conclude(outcome)
}
