//! The conditions that generated grants and denies end in, each with its meaning spelled out.

use fastrand::Rng;
use grantlog_policy::{Access, Context, State, Time};

/// The instant at which the one condition that tells the time turns true.
const NOON: &str = "2020-01-01T00:15:00Z";
const AFTER_NOON: &str = "now >= timestamp('2020-01-01T00:15:00Z')";

const CONDITIONS: [&str; 5] = [
    "context.a",
    "context.b",
    "subject.c || context.a",
    "has(context.b)",
    AFTER_NOON,
];

/// Ends some statements in a condition. It has its own random numbers, so that the rest of a
/// history is the same with it and without.
pub(crate) struct Endings(Option<Rng>);

impl Endings {
    pub(crate) fn new(seed: u64, is_used: bool) -> Self {
        Self(is_used.then(|| Rng::with_seed(!seed)))
    }

    pub(crate) fn any(&mut self) -> String {
        self.among(&CONDITIONS)
    }

    /// These are undecided for a question that brings nothing, as all are when authority is judged.
    pub(crate) fn undecided_with_no_context(&mut self) -> String {
        self.among(&CONDITIONS[..3])
    }

    fn among(&mut self, conditions: &[&str]) -> String {
        let chosen =
            (self.0.as_mut()).and_then(|rng| rng.choice(conditions).filter(|_| rng.u8(..5) < 2));
        chosen.map_or_else(String::new, |condition| format!(" when {{ {condition} }}"))
    }
}

/// Makes each value that the conditions read true or false, or leaves it out.
pub(crate) fn add_values(context: &mut Context, rng: &mut Rng) {
    context.give(|given| {
        for (key, choice) in ["a", "b", "c"].map(|key| (key, rng.u8(..3))) {
            let map = if key == "c" {
                &mut given.subject
            } else {
                &mut given.values
            };
            map.extend((choice < 2).then(|| (key.to_owned(), (choice == 1).into())));
        }
    });
}

/// Nothing if it is undecided, or is none of ours.
pub(crate) fn verdict(condition: &str, context: &Context, time: Time) -> Option<bool> {
    let given = context.given();
    let [a, b, c] = [
        given.values.get("a"),
        given.values.get("b"),
        given.subject.get("c"),
    ]
    .map(|value| value.and_then(|value| value.as_bool()));
    match CONDITIONS.iter().position(|known| *known == condition)? {
        0 => a,
        1 => b,
        2 if c == Some(true) || a == Some(true) => Some(true),
        2 => c.and(a),
        3 => Some(b.is_some()),
        _ => Some(time >= NOON.parse().unwrap()),
    }
}

pub(crate) fn has_conditions(state: &State) -> bool {
    (state.facts()).any(|fact| fact.grant().is_some_and(|grant| grant.when.is_some()))
}

/// Whether an answer may change between these times for no other reason than a condition's clock.
pub(crate) fn clock_matters(state: &State, times: [Time; 2]) -> bool {
    let [before, after] = times.map(|time| verdict(AFTER_NOON, &Context::default(), time));
    before != after && has_conditions(state)
}

/// Reads a list's condition: alternatives joined by `or`, of parts joined by `and`.
pub(crate) fn is_met(condition: Option<&str>, access: &Access, time: Time) -> bool {
    let (Some(condition), Access::Action { context, .. }) = (condition, access) else {
        return condition.is_none();
    };
    let condition = condition.replace(", or if ", " or ");
    let is_true = |part: &str| {
        let (is_negated, part) = part
            .strip_prefix("not ")
            .map_or((false, part), |part| (true, part));
        let part = part
            .strip_prefix('(')
            .and_then(|part| part.strip_suffix(')'))
            .unwrap_or(part);
        match part.starts_with("zone_category=") {
            true => is_from(part, context),
            false => verdict(part, context, time) == Some(!is_negated),
        }
    };
    (split(&condition, " or ").into_iter())
        .any(|alternative| split(alternative, " and ").into_iter().all(is_true))
}

/// At each joint that is not between parentheses.
fn split<'a>(text: &'a str, joint: &str) -> Vec<&'a str> {
    let is_outside = |(at, _): &(usize, &str)| {
        text[..*at].matches('(').count() == text[..*at].matches(')').count()
    };
    let (mut parts, mut start) = (Vec::new(), 0);
    for (at, _) in text.match_indices(joint).filter(is_outside) {
        parts.push(&text[start..at]);
        start = at + joint.len();
    }
    parts.push(&text[start..]);
    parts
}

/// Reads a path ACL's condition.
fn is_from(condition: &str, context: &Context) -> bool {
    let Context {
        zone_category,
        zone,
        device,
        ..
    } = context;
    let is_here = |name: &str| {
        [zone, device]
            .into_iter()
            .flatten()
            .any(|own| own.as_str() == name)
    };
    condition.split(" or ").any(|alternative| {
        alternative
            .split(", ")
            .all(|term| match term.split_once('=') {
                Some(("zone_category", category)) => category == zone_category.to_string(),
                Some(("zone", name)) => is_here(name),
                Some(("zone!", name)) => !is_here(name),
                _ => panic!("unknown term in the condition {condition:?}"),
            })
    })
}
