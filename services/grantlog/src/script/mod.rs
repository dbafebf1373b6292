//! Runs a script: its events in order up to the first refusal, and its questions between them.

mod dry_run;
mod plan;
mod publish;
mod questions;
mod secrets;

use anyhow::anyhow;
use grantlog_api::Consistency;
use grantlog_language::{Script, Step};

pub(crate) use self::plan::{Plan, Planned};
pub(crate) use self::publish::Tally;
pub(crate) use self::secrets::Secrets;
use crate::input::Source;
use crate::output::{Status, note};
use crate::session::Session;

pub(crate) struct Runner<'a> {
    session: &'a Session,
    /// The script's name, for messages.
    name: &'a str,
    /// Whether receipts go unprinted even under `--json`.
    is_quiet: bool,
    pub(crate) tally: Tally,
    pub(crate) secrets: Secrets,
}

/// Parses all of a source, and prints its warnings.
pub(crate) fn parse(source: &Source) -> anyhow::Result<Script> {
    let Source { name, text } = source;
    let script = grantlog_language::parse(text)
        .map_err(|error| anyhow!("{}", error.render(name, text).trim_end()))?;
    script
        .warnings
        .iter()
        .for_each(|warning| note(warning.render(name, text).trim_end()));
    Ok(script)
}

impl<'a> Runner<'a> {
    pub(crate) fn new(session: &'a Session, name: &'a str) -> Self {
        Self {
            session,
            name,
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
    pub(crate) async fn run(&mut self, script: Script, split: bool) -> anyhow::Result<Status> {
        let has_events = script
            .steps
            .iter()
            .any(|step| matches!(step, Step::Event(_)));
        let author = if has_events {
            Some(self.session.author().await?)
        } else {
            None
        };
        let plan = Plan::new(
            script.steps,
            split,
            self.name,
            self.session.client.log(),
            author.as_ref(),
            &mut self.secrets,
        )?;
        self.tally.planned += plan.events();
        for planned in plan {
            match (planned, &author) {
                (Planned::Events(events), Some(author)) => {
                    if self.publish(events, author).await? == Status::No {
                        return Ok(Status::No);
                    }
                }
                (Planned::Events(_), None) => {}
                (Planned::Question(step), _) => self.ask(step).await?,
            }
        }
        Ok((self.tally.failed == 0).into())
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
