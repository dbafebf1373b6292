use std::path::PathBuf;

use anyhow::Context;
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use grantlog_api::{Consistency, Schemas, Select};
use grantlog_import::{Format, InputFile};
use grantlog_language::{Edit, Statement, Step, statement};
use grantlog_node::files::{read_bytes, read_named};
use grantlog_node::script::ImportedValues;
use grantlog_node::{Home, Session};
use grantlog_policy::{Change, Point};

use crate::options::Options;
use crate::output::{Status, counted, note, say_each};
use crate::script::{self, Runner};

const MAX_NAMES_IN_REASON: usize = 10;

/// Bring in access from CSV, OpenFGA, SpiceDB, Casbin, Shiro, Freedomotic or CYFS files
#[derive(Args)]
#[command(after_help = "\
Users become users:NAME and roles become roles:NAME. Every file is checked before anything is
published. Running an import again makes no duplicates, so that is how to finish one.

Examples:
  grantlog import members.csv permissions.csv --dry-run
  grantlog import users.xml roles.xml privileges.list
  grantlog import pairs.txt --format user-permission
  grantlog import acl.cfg --app apps:notes
  grantlog import store.fga.yaml --in acme
  grantlog import schema.zed relationships.txt --in acme")]
pub(crate) struct Import {
    /// The files, in any order, or - for standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// The format of all the files, if it should not be detected
    #[arg(long, ignore_case = true, value_parser = PossibleValuesParser::new(Format::names()).try_map(|name| name.parse::<Format>()))]
    format: Option<Format>,

    /// The app whose acl.cfg this is; other apps in it are its siblings
    #[arg(long, value_name = "POINT")]
    app: Option<Point>,

    /// Print the statements, and publish nothing
    #[arg(long)]
    dry_run: bool,
}

impl Import {
    pub(crate) async fn run(self, options: &Options) -> anyhow::Result<Status> {
        let files = self.files.iter().map(|file| read_bytes(file));
        let files = files.collect::<anyhow::Result<Vec<_>>>()?;
        let inputs = Vec::from_iter(files.iter().map(|(name, bytes)| InputFile { name, bytes }));
        let mut reading = grantlog_import::Options::default();
        reading.format = self.format;
        reading.app = self.app.clone();
        reading.prefix = options.prefix.clone();
        reading.read_file = Some(read_named);
        if self.dry_run && options.server.is_none() && !Home::exists(&options.home) {
            return print(&read(&inputs, &reading)?, options.json);
        }
        options
            .with_session(async |session| {
                self.run_in(session, &inputs, reading, options.json).await
            })
            .await
    }

    async fn run_in(
        &self,
        session: &Session,
        inputs: &[InputFile<'_>],
        mut reading: grantlog_import::Options,
        as_json: bool,
    ) -> anyhow::Result<Status> {
        let roles = Select::new(session.caller().await?.clone(), "roles:*".parse()?)
            .consistency(Consistency::Latest);
        let (roles, _) = session
            .client
            .list(&roles)
            .await
            .context("cannot list the roles that exist")?;
        reading.existing_roles = roles.into_iter().map(|role| role.point).collect();
        // Only relationships that come without their schema need it, so others may import without the right to read it.
        let schemas = Schemas::new(reading.prefix.clone()).consistency(Consistency::Latest);
        let schemas = session.client.list(&schemas).await;
        let in_force = schemas.iter().find_map(|(schemas, _)| schemas.last());
        reading.existing_schema = in_force.map(|installed| (*installed.schema).clone());
        let read = read(inputs, &reading).inspect_err(|_| {
            if let Err(error) = &schemas {
                note(format_args!(
                    "note: the log's schema could not be read: {error}"
                ));
            }
        })?;
        if self.dry_run {
            return print(&read, as_json);
        }
        let mut runner = Runner::new(session, "<import>", as_json);
        let outcome = self.publish(read, session, &mut runner).await;
        runner.report()?;
        if !matches!(outcome, Ok(Status::Yes)) {
            note(
                "note: the lines of <import> are those that --dry-run prints; running it again is safe",
            );
        }
        outcome
    }

    async fn publish(
        &self,
        (changes, values): (Vec<Change>, ImportedValues),
        session: &Session,
        runner: &mut Runner<'_>,
    ) -> anyhow::Result<Status> {
        let lines = changes.len();
        if runner.run(self.script(1, changes), true).await? == Status::No {
            return Ok(Status::No);
        }
        let total = values.count();
        let changes = values.changes(session, &mut runner.secrets).await?;
        if changes.len() < total {
            note(format_args!(
                "note: kept {} that the vault had already",
                counted(total - changes.len(), "value")
            ));
        }
        if changes.is_empty() {
            return Ok(Status::Yes);
        }
        runner.run(self.script(lines + 1, changes), true).await
    }

    /// One run of changes, which may be split, with the files' names as its reason.
    fn script(&self, first_line: usize, changes: Vec<Change>) -> Vec<Step> {
        let names = self
            .files
            .iter()
            .take(MAX_NAMES_IN_REASON)
            .filter_map(|file| file.file_name());
        let names = Vec::from_iter(names.map(|name| name.to_string_lossy()));
        let statements = (first_line..).zip(changes).map(|(line, change)| Statement {
            line,
            action: Edit::Change(change),
        });
        let reason = format!("import {}", names.join(", "));
        script::of_statements(statements.collect(), Some(reason))
    }
}

/// The changes and the values for the vault, once the warnings have been printed.
fn read(
    inputs: &[InputFile<'_>],
    options: &grantlog_import::Options,
) -> anyhow::Result<(Vec<Change>, ImportedValues)> {
    let mut import = grantlog_import::import(inputs, options)?;
    for warning in &import.warnings {
        warn!("{warning}");
    }
    let values = ImportedValues::take(&mut import)?;
    anyhow::ensure!(
        !import.changes.is_empty(),
        "the files hold nothing to import"
    );
    Ok((import.changes, values))
}

fn print(
    (changes, values): &(Vec<Change>, ImportedValues),
    as_json: bool,
) -> anyhow::Result<Status> {
    say_each(changes, as_json, statement)?;
    if values.count() > 0 {
        note(format_args!(
            "note: {} for the vault, passwords and properties, not shown",
            counted(values.count(), "value")
        ));
    }
    Ok(Status::Yes)
}
