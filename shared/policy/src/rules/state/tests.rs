//! Each index, at sizes that the comparison with the naive model does not reach, against a scan.

use std::sync::Arc;

use fastrand::Rng;

use super::State;
use crate::{Action, Fact, Gives, Grant, GrantNumber, Point, Position};

/// A state that has gained and lost many grants in no order, and those that stand, oldest first.
fn churned() -> (State, Vec<Arc<Grant>>) {
    let mut rng = Rng::with_seed(1);
    let mut grants: Vec<_> = (1..3000).map(|number| grant(number, &mut rng)).collect();
    let mut state = State::default();
    rng.shuffle(&mut grants);
    for grant in &grants {
        state.insert(Fact::Grant(grant.clone()));
    }
    for grant in grants.drain(2000..) {
        state.remove(&Fact::Grant(grant));
    }
    grants.sort_by_key(|grant| grant.number);
    (state, grants)
}

fn grant(number: u64, rng: &mut Rng) -> Arc<Grant> {
    let on = [
        "a",
        "a:b",
        "a+:**",
        "a:*:c",
        "a:b<File>",
        "a-b",
        "ab:c",
        "**",
    ];
    let to = match rng.usize(..20) {
        0 => "users:*".to_owned(),
        1..5 => "users:u0".to_owned(),
        _ => format!("users:u{}", rng.usize(..300)),
    };
    Arc::new(Grant {
        number: GrantNumber(number),
        position: Position(number),
        issuer: Point::hyperuser().clone(),
        gives: Gives::Actions {
            actions: Action::READ.into(),
            on: rng.choice(on).unwrap().parse().unwrap(),
        },
        to: to.parse().unwrap(),
        from: None,
        until: None,
        grant_option: false,
        when: None,
        extra: None,
        counts_to_quota: false,
        written_dormant: false,
    })
}

fn numbers<'a>(grants: impl IntoIterator<Item = &'a Grant>) -> Vec<GrantNumber> {
    let mut numbers: Vec<_> = grants.into_iter().map(|grant| grant.number).collect();
    numbers.sort_unstable();
    numbers
}

fn scan(grants: &[Arc<Grant>], keep: impl Fn(&Grant) -> bool) -> Vec<GrantNumber> {
    numbers(
        grants
            .iter()
            .map(|grant| &**grant)
            .filter(|grant| keep(grant)),
    )
}

#[test]
fn grants_are_found_by_number() {
    let (state, standing) = churned();
    assert!(state.grants.all().eq(&standing));
    let found = (0..4000).filter_map(|number| state.grants.get(GrantNumber(number)));
    assert!(found.eq(&standing));
}

#[test]
fn grants_are_found_by_subtree() {
    let (state, standing) = churned();
    for root in ["a", "a:b", "a:b:c", "ab", "b"] {
        let root: Point = root.parse().unwrap();
        let is_under = |grant: &Grant| {
            let prefix = grant.on().unwrap().literal_prefix();
            prefix.is_some_and(|prefix| prefix.is_within(&root))
        };
        let found = state.grants.on_subtree(&root).map(|grant| &**grant);
        assert_eq!(numbers(found), scan(&standing, is_under), "{root}");
    }
}

#[test]
fn grants_are_found_by_holder_on_long_buckets() {
    let (state, standing) = churned();
    let resource: Point = "a:b".parse().unwrap();
    let buckets = state.grants.index.on_resource(&resource);
    for user in 0..310 {
        let user: Point = format!("users:u{user}").parse().unwrap();
        let applies = |grant: &Grant| {
            grant.on().unwrap().matches(&resource, None) && grant.to.matches(&user, None)
        };
        let mut found = Vec::new();
        buckets.for_holder(&state.own_holder(&user), |grant| found.push(grant));
        found.retain(|grant| applies(grant));
        assert_eq!(numbers(found), scan(&standing, applies), "{user}");

        let naming = state.grants.naming(&user).map(|grant| &**grant);
        assert_eq!(numbers(naming), scan(&standing, |grant| grant.to.is(&user)));
    }
}
