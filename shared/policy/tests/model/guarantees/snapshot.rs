//! Questions about a state that `check` does not answer, put to `check` on altered copies.
//!
//! Nothing here knows how authority is judged. Names must have been through the aliases already.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use grantlog_policy::{Access, Action, Fact, Gives, Kind, Point, State, Time};

use super::event::{events, point};

/// No pattern that the generator writes reaches this name.
const CREATE_PROBE: &str = "create probe<Probe>";

pub(super) struct Snapshot {
    pub(super) state: State,
    pub(super) facts: Vec<Fact>,
    now: Time,
    copies: RefCell<HashMap<(Without, String), Rc<State>>>,
}

/// What a copy leaves out, beside aliases.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Without {
    Nothing,
    /// These can allow anyone and are no authority, so they would hide what a probe is meant to show.
    AclsOrRelationships,
    /// Grants of every privilege.
    AclsOrAll,
}

impl Snapshot {
    pub(super) fn new(state: State, now: Time) -> Self {
        Self {
            facts: state.facts().collect(),
            state,
            now,
            copies: RefCell::default(),
        }
    }

    pub(super) fn has(&self, subject: &Point, access: &Access, time: Time) -> bool {
        (self.copy(Without::Nothing, String::new())).check(subject, access, time)
    }

    /// Whether the agent has the action now, as an event could use it.
    pub(super) fn holds(&self, agent: &Point, action: Action, resource: &Point) -> bool {
        self.holds_after(String::new(), agent, action, resource)
    }

    /// As `holds`, with relationships, and with no grant of `all`.
    pub(super) fn holds_by_name(&self, agent: &Point, action: Action, resource: &Point) -> bool {
        let access = Access::action(action, resource.clone());
        (self.copy(Without::AclsOrAll, String::new())).check(agent, &access, self.now)
    }

    /// Whether a relationship is all that gives the subject an access that it has.
    pub(super) fn is_related(&self, subject: &Point, access: &Access, time: Time) -> bool {
        let is_object =
            |resource: &Point| self.state.schemas(resource.tenant().as_ref()).count() > 0;
        matches!(access, Access::Action { resource, .. } if is_object(resource))
            && !(self.copy(Without::AclsOrRelationships, String::new()))
                .check(subject, access, time)
    }

    pub(super) fn can_pass_on(&self, agent: &Point, access: &Access, time: Time) -> bool {
        let everything = everything_to("probe");
        let script = format!("{CREATE_PROBE}; begin as {agent}; {everything}; commit");
        self.probe_has(script, access, time)
    }

    /// Only a terminal is stopped by no deny.
    pub(super) fn is_terminal(&self, agent: &Point, resource: &Point) -> bool {
        let script = format!("deny read on ** to {agent}");
        self.holds_after(script, agent, Action::READ, resource)
    }

    pub(super) fn is_terminal_if_enabled(&self, agent: &Point, resource: &Point) -> bool {
        let script = format!("enable {agent}; deny read on ** to {agent}");
        self.holds_after(script, agent, Action::READ, resource)
    }

    /// Whether the agent is `holder`, or is in that group.
    pub(super) fn counts_as(&self, agent: &Point, holder: &Point) -> bool {
        let script = format!("{CREATE_PROBE} owner {holder}; deny read on probe to {agent}");
        self.holds_after(script, agent, Action::READ, &point("probe"))
    }

    /// Whether the agent would hold `manage-members` on a new group that was not its own.
    pub(super) fn would_manage(&self, agent: &Point, group: &Point, kind: &Kind) -> bool {
        let script = format!("create {group}<{kind}>");
        self.holds_after(script, agent, Action::MANAGE_MEMBERS, group)
    }

    /// Whether a new member would have the access. The group is created if it is not there.
    pub(super) fn member_has(&self, group: &Point, access: &Access, time: Time) -> bool {
        self.probe_has(probe_in(group), access, time)
    }

    pub(super) fn member_is_blocked(&self, group: &Point, access: &Access, time: Time) -> bool {
        let script = format!("{}; {}", probe_in(group), everything_to("probe"));
        !self.probe_has(script, access, time)
    }

    /// The state once the agent has revoked each deny that it can.
    pub(super) fn without_denies_of(&self, agent: &Point) -> Rc<State> {
        self.copy(Without::Nothing, self.revoking_denies(agent))
    }

    /// Whether a deny that the agent cannot revoke would beat any grant at `time`, on a resource
    /// where the agent is no terminal now.
    pub(super) fn is_blocked(&self, agent: &Point, access: &Access, time: Time) -> bool {
        let Access::Action { resource, .. } = access else {
            return false;
        };
        let script = self.revoking_denies(agent);
        !script.is_empty()
            && !(self.copy(
                Without::AclsOrRelationships,
                script + &everything_to(&agent.to_string()),
            ))
            .check(agent, access, time)
            && !self.is_terminal(agent, resource)
    }

    fn revoking_denies(&self, agent: &Point) -> String {
        let grants = self.facts.iter().filter_map(Fact::grant);
        (grants.filter(|grant| grant.is_deny()))
            .map(|deny| format!("begin as {agent}; grant revoke {}; commit\n", deny.number.0))
            .collect()
    }

    fn holds_after(&self, script: String, agent: &Point, action: Action, resource: &Point) -> bool {
        let access = Access::action(action, resource.clone());
        (self.copy(Without::AclsOrRelationships, script)).check(agent, &access, self.now)
    }

    fn probe_has(&self, script: String, access: &Access, time: Time) -> bool {
        (self.copy(Without::AclsOrRelationships, script)).check(&point("probe"), access, time)
    }

    /// The state with no aliases, after a script. Only the hyperuser's blocks must be accepted.
    fn copy(&self, without: Without, script: String) -> Rc<State> {
        let mut copies = self.copies.borrow_mut();
        let copy = copies.entry((without, script)).or_insert_with_key(|key| {
            let mut state = self.state.clone();
            for fact in &self.facts {
                let is_dropped = match fact {
                    Fact::Alias { .. } => true,
                    Fact::Acl(_) => without != Without::Nothing,
                    Fact::Relationship { .. } => without == Without::AclsOrRelationships,
                    Fact::Grant(grant) if without == Without::AclsOrAll => {
                        let unnamed = "unnamed".parse().unwrap();
                        matches!(&grant.gives, Gives::Actions { actions, .. } if actions.covers(&unnamed))
                    }
                    _ => false,
                };
                if is_dropped {
                    state.remove(fact);
                }
            }
            for event in events(&key.1, self.now) {
                if let Err(refusal) = event.apply(&mut state) {
                    assert!(!event.agent.is_hyperuser(), "{event}: {refusal}");
                }
            }
            Rc::new(state)
        });
        copy.clone()
    }
}

fn probe_in(group: &Point) -> String {
    format!("{CREATE_PROBE}; create {group}<Group> if missing; add probe to {group}")
}

fn everything_to(holder: &str) -> String {
    let reserved = "impersonate, manage-aliases, manage-credentials, manage-members";
    let relating = "relate, relate-read, relate-ban, relate-owner, relate-parent";
    format!(
        "grant all, {reserved} on ** to {holder}; grant {relating} on ** to {holder}; \
         grant permission * to {holder}"
    )
}
