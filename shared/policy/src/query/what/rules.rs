//! `option` and `imply` rules read forwards: from a holder to the patterns that they hold.

use super::sources::{Origin, Sources};
use super::{Exception, Held, Region, Through, TooComplex};
use crate::names::{Step, Value};
use crate::state::Holder;
use crate::{Implication, OptionRule, Permission, Point, Selector, State};

/// Rules that permute captures could imply patterns without useful end.
const MAX_IMPLIED: usize = 1024;

impl<'s> Sources<'s> {
    pub(super) fn add_options(
        &mut self,
        holder: &Holder<'s>,
        estates: &[(&Point, Region)],
    ) -> Result<(), TooComplex> {
        for rule in self.state.options.values() {
            let mut held = Vec::new();
            if rule.owner_of {
                for (_, estate) in estates {
                    let mut except = Vec::new();
                    for others in &estate.except {
                        let theirs = patterns(rule, &others.held)?.into_iter();
                        except.extend(theirs.map(|held| Exception { held, deny: None }));
                    }
                    let own = patterns(rule, &estate.held)?.into_iter();
                    held.extend(own.filter_map(|own| Region::carved(own, &except, self.state)));
                }
            } else if rule.to.matches(holder.name, None) {
                held.extend(pattern(rule, &holder.name.clone().into()).map(Region::from));
            }
            for region in held {
                for region in self.state.with_implied(region)? {
                    self.add(
                        Some(region),
                        Origin::Own(Through::Option {
                            rule: rule.name.clone(),
                        }),
                        holder,
                    );
                }
            }
        }
        Ok(())
    }
}

impl State {
    /// A permission pattern, then each other that the `imply` rules make it enough for.
    pub(super) fn with_implied(&self, region: Region) -> Result<Vec<Region>, TooComplex> {
        let names_store = |held: &Held| matches!(held, Held::Permission { permission, .. } if permission.starts_with_store());
        let may_name_store = names_store(&region.held);
        let mut regions = vec![region];
        let mut next = 0;
        while next < regions.len() {
            for rule in &self.implications {
                let Region { held, except } = &regions[next];
                let Some(held) =
                    implied(rule, held).filter(|held| may_name_store || !names_store(held))
                else {
                    continue;
                };
                let except = except
                    .iter()
                    .filter_map(|except| implied(rule, &except.held));
                let except: Vec<_> = except.map(|held| Exception { held, deny: None }).collect();
                let new = Region::carved(held, &except, self);
                let new = new.filter(|new| !regions.iter().any(|known| known.includes(new)));
                regions.extend(new);
            }
            if regions.len() > MAX_IMPLIED {
                return Err(TooComplex);
            }
            next += 1;
        }
        Ok(regions)
    }
}

/// The right side of the rule, as far as `held` covers its left side.
fn implied(rule: &Implication, held: &Held) -> Option<Held> {
    let Held::Permission { permission, shiro } = held else {
        return None;
    };
    let captured = rule.held.aligned(permission);
    let covers = permission.implies(&rule.held.widened(&captured)?, *shiro);
    let implied = rule.implied.widened(&captured).filter(|_| covers)?;
    // A path that Shiro's rules read covers nothing under it, and nor does what it implies.
    let shiro = *shiro && captured.iter().any(|(_, value)| value.is_path());
    Some(Held::Permission {
        permission: implied,
        shiro,
    })
}

/// What the rule gives to the owner of these points.
fn patterns(rule: &OptionRule, owned: &Held) -> Result<Vec<Held>, TooComplex> {
    let Held::Actions { on, .. } = owned else {
        return Ok(Vec::new());
    };
    Ok(on
        .meet(&rule.to)?
        .iter()
        .filter_map(|named| pattern(rule, named))
        .collect())
}

/// What the rule gives where its `to` is `named`, which has a hop for each of that one's.
fn pattern(rule: &OptionRule, named: &Selector) -> Option<Held> {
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
    is_covered.then_some(Held::Permission {
        permission,
        shiro: false,
    })
}
