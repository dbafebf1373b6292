use anyhow::Context;
use clap::Args;
use grantlog_language::{Namespace, begin, relative_statement, statement};
use grantlog_node::Session;
use grantlog_policy::{Change, DumpedEvent, Point};

use super::question::{MomentArgs, note_caveats};
use crate::output::{Status, say_each, say_each_json, write_lines};

/// Print the policy as statements that rebuild it in an empty log
#[derive(Args)]
#[command(after_help = "\
A dump has the access and none of the history. It leaves out expired grants, passwords, property
values and the hyperuser's keys, and its grants get new numbers. The backup is `audit export`.
With --in, it has only that prefix's schemas and relationships.

Examples:
  grantlog dump > today.policy
  grantlog dump --at 2026-03-01 | grantlog --home scratch apply -
  grantlog --in acme dump | grantlog --in staging apply -")]
pub(crate) struct Dump {
    #[command(flatten)]
    moment: MomentArgs,
}

impl Dump {
    pub(crate) async fn run(
        self,
        session: &Session,
        prefix: Option<&Point>,
        as_json: bool,
    ) -> anyhow::Result<Status> {
        let dump = grantlog_api::Dump::new().at(self.moment.at);
        let dump = dump.consistency(self.moment.freshness.consistency());
        let (events, as_of) = session.client.list(&dump).await?;
        if !as_json {
            let log = as_of.token.log;
            let position = as_of.position;
            let time = as_of.time;
            say!("# The policy at position {position}, {time}, of the log {log}")?;
        }
        match prefix {
            None => say_each(&events, as_json, block)?,
            Some(prefix) => {
                let changes = events.into_iter().flat_map(|event| event.changes);
                let changes = Vec::from_iter(changes.filter(|change| is_of(prefix, change)));
                match as_json {
                    true => say_each_json(&changes)?,
                    false => write_lines(std::io::stdout().lock(), relative_to(prefix, &changes)?)?,
                }
            }
        }
        note_caveats(&as_of);
        Ok(Status::Yes)
    }
}

fn block(event: &DumpedEvent) -> String {
    let lines = event.changes.iter().map(|change| statement(change) + "\n");
    let opening = begin(event.agent.as_ref(), None, None);
    format!("{opening}\n{}commit", lines.collect::<String>())
}

fn is_of(prefix: &Point, change: &Change) -> bool {
    match change {
        Change::Schema { on, .. } => on.as_ref() == Some(prefix),
        Change::Relate { object, .. } => object.tenant().as_ref() == Some(prefix),
        _ => false,
    }
}

/// Each name is spelled as the schema before it would have it read.
fn relative_to(prefix: &Point, changes: &[Change]) -> anyhow::Result<Vec<String>> {
    let mut names = Namespace::new(Some(prefix.clone()));
    let line = |change: &Change| {
        if let Change::Schema { schema, .. } = change {
            names.bind_as(schema);
        }
        relative_statement(change, &names).context("a schema has no spelling; use --json")
    };
    changes.iter().map(line).collect()
}
