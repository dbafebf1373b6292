//! How two selectors relate. Authority depends on both rules, so they are part of the log's format.

use super::{Hop, Hops, Selector, Step};

use crate::rules::names::point::{Point, key_is_within};

impl Selector {
    /// Whether all of `other`'s matches are ours, as far as a simple rule can tell: the two are
    /// equal, or we are a whole subtree that `other`'s literal prefix keeps it inside.
    #[doc(hidden)]
    pub fn contains(&self, other: &Self) -> bool {
        if self == other {
            return true;
        }
        let hops = self.hops();
        let Some((
            Hop {
                step: Step::Deep, ..
            },
            trunk,
        )) = hops.split_last()
        else {
            return false;
        };
        let Some(tip) = trunk.last() else {
            return self.kind().is_none();
        };
        let prefix = self.prefix_key();
        let is_subtree = self.kind().is_none()
            && trunk.iter().all(|hop| matches!(hop.step, Step::Literal(_)))
            && trunk.iter().rev().skip(1).all(|hop| !hop.may_end);
        is_subtree
            && key_is_within(other.prefix_key(), prefix)
            && (tip.may_end || !other.hops()[trunk.len() - 1].may_end)
    }

    /// Whether some point could match both, kinds aside.
    #[doc(hidden)]
    pub fn overlaps(&self, other: &Self) -> bool {
        let (ours, theirs) = (self.hops(), other.hops());
        let mut seen = vec![false; ours.len() * theirs.len()];
        let mut pending = vec![(0, 0)];
        // Each pair is two hops that take the same segment.
        while let Some((i, j)) = pending.pop() {
            let (Some(a), Some(b)) = (ours.get(i), theirs.get(j)) else {
                continue;
            };
            let clash = matches!((a.step, b.step), (Step::Literal(x), Step::Literal(y)) if x != y);
            if clash || std::mem::replace(&mut seen[i * theirs.len() + j], true) {
                continue;
            }
            if a.may_end && b.may_end {
                return true;
            }
            pending.push((i + 1, j + 1));
            pending.extend((a.step == Step::Deep).then_some((i, j + 1)));
            pending.extend((b.step == Step::Deep).then_some((i + 1, j)));
        }
        false
    }

    /// A typical match for each place at which one may end, and a deeper one if there is a `**`.
    pub(crate) fn witnesses(&self) -> Vec<Point> {
        let hops = self.hops();
        let ends = (1..=hops.len()).rev().filter(|&end| hops[end - 1].may_end);
        let mut shapes: Vec<Hops<'_>> = ends.map(|end| hops[..end].into()).collect();
        if let Some(deep) = hops.iter().rposition(|hop| hop.step == Step::Deep) {
            let mut deeper = hops.clone();
            deeper.insert(deep, hops[deep]);
            shapes.push(deeper);
        }
        let witness = |hops: &Hops<'_>| Self::from_hops(hops, None).witness();
        shapes.iter().map(witness).collect()
    }

    /// A typical match: each wildcard becomes one segment that no real name can hold.
    pub(crate) fn witness(&self) -> Point {
        let mut hops = self.hops();
        for hop in &mut hops {
            hop.may_end = false;
            if !matches!(hop.step, Step::Literal(_)) {
                hop.step = Step::Literal("\x7f");
            }
        }
        Point(Self::from_hops(&hops, None).0)
    }
}
