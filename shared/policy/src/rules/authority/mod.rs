//! Who may make each change, and what it does. Readers judge every event again by these rules,
//! so they are part of the log's format.

mod acls;
mod aliases;
mod applied;
mod block;
mod control;
mod credentials;
mod declarations;
mod delete;
mod denies;
mod dormancy;
mod grants;
mod groups;
mod invisible;
mod points;
mod relationships;
mod require;
mod retired;
mod reviews;
mod revokes;
mod schemas;
mod versions;
mod work;

use std::collections::BTreeSet;

pub use self::applied::{Applied, Use};
pub(crate) use self::control::Rights;
pub(crate) use self::dormancy::Effort;
use self::relationships::Relating;
use crate::rules::format::Rule;
use crate::{
    Change, Effect, Fact, Gives, Point, Position, Refusal, RefusalCode, State, Terms, Time,
};

type Judged<T = ()> = Result<T, Refusal>;

/// Who makes an event, and when.
#[derive(Debug, Clone, Copy)]
pub struct Occasion<'a> {
    pub author: &'a Point,
    /// Whose authority is used, if not the author's.
    pub agent: Option<&'a Point>,
    pub position: Position,
    pub time: Time,
}

impl State {
    /// Makes all of the changes, each judged in the state that the ones before it left, or none.
    pub fn apply(&mut self, occasion: Occasion<'_>, changes: &[Change]) -> Judged<Applied> {
        self.require_format_for(changes)?;
        let applied = Applied {
            last_grant_before: self.last_grant,
            ..Applied::default()
        };
        let mut edit = Edit {
            state: self,
            author: occasion.author,
            agent: occasion.author,
            position: occasion.position,
            time: occasion.time,
            work: 0,
            managed_by_author: BTreeSet::new(),
            applied,
        };
        let judged = edit.take_on_agent(occasion.agent).and_then(|()| {
            edit.note_managed_by_author(changes);
            let mut changes = changes.iter().enumerate();
            changes.try_for_each(|(index, change)| {
                (edit.judge(change)).map_err(|refusal| refusal.of_change(index))
            })
        });
        if judged.is_err() {
            edit.state.undo(&edit.applied);
        }
        judged.map(|()| edit.applied)
    }

    /// Takes back the event that was applied last.
    pub fn undo(&mut self, applied: &Applied) {
        self.revert(&applied.effects);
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
    /// How much of the limit in `work.rs` it has used.
    work: usize,
    /// The points for which the author could have enrolled a credential before this event.
    managed_by_author: BTreeSet<Point>,
    applied: Applied,
}

impl Edit<'_> {
    /// The rules that every change must meet, around the change's own.
    fn judge(&mut self, change: &Change) -> Judged {
        // An earlier change in this event may have deleted or disabled the agent.
        if !self.agent.is_hyperuser() {
            self.require_able_to_act(self.agent)?;
        }
        self.require_visible_names(change)?;
        let is_denied = self.is_bound_by_denies();
        let first_effect = self.applied.effects.len();
        self.make(change)?;
        self.applied.ends.push(self.applied.effects.len());
        match is_denied {
            true => self.require_denies_stand(first_effect),
            false => Ok(()),
        }
    }

    fn make(&mut self, change: &Change) -> Judged {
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
            Change::Add { members, group } => self.add(members, group, &Terms::default()),
            Change::AddTimed {
                members,
                group,
                from,
                until,
                for_seconds,
            } => self.add(members, group, &Terms::timed(*from, *until, *for_seconds)),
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
            } => {
                let (actions, on) = (actions.clone(), self.selector(on)?);
                self.grant(Gives::Actions { actions, on }, to, terms)
            }
            Change::Deny {
                actions,
                on,
                to,
                terms,
            } => {
                let (actions, on) = (actions.clone(), self.selector(on)?);
                self.grant(Gives::Deny { actions, on }, to, terms)
            }
            Change::GrantPermission {
                permission,
                shiro,
                to,
                terms,
            } => {
                let (pattern, shiro) = (self.state.resolve_permission(permission)?, *shiro);
                self.grant(Gives::Permission { pattern, shiro }, to, terms)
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
            Change::Upgrade { format } => self.upgrade(*format),
            Change::Schema {
                on,
                schema,
                keeping_orphans,
            } => self.schema(on.as_ref(), schema, *keeping_orphans),
            Change::Relate {
                subjects,
                relation,
                object,
                condition,
                from,
                until,
                for_seconds,
                schema,
            } => {
                let relating = Relating {
                    relation,
                    object,
                    condition: condition.as_ref(),
                    terms: Terms::timed(*from, *until, *for_seconds),
                    schema: *schema,
                };
                self.relate(subjects, &relating)
            }
            Change::Unrelate {
                subjects,
                relation,
                object,
                if_exists,
            } => self.unrelate(subjects, relation, object, *if_exists),
        }
    }

    fn follows(&self, rule: Rule) -> bool {
        self.state.format().has(rule)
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
        Err(refusal) if refusal.code == RefusalCode::NotFound && if_exists => Ok(()),
        judged => judged,
    }
}

/// Ends the message of a refusal that `if exists` would have excused.
const IF_EXISTS: &str = "end the statement with `if exists` to allow that";
