//! Shows what a script's events would do, and publishes none of them.

use anyhow::Context;
use grantlog_api::{Consequence, Consistency, DryRun, Proposal, Role};
use grantlog_language::Step;
use grantlog_node::script::{Planned, Unsigned};
use serde_json::json;

use super::Runner;
use crate::output::{Status, counted, note, say_json};
use crate::table::FormatArgs;

impl Runner<'_> {
    pub(crate) async fn dry_run(
        &mut self,
        steps: Vec<Step>,
        split: bool,
        format: &FormatArgs,
    ) -> anyhow::Result<Status> {
        let name = self.name;
        let events = self.events_to_try(steps, split).await?;
        let dry_run = DryRun::new(events.iter().map(proposal).collect());
        let (consequences, as_of) = self
            .session
            .client
            .list(&dry_run.consistency(Consistency::Latest))
            .await
            .with_context(|| format!("{name} could not be tried"))?;
        let mut judged = events.iter();
        let mut accepted = 0;
        let mut changes = Vec::new();
        for consequence in consequences {
            match consequence {
                Consequence::Access(change) => changes.push(change),
                Consequence::Accepted { warnings, .. } => {
                    let line = judged.next().map_or(0, |event| event.line);
                    for warning in warnings {
                        note(format_args!("{name}:{line}: warning: {warning}"));
                    }
                    accepted += 1;
                }
                Consequence::Refused(refusal) => {
                    let line = judged.next().map_or(0, |event| event.line_of(&refusal));
                    if self.as_json {
                        say_json(&json!({ "accepted": false, "refusal": refusal }))?;
                    }
                    self.fail(line, format_args!("would be refused: {refusal}"));
                }
                _ => {}
            }
        }
        format.print_in(&self.names, &changes, self.as_json)?;
        let gained = changes.iter().filter(|change| change.gained).count();
        note(format_args!(
            "dry run at position {}: {} would be accepted, with {gained} gained and {} lost. Nothing was published",
            as_of.position,
            counted(accepted, "event"),
            changes.len() - gained
        ));
        Ok((self.tally.failed == 0).into())
    }

    /// Warns of all in the script that a dry run cannot judge.
    async fn events_to_try(
        &mut self,
        steps: Vec<Step>,
        split: bool,
    ) -> anyhow::Result<Vec<Unsigned>> {
        let mut events = Vec::new();
        let mut skipped = 0;
        for planned in self.plan(steps, split, Role::Projector).await? {
            match planned {
                Planned::Events(run) => events.extend(run),
                Planned::Question(_) => skipped += 1,
            }
        }
        skipped += events.extract_if(.., |event| event.expect_refused).count();
        if skipped > 0 {
            warn!(
                "a dry run skips questions and expectations; {} has {skipped}",
                self.name
            );
        }
        if events.iter().any(|unsigned| unsigned.event.at.is_some()) {
            warn!("a dry run does not judge whether the log can still be backfilled");
        }
        Ok(events)
    }
}

fn proposal(Unsigned { event, .. }: &Unsigned) -> Proposal {
    let mut proposal = Proposal::new(event.author.clone(), event.changes.clone());
    proposal.agent = event.agent.clone();
    proposal.at = event.at;
    proposal
}
