//! Building and signing one event.

use grantlog_api::{Error, Opening, Publish, now};
use grantlog_ledger::{Event, Hash, PrivateKey};
use grantlog_policy::{
    Action, Actions, Change, GrantNumber, Kind, Label, Permission, Point, Relationship, Schema,
    Selector, Slot, SubjectRef, Terms, Time, Window,
};
use serde::{Deserialize, Serialize};

/// The changes of one event, which are made whole or not at all.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Changes {
    changes: Vec<Change>,
    secrets: Vec<Opening>,
    agent: Option<Point>,
    reason: Option<String>,
}

/// A point, and one of the keys that are enrolled for it.
#[derive(Debug, Clone)]
pub struct Author {
    point: Point,
    key: PrivateKey,
}

/// An event that takes effect once, however often it is sent. To be sure across a crash, store it
/// before sending it; mind that it holds any values that it sets.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Signed(pub(crate) Publish);

impl Author {
    pub fn new(point: Point, key: PrivateKey) -> Self {
        Self { point, key }
    }
}

impl Changes {
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds any change at all. The other methods spell the common ones.
    pub fn change(mut self, change: Change) -> Self {
        self.changes.push(change);
        self
    }

    /// Registers a point, unless it is registered already.
    pub fn create(self, point: Point, kind: Kind) -> Self {
        self.change(Change::Create {
            point,
            kind,
            owner: None,
            key: None,
            if_missing: true,
        })
    }

    pub fn delete(self, points: impl Into<Selector>) -> Self {
        self.change(Change::Delete {
            points: points.into(),
            if_exists: false,
        })
    }

    pub fn add_member(self, member: Point, group: Point) -> Self {
        self.change(Change::Add {
            members: vec![member],
            group,
        })
    }

    pub fn remove_member(self, member: Point, group: Point) -> Self {
        self.change(Change::Remove {
            members: vec![member],
            group,
            if_exists: false,
        })
    }

    /// Puts a schema in force for a prefix, or for the names that have none.
    pub fn schema(self, on: impl Into<Option<Point>>, schema: Schema) -> Self {
        self.change(Change::Schema {
            on: on.into(),
            schema,
            keeping_orphans: false,
        })
    }

    /// Adds a relationship that has no condition and no end, or takes those from one that stands.
    pub fn relate(self, subject: SubjectRef, relation: Action, object: Point) -> Self {
        self.relate_with(&Relationship::new(subject, relation, object), None, None)
    }

    /// Adds a relationship with its condition. `from` is inclusive, and `until` exclusive.
    pub fn relate_with(
        self,
        relationship: &Relationship,
        from: Option<Time>,
        until: Option<Time>,
    ) -> Self {
        self.change(relationship.as_change(Window { from, until }))
    }

    pub fn unrelate(self, subject: SubjectRef, relation: Action, object: Point) -> Self {
        self.change(Relationship::new(subject, relation, object).as_removal())
    }

    /// A [`Point`] stands for itself alone, whatever characters are in it.
    pub fn grant(
        self,
        actions: impl Into<Actions>,
        on: impl Into<Selector>,
        to: impl Into<Selector>,
    ) -> Self {
        self.grant_with(actions, on, to, Terms::default())
    }

    pub fn grant_with(
        self,
        actions: impl Into<Actions>,
        on: impl Into<Selector>,
        to: impl Into<Selector>,
        terms: Terms,
    ) -> Self {
        self.change(Change::Grant {
            actions: actions.into(),
            on: on.into(),
            to: to.into(),
            terms,
        })
    }

    pub fn grant_permission(self, permission: Permission, to: impl Into<Selector>) -> Self {
        self.change(Change::GrantPermission {
            permission,
            shiro: false,
            to: to.into(),
            terms: Terms::default(),
        })
    }

    pub fn deny(
        self,
        actions: impl Into<Actions>,
        on: impl Into<Selector>,
        to: impl Into<Selector>,
    ) -> Self {
        self.change(Change::Deny {
            actions: actions.into(),
            on: on.into(),
            to: to.into(),
            terms: Terms::default(),
        })
    }

    /// Narrows or ends the agent's own grants that have this very `on` and `from`.
    pub fn revoke(
        self,
        actions: impl Into<Actions>,
        on: impl Into<Selector>,
        from: impl Into<Selector>,
    ) -> Self {
        self.change(Change::Revoke {
            actions: actions.into(),
            on: on.into(),
            from: from.into(),
            if_exists: false,
        })
    }

    /// Ends a grant or a deny, by the number in its receipt.
    pub fn revoke_number(self, number: GrantNumber) -> Self {
        self.change(Change::RevokeNumber {
            number,
            if_exists: false,
        })
    }

    /// The value goes to the vault, and only a commitment to it goes into the log.
    pub fn set_property(self, point: Point, name: Label, value: &str) -> Result<Self, Error> {
        self.set(point, Slot::Property(name), value)
    }

    pub fn erase_property(self, point: Point, name: Label) -> Self {
        self.change(Change::Erase {
            point,
            slot: Slot::Property(name),
        })
    }

    /// Hashes the password here, which blocks for tens of milliseconds. Only the hash is sent.
    pub fn set_password(self, point: Point, password: &str) -> Result<Self, Error> {
        self.set(point, Slot::Password, password)
    }

    /// Uses another point's authority, which the author must be allowed to impersonate.
    pub fn acting_as(self, agent: Point) -> Self {
        Self {
            agent: Some(agent),
            ..self
        }
    }

    /// The reason stays in the log for good, so leave personal data out of it.
    pub fn because(self, reason: impl Into<String>) -> Self {
        Self {
            reason: Some(reason.into()),
            ..self
        }
    }

    /// Makes the event, which the log with this id may record within the next five minutes.
    pub fn sign(self, log: Hash, author: &Author) -> Result<Signed, Error> {
        let mut event = Event::new(log, author.point.clone(), self.changes, now());
        event.agent = self.agent;
        event.reason = self.reason;
        let envelope = event.sign(&author.key).map_err(Error::invalid)?;
        Ok(Signed(Publish::new(vec![envelope]).secrets(self.secrets)))
    }

    fn set(mut self, point: Point, slot: Slot, text: &str) -> Result<Self, Error> {
        let opening = grantlog_vault::prepare(&slot, text)?;
        let commitment = opening.commitment();
        self.secrets.push(opening);
        Ok(self.change(Change::Set {
            point,
            slot,
            commitment,
        }))
    }
}

impl FromIterator<Change> for Changes {
    fn from_iter<I: IntoIterator<Item = Change>>(changes: I) -> Self {
        Self {
            changes: changes.into_iter().collect(),
            ..Self::default()
        }
    }
}
