//! Access that was gained and lost.

use std::collections::BTreeSet;

use grantlog_api::{Diff, Error};
use grantlog_audit::record;
use grantlog_policy::{AccessChange, Held};
use minijinja::value::Serde;
use minijinja::{Value, context};

use super::point::place;
use crate::request::PageRequest;

pub(super) async fn diff(request: &PageRequest) -> Result<Value, Error> {
    let Some(from) = request.fields.when("from")? else {
        return Ok(context! {});
    };
    let diff = Diff::new(request.fields.parsed("on")?, from, request.at);
    let (found, as_of) = request.visitor.client.list(&diff).await?;
    Ok(
        context! { changes => changes(request, &found), log_began => Serde(as_of.log_began), older_schemas => as_of.older_schemas },
    )
}

/// A page of them, with the actions that one subject gained or lost on one place in one row.
pub(super) fn changes(request: &PageRequest, changes: &[AccessChange]) -> Value {
    let mut rows = changes.to_vec();
    rows.dedup_by(|later, kept| {
        let is_alike = (&later.subject, later.gained, &later.condition)
            == (&kept.subject, kept.gained, &kept.condition)
            && later.except.is_empty()
            && kept.except.is_empty();
        match (&later.held, &mut kept.held) {
            (
                Held::Actions {
                    actions: more,
                    on: other,
                },
                Held::Actions { actions, on },
            ) if is_alike && on == other => {
                *actions = actions.union(more);
                true
            }
            _ => false,
        }
    });
    let subjects = |gained| {
        let changes = changes.iter().filter(|change| change.gained == gained);
        BTreeSet::from_iter(changes.map(|change| &change.subject)).len()
    };
    let page = request.paged(
        "page",
        &rows,
        |row| context! { ..place(&row.held), ..record(row) },
    );
    context! { gainers => subjects(true), losers => subjects(false), ..page }
}
