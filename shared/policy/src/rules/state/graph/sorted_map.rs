//! An ordered map that is usually tiny, and now and then huge.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use smallvec::SmallVec;

/// A sorted list takes far less room than a tree, but a long one is slow to insert into. Two entries
/// are kept in place, which spares a walk a wait for memory at most nodes.
#[derive(Clone)]
pub(super) enum SortedMap<K, V> {
    Few(SmallVec<[(K, V); 2]>),
    Many(BTreeMap<K, V>),
}

const FEW: usize = 256;

impl<K: Ord + Copy, V> SortedMap<K, V> {
    pub(super) fn insert(&mut self, key: K, value: V) {
        match self {
            Self::Few(few) if few.len() < FEW => {
                // Doubling would leave a third of the room unused.
                if few.len() == few.capacity() {
                    few.reserve_exact(1 + few.len() / 4);
                }
                few.insert(few.partition_point(|(other, _)| *other < key), (key, value));
            }
            Self::Few(few) => {
                *self = Self::Many(few.drain(..).chain([(key, value)]).collect());
            }
            Self::Many(many) => _ = many.insert(key, value),
        }
    }

    pub(super) fn remove(&mut self, key: K) {
        match self {
            Self::Few(few) => few.retain(|(other, _)| *other != key),
            Self::Many(many) => _ = many.remove(&key),
        }
    }

    #[inline]
    pub(super) fn get(&self, key: K) -> Option<&V> {
        match self {
            Self::Few(few) => {
                let index = few.binary_search_by_key(&key, |(key, _)| *key).ok()?;
                Some(&few[index].1)
            }
            Self::Many(many) => many.get(&key),
        }
    }

    #[inline]
    pub(super) fn range(&self, keys: RangeInclusive<K>) -> impl Iterator<Item = (K, &V)> {
        let (few, many) = match self {
            Self::Few(few) => {
                let start = few.partition_point(|(key, _)| key < keys.start());
                (&few[start..], None)
            }
            Self::Many(many) => (&[][..], Some(many.range(keys.clone()))),
        };
        let few = few.iter().take_while(move |(key, _)| key <= keys.end());
        (few.map(|(key, value)| (*key, value)))
            .chain(many.into_iter().flatten().map(|(key, value)| (*key, value)))
    }

    /// As `range`, for a check. An iterator over either form is slow to set up.
    #[inline]
    pub(super) fn visit(&self, keys: RangeInclusive<K>, mut visit: impl FnMut(K, &V)) {
        match self {
            Self::Few(few) => {
                let start = few.partition_point(|(key, _)| key < keys.start());
                for (key, value) in few[start..].iter().take_while(|(key, _)| key <= keys.end()) {
                    visit(*key, value);
                }
            }
            Self::Many(many) => many.range(keys).for_each(|(key, value)| visit(*key, value)),
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        match self {
            Self::Few(few) => few.is_empty(),
            Self::Many(many) => many.is_empty(),
        }
    }
}

impl<K, V> Default for SortedMap<K, V> {
    fn default() -> Self {
        Self::Few(SmallVec::new())
    }
}
