use std::path::PathBuf;

use clap::Args;
use grantlog_node::Session;
use grantlog_node::files::TextFile;
use grantlog_policy::Point;

use crate::output::{Status, Stderr};
use crate::script::Runner;
use crate::table::FormatArgs;

/// Sign and publish statements, in order, up to the first refusal
#[derive(Args)]
#[command(mut_arg("format", |format| format.requires("dry_run")), after_help = "\
All of the text is parsed first. Each `begin` … `commit` block is one atomic event, and so is each
run of statements outside a block.

Examples:
  grantlog apply -e 'create users:ann<User>; grant read on docs:** to users:ann'
  grantlog apply -e 'grant write on prod:db to users:ann for 8h'
  grantlog apply --dry-run -e 'remove users:ann from teams:ops'
  grantlog --key ann.key apply changes.policy
  grantlog apply -e 'grant list on docs+:**'")]
pub(crate) struct Apply {
    /// A file of statements, or - for standard input
    #[arg(required_unless_present = "text", conflicts_with = "text")]
    file: Option<PathBuf>,

    /// Statements, in place of a file; several -e are joined as lines
    #[arg(short = 'e', value_name = "TEXT", allow_hyphen_values = true)]
    text: Vec<String>,

    /// Let statements outside a block go as several events, if they are too many for one
    #[arg(long)]
    split: bool,

    /// Publish nothing; show the outcomes, and the access that would be gained and lost
    #[arg(long)]
    dry_run: bool,

    #[command(flatten)]
    format: FormatArgs,
}

impl Apply {
    pub(crate) async fn run(
        self,
        session: &Session,
        prefix: Option<&Point>,
        as_json: bool,
    ) -> anyhow::Result<Status> {
        let source = match &self.file {
            Some(file) if !file.exists() && file.to_string_lossy().contains(' ') => {
                anyhow::bail!("there is no file {file:?}; to apply statements, put -e before them")
            }
            Some(file) => TextFile::read(file, &Stderr)?,
            None => TextFile::typed(self.text.join("\n")),
        };
        let mut runner = Runner::new(session, &source.name, as_json);
        let steps = runner.parse(&source, prefix).await?;
        if steps.is_empty() {
            warn!("{} has no statements", source.name);
        }
        if self.dry_run {
            return runner.dry_run(steps, self.split, &self.format).await;
        }
        let outcome = runner.run(steps, self.split).await;
        runner.report()?;
        outcome
    }
}
