//! Finds the few grants that might bear on a question, without looking at the others.
//!
//! A pattern's *shape* says which of its leading places are literal, and its *key* is a hash of
//! those literals. Few shapes are ever in use, so a name is looked up once under each. Grants
//! are shelved by the key of what they give, and sorted on the shelf by the key of their `to`.
//!
//! This is only a filter: callers match each candidate in full, so a collision costs time alone.

use std::borrow::Cow;
use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::HashMap;
use foldhash::fast::RandomState;
use smallvec::SmallVec;

use crate::names::{Step, Value};
use crate::{Gives, Grant, GrantNumber, Permission, Point, Selector};

#[derive(Default, Clone)]
pub(crate) struct Index {
    hasher: RandomState,
    resources: Stack,
    permissions: Stack,
}

#[derive(Default, Clone)]
struct Stack {
    /// The shapes in use, each with its number of shelves.
    shapes: Vec<(Shape, usize)>,
    shelves: HashMap<(Shape, u32), Shelf>,
}

/// Bit `n` is set if place `n` is literal.
type Shape = u32;
type Key = (Shape, u32);
type Shelf = SmallVec<[(Key, Arc<Grant>); 1]>;
/// The hash of each place of a name.
type Places = SmallVec<[u64; 8]>;

/// The shelves that one resource or permission leads to.
pub(crate) struct Shelves<'s> {
    index: &'s Index,
    found: SmallVec<[&'s Shelf; 4]>,
}

impl Index {
    pub(super) fn insert(&mut self, grant: &Arc<Grant>) {
        let (key, to) = (self.key_of(&grant.gives), self.selector_key(&grant.to));
        let stack = self.stack_mut(&grant.gives);
        let shelf = stack.shelves.entry(key).or_default();
        if shelf.is_empty() {
            match stack.shapes.iter_mut().find(|(shape, _)| *shape == key.0) {
                Some((_, shelves)) => *shelves += 1,
                None => stack.shapes.push((key.0, 1)),
            }
        }
        shelf.insert(place(shelf, to, grant.number), (to, grant.clone()));
    }

    pub(super) fn remove(&mut self, grant: &Grant) {
        let (key, to) = (self.key_of(&grant.gives), self.selector_key(&grant.to));
        let stack = self.stack_mut(&grant.gives);
        let Some(shelf) = stack.shelves.get_mut(&key) else {
            return;
        };
        shelf.remove(place(shelf, to, grant.number));
        if shelf.is_empty() {
            stack.shelves.remove(&key);
            stack.shapes.retain_mut(|(shape, shelves)| {
                *shelves -= usize::from(*shape == key.0);
                *shelves > 0
            });
        }
    }

    /// Candidates, oldest first, for having the same selector or permission, and the same `to`.
    pub(crate) fn alike<'s>(
        &'s self,
        gives: &Gives,
        to: &Selector,
    ) -> impl Iterator<Item = &'s Arc<Grant>> + use<'s> {
        let stack = if matches!(gives, Gives::Permission { .. }) {
            &self.permissions
        } else {
            &self.resources
        };
        let to = self.selector_key(to);
        stack
            .shelves
            .get(&self.key_of(gives))
            .into_iter()
            .flat_map(move |shelf| with_key(shelf, to))
    }

    pub(crate) fn on_resource(&self, resource: &Point) -> Shelves<'_> {
        let mut shelves = Shelves {
            index: self,
            found: SmallVec::new(),
        };
        shelves.gather(&self.resources, &self.places(resource));
        shelves
    }

    pub(crate) fn for_permissions(&self, asked: &[Permission]) -> Shelves<'_> {
        let mut shelves = Shelves {
            index: self,
            found: SmallVec::new(),
        };
        for asked in asked {
            let mut places: Places = asked
                .components()
                .map(|component| self.component_hash(component))
                .collect();
            shelves.gather(&self.permissions, &places);
            // A held path is keyed whole, so each folder above an asked path is tried in its place.
            for (index, component) in asked
                .components()
                .enumerate()
                .filter(|(_, text)| text.starts_with('/'))
            {
                let whole = places[index];
                for (end, _) in component.match_indices('/') {
                    places[index] = self.component_hash(&component[..end]);
                    shelves.gather(&self.permissions, &places);
                }
                places[index] = whole;
            }
        }
        shelves
    }

    fn stack_mut(&mut self, gives: &Gives) -> &mut Stack {
        match gives {
            Gives::Permission { .. } => &mut self.permissions,
            Gives::Actions { .. } | Gives::Deny { .. } => &mut self.resources,
        }
    }

    fn key_of(&self, gives: &Gives) -> Key {
        let pattern = match gives {
            Gives::Actions { on, .. } | Gives::Deny { on, .. } => return self.selector_key(on),
            Gives::Permission { pattern, .. } => pattern,
        };
        // An empty component can vanish under Shiro's rules, and only one path can be keyed.
        let mut paths = 0;
        pattern_key(pattern.components().map(|component| {
            let value = Value::single(component).filter(|_| !component.contains(','))?;
            paths += usize::from(value.is_path());
            (!value.is_path() || paths == 1).then(|| self.component_hash(component))
        }))
    }

    /// Only the hops before any `**` or early end are sure to meet the segment at their own place.
    fn selector_key(&self, selector: &Selector) -> Key {
        let hops = selector.hops();
        let last = hops
            .iter()
            .position(|hop| hop.may_end || hop.step == Step::Deep);
        pattern_key(
            hops.iter()
                .take(last.map_or(0, |last| last + 1))
                .map(|hop| match hop.step {
                    Step::Literal(segment) => Some(self.hasher.hash_one(segment)),
                    _ => None,
                }),
        )
    }

    fn places(&self, point: &Point) -> Places {
        point
            .segments()
            .map(|segment| self.hasher.hash_one(segment))
            .collect()
    }

    /// Hashes the first value, blind to case, escapes and trailing slashes, so as to serve both
    /// our rules and Shiro's.
    fn component_hash(&self, component: &str) -> u64 {
        let value = component
            .split(',')
            .next()
            .unwrap_or_default()
            .trim_end_matches('/');
        let is_plain = value
            .bytes()
            .all(|byte| byte.is_ascii() && !byte.is_ascii_uppercase() && byte != b'\\');
        let folded: Cow<'_, str> = if is_plain {
            value.into()
        } else {
            value
                .to_lowercase()
                .replace('ς', "σ")
                .replace('\\', "")
                .into()
        };
        self.hasher.hash_one(&*folded)
    }
}

impl<'s> Shelves<'s> {
    /// Shows `visit` each grant here whose `to` might match `holder`.
    pub(crate) fn for_holder(&self, holder: &Point, mut visit: impl FnMut(&'s Grant)) {
        if self.found.is_empty() {
            return;
        }
        let places = self.index.places(holder);
        for shelf in &self.found {
            let mut rest = shelf.as_slice();
            while let Some(&((shape, _), _)) = rest.first() {
                let (same_shape, later) =
                    rest.split_at(rest.partition_point(|(key, _)| key.0 == shape));
                if let Some(key) = name_key(shape, &places) {
                    with_key(same_shape, key).for_each(|grant| visit(grant));
                }
                rest = later;
            }
        }
    }

    /// Every grant here, in no set order.
    pub(crate) fn all(&self) -> impl Iterator<Item = &'s Grant> {
        self.found
            .iter()
            .copied()
            .flatten()
            .map(|(_, grant)| &**grant)
    }

    fn gather(&mut self, stack: &'s Stack, places: &[u64]) {
        for &(shape, _) in &stack.shapes {
            if let Some(shelf) = name_key(shape, places).and_then(|key| stack.shelves.get(&key))
                && !self.found.iter().any(|known| std::ptr::eq(*known, shelf))
            {
                self.found.push(shelf);
            }
        }
    }
}

fn place(shelf: &Shelf, to: Key, number: GrantNumber) -> usize {
    shelf.partition_point(|(key, grant)| *key < to || *key == to && grant.number < number)
}

fn with_key(shelf: &[(Key, Arc<Grant>)], wanted: Key) -> impl Iterator<Item = &Arc<Grant>> {
    let from_key = &shelf[shelf.partition_point(|(key, _)| *key < wanted)..];
    from_key
        .iter()
        .take_while(move |(key, _)| *key == wanted)
        .map(|(_, grant)| grant)
}

fn pattern_key(literals: impl Iterator<Item = Option<u64>>) -> Key {
    let literals = (0..Shape::BITS)
        .zip(literals)
        .filter_map(|(place, hash)| Some((place, hash?)));
    literals.fold((0, 0), |(shape, sum), (place, hash)| {
        (shape | 1 << place, mix(sum, hash))
    })
}

/// The key that a pattern of this shape must have to match the name; nothing if the name is too short.
fn name_key(shape: Shape, places: &[u64]) -> Option<Key> {
    let (mut sum, mut left) = (0, shape);
    while left != 0 {
        sum = mix(sum, *places.get(left.trailing_zeros() as usize)?);
        left &= left - 1;
    }
    Some((shape, sum))
}

fn mix(sum: u32, hash: u64) -> u32 {
    ((u64::from(sum) ^ hash).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32
}
