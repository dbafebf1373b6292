//! The class and activity of each kind of change.

#![deny(
    clippy::wildcard_enum_match_arm,
    clippy::match_wildcard_for_single_variants
)]

use grantlog_api::EventPart;
use grantlog_ledger::Hash;
use grantlog_policy::{
    Action, Change, Gives, Grant, Implication, Kind, Selector, Slot, SubjectRef, Time,
};
use serde_json::{Value, json};

use super::classes::{
    Account, Classified, Entity, Group, Privileges, account, entity, group, group_access, named,
    user_access,
};

/// `time` is the event's, from which a `for` is counted.
pub(super) fn classify(change: &Change, part: &EventPart, time: Time, log: Hash) -> Classified {
    let target = Target::of(part);
    let (name, on) = (&target.name, part.on.as_ref());
    let rule = |Implication { held, implied }: &Implication| format!("{held} => {implied}");
    let end = |from: &Option<Time>, until: &Option<Time>, for_seconds: &Option<u64>| {
        let counted = |seconds| (from.unwrap_or(time)).plus_seconds(i64::try_from(seconds).ok()?);
        json!(until.or_else(|| for_seconds.and_then(counted)))
    };
    match change {
        Change::Create { kind, .. } if kind.is_group() => group(Group::CREATE, name),
        Change::Create { kind, .. } if is_account(kind) => account(Account::CREATE, name),
        Change::Create { kind, .. } => entity(Entity::CREATE, kind.as_str(), name),
        Change::Delete { .. } if target.is_group() => group(Group::DELETE, name),
        Change::Delete { .. } if target.kind.is_some_and(is_account) => {
            account(Account::DELETE, name)
        }
        Change::Delete { .. } => target.entity(Entity::DELETE),
        Change::Enable { .. } if target.is_group() => target.entity(Entity::ENABLE),
        Change::Enable { .. } => account(Account::ENABLE, name),
        Change::Disable { .. } if target.is_group() => target.entity(Entity::DISABLE),
        Change::Disable { .. } => account(Account::DISABLE, name),
        Change::AddCredential { .. } => account(Account::ADD_CREDENTIAL, name),
        Change::RevokeCredential { .. } => account(Account::REVOKE_CREDENTIAL, name),
        Change::Set { slot, .. } if *slot == Slot::Password => {
            account(Account::PASSWORD_CHANGE, name)
        }
        Change::Erase { slot, .. } if *slot == Slot::Password => {
            account(Account::PASSWORD_RESET, name)
        }
        Change::Set { .. } | Change::Erase { .. } | Change::Chown { .. } => {
            target.entity(Entity::UPDATE)
        }

        Change::Grant { actions, .. } => target.access(Privileges::ASSIGN, json!(actions), on),
        Change::Deny { actions, .. } => (target.access(Privileges::REVOKE, json!(actions), on))
            .with_unmapped("deny", json!(true)),
        Change::Revoke { actions, .. } => target.access(Privileges::REVOKE, json!(actions), on),
        Change::GrantPermission { permission, .. } => {
            target.access(Privileges::ASSIGN, json!([permission]), None)
        }
        Change::RevokePermission { permission, .. } => {
            target.access(Privileges::REVOKE, json!([permission]), None)
        }
        Change::RevokeAll { .. } => target.access(Privileges::REVOKE, json!(["all"]), None),
        Change::RevokeNumber { number, .. } => match &part.revoked {
            Some(grant) => target.revoked(grant).with_unmapped("grant", json!(number)),
            None => entity(Entity::DELETE, "grant", number),
        },
        Change::Reassign { .. } => entity(Entity::UPDATE, "issuer", name),

        Change::Add { .. } => target.membership(part, Group::ADD_USER, Group::ADD_SUBGROUP),
        Change::AddTimed {
            from,
            until,
            for_seconds,
            ..
        } => (target.membership(part, Group::ADD_USER, Group::ADD_SUBGROUP))
            .with_unmapped("member_from", json!(from))
            .with_unmapped("member_until", end(from, until, for_seconds)),
        Change::Remove { .. } => {
            target.membership(part, Group::REMOVE_USER, Group::REMOVE_SUBGROUP)
        }

        Change::Relate {
            subjects,
            relation,
            condition,
            from,
            until,
            for_seconds,
            ..
        } => (target.relationship(Privileges::ASSIGN, subjects, relation, on))
            .with_unmapped("condition", json!(condition))
            .with_unmapped("relationship_from", json!(from))
            .with_unmapped("relationship_until", end(from, until, for_seconds)),
        Change::Unrelate {
            subjects, relation, ..
        } => target.relationship(Privileges::REVOKE, subjects, relation, on),
        Change::Schema { on: None, .. } => entity(Entity::UPDATE, "Policy", &"schema"),
        Change::Schema { .. } => entity(Entity::UPDATE, "Policy", &format!("schema on {name}")),

        Change::Alias { from, .. } => entity(Entity::CREATE, "alias", from),
        Change::DropAlias { from } => entity(Entity::DELETE, "alias", from),
        Change::Imply(added) => entity(Entity::CREATE, "Policy", &rule(added)),
        Change::DropImply(dropped) => entity(Entity::DELETE, "Policy", &rule(dropped)),
        Change::Option(added) => entity(Entity::CREATE, "Policy", &added.name),
        Change::DropOption { name } => entity(Entity::DELETE, "Policy", name),
        Change::AclUnset { .. } => entity(Entity::DELETE, "Policy", name),
        Change::AclInstall { entries, .. } if entries.is_empty() => {
            entity(Entity::DELETE, "Policy", name)
        }
        Change::AclSet(_) | Change::AclInstall { .. } => entity(Entity::UPDATE, "Policy", name),
        Change::Declare(_) => entity(Entity::UPDATE, "catalogue", &log),
        Change::Review(_) => entity(Entity::CREATE, "review", name),
        Change::RotateLogKey { .. } | Change::Upgrade { .. } => entity(Entity::UPDATE, "log", &log),
        // `Change` is non-exhaustive. The lints above fail if a variant ever reaches this arm.
        _ => entity(Entity::UPDATE, "log", &log),
    }
}

/// An app is a service's account.
fn is_account(kind: &Kind) -> bool {
    [Kind::USER, Kind::APP, Kind::HYPERUSER]
        .iter()
        .any(|account| kind.is(account))
}

/// What a part is about, with its aliases applied.
struct Target<'a> {
    name: String,
    kind: Option<&'a Kind>,
}

impl<'a> Target<'a> {
    fn of(part: &'a EventPart) -> Self {
        let target = part.target.as_ref();
        Self {
            name: target.map_or_else(String::new, |target| target.name.to_string()),
            kind: target.and_then(|target| target.kind.as_ref()),
        }
    }

    fn is_group(&self) -> bool {
        self.kind.is_some_and(Kind::is_group)
    }

    fn entity(&self, activity: Entity) -> Classified {
        let kind = match self.kind {
            Some(kind) if kind.is_group() => "Group",
            Some(kind) if is_account(kind) => "User",
            Some(kind) => kind.as_str(),
            None => "point",
        };
        entity(activity, kind, &self.name)
    }

    fn access(&self, activity: Privileges, what: Value, on: Option<&Selector>) -> Classified {
        match self.is_group() {
            true => group_access(activity, &self.name, what, on),
            false => user_access(activity, &self.name, what, on),
        }
    }

    /// A userset is a group in the standard's sense, and so is a wildcard.
    fn relationship(
        &self,
        activity: Privileges,
        subjects: &[SubjectRef],
        relation: &Action,
        object: Option<&Selector>,
    ) -> Classified {
        let (name, what) = (&self.name, json!([relation]));
        match subjects.first() {
            Some(SubjectRef::Userset(_, userset)) => {
                group_access(activity, &format!("{name}#{userset}"), what, object)
            }
            Some(SubjectRef::Wildcard(_)) => group_access(activity, name, what, object),
            Some(SubjectRef::One(_)) | None => self.access(activity, what, object),
        }
    }

    /// Ending a deny gives back what it took.
    fn revoked(&self, grant: &Grant) -> Classified {
        match &grant.gives {
            Gives::Actions { actions, on } => {
                self.access(Privileges::REVOKE, json!(actions), Some(on))
            }
            Gives::Deny { actions, on } => {
                (self.access(Privileges::ASSIGN, json!(actions), Some(on)))
                    .with_unmapped("deny", json!(true))
            }
            Gives::Permission { pattern, .. } => {
                self.access(Privileges::REVOKE, json!([pattern]), None)
            }
        }
    }

    fn membership(&self, part: &EventPart, of_user: Group, of_subgroup: Group) -> Classified {
        let name = (part.group.as_ref()).map_or_else(String::new, ToString::to_string);
        match self.is_group() {
            true => group(of_subgroup, &name).with("subgroup", named(&self.name)),
            false => group(of_user, &name).with("user", named(&self.name)),
        }
    }
}
