use std::collections::BTreeMap;

use smol_str::SmolStr;

use crate::rules::names::key_is_within;
use crate::{Credential, GrantNumber, Point, PublicKey};

/// An ordered map from the key of a point to a set of values, each of which may carry a tag.
#[derive(Clone)]
pub(crate) struct MultiMap<V, Tag = ()>(BTreeMap<(SmolStr, V), Tag>);

/// A value that sorts before all others of its type, from which a range can start.
pub(crate) trait Lowest: Ord {
    const LOWEST: Self;
}

impl<V: Lowest> MultiMap<V> {
    pub(crate) fn insert(&mut self, key: &str, value: V) {
        self.insert_tagged(key, value, ());
    }
}

impl<V: Lowest, Tag> MultiMap<V, Tag> {
    pub(crate) fn insert_tagged(&mut self, key: &str, value: V, tag: Tag) {
        self.0.insert((key.into(), value), tag);
    }

    pub(crate) fn tag(&self, key: &str, value: V) -> Option<&Tag> {
        self.0.get(&(key.into(), value))
    }

    pub(crate) fn remove(&mut self, key: &str, value: V) {
        self.0.remove(&(key.into(), value));
    }

    pub(crate) fn get<'a>(&'a self, key: &str) -> impl Iterator<Item = &'a V> + use<'a, V, Tag> {
        self.get_from(key, V::LOWEST)
    }

    /// The values of `key`, from `start` on.
    pub(crate) fn get_from<'a>(
        &'a self,
        key: &str,
        start: V,
    ) -> impl Iterator<Item = &'a V> + use<'a, V, Tag> {
        self.while_key(key, start, |found, key| found == key)
    }

    pub(crate) fn values(&self) -> impl Iterator<Item = &V> {
        self.0.keys().map(|(_, value)| value)
    }

    /// The values of `root` and of every key under it.
    pub(crate) fn within<'a>(
        &'a self,
        root: &str,
    ) -> impl Iterator<Item = &'a V> + use<'a, V, Tag> {
        self.while_key(root, V::LOWEST, key_is_within)
    }

    fn while_key<'a>(
        &'a self,
        key: &str,
        start: V,
        belongs: fn(&str, &str) -> bool,
    ) -> impl Iterator<Item = &'a V> + use<'a, V, Tag> {
        let key = SmolStr::new(key);
        let from_key = self.0.range((key.clone(), start)..).map(|(pair, _)| pair);
        from_key
            .take_while(move |(found, _)| belongs(found, &key))
            .map(|(_, value)| value)
    }
}

impl<V, Tag> Default for MultiMap<V, Tag> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl Lowest for Point {
    const LOWEST: Self = Self::LOWEST;
}

impl Lowest for Credential {
    const LOWEST: Self = Self::Key(PublicKey([0; 32]));
}

impl Lowest for GrantNumber {
    const LOWEST: Self = Self(0);
}
