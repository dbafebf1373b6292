//! A schema backwards: which relations read each thing.

use foldhash::HashMap;

use super::{Compiled, Expr, ExprId};
use crate::rules::state::graph::{PlaceId, RelationId};

#[derive(Default)]
pub(crate) struct Readers {
    by_read: HashMap<Read, Vec<Reader>>,
    /// For each relation, those that it reads [essentially](Reader::is_essential).
    essential: Vec<Vec<ExprId>>,
    /// For each relation, whether a `but not` lies anywhere under it.
    excludes: Vec<bool>,
    team_like: Vec<bool>,
}

/// What a relation can read.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Read {
    Relation(ExprId),
    Subject(PlaceId),
    Wildcard(PlaceId),
    Itself(PlaceId),
    Members(PlaceId),
    /// The relationships of this relation, to follow them.
    Tupleset(ExprId),
}

pub(crate) struct Reader {
    pub(crate) relation: ExprId,
    /// The relation and userset of the edges by which it does; nothing if on the same object.
    pub(crate) via: Option<(RelationId, RelationId)>,
    /// Whoever has the relation has something that it reads essentially. The right side of an `and`
    /// or a `but not` only narrows that.
    pub(crate) is_essential: bool,
}

impl Compiled {
    pub(crate) fn readers(&self) -> &Readers {
        self.readers.get_or_init(|| Readers::of(self))
    }
}

impl Readers {
    #[inline]
    pub(crate) fn get(&self, read: Read) -> &[Reader] {
        self.by_read.get(&read).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn excludes(&self, relation: ExprId) -> bool {
        self.excludes[relation as usize]
    }

    /// Whether usersets name the relation, and it is only subjects and other such usersets, with
    /// no condition. `member: [user, team#member]` is.
    #[inline]
    pub(crate) fn is_team_like(&self, relation: ExprId) -> bool {
        self.team_like[relation as usize]
    }

    /// For each relation, whether `target` reads it essentially, at any depth.
    pub(crate) fn leading_to(&self, target: ExprId) -> Vec<bool> {
        let mut found = vec![false; self.essential.len()];
        let mut pending = vec![target];
        while let Some(relation) = pending.pop() {
            if !std::mem::replace(&mut found[relation as usize], true) {
                pending.extend(&self.essential[relation as usize]);
            }
        }
        found
    }

    fn of(schema: &Compiled) -> Self {
        let mut readers = Self::default();
        let relations = 0..schema.definitions.len() as ExprId;
        readers.essential = vec![Vec::new(); relations.len()];
        let excluding = relations
            .clone()
            .filter(|&id| readers.add_all(schema, id))
            .collect();
        readers.excludes = readers.at_or_above(excluding);
        let computed = relations
            .clone()
            .filter(|&id| !is_plain(schema, id))
            .collect();
        let computed = readers.at_or_above(computed);
        readers.team_like = vec![false; relations.len()];
        for expr in &schema.exprs {
            if let Expr::Direct(_, forms) = expr {
                for named in forms.iter().filter_map(|form| form.next) {
                    readers.team_like[named as usize] = !computed[named as usize];
                }
            }
        }
        readers
    }

    /// For each relation, whether it is one of these or reads one, at any depth.
    fn at_or_above(&self, mut pending: Vec<ExprId>) -> Vec<bool> {
        let mut found = vec![false; self.essential.len()];
        while let Some(relation) = pending.pop() {
            if !std::mem::replace(&mut found[relation as usize], true) {
                let above = self.get(Read::Relation(relation)).iter();
                pending.extend(above.map(|reader| reader.relation));
            }
        }
        found
    }

    /// Notes all that one relation reads, and says whether it has a `but not`.
    fn add_all(&mut self, schema: &Compiled, relation: ExprId) -> bool {
        let place = schema.definitions[relation as usize].place;
        let mut pending = vec![(relation, true)];
        let mut has_exclusion = false;
        while let Some((id, is_essential)) = pending.pop() {
            let mut add = |read, via| {
                if let (Read::Relation(other), true) = (read, is_essential) {
                    self.essential[relation as usize].push(other);
                }
                self.by_read.entry(read).or_default().push(Reader {
                    relation,
                    via,
                    is_essential,
                });
            };
            match schema.expr(id) {
                Expr::Direct(own, forms) => forms.iter().for_each(|form| {
                    let read = match form.next {
                        Some(next) => Read::Relation(next),
                        None if form.is_wildcard => Read::Wildcard(form.place),
                        None => Read::Subject(form.place),
                    };
                    add(read, Some((*own, form.userset)));
                }),
                Expr::From {
                    tupleset, forms, ..
                } => {
                    (schema.find(place, *tupleset).into_iter())
                        .for_each(|tupleset| add(Read::Tupleset(tupleset), None));
                    for (next, form) in forms.iter().filter_map(|form| Some((form.next?, form))) {
                        add(Read::Relation(next), Some((*tupleset, form.userset)));
                    }
                }
                Expr::Relation(other) => add(Read::Relation(*other), None),
                Expr::Members => add(Read::Members(place), None),
                Expr::Itself => add(Read::Itself(place), None),
                Expr::Any(parts) => pending.extend(parts.iter().map(|&part| (part, is_essential))),
                Expr::All(parts) => {
                    let parts = parts.iter().enumerate();
                    pending.extend(parts.map(|(index, &part)| (part, is_essential && index == 0)));
                }
                Expr::Not(part) => {
                    has_exclusion = true;
                    pending.push((*part, false));
                }
            }
        }
        has_exclusion
    }
}

fn is_plain(schema: &Compiled, id: ExprId) -> bool {
    match schema.expr(id) {
        Expr::Direct(_, forms) => forms.iter().all(|form| form.conditions == [None]),
        Expr::Members => true,
        Expr::Any(parts) => parts.iter().all(|&part| is_plain(schema, part)),
        Expr::Relation(_) | Expr::From { .. } | Expr::Itself | Expr::All(_) | Expr::Not(_) => false,
    }
}
