//! The grants on resources, in an order that keeps those on one subtree together.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::ops::Bound;
use std::sync::Arc;

use crate::{Grant, GrantNumber, Point, Selector};

/// It holds only pointers: a copy of each selector would take three times the room.
#[derive(Default, Clone)]
pub(super) struct ByResource(BTreeSet<Entry>);

#[derive(Clone)]
struct Entry(Arc<Grant>);

/// A grant, or a place between grants from which a range starts.
trait Placed {
    fn place(&self) -> Place<'_>;
}

type Place<'a> = (Option<&'a Selector>, GrantNumber);

impl ByResource {
    pub(super) fn insert(&mut self, grant: &Arc<Grant>) {
        self.0.insert(Entry(Arc::clone(grant)));
    }

    pub(super) fn remove(&mut self, grant: &Arc<Grant>) {
        self.0.remove(&Entry(Arc::clone(grant)));
    }

    /// Those whose `on` starts, literally, with `root`.
    pub(super) fn within(&self, root: &Point) -> impl Iterator<Item = &Arc<Grant>> {
        (self.from(root)).take_while(|grant| grant.on().is_some_and(|on| on.starts_with(root)))
    }

    /// Those whose `on` has exactly this literal prefix. They sort before those under it.
    pub(super) fn with_prefix(&self, prefix: Point) -> impl Iterator<Item = &Arc<Grant>> {
        (self.from(&prefix))
            .take_while(move |grant| grant.on().is_some_and(|on| on.prefix_key() == prefix.key()))
    }

    fn from<'a>(&'a self, root: &Point) -> impl Iterator<Item = &'a Arc<Grant>> + use<'a> {
        let start: &dyn Placed = &Selector::from(root.clone());
        let from_start =
            (self.0).range::<dyn Placed, _>((Bound::Included(start), Bound::Unbounded));
        from_start.map(|Entry(grant)| grant)
    }
}

impl Placed for Entry {
    fn place(&self) -> Place<'_> {
        (self.0.on(), self.0.number)
    }
}

impl Placed for Selector {
    fn place(&self) -> Place<'_> {
        (Some(self), GrantNumber(0))
    }
}

impl<'a> Borrow<dyn Placed + 'a> for Entry {
    fn borrow(&self) -> &(dyn Placed + 'a) {
        self
    }
}

macro_rules! ordered_by_place {
    ($($type:ty),*) => {$(
        impl Ord for $type {
            fn cmp(&self, other: &Self) -> Ordering {
                self.place().cmp(&other.place())
            }
        }

        impl PartialOrd for $type {
            fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
                Some(self.cmp(other))
            }
        }

        impl PartialEq for $type {
            fn eq(&self, other: &Self) -> bool {
                self.place() == other.place()
            }
        }

        impl Eq for $type {}
    )*};
}

ordered_by_place!(Entry, dyn Placed + '_);
