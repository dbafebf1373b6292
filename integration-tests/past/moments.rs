//! On random histories, a slice answers as the whole state did.

use fastrand::Rng;
use grantlog_api::{Check, Diff, Dump, Explain, What, When, Who, WhoOn};
use grantlog_policy::{Point, Selector, State, Topic};

use super::{Chronicle, every_seed, list, parse};
use crate::model::history::{SUBJECTS, TICK, question_for};

pub(super) const SUBTREES: [&str; 9] = [
    "d+:**",
    "d:a",
    "d:a+:**",
    "d:*",
    "**",
    "x+:**",
    "p:a:**",
    "g:*",
    "d:**<File>",
];

#[tokio::test]
async fn past_answers_are_those_of_the_whole_state_and_of_the_naive_model() {
    let mut allowed = 0;
    for seed in every_seed() {
        let (chronicle, mut rng) = (Chronicle::random(seed), Rng::with_seed(seed));
        let auditor = chronicle.auditor().await;
        for moment in &chronicle.moments {
            let later = moment.time.plus_seconds(TICK * rng.i64(0..3)).unwrap();
            let (at, time, moment) = match rng.bool() {
                true => (moment.when(), moment.time, moment),
                false => (When::Time(later), later, chronicle.at_time(later)),
            };
            let (state, naive) = (&moment.state, &moment.naive);
            let place = format!("{}seed {seed}, at {at}", chronicle.text);
            let access = question_for(seed, &mut rng);
            let who = auditor
                .answer(&Who::new(access.clone(), None).at(at))
                .unwrap();
            assert_eq!(
                who.items,
                state.who(&access, None, time),
                "{place}: who {access}"
            );
            assert_eq!(
                (who.as_of.position, who.as_of.time),
                (moment.position, time),
                "{place}"
            );

            for subject in SUBJECTS.map(parse::<Point>) {
                let check = Check::new(subject.clone(), access.clone()).at(at);
                let answer = auditor.answer(&check).unwrap();
                let decision = state.decide(&subject, &access, time);
                assert_eq!(
                    (answer.allowed, answer.extra),
                    (decision.allowed, decision.extra),
                    "{place}: {check:?}"
                );
                assert_eq!(
                    answer.allowed,
                    naive.check(&subject, &access, time),
                    "{place}: {check:?}"
                );
                allowed += usize::from(answer.allowed && !subject.is_hyperuser());

                let reading = auditor.answer(&Explain(check)).unwrap().reading;
                assert_eq!(
                    reading.tree(),
                    state.explain(&subject, &access, time).tree(),
                    "{place}"
                );
            }

            let subject: Point = parse(rng.choice(SUBJECTS).unwrap());
            let what = auditor.answer(&What::new(subject.clone()).at(at)).unwrap();
            assert_eq!(
                what.items,
                state.what(&subject, time),
                "{place}: what {subject}"
            );

            let on: Selector = parse(rng.choice(SUBTREES).unwrap());
            let who = auditor
                .answer(&WhoOn::new(on.clone(), None, None).at(at))
                .unwrap();
            assert_eq!(
                who.items,
                state.entitlements(&Topic::on(Some(on.clone())), time),
                "{place}: who on {on}"
            );

            let dump = auditor.answer(&Dump::new().at(at)).unwrap();
            assert_eq!(dump.items, state.dump(time), "{place}");
        }
    }
    assert!(allowed > 100, "only {allowed} questions were allowed");
}

#[tokio::test]
async fn a_diff_is_that_of_the_two_whole_states() {
    let mut rows = 0;
    for seed in every_seed() {
        let (chronicle, mut rng) = (Chronicle::random(seed), Rng::with_seed(seed));
        let auditor = chronicle.auditor().await;
        let accepted: Vec<_> = chronicle.accepted().collect();
        for on in SUBTREES
            .map(|on| Some(parse::<Selector>(on)))
            .into_iter()
            .chain([None])
        {
            let first = rng.usize(..accepted.len());
            let (from, to) = (accepted[first], accepted[rng.usize(first..accepted.len())]);
            let diff = Diff::new(on.clone(), from.when(), Some(to.when()));
            let expected = State::access_changes(
                from.state.clone(),
                from.time,
                &to.state,
                to.time,
                Topic::on(on),
            );
            let changes = list(&auditor, diff.clone());
            assert_eq!(changes, expected, "{}seed {seed}: {diff:?}", chronicle.text);
            rows += changes.len();
        }
    }
    assert!(rows > 100, "only {rows} changes were seen");
}
