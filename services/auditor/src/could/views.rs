//! The period's sweep, asked for access, for authority, or for the right to pass either on.

use grantlog_api::{Error, Evidence, Interval};
use grantlog_policy::{
    About, Access, Fact, Gives, Grant, GrantOption, Permission, Selector, Through, Topic,
};

use super::facts::Facts;
use super::stretch::{Mark, Stretch};
use super::want::{Right, Want};
use crate::period::sweep::sweep;
use crate::slice::Slice;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Asked {
    Resources(Selector, Right),
    Permission(Permission),
    Everything,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum View {
    /// What a check allows, through aliases.
    Checked,
    /// Authority is judged on the names themselves.
    Authority,
    /// The same, but only what can be passed on.
    Passable,
}

pub(super) fn intervals(
    facts: &Facts<'_>,
    asked: &Asked,
    view: View,
) -> Result<Vec<Interval>, Error> {
    let Facts {
        history, period, ..
    } = *facts;
    let topic = asked.topic();
    let mut slice = Slice::over(&history.versions, topic.scope(), period.span())?;
    slice.facts.retain(|version| view.keeps(&version.value));
    if let Asked::Resources(_, right @ Right::Relate(_)) = asked {
        let is_idle = |grant: &Grant| matches!(&grant.gives, Gives::Actions { actions, .. } if !right.is_given_by(actions));
        (slice.facts).retain(|version| !version.value.grant().is_some_and(is_idle));
    }
    // What an event used and gave up is no part of the state after it.
    if period.start == period.end || view == View::Passable {
        slice.uses.clear();
    }
    let mut intervals = sweep(history, &topic, period, slice)?;
    let is_acl = |through: &Through| matches!(through, Through::Acl { .. });
    intervals.retain(|interval| {
        interval.alias_of.is_none()
            && interval.grant_option != Some(GrantOption::Only)
            && (view != View::Passable
                || !interval.through.iter().all(is_acl)
                || interval.condition.is_none())
    });
    Ok(intervals)
}

impl View {
    fn keeps(self, fact: &Fact) -> bool {
        let is_alias = matches!(fact, Fact::Alias { .. });
        let is_personal =
            |grant: &Grant| !(grant.grant_option || grant.is_super() || grant.is_deny());
        match self {
            Self::Checked => true,
            Self::Authority => !is_alias,
            Self::Passable => {
                !(is_alias
                    || matches!(fact, Fact::Acl(_) | Fact::Relationship { .. })
                    || fact.grant().is_some_and(is_personal))
            }
        }
    }
}

impl Asked {
    fn topic(&self) -> Topic {
        match self.clone() {
            Self::Resources(on, right) => Topic {
                action: right.action().cloned(),
                ..Topic::on(Some(on))
            },
            Self::Permission(permission) => {
                Topic::new(About::Access(Access::permission(permission)))
            }
            Self::Everything => Topic::everything(),
        }
    }

    pub(super) fn about(want: &Want) -> Self {
        match want {
            Want::On(Right::Super, on) => Self::Resources(on.clone(), Right::Any),
            Want::On(right, on) => Self::Resources(on.clone(), right.clone()),
            Want::Permission(Some(permission)) => Self::Permission(permission.clone()),
            Want::Permission(None) => Self::Everything,
        }
    }
}

pub(super) fn stretch_of(interval: &Interval) -> Stretch {
    let mark =
        |time, event: &Evidence| Mark::At(time, (!event.is_window()).then_some(event.position));
    let from = (interval.opened_by.as_ref()).map_or(Mark::Start, |by| mark(interval.from, by));
    let until = (interval.closed_by.as_ref()).map_or(Mark::End, |by| mark(interval.until, by));
    match until {
        // One event took the authority, used it and gave it up.
        Mark::At(time, Some(position)) if from == until => {
            let until = Mark::At(time, Some(position.next()));
            Stretch { from, until }
        }
        Mark::Start | Mark::At(..) | Mark::End => Stretch { from, until },
    }
}
