use std::collections::BTreeSet;
use std::path::PathBuf;

use anyhow::Context;
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use grantlog_api::{Consistency, Select};
use grantlog_import::{Format, Source};
use grantlog_language::{Block, Edit, Script, Statement, Step, statement};
use grantlog_policy::{Change, Point};

use crate::home::Home;
use crate::input::read_bytes;
use crate::options::Options;
use crate::output::{Status, counted, note, say_each};
use crate::script::Runner;
use crate::session::Session;

/// Bring in users, roles and grants from CSV, Casbin, Shiro, Freedomotic or CYFS files
#[derive(Args)]
#[command(after_help = "\
Users become users:NAME and roles become roles:NAME. Every file is checked before anything is
published. Running an import again makes no duplicates, so that is how to finish one.

Examples:
  grantlog import members.csv permissions.csv --dry-run
  grantlog import users.xml roles.xml privileges.list
  grantlog import pairs.txt --format user-permission
  grantlog import acl.cfg --app apps:notes")]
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
        let sources = Vec::from_iter(files.iter().map(|(name, bytes)| Source { name, bytes }));
        if self.dry_run && options.server.is_none() && !Home::exists(&options.home) {
            return print(&self.read(&sources, BTreeSet::new())?, options.json);
        }
        let session = Session::open(options).await?;
        let outcome = self.run_in(&session, &sources).await;
        session.close().await;
        outcome
    }

    async fn run_in(&self, session: &Session, sources: &[Source<'_>]) -> anyhow::Result<Status> {
        let roles = Select::new(session.caller().await?.clone(), "roles:*".parse()?)
            .consistency(Consistency::Latest);
        let (roles, _) =
            (session.client.list(&roles).await).context("cannot list the roles that exist")?;
        let changes = self.read(sources, roles.into_iter().map(|role| role.point).collect())?;
        if self.dry_run {
            return print(&changes, session.json);
        }
        let mut runner = Runner::new(session, "<import>");
        let outcome = runner.run(self.script(changes), true).await;
        if !session.json {
            runner.tally.report()?;
        }
        if !matches!(outcome, Ok(Status::Yes)) {
            note(
                "note: the lines of <import> are those that --dry-run prints; running it again is safe",
            );
        }
        outcome
    }

    /// The changes, once the warnings have been printed.
    fn read(
        &self,
        sources: &[Source<'_>],
        existing_roles: BTreeSet<Point>,
    ) -> anyhow::Result<Vec<Change>> {
        let mut options = grantlog_import::Options::default();
        (options.format, options.app, options.existing_roles) =
            (self.format, self.app.clone(), existing_roles);
        let import = grantlog_import::import(sources, &options)?;
        import
            .warnings
            .iter()
            .for_each(|warning| warn!("{warning}"));
        let secrets = [
            (import.passwords.len(), "password"),
            (import.properties.len(), "property value"),
        ];
        for (count, what) in secrets.into_iter().filter(|(count, _)| *count > 0) {
            warn!(
                "skipped {}: this release has no vault to keep them in",
                counted(count, what)
            );
        }
        anyhow::ensure!(
            !import.changes.is_empty(),
            "the files hold nothing to import"
        );
        Ok(import.changes)
    }

    /// One run of changes, which may be split, with the files' names as its reason.
    fn script(&self, changes: Vec<Change>) -> Script {
        let names = self
            .files
            .iter()
            .take(10)
            .filter_map(|file| file.file_name());
        let names = Vec::from_iter(names.map(|name| name.to_string_lossy()));
        let statements = (1..).zip(changes).map(|(line, change)| Statement {
            line,
            action: Edit::Change(change),
        });
        let block = Block {
            reason: Some(format!("import {}", names.join(", "))),
            statements: statements.collect(),
            ..Block::default()
        };
        Script {
            steps: vec![Step::Event(block)],
            ..Script::default()
        }
    }
}

fn print(changes: &[Change], as_json: bool) -> anyhow::Result<Status> {
    say_each(changes, as_json, statement)?;
    Ok(Status::Yes)
}
