//! The subjects that a path ACL can allow, though they are not registered.

use std::sync::LazyLock;

use crate::{InstalledEntry, Point, State, Through};

impl State {
    /// The names that ACLs speak of, and one that stands for all other names.
    pub(super) fn callers(&self) -> impl Iterator<Item = &Point> {
        let anyone = (!self.acls.is_empty()).then(Point::anyone);
        named_callers(self.acls.all()).chain(anyone)
    }

    /// Whether the holding comes by an ACL that names this caller.
    pub(super) fn names_caller(&self, through: &Through, caller: &Point) -> bool {
        matches!(through, Through::Acl { path }
            if named_callers(self.acls.governing(path)).any(|named| named == caller))
    }
}

impl Point {
    /// Stands in a list for every name that is not registered. Only the hyperuser could register it.
    #[doc(hidden)]
    pub fn anyone() -> &'static Self {
        static ANYONE: LazyLock<Point> = LazyLock::new(|| {
            Point::from_segments(["any unregistered name"]).unwrap_or(Point::LOWEST)
        });
        &ANYONE
    }
}

/// The callers that these entries name. They need not be registered.
fn named_callers<'s>(
    entries: impl Iterator<Item = &'s InstalledEntry>,
) -> impl Iterator<Item = &'s Point> {
    entries.filter_map(|installed| installed.entry.rule.conditions()?.dec.as_ref())
}
