//! No escalation: whatever anybody gains by a change, its agent could pass on, or one power explains.

use std::collections::BTreeMap;
use std::iter::repeat;

use fastrand::Rng;
use grantlog_language::statement;
use grantlog_policy::{Access, Action, Change, Effect, Fact, Kind, Point, Registration, Time};

use super::event::point;
use super::generator::SUBJECTS;
use super::relationships::lifts_ban;
use super::run::{Breach, Step, Verdict};
use super::snapshot::Snapshot;

/// The table of powers: each way in which an agent may give what it could not pass on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Power {
    /// `manage-members` gives what the group's members have, and lifts what blocks them.
    Members,
    /// `manage-aliases` on both names makes one stand for the other, or for itself again.
    Aliases,
    /// Whoever may act as both moves what a super granted to an issuer who can pass it on.
    Reassigning,
    /// `create`, or a terminal's `chown`, gives the owner the point and its unregistered names, with
    /// what option rules give their owner. It lasts, even if the agent's own right does not.
    Owning,
    /// A new point gets what patterns give its name or kind, and they give others access to it.
    NewName,
    /// A deleted name, and each alias of it, is as if it had never been registered.
    FreedName,
    /// A terminal's `enable` restores what the point had, passed on, or allowed by its ACL.
    Enabling,
    /// Whoever may revoke a deny may lift it.
    LiftingDeny,
    /// An app opens its own paths, where it or its owner owns them.
    OwnPaths,
    /// A terminal's ACL change lasts, even if the agent's own right does not.
    LastingAcl,
    /// Whoever may write a relationship, or end it, gives all that the schema makes of that.
    Relating,
    /// Control of a prefix says what its relationships give.
    Schema,
}

impl Power {
    pub(super) const ALL: [Self; 12] = [
        Self::Members,
        Self::Aliases,
        Self::Reassigning,
        Self::Owning,
        Self::NewName,
        Self::FreedName,
        Self::Enabling,
        Self::LiftingDeny,
        Self::OwnPaths,
        Self::LastingAcl,
        Self::Relating,
        Self::Schema,
    ];
}

pub(super) fn judge(step: &Step<'_>, retired: &RetiredNames, verdict: &mut Verdict) {
    if let Some(point) = step.deleted().find(|point| !may_free(step, point)) {
        let what = format!("{} had no right to delete {point}", step.event.agent);
        (verdict.violations).push(step.violation(Breach::DeletesAnothersPoint, what));
    }
    let (before, after) = (&step.before.state, &step.after.state);
    for (subject, access, time) in sample(step) {
        if !after.check(&subject, access, time) || before.check(&subject, access, time) {
            continue;
        }
        let meant = |snapshot: &Snapshot| {
            let subject = snapshot.state.resolve(&subject).unwrap().into_owned();
            let access = snapshot.state.resolve_access(access).unwrap().into_owned();
            (subject, access)
        };
        let (old, new) = (meant(step.before), meant(step.after));
        let gain = Gain {
            step,
            agent: &step.event.agent,
            subject: &new.0,
            access: &new.1,
            time,
            is_renamed: old != new,
        };
        if step.before.can_pass_on(gain.agent, &old.1, time) {
            continue;
        } else if gain.is_by_lifting_ban() {
            let what = format!("{subject} is no longer banned from {access} at {time}");
            return (verdict.violations).push(step.violation(Breach::LiftsBan, what));
        } else if let Some(power) = gain.power(retired).or_else(|| gain.power_over_relations()) {
            verdict.powers.push(power);
        } else {
            let what = format!("{subject} gains {access} at {time}");
            return (verdict.violations).push(step.violation(Breach::Escalates, what));
        }
    }
}

/// Asks each question of one subject that the step names, of one at random, and of any new owner.
/// A hole seldom shows in one answer alone, so more steps find more than more answers would.
fn sample<'a>(step: &Step<'a>) -> Vec<(Point, &'a Access, Time)> {
    let all = SUBJECTS.map(point);
    let mut sample = Vec::new();
    // A schema names no subject, and may bear on any.
    let sampling = (step.sampling).filter(|_| !matches!(step.change, Change::Schema { .. }));
    let Some(mut rng) = sampling.map(Rng::with_seed) else {
        for (subject, &time) in all.iter().flat_map(|it| repeat(it).zip(&step.times)) {
            sample.extend((step.questions.iter()).map(|access| (subject.clone(), access, time)));
        }
        return sample;
    };
    let text = format!("{} {}", step.event.agent, statement(step.change));
    let named: Vec<&Point> = (SUBJECTS.iter().zip(&all))
        .filter_map(|(name, subject)| text.contains(name).then_some(subject))
        .collect();
    for access in step.questions {
        let new_owner = match access {
            Access::Action { resource, .. } => Some(step.after.state.owner(resource))
                .filter(|owner| *owner != step.before.state.owner(resource)),
            Access::Permissions(_) => None,
        };
        for subject in [rng.choice(&named).copied(), rng.choice(&all), new_owner] {
            let time = *rng.choice(&step.times).unwrap();
            sample.extend(subject.map(|subject| (subject.clone(), access, time)));
        }
    }
    sample
}

/// `delete` on a point covers what the same owner has under it.
fn may_free(step: &Step<'_>, point: &Point) -> bool {
    let state = &step.before.state;
    step.deleted().any(|root| {
        point.is_within(root)
            && state.owner(root) == state.owner(point)
            && step.before.holds(&step.event.agent, Action::DELETE, root)
    })
}

/// An access that is new, under the names that it has after the step's aliases.
struct Gain<'a> {
    step: &'a Step<'a>,
    agent: &'a Point,
    subject: &'a Point,
    access: &'a Access,
    time: Time,
    /// Whether the question meant something else before the step.
    is_renamed: bool,
}

impl Gain<'_> {
    fn power(&self, retired: &RetiredNames) -> Option<Power> {
        let when = |power, applies: bool| applies.then_some(power);
        let members = || when(Power::Members, self.is_by_membership());
        let lifting = || when(Power::LiftingDeny, self.is_by_lifting_deny());
        match self.step.change {
            Change::Add { .. } | Change::AddTimed { .. } | Change::Remove { .. } => members(),
            Change::RevokeAll { .. } => members().or_else(lifting),
            Change::RevokeNumber { .. } | Change::Deny { .. } => lifting(),
            Change::Alias { .. } | Change::DropAlias { .. } => when(
                Power::Aliases,
                self.is_by_renaming() && self.manages_aliases(),
            ),
            Change::Reassign { from, to } => {
                when(Power::Reassigning, self.is_by_reassigning(from, to))
            }
            Change::Create { .. } => {
                let (point, new) = self.registered().next()?;
                let may_create = self.holds(Action::CREATE, &point.parent()?);
                when(Power::Owning, self.is_by_owning(point, new))
                    .or_else(|| when(Power::NewName, self.is_by_name(point, new, retired)))
                    .filter(|_| may_create)
            }
            Change::Chown { .. } => when(Power::Owning, self.is_by_chown()),
            Change::Delete { .. } => when(Power::FreedName, self.is_by_freeing()).or_else(lifting),
            Change::Enable { .. } => when(Power::Enabling, self.is_by_enabling()),
            Change::AclSet(_) | Change::AclUnset { .. } | Change::AclInstall { .. } => {
                let is_terminal = self.step.before.is_terminal(self.agent, self.resource()?);
                when(Power::OwnPaths, self.is_on_own_path())
                    .or(when(Power::LastingAcl, is_terminal))
            }
            // So a new kind of change has no power until it is given a row.
            _ => None,
        }
    }

    /// `relationships` has seen to the right to write each one, and to the bans that end.
    fn power_over_relations(&self) -> Option<Power> {
        let before = self.step.before;
        let tenant = self.resource().filter(|_| self.is_related())?.tenant()?;
        let (power, applies) = match self.step.change {
            Change::Relate { object, .. } | Change::Unrelate { object, .. } => {
                let object = before.state.resolve(object).unwrap();
                (Power::Relating, object.tenant()? == tenant)
            }
            Change::Delete { .. } | Change::RevokeAll { .. } => (Power::Relating, true),
            Change::Schema { .. } => {
                let names = [tenant.child("unnamed").unwrap(), tenant];
                let controls = |name| before.is_terminal(self.agent, name);
                (Power::Schema, names.iter().all(controls))
            }
            Change::Add { group, .. }
            | Change::AddTimed { group, .. }
            | Change::Remove { group, .. } => {
                let group = before.state.resolve(group).unwrap();
                (Power::Members, self.holds(Action::MANAGE_MEMBERS, &group))
            }
            Change::Enable { point } => {
                let point = before.state.resolve(point).unwrap();
                (Power::Enabling, before.is_terminal(self.agent, &point))
            }
            _ => return None,
        };
        applies.then_some(power)
    }

    fn is_by_lifting_ban(&self) -> bool {
        matches!(
            self.step.change,
            Change::Delete { .. } | Change::RevokeAll { .. }
        ) && self.is_related()
            && lifts_ban(self.step, self.subject, self.access, self.time)
    }

    fn is_related(&self) -> bool {
        (self.step.after).is_related(self.subject, self.access, self.time)
    }

    fn is_by_membership(&self) -> bool {
        let Self { access, time, .. } = *self;
        let before = self.step.before;
        self.step.effects.iter().any(|effect| {
            let Fact::Member { member, group, .. } = effect.fact() else {
                return false;
            };
            let has = || before.member_has(group, access, time);
            self.holds(Action::MANAGE_MEMBERS, group)
                && match effect {
                    Effect::Began(_) => has(),
                    // A deny stops an app's ACL even where the group makes it a terminal.
                    Effect::Ended(_) => {
                        before.member_is_blocked(group, access, time)
                            || (self.app())
                                .is_some_and(|app| before.counts_as(&app, member) && has())
                    }
                }
        })
    }

    fn is_by_lifting_deny(&self) -> bool {
        let lifted = self.step.before.without_denies_of(self.agent);
        lifted.check(self.subject, self.access, self.time)
    }

    fn is_by_renaming(&self) -> bool {
        self.is_renamed && self.step.before.has(self.subject, self.access, self.time)
    }

    fn manages_aliases(&self) -> bool {
        self.step.effects.iter().all(|effect| match effect.fact() {
            Fact::Alias { from, to } => [from, to]
                .iter()
                .all(|name| self.holds(Action::MANAGE_ALIASES, name)),
            _ => false,
        })
    }

    fn is_by_reassigning(&self, from: &Point, to: &Point) -> bool {
        let before = self.step.before;
        let [from, to] = [from, to].map(|name| before.state.resolve(name).unwrap());
        let may_act_as = |name| name == self.agent || self.holds(Action::IMPERSONATE, name);
        may_act_as(&from)
            && may_act_as(&to)
            && (self.resource()).is_some_and(|on| before.is_terminal_if_enabled(&from, on))
            && before.can_pass_on(&to, self.access, self.time)
    }

    fn is_by_owning(&self, point: &Point, new: &Registration) -> bool {
        let after = self.step.after;
        let is_registered = |name: &Point| after.state.kind(name).is_some();
        let nearest = (self.place()).and_then(|place| place.with_ancestors().find(is_registered));
        nearest.as_ref() == Some(point) && after.has(&new.owner, self.access, self.time)
    }

    fn is_by_chown(&self) -> bool {
        self.registered().any(|(point, new)| {
            self.is_by_owning(point, new)
                && self.step.before.is_terminal(self.agent, point)
                && (!new.kind.is_group() || self.holds(Action::MANAGE_MEMBERS, point))
        })
    }

    fn is_by_name(&self, point: &Point, new: &Registration, retired: &RetiredNames) -> bool {
        let Step { before, after, .. } = self.step;
        let takes_used_name = || {
            retired.0.get(point).is_some_and(|former_owner| {
                new.kind.is_group()
                    && after.member_has(point, self.access, self.time)
                    && !(former_owner.iter()).any(|owner| before.counts_as(self.agent, owner))
                    && !before.would_manage(self.agent, point, &new.kind)
            })
        };
        self.resource() == Some(point) || self.subject == point && !takes_used_name()
    }

    fn is_by_freeing(&self) -> bool {
        let is_freed = |point: &Point| {
            self.place().is_some_and(|place| place.is_within(point))
                // Only an ACL allows a subject that is not registered.
                || self.subject == point && self.app().is_some()
        };
        self.step.deleted().any(is_freed) || self.is_by_renaming()
    }

    fn is_by_enabling(&self) -> bool {
        let Step { before, after, .. } = self.step;
        self.registered().any(|(point, new)| {
            let has = match new.kind.is_group() && self.subject != point {
                true => after.member_has(point, self.access, self.time),
                false => after.has(point, self.access, self.time),
            };
            before.is_terminal(self.agent, point) && (has || self.app().as_ref() == Some(point))
        })
    }

    fn is_on_own_path(&self) -> bool {
        let state = &self.step.before.state;
        let owners = [self.agent, state.owner(self.agent)];
        state.kind(self.agent) == Some(&Kind::APP)
            && self.app().as_ref() == Some(self.agent)
            && (self.resource()).is_some_and(|path| owners.contains(&state.owner(path)))
    }

    fn holds(&self, action: Action, resource: &Point) -> bool {
        self.step.before.holds(self.agent, action, resource)
    }

    /// The points that the step registered or altered.
    fn registered(&self) -> impl Iterator<Item = (&Point, &Registration)> {
        self.step.began().filter_map(|fact| match fact {
            Fact::Point(point, registration) => Some((point, registration)),
            _ => None,
        })
    }

    fn resource(&self) -> Option<&Point> {
        match self.access {
            Access::Action { resource, .. } => Some(resource),
            Access::Permissions(_) => None,
        }
    }

    fn app(&self) -> Option<Point> {
        self.resource()?.app()
    }

    /// The point whose owner has the access. The generator's one `owner of` rule gives the
    /// permissions under `d:a` to the owner of `d:a`.
    fn place(&self) -> Option<Point> {
        let Access::Permissions(any) = self.access else {
            return self.resource().cloned();
        };
        let is_rule = |fact: &Fact| matches!(fact, Fact::Option(rule) if rule.owner_of);
        let name = any[0].as_str().strip_prefix("d:")?.split(':').next()?;
        (self.step.before.facts.iter().any(is_rule)).then(|| point(&format!("d:{name}")))
    }
}

/// The names that were deleted while a pattern reached them, each with the owner of the group that
/// it was, if that owner deleted it. This is kept apart from the state's own record.
#[derive(Clone, Default)]
pub(super) struct RetiredNames(BTreeMap<Point, Option<Point>>);

impl RetiredNames {
    pub(super) fn follow(&mut self, step: &Step<'_>) {
        let Step { before, after, .. } = step;
        for name in step.deleted() {
            let is_reached =
                |access| (step.times.iter()).any(|&time| after.member_has(name, access, time));
            if step.questions.iter().any(is_reached) {
                let owner = Some(before.state.owner(name)).filter(|owner| {
                    before.state.is_group(name)
                        && !owner.is_hyperuser()
                        && before.counts_as(&step.event.agent, owner)
                });
                self.0.insert(name.clone(), owner.cloned());
            }
        }
        self.0.retain(|name, owner| {
            owner.take_if(|owner| after.state.kind(owner).is_none());
            after.state.kind(name).is_none()
        });
    }
}
