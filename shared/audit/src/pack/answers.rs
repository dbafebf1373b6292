//! Asks for all that a pack says, pinned to one state of the log.

use std::collections::{BTreeMap, BTreeSet};

use grantlog_api::{
    AliasesDuring, AllHeld, AllHeldDuring, AsOf, AuditEvent, Candidate, Check, Consistency,
    Departure, Departures, DormantGrants, Error, Events, GetCheckpoint, Interval, Listing,
    PageToken, Reviewable, Select, SignedCheckpoint, When, WhoCould, WhoOn, WhoOnDuring, now,
};
use grantlog_client::Client;
use grantlog_policy::{
    Access, Change, Entitlement, Grant, Held, Permission, Point, Position, Review, Selected,
    Selector,
};
use tokio::try_join;

use super::aliases::Aliases;
use super::options::PackOptions;
use super::subjects::Subjects;

const LOG_START: When = When::Position(Position(1));

pub(super) struct Answers {
    pub(super) start: AsOf,
    pub(super) end: AsOf,
    pub(super) checkpoint: SignedCheckpoint,
    /// Event 1, which names the log.
    pub(super) first_event: Option<AuditEvent>,
    pub(super) held_at_start: Vec<Entitlement>,
    pub(super) held_at_end: Vec<Entitlement>,
    /// What will be held after the end with no further event, soonest first.
    pub(super) held_later: Vec<Entitlement>,
    pub(super) intervals: Vec<Interval>,
    /// Whether a prefix in scope had more than one schema.
    pub(super) older_schemas: bool,
    pub(super) subjects: Subjects,
    /// The relations of those who may have left, with what a wildcard gave them. It is filled in
    /// last, since the rest says who they are.
    pub(super) with_wildcards: BTreeMap<Point, Vec<Interval>>,
    /// Those who could have given themselves any access in scope.
    pub(super) could: Vec<Candidate>,
    pub(super) registered_at_end: Vec<Selected>,
    /// With a roster, these go back to the log's start, to tell someone long gone from a misspelt name.
    pub(super) departures: Vec<Departure>,
    pub(super) aliases: Aliases,
    pub(super) sign_offs: Vec<SignOff>,
    pub(super) dormant: Vec<Grant>,
    /// In or out of scope.
    pub(super) accepted: Vec<AuditEvent>,
    pub(super) refused: Vec<AuditEvent>,
    /// The accepted events that name a resource in scope.
    naming_scope: BTreeSet<Position>,
}

/// A review of the scope that was signed off in the period.
pub(super) struct SignOff {
    pub(super) position: Position,
    pub(super) review: Review,
    /// How many rows its sheet had for each subject. It is asked only where that can matter: if
    /// rows were left out, or the sheet is of everything.
    pub(super) rows: BTreeMap<Point, u64>,
}

impl Answers {
    pub(super) async fn gather(client: &Client, options: &PackOptions) -> Result<Self, Error> {
        let from = options.from;
        let on = options.on.as_ref();
        // A pack is evidence of what happened, so its period stops at the present.
        let to = (options.to).filter(|to| !matches!(to, When::Time(time) if *time > now()));
        let (start, end) = ends(client, from, to).await?;
        let consistency = Consistency::AtLeast(end.token);
        let mut checkpoint = GetCheckpoint::default();
        checkpoint.consistency = Consistency::Latest;
        let checkpoint = client.ask(&checkpoint).await?;

        let at_end = When::Position(end.position);
        let registered = Select::new(Point::hyperuser().clone(), Selector::everything()).at(at_end);
        let departed_since = if options.roster.is_given() {
            LOG_START
        } else {
            from
        };
        let departures = Departures::new(departed_since, to);
        let dormant = DormantGrants::new().at(at_end);
        let standing = Reviewable::new(on.cloned().unwrap_or_else(Selector::everything)).at(at_end);
        let (
            (intervals, swept),
            held_at_start,
            mut standing,
            registered_at_end,
            departures,
            mut dormant,
        ) = try_join!(
            intervals(client, on, from, to, end),
            held(client, on, start, consistency),
            list_at(client, standing.consistency(consistency), end),
            list_at(client, registered.consistency(consistency), end),
            list_at(client, departures.consistency(consistency), end),
            list_at(client, dormant.consistency(consistency), end),
        )?;
        standing.retain(|row| on.is_none() || matches!(row.holding.held, Held::Actions { .. }));
        let (mut held_later, held_at_end): (Vec<_>, _) =
            (standing.into_iter()).partition(|row| row.holding.opens.is_some());
        held_later.sort_by_key(|row| row.holding.opens);

        let mut could = WhoCould::default();
        (could.on, could.from, could.to) = (on.cloned(), Some(from), to);
        (could.only_steps, could.consistency) = (true, consistency);
        let could = list_at(client, could, end).await?;

        let aliases = AliasesDuring::new(LOG_START, to).consistency(consistency);
        let aliases = Aliases::new(list_at(client, aliases, end).await?);
        if let Some(on) = on {
            dormant.retain(|grant| grant.on().is_some_and(|its| aliases.may_overlap(its, on)));
        }

        let first = between(None, Position(1), true);
        let first_event = client.list(&first).await?.0.pop();
        let mut accepted = between(Some(start.position), end.position, true);
        let all_accepted = client.list(&accepted).await?.0;
        accepted.resource = on.cloned();
        let naming_scope = match on {
            Some(_) => positions(&client.list(&accepted).await?.0),
            None => positions(&all_accepted),
        };
        // A refusal changes no state, so one may come after the position that a time stands for.
        let mut refused = between(None, checkpoint.position, false);
        match from {
            When::Position(position) => refused.after = Some(position),
            When::Time(time) => refused.from = Some(time),
        }
        match to {
            Some(When::Time(time)) => refused.to = Some(time),
            _ => refused.up_to = Some(end.position),
        }
        Ok(Self {
            older_schemas: swept.older_schemas,
            subjects: Subjects::new(&intervals, &registered_at_end),
            with_wildcards: BTreeMap::new(),
            refused: client.list(&refused).await?.0,
            sign_offs: sign_offs(client, &all_accepted, on, consistency).await?,
            accepted: all_accepted,
            aliases,
            start,
            end,
            checkpoint,
            first_event,
            held_at_start,
            held_at_end,
            held_later,
            intervals,
            could,
            registered_at_end,
            departures,
            dormant,
            naming_scope,
        })
    }

    /// The intervals of those who count as holders, which the hyperuser, aliases and containers do not.
    pub(super) fn holders_intervals(&self) -> impl Iterator<Item = &Interval> + Clone {
        (self.held_by_anyone())
            .filter(|held| !held.subject.is_hyperuser() && held.alias_of.is_none())
    }

    /// All but those of containers, such as a folder's as the `parent` of a document.
    pub(super) fn held_by_anyone(&self) -> impl Iterator<Item = &Interval> + Clone {
        (self.intervals.iter()).filter(|held| !self.subjects.containers.contains(&held.subject))
    }

    /// The same, and what those who may have left held as one of a wildcard's subjects.
    pub(super) fn held_in_any_way(&self) -> impl Iterator<Item = &Interval> + Clone {
        (self.held_by_anyone()).chain(self.with_wildcards.values().flatten())
    }

    /// The accepted events that name a resource in scope, or that opened or closed access to one.
    /// An upgrade changes the rules for every resource, so it is in every scope.
    pub(super) fn changes(&self) -> Vec<&AuditEvent> {
        let ends = self
            .intervals
            .iter()
            .flat_map(|held| [&held.opened_by, &held.closed_by]);
        let cited: BTreeSet<Position> = ends.flatten().map(|event| event.position).collect();
        let is_relevant =
            |position| cited.contains(position) || self.naming_scope.contains(position);
        self.accepted
            .iter()
            .filter(|event| {
                is_relevant(&event.position)
                    || matches!(event.changes[..], [Change::Upgrade { .. }])
            })
            .collect()
    }
}

impl SignOff {
    pub(super) fn leaves_rows_out(&self) -> bool {
        self.review.skipped > 0 || self.review.changed > 0
    }

    fn is_of_everything(&self) -> bool {
        self.review.on == Selector::everything()
    }

    /// Release 1's sheets had no permissions, even for `**`, and so had fewer rows.
    pub(super) fn had_permissions(&self) -> bool {
        let Review {
            kept,
            revoked,
            skipped,
            changed,
            ..
        } = self.review;
        let counted = [kept, revoked, skipped, changed]
            .into_iter()
            .fold(0, u64::saturating_add);
        self.is_of_everything() && counted == self.rows.values().sum::<u64>()
    }
}

pub(super) fn reviews_in<'e>(
    event: &'e AuditEvent,
    on: Option<&'e Selector>,
) -> impl Iterator<Item = &'e Review> {
    event.changes.iter().filter_map(move |change| match change {
        Change::Review(review) if on.is_none_or(|on| on.overlaps(&review.on)) => Some(review),
        _ => None,
    })
}

async fn sign_offs(
    client: &Client,
    events: &[AuditEvent],
    on: Option<&Selector>,
    consistency: Consistency,
) -> Result<Vec<SignOff>, Error> {
    let mut found = Vec::new();
    for event in events {
        found.extend(reviews_in(event, on).map(|review| SignOff {
            position: event.position,
            review: review.clone(),
            rows: BTreeMap::new(),
        }));
    }
    for sign_off in found
        .iter_mut()
        .filter(|sign_off| sign_off.leaves_rows_out() || sign_off.is_of_everything())
    {
        let Review { on, position, .. } = &sign_off.review;
        let sheet = Reviewable::new(on.clone()).at(When::Position(*position));
        for row in client.list(&sheet.consistency(consistency)).await?.0 {
            if !row.subject.is_hyperuser() {
                *sign_off.rows.entry(row.subject).or_default() += 1;
            }
        }
    }
    Ok(found)
}

/// The moments that the period's two ends stand for. Every later question is pinned to them.
async fn ends(client: &Client, from: When, to: Option<When>) -> Result<(AsOf, AsOf), Error> {
    // The cheapest question about a period, which also names what is wrong with a bad one.
    let period = Departures::new(from, to).consistency(Consistency::Latest);
    let end = client.ask(&period).await?.as_of;
    let any = Check::new(
        Point::hyperuser().clone(),
        Access::permission(Permission::AUDIT),
    );
    let from = end.log_began.map_or(from, |_| LOG_START);
    let any = any.at(from).consistency(Consistency::AtLeast(end.token));
    let mut start = client.ask(&any).await?.as_of;
    start.time = start.time.min(end.time);
    if end.position < start.position {
        start = AsOf::new(end.token, start.time);
    }
    Ok((start, end))
}

/// What everyone held at a moment.
async fn held(
    client: &Client,
    on: Option<&Selector>,
    moment: AsOf,
    consistency: Consistency,
) -> Result<Vec<Entitlement>, Error> {
    let at = When::Position(moment.position);
    match on {
        Some(on) => {
            let who = WhoOn::new(on.clone(), None, None).at(at);
            list_at(client, who.consistency(consistency), moment).await
        }
        None => {
            let all = AllHeld::new().at(at);
            list_at(client, all.consistency(consistency), moment).await
        }
    }
}

async fn intervals(
    client: &Client,
    on: Option<&Selector>,
    from: When,
    to: Option<When>,
    end: AsOf,
) -> Result<(Vec<Interval>, AsOf), Error> {
    let consistency = Consistency::AtLeast(end.token);
    match on {
        Some(on) => {
            let who = WhoOnDuring::new(on.clone(), None, None, from, to);
            client
                .list(&pinned(who.consistency(consistency), end))
                .await
        }
        None => {
            let all = AllHeldDuring::new(from, to);
            client
                .list(&pinned(all.consistency(consistency), end))
                .await
        }
    }
}

fn between(after: Option<Position>, up_to: Position, accepted: bool) -> Events {
    let mut events = Events::default();
    events.after = after;
    events.up_to = Some(up_to);
    events.accepted = Some(accepted);
    events.consistency = Consistency::Latest;
    events
}

pub(super) async fn list_at<L: Listing>(
    client: &Client,
    request: L,
    moment: AsOf,
) -> Result<Vec<L::Item>, Error> {
    Ok(client.list(&pinned(request, moment)).await?.0)
}

/// A page token names a state, so one with no offset pins a whole list to it.
fn pinned<L: Listing>(mut request: L, moment: AsOf) -> L {
    request.turn_to(PageToken::new(moment, 0));
    request
}

fn positions(events: &[AuditEvent]) -> BTreeSet<Position> {
    events.iter().map(|event| event.position).collect()
}
