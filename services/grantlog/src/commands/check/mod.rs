mod batch;

use std::path::PathBuf;

use clap::Args;
use grantlog_api::{Answer, Consistency, Explain};
use grantlog_node::Session;
use grantlog_policy::{Node, Point};

use super::question::{AccessArgs, MomentArgs, note_caveats};
use crate::output::{Status, note, say_json, why_undecided};

/// Ask whether a subject may do something; prints allow or deny
#[derive(Args)]
#[command(
    override_usage = "grantlog check [OPTIONS] SUBJECT ACTION RESOURCE\n       \
                      grantlog check [OPTIONS] SUBJECT PERMISSION\n       \
                      grantlog check [OPTIONS] --batch FILE",
    after_help = "\
Examples:
  grantlog check users:ann write docs:plan
  grantlog --in acme check user:bo viewer doc:q3 --context ip=10.1.2.3
  grantlog check users:ann objects:read:lamp
  grantlog check users:ann write docs:plan --at 2026-03-01
  echo '{\"subject\": \"users:ann\", \"action\": \"read\", \"resource\": \"docs:plan\"}' | grantlog check --batch -"
)]
pub(crate) struct Check {
    /// SUBJECT ACTION RESOURCE, or SUBJECT PERMISSION
    #[arg(
        value_name = "QUESTION",
        required_unless_present = "batch",
        conflicts_with = "batch"
    )]
    words: Vec<String>,

    /// Ask each line of a JSON Lines file, or of standard input for -, and print a line for each
    #[arg(long, value_name = "FILE", conflicts_with = "alternatives")]
    batch: Option<PathBuf>,

    #[command(flatten)]
    access: AccessArgs,
    #[command(flatten)]
    moment: MomentArgs,
}

impl Check {
    pub(crate) async fn run(
        self,
        session: &Session,
        prefix: Option<&Point>,
        as_json: bool,
    ) -> anyhow::Result<Status> {
        let names = self.moment.namespace(session, prefix).await?;
        if let Some(file) = &self.batch {
            return batch::run(
                session,
                file,
                &names,
                &self.access.context.read(&names)?,
                &self.moment,
                as_json,
            )
            .await;
        }
        let check = self
            .access
            .check(session, &names, &self.words, &self.moment)
            .await?;
        let answer = session.client.ask(&check).await?;
        if as_json {
            say_json(&answer)?;
        } else {
            say!("{}", verdict(answer.allowed))?;
            if let Some(why) = why_undecided(&answer) {
                note(format_args!("note: {why}"));
            }
            note_caveats(&answer.as_of);
        }
        if !answer.allowed {
            note_if_unregistered(session, check, &answer).await;
        }
        Ok(answer.allowed.into())
    }
}

/// Whoever may ask a check may have it explained, so this reveals nothing more to them.
/// The answer has been given, and stands even if the explanation fails.
async fn note_if_unregistered(session: &Session, check: grantlog_api::Check, answer: &Answer) {
    let explain = Explain(check.consistency(Consistency::AtLeast(answer.as_of.token)));
    let Ok(explained) = session.client.ask(&explain).await else {
        return;
    };
    let unregistered = explained.reading.nodes.iter().find_map(|node| match node {
        Node::Unregistered { point } => Some(point),
        _ => None,
    });
    if let Some(point) = unregistered {
        note(format_args!("note: `{point}` is not registered"));
    }
}

fn verdict(allowed: bool) -> &'static str {
    if allowed { "allow" } else { "deny" }
}
