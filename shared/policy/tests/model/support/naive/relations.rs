//! Who has a relation: a logic program made from the schema and the relationships, and its
//! well-founded model, found by plain alternating iteration.

use std::collections::BTreeMap;

use grantlog_policy::{Access, Allowed, Context, Rewrite, Time};
use serde_json::{Map, Value};

use super::relationships::{Tenant, Terms, Tuple, parent};
use super::{Naive, Names, is_between};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Truth {
    False,
    Undecided,
    True,
}

/// The rules that bear on one question. Atom 0 is the question.
#[derive(Default)]
pub(crate) struct Program {
    rules: Vec<Formula>,
    /// Whether any atom rests on itself.
    pub(crate) has_cycle: bool,
}

enum Formula {
    Value(Truth),
    /// The subject is this one: `u:a`, `u:*` or `g:a#member`.
    Is(String),
    /// Those in a registered group, and those who would be if no group were disabled.
    In(Names, Names),
    Atom(usize),
    Not(usize),
    Any(Vec<Formula>),
    All(Vec<Formula>),
}

struct Grounder<'a> {
    naive: &'a Naive,
    tenant: Tenant<'a>,
    relationships: BTreeMap<Tuple, Terms>,
    values: &'a Map<String, Value>,
    time: Time,
    atoms: BTreeMap<(String, String), usize>,
    rules: Vec<Option<Formula>>,
    has_cycle: bool,
}

impl Naive {
    /// It has no rules if the question names no schema, or brings a relationship that is not valid.
    pub(crate) fn program(&self, access: &Access, time: Time) -> Program {
        let ground = || {
            let Access::Action {
                action,
                resource,
                context,
            } = access
            else {
                return None;
            };
            let (object, given) = (self.resolve(resource), context.given());
            let tenant = self.tenant_of(&object, given.schema)?;
            let mut relationships = self.related.relationships.clone();
            for brought in &given.relationships {
                let tuple = self.tuple(&brought.subject, &brought.relation, &brought.object);
                let terms = Terms::lasting(brought.condition.clone());
                self.may_stand(&tenant, &tuple, &terms).then_some(())?;
                relationships.insert(tuple, terms);
            }
            relationships.retain(|_, terms| is_between(terms.from, time, terms.until));
            let mut grounder = Grounder {
                naive: self,
                tenant,
                relationships,
                values: &given.values,
                time,
                atoms: BTreeMap::new(),
                rules: Vec::new(),
                has_cycle: false,
            };
            grounder.atom(&object, action.as_str());
            Some(Program {
                rules: grounder.rules.into_iter().flatten().collect(),
                has_cycle: grounder.has_cycle,
            })
        };
        ground().unwrap_or_default()
    }
}

impl Program {
    /// `subject` has been through the aliases.
    pub(crate) fn truth(&self, subject: &str, context: &Context) -> Truth {
        let relation = context.given().subject_relation.as_ref();
        let names = match relation {
            Some(relation) => vec![format!("{subject}#{relation}")],
            None => vec![subject.to_owned(), format!("{}:*", parent(subject))],
        };
        let subject = &names[..];
        let mut certain = vec![false; self.rules.len()];
        loop {
            let possible = self.least_model(subject, Truth::Undecided, &certain);
            let next = self.least_model(subject, Truth::True, &possible);
            if next == certain {
                return match (certain.first(), possible.first()) {
                    (Some(true), _) => Truth::True,
                    (_, Some(true)) => Truth::Undecided,
                    _ => Truth::False,
                };
            }
            certain = next;
        }
    }

    /// The atoms that are at least `level`, if those under a negation are as in `negated`.
    fn least_model(&self, subject: Subject<'_>, level: Truth, negated: &[bool]) -> Vec<bool> {
        let mut model = vec![false; self.rules.len()];
        loop {
            let holds = |rule: &Formula| rule.holds(subject, level, &model, negated);
            let next: Vec<bool> = self.rules.iter().map(holds).collect();
            if next == model {
                return model;
            }
            model = next;
        }
    }
}

/// The names that it answers to.
type Subject<'a> = &'a [String];

impl Formula {
    fn holds(&self, subject: Subject<'_>, level: Truth, model: &[bool], negated: &[bool]) -> bool {
        let holds = |part: &Self| part.holds(subject, level, model, negated);
        match self {
            Self::Value(value) => *value >= level,
            Self::Is(name) => subject.contains(name),
            Self::In(surely, perhaps) => {
                let members = if level == Truth::True {
                    surely
                } else {
                    perhaps
                };
                members.contains(&subject[0])
            }
            Self::Atom(atom) => model[*atom],
            Self::Not(atom) => !negated[*atom],
            Self::Any(parts) => parts.iter().any(holds),
            Self::All(parts) => parts.iter().all(holds),
        }
    }
}

impl Grounder<'_> {
    fn atom(&mut self, object: &str, relation: &str) -> Formula {
        let key = (object.to_owned(), relation.to_owned());
        let Some(rewrite) = self.tenant.rewrite(object, relation) else {
            return Formula::Value(Truth::False);
        };
        if let Some(&atom) = self.atoms.get(&key) {
            self.has_cycle |= self.rules[atom].is_none();
            return Formula::Atom(atom);
        }
        let atom = self.rules.len();
        self.rules.push(None);
        self.atoms.insert(key, atom);
        let mut ways = vec![
            Formula::Is(format!("{object}#{relation}")),
            self.formula(object, relation, rewrite),
        ];
        if rewrite.allowed().next().is_none() {
            ways.push(self.members(object, relation));
        }
        self.rules[atom] = Some(Formula::Any(ways));
        Formula::Atom(atom)
    }

    fn formula(&mut self, object: &str, own: &str, rewrite: &Rewrite) -> Formula {
        let mut part = |part| self.formula(object, own, part);
        match rewrite {
            Rewrite::Nil => Formula::Value(Truth::False),
            Rewrite::Itself => Formula::Is(object.to_owned()),
            Rewrite::Union(parts) => Formula::Any(parts.iter().map(part).collect()),
            Rewrite::Intersection(parts) => Formula::All(parts.iter().map(part).collect()),
            Rewrite::Exclusion { base, subtract } => {
                let (base, subtract) = (part(base), part(subtract));
                self.rules.push(Some(subtract));
                Formula::All(vec![base, Formula::Not(self.rules.len() - 1)])
            }
            Rewrite::Relation(other) => self.atom(object, other.as_str()),
            Rewrite::Direct(allowed) => {
                let mut ways = vec![self.members(object, own)];
                for (subject, guard) in self.subjects(object, own, allowed) {
                    let is_it = match subject.split_once('#') {
                        Some((object, relation)) => self.atom(object, relation),
                        None => Formula::Is(subject),
                    };
                    ways.push(Formula::All(vec![guard, is_it]));
                }
                Formula::Any(ways)
            }
            Rewrite::From {
                relation,
                tupleset,
                all,
            } => {
                let tupleset = tupleset.as_str();
                let Some(Rewrite::Direct(allowed)) = self.tenant.rewrite(object, tupleset) else {
                    panic!("a tupleset is a list of types");
                };
                let mut ways = Vec::new();
                for (subject, guard) in self.subjects(object, tupleset, allowed) {
                    let next = subject.split('#').next().unwrap();
                    ways.push(Formula::All(vec![
                        guard,
                        self.atom(next, relation.as_str()),
                    ]));
                }
                match *all && !ways.is_empty() {
                    true => Formula::All(ways),
                    false => Formula::Any(ways),
                }
            }
        }
    }

    /// The subjects of the relationships that have one of these forms, each with its condition's value.
    fn subjects(&self, object: &str, relation: &str, forms: &[Allowed]) -> Vec<(String, Formula)> {
        let own = self.relationships.iter().filter(|(tuple, terms)| {
            (&*tuple.object, &*tuple.relation) == (object, relation)
                && self.tenant.has_form(tuple, terms, forms)
        });
        let guard = |terms: &Terms| {
            terms.condition.as_ref().map_or(Truth::True, |bound| {
                let mut values = self.values.clone();
                values.extend(bound.values.claims().clone());
                condition(bound.name.as_str(), &values)
            })
        };
        own.map(|(tuple, terms)| (tuple.subject.clone(), Formula::Value(guard(terms))))
            .collect()
    }

    fn members(&self, group: &str, relation: &str) -> Formula {
        if relation != "member" {
            return Formula::Value(Truth::False);
        }
        let [surely, perhaps] = [false, true].map(|even_if_disabled| {
            let mut members = self.naive.with_members(group, even_if_disabled, self.time);
            members.remove(group);
            // The members of a group that is in this one are in it too.
            let groups = members.iter().filter(|member| self.naive.is_group(member));
            members.extend(Vec::from_iter(
                groups.map(|group| format!("{group}#member")),
            ));
            members
        });
        Formula::In(surely, perhaps)
    }
}

/// The value of one of the two conditions that random schemas declare.
pub(crate) fn condition(name: &str, values: &Map<String, Value>) -> Truth {
    let value = match name {
        "on" => values.get("v").and_then(Value::as_i64).map(|v| v > 0),
        "off" => values.get("w").and_then(Value::as_bool).map(|w| !w),
        _ => panic!("the naive model does not know the condition {name:?}"),
    };
    value.map_or(Truth::Undecided, Truth::from)
}

impl From<bool> for Truth {
    fn from(holds: bool) -> Self {
        if holds { Self::True } else { Self::False }
    }
}
