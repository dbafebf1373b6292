//! Requests whose replies come in pages.

use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Page, PageToken, Request};

/// A request whose reply is one page of a list. Only Grantlog implements it.
pub trait Listing: Request<Reply = Page<Self::Item>> + Clone {
    type Item: Serialize + DeserializeOwned + JsonSchema + Send + 'static;

    /// Turns this into the request for a later page.
    #[doc(hidden)]
    fn turn_to(&mut self, page: PageToken);
}

/// Declares a list's request: the fields that `new` takes, any that start `unset`, and then the
/// consistency and the page that every list has.
macro_rules! listing {
    (
        $(#[$doc:meta])*
        $name:ident -> $item:ty {
            $($(#[$attribute:meta])* $field:ident: $type:ty,)*
        }
        $(unset { $($(#[$unset_attribute:meta])* $unset:ident: $unset_type:ty,)* })?
    ) => {
        $(#[$doc])*
        #[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
        #[serde(deny_unknown_fields)]
        #[non_exhaustive]
        pub struct $name {
            $($(#[$attribute])* pub $field: $type,)*
            $($($(#[$unset_attribute])* pub $unset: $unset_type,)*)?
            #[serde(default)]
            pub consistency: Consistency,
            #[serde(default, skip_serializing_if = "Option::is_none")]
            pub page: Option<PageToken>,
        }

        impl $name {
            pub fn new($($field: $type),*) -> Self {
                Self {
                    $($field,)*
                    $($($unset: Default::default(),)*)?
                    consistency: Consistency::default(),
                    page: None,
                }
            }

            pub fn consistency(self, consistency: Consistency) -> Self {
                Self { consistency, ..self }
            }
        }

        impl $crate::Listing for $name {
            type Item = $item;

            fn turn_to(&mut self, page: PageToken) {
                self.page = Some(page);
            }
        }
    };
}
pub(crate) use listing;
