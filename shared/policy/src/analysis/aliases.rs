//! Access under every name by which it can be asked for.
//!
//! A check reads its names through aliases first. So what is held under an alias's target is held
//! under the alias too, and what was granted under the alias's own name is not.

use std::collections::BTreeSet;

use super::offers::is_near;
use super::sets::{Kinds, Precision, Region};
use super::trace::Traced;
use crate::{Actions, Alias, Exception, Held, Kind, Permission, Point, Selector, State, Through};

/// Gives a name the kind of the point that it stands for.
pub(super) struct Aliased<'s>(pub(super) &'s State);

impl Kinds for Aliased<'_> {
    fn kind_of(&self, name: &Point) -> Option<&Kind> {
        self.0.kind(&*self.0.resolve(name).ok()?)
    }
}

impl State {
    /// The other names that stand for this point, in order.
    pub fn aliases_of(&self, point: &Point) -> Vec<Point> {
        let mut names = Vec::new();
        for target in point.lineage().filter(|_| self.has_aliases()) {
            let spelled = (self.aliased.get(target))
                .filter_map(|from| point.rebased(target.len(), from).ok());
            names.extend(spelled.filter(|name| {
                name != point && self.resolve(name).is_ok_and(|meant| *meant == *point)
            }));
        }
        names.sort();
        names.dedup();
        names
    }

    /// The aliases at, under and above `root`.
    pub(super) fn aliases_near(&self, root: Option<Point>) -> impl Iterator<Item = Point> {
        let above = root.iter().flat_map(|root| root.with_ancestors().skip(1));
        let above: Vec<Point> = above.filter(|name| self.alias(name).is_some()).collect();
        above.into_iter().chain(self.aliases_within(root).cloned())
    }

    /// The holding without the names that stand for others, and again under each alias that leads
    /// into it. With `near`, only the aliases near that name lead in.
    pub(super) fn under_every_name(&self, real: Traced, near: Option<&Point>) -> Vec<Traced> {
        if !self.has_aliases() || real.through == Through::Hyperuser {
            return vec![real];
        }
        let region = &real.region;
        let mut pending = self.aliases_bearing_on(region, near);
        let mut hidden = BTreeSet::new();
        let mut mirrored = Vec::new();
        while let Some(from) = pending.pop_first() {
            let Some(to) = self.alias(&from).cloned() else {
                continue;
            };
            let is_hidden = from.lineage().any(|name| hidden.contains(name));
            if !is_hidden && self.has_whole(region, &from) && self.has_whole(region, &to) {
                continue;
            }
            let longer = || self.aliases_within(Some(from.clone())).skip(1);
            if !is_hidden && !region.held.meet(&region.held.all_of(&from)).is_empty() {
                pending.extend(longer().cloned());
                hidden.insert(from.clone());
            }
            if near.is_none_or(|near| is_near(near.key(), from.key())) {
                let overridden = aliased(&region.held, longer());
                let alias = Alias { from, to };
                let parts = alias.mirror(region, self).into_iter();
                let parts = parts.filter_map(|part| part.without(&overridden, &Aliased(self)));
                mirrored.extend(parts.map(|part| Traced {
                    alias: Some(alias.clone()),
                    ..real.with(part)
                }));
            }
        }
        let own = match hidden.is_empty() {
            true => Some(region.clone()),
            false => (region.clone()).without(&aliased(&region.held, hidden.iter()), self),
        };
        own.map(|own| real.with(own))
            .into_iter()
            .chain(mirrored)
            .collect()
    }

    /// Those whose name or target may lie in the region, and may make a difference to it.
    fn aliases_bearing_on(&self, region: &Region, near: Option<&Point>) -> BTreeSet<Point> {
        // Where everything is held, an alias matters only if it leads into or out of an exception.
        // Each of those is an exception itself, however far from `near`.
        let is_everything = region.held.on() == Some(&Selector::everything());
        let near = near.filter(|_| !is_everything);
        let roots: Vec<Option<Point>> = match is_everything {
            true => region.except.iter().map(|part| part.held.root()).collect(),
            false => vec![region.held.root()],
        };
        let mut found = BTreeSet::new();
        for root in roots {
            match (near, &root) {
                (Some(near), _) => found.extend(self.aliases_near(Some(near.clone()))),
                (None, Some(root)) => {
                    let above = root.lineage().skip(1).flat_map(|to| self.aliased.get(to));
                    found.extend(above.chain(self.aliased.within(root.key())).cloned());
                }
                (None, None) => {}
            }
            found.extend(self.aliases_near(root));
        }
        found
    }

    /// Whether the region takes in the name and all under it, alike.
    fn has_whole(&self, region: &Region, name: &Point) -> bool {
        let whole = region.held.all_of(name);
        let is_clear = |except: &Exception| except.held.meet(&whole).is_empty();
        let is_held = match (region.held.on(), whole.on()) {
            (Some(on), Some(subtree)) => on.includes(subtree),
            _ => region.held.includes(&whole),
        };
        is_held && region.except.iter().all(is_clear)
    }
}

impl Alias {
    /// Selectors for all that those of `names` which are under this alias stand for.
    pub(super) fn behind(&self, names: &Selector) -> Vec<Selector> {
        let parts = names.meet(&Selector::whole(&self.from));
        let moved = |part: &Selector| part.moved(&self.from, &self.to);
        let exact = parts.and_then(|parts| parts.iter().map(moved).collect());
        exact.unwrap_or_else(|| vec![Selector::whole(&self.to)])
    }

    /// The part of the region that lies under the target, spelled under the alias.
    fn mirror(&self, region: &Region, state: &State) -> Vec<Region> {
        let target = Region::from(region.held.all_of(&self.to));
        let mut mirrored = Vec::new();
        for part in region.meet(&target, state) {
            let mut precision = part.precision;
            let mut except = Vec::new();
            for exception in &part.except {
                for inside in exception.held.meet(&target.held) {
                    match self.respelled(inside).pop() {
                        Some(Region {
                            held, precision, ..
                        }) if precision != Precision::AtMost => {
                            except.push(Exception { held, ..*exception });
                        }
                        _ => precision = Precision::AtMost,
                    }
                }
            }
            let spelled = self.respelled(part.held.into()).into_iter();
            let carved = spelled.filter_map(|spelled| spelled.without(&except, &Aliased(state)));
            mirrored.extend(carved.map(|carved| carved.no_closer_than(precision)));
        }
        mirrored
    }

    /// `inside` lies under the target, and has no exceptions. The plain spelling comes last.
    fn respelled(&self, inside: Region) -> Vec<Region> {
        let spelled: Option<Vec<Held>> = match &inside.held {
            Held::Actions { actions, on } => on.moved(&self.to, &self.from).map(|on| {
                let actions = actions.clone();
                vec![Held::Actions { actions, on }]
            }),
            Held::Permission { permission, shiro } => self.spellings(permission).map(|spellings| {
                let shiro = *shiro;
                let held = |permission| Held::Permission { permission, shiro };
                spellings.into_iter().map(held).collect()
            }),
        };
        // A path covers what is under it, and a plain component does not.
        let is_loose =
            inside.held.on().is_none() && self.from.app().is_some() != self.to.app().is_some();
        let (spelled, precision) = match spelled {
            Some(spelled) if is_loose => (spelled, Precision::Loose),
            Some(spelled) => (spelled, Precision::Exact),
            None => (vec![inside.held.all_of(&self.from)], Precision::AtMost),
        };
        let region = |held| Region::from(held).no_closer_than(precision.max(inside.precision));
        spelled.into_iter().map(region).collect()
    }

    fn spellings(&self, pattern: &Permission) -> Option<Vec<Permission>> {
        let prefixes = pattern.point_prefixes();
        let (_, rest) = prefixes.iter().find(|(point, _)| *point == self.to)?;
        // What is left of a path that an alias starts becomes the next component of its target.
        let as_path = (self.from.app().is_some() && self.to.app().is_none())
            .then(|| {
                (rest.strip_prefix(":*"))
                    .or(rest.strip_prefix(':').filter(|rest| rest.starts_with('/')))
            })
            .flatten();
        let rests = as_path.into_iter().chain([*rest]);
        rests
            .map(|rest| Permission::spelling(&self.from, rest).ok())
            .collect()
    }
}

impl Held {
    /// The same actions on the name and all under it, or every permission that starts with it.
    fn all_of(&self, name: &Point) -> Self {
        match (self, Permission::spelling(name, "")) {
            (Self::Permission { .. }, Ok(permission)) => Self::Permission {
                permission,
                shiro: false,
            },
            // No permission can spell this name, and none lies in a set of actions.
            (Self::Permission { .. }, Err(_)) => Self::Actions {
                actions: Actions::default(),
                on: name.clone().into(),
            },
            (Self::Actions { actions, .. }, _) => Self::Actions {
                actions: actions.clone(),
                on: Selector::whole(name),
            },
        }
    }
}

/// Exceptions for the names under these aliases.
fn aliased<'a>(like: &Held, names: impl Iterator<Item = &'a Point>) -> Vec<Exception> {
    let exception = |name| Exception {
        aliased: true,
        ..like.all_of(name).into()
    };
    names.map(exception).collect()
}
