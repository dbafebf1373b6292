//! The marks that sources put on the holdings which a step may have altered.

use std::collections::{BTreeMap, BTreeSet};

use super::retyped::Retyped;
use super::side::Side;
use crate::analysis::exceptions::denied;
use crate::analysis::offers::Focus;
use crate::analysis::relations::Wildcards;
use crate::rules::decision::relations::Inputs;
use crate::{Grant, Point, Relationship};

/// Each part with no holder goes through all of a subject's groups, so many are done as one.
const MAX_SEPARATE: usize = 8;

/// What a source may have to react to.
#[derive(Clone, Copy)]
pub(crate) enum Changed<'a> {
    /// A grant or a deny.
    Grant(&'a Grant),
    Registration(&'a Point),
    Kind(&'a Retyped),
    Membership,
    /// An alias now leads into or out of these names, or no longer does.
    Names(&'a Point),
    /// An `imply` or `option` rule.
    Rules,
    Acl(&'a Point),
    /// The subject is in the group now, or no longer is, or not as it was.
    Regrouping {
        subject: &'a Point,
        group: &'a Point,
    },
    /// The schemas of this prefix.
    Schema(Option<&'a Point>),
    /// All of the step's, each with the index of its effect.
    Relationships(&'a [(usize, &'a Relationship)]),
}

/// A part of one subject's holdings that can be worked out alone.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Part {
    /// Only what comes by this name of the subject's.
    pub(crate) holder: Option<Point>,
    pub(crate) focus: Focus,
    /// Of what is held under aliases, only that under those near this name.
    pub(crate) alias: Option<Point>,
}

impl Part {
    pub(crate) const ALL: Self = Self::of(Focus::All);

    pub(crate) const fn of(focus: Focus) -> Self {
        Self {
            holder: None,
            focus,
            alias: None,
        }
    }
}

/// One subject's parts, each with the index of the effect that is the likeliest cause.
#[derive(Default)]
pub(crate) struct Marks {
    pub(crate) parts: BTreeMap<Part, usize>,
    /// What it can pass on may have changed in a way that its holdings do not show.
    pub(crate) is_suspect: bool,
}

/// Why a mark is made.
#[derive(Clone, Default)]
pub(crate) struct Reason {
    /// The index of the effect.
    pub(crate) cause: usize,
    /// Only what is held under this alias, and those near it, can have changed.
    pub(crate) alias: Option<Point>,
    /// See [`Marks::is_suspect`].
    pub(crate) is_suspect: bool,
}

pub(crate) struct Stale<'t> {
    pub(crate) sides: [&'t Side; 2],
    /// It goes on each mark from now on.
    pub(crate) reason: Reason,
    pub(crate) subjects: BTreeMap<Point, Marks>,
    /// Whether subjects are marked only as a whole.
    pub(crate) is_coarse: bool,
    /// How the topic reads relations.
    pub(crate) inputs: Inputs<'t>,
    pub(crate) wildcards: Wildcards,
    everyone: BTreeMap<Part, Reason>,
    stopped_apps: Option<usize>,
}

impl<'t> Stale<'t> {
    pub(crate) fn new(
        sides: [&'t Side; 2],
        is_coarse: bool,
        inputs: Inputs<'t>,
        wildcards: Wildcards,
    ) -> Self {
        Self {
            sides,
            reason: Reason::default(),
            subjects: BTreeMap::new(),
            is_coarse,
            inputs,
            wildcards,
            everyone: BTreeMap::new(),
            stopped_apps: None,
        }
    }

    pub(crate) fn mark(&mut self, subject: &Point, holder: Option<&Point>, focus: Focus) {
        let (holder, alias) = (holder.cloned(), self.reason.alias.clone());
        let part = match self.is_coarse {
            true => Part::ALL,
            false => Part {
                holder,
                focus,
                alias,
            },
        };
        let marks = self.subjects.entry(subject.clone()).or_default();
        marks.parts.entry(part).or_insert(self.reason.cause);
        marks.is_suspect |= self.reason.is_suspect;
    }

    pub(crate) fn mark_grant(&mut self, side: &Side, grant: &Grant) {
        for (subject, holder) in side.recipients(&grant.to) {
            self.mark(subject, Some(holder), Focus::Grant(grant.number));
        }
    }

    /// Marks whatever those whom the grant or deny reaches hold, by any of their names.
    pub(crate) fn mark_recipients(&mut self, side: &Side, grant: &Grant, focus: &Focus) {
        let callers = side
            .callers
            .iter()
            .filter(|name| grant.to.matches(name, None));
        for subject in side
            .recipients(&grant.to)
            .map(|(subject, _)| subject)
            .chain(callers)
        {
            self.mark(subject, None, focus.clone());
        }
    }

    /// Marks what comes by this name, to the point itself and to its members.
    pub(crate) fn mark_holder(&mut self, side: &Side, holder: &Point, focus: &Focus) {
        for subject in side.closure.subjects_in(holder).chain([holder]) {
            self.mark(subject, Some(holder), focus.clone());
        }
    }

    /// It takes effect in `finish`, once however often it is asked for.
    pub(crate) fn mark_everyone(&mut self, focus: Focus) {
        let alias = self.reason.alias.clone();
        let known = self.everyone.entry(Part {
            alias,
            ..Part::of(focus)
        });
        known.or_insert_with(|| self.reason.clone()).is_suspect |= self.reason.is_suspect;
    }

    /// Marks everyone near each app that has been disabled or denied, or is so no longer.
    pub(crate) fn mark_callers_of_stopped_apps(&mut self) {
        self.stopped_apps.get_or_insert(self.reason.cause);
    }

    pub(crate) fn finish(&mut self) {
        if let Some(cause) = self.stopped_apps.take() {
            self.reason = Reason::of(cause);
            self.compare_apps();
        }
        let mut everyone = std::mem::take(&mut self.everyone);
        if let Some(one) = everyone.values().nth(MAX_SEPARATE) {
            let mut reason = Reason::of(one.cause);
            reason.is_suspect = everyone.values().any(|reason| reason.is_suspect);
            everyone = BTreeMap::from([(Part::ALL, reason)]);
        }
        for (part, reason) in everyone {
            self.reason = reason;
            for side in self.sides {
                for subject in side.state.names_within(None).chain(&side.callers) {
                    self.mark(subject, None, part.focus.clone());
                }
            }
        }
        for marks in self.subjects.values_mut() {
            let wide = marks.parts.iter().filter(|(part, _)| part.holder.is_none());
            if let Some(&cause) = wide.map(|(_, cause)| cause).nth(MAX_SEPARATE) {
                marks
                    .parts
                    .retain(|part, _| part.holder.is_some() || *part == Part::ALL);
                marks.parts.entry(Part::ALL).or_insert(cause);
            }
        }
    }

    /// Marks what these issuers have granted, and so on through all who may pass that on.
    pub(crate) fn spread_from(&mut self, mut pending: Vec<(Point, usize)>) {
        let mut seen: BTreeSet<Point> = pending.iter().map(|(issuer, _)| issuer.clone()).collect();
        while let Some((issuer, cause)) = pending.pop() {
            self.reason = Reason::of(cause);
            for side in self.sides {
                for grant in side
                    .state
                    .grants
                    .issued_by(&issuer)
                    .filter(|grant| !grant.is_deny())
                {
                    self.mark_grant(side, grant);
                    let next = side.recipients(&grant.to).filter(|_| grant.delegates());
                    let next = next
                        .filter(|(next, _)| !next.is_hyperuser() && seen.insert((*next).clone()));
                    pending.extend(next.map(|(next, _)| (next.clone(), cause)));
                }
            }
        }
    }

    fn compare_apps(&mut self) {
        for app in &self.sides[1].apps {
            let [before, after] = self.sides.map(|Side { state, time, .. }| {
                let is_disabled = state.registration(app).is_some_and(|known| known.disabled);
                (
                    is_disabled,
                    denied(state, &state.holders(app, *time), *time),
                )
            });
            if before != after {
                self.mark(app, None, Focus::All);
                self.mark_everyone(Focus::Near(app.clone()));
            }
        }
    }
}

impl Reason {
    pub(crate) fn of(cause: usize) -> Self {
        Self {
            cause,
            ..Self::default()
        }
    }
}
