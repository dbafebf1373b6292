//! What the log's schemas say about the names that a user types.

use anyhow::Context;
use grantlog_api::{Bindings, Consistency, Schemas, When};
use grantlog_language::{Namespace, misspelt_action};
use grantlog_node::Session;
use grantlog_policy::{Action, InstalledSchema, Point};

/// The names of `--in PREFIX`, with the types that its schema bound at that moment.
pub(crate) async fn namespace(
    session: &Session,
    prefix: Option<&Point>,
    at: Option<When>,
    consistency: Consistency,
) -> anyhow::Result<Namespace> {
    let mut namespace = Namespace::new(prefix.cloned());
    if let Some(prefix) = prefix {
        let bindings = Bindings::new(prefix.clone()).at(at);
        let listed = session
            .client
            .list(&bindings.consistency(consistency))
            .await;
        let (bindings, _) = listed.with_context(|| format!("cannot read names in `{prefix}`"))?;
        namespace.bind(bindings.into_iter().map(|one| (one.type_name, one.place)));
    }
    Ok(namespace)
}

/// A warning if the action looks misspelt, unless a schema at or above `place` defines it.
pub(crate) async fn hint(
    session: &Session,
    action: &Action,
    place: Option<&Point>,
) -> Option<String> {
    let hint = misspelt_action(action)?;
    let defines = |installed: &InstalledSchema| {
        let mut relations = installed.schema.types.iter().flat_map(|one| &one.relations);
        relations.any(|relation| relation.name == *action)
    };
    let prefixes = place.into_iter().flat_map(Point::with_ancestors).map(Some);
    for prefix in prefixes.chain([None]) {
        let schemas = Schemas::new(prefix).consistency(Consistency::Latest);
        // A schema that may not be read is no reason to fail the command.
        let listed = session.client.list(&schemas).await;
        if listed.is_ok_and(|(schemas, _)| schemas.iter().any(defines)) {
            return None;
        }
    }
    Some(hint)
}

/// Prints that warning.
pub(crate) async fn warn_if_misspelt(session: &Session, action: &Action, place: Option<&Point>) {
    if let Some(hint) = hint(session, action, place).await {
        warn!("{hint}");
    }
}
