//! Seeded random histories that dwell on schemas and relationships, and questions about them.
//!
//! They use the names of the other histories. One tenant has no prefix, and the other has the
//! prefix `d:a`, which is an object of the first.

mod rows;
mod schemas;

use fastrand::Rng;
use grantlog_language::statement;
use grantlog_policy::{Access, Change, Context, Point, Relationship, SchemaId, State, Time};

pub(crate) use self::rows::row_says;
use self::schemas::Draft;
use super::history::{Event, TICK, changes};
use super::world::World;

/// The histories of this seed and later ones are of this kind.
pub(crate) const FIRST_SEED: u64 = 1_000_000;
pub(crate) const OBJECTS: &str =
    "d:a d:a d:a d:b d:b d:b d:c g:a g:c d:a:d:a d:a:d:a d:a:d:b d:a:g:a x:b";
const USERS: &str = "u:a u:b u:c u:z";
const NAMES: &str = "u:a u:b u:c u:c u:z g:a g:b g:c d:a:u:a";
const SELECTORS: &str = "d:a d:b d:* d+:** d:a+:** d:*<File> g:* **";

pub(crate) fn seeds(count: u64) -> std::ops::Range<u64> {
    FIRST_SEED..FIRST_SEED + count
}

pub(super) fn history(seed: u64, length: usize) -> Vec<Event> {
    let mut rng = Rng::with_seed(seed);
    let mut author = Author {
        drafts: [None, Some("d:a")].map(|prefix| Draft::new(prefix, &mut rng)),
        tenant: seed as usize % 3 / 2,
        world: World::new(),
        rng,
    };
    author.world.now = "2020-01-01T00:00:00Z".parse().unwrap();
    let event = |index| {
        let (agent, statements) = author.event(index);
        let changes = changes(&statements.join("\n"));
        Event {
            is_accepted: author.world.apply(agent.as_ref(), &changes).is_ok(),
            time: author.world.now,
            agent,
            changes,
        }
    };
    (0..length).map(event).collect()
}

/// Its context makes each condition true, false or undecided.
pub(crate) fn question(rng: &mut Rng) -> Access {
    let object = word(rng, OBJECTS);
    let action = match object {
        "d:a" | "d:b" if rng.u8(..12) == 0 => "relate-read",
        _ if object.contains("g:") => word(rng, "member read"),
        _ => word(rng, "read read read write ban"),
    };
    let mut context = Context::default();
    for (key, values) in [("v", "0 1 1 text _ _"), ("w", "true false false _ _")] {
        match word(rng, values) {
            "_" => {}
            value => context.set(key, value).unwrap(),
        }
    }
    Access::Action {
        action: action.parse().unwrap(),
        resource: object.parse().unwrap(),
        context,
    }
}

/// It may also bring relationships, name an older schema, or be about usersets.
pub(crate) fn richer_question(rng: &mut Rng, state: &State) -> Access {
    let mut access = question(rng);
    if let Access::Action {
        resource, context, ..
    } = &mut access
    {
        context.give(|given| {
            given.schema = (rng.u8(..6) == 0).then(|| SchemaId(rng.u64(1..4)));
            let relation = (rng.u8(..6) == 0).then(|| word(rng, "member member read"));
            given.subject_relation = relation.map(|relation| relation.parse().unwrap());
            for _ in 0..rng.u8(..8).saturating_sub(5) {
                let brought = relationship(rng, state, resource.tenant().as_ref(), given.schema);
                given.relationships.push(brought);
            }
        });
    }
    access
}

struct Author {
    rng: Rng,
    world: World,
    drafts: [Draft; 2],
    /// The index of the tenant that it dwells on.
    tenant: usize,
}

impl Author {
    fn event(&mut self, index: usize) -> (Option<Point>, Vec<String>) {
        match index {
            0 => return (None, self.opening()),
            1..6 => return (None, (0..4).map(|_| self.add()).collect()),
            _ => self.world.now = self.ticks_ahead(0..2),
        }
        let agent = (self.rng.u8(..4) == 0).then(|| self.word("u:a u:a u:b").parse().unwrap());
        let count = if self.rng.u8(..4) == 0 { 2 } else { 1 };
        let statements = (0..count).map(|_| self.statement(agent.is_some()));
        let statements = statements.collect();
        (agent, statements)
    }

    fn opening(&mut self) -> Vec<String> {
        let always = "create d; create u:a<User>; create u:b<User>; create g:a<Group>; add u:b to g:a; \
             grant delete on *:* to u:a";
        let perhaps = [
            "create g:b<Role>; add g:a to g:b; add u:a to g:b",
            "create d:a<File> owner u:a",
            "create u owner u:a",
            "grant create on d+:** to u:*",
            "grant all on d:b to u:a",
            "alias x = d",
        ];
        let chosen = perhaps.into_iter().filter(|_| self.rng.bool());
        let mut statements = Vec::from_iter([always].into_iter().chain(chosen).map(str::to_owned));
        statements.extend(self.drafts.iter().map(|draft| draft.statement(false)));
        statements
    }

    fn statement(&mut self, is_by_user: bool) -> String {
        let (user, group) = (self.word(USERS), self.word("g:a g:a g:b"));
        let (name, on) = (self.word(NAMES), self.word(SELECTORS));
        match self.rng.u8(..if is_by_user { 24 } else { 48 }) {
            0..9 | 24..28 => self.add(),
            9..12 if is_by_user => {
                let Relationship {
                    subject, object, ..
                } = self.standing();
                let doomed = Some(subject.point()).filter(|name| !name.is_wildcard());
                format!("delete {}", doomed.unwrap_or(object))
            }
            9..14 => statement(&self.standing().as_removal()),
            14..17 | 28 => self.schema(),
            17..19 => format!(
                "revoke all from {} if exists",
                self.word("u:b u:c u:z g:c d:b")
            ),
            19..21 => {
                let doomed = "u:b u:c u:z g:b g:c d:a d:b d:b d:c d:c d:a:d:* d:a:g";
                format!("delete {} if exists", self.word(doomed))
            }
            21..23 => {
                let new =
                    "u:b<User> u:c<User> g:b<Role> g:c<Group> d:a<File> d:b<File> d:a:g:a<Group>";
                format!("create {} if missing", self.word(new))
            }
            23 | 29 => format!("disable {name}"),
            30 => format!("disable {group}"),
            31..34 => {
                let is_disabled =
                    |name: &&str| self.world.state.is_disabled(&name.parse().unwrap());
                format!(
                    "enable {}",
                    NAMES.split(' ').find(is_disabled).unwrap_or(name)
                )
            }
            34..37 => format!(
                "add {} to {group}{}",
                self.word("u:a u:b u:c g:a"),
                self.window()
            ),
            37 => format!("remove {} from {group} if exists", self.word("u:a u:b g:a")),
            38..41 => {
                let actions = self.word("read read write all relate relate-read");
                let to = if self.rng.u8(..8) == 0 {
                    self.word("u:* u:*<User>")
                } else {
                    name
                };
                format!("deny {actions} on {on} to {to}{}", self.window())
            }
            41..43 => {
                let actions = self.word("read write all relate relate-read relate-ban super");
                let (on, to) = (on.replace("<File>", ""), self.word("u:a u:b g:a"));
                let on = if actions == "super" { "d+:**" } else { &on };
                format!("grant {actions} on {on} to {to}{}", self.window())
            }
            43..45 => format!("grant revoke {} if exists", self.rng.u8(1..7)),
            45 => format!("alias y = {user}"),
            46 => format!(
                "alias {}",
                pick(&mut self.rng, "x = d|x = d:a:d|d:c = d:b", '|')
            ),
            _ => format!("drop alias {}", self.word("x y d:c")),
        }
    }

    fn schema(&mut self) -> String {
        let tenant = self.some_tenant();
        self.drafts[tenant].alter(&mut self.rng);
        self.drafts[tenant].statement(self.rng.u8(..3) > 0)
    }

    fn add(&mut self) -> String {
        let prefix = (self.some_tenant() == 1).then(|| "d:a".parse().unwrap());
        let kept = self.world.state.schemas(prefix.as_ref()).count();
        let id = (kept > 1 && self.rng.u8(..8) == 0).then_some(SchemaId(1));
        let mut new = relationship(&mut self.rng, &self.world.state, prefix.as_ref(), id);
        let aliases = self.world.state.aliases_of(&new.object);
        new.object = self
            .rng
            .choice(Vec::from_iter(
                aliases.into_iter().chain([new.object.clone()]),
            ))
            .unwrap();
        let under = id.map(|id| format!(" under schema {id}"));
        format!("add {new}{}{}", self.window(), under.unwrap_or_default())
    }

    /// Nearly always one that stands.
    fn standing(&mut self) -> Relationship {
        let facts = self.world.state.facts();
        let mut standing = Vec::from_iter(facts.filter_map(|fact| fact.relationship().cloned()));
        standing.push(relationship(&mut self.rng, &self.world.state, None, None));
        standing.sort_by_key(Relationship::to_string);
        self.rng.choice(standing).unwrap()
    }

    fn some_tenant(&mut self) -> usize {
        self.tenant ^ usize::from(self.rng.u8(..6) == 0)
    }

    fn window(&mut self) -> String {
        match self.rng.u8(..16) {
            0 | 1 => format!(" until {}", self.ticks_ahead(0..10)),
            2 => format!(" from {}", self.ticks_ahead(0..5)),
            3 => format!(
                " from {} for {}m",
                self.ticks_ahead(0..5),
                self.rng.u8(1..10)
            ),
            _ => String::new(),
        }
    }

    fn ticks_ahead(&mut self, range: std::ops::Range<i64>) -> Time {
        (self.world.now.plus_seconds(TICK * self.rng.i64(range))).unwrap()
    }

    fn word(&mut self, words: &'static str) -> &'static str {
        word(&mut self.rng, words)
    }
}

/// Nearly always one that the schema allows.
fn relationship(
    rng: &mut Rng,
    state: &State,
    prefix: Option<&Point>,
    id: Option<SchemaId>,
) -> Relationship {
    let mut valid = Vec::new();
    let installed = (state.schemas(prefix)).rfind(|one| id.is_none_or(|id| one.id == id));
    for types in installed.iter().map(|one| &one.schema.types) {
        for own in types.iter().filter(|own| own.bound_to.is_none()) {
            for relation in &own.relations {
                let Some(form) = rng.choice(Vec::from_iter(relation.rewrite.allowed())) else {
                    continue;
                };
                let theirs = types.iter().find(|one| one.name == form.type_name).unwrap();
                let ids = if theirs.name.as_str() == "u" {
                    "a a b c z"
                } else {
                    "a a b b c"
                };
                let id = if form.wildcard { "*" } else { word(rng, ids) };
                let userset = form.relation.as_ref().map(|name| format!("{name} of "));
                let subject = format!(
                    "{}{}:{id}",
                    userset.unwrap_or_default(),
                    theirs.place(prefix).unwrap()
                );
                let object = own
                    .place(prefix)
                    .unwrap()
                    .child(word(rng, "a a b b c"))
                    .unwrap();
                let with = match form.condition.as_ref().map(|name| name.as_str()) {
                    Some("on") => pick(
                        rng,
                        r#" with on| with on| with on {"v":0}| with on {"v":1}"#,
                        '|',
                    ),
                    Some(_) => pick(rng, r#" with off| with off| with off {"w":false}"#, '|'),
                    None => "",
                };
                let weight = match relation.name.as_str() {
                    "member" if state.is_group(&object) => 0,
                    "read" if form.wildcard => 6,
                    "read" | "member" | "parent" | "ban" => 2,
                    _ => 1,
                };
                valid.extend(vec![
                    format!(
                        "{subject} as {} of {object}{with}",
                        relation.name
                    );
                    weight
                ]);
            }
        }
    }
    let text = rng
        .choice(valid)
        .filter(|_| rng.u8(..25) > 0)
        .unwrap_or_else(|| {
            let subject = pick(rng, "u:a|y|u:*|member of g:a|d:a:u:a|d:b", '|');
            format!(
                "{subject} as {} of {}",
                word(rng, "read member parent"),
                word(rng, OBJECTS)
            )
        });
    let Change::Relate {
        mut subjects,
        relation,
        object,
        condition,
        ..
    } = changes(&format!("add {text}")).remove(0)
    else {
        panic!("{text} is no relationship");
    };
    let mut new = Relationship::new(subjects.remove(0), relation, object);
    new.condition = condition;
    new
}

fn word(rng: &mut Rng, words: &'static str) -> &'static str {
    pick(rng, words, ' ')
}

fn pick(rng: &mut Rng, choices: &'static str, separator: char) -> &'static str {
    rng.choice(Vec::from_iter(choices.split(separator)))
        .unwrap()
}
