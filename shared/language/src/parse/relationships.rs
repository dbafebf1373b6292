//! `schema`, and `add` and `remove`, which change a group's members or an object's relationships.

use grantlog_policy::{Action, BoundCondition, Change, Point, SchemaId, SubjectRef, Terms};

use super::cursor::{Cursor, Parsed};
use super::grants::window_term;
use super::model::braced_model;

pub(super) fn schema(cursor: &mut Cursor<'_>) -> Parsed<Change> {
    let on = match cursor.eat("on") {
        true => Some(cursor.point_before(&['{'])?),
        false => cursor.namespace.prefix().cloned(),
    };
    let mut bindings = Vec::new();
    let mut has_binding = cursor.eat("binding");
    while has_binding {
        let (start, name) = (cursor.offset(), cursor.label("a type")?);
        bindings.push((start, name, cursor.after("to")?.full_point(&['{'])?));
        has_binding = cursor.eat_comma();
    }
    let is_said_first = cursor.eat_phrase("keeping orphans")?;
    let schema = braced_model(cursor, bindings)?;
    let keeping_orphans = is_said_first || cursor.eat_phrase("keeping orphans")?;

    let relations = schema.types.iter().flat_map(|one| &one.relations);
    (cursor.relations).extend(relations.map(|relation| relation.name.clone()));
    if on.as_ref() == cursor.namespace.prefix() {
        cursor.namespace.bind_as(&schema);
    }
    Ok(Change::Schema {
        on,
        schema,
        keeping_orphans,
    })
}

pub(super) fn add(cursor: &mut Cursor<'_>) -> Parsed<Change> {
    let (subjects, relation, object) = match link(cursor, "to")? {
        Link::Membership(members, group) => return add_members(cursor, members, group),
        Link::Relationship(subjects, relation, object) => (subjects, relation, object),
    };
    let mut terms = Terms::default();
    let (mut condition, mut schema) = (None, None);
    loop {
        if condition.is_none() && cursor.eat("with") {
            condition = Some(bound_condition(cursor)?);
        } else if window_term(cursor, &mut terms, "relationship")? {
            continue;
        } else if schema.is_none() && cursor.eat_phrase("under schema")? {
            schema = Some(SchemaId(cursor.number("the schema's number")?));
        } else {
            return Ok(Change::Relate {
                subjects,
                relation,
                object,
                condition,
                from: terms.from,
                until: terms.until,
                for_seconds: terms.for_seconds,
                schema,
            });
        }
    }
}

pub(super) fn remove(cursor: &mut Cursor<'_>) -> Parsed<Change> {
    let link = link(cursor, "from")?;
    let if_exists = cursor.if_exists()?;
    Ok(match link {
        Link::Membership(members, group) => Change::Remove {
            members,
            group,
            if_exists,
        },
        Link::Relationship(subjects, relation, object) => Change::Unrelate {
            subjects,
            relation,
            object,
            if_exists,
        },
    })
}

/// What `add` and `remove` start with.
enum Link {
    Membership(Vec<Point>, Point),
    Relationship(Vec<SubjectRef>, Action, Point),
}

/// `preposition` is the word that comes before a group.
fn link(cursor: &mut Cursor<'_>, preposition: &'static str) -> Parsed<Link> {
    let mut subjects = vec![(cursor.offset(), cursor.subject()?)];
    while cursor.eat_comma() {
        subjects.push((cursor.offset(), cursor.subject()?));
    }
    let subjects = subjects.into_iter();
    if cursor.one_of(&[preposition, "as"])? == "as" {
        let relation = cursor.word("a relation")?;
        let object = cursor.after("of")?.point()?;
        let subjects = subjects.map(|(_, subject)| subject).collect();
        return Ok(Link::Relationship(subjects, relation, object));
    }
    let members = subjects.map(|(start, subject)| match subject {
        SubjectRef::One(point) => Ok(point),
        SubjectRef::Wildcard(_) | SubjectRef::Userset(..) => Err(cursor.error(
            start,
            "a group's member is one point; only a relationship, `as RELATION of OBJECT`, takes a set",
        )),
    });
    let members = members.collect::<Parsed<_>>()?;
    Ok(Link::Membership(members, cursor.point()?))
}

fn add_members(cursor: &mut Cursor<'_>, members: Vec<Point>, group: Point) -> Parsed<Change> {
    let mut terms = Terms::default();
    while window_term(cursor, &mut terms, "membership")? {}
    Ok(match terms == Terms::default() {
        true => Change::Add { members, group },
        false => Change::AddTimed {
            members,
            group,
            from: terms.from,
            until: terms.until,
            for_seconds: terms.for_seconds,
        },
    })
}

fn bound_condition(cursor: &mut Cursor<'_>) -> Parsed<BoundCondition> {
    let name = cursor.bare_or_quoted(cursor.peek(&['{']), "a condition")?;
    let values = match cursor.rest().starts_with('{') {
        true => cursor.json("values")?,
        false => Default::default(),
    };
    Ok(BoundCondition { name, values })
}

impl Cursor<'_> {
    /// `user:ann`, `user:*` or `member of team:eng`
    pub(super) fn subject(&mut self) -> Parsed<SubjectRef> {
        if !self.is_at_userset() {
            return self.plain_subject();
        }
        let relation = self.word("a relation")?;
        Ok(SubjectRef::Userset(self.after("of")?.point()?, relation))
    }

    pub(super) fn is_at_userset(&self) -> bool {
        self.peek_second().eq_ignore_ascii_case("of") && self.peek(&[',']).parse::<Action>().is_ok()
    }

    /// `user:ann` or `user:*`
    pub(super) fn plain_subject(&mut self) -> Parsed<SubjectRef> {
        let word = self.peek_path(&[]);
        let after = self.rest()[word.len()..].strip_prefix('#');
        if !word.is_empty() && after.is_some_and(|after| after.starts_with(char::is_alphabetic)) {
            return Err(self.error(
                self.offset() + word.len(),
                "`#` starts a comment; write `member of team:eng` for `team:eng#member`, and quote a name that holds it",
            ));
        }
        self.relative(word, "a point")
    }
}
