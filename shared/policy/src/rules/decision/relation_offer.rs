//! What a schema says to a question, as one more source of access.

use std::collections::BTreeSet;

use super::question::{Asked, Walk};
use super::relations::{Inputs, Relations, Term, Truth, View};
use super::subject::Subject;
use crate::{Access, Action, Point, Relationship, State};

impl<'s> Walk<'s> {
    /// Nothing unless the resource is an object whose type has a relation of the action's name.
    // Its stack frame is large, and a policy with no schema should not pay for that.
    #[inline(never)]
    pub(super) fn relation(&self, subject: &Subject<'s>) -> Option<Truth> {
        let (mut relations, goal) = self.relations(subject.name())?;
        let truth = relations.evaluate(goal);
        self.met_undecided
            .update(|met| met || truth == Truth::Undecided);
        Some(truth)
    }

    /// The parameters for want of which the subject's relation is undecided.
    pub(super) fn missing_parameters(&self, subject: &Subject<'s>) -> BTreeSet<String> {
        let missing = self.relations(subject.name()).map(|(mut relations, goal)| {
            relations.evaluate(goal);
            relations.missing(goal)
        });
        missing.unwrap_or_default()
    }

    #[inline]
    pub(crate) fn relations(&self, subject: &Point) -> Option<(Relations<'s>, Term)> {
        let (view, goal) = self.view()?;
        Some((Relations::new(view, subject), goal))
    }

    /// A relation gives no reserved action, and no authority over the log but to write relationships.
    #[inline]
    pub(crate) fn view(&self) -> Option<(View<'s>, Term)> {
        let Asked::Action {
            action,
            resource,
            context,
            ..
        } = self.asked
        else {
            return None;
        };
        let is_wanted = self.state.has_schemas()
            && !action.is_reserved()
            && (context.is_some() || action.relates_one());
        let inputs = context.map_or(Inputs::None, Inputs::Context);
        let mut view = is_wanted.then(|| View::over(self.state, resource, inputs, self.time))??;
        let goal = view.goal(resource, action)?;
        Some((view, goal))
    }

    /// Whether a grant must name the action to give it. `all` is no right to write relationships.
    #[inline]
    pub(super) fn must_be_named(&self, action: &Action, resource: &Point) -> bool {
        self.state.has_schemas() && action.relates() && self.state.is_object(resource)
    }
}

impl State {
    /// What is wrong with the schema or the relationships that a question brings. Such a question
    /// gets nothing from any relationship.
    pub fn validate_access(&self, access: &Access) -> Result<(), String> {
        let Access::Action {
            resource, context, ..
        } = access
        else {
            return Ok(());
        };
        let given = context.given();
        if given.schema.is_none() && given.relationships.is_empty() {
            return Ok(());
        }
        let resource = self.resolve(resource).map_err(|cause| cause.to_string())?;
        let schema = (self.schema_over(&resource, given.schema))
            .ok_or_else(|| self.no_schema(&resource, given.schema))?;
        let check = |brought: &Relationship| {
            let resolved = self.resolve_relationship(brought);
            self.check_relationship(schema, &resolved.map_err(|cause| cause.to_string())?)
        };
        given.relationships.iter().try_for_each(|brought| {
            check(brought).map_err(|cause| format!("the question brings `{brought}`, but {cause}"))
        })
    }
}
