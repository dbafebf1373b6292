//! What an event can do. This JSON is what authors sign, so it is part of the log's format.

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize, de};

use super::is_default;
use crate::{
    AclEntry, Action, Actions, BoundCondition, Conditions, Credential, Digest, Expression, Extra,
    Format, GrantNumber, Kind, Label, Permission, Point, Position, PublicKey, Relationship, Schema,
    SchemaId, Selector, Slot, SubjectRef, Template, Time, Window,
};

/// One change to the policy. Each has a statement that spells it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
#[non_exhaustive]
pub enum Change {
    /// Registers a point. The agent owns it unless `owner` says otherwise.
    Create {
        point: Point,
        #[serde(default, skip_serializing_if = "is_default")]
        kind: Kind,
        #[serde(default, skip_serializing_if = "is_default")]
        owner: Option<Point>,
        #[serde(default, skip_serializing_if = "is_default")]
        key: Option<PublicKey>,
        #[serde(default, skip_serializing_if = "is_default")]
        if_missing: bool,
    },
    /// Deletes the matching points and their descendants.
    Delete {
        points: Selector,
        #[serde(default, skip_serializing_if = "is_default")]
        if_exists: bool,
    },
    Chown {
        owner: Point,
        points: Selector,
    },
    Disable {
        point: Point,
    },
    Enable {
        point: Point,
    },
    Add {
        members: Vec<Point>,
        group: Point,
    },
    Remove {
        members: Vec<Point>,
        group: Point,
        #[serde(default, skip_serializing_if = "is_default")]
        if_exists: bool,
    },
    Grant {
        actions: Actions,
        on: Selector,
        to: Selector,
        #[serde(default, skip_serializing_if = "is_default")]
        terms: Terms,
    },
    Deny {
        actions: Actions,
        on: Selector,
        to: Selector,
        #[serde(default, skip_serializing_if = "is_default")]
        terms: Terms,
    },
    GrantPermission {
        permission: Permission,
        /// Whether it is matched exactly as Shiro would.
        #[serde(default, skip_serializing_if = "is_default")]
        shiro: bool,
        to: Selector,
        #[serde(default, skip_serializing_if = "is_default")]
        terms: Terms,
    },
    /// Ends a grant or a deny by its number.
    RevokeNumber {
        number: GrantNumber,
        #[serde(default, skip_serializing_if = "is_default")]
        if_exists: bool,
    },
    /// Narrows or ends the agent's own grants that have this very `on` and `to`.
    Revoke {
        actions: Actions,
        on: Selector,
        from: Selector,
        #[serde(default, skip_serializing_if = "is_default")]
        if_exists: bool,
    },
    RevokePermission {
        permission: Permission,
        from: Selector,
        #[serde(default, skip_serializing_if = "is_default")]
        if_exists: bool,
    },
    /// Ends a point's memberships, and the grants that name it.
    RevokeAll {
        from: Point,
        #[serde(default, skip_serializing_if = "is_default")]
        if_exists: bool,
    },
    /// Gives a new issuer to the grants that the old one controls through super.
    Reassign {
        from: Point,
        to: Point,
    },
    Alias {
        from: Point,
        to: Point,
    },
    DropAlias {
        from: Point,
    },
    Imply(Implication),
    DropImply(Implication),
    Option(OptionRule),
    DropOption {
        name: Label,
    },
    /// Adds to the catalogue, which decides nothing.
    Declare(Declaration),
    AclSet(AclEntry),
    AclUnset {
        path: Point,
        /// The conditions of a `specified` entry; nothing for the `access` entry.
        #[serde(default, skip_serializing_if = "is_default")]
        when: Option<Conditions>,
    },
    /// Replaces all that the app's earlier file registered. With no entries, it uninstalls.
    AclInstall {
        app: Point,
        entries: Vec<AclEntry>,
    },
    AddCredential {
        point: Point,
        credential: Credential,
    },
    RevokeCredential {
        point: Point,
        credential: Credential,
    },
    /// Commits to a value that travels beside the event and is kept in the vault.
    Set {
        point: Point,
        slot: Slot,
        commitment: Digest,
    },
    Erase {
        point: Point,
        slot: Slot,
    },
    /// Names the key that signs the log from the next batch on.
    RotateLogKey {
        key: PublicKey,
    },
    Review(Review),
    /// As `Add`, for a time. It needs format version 2.
    AddTimed {
        members: Vec<Point>,
        group: Point,
        /// Inclusive.
        #[serde(default, skip_serializing_if = "is_default")]
        from: Option<Time>,
        /// Exclusive.
        #[serde(default, skip_serializing_if = "is_default")]
        until: Option<Time>,
        /// In place of `until`: counted from `from`, or else from the event's time.
        #[serde(default, skip_serializing_if = "is_default")]
        for_seconds: Option<u64>,
    },
    /// Raises the log's format version. It is the hyperuser's, and is alone in its event.
    Upgrade {
        format: Format,
    },
    /// Puts a schema in force for a prefix. It needs format version 2, as do the next two.
    Schema {
        #[serde(default, skip_serializing_if = "is_default")]
        on: Option<Point>,
        schema: Schema,
        /// Whether relationships that it does not allow are kept and ignored, and do not refuse it.
        #[serde(default, skip_serializing_if = "is_default")]
        keeping_orphans: bool,
    },
    /// Adds a relationship for each subject, or replaces its terms.
    Relate {
        subjects: Vec<SubjectRef>,
        relation: Action,
        object: Point,
        #[serde(default, skip_serializing_if = "is_default")]
        condition: Option<BoundCondition>,
        /// Inclusive.
        #[serde(default, skip_serializing_if = "is_default")]
        from: Option<Time>,
        /// Exclusive.
        #[serde(default, skip_serializing_if = "is_default")]
        until: Option<Time>,
        /// In place of `until`: counted from `from`, or else from the event's time.
        #[serde(default, skip_serializing_if = "is_default")]
        for_seconds: Option<u64>,
        /// An older schema that must allow it, in place of the one in force.
        #[serde(default, skip_serializing_if = "is_default")]
        schema: Option<SchemaId>,
    },
    /// Removes a relationship for each subject.
    Unrelate {
        subjects: Vec<SubjectRef>,
        relation: Action,
        object: Point,
        #[serde(default, skip_serializing_if = "is_default")]
        if_exists: bool,
    },
}

impl Change {
    /// The first format version that has this change, as it is spelled.
    #[doc(hidden)]
    pub fn format(&self) -> Format {
        match self {
            Self::Upgrade { format } => Format::V2.max(*format),
            Self::AddTimed { .. }
            | Self::Schema { .. }
            | Self::Relate { .. }
            | Self::Unrelate { .. } => Format::V2,
            Self::Grant { terms, .. }
            | Self::Deny { terms, .. }
            | Self::GrantPermission { terms, .. } => {
                match terms.unless_dormant || terms.when.is_some() {
                    true => Format::V2,
                    false => Format::V1,
                }
            }
            Self::Create { .. }
            | Self::Delete { .. }
            | Self::Chown { .. }
            | Self::Disable { .. }
            | Self::Enable { .. }
            | Self::Add { .. }
            | Self::Remove { .. }
            | Self::RevokeNumber { .. }
            | Self::Revoke { .. }
            | Self::RevokePermission { .. }
            | Self::RevokeAll { .. }
            | Self::Reassign { .. }
            | Self::Alias { .. }
            | Self::DropAlias { .. }
            | Self::Imply(_)
            | Self::DropImply(_)
            | Self::Option(_)
            | Self::DropOption { .. }
            | Self::Declare(_)
            | Self::AclSet(_)
            | Self::AclUnset { .. }
            | Self::AclInstall { .. }
            | Self::AddCredential { .. }
            | Self::RevokeCredential { .. }
            | Self::Set { .. }
            | Self::Erase { .. }
            | Self::RotateLogKey { .. }
            | Self::Review(_) => Format::V1,
        }
    }

    /// The key that this change enrols, which the ledger must find sound.
    #[doc(hidden)]
    pub fn new_key(&self) -> Option<&PublicKey> {
        if let Self::Create { key: Some(key), .. }
        | Self::AddCredential {
            credential: Credential::Key(key),
            ..
        }
        | Self::RotateLogKey { key } = self
        {
            return Some(key);
        }
        None
    }
}

impl Relationship {
    /// The change that writes it, under the schema in force.
    #[doc(hidden)]
    pub fn as_change(&self, window: Window) -> Change {
        Change::Relate {
            subjects: vec![self.subject.clone()],
            relation: self.relation.clone(),
            object: self.object.clone(),
            condition: self.condition.clone(),
            from: window.from,
            until: window.until,
            for_seconds: None,
            schema: None,
        }
    }

    /// The change that ends it.
    #[doc(hidden)]
    pub fn as_removal(&self) -> Change {
        Change::Unrelate {
            subjects: vec![self.subject.clone()],
            relation: self.relation.clone(),
            object: self.object.clone(),
            if_exists: false,
        }
    }
}

/// A reviewer's sign-off on a sheet of the access to some resources. It decides nothing: the
/// revokes that it calls for are changes of their own.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Review {
    pub on: Selector,
    /// The position that the sheet was of.
    pub position: Position,
    /// The SHA-256 of the file, as the reviewer saved it.
    pub sheet: Digest,
    /// Each of the sheet's rows is counted in one of these four.
    pub kept: u64,
    pub revoked: u64,
    /// Left to another reviewer.
    pub skipped: u64,
    /// Altered or ended by the time of the sign-off, whatever its mark.
    pub changed: u64,
    /// Rows that a new sheet would have had by then, and this one lacked.
    pub added: u64,
    /// The holders of the kept rows. Nobody else's access is signed off.
    #[serde(default, skip_serializing_if = "is_default")]
    pub subjects: Vec<Point>,
}

impl Review {
    /// One line for people, without the digest or the subjects.
    #[doc(hidden)]
    pub fn summary(&self) -> String {
        format!(
            "review of {} as of @{}: {} kept, {} revoked, {} skipped, {} changed since, {} added since",
            self.on, self.position, self.kept, self.revoked, self.skipped, self.changed, self.added
        )
    }
}

/// The optional ending of a grant.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Terms {
    /// Inclusive.
    #[serde(skip_serializing_if = "is_default")]
    pub from: Option<Time>,
    /// Exclusive.
    #[serde(skip_serializing_if = "is_default")]
    pub until: Option<Time>,
    /// In place of `until`: counted from `from`, or else from the event's time.
    #[serde(skip_serializing_if = "is_default")]
    pub for_seconds: Option<u64>,
    #[serde(skip_serializing_if = "is_default")]
    pub grant_option: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub extra: Option<Extra>,
    /// Refuses the event if the agent cannot pass the grant on. It needs format version 2.
    #[serde(deserialize_with = "only_true", skip_serializing_if = "is_default")]
    pub unless_dormant: bool,
    /// It counts only for questions that meet this condition. It needs format version 2.
    #[serde(deserialize_with = "never_null", skip_serializing_if = "is_default")]
    #[schemars(with = "Expression")]
    pub when: Option<Expression>,
}

impl Terms {
    pub(crate) fn timed(from: Option<Time>, until: Option<Time>, for_seconds: Option<u64>) -> Self {
        Self {
            from,
            until,
            for_seconds,
            ..Self::default()
        }
    }
}

/// Holding one permission is enough for another.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Implication {
    pub held: Template,
    pub implied: Template,
}

/// A point holds a permission with no grant.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct OptionRule {
    pub name: Label,
    pub permission: Template,
    /// One point, once the permission's captures are filled into it.
    pub to: Selector,
    /// Whether that point's owner holds it, rather than the point.
    #[serde(default, skip_serializing_if = "is_default")]
    pub owner_of: bool,
}

/// An entry in the catalogue of what is worth granting.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
#[non_exhaustive]
pub enum Declaration {
    Actions { actions: Actions, on: Selector },
    Permission(Permission),
}

/// As [`only_true`].
fn never_null<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Expression>, D::Error> {
    Expression::deserialize(from).map(Some)
}

/// Version 1 does not know the field at all, so an event that has it must need version 2.
fn only_true<'de, D: Deserializer<'de>>(from: D) -> Result<bool, D::Error> {
    match bool::deserialize(from)? {
        true => Ok(true),
        false => Err(de::Error::custom(
            "leave out `unless_dormant` if it is false",
        )),
    }
}
