//! Finds names: those that are registered, and the resources that grants speak of.

use std::collections::BTreeMap;

use grantlog_api::{Error, ListGrants, Select};
use grantlog_policy::{Registration, Selected, Selector};
use minijinja::value::Serde;
use minijinja::{Value, context};

use crate::visit::Visit;

pub(super) async fn search(visit: &Visit) -> Result<Value, Error> {
    let grants = ListGrants::new(visit.agent(), Selector::everything()).at(visit.moment());
    let (registered, grants) = tokio::try_join!(registered(visit), visit.list(grants))?;
    let named = grants
        .iter()
        .filter_map(|grant| grant.on()?.literal_prefix());
    let mut names: BTreeMap<String, Option<&Registration>> = (named
        .chain([visit.visitor.point.clone()]))
    .map(|point| (point.to_string(), None))
    .collect();
    names.extend(
        registered
            .iter()
            .map(|known| (known.point.to_string(), Some(&known.registration))),
    );

    let sought = visit.fields.text("q").unwrap_or_default().to_lowercase();
    let kind = visit.fields.text("kind");
    let mut found: Vec<_> = names
        .into_iter()
        .filter(|(name, known)| {
            let name = name.to_lowercase();
            sought.split_whitespace().all(|word| name.contains(word))
                && kind.is_none_or(|kind| known.is_some_and(|known| known.kind.as_str() == kind))
        })
        .collect();
    found.sort_by_cached_key(|(name, _)| !name.to_lowercase().ends_with(&sought));
    let shown = |(name, known): &(String, _)| context! { name, known => Serde(known) };
    Ok(context! {
        found => visit.paged("page", &found, shown),
        kinds => counted(&registered),
        is_a_name => visit.fields.parsed::<grantlog_policy::Point>("q").is_ok(),
    })
}

/// How many points there are of each kind.
pub(super) async fn kinds(visit: &Visit) -> Result<Value, Error> {
    Ok(counted(&registered(visit).await?))
}

async fn registered(visit: &Visit) -> Result<Vec<Selected>, Error> {
    visit
        .list(Select::new(visit.agent(), Selector::everything()).at(visit.moment()))
        .await
}

fn counted(registered: &[Selected]) -> Value {
    let mut counts = BTreeMap::<&str, usize>::new();
    for known in registered
        .iter()
        .filter(|known| !known.point.is_hyperuser())
    {
        *counts.entry(known.registration.kind.as_str()).or_default() += 1;
    }
    counts
        .into_iter()
        .map(|(name, count)| context! { name, count })
        .collect()
}
