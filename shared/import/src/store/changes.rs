//! A store as changes, each of which its schema is known to allow.

use grantlog_policy::{Change, Relationship, Window};

use super::Store;
use super::scratch::Scratch;
use super::tuple::Tuple;
use crate::Import;
use crate::file::Parsed;
use crate::findings::MEMBERS_IN_ONE_CHANGE;

impl Store<'_> {
    pub(crate) fn finish(mut self, import: &mut Import) -> Parsed {
        let prefix = &self.options.prefix;
        let mut scratch = Scratch::new(prefix.clone(), self.options.now);
        match (
            &self.schema,
            &self.options.existing_schema,
            self.tuples.first(),
        ) {
            (Some((origin, schema)), ..) => {
                scratch
                    .install(schema)
                    .map_err(|cause| origin.message(cause))?;
                import.changes.push(Change::Schema {
                    on: prefix.clone(),
                    schema: schema.clone(),
                    keeping_orphans: false,
                });
            }
            (None, Some(schema), Some(first)) => scratch
                .install(schema)
                .map_err(|cause| first.origin.message(cause))?,
            (None, None, Some(first)) => {
                return Err(first.origin.message(
                    "there is no schema for this relationship; give the schema's file too, or the `--in` under which it was imported",
                ));
            }
            (None, _, None) => {}
        }
        let mut relationships = Vec::new();
        for tuple in distinct(&self.tuples)? {
            let (relationship, written) = scratch.write(tuple)?;
            scratch.take_back(vec![written]);
            relationships.push((relationship, tuple.window()));
        }
        // Bans go first, so that an interrupted import never leaves access without its ban.
        relationships.sort_by_cached_key(|(relationship, _)| !scratch.restricts(relationship));
        import.changes.extend(grouped(&relationships));

        let first_test = self.tests.iter().find_map(|test| test.expectations.first());
        self.warnings.extend(first_test.map(|first| {
            (first.origin).message(
                "skipped the tests, and any tuples of their own; `grantlog test` runs them",
            )
        }));
        import.warnings.extend(self.warnings);
        Ok(())
    }
}

/// Sorted, and without repeats. If two differed in their terms, the order of the files would decide.
pub(super) fn distinct(tuples: &[Tuple]) -> Parsed<Vec<&Tuple>> {
    let mut sorted = Vec::from_iter(tuples);
    sorted.sort_by_key(|tuple| &tuple.key);
    for [first, second] in sorted.array_windows() {
        if first.key == second.key
            && (&first.condition, first.until) != (&second.condition, second.until)
        {
            return Err(second.origin.message(format_args!(
                "this relationship is also at {}, with another condition or expiry",
                first.origin
            )));
        }
    }
    sorted.dedup_by_key(|tuple| &tuple.key);
    Ok(sorted)
}

/// One change for neighbours that differ only in their subjects.
fn grouped(relationships: &[(Relationship, Window)]) -> impl Iterator<Item = Change> {
    let alike = relationships.chunk_by(|(a, a_window), (b, b_window)| {
        (&a.object, &a.relation, &a.condition, a_window)
            == (&b.object, &b.relation, &b.condition, b_window)
    });
    alike
        .flat_map(|alike| alike.chunks(MEMBERS_IN_ONE_CHANGE))
        .map(|alike| {
            let (first, window) = &alike[0];
            let mut change = first.as_change(*window);
            if let Change::Relate { subjects, .. } = &mut change {
                *subjects = alike.iter().map(|(one, _)| one.subject.clone()).collect();
            }
            change
        })
}
