//! Seeded random histories and questions, over so few names that they keep colliding.

use fastrand::Rng;
use grantlog_language::{Edit, Step, statement};
use grantlog_policy::{Access, Change, Context, Credential, Digest, Format, Point, Time};

use super::conditions::{Endings, add_values};
use super::related;
use super::world::World;

/// The subjects worth asking about. `x` and `y` may be aliases, and `u:z` is never registered.
pub(crate) const SUBJECTS: [&str; 11] = [
    "hyperuser",
    "u:a",
    "u:b",
    "u:c",
    "g:a",
    "g:b",
    "g:c",
    "p:a",
    "p:b",
    "y",
    "u:z",
];
/// Events, and the edges of windows, fall on multiples of this many seconds.
pub(crate) const TICK: i64 = 60;

/// The public half of the key whose seed is 32 threes.
const NEXT_LOG_KEY: &str = "ed25519:7UkoxijRwsbq6QM4kFmVYSlZJzpcY_k2NsFGFKyHN9E";

const USERS: &str = "u:a u:b u:c";
const GROUPS: &str = "g:a g:b g:c";
const HOLDERS: &str = "u:a u:b u:c u:a u:b u:c g:a g:b g:c p:a p:b y";
const POINTS: &str = "u:a<User> u:b<User> u:c<User<Bot>> g:a<Group> g:b<Group> g:c<Role> p:a<App> p:b<App> d d:a<File> d:b d:a:b<File> d:b:a<User> u";
const RESOURCES: &str = "d d:a d:a d:b d:c d:a:a d:a:b d:b:a d:a:b:c u:a u:b g:a g:b x x:b p:a:/ p:a:/a p:a:/a/b p:a:/b hyperuser";
const SELECTORS: &str = "d d:a d:a d:b d:a:b x d:* d:** d+:** d+:** d:a+:** d:a:* x+:** ** *:a **:b d:**:a d:**<File> *:*<User> g:* u:a p:a:** p:a:/a";
const CAPTURING: &str = "d:$(n) d:$(n)+:** d+:$(n) d:**:$(n) **:$(n):** $(m):$(n)";
const ACTIONS: &str = "read read read write read,write approve read,approve sign,write all priv_* create,delete manage-members";
const ASKED_ACTIONS: &str =
    "read read read write write approve unnamed execute manage-members impersonate";
const PATTERNS: &str = "d d:a d:a:r d:a:w d:b:w d:*:r d:*:w d:a,b d:a,b:w d:a:r,w * *:a x:w d:/a d:/a/b:w d:a:* grantlog grantlog:check";
const ASKED_PERMISSIONS: &str = "d d:a d:a:r d:a:r d:a:w d:a:l d:b:r d:b:w d:c:r d:a:r:z x:r D:a:r d:/a/b:r d:/b:w d:/a/../b e:a grantlog:check d:a,b:r d:*:r";
const RULES: [&str; 5] = [
    "d:$(i):w => d:${i}:r",
    "d:$(i):r => d:${i}:l",
    "d:$(i):l => d:${i}:w",
    "e => d:b",
    "grantlog:audit => grantlog:check",
];
const OPTIONS: [&str; 5] = [
    "own d:$(i) to owner of d:${i}",
    "home d:/$(u) to u:${u}",
    "one d:a to u:a",
    "team d:$(i):w to g:${i}",
    "any * to u:b",
];

/// An event for the hyperuser to sign.
#[derive(Debug, Clone)]
pub(crate) struct Event {
    /// In the past and never decreasing, so that a history can be backfilled.
    pub(crate) time: Time,
    pub(crate) agent: Option<Point>,
    pub(crate) changes: Vec<Change>,
    /// Whether the engine accepts it after those before it.
    pub(crate) is_accepted: bool,
}

impl Event {
    /// As a block in a policy test.
    pub(crate) fn text(&self) -> String {
        let begin = grantlog_language::begin(self.agent.as_ref(), Some(self.time), None);
        let statements: Vec<String> = self.changes.iter().map(statement).collect();
        let end = if self.is_accepted {
            "commit"
        } else {
            "expect refused"
        };
        format!("{begin}\n{}\n{end}\n", statements.join("\n"))
    }
}

/// Every fourth history starts in version 1, and is upgraded half way.
pub(crate) fn first_format(seed: u64) -> Format {
    if seed % 4 == 1 && seed < related::FIRST_SEED {
        Format::V1
    } else {
        Format::NEWEST
    }
}

/// `length` events, of which the first registers most of the names.
pub(crate) fn history(seed: u64, length: usize) -> Vec<Event> {
    if seed >= related::FIRST_SEED {
        return related::history(seed, length);
    }
    let mut author = Author {
        rng: Rng::with_seed(seed),
        now: "2020-01-01T00:00:00Z".parse().unwrap(),
        granted: Vec::new(),
        conditions: Endings::new(seed, seed % 4 >= 2),
        about_permissions: seed.is_multiple_of(3),
    };
    let mut world = World::of(first_format(seed));
    let event = |index: usize| {
        let (agent, statements) = if index == 0 {
            (None, author.opening())
        } else {
            author.event()
        };
        let format = Format::NEWEST;
        let (agent, changes) = match index == length / 2 && world.state.format() < format {
            true => (None, vec![Change::Upgrade { format }]),
            false => (
                agent,
                changes(&statements.join("\n").replace("priv_", "priv ")),
            ),
        };
        world.now = author.now;
        // A log could not record it, even as refused.
        world.state.require_format_for(&changes).ok()?;
        let is_accepted = world.apply(agent.as_ref(), &changes).is_ok();
        Some(Event {
            time: author.now,
            agent,
            changes,
            is_accepted,
        })
    };
    (0..).filter_map(event).take(length).collect()
}

/// A question of the kind that the history of this seed dwells on.
pub(crate) fn question_for(seed: u64, rng: &mut Rng) -> Access {
    match seed >= related::FIRST_SEED {
        true => related::question(rng),
        false => question(rng),
    }
}

/// Something to ask about any of the [`SUBJECTS`].
pub(crate) fn question(rng: &mut Rng) -> Access {
    if rng.u8(..3) == 0 {
        let count = if rng.u8(..8) == 0 { 2 } else { 1 };
        return Access::Permissions(
            (0..count)
                .map(|_| pick(rng, ASKED_PERMISSIONS).parse().unwrap())
                .collect(),
        );
    }
    let mut context = Context::default();
    context
        .set(
            "zone_category",
            pick(rng, "current-device current-zone friend-zone other-zone"),
        )
        .unwrap();
    for key in ["zone", "device"] {
        context.set(key, pick(rng, "z1 z2 z3")).unwrap();
    }
    add_values(&mut context, &mut rng.clone());
    let (action, resource) = (
        pick(rng, ASKED_ACTIONS).parse().unwrap(),
        pick(rng, RESOURCES).parse().unwrap(),
    );
    Access::Action {
        action,
        resource,
        context,
    }
}

struct Author {
    rng: Rng,
    now: Time,
    /// The agent and `revoke` that would undo each grant so far. Random revokes would find nothing.
    granted: Vec<(Option<Point>, String)>,
    conditions: Endings,
    /// Each history dwells on one of the two kinds of question, so that its pathways grow long.
    about_permissions: bool,
}

impl Author {
    fn opening(&mut self) -> Vec<String> {
        let mut statements: Vec<String> = POINTS
            .split(' ')
            .take(11)
            .map(|point| format!("create {point}"))
            .collect();
        statements.push(format!(
            "chown {} {}",
            self.pick(HOLDERS).replace('y', "u:a"),
            self.pick("d d:a d+:**")
        ));
        // A deny shows only against access that is there.
        if self.rng.bool() {
            statements
                .push("grant all on ** to u:*\nadd u:a to g:a\nadd u:b, g:a to g:b".to_owned());
            statements.push(format!(
                "deny read, write on {} to {}{}",
                self.pick("d:a+:** d:b d:**"),
                self.pick("g:a g:b u:c"),
                self.conditions.any()
            ));
        }
        statements
    }

    fn event(&mut self) -> (Option<Point>, Vec<String>) {
        self.now = self.ticks_ahead(2);
        let mut agent = (self.rng.u8(..5) < 3).then(|| self.pick(USERS).parse().unwrap());
        if self.rng.u8(..10) == 0 && !self.granted.is_empty() {
            let (issuer, revoke) = self
                .granted
                .swap_remove(self.rng.usize(..self.granted.len()));
            return (issuer, vec![revoke]);
        }
        let is_administration = self.rng.u8(..5) < 2;
        if is_administration && self.rng.u8(..4) > 0 {
            agent = None;
        }
        let statements = (0..self.rng.usize(1..3)).map(|_| match is_administration {
            true => self.administration(),
            false => self.grant(&agent),
        });
        let statements = statements.collect();
        (agent, statements)
    }

    fn grant(&mut self, agent: &Option<Point>) -> String {
        let (granted, revoke) = if self.about_permissions == (self.rng.u8(..6) > 0) {
            let (pattern, to, shiro) = (
                self.pick(PATTERNS),
                self.holder(),
                if self.rng.u8(..6) == 0 { "shiro " } else { "" },
            );
            (
                format!("{shiro}permission {pattern} to {to}"),
                format!("permission {pattern} from {to}"),
            )
        } else {
            let actions = if self.rng.u8(..6) == 0 {
                self.pick("super super super,read")
            } else {
                self.pick(ACTIONS)
            };
            let ((on, to), revoked) = (
                self.on_and_to(),
                self.pick("all read write approve super priv_*"),
            );
            (
                format!("{actions} on {on} to {to}"),
                format!("{revoked} on {on} from {to}"),
            )
        };
        self.granted
            .push((agent.clone(), format!("revoke {revoke}")));
        let option = if self.rng.u8(..3) > 0 {
            " with grant option"
        } else {
            ""
        };
        let when = match granted.contains("permission") {
            true => String::new(),
            false => self.conditions.any(),
        };
        format!("grant {granted}{}{option}{when}", self.window(12))
    }

    fn administration(&mut self) -> String {
        let (holder, group) = (self.pick(HOLDERS), self.pick(GROUPS));
        let drop = if self.rng.u8(..5) == 0 { "drop " } else { "" };
        match self.rng.u8(..48) {
            0..4 => format!("add {holder} to {group}"),
            4..7 => format!("add {holder} to {group}{}", self.window(3)),
            7..9 => format!("remove {holder} from {group} if exists"),
            9..13 | 39 => format!("create {} owner {holder} if missing", self.pick(POINTS)),
            13 => format!(
                "delete {} if exists",
                self.pick("u:c u:b g:b d:a d:b d:*<File> p:a")
            ),
            14..16 => format!(
                "chown {holder} {}",
                self.pick("d d:a d:b d:* g:a g:* u:a p:a")
            ),
            16 => format!("disable {holder}"),
            38 => format!("disable {group}"),
            17..19 => format!("enable {holder}"),
            19..24 => {
                let (actions, (on, to)) = (self.pick(ACTIONS), self.on_and_to());
                let when = self.conditions.any();
                format!("deny {actions} on {on} to {to}{}{when}", self.window(12))
            }
            24 => format!("grant revoke {} if exists", self.rng.u8(1..30)),
            25 => format!("revoke all from {holder} if exists"),
            26 => format!(
                "reassign grants from {} to {}",
                self.pick(USERS),
                self.pick("u:a u:b hyperuser")
            ),
            27..29 | 40..44 if drop.is_empty() => format!(
                "alias {} = {}",
                self.pick("x x x:b y y d:c d:b:a"),
                self.pick("d d:a d:b u:a u:b g:a x y u p:a")
            ),
            27..29 | 40..44 => format!("drop alias {}", self.pick("x y d:c")),
            29..32 => format!("{drop}imply {}", self.rng.choice(RULES).unwrap()),
            32..35 if drop.is_empty() => format!("option {}", self.rng.choice(OPTIONS).unwrap()),
            32..35 => format!("drop option {}", self.pick("own home one")),
            44..48 => self.paperwork(holder),
            _ => self.acl(),
        }
    }

    /// The changes that give and take no access.
    fn paperwork(&mut self, point: &str) -> String {
        let digest = Digest([self.rng.u8(..2); 32]);
        let (point, credential) = (point.parse().unwrap(), Credential::Token(digest));
        match self.rng.u8(..9) {
            0 => format!("declare actions read, approve on {}", self.pick(SELECTORS)),
            1 | 2 => statement(&Change::AddCredential { point, credential }),
            3 | 4 => statement(&Change::RevokeCredential { point, credential }),
            5 => format!("set {point} phone commitment {digest}"),
            6 => format!("set {point} email commitment {digest}\nerase {point} email"),
            7 => format!("key rotate log {NEXT_LOG_KEY}"),
            _ => format!(
                "review d+:** position 1 sheet {digest} kept 0 revoked 0 skipped 0 changed 0 added 0"
            ),
        }
    }

    fn acl(&mut self) -> String {
        let path = self.pick("p:a:/ p:a:/a p:a:/a/b");
        let groups: Vec<&str> = (0..6).map(|_| self.pick("rwx rwx r-- -w- ---")).collect();
        let when = self
            .pick("dec=p:b zone=z1 zone=z2 zone_category=friend-zone zone=z1=dec=u:z")
            .replace('=', " ");
        match self.rng.u8(..8) {
            0 => format!("acl unset {path} access"),
            7 => format!(
                "acl install p:a {{\np:a \"/a\" specified \"{}\" {when}\n}}",
                groups[0]
            ),
            1..4 => format!("acl set {path} access \"{}\"", groups.concat()),
            _ => format!("acl set {path} specified \"{}\" {when}", groups[0]),
        }
    }

    fn on_and_to(&mut self) -> (&'static str, &'static str) {
        match self.rng.u8(..6) {
            0 => (self.pick(CAPTURING), self.pick("u:${n} g:${n} *:${n} u:a")),
            _ => (self.pick(SELECTORS), self.holder()),
        }
    }

    fn holder(&mut self) -> &'static str {
        let names = if self.rng.u8(..6) == 0 {
            "u:* g:* **<User> u:c<User<Bot>> **"
        } else {
            HOLDERS
        };
        self.pick(names)
    }

    /// Of every `odds` endings, three are a window.
    fn window(&mut self, odds: u8) -> String {
        match self.rng.u8(..odds) {
            0 => format!(" until {}", self.ticks_ahead(10)),
            1 => format!(" from {}", self.ticks_ahead(5)),
            2 => format!(" from {} for {}m", self.ticks_ahead(5), self.rng.u8(1..10)),
            _ => String::new(),
        }
    }

    fn ticks_ahead(&mut self, fewer_than: i64) -> Time {
        self.now
            .plus_seconds(TICK * self.rng.i64(0..fewer_than))
            .unwrap()
    }

    fn pick(&mut self, words: &'static str) -> &'static str {
        pick(&mut self.rng, words)
    }
}

fn pick(rng: &mut Rng, words: &'static str) -> &'static str {
    rng.choice(words.split(' ').collect::<Vec<_>>()).unwrap()
}

pub(super) fn changes(text: &str) -> Vec<Change> {
    let script = grantlog_language::parse(text).unwrap_or_else(|error| panic!("{text}: {error:?}"));
    let [Step::Event(block)] = &script.steps[..] else {
        panic!("{text} is not one event")
    };
    let changes = block
        .statements
        .iter()
        .map(|statement| match &statement.action {
            Edit::Change(change) => change.clone(),
            secret => panic!("{secret:?} needs a vault"),
        });
    changes.collect()
}
