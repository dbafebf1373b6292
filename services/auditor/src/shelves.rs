//! One table holds every version of every fact, under each name that a question can start from.
//!
//! | key | value |
//! | --- | --- |
//! | shelf, name, 0, second name, 0, class, `from`, the fact's key | `from`, `until`, JSON |
//!
//! A version that has ended is classed by how long it lasted. Within a class, those that held at
//! some position began shortly before it, so a scan can seek past the rest of a shelf's history.
//! One that still holds has the last class, and no `from` in its key, so that ending it finds it.

use grantlog_policy::{Fact, Gives, Permission, Point, Position, Selector};
use grantlog_replica::Fault;
use redb::{ReadOnlyTable, ReadableTable, Table, TableDefinition};
use serde::de::DeserializeOwned;

pub(crate) const SHELVES: TableDefinition<&[u8], &[u8]> = TableDefinition::new("shelves");

/// The `until` of a version that still holds.
pub(crate) const FOREVER: Position = Position(u64::MAX);
const STANDING: u8 = 0xfe;
/// Each class has versions up to 16 times as long as the one before.
const CLASS_BITS: u32 = 4;
/// What [`Point::key`] joins segments with.
const SEPARATOR: char = '\x1f';

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Shelf {
    Point,
    /// By owner. What the hyperuser owns is never asked for.
    Owned,
    GroupsOf,
    MembersOf,
    /// By the literal prefixes of `on` and of `to`.
    GrantsOn,
    /// By the [place](held_place) of the pattern, and the literal prefix of `to`.
    GrantsOf,
    /// Both kinds, by the literal prefix of `to`.
    GrantsTo,
    Alias,
    Acl,
    Rules,
    Catalogue,
    /// Facts that decide no question.
    Other,
    /// Not facts: the authority that events used, by subject and by resource.
    UsedBy,
    UsedOn,
}

/// The start of a range of keys.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Prefix(Vec<u8>);

/// Positions from `first` to `last`, both included.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Span {
    pub(crate) first: Position,
    pub(crate) last: Position,
}

/// Something that held from one position up to, but not at, another.
#[derive(Debug, Clone)]
pub(crate) struct Version<T = Fact> {
    pub(crate) from: Position,
    pub(crate) until: Position,
    pub(crate) value: T,
}

impl Shelf {
    pub(crate) fn whole(self) -> Prefix {
        Prefix(vec![self as u8])
    }

    pub(crate) fn at(self, name: &str) -> Prefix {
        Prefix([&[self as u8], name.as_bytes(), &[0]].concat())
    }

    pub(crate) fn at_pair(self, name: &str, second: &str) -> Prefix {
        Prefix([&self.at(name).0, second.as_bytes(), &[0]].concat())
    }

    /// The rows at or under `root`; with no root, all of them.
    pub(crate) fn within(self, root: Option<&Point>) -> Vec<Prefix> {
        let Some(root) = root else {
            return vec![self.whole()];
        };
        let below = [&[self as u8], root.key().as_bytes(), &[SEPARATOR as u8]];
        vec![self.at(root.key()), Prefix(below.concat())]
    }
}

/// Each place where a fact is filed.
pub(crate) fn places(fact: &Fact) -> Vec<Prefix> {
    let at = |shelf: Shelf, point: &Point| shelf.at_pair(point.key(), "");
    let prefix = |selector: &Selector| {
        (selector.literal_prefix()).map_or_else(String::new, |prefix| prefix.key().to_owned())
    };
    match fact {
        Fact::Point(point, registration) if registration.owner.is_hyperuser() => {
            vec![at(Shelf::Point, point)]
        }
        Fact::Point(point, registration) => vec![
            at(Shelf::Point, point),
            at(Shelf::Owned, &registration.owner),
        ],
        Fact::Member { member, group } => {
            vec![at(Shelf::GroupsOf, member), at(Shelf::MembersOf, group)]
        }
        Fact::Grant(grant) => {
            let to = prefix(&grant.to);
            let given = match &grant.gives {
                Gives::Actions { on, .. } | Gives::Deny { on, .. } => {
                    Shelf::GrantsOn.at_pair(&prefix(on), &to)
                }
                Gives::Permission { pattern, .. } => {
                    Shelf::GrantsOf.at_pair(&held_place(pattern), &to)
                }
            };
            vec![given, Shelf::GrantsTo.at_pair(&to, "")]
        }
        Fact::Alias { from, .. } => vec![at(Shelf::Alias, from)],
        Fact::Acl(installed) => vec![at(Shelf::Acl, &installed.entry.path)],
        Fact::Implication(_) | Fact::Option(_) => vec![Shelf::Rules.at_pair("", "")],
        Fact::Declared(_) => vec![Shelf::Catalogue.at_pair("", "")],
        _ => vec![Shelf::Other.at_pair("", "")],
    }
}

/// A name, each of its ancestors, and the empty name: where a pattern that matches it may be filed.
pub(crate) fn lineage(name: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(name), |name| {
        (!name.is_empty()).then(|| name.rsplit_once(SEPARATOR).map_or("", |(parent, _)| parent))
    })
}

/// A pattern's leading literal components. It is in the lineage of the [`asked_place`] of every
/// string that the pattern implies, by our rules or by Shiro's.
fn held_place(pattern: &Permission) -> String {
    let components = pattern.as_str().split(':');
    place(components.take_while(|text| !text.is_empty() && !text.contains(['*', ',', '\\'])))
}

/// A literal component must hold all of an asked list, and so its first value.
pub(crate) fn asked_place(asked: &Permission) -> String {
    let components = asked.as_str().split(':');
    place(components.map(|text| text.split(',').next().unwrap_or(text)))
}

/// Keeps only letters and digits, with no case, so that any two names that might be equal are.
/// A path covers what is under it, so the place ends with the first one.
fn place<'a>(components: impl Iterator<Item = &'a str>) -> String {
    let mut names = Vec::new();
    for component in components {
        names.extend(component.split('/').map(|name| {
            let lower = name.to_lowercase().replace('ς', "σ");
            lower.replace(|c: char| !c.is_alphanumeric(), "")
        }));
        if component.contains('/') {
            break;
        }
    }
    names.retain(|name| !name.is_empty());
    names.join(&SEPARATOR.to_string())
}

pub(crate) struct Filing<'t>(pub(crate) Table<'t, &'static [u8], &'static [u8]>);

impl Filing<'_> {
    pub(crate) fn insert(
        &mut self,
        place: &Prefix,
        id: &[u8],
        Version { from, until, value }: Version<&[u8]>,
    ) -> Result<(), Fault> {
        let key = match until {
            FOREVER => key(&place.0, STANDING, 0, id),
            _ => key(&place.0, class(until.0 - from.0), from.0, id),
        };
        let row = [&from.0.to_be_bytes(), &until.0.to_be_bytes(), value].concat();
        self.0.insert(&*key, &*row)?;
        Ok(())
    }

    /// Ends the standing version. One that began in the same event never held, and is dropped.
    pub(crate) fn end(&mut self, place: &Prefix, id: &[u8], until: Position) -> Result<(), Fault> {
        let removed = self.0.remove(&*key(&place.0, STANDING, 0, id))?;
        let row = removed.ok_or_else(damaged)?.value().to_vec();
        let standing = version(&row).ok_or_else(damaged)?;
        if standing.from < until {
            self.insert(place, id, Version { until, ..standing })?;
        }
        Ok(())
    }
}

pub(crate) struct Shelves(pub(crate) ReadOnlyTable<&'static [u8], &'static [u8]>);

impl Shelves {
    /// Whether anything was ever filed there.
    pub(crate) fn has_any(&self, prefix: &Prefix) -> Result<bool, Fault> {
        let first = self.0.range(&*prefix.0..)?.next().transpose()?;
        Ok(first.is_some_and(|(key, _)| key.value().starts_with(&prefix.0)))
    }

    /// The versions that held at some position of the span.
    pub(crate) fn scan<T: DeserializeOwned>(
        &self,
        prefix: &Prefix,
        span: Span,
    ) -> Result<Vec<Version<T>>, Fault> {
        let (mut found, mut seek) = (Vec::new(), Some(prefix.0.clone()));
        while let Some(start) = seek.take() {
            for row in self.0.range(&*start..)? {
                let (row_key, row) = row?;
                if !row_key.value().starts_with(&prefix.0) {
                    break;
                }
                let (place, class) = place_and_class(row_key.value()).ok_or_else(damaged)?;
                let Version { from, until, value } = version(row.value()).ok_or_else(damaged)?;
                let earliest = span.first.0.saturating_sub(longest(class));
                if from <= span.last && span.first < until {
                    let value = serde_json::from_slice(value)?;
                    found.push(Version { from, until, value });
                } else if class != STANDING && span.last < from {
                    seek = Some(key(place, class + 1, 0, &[]));
                    break;
                } else if from.0 < earliest {
                    seek = Some(key(place, class, earliest, &[]));
                    break;
                }
            }
        }
        Ok(found)
    }
}

impl Span {
    pub(crate) fn at(position: Position) -> Self {
        Self {
            first: position,
            last: position,
        }
    }
}

fn key(place: &[u8], class: u8, from: u64, id: &[u8]) -> Vec<u8> {
    [place, &[class], &from.to_be_bytes(), id].concat()
}

fn place_and_class(key: &[u8]) -> Option<(&[u8], u8)> {
    let mut ends = (1..key.len()).filter(|&index| key[index] == 0);
    let (place, rest) = key.split_at(ends.nth(1)? + 1);
    Some((place, *rest.first().filter(|&&class| class <= STANDING)?))
}

fn version(row: &[u8]) -> Option<Version<&[u8]>> {
    let (from, rest) = row.split_first_chunk()?;
    let (until, value) = rest.split_first_chunk()?;
    let [from, until] = [from, until].map(|bytes| Position(u64::from_be_bytes(*bytes)));
    Some(Version { from, until, value })
}

fn class(length: u64) -> u8 {
    (length.max(1).ilog2() / CLASS_BITS) as u8
}

/// No version of the class lasted this many positions.
fn longest(class: u8) -> u64 {
    let bits = (u32::from(class) + 1) * CLASS_BITS;
    1_u64.checked_shl(bits).unwrap_or(u64::MAX)
}

fn damaged() -> Fault {
    Fault::Damaged("a fact's history is missing or garbled".to_owned())
}

#[cfg(test)]
mod tests {
    use redb::{Database, ReadableDatabase};

    use super::*;

    #[test]
    fn a_scan_finds_just_the_versions_that_held_however_long_they_lasted() {
        let backend = redb::backends::InMemoryBackend::new();
        let database = Database::builder().create_with_backend(backend).unwrap();
        let (transaction, mut rng) = (database.begin_write().unwrap(), fastrand::Rng::with_seed(1));
        let (mut filing, mut filed) =
            (Filing(transaction.open_table(SHELVES).unwrap()), Vec::new());
        for number in 0..600_u32 {
            let (name, from) = (rng.choice(["a", "a\x1fb", "ab"]).unwrap(), rng.u64(1..5000));
            let bits = rng.u32(0..14);
            let until = if bits == 13 {
                FOREVER.0
            } else {
                from + rng.u64(1..=1 << bits)
            };
            let (from, until, json) = (Position(from), Position(until), number.to_string());
            let (place, value) = (Shelf::Point.at_pair(name, ""), json.as_bytes());
            filing
                .insert(&place, value, Version { from, until, value })
                .unwrap();
            filed.push((number, name, from, until));
        }
        drop(filing);
        transaction.commit().unwrap();

        let shelves = Shelves(database.begin_read().unwrap().open_table(SHELVES).unwrap());
        let prefixes = Shelf::Point.within(Some(&"a".parse().unwrap()));
        for _ in 0..300 {
            let first = Position(rng.u64(1..6000));
            let last = Position(first.0 + rng.choice([0, 0, 10, 500]).unwrap());
            let scan = |prefix| shelves.scan::<u32>(prefix, Span { first, last }).unwrap();
            let mut found: Vec<u32> = prefixes
                .iter()
                .flat_map(scan)
                .map(|one| one.value)
                .collect();
            found.sort_unstable();
            let held = (filed.iter())
                .filter(|(_, name, from, until)| *name != "ab" && *from <= last && first < *until);
            assert_eq!(found, Vec::from_iter(held.map(|(number, ..)| *number)));
        }
    }
}
