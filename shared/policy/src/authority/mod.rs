//! Who may make each change, and what it does. Readers judge every event again by these rules,
//! so they are part of the log's format.

mod acls;
mod advice;
mod control;
mod credentials;
mod grants;
mod groups;
mod points;
mod refusal;
mod reviews;
mod rules;

pub use self::refusal::Refusal;
use self::refusal::{Cause, Judged};
use crate::decision::Walk;
use crate::{
    Access, Action, Change, Credential, Effect, Fact, Gives, GrantNumber, Kind, Point, Position,
    PublicKey, Registration, Selector, State, Time,
};

/// Who makes an event, and when.
#[derive(Debug, Clone, Copy)]
pub struct Occasion<'a> {
    pub author: &'a Point,
    /// Whose authority is used, if not the author's.
    pub agent: Option<&'a Point>,
    pub position: Position,
    pub time: Time,
}

/// What an accepted event did.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Applied {
    pub effects: Vec<Effect>,
    /// The number of each grant and deny that it wrote, in order.
    pub grants: Vec<GrantNumber>,
    pub warnings: Vec<String>,
    /// The actions that it drew on, unless the hyperuser did. They count as held at its position.
    pub used: Vec<Use>,
    last_grant_before: GrantNumber,
}

#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Use {
    pub subject: Point,
    pub action: Action,
    pub resource: Point,
}

impl State {
    /// The state after event 1, and how it came to be.
    pub fn founded(hyperuser_key: PublicKey, log_key: PublicKey) -> (Self, Applied) {
        let hyperuser = Point::hyperuser().clone();
        let registration = Registration {
            kind: Kind::HYPERUSER,
            owner: hyperuser.clone(),
            disabled: false,
        };
        let facts = [
            Fact::Point(hyperuser.clone(), registration),
            Fact::Credential {
                point: hyperuser,
                credential: Credential::Key(hyperuser_key),
            },
            Fact::LogKey(log_key),
        ];
        let effects = Vec::from(facts.map(Effect::Began));
        let mut state = Self::default();
        effects.iter().for_each(|effect| state.play(effect));
        (
            state,
            Applied {
                effects,
                ..Applied::default()
            },
        )
    }

    /// Makes all of the changes, each judged in the state that the ones before it left, or none.
    pub fn apply(
        &mut self,
        occasion: Occasion<'_>,
        changes: &[Change],
    ) -> Result<Applied, Refusal> {
        let applied = Applied {
            last_grant_before: self.last_grant,
            ..Applied::default()
        };
        let Occasion {
            author: agent,
            position,
            time,
            ..
        } = occasion;
        let mut edit = Edit {
            state: self,
            author: agent,
            agent,
            position,
            time,
            applied,
        };
        let judged = edit
            .take_on_agent(occasion.agent)
            .map_err(|cause| Refusal::new(None, cause))
            .and_then(|()| {
                let mut numbered = changes.iter().enumerate();
                numbered.try_for_each(|(index, change)| {
                    edit.make(change)
                        .map_err(|cause| Refusal::new(Some(index), cause))
                })
            });
        match judged {
            Ok(()) => Ok(edit.finish()),
            Err(refusal) => {
                edit.state.undo(&edit.applied);
                Err(refusal)
            }
        }
    }

    /// Takes back the event that was applied last.
    pub fn undo(&mut self, applied: &Applied) {
        for effect in applied.effects.iter().rev() {
            match effect {
                Effect::Began(fact) => self.remove(fact),
                Effect::Ended(fact) => self.insert(fact.clone()),
            }
        }
        self.last_grant = applied.last_grant_before;
    }
}

/// An event in the making. The state changes only through `begin` and `end`, so it can be undone.
struct Edit<'a> {
    state: &'a mut State,
    author: &'a Point,
    agent: &'a Point,
    position: Position,
    time: Time,
    applied: Applied,
}

impl<'a> Edit<'a> {
    fn make(&mut self, change: &Change) -> Judged {
        // An earlier change in this event may have deleted or disabled the agent.
        if !self.agent.is_hyperuser() {
            self.require_able_to_act(self.agent)?;
        }
        match change {
            Change::Create {
                point,
                kind,
                owner,
                key,
                if_missing,
            } => self.create(point, kind, owner.as_ref(), *key, *if_missing),
            Change::Delete { points, if_exists } => excused(self.delete(points), *if_exists),
            Change::Chown { owner, points } => self.chown(owner, points),
            Change::Disable { point } => self.set_disabled(point, true),
            Change::Enable { point } => self.set_disabled(point, false),
            Change::Add { members, group } => self.add(members, group),
            Change::Remove {
                members,
                group,
                if_exists,
            } => self.remove(members, group, *if_exists),
            Change::Grant {
                actions,
                on,
                to,
                terms,
            } => self.grant(
                Gives::Actions {
                    actions: actions.clone(),
                    on: self.selector(on)?,
                },
                to,
                terms,
            ),
            Change::Deny {
                actions,
                on,
                to,
                terms,
            } => self.grant(
                Gives::Deny {
                    actions: actions.clone(),
                    on: self.selector(on)?,
                },
                to,
                terms,
            ),
            Change::GrantPermission {
                permission,
                shiro,
                to,
                terms,
            } => {
                let pattern = self.state.resolve_permission(permission)?;
                self.grant(
                    Gives::Permission {
                        pattern,
                        shiro: *shiro,
                    },
                    to,
                    terms,
                )
            }
            Change::RevokeNumber { number, if_exists } => {
                excused(self.revoke_number(*number), *if_exists)
            }
            Change::Revoke {
                actions,
                on,
                from,
                if_exists,
            } => excused(self.revoke(actions, on, from), *if_exists),
            Change::RevokePermission {
                permission,
                from,
                if_exists,
            } => excused(self.revoke_permission(permission, from), *if_exists),
            Change::RevokeAll { from, if_exists } => excused(self.revoke_all(from), *if_exists),
            Change::Reassign { from, to } => self.reassign(from, to),
            Change::Alias { from, to } => self.alias(from, to),
            Change::DropAlias { from } => self.drop_alias(from),
            Change::Imply(rule) => self.imply(rule),
            Change::DropImply(rule) => self.drop_imply(rule),
            Change::Option(rule) => self.option(rule),
            Change::DropOption { name } => self.drop_option(name),
            Change::Declare(declaration) => self.declare(declaration),
            Change::AclSet(entry) => self.acl_set(entry),
            Change::AclUnset { path, when } => self.acl_unset(path, when.as_ref()),
            Change::AclInstall { app, entries } => self.acl_install(app, entries),
            Change::AddCredential { point, credential } => {
                self.add_credential(self.registered(point)?, *credential)
            }
            Change::RevokeCredential { point, credential } => {
                self.revoke_credential(point, *credential)
            }
            Change::Set {
                point,
                slot,
                commitment,
            } => self.set_secret(point, slot, Some(*commitment)),
            Change::Erase { point, slot } => self.set_secret(point, slot, None),
            Change::RotateLogKey { key } => self.rotate_log_key(*key),
            Change::Review(review) => self.review(review),
        }
    }

    /// The edit starts with the author as its agent. Neither name is ever an alias.
    fn take_on_agent(&mut self, agent: Option<&'a Point>) -> Judged {
        self.require_able_to_act(self.agent)?;
        if let Some(agent) = agent {
            self.require_acting_as(agent)?;
            self.require_able_to_act(agent)?;
            self.agent = agent;
        }
        Ok(())
    }

    fn require_able_to_act(&self, point: &Point) -> Judged {
        match self.state.registration(point) {
            None => Err(Cause::Unregistered(point.clone())),
            Some(registration) if registration.kind.is_group() => {
                Err(Cause::GroupCannotAct(point.clone()))
            }
            Some(registration) if registration.disabled => Err(Cause::Disabled(point.clone())),
            Some(_) => Ok(()),
        }
    }

    fn require_acting_as(&mut self, point: &Point) -> Judged {
        if point == self.agent {
            Ok(())
        } else {
            self.require(&Action::IMPERSONATE, point)
        }
    }

    fn require(&mut self, action: &Action, resource: &Point) -> Judged {
        if self.agent.is_hyperuser() {
            return Ok(());
        }
        let (subject, action, resource) = (self.agent.clone(), action.clone(), resource.clone());
        if !self.may(&action, &resource) {
            return Err(Cause::Lacks(
                subject,
                Box::new(Access::action(action, resource)),
            ));
        }
        self.applied.used.push(Use {
            subject,
            action,
            resource,
        });
        Ok(())
    }

    /// An event has no request context, so no path ACL gives authority.
    fn may(&self, action: &Action, resource: &Point) -> bool {
        let walk = Walk::action(self.state, action, resource, None, self.time);
        walk.is_allowed(&walk.standing(self.agent))
    }

    fn require_terminal(&self, point: &Point) -> Judged {
        let is_terminal = self.state.is_terminal_on(self.agent, point, self.time);
        is_terminal
            .then_some(())
            .ok_or_else(|| Cause::NotTerminal(self.agent.clone(), point.clone()))
    }

    fn require_control(&self, selector: &Selector) -> Judged {
        let controls = self.state.controls(self.agent, selector, self.time);
        controls
            .then_some(())
            .ok_or_else(|| Cause::NoControl(self.agent.clone(), selector.clone()))
    }

    fn require_hyperuser(&self, deed: &'static str) -> Judged {
        self.agent
            .is_hyperuser()
            .then_some(())
            .ok_or(Cause::OnlyHyperuser(deed))
    }

    fn point(&self, point: &Point) -> Judged<Point> {
        Ok(self.state.resolve(point)?.into_owned())
    }

    fn registered(&self, point: &Point) -> Judged<Point> {
        let point = self.point(point)?;
        if self.state.registration(&point).is_some() {
            Ok(point)
        } else {
            Err(Cause::Unregistered(point))
        }
    }

    /// A selector of resources, which may capture but has nothing to fill from.
    fn selector(&self, selector: &Selector) -> Judged<Selector> {
        match selector.fills().next() {
            Some(name) => Err(Cause::invalid(format!(
                "`${{{name}}}` belongs in `to`; capture with `$({name})` here"
            ))),
            None => Ok(self.state.resolve_selector(selector)?),
        }
    }

    fn begin(&mut self, fact: Fact) {
        self.state.insert(fact.clone());
        self.applied.effects.push(Effect::Began(fact));
    }

    fn end(&mut self, fact: Fact) {
        self.state.remove(&fact);
        self.applied.effects.push(Effect::Ended(fact));
    }

    fn end_all(&mut self, facts: Vec<Fact>) {
        facts.into_iter().for_each(|fact| self.end(fact));
    }

    fn replace(&mut self, old: Option<Fact>, new: Fact) {
        if old.as_ref() != Some(&new) {
            old.into_iter().for_each(|old| self.end(old));
            self.begin(new);
        }
    }
}

/// `if exists` excuses finding nothing, and no other refusal.
fn excused(judged: Judged, if_exists: bool) -> Judged {
    match judged {
        Err(Cause::Nothing(_)) if if_exists => Ok(()),
        judged => judged,
    }
}
