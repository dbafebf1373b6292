//! Which subjects and which access a list is about.

use super::aliases::Aliased;
use super::fact_keys::{held_place, point_place};
use super::issuers::Issuers;
use super::offers::is_near;
use super::pathway_conditions::{TOO_MANY, by_acl, hopeful, provisos, unless_denied};
use super::relations::{Lister, Wildcards};
use super::relevance::Scope;
use super::sets::{Precision, Region};
use super::trace::Traced;
use crate::rules::decision::relations::Inputs;
use crate::rules::decision::{AclVerdict, Asked, Need, Outlook, Source, Walk};
use crate::{Access, Action, Actions, Break, Held, Kind, Point, Selector, State, Through};

#[derive(Debug, Clone)]
pub struct Topic {
    pub about: About,
    /// Of the actions on resources, only this one.
    pub action: Option<Action>,
    /// Only subjects of this kind.
    pub kind: Option<Kind>,
    /// Whether groups are listed as subjects, as well as their members.
    pub has_groups: bool,
}

#[derive(Debug, Clone)]
pub enum About {
    /// One question, as the decision answers it.
    Access(Access),
    /// Actions on these resources.
    Resources(Selector),
    /// The same, and the permissions that may start with one of them.
    ResourcesAndPermissions(Selector),
    /// All that is held under one name, whatever it stands for.
    Subject(Point),
    /// All that is held under these names.
    Subjects(Selector),
    Everything,
}

impl Topic {
    pub fn new(about: About) -> Self {
        Self {
            about,
            action: None,
            kind: None,
            has_groups: false,
        }
    }

    pub fn everything() -> Self {
        Self::new(About::Everything)
    }

    /// Actions on these resources; with none, every action and permission.
    pub fn on(resources: Option<Selector>) -> Self {
        Self::new(resources.map_or(About::Everything, About::Resources))
    }

    /// The facts that can bear on it.
    pub fn scope(&self) -> Scope<'_> {
        match &self.about {
            About::Access(access) => Scope::Access(access),
            About::Resources(on) => Scope::Subtree(on),
            About::ResourcesAndPermissions(on) => Scope::SubtreeAndPermissions(on),
            About::Subject(subject) => Scope::Subject(subject),
            About::Subjects(names) => Scope::Subjects(names),
            About::Everything => Scope::Everything,
        }
    }

    /// Whether a list of this topic takes in the point, which is registered or has a relationship.
    pub fn lists(&self, point: &Point, state: &State) -> bool {
        match state.kind(point) {
            Some(own) => {
                (self.has_groups || !own.is_group())
                    && self.kind.as_ref().is_none_or(|kind| own.is(kind))
            }
            // It has no kind to go by, and leaving it out would say less than `check`.
            None => state.graph.find(point).is_some() || self.named(state).contains(point),
        }
    }

    /// The subjects that its question speaks of, though no fact may: those of the relationships that it
    /// brings, and its object, which may be its own `self`.
    pub(super) fn named(&self, state: &State) -> Vec<Point> {
        let About::Access(Access::Action {
            resource, context, ..
        }) = &self.about
        else {
            return Vec::new();
        };
        let resolved = |name: &Point| Some(state.resolve(name).ok()?.into_owned());
        let brought = context.given().relationships.iter();
        (brought.filter_map(|one| resolved(&one.subject.point())))
            .chain(resolved(resource).filter(|object| state.is_object(object)))
            .collect()
    }

    pub(super) fn inputs(&self) -> Inputs<'_> {
        if let About::Access(Access::Action { context, .. }) = &self.about {
            return Inputs::Context(context);
        }
        Inputs::Stored
    }

    pub(super) fn wildcards(&self) -> Wildcards {
        self.subjects()
            .map_or(Wildcards::Apart, |_| Wildcards::Included)
    }

    /// The names that it asks about, if not all.
    pub(super) fn subjects(&self) -> Option<Selector> {
        match &self.about {
            About::Subject(subject) => Some(subject.clone().into()),
            About::Subjects(names) => Some(names.clone()),
            About::Access(_)
            | About::Resources(_)
            | About::ResourcesAndPermissions(_)
            | About::Everything => None,
        }
    }

    /// The one name that it asks about, if it asks about only one.
    pub(super) fn subject(&self) -> Option<Point> {
        self.subjects()?.as_point()
    }

    /// What that one name stands for.
    pub(super) fn meant(&self, state: &State) -> Option<Point> {
        Some(state.resolve(&self.subject()?).ok()?.into_owned())
    }

    pub(super) fn resources(&self) -> Option<&Selector> {
        match &self.about {
            About::Resources(on) | About::ResourcesAndPermissions(on) => Some(on),
            About::Access(_) | About::Subject(_) | About::Subjects(_) | About::Everything => None,
        }
    }

    /// What these holdings come to, under the names that the topic asks about. With `near`, only
    /// the aliases near that name are followed.
    pub(super) fn narrowed(
        &self,
        real: Vec<Traced>,
        near: Option<&Point>,
        state: &State,
    ) -> Vec<Traced> {
        let root = self.resources().and_then(Selector::literal_prefix);
        let near = near.or(root.as_ref());
        let named = (real.into_iter()).flat_map(|real| state.under_every_name(real, near));
        let Some(on) = self.resources() else {
            return named.collect();
        };
        let actions = (self.action.clone()).map_or_else(Actions::unlimited, Actions::from);
        let scope = Region::actions(actions, on.clone());
        let place = matches!(self.about, About::ResourcesAndPermissions(_))
            .then(|| root.as_ref().map(point_place).unwrap_or_default());
        let mut narrowed = Vec::new();
        for one in named {
            if let (Held::Permission { permission, .. }, Some(place)) = (&one.region.held, &place) {
                narrowed.extend(is_near(&held_place(permission), place).then_some(one));
                continue;
            }
            let parts = one.region.meet(&scope, &Aliased(state)).into_iter();
            narrowed.extend(parts.map(|region| Traced {
                is_super: one.is_super && self.action.is_none(),
                ..one.with(region)
            }));
        }
        narrowed
    }
}

/// Each way in which the decision allows the subject this access, or would on some condition.
pub(super) fn decided(issuers: &Issuers<'_>, subject: &Point, access: &Access) -> Vec<Traced> {
    let Issuers { state, time, .. } = *issuers;
    let Ok(access) = state.resolve_access(access) else {
        return Vec::new();
    };
    // Access is taken to be constant between the edges of windows, so no condition may tell the time.
    let lasting = Outlook {
        any_time: true,
        ..Outlook::default()
    };
    let mut found = Vec::new();
    for walk in Walk::each(state, &access, time).map(|walk| walk.with(lasting)) {
        let walk = hopeful(&walk).unwrap_or(walk);
        let judged = walk.subject(subject);
        let by = |through, condition: Option<String>| {
            let precision = match condition.as_deref() {
                Some(TOO_MANY) => Precision::AtMost,
                _ => Precision::Exact,
            };
            Traced {
                region: Region::from(Held::asked(&walk.asked)).no_closer_than(precision),
                is_super: false,
                condition,
                through,
                group: None,
                alias: None,
            }
        };
        let meets = |issuer, need| issuers.meets(&walk, issuer, need);
        let mut has_acl = false;
        for offer in walk.offers(&judged, Need::Hold) {
            let (source, broken) = (
                offer.source,
                walk.broken_given(&judged, offer, Need::Hold, meets),
            );
            if let Source::Relation(_) = source {
                let listed = matches!(broken, None | Some(Break::Undecided));
                let listed = listed.then(|| related(&walk, subject)).flatten();
                found.extend(
                    listed.map(|(own, through)| {
                        by(through, unless_denied(&walk, &judged, source, own))
                    }),
                );
            } else if broken.is_none() {
                has_acl |= matches!(source, Source::Acl(_));
                let conditions = match walk
                    .outlook()
                    .is_hopeful
                    .then(|| provisos(&walk, &judged, source))
                {
                    None => vec![None],
                    Some(None) => vec![Some(TOO_MANY.to_owned())],
                    Some(Some(each)) => each.iter().map(|proviso| proviso.text(None)).collect(),
                };
                found.extend(conditions.into_iter().map(|condition| Traced {
                    is_super: matches!(source, Source::Super(_)),
                    group: judged.holder_of(offer).as_group().cloned(),
                    ..by(through(source, &access, state), condition)
                }));
            }
        }
        if !has_acl && found.iter().all(|one| one.condition.is_some()) {
            let acl = || through(Source::Acl(AclVerdict::AtHome), &access, state);
            found.extend(by_acl(&walk, &judged).map(|condition| by(acl(), Some(condition))));
        }
    }
    found
}

/// The condition and the relationships, unless the wildcard's row says it all.
fn related(walk: &Walk<'_>, subject: &Point) -> Option<(Option<String>, Through)> {
    let Asked::Action {
        action,
        resource,
        context,
        ..
    } = walk.asked
    else {
        return None;
    };
    let (names, inputs) = ((subject, resource), Inputs::Context(context?));
    let mut lister = Lister::new(walk.state, names, inputs, Wildcards::Apart, walk.time)?;
    let (standing, through) = lister.list(resource, action)?;
    Some((standing.condition, through))
}

fn through(source: Source<'_>, access: &Access, state: &State) -> Through {
    let resource = match access {
        Access::Action { resource, .. } => resource,
        Access::Permissions(_) => Point::hyperuser(),
    };
    let nearest = |has: &dyn Fn(&Point) -> bool| {
        let found = resource.with_ancestors().find(|point| has(point));
        found.unwrap_or_else(|| resource.clone())
    };
    match source {
        Source::Hyperuser => Through::Hyperuser,
        Source::Ownership => Through::Ownership {
            point: nearest(&|point| state.kind(point).is_some()),
        },
        Source::Option(rule) => Through::Option {
            rule: rule.name.clone(),
        },
        Source::Super(grant) | Source::Grant(grant) => grant.into(),
        Source::Relation(_) => Through::Relationships {
            relationships: Vec::new(),
            is_cut: true,
        },
        Source::Acl(AclVerdict::Entry(installed, _)) => Through::Acl {
            path: installed.entry.path.clone(),
        },
        Source::Acl(AclVerdict::AtHome) => Through::Acl {
            path: nearest(&|path| !state.acls.on(path).is_empty()),
        },
    }
}
