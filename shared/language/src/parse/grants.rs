//! `grant`, `share`, `deny` and `revoke`.

use grantlog_policy::{Change, GrantNumber, Terms};

use super::Item;
use super::actions::{self, Mask};
use super::cursor::{Cursor, Parsed};
use crate::{Edit, Step};

pub(super) fn grant(cursor: &mut Cursor<'_>, line: usize) -> Parsed<Item> {
    let edit = |change| Ok(Item::Edit(Edit::Change(change)));
    // `list` and `revoke` are also good names for a privilege; what follows them tells which.
    let second = cursor.peek_second();
    let is_action = second == "," || second.eq_ignore_ascii_case("on");
    let may_list = cursor.is_at("list") && second != ",";
    if !is_action && cursor.is_at("revoke") {
        let what = "a grant's number, as `grant list on …` shows it";
        let number = GrantNumber(cursor.after("revoke")?.number(what)?);
        return edit(Change::RevokeNumber {
            number,
            if_exists: cursor.if_exists()?,
        });
    }
    if let Some(shiro) = permission_keywords(cursor)? {
        return edit(Change::GrantPermission {
            permission: if shiro {
                cursor.permission()?
            } else {
                cursor.pattern()?
            },
            shiro,
            to: cursor.after("to")?.selector()?,
            terms: terms(cursor, false)?,
        });
    }
    let mask = mask_or_list(cursor)?;
    let on = cursor.after("on")?.selector()?;
    if may_list && cursor.at_end() {
        return Ok(Item::Question(Step::ListGrants { on, line }));
    }
    let to = cursor.after("to")?.selector()?;
    let terms = terms(cursor, true)?;
    edit(match mask {
        Mask::Gives(actions) => Change::Grant {
            actions,
            on,
            to,
            terms,
        },
        Mask::Takes(actions) => Change::Deny {
            actions,
            on,
            to,
            terms,
        },
    })
}

pub(super) fn share(cursor: &mut Cursor<'_>) -> Parsed<Change> {
    let permission = cursor.pattern()?;
    let to = cursor.after("with")?.selector()?;
    let mut terms = terms(cursor, false)?;
    terms.grant_option = true;
    Ok(Change::GrantPermission {
        permission,
        shiro: false,
        to,
        terms,
    })
}

pub(super) fn deny(cursor: &mut Cursor<'_>) -> Parsed<Change> {
    if cursor.is_at("permission") || cursor.is_at("perm") {
        return Err(cursor.error(
            cursor.offset(),
            "`deny` takes actions by name, as in `deny write on docs:** to users:ed`",
        ));
    }
    Ok(Change::Deny {
        actions: actions::list(cursor)?,
        on: cursor.after("on")?.selector()?,
        to: cursor.after("to")?.selector()?,
        terms: terms(cursor, true)?,
    })
}

pub(super) fn revoke(cursor: &mut Cursor<'_>) -> Parsed<Change> {
    let start = cursor.offset();
    if cursor.is_at("all") && cursor.peek_second().eq_ignore_ascii_case("from") {
        let from = cursor.after("all")?.after("from")?.point()?;
        return Ok(Change::RevokeAll {
            from,
            if_exists: cursor.if_exists()?,
        });
    }
    if permission_keywords(cursor)?.is_some() {
        return Ok(Change::RevokePermission {
            permission: cursor.permission()?,
            from: cursor.after("from")?.selector()?,
            if_exists: cursor.if_exists()?,
        });
    }
    let is_number = cursor.peek(&[]).parse::<u64>().is_ok() && cursor.peek_second().is_empty();
    match mask_or_list(cursor)? {
        Mask::Gives(actions) if !is_number => Ok(Change::Revoke {
            actions,
            on: cursor.after("on")?.selector()?,
            from: cursor.after("from")?.selector()?,
            if_exists: cursor.if_exists()?,
        }),
        Mask::Gives(_) => Err(cursor.error(
            start,
            "to end a grant by its number, write `grant revoke N`",
        )),
        Mask::Takes(_) => Err(cursor.error(
            start,
            "an `&` mask is a deny, which only `grant revoke N` ends",
        )),
    }
}

/// Takes `[shiro] permission` if it is next, and says whether `shiro` was there.
fn permission_keywords(cursor: &mut Cursor<'_>) -> Parsed<Option<bool>> {
    let shiro = cursor.is_at("shiro") && cursor.eat("shiro");
    if shiro || cursor.is_at("permission") {
        cursor.keyword("permission")?;
        return Ok(Some(shiro));
    }
    // A misspelt keyword reads as a privilege, and the mistake would show only a word later.
    let second = cursor.peek_second();
    let is_misspelt = crate::closest(cursor.peek(&[',']), &["permission"]).is_some();
    if is_misspelt && second != "," && !second.eq_ignore_ascii_case("on") {
        cursor.keyword("permission")?;
    }
    Ok(None)
}

fn mask_or_list(cursor: &mut Cursor<'_>) -> Parsed<Mask> {
    if cursor.is_at("perm") {
        actions::mask(cursor.after("perm")?)
    } else {
        actions::list(cursor).map(Mask::Gives)
    }
}

fn terms(cursor: &mut Cursor<'_>, takes_when: bool) -> Parsed<Terms> {
    let mut terms = Terms::default();
    loop {
        if window_term(cursor, &mut terms, "grant")? {
            continue;
        } else if !terms.grant_option && cursor.eat_phrase("with grant option")? {
            terms.grant_option = true;
        } else if terms.extra.is_none() && cursor.eat("extra") {
            terms.extra = Some(cursor.extra()?);
        } else if !terms.unless_dormant && cursor.eat_phrase("unless dormant")? {
            terms.unless_dormant = true;
        } else if takes_when && terms.when.is_none() && cursor.eat("when") {
            terms.when = Some(cursor.expression(&Terms::when_variables())?);
        } else if !takes_when && cursor.is_at("when") {
            let message =
                "a permission is asked for with no context, so its grant cannot have `when`";
            return Err(cursor.error(cursor.offset(), message));
        } else {
            return Ok(terms);
        }
    }
}

/// Takes one `from`, `until` or `for` if it is next, and says whether it was. `noun` says what it is of.
pub(super) fn window_term(cursor: &mut Cursor<'_>, terms: &mut Terms, noun: &str) -> Parsed<bool> {
    let has_end = terms.until.is_some() || terms.for_seconds.is_some();
    if terms.from.is_none() && cursor.eat("from") {
        terms.from = Some(cursor.time()?);
    } else if has_end && (cursor.is_at("until") || cursor.is_at("for")) {
        let message = format!("a {noun} has one end: give `until` or `for`, once");
        return Err(cursor.error(cursor.offset(), message));
    } else if !has_end && cursor.eat("until") {
        terms.until = Some(cursor.time()?);
    } else if !has_end && cursor.eat("for") {
        terms.for_seconds = Some(cursor.duration()?);
    } else {
        return Ok(false);
    }
    Ok(true)
}
