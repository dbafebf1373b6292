//! `check --batch`: JSON Lines in, and one line out for each.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{anyhow, bail};
use grantlog_api::{
    BatchAnswer, Check, CheckBatch, Error, MAX_ITEMS, MAX_MESSAGE_BYTES, Permissions,
};
use grantlog_language::{Namespace, printable};
use grantlog_node::Session;
use grantlog_node::files::TextFile;
use grantlog_policy::{Access, Context};
use grantlog_verify::Reporter;
use icu_normalizer::ComposingNormalizerBorrowed;
use serde::Deserialize;
use serde_json::error::Category;
use serde_json::{Map, Value};

use super::verdict;
use crate::commands::question::{MomentArgs, name, relative, subject};
use crate::names::hint;
use crate::output::{Status, Stderr, counted, note, say_each, why_undecided};

/// Other keys are ignored, so a file can carry its expected answers.
#[derive(Deserialize)]
struct Line {
    subject: String,
    action: Option<String>,
    resource: Option<String>,
    permission: Option<Permissions>,
    at: Option<String>,
    context: Option<Map<String, Value>>,
}

/// A line's number, and what it asks or why it cannot be asked.
type Question = (usize, anyhow::Result<Check>);

/// Denies are answers, so the status is 0 unless some line had an error.
pub(super) async fn run(
    session: &Session,
    file: &Path,
    names: &Namespace,
    context: &Context,
    moment: &MomentArgs,
    as_json: bool,
) -> anyhow::Result<Status> {
    let source = TextFile::read(file, &Stderr)?;
    let lines = (1..)
        .zip(source.text.lines())
        .filter(|(_, line)| !line.trim().is_empty());
    let questions: Vec<Question> = lines
        .map(|(number, line)| (number, parse(line, names, context, moment)))
        .collect();
    if questions.is_empty() {
        warn!("{} has no questions", source.name);
    }
    hint_at_misspelt_actions(session, &source.name, &questions).await;
    hint_at_unusual_letters(&source);
    let mut progress = Stderr.progress("checking");
    let mut done = 0;
    let mut errors = 0;
    while done < questions.len() {
        let rest = &questions[done..];
        let answers = ask(session, &source.name, &rest[..fitting(rest)?]).await?;
        progress.clear();
        say_each(&answers, as_json, |answer| match answer {
            BatchAnswer::Answered(answer) => verdict(answer.allowed).to_owned(),
            BatchAnswer::Failed { error } => format!("error: {error}"),
        })?;
        for ((number, _), answer) in rest.iter().zip(&answers).filter(|_| !as_json) {
            if let BatchAnswer::Answered(answer) = answer
                && let Some(why) = why_undecided(answer)
            {
                note(format_args!("{}:{number}: note: {why}", source.name));
            }
        }
        let has_failed = |answer: &&BatchAnswer| matches!(answer, BatchAnswer::Failed { .. });
        errors += answers.iter().filter(has_failed).count();
        done += answers.len();
        progress.show(done as u64, questions.len() as u64);
    }
    if errors > 0 {
        bail!("{} could not be answered", counted(errors, "line"));
    }
    Ok(Status::Yes)
}

/// One answer for each question. An error starts with its place.
async fn ask(
    session: &Session,
    file: &str,
    questions: &[Question],
) -> anyhow::Result<Vec<BatchAnswer>> {
    let checks = questions
        .iter()
        .filter_map(|(_, check)| check.as_ref().ok());
    let batch = CheckBatch::new(checks.cloned().collect());
    let mut answers = session.client.ask(&batch).await?.answers.into_iter();
    let answer = |(number, check): &Question| {
        let mut error = match check.as_ref().map(|_| answers.next()) {
            Ok(Some(BatchAnswer::Failed { error })) => error,
            Ok(Some(answered)) => return answered,
            Ok(None) => Error::internal("the service gave no answer"),
            Err(cause) => Error::invalid(cause),
        };
        // A line break, even in the file's name, would put later answers against the wrong lines.
        error.message = printable(&format!("{file}:{number}: {}", error.message));
        BatchAnswer::Failed { error }
    };
    Ok(questions.iter().map(answer).collect())
}

async fn hint_at_misspelt_actions(session: &Session, file: &str, questions: &[Question]) {
    let mut seen = BTreeSet::new();
    for (number, check) in questions {
        if let Ok(check) = check
            && let Access::Action {
                action, resource, ..
            } = &check.access
            && seen.insert(action)
            && let Some(hint) = hint(session, action, Some(resource)).await
        {
            warn!("{file}:{number}: {hint}");
        }
    }
}

/// Names match only letter for letter, and some systems save `ë` as two.
fn hint_at_unusual_letters(source: &TextFile) {
    let usual = ComposingNormalizerBorrowed::new_nfkc();
    let is_unusual = |text: &str| {
        !usual.is_normalized(text)
            && Line::read(text).is_ok_and(|line| {
                let names = [Some(line.subject), line.action, line.resource];
                names
                    .iter()
                    .flatten()
                    .any(|name| !usual.is_normalized(name))
            })
    };
    if let Some(index) = source.text.lines().position(is_unusual) {
        warn!(
            "{}:{}: a name here holds an unusual form of a letter or space, and will not match the name as it is usually typed; later lines may too",
            source.name,
            index + 1
        );
    }
}

/// How many of the questions go in one request.
fn fitting(questions: &[Question]) -> anyhow::Result<usize> {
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
fn parse(
    line: &str,
    names: &Namespace,
    default_context: &Context,
    moment: &MomentArgs,
) -> anyhow::Result<Check> {
    let line = Line::read(line)?;
    let mut context = default_context.clone();
    for (key, value) in line.context.into_iter().flatten() {
        names
            .insert(&mut context, &key, value)
            .map_err(|cause| anyhow!("`context`: {cause}"))?;
    }
    let permissions = line.permission.map(Permissions::into_list);
    let access = match (line.action, line.resource, permissions) {
        (Some(action), Some(resource), None) => Access::Action {
            action: name("action", &action)?,
            resource: relative(names, "resource", &resource)?,
            context,
        },
        (None, None, Some(Some(any))) => {
            let any = any.iter().map(|one| name("permission", one));
            Access::Permissions(any.collect::<Result<_, _>>()?)
        }
        _ => bail!("expected either `action` and `resource`, or `permission`"),
    };
    let at = line
        .at
        .map(|at| grantlog_api::parse_when(&at))
        .transpose()
        .map_err(|cause| anyhow!("`at`: {cause}"))?;
    Ok(Check::new(subject(names, &line.subject)?, access)
        .at(at.or(moment.at))
        .consistency(moment.freshness.consistency()))
}

impl Line {
    fn read(text: &str) -> anyhow::Result<Self> {
        // Serde would take a list for the fields in their order.
        if !text.trim_start().starts_with('{') {
            bail!(
                r#"this line is not a JSON object, such as {{"subject": "users:ann", "action": "read", "resource": "docs:plan"}}"#
            );
        }
        serde_json::from_str(text).map_err(|cause| {
            let column = cause.column();
            match cause.classify() {
                Category::Eof => anyhow!("this JSON object must end on the line where it starts"),
                Category::Syntax => anyhow!("this line is not valid JSON, from column {column}"),
                _ => anyhow!(cause.to_string().replace(" at line 1 column", " at column")),
            }
        })
    }
}
