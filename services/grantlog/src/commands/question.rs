//! The arguments that `check`, `explain`, `who`, `what` and `which` share.

use std::fmt::Display;
use std::str::FromStr;

use anyhow::{Context as _, anyhow, bail};
use clap::{Args, ValueEnum};
use grantlog_api::{AsOf, Check, Consistency, When, parse_date, parse_when};
use grantlog_language::Namespace;
use grantlog_ledger::Token;
use grantlog_node::Session;
use grantlog_policy::{Access, Context, Permission, Point, Time};

use crate::names::{namespace, warn_if_misspelt};
use crate::output::note;

/// The moment to ask about.
#[derive(Args)]
pub(crate) struct MomentArgs {
    /// A past moment: 2026-03-01T09:00:00Z, 2026-03-01 (midnight UTC), '3 days ago' or @POSITION
    #[arg(long, value_name = "WHEN", value_parser = parse_when)]
    pub(crate) at: Option<When>,

    #[command(flatten)]
    pub(crate) freshness: FreshnessArgs,
}

/// Turns a question about a moment into one about a period.
#[derive(Args)]
#[command(mut_group("end", |end| end.requires("from").conflicts_with("at")))]
pub(crate) struct PeriodArgs {
    /// List the intervals of access from this moment on, with the events that opened and closed them
    #[arg(long, value_name = "WHEN", value_parser = parse_when, conflicts_with = "at")]
    pub(crate) from: Option<When>,

    #[command(flatten)]
    pub(crate) end: EndArgs,
}

/// Where a period ends.
#[derive(Args)]
#[group(id = "end", multiple = false)]
pub(crate) struct EndArgs {
    /// The period's last moment. A date is the midnight that starts it, so that day is left out [default: now]
    #[arg(long, value_name = "WHEN", value_parser = TypedEnd::parse)]
    to: Option<TypedEnd>,

    /// The period's last day, which is included to its last instant in UTC
    #[arg(long, value_name = "DATE", value_parser = last_instant)]
    through: Option<Time>,
}

#[derive(Clone)]
struct TypedEnd {
    when: When,
    /// What was typed, if that was a date with no time.
    date: Option<String>,
}

#[derive(Args)]
pub(crate) struct FreshnessArgs {
    /// Wait until the event with this token, from a receipt or an answer, is taken into account
    #[arg(long, value_name = "TOKEN", conflicts_with = "consistency")]
    at_least: Option<Token>,

    /// How fresh the answer must be
    #[arg(long, value_enum, default_value_t = Level::Latest)]
    consistency: Level,
}

#[derive(Clone, Copy, ValueEnum)]
enum Level {
    /// Sees every write that was acknowledged before the question
    Latest,
    /// May be as old as the staleness bound, 5 s by default
    Bounded,
}

/// What may go with an action or a permission.
#[derive(Args)]
pub(crate) struct AccessArgs {
    #[command(flatten)]
    pub(crate) context: ContextArgs,

    /// Another permission that would be enough
    #[arg(long = "or", value_name = "PERMISSION")]
    alternatives: Vec<Permission>,
}

#[derive(Args)]
pub(crate) struct ContextArgs {
    /// A value for conditions, as JSON or else as text; path ACLs read zone_category, zone and device
    #[arg(id = "context", long, value_name = "KEY=VALUE")]
    pairs: Vec<String>,
}

impl MomentArgs {
    pub(crate) async fn namespace(
        &self,
        session: &Session,
        prefix: Option<&Point>,
    ) -> anyhow::Result<Namespace> {
        namespace(session, prefix, self.at, self.freshness.consistency()).await
    }
}

impl EndArgs {
    /// Nothing stands for the present. It notes a day that `--to` leaves out.
    pub(crate) fn resolve(&self) -> Option<When> {
        if let Some(date) = self.to.as_ref().and_then(|to| to.date.as_ref()) {
            note(format_args!(
                "note: --to {date} is the midnight that starts that day (UTC), so the day is left out; --through {date} includes it"
            ));
        }
        (self.to.as_ref().map(|to| to.when)).or(self.through.map(When::Time))
    }
}

impl TypedEnd {
    fn parse(text: &str) -> Result<Self, String> {
        let text = text.trim();
        Ok(Self {
            when: parse_when(text)?,
            date: parse_date(text).map(|_| text.to_owned()),
        })
    }
}

fn last_instant(date: &str) -> Result<Time, &'static str> {
    const DAY_MICROS: i64 = 86_400_000_000;
    parse_date(date.trim())
        .and_then(|midnight| Time::from_micros(midnight.micros() + DAY_MICROS - 1))
        .ok_or("expected a date as YYYY-MM-DD; a time or a position goes with --to")
}

impl FreshnessArgs {
    pub(crate) fn consistency(&self) -> Consistency {
        match (self.at_least, self.consistency) {
            (Some(token), _) => Consistency::AtLeast(token),
            (None, Level::Latest) => Consistency::Latest,
            (None, Level::Bounded) => Consistency::Bounded,
        }
    }
}

impl AccessArgs {
    pub(crate) fn is_empty(&self) -> bool {
        self.context.pairs.is_empty() && self.alternatives.is_empty()
    }

    /// Reads `ACTION RESOURCE` or `PERMISSION`.
    pub(crate) async fn access(
        &self,
        session: &Session,
        names: &Namespace,
        words: &[String],
    ) -> anyhow::Result<Access> {
        let context = self.context.read(names)?;
        match words {
            [permission] => Ok(Access::Permissions(
                [&[name("permission", permission)?], &self.alternatives[..]].concat(),
            )),
            [_, _] if !self.alternatives.is_empty() => {
                bail!("--or goes with a permission, not with an action")
            }
            [action, resource] => {
                let (action, resource) = (
                    name("action", action)?,
                    relative(names, "resource", resource)?,
                );
                warn_if_misspelt(session, &action, Some(&resource)).await;
                Ok(Access::Action {
                    action,
                    resource,
                    context,
                })
            }
            _ => bail!("expected ACTION RESOURCE, or PERMISSION"),
        }
    }

    /// Reads `SUBJECT` and then an access.
    pub(crate) async fn check(
        &self,
        session: &Session,
        names: &Namespace,
        words: &[String],
        moment: &MomentArgs,
    ) -> anyhow::Result<Check> {
        let (first, rest) = words.split_first().context("expected a SUBJECT")?;
        let check = Check::new(
            subject(names, first)?,
            self.access(session, names, rest).await?,
        );
        Ok(check
            .at(moment.at)
            .consistency(moment.freshness.consistency()))
    }
}

impl ContextArgs {
    pub(crate) fn read(&self, names: &Namespace) -> anyhow::Result<Context> {
        let mut context = Context::default();
        for pair in &self.pairs {
            let (key, value) = pair
                .split_once('=')
                .with_context(|| format!("--context takes KEY=VALUE, not {pair:?}"))?;
            names
                .set(&mut context, key.trim(), value.trim())
                .map_err(|cause| anyhow!("--context {key}: {cause}"))?;
        }
        Ok(context)
    }
}

/// Parses one name, and says which was wrong.
pub(crate) fn name<T: FromStr<Err: Display>>(role: &str, text: &str) -> anyhow::Result<T> {
    valid(role, text, text.trim_ascii().parse())
}

/// The same for a point or a selector, which may be relative.
pub(crate) fn relative<T: FromStr<Err: Display>>(
    names: &Namespace,
    role: &str,
    text: &str,
) -> anyhow::Result<T> {
    valid(role, text, names.expand(text.trim_ascii()).parse())
}

/// One point, or a wildcard such as `user:*`.
pub(crate) fn subject(names: &Namespace, text: &str) -> anyhow::Result<Point> {
    valid("subject", text, names.subject(text.trim_ascii()))
}

fn valid<T>(role: &str, text: &str, parsed: Result<T, impl Display>) -> anyhow::Result<T> {
    let start: String = text.chars().take(80).collect();
    parsed.map_err(|cause| anyhow!("the {role} {start:?} is not valid: {cause}"))
}

/// Says so if an answer about the past is clipped or provisional, or rests on backfilled history.
pub(crate) fn note_caveats(as_of: &AsOf) {
    note_clipping(as_of.log_began);
    if as_of.older_schemas {
        note(
            "note: this follows the schema in force at each moment, but a question may have named an older one; `who ACTION OBJECT --context '$schema_id=N'` asks under it",
        );
    }
    if as_of.provisional {
        note(format_args!(
            "note: provisional, since the log has not passed {}",
            as_of.time
        ));
    }
    if as_of.backfilled {
        note(format_args!(
            "note: from backfilled history, at position {}",
            as_of.position
        ));
    }
}

pub(crate) fn note_clipping(log_began: Option<Time>) {
    if let Some(began) = log_began {
        note(format_args!(
            "note: the period is clipped, since the log began at {began}; it says nothing of earlier times"
        ));
    }
}
