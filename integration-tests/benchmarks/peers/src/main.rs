//! Answers a workload from standard input with `cedar` or `casbin`, each in its best form.
//!
//! The first line is the workload. For each later line it answers the questions and prints the
//! seconds that one took. It fails if any answer is not the expected one.

use std::collections::{HashMap, HashSet};
use std::error::Error;
use std::io::stdin;
use std::sync::LazyLock;
use std::time::Instant;

use casbin::{CoreApi, DefaultModel, Enforcer, MemoryAdapter, MgmtApi};
use cedar_policy::{
    Authorizer, Context, Decision, Entities, Entity, EntityId, EntityTypeName, EntityUid,
    PolicySet, Request, RestrictedExpression,
};
use serde::Deserialize;

/// The same as Grantlog's.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

type Outcome<T> = Result<T, Box<dyn Error>>;

#[derive(Deserialize)]
struct Workload {
    /// A user and its role. In a drive: a user or a team, and a team that it is in.
    memberships: Vec<(String, String)>,
    /// A user or role, and the resource that it may read. In a drive: a document or a folder, and
    /// its folder, its owner or a team that may view it.
    grants: Vec<(String, String)>,
    /// A user, a resource, and whether the one may read the other.
    questions: Vec<(String, String, bool)>,
}

fn main() -> Outcome<()> {
    let workload: Workload = serde_json::from_str(&stdin().lines().next().ok_or("no workload")??)?;
    match std::env::args().nth(1).as_deref() {
        Some("cedar") => cedar(&workload),
        Some("cedar-drive") => cedar_drive(&workload),
        Some("casbin") => tokio::runtime::Builder::new_current_thread()
            .build()?
            .block_on(casbin(&workload)),
        _ => Err("name a peer: cedar, cedar-drive or casbin".into()),
    }
}

/// One policy. A grant makes the resource an ancestor of its holder, so a check is one look-up in
/// a set that Cedar has closed beforehand.
fn cedar(workload: &Workload) -> Outcome<()> {
    let parents = parents(workload.memberships.iter().chain(&workload.grants));
    answer(workload, entities(parents)?, "principal in resource")
}

/// One policy. A document's ancestors are its folders and all who may view them, which Cedar closes
/// beforehand, and each user comes with its teams at every depth. So a check is a few look-ups.
fn cedar_drive(workload: &Workload) -> Outcome<()> {
    let teams = parents(workload.memberships.iter());
    let resources = parents(workload.grants.iter());
    let mut users = Vec::new();
    for &user in teams.keys().filter(|name| name.starts_with("user:")) {
        let mut names = vec![user];
        let mut next = 0;
        while let Some(name) = names.get(next) {
            names.extend(teams.get(name).into_iter().flatten());
            next += 1;
        }
        let names = names
            .into_iter()
            .map(|name| Ok(RestrictedExpression::new_entity_uid(uid(name)?)));
        let names = RestrictedExpression::new_set(names.collect::<Outcome<Vec<_>>>()?);
        let attributes = HashMap::from([("names".to_owned(), names)]);
        users.push(Entity::new(uid(user)?, attributes, HashSet::new())?);
    }
    users.extend(entities(resources)?);
    answer(workload, users, "resource in principal.names")
}

type Parents<'a> = HashMap<&'a str, Vec<&'a str>>;

fn parents<'a>(edges: impl Iterator<Item = &'a (String, String)>) -> Parents<'a> {
    let mut parents = Parents::new();
    edges.for_each(|(child, parent)| parents.entry(child).or_default().push(parent));
    parents
}

fn entities(parents: Parents<'_>) -> Outcome<Vec<Entity>> {
    let entity = |(name, parents): (&str, Vec<&str>)| {
        let parents = parents.into_iter().map(uid).collect::<Outcome<_>>()?;
        Ok(Entity::new_no_attrs(uid(name)?, parents))
    };
    parents.into_iter().map(entity).collect()
}

fn uid(name: &str) -> Outcome<EntityUid> {
    static THING: LazyLock<Option<EntityTypeName>> = LazyLock::new(|| "Thing".parse().ok());
    let thing = THING.clone().ok_or("no such type")?;
    Ok(EntityUid::from_type_name_and_id(thing, EntityId::new(name)))
}

/// The requests are built beforehand.
fn answer(workload: &Workload, entities: Vec<Entity>, condition: &str) -> Outcome<()> {
    let entities = Entities::from_entities(entities, None)?;
    let action: EntityUid = r#"Action::"read""#.parse()?;
    let policy = format!("permit(principal, action == {action}, resource) when {{ {condition} }};");
    let policies: PolicySet = policy.parse()?;
    let requests = workload.questions.iter().map(|(user, resource, expected)| {
        let request = Request::new(
            uid(user)?,
            action.clone(),
            uid(resource)?,
            Context::empty(),
            None,
        )?;
        Ok((request, *expected))
    });
    let requests = requests.collect::<Outcome<Vec<_>>>()?;
    let authorizer = Authorizer::new();
    take_turns(&requests, |(request, expected)| {
        let response = authorizer.is_authorized(request, &policies, &entities);
        (response.decision() == Decision::Allow) == *expected
    })
}

/// The matcher compares the resource before it looks at roles, as Casbin's own advice has it.
async fn casbin(workload: &Workload) -> Outcome<()> {
    let model = "[request_definition]\nr = sub, obj\n[policy_definition]\np = sub, obj\n[role_definition]\ng = _, _\n\
                 [policy_effect]\ne = some(where (p.eft == allow))\n[matchers]\nm = r.obj == p.obj && g(r.sub, p.sub)";
    let mut enforcer = Enforcer::new(
        DefaultModel::from_str(model).await?,
        MemoryAdapter::default(),
    )
    .await?;
    let rows = |pairs: &[(String, String)]| {
        pairs
            .iter()
            .map(|(a, b)| vec![a.clone(), b.clone()])
            .collect()
    };
    enforcer.add_policies(rows(&workload.grants)).await?;
    enforcer
        .add_grouping_policies(rows(&workload.memberships))
        .await?;
    // Each check reads every policy, so a few questions are enough, and all would take hours.
    let few = &workload.questions[..workload.questions.len().min(20)];
    take_turns(few, |(user, resource, expected)| {
        enforcer
            .enforce((user, resource))
            .is_ok_and(|allowed| allowed == *expected)
    })
}

fn take_turns<T>(questions: &[T], is_right: impl Fn(&T) -> bool) -> Outcome<()> {
    for _ in stdin().lines() {
        let started = Instant::now();
        if !questions.iter().all(&is_right) {
            return Err("the peer gave another answer than Grantlog".into());
        }
        println!(
            "{}",
            started.elapsed().as_secs_f64() / questions.len() as f64
        );
    }
    Ok(())
}
