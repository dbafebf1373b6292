//! The state is a set of facts. An event's whole result is the facts that it ends and begins.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::rules::is_default;
use crate::{
    AclEntry, Credential, Declaration, Digest, Format, Grant, Implication, InstalledSchema, Kind,
    OptionRule, Point, Position, PublicKey, Relationship, Slot, Window,
};

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Fact {
    Point(Point, Registration),
    Member {
        member: Point,
        group: Point,
        #[serde(default, skip_serializing_if = "is_default")]
        window: Window,
        /// The event that last wrote it.
        position: Position,
    },
    Grant(Arc<Grant>),
    Credential {
        point: Point,
        credential: Credential,
    },
    Secret {
        point: Point,
        slot: Slot,
        commitment: Digest,
    },
    Alias {
        from: Point,
        to: Point,
    },
    Implication(Implication),
    Option(OptionRule),
    Declared(Declaration),
    Acl(InstalledEntry),
    LogKey(PublicKey),
    /// A name that was deleted while a pattern would have given access to a group of that name.
    Retired {
        point: Point,
        /// The owner of the group that it was, if that owner deleted it.
        former_owner: Option<Point>,
    },
    /// The log's version, unless that is the first.
    Format(Format),
    Schema(InstalledSchema),
    Relationship {
        relationship: Arc<Relationship>,
        #[serde(default, skip_serializing_if = "is_default")]
        window: Window,
        /// The event that last wrote it.
        position: Position,
    },
    /// A subject that is disabled, though it is not registered.
    Disabled(Point),
}

/// What `create`, `chown` and `disable` have said of a point.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Registration {
    pub kind: Kind,
    pub owner: Point,
    #[serde(default, skip_serializing_if = "is_default")]
    pub disabled: bool,
    /// The event that last enabled it after it had been disabled.
    #[serde(default, skip_serializing_if = "is_default")]
    pub enabled_at: Option<Position>,
}

impl Registration {
    pub(crate) fn new(kind: Kind, owner: Point) -> Self {
        Self {
            kind,
            owner,
            disabled: false,
            enabled_at: None,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct InstalledEntry {
    pub entry: AclEntry,
    /// The app whose file registered it; nothing if `acl set` did.
    pub source: Option<Point>,
}

/// One step of an event's result. To alter a fact is to end it and begin another.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Effect {
    Began(Fact),
    Ended(Fact),
}

impl Effect {
    pub fn fact(&self) -> &Fact {
        let (Self::Began(fact) | Self::Ended(fact)) = self;
        fact
    }

    /// The effect that takes this one back.
    pub fn reversed(&self) -> Self {
        match self {
            Self::Began(fact) => Self::Ended(fact.clone()),
            Self::Ended(fact) => Self::Began(fact.clone()),
        }
    }
}

impl Fact {
    pub fn grant(&self) -> Option<&Grant> {
        let Self::Grant(grant) = self else {
            return None;
        };
        Some(grant)
    }

    pub fn relationship(&self) -> Option<&Relationship> {
        let Self::Relationship { relationship, .. } = self else {
            return None;
        };
        Some(relationship)
    }

    /// The event that wrote it, if it is of a kind that can have a window.
    pub fn position(&self) -> Option<Position> {
        if let Self::Member { position, .. } | Self::Relationship { position, .. } = self {
            return Some(*position);
        }
        self.grant().map(|grant| grant.position)
    }

    /// When it counts. Its edges change access with no event.
    pub fn window(&self) -> Window {
        match self {
            Self::Grant(grant) => grant.window(),
            Self::Member { window, .. } | Self::Relationship { window, .. } => *window,
            Self::Point(..)
            | Self::Credential { .. }
            | Self::Secret { .. }
            | Self::Alias { .. }
            | Self::Implication(_)
            | Self::Option(_)
            | Self::Declared(_)
            | Self::Acl(_)
            | Self::LogKey(_)
            | Self::Retired { .. }
            | Self::Format(_)
            | Self::Schema(_)
            | Self::Disabled(_) => Window::default(),
        }
    }

    /// Bytes that no other fact of the same moment has, for use as a storage key.
    pub fn key(&self) -> Vec<u8> {
        let key = |tag: u8, parts: &[&str]| [&[tag], parts.join("\0").as_bytes()].concat();
        match self {
            // By number, so that new grants go to the end of a table.
            Self::Grant(grant) => [&[b'z'][..], &grant.number.0.to_be_bytes()].concat(),
            Self::Point(point, _) => key(b'P', &[point.key()]),
            Self::Member { member, group, .. } => key(b'm', &[member.key(), group.key()]),
            Self::Credential { credential, .. } => key(b'c', &[&credential.to_string()]),
            Self::Secret { point, slot, .. } => key(b's', &[point.key(), &slot.to_string()]),
            Self::Alias { from, .. } => key(b'a', &[from.key()]),
            Self::Implication(rule) => key(b'i', &[&json(rule)]),
            Self::Option(rule) => key(b'o', &[rule.name.as_str()]),
            Self::Declared(declaration) => key(b'd', &[&json(declaration)]),
            Self::Acl(InstalledEntry { entry, source }) => key(
                b'l',
                &[entry.path.key(), &json(&(entry.rule.conditions(), source))],
            ),
            Self::LogKey(_) => key(b'k', &[]),
            Self::Retired { point, .. } => key(b'r', &[point.key()]),
            Self::Format(_) => key(b'f', &[]),
            Self::Schema(InstalledSchema { prefix, id, .. }) => {
                let prefix = key(b'S', &[prefix.as_ref().map_or("", Point::key), ""]);
                [&prefix[..], &id.0.to_be_bytes()].concat()
            }
            Self::Relationship { relationship, .. } => {
                let Relationship {
                    subject,
                    relation,
                    object,
                    ..
                } = &**relationship;
                let userset = subject.relation().map_or("", |name| name.as_str());
                key(
                    b'R',
                    &[
                        object.key(),
                        relation.as_str(),
                        subject.point().key(),
                        userset,
                    ],
                )
            }
            Self::Disabled(point) => key(b'D', &[point.key()]),
        }
    }
}

impl InstalledEntry {
    /// The order in which the entries on one path are tried.
    pub(crate) fn precedence(&self) -> impl Ord {
        let when = self.entry.rule.conditions();
        let specified = when.map(|when| {
            (
                when.zone_category,
                when.zone.is_none(),
                when.dec.is_none(),
                &when.zone,
                &when.dec,
            )
        });
        (specified.is_none(), specified, &self.source)
    }
}

/// These types have no map keys or floats, which are all that can fail to serialise.
fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).unwrap_or_default()
}
