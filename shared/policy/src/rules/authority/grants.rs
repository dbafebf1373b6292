//! `grant`, `deny` and `reassign`.

use std::sync::Arc;

use super::dormancy::Effort;
use super::work::GLANCES_PER_UNIT;
use super::{Edit, Judged};
use crate::rules::format::Rule;
use crate::rules::outcome::{refusal, warning};
use crate::{Fact, Gives, Grant, MAX_NAME_BYTES, Point, Selector, Terms};

/// Anyone may write a grant, so this bounds what one issuer can make every reader hold.
const MAX_WITHOUT_CONTROL: usize = 10_000;
/// Judging whether one grant may move costs about this many matches of a selector.
const UNITS_PER_REASSIGNMENT: usize = 4;
/// Keeps a receipt small enough to send.
const MAX_LISTED: usize = 1_000;

impl Edit<'_> {
    pub(super) fn grant(&mut self, gives: Gives, to: &Selector, terms: &Terms) -> Judged {
        let to = self.holder(to, &gives)?;
        let has_control = match &gives {
            Gives::Actions { on, .. } => self.controls(on),
            Gives::Deny { actions, .. } if actions.is_super() || terms.grant_option => {
                return Err(refusal!(
                    Invalid,
                    "a deny cannot take `super` or have the grant option"
                ));
            }
            Gives::Deny { .. } if terms.unless_dormant => {
                return Err(refusal!(
                    Invalid,
                    "a deny is never dormant; leave out `unless dormant`"
                ));
            }
            Gives::Deny { on, .. } => self.require_control(on).map(|()| true)?,
            Gives::Permission { .. } if terms.when.is_some() => {
                return Err(refusal!(
                    Invalid,
                    "a permission is asked for with no context, so its grant cannot have `when`"
                ));
            }
            Gives::Permission { pattern, shiro } => {
                if !shiro {
                    pattern.require_pattern()?;
                }
                self.agent.is_hyperuser()
            }
        };
        if terms.unless_dormant {
            self.require_able_to_pass_on(&gives)?;
        }
        let repeated = self.repeated(&gives, &to, terms, has_control)?;
        if repeated.is_none() {
            self.state.last_grant = self.state.last_grant.next();
        }
        let window = self.window(terms, "grant")?;
        let grant = Grant {
            number: (repeated.as_ref()).map_or(self.state.last_grant, |grant| grant.number),
            position: self.position,
            issuer: self.agent.clone(),
            written_dormant: !has_control
                && self.state.looks_dormant(self.agent, &gives, self.time),
            gives,
            to,
            from: window.from,
            until: window.until,
            grant_option: terms.grant_option,
            extra: terms.extra.clone(),
            when: terms.when.clone(),
            counts_to_quota: !has_control,
        };
        self.applied.grants.push(grant.number);
        self.rewrite(repeated, grant)
    }

    /// Checks a `to` selector against what it is given.
    fn holder(&self, to: &Selector, gives: &Gives) -> Judged<Selector> {
        if let Some(name) = to.captures().next() {
            return Err(refusal!(
                Invalid,
                "`$({name})` belongs in `on`; fill it in here with `${{{name}}}`"
            ));
        }
        let is_captured = |name: &str| {
            (gives.on()).is_some_and(|on| on.captures().any(|captured| captured == name))
        };
        if let Some(name) = to.fills().find(|name| !is_captured(name)) {
            return Err(refusal!(
                Invalid,
                "`${{{name}}}` needs a `$({name})` in `on` to capture it"
            ));
        }
        let to = self.state.resolve_selector(to)?;
        match (to.as_point(), gives) {
            (None, _) => {}
            (Some(point), Gives::Deny { .. }) if !point.is_wildcard() => {
                self.require_subject(&point)?
            }
            (Some(point), _) => self.require_registered(&point)?,
        }
        Ok(to)
    }

    fn require_able_to_pass_on(&self, gives: &Gives) -> Judged {
        let agent = self.agent;
        let Some(parts) = self
            .state
            .dormant_parts(agent, gives, self.time, Effort::Exact)
        else {
            return Ok(());
        };
        let mut refusal = refusal!(
            Dormant { agent: agent },
            "the grant would be dormant: `{agent}` cannot pass on {parts}"
        );
        refusal.details.name_target(gives);
        Err(refusal)
    }

    /// The agent's oldest grant of the same thing on the same condition, which the new one replaces.
    /// A revoke or a reassignment can have left more than one, and those end here.
    fn repeated(
        &mut self,
        gives: &Gives,
        to: &Selector,
        terms: &Terms,
        has_control: bool,
    ) -> Judged<Option<Arc<Grant>>> {
        let mut same = self.state.grants.alike(self.agent, gives, to);
        if !has_control {
            self.spend(|_, _| same.len() / GLANCES_PER_UNIT)?;
        }
        same.retain(|grant| grant.gives == *gives && grant.when == terms.when);
        let mut same = same.into_iter();
        let oldest = same.next();
        if self.follows(Rule::RegrantReplacesAll) {
            self.end_all(same.map(Fact::Grant).collect());
        }
        Ok(oldest)
    }

    pub(super) fn reassign(&mut self, from: &Point, to: &Point) -> Judged {
        let (from, to) = (self.registered(from)?, self.registered(to)?);
        self.require_acting_as(&from)?;
        self.require_acting_as(&to)?;
        self.require_not_group(&to)?;
        self.spend(|edit, _| edit.state.grants.quota_used(&from) * UNITS_PER_REASSIGNMENT)?;
        // A grant that was dormant under the old issuer must not wake under a stronger one.
        let issued = self.state.grants.issued_by(&from);
        let issued = issued.filter(|grant| !grant.is_deny()).cloned();
        let (moved, left): (Vec<_>, Vec<_>) = issued.partition(|grant| {
            grant.actions_on().is_some_and(|(actions, on)| {
                self.state.is_super_over(&from, on, self.time)
                    && !actions.named().any(|action| action.is_reserved())
            })
        });
        for grant in moved {
            let has_control =
                (grant.on()).is_some_and(|on| self.state.controls(&to, on, self.time));
            let reissued = Grant {
                issuer: to.clone(),
                counts_to_quota: !has_control,
                written_dormant: !has_control,
                ..Grant::clone(&grant)
            };
            self.rewrite(Some(grant), reissued)?;
        }
        if !left.is_empty() {
            let listed = left.iter().take(MAX_LISTED);
            let mut numbers: Vec<String> = listed.map(|grant| grant.number.to_string()).collect();
            if left.len() > MAX_LISTED {
                numbers.push(format!("and {} more", left.len() - MAX_LISTED));
            }
            self.applied.warn(warning!(
                NotReassigned { subject: &from },
                "these grants stay with `{from}`, which does not control them through super, or they name a reserved action: {}",
                numbers.join(", ")
            ));
        }
        Ok(())
    }

    /// Writing a grant again just as it stands changes nothing, not even its position.
    pub(super) fn rewrite(&mut self, old: Option<Arc<Grant>>, new: Grant) -> Judged {
        if (new.actions_on()).is_some_and(|(actions, _)| actions.listed_bytes() > MAX_NAME_BYTES) {
            return Err(refusal!(
                Invalid,
                "the privileges of one grant may take at most {MAX_NAME_BYTES} bytes"
            ));
        }
        if let Some(old) = old {
            let as_before = Grant {
                position: old.position,
                written_dormant: old.written_dormant,
                ..new.clone()
            };
            if as_before == *old {
                return Ok(());
            }
            self.end(Fact::Grant(old));
        }
        let issuer = &new.issuer;
        if new.counts_to_quota && self.state.grants.quota_used(issuer) >= MAX_WITHOUT_CONTROL {
            return Err(refusal!(
                QuotaExceeded { agent: issuer },
                "`{issuer}` already has {MAX_WITHOUT_CONTROL} standing grants on selectors that it does not control; revoke some, or grant to a group"
            ));
        }
        let position = self.position;
        self.begin(Fact::Grant(Arc::new(Grant { position, ..new })));
        Ok(())
    }
}
