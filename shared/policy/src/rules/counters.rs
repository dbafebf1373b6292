//! The kinds of number in a log, as types that cannot be mixed up.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

macro_rules! counter {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
        pub struct $name(pub u64);

        impl $name {
            #[doc(hidden)]
            pub fn next(self) -> Self {
                Self(self.0.saturating_add(1))
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    };
}

counter! {
    /// The number of a grant or deny. They share one counter, from 1.
    GrantNumber
}

counter! {
    /// An event's place in the log, from 1.
    Position
}

counter! {
    /// The number of a schema among those of its prefix, from 1.
    SchemaId
}
