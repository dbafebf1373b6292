//! The feed of effective access, with `check` as its oracle.

use fastrand::Rng;
use grantlog_api::{AccessFeed, Code, FeedRow, FeedToken, When};
use grantlog_auditor::Auditor;
use grantlog_policy::{Access, GrantOption, Held, Point, Position, Time};
use serde_json::Value;

use super::guarantee::{Case, is_related, is_relating};
use super::{Chronicle, FOUNDED, LATER, Moment, every_seed, parse};
use crate::model::history::{SUBJECTS, TICK, question_for};
use crate::support::Home;

fn after(token: impl Into<FeedToken>) -> AccessFeed {
    let mut feed = AccessFeed::default();
    // As a consumer stores it.
    feed.after = Some(parse(&token.into().to_string()));
    feed
}

/// Every row up to the present, and the last token.
fn read(auditor: &Auditor, mut feed: AccessFeed, present: Time) -> (Vec<FeedRow>, FeedToken) {
    let mut rows = Vec::new();
    loop {
        let reply = auditor.access_feed(&feed, present).unwrap().reply;
        rows.extend(reply.rows);
        if !reply.more {
            return (rows, reply.token);
        }
        (feed.after, feed.from) = (Some(reply.token), None);
    }
}

fn gists(rows: &[FeedRow]) -> Vec<String> {
    let gist = |row: &FeedRow| format!("{} {} @{}", row.time, row.change, row.by.position);
    Vec::from_iter(rows.iter().map(|row| gist(row).replace('\t', " ")))
}

#[tokio::test]
async fn resuming_anywhere_on_any_auditor_gives_the_rest_of_one_read() {
    let (present, mut partway) = (parse(LATER), 0);
    for seed in every_seed() {
        let (chronicle, mut rng) = (Chronicle::random(seed), Rng::with_seed(seed));
        let auditors = [chronicle.auditor().await, chronicle.auditor().await];
        let (whole, end) = read(&auditors[0], AccessFeed::default(), present);
        assert!(whole.is_sorted_by_key(|row| row.time), "seed {seed}");
        for _ in 0..5 {
            let (index, auditor) = (rng.usize(..whole.len()), &auditors[rng.usize(..2)]);
            let token = whole[index].token;
            partway += usize::from(token.partway.is_some());
            let rest = read(auditor, after(token), present);
            assert!(
                rest == (whole[index + 1..].to_vec(), end),
                "seed {seed}: after {token}"
            );

            // A receipt's token, refused or not, goes on from the last event accepted by then.
            let position = Position(rng.u64(1..=chronicle.last().position.0));
            let reached = chronicle
                .accepted()
                .rfind(|moment| moment.position <= position)
                .unwrap();
            let is_later = |row: &&FeedRow| {
                reached.position < row.token.token.position || reached.time < row.time
            };
            let receipt = auditor.history().unwrap().token(position).unwrap();
            let rest = gists(&read(auditor, after(receipt), present).0);
            let expected = Vec::from_iter(whole.iter().filter(is_later).cloned());
            assert_eq!(rest, gists(&expected), "seed {seed}: after @{position}");
        }
    }
    assert!(partway > 20, "only {partway} tokens were within a step");
}

#[tokio::test]
async fn folding_the_rows_gives_what_check_answers() {
    let mut flips = 0;
    for seed in every_seed() {
        let (chronicle, mut rng) = (Chronicle::random(seed), Rng::with_seed(seed));
        let rows = read(
            &chronicle.auditor().await,
            AccessFeed::default(),
            parse(LATER),
        )
        .0;
        let ticks = (0..).map(|tick| parse::<Time>(FOUNDED).plus_seconds(tick * TICK).unwrap());
        // A refusal among backfilled events has a time long after them.
        let last = chronicle.accepted().next_back().unwrap();
        let end = last.time.plus_seconds(20 * TICK).unwrap();
        let times = Vec::from_iter(ticks.take_while(|&time| time <= end));
        for _ in 0..60 {
            let (subject, access) = (
                parse::<Point>(SUBJECTS[rng.usize(1..SUBJECTS.len())]),
                question_for(seed, &mut rng),
            );
            let Access::Action { resource, .. } = &access else {
                continue;
            };
            // Groups have no rows, and what a path ACL allows depends on the context.
            let is_apart = |moment: &Moment| {
                let state = &moment.state;
                state.is_group(&state.resolve(&subject).unwrap())
                    || state.resolve(resource).unwrap().app().is_some()
            };
            let case = Case {
                subject: subject.clone(),
                access: access.clone(),
            };
            let is_unlisted = |[before, after]: &[Moment; 2]| {
                case.is_beyond_lists([&before.state, &after.state], after.time)
            };
            if chronicle.moments.iter().any(is_apart)
                || chronicle.moments.array_windows().any(is_unlisted)
            {
                continue;
            }
            let speaks_of_it = |row: &&FeedRow| {
                let (change, position) = (&row.change, row.token.token.position.0 as usize);
                // It may be about the kind that the resource had just before the step.
                let mut near = chronicle.moments[position - 2..position].iter();
                // Super and the grant option come and go apart from the access that they give.
                (change.subject == subject || change.subject.is_wildcard())
                    && near.clone().any(|moment| {
                        case.is_spoken_for_by(&change.subject, &change.condition, &moment.state)
                    })
                    && !change.held.is_super()
                    && change.grant_option != Some(GrantOption::Only)
                    && near.any(|Moment { state, .. }| {
                        let kind = state.kind(&state.resolve(resource).unwrap());
                        let covers = |held: &Held| held.covers(&access, kind);
                        covers(&change.held) && !change.except.iter().any(covers)
                    })
            };
            let about = Vec::from_iter(rows.iter().filter(speaks_of_it));
            // A wildcard's or a condition's row does not say whether another gives the same.
            let is_blurred = is_related(&chronicle.last().state)
                && (rows.iter().map(|row| &row.change))
                    .filter(|change| change.held.covers(&access, None))
                    .any(|change| {
                        change.subject.is_wildcard()
                            || change.condition.is_some()
                            || is_relating(&access)
                    });
            let (mut allowed, mut since) = (false, None);
            for &time in &times {
                let answer = chronicle.at_time(time).state.check(&subject, &access, time);
                let is_new = |row: &&&FeedRow| since < Some(row.time) && row.time <= time;
                let told = Vec::from_iter(about.iter().filter(is_new));
                let place = || {
                    let text = &chronicle.text;
                    format!("{text}seed {seed}: {subject}, {access} at {time}: {told:?}")
                };
                if answer != allowed {
                    flips += 1;
                    assert!(
                        told.iter().any(|row| row.change.gained == answer),
                        "{}",
                        place()
                    );
                }
                // Within one step, a kind's change can both take a pattern and give a point.
                if let Some(last) = told
                    .last()
                    .filter(|row| !row.change.approximate && !is_blurred)
                {
                    let step = |row: &FeedRow| (row.token.token, row.time);
                    let mut in_step = told.iter().filter(|row| step(row) == step(last));
                    assert!(
                        in_step.any(|row| row.change.gained == answer),
                        "{}",
                        place()
                    );
                }
                (allowed, since) = (answer, Some(time));
            }
        }
    }
    assert!(flips > 50, "only {flips} answers changed");
}

const ROTA: &str = "
begin at 2020-01-01T00:00:00Z
create u:a<User>; create u:b<User>; create g<Group>; grant read on d to g
commit
begin at 2020-01-02T00:00:00Z
add u:a to g until 2020-01-05T00:00:00Z
grant write on e to u:b from 2020-01-03T00:00:00Z until 2020-01-09T00:00:00Z
commit
";

#[tokio::test]
async fn an_edge_cites_the_event_that_wrote_the_window_and_waits_for_its_time() {
    let auditor = Chronicle::of(ROTA).auditor().await;
    let present = parse("2020-01-06T00:00:00Z");
    let (rows, token) = read(&auditor, AccessFeed::default(), present);
    assert_eq!(
        gists(&rows),
        [
            "2020-01-02T00:00:00Z + u:a read d @3",
            "2020-01-03T00:00:00Z + u:b write e @3",
            "2020-01-05T00:00:00Z - u:a read d @3",
        ]
    );
    let windows = rows.iter().map(|row| {
        (
            row.by.window_of.map(|grant| grant.0),
            row.by.membership_of.clone(),
        )
    });
    let expected = [(None, None), (Some(2), None), (None, Some(parse("g")))];
    assert_eq!(Vec::from_iter(windows), expected);
    let idle = auditor.access_feed(&after(token), present).unwrap();
    assert_eq!((idle.reply.rows.len(), idle.reply.token), (0, token));
    assert_eq!(idle.next_edge, Some(parse("2020-01-09T00:00:00Z")));

    let filtered = |subject: &str, resource: &str, from: &str| {
        let mut feed = AccessFeed::default();
        (feed.subject, feed.resource) = (Some(parse(subject)), Some(parse(resource)));
        feed.from = Some(parse::<When>(from));
        gists(&read(&auditor, feed, present).0)
    };
    assert_eq!(
        filtered("u:b", "**", "2019-01-01T00:00:00Z"),
        gists(&rows[1..2])
    );
    assert_eq!(filtered("u:*<User>", "d+:**", "@3"), gists(&rows[2..]));
    assert_eq!(filtered("u:*<App>", "**", "@1"), gists(&[]));
    assert_eq!(
        filtered("**", "**", "2020-01-03T00:00:00Z"),
        gists(&rows[2..])
    );
}

#[tokio::test]
async fn an_event_from_before_an_expiry_that_was_told_does_not_turn_time_back() {
    let present = parse("2020-01-06T00:00:00Z");
    let mut chronicle = Chronicle::of(ROTA);
    let (_, token) = read(&chronicle.auditor().await, AccessFeed::default(), present);
    let renewal = grantlog_policy::Change::Add {
        members: vec![parse("u:a"), parse("u:b")],
        group: parse("g"),
    };
    chronicle.write(parse("2020-01-04T00:00:00Z"), None, None, vec![renewal]);
    let (rows, _) = read(&chronicle.auditor().await, after(token), present);
    assert_eq!(
        gists(&rows),
        [
            "2020-01-05T00:00:00Z + u:a read d @4",
            "2020-01-05T00:00:00Z + u:b read d @4"
        ]
    );
    let rest = read(&chronicle.auditor().await, after(rows[0].token), present);
    assert_eq!(rest.0, rows[1..]);
}

#[tokio::test]
async fn a_token_of_a_fork_is_refused_and_one_of_other_rows_repeats_its_step() {
    let present = parse(LATER);
    let wide = format!("{ROTA}begin at 2020-02-01T00:00:00Z\ngrant read on f to u:*\ncommit");
    let auditor = Chronicle::of(&wide).auditor().await;
    let (rows, end) = read(&auditor, AccessFeed::default(), present);
    let fork = Chronicle::of(&wide.replace("on f", "on h")).auditor().await;
    let refused = fork.access_feed(&after(end), present).err();
    assert_eq!(refused.map(|error| error.code), Some(Code::ForeignToken));

    let step = &rows[rows.len() - 2..];
    let mut token = step[0].token;
    token.partway.as_mut().unwrap().checksum ^= 1;
    assert_eq!(read(&auditor, after(token), present).0, step);
}

#[test]
fn the_command_goes_on_from_within_an_event_and_an_expiry_of_many_pages() {
    let home = Home::local();
    let users: String = (0..50).map(|n| format!("create u:{n}<User>\n")).collect();
    let grants = (0..40).map(|n| format!("grant read on d:{n} to u:* until 2020-02-01\n"));
    home.apply(&format!(
        "begin at 2020-01-01\n{users}{}commit",
        grants.collect::<String>()
    ));
    let feed = |options: &[&str]| {
        let printed = home
            .run(&[&["audit", "feed", "--json"], options].concat())
            .ok();
        Vec::from_iter(printed.lines().map(|line| line.parse::<Value>().unwrap()))
    };
    let whole = feed(&[]);
    let gained = whole.iter().filter(|row| row["gained"] == true).count();
    assert_eq!((gained, whole.len()), (2000, 4000));
    for index in [1500, 1999, 3100, 3999] {
        let rest = feed(&["--after", whole[index]["token"].as_str().unwrap()]);
        assert!(rest == whole[index + 1..], "after row {index}");
    }
    let csv = home.run(&["audit", "feed", "--format", "csv"]).ok();
    assert_eq!(csv.lines().count(), 4001);
    home.run(&["audit", "feed", "--after", "soon"])
        .fails(2, "expected a token");
    home.run(&["audit", "feed", "--after", &Home::local().apply("create a")])
        .fails(2, "the token is from the log");
}
