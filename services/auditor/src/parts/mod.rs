//! Splits events into parts, and works out what each did to effective access.

mod names;
mod summary;

use foldhash::HashMap;
use grantlog_api::{
    AuditEvent, Code, Consistency, Error, EventPart, EventParts, MAX_ITEMS, Page, Target,
};
use grantlog_policy::{
    Action, Change, Effect, Fact, Kind, Point, Position, Selector, Time, Tracker,
};

use self::names::{Names, singly};
use self::summary::{opening_later, summary};
use crate::cursor::Cursor;
use crate::history::FIRST;
use crate::{Auditor, Inquiry};

/// A larger change is left out of its part, so that a part fits in a reply beside its rows.
const MAX_CHANGE_BYTES: usize = 64 * 1024;

impl Inquiry for EventParts {
    fn consistency(&self) -> Consistency {
        self.consistency
    }

    fn answer(&self, auditor: &Auditor) -> Result<Page<EventPart>, Error> {
        if self.positions.len() > MAX_ITEMS {
            let message = format!("one request may name at most {MAX_ITEMS} events");
            return Err(Error::new(Code::TooLarge, message));
        }
        let as_of = auditor.history()?.as_of(None, self.page)?;
        (auditor.lists).page(self, self.page, as_of, || all_parts(self, auditor))
    }
}

fn all_parts(request: &EventParts, auditor: &Auditor) -> Result<Vec<EventPart>, Error> {
    let first = request.positions.first().copied().unwrap_or(FIRST);
    auditor.cursors.with(first, |slot| {
        // Taken only now, so that it is not behind the cursor.
        let history = &auditor.history()?;
        let mut parts = Vec::new();
        for &position in request.positions.iter().filter(|&&one| one != FIRST) {
            let event = history.event(position)?;
            // A refused event needs only names, and its time may be years from its neighbours'.
            let unmoved = slot.as_ref().filter(|_| !event.accepted);
            let time = unmoved.map_or(event.time(), |cursor| cursor.time);
            let cursor = Cursor::seek(slot, history, Position(position.0 - 1), time)?;
            let mut splitter = Splitter {
                event: &event,
                time,
                tracker: &mut cursor.tracker,
                privileged: &request.privileged,
                created: HashMap::default(),
                parts: &mut parts,
            };
            let effects = history.effects(position)?;
            for (index, change) in event.changes.iter().enumerate() {
                splitter.split(index, change, effects.get(index).map_or(&[], Vec::as_slice));
            }
            cursor.position = position;
        }
        Ok(parts)
    })
}

/// Plays one event on the tracker, a part at a time.
struct Splitter<'a> {
    event: &'a AuditEvent,
    time: Time,
    tracker: &'a mut Tracker,
    privileged: &'a [Action],
    /// The points that a refused event would have created so far.
    created: HashMap<Point, Kind>,
    parts: &'a mut Vec<EventPart>,
}

impl Splitter<'_> {
    fn split(&mut self, index: usize, change: &Change, mut effects: &[Effect]) {
        if matches!(change, Change::Delete { .. }) && !effects.is_empty() {
            return self.split_delete(index, change, effects);
        }
        let Some(each) = singly(change) else {
            let mut part = self.part(index, change, effects);
            part.unchanged = self.event.is_unchanged(index);
            return self.play(part, effects);
        };
        for alone in each {
            let is_its = |effect: &&Effect| self.names().is_about(&alone, effect.fact());
            let (own, rest) = effects.split_at(effects.iter().take_while(is_its).count());
            effects = rest;
            let mut part = self.part(index, &alone, own);
            part.unchanged = self.event.accepted && own.is_empty();
            self.play(part, own);
        }
    }

    /// The state between two of a delete's points is not one that the log was ever in. So the
    /// whole is played at once, and each row goes to the point that it is nearest to. The names that
    /// were not registered share a last part.
    fn split_delete(&mut self, index: usize, change: &Change, effects: &[Effect]) {
        let whole = self.part(index, change, effects);
        let rows = self.tracker.access_changes(effects, self.time);
        let state = self.tracker.state();
        let deleted = effects.iter().filter_map(|effect| match effect {
            Effect::Ended(Fact::Point(point, was)) if state.kind(point).is_none() => {
                Some((point, &was.kind))
            }
            _ => None,
        });
        let deleted = Vec::from_iter(deleted);
        let places: HashMap<&Point, usize> =
            (deleted.iter().map(|(point, _)| *point)).zip(0..).collect();
        let place_of = |fact| (points_in(fact).iter()).find_map(|point| places.get(point).copied());
        let is_unregistered = |fact| {
            matches!(
                fact,
                &Fact::Relationship { .. } | &Fact::Schema(_) | &Fact::Disabled(_)
            ) && place_of(fact).is_none()
        };
        let has_rest = deleted.is_empty() || effects.iter().map(Effect::fact).any(is_unregistered);
        let mut shares = vec![Vec::new(); deleted.len() + usize::from(has_rest)];
        for (row, cause) in &rows {
            let own = places.get(row.alias_of.as_ref().unwrap_or(&row.subject));
            let place = own.copied().or_else(|| place_of(cause));
            let rest = if has_rest { deleted.len() } else { 0 };
            if let Some(share) = shares.get_mut(place.unwrap_or(rest)) {
                share.push(row.clone());
            }
        }
        let targets = deleted.into_iter().map(|(point, kind)| {
            Some(Target {
                name: point.clone().into(),
                kind: Some(kind.clone()),
            })
        });
        for (target, rows) in targets.chain([whole.target.clone()]).zip(shares) {
            let access = summary(rows, self.privileged);
            self.parts.push(EventPart {
                target,
                privileged: access.privileged > 0,
                access,
                ..whole.clone()
            });
        }
    }

    /// What a change names, in the state just before it.
    fn part(&mut self, index: usize, change: &Change, effects: &[Effect]) -> EventPart {
        let names = self.names();
        let revoked = match change {
            Change::RevokeNumber { number, .. } => (effects.first())
                .and_then(|ended| ended.fact().grant())
                .or_else(|| self.tracker.state().grant(*number)),
            _ => None,
        };
        let fits = serde_json::to_vec(change).is_ok_and(|json| json.len() <= MAX_CHANGE_BYTES);
        let part = EventPart {
            position: self.event.position,
            index,
            change: fits.then(|| change.clone()),
            target: match revoked {
                Some(grant) => Some(names.describe(grant.to.clone())),
                None => names.target(change),
            },
            group: names.group(change),
            on: names.on(change),
            revoked: revoked.cloned(),
            unchanged: false,
            access: Default::default(),
            opens: None,
            later: Default::default(),
            privileged: false,
        };
        if let Change::Create { point, kind, .. } = change
            && !self.event.accepted
        {
            let point = names.point(point);
            self.created.insert(point, kind.clone());
        }
        part
    }

    fn play(&mut self, mut part: EventPart, effects: &[Effect]) {
        if !effects.is_empty() {
            let rows = self.tracker.access_changes(effects, self.time);
            part.access = summary(rows.into_iter().map(|(row, _)| row), self.privileged);
            part.privileged = part.access.privileged > 0;
        }
        if let Some(later) = opening_later(self.tracker, effects, self.time, self.privileged) {
            part.privileged |= later.is_privileged;
            (part.opens, part.later) = (Some(later.opens), later.access);
        }
        self.parts.push(part);
    }

    fn names(&self) -> Names<'_> {
        Names {
            state: self.tracker.state(),
            created: &self.created,
        }
    }
}

/// The points whose deletion would end this fact, or alter it.
fn points_in(fact: &Fact) -> Vec<Point> {
    match fact {
        Fact::Point(point, registration) => vec![point.clone(), registration.owner.clone()],
        Fact::Member { member, group, .. } => vec![group.clone(), member.clone()],
        Fact::Grant(grant) => {
            let on = grant.on().and_then(Selector::literal_prefix);
            let named = [grant.to.as_point(), on, Some(grant.issuer.clone())];
            named.into_iter().flatten().collect()
        }
        Fact::Alias { to, .. } => vec![to.clone()],
        Fact::Acl(installed) => installed.entry.path.with_ancestors().collect(),
        Fact::Disabled(point) => point.with_ancestors().collect(),
        Fact::Schema(installed) => (installed.prefix.iter())
            .flat_map(Point::with_ancestors)
            .collect(),
        Fact::Relationship { relationship, .. } => (relationship.object.with_ancestors())
            .chain(relationship.subject.point().with_ancestors())
            .collect(),
        Fact::Credential { .. }
        | Fact::Secret { .. }
        | Fact::Implication(_)
        | Fact::Option(_)
        | Fact::Declared(_)
        | Fact::LogKey(_)
        | Fact::Retired { .. }
        | Fact::Format(_) => Vec::new(),
    }
}
