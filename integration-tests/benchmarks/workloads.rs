//! The policies and questions that are measured. All are seeded, and half of the questions are allowed.

use std::collections::HashSet;

use fastrand::Rng;
use grantlog_language::{Edit, Step};
use grantlog_policy::{Change, Format, Occasion, Point, Position, PublicKey, State, Time};
use serde::Serialize;

/// Enough that neither a cache of answers nor the processor's would hold them all.
pub(crate) const QUESTIONS: usize = 200_000;

/// A user, a resource, and whether the one may read the other.
pub(crate) type Question = (String, String, bool);

/// A policy that the peers can hold too.
#[derive(Serialize)]
pub(crate) struct Plain {
    pub(crate) memberships: Vec<(String, String)>,
    pub(crate) grants: Vec<(String, String)>,
    pub(crate) questions: Vec<Question>,
}

/// One event's agent and changes.
pub(crate) struct Deed {
    pub(crate) agent: Option<Point>,
    pub(crate) at: Option<Time>,
    pub(crate) changes: Vec<Change>,
}

impl Plain {
    /// 100,000 users in 10,000 roles, each role with a resource of its own.
    pub(crate) fn roles() -> Self {
        let users = 100_000;
        let roles = 10_000;
        let mut rng = Rng::with_seed(1);
        let question = |index: usize| {
            let user = rng.usize(..users);
            let allowed = index.is_multiple_of(2);
            let role = if allowed {
                user
            } else {
                user + rng.usize(1..roles)
            } % roles;
            (format!("users:u{user}"), format!("docs:d{role}"), allowed)
        };
        Self {
            memberships: (0..users)
                .map(|user| (format!("users:u{user}"), format!("roles:r{}", user % roles)))
                .collect(),
            grants: (0..roles)
                .map(|role| (format!("roles:r{role}"), format!("docs:d{role}")))
                .collect(),
            questions: (0..QUESTIONS).map(question).collect(),
        }
    }

    /// Lines of a user's number and a permission's, as in HP Labs' `americas_large`.
    pub(crate) fn pairs(text: &str) -> Self {
        let pair = |line: &str| {
            line.trim()
                .split_once(' ')
                .map(|(user, held)| (format!("users:u{user}"), format!("docs:d{}", held.trim())))
        };
        let grants: Vec<_> = text.lines().filter_map(pair).collect();
        let (held, mut rng) = (grants.iter().collect::<HashSet<_>>(), Rng::with_seed(2));
        let question = |index: usize| {
            let mut asked = rng.choice(&grants).unwrap().clone();
            while !index.is_multiple_of(2) && held.contains(&asked) {
                asked.0 = rng.choice(&grants).unwrap().0.clone();
                asked.1 = rng.choice(&grants).unwrap().1.clone();
            }
            (asked.0, asked.1, index.is_multiple_of(2))
        };
        let questions = (0..QUESTIONS).map(question).collect();
        Self {
            memberships: Vec::new(),
            grants,
            questions,
        }
    }

    pub(crate) fn script(&self) -> String {
        let kind = |point: &str| {
            if point.starts_with("roles:") {
                "Role"
            } else {
                "User"
            }
        };
        let create = |point: &str| format!("create {point}<{}> if missing", kind(point));
        let grants = self
            .grants
            .iter()
            .map(|(holder, on)| format!("{}; grant read on {on} to {holder}\n", create(holder)));
        grants
            .chain(
                self.memberships
                    .iter()
                    .map(|(user, role)| format!("{}; add {user} to {role}\n", create(user))),
            )
            .collect()
    }
}

/// Grants to users and nested groups, with wildcards, captures, denies and delegation three deep.
/// There is a user for every ten grants, in a team, in a department, in a division.
pub(crate) struct Mix {
    pub(crate) grants: usize,
}

impl Mix {
    /// The points and memberships, then one script for each grant.
    pub(crate) fn scripts(&self) -> impl Iterator<Item = String> {
        let teams = self.teams();
        let groups = (0..teams).map(|team| {
            let department = format!("departments:d{}", team / 10);
let division = format!("divisions:d{}", team / 100);
            format!(
                "create teams:t{team}<Group>; create {department}<Group> if missing; create {division}<Group> if missing\n\
                 add teams:t{team} to {department}; add {department} to {division}"
            )
        });
        let users = (0..teams).map(move |team| {
            let members = (0..10).map(|index| index * teams + team);
            members
                .map(|user| {
                    format!("create users:u{user}<User>; add users:u{user} to teams:t{team}\n")
                })
                .collect()
        });
        groups
            .chain(users)
            .chain((0..self.grants).map(|n| self.grant(n).0))
    }

    pub(crate) fn questions(&self) -> Vec<Question> {
        let mut rng = Rng::with_seed(3);
        let question = |index: usize| {
            let (_, resource, user, allowed) = self.grant(rng.usize(..self.grants));
            // Half of the teams away is another division, which has no part in this grant.
            let user = if index.is_multiple_of(2) {
                user
            } else {
                (user + self.teams() / 2) % self.users()
            };
            (
                format!("users:u{user}"),
                resource,
                allowed && index.is_multiple_of(2),
            )
        };
        (0..QUESTIONS).map(question).collect()
    }

    /// A grant's script, a resource and a user that it bears on, and whether that user may read it.
    fn grant(&self, n: usize) -> (String, String, usize, bool) {
        let someone = |n: usize| n.wrapping_mul(2_654_435_761) % self.users();
        let user = someone(n);
        let block = n / 20;
        let team = user % self.teams();
        match n % 20 {
            0 => (
                format!("grant read on projects:p{n}+:** to teams:t{team}"),
                format!("projects:p{n}:/src/a.rs"),
                user,
                true,
            ),
            1 => (
                format!(
                    "grant read on areas:a{n}:*:notes to divisions:d{}",
                    team / 100
                ),
                format!("areas:a{n}:x:notes"),
                user,
                true,
            ),
            2 => (
                format!("grant read on homes:h{n}:$(u) to users:${{u}}"),
                format!("homes:h{n}:u{user}"),
                user,
                true,
            ),
            3 => {
                let project = n - 3;
                let member = someone(n - 3);
                (
                    format!("deny read on projects:p{project}:secret to users:u{member}"),
                    format!("projects:p{project}:secret"),
                    member,
                    false,
                )
            }
            link @ 4..=6 => {
                let issuer = if link == 4 {
                    String::new()
                } else {
                    format!("as users:u{}", someone(n - 1))
                };
                let grant =
                    format!("grant read on shared:s{block}+:** to users:u{user} with grant option");
                (
                    format!("begin {issuer}\n{grant}\ncommit"),
                    format!("shared:s{block}:plan"),
                    user,
                    true,
                )
            }
            _ => (
                format!("grant read, write on docs:d{block}:f{n} to users:u{user}"),
                format!("docs:d{block}:f{n}"),
                user,
                true,
            ),
        }
    }

    fn users(&self) -> usize {
        self.grants / 10
    }

    fn teams(&self) -> usize {
        self.grants / 100
    }
}

pub(crate) fn deeds(script: &str) -> impl Iterator<Item = Deed> + use<> {
    grantlog_language::parse(script)
        .unwrap()
        .steps
        .into_iter()
        .map(|step| {
            let Step::Event(block) = step else {
                panic!("a workload has only changes")
            };
            let changes = block
                .statements
                .into_iter()
                .map(|statement| match statement.action {
                    Edit::Change(change) => change,
                    Edit::Secret { .. } => panic!("a workload has no secrets"),
                });
            Deed {
                agent: block.agent,
                at: block.at,
                changes: changes.collect(),
            }
        })
}

/// The state that the scripts build, with no log.
pub(crate) fn state(scripts: impl IntoIterator<Item = String>) -> State {
    let (mut state, _) = State::founded(Format::NEWEST, PublicKey([1; 32]), PublicKey([2; 32]));
    for (position, deed) in (2..).zip(scripts.into_iter().flat_map(|script| deeds(&script))) {
        let author = Point::hyperuser();
        let agent = deed.agent.as_ref();
        state
            .apply(
                Occasion {
                    author,
                    agent,
                    position: Position(position),
                    time: Time::default(),
                },
                &deed.changes,
            )
            .unwrap();
    }
    state
}
