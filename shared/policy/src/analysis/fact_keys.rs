//! The keys under which a history stores each fact, so that a question can find it by the names
//! that it starts from.

use crate::{Fact, Gives, Permission, Point, Relationship, Selector};

/// What [`Point::key`] joins segments with.
const SEPARATOR: char = '\x1f';

/// In place of the relation, for the relationships whose subjects are usersets. No relation has this name.
pub(super) const USERSETS: &str = "#";

/// The first byte of a key.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub enum Table {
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
    /// Aliases again, by their targets.
    AliasTo,
    Acl,
    Rules,
    Catalogue,
    /// Facts that decide no question.
    Other,
    /// Not facts: the authority that events used, by subject and by resource.
    UsedBy,
    UsedOn,
    /// By prefix.
    Schemas,
    /// By object, and then by relation, or [`USERSETS`].
    RelationshipsOn,
    /// By the subject's point, and then by object.
    RelationshipsOf,
}

/// The start of a range of keys.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Prefix(pub Vec<u8>);

impl Table {
    /// Each fact is in exactly one of these.
    pub(super) const PRIMARY: [Self; 10] = [
        Self::Schemas,
        Self::RelationshipsOn,
        Self::Point,
        Self::GroupsOf,
        Self::GrantsTo,
        Self::Alias,
        Self::Acl,
        Self::Rules,
        Self::Catalogue,
        Self::Other,
    ];

    pub fn whole(self) -> Prefix {
        Prefix(vec![self as u8])
    }

    pub fn at(self, name: &str) -> Prefix {
        Prefix([&[self as u8], name.as_bytes(), &[0]].concat())
    }

    pub fn at_pair(self, name: &str, second: &str) -> Prefix {
        Prefix([&self.at(name).0, second.as_bytes(), &[0]].concat())
    }

    /// The rows at or under `root`; with no root, all of them.
    pub fn within(self, root: Option<&Point>) -> Vec<Prefix> {
        let Some(root) = root else {
            return vec![self.whole()];
        };
        vec![self.at(root.key()), self.below(root.key())]
    }

    /// The rows at, under and above `root`.
    pub(super) fn near(self, root: Option<&Point>) -> Vec<Prefix> {
        let above = root.iter().flat_map(|root| root.lineage().skip(1));
        above
            .map(|name| self.at(name))
            .chain(self.within(root))
            .collect()
    }

    /// The rows under this name; with the empty name, all of them.
    pub(super) fn below(self, name: &str) -> Prefix {
        let separator = (!name.is_empty()).then_some(SEPARATOR as u8);
        Prefix([&[self as u8], name.as_bytes(), separator.as_slice()].concat())
    }
}

/// Each key under which a fact is stored.
pub fn keys_of(fact: &Fact) -> Vec<Prefix> {
    let at = |table: Table, point: &Point| table.at_pair(point.key(), "");
    let prefix = |selector: &Selector| {
        (selector.literal_prefix()).map_or_else(String::new, |prefix| prefix.key().to_owned())
    };
    match fact {
        Fact::Point(point, registration) if registration.owner.is_hyperuser() => {
            vec![at(Table::Point, point)]
        }
        Fact::Point(point, registration) => vec![
            at(Table::Point, point),
            at(Table::Owned, &registration.owner),
        ],
        Fact::Member { member, group, .. } => {
            vec![at(Table::GroupsOf, member), at(Table::MembersOf, group)]
        }
        Fact::Grant(grant) => {
            let to = prefix(&grant.to);
            let given = match &grant.gives {
                Gives::Actions { on, .. } | Gives::Deny { on, .. } => {
                    Table::GrantsOn.at_pair(&prefix(on), &to)
                }
                Gives::Permission { pattern, .. } => {
                    Table::GrantsOf.at_pair(&held_place(pattern), &to)
                }
            };
            vec![given, Table::GrantsTo.at_pair(&to, "")]
        }
        Fact::Alias { from, to } => vec![at(Table::Alias, from), at(Table::AliasTo, to)],
        Fact::Acl(installed) => vec![at(Table::Acl, &installed.entry.path)],
        Fact::Implication(_) | Fact::Option(_) => vec![Table::Rules.at_pair("", "")],
        Fact::Declared(_) => vec![Table::Catalogue.at_pair("", "")],
        Fact::Disabled(point) => vec![at(Table::Point, point)],
        Fact::Schema(installed) => {
            vec![Table::Schemas.at_pair(installed.prefix.as_ref().map_or("", Point::key), "")]
        }
        Fact::Relationship { relationship, .. } => {
            let Relationship {
                subject,
                relation,
                object,
                ..
            } = &**relationship;
            let relation = subject.relation().map_or(relation.as_str(), |_| USERSETS);
            vec![
                Table::RelationshipsOn.at_pair(object.key(), relation),
                Table::RelationshipsOf.at_pair(subject.point().key(), object.key()),
            ]
        }
        Fact::Credential { .. }
        | Fact::Secret { .. }
        | Fact::LogKey(_)
        | Fact::Retired { .. }
        | Fact::Format(_) => vec![Table::Other.at_pair("", "")],
    }
}

/// A name, each of its ancestors, and the empty name: where a pattern that matches it may be stored.
pub(crate) fn lineage(name: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(name), |name| {
        (!name.is_empty()).then(|| name.rsplit_once(SEPARATOR).map_or("", |(parent, _)| parent))
    })
}

/// A pattern's leading literal components. It is in the lineage of the [`asked_place`] of every
/// string that the pattern implies, by our rules or by Shiro's.
pub(super) fn held_place(pattern: &Permission) -> String {
    let components = pattern.as_str().split(':');
    place(components.take_while(|text| !text.is_empty() && !text.contains(['*', ',', '\\'])))
}

/// A literal component must hold all of an asked list, and so its first value.
pub(crate) fn asked_place(asked: &Permission) -> String {
    let components = asked.as_str().split(':');
    place(components.map(|text| text.split(',').next().unwrap_or(text)))
}

/// The place of the permissions that start with this point.
pub(super) fn point_place(point: &Point) -> String {
    Permission::spelling(point, "").map_or_else(|_| String::new(), |spelled| held_place(&spelled))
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
