//! Shell completions and man pages, made from the same definitions as `--help`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Context;
use clap::{Args, CommandFactory};
use clap_complete::Shell;

use super::Cli;
use crate::output::Status;

/// Print a shell's completion script
#[derive(Args)]
#[command(after_help = "\
Examples:
  grantlog completions bash > ~/.local/share/bash-completion/completions/grantlog
  grantlog completions fish > ~/.config/fish/completions/grantlog.fish")]
pub(crate) struct Completions {
    shell: Shell,
}

/// Print the man page, or write one for each command
#[derive(Args)]
#[command(after_help = "\
Examples:
  grantlog man | man -l -
  grantlog man ~/.local/share/man/man1")]
pub(crate) struct Man {
    /// Where to write the pages
    #[arg(value_name = "DIR")]
    folder: Option<PathBuf>,
}

impl Completions {
    pub(crate) fn run(self) -> anyhow::Result<Status> {
        // The generator panics if it cannot write, so it is given memory to write to.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "grantlog", &mut script);
        std::io::stdout().write_all(&script)?;
        Ok(Status::Yes)
    }
}

impl Man {
    pub(crate) fn run(self) -> anyhow::Result<Status> {
        match &self.folder {
            None => clap_mangen::Man::new(Cli::command()).render(&mut std::io::stdout())?,
            Some(folder) => std::fs::create_dir_all(folder)
                .and_then(|()| clap_mangen::generate_to(Cli::command(), folder))
                .with_context(|| format!("cannot write the pages to {}", folder.display()))?,
        }
        Ok(Status::Yes)
    }
}
