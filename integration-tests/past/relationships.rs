//! On random histories of schemas and relationships, a slice answers as the whole state did, and each
//! end of an interval names the event that made it.

use fastrand::Rng;
use grantlog_api::{Check, Evidence, Explain, Interval, When, Which, Who, WhoDuring};
use grantlog_policy::{About, Access, Point, Position, State, Time, Topic, Tracker};

use super::{Chronicle, list, parse, related_seeds};
use crate::model::history::{SUBJECTS, TICK};
use crate::model::related::{question, richer_question};

#[tokio::test]
async fn a_past_question_may_bring_relationships_or_name_a_schema_or_a_userset() {
    let (mut allowed, mut undecided) = (0, 0);
    for seed in related_seeds() {
        let (chronicle, mut rng) = (Chronicle::random(seed), Rng::with_seed(seed));
        let auditor = chronicle.auditor().await;
        for moment in chronicle.accepted().flat_map(|moment| [moment; 2]) {
            let time = moment.time.plus_seconds(TICK * rng.i64(0..3)).unwrap();
            let (at, state) = (When::Time(time), &chronicle.at_time(time).state);
            let access = richer_question(&mut rng, state);
            let place = format!("{}seed {seed}, at {at}: {access:?}", chronicle.text);
            let who = auditor.answer(&Who::new(access.clone(), None).at(at));
            if state.validate_access(&access).is_err() {
                assert!(who.is_err(), "{place}");
                continue;
            }
            assert_eq!(
                who.unwrap().items,
                state.who(&access, None, time),
                "{place}"
            );
            let Access::Action {
                action,
                resource,
                context,
            } = &access
            else {
                continue;
            };
            for subject in ["u:a", "u:c", "u:z", "g:a", "g:c", "d:b", "d:a:u:a"].map(parse::<Point>)
            {
                let check = Check::new(subject.clone(), access.clone()).at(at);
                let (answer, decision) = (
                    auditor.answer(&check).unwrap(),
                    state.decide(&subject, &access, time),
                );
                assert_eq!(
                    (answer.allowed, answer.undecided, answer.missing),
                    (decision.allowed, decision.undecided, decision.missing),
                    "{place}: {subject}"
                );
                allowed += usize::from(answer.allowed);
                undecided += usize::from(answer.undecided);
                let reading = auditor.answer(&Explain(check)).unwrap().reading;
                let whole = state.explain(&subject, &access, time);
                assert_eq!(reading.tree(), whole.tree(), "{place}: {subject}");
            }
            let subject: Point = parse(rng.choice(SUBJECTS).unwrap());
            let of = resource.parent().unwrap();
            let which = Which::new(subject.clone(), action.clone(), of.clone());
            assert_eq!(
                auditor
                    .answer(&which.context(context.clone()).at(at))
                    .unwrap()
                    .items,
                state.which(&subject, action, &of, context, time),
                "{place}: which for {subject}"
            );
        }
    }
    assert!(
        allowed > 50 && undecided > 5,
        "only {allowed} and {undecided}"
    );
}

#[tokio::test]
async fn an_interval_names_what_opened_and_closed_it() {
    let (mut by_events, mut by_windows) = (0, 0);
    for seed in related_seeds() {
        let (chronicle, mut rng) = (Chronicle::random(seed), Rng::with_seed(seed));
        let auditor = chronicle.auditor().await;
        for access in [(); 24].map(|()| question(&mut rng)) {
            let who = WhoDuring::new(access.clone(), None, When::Position(Position(1)), None);
            for one in list(&auditor, who)
                .iter()
                .filter(|one| one.from < one.until)
            {
                for (by, time) in [(&one.opened_by, one.from), (&one.closed_by, one.until)] {
                    let Some(by) = by else { continue };
                    assert!(
                        accounts_for(&chronicle, by, (one, &access, time)),
                        "{}seed {seed}: {access:?} at {time}: {one:?}",
                        chronicle.text
                    );
                    by_events += usize::from(!by.is_window());
                    by_windows += usize::from(by.relationship_of.is_some());
                }
            }
        }
    }
    assert!(
        by_events > 50 && by_windows > 0,
        "only {by_events} and {by_windows}"
    );
}

/// An event that is named changed what is said of the subject, or wrote a window with its edge there.
fn accounts_for(
    chronicle: &Chronicle,
    by: &Evidence,
    (interval, access, time): (&Interval, &Access, Time),
) -> bool {
    let index = by.position.0 as usize - 1;
    let [before, after] = [index - 1, index].map(|index| &chronicle.moments[index]);
    let rows = |state: &State| {
        let topic = Topic::new(About::Access(access.clone()));
        let mut rows = Tracker::new(state.clone(), time, topic).holdings();
        rows.retain(|row| row.subject == interval.subject);
        let holdings = rows.into_iter().flat_map(|row| {
            (row.holdings.into_iter())
                .map(move |one| (row.alias_of.clone(), one.held, one.condition))
        });
        std::collections::BTreeSet::from_iter(holdings)
    };
    match by.is_window() {
        true => after.state.facts().any(|fact| {
            fact.position() == Some(by.position) && fact.window().edges().any(|edge| edge == time)
        }),
        false => after.time == time && rows(&before.state) != rows(&after.state),
    }
}
