use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::Context;
use clap::Args;
use grantlog_api::When;
use grantlog_audit::{Pack, PackOptions, Roster};
use grantlog_language::printable;
use grantlog_node::Session;
use grantlog_node::files::{AtomicFile, TextFile};
use grantlog_policy::{Action, Selector};

use crate::commands::question::{EndArgs, note_clipping};
use crate::output::{Status, Stderr, note};

/// Write an evidence pack for a period: one HTML file that prints well, with its tables as CSV
#[derive(Args)]
#[command(after_help = "\
Examples:
  grantlog audit report --from 2026-01-01 --through 2026-03-31 --output q1.html
  grantlog audit report --from '1 year ago' --on 'prod+:**' --csv tables > prod.html
  grantlog audit report --from 2026-01-01 --leavers leavers.csv --output leavers.html")]
pub(crate) struct Report {
    /// The period's start: a time, a date, '3 days ago' or @POSITION
    #[arg(long, value_name = "WHEN", value_parser = grantlog_api::parse_when)]
    from: When,

    #[command(flatten)]
    end: EndArgs,

    /// Only actions on these resources [default: every action and permission]
    #[arg(long, value_name = "SELECTOR")]
    on: Option<Selector>,

    /// The file to write [default: standard output, or report.html if that is a terminal]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Also write each table, and the checkpoint, as a file in this folder
    #[arg(long, value_name = "DIR")]
    csv: Option<PathBuf>,

    /// When people left, by your own records: lines such as `ben,2026-02-27` or `users:ben,2026-02-27`
    #[arg(long, value_name = "FILE")]
    leavers: Option<PathBuf>,

    /// Actions that count as privileged, besides super, ownership and the reserved ones [default: admin]
    #[arg(long, value_name = "ACTION", value_delimiter = ',')]
    privileged: Vec<Action>,

    /// The most rows of each table to show on the page; its CSV always has them all
    #[arg(long, value_name = "N", default_value_t = PackOptions::DEFAULT_ROWS)]
    rows: usize,

    /// Replace files that exist
    #[arg(long)]
    force: bool,
}

impl Report {
    pub(crate) async fn run(self, session: &Session) -> anyhow::Result<Status> {
        let mut options = PackOptions::new(self.from, self.end.resolve(), self.on);
        options.rows = self.rows;
        if !self.privileged.is_empty() {
            options.privileged = self.privileged;
        }
        if let Some(file) = &self.leavers {
            let roster = TextFile::read(file, &Stderr)?;
            options.roster = Roster::parse(&roster.name, &roster.text)?;
        }
        let by_default = || {
            std::io::stdout()
                .is_terminal()
                .then(|| "report.html".into())
        };
        let output = self.output.or_else(by_default);
        let page = output
            .as_deref()
            .map(|file| AtomicFile::create(file, self.force))
            .transpose()?;

        let pack = Pack::make(&session.client, options).await?;
        note_clipping(pack.log_began);
        for warning in &pack.warnings {
            warn!("{}", printable(warning));
        }
        let mut files = match &self.csv {
            Some(folder) => write_tables(&pack, folder, self.force)?,
            None => Vec::new(),
        };
        match page {
            Some(mut page) => {
                page.write(pack.html.as_bytes())?;
                files.push(page);
            }
            None => std::io::stdout().lock().write_all(pack.html.as_bytes())?,
        }
        files.into_iter().try_for_each(AtomicFile::commit)?;
        for written in output.iter().chain(&self.csv) {
            note(format_args!("wrote {}", written.display()));
        }
        Ok(Status::Yes)
    }
}

fn write_tables(pack: &Pack, folder: &Path, may_replace: bool) -> anyhow::Result<Vec<AtomicFile>> {
    std::fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))?;
    let tables = pack
        .tables
        .iter()
        .map(|table| (format!("{}.csv", table.name), &table.csv));
    let files = tables.chain([("report.checkpoint".to_owned(), &pack.checkpoint)]);
    let write = |(name, text): (String, &String)| {
        let mut file = AtomicFile::create(&folder.join(name), may_replace)?;
        file.write(text.as_bytes()).map(|()| file)
    };
    files.map(write).collect()
}
