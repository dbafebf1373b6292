//! All that a subject holds.

use super::issuers::Memo;
use super::offers::Focus;
use super::sets::Region;
use super::trace::{Traced, Tracer};
use super::ways::Ways;
use crate::{Actions, Holding, Point, Selector, State, Time};

impl State {
    /// All that `subject` holds at `time`, sorted by where, with a line for each way it comes.
    /// Dormant and blocked parts are left out.
    pub fn what(&self, subject: &Point, time: Time) -> Vec<Holding> {
        let Ok(subject) = self.resolve(subject) else {
            return Vec::new();
        };
        let memo = Memo::default();
        let real = Tracer::new(self, time, &memo).trace(&subject, &Focus::All);
        let named = (real.into_iter()).flat_map(|real| self.under_every_name(real, None));
        self.listed(&subject, named.collect(), time)
    }

    /// Whether the subject holds any action on `root`, or on a name under it.
    pub fn holds_any_within(&self, subject: &Point, root: &Point, time: Time) -> bool {
        let within = Region::actions(Actions::unlimited(), Selector::whole(root));
        !self.holdings(subject, Some(&within), time).is_empty()
    }

    /// As `what`, with no regard to aliases, and only within `part` if there is one.
    pub(super) fn holdings(
        &self,
        subject: &Point,
        part: Option<&Region>,
        time: Time,
    ) -> Vec<Holding> {
        let memo = Memo::default();
        let focus = part.map_or(Focus::All, |part| Focus::around(&part.held));
        let mut traced = Tracer::new(self, time, &memo).trace(subject, &focus);
        if let Some(part) = part {
            let narrowed = |one: &Traced| {
                let regions = one.region.meet(part, self).into_iter();
                let plain = |region| Traced {
                    is_super: false,
                    ..one.with(region)
                };
                regions.map(plain).collect::<Vec<_>>()
            };
            traced = traced.iter().flat_map(narrowed).collect();
        }
        self.listed(subject, traced, time)
    }

    /// One subject's holdings as a list shows them.
    pub(super) fn listed(&self, subject: &Point, traced: Vec<Traced>, time: Time) -> Vec<Holding> {
        let by_group = traced.iter().any(|one| one.group.is_some());
        let mut holdings: Vec<Holding> = traced.into_iter().map(Traced::into_holding).collect();
        if by_group {
            let ways = Ways::of(self, subject, time);
            holdings = holdings.into_iter().map(|one| ways.annotate(one)).collect();
        }
        holdings.sort_by(|a, b| a.held.place().cmp(&b.held.place()));
        holdings.dedup();
        holdings
    }
}
