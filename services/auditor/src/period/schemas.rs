//! Whether a question in the period could have named an older schema than the one in force.

use foldhash::HashSet;
use grantlog_api::Error;
use grantlog_policy::relevance::Table;
use grantlog_policy::{About, Access, Fact, InstalledSchema, SchemaId, Selector, Topic};

use super::Period;
use crate::History;
use crate::slice::Slice;

impl History {
    pub(crate) fn has_older_schemas(&self, topic: &Topic, period: Period) -> Result<bool, Error> {
        Ok(self.versions.has_any(&Table::Schemas.whole())?
            && Slice::over(&self.versions, topic.scope(), period.span())?.has_older_schemas(topic))
    }
}

impl Slice {
    /// A slice also has the schemas of the prefixes around its topic, which may say nothing of it.
    pub(super) fn has_older_schemas(&self, topic: &Topic) -> bool {
        let facts = || self.facts.iter().map(|version| &version.value);
        let replacements = Vec::from_iter(facts().filter_map(|fact| match fact {
            Fact::Schema(installed) if installed.id > SchemaId(1) => Some(installed),
            _ => None,
        }));
        let Some(names) = names_in(topic).filter(|_| !replacements.is_empty()) else {
            return false;
        };
        let related = facts().filter_map(Fact::relationship);
        let tenants = HashSet::from_iter(related.map(|one| one.object.tenant()));
        let bears = |InstalledSchema { prefix, schema, .. }: &InstalledSchema| {
            let mut places = (schema.types.iter()).filter_map(|one| one.place(prefix.as_ref()));
            tenants.contains(prefix)
                || places.any(|place| names.overlaps(&Selector::subtree(&place)))
        };
        replacements.into_iter().any(bears)
    }
}

/// Nothing if no schema can bear on it, or if it names the one to use.
fn names_in(topic: &Topic) -> Option<Selector> {
    match &topic.about {
        About::Access(Access::Action {
            resource, context, ..
        }) => (context.given().schema.is_none()).then(|| resource.clone().into()),
        About::Access(_) => None,
        About::Resources(names)
        | About::ResourcesAndPermissions(names)
        | About::Subjects(names) => Some(names.clone()),
        About::Subject(subject) => Some(subject.clone().into()),
        About::Everything => Some(Selector::everything()),
    }
}
