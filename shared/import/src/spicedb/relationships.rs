//! Relationships: `doc:1#viewer@user:ann[caveat:{…}][expiration:…]`, or as `zed relationship read`
//! prints them, with spaces for the first `#` and `@`, or in JSON.

use grantlog_policy::Label;
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::{Map, Value};

use crate::file::{File, Parsed, Place, is_comment, shown};
use crate::store::{Key, Tuple, condition};
use crate::yaml::json_cause;

pub(super) fn recognizes(file: &File<'_, '_>) -> bool {
    let (word, _) = split_before(file.first_line(), &['[']);
    let has_marks = word.contains('#') && word.contains('@') && !word.contains([',', ';']);
    has_marks && key(file.at(0), word).is_ok() || is_json(file)
}

/// The type of the first object, if the file could be the columns that `zed` prints.
pub(crate) fn first_type_in_columns(file: &File<'_, '_>) -> Option<Label> {
    let (key, _) = key(file.at(0), file.first_line()).ok()?;
    Some(key.object.type_name)
}

pub(super) fn read(file: &File<'_, '_>) -> Parsed<Vec<Tuple>> {
    if is_json(file) {
        let replies = file.json_values::<Reply>();
        return replies
            .map(|reply| reply.and_then(|(place, reply)| reply.relationship.tuple(place)))
            .collect();
    }
    let lines = file.lines().filter(|(_, line)| !is_comment(line));
    lines.map(|(place, line)| tuple(place, line)).collect()
}

/// The object, relation and subject that `text` starts with, and what follows them.
pub(super) fn key<'t>(place: Place<'_>, text: &'t str) -> Parsed<(Key, &'t str)> {
    let (object, rest) = split_before(text, &['#']);
    let (relation, rest) = split_before(rest.strip_prefix('#').unwrap_or(rest), &['@']);
    let (subject, rest) = split_before(rest.strip_prefix('@').unwrap_or(rest), &['[']);
    if subject.is_empty() {
        return Err(place.message(format_args!(
            "expected an object, a relation and a subject, as in `doc:1#viewer@user:ann`, found {}",
            shown(text)
        )));
    }
    Ok((Key::parse(place, [object, relation, subject])?, rest))
}

/// The JSON object that `text` starts with, and what follows it.
pub(super) fn json_object<'t>(
    place: Place<'_>,
    text: &'t str,
) -> Parsed<(Map<String, Value>, &'t str)> {
    let mut values = serde_json::Deserializer::from_str(text).into_iter();
    match values.next() {
        Some(Ok(object)) => Ok((object, text[values.byte_offset()..].trim_start())),
        Some(Err(error)) => Err(place.invalid("a JSON object", text, json_cause(&error))),
        None => Err(place.message("expected a JSON object, found nothing")),
    }
}

pub(super) fn require_end(place: Place<'_>, rest: &str) -> Parsed {
    match rest.is_empty() || rest.starts_with("//") {
        true => Ok(()),
        false => Err(place.message(format_args!(
            "expected the end of the line, found {}",
            shown(rest)
        ))),
    }
}

fn tuple(place: Place<'_>, line: &str) -> Parsed<Tuple> {
    let (key, mut rest) = key(place, line)?;
    let mut tuple = Tuple {
        origin: place.into(),
        key,
        condition: None,
        until: None,
    };
    let unclosed = || place.message("expected `]` after the caveat or the expiration");
    while let Some(inside) = rest.strip_prefix('[') {
        let (name, after) = split_before(inside, &[':', ']']);
        let after = match after.strip_prefix(':').map(str::trim_start) {
            Some(value)
                if name == "expiration" && !value.starts_with('{') && tuple.until.is_none() =>
            {
                let (time, after) = split_before(value, &[']']);
                tuple.until = Some(place.parse("a time", time)?);
                after
            }
            _ if tuple.condition.is_some() || tuple.until.is_some() => {
                return Err(
                    place.message("a relationship may have one caveat, and then one expiration")
                );
            }
            value => {
                let (values, after) =
                    value.map_or(Ok((Map::new(), after)), |value| json_object(place, value))?;
                tuple.condition = Some(condition(place, name, values)?);
                after
            }
        };
        rest = after.strip_prefix(']').ok_or_else(unclosed)?.trim_start();
    }
    require_end(place, rest).map(|()| tuple)
}

/// Splits at the first space or one of the `marks`. The second part starts with no space.
fn split_before<'t>(text: &'t str, marks: &[char]) -> (&'t str, &'t str) {
    let end = text.find(|c: char| c.is_whitespace() || marks.contains(&c));
    let (word, rest) = text.split_at(end.unwrap_or(text.len()));
    (word, rest.trim_start())
}

fn is_json(file: &File<'_, '_>) -> bool {
    file.has_json_key(&["objectType"])
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Reply {
    relationship: Relationship,
    #[serde(default, rename = "readAt")]
    _read_at: IgnoredAny,
    #[serde(default, rename = "afterResultCursor")]
    _cursor: IgnoredAny,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct Relationship {
    resource: Reference,
    relation: String,
    subject: SubjectReference,
    optional_caveat: Option<Caveat>,
    optional_expires_at: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct Reference {
    object_type: String,
    object_id: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct SubjectReference {
    object: Reference,
    #[serde(default)]
    optional_relation: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct Caveat {
    caveat_name: String,
    context: Option<Map<String, Value>>,
}

impl Relationship {
    fn tuple(self, place: Place<'_>) -> Parsed<Tuple> {
        let spelled = |one: &Reference| format!("{}:{}", one.object_type, one.object_id);
        let subject = match &*self.subject.optional_relation {
            "" => spelled(&self.subject.object),
            relation => format!("{}#{relation}", spelled(&self.subject.object)),
        };
        let caveat = (self.optional_caveat).map(|caveat| {
            condition(
                place,
                &caveat.caveat_name,
                caveat.context.unwrap_or_default(),
            )
        });
        Ok(Tuple {
            origin: place.into(),
            key: Key::parse(place, [&spelled(&self.resource), &self.relation, &subject])?,
            condition: caveat.transpose()?,
            until: self
                .optional_expires_at
                .map(|time| place.parse("a time", &time))
                .transpose()?,
        })
    }
}
