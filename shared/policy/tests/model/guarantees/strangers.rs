//! Nobody pays for a stranger: a signer with no rights has a bound on its standing facts and on the
//! work of one event, and changes nobody's answers. `rules/decision/tests.rs` has the cost of a check.

use grantlog_policy::{
    Access, Change, Effect, Fact, Format, Held, Point, RefusalCode, Selector, State, Through, Topic,
};

use super::event::{Event, changes, point, tick};
use super::further_worlds;
use super::generator::{Generator, KINDS, RELATING, SUBJECTS};
use crate::support::related;
use crate::support::world::World;

const STRANGER: &str = "s";
/// A flood has met its bound once this many attempts in a row have added nothing.
const PATIENCE: usize = 40;

#[test]
fn floods_of_every_kind_meet_a_bound() {
    let mut scene = Scene::new(Format::NEWEST, 0, "App");
    // Random grants are slow to make, so plain ones take up most of the room first.
    scene.sign(plain_grants(9_900));
    let mut peaks = [0; 5];
    for kind in KINDS.split(' ') {
        assert!(scene.flood_meets_bound(kind), "{kind}: {:?}", scene.written);
        peaks = std::array::from_fn(|sort| peaks[sort].max(scene.written.counts()[sort]));
    }
    assert_eq!(peaks, Written::MOST.counts(), "a flood stopped short");
    // Listing a thousand ACL entries for each subject is too slow for a quick run.
    if further_worlds() > 0 {
        scene.assert_no_answer_changed();
    }
}

#[test]
fn in_version_1_floods_of_credentials_and_acl_entries_meet_none() {
    for kind in ["add_credential", "acl_set"] {
        assert!(!Scene::new(Format::V1, 0, "User").flood_meets_bound(kind));
    }
}

#[test]
fn a_strangers_changes_alter_no_answer_in_any_world() {
    for seed in (0..6 + further_worlds() / 20).chain(related::seeds(2)) {
        let mut scene = Scene::new(Format::NEWEST, seed, ["User", "App"][seed as usize / 3 % 2]);
        let kinds = KINDS.split(' ').chain(RELATING.split(' '));
        for kind in kinds.chain(["grant"; 10]).cycle().take(130) {
            scene.attempt(kind);
        }
        assert!(scene.written.grants > 0);
        scene.assert_no_answer_changed();
    }
}

#[test]
fn an_event_that_would_look_through_too_much_is_refused_but_not_in_version_1() {
    let lines = |count: usize, line: &dyn Fn(usize) -> String| {
        changes(&(0..count).map(line).collect::<Vec<_>>().join("\n"))
    };
    let stranger = point(STRANGER);
    let large = [
        (Point::hyperuser(), changes("create s<App>")),
        (
            Point::hyperuser(),
            lines(1000, &|n| format!("create r:{n}")),
        ),
        (
            &stranger,
            lines(200, &|n| format!("grant p{n:031} on r to s")),
        ),
        (
            &stranger,
            lines(1000, &|n| {
                format!("acl set s \"/{n}\" specified \"r--\" zone z")
            }),
        ),
    ];
    // A revoke counts the bytes that it compares, so this takes nine tenths of the limit in little
    // time. It leaves each flood a tenth of the work to do before it is stopped.
    let costly = changes(&format!(
        "revoke {} on r from s if exists",
        "p".repeat(3560)
    ));
    let floods = [
        (11, "delete **:none if exists"),
        (11, "revoke read on r from s if exists"),
        (13, "reassign grants from s to s"),
        (81, "acl set s \"/0\" specified \"r--\" zone z"),
    ];
    for (format, expected) in [
        (Format::NEWEST, Some(RefusalCode::TooMuchWork)),
        (Format::V1, None),
    ] {
        let mut state = World::of(format).state;
        let mut refusal = |signer, changes| {
            let judged = Event::by(signer, tick(0), changes).apply(&mut state);
            judged.err().map(|refusal| refusal.code)
        };
        for (signer, changes) in &large {
            assert_eq!(refusal(signer, changes.clone()), None);
        }
        for (count, statement) in floods {
            let flood = |count| [costly.clone(), lines(count, &|_| statement.to_owned())].concat();
            assert_eq!(refusal(&stranger, flood(1)), None, "{statement}");
            assert_eq!(refusal(&stranger, flood(count)), expected, "{statement}");
        }
    }
}

/// A random world, and a stranger in it.
struct Scene {
    generator: Generator,
    before: State,
    state: State,
    written: Written,
}

/// How many more facts of each sort stand than did.
#[derive(Debug, Default, PartialEq)]
struct Written {
    grants: isize,
    credentials: isize,
    acl_entries: isize,
    secrets: isize,
    others: isize,
}

impl Written {
    /// Its one secret is its password.
    const MOST: Self = Self {
        grants: 10_000,
        credentials: 1_000,
        acl_entries: 1_000,
        secrets: 1,
        others: 0,
    };

    fn counts(&self) -> [isize; 5] {
        [
            self.grants,
            self.credentials,
            self.acl_entries,
            self.secrets,
            self.others,
        ]
    }

    fn is_within(&self, most: &Self) -> bool {
        std::iter::zip(self.counts(), most.counts()).all(|(count, most)| count <= most)
    }
}

impl Scene {
    fn new(format: Format, seed: u64, kind: &str) -> Self {
        let mut generator = Generator::new(seed);
        let mut state = World::of(format).state;
        let joining = changes(&format!("create {STRANGER}<{kind}>"));
        let joining = Event::by(Point::hyperuser(), tick(0), joining);
        for event in generator.opening().into_iter().chain([joining]) {
            _ = event.apply(&mut state);
        }
        generator.flood_as(STRANGER);
        Self {
            generator,
            before: state.clone(),
            state,
            written: Written::default(),
        }
    }

    fn flood_meets_bound(&mut self, kind: &str) -> bool {
        let mut fruitless = 0;
        while fruitless < PATIENCE && self.written.is_within(&Written::MOST) {
            fruitless = if self.attempt(kind) { 0 } else { fruitless + 1 };
        }
        fruitless == PATIENCE
    }

    fn attempt(&mut self, kind: &str) -> bool {
        let change = self.generator.change(kind, &self.state);
        self.sign(vec![change])
    }

    /// Says whether more facts stand than before.
    fn sign(&mut self, changes: Vec<Change>) -> bool {
        let event = Event::by(&point(STRANGER), tick(0), changes);
        let effects = event.apply(&mut self.state).unwrap_or_default().effects;
        let mut growth = 0;
        for effect in effects {
            let count = match effect.fact() {
                Fact::Grant(_) => &mut self.written.grants,
                Fact::Credential { .. } => &mut self.written.credentials,
                Fact::Acl(_) => &mut self.written.acl_entries,
                Fact::Secret { .. } => &mut self.written.secrets,
                _ => &mut self.written.others,
            };
            let step = if matches!(effect, Effect::Began(_)) {
                1
            } else {
                -1
            };
            *count += step;
            growth += step;
        }
        growth > 0
    }

    /// The paths of the stranger's own app are its to open.
    fn assert_no_answer_changed(&self) {
        let questions = self.generator.questions();
        assert_eq!(
            answers(&self.state, &questions),
            answers(&self.before, &questions)
        );

        let changed = State::access_changes(
            self.before.clone(),
            tick(0),
            &self.state,
            tick(0),
            Topic::everything(),
        );
        let stranger = point(STRANGER);
        for change in changed {
            let is_own = matches!(&change.held, Held::Actions { on, .. }
                if on.literal_prefix().is_some_and(|prefix| prefix.is_within(&stranger)));
            assert!(is_own, "{change}");
        }
    }
}

fn plain_grants(count: usize) -> Vec<Change> {
    let to = Selector::from(point("u:a"));
    let grant = |number: usize| Change::GrantPermission {
        permission: format!("d:{number}").parse().unwrap(),
        shiro: false,
        to: to.clone(),
        terms: Default::default(),
    };
    (0..count).map(grant).collect()
}

fn answers(state: &State, questions: &[Access]) -> Vec<String> {
    let (stranger, time) = (point(STRANGER), tick(0));
    let is_elsewhere =
        |through: &Through| !matches!(through, Through::Acl { path } if path.is_within(&stranger));
    let subjects = SUBJECTS.map(point);
    let mut answers = Vec::new();
    for access in questions {
        let checks = (subjects.each_ref()).map(|subject| state.check(subject, access, time));
        answers.push(format!(
            "{access}: {checks:?} {:?}",
            state.who(access, None, time)
        ));
    }
    for subject in &subjects {
        let mut holdings = state.what(subject, time);
        holdings.retain(|holding| is_elsewhere(&holding.through));
        answers.push(format!("{subject}: {holdings:?}"));
    }
    let mut entitled = state.entitlements(&Topic::everything(), time);
    entitled.retain(|one| is_elsewhere(&one.holding.through));
    answers.push(format!("{entitled:?}"));
    answers
}
