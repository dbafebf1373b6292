use std::path::PathBuf;

use anyhow::Context;
use clap::Args;
use grantlog_ledger::archive;

use super::say_head;
use crate::draft::Draft;
use crate::options::Options;
use crate::output::Status;
use crate::verify::{Source, Verifier};

/// Verify the log, and write it as one file: a backup, and what an assessor is handed
#[derive(Args)]
#[command(after_help = "\
Examples:
  grantlog audit export 2026.archive
  grantlog audit verify 2026.archive
  grantlog --archive 2026.archive who read docs:plan --at 2026-03-01")]
pub(crate) struct Export {
    /// The archive to write. It appears whole, or not at all
    file: PathBuf,

    /// Replace the file if it exists
    #[arg(long)]
    force: bool,

    /// If the log fails verification, export all that comes before the batch that fails
    #[arg(long)]
    salvage: bool,
}

impl Export {
    pub(crate) async fn run(self, options: &Options) -> anyhow::Result<Status> {
        let mut draft = Draft::of(&self.file, self.force)?;
        let mut verifier = Verifier::start(Source::named_by(options).await?, None).await?;
        if self.salvage {
            verifier.salvage();
        }
        draft.write(&archive::OPENING)?;
        while let Some(batches) = verifier.next().await? {
            for batch in batches {
                draft.write(&archive::length_of(&batch).context("a batch is too large")?)?;
                draft.write(&batch)?;
            }
        }
        let verified = verifier.finish().await?;
        draft.write(&archive::ending(&verified.head).context("the log is empty")?)?;
        draft.publish()?;
        say_head("exported", &verified, None, options.json)?;
        Ok(Status::Yes)
    }
}
