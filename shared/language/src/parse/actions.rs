//! Lists of actions, and Starlane's masks.

use grantlog_policy::{Action, Actions};

use super::cursor::{Cursor, Parsed};

/// A privilege with one of these names is printed in quotes.
pub(crate) const ACTION_KEYWORDS: [&str; 7] = [
    "except",
    "nothing",
    "on",
    "perm",
    "permission",
    "priv",
    "shiro",
];

/// `read, approve` · `super` · `priv prop:email<Read>` · `priv *` · `all except approve`
pub(super) fn list(cursor: &mut Cursor<'_>) -> Parsed<Actions> {
    let start = cursor.offset();
    if cursor.is_at("nothing") {
        cursor.keyword("nothing")?;
        return Ok(Actions::default());
    }
    let mut words = Vec::new();
    let mut has_every_privilege = false;
    loop {
        let is_privilege = cursor.is_at("priv") && cursor.eat("priv");
        if is_privilege && cursor.is_at("*") {
            has_every_privilege |= cursor.eat("*");
        } else if !is_privilege && cursor.is_at("all") {
            has_every_privilege |= cursor.eat("all");
            words.extend(Action::LETTERED.map(|action| action.to_string()));
        } else if !is_privilege && cursor.is_at("super") {
            cursor.keyword("super")?;
            words.push("super".to_owned());
        } else {
            words.push(action(cursor)?.to_string());
        }
        if !cursor.eat_comma() {
            break;
        }
    }
    let relates = |word: &&String| word.parse().is_ok_and(|action: Action| action.relates());
    if let Some(word) = words.iter().filter(|_| has_every_privilege).find(relates) {
        let warning = format!(
            "`{word}` adds nothing to this list; on a schema's objects, only a grant without `all` or `priv *` gives it"
        );
        cursor.warn(start, warning);
    }
    words.extend(has_every_privilege.then(|| "*".to_owned()));
    let mut excepts = has_every_privilege && cursor.eat("except");
    while excepts {
        let place = cursor.offset();
        let excepted = action(cursor)?;
        if excepted.is_reserved() {
            return Err(cursor.error(place, format!("`{excepted}` is reserved, so it cannot be an exception; list the actions instead")));
        }
        words.push(format!("!{excepted}"));
        excepts = cursor.eat_comma();
    }
    Actions::try_from(words).map_err(|error| cursor.error(start, error.to_string()))
}

fn action(cursor: &mut Cursor<'_>) -> Parsed<Action> {
    // Taken as a privilege's name, a mask would quietly give or deny nothing.
    if cursor.rest().starts_with(['+', '&']) {
        return Err(cursor.error(
            cursor.offset(),
            "a mask goes after `grant perm`, as in `grant perm +csd-Rwx on …`",
        ));
    } else if cursor.is_at("on") {
        return Err(cursor.expected("an action"));
    }
    cursor.action()
}

pub(super) enum Mask {
    /// `+`: the upper-case letters.
    Gives(Actions),
    /// `&`: the lower-case letters.
    Takes(Actions),
}

pub(super) fn mask(cursor: &mut Cursor<'_>) -> Parsed<Mask> {
    let word = cursor.peek(&[]);
    let lower = word.to_ascii_lowercase();
    let (operator, letters) = match (word.as_bytes(), lower.get(1..)) {
        (&[operator @ (b'+' | b'&'), c, s, d, _, r, w, x], Some("csd-rwx" | "csr-rwx")) => {
            (operator, [c, s, d, r, w, x])
        }
        _ => {
            return Err(
                cursor.expected("a mask: `+` or `&`, then `csd-rwx` with capitals for what is on")
            );
        }
    };
    if lower.contains("csr") {
        let d = if letters[2].is_ascii_uppercase() {
            'D'
        } else {
            'd'
        };
        let right = format!("{}{d}{}", &word[..3], &word[4..]);
        cursor.warn(cursor.offset() + 3, format!("read `{word}` as `{right}`"));
    }
    cursor.advance(word.len());
    let gives = operator == b'+';
    let actions = Action::LETTERED
        .into_iter()
        .zip(letters)
        .filter(|(_, letter)| letter.is_ascii_uppercase() == gives)
        .map(|(action, _)| action)
        .collect();
    Ok(if gives {
        Mask::Gives(actions)
    } else {
        Mask::Takes(actions)
    })
}
