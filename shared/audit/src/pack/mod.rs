//! The evidence pack: a period's access, as a page and as CSV tables.
//!
//! `answers` asks the log, `sections` works out each table's rows, and `page` lays them out.

mod access;
mod accounts;
mod aliases;
mod answers;
mod chart;
mod coverage;
mod heading;
mod leavers;
mod matching;
mod options;
mod page;
mod privileged;
mod related;
mod roster;
mod sections;
mod statements;
mod steps;
mod subjects;
mod wildcards;

use grantlog_api::Error;
use grantlog_client::Client;
use grantlog_policy::Time;

use self::answers::Answers;
pub use self::options::PackOptions;
pub use self::roster::Roster;
pub use self::sections::CsvTable;
use self::sections::Sections;

#[non_exhaustive]
pub struct Pack {
    /// One file, which has the tables and the checkpoint in it too.
    pub html: String,
    pub tables: Vec<CsvTable>,
    /// The signed note that covers all that the pack says.
    pub checkpoint: String,
    /// When the log began, if the period was clipped to that.
    pub log_began: Option<Time>,
    /// What is in doubt about the roster. The cover says it too.
    pub warnings: Vec<String>,
}

impl Pack {
    /// The caller needs `grantlog:audit`.
    pub async fn make(client: &Client, options: PackOptions) -> Result<Self, Error> {
        let mut answers = Answers::gather(client, &options).await?;
        answers.with_wildcards = wildcards::held_by_leavers(client, &answers, &options).await?;
        let written = tokio::task::spawn_blocking(move || Self::write(&options, &answers));
        written.await.map_err(Error::internal)?
    }

    fn write(options: &PackOptions, answers: &Answers) -> Result<Self, Error> {
        let sections = Sections::new(answers, options);
        let tables = sections.tables();
        Ok(Self {
            html: page::render(&sections, options, &tables)?,
            tables,
            checkpoint: answers.checkpoint.note.clone(),
            log_began: answers.end.log_began,
            warnings: sections.roster.warnings(),
        })
    }
}
