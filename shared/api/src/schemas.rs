//! Questions about a prefix's schemas.

use grantlog_policy::{InstalledSchema, Label, Point};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::listing::listing;
use crate::lists::at_a_moment;
use crate::{Consistency, Need, Page, PageToken, Request, Role, When};

at_a_moment! {
    /// Every schema of a prefix, oldest first. The last is in force.
    Schemas("schemas") -> InstalledSchema {
        /// The schemas that have no prefix, if left out.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        prefix: Option<Point>,
    }
    needs |_schemas| Need::CheckTo("read a schema")
}

at_a_moment! {
    /// The types that a prefix's schema binds to places outside it. Whoever holds anything in
    /// the prefix may ask, since nobody can name a subject there without them.
    Bindings("bindings") -> Binding {
        prefix: Point,
    }
    needs |_bindings| Need::CheckTo("read the names of a prefix in which it holds nothing")
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Binding {
    #[serde(rename = "type")]
    pub type_name: Label,
    /// The point whose children are the subjects of that type.
    pub place: Point,
}

impl Binding {
    #[doc(hidden)]
    pub fn new(type_name: Label, place: Point) -> Self {
        Self { type_name, place }
    }
}
