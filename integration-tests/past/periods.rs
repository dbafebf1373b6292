//! On random histories, intervals are what the naive model gives when it is asked at every
//! position and at every instant at which a window can begin or end.

use std::collections::BTreeMap;

use fastrand::Rng;
use grantlog_api::{AllHeldDuring, Interval, WhatDuring, When, WhoDuring, WhoOnDuring};
use grantlog_policy::{Access, Held, Point, Selector, Through, Time};

use super::moments::SUBTREES;
use super::{Chronicle, FOUNDED, Moment, list, parse, seeds};
use crate::model::conditions::is_met;
use crate::model::history::{SUBJECTS, TICK, question};

#[tokio::test]
async fn who_had_access_when() {
    let mut closed = 0;
    for seed in seeds() {
        let (chronicle, mut rng) = (Chronicle::random(seed), Rng::with_seed(seed));
        let auditor = chronicle.auditor().await;
        for _ in 0..16 {
            let (access, (from, to)) = (question(&mut rng), period(&mut rng));
            let who = WhoDuring::new(access.clone(), None, When::Time(from), Some(When::Time(to)));
            let mut intervals = list(&auditor, who.clone());
            // The naive model lists registered points, by their own names.
            let is_ever_registered = |name: &Point| {
                chronicle
                    .moments
                    .iter()
                    .any(|moment| moment.state.kind(name).is_some())
            };
            intervals.retain(|one| {
                one.condition.is_none()
                    && one.alias_of.is_none()
                    && is_ever_registered(&one.subject)
            });
            let place = format!("{}seed {seed}: {who:?}", chronicle.text);
            for interval in &intervals {
                assert_events_account_for(interval, &access, &chronicle, &place);
                closed += usize::from(interval.closed_by.is_some());
            }
            let spans = intervals
                .iter()
                .map(|one| (one.subject.to_string(), one.from, one.until));
            assert_eq!(
                Vec::from_iter(spans),
                naive_intervals(&chronicle, &access, from, to),
                "{place}"
            );
        }
    }
    assert!(closed > 20, "only {closed} intervals closed");
}

#[tokio::test]
async fn what_was_held_when_by_one_subject_and_on_one_subtree() {
    let mut allowed = 0;
    for seed in seeds() {
        let (chronicle, mut rng) = (Chronicle::random(seed), Rng::with_seed(seed));
        let auditor = chronicle.auditor().await;
        let (from, to) = period(&mut rng);
        let (start, end) = (When::Time(from), Some(When::Time(to)));
        let subjects = SUBJECTS.map(parse::<Point>);
        let by_subject =
            (subjects.clone()).map(|subject| list(&auditor, WhatDuring::new(subject, start, end)));
        let subtrees = SUBTREES.map(parse::<Selector>);
        let by_subtree = (subtrees.clone())
            .map(|on| list(&auditor, WhoOnDuring::new(on, None, None, start, end)));

        for time in ticks(from, to).flat_map(|time| [time; 2]) {
            let Moment { state, naive, .. } = chronicle.at_time(time);
            let access = question(&mut rng);
            let meant = state.resolve_access(&access).unwrap();
            // What a path ACL allows depends on the context, and permissions are listed as patterns.
            let (Access::Action { resource, .. }, Access::Action { resource: name, .. }) =
                (&*meant, &access)
            else {
                continue;
            };
            if resource.app().is_some() {
                continue;
            }
            let covers = |held: &Held| held.covers(&access, state.kind(resource));
            let holds = |intervals: &[Interval], subject: &Point| {
                intervals.iter().any(|one| {
                    (one.subject == *subject
                        && one.from <= time
                        && (time < one.until || one.closed_by.is_none()))
                        && one.held.as_ref().is_some_and(covers)
                        && !one.except.iter().any(covers)
                        && is_met(one.condition.as_deref(), &access, time)
                })
            };
            for (subject, intervals) in subjects.iter().zip(&by_subject) {
                let place = format!(
                    "{}seed {seed}: {subject}, {access} at {time}",
                    chronicle.text
                );
                let expected = naive.check(subject, &access, time);
                assert_eq!(holds(intervals, subject), expected, "{place}");
                allowed += usize::from(expected && !subject.is_hyperuser());
                if state.is_group(subject) || *state.resolve(subject).unwrap() != *subject {
                    continue;
                }
                for (on, intervals) in subtrees.iter().zip(&by_subtree) {
                    let is_inside = on.matches(name, state.kind(resource));
                    assert_eq!(
                        holds(intervals, subject),
                        expected && is_inside,
                        "{place}, on {on}"
                    );
                }
            }
        }
    }
    assert!(allowed > 100, "only {allowed} questions were allowed");
}

#[tokio::test]
async fn what_everyone_held_is_what_each_held() {
    for seed in seeds() {
        let chronicle = Chronicle::random(seed);
        let (auditor, (from, to)) = (chronicle.auditor().await, period(&mut Rng::with_seed(seed)));
        let (start, end) = (When::Time(from), Some(When::Time(to)));
        let everyone = list(&auditor, AllHeldDuring::new(start, end));
        let states = || chronicle.moments.iter().map(|moment| &moment.state);
        for subject in SUBJECTS.map(parse::<Point>) {
            if states().any(|state| {
                state.is_group(&subject) || *state.resolve(&subject).unwrap() != subject
            }) {
                continue;
            }
            let mut own = list(&auditor, WhatDuring::new(subject.clone(), start, end));
            let mut among = everyone.clone();
            // A path ACL reaches even a point that is not registered, which no list of everyone has.
            let mut ways = own.iter().flat_map(|one| &one.through);
            if ways.any(|way| matches!(way, Through::Acl { .. }))
                && states().skip(1).any(|state| state.kind(&subject).is_none())
            {
                continue;
            }
            for intervals in [&mut own, &mut among] {
                // What has no length may be a use of authority by a point that is not registered.
                intervals.retain(|one| one.subject == subject && one.from < one.until);
            }
            assert_eq!(among, own, "{}seed {seed}", chronicle.text);
        }
    }
}

fn naive_intervals(
    chronicle: &Chronicle,
    access: &Access,
    from: Time,
    to: Time,
) -> Vec<(String, Time, Time)> {
    let (mut open, mut intervals) = (BTreeMap::<String, Time>::new(), Vec::new());
    let mut previous = chronicle.at_time(from);
    for time in ticks(from, to) {
        let mut moments: Vec<_> = chronicle
            .accepted()
            .filter(|moment| moment.time == time)
            .collect();
        let has_event = !moments.is_empty();
        if time == from || !has_event {
            moments = vec![previous];
        }
        for moment in moments {
            let (before, after) = (
                previous.naive.who(access, time),
                moment.naive.who(access, time),
            );
            // An edge may open what the first event of its instant closes.
            for subject in &before {
                open.entry(subject.clone()).or_insert(time);
            }
            let ended = open.extract_if(.., |subject, _| !after.contains(subject));
            intervals.extend(ended.map(|(subject, since)| (subject, since, time)));
            let meant = previous.state.resolve_access(access).unwrap();
            let uses = moment.used.iter().filter(|used| {
                matches!(&*meant, Access::Action { action, resource, .. } if (action, resource) == (&used.action, &used.resource))
            });
            let user = uses
                .map(|used| used.subject.to_string())
                .find(|user| !before.contains(user) && !after.contains(user));
            intervals.extend(user.filter(|_| has_event).map(|user| (user, time, time)));
            after
                .into_iter()
                .for_each(|subject| _ = open.entry(subject).or_insert(time));
            previous = moment;
        }
    }
    intervals.extend(
        open.into_iter()
            .map(|(subject, since)| (subject, since, to)),
    );
    intervals.sort();
    intervals
}

/// An event that is named made the difference; a window that is named has its edge there.
fn assert_events_account_for(
    interval: &Interval,
    access: &Access,
    chronicle: &Chronicle,
    place: &str,
) {
    let ends = [
        (&interval.opened_by, interval.from, true),
        (&interval.closed_by, interval.until, false),
    ];
    for (evidence, time, opens) in ends {
        let Some(evidence) = evidence else { continue };
        let index = evidence.position.0 as usize - 1;
        let (before, after) = (&chronicle.moments[index - 1], &chronicle.moments[index]);
        assert_eq!(evidence.backfilled, chronicle.is_backfilled, "{place}");
        if let Some(number) = evidence.window_of {
            let grant = after.state.grant(number).unwrap();
            assert!(
                [grant.from, grant.until].contains(&Some(time)),
                "{place}: {interval:?}"
            );
        } else if let Some(group) = &evidence.membership_of {
            let mut members = after.state.members_of(group);
            let has_edge = |member| {
                after
                    .state
                    .window(member, group)
                    .edges()
                    .any(|edge| edge == time)
            };
            assert!(members.any(has_edge), "{place}: {interval:?}");
        } else if interval.opened_by != interval.closed_by {
            let has = |moment: &Moment| {
                moment
                    .naive
                    .who(access, time)
                    .contains(&interval.subject.to_string())
            };
            assert_eq!(
                (after.time, has(before), has(after)),
                (time, !opens, opens),
                "{place}: {interval:?}"
            );
        }
    }
}

fn period(rng: &mut Rng) -> (Time, Time) {
    let tick = |count: i64| parse::<Time>(FOUNDED).plus_seconds(TICK * count).unwrap();
    (tick(rng.i64(0..8)), tick(rng.i64(15..45)))
}

fn ticks(from: Time, to: Time) -> impl Iterator<Item = Time> {
    std::iter::successors(Some(from), |time| time.plus_seconds(TICK))
        .take_while(move |time| *time <= to)
}
