//! A schema with its names turned into numbers, so that a walk looks nothing up.

mod readers;

use std::sync::OnceLock;

use foldhash::HashMap;

pub(crate) use self::readers::{Read, Reader, Readers};
use super::graph::{PlaceId, RelationId, Symbols};
use crate::{Action, Allowed, InstalledSchema, Label, Point, Rewrite};

pub(crate) struct Compiled {
    pub(crate) installed: InstalledSchema,
    /// The first are the relations' own, in the order of `definitions`.
    pub(crate) exprs: Vec<Expr>,
    pub(crate) definitions: Vec<Definition>,
    by_name: HashMap<(PlaceId, RelationId), ExprId>,
    /// Each type's place, with its index in the schema.
    pub(crate) types: HashMap<PlaceId, usize>,
    readers: OnceLock<Readers>,
}

pub(crate) type ExprId = u32;

/// One relation of one type.
pub(crate) struct Definition {
    pub(crate) place: PlaceId,
    pub(crate) relation: RelationId,
    pub(crate) name: Action,
    /// Whether its type is bound to a place outside, so that it has no relationships of its own.
    pub(crate) is_bound: bool,
    /// Whether ending one of its relationships could give someone access.
    pub(crate) restricts: bool,
}

pub(crate) enum Expr {
    Direct(RelationId, Vec<Form>),
    /// Another relation of the same object.
    Relation(ExprId),
    From {
        tupleset: RelationId,
        forms: Vec<Form>,
        all: bool,
    },
    /// The members of the object, if it is a registered group.
    Members,
    Itself,
    Any(Vec<ExprId>),
    All(Vec<ExprId>),
    Not(ExprId),
}

/// A form of relationship that counts. Any other is an orphan, and is ignored.
pub(crate) struct Form {
    pub(crate) place: PlaceId,
    pub(crate) is_wildcard: bool,
    pub(crate) userset: RelationId,
    /// The conditions that it may have, by their indexes in the schema.
    pub(crate) conditions: Vec<Option<usize>>,
    /// The relation of the subject's at which the walk goes on.
    pub(crate) next: Option<ExprId>,
}

impl Compiled {
    pub(super) fn new(installed: InstalledSchema, symbols: &mut Symbols) -> Self {
        let schema = installed.schema.clone();
        let mut compiler = Compiler {
            compiled: Self {
                exprs: Vec::new(),
                definitions: Vec::new(),
                by_name: HashMap::default(),
                types: HashMap::default(),
                readers: OnceLock::new(),
                installed,
            },
            places: HashMap::default(),
            conditions: (schema.conditions.iter().map(|one| &one.name).zip(0..)).collect(),
            rewrites: Vec::new(),
            symbols,
        };
        for (index, definition) in schema.types.iter().enumerate() {
            let place = definition.place(compiler.compiled.installed.prefix.as_ref());
            let place = compiler.symbols.add_place(place.unwrap_or(Point::LOWEST));
            compiler.places.insert(&definition.name, place);
            compiler.compiled.types.insert(place, index);
            for relation in &definition.relations {
                let is_bound = definition.bound_to.is_some();
                compiler.declare(place, &relation.name, &relation.rewrite, is_bound);
            }
        }
        (0..compiler.rewrites.len()).for_each(|index| compiler.define(index));
        compiler.compiled.mark_restricting();
        compiler.compiled
    }

    #[inline]
    pub(crate) fn find(&self, place: PlaceId, relation: RelationId) -> Option<ExprId> {
        self.by_name.get(&(place, relation)).copied()
    }

    #[inline]
    pub(crate) fn expr(&self, id: ExprId) -> &Expr {
        &self.exprs[id as usize]
    }

    /// Nothing for an expression that is only part of a relation.
    #[inline]
    pub(crate) fn definition(&self, id: ExprId) -> Option<&Definition> {
        self.definitions.get(id as usize)
    }

    /// Everything on the right of a `but not` restricts, and so does the tupleset of an `.all()`.
    fn mark_restricting(&mut self) {
        let mut pending = Vec::from_iter((0..self.definitions.len()).map(|id| (id, id, false)));
        let mut seen = vec![[false; 2]; self.exprs.len()];
        let mut restricting = Vec::new();
        while let Some((id, owner, is_negated)) = pending.pop() {
            if std::mem::replace(&mut seen[id][usize::from(is_negated)], true) {
                continue;
            }
            let place = self.definitions[owner].place;
            let relation = |id: ExprId| (id as usize, id as usize, is_negated);
            restricting.extend(is_negated.then_some(owner).filter(|_| id == owner));
            match &self.exprs[id] {
                Expr::Direct(_, forms) => {
                    restricting.extend(is_negated.then_some(owner));
                    pending.extend(forms.iter().filter_map(|form| form.next).map(relation));
                }
                Expr::From {
                    tupleset,
                    forms,
                    all,
                } => {
                    let tupleset = self.find(place, *tupleset).filter(|_| is_negated || *all);
                    restricting.extend(tupleset.map(|id| id as usize));
                    pending.extend(forms.iter().filter_map(|form| form.next).map(relation));
                }
                Expr::Relation(other) => pending.push(relation(*other)),
                Expr::Members => restricting.extend(is_negated.then_some(owner)),
                Expr::Itself => {}
                Expr::Any(parts) | Expr::All(parts) => {
                    pending.extend(parts.iter().map(|&part| (part as usize, owner, is_negated)));
                }
                Expr::Not(part) => pending.push((*part as usize, owner, true)),
            }
        }
        (restricting.into_iter()).for_each(|index| self.definitions[index].restricts = true);
    }
}

struct Compiler<'a> {
    compiled: Compiled,
    places: HashMap<&'a Label, PlaceId>,
    conditions: HashMap<&'a Label, usize>,
    /// Those of `compiled.definitions`.
    rewrites: Vec<&'a Rewrite>,
    symbols: &'a mut Symbols,
}

const NIL: Expr = Expr::Any(Vec::new());

impl<'a> Compiler<'a> {
    fn declare(&mut self, place: PlaceId, name: &Action, rewrite: &'a Rewrite, is_bound: bool) {
        let relation = self.symbols.add_relation(name);
        let id = self.add(NIL);
        self.compiled.by_name.insert((place, relation), id);
        self.rewrites.push(rewrite);
        self.compiled.definitions.push(Definition {
            place,
            relation,
            name: name.clone(),
            is_bound,
            restricts: false,
        });
    }

    fn define(&mut self, index: usize) {
        let rewrite = self.rewrites[index];
        let mut expr = self.compile(index, rewrite);
        if rewrite.allowed().next().is_none() {
            expr = self.with_members(index, expr);
        }
        self.compiled.exprs[index] = expr;
    }

    /// The schema is valid, so each name is found. One that was not would give nobody anything.
    fn compile(&mut self, index: usize, rewrite: &Rewrite) -> Expr {
        let Definition {
            place,
            relation,
            is_bound,
            ..
        } = self.compiled.definitions[index];
        let mut part = |rewrite| {
            let expr = self.compile(index, rewrite);
            self.add(expr)
        };
        match rewrite {
            Rewrite::Union(parts) => Expr::Any(parts.iter().map(part).collect()),
            Rewrite::Intersection(parts) => Expr::All(parts.iter().map(part).collect()),
            Rewrite::Exclusion { base, subtract } => {
                let (base, subtract) = (part(base), part(subtract));
                Expr::All(vec![base, self.add(Expr::Not(subtract))])
            }
            Rewrite::Direct(_) if is_bound => self.with_members(index, NIL),
            Rewrite::Direct(allowed) => {
                let forms = self.forms(allowed.iter(), None);
                self.with_members(index, Expr::Direct(relation, forms))
            }
            Rewrite::Relation(name) => self.find(place, name).map_or(NIL, Expr::Relation),
            Rewrite::From {
                relation,
                tupleset,
                all,
            } => match self.find(place, tupleset).filter(|_| !is_bound) {
                Some(id) => Expr::From {
                    tupleset: self.compiled.definitions[id as usize].relation,
                    forms: self.forms(self.rewrites[id as usize].allowed(), Some(relation)),
                    all: *all,
                },
                None => NIL,
            },
            Rewrite::Itself => Expr::Itself,
            Rewrite::Nil => NIL,
        }
    }

    /// A registered group's members count as its `member` relationships would.
    fn with_members(&mut self, index: usize, expr: Expr) -> Expr {
        match self.compiled.definitions[index].name == Action::MEMBER {
            true => Expr::Any(vec![self.add(Expr::Members), self.add(expr)]),
            false => expr,
        }
    }

    /// The walk goes on at the subject's relation `next`, or else at a userset's own.
    fn forms<'b>(
        &self,
        allowed: impl Iterator<Item = &'b Allowed>,
        next: Option<&Action>,
    ) -> Vec<Form> {
        let mut forms: Vec<Form> = Vec::new();
        let mut indexes = HashMap::default();
        for one in allowed {
            let userset = self.symbols.userset_id(one.relation.as_ref());
            let (Some(&place), Some(userset)) = (self.places.get(&one.type_name), userset) else {
                continue;
            };
            let index = *(indexes.entry((place, one.wildcard, userset))).or_insert_with(|| {
                forms.push(Form {
                    place,
                    is_wildcard: one.wildcard,
                    userset,
                    conditions: Vec::new(),
                    next: (next.or(one.relation.as_ref())).and_then(|name| self.find(place, name)),
                });
                forms.len() - 1
            });
            let condition = (one.condition.as_ref()).and_then(|name| self.conditions.get(name));
            forms[index].conditions.push(condition.copied());
        }
        forms
    }

    fn find(&self, place: PlaceId, name: &Action) -> Option<ExprId> {
        self.compiled.find(place, self.symbols.relation_id(name)?)
    }

    fn add(&mut self, expr: Expr) -> ExprId {
        self.compiled.exprs.push(expr);
        self.compiled.exprs.len() as ExprId - 1
    }
}
