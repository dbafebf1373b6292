//! Parts of a period.

use std::collections::BTreeMap;
use std::ops::BitAnd;

use grantlog_policy::{Position, Time};

use crate::period::Period;

/// A point in a period. Events of one instant are in the order of their positions, so what one of
/// them ends does not overlap what the next begins.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Mark {
    Start,
    /// With no position it is the edge of a window, which comes before the events of its instant.
    At(Time, Option<Position>),
    End,
}

/// From one mark up to, but not at, another. It may be empty.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Stretch {
    pub(super) from: Mark,
    pub(super) until: Mark,
}

impl Stretch {
    pub(super) const ALWAYS: Self = Self {
        from: Mark::Start,
        until: Mark::End,
    };

    pub(super) fn is_empty(self) -> bool {
        self.until <= self.from
    }

    /// Its parts that none of the others cover.
    pub(super) fn without(self, others: impl IntoIterator<Item = Self>) -> Vec<Self> {
        Cover::of(others).gaps(self)
    }

    /// The same parts of the period, in as few stretches as can be.
    pub(super) fn union(stretches: impl IntoIterator<Item = Self>) -> Vec<Self> {
        let joined = Cover::of(stretches).joined().into_iter();
        joined.map(|(stretch, ())| stretch).collect()
    }

    pub(super) fn times(self, period: Period) -> (Time, Time) {
        let time = |mark| match mark {
            Mark::Start => period.start.time,
            Mark::At(time, _) => time,
            Mark::End => period.end.time,
        };
        (time(self.from), time(self.until))
    }
}

impl BitAnd for Stretch {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self {
            from: self.from.max(other.from),
            until: self.until.min(other.until),
        }
    }
}

/// Stretches that do not overlap, each with a value.
pub(super) struct Cover<T>(BTreeMap<Mark, (Mark, T)>);

impl<T> Default for Cover<T> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl Cover<()> {
    fn of(stretches: impl IntoIterator<Item = Stretch>) -> Self {
        let mut cover = Self::default();
        for stretch in stretches {
            cover.fill(stretch, &());
        }
        cover
    }
}

impl<T: Clone + PartialEq> Cover<T> {
    /// Gives the value to the parts of `stretch` that have none yet, and returns those.
    pub(super) fn fill(&mut self, stretch: Stretch, value: &T) -> Vec<Stretch> {
        let gaps = self.gaps(stretch);
        for gap in &gaps {
            self.0.insert(gap.from, (gap.until, value.clone()));
        }
        gaps
    }

    /// The parts of `stretch` that have a value, in order.
    pub(super) fn within(&self, stretch: Stretch) -> impl Iterator<Item = (Stretch, &T)> {
        let earlier = self.0.range(..stretch.from).next_back();
        let later = self.0.range(stretch.from..);
        (earlier.into_iter())
            .chain(later.take_while(move |(from, _)| **from < stretch.until))
            .map(move |(&from, &(until, ref value))| (stretch & Stretch { from, until }, value))
            .filter(|(part, _)| !part.is_empty())
    }

    pub(super) fn gaps(&self, stretch: Stretch) -> Vec<Stretch> {
        let mut gaps = Vec::new();
        let mut rest = stretch;
        for (part, _) in self.within(stretch) {
            let until = part.from;
            gaps.push(Stretch { until, ..rest });
            rest.from = part.until;
        }
        gaps.push(rest);
        gaps.retain(|gap| !gap.is_empty());
        gaps
    }

    /// All of it in order, with neighbours of equal value made one.
    pub(super) fn joined(self) -> Vec<(Stretch, T)> {
        let parts = self.0.into_iter();
        let mut parts: Vec<_> = parts
            .map(|(from, (until, value))| (Stretch { from, until }, value))
            .collect();
        parts.dedup_by(|(later, value), (kept, kept_value)| {
            let joins = kept.until == later.from && value == kept_value;
            if joins {
                kept.until = later.until;
            }
            joins
        });
        parts
    }
}
