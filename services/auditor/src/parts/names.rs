//! What the names in a change stand for.

#![deny(
    clippy::wildcard_enum_match_arm,
    clippy::match_wildcard_for_single_variants
)]

use std::borrow::Cow;

use foldhash::HashMap;
use grantlog_api::Target;
use grantlog_policy::{Change, Fact, Kind, Point, Selector, State, SubjectRef};

/// A name that an alias would make too long is left as it is: its event was refused.
pub(super) struct Names<'a> {
    pub(super) state: &'a State,
    /// Kinds to use for points that the state does not have.
    pub(super) created: &'a HashMap<Point, Kind>,
}

impl Names<'_> {
    /// The point, first member or holder that a change is about.
    pub(super) fn target(&self, change: &Change) -> Option<Target> {
        let name = match change {
            Change::Create { point, .. }
            | Change::Disable { point }
            | Change::Enable { point }
            | Change::AddCredential { point, .. }
            | Change::RevokeCredential { point, .. }
            | Change::Set { point, .. }
            | Change::Erase { point, .. }
            | Change::RevokeAll { from: point, .. }
            | Change::Reassign { from: point, .. }
            | Change::AclUnset { path: point, .. }
            | Change::AclInstall { app: point, .. } => self.point(point).into(),
            Change::AclSet(entry) => self.point(&entry.path).into(),
            Change::Add { members, .. }
            | Change::AddTimed { members, .. }
            | Change::Remove { members, .. } => self.point(members.first()?).into(),
            Change::Delete { points, .. }
            | Change::Chown { points, .. }
            | Change::Grant { to: points, .. }
            | Change::Deny { to: points, .. }
            | Change::GrantPermission { to: points, .. }
            | Change::Revoke { from: points, .. }
            | Change::RevokePermission { from: points, .. } => self.selector(points),
            Change::Relate { subjects, .. } | Change::Unrelate { subjects, .. } => {
                self.point(&subjects.first()?.point()).as_recipients()
            }
            Change::Schema { on, .. } => self.point(on.as_ref()?).into(),
            Change::Review(review) => self.selector(&review.on),
            Change::RevokeNumber { .. }
            | Change::Alias { .. }
            | Change::DropAlias { .. }
            | Change::Imply(_)
            | Change::DropImply(_)
            | Change::Option(_)
            | Change::DropOption { .. }
            | Change::Declare(_)
            | Change::RotateLogKey { .. }
            | Change::Upgrade { .. } => return None,
            // `Change` is non-exhaustive. The lints above fail if a variant ever reaches this arm.
            _ => return None,
        };
        Some(self.describe(name))
    }

    /// `name` has had its alias applied.
    pub(super) fn describe(&self, name: Selector) -> Target {
        let kind = match name.as_point() {
            Some(point) => (self.state.kind(&point).or(self.created.get(&point))).cloned(),
            None => name.kind().and_then(|kind| kind.parse().ok()),
        };
        Target { name, kind }
    }

    pub(super) fn group(&self, change: &Change) -> Option<Point> {
        if let Change::Add { group, .. }
        | Change::AddTimed { group, .. }
        | Change::Remove { group, .. } = change
        {
            return Some(self.point(group));
        }
        None
    }

    pub(super) fn on(&self, change: &Change) -> Option<Selector> {
        if let Change::Grant { on, .. } | Change::Deny { on, .. } | Change::Revoke { on, .. } =
            change
        {
            return Some(self.selector(on));
        } else if let Change::Relate { object, .. } | Change::Unrelate { object, .. } = change {
            return Some(self.point(object).into());
        }
        None
    }

    /// Whether the fact is the one that an `add` or a `remove` of one member or subject is about.
    pub(super) fn is_about(&self, change: &Change, fact: &Fact) -> bool {
        if let Change::Relate { subjects, .. } | Change::Unrelate { subjects, .. } = change {
            let meant = |one: &SubjectRef| {
                SubjectRef::from_parts(self.point(&one.point()), one.relation().cloned())
            };
            return fact.relationship().map(|one| one.subject.clone())
                == subjects.first().map(meant);
        }
        let named = self
            .target(change)
            .and_then(|target| target.name.as_point());
        matches!(fact, Fact::Member { member, .. } if Some(member) == named.as_ref())
    }

    pub(super) fn point(&self, point: &Point) -> Point {
        (self.state.resolve(point)).map_or_else(|_| point.clone(), Cow::into_owned)
    }

    fn selector(&self, selector: &Selector) -> Selector {
        (self.state.resolve_selector(selector)).unwrap_or_else(|_| selector.clone())
    }
}

/// An `add` or a `remove`, once for each member or subject that it lists.
pub(super) fn singly(change: &Change) -> Option<Vec<Change>> {
    let mut shape = change.clone();
    // A part tells what was done to its member, and not how the statement was guarded.
    if let Change::Remove { if_exists, .. } | Change::Unrelate { if_exists, .. } = &mut shape {
        *if_exists = false;
    }
    each(&mut shape, members_of).or_else(|| each(&mut shape, subjects_of))
}

fn each<T>(
    shape: &mut Change,
    list: fn(&mut Change) -> Option<&mut Vec<T>>,
) -> Option<Vec<Change>> {
    let alone = std::mem::take(list(shape)?).into_iter().map(|one| {
        let mut alone = shape.clone();
        *list(&mut alone)? = vec![one];
        Some(alone)
    });
    alone.collect()
}

fn members_of(change: &mut Change) -> Option<&mut Vec<Point>> {
    if let Change::Add { members, .. }
    | Change::AddTimed { members, .. }
    | Change::Remove { members, .. } = change
    {
        return Some(members);
    }
    None
}

fn subjects_of(change: &mut Change) -> Option<&mut Vec<SubjectRef>> {
    if let Change::Relate { subjects, .. } | Change::Unrelate { subjects, .. } = change {
        return Some(subjects);
    }
    None
}
