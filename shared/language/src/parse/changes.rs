//! The statements about points, rules, credentials and the vault.

use grantlog_policy::{
    Change, Credential, Declaration, Implication, OptionRule, Point, Position, Review, Slot,
};

use super::cursor::{Cursor, Parsed};
use super::{acl, actions, grants, relationships};
use crate::Edit;

/// The rest of the statement that starts with `keyword`.
pub(super) fn change(cursor: &mut Cursor<'_>, keyword: &str) -> Parsed<Change> {
    Ok(match keyword {
        "create" => create(cursor)?,
        "delete" => Change::Delete {
            points: cursor.selector()?,
            if_exists: cursor.if_exists()?,
        },
        "chown" => Change::Chown {
            owner: cursor.point()?,
            points: cursor.selector()?,
        },
        "disable" => Change::Disable {
            point: cursor.point()?,
        },
        "enable" => Change::Enable {
            point: cursor.point()?,
        },
        "add" => relationships::add(cursor)?,
        "remove" => relationships::remove(cursor)?,
        "schema" => relationships::schema(cursor)?,
        "deny" => grants::deny(cursor)?,
        "share" => grants::share(cursor)?,
        "revoke" => grants::revoke(cursor)?,
        "reassign" => Change::Reassign {
            from: cursor.after("grants")?.after("from")?.point()?,
            to: cursor.after("to")?.point()?,
        },
        "alias" => {
            let from = cursor.point()?;
            cursor.sign("=")?;
            Change::Alias {
                from,
                to: cursor.point()?,
            }
        }
        "imply" => Change::Imply(implication(cursor)?),
        "option" => Change::Option(option(cursor)?),
        "drop" => match cursor.one_of(&["alias", "imply", "option"])? {
            "alias" => Change::DropAlias {
                from: cursor.point()?,
            },
            "imply" => Change::DropImply(implication(cursor)?),
            _ => Change::DropOption {
                name: cursor.label("the option's name")?,
            },
        },
        "declare" => Change::Declare(match cursor.one_of(&["actions", "permission"])? {
            "actions" => Declaration::Actions {
                actions: actions::list(cursor)?,
                on: cursor.after("on")?.selector()?,
            },
            _ => Declaration::Permission(cursor.permission()?),
        }),
        "review" => Change::Review(review(cursor)?),
        "acl" => acl::change(cursor)?,
        "key" | "token" => credential(cursor, keyword == "key")?,
        "erase" => Change::Erase {
            point: cursor.point()?,
            slot: Slot::Property(cursor.label("a property's name")?),
        },
        _ => return Err(cursor.expected("a change")),
    })
}

fn create(cursor: &mut Cursor<'_>) -> Parsed<Change> {
    let (point, kind) = cursor.point_and_kind()?;
    let mut owner = None;
    let mut key = None;
    let mut if_missing = false;
    loop {
        if owner.is_none() && cursor.eat("owner") {
            owner = Some(cursor.point()?);
        } else if key.is_none() && cursor.eat("key") {
            key = Some(cursor.word("a public key")?);
        } else if !if_missing && cursor.eat_phrase("if missing")? {
            if_missing = true;
        } else {
            return Ok(Change::Create {
                point,
                kind,
                owner,
                key,
                if_missing,
            });
        }
    }
}

fn review(cursor: &mut Cursor<'_>) -> Parsed<Review> {
    Ok(Review {
        on: cursor.selector()?,
        position: Position(cursor.after("position")?.number("a number")?),
        sheet: cursor.after("sheet")?.word("a hash")?,
        kept: cursor.after("kept")?.number("a number")?,
        revoked: cursor.after("revoked")?.number("a number")?,
        skipped: cursor.after("skipped")?.number("a number")?,
        changed: cursor.after("changed")?.number("a number")?,
        added: cursor.after("added")?.number("a number")?,
        subjects: if cursor.eat("for") {
            cursor.points()?
        } else {
            Vec::new()
        },
    })
}

fn implication(cursor: &mut Cursor<'_>) -> Parsed<Implication> {
    let held = cursor.template()?;
    cursor.sign("=>")?;
    let implied = cursor.template()?;
    Ok(Implication { held, implied })
}

fn option(cursor: &mut Cursor<'_>) -> Parsed<OptionRule> {
    let name = cursor.label("the option's name")?;
    let permission = cursor.template()?;
    cursor.keyword("to")?;
    // A point may be named `owner`.
    let owner_of = !cursor.peek_second().is_empty() && cursor.eat_phrase("owner of")?;
    let to = cursor.selector()?;
    Ok(OptionRule {
        name,
        permission,
        to,
        owner_of,
    })
}

fn credential(cursor: &mut Cursor<'_>, is_key: bool) -> Parsed<Change> {
    if is_key && cursor.eat_phrase("rotate log")? {
        return Ok(Change::RotateLogKey {
            key: cursor.word("a public key")?,
        });
    }
    let verb = cursor.one_of(&["add", "revoke"])?;
    let point = cursor.point()?;
    let credential = if is_key {
        Credential::Key(cursor.word("a public key")?)
    } else {
        Credential::Token(cursor.word("the token's hash")?)
    };
    Ok(match verb {
        "add" => Change::AddCredential { point, credential },
        _ => Change::RevokeCredential { point, credential },
    })
}

pub(super) fn set(cursor: &mut Cursor<'_>) -> Parsed<Edit> {
    cursor.in_secret = true;
    let point = cursor.point()?;
    if cursor.is_at("password") {
        cursor.warn(cursor.offset(), "this sets a property, which others may read; for a login, write `password set POINT = …`");
    }
    let slot = Slot::Property(cursor.label("a property's name")?);
    value(cursor, point, slot)
}

pub(super) fn password(cursor: &mut Cursor<'_>) -> Parsed<Edit> {
    cursor.in_secret = true;
    let verb = cursor.one_of(&["set", "erase", "revoke"])?;
    let point = cursor.point()?;
    let slot = Slot::Password;
    match verb {
        "set" => value(cursor, point, slot),
        _ => Ok(Edit::Change(Change::Erase { point, slot })),
    }
}

fn value(cursor: &mut Cursor<'_>, point: Point, slot: Slot) -> Parsed<Edit> {
    if cursor.eat_sign("=") {
        let value = cursor.string("the value")?;
        return Ok(Edit::Secret { point, slot, value });
    }
    let commitment = cursor.after("commitment")?.word("a hash")?;
    Ok(Edit::Change(Change::Set {
        point,
        slot,
        commitment,
    }))
}
