//! `schema`.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Edit, Judged};
use crate::rules::outcome::{refusal, warning};
use crate::rules::state::Compiled;
use crate::{Fact, InstalledSchema, Point, Relationship, Schema, SchemaId, Selector};

impl Edit<'_> {
    pub(super) fn schema(
        &mut self,
        prefix: Option<&Point>,
        schema: &Schema,
        keeping_orphans: bool,
    ) -> Judged {
        let prefix = prefix.map(|prefix| self.point(prefix)).transpose()?;
        match &prefix {
            Some(prefix) => self.require_control(&Selector::subtree(prefix))?,
            None => self.require_hyperuser("write a schema that has no prefix")?,
        }
        (schema.validate()).map_err(|mistake| refusal!(Invalid, "{mistake}"))?;
        let schema = self.placed(prefix.as_ref(), schema.clone())?;
        let newest = self.state.schemas(prefix.as_ref()).next_back();
        if newest.is_some_and(|newest| *newest.schema == schema) {
            return Ok(());
        }
        self.begin(Fact::Schema(InstalledSchema {
            id: newest.map_or(SchemaId(1), |newest| newest.id.next()),
            prefix: prefix.clone(),
            position: self.position,
            time: self.time,
            schema: Arc::new(schema),
        }));

        let Some((count, first, cause)) = self.orphans(prefix.as_ref()) else {
            return Ok(());
        };
        let (point, others) = (&first.object, count - 1);
        let what = match others {
            0 => format!("the standing relationship `{first}` ({cause})"),
            _ => format!("the standing relationship `{first}` ({cause}), and {others} more"),
        };
        if !keeping_orphans {
            return Err(refusal!(
                Orphans { point: point },
                "this schema does not allow {what}; ignoring a ban would open access, so remove them first, or say `keeping orphans`"
            ));
        }
        self.applied.warn(warning!(
            Orphans { point: point },
            "this schema ignores {what}"
        ));
        Ok(())
    }

    /// Puts each binding through the aliases, and sees that no two types have one place. A binding
    /// shows who is disabled and who is in a group, so another tenant's names take control of them.
    fn placed(&self, prefix: Option<&Point>, mut schema: Schema) -> Judged<Schema> {
        let mut taken = BTreeMap::new();
        for definition in &mut schema.types {
            let name = definition.name.clone();
            if let Some(place) = &mut definition.bound_to {
                *place = self.point(place)?;
                let is_foreign =
                    prefix.is_some_and(|own| self.state.is_of_other_tenant(place, own));
                if is_foreign {
                    self.require_control(&Selector::subtree(place))?;
                }
            }
            let place = (definition.place(prefix))
                .filter(|place| place.wildcard().is_some())
                .ok_or_else(|| {
                    refusal!(Invalid, "the names of the type `{name}` would be too long")
                })?;
            if let Some(other) = taken.insert(place.clone(), name.clone()) {
                return Err(refusal!(
                    Invalid,
                    "the types `{other}` and `{name}` would both be under `{place}`"
                ));
            }
        }
        Ok(schema)
    }

    /// How many unexpired relationships the schema in force ignores, with the first and its cause.
    fn orphans(&self, prefix: Option<&Point>) -> Option<(usize, Relationship, String)> {
        let state = &*self.state;
        let schema: &Compiled = state.tenants_within(prefix.cloned()).next()?.last()?;
        let objects = (state.graph.within(prefix.cloned()))
            .filter(|&node| state.graph.name(node).tenant().as_ref() == prefix);
        let standing = (objects.flat_map(|object| state.graph.facts_on(object)))
            .filter(|fact| !fact.window().has_expired_by(self.time));
        let mut count = 0;
        let orphans = standing.filter_map(|fact| {
            let cause = state.check_form(schema, fact.relationship()?).err()?;
            count += 1;
            Some((fact, cause))
        });
        let (first, cause) = orphans.min_by_key(|(fact, _)| fact.key())?;
        Some((count, first.relationship()?.clone(), cause))
    }
}
