//! Runs a script: its events in order up to the first refusal, and its questions between them.

mod dry_run;
mod parse;
mod publish;
mod questions;
mod tally;

use grantlog_api::{Consistency, Role};
use grantlog_language::{Block, Namespace, Statement, Step};
use grantlog_node::script::{Planned, Planner, Secrets};
use grantlog_node::{Refused, Session};

pub(crate) use self::parse::parse;
use self::tally::Tally;
use crate::output::{Status, counted, note};

pub(crate) struct Runner<'a> {
    session: &'a Session,
    /// The script's name, for messages.
    name: &'a str,
    /// What the names in a dry run's list are printed relative to.
    names: Namespace,
    as_json: bool,
    /// Whether receipts go unprinted even under `--json`.
    is_quiet: bool,
    pub(crate) tally: Tally,
    pub(crate) secrets: Secrets,
}

impl<'a> Runner<'a> {
    pub(crate) fn new(session: &'a Session, name: &'a str, as_json: bool) -> Self {
        Self {
            session,
            name,
            names: Namespace::default(),
            as_json,
            is_quiet: false,
            tally: Tally::default(),
            secrets: Secrets::default(),
        }
    }

    pub(crate) fn quiet(self) -> Self {
        Self {
            is_quiet: true,
            ..self
        }
    }

    /// Nothing is published unless every event in the script is within the size limit.
    pub(crate) async fn run(&mut self, steps: Vec<Step>, split: bool) -> anyhow::Result<Status> {
        for planned in self.plan(steps, split, Role::Sequencer).await? {
            match planned {
                Planned::Events(events) => {
                    if self.publish(events).await? == Status::No {
                        return Ok(Status::No);
                    }
                }
                Planned::Question(step) => self.ask(step).await?,
            }
        }
        Ok((self.tally.failed == 0).into())
    }

    /// Says what has been done. It is worth saying after a failure too.
    pub(crate) fn report(&self) -> std::io::Result<()> {
        if let Some(applied) = self.tally.applied().filter(|_| !self.as_json) {
            say!("{applied}")?;
        }
        if self.tally.passed > 0 {
            let passed = counted(self.tally.passed, "expectation");
            note(format_args!("{passed} held"));
        }
        Ok(())
    }

    async fn plan(
        &mut self,
        steps: Vec<Step>,
        split: bool,
        judge: Role,
    ) -> anyhow::Result<Vec<Planned>> {
        let mut planner = Planner {
            session: self.session,
            name: self.name,
            secrets: &mut self.secrets,
            judge,
        };
        let plan = planner.plan(steps, split).await;
        let refused = plan.as_ref().err().and_then(|error| error.downcast_ref());
        if let Some(rejection) = refused.and_then(Refused::as_rejection) {
            self.show_rejection(&rejection)?;
        }
        let plan = plan?;
        for planned in &plan {
            if let Planned::Events(events) = planned {
                self.tally.planned += events.len();
            }
        }
        Ok(plan)
    }

    /// Questions see the script's own events, and all that came before it.
    fn consistency(&self) -> Consistency {
        self.tally
            .token
            .map_or(Consistency::Latest, Consistency::AtLeast)
    }

    fn fail(&mut self, line: usize, message: impl std::fmt::Display) {
        note(format_args!("{}:{line}: {message}", self.name));
        self.tally.failed += 1;
    }
}

/// The script that these statements would be, outside any block.
pub(crate) fn of_statements(statements: Vec<Statement>, reason: Option<String>) -> Vec<Step> {
    let mut block = Block::default();
    block.statements = statements;
    block.reason = reason;
    vec![Step::Event(block)]
}
