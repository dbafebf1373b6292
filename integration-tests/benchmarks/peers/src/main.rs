//! Answers a workload from standard input with `cedar` or `casbin`, each in its best form.
//!
//! It prints the median seconds that one check took, and fails if any answer is not the expected one.

use std::collections::{HashMap, HashSet};
use std::error::Error;
use std::time::Instant;

use casbin::{CoreApi, DefaultModel, Enforcer, MemoryAdapter, MgmtApi};
use cedar_policy::{Authorizer, Context, Decision, Entities, Entity, EntityId, EntityUid, PolicySet, Request};
use serde::Deserialize;

type Outcome<T> = Result<T, Box<dyn Error>>;

#[derive(Deserialize)]
struct Workload {
    /// A user and its role.
    memberships: Vec<(String, String)>,
    /// A user or role, and the resource that it may read.
    grants: Vec<(String, String)>,
    /// A user, a resource, and whether the one may read the other.
    questions: Vec<(String, String, bool)>,
}

fn main() -> Outcome<()> {
    let workload: Workload = serde_json::from_str(&std::io::read_to_string(std::io::stdin())?)?;
    let seconds = match std::env::args().nth(1).as_deref() {
        Some("cedar") => cedar(&workload)?,
        Some("casbin") => tokio::runtime::Builder::new_current_thread().build()?.block_on(casbin(&workload))?,
        _ => return Err("name a peer: cedar or casbin".into()),
    };
    println!("{seconds}");
    Ok(())
}

/// One policy. A grant makes the resource an ancestor of its holder, so a check is one look-up in
/// a set that Cedar has closed beforehand. The requests are built beforehand too.
fn cedar(workload: &Workload) -> Outcome<f64> {
    let (thing, action): (_, EntityUid) = ("Thing".parse::<cedar_policy::EntityTypeName>()?, r#"Action::"read""#.parse()?);
    let uid = |name: &str| EntityUid::from_type_name_and_id(thing.clone(), EntityId::new(name));
    let mut parents: HashMap<&str, HashSet<EntityUid>> = HashMap::new();
    for (child, parent) in workload.memberships.iter().chain(&workload.grants) {
        parents.entry(child).or_default().insert(uid(parent));
    }
    let entities = parents.into_iter().map(|(name, parents)| Entity::new_no_attrs(uid(name), parents));
    let entities = Entities::from_entities(entities, None)?;
    let policies: PolicySet = r#"permit(principal, action == Action::"read", resource) when { principal in resource };"#.parse()?;
    let requests = workload.questions.iter().map(|(user, resource, expected)| {
        Ok((Request::new(uid(user), action.clone(), uid(resource), Context::empty(), None)?, *expected))
    });
    let (requests, authorizer) = (requests.collect::<Outcome<Vec<_>>>()?, Authorizer::new());
    median_seconds(&requests, |(request, expected)| {
        (authorizer.is_authorized(request, &policies, &entities).decision() == Decision::Allow) == *expected
    })
}

/// The matcher compares the resource before it looks at roles, as Casbin's own advice has it.
async fn casbin(workload: &Workload) -> Outcome<f64> {
    let model = "[request_definition]\nr = sub, obj\n[policy_definition]\np = sub, obj\n[role_definition]\ng = _, _\n\
                 [policy_effect]\ne = some(where (p.eft == allow))\n[matchers]\nm = r.obj == p.obj && g(r.sub, p.sub)";
    let mut enforcer = Enforcer::new(DefaultModel::from_str(model).await?, MemoryAdapter::default()).await?;
    let rows = |pairs: &[(String, String)]| pairs.iter().map(|(a, b)| vec![a.clone(), b.clone()]).collect();
    enforcer.add_policies(rows(&workload.grants)).await?;
    enforcer.add_grouping_policies(rows(&workload.memberships)).await?;
    // Each check reads every policy, so a few questions are enough, and all would take hours.
    let few = &workload.questions[..workload.questions.len().min(20)];
    median_seconds(few, |(user, resource, expected)| enforcer.enforce((user, resource)).is_ok_and(|allowed| allowed == *expected))
}

fn median_seconds<T>(questions: &[T], is_right: impl Fn(&T) -> bool) -> Outcome<f64> {
    let mut runs = Vec::new();
    for _ in 0..5 {
        let started = Instant::now();
        if !questions.iter().all(&is_right) {
            return Err("the peer gave another answer than Grantlog".into());
        }
        runs.push(started.elapsed().as_secs_f64() / questions.len() as f64);
    }
    runs.sort_by(f64::total_cmp);
    Ok(runs[runs.len() / 2])
}
