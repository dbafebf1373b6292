//! What leavers held as one of `user:*`. The period's intervals have that only under the wildcard.

use std::collections::{BTreeMap, BTreeSet};

use grantlog_api::{Consistency, Error, Interval, WhatDuring};
use grantlog_client::Client;
use grantlog_policy::{Held, Point};

use super::answers::{Answers, list_at};
use super::options::PackOptions;
use super::steps;
use super::subjects::{Subjects, citations};

/// For each name that may be a leaver's and is of a wildcard's type, its relations in scope.
pub(super) async fn held_by_leavers(
    client: &Client,
    answers: &Answers,
    options: &PackOptions,
) -> Result<BTreeMap<Point, Vec<Interval>>, Error> {
    let Subjects {
        wildcard_places,
        user_places,
        ..
    } = &answers.subjects;
    let mut found = BTreeMap::new();
    if wildcard_places.is_empty() {
        return Ok(found);
    }
    let mut names = BTreeSet::from_iter(steps::by_point(answers).into_keys());
    for entry in &options.roster.entries {
        for name in entry.name.readings(user_places) {
            names.extend(answers.aliases.meanings(&name, answers.start.time));
            names.insert(name);
        }
    }
    names.retain(|name| {
        !name.is_wildcard()
            && name
                .parent()
                .is_some_and(|place| wildcard_places.contains(&place))
    });
    let is_in_scope = |interval: &Interval| match (&interval.held, &options.on) {
        (Some(Held::Actions { on, .. }), Some(scope)) => on.overlaps(scope),
        (_, scope) => scope.is_none(),
    };
    for name in names {
        let what = WhatDuring::new(name.clone(), options.from, options.to);
        let what = what.consistency(Consistency::AtLeast(answers.end.token));
        let mut held = list_at(client, what, answers.end).await?;
        held.retain(|interval| citations(interval).is_some() && is_in_scope(interval));
        found.extend((!held.is_empty()).then_some((name, held)));
    }
    Ok(found)
}
