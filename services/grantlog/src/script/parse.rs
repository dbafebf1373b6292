//! Parses a script, and prints its warnings.

use anyhow::anyhow;
use grantlog_api::Consistency;
use grantlog_language::{Edit, Namespace, Script, Step, Warning, parse_in};
use grantlog_node::files::TextFile;
use grantlog_policy::{Access, Action, Change, Point};

use super::Runner;
use crate::names::{hint, namespace};
use crate::output::note;

/// For a script that starts from an empty log.
pub(crate) fn parse(source: &TextFile) -> anyhow::Result<Vec<Step>> {
    let script = read(source, &Namespace::default())?;
    for warning in &script.warnings {
        show(warning, source);
    }
    Ok(script.steps)
}

impl Runner<'_> {
    /// As [`parse`], with what the log's schemas say of its names.
    pub(crate) async fn parse(
        &mut self,
        source: &TextFile,
        prefix: Option<&Point>,
    ) -> anyhow::Result<Vec<Step>> {
        self.names = namespace(self.session, prefix, None, Consistency::Latest).await?;
        let Script {
            steps, warnings, ..
        } = read(source, &self.names)?;
        for warning in &warnings {
            if let Some(action) = &warning.action {
                let place = steps.iter().find_map(|step| place_of(action, step));
                if hint(self.session, action, place.as_ref()).await.is_none() {
                    continue;
                }
            }
            show(warning, source);
        }
        Ok(steps)
    }
}

fn read(TextFile { name, text }: &TextFile, names: &Namespace) -> anyhow::Result<Script> {
    parse_in(text, names).map_err(|error| anyhow!("{}", error.render(name, text).trim_end()))
}

fn show(warning: &Warning, TextFile { name, text }: &TextFile) {
    note(warning.render(name, text).trim_end());
}

/// The point at or under which this step first names the action.
fn place_of(named: &Action, step: &Step) -> Option<Point> {
    match step {
        Step::Expect(expected) => match &expected.access {
            Access::Action {
                action, resource, ..
            } if action == named => Some(resource.clone()),
            _ => None,
        },
        Step::Event(block) => block.statements.iter().find_map(|one| match &one.action {
            Edit::Change(
                Change::Grant { actions, on, .. }
                | Change::Deny { actions, on, .. }
                | Change::Revoke { actions, on, .. },
            ) if (actions.named().chain(actions.exceptions())).any(|one| one == *named) => {
                on.literal_prefix()
            }
            _ => None,
        }),
        _ => None,
    }
}
