//! A file's tests, and running them.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

use grantlog_policy::{Action, Context, Label};

use super::Store;
use super::expansion::{Graph, Member};
use super::scratch::{Answer, Filter, Scratch};
use super::tuple::{Key, Object, Subject, Tuple};
use crate::Message;
use crate::file::{Origin, Parsed, Place};

const MAX_NAMES_SHOWN: usize = 10;

#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct TestResults {
    /// How many expectations held.
    pub passed: usize,
    pub failures: Vec<Message>,
    pub warnings: Vec<Message>,
}

#[derive(Default)]
pub(crate) struct Test {
    /// These count for this test alone, and replace the store's that have the same key.
    pub(crate) tuples: Vec<Tuple>,
    pub(crate) expectations: Vec<Expectation>,
}

pub(crate) struct Expectation {
    pub(crate) origin: Origin,
    pub(crate) context: Context,
    pub(crate) expected: Expected,
}

pub(crate) enum Expected {
    Check(Key, Answer),
    Objects {
        subject: Subject,
        relation: Action,
        type_name: Label,
        objects: BTreeSet<Object>,
    },
    Subjects {
        object: Object,
        relation: Action,
        filter: Filter,
        subjects: BTreeSet<Subject>,
    },
    /// An entry of SpiceDB's `validation`.
    Expansion {
        object: Object,
        relation: Action,
        members: Vec<(Origin, Member)>,
    },
}

impl Store<'_> {
    /// A mistake in the schema or a relationship is an error. A question with no answer is a failure.
    pub(crate) fn test(self, start: Place<'_>) -> Parsed<TestResults> {
        let Some((origin, schema)) = &self.schema else {
            return Err(
                start.message("this file has no schema, and names none, so it cannot be tested")
            );
        };
        let mut scratch = Scratch::new(None, self.options.now);
        scratch
            .install(schema)
            .map_err(|cause| origin.message(cause))?;
        super::changes::distinct(&self.tuples)?;
        scratch.write_all(&self.tuples)?;
        let mut results = TestResults::default();
        for test in &self.tests {
            super::changes::distinct(&test.tuples)?;
            let written = scratch.write_all(&test.tuples)?;
            let tuples = Vec::from_iter(self.tuples.iter().chain(&test.tuples));
            for expectation in &test.expectations {
                let failures = (expectation.failures(&scratch, &tuples))
                    .unwrap_or_else(|cause| vec![expectation.origin.message(cause)]);
                results.passed += usize::from(failures.is_empty());
                results.failures.extend(failures);
            }
            scratch.take_back(written);
        }
        results.warnings = self.warnings;
        Ok(results)
    }
}

impl Expectation {
    pub(crate) fn new(place: Place<'_>, context: &Context, expected: Expected) -> Self {
        Self {
            origin: place.into(),
            context: context.clone(),
            expected,
        }
    }

    fn failures(&self, scratch: &Scratch, tuples: &[&Tuple]) -> Result<Vec<Message>, String> {
        let context = &self.context;
        let failure = match &self.expected {
            Expected::Check(key, expected) => {
                let (found, missing) = scratch.check(key, context)?;
                (found != *expected).then(|| wrong_answer(key, *expected, found, &missing))
            }
            Expected::Objects {
                subject,
                relation,
                type_name,
                objects,
            } => {
                let found = scratch.objects(subject, relation, type_name, context)?;
                difference(objects, &found).map(|difference| {
                    format!("the objects on which `{subject}` has `{relation}` {difference}")
                })
            }
            Expected::Subjects {
                object,
                relation,
                filter,
                subjects,
            } => {
                let found = Graph::new(scratch, tuples, context).list(object, relation, filter)?;
                difference(subjects, &found).map(|difference| {
                    format!("the subjects that have `{relation}` on `{object}` {difference}")
                })
            }
            Expected::Expansion {
                object,
                relation,
                members,
            } => {
                let found = Graph::new(scratch, tuples, context).expand(object, relation)?;
                return Ok(self.compare(members, found));
            }
        };
        Ok(Vec::from_iter(
            failure.map(|text| self.origin.message(text)),
        ))
    }

    fn compare(&self, expected: &[(Origin, Member)], found: Vec<Member>) -> Vec<Message> {
        let mut failures = Vec::new();
        let found = BTreeMap::from_iter(found.iter().map(|member| (&member.subject, member)));
        let mut unlisted = found.clone();
        for (origin, member) in expected {
            unlisted.remove(&member.subject);
            failures.extend(match found.get(&member.subject) {
                Some(found) if member.describes(found) => None,
                Some(found) => {
                    Some(origin.message(format_args!("expected `{member}`, but found `{found}`")))
                }
                None => {
                    Some(origin.message(format_args!("expected `{member}`, but it is no member")))
                }
            });
        }
        let unlisted = unlisted.values();
        failures.extend(unlisted.map(|member| {
            self.origin
                .message(format_args!("the list lacks `{member}`"))
        }));
        failures
    }
}

fn wrong_answer(key: &Key, expected: Answer, found: Answer, missing: &[String]) -> String {
    let expected = match expected {
        Answer::Allow => "allow",
        Answer::Deny => "deny",
        Answer::Undecided => "no decision",
    };
    let subject = &key.subject;
    let access = format!("`{}` on `{}`", key.relation, key.object);
    let found = match found {
        Answer::Allow => format!("`{subject}` has {access}"),
        Answer::Deny => format!("`{subject}` lacks {access}"),
        Answer::Undecided => format!("it is undecided whether `{subject}` has {access}"),
    };
    match missing {
        [] => format!("expected {expected}, but {found}"),
        _ => format!(
            "expected {expected}, but {found}: the context lacks {}",
            names(missing.iter())
        ),
    }
}

fn difference<T: Ord + Display>(expected: &BTreeSet<T>, found: &BTreeSet<T>) -> Option<String> {
    let (more, fewer) = (
        names(found.difference(expected)),
        names(expected.difference(found)),
    );
    match (more.is_empty(), fewer.is_empty()) {
        (true, true) => None,
        (false, true) => Some(format!("also include {more}")),
        (true, false) => Some(format!("do not include {fewer}")),
        (false, false) => Some(format!("also include {more}, and do not include {fewer}")),
    }
}

fn names(mut all: impl Iterator<Item: Display>) -> String {
    let shown = Vec::from_iter(
        all.by_ref()
            .take(MAX_NAMES_SHOWN)
            .map(|name| format!("`{name}`")),
    );
    match all.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
