//! One user, group or resource: what it holds, who can reach it, and its memberships.

use std::cmp::Reverse;

use grantlog_api::{
    Error, Interval, Membership, Memberships, Select, What, WhatDuring, When, WhoOn, WhoOnDuring,
};
use grantlog_audit::{Axis, record, way};
use grantlog_policy::{Held, Holding, Kind, Point, Position, Selector, Through};
use minijinja::value::Serde;
use minijinja::{Value, context};

use crate::request::PageRequest;

pub(super) async fn point(request: &PageRequest) -> Result<Value, Error> {
    let point = request.fields.subject("name")?;
    let at = request.moment();
    let select = Select::new(request.agent(), point.clone().into()).at(at);
    let known = request
        .list(select)
        .await?
        .pop()
        .map(|known| known.registration);
    let is_subject = |kind: &Kind| {
        [Kind::USER, Kind::APP, Kind::HYPERUSER]
            .iter()
            .any(|one| kind.is(one))
    };
    let tab = request.fields.text("tab").unwrap_or(match &known {
        Some(known) if known.kind.is_group() => "members",
        Some(known) if is_subject(&known.kind) => "what",
        _ if point == request.visitor.point => "what",
        None if request.fields.text("tab").is_none() && has_relations(request, &point).await => {
            "what"
        }
        _ => "who",
    });
    let from = request
        .fields
        .when("from")?
        .unwrap_or(When::Position(Position(1)));
    let content = match tab {
        "what" => {
            let held = request.list(What::new(point.clone()).at(at)).await?;
            let during = WhatDuring::new(point.clone(), from, request.at);
            context! { held => request.paged("page", &held, holding), timeline => timeline(request, from, during).await? }
        }
        "who" => {
            let on = Selector::subtree(&point);
            let action = request.fields.parsed("action")?;
            let held = request
                .list(WhoOn::new(on.clone(), action.clone(), None).at(at))
                .await?;
            let held = request.paged(
                "page",
                &held,
                |one| context! { subject => one.subject.as_subject(), ..holding(&one.holding) },
            );
            let during = WhoOnDuring::new(on, action, None, from, request.at);
            context! { held, timeline => timeline(request, from, during).await? }
        }
        "members" => {
            let all = request.list(Memberships::new(point.clone()).at(at)).await?;
            let (members, groups): (Vec<_>, Vec<_>) =
                all.into_iter().partition(|one| one.group == point);
            context! {
                members => request.paged("page", &members, |one| membership(&one.member, one)),
                groups => request.paged("groups", &groups, |one| membership(&one.group, one)),
            }
        }
        _ => return Err(Error::invalid("`tab`: expected what, who or members")),
    };
    Ok(context! { name => point.as_subject(), known => Serde(known), tab, ..content })
}

/// Whether a name that is not registered is a schema's subject, and more than an object's parent.
async fn has_relations(request: &PageRequest, point: &Point) -> bool {
    let held = request
        .list(What::new(point.clone()).at(request.moment()))
        .await;
    let is_relation =
        |one: &Holding| one.through.citations().is_some() && !one.through.is_structural(&one.held);
    held.is_ok_and(|held| held.iter().any(is_relation))
}

/// The point at the other end of a membership, with its window.
fn membership(other: &Point, membership: &Membership) -> Value {
    context! { name => other.to_string(), from => Serde(membership.from), until => Serde(membership.until) }
}

fn holding(holding: &Holding) -> Value {
    let position = match holding.through {
        Through::Grant { position, .. } => Some(position.0),
        _ => None,
    };
    let cells = context! { position, way => way(&holding.through), ..record(holding) };
    context! { ..place(&holding.held), ..cells }
}

/// The point whose page a holding leads to, and a check that would explain it.
pub(super) fn place(held: &Held) -> Value {
    match held {
        Held::Actions { actions, on } => {
            let action = actions
                .named()
                .next()
                .map_or_else(|| "read".to_owned(), |one| one.to_string());
            let place = on.literal_prefix();
            let is_covered = place.as_ref().is_some_and(|place| on.matches(place, None));
            context! { resource => Serde(place.as_ref().filter(|_| is_covered)), place => Serde(&place), action }
        }
        Held::Permission { permission, .. } => context! { resource => permission.to_string() },
    }
}

/// The intervals with the latest change first. Nothing, for one who may not ask about the past.
async fn timeline(
    request: &PageRequest,
    from: When,
    listing: impl grantlog_api::Listing<Item = Interval>,
) -> Result<Value, Error> {
    if !request.visitor.may_audit {
        return Ok(Value::UNDEFINED);
    }
    let (mut intervals, as_of) = request.visitor.client.list(&listing).await?;
    intervals.sort_by_key(|one| {
        Reverse(if one.closed_by.is_some() {
            one.until
        } else {
            one.from
        })
    });
    let start = match as_of.log_began {
        Some(began) => began,
        None => request.resolve(from).await?.time,
    };
    let axis = Axis::new(start, request.as_of.time);
    let shown = |one: &Interval| {
        let place = one.held.as_ref().map_or(context! {}, place);
        let way = one.through.iter().find_map(way);
        let cells = context! { way, bar => axis.bar(one.from, one.until), ..record(one) };
        context! { ..place, ..cells }
    };
    Ok(
        context! { ticks => axis.ticks(), log_began => Serde(as_of.log_began), older_schemas => as_of.older_schemas, ..request.paged("spans", &intervals, shown) },
    )
}
