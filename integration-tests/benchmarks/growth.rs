//! The audit's views on histories of one shape, at some size and at ten times that.

use grantlog_api::{WhatDuring, When, WhoDuring, WhoOnDuring};
use grantlog_audit::{Pack, PackOptions};
use grantlog_client::Client;
use grantlog_policy::{Access, Action, Position, Time};

use crate::measure::{in_turns, seconds};
use crate::report::Figure::Seconds;
use crate::report::Report;
use crate::report::Target::AtMost;

const START: When = When::Position(Position(1));

/// The statements of one link, with whom they are made as.
type Link = fn(usize) -> (Option<String>, String);

/// In each, link `n` adds about as much to the answers as link 1 does.
const SHAPES: [(&str, Link); 5] = [
    ("a chain of re-grants", |n| {
        let grant = format!("grant read on docs:** to u:{n} with grant option");
        ((n > 1).then(|| format!("u:{}", n - 1)), grant)
    }),
    ("many groups", |n| {
        let grant = format!("grant read on docs:{n}:** to g:{n}; grant read on docs:0 to u:{n}");
        (
            None,
            format!("create g:{n}<Group>; add u:1 to g:{n}; {grant}"),
        )
    }),
    ("nested groups", |n| {
        let member = if n > 1 {
            format!("g:{}", n - 1)
        } else {
            "u:1".to_owned()
        };
        let grant = format!("grant read on docs:{n}:** to g:{n}; grant read on docs:0 to u:{n}");
        (
            None,
            format!("create g:{n}<Group>; add {member} to g:{n}; {grant}"),
        )
    }),
    ("expiring grants", |n| {
        (
            None,
            format!(
                "grant read on docs:{n} to u:1 for {}m; grant read on docs:0 to u:{n} for 3m",
                n * 7
            ),
        )
    }),
    ("expiring memberships", |n| {
        let grant = format!("grant read on docs:{n} to g:{n}; grant read on docs:0 to u:{n}");
        (
            None,
            format!(
                "create g:{n}<Group>; add u:1 to g:{n} for {}m; {grant}",
                n * 7
            ),
        )
    }),
];

pub(crate) fn run(report: &mut Report) {
    let runtime = crate::runtime();
    let links = crate::million() / 200;
    for (shape, link) in SHAPES {
        let served = [links, links / 10].map(|size| {
            let home = crate::logs::home_with(scripts(size, link));
            let server = home.serve("auditor");
            let client = runtime.block_on(Client::over_http(&server.url)).unwrap();
            (client.with_key(home.key("hyperuser")), size, server, home)
        });
        let mut compare = |view: &str, rows: &dyn Fn(&Client, usize) -> usize| {
            let each = |(client, size, ..): &(Client, usize, _, _)| {
                let (took, rows) = seconds(|| rows(client, *size));
                assert!(
                    rows > 0 && (rows >= *size || view.contains("what")),
                    "{view} has {rows} rows"
                );
                took
            };
            let [large, small] = in_turns([&mut || each(&served[0]), &mut || each(&served[1])]);
            let work = format!("{view}, {shape}");
            report.row(
                &work,
                Seconds(large),
                ("a tenth as many", Seconds(small)),
                AtMost(15.0),
            );
        };
        compare("`who --from`", &|client, _| {
            let access = Access::action(Action::READ, "docs:0".parse().unwrap());
            let all = WhoOnDuring::new("docs:**".parse().unwrap(), None, None, START, None);
            let one = runtime.block_on(client.list(&WhoDuring::new(access, None, START, None)));
            one.unwrap()
                .0
                .len()
                .min(runtime.block_on(client.list(&all)).unwrap().0.len())
        });
        compare("`what --from`", &|client, size| {
            // In a chain, the last link has the longest pathway.
            let subject = format!("u:{}", if link(2).0.is_some() { size } else { 1 });
            let what = WhatDuring::new(subject.parse().unwrap(), START, None);
            runtime.block_on(client.list(&what)).unwrap().0.len()
        });
        compare("the evidence pack", &|client, _| {
            let pack = runtime.block_on(Pack::make(client, PackOptions::new(START, None, None)));
            let mut tables = pack.unwrap().tables.into_iter();
            tables
                .find(|table| table.name == "access-intervals")
                .unwrap()
                .rows
        });
    }
}

/// The users first, and then one link a minute.
fn scripts(size: usize, link: Link) -> impl Iterator<Item = String> {
    let founded: Time = "2024-01-01T00:00:00Z".parse().unwrap();
    let users = (1..=size).map(|n| (None, format!("create u:{n}<User>")));
    let events = (0..).zip(users.chain((1..=size).map(link)));
    events.map(move |(minute, (agent, statements))| {
        let agent = agent
            .map(|agent| format!("as {agent} "))
            .unwrap_or_default();
        format!(
            "begin {agent}at {}\n{statements}\ncommit",
            founded.plus_seconds(minute * 60).unwrap()
        )
    })
}
