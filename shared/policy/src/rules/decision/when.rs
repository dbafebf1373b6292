//! The conditions on grants and denies. Each is true, false or undecided, for a whole question.

use std::collections::BTreeSet;

use foldhash::HashSet;
use grantlog_condition::Expression;
use serde_json::Value;

use super::outlook::Outlook;
use super::variables::{NOW, VARIABLES};
use super::{Asked, Need, Offer, Source, Subject, Walk};
use crate::{Context, Grant, GrantNumber, Point};

/// A condition on which some access hangs. A grant's must be true, and a deny's false.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Clause {
    pub(crate) is_negated: bool,
    pub(crate) expression: Expression,
}

impl Clause {
    pub(crate) fn of(grant: &Grant) -> Option<Self> {
        Some(Self {
            is_negated: grant.is_deny(),
            expression: grant.when.clone()?,
        })
    }
}

impl<'s> Walk<'s> {
    /// For a walk that has answered nothing yet.
    pub(crate) fn with(mut self, outlook: Outlook) -> Self {
        self.conditions.outlook = outlook;
        self
    }

    pub(crate) fn outlook(&self) -> Outlook {
        self.conditions.outlook
    }

    /// The same question with another outlook. A permission has no conditions, and gives nothing.
    pub(crate) fn again<'a>(&self, outlook: Outlook) -> Option<Walk<'a>>
    where
        's: 'a,
    {
        let Asked::Action {
            action,
            resource,
            context,
            ..
        } = self.asked
        else {
            return None;
        };
        Some(Walk::action(self.state, action, resource, context, self.time).with(outlook))
    }

    /// Whether its condition lets a grant give, or a deny block.
    #[inline]
    pub(super) fn counts(&self, grant: &Grant) -> bool {
        let if_undecided = || grant.is_deny() != self.outlook().is_hopeful;
        self.meets_condition(grant).unwrap_or_else(if_undecided)
    }

    /// Nothing if that is undecided.
    #[inline]
    pub(crate) fn meets_condition(&self, grant: &Grant) -> Option<bool> {
        grant
            .when
            .as_ref()
            .map_or(Some(true), |when| self.verdict(grant.number, when))
    }

    #[cold]
    fn verdict(&self, grant: GrantNumber, when: &Expression) -> Option<bool> {
        // Authority is judged with no context, and so never compiles an expression.
        let context = self.context()?;
        let evaluate = || {
            let known = VARIABLES.iter().filter_map(|(name, of_type)| {
                Some((*name, of_type, self.variable(name, when, context)?))
            });
            let known: Vec<_> = known.collect();
            let variables = known
                .iter()
                .map(|(name, of_type, value)| (*name, *of_type, value));
            when.evaluate(variables)
                .inspect_err(|_| self.met_undecided.set(true))
                .ok()
        };
        *self
            .conditions
            .verdicts
            .borrow_mut()
            .entry(grant)
            .or_insert_with(evaluate)
    }

    pub(crate) fn context(&self) -> Option<&'s Context> {
        match self.asked {
            Asked::Action { context, .. } => context,
            Asked::Permission { .. } => None,
        }
    }

    /// As much of a variable as the expression reads, unless it is unknown or not read.
    fn variable(&self, name: &str, when: &Expression, context: &Context) -> Option<Value> {
        let reads = || when.reads().iter().filter(|path| path[0] == name);
        reads().next()?;
        let Outlook {
            any_time,
            any_context,
            ..
        } = self.outlook();
        if name == NOW {
            return (!any_time).then(|| self.time.to_string().into());
        }
        let keys: Option<BTreeSet<&str>> = reads().map(|path| Some(&**path.get(1)?)).collect();
        (!any_context).then(|| Value::Object(context.entries(name, keys)))
    }

    /// The undecided conditions on which an offer hangs, its issuer aside.
    pub(crate) fn undecided_clauses(
        &self,
        subject: &Subject<'s>,
        source: Source<'s>,
    ) -> Vec<Clause> {
        let mut clauses = Vec::from_iter(source.grant().and_then(|grant| self.if_undecided(grant)));
        if !source.makes_terminal() {
            clauses.extend(self.undecided_denies(subject));
        }
        if let Source::Acl(_) = source {
            clauses.extend(
                self.ask_of_app(|walk, app| walk.undecided_denies(app))
                    .into_iter()
                    .flatten(),
            );
        }
        clauses
    }

    fn undecided_denies(&self, subject: &Subject<'s>) -> Vec<Clause> {
        subject
            .denies()
            .filter_map(|(deny, _)| self.if_undecided(deny))
            .collect()
    }

    fn if_undecided(&self, grant: &Grant) -> Option<Clause> {
        Clause::of(grant).filter(|_| self.meets_condition(grant).is_none())
    }

    /// What the question lacks, if a subject that is not allowed fails only for what is undecided.
    #[cold]
    pub(super) fn missing_if_undecided(&self, subject: &'s Point) -> Option<BTreeSet<String>> {
        let hopeful = self.again(self.outlook().hopeful())?;
        let subject = hopeful.subject(subject);
        hopeful
            .is_allowed(&subject)
            .then(|| hopeful.missing(&subject))
    }

    /// What the undecided conditions on the subject's pathways read, and the question lacks.
    fn missing(&self, subject: &Subject<'s>) -> BTreeSet<String> {
        let (mut clauses, mut seen, mut pending) =
            (BTreeSet::new(), HashSet::default(), Vec::new());
        let mut follow = |subject: &Subject<'s>, need: Need, pending: &mut Vec<_>| {
            let is_live = |offer: &Offer<'s>| self.broken(subject, *offer, need).is_none();
            for Offer { source, .. } in self.offers(subject, need).filter(is_live) {
                clauses.extend(self.undecided_clauses(subject, source));
                let above = source
                    .rests_on()
                    .filter(|(issuer, _)| !issuer.is_hyperuser());
                pending.extend(above.filter(|above| seen.insert(*above)));
            }
        };
        follow(subject, Need::Hold, &mut pending);
        while let Some((issuer, need)) = pending.pop() {
            follow(&self.subject(issuer), need, &mut pending);
        }
        let reads = clauses.iter().flat_map(|clause| clause.expression.reads());
        let lacked = reads.filter(|path| self.context().is_some_and(|given| given.lacks(path)));
        let mut missing =
            BTreeSet::from_iter(lacked.map(|path| path.join(".").escape_debug().to_string()));
        if !subject.is_blocked() {
            missing.extend(self.missing_parameters(subject));
        }
        missing
    }
}
