//! The evaluation and evaluations endpoints.

use std::sync::Arc;

use grantlog_api::{Answer, Check, Code, Error, Need, Request, Role};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::context::Context;
use super::decision::{Decision, Decisions, Remarks};
use super::entities::{Action, Entity, Subject, Unknown};
use crate::guard::Caller;
use crate::questions::check_each;
use crate::serve::Serve;
use crate::services::Services;

/// Each evaluation gets its own copy of the context and the properties that it leaves out.
const MAX_DEFAULTED_BYTES: usize = 16 << 20;

/// AuthZEN: whether a subject may do an action on a resource.
#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "AuthzenEvaluation")]
pub(crate) struct Evaluation {
    subject: Subject,
    action: Action,
    resource: Entity,
    context: Option<Context>,
}

/// AuthZEN: up to 1,000 evaluations, each of which takes what it leaves out from the top level.
/// With none, the top level is one evaluation.
#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "AuthzenEvaluations")]
pub(crate) struct Evaluations {
    #[serde(flatten)]
    defaults: Partial,
    evaluations: Option<Vec<Partial>>,
    options: Option<Options>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "AuthzenPartialEvaluation")]
struct Partial {
    subject: Option<Subject>,
    action: Option<Action>,
    resource: Option<Entity>,
    context: Option<Context>,
    #[serde(flatten)]
    unknown: Unknown,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "AuthzenOptions")]
struct Options {
    #[serde(default)]
    evaluations_semantic: Semantic,
    #[serde(flatten)]
    unknown: Unknown,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(rename = "AuthzenSemantic")]
enum Semantic {
    #[default]
    ExecuteAll,
    DenyOnFirstDeny,
    PermitOnFirstPermit,
}

impl Request for Evaluation {
    type Reply = Decision;
    const NAME: &'static str = "evaluation";

    fn role(&self) -> Role {
        self.context.as_ref().map_or(Role::Projector, Context::role)
    }

    fn need(&self) -> Need<'_> {
        need([&self.subject], self.role())
    }
}

impl Serve for Evaluation {
    async fn serve(self, services: &Arc<Services>, caller: Caller) -> Result<Decision, Error> {
        let check = check(
            &self.subject,
            &self.action,
            &self.resource,
            self.context.as_ref(),
        )?;
        check.serve(services, caller).await.map(Decision::dated)
    }
}

impl Request for Evaluations {
    type Reply = Decisions;
    const NAME: &'static str = "evaluations";

    fn role(&self) -> Role {
        let contexts = self.parts().filter_map(|part| part.context.as_ref());
        contexts.map(Context::role).max().unwrap_or(Role::Projector)
    }

    fn need(&self) -> Need<'_> {
        need(
            self.parts().filter_map(|part| part.subject.as_ref()),
            self.role(),
        )
    }
}

impl Serve for Evaluations {
    async fn serve(self, services: &Arc<Services>, caller: Caller) -> Result<Decisions, Error> {
        let Some(each) = self.evaluations.as_ref().filter(|each| !each.is_empty()) else {
            let answer = self
                .complete(&self.defaults)?
                .serve(services, caller)
                .await?;
            return Ok(Decisions::One(Decision::dated(answer)));
        };
        let is_last: fn(bool) -> bool = match self
            .options
            .as_ref()
            .map(|options| options.evaluations_semantic)
        {
            None | Some(Semantic::ExecuteAll) => |_| false,
            Some(Semantic::DenyOnFirstDeny) => |allowed| !allowed,
            Some(Semantic::PermitOnFirstPermit) => |allowed| allowed,
        };
        let defaults = serde_json::to_vec(&self.defaults).map_err(Error::internal)?;
        if defaults.len() * each.len() > MAX_DEFAULTED_BYTES {
            let message = "the defaults, counted once for each evaluation, may take at most 16 MiB";
            return Err(Error::new(Code::TooLarge, message));
        }
        // One more than is allowed is enough to have them refused, and defaults can be large.
        let checks = each
            .iter()
            .take(grantlog_api::MAX_ITEMS + 1)
            .map(|part| self.complete(part))
            .collect();
        let role = self.role();
        let answers = check_each(services, caller, role, checks, is_last).await?;
        let earliest = answers
            .iter()
            .flatten()
            .map(|answer| answer.as_of)
            .min_by_key(|as_of| as_of.position);
        let decide = |answer: Result<Answer, Error>| match answer {
            Ok(answer) if role == Role::Auditor => Decision::dated(answer),
            Ok(answer) => Decision::new(answer, Remarks::default()),
            Err(error) => Decision::failed(error),
        };
        Ok(Decisions::Each {
            evaluations: answers.into_iter().map(decide).collect(),
            context: earliest.map(Remarks::from).unwrap_or_default(),
        })
    }
}

impl Evaluations {
    fn parts(&self) -> impl Iterator<Item = &Partial> {
        self.evaluations.iter().flatten().chain([&self.defaults])
    }

    fn complete(&self, part: &Partial) -> Result<Check, Error> {
        fn either<'a, T>(
            own: &'a Option<T>,
            default: &'a Option<T>,
            name: &str,
        ) -> Result<&'a T, Error> {
            let missing = || Error::invalid(format!("`{name}` is missing"));
            own.as_ref().or(default.as_ref()).ok_or_else(missing)
        }
        let defaults = &self.defaults;
        check(
            either(&part.subject, &defaults.subject, "subject")?,
            either(&part.action, &defaults.action, "action")?,
            either(&part.resource, &defaults.resource, "resource")?,
            part.context.as_ref().or(defaults.context.as_ref()),
        )
    }
}

fn check(
    subject: &Subject,
    action: &Action,
    resource: &Entity,
    context: Option<&Context>,
) -> Result<Check, Error> {
    let none = Context::default();
    let context = context.unwrap_or(&none);
    let given = context.with([
        subject.properties(),
        action.properties(),
        resource.properties(),
    ]);
    let check = Check::new(subject.point.clone()?, resource.access(action, given)?);
    Ok(check.at(context.at).consistency(context.consistency))
}

/// A subject that is no point gets an error, which tells nothing of anyone.
pub(super) fn need<'a>(subjects: impl IntoIterator<Item = &'a Subject>, role: Role) -> Need<'a> {
    match role {
        Role::Auditor => Need::Audit,
        _ => Need::ToBe(
            subjects
                .into_iter()
                .flat_map(|subject| &subject.point)
                .collect(),
        ),
    }
}
