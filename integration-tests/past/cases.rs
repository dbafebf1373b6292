//! Worked cases: the rules of time, what intervals cite, paging, and the log's filters.

use grantlog_api::{Check, Code, Events, Interval, WhatDuring, When, Who, WhoDuring};
use grantlog_auditor::Inquiry;
use grantlog_policy::{Access, Change, Point, Position, Selector};
use grantlog_query::Scope;

use super::{Chronicle, FOUNDED, list, parse};

const OFFICE: &str = r#"
begin at 2020-02-01T00:00:00Z reason "hired"
create users:ann<User>; create users:bob<User>; create staff<Group>; create docs owner users:ann
add users:bob to staff
commit
begin as users:ann at 2020-03-01T00:00:00Z reason "audit"
grant read on docs:** to staff until 2020-06-01T00:00:00Z
commit
begin as users:ann at 2020-04-01T00:00:00Z
grant read, write on docs:** to users:bob until 2020-05-01T00:00:00Z
commit
begin as users:bob at 2020-04-15T00:00:00Z
create docs:mine
commit
begin as users:ann at 2020-07-01T00:00:00Z
grant read on docs:** to users:bob
commit
begin as users:ann at 2020-07-01T00:00:00Z reason "a slip"
grant revoke 3
commit
"#;

fn reading(resource: &str) -> Access {
    Access::action(parse("read"), parse(resource))
}

fn summary(interval: &Interval) -> String {
    let cite = |evidence: &Option<grantlog_api::Evidence>| match evidence {
        Some(event) => match event.window_of {
            Some(grant) => format!("grant {grant}"),
            None => format!("@{}", event.position),
        },
        None => "-".to_owned(),
    };
    let what = interval
        .held
        .as_ref()
        .map_or(interval.subject.to_string(), ToString::to_string);
    let [from, until] =
        [interval.from, interval.until].map(|time| time.to_string()[5..10].to_owned());
    format!(
        "{what} {from} {until} {} {}",
        cite(&interval.opened_by),
        cite(&interval.closed_by)
    )
}

#[tokio::test]
async fn intervals_outlast_their_pathways_and_keep_those_of_no_length() {
    let auditor = Chronicle::of(OFFICE).auditor().await;
    let (from, to) = (parse(FOUNDED), Some(parse("2020-12-01T00:00:00Z")));
    let who = list(
        &auditor,
        WhoDuring::new(reading("docs:plan"), Some(parse("User")), from, to),
    );
    assert_eq!(
        who.iter().map(summary).collect::<Vec<_>>(),
        [
            "users:ann 02-01 12-01 @2 -",
            "users:bob 03-01 06-01 @3 grant 1",
            "users:bob 07-01 07-01 @6 @7"
        ]
    );
    let opener = who[1].opened_by.as_ref().unwrap();
    assert_eq!(
        (&opener.agent, opener.reason.as_deref()),
        (&Some(parse("users:ann")), Some("audit"))
    );

    let what = list(&auditor, WhatDuring::new(parse("users:bob"), from, to));
    assert_eq!(
        what.iter().map(summary).collect::<Vec<_>>(),
        [
            "read on docs:** 03-01 06-01 @3 grant 1",
            "write on docs:** 04-01 05-01 @4 grant 2",
            "read on docs:** 07-01 07-01 @6 @7"
        ]
    );
}

#[tokio::test]
async fn authority_that_one_event_took_used_and_gave_up_is_shown() {
    let chronicle = Chronicle::of(
        "begin at 2020-02-01T00:00:00Z
         create users:eve<User>; create keys<Group> owner users:eve; create vault
         grant create on vault to keys
         commit
         begin as users:eve at 2020-03-01T00:00:00Z
         add users:eve to keys; create vault:door; remove users:eve from keys
         commit",
    );
    let (auditor, from) = (chronicle.auditor().await, parse(FOUNDED));
    let creating = Access::action(parse("create"), parse("vault"));
    let who = list(
        &auditor,
        WhoDuring::new(creating, Some(parse("User")), from, None),
    );
    assert_eq!(
        who.iter().map(summary).collect::<Vec<_>>(),
        ["users:eve 03-01 03-01 @3 @3"]
    );
    let what = list(&auditor, WhatDuring::new(parse("users:eve"), from, None));
    assert!(
        what.iter()
            .map(summary)
            .any(|row| row == "create on vault 03-01 03-01 @3 @3"),
        "{what:?}"
    );
}

#[tokio::test]
async fn moments_outside_the_log_and_reversed_periods_are_errors() {
    let auditor = Chronicle::of(OFFICE).auditor().await;
    let check = |at: &str| {
        auditor.answer(&Check::new(parse("users:bob"), reading("docs:a")).at(parse::<When>(at)))
    };
    assert_eq!(
        check("2019-12-31T00:00:00Z").unwrap_err().message,
        "2019-12-31T00:00:00Z is before the log began, at 2020-01-01T00:00:00Z; its first moment is @1"
    );
    assert_eq!(
        check("@8").unwrap_err().message,
        "there is no event @8: the log's positions are from 1 to 7"
    );
    assert!(!check("2020-02-29T23:59:59.999999Z").unwrap().allowed);
    assert!(check("2020-03-01T00:00:00Z").unwrap().allowed);
    assert!(!check("2020-06-30T00:00:00Z").unwrap().as_of.provisional);
    assert!(check("2020-07-01T00:00:00Z").unwrap().as_of.provisional);
    for (from, to) in [
        ("@7", "@6"),
        ("2020-05-01T00:00:00Z", "@3"),
        ("2020-05-02T00:00:00Z", "2020-05-01T00:00:00Z"),
    ] {
        let error = WhatDuring::new(parse("users:bob"), parse(from), Some(parse(to)))
            .answer(&auditor)
            .unwrap_err();
        assert_eq!(
            error.message,
            format!("the period is reversed: it ends at {to}, before it starts at {from}")
        );
    }
}

#[tokio::test]
async fn backfilled_answers_say_so_and_stay_provisional_until_an_ordinary_event() {
    let chronicle = Chronicle::random(0);
    let auditor = chronicle.auditor().await;
    let as_of = |at: When| {
        auditor
            .answer(&Who::new(reading("d"), None).at(at))
            .unwrap()
            .as_of
    };
    let (first, middle) = (as_of(parse("@1")), as_of(parse("2020-01-01T00:05:00Z")));
    assert_eq!((first.time, first.backfilled), (parse(FOUNDED), false));
    assert_eq!((middle.backfilled, middle.provisional), (true, false));
    assert!(as_of(parse("2020-06-01T00:00:00Z")).provisional);
}

#[tokio::test]
async fn a_page_token_is_no_way_to_read_the_past_without_asking_for_it() {
    let auditor = Chronicle::of(OFFICE).auditor().await;
    let mut who = Who::new(reading("docs:a"), None);
    let then = auditor
        .answer(&who.clone().at(parse::<When>("@3")))
        .unwrap()
        .as_of;
    for time in [then.time, grantlog_api::now()] {
        let moment = grantlog_api::AsOf::new(then.token, time);
        who.page = Some(grantlog_api::PageToken::new(moment, 0));
        assert_eq!(auditor.answer(&who).unwrap_err().code, Code::PageExpired);
    }
}

#[tokio::test]
async fn long_lists_come_whole_in_pages() {
    let mut chronicle = Chronicle::of(
        "begin at 2020-02-01T00:00:00Z\ncreate docs; grant read on docs to users:*\ncommit",
    );
    for batch in 0..4 {
        let create =
            |index| serde_json::json!({ "create": { "point": format!("users:u{batch}{index}") } });
        let changes: Vec<Change> = serde_json::from_value((0..10).map(create).collect()).unwrap();
        chronicle.write(
            parse("2020-03-01T00:00:00Z"),
            None,
            Some("x".repeat(300_000)),
            changes,
        );
    }
    let auditor = chronicle.auditor().await;
    let who = WhoDuring::new(reading("docs"), None, parse("@2"), None);
    assert!(who.answer(&auditor).unwrap().next.is_some());
    let subjects: Vec<String> = list(&auditor, who)
        .iter()
        .map(|one| one.subject.to_string())
        .collect();
    let users = (0..40).map(|index| format!("users:u{index:02}"));
    assert_eq!(
        subjects,
        Vec::from_iter(["hyperuser".to_owned()].into_iter().chain(users))
    );
    assert!(Events::default().answer(&auditor).unwrap().next.is_some());
    assert!(
        list(&auditor, Events::default())
            .iter()
            .map(|event| event.position)
            .eq((1..=6).map(Position))
    );
}

#[tokio::test]
async fn each_filter_picks_its_events() {
    let auditor = Chronicle::of(OFFICE).auditor().await;
    for (filter, expected) in [
        (r#"{"after": 2, "up_to": 4}"#, vec![3, 4]),
        (r#"{"author": "users:ann"}"#, vec![3, 4, 6, 7]),
        (r#"{"accepted": false}"#, vec![5]),
        (r#"{"subject": "users:bob"}"#, vec![2, 3, 4, 6, 7]),
        (r#"{"resource": "docs:plan"}"#, vec![2, 3, 4, 6, 7]),
        (r#"{"resource": "staff"}"#, vec![2]),
        (r#"{"kinds": ["revoke", "create"]}"#, vec![2, 5, 7]),
        (
            r#"{"from": "2020-04-01T00:00:00Z", "to": "2020-04-15T00:00:00Z"}"#,
            vec![4, 5],
        ),
        (
            &format!(r#"{{"key": "{}"}}"#, super::key(2).public()),
            vec![],
        ),
    ] {
        let events = list(&auditor, serde_json::from_str::<Events>(filter).unwrap());
        assert_eq!(
            Vec::from_iter(events.iter().map(|event| event.position.0)),
            expected,
            "{filter}"
        );
    }
}

#[tokio::test]
async fn unrelated_history_is_not_loaded() {
    let mut loaded = Vec::new();
    for projects in [1, 20] {
        let mut text = "begin at 2020-02-01T00:00:00Z
            grant read on projects:$(p)+:** to roles:${p}:reader; commit\n"
            .to_owned();
        for n in 0..projects {
            text += &format!(
                "begin at 2020-03-01T00:00:00Z
                 create users:u{n}<User>; create roles:p{n}:reader<Role>; create projects:p{n} owner users:u{n}
                 add users:u{n} to roles:p{n}:reader; deny write on projects:p{n}:** to users:u{n}
                 grant permission files:/p{n}:read to users:u{n}; alias old:p{n} = projects:p{n}
                 commit\n"
            );
        }
        let history = Chronicle::of(&text).auditor().await.history().unwrap();
        let (user, subtree): (Point, Selector) = (parse("users:u0"), parse("projects:p0+:**"));
        let (action, permission) = (
            reading("old:p0:plan"),
            Access::permission(parse("files:/p0/a:read")),
        );
        let scopes = [
            Scope::Pathways(&user, &action),
            Scope::Pathways(&user, &permission),
            Scope::Access(&action),
            Scope::Access(&permission),
            Scope::Subject(&user),
            Scope::Subtree(&subtree),
        ];
        let head = history.head().position();
        loaded.push(scopes.map(|scope| history.state(scope, head).unwrap().facts().count()));
    }
    assert_eq!(loaded[0], loaded[1]);
}
