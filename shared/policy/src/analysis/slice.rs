//! The part of a history that one question needs, while it is being loaded.

use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::fact_keys::{Prefix, Table};
use crate::{Action, Fact, Grant, Point, Registration, Selector, State};

/// A store of facts under their [keys](super::fact_keys::keys_of). It keeps each fact that it
/// hands out. Over a span of positions it gives every version, so following them all covers
/// whatever held together at any one position.
pub trait FactStore {
    fn scan(&mut self, prefix: &Prefix) -> Vec<Fact>;
    /// Whether anything was ever stored there.
    fn has_any(&mut self, prefix: &Prefix) -> bool;
}

/// What a source is asked to load. The first five say what the question is about, and come first.
#[derive(Clone, Copy)]
pub(super) enum Want<'a> {
    Resource(&'a Point),
    /// All under this root, or every point. The root itself comes as a `Resource`.
    Subtree(Option<&'a Point>),
    /// One of the strings that are enough for the permission.
    Permission(&'a crate::Permission),
    /// The permissions that may start with a point under this root, or with any.
    PermissionsUnder(Option<&'a Point>),
    /// The subjects under this root, or all, that are not registered.
    SubjectsUnder(Option<&'a Point>),
    /// Whoever may have what the question is about.
    Recipients,
    /// What may give this one name what the question is about.
    OffersTo(&'a Point),
    /// What may give this one name anything at all.
    HoldingsOf(&'a Point),
}

pub(super) struct Slice<'a> {
    store: &'a mut dyn FactStore,
    scanned: HashSet<Prefix>,
    subtrees: HashMap<Option<Point>, Rc<[(Point, Registration)]>>,
    rules: Option<Rc<Rules>>,
    /// Each action and resource that the question may mean, after aliases.
    pub(super) actions: Vec<(Action, Point)>,
    /// Each selector that it may mean.
    pub(super) selectors: Vec<Selector>,
    /// Where the grants and denies that may cover it are stored.
    pub(super) grant_places: Vec<(Table, String)>,
    pub(super) grant_ranges: Vec<Prefix>,
    /// The grants whose `on` depends on who holds them.
    pub(super) capturing: Vec<Grant>,
    /// Those who may have it themselves, or give it to their members.
    pub(super) terminals: Vec<Point>,
    /// Those whose own access must be known, because the answer for others rests on it.
    pub(super) pending: Vec<Point>,
    /// Whether some source may give it to any point at all.
    pub(super) reaches_everyone: bool,
    /// Where the uses of authority that may bear on the question are stored.
    pub(super) uses: HashSet<Prefix>,
    /// Whether a subject may hold actions on names that it has no relationship to.
    pub(super) may_hold_patterns: bool,
    /// The objects whose relationships are still to be followed, and those whose have been, each way.
    pub(super) objects: Vec<Point>,
    pub(super) objects_below: HashSet<Point>,
    pub(super) objects_above: HashSet<Point>,
    /// By prefix; nothing for one with no schema.
    pub(super) tuplesets: HashMap<Option<Point>, Option<Rc<Tuplesets>>>,
    pub(super) has_schemas: bool,
    has_aliases: bool,
}

/// The relations that come after `from` in any of a prefix's schemas, and those before an `.all()`.
#[derive(Default)]
pub(super) struct Tuplesets {
    pub(super) any: HashSet<Action>,
    pub(super) all: HashSet<Action>,
}

impl<'a> Slice<'a> {
    pub(super) fn new(store: &'a mut dyn FactStore) -> Self {
        Self {
            has_aliases: store.has_any(&Table::Alias.whole()),
            has_schemas: store.has_any(&Table::Schemas.whole()),
            may_hold_patterns: false,
            objects: Vec::new(),
            objects_below: HashSet::default(),
            objects_above: HashSet::default(),
            tuplesets: HashMap::default(),
            store,
            scanned: HashSet::default(),
            subtrees: HashMap::default(),
            rules: None,
            actions: Vec::new(),
            selectors: Vec::new(),
            grant_places: Vec::new(),
            grant_ranges: Vec::new(),
            capturing: Vec::new(),
            terminals: Vec::new(),
            pending: Vec::new(),
            reaches_everyone: false,
            uses: HashSet::default(),
        }
    }

    pub(super) fn scan(&mut self, prefix: &Prefix) -> Vec<Fact> {
        self.store.scan(prefix)
    }

    /// As `scan`, but it gives nothing the second time.
    pub(super) fn scan_once(&mut self, prefix: Prefix) -> Vec<Fact> {
        if self.scanned.contains(&prefix) {
            return Vec::new();
        }
        let facts = self.scan(&prefix);
        self.scanned.insert(prefix);
        facts
    }

    pub(super) fn has_any(&mut self, prefix: &Prefix) -> bool {
        self.store.has_any(prefix)
    }

    pub(super) fn load_registration(&mut self, point: &Point) {
        self.scan_once(Table::Point.at(point.key()));
    }

    pub(super) fn load_subtree(&mut self, root: Option<&Point>) {
        for prefix in Table::Point.within(root) {
            self.scan_once(prefix);
        }
    }

    /// Loads the aliases whose names or targets are near `root`, and the longer ones that override
    /// them in part.
    pub(super) fn load_aliases_near(&mut self, root: Option<&Point>) {
        if !self.has_aliases || self.scanned.contains(&Table::Alias.whole()) {
            return;
        }
        let mut pending = Table::Alias.near(root);
        pending.extend(root.iter().flat_map(|_| Table::AliasTo.near(root)));
        while let Some(prefix) = pending.pop() {
            for fact in self.scan_once(prefix) {
                if let Fact::Alias { from, .. } = fact {
                    pending.extend(root.map(|_| Table::Alias.below(from.key())));
                }
            }
        }
    }

    /// Each version of the point.
    pub(super) fn registrations(&mut self, point: &Point) -> Vec<Registration> {
        let facts = self.scan(&Table::Point.at(point.key())).into_iter();
        facts
            .filter_map(registered)
            .map(|(_, registration)| registration)
            .collect()
    }

    /// Each version of each point at or under `root`.
    pub(super) fn registered_within(
        &mut self,
        root: Option<&Point>,
    ) -> Rc<[(Point, Registration)]> {
        let load = || {
            let prefixes = Table::Point.within(root);
            let facts = prefixes.iter().flat_map(|prefix| self.store.scan(prefix));
            facts.filter_map(registered).collect()
        };
        self.subtrees
            .entry(root.cloned())
            .or_insert_with(load)
            .clone()
    }

    /// Loads the points that `to` may match, and notes those whose members it may reach too.
    pub(super) fn load_named_by(&mut self, to: &Selector) {
        if let Some(point) = to.as_point() {
            return self.terminals.push(point);
        }
        let root = to.literal_prefix();
        self.load_aliases_near(root.as_ref());
        let points = self.registered_within(root.as_ref());
        let named = (points.iter().filter(|_| !to.has_wildcard()))
            .filter(|(point, known)| to.matches(point, Some(&known.kind)));
        self.terminals.extend(named.map(|(point, _)| point.clone()));
    }

    /// Every version of each `imply` and `option` rule.
    pub(super) fn rules(&mut self) -> Rc<Rules> {
        let load = || {
            let mut rules = Rules::default();
            for fact in self.store.scan(&Table::Rules.whole()) {
                if let Fact::Option(rule) = fact {
                    rules.options.push(rule);
                } else {
                    rules.implying.insert(fact);
                }
            }
            Rc::new(rules)
        };
        self.rules.get_or_insert_with(load).clone()
    }
}

#[derive(Default)]
pub(super) struct Rules {
    pub(super) implying: State,
    /// Not in the state, which could hold only one version of each.
    pub(super) options: Vec<crate::OptionRule>,
}

impl Rules {
    pub(super) fn has_any(&self) -> bool {
        !self.options.is_empty() || !self.implying.implications.is_empty()
    }
}

fn registered(fact: Fact) -> Option<(Point, Registration)> {
    let Fact::Point(point, registration) = fact else {
        return None;
    };
    Some((point, registration))
}
