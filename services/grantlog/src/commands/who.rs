use clap::Args;
use grantlog_api::{AsOf, Listing, Role, When, WhoCould, WhoDuring, WhoOn, WhoOnDuring};
use grantlog_audit::Row;
use grantlog_language::{Namespace, misspelt_kind};
use grantlog_node::Session;
use grantlog_policy::{Access, Action, Entitled, Format, Kind, Point, Selector};

use super::question::{AccessArgs, MomentArgs, PeriodArgs, name, note_caveats, relative};
use crate::names::warn_if_misspelt;
use crate::output::{Status, note, say_each};
use crate::table::FormatArgs;

/// List each subject, groups aside, that would pass a check, now or over a period
#[derive(Args)]
#[command(
    override_usage = "grantlog who [OPTIONS] ACTION RESOURCE\n       \
                      grantlog who [OPTIONS] ACTION|all SELECTOR\n       \
                      grantlog who [OPTIONS] PERMISSION",
    after_help = "\
Examples:
  grantlog who write prod:db --kind User
  grantlog who write prod:db --at 2026-03-01
  grantlog who write prod:db --from 2026-01-01 --through 2026-03-31
  grantlog who all 'prod+:**' --from '1 year ago' --format csv
  grantlog who write prod:db --could
  grantlog who objects:delete"
)]
pub(crate) struct Who {
    /// ACTION RESOURCE, or PERMISSION. With a selector, or `all`, it lists what each holds there
    #[arg(value_name = "ACCESS", required = true)]
    words: Vec<String>,

    /// Only points of this kind, such as User. A schema's subjects that are not registered have none, and stay listed
    #[arg(long)]
    kind: Option<Kind>,

    /// Also those who could give it to themselves by their own signature, each with the steps
    #[arg(long, conflicts_with = "context")]
    could: bool,

    #[command(flatten)]
    access: AccessArgs,
    #[command(flatten)]
    moment: MomentArgs,
    #[command(flatten)]
    period: PeriodArgs,
    #[command(flatten)]
    format: FormatArgs,
}

impl Who {
    pub(crate) async fn run(
        self,
        session: &Session,
        prefix: Option<&Point>,
        as_json: bool,
    ) -> anyhow::Result<Status> {
        let names = self.moment.namespace(session, prefix).await?;
        if let Some(hint) = self.kind.as_ref().and_then(misspelt_kind) {
            warn!("{hint}");
        }
        let kind = self.kind.clone();
        let at = self.moment.at;
        let to = self.period.end.resolve();
        let consistency = self.moment.freshness.consistency();
        let access = async || self.access.access(session, &names, &self.words).await;
        let as_of = match (self.subtree(session, &names).await?, self.period.from) {
            (subtree, _) if self.could => {
                let who = self.who_could(subtree, access, to.or(at)).await?;
                let as_of = self.print(who, session, &names, as_json).await?;
                note_limits_of_could(session).await?;
                as_of
            }
            (Some((action, on)), Some(from)) => {
                let who = WhoOnDuring::new(on, action, kind, from, to);
                self.print(who.consistency(consistency), session, &names, as_json)
                    .await?
            }
            (Some((action, on)), None) => {
                let who = WhoOn::new(on, action, kind).at(at);
                self.print(who.consistency(consistency), session, &names, as_json)
                    .await?
            }
            (None, Some(from)) => {
                let who = WhoDuring::new(access().await?, kind, from, to);
                self.print(who.consistency(consistency), session, &names, as_json)
                    .await?
            }
            (None, None) => {
                let who = grantlog_api::Who::new(access().await?, kind);
                let who = who.at(at).consistency(consistency);
                let (entitled, as_of) = session.client.list(&who).await?;
                match self.format.chosen(as_json) {
                    Some(format) => format.print_in(&names, &entitled)?,
                    None => say_each(&entitled, false, |one| plain(one, &names))?,
                }
                as_of
            }
        };
        note_caveats(&as_of);
        Ok(Status::Yes)
    }

    /// The action and the selector, if the question is about more than one action on one resource.
    async fn subtree(
        &self,
        session: &Session,
        names: &Namespace,
    ) -> anyhow::Result<Option<(Option<Action>, Selector)>> {
        let [action, on] = &self.words[..] else {
            return Ok(None);
        };
        let is_all = action.eq_ignore_ascii_case("all");
        let full = names.expand(on);
        if !is_all && (full.parse::<Point>().is_ok() || full.parse::<Selector>().is_err()) {
            return Ok(None);
        }
        anyhow::ensure!(
            self.access.is_empty(),
            "--context and --or do not go with a selector; access that depends on the context is listed with its condition"
        );
        let action = (!is_all).then(|| name("action", action)).transpose()?;
        let on: Selector = relative(names, "selector", on)?;
        if let Some(action) = &action {
            warn_if_misspelt(session, action, on.literal_prefix().as_ref()).await;
        }
        Ok(Some((action, on)))
    }

    async fn who_could(
        &self,
        subtree: Option<(Option<Action>, Selector)>,
        access: impl AsyncFnOnce() -> anyhow::Result<Access>,
        to: Option<When>,
    ) -> anyhow::Result<WhoCould> {
        let mut who = WhoCould::default();
        match subtree {
            Some((action, on)) => (who.action, who.on) = (action, Some(on)),
            None => match access().await? {
                Access::Action {
                    action, resource, ..
                } => (who.action, who.on) = (Some(action), Some(resource.into())),
                Access::Permissions(any) => who.permissions = any,
            },
        }
        (who.kind, who.from, who.to) = (self.kind.clone(), self.period.from, to);
        who.consistency = self.moment.freshness.consistency();
        Ok(who)
    }

    async fn print(
        &self,
        who: impl Listing<Item: Row>,
        session: &Session,
        names: &Namespace,
        as_json: bool,
    ) -> anyhow::Result<AsOf> {
        let (rows, as_of) = session.client.list(&who).await?;
        self.format.print_in(names, &rows, as_json)?;
        Ok(as_of)
    }
}

async fn note_limits_of_could(session: &Session) -> anyhow::Result<()> {
    note(format_args!(
        "note: this is an upper bound, so a deny may in fact stop some of these steps"
    ));
    let format = session.log_info(Role::Auditor).await?.format;
    if format.is_none_or(|format| format == Format::V1) {
        note(format_args!(
            "note: this log has format version 1, which leaves further ways open until `grantlog upgrade`"
        ));
    }
    Ok(())
}

/// The subject, then any condition and any exceptions, with tabs between.
fn plain(entitled: &Entitled, names: &Namespace) -> String {
    let name = |subject: &Point| names.shorten(&subject.as_subject());
    let except = Vec::from_iter(entitled.except.iter().map(name));
    let parts = [
        Some(name(&entitled.subject)),
        entitled.condition.clone(),
        (!except.is_empty()).then(|| format!("except {}", except.join(", "))),
    ];
    Vec::from_iter(parts.into_iter().flatten()).join("\t")
}
