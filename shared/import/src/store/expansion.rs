//! Where a relation's members are named, which both systems' lists show and ours do not.
//!
//! This only follows relationships to find names. Whether one has a relation is the policy's answer.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use grantlog_policy::{Action, Context, Rewrite};

use super::scratch::{Answer, Filter, Scratch};
use super::tuple::{Key, Object, Subject, Tuple};

/// A line of SpiceDB's `validation`.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Member {
    pub(crate) subject: Subject,
    pub(crate) is_conditional: bool,
    /// Those whom a wildcard leaves out, and whether that depends on a condition.
    pub(crate) exceptions: BTreeMap<Subject, bool>,
    /// The relations that name it, each as a userset.
    pub(crate) sources: BTreeSet<Subject>,
}

/// The relationships that may count in one context.
pub(crate) struct Graph<'a> {
    scratch: &'a Scratch,
    context: &'a Context,
    subjects: BTreeMap<Node<'a>, Vec<&'a Subject>>,
}

type Node<'a> = (&'a Object, &'a Action);

/// Where a rewrite leads, once its operators are taken apart.
enum Step<'a> {
    Name(Subject),
    Follow(Node<'a>),
}

impl<'a> Graph<'a> {
    /// A later tuple replaces an earlier one that has its key.
    pub(crate) fn new(scratch: &'a Scratch, tuples: &[&'a Tuple], context: &'a Context) -> Self {
        let standing = BTreeMap::from_iter(tuples.iter().map(|&tuple| (&tuple.key, tuple)));
        let mut subjects: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (key, _) in standing
            .into_iter()
            .filter(|(_, tuple)| scratch.may_count(tuple, context))
        {
            (subjects.entry((&key.object, &key.relation)).or_default()).push(&key.subject);
        }
        Self {
            scratch,
            context,
            subjects,
        }
    }

    /// As OpenFGA lists them: beside a wildcard, only those who are named on a way that admits them.
    pub(crate) fn list(
        &self,
        object: &'a Object,
        relation: &'a Action,
        filter: &Filter,
    ) -> Result<BTreeSet<Subject>, String> {
        let mut subjects = self
            .scratch
            .subjects(object, relation, filter, self.context)?;
        if subjects.iter().any(|subject| subject.object.is_wildcard()) {
            let is_named = |subject: &Subject| {
                self.names((object, relation), Some(subject))
                    .contains_key(subject)
            };
            subjects.retain(is_named);
        }
        Ok(subjects)
    }

    pub(super) fn expand(
        &self,
        object: &'a Object,
        relation: &'a Action,
    ) -> Result<Vec<Member>, String> {
        let start = (object, relation);
        self.scratch.rewrite(&object.type_name, relation)?;
        let candidates = self.names(start, None).into_keys();
        let answers =
            BTreeMap::from_iter(candidates.map(|one| (one.clone(), self.answer(&one, start))));
        let mut members = Vec::new();
        for (subject, &answer) in answers
            .iter()
            .filter(|(_, answer)| **answer != Answer::Deny)
        {
            let Some(sources) = self.names(start, Some(subject)).remove(subject) else {
                continue;
            };
            let covered = answers.iter().filter(|(other, _)| covers(subject, other));
            let exceptions = covered.filter(|(_, own)| **own < answer);
            members.push(Member {
                subject: subject.clone(),
                is_conditional: answer == Answer::Undecided,
                exceptions: exceptions
                    .map(|(other, own)| (other.clone(), *own == Answer::Undecided))
                    .collect(),
                sources,
            });
        }
        Ok(members)
    }

    /// Each subject that is named under `start`, and where. With a `member`, only the ways that admit it count.
    fn names(
        &self,
        start: Node<'a>,
        member: Option<&Subject>,
    ) -> BTreeMap<Subject, BTreeSet<Subject>> {
        let mut names: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
        let (mut seen, mut pending) = (BTreeSet::from([start]), vec![start]);
        while let Some(node @ (object, relation)) = pending.pop() {
            let Ok(rewrite) = self.scratch.rewrite(&object.type_name, relation) else {
                continue;
            };
            for step in self.steps(node, rewrite, member).0 {
                match step {
                    Step::Follow(next) => pending.extend(seen.insert(next).then_some(next)),
                    Step::Name(subject) => {
                        let (object, relation) = (object.clone(), Some(relation.clone()));
                        names
                            .entry(subject)
                            .or_default()
                            .insert(Subject { object, relation });
                    }
                }
            }
        }
        names
    }

    /// The steps of a rewrite, and whether it admits `member`. If it does not, it has none.
    fn steps(
        &self,
        node: Node<'a>,
        rewrite: &'a Rewrite,
        member: Option<&Subject>,
    ) -> (Vec<Step<'a>>, Answer) {
        let (object, _) = node;
        let ask = |node| member.map_or(Answer::Allow, |member| self.answer(member, node));
        let follow = |next| (vec![Step::Follow(next)], ask(next));
        let of = |operand| self.steps(node, operand, member);
        let (steps, answer) = match rewrite {
            Rewrite::Nil => (Vec::new(), Answer::Deny),
            Rewrite::Itself => (vec![Step::Name(object.clone().into())], ask(node)),
            Rewrite::Direct(_) => {
                let usersets = (self.subjects_of(node)).filter_map(|subject| {
                    Some(Step::Follow((&subject.object, subject.relation.as_ref()?)))
                });
                let names = self.subjects_of(node).cloned().map(Step::Name);
                (names.chain(usersets).collect(), ask(node))
            }
            Rewrite::Relation(relation) => follow((object, relation)),
            Rewrite::From {
                relation,
                tupleset,
                all,
            } => {
                let parents = self.subjects_of((object, tupleset));
                combined(
                    parents.map(|parent| follow((&parent.object, relation))),
                    *all,
                )
            }
            Rewrite::Union(operands) => combined(operands.iter().map(of), false),
            Rewrite::Intersection(operands) => combined(operands.iter().map(of), true),
            Rewrite::Exclusion { base, subtract } if member.is_none() => {
                combined([of(base), of(subtract)].into_iter(), false)
            }
            Rewrite::Exclusion { base, subtract } => {
                let (steps, answer) = of(base);
                (steps, answer.min(!of(subtract).1))
            }
        };
        match answer {
            Answer::Deny if member.is_some() => (Vec::new(), answer),
            _ => (steps, answer),
        }
    }

    fn subjects_of(&self, node: Node<'a>) -> impl Iterator<Item = &'a Subject> {
        self.subjects.get(&node).into_iter().flatten().copied()
    }

    /// An arrow may lead to a type that lacks the relation, which gives nothing.
    fn answer(&self, subject: &Subject, (object, relation): Node<'_>) -> Answer {
        let key = Key {
            object: object.clone(),
            relation: relation.clone(),
            subject: subject.clone(),
        };
        (self.scratch.check(&key, self.context)).map_or(Answer::Deny, |(answer, _)| answer)
    }
}

fn combined<'a>(
    operands: impl Iterator<Item = (Vec<Step<'a>>, Answer)>,
    needs_all: bool,
) -> (Vec<Step<'a>>, Answer) {
    let (steps, answers): (Vec<_>, Vec<_>) = operands.unzip();
    let answer = answers
        .into_iter()
        .reduce(if needs_all { Answer::min } else { Answer::max });
    (
        steps.into_iter().flatten().collect(),
        answer.unwrap_or(Answer::Deny),
    )
}

fn covers(wildcard: &Subject, other: &Subject) -> bool {
    wildcard.object.is_wildcard()
        && other.relation.is_none()
        && other.object.type_name == wildcard.object.type_name
}

impl Member {
    /// A file may leave out the sources.
    pub(super) fn describes(&self, found: &Self) -> bool {
        self.is_conditional == found.is_conditional
            && self.exceptions == found.exceptions
            && (self.sources.is_empty() || self.sources == found.sources)
    }
}

/// `[user:*[...] - {user:ann}] is <doc:1#viewer>/<doc:1#editor>`
impl fmt::Display for Member {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let marked = |subject, is_conditional| {
            format!("{subject}{}", if is_conditional { "[...]" } else { "" })
        };
        write!(f, "[{}", marked(&self.subject, self.is_conditional))?;
        if !self.exceptions.is_empty() {
            let exceptions = Vec::from_iter(
                self.exceptions
                    .iter()
                    .map(|(one, is_conditional)| marked(one, *is_conditional)),
            );
            write!(f, " - {{{}}}", exceptions.join(", "))?;
        }
        f.write_str("]")?;
        let mut separators = std::iter::once(" is ").chain(std::iter::repeat("/"));
        (self.sources.iter().zip(&mut separators))
            .try_for_each(|(source, before)| write!(f, "{before}<{source}>"))
    }
}
