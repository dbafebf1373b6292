//! An option rule gives a permission to a point, or to its owner, with no grant.

use super::ownership::{load_owners, owned_subtrees};
use super::{Description, Finding, Reach};
use crate::analysis::offers::{Focus, Offers, Origin};
use crate::analysis::sets::{Precision, Region};
use crate::analysis::slice::{Slice, Want};
use crate::analysis::step::{Changed, Stale};
use crate::rules::decision::{Asked, Source, Walk};
use crate::rules::names::{Step, Value};
use crate::rules::state::Holder;
use crate::{Exception, Held, Node, OptionRule, Permission, Selector, State, Through};

pub(super) struct OptionRules;

impl Description for OptionRules {
    fn may_reach(&self, walk: &Walk<'_>) -> Vec<Reach> {
        Reach::terminals(walk, |source| matches!(source, Source::Option(_)))
    }

    fn may_cover<'s>(&self, offers: &mut Offers<'_, 's>, holder: &Holder<'s>) {
        let state = offers.state;
        let is_wanted = match offers.focus {
            Focus::All | Focus::Permissions | Focus::Owning(_) => true,
            Focus::Near(_) | Focus::Grant(_) | Focus::Related | Focus::Relations(_) => false,
        };
        if !is_wanted || !offers.counts(holder) {
            return;
        }
        for rule in state.options.values() {
            for region in given(rule, holder, state) {
                for region in state.with_implied(region) {
                    let rule = rule.name.clone();
                    offers.add(
                        Some(region),
                        Origin::Terminal(Through::Option { rule }),
                        holder,
                    );
                }
            }
        }
    }

    /// A change of owner is marked by ownership.
    fn mark(&self, stale: &mut Stale<'_>, changed: Changed<'_>) {
        match changed {
            Changed::Rules => stale.mark_everyone(Focus::Permissions),
            Changed::Names(root) => {
                let may_spell = |state: &State| {
                    let gives = |rule: &OptionRule| rule.permission.may_start_with(root);
                    state.options.values().any(gives)
                        || !state.options.is_empty() && state.may_imply_near(root)
                };
                if stale.sides.iter().any(|side| may_spell(&side.state)) {
                    stale.mark_everyone(Focus::Permissions);
                }
            }
            Changed::Grant(_)
            | Changed::Kind(_)
            | Changed::Registration(_)
            | Changed::Membership
            | Changed::Acl(_)
            | Changed::Relationships(_)
            | Changed::Schema(_)
            | Changed::Regrouping { .. } => {}
        }
    }

    fn load(&self, slice: &mut Slice<'_>, want: Want<'_>) {
        match want {
            Want::Permission(enough) => {
                let rules = slice.rules();
                for rule in &rules.options {
                    match rule.names(enough) {
                        Some(named) if rule.owner_of => load_owners(slice, &named),
                        named => slice.terminals.extend(named),
                    }
                }
            }
            Want::PermissionsUnder(_) => {
                for rule in &slice.rules().options {
                    let root = rule.to.literal_prefix();
                    root.iter().for_each(|root| load_owners(slice, root));
                    for (point, known) in slice.registered_within(root.as_ref()).iter() {
                        slice.terminals.extend([point.clone(), known.owner.clone()]);
                    }
                }
            }
            Want::HoldingsOf(_) if !slice.rules().options.is_empty() => {
                slice.load_aliases_near(None);
            }
            Want::HoldingsOf(_)
            | Want::Resource(_)
            | Want::Subtree(_)
            | Want::Recipients
            | Want::SubjectsUnder(_)
            | Want::OffersTo(_) => {}
        }
    }

    /// One node for each string that is enough for the question, and that the rule gives.
    fn read(&self, finding: &Finding<'_, '_>) -> Vec<Node> {
        let Walk { state, asked, .. } = finding.walk;
        let (Asked::Permission { asked, .. }, Source::Option(rule)) = (asked, finding.offer.source)
        else {
            return Vec::new();
        };
        (state.option_holders(asked, &state.explode(asked)))
            .filter(|(other, _, named)| *other == rule && named == finding.holder().name)
            .filter_map(|(_, string, _)| finding.terminal(string.to_string(), rule.name.as_str()))
            .collect()
    }
}

/// What the rule gives to this name, before any `imply` rule.
fn given(rule: &OptionRule, holder: &Holder<'_>, state: &State) -> Vec<Region> {
    if !rule.owner_of {
        let is_named = rule.to.matches(holder.name, None);
        let held = is_named.then(|| pattern(rule, &holder.name.clone().into()));
        return held.flatten().into_iter().collect();
    }
    let mut given = Vec::new();
    for (_, owned) in owned_subtrees(state, state.owned_by(holder.name), None) {
        let others = owned
            .except
            .iter()
            .flat_map(|others| patterns(rule, &others.held));
        let except: Vec<Exception> = others
            .filter(|theirs| theirs.precision != Precision::AtMost)
            .map(|theirs| theirs.held.into())
            .collect();
        let own = patterns(rule, &owned.held).into_iter();
        given.extend(own.filter_map(|own| own.without(&except, state)));
    }
    given
}

/// What the rule gives to the owner of these points.
fn patterns(rule: &OptionRule, owned: &Held) -> Vec<Region> {
    match owned.on().and_then(|on| on.meet(&rule.to)) {
        Some(parts) => parts.iter().filter_map(|to| pattern(rule, to)).collect(),
        None => Vec::from_iter(
            pattern(rule, &rule.to).map(|widest| widest.no_closer_than(Precision::AtMost)),
        ),
    }
}

/// What the rule gives where its `to` is `named`, which has a hop for each of that one's.
fn pattern(rule: &OptionRule, named: &Selector) -> Option<Region> {
    let mut values: Vec<(&str, String)> = Vec::new();
    for (place, hop) in rule.to.hops().iter().zip(named.hops()) {
        if let (Step::Fill(name), Step::Literal(segment)) = (place.step, hop.step) {
            let value = Permission::escape(segment);
            if values
                .iter()
                .any(|(known, other)| *known == name && *other != value)
            {
                return None;
            }
            values.push((name, value));
        }
    }
    let captured = values
        .iter()
        .map(|(name, value)| (*name, Value(value)))
        .collect();
    let permission = rule.permission.widened(&captured)?;
    let is_covered = rule.permission.0.starts_with_store() || !permission.starts_with_store();
    let precision = rule.permission.precision_of(&permission);
    let shiro = false;
    is_covered
        .then(|| Region::from(Held::Permission { permission, shiro }).no_closer_than(precision))
}
