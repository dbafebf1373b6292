//! The standard's classes, their activities, and the attributes that each class requires.

use grantlog_policy::Selector;
use serde_json::{Value, json};

/// A number that the standard gives, and its caption.
pub(super) type Named = (u32, &'static str);

/// The number of anything that the standard does not list. Its caption is ours.
pub(super) const OTHER: u32 = 99;

pub(super) struct Classified {
    pub(super) class: Named,
    pub(super) activity: Named,
    pub(super) attributes: Value,
}

/// An activity of Account Change.
pub(super) struct Account(Named);

impl Account {
    pub(super) const CREATE: Self = Self((1, "Create"));
    pub(super) const ENABLE: Self = Self((2, "Enable"));
    pub(super) const PASSWORD_CHANGE: Self = Self((3, "Password Change"));
    pub(super) const PASSWORD_RESET: Self = Self((4, "Password Reset"));
    pub(super) const DISABLE: Self = Self((5, "Disable"));
    pub(super) const DELETE: Self = Self((6, "Delete"));
    // The standard's nearest are about a second factor, which a key or a token is not.
    pub(super) const ADD_CREDENTIAL: Self = Self((OTHER, "Add Credential"));
    pub(super) const REVOKE_CREDENTIAL: Self = Self((OTHER, "Revoke Credential"));
}

/// An activity of Entity Management.
pub(super) struct Entity(Named);

impl Entity {
    pub(super) const CREATE: Self = Self((1, "Create"));
    pub(super) const UPDATE: Self = Self((3, "Update"));
    pub(super) const DELETE: Self = Self((4, "Delete"));
    pub(super) const ENABLE: Self = Self((8, "Enable"));
    pub(super) const DISABLE: Self = Self((9, "Disable"));
}

/// An activity that User Access Management and Group Management share.
pub(super) struct Privileges(Named);

impl Privileges {
    pub(super) const ASSIGN: Self = Self((1, "Assign Privileges"));
    pub(super) const REVOKE: Self = Self((2, "Revoke Privileges"));
}

/// Another activity of Group Management.
pub(super) struct Group(Named);

impl Group {
    pub(super) const ADD_USER: Self = Self((3, "Add User"));
    pub(super) const REMOVE_USER: Self = Self((4, "Remove User"));
    pub(super) const DELETE: Self = Self((5, "Delete"));
    pub(super) const CREATE: Self = Self((6, "Create"));
    pub(super) const ADD_SUBGROUP: Self = Self((7, "Add Subgroup"));
    pub(super) const REMOVE_SUBGROUP: Self = Self((8, "Remove Subgroup"));
}

impl Classified {
    pub(super) fn with(mut self, attribute: &str, value: Value) -> Self {
        self.attributes[attribute] = value;
        self
    }

    /// Adds something that the standard has no attribute for.
    pub(super) fn with_unmapped(mut self, name: &str, value: Value) -> Self {
        self.attributes["unmapped"][name] = value;
        self
    }
}

pub(super) fn account(activity: Account, user: &str) -> Classified {
    Classified {
        class: (3001, "Account Change"),
        activity: activity.0,
        attributes: json!({ "user": named(user) }),
    }
}

/// `kind` is `User`, `Group` or `Policy` for the standard's types, or else a word of ours.
pub(super) fn entity(activity: Entity, kind: &str, name: &impl ToString) -> Classified {
    let name = name.to_string();
    let mut entity = json!({ "name": name, "type": kind, "type_id": OTHER });
    for (type_id, caption) in [(2, "User"), (3, "Group"), (5, "Policy")] {
        if kind == caption {
            entity["type_id"] = json!(type_id);
            entity[caption.to_lowercase()] = named(&name);
        }
    }
    Classified {
        class: (3004, "Entity Management"),
        activity: activity.0,
        attributes: json!({ "entity": entity }),
    }
}

pub(super) fn user_access(
    activity: Privileges,
    user: &str,
    privileges: Value,
    on: Option<&Selector>,
) -> Classified {
    let mut attributes = json!({ "user": named(user), "privileges": privileges });
    if let Some(on) = on {
        attributes["resources"] = json!([{ "name": on }]);
    }
    Classified {
        class: (3005, "User Access Management"),
        activity: activity.0,
        attributes,
    }
}

pub(super) fn group(activity: Group, name: &str) -> Classified {
    Classified {
        class: (3006, "Group Management"),
        activity: activity.0,
        attributes: json!({ "group": named(name) }),
    }
}

pub(super) fn group_access(
    activity: Privileges,
    name: &str,
    privileges: Value,
    on: Option<&Selector>,
) -> Classified {
    let classified = group(Group(activity.0), name).with("privileges", privileges);
    match on {
        Some(on) => classified.with("resource", json!({ "name": on })),
        None => classified,
    }
}

pub(super) fn named(name: &str) -> Value {
    json!({ "name": name })
}
