//! Every point that the log has had, and each other subject that a schema gave something in scope,
//! and what became of it by the period's end.

use std::collections::{BTreeMap, BTreeSet};

use grantlog_policy::{Kind, Point};

use super::answers::Answers;
use super::subjects::citations;

static NO_KIND: Kind = Kind::BASE;

pub(super) struct Accounts<'a>(BTreeMap<&'a Point, Account<'a>>);

#[derive(Clone, Copy)]
pub(super) struct Account<'a> {
    pub(super) kind: &'a Kind,
    pub(super) status: Status,
    /// Whether it held anything in scope, at any time in the period.
    pub(super) has_held: bool,
    pub(super) holds_at_end: bool,
}

/// The most able to act comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Status {
    Active,
    /// A schema's subject needs no account.
    Unregistered,
    Disabled,
    Deleted,
    DeletedBeforePeriod,
}

impl<'a> Accounts<'a> {
    pub(super) fn new(answers: &'a Answers) -> Self {
        let held = answers.held_in_any_way();
        let holders: BTreeSet<&Point> = held.clone().map(|held| &held.subject).collect();
        let open = held.clone().filter(|held| held.closed_by.is_none());
        let holders_at_end: BTreeSet<&Point> = open.map(|held| &held.subject).collect();
        let related = held.filter(|held| citations(held).is_some() && held.alias_of.is_none());
        let unregistered = (related.map(|held| &held.subject))
            .chain(answers.departures.iter().map(|gone| &gone.point))
            .filter(|subject| !subject.is_wildcard())
            .map(|subject| (subject, &NO_KIND, Status::Unregistered));
        let deleted = answers
            .departures
            .iter()
            .filter(|gone| gone.deleted)
            .map(|gone| {
                let status = match gone.by.position <= answers.start.position {
                    true => Status::DeletedBeforePeriod,
                    false => Status::Deleted,
                };
                (&gone.point, &gone.kind, status)
            });
        let registered = answers.registered_at_end.iter().map(|known| {
            let status = match known.registration.disabled {
                true => Status::Disabled,
                false => Status::Active,
            };
            (&known.point, &known.registration.kind, status)
        });
        let mut accounts = BTreeMap::new();
        // The latest word on a name replaces the earlier.
        for (point, kind, status) in unregistered.chain(deleted).chain(registered) {
            let account = Account {
                kind,
                status,
                has_held: holders.contains(point),
                holds_at_end: holders_at_end.contains(point),
            };
            accounts.insert(point, account);
        }
        Self(accounts)
    }

    pub(super) fn get(&self, point: &Point) -> Option<Account<'a>> {
        self.0.get(point).copied()
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (&'a Point, Account<'a>)> {
        self.0.iter().map(|(point, account)| (*point, *account))
    }
}

impl Status {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Active => "active",
            Self::Unregistered => "not registered",
            Self::Disabled => "disabled",
            Self::Deleted => "deleted",
            Self::DeletedBeforePeriod => "deleted before the period",
        }
    }
}
