//! Changes to text. Nothing printed here holds a control character, but for the ends of lines
//! and the tabs in a condition.

mod model;
mod relationships;

use grantlog_policy::{
    AclEntry, AclRule, Action, Actions, Change, Conditions, Credential, Declaration, Expression,
    Implication, Kind, Label, OptionRule, Point, Review, Slot, Terms, Time,
};

pub use self::model::print_model;
pub use self::relationships::relative_statement;
use crate::access_string::spelled;
use crate::parse::{ACTION_KEYWORDS, UNITS, ends_word, survives_braces};
use crate::{Namespace, printable};

/// The statement that parses back to `change`. Only `acl install` and `schema` take several lines.
/// An upgrade is printed for audits, and does not parse: only `grantlog upgrade` makes one.
#[deny(
    clippy::wildcard_enum_match_arm,
    clippy::match_wildcard_for_single_variants
)]
pub fn statement(change: &Change) -> String {
    let if_exists = |is_set: &bool| if *is_set { " if exists" } else { "" };
    // Not a comment: a script that holds this must fail, rather than lose the change.
    let unspellable = || format!("unspellable {}", quoted(&format!("{change:?}")));
    match change {
        Change::Create {
            point,
            kind,
            owner,
            key,
            if_missing,
        } => {
            let kind = if *kind == Kind::BASE {
                String::new()
            } else {
                format!("<{kind}>")
            };
            let owner = clause("owner", owner.as_ref());
            let key = clause("key", key.as_ref());
            let if_missing = if *if_missing { " if missing" } else { "" };
            format!("create {point}{kind}{owner}{key}{if_missing}")
        }
        Change::Delete {
            points,
            if_exists: lax,
        } => format!("delete {points}{}", if_exists(lax)),
        Change::Chown { owner, points } => format!("chown {owner} {points}"),
        Change::Disable { point } => format!("disable {point}"),
        Change::Enable { point } => format!("enable {point}"),
        Change::Add { members, group } => format!("add {} to {group}", joined(members)),
        Change::AddTimed {
            members,
            group,
            from,
            until,
            for_seconds,
        } => {
            format!(
                "add {} to {group}{}",
                joined(members),
                window(*from, *until, *for_seconds)
            )
        }
        Change::Remove {
            members,
            group,
            if_exists: lax,
        } => {
            format!("remove {} from {group}{}", joined(members), if_exists(lax))
        }
        Change::Grant {
            actions,
            on,
            to,
            terms,
        } => format!("grant {} on {on} to {to}{}", list(actions), ending(terms)),
        Change::Deny {
            actions,
            on,
            to,
            terms,
        } => format!("deny {} on {on} to {to}{}", list(actions), ending(terms)),
        Change::GrantPermission {
            permission,
            shiro,
            to,
            terms,
        } => {
            let shiro = if *shiro { "shiro " } else { "" };
            format!(
                "grant {shiro}permission {} to {to}{}",
                word(permission),
                ending(terms)
            )
        }
        Change::RevokeNumber {
            number,
            if_exists: lax,
        } => format!("grant revoke {}{}", number.0, if_exists(lax)),
        Change::Revoke {
            actions,
            on,
            from,
            if_exists: lax,
        } => {
            format!(
                "revoke {} on {on} from {from}{}",
                list(actions),
                if_exists(lax)
            )
        }
        Change::RevokePermission {
            permission,
            from,
            if_exists: lax,
        } => {
            format!(
                "revoke permission {} from {from}{}",
                word(permission),
                if_exists(lax)
            )
        }
        Change::RevokeAll {
            from,
            if_exists: lax,
        } => format!("revoke all from {from}{}", if_exists(lax)),
        Change::Reassign { from, to } => format!("reassign grants from {from} to {to}"),
        Change::Alias { from, to } => format!("alias {from} = {to}"),
        Change::DropAlias { from } => format!("drop alias {from}"),
        Change::Imply(rule) => implication(rule),
        Change::DropImply(rule) => format!("drop {}", implication(rule)),
        Change::Option(OptionRule {
            name,
            permission,
            to,
            owner_of,
        }) => {
            let owner_of = if *owner_of { "owner of " } else { "" };
            format!(
                "option {} {} to {owner_of}{to}",
                label(name),
                word(permission)
            )
        }
        Change::DropOption { name } => format!("drop option {}", label(name)),
        Change::Declare(declaration) => declare(declaration).unwrap_or_else(unspellable),
        Change::AclSet(entry) => format!("acl set {}", acl_entry(entry)),
        Change::AclUnset { path, when } => match when {
            None => format!("acl unset {} access", acl_path(path)),
            Some(when) => format!("acl unset {} specified{}", acl_path(path), conditions(when)),
        },
        Change::AclInstall { app, entries } if entries.is_empty() => format!("acl uninstall {app}"),
        Change::AclInstall { app, entries } => {
            let entries: Vec<String> = entries.iter().map(acl_entry).collect();
            format!("acl install {app} {{\n  {}\n}}", entries.join("\n  "))
        }
        Change::AddCredential { point, credential } => enrolment("add", point, credential),
        Change::RevokeCredential { point, credential } => enrolment("revoke", point, credential),
        Change::Set {
            point,
            slot,
            commitment,
        } => format!("{} commitment {commitment}", vault("set", point, slot)),
        Change::Erase { point, slot } => vault("erase", point, slot),
        Change::RotateLogKey { key } => format!("key rotate log {key}"),
        Change::Review(signed) => review(signed),
        Change::Upgrade { format } => format!("upgrade to format {format}"),
        Change::Schema { .. } | Change::Relate { .. } | Change::Unrelate { .. } => {
            relative_statement(change, &Namespace::default()).unwrap_or_else(unspellable)
        }
        _ => unspellable(),
    }
}

fn declare(declaration: &Declaration) -> Option<String> {
    Some(match declaration {
        Declaration::Actions { actions, on } => {
            format!("declare actions {} on {on}", list(actions))
        }
        Declaration::Permission(permission) => format!("declare permission {}", word(permission)),
        _ => return None,
    })
}

/// The line that opens a block. `commit` closes it.
pub fn begin(agent: Option<&Point>, at: Option<Time>, reason: Option<&str>) -> String {
    let reason = clause("reason", reason.map(quoted));
    format!("begin{}{}{reason}", clause("as", agent), clause("at", at))
}

/// `text` in double quotes, on one line, as the parser reads it back.
pub fn quoted(text: &str) -> String {
    format!(
        "\"{}\"",
        printable(&text.replace('\\', r"\\").replace('"', "\\\""))
    )
}

fn review(review: &Review) -> String {
    let Review {
        on,
        position,
        sheet,
        kept,
        revoked,
        skipped,
        changed,
        added,
        subjects,
    } = review;
    let subjects = clause("for", (!subjects.is_empty()).then(|| joined(subjects)));
    format!(
        "review {on} position {position} sheet {sheet} kept {kept} revoked {revoked} \
         skipped {skipped} changed {changed} added {added}{subjects}"
    )
}

fn clause(keyword: &str, value: Option<impl ToString>) -> String {
    value.map_or_else(String::new, |value| {
        format!(" {keyword} {}", value.to_string())
    })
}

fn joined(items: impl IntoIterator<Item = impl ToString>) -> String {
    let items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    items.join(", ")
}

/// A permission, in quotes if it needs them.
fn word(permission: &impl ToString) -> String {
    let text = permission.to_string();
    let needs_quotes = text.contains(|c| ends_word(c) || c == '"') || text.contains("=>");
    if needs_quotes { quoted(&text) } else { text }
}

fn label(name: &Label) -> String {
    if name.as_str().contains([',', '=']) {
        quoted(name.as_str())
    } else {
        word(name)
    }
}

fn list(actions: &Actions) -> String {
    let name = |action: Action| {
        let name = action.as_str();
        let is_keyword = ACTION_KEYWORDS
            .iter()
            .any(|keyword| keyword.eq_ignore_ascii_case(name));
        if is_keyword || name.starts_with(['+', '&']) || name.contains('{') {
            quoted(name)
        } else {
            name.to_owned()
        }
    };
    if actions.is_empty() {
        return "nothing".to_owned();
    }
    let every = actions.has_every_privilege();
    let is_all = every && Action::LETTERED.iter().all(|action| actions.covers(action));
    let named = actions
        .named()
        .filter(|action| !is_all || action.is_privilege());
    let words = actions
        .is_super()
        .then(|| "super".to_owned())
        .into_iter()
        .chain(named.map(name))
        .chain(every.then(|| if is_all { "all" } else { "priv *" }.to_owned()));
    let exceptions = joined(actions.exceptions().map(name));
    joined(words) + &clause("except", (!exceptions.is_empty()).then_some(exceptions))
}

fn ending(terms: &Terms) -> String {
    [
        window(terms.from, terms.until, terms.for_seconds),
        clause("with", terms.grant_option.then_some("grant option")),
        clause("extra", terms.extra.as_ref()),
        clause("unless", terms.unless_dormant.then_some("dormant")),
        clause("when", terms.when.as_ref().map(condition)),
    ]
    .concat()
}

/// One that could close its own braces, and pass for other statements, is shown as a string. That
/// is no condition, so the statement is not read back at all.
fn condition(when: &Expression) -> String {
    match when.as_str() {
        text if !survives_braces(when) => format!("{{ {text:?} }}"),
        text if text.contains('\n') || text.contains("//") => format!("{{\n  {text}\n}}"),
        text => format!("{{ {text} }}"),
    }
}

fn window(from: Option<Time>, until: Option<Time>, for_seconds: Option<u64>) -> String {
    clause("from", from) + &clause("until", until) + &clause("for", for_seconds.map(duration))
}

fn duration(seconds: u64) -> String {
    let whole = UNITS
        .into_iter()
        .find(|&(unit, length)| unit != 'w' && seconds.is_multiple_of(length));
    let (unit, length) = whole.unwrap_or(('s', 1));
    format!("{}{unit}", seconds / length)
}

fn implication(rule: &Implication) -> String {
    format!("imply {} => {}", word(&rule.held), word(&rule.implied))
}

fn enrolment(verb: &str, point: &Point, credential: &Credential) -> String {
    match credential {
        Credential::Key(key) => format!("key {verb} {point} {key}"),
        Credential::Token(digest) => format!("token {verb} {point} {digest}"),
    }
}

fn vault(verb: &str, point: &Point, slot: &Slot) -> String {
    match slot {
        Slot::Password => format!("password {verb} {point}"),
        Slot::Property(name) => format!("{verb} {point} {}", label(name)),
    }
}

fn acl_entry(entry: &AclEntry) -> String {
    let path = acl_path(&entry.path);
    match &entry.rule {
        AclRule::Access(groups) => format!("{path} access \"{}\"", spelled(groups)),
        AclRule::Specified { access, when } => {
            format!("{path} specified \"{access}\"{}", conditions(when))
        }
    }
}

fn acl_path(path: &Point) -> String {
    let names: Vec<&str> = path
        .segments()
        .skip_while(|segment| *segment != "/")
        .skip(1)
        .collect();
    match path.app() {
        Some(app) if !names.iter().any(|name| name.contains('/')) => {
            format!("{app} {}", quoted(&format!("/{}", names.join("/"))))
        }
        _ => path.to_string(),
    }
}

fn conditions(when: &Conditions) -> String {
    [
        clause("zone_category", when.zone_category),
        clause("zone", when.zone.as_ref().map(label)),
        clause("dec", when.dec.as_ref()),
    ]
    .concat()
}
