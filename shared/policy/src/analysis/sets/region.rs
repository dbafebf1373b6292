//! A set of questions with parts carved out, and the little algebra that lists of access need.

use super::Proviso;
use crate::rules::decision::Clause;
use crate::{Actions, Exception, Held, Kind, Point, Selector, State};

/// Comparing every pair of parts only tidies a list, so a longer one goes without.
const MAX_TIDIED: usize = 256;

/// Its actions never include `super`, which is spelled out as all that it gives.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Region {
    pub(crate) held: Held,
    pub(crate) except: Vec<Exception>,
    pub(crate) precision: Precision,
    /// The conditions that it has gathered along a pathway. Only the tracer's regions have any.
    pub(crate) proviso: Proviso,
}

/// How closely a region fits the set that it stands for. It is never smaller than that set.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Precision {
    Exact,
    /// It takes in a few odd permissions too, as a `*` does that stands for a rule's capture.
    Loose,
    /// The exact set was too costly to spell out.
    AtMost,
}

/// Where a selector that asks for a kind looks that up.
pub(crate) trait Kinds {
    fn kind_of(&self, name: &Point) -> Option<&Kind>;
}

impl Kinds for State {
    fn kind_of(&self, name: &Point) -> Option<&Kind> {
        self.kind(name)
    }
}

impl Region {
    pub(crate) fn actions(actions: Actions, on: Selector) -> Self {
        Held::Actions { actions, on }.into()
    }

    /// The same region, known to be no closer a fit than this.
    pub(crate) fn no_closer_than(self, precision: Precision) -> Self {
        let precision = precision.max(self.precision);
        Self { precision, ..self }
    }

    /// The same region, for only the questions that meet these conditions too.
    pub(crate) fn provided(self, clauses: impl IntoIterator<Item = Clause>) -> Self {
        match self.proviso.and(clauses) {
            Some(proviso) => Self { proviso, ..self },
            None => self.no_closer_than(Precision::AtMost),
        }
    }

    /// What is in both.
    pub(crate) fn meet(&self, other: &Self, kinds: &impl Kinds) -> Vec<Self> {
        let loosest = self.precision.max(other.precision);
        let carved = |part: Self| {
            let carved = Self::carved(part.held, self.except.iter().chain(&other.except), kinds)?;
            let carved = carved
                .provided(self.proviso.clauses())
                .provided(other.proviso.clauses());
            Some(carved.no_closer_than(loosest.max(part.precision)))
        };
        let parts = self.held.meet(&other.held).into_iter();
        parts.filter_map(carved).collect()
    }

    /// What is in this and not in `other`, which is taken at its word.
    pub(crate) fn minus(self, other: &Self, kinds: &impl Kinds) -> Vec<Self> {
        let shared = self.meet(&other.held.clone().into(), kinds);
        if shared.is_empty() {
            return vec![self];
        }
        let mut left = Vec::from_iter(self.without(&[other.held.clone().into()], kinds));
        for spared in &other.except {
            for part in &shared {
                left.extend(part.meet(&spared.held.clone().into(), kinds));
            }
        }
        left
    }

    /// This, with further exceptions, unless they leave nothing.
    pub(crate) fn without(self, more: &[Exception], kinds: &impl Kinds) -> Option<Self> {
        let carved = Self::carved(self.held, self.except.iter().chain(more), kinds)?;
        Some(Self {
            proviso: self.proviso,
            ..carved.no_closer_than(self.precision)
        })
    }

    /// `held` with the exceptions that bear on it, unless they leave nothing.
    pub(crate) fn carved<'e>(
        mut held: Held,
        exceptions: impl IntoIterator<Item = &'e Exception>,
        kinds: &impl Kinds,
    ) -> Option<Self> {
        // One point is judged by its kind as it is now, which leaves nothing to list as an exception.
        if let Held::Actions { actions, on } = &mut held
            && let Some(point) = on.as_point()
        {
            let kind = kinds.kind_of(&point);
            for exception in exceptions {
                if let Held::Actions { actions: taken, on } = &exception.held
                    && on.matches(&point, kind)
                {
                    *actions = actions.beyond(taken);
                }
            }
            let is_held = !actions.is_empty() && !point.is_hyperuser() && on.matches(&point, kind);
            *on = point.into();
            return is_held.then(|| held.into());
        }
        let mut partial = Vec::new();
        for exception in exceptions {
            match (&mut held, &exception.held) {
                (
                    Held::Actions { actions, on },
                    Held::Actions {
                        actions: taken,
                        on: from,
                    },
                ) if from.includes(on) => {
                    *actions = actions.beyond(taken);
                }
                (held, excepted) if excepted.includes(held) => return None,
                _ => partial.push(exception),
            }
        }
        let bearing = partial.into_iter().filter_map(|exception| {
            Some(Exception {
                held: exception.held.bearing_on(&held)?,
                ..*exception
            })
        });
        let mut except: Vec<Exception> = bearing.collect();
        except.sort();
        except.dedup();
        let is_empty = matches!(&held, Held::Actions { actions, .. } if actions.is_empty());
        (!is_empty).then(|| Self {
            except,
            ..held.into()
        })
    }

    /// Whether all of `other` is in this. It may miss a case, but never errs the other way.
    pub(crate) fn includes(&self, other: &Self) -> bool {
        let is_listed = |part: &Held| {
            other
                .except
                .binary_search_by(|theirs| theirs.held.cmp(part))
                .is_ok()
        };
        let is_excepted = |part: Held| {
            is_listed(&part)
                || other
                    .except
                    .iter()
                    .any(|theirs| theirs.held.includes(&part))
        };
        self.held.includes(&other.held)
            && self.proviso.follows_from(&other.proviso)
            && (self.except.iter().filter(|ours| !is_listed(&ours.held)))
                .all(|ours| ours.held.bearing_on(&other.held).is_none_or(is_excepted))
    }

    /// One region for each named action, and one for `priv *`.
    pub(crate) fn by_action(self, kinds: &impl Kinds) -> Vec<Self> {
        let Held::Actions { actions, on } = &self.held else {
            return vec![self];
        };
        let unnamed = actions.beyond(&actions.named().collect());
        let singles = actions.named().map(Actions::from).chain([unnamed]);
        let singles = singles.filter(|single| !single.is_empty());
        // A single point has had its exceptions applied, and may be gone from `kinds`.
        singles
            .map(|actions| Self::actions(actions, on.clone()).no_closer_than(self.precision))
            .filter_map(|single| match self.except.is_empty() {
                true => Some(single),
                false => single.without(&self.except, kinds),
            })
            .collect()
    }

    /// The one resource that it is about, if it is no pattern.
    pub(crate) fn point(&self) -> Option<Point> {
        self.held.on()?.as_point()
    }
}

/// Joins the actions of parts that are otherwise alike, and drops each part that another includes.
pub(crate) fn merged(mut parts: Vec<Region>) -> Vec<Region> {
    parts.sort_by(|a, b| {
        (a.held.place(), &a.proviso, &a.except).cmp(&(b.held.place(), &b.proviso, &b.except))
    });
    parts.dedup_by(|later, kept| match (&later.held, &mut kept.held) {
        _ if later.precision != kept.precision || later.proviso != kept.proviso => false,
        (
            Held::Actions {
                actions: more,
                on: also_on,
            },
            Held::Actions { actions, on },
        ) if on == also_on && later.except.is_empty() && kept.except.is_empty() => {
            *actions = actions.union(more);
            true
        }
        (later_held, kept_held) => later_held == kept_held && later.except == kept.except,
    });
    if parts.len() > MAX_TIDIED {
        return parts;
    }
    let absorbs =
        |wide: &Region, part: &Region| wide.precision <= part.precision && wide.includes(part);
    let mut widest: Vec<Region> = Vec::new();
    for part in parts {
        if !widest.iter().any(|known| absorbs(known, &part)) {
            widest.retain(|known| !absorbs(&part, known));
            widest.push(part);
        }
    }
    widest
}

impl From<Held> for Region {
    fn from(held: Held) -> Self {
        Self {
            held,
            except: Vec::new(),
            precision: Precision::Exact,
            proviso: Proviso::default(),
        }
    }
}
