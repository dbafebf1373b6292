//! `expect allow`, `expect deny` and `expect undecided`.

use std::collections::BTreeSet;

use grantlog_policy::{Access, Context, SubjectRef};

use super::cursor::{Cursor, Parsed};
use crate::Expectation;

/// The keys of path ACLs, which ignore case and whose values are text.
const ACL_KEYS: [&str; 3] = ["zone_category", "zone", "device"];

/// The rest of the statement that starts with `expect ANSWER`.
pub(super) fn expectation(
    cursor: &mut Cursor<'_>,
    answer: &str,
    line: usize,
) -> Parsed<Expectation> {
    let subject = subject(cursor)?;
    let mut access = if subject.relation().is_none() && cursor.eat("permission") {
        let mut any = vec![cursor.permission()?];
        while cursor.eat("or") {
            any.push(cursor.permission()?);
        }
        Access::Permissions(any)
    } else {
        Access::action(cursor.action()?, cursor.point()?)
    };
    let mut at = None;
    let mut has_context = false;
    loop {
        if at.is_none() && cursor.eat("at") {
            at = Some(cursor.time()?);
        } else if let Access::Action { context, .. } = &mut access
            && !has_context
            && cursor.eat("context")
        {
            *context = request_context(cursor)?;
            has_context = true;
        } else {
            break;
        }
    }
    if let (Access::Action { context, .. }, Some(relation)) = (&mut access, subject.relation()) {
        context.give(|given| given.subject_relation = Some(relation.clone()));
    }
    Ok(Expectation {
        line,
        allow: answer == "allow",
        undecided: answer == "undecided",
        subject: subject.point(),
        access,
        at,
    })
}

/// `a of b` is also a whole question, about an action named `of`. What follows it tells which.
fn subject(cursor: &mut Cursor<'_>) -> Parsed<SubjectRef> {
    let (start, is_userset) = (cursor.offset(), cursor.is_at_userset());
    let subject = cursor.subject()?;
    if is_userset && (cursor.at_end() || cursor.is_at("at") || cursor.is_at("context")) {
        cursor.rewind(start);
        return cursor.plain_subject();
    }
    Ok(subject)
}

/// `KEY=VALUE, …`
fn request_context(cursor: &mut Cursor<'_>) -> Parsed<Context> {
    let mut context = Context::default();
    let mut seen = BTreeSet::new();
    loop {
        let start = cursor.offset();
        let typed = cursor.label("a key")?;
        let typed = typed.as_str();
        let acl_key = (ACL_KEYS.into_iter()).find(|key| key.eq_ignore_ascii_case(typed));
        let key = acl_key.unwrap_or(typed);
        if !seen.insert(key.to_owned()) {
            return Err(cursor.error(start, format!("the key `{key}` is given twice")));
        }
        cursor.sign("=")?;
        let start = cursor.offset();
        let set = if acl_key.is_some() {
            context.set(key, cursor.label("a value")?.as_str())
        } else if cursor.rest().starts_with('"') {
            context.insert(key, cursor.string("a value")?.into())
        } else if cursor.rest().starts_with(['{', '[']) {
            let value = cursor.json("values")?;
            cursor.namespace.insert(&mut context, key, value)
        } else {
            context.set(key, cursor.label("a value")?.as_str())
        };
        set.map_err(|error| cursor.error(start, error.to_string()))?;
        if !cursor.eat_comma() {
            return Ok(context);
        }
    }
}
