//! Warnings for a receipt, worked out once its event has been accepted. They decide nothing.

use std::collections::BTreeSet;

use crate::rules::authority::{Effort, Rights};
use crate::rules::outcome::warning;
use crate::{
    Access, Action, Actions, Applied, Change, Declaration, Effect, Fact, Gives, Grant, Held,
    Holding, Occasion, Permission, Point, State, Through, Time, Warning,
};

/// Only this many of an event's grants are looked at, so that advice stays quick for any event.
const MAX_GRANTS: usize = 1_000;
/// Listing all that a subject holds costs more, and is done for only this many.
const MAX_LISTINGS: usize = 20;

impl State {
    /// Adds warnings to the event that was applied last. The whole event is looked at together,
    /// since a later change may wake a grant, or give back what an earlier one took.
    pub fn advise(&self, occasion: Occasion<'_>, changes: &[Change], applied: &mut Applied) {
        let time = occasion.time;
        let written =
            (applied.grants.iter().take(MAX_GRANTS)).filter_map(|&number| self.grant(number));
        let mut warnings = Vec::new();
        for grant in written {
            warnings.extend(dormancy(self, grant, time));
            warnings.extend(typo(self, grant));
            if warnings.len() > MAX_LISTINGS {
                break;
            }
        }
        warnings.extend(self.access_left(occasion, changes, &applied.effects));
        warnings
            .into_iter()
            .for_each(|warning| applied.warn(warning));
    }

    /// One warning for each way in which a subject still has what a revoke took from it.
    fn access_left(
        &self,
        occasion: Occasion<'_>,
        changes: &[Change],
        effects: &[Effect],
    ) -> Vec<Warning> {
        let time = occasion.time;
        let is_shown = |holding: &Holding| self.may_learn_of(occasion, &holding.held);
        let stripped: BTreeSet<Point> = (changes.iter())
            .filter_map(|change| {
                let Change::RevokeAll { from, .. } = change else {
                    return None;
                };
                Some(self.resolve(from).ok()?.into_owned())
            })
            .collect();
        let mut left = Vec::new();
        for subject in stripped.iter().take(MAX_LISTINGS) {
            let holdings = self.holdings(subject, None, time);
            let (shown, hidden): (Vec<_>, Vec<_>) =
                (holdings.into_iter().take(MAX_GRANTS)).partition(is_shown);
            left.extend(shown.iter().map(|holding| still_has(subject, holding)));
            // `revoke all` takes a terminal on the subject, who should know that it was not enough.
            if !hidden.is_empty() {
                left.push(warning!(
                    StillHasAccess { subject: subject },
                    "`{subject}` still has access that only someone with `grantlog:check` may list"
                ));
            }
        }
        let rights = Rights::new(self, time);
        let mut listings = 0;
        for (subject, grant) in self.revoked(changes, effects).take(MAX_GRANTS) {
            if stripped.contains(&subject)
                || grant.written_dormant && !rights.has_any(&grant.issuer)
            {
                continue;
            }
            let taken = self.taken_from(grant);
            if listings < MAX_LISTINGS && self.may_still_have(&subject, &taken, time) {
                listings += 1;
                let holdings = self
                    .holdings(&subject, Some(&taken.into()), time)
                    .into_iter();
                left.extend(
                    holdings
                        .take(MAX_GRANTS)
                        .filter(is_shown)
                        .map(|holding| still_has(&subject, &holding)),
                );
            }
        }
        left.dedup();
        left
    }

    /// Anyone may write and revoke a grant, so that must be no way to list what others hold.
    fn may_learn_of(&self, occasion: Occasion<'_>, held: &Held) -> bool {
        let Occasion {
            author,
            agent,
            time,
            ..
        } = occasion;
        let gives = match held.clone() {
            Held::Actions { actions, on } => Gives::Actions { actions, on },
            Held::Permission {
                permission: pattern,
                shiro,
            } => Gives::Permission { pattern, shiro },
        };
        let may_check = Access::permission(Permission::CHECK);
        [author].into_iter().chain(agent).any(|reader| {
            self.check(reader, &may_check, time)
                || (self.dormant_parts(reader, &gives, time, Effort::Exact)).is_none()
        })
    }

    /// The grants to one registered point that the event's revokes ended or narrowed.
    fn revoked<'a>(
        &'a self,
        changes: &[Change],
        effects: &'a [Effect],
    ) -> impl Iterator<Item = (Point, &'a Grant)> {
        let has_revoke = changes.iter().any(|change| {
            matches!(
                change,
                Change::Revoke { .. }
                    | Change::RevokeNumber { .. }
                    | Change::RevokePermission { .. }
            )
        });
        effects
            .iter()
            .filter(move |_| has_revoke)
            .filter_map(|effect| {
                let Effect::Ended(Fact::Grant(grant)) = effect else {
                    return None;
                };
                let subject = grant.to.as_point().filter(|to| self.is_active(to))?;
                let is_same = |now: &Grant| now.gives == grant.gives;
                (!grant.is_deny() && !self.grant(grant.number).is_some_and(is_same))
                    .then_some((subject, &**grant))
            })
    }

    /// What an old version of a grant gave, and the present one does not.
    fn taken_from(&self, old: &Grant) -> Held {
        match &old.gives {
            Gives::Permission { pattern, shiro } => Held::Permission {
                permission: pattern.clone(),
                shiro: *shiro,
            },
            Gives::Actions { actions, on } | Gives::Deny { actions, on } => {
                let spelled = |actions: &Actions| match actions.is_super() {
                    true => actions.union(&Actions::all()),
                    false => actions.clone(),
                };
                let kept = self.grant(old.number).and_then(Grant::actions_on);
                let kept = kept.map_or_else(Actions::default, |(kept, _)| spelled(kept));
                Held::Actions {
                    actions: spelled(actions).beyond(&kept),
                    on: on.clone(),
                }
            }
        }
    }

    /// For plain names a few checks can say no, which spares most revokes a listing.
    fn may_still_have(&self, subject: &Point, taken: &Held, time: Time) -> bool {
        match taken {
            Held::Permission { permission, .. } => {
                let access = Access::permission(permission.clone());
                permission.as_str().contains(['*', ',']) || self.check(subject, &access, time)
            }
            Held::Actions { actions, on } => on.as_point().is_none_or(|resource| {
                let has =
                    |action| self.check(subject, &Access::action(action, resource.clone()), time);
                self.grants.any_has_condition()
                    || actions.has_every_privilege()
                    || actions.named().any(has)
            }),
        }
    }
}

fn still_has(subject: &Point, holding: &Holding) -> Warning {
    let Holding { held, group, .. } = holding;
    let mut warning = warning!(
        StillHasAccess { subject: subject },
        "`{subject}` still has {held}, through {}{}",
        holding.route(),
        (holding.condition.as_ref())
            .map_or_else(String::new, |condition| format!(", if {condition}"))
    );
    let details = &mut warning.details;
    details.group.clone_from(group);
    match held {
        Held::Actions { on, .. } => details.selector = Some(on.clone()),
        Held::Permission { permission, .. } => details.permission = Some(permission.clone()),
    }
    match &holding.through {
        Through::Grant { grant, .. } => details.grant = Some(*grant),
        Through::Ownership { point } | Through::Acl { path: point } => {
            details.point = Some(point.clone())
        }
        Through::Hyperuser | Through::Option { .. } | Through::Relationships { .. } => {}
    }
    warning
}

fn dormancy(state: &State, grant: &Grant, time: Time) -> Option<Warning> {
    let Grant {
        number,
        issuer,
        gives,
        ..
    } = grant;
    if let Some(until) = grant.until.filter(|_| grant.has_expired_by(time)) {
        return Some(warning!(
            AlreadyEnded { grant: number },
            "grant {number} had already ended, at {until}"
        ));
    } else if issuer.is_hyperuser() {
        return None;
    }
    let parts = state.dormant_parts(issuer, gives, time, Effort::Quick)?;
    let is_exact = match gives {
        Gives::Permission { pattern, .. } => !pattern.as_str().contains(['*', ',']),
        Gives::Actions { on, .. } | Gives::Deny { on, .. } => on.as_point().is_some(),
    };
    let extent = if is_exact { "while" } else { "wherever" };
    let mut warning = warning!(
        Dormant {
            agent: issuer,
            grant: number
        },
        "grant {number} is dormant {extent} `{issuer}` cannot pass on {parts}"
    );
    warning.details.name_target(gives);
    Some(warning)
}

fn typo(state: &State, grant: &Grant) -> Option<Warning> {
    let number = grant.number;
    if let Gives::Permission { pattern, shiro } = &grant.gives {
        let mut declared = state.declared_permissions().peekable();
        let is_known = declared.peek().is_none()
            || pattern.starts_with_store()
            || declared.any(|declared| {
                pattern.implies(declared, *shiro) || declared.implies(pattern, *shiro)
            });
        return (!is_known).then(|| {
            warning!(
                Undeclared {
                    grant: &number,
                    permission: pattern
                },
                "grant {number}: `{pattern}` matches no declared permission; is it a typo?"
            )
        });
    }
    let (actions, on) = grant.actions_on()?;
    let declared: Vec<_> = (state.catalogue.iter())
        .filter_map(|declaration| match declaration {
            Declaration::Actions {
                actions,
                on: declared_on,
            } => declared_on.overlaps(on).then_some(actions),
            Declaration::Permission(_) => None,
        })
        .collect();
    // A deny of a misspelt relation would leave the real one open.
    let is_checked = !declared.is_empty() || grant.is_deny() && state.is_object(&on.witness());
    let is_unknown = |action: &Action| {
        is_checked
            && action.is_privilege()
            && !action.is_reserved()
            && !declared.iter().any(|known| known.covers(action))
            && !state.defines_near(action, on)
    };
    let unknown = actions.named().find(is_unknown)?;
    Some(warning!(
        Undeclared {
            grant: &number,
            action: &unknown,
            selector: on
        },
        "grant {number}: `{unknown}` is not a declared action on `{on}`; is it a typo?"
    ))
}
