//! The answer to `explain`, in the JSON shape of Puter's permission readings.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::rules::is_default;
use crate::{
    AclRule, Break, Citation, Expression, Extra, GrantNumber, Permission, Point, Position, SchemaId,
};

/// What an option node is `by`, when no rule made it.
pub(super) const BY_HYPERUSER: &str = "hyperuser";
pub(super) const BY_OWNER: &str = "owner";

/// Every pathway between a subject and some access, live or dead.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
#[non_exhaustive]
pub struct Reading {
    pub nodes: Vec<Node>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "$", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Node {
    /// An alias changed the subject, resource or permission.
    Rewrite {
        from: String,
        to: String,
    },
    /// The strings that are enough for the one asked.
    Explode {
        from: Permission,
        to: Vec<Permission>,
    },
    /// The holder is a terminal.
    #[non_exhaustive]
    Option {
        permission: String,
        source: String,
        /// `hyperuser`, `owner`, or the name of an option rule.
        by: String,
        data: serde_json::Map<String, serde_json::Value>,
        #[serde(default, skip_serializing_if = "is_default")]
        group: Option<Point>,
        /// The events that put the holder in that group.
        #[serde(default, skip_serializing_if = "is_default")]
        joined: Vec<Position>,
    },
    Path(Box<Path>),
    /// A deny that reaches the holder and covers the question. It does not stop a terminal.
    #[non_exhaustive]
    Deny {
        permission: String,
        grant: GrantNumber,
        position: Position,
        issuer: Point,
        #[serde(default, skip_serializing_if = "is_default")]
        group: Option<Point>,
        /// The events that put the holder in that group.
        #[serde(default, skip_serializing_if = "is_default")]
        joined: Vec<Position>,
        /// Its condition, which is true unless it is undecided.
        #[serde(default, skip_serializing_if = "is_default")]
        when: Option<Expression>,
        /// Its condition lacks a value, or fails. It blocks all the same.
        #[serde(default, skip_serializing_if = "is_default")]
        undecided: bool,
    },
    /// What a path ACL says. With no rule, an app is calling itself from its own zone.
    #[non_exhaustive]
    Acl {
        path: Point,
        #[serde(default, skip_serializing_if = "is_default")]
        rule: Option<AclRule>,
        has_terminal: bool,
        #[serde(default, skip_serializing_if = "is_default")]
        broken: Option<Break>,
    },
    /// What the resource's schema says.
    #[non_exhaustive]
    Relation {
        permission: String,
        schema: SchemaId,
        /// One way in which it gives the relation, from the subject to the object.
        relationships: Vec<Citation>,
        /// Some in the middle are left out.
        #[serde(default, skip_serializing_if = "is_default")]
        is_cut: bool,
        /// The relationships are instead those by which a `but not` takes it.
        #[serde(default, skip_serializing_if = "is_default")]
        is_exclusion: bool,
        /// What it takes, if the question's context does not decide it.
        #[serde(default, skip_serializing_if = "is_default")]
        condition: Option<String>,
        #[serde(default, skip_serializing_if = "is_default")]
        missing: Vec<String>,
        has_terminal: bool,
        #[serde(default, skip_serializing_if = "is_default")]
        broken: Option<Break>,
    },
    Disabled {
        point: Point,
    },
    Unregistered {
        point: Point,
    },
    /// This issuer's reading is given where they first appear.
    Repeat {
        issuer: Point,
    },
    /// Some of the reading is left out here. Each `has_terminal` still tells the whole truth.
    Cut {
        reason: String,
    },
    /// Milliseconds taken, on the outermost reading.
    Time {
        value: u64,
    },
}

/// One grant that reaches the holder and covers the question, with its issuer's reading.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Path {
    pub via: Via,
    pub has_terminal: bool,
    /// What the grant gives.
    pub permission: String,
    /// The grant's `extra` claims.
    pub data: Extra,
    /// `ed` for `users:ed`; any other point in full.
    pub holder_username: String,
    pub issuer_username: String,
    pub reading: Reading,
    pub grant: GrantNumber,
    pub group: Option<Point>,
    /// The events that put the holder in that group.
    #[serde(default, skip_serializing_if = "is_default")]
    pub joined: Vec<Position>,
    pub position: Position,
    pub holder: Point,
    pub issuer: Point,
    /// The grant's condition.
    #[serde(default, skip_serializing_if = "is_default")]
    pub when: Option<Expression>,
    /// Why it has no terminal.
    #[serde(default, skip_serializing_if = "is_default")]
    pub broken: Option<Break>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Via {
    User,
    UserGroup,
}

impl Node {
    pub(super) fn path(&self) -> Option<&Path> {
        let Self::Path(path) = self else { return None };
        Some(path)
    }
}

impl Reading {
    /// Whether it shows that the subject is allowed.
    pub fn has_terminal(&self) -> bool {
        self.nodes.iter().any(|node| match node {
            Node::Option { .. } => true,
            Node::Path(path) => path.has_terminal,
            Node::Acl { has_terminal, .. } | Node::Relation { has_terminal, .. } => *has_terminal,
            Node::Rewrite { .. }
            | Node::Explode { .. }
            | Node::Deny { .. }
            | Node::Disabled { .. }
            | Node::Unregistered { .. }
            | Node::Repeat { .. }
            | Node::Cut { .. }
            | Node::Time { .. } => false,
        })
    }

    /// Whether any of it was left out.
    pub fn is_cut(&self) -> bool {
        self.nodes.iter().any(|node| {
            matches!(node, Node::Cut { .. })
                || node.path().is_some_and(|path| path.reading.is_cut())
        })
    }

    /// Records how long it took, which only the caller's clock can tell.
    #[doc(hidden)]
    pub fn set_time(&mut self, milliseconds: u64) {
        if let Some(Node::Time { value }) = self.nodes.last_mut() {
            *value = milliseconds;
        }
    }
}
