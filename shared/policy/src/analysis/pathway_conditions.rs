//! On which conditions a subject would be allowed, where the decision leaves that undecided.

use std::collections::{BTreeSet, VecDeque};

use foldhash::HashMap;

use super::acl_condition::Allowed;
use super::relations::Evidence;
use super::sets::Proviso;
use crate::rules::decision::relations::Truth;
use crate::rules::decision::{AclVerdict, Asked, Outlook, Source, Subject, Walk};

/// Past this many links from one offer, the conditions above it are not spelled out.
const MAX_LINKS: usize = 1_000;
/// Stands for the conditions that are not.
pub(super) const TOO_MANY: &str = "the conditions along its pathways are met";

/// The same question, put so as to find who is allowed only on a grant's or a deny's condition, if any
/// has one. A question that brings no values is taken to be about every context.
pub(super) fn hopeful<'s>(walk: &Walk<'s>) -> Option<Walk<'s>> {
    let context = walk
        .context()
        .filter(|_| walk.state.grants.any_has_condition())?;
    walk.again(Outlook {
        any_context: !context.has_values(),
        ..walk.outlook().hopeful()
    })
}

/// For a source that holds in a hopeful walk, the conditions of each of its pathways, of which any
/// one is enough. Nothing if there are too many.
pub(super) fn provisos<'s>(
    walk: &Walk<'s>,
    subject: &Subject<'s>,
    source: Source<'s>,
) -> Option<Vec<Proviso>> {
    let first = Proviso::default().and(walk.undecided_clauses(subject, source))?;
    let mut pending = VecDeque::from([(source, first)]);
    // How each issuer has been reached. `None` stands for the end of a pathway.
    let mut reached = HashMap::<_, Vec<Proviso>>::default();
    for _ in 0..MAX_LINKS {
        let Some((source, proviso)) = pending.pop_front() else {
            let mut ended = reached.remove(&None)?;
            ended.sort();
            return Some(ended);
        };
        let above = source
            .rests_on()
            .filter(|(issuer, _)| !issuer.is_hyperuser());
        let known = reached.entry(above).or_default();
        if known.iter().any(|weaker| weaker.follows_from(&proviso)) {
            continue;
        }
        known.retain(|stronger| !proviso.follows_from(stronger));
        known.push(proviso.clone());
        let Some((issuer, need)) = above else {
            continue;
        };
        let issuer = walk.subject(issuer);
        let mut live: Vec<Source<'s>> = (walk.offers(&issuer, need))
            .filter(|&offer| walk.broken(&issuer, offer, need).is_none())
            .map(|offer| offer.source)
            .collect();
        // Whether the limit is reached must not depend on the order of an index.
        live.sort_by_key(|source| source.grant().map(|grant| grant.number));
        for source in live {
            pending.push_back((
                source,
                proviso.and(walk.undecided_clauses(&issuer, source))?,
            ));
        }
    }
    None
}

/// In words, each way in which a subject that is not allowed might be. The walk is the hopeful one,
/// if there is one.
pub(super) fn condition_for<'s>(walk: &Walk<'s>, subject: &Subject<'s>) -> Option<String> {
    let mut ways = match walk.outlook().is_hopeful {
        true => by_grants(walk, subject).unwrap_or_else(|| vec![TOO_MANY.to_owned()]),
        false => Vec::new(),
    };
    ways.extend(by_acl(walk, subject));
    ways.extend(by_relation(walk, subject));
    (!ways.is_empty()).then(|| ways.join(", or if "))
}

fn by_grants<'s>(walk: &Walk<'s>, subject: &Subject<'s>) -> Option<Vec<String>> {
    let mut all = BTreeSet::new();
    for offer in walk
        .live(subject)
        .filter(|offer| offer.source.grant().is_some())
    {
        all.extend(provisos(walk, subject, offer.source)?);
    }
    Some(
        all.iter()
            .filter_map(|proviso| proviso.text(None))
            .collect(),
    )
}

fn by_relation<'s>(walk: &Walk<'s>, subject: &Subject<'s>) -> Option<String> {
    let is_stopped = subject.is_blocked() || walk.state.is_disabled(subject.name());
    let (view, goal) = walk.view().filter(|_| !is_stopped)?;
    let standing = Evidence::new(view, subject.name()).standing(goal)?;
    unless_denied(
        walk,
        subject,
        Source::Relation(Truth::True),
        standing.condition,
    )
}

/// The condition of a source that rests on no issuer, with those of the denies in its way.
pub(super) fn unless_denied<'s>(
    walk: &Walk<'s>,
    subject: &Subject<'s>,
    source: Source<'s>,
    own: Option<String>,
) -> Option<String> {
    let proviso = Proviso::default().and(walk.undecided_clauses(subject, source));
    proviso.map_or_else(|| Some(TOO_MANY.to_owned()), |proviso| proviso.text(own))
}

/// When a path ACL would allow the subject, unless that is never or always.
pub(super) fn by_acl<'s>(walk: &Walk<'s>, subject: &Subject<'s>) -> Option<String> {
    let Asked::Action {
        action, resource, ..
    } = walk.asked
    else {
        return None;
    };
    if !subject.is_active() || subject.is_blocked() || walk.is_app_stopped() {
        return None;
    }
    let contexts = match (walk.state).acl_condition(subject.holders.subject(), action, resource) {
        Allowed::Never => return None,
        Allowed::Always => None,
        Allowed::When(contexts) => Some(contexts),
    };
    unless_denied(walk, subject, Source::Acl(AclVerdict::AtHome), contexts)
}
