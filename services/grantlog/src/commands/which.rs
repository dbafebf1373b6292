use clap::Args;
use grantlog_api::{Interval, WhatDuring};
use grantlog_node::Session;
use grantlog_policy::{Action, Held, Point, Reachable, Selector};

use super::question::{ContextArgs, MomentArgs, PeriodArgs, name, note_caveats, relative, subject};
use crate::names::warn_if_misspelt;
use crate::output::{Status, say_each};
use crate::table::FormatArgs;

/// List the objects of one type on which a subject may do something, now or over a period
#[derive(Args)]
#[command(mut_arg("context", |context| context.conflicts_with("from")), after_help = "\
Examples:
  grantlog which user:ann viewer doc
  grantlog which user:ann viewer doc --context ip=10.1.2.3
  grantlog --in acme which user:ann viewer doc --at 2026-03-01
  grantlog which user:ann viewer acme:doc --from 2026-01-01 --through 2026-03-31")]
pub(crate) struct Which {
    subject: String,

    action: String,

    /// The point whose children are listed, such as doc
    #[arg(value_name = "TYPE")]
    place: String,

    #[command(flatten)]
    context: ContextArgs,
    #[command(flatten)]
    moment: MomentArgs,
    #[command(flatten)]
    period: PeriodArgs,
    #[command(flatten)]
    format: FormatArgs,
}

impl Which {
    pub(crate) async fn run(
        self,
        session: &Session,
        prefix: Option<&Point>,
        as_json: bool,
    ) -> anyhow::Result<Status> {
        let names = self.moment.namespace(session, prefix).await?;
        let subject = subject(&names, &self.subject)?;
        let action: Action = name("action", &self.action)?;
        let place: Point = relative(&names, "type", &self.place)?;
        warn_if_misspelt(session, &action, Some(&place)).await;
        let consistency = self.moment.freshness.consistency();
        let as_of = if let Some(from) = self.period.from {
            let what = WhatDuring::new(subject, from, self.period.end.resolve());
            let (mut intervals, as_of) =
                session.client.list(&what.consistency(consistency)).await?;
            let objects = name("type", &format!("{place}:*"))?;
            intervals.retain(|interval| bears_on(interval, &action, &objects));
            self.format.print_in(&names, &intervals, as_json)?;
            as_of
        } else {
            let which = grantlog_api::Which::new(subject, action, place)
                .context(self.context.read(&names)?)
                .at(self.moment.at);
            let (objects, as_of) = session.client.list(&which.consistency(consistency)).await?;
            match self.format.chosen(as_json) {
                Some(format) => format.print_in(&names, &objects)?,
                None => say_each(
                    &objects,
                    false,
                    |Reachable {
                         object, condition, ..
                     }| {
                        let object = names.shorten(&object.to_string());
                        Vec::from_iter([object].into_iter().chain(condition.clone())).join("\t")
                    },
                )?,
            }
            as_of
        };
        note_caveats(&as_of);
        Ok(Status::Yes)
    }
}

fn bears_on(interval: &Interval, action: &Action, objects: &Selector) -> bool {
    matches!(&interval.held, Some(Held::Actions { actions, on }) if actions.covers(action) && on.overlaps(objects))
}
