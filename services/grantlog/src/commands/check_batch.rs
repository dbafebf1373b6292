//! `check --batch`: JSON Lines in, and one line out for each.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{anyhow, bail};
use grantlog_api::{BatchAnswer, Check, CheckBatch, Error, MAX_ITEMS, MAX_MESSAGE_BYTES};
use grantlog_language::printable;
use grantlog_policy::{Access, Context};
use serde::Deserialize;

use super::check::verdict;
use super::question::{MomentArgs, name};
use crate::input::Source;
use crate::output::{Status, counted, say_each};
use crate::progress::Progress;
use crate::session::Session;

/// Other keys are ignored, so a file can carry its expected answers.
#[derive(Deserialize)]
#[serde(expecting = "a JSON object")]
struct Line {
    subject: String,
    action: Option<String>,
    resource: Option<String>,
    permission: Option<Permissions>,
    at: Option<String>,
    context: Option<BTreeMap<String, String>>,
}

#[derive(Deserialize)]
#[serde(
    untagged,
    expecting = "`permission` must be a string, or a list of strings"
)]
enum Permissions {
    One(String),
    Any(Vec<String>),
}

/// Denies are answers, so the status is 0 unless some line had an error.
pub(super) async fn run(
    session: &Session,
    file: &Path,
    context: &Context,
    moment: &MomentArgs,
) -> anyhow::Result<Status> {
    let source = Source::read(file)?;
    let lines = (1..)
        .zip(source.text.lines())
        .filter(|(_, line)| !line.trim().is_empty());
    let questions: Vec<_> = lines
        .map(|(number, line)| (number, parse(line, context, moment)))
        .collect();
    let (mut rest, mut errors, mut progress) = (&questions[..], 0, Progress::new("checking"));
    while !rest.is_empty() {
        let (chunk, later) = rest.split_at(fitting(rest)?);
        let checks: Vec<Check> = chunk
            .iter()
            .filter_map(|(_, check)| check.as_ref().ok().cloned())
            .collect();
        let mut answers = session
            .client
            .ask(&CheckBatch::new(checks))
            .await?
            .answers
            .into_iter();
        let answered = chunk.iter().map(|(number, check)| {
            let mut error = match check.as_ref().map(|_| answers.next()) {
                Ok(Some(BatchAnswer::Answered(answer))) => return BatchAnswer::Answered(answer),
                Ok(Some(BatchAnswer::Failed { error })) => error,
                Ok(None) => Error::internal("the service gave no answer"),
                Err(cause) => Error::invalid(cause),
            };
            errors += 1;
            error.message = format!("{}:{number}: {}", source.name, printable(&error.message));
            BatchAnswer::Failed { error }
        });
        progress.clear();
        say_each(
            &answered.collect::<Vec<_>>(),
            session.json,
            |answer| match answer {
                BatchAnswer::Answered(answer) => verdict(answer.allowed).to_owned(),
                BatchAnswer::Failed { error } => format!("error: {error}"),
            },
        )?;
        rest = later;
        progress.show(
            (questions.len() - rest.len()) as u64,
            questions.len() as u64,
        );
    }
    if errors > 0 {
        bail!("{} could not be answered", counted(errors, "line"));
    }
    Ok(Status::Yes)
}

/// How many of the questions go in one request.
fn fitting(questions: &[(usize, anyhow::Result<Check>)]) -> anyhow::Result<usize> {
    let mut bytes = 0;
    for (index, (_, check)) in questions.iter().enumerate() {
        bytes += check.as_ref().map_or(Ok(0), |check| {
            serde_json::to_vec(check).map(|json| json.len() + 1)
        })?;
        if index == MAX_ITEMS || index > 0 && bytes > MAX_MESSAGE_BYTES / 2 {
            return Ok(index);
        }
    }
    Ok(questions.len())
}

/// The command line's `--at` and `--context` hold for lines that give none.
fn parse(line: &str, default_context: &Context, moment: &MomentArgs) -> anyhow::Result<Check> {
    let line: Line = serde_json::from_str(line).map_err(|cause| {
        anyhow!(
            "{}",
            cause.to_string().replace(" at line 1 column", " at column")
        )
    })?;
    let mut context = default_context.clone();
    for (key, value) in line.context.iter().flatten() {
        context
            .set(key, value)
            .map_err(|cause| anyhow!("`context`: {cause}"))?;
    }
    let access = match (line.action, line.resource, line.permission) {
        (Some(action), Some(resource), None) => Access::Action {
            action: name("action", &action)?,
            resource: name("resource", &resource)?,
            context,
        },
        (None, None, Some(Permissions::One(one))) => Access::permission(name("permission", &one)?),
        (None, None, Some(Permissions::Any(any))) if (1..=MAX_ITEMS).contains(&any.len()) => {
            Access::Permissions(
                any.iter()
                    .map(|one| name("permission", one))
                    .collect::<Result<_, _>>()?,
            )
        }
        _ => bail!("expected either `action` and `resource`, or `permission`"),
    };
    let at = line
        .at
        .map(|at| grantlog_api::parse_when(&at))
        .transpose()
        .map_err(|cause| anyhow!("`at`: {cause}"))?;
    Ok(Check::new(name("subject", &line.subject)?, access)
        .at(at.or(moment.at))
        .consistency(moment.freshness.consistency()))
}
