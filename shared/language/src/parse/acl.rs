//! `acl set`, `acl unset`, `acl install` and `acl uninstall`.

use grantlog_policy::{AclEntry, AclRule, Change, Conditions, Point};

use super::cursor::{Cursor, Parsed};
use crate::{Repaired, SyntaxError, access_group, access_string};

pub(super) fn change(cursor: &mut Cursor<'_>) -> Parsed<Change> {
    Ok(
        match cursor.one_of(&["set", "unset", "install", "uninstall"])? {
            "set" => Change::AclSet(entry(cursor)?),
            "unset" => Change::AclUnset {
                path: path(cursor)?,
                when: match cursor.one_of(&["access", "specified"])? {
                    "access" => None,
                    _ => Some(conditions(cursor)?),
                },
            },
            "install" => Change::AclInstall {
                app: cursor.point()?,
                entries: entries(cursor)?,
            },
            _ => Change::AclInstall {
                app: cursor.point()?,
                entries: Vec::new(),
            },
        },
    )
}

/// Entries between braces, each ended as a statement is.
fn entries(cursor: &mut Cursor<'_>) -> Parsed<Vec<AclEntry>> {
    let start = cursor.offset();
    cursor.sign("{")?;
    let mut entries = Vec::new();
    while cursor.next_statement() {
        if cursor.rest().starts_with('}') {
            cursor.sign("}")?;
            return Ok(entries);
        }
        entries.push(entry(cursor)?);
        if !cursor.rest().starts_with('}') {
            cursor.end()?;
        }
    }
    Err(cursor.error(start, SyntaxError::UNCLOSED_ENTRIES))
}

fn entry(cursor: &mut Cursor<'_>) -> Parsed<AclEntry> {
    let path = path(cursor)?;
    let rule = match cursor.one_of(&["access", "specified"])? {
        "access" => AclRule::Access(repaired(cursor, access_string)?),
        _ => AclRule::Specified {
            access: repaired(cursor, access_group)?,
            when: conditions(cursor)?,
        },
    };
    Ok(AclEntry { path, rule })
}

/// `APP "/path"`, or both as one point.
fn path(cursor: &mut Cursor<'_>) -> Parsed<Point> {
    let app = cursor.point()?;
    if app.segments().any(|segment| segment == "/")
        || cursor.is_at("access")
        || cursor.is_at("specified")
    {
        return Ok(app);
    }
    let start = cursor.offset();
    let path = cursor.string("a path")?;
    let Some(names) = path.strip_prefix('/') else {
        return Err(cursor.error(start, "a path starts with `/`"));
    };
    Point::from_segments(
        app.segments()
            .chain(["/"])
            .chain(names.split_terminator('/')),
    )
    .map_err(|error| cursor.error(start, error.to_string()))
}

fn repaired<T>(
    cursor: &mut Cursor<'_>,
    read: fn(&str) -> Result<Repaired<T>, String>,
) -> Parsed<T> {
    let start = cursor.offset();
    let text = cursor.string("an access string")?;
    let Repaired { value, warning } = read(&text).map_err(|cause| cursor.error(start, cause))?;
    if let Some(warning) = warning {
        cursor.warn(start, warning);
    }
    Ok(value)
}

fn conditions(cursor: &mut Cursor<'_>) -> Parsed<Conditions> {
    let mut when = Conditions::default();
    loop {
        if when.zone_category.is_none() && cursor.eat("zone_category") {
            when.zone_category = Some(cursor.word("a zone category")?);
        } else if when.zone.is_none() && cursor.eat("zone") {
            when.zone = Some(cursor.label("a zone or device")?);
        } else if when.dec.is_none() && cursor.eat("dec") {
            when.dec = Some(cursor.point()?);
        } else {
            return Ok(when);
        }
    }
}
