//! What an interval is of, in a form that can be compared from one step to the next.

use grantlog_policy::{About, Access, Actions, Held, Holding, Point, State, Topic, Use};

/// It has one action at most, and nothing of the pathway, so that neither widening a grant nor
/// replacing it ends an interval.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Claim {
    /// Nothing stands for the access that was asked about.
    pub(super) held: Option<Held>,
    pub(super) except: Vec<Held>,
    pub(super) condition: Option<String>,
    pub(super) approximate: bool,
    /// It is of the right to pass that on, and not of the access.
    pub(super) is_grant_option: bool,
}

impl Claim {
    /// The claim to the access that was asked about.
    pub(super) fn as_asked(holding: &Holding) -> Vec<Self> {
        let condition = holding.condition.clone();
        vec![Self {
            condition,
            ..Self::default()
        }]
    }

    pub(super) fn each_in(holding: &Holding) -> Vec<Self> {
        let mut claims = Vec::new();
        for held in singly(&holding.held) {
            let except = holding.except.iter();
            let mut except: Vec<Held> = except
                .filter_map(|except| taken_from(&held, &except.held))
                .collect();
            except.sort();
            except.dedup();
            let has_grant_option = !held.is_super() && holding.through.has_grant_option();
            let claim = Self {
                held: Some(held),
                except,
                condition: holding.condition.clone(),
                approximate: holding.approximate,
                is_grant_option: false,
            };
            claims.extend(has_grant_option.then(|| Self {
                is_grant_option: true,
                ..claim.clone()
            }));
            claims.push(claim);
        }
        claims
    }

    /// Whose claim, and to what, an event's use of authority amounts to, if it bears on the topic.
    pub(super) fn by_use(topic: &Topic, used: &Use, state: &State) -> Option<(Point, Self)> {
        let mut subject = Some(&used.subject).filter(|subject| topic.lists(subject, state));
        let mut resource = used.resource.clone();
        match &topic.about {
            About::Access(access) => {
                let is_asked = matches!(
                    state.resolve_access(access).as_deref(),
                    Ok(Access::Action { action, resource, .. })
                        if (action, resource) == (&used.action, &used.resource)
                );
                return Some((subject.filter(|_| is_asked)?.clone(), Self::default()));
            }
            About::Resources(on) | About::ResourcesAndPermissions(on) => {
                let kind = state.kind(&resource);
                let mut names = [resource.clone()]
                    .into_iter()
                    .chain(state.aliases_of(&resource));
                resource = names.find(|name| on.matches(name, kind))?;
                subject = subject.filter(|_| {
                    topic
                        .action
                        .as_ref()
                        .is_none_or(|asked| *asked == used.action)
                });
            }
            About::Subject(name) => {
                subject = (*state.resolve(name).ok()? == used.subject).then_some(name);
            }
            About::Subjects(_) | About::Everything => {}
        }
        let held = Some(Held::Actions {
            actions: used.action.clone().into(),
            on: resource.into(),
        });
        Some((
            subject?.clone(),
            Self {
                held,
                ..Self::default()
            },
        ))
    }
}

/// One for each named action, and one for `super` or `priv *`.
fn singly(held: &Held) -> Vec<Held> {
    let Held::Actions { actions, on } = held else {
        return vec![held.clone()];
    };
    let rest = match actions.is_super() || actions.has_every_privilege() {
        true => unnamed(actions),
        false => Actions::default(),
    };
    let singles = actions.named().map(Actions::from).chain([rest]);
    let held = |actions| Held::Actions {
        actions,
        on: on.clone(),
    };
    singles.filter(|one| !one.is_empty()).map(held).collect()
}

fn unnamed(actions: &Actions) -> Actions {
    (actions.named()).fold(actions.clone(), |rest, named| rest.without(&named.into()))
}

/// An exception as it bears on one action.
fn taken_from(single: &Held, exception: &Held) -> Option<Held> {
    match (single, exception) {
        (Held::Actions { actions, .. }, Held::Actions { actions: taken, on })
            if let Some(action) = actions.named().next() =>
        {
            taken.covers(&action).then(|| Held::Actions {
                actions: actions.clone(),
                on: on.clone(),
            })
        }
        (Held::Actions { actions, .. }, Held::Actions { actions: taken, on })
            if !actions.is_super() =>
        {
            let lettered = taken.named().filter(|action| !action.is_privilege());
            let actions = taken.without(&lettered.collect());
            let on = on.clone();
            (!actions.is_empty()).then_some(Held::Actions { actions, on })
        }
        _ => Some(exception.clone()),
    }
}
