use std::path::Path;

use anyhow::Context;
use clap::Args;
use grantlog_api::{Consistency, GetCheckpoint};

use crate::input::Source;
use crate::output::{Status, say_json};
use crate::session::Session;

/// Print the log's head as a C2SP signed note
///
/// Keep it where the log's operators cannot reach. Later, it shows whether the log has been cut or
/// rewritten.
#[derive(Args)]
#[command(after_help = "\
Examples:
  grantlog audit checkpoint > january.checkpoint
  grantlog audit verify --checkpoint january.checkpoint")]
pub(crate) struct Checkpoint {
    /// Print the key that signed the note instead, as other signed-note tools take it
    #[arg(long)]
    verifier_key: bool,
}

impl Checkpoint {
    pub(crate) async fn run(self, session: &Session) -> anyhow::Result<Status> {
        let mut request = GetCheckpoint::default();
        request.consistency = Consistency::Latest;
        let checkpoint = session.client.ask(&request).await?;
        match (session.json, self.verifier_key) {
            (true, _) => say_json(&checkpoint),
            (false, true) => say!("{}", checkpoint.verifier_key),
            (false, false) => say!("{}", checkpoint.note.trim_end()),
        }?;
        Ok(Status::Yes)
    }
}

/// A note as it was signed, whatever mail or an editor has since done to the ends of its lines.
pub(crate) fn read_checkpoint(file: &Path) -> anyhow::Result<String> {
    let Source { name, text } = Source::read(file)?;
    let lines = text.trim().lines().map(str::trim);
    let note: String = lines.flat_map(|line| [line, "\n"]).collect();
    grantlog_ledger::Checkpoint::peek(&note).with_context(|| format!("cannot use {name}"))?;
    Ok(note)
}
