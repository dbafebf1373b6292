use std::path::PathBuf;

use anyhow::ensure;
use clap::Args;
use grantlog_import::TestResults;
use grantlog_language::Step;
use grantlog_node::files::{TextFile, read_named};
use grantlog_node::{Home, NatsOverrides, Session};
use grantlog_policy::Format;
use serde_json::json;

use crate::options::Options;
use crate::output::{Status, Stderr, counted, note, say_json};
use crate::script::{self, Runner};

/// Run policy tests, each file in a scratch log of its own
#[derive(Args)]
#[command(after_help = "\
A test is statements and expectations:
  create users:ann<User>
  grant read on docs:** to users:ann
  expect allow users:ann read docs:plan
  expect deny users:ann write docs:plan
  begin as users:ann
  delete users:ann
  expect refused

OpenFGA's store files and SpiceDB's validation files are tests too.

Examples:
  grantlog test policies/*.policy
  grantlog test store.fga.yaml")]
pub(crate) struct Test {
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// The format version of the scratch logs, whose rules the tests run under
    #[arg(long, value_name = "N", default_value_t = Format::NEWEST)]
    format: Format,
}

/// Every file is read before any is reported on. That runs the tests of another system's file.
enum Loaded {
    Script(Vec<Step>),
    Tested(TestResults),
}

/// How many expectations held, and how many failed.
type Counts = (usize, usize);

impl Test {
    pub(crate) async fn run(self, options: &Options) -> anyhow::Result<Status> {
        let mut files = Vec::new();
        for file in &self.files {
            let source = TextFile::read(file, &Stderr)?;
            files.push((self.load(&source)?, source.name));
        }
        let mut all_passed = true;
        for (loaded, name) in files {
            let (passed, failed) = match loaded {
                Loaded::Script(steps) => self.run_script(steps, &name, options.json).await?,
                Loaded::Tested(results) => report(&results, &name),
            };
            let is_ok = failed == 0;
            match (options.json, is_ok) {
                (true, _) => say_json(
                    &json!({ "file": name, "ok": is_ok, "passed": passed, "failed": failed }),
                ),
                (false, true) => say!("ok      {name}: {} held", counted(passed, "expectation")),
                (false, false) => say!("FAILED  {name}: {failed} failed, {passed} held"),
            }?;
            all_passed &= is_ok;
        }
        Ok(all_passed.into())
    }

    fn load(&self, source: &TextFile) -> anyhow::Result<Loaded> {
        let TextFile { name, text } = source;
        let mut options = grantlog_import::Options::default();
        options.read_file = Some(read_named);
        options.now = grantlog_api::now();
        let Some(results) = grantlog_import::test(name, text, &options)? else {
            return script::parse(source).map(Loaded::Script);
        };
        ensure!(
            self.format >= Format::V2,
            "{name}: relationships need format version 2"
        );
        Ok(Loaded::Tested(results))
    }

    async fn run_script(
        &self,
        steps: Vec<Step>,
        name: &str,
        as_json: bool,
    ) -> anyhow::Result<Counts> {
        let (home, _folder) = Home::scratch(self.format, NatsOverrides::default(), &Stderr).await?;
        let session = Session::in_home(home);
        let mut runner = Runner::new(&session, name, as_json).quiet();
        let outcome = runner.run(steps, true).await;
        session.close().await;
        outcome?;
        let counts = (runner.tally.passed, runner.tally.failed);
        if counts == (0, 0) {
            warn!("{name} has no `expect` lines, so it shows only that its changes are accepted");
        }
        Ok(counts)
    }
}

fn report(results: &TestResults, name: &str) -> Counts {
    for warning in &results.warnings {
        warn!("{warning}");
    }
    results.failures.iter().for_each(note);
    let counts = (results.passed, results.failures.len());
    if counts == (0, 0) {
        warn!(
            "{name} has no expectations, so it shows only that its schema and relationships are accepted"
        );
    }
    counts
}
