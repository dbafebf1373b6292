//! Selectors, permissions and actions, matched as plain strings by trying every way.

use std::collections::BTreeMap;

use grantlog_policy::Actions;

use super::Names;

pub(super) const RESERVED: [&str; 4] = [
    "impersonate",
    "manage-aliases",
    "manage-credentials",
    "manage-members",
];
/// Every privilege that a history asks about. No history names `unnamed` in a grant.
const PRIVILEGES: [&str; 5] = ["approve", "ban", "member", "sign", "unnamed"];

pub(super) type Captured = BTreeMap<String, String>;

pub(super) fn segments(name: &str) -> Vec<&str> {
    match name.split_once(":/") {
        Some((head, tail)) => head
            .split(':')
            .chain(["/"])
            .chain(tail.split_terminator('/'))
            .collect(),
        None => name.split(':').collect(),
    }
}

pub(super) fn is_within(name: &str, ancestor: &str) -> bool {
    segments(name).starts_with(&segments(ancestor))
}

/// A point, selector or permission with its longest aliased prefix replaced.
pub(super) fn rewritten(name: &str, aliases: &BTreeMap<String, String>) -> String {
    let mut rewrites = aliases.iter().rev().filter_map(|(from, to)| {
        let rest = name.strip_prefix(from)?;
        (rest.is_empty() || rest.starts_with([':', '+', '<'])).then(|| format!("{to}{rest}"))
    });
    rewrites.next().unwrap_or_else(|| name.to_owned())
}

/// What is captured in each way that the selector matches the point.
pub(super) fn matches(selector: &str, point: &str, kind: Option<&str>) -> Vec<Captured> {
    match selector.split_once('<') {
        Some((_, wanted))
            if !kind.is_some_and(|kind| {
                wanted == format!("{kind}>") || kind.split('<').next() == wanted.strip_suffix('>')
            }) =>
        {
            Vec::new()
        }
        Some((path, _)) => ways(&segments(path), &segments(point)),
        None => ways(&segments(selector), &segments(point)),
    }
}

fn ways(hops: &[&str], segments: &[&str]) -> Vec<Captured> {
    let ([hop, later @ ..], [segment, rest @ ..]) = (hops, segments) else {
        return Vec::new();
    };
    let step = hop.trim_end_matches('+');
    let may_end = later.is_empty() || hop.ends_with('+');
    let mut found = if rest.is_empty() && may_end {
        vec![Captured::new()]
    } else {
        ways(later, rest)
    };
    match (step, variable(step)) {
        ("**", _) => found.extend(ways(hops, rest)),
        (_, Some(name)) if step.starts_with("$(") => {
            found
                .iter_mut()
                .for_each(|captured| _ = captured.insert(name.to_owned(), segment.to_string()));
        }
        _ if step == "*" || step == *segment => {}
        _ => found.clear(),
    }
    found
}

/// The literal segments that a selector starts with.
pub(super) fn literal_prefix(selector: &str) -> &str {
    let end = selector
        .find(['*', '$', '+', '<'])
        .unwrap_or(selector.len());
    selector[..end].trim_end_matches(':')
}

/// The rule by which super on `outer` is control of `inner`.
pub(super) fn contains(outer: &str, inner: &str) -> bool {
    let (root, prefix) = (literal_prefix(outer), literal_prefix(inner));
    let is_strictly_under = is_within(prefix, root) && inner.starts_with(&format!("{root}:"));
    outer == inner
        || outer == "**"
        || outer == format!("{root}+:**") && is_within(prefix, root)
        || outer == format!("{root}:**") && is_strictly_under
}

/// A variable that nothing captured is left, and then matches nothing.
pub(super) fn fill(template: &str, captured: &Captured) -> String {
    captured
        .iter()
        .fold(template.to_owned(), |text, (name, value)| {
            text.replace(&format!("${{{name}}}"), value)
                .replace(&format!("$({name})"), value)
        })
}

fn variable(piece: &str) -> Option<&str> {
    Some(piece.strip_prefix('$')?.trim_matches(['(', ')', '{', '}']))
}

pub(super) fn implies(held: &str, asked: &str, shiro: bool) -> bool {
    let fold = |text: &str| {
        if shiro {
            text.to_lowercase()
        } else {
            text.to_owned()
        }
    };
    let (held, asked) = (fold(held), fold(asked));
    let mut asked = asked.split(':');
    held.split(':').all(|held| {
        let holds = |wanted: &str| {
            let is_under =
                |path| !shiro && is_clean_path(wanted) && wanted.starts_with(&format!("{path}/"));
            held.split(',')
                .any(|value| value == "*" || value == wanted || is_under(value))
        };
        asked.next().unwrap_or("*").split(',').all(holds)
    })
}

/// What a rule's pattern captures, if it covers the asked string.
pub(super) fn captures(template: &str, asked: &str) -> Option<Captured> {
    let mut captured = Captured::new();
    for (ours, theirs) in template.split(':').zip(asked.split(':')) {
        let depth = if ours.starts_with('/') { usize::MAX } else { 1 };
        for (piece, value) in ours.splitn(depth, '/').zip(theirs.splitn(depth, '/')) {
            if let Some(name) = variable(piece) {
                let is_capturable = !theirs.contains(['*', ','])
                    && (!theirs.starts_with('/') || is_clean_path(theirs));
                is_capturable.then(|| captured.insert(name.to_owned(), value.to_owned()))?;
            }
        }
    }
    let filled = fill(template, &captured);
    (!filled.contains('$') && implies(&filled, asked, false)).then_some(captured)
}

fn is_clean_path(value: &str) -> bool {
    value
        .strip_prefix('/')
        .is_some_and(|path| path.split('/').all(|name| !["", ".", ".."].contains(&name)))
}

pub(super) fn is_the_stores(asked: &str) -> bool {
    asked
        .split(':')
        .take(1)
        .flat_map(|first| first.split(','))
        .any(|value| value == "grantlog")
}

/// A set of actions spelled out, from the words of its JSON.
pub(super) fn spelled(actions: &Actions) -> Names {
    let words = Vec::<String>::from(actions.clone());
    let expanded = words.iter().flat_map(|word| {
        if word == "*" {
            PRIVILEGES.to_vec()
        } else {
            vec![word.as_str()]
        }
    });
    expanded
        .filter(|word| !word.starts_with('!') && !words.contains(&format!("!{word}")))
        .map(str::to_owned)
        .collect()
}

/// Taking every privilege takes the reserved actions too, and the right to write relationships.
pub(super) fn takes(taken: &Names, action: &str) -> bool {
    let must_be_named = RESERVED.contains(&action) || action.starts_with("relate");
    taken.contains(action) || taken.contains("unnamed") && must_be_named
}
