//! Which facts can bear on a question, so that an auditor loads those and no others.
//!
//! This follows aliases and groups. Each source of access loads its own facts along the way.

mod mentions;

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::rc::Rc;

use foldhash::HashSet;

pub use self::mentions::Mentions;
pub use super::fact_keys::{Prefix, Table, keys_of};
pub use super::slice::FactStore;
use super::slice::{Slice, Want};
use super::sources;
use crate::{Access, Alias, Context, Fact, Point, Selector, State};

/// What an answer can depend on.
#[derive(Debug, Clone, Copy)]
pub enum Scope<'a> {
    /// One subject's pathways to one access.
    Pathways(&'a Point, &'a Access),
    /// Everyone's pathways to one access.
    Access(&'a Access),
    /// One subject's pathways to everything.
    Subject(&'a Point),
    /// The same, and the objects of one type, for a question with this context.
    Objects {
        subject: &'a Point,
        place: &'a Point,
        context: &'a Context,
    },
    /// One subject's pathways to everything, for each name that a selector matches.
    Subjects(&'a Selector),
    /// Everyone's pathways to the resources that a selector matches.
    Subtree(&'a Selector),
    /// The same, and to the permissions that start with one of them.
    SubtreeAndPermissions(&'a Selector),
    /// The schemas of one prefix.
    Schemas(Option<&'a Point>),
    Everything,
}

/// Scans `store` for every fact that can bear on the scope. It gives the places of the uses of
/// authority that may bear on it.
pub fn load(store: &mut dyn FactStore, scope: Scope<'_>) -> Vec<Prefix> {
    let mut slice = Slice::new(store);
    match scope {
        Scope::Pathways(subject, access) => {
            slice.load_access(access);
            slice.note_subject(subject);
            slice.load_upwards(|holder| Want::OffersTo(holder));
        }
        Scope::Access(access) => {
            slice.load_access(access);
            slice.load_everyone_reached();
        }
        Scope::Subject(subject) => {
            slice.scan(&Table::Catalogue.whole());
            slice.note_subject(subject);
            slice.load_upwards(|holder| Want::HoldingsOf(holder));
        }
        Scope::Objects {
            subject,
            place,
            context,
        } => {
            slice.load_brought(context);
            slice.note_subject(subject);
            slice.load_upwards(|holder| Want::HoldingsOf(holder));
            slice.load_objects(place);
        }
        Scope::Subjects(names) => {
            slice.note_subjects(names);
            slice.load_upwards(|holder| Want::HoldingsOf(holder));
        }
        Scope::Subtree(on) => {
            slice.load_selector(on);
            slice.load_everyone_reached();
        }
        Scope::SubtreeAndPermissions(on) => {
            slice.load_selector(on);
            for meant in slice.selectors.clone() {
                slice.load_sources(Want::PermissionsUnder(meant.literal_prefix().as_ref()));
            }
            slice.load_everyone_reached();
        }
        Scope::Schemas(prefix) => slice.load_schemas(prefix),
        Scope::Everything => slice.load_everything(),
    }
    slice.uses.into_iter().collect()
}

impl Slice<'_> {
    fn load_sources(&mut self, want: Want<'_>) {
        sources::ALL
            .iter()
            .for_each(|source| source.load(self, want));
    }

    fn load_access(&mut self, access: &Access) {
        let aliasable: Vec<Point> = match access {
            Access::Action { resource, .. } => resource.with_ancestors().collect(),
            Access::Permissions(any) => (any.iter().flat_map(|asked| asked.point_prefixes()))
                .map(|(prefix, _)| prefix)
                .collect(),
        };
        for aliased in self.each_alias(aliasable) {
            match aliased.resolve_access(access).as_deref() {
                Ok(Access::Action {
                    action,
                    resource,
                    context,
                }) => {
                    self.load_brought(context);
                    self.actions.push((action.clone(), resource.clone()));
                    self.load_resource(resource);
                }
                Ok(Access::Permissions(any)) => {
                    let rules = self.rules();
                    for enough in any.iter().flat_map(|asked| rules.implying.explode(asked)) {
                        self.load_sources(Want::Permission(&enough));
                    }
                }
                Err(_) => {}
            }
        }
    }

    /// The relationships that a question brings lead to objects that no standing ones may.
    fn load_brought(&mut self, context: &Context) {
        for brought in &context.given().relationships {
            for name in [brought.subject.point(), brought.object.clone()] {
                for aliased in self.each_alias(name.with_ancestors()) {
                    let meant = aliased.resolve(&name).ok().map(Cow::into_owned);
                    self.pending.extend(meant.clone());
                    self.objects.extend(meant);
                }
            }
        }
    }

    /// Every known child of the place, if the subject may hold something by a pattern.
    fn load_objects(&mut self, place: &Point) {
        for aliased in self.each_alias(place.with_ancestors()) {
            let Ok(meant) = aliased.resolve(place) else {
                continue;
            };
            let prefix = meant.parent();
            self.scan(&Table::Schemas.at(prefix.as_ref().map_or("", Point::key)));
            let tables = [Table::Point, Table::RelationshipsOn, Table::RelationshipsOf];
            for table in tables
                .into_iter()
                .filter(|_| self.may_hold_patterns)
                .collect::<Vec<_>>()
            {
                self.scan(&table.below(meant.key()));
            }
        }
    }

    fn load_schemas(&mut self, prefix: Option<&Point>) {
        for aliased in self.each_alias(prefix.into_iter().flat_map(Point::with_ancestors)) {
            if let Ok(meant) = prefix.map(|prefix| aliased.resolve(prefix)).transpose() {
                self.scan(&Table::Schemas.at(meant.as_deref().map_or("", Point::key)));
            }
        }
    }

    fn load_selector(&mut self, on: &Selector) {
        for meant in self.meanings(on) {
            let root = meant.literal_prefix();
            root.iter().for_each(|root| self.load_resource(root));
            self.load_sources(Want::Subtree(root.as_ref()));
            self.uses.extend(Table::UsedOn.within(root.as_ref()));
            self.selectors.push(meant);
        }
    }

    /// Selectors for all that these names may stand for: themselves, and what is behind each alias.
    fn meanings(&mut self, names: &Selector) -> Vec<Selector> {
        let names = names.of_any_kind();
        let mut meanings = BTreeSet::new();
        for prefix in Table::Alias.near(names.literal_prefix().as_ref()) {
            for fact in self.scan(&prefix) {
                if let Fact::Alias { from, to } = fact {
                    meanings.extend(Alias { from, to }.behind(&names));
                }
            }
        }
        let further = meanings.into_iter().filter(|meant| !names.includes(meant));
        [names.clone()].into_iter().chain(further).collect()
    }

    fn load_resource(&mut self, resource: &Point) {
        self.uses.insert(Table::UsedOn.at(resource.key()));
        self.load_sources(Want::Resource(resource));
    }

    fn note_subject(&mut self, subject: &Point) {
        for aliased in self.each_alias(subject.with_ancestors()) {
            if let Ok(meant) = aliased.resolve(subject) {
                self.uses.insert(Table::UsedBy.at(meant.key()));
                self.pending.push(meant.into_owned());
            }
        }
    }

    fn note_subjects(&mut self, names: &Selector) {
        for meant in self.meanings(names) {
            let root = meant.literal_prefix();
            self.load_aliases_near(root.as_ref());
            self.load_sources(Want::SubjectsUnder(root.as_ref()));
            let under = match meant.as_point() {
                Some(_) => Rc::default(),
                None => self.registered_within(root.as_ref()),
            };
            let under = under.iter().map(|(point, _)| point.clone());
            self.pending.extend(under.chain(root));
        }
    }

    /// From each subject up to its groups, and on to whomever the sources say that those rest on.
    fn load_upwards(&mut self, want: impl Fn(&Point) -> Want<'_>) {
        let mut visited = HashSet::default();
        while let Some(holder) = self.pending.pop() {
            if visited.insert(holder.clone()) {
                self.load_registration(&holder);
                for fact in self.scan(&Table::GroupsOf.at(holder.key())) {
                    if let Fact::Member { group, .. } = fact {
                        self.pending.push(group);
                    }
                }
                self.load_sources(want(&holder));
            }
        }
    }

    /// From what is asked down to every member of whomever a source may reach. That loads each
    /// membership that leads to a name that matters, so nobody need be followed upwards.
    fn load_everyone_reached(&mut self) {
        self.load_sources(Want::Recipients);
        if self.reaches_everyone {
            self.load_subtree(None);
            self.load_aliases_near(None);
        }
        self.pending.append(&mut self.terminals);
        let mut visited = HashSet::default();
        while let Some(point) = self.pending.pop() {
            if !visited.insert(point.clone()) {
                continue;
            }
            self.load_aliases_near(Some(&point));
            if (self.registrations(&point).iter()).any(|known| known.kind.is_group()) {
                for fact in self.scan(&Table::MembersOf.at(point.key())) {
                    if let Fact::Member { member, .. } = fact {
                        self.pending.push(member);
                    }
                }
            }
        }
    }

    fn load_everything(&mut self) {
        for table in Table::PRIMARY {
            self.scan(&table.whole());
        }
        self.uses.insert(Table::UsedOn.whole());
    }

    /// A state with no alias, and one for each alias that these names have had.
    fn each_alias(&mut self, names: impl IntoIterator<Item = Point>) -> Vec<State> {
        let mut states = vec![State::default()];
        for name in names {
            for alias in self.scan(&Table::Alias.at(name.key())) {
                let mut state = State::default();
                state.insert(alias);
                states.push(state);
            }
        }
        states
    }
}
