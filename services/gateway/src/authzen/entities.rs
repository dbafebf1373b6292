//! AuthZEN's subjects, resources and actions, and what each is in our model.

use std::fmt::Display;

use grantlog_api::Error;
use grantlog_policy::{Access, Context, Point};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::context::Properties;
use super::names;

/// The type whose ids are whole points.
pub(super) const POINT: &str = "point";
/// The resource type whose ids are permission strings.
pub(super) const PERMISSION: &str = "permission";

/// The point `type:id`, with the id as one literal segment. The type `point` takes a whole point
/// as its id, and the resource type `permission` takes a permission string.
#[derive(Clone, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "AuthzenEntity")]
pub(crate) struct Entity {
    r#type: String,
    id: String,
    #[serde(flatten)]
    rest: Rest,
}

/// An entity that is read as a point at once, since who may ask depends on it.
#[derive(Clone, Serialize, Deserialize, JsonSchema)]
#[serde(from = "Entity", into = "Entity")]
#[schemars(with = "Entity", inline)]
pub(super) struct Subject {
    entity: Entity,
    pub(super) point: Result<Point, Error>,
}

/// What a search is for. An `id` is ignored.
#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "AuthzenType")]
pub(super) struct Type {
    pub(super) r#type: String,
    #[serde(flatten)]
    rest: Rest,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "AuthzenAction")]
pub(crate) struct Action {
    name: String,
    #[serde(flatten)]
    rest: Rest,
}

/// Being flattened into a struct, it also keeps serde from taking an array for that struct.
#[derive(Clone, Default, Serialize, Deserialize, JsonSchema)]
struct Rest {
    /// What a grant's `when` sees as `subject`, `resource` or `action`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    properties: Option<Properties>,
}

/// Flattened into a struct, it keeps serde from taking an array for that struct.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
pub(super) struct Unknown {}

impl Entity {
    pub(super) fn new(r#type: &str, id: String) -> Self {
        Self {
            r#type: r#type.to_owned(),
            id,
            rest: Rest::default(),
        }
    }

    pub(super) fn point(&self, field: &str) -> Result<Point, Error> {
        let point = match &*self.r#type {
            POINT => self.id.parse(),
            parent => parse_type(parent, field)?.child(&self.id),
        };
        point.map_err(|cause| invalid(field, "id", cause))
    }

    /// What it is to do `action` on this resource. For a permission, the action says nothing.
    pub(super) fn access(&self, action: &Action, context: Context) -> Result<Access, Error> {
        if self.is_permission() {
            let permission = self
                .id
                .parse()
                .map_err(|cause| invalid("resource", "id", cause))?;
            return Ok(Access::permission(permission));
        }
        Ok(Access::Action {
            action: action.parsed()?,
            resource: self.point("resource")?,
            context,
        })
    }

    pub(super) fn properties(&self) -> Option<&Properties> {
        self.rest.properties.as_ref()
    }

    pub(super) fn is_permission(&self) -> bool {
        self.r#type == PERMISSION
    }
}

impl From<Entity> for Subject {
    fn from(entity: Entity) -> Self {
        Self {
            point: entity.point("subject"),
            entity,
        }
    }
}

impl From<Subject> for Entity {
    fn from(subject: Subject) -> Self {
        subject.entity
    }
}

impl Action {
    pub(super) fn new(action: &grantlog_policy::Action) -> Self {
        Self {
            name: names::action_name(action),
            rest: Rest::default(),
        }
    }

    pub(super) fn properties(&self) -> Option<&Properties> {
        self.rest.properties.as_ref()
    }

    pub(super) fn parsed(&self) -> Result<grantlog_policy::Action, Error> {
        names::parse_action(&self.name).map_err(|cause| invalid("action", "name", cause))
    }
}

impl Subject {
    pub(super) fn properties(&self) -> Option<&Properties> {
        self.entity.properties()
    }
}

impl Type {
    pub(super) fn properties(&self) -> Option<&Properties> {
        self.rest.properties.as_ref()
    }
}

pub(super) fn parse_type(text: &str, field: &str) -> Result<Point, Error> {
    names::parse_type(text).map_err(|cause| invalid(field, "type", cause))
}

fn invalid(entity: &str, field: &str, cause: impl Display) -> Error {
    Error::invalid(format!("`{entity}.{field}`: {cause}"))
}
