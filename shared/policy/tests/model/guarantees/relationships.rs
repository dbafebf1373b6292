//! A relationship is written only by right, and nobody ends a ban, or takes a name that is in use, without one.

use grantlog_policy::{Access, Action, Change, Effect, Fact, Point, Relationship, Time};

use super::run::{Breach, Step, Violation};

pub(super) fn judge(step: &Step<'_>) -> Option<Violation> {
    let (agent, before) = (&step.event.agent, step.before);
    let mut touched = (step.effects.iter()).filter_map(|effect| effect.fact().relationship());
    let (breach, what) = match step.change {
        Change::Relate { .. } | Change::Unrelate { .. } => {
            let written = touched.find(|one| !may_write(step, one))?;
            (Breach::Relates, format!("{agent} may not write {written}"))
        }
        Change::Delete { .. } => {
            let may_delete = |name: Point| {
                let mut roots = name.with_ancestors();
                roots.any(|root| before.holds(agent, Action::DELETE, &root))
            };
            let ended = touched.find(|one| !names(one).into_iter().any(may_delete))?;
            let what = format!("{agent} may delete neither end of {ended}");
            (Breach::DeletesAnothersPoint, what)
        }
        Change::Create { .. } | Change::Alias { .. } => {
            let taken = step.began().find_map(|fact| match fact {
                Fact::Point(point, _) if !before.is_terminal(agent, point) => Some(point),
                Fact::Alias { from, .. } => Some(from),
                _ => None,
            })?;
            let mut in_use = (before.facts.iter().filter_map(Fact::relationship)).flat_map(names);
            let name = in_use.find(|name| name.is_within(taken))?;
            (Breach::TakesUsedName, format!("{agent} took {name}"))
        }
        _ => return None,
    };
    Some(step.violation(breach, what))
}

/// Whether the subject would lack the access, but for the end of some relationship that the agent
/// may not write, or of a membership that it may not manage. Denies are left to their own search.
pub(super) fn lifts_ban(step: &Step<'_>, subject: &Point, access: &Access, time: Time) -> bool {
    let agent = &step.event.agent;
    let mut kept = step.after.state.clone();
    let is_deny = |fact: &&Fact| fact.grant().is_some_and(|grant| grant.is_deny());
    (step.after.facts.iter().filter(is_deny)).for_each(|deny| kept.remove(deny));
    for effect in step.effects.iter().rev() {
        let Effect::Ended(fact) = effect else {
            continue;
        };
        let should_stand = match fact {
            Fact::Relationship { relationship, .. } => !may_write(step, relationship),
            Fact::Member { group, .. } => !step.before.holds(agent, Action::MANAGE_MEMBERS, group),
            Fact::Point(_, registration) => registration.kind.is_group(),
            _ => false,
        };
        if should_stand {
            kept.play(&effect.reversed());
        }
    }
    !kept.check(subject, access, time)
}

/// A deny of either action is not got round by the other.
fn may_write(step: &Step<'_>, relationship: &Relationship) -> bool {
    let (agent, before, object) = (&step.event.agent, step.before, &relationship.object);
    let both = [Action::RELATE, Action::relate(&relationship.relation)];
    let is_blocked = |action: &Action| {
        let access = Access::action(action.clone(), object.clone());
        before.is_blocked(agent, &access, step.event.time)
    };
    let is_named = |action: &Action| before.holds_by_name(agent, action.clone(), object);
    let has_all = is_named(&both[0]) && before.holds(agent, Action::RELATE, object);
    (has_all || is_named(&both[1])) && !both.iter().any(is_blocked)
}

fn names(relationship: &Relationship) -> [Point; 2] {
    [relationship.subject.point(), relationship.object.clone()]
}
