//! Lists the events that pass some filters.

use std::ops::RangeInclusive;
use std::sync::Arc;

use grantlog_api::{
    AuditEvent, ChangeKind, Consistency, Error, Events, Listing, MAX_ITEMS, MAX_MESSAGE_BYTES,
    Page, PageToken,
};
use grantlog_policy::{Point, Position};

use crate::about::{Role, events_about};
use crate::lists::key;
use crate::{Auditor, History, Inquiry};

/// The most events looked at for one page, so that a filter that finds little still replies soon.
const MAX_SCANNED: u64 = 50_000;
/// Leaves room in a reply for the fields around the one event.
const MAX_EVENT_BYTES: usize = MAX_MESSAGE_BYTES - 4096;

impl Inquiry for Events {
    fn consistency(&self) -> Consistency {
        self.consistency
    }

    fn answer(&self, auditor: &Auditor) -> Result<Page<AuditEvent>, Error> {
        if let (Some(from), Some(to)) = (self.from, self.to)
            && to < from
        {
            return Err(Error::invalid(format!(
                "the period is reversed: it ends at {to}, before it starts at {from}"
            )));
        }
        let history = auditor.history()?;
        let mut as_of = history.as_of(None, self.page)?;
        if let Some(earliest) = self.from.or(self.to) {
            as_of.log_began = history.began_after(earliest)?;
        }
        let (first, last) = positions(self, &history, as_of.position)?;
        let start = first.max(self.page.map_or(0, |page| page.offset));
        // Whom events are about is worked out a block at a time, and the block outlasts a page.
        let block_start = start - (start - first) % MAX_SCANNED;
        let scanned = last.min(block_start.saturating_add(MAX_SCANNED - 1));
        let candidates: Arc<Vec<u64>> = match auditor.lists.take(&key(self)?) {
            Some(kept) => kept,
            None => Arc::new(candidates(self, &history, block_start..=scanned)?),
        };
        let rest = &candidates[candidates.partition_point(|&position| position < start)..];
        let found = rest.iter().filter_map(|&position| {
            let event = passing(self, &history, Position(position)).transpose()?;
            Some(event.map(|event| (position, event)))
        });
        let mut page = Page::filled(found, MAX_ITEMS, as_of)?;
        match page.next {
            Some(next) => {
                let mut request = self.clone();
                request.turn_to(next);
                auditor.lists.keep(key(&request)?, candidates);
            }
            None => page.next = (scanned < last).then(|| PageToken::new(as_of, scanned + 1)),
        }
        Ok(page)
    }
}

/// The first and last positions that could pass.
fn positions(events: &Events, history: &History, head: Position) -> Result<(u64, u64), Error> {
    let mut passed = events.after.unwrap_or_default();
    if let Some(from) = events.from
        && let Some(earlier) = history.last_accepted_by(from.micros() - 1)?
        // Among backfilled events, event 1 and the refused ones have later times.
        && history.heading(earlier)?.recorded < from
    {
        passed = passed.max(earlier);
    }
    Ok((passed.next().0, head.min(events.up_to.unwrap_or(head)).0))
}

/// Those of the block that are about the filter's subject and its resource, in order.
fn candidates(
    filter: &Events,
    history: &History,
    block: RangeInclusive<u64>,
) -> Result<Vec<u64>, Error> {
    let mut candidates: Vec<u64> = block.collect();
    let subject = filter.subject.as_ref().map(Role::Subject);
    for role in subject
        .into_iter()
        .chain(filter.resource.as_ref().map(Role::Resource))
    {
        if let (Some(&first), Some(&last)) = (candidates.first(), candidates.last()) {
            let about = events_about(history, role, Position(first), Position(last))?;
            candidates.retain(|&position| about.contains(&Position(position)));
        }
    }
    Ok(candidates)
}

fn passing(
    filter: &Events,
    history: &History,
    position: Position,
) -> Result<Option<AuditEvent>, Error> {
    let heading = history.heading(position)?;
    let is_by =
        |author: &Point| *author == heading.author || Some(author) == heading.agent.as_ref();
    if !(filter.author.as_ref().is_none_or(is_by)
        && filter.key.is_none_or(|key| key == heading.key)
        && filter.from.is_none_or(|from| from <= heading.time())
        && filter.to.is_none_or(|to| heading.time() <= to)
        && filter.accepted.is_none_or(|is| is == heading.accepted))
    {
        return Ok(None);
    }
    let mut event = history.event(position)?;
    let mut kinds = event.changes.iter().filter_map(ChangeKind::of);
    if !filter.kinds.is_empty() && !kinds.any(|kind| filter.kinds.contains(&kind)) {
        return Ok(None);
    }
    // Numbers in `extra` can take several times the room in which they were signed.
    if serde_json::to_vec(&event).map_err(Error::internal)?.len() > MAX_EVENT_BYTES {
        event.changes = Vec::new();
        event.oversized = true;
    }
    Ok(Some(event))
}
