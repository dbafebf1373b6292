//! Selectors as sets of points.

use crate::rules::names::{Hop, Hops, Step};
use crate::{Kind, Point, Selector};

/// Each `**` on both sides multiplies the ways in which two selectors can line up.
const MAX_ALIGNMENTS: usize = 4096;
const MAX_PARTS: usize = 64;

impl Selector {
    /// Selectors that together match just what both of these do, unless that takes too many.
    pub(crate) fn meet(&self, other: &Self) -> Option<Vec<Self>> {
        let (our_prefix, their_prefix) = (self.prefix_key(), other.prefix_key());
        if !our_prefix.starts_with(their_prefix) && !their_prefix.starts_with(our_prefix) {
            return Some(Vec::new());
        } else if other.includes(self) {
            return Some(vec![self.clone()]);
        } else if self.includes(other) {
            return Some(vec![other.clone()]);
        }
        let kind = match (self.kind(), other.kind()) {
            (ours, theirs) if kind_includes(ours, theirs) => theirs,
            (ours, theirs) if kind_includes(theirs, ours) => ours,
            _ => return Some(Vec::new()),
        };
        if !self.overlaps(other) {
            return Some(Vec::new());
        }
        let (ours, theirs) = (self.hops(), other.hops());
        let mut parts: Vec<Self> = Vec::new();
        let mut pending = vec![(0, 0, Hops::new())];
        for _ in 0..MAX_ALIGNMENTS {
            let Some((i, j, mut hops)) = pending.pop() else {
                return Some(parts);
            };
            let (Some(a), Some(b)) = (ours.get(i), theirs.get(j)) else {
                continue;
            };
            let step = match (a.step, b.step) {
                (Step::Literal(x), Step::Literal(y)) if x != y => continue,
                (literal @ Step::Literal(_), _) | (_, literal @ Step::Literal(_)) => literal,
                (Step::Deep, Step::Deep) => Step::Deep,
                _ => Step::Any,
            };
            let may_end = a.may_end && b.may_end;
            hops.push(Hop { step, may_end });
            // A part that is too long to be a name matches no point.
            if may_end
                && let Ok(part) = Self::from_hops(&hops, kind).validated()
                && !parts.iter().any(|known| known.includes(&part))
            {
                parts.retain(|known| !part.includes(known));
                parts.push(part);
            }
            if parts.len() > MAX_PARTS {
                break;
            }
            pending.extend((a.step == Step::Deep).then(|| (i, j + 1, hops.clone())));
            pending.extend((b.step == Step::Deep).then(|| (i + 1, j, hops.clone())));
            pending.push((i + 1, j + 1, hops));
        }
        None
    }

    /// Whether all of `other`'s matches are ours. It may miss a case, but never errs the other way.
    pub(crate) fn includes(&self, other: &Self) -> bool {
        if self == other {
            return true;
        }
        if !other.prefix_key().starts_with(self.prefix_key())
            || !kind_includes(self.kind(), other.kind())
        {
            return false;
        }
        let ours = self.hops();
        // `taken[n]`: our first `n` hops can take all of theirs so far.
        let mut taken = vec![false; ours.len() + 1];
        taken[0] = true;
        other.hops().iter().all(|theirs| {
            for (index, hop) in ours.iter().enumerate().rev() {
                taken[index + 1] = match hop.step {
                    Step::Deep => taken[index] || taken[index + 1],
                    Step::Literal(_) => taken[index] && hop.step == theirs.step,
                    Step::Any | Step::Capture(_) | Step::Fill(_) => {
                        taken[index] && theirs.step != Step::Deep
                    }
                };
            }
            taken[0] = false;
            !theirs.may_end
                || ours
                    .iter()
                    .zip(&taken[1..])
                    .any(|(hop, &taken)| taken && hop.may_end)
        })
    }

    /// The same pattern under another point, if it starts with `from` and is not too long there.
    pub(crate) fn moved(&self, from: &Point, onto: &Point) -> Option<Self> {
        (self.starts_with(from)).then(|| self.rebased(from.key().len(), onto).ok())?
    }

    /// As `subtree`, but only the point where no name could be long enough to lie under it.
    pub(crate) fn whole(point: &Point) -> Self {
        Self::subtree(point)
            .validated()
            .unwrap_or_else(|_| point.clone().into())
    }
}

fn kind_includes(wide: Option<&str>, narrow: Option<&str>) -> bool {
    wide.is_none_or(|wide| {
        narrow
            .and_then(|kind| kind.parse::<Kind>().ok())
            .is_some_and(|kind| kind.refines(wide))
    })
}
