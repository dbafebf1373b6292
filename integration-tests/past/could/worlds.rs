//! Random policies in which powers are scattered about, and random attempts to use them.

use std::collections::BTreeSet;

use fastrand::Rng;
use grantlog_language::{Edit, Step};
use grantlog_policy::{Access, Change, Format, PublicKey, Time};

use crate::past::{Chronicle, FOUNDED, parse};

/// `p:a` is an app. The bystander `z:z` is in no statement.
pub(super) const SIGNERS: &str = "u:a u:b u:c p:a";
/// Those, and the names that a signer may create and act as.
pub(super) const AGENTS: &str = "u:a u:b u:c p:a u:n v:a g:n p:n";
/// An action and a resource, or a permission.
const QUESTIONS: &str = "read=d:a read=d:a:b read=d:n read=d:n:a read=d:b:a read=g:a read=x read=x:b \
    read=p:a:/a read=p:a:/a/b read=p:n:/a approve=d:a approve=d:b manage-members=g:a manage-members=g:n \
    impersonate=u:c impersonate=v:a d:a:r d:n:r d:a:w x:r";

const REGISTERED: &str = "u:a<User> u:b<User> u:c<User> g:a<Group> g:b<Group> g:c<Role> p:a<App> z:z<User> d d:a<File> d:b:a u g";
const NAMES: &str = "d d:a d:a d:a:b d:b d:b:a d:n d:n:a g g:a g:b g:c g:n u u:a u:b u:c u:n v:a p:a p:n p:a:/ p:a:/a";
const HOLDERS: &str = "u:a u:b u:c u:a u:b u:c g:a g:b g:c p:a";
const GROUPS: &str = "g:a g:b g:c g:n";
const SELECTORS: &str = "d d:a d:b d:* d+:** d+:** d:a+:** d:**<File> ** p:a:** p:a:/a x";

/// The shapes of the statements that make a world. `pick` fills in each `{…}`.
const POLICY: &[&str] = &[
    "grant {read|read|approve|all} on {SELECTORS} to {HOLDERS}{|| with grant option}{WINDOW}",
    "grant {read|read|all|super} on {SELECTORS} to {g:a|g:b|g:c}{| with grant option}",
    "grant {read|all|manage-members} on {d:$(n)+:**|d:$(n)|g:$(n)} to {g:$N|g:$N|v:$N}",
    "grant read on {SELECTORS} to {v:*|g:*|**<Bot>}",
    "grant {create|create|delete|create,delete|super} on {d|d:a|d:b|d+:**|g|g+:**|u|v|p|u:*|g:a|p:a:/a} to {HOLDERS}{WINDOW}",
    "grant create, {impersonate|manage-credentials} on {v+:**|u+:**|p+:**|g+:**} to {HOLDERS}",
    "grant manage-members on {GROUPS} to {HOLDERS}{|| with grant option}{WINDOW}",
    "grant {impersonate|manage-credentials} on {u:a|u:b|u:c|p:a|*:*<Bot>} to {HOLDERS}{WINDOW}",
    "grant manage-aliases on {**|d+:**|d:*|x+:**} to {HOLDERS}",
    "grant permission {d|d:a|d:*:w|d:n:r} to {HOLDERS}{| with grant option}",
    "grant permission d to v:*",
    "option {own d:$(i) to owner of d:$I|team d:$(i) to g:$I|one d:a to u:n}",
    "imply d:$(i):w => d:$I:r",
    "add {HOLDERS} to {g:a|g:b|g:c}{WINDOW}",
    "chown {HOLDERS} {d|d:a|d:b:a|g|g:a|g:b|u:a|u:b|u|p:a}",
    "chown {u:a|u:b} {g:c|u:c}; disable {g:c|u:c}",
    "deny {read|all|manage-members} on {d:a+:**|d:**|d:**<File>|g:*|p:a:**} to {HOLDERS}{WINDOW}",
    "alias {x|x|x:b|d:n} = {d|d:a|d:b}",
    "delete {g:a|g:b|d:a|u:c}",
    "create {d:a:b|d:b|p:a:/|p:a:/a} owner {HOLDERS}",
    "chown {u:a|g:a} d; grant read on d:** to u:*; deny read on d:** to {u:a|u:*}",
    "grant read on d:** to u:*; deny read on d:** to g:b; add u:a, u:b to g:b; chown u:b g:b",
    "grant create on {d|d:b} to u:b; grant delete on {d:a|d:b:a|d:**} to {u:b|u:b|u:c}",
    "option own d:$(i) to owner of d:$I; grant super on d:a to {HOLDERS}",
    "chown u:a g:c; add u:a to g:c; grant read on {SELECTORS} to g:c; disable g:c",
    "acl set {p:a:/|p:a:/a} access \"{rwx rwx rwx rwx rwx rwx|--- --- --- --- --- ---}\"",
];

/// What a signer tries.
const ATTEMPTS: &[&str] = &[
    "add {{AGENTS}|{HOLDERS}} to {GROUPS}",
    "remove {HOLDERS} from {GROUPS}",
    "create {NAMES}",
    "create {d:a|d:n|d:b}{|<File>}{| owner {u:a|u:b|hyperuser}}",
    "create {GROUPS}<Group>",
    "create {v:a|u:n|p:n}{<Bot>|<App>}",
    "delete {NAMES}",
    "chown {u:a|u:b|u:c|g:a} {d|d:a|d:b|d:b:a|g|g:a|u:c|p:a|p:a:/}",
    "enable {HOLDERS}",
    "key add {AGENTS} $KEY",
    "grant revoke {NUMBER}",
    "revoke all from {HOLDERS}",
    "reassign grants from {u:a|u:b|u:c} to {u:a|u:b}",
    "grant {all|super|manage-members|impersonate|manage-credentials} on ** to {u:a|u:b|u:c} with grant option",
    "alias {x|x:b|d:n|d:a|d:b} = {d|d:a|d:n:a|d:b:a|g:a}",
    "drop alias {x|x:b|d:n}",
    "acl set {p:a:/|p:a:/a|p:n:/} access \"rwx rwx rwx rwx rwx rwx\"",
    "acl unset {p:a:/|p:a:/a} access",
];

/// One family of worlds.
pub(super) struct Setting {
    /// Statements that each world starts with.
    pub(super) founding: &'static [&'static str],
    pub(super) policy: &'static [&'static str],
    pub(super) attempts: &'static [&'static str],
    pub(super) questions: &'static str,
    /// Those of which the search must find a use.
    pub(super) powers: &'static str,
}

pub(super) const GRANTS: Setting = Setting {
    founding: &[],
    policy: POLICY,
    attempts: ATTEMPTS,
    questions: QUESTIONS,
    powers: "acl chown control create delete enable impersonate manage-aliases manage-credentials manage-members",
};

/// Every fifth has format version 1, unless it starts with more than points.
pub(super) fn world(setting: &Setting, seed: u64) -> Chronicle {
    let rng = &mut Rng::with_seed(seed);
    let format = if seed % 5 == 4 && setting.founding.is_empty() {
        Format::V1
    } else {
        Format::NEWEST
    };
    let mut chronicle = Chronicle::new(format, false);
    chronicle.has_oracle = false;
    let mut now: Time = parse(FOUNDED);
    let creates = REGISTERED.split(' ').map(|point| format!("create {point}"));
    let mut events = vec![(None, creates.collect::<Vec<_>>().join("; "))];
    events.extend(
        setting
            .founding
            .iter()
            .map(|shape| (None, filled(shape, rng))),
    );
    for _ in 0..rng.usize(4..22) {
        let shape = rng.choice(setting.policy).unwrap();
        let is_delegated = shape.starts_with("grant") && rng.u8(..4) == 0;
        let agent = is_delegated.then(|| parse(pick(rng, "u:a u:b u:c")));
        events.push((agent, filled(shape, rng)));
    }
    for (agent, text) in events {
        now = now.plus_seconds(60 * rng.i64(0..2)).unwrap();
        let changes = changes(&text);
        if chronicle.last().state.require_format_for(&changes).is_ok() {
            chronicle.write(now, agent.clone(), None, changes);
        }
        assert!(
            chronicle.last().is_accepted || !text.starts_with("schema"),
            "{text} was refused"
        );
        if chronicle.last().is_accepted {
            let begin = grantlog_language::begin(agent.as_ref(), Some(now), None);
            chronicle.text += &format!("{begin}; {text}; commit\n");
        }
    }
    chronicle
}

/// Nearly all of the statements of those shapes.
pub(super) fn attempts(setting: &Setting) -> Vec<(String, Vec<Change>)> {
    let rng = &mut Rng::with_seed(0);
    let shapes = setting.attempts.iter().flat_map(|shape| [shape; 150]);
    let texts = BTreeSet::from_iter(shapes.map(|shape| filled(shape, rng)));
    let parsed = texts.into_iter().zip(0_u16..).map(|(text, number)| {
        let mut key = PublicKey([0; 32]);
        key.0[..2].copy_from_slice(&number.to_be_bytes());
        let text = text.replace("$KEY", &key.to_string());
        let changes = changes(&text);
        (text, changes)
    });
    parsed.collect()
}

pub(super) fn questions(setting: &Setting) -> Vec<Access> {
    let question = |text: &str| match text.split_once('=') {
        Some((action, resource)) => Access::action(parse(action), parse(resource)),
        None => Access::permission(parse(text)),
    };
    setting.questions.split_whitespace().map(question).collect()
}

fn changes(text: &str) -> Vec<Change> {
    let script = grantlog_language::parse(text).unwrap_or_else(|error| panic!("{text}: {error:?}"));
    let [Step::Event(block)] = &script.steps[..] else {
        panic!("{text} is not one event")
    };
    let statements = block.statements.iter();
    let changes = statements.map(|statement| match &statement.action {
        Edit::Change(change) => change.clone(),
        secret => panic!("{secret:?} needs a vault"),
    });
    changes.collect()
}

fn pick(rng: &mut Rng, words: &'static str) -> &'static str {
    rng.choice(words.split(' ').collect::<Vec<_>>()).unwrap()
}

/// Replaces each `{a|b}` and `{LIST}` with one choice, innermost first. `«` and `»` are plain braces.
fn filled(shape: &str, rng: &mut Rng) -> String {
    let mut text = shape.to_owned();
    while let Some(open) = text.rfind('{') {
        let close = open + text[open..].find('}').unwrap();
        let choice = match &text[open + 1..close] {
            "AGENTS" => pick(rng, AGENTS).to_owned(),
            "GROUPS" => pick(rng, GROUPS).to_owned(),
            "HOLDERS" => pick(rng, HOLDERS).to_owned(),
            "NAMES" => pick(rng, NAMES).to_owned(),
            "SELECTORS" => pick(rng, SELECTORS).to_owned(),
            "OBJECTS" => pick(rng, "d:f:a d:f:b d:f:c d:o:a d:o:b").to_owned(),
            "FOLDERS" => pick(rng, "d:f:a d:f:b d:f:c").to_owned(),
            "USERS" => pick(rng, "u:a u:b u:c").to_owned(),
            "NUMBER" => rng.u8(1..16).to_string(),
            "WINDOW" => match rng.u8(..6) {
                0 => format!(" until 2020-01-01T00:{:02}:00Z", rng.u8(1..14)),
                1 => format!(" from 2020-01-01T00:{:02}:00Z", rng.u8(1..14)),
                _ => String::new(),
            },
            choices => (rng.choice(choices.split('|').collect::<Vec<_>>()).unwrap()).to_owned(),
        };
        text.replace_range(open..=close, &choice);
    }
    text.replace("$N", "${n}")
        .replace("$I", "${i}")
        .replace('«', "{")
        .replace('»', "}")
}
