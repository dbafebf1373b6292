//! What a grant's `when` sees of a question.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::sync::LazyLock;

use serde_json::{Map, Value};

use crate::{Context, ParameterType, Terms};

pub(super) const NOW: &str = "now";

pub(super) static VARIABLES: LazyLock<[(&str, ParameterType); 5]> = LazyLock::new(|| {
    let map = || ParameterType::Map(Box::new(ParameterType::Any));
    [
        ("subject", map()),
        ("resource", map()),
        ("action", map()),
        ("context", map()),
        (NOW, ParameterType::Timestamp),
    ]
});

impl Terms {
    /// What a `when` can see, and the type of each.
    #[doc(hidden)]
    pub fn when_variables() -> [(&'static str, &'static ParameterType); 5] {
        VARIABLES.each_ref().map(|(name, of_type)| (*name, of_type))
    }
}

impl Context {
    /// Whether it has any value or property for a condition.
    pub(crate) fn has_values(&self) -> bool {
        VARIABLES
            .iter()
            .any(|(name, _)| self.map(name).is_some_and(|map| !map.is_empty()))
    }

    fn map(&self, variable: &str) -> Option<&Map<String, Value>> {
        match variable {
            "subject" => Some(&self.given().subject),
            "resource" => Some(&self.given().resource),
            "action" => Some(&self.given().action),
            "context" => Some(&self.given().values),
            _ => None,
        }
    }

    /// These entries of a variable, or else all.
    pub(super) fn entries(
        &self,
        variable: &str,
        keys: Option<BTreeSet<&str>>,
    ) -> Map<String, Value> {
        let map = self.map(variable);
        let all = || {
            let own = map.into_iter().flat_map(Map::keys).map(String::as_str);
            own.chain(["zone_category", "zone", "device"]).collect()
        };
        let value = |key: &str| match variable {
            "context" => self.value(key).map(Cow::into_owned),
            _ => map?.get(key).cloned(),
        };
        let keys = keys.unwrap_or_else(all).into_iter();
        keys.filter_map(|key| Some((key.to_owned(), value(key)?)))
            .collect()
    }

    pub(super) fn lacks(&self, path: &[String]) -> bool {
        let [variable, key, fields @ ..] = path else {
            return false;
        };
        let entries = self.entries(variable, Some([key.as_str()].into()));
        fields
            .iter()
            .fold(entries.get(key), |value, field| value?.get(field))
            .is_none()
    }
}
