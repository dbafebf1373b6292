//! Small random worlds, and random attempts at every kind of change in them.
//!
//! Each world dwells on one area of names, one signer and a few kinds of change, so that they keep
//! colliding. Nothing here plans an attack.

mod statements;
mod tenant;

use std::rc::Rc;

use fastrand::Rng;
use grantlog_language::statement;
use grantlog_policy::{
    Access, Change, Credential, Digest, Fact, Format, Gives, Point, PublicKey, State,
};

use super::event::{Event, changes, point, tick};
use crate::support::conditions::{Endings, add_values};
use crate::support::related::FIRST_SEED;

/// The subjects worth asking about. `y` may be an alias.
pub(super) const SUBJECTS: [&str; 8] = ["u:a", "u:b", "u:c", "g:a", "g:b", "p:a", "p:b", "y"];
/// The kinds of change that `Generator::change` knows.
pub(super) const KINDS: &str = "create delete chown disable enable add add_timed remove grant deny \
    grant_permission revoke_number revoke revoke_permission revoke_all reassign alias drop_alias imply \
    drop_imply option drop_option declare acl_set acl_unset acl_install add_credential \
    revoke_credential set erase rotate_log_key review upgrade";
/// The kinds that it also knows, and picks only where there is a tenant.
pub(super) const RELATING: &str = "schema relate unrelate";

const SIGNERS: &str = "u:a u:b u:c p:a p:b";
const GROUPS: &str = "g:a g:b";
const RULES: [&str; 4] = [
    "option own d:$(i) to owner of d:${i}",
    "option home h:$(n) to u:${n}",
    "option team t:$(n) to g:${n}",
    "imply d:$(i):w => d:${i}:r",
];
const PERMISSIONS: &str = "d:a:r d:b:r x:a:r h:b t:a";

#[derive(Clone, Copy)]
struct Area {
    /// The first is above the rest.
    points: &'static str,
    signers: &'static str,
    /// The kinds of change that bear most on it.
    kinds: &'static str,
}

const AREAS: [Area; 6] = [
    Area {
        points: "d d:a d:a d:b d:a:a d:a:a:a",
        signers: "u:a",
        kinds: "create delete delete chown alias drop_alias grant reassign revoke_number",
    },
    Area {
        points: "d d:a d:b d:a:a",
        signers: "u:a",
        kinds: "add add add_timed remove remove revoke_all enable disable chown reassign alias",
    },
    Area {
        points: "p:a p:a:/ p:a:/a p:a:/a p:a:/a/a p:a:/b",
        signers: "p:a p:a p:a u:a p:b",
        kinds: "acl_set acl_set acl_unset acl_install create delete chown",
    },
    Area {
        points: "u:a u:a:/ u:a:/a u:a:/a/a",
        signers: "u:a u:a u:b",
        kinds: "acl_set acl_set acl_install add_credential revoke_credential set erase",
    },
    Area {
        points: "u u:a u:b u:b u:b u:c u:b:a",
        signers: "u:a",
        kinds: "create create delete delete add_credential revoke_all enable disable chown",
    },
    Area {
        points: "g g:a g:b g:a:a",
        signers: "u:a",
        kinds: "create create delete delete add add_timed remove revoke_all chown enable disable",
    },
];

pub(super) struct Generator {
    rng: Rng,
    area: Area,
    /// The one who signs most events, and whom most rights and denies are about.
    signer: &'static str,
    /// Whether grants and memberships may have windows, which multiply the questions to ask.
    is_timed: bool,
    conditions: Endings,
    now: i64,
    /// In a flood, the number of names made up so far.
    fresh_names: Option<u32>,
}

impl Generator {
    pub(super) fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let area = match seed {
            FIRST_SEED.. => tenant::AREA,
            _ => AREAS[seed as usize % AREAS.len()],
        };
        Self {
            signer: pick(&mut rng, area.signers),
            is_timed: rng.u8(..3) == 0,
            conditions: Endings::new(seed, matches!(seed % 8, 3 | 6)),
            rng,
            area,
            now: 0,
            fresh_names: None,
        }
    }

    /// From now on the changes are about `signer`, and seldom the same twice.
    pub(super) fn flood_as(&mut self, signer: &'static str) {
        (self.signer, self.fresh_names) = (signer, Some(0));
    }

    pub(super) fn questions(&self) -> Rc<[Access]> {
        let asked = [
            ("read", self.area.points),
            ("delete", self.area.points),
            ("read", "d:a d:b x x:a"),
            ("manage-members", "g:a g:b u:b"),
            ("manage-credentials", "u:a"),
            ("manage-aliases", "x"),
            ("impersonate", "u:b"),
        ];
        let actions = asked.into_iter().flat_map(|(action, resources)| {
            (resources.split(' ')).map(|name| Access::action(action.parse().unwrap(), point(name)))
        });
        let permissions =
            (PERMISSIONS.split(' ')).map(|it| Access::permission(it.parse().unwrap()));
        let mut questions = Vec::new();
        for access in actions.chain(permissions) {
            if !questions.contains(&access) {
                questions.push(access);
            }
        }
        // Authority must not rest on a condition, whatever a later question brings.
        let mut rng = self.rng.clone();
        for access in &mut questions {
            if let Access::Action { context, .. } = access {
                add_values(context, &mut rng);
            }
        }
        questions.into()
    }

    /// Events that register most names, and hand out owners, rights and denies. Some are refused.
    pub(super) fn opening(&mut self) -> Vec<Event> {
        let mut statements = vec![
            "create u; create g; create d; create u:a<User>; create u:b<User>; create u:c<User>; \
             create g:a<Group>; create g:b<Role>; create p:a<App>; create p:b<App>"
                .to_owned(),
        ];
        for name in self.area.points.split(' ') {
            if self.one_in(2) {
                statements.push(format!("create {name}{}", self.pick("<Base> <File>")));
            }
            if self.one_in(2) {
                statements.push(format!("chown {} {name}", self.pick("u:a u:b u:c g:a g:b")));
            }
        }
        let (signer, top) = (self.signer, self.top());
        let rights = [
            format!("create, delete on {top}+:**"),
            "manage-members on g:*".to_owned(),
            "manage-aliases on **".to_owned(),
            "impersonate on *:*".to_owned(),
        ];
        for right in rights {
            if !self.one_in(4) {
                statements.push(format!("grant {right} to {signer}{}", self.window(6)));
            }
        }
        // A super is a terminal on less than an owner is, and may be one only for a time.
        for _ in 0..self.rng.u8(..3) {
            let (on, to) = (self.name_or_selector(), self.mostly_signer("u:b g:a", 2));
            statements.push(format!("grant super on {on} to {to}{}", self.window(1)));
        }
        let has_admins = self.one_in(3);
        if has_admins {
            for admin in ["u:b", self.pick("u:c u:c u:a")] {
                statements.push(format!(
                    "grant super on {top}+:** to {admin}{}",
                    self.window(2)
                ));
            }
        }
        if self.one_in(3) {
            statements.push(format!("alias x = {}", self.pick("d d d:a")));
        }
        statements.extend((0..self.rng.u8(..3)).map(|_| self.statement("add")));
        let rules = RULES.iter().filter(|_| self.rng.bool());
        statements.extend(rules.map(|rule| rule.to_string()));
        statements.extend((0..self.rng.u8(..5)).map(|_| self.grant("deny")));
        statements.extend((0..self.rng.u8(3..9)).map(|_| self.administration()));
        if self.has_tenant() {
            statements.extend(self.tenant());
            // A subject need not be registered.
            statements[0] = statements[0].replace("create u:c<User>;", "");
        }
        let event = |text: &String| Event::by(Point::hyperuser(), tick(0), changes(text));
        let mut events: Vec<Event> = statements.iter().map(event).collect();
        // What others have granted is dormant or not, as it happens.
        for _ in 0..self.rng.u8(..3) + 3 * u8::from(has_admins) {
            let issuer = point(self.pick("u:b u:b u:c"));
            events.push(Event::by(&issuer, tick(0), changes(&self.grant("grant"))));
        }
        if self.one_in(if has_admins { 2 } else { 5 }) {
            events.push(event(&format!("disable {}", self.pick("u:b u:b g:a"))));
        }
        events
    }

    pub(super) fn event(&mut self, state: &State) -> Event {
        self.now += i64::from(self.one_in(60));
        let time = tick(self.now);
        if self.one_in(10) {
            return Event::by(Point::hyperuser(), time, changes(&self.administration()));
        }
        let author = point(self.mostly_signer(SIGNERS, 5));
        let mut event = Event::by(&author, time, Vec::new());
        if self.one_in(6) {
            event.agent = point(self.pick(SIGNERS));
        }
        for _ in 0..1 + u8::from(self.one_in(6)) {
            let kinds = if self.one_in(3) {
                KINDS
            } else {
                self.area.kinds
            };
            let kind = self.pick(kinds);
            event.changes.push(self.change(kind, state));
        }
        event
    }

    /// Dropping some accepted events lets one set-up meet many attempts before it is worn down.
    pub(super) fn goes_on_from(&mut self, state: &State) -> bool {
        let is_whole = [self.signer, self.top()].map(|name| state.is_active(&point(name)));
        is_whole == [true; 2] && !self.one_in(3)
    }

    pub(super) fn change(&mut self, kind: &str, state: &State) -> Change {
        if kind == "upgrade" {
            let format = Format::NEWEST;
            return Change::Upgrade { format };
        }
        let undoing = self.undoing(kind, state);
        let mut change = changes(&undoing.unwrap_or_else(|| self.statement(kind))).remove(0);
        // Most names are taken, so `create` has a few tries at one that is not.
        if let Change::Create { point: name, .. } = &mut change {
            for _ in 0..4 {
                if state.kind(name).is_some() {
                    *name = point(&self.name());
                }
            }
        }
        change
    }

    fn top(&self) -> &'static str {
        self.area.points.split(' ').next().unwrap()
    }

    fn app(&mut self) -> &'static str {
        match self.fresh_names {
            Some(_) => self.mostly_signer("p:a", 8),
            None if self.top() == "u:a" => "u:a",
            None => "p:a",
        }
    }

    fn slot(&mut self, verb: &str) -> String {
        let point = self.mostly_signer(SIGNERS, 2);
        match self.one_in(3) {
            true => format!(
                "{verb} {point} {}{}",
                self.pick("email phone"),
                self.fresh()
            ),
            false => format!("password {verb} {point}"),
        }
    }

    fn permission(&mut self) -> String {
        self.pick("d:a d:a:w d:* h:b t x:a").to_owned() + &self.fresh()
    }

    fn name(&mut self) -> String {
        match self.one_in(8) {
            true => self.pick("x x:a d:a u:b g:a g:b p:b").to_owned(),
            false if self.fresh_names.is_some() && self.rng.bool() => {
                format!("{}:a{}", self.mostly_signer("d", 2), self.fresh())
            }
            false => self.pick(self.area.points).to_owned(),
        }
    }

    fn selector(&mut self) -> String {
        match self.one_in(12) {
            true => self.pick("** **:a *:*<Group>").to_owned(),
            false if self.one_in(4) => self.name(),
            false => joined(self.name(), self.pick("+:** +:** :** :* +:**<File> :*:a")),
        }
    }

    fn name_or_selector(&mut self) -> String {
        match self.one_in(4) {
            true => self.selector(),
            false => self.name(),
        }
    }

    fn holder(&mut self) -> &'static str {
        match self.one_in(3) {
            true => self.signer,
            false => self.pick("u:a u:b u:b u:c g:a g:a g:b p:b"),
        }
    }

    /// None of these reaches a name of one segment, as the probe's and the stranger's are.
    fn holders(&mut self) -> &'static str {
        match self.one_in(6) {
            true => self.pick("u:* g:* *:* *:*<User> u:a<User> y"),
            false => self.holder(),
        }
    }

    fn group(&mut self) -> &'static str {
        let names = if self.one_in(12) { "u:b" } else { GROUPS };
        self.pick(names)
    }

    fn mostly_signer(&mut self, others: &'static str, odds: u8) -> &'static str {
        match self.one_in(odds) {
            true => self.pick(others),
            false => self.signer,
        }
    }

    /// In a flood, the ending of a name that has not been used.
    fn fresh(&mut self) -> String {
        self.fresh_names = self.fresh_names.map(|count| count + 1);
        (self.fresh_names).map_or_else(String::new, |count| count.to_string())
    }

    fn bytes(&mut self) -> [u8; 32] {
        let mut bytes = [0; 32];
        self.rng.fill(&mut bytes);
        bytes
    }

    fn one_in(&mut self, odds: u8) -> bool {
        self.rng.u8(..odds) == 0
    }

    fn pick(&mut self, words: &'static str) -> &'static str {
        pick(&mut self.rng, words)
    }
}

/// In a file tail, hops are joined by `/`.
fn joined(name: String, hops: &str) -> String {
    match name.contains('/') {
        true => (name + &hops.replace(':', "/")).replace("//", "/"),
        false => name + hops,
    }
}

fn pick(rng: &mut Rng, words: &'static str) -> &'static str {
    rng.choice(words.split(' ').collect::<Vec<_>>()).unwrap()
}
