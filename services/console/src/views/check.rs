//! A check, and its pathways as a graph.

use grantlog_api::{Check, Error, Explain};
use grantlog_audit::citation_record;
use grantlog_policy::{Access, Break, Context, Node, Reading};
use minijinja::value::Serde;
use minijinja::{Value, context};
use serde::de::IgnoredAny;

use crate::fields::Fields;
use crate::request::PageRequest;

pub(super) async fn check(request: &PageRequest) -> Result<Value, Error> {
    let fields = &request.fields;
    if fields.text("resource").is_none() {
        return Ok(context! {});
    }
    let access = match fields.parsed("action")? {
        None => Access::permission(fields.required("resource")?),
        Some(action) => Access::Action {
            action,
            resource: fields.required("resource")?,
            context: request_context(fields)?,
        },
    };
    let check = Check::new(fields.subject("subject")?, access).at(request.moment());
    let explained = request.visitor.client.ask(&Explain(check.clone())).await?;
    let answer = context! {
        allowed => explained.allowed,
        subject => check.subject.as_subject(),
        links => links(&explained.reading),
    };
    Ok(context! { answer })
}

/// `KEY=VALUE` pairs, with commas between.
fn request_context(fields: &Fields) -> Result<Context, Error> {
    let mistake =
        |cause: &dyn ToString| Error::invalid(format!("`context`: {}", cause.to_string()));
    let mut context = Context::default();
    let mut rest = fields.text("context").unwrap_or_default();
    while !rest.is_empty() {
        let pair = rest.split_once('=').filter(|(key, _)| !key.contains(','));
        let (key, after) = pair.ok_or_else(|| mistake(&"expected KEY=VALUE"))?;
        let (value, after) = after.split_at(value_length(after));
        (context.set(key.trim(), value.trim())).map_err(|cause| mistake(&cause))?;
        rest = after.strip_prefix(',').unwrap_or(after);
    }
    Ok(context)
}

/// Up to the first comma that is not inside a JSON value.
fn value_length(text: &str) -> usize {
    let mut values = serde_json::Deserializer::from_str(text).into_iter::<IgnoredAny>();
    let json = match values.next() {
        Some(Ok(_)) => values.byte_offset(),
        _ => 0,
    };
    text[json..]
        .find(',')
        .map_or(text.len(), |comma| json + comma)
}

/// Each node's JSON, with its reading as `links`, and the reason in words if it is dead.
fn links(reading: &Reading) -> Value {
    let why = |broken: &Option<Break>| broken.map(|why| why.to_string());
    let links = reading.nodes.iter().filter_map(|node| match node {
        Node::Time { .. } => None,
        Node::Path(path) => Some(context! {
            has_terminal => path.has_terminal,
            why => why(&path.broken),
            permission => &path.permission,
            when => Serde(&path.when),
            grant => path.grant.0,
            position => path.position.0,
            group => Serde(&path.group),
            issuer => path.issuer.to_string(),
            extra => (!path.data.claims().is_empty()).then(|| path.data.to_string()),
            links => links(&path.reading),
            ..Value::from_pairs([("$", "path")])
        }),
        Node::Acl { broken, .. } => Some(context! { why => why(broken), ..Serde(node) }),
        Node::Relation {
            relationships,
            broken,
            ..
        } => Some(context! {
            why => why(broken),
            is_unrelated => *broken == Some(Break::NotRelated),
            hops => Value::from_iter(relationships.iter().map(citation_record)),
            ..Serde(node)
        }),
        _ => Some(Serde(node).into()),
    });
    links.collect()
}
