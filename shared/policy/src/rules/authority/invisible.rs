//! A new name may not hold a character that shows as nothing. Two names that look alike would let
//! one pass for the other in every list and audit.

use super::{Edit, Judged};
use crate::rules::format::Rule;
use crate::rules::outcome::refusal;
use crate::{AclEntry, Change, Declaration, Point, Selector, Slot};

impl Edit<'_> {
    /// Names that are registered already stay usable, and whatever stands can still be ended.
    pub(super) fn require_visible_names(&self, change: &Change) -> Judged {
        if !self.follows(Rule::VisibleNames) {
            return Ok(());
        }
        let point =
            |point: &Point| self.visible_beyond_registered(point.key(), Some(point.clone()));
        let selector = |selector: &Selector| match selector.key().is_ascii() {
            true => Ok(()),
            false => self.visible_beyond_registered(selector.key(), selector.literal_prefix()),
        };
        let entry = |entry: &AclEntry| {
            let when = entry.rule.conditions();
            when.and_then(|when| when.zone.as_ref())
                .map_or(Ok(()), |zone| visible(zone.as_str()))?;
            when.and_then(|when| when.dec.as_ref())
                .map_or(Ok(()), point)?;
            point(&entry.path)
        };
        match change {
            Change::Create {
                point: name, kind, ..
            } => point(name).and(visible(kind.as_str())),
            Change::Grant {
                actions, on, to, ..
            }
            | Change::Deny {
                actions, on, to, ..
            } => visible(actions.listed_text())
                .and(selector(on))
                .and(selector(to)),
            Change::GrantPermission { permission, to, .. } => {
                visible(permission.as_str()).and(selector(to))
            }
            Change::Alias { from, to } => point(from).and(point(to)),
            Change::Imply(rule) => {
                visible(rule.held.0.as_str()).and(visible(rule.implied.0.as_str()))
            }
            Change::Option(rule) => visible(rule.name.as_str())
                .and(visible(rule.permission.0.as_str()))
                .and(selector(&rule.to)),
            Change::Declare(Declaration::Actions { actions, on }) => {
                visible(actions.listed_text()).and(selector(on))
            }
            Change::Declare(Declaration::Permission(permission)) => visible(permission.as_str()),
            Change::AclSet(one) => entry(one),
            Change::AclInstall { entries, .. } => entries.iter().try_for_each(entry),
            Change::Set { slot, .. } => match slot {
                Slot::Property(name) => visible(name.as_str()),
                Slot::Password => Ok(()),
            },
            Change::Review(review) => selector(&review.on),
            Change::Schema { on, schema, .. } => {
                let bindings = schema.types.iter().filter_map(|one| one.bound_to.as_ref());
                on.iter().chain(bindings).try_for_each(point)
            }
            Change::Relate {
                subjects, object, ..
            } => point(object).and(subjects.iter().try_for_each(|one| point(&one.point()))),
            Change::Disable { point: name } => point(name),
            // These bring in no new name.
            Change::Delete { .. }
            | Change::Chown { .. }
            | Change::Unrelate { .. }
            | Change::Enable { .. }
            | Change::Add { .. }
            | Change::AddTimed { .. }
            | Change::Remove { .. }
            | Change::RevokeNumber { .. }
            | Change::Revoke { .. }
            | Change::RevokePermission { .. }
            | Change::RevokeAll { .. }
            | Change::Reassign { .. }
            | Change::DropAlias { .. }
            | Change::DropImply(_)
            | Change::DropOption { .. }
            | Change::AclUnset { .. }
            | Change::AddCredential { .. }
            | Change::RevokeCredential { .. }
            | Change::Erase { .. }
            | Change::RotateLogKey { .. }
            | Change::Upgrade { .. } => Ok(()),
        }
    }

    /// `key` starts with the key of `prefix`.
    fn visible_beyond_registered(&self, key: &str, prefix: Option<Point>) -> Judged {
        visible(key).or_else(|_| {
            let mut ancestors = prefix.iter().flat_map(Point::with_ancestors);
            let registered = ancestors.find(|point| self.state.registration(point).is_some());
            visible(&key[registered.map_or(0, |point| point.key().len())..])
        })
    }
}

fn visible(text: &str) -> Judged {
    if text.is_ascii() {
        return Ok(());
    }
    let characters: Vec<char> = text.chars().collect();
    let is_hidden = |&(index, &c): &(usize, &char)| {
        is_invisible(c) && !shapes(&characters[..index], c, characters.get(index + 1))
    };
    match characters.iter().enumerate().find(is_hidden) {
        Some((_, c)) => Err(refusal!(
            InvisibleCharacter,
            "a new name may not hold the invisible character U+{:04X}; type the name again without it",
            u32::from(*c)
        )),
        None => Ok(()),
    }
}

/// Unicode's default-ignorable code points. The list is part of the format, so it is fixed here.
fn is_invisible(c: char) -> bool {
    matches!(c,
        '\u{ad}' | '\u{34f}' | '\u{61c}' | '\u{115f}' | '\u{1160}' | '\u{17b4}' | '\u{17b5}'
        | '\u{180b}'..='\u{180f}' | '\u{200b}'..='\u{200f}' | '\u{2060}'..='\u{206f}' | '\u{3164}'
        | '\u{fe00}'..='\u{fe0f}' | '\u{feff}' | '\u{ffa0}' | '\u{fff0}'..='\u{fff8}'
        | '\u{1bca0}'..='\u{1bca3}' | '\u{1d173}'..='\u{1d17a}' | '\u{e0000}'..='\u{e0fff}')
}

/// Whether `c` shapes the character before it, as Persian, the Indic scripts and emoji need.
fn shapes(before: &[char], c: char, after: Option<&char>) -> bool {
    const KEYCAP: char = '\u{20e3}';
    const FLAG: char = '\u{1f3f4}';
    let is_tag = |c: &char| ('\u{e0020}'..='\u{e007f}').contains(c);
    let is_joiner_or_variation = matches!(c,
        '\u{180b}'..='\u{180f}' | '\u{200c}' | '\u{200d}' | '\u{fe00}'..='\u{fe0f}'
        | '\u{e0100}'..='\u{e01ef}');
    is_joiner_or_variation && (before.last().is_some_and(|last| !last.is_ascii()) || after == Some(&KEYCAP))
        // A region's flag is spelled by at most seven tags.
        || is_tag(&c) && before.iter().rev().take(7).find(|c| !is_tag(c)) == Some(&FLAG)
}
