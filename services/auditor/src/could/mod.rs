//! Who could have given themselves some access, by their own signature alone.
//!
//! `rules` works back from the access to the powers that lead to it, and gives each rule the
//! stretch of the period in which it applies. `graph` keeps the rules that somebody can use, and
//! `search` finds each signer's shortest way through them. Who really held what comes from the
//! period's sweep, in `holders`. Where a rule cannot be exact, it lets more through.

mod by_prefix;
mod facts;
mod graph;
mod holders;
mod offers;
mod rules;
mod schemas;
mod search;
mod stretch;
mod views;
mod want;

use std::collections::BTreeMap;

use grantlog_api::{Candidate, Consistency, Error, MAX_ITEMS, WhoCould};
use grantlog_policy::{Point, Selector, Topic};

use self::facts::Facts;
use self::graph::Graph;
use self::holders::{Holders, Row};
use self::offers::Offers;
use self::rules::{Need, Rules, Way};
use self::schemas::Schemas;
use self::search::{Route, Search};
use self::stretch::{Cover, Stretch};
use self::want::{Right, Want};
use crate::lists::Whole;
use crate::period::Period;
use crate::{Auditor, History, Inquiry};

impl Inquiry for WhoCould {
    fn consistency(&self) -> Consistency {
        self.consistency
    }

    fn answer(&self, auditor: &Auditor) -> Result<Self::Reply, Error> {
        let goals = goals(self)?;
        let history = auditor.history()?;
        let period = match self.from {
            Some(from) => history.period(from, self.to, self.page)?,
            None => {
                let end = history.as_of(self.to, self.page)?;
                Period { start: end, end }
            }
        };
        let whole = || {
            Ok(Whole {
                items: candidates(self, &goals, &history, period)?,
                older_schemas: self.permissions.is_empty()
                    && history.has_older_schemas(&Topic::on(self.on.clone()), period)?,
            })
        };
        auditor.lists.page(self, self.page, period.end, whole)
    }
}

/// What is asked about. Any one is enough.
fn goals(request: &WhoCould) -> Result<Vec<Want>, Error> {
    let right = request.action.clone().map_or(Right::Any, Right::Action);
    match (&request.action, &request.on, &request.permissions[..]) {
        (None, None, []) => Ok(vec![
            Want::On(right, Selector::everything()),
            Want::Permission(None),
        ]),
        (_, Some(on), []) => Ok(vec![Want::On(right, on.clone())]),
        (None, None, any) if any.len() <= MAX_ITEMS => {
            Ok((any.iter().cloned().map(Some).map(Want::Permission)).collect())
        }
        (None, None, _) => Err(Error::invalid(format!(
            "`permissions` may list at most {MAX_ITEMS} strings"
        ))),
        (Some(_), None, []) => Err(Error::invalid("`action` needs `on`")),
        _ => Err(Error::invalid(
            "`permissions` does not go with `action` or `on`",
        )),
    }
}

/// How a subject stands to the access.
#[derive(Clone, PartialEq)]
enum Standing {
    Holds { condition: Option<String> },
    Could(Route),
}

/// Sorted by printed name, and then by time.
fn candidates(
    request: &WhoCould,
    goals: &[Want],
    history: &History,
    period: Period,
) -> Result<Vec<Candidate>, Error> {
    let facts = &Facts::new(history, period);
    let holders = &Holders::new(facts)?;
    let rules = Rules {
        facts,
        holders,
        offers: Offers::new(facts),
        schemas: Schemas::new(facts),
        goals,
    };
    let graph = Graph::grow(Need::Goal, |need| rules.leading_to(need))?;
    let mut search = Search::new(&graph);

    let mut standings = BTreeMap::<Point, Cover<Standing>>::new();
    let mut held: Vec<Row> = Vec::new();
    for goal in goals.iter().filter(|_| !request.only_steps) {
        held.extend_from_slice(&holders.as_checked(goal)?.rows);
    }
    // What is filled in first stays, and a way to hold it outright says more than a condition.
    let (outright, conditional): (Vec<_>, Vec<_>) =
        held.into_iter().partition(|row| row.condition.is_none());
    let holding = |row: Row| {
        let condition = row.condition;
        (row.subject, row.stretch, Standing::Holds { condition })
    };
    let signers = (graph.starts()).filter_map(|(need, start)| Some((need.signer()?, start)));
    let routes = signers.flat_map(|(signer, start)| {
        // Acting as oneself is no step.
        let as_itself = graph.id_of(&Need::Is(signer.clone(), Way::Borrowed));
        let routes = search.routes_from(start, as_itself).into_iter();
        routes.map(move |(stretch, route)| (signer.clone(), stretch, Standing::Could(route)))
    });
    for (subject, stretch, standing) in (outright.into_iter().map(holding))
        .chain(routes)
        .chain(conditional.into_iter().map(holding))
    {
        let listed = match request.kind.as_ref().filter(|_| !subject.is_wildcard()) {
            Some(kind) => facts.while_registered(&subject, |known| known.kind.is(kind))?,
            None => vec![Stretch::ALWAYS],
        };
        let cover = standings.entry(subject).or_default();
        for listed in listed {
            cover.fill(listed & stretch, &standing);
        }
    }

    let mut standings = Vec::from_iter(standings);
    standings.sort_by_cached_key(|(subject, _)| subject.to_string());
    let times = request.from.map(|_| period);
    let rows = standings.into_iter().flat_map(|(subject, cover)| {
        let stretches = cover.joined().into_iter();
        stretches.map(move |(stretch, standing)| {
            let mut row = Candidate::holder(subject.clone());
            match standing {
                Standing::Holds { condition } => row.condition = condition,
                Standing::Could(route) => {
                    (row.holds, row.steps, row.has_more_steps) = (false, route.steps, route.is_cut)
                }
            }
            (row.from, row.until) = times.map(|period| stretch.times(period)).unzip();
            row
        })
    });
    Ok(rows.collect())
}
