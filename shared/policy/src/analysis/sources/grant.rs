//! A grant gives actions, a permission or super, as far as its issuer can pass them on. Denies are
//! stored beside grants, and so are loaded with them.

use super::{Description, Finding, Reach};
use crate::analysis::exceptions::taken;
use crate::analysis::fact_keys::{Table, asked_place, lineage, point_place};
use crate::analysis::offers::{Focus, Offers, Origin, is_near};
use crate::analysis::sets::Region;
use crate::analysis::slice::{Slice, Want};
use crate::analysis::step::{Changed, Stale};
use crate::rules::decision::{Asked, Clause, Source, Walk};
use crate::rules::state::Holder;
use crate::{Actions, Fact, Gives, Grant, Held, Kind, Node, Path, Point, Reading, Selector, Via};

pub(super) struct Grants;

impl Description for Grants {
    fn may_reach(&self, walk: &Walk<'_>) -> Vec<Reach> {
        let open = walk
            .candidates()
            .filter(|grant| grant.is_open_at(walk.time));
        let reach = |points: Selector| Reach::Registered {
            has_members: !points.has_wildcard(),
            points,
        };
        (open.flat_map(|grant| recipients(&walk.asked, grant)))
            .map(reach)
            .collect()
    }

    fn may_cover<'s>(&self, offers: &mut Offers<'_, 's>, holder: &Holder<'s>) {
        let Offers {
            state,
            time,
            issuers,
            focus,
            ..
        } = *offers;
        if !offers.counts(holder) {
            return;
        }
        // Leaving out those with no rights keeps their patterns from slowing a list.
        let all = || (state.grants).perhaps_to(holder.name, |issuer| issuers.has_rights(issuer));
        let grants: Vec<_> = match focus {
            Focus::All => all().collect(),
            Focus::Near(point) => all()
                .filter(|grant| {
                    (grant.on()).is_some_and(|on| is_near(on.prefix_key(), point.key()))
                })
                .collect(),
            Focus::Permissions => all().filter(|grant| grant.on().is_none()).collect(),
            Focus::Grant(number) => state.grants.get(*number).into_iter().collect(),
            Focus::Owning(_) | Focus::Related | Focus::Relations(_) => Vec::new(),
        };
        for grant in grants {
            match &grant.gives {
                _ if !grant.is_open_at(time) || !issuers.has_rights(&grant.issuer) => {}
                Gives::Actions { actions, .. } => {
                    for on in holder.scopes(grant) {
                        add_actions(offers, holder, grant, actions, &on);
                    }
                }
                Gives::Permission { pattern, shiro } if holder.is_named_by(grant) => {
                    let held = Held::Permission {
                        permission: pattern.clone(),
                        shiro: *shiro,
                    };
                    for region in state.with_implied(held.into()) {
                        offers.add(Some(region), Origin::Grant(grant), holder);
                    }
                }
                Gives::Permission { .. } | Gives::Deny { .. } => {}
            }
        }
    }

    fn mark(&self, stale: &mut Stale<'_>, changed: Changed<'_>) {
        for side in stale.sides {
            match changed {
                Changed::Grant(deny) if deny.is_deny() => {
                    stale.mark_recipients(side, deny, &Focus::All);
                }
                Changed::Grant(grant) => stale.mark_grant(side, grant),
                Changed::Kind(point) => {
                    let asks = |grant: &&Grant| grant.on().is_some_and(|on| point.flips(on));
                    for grant in side.grants_by_kind().filter(asks) {
                        stale.mark_recipients(side, grant, &Focus::Near(point.name.clone()));
                    }
                }
                Changed::Names(root) => {
                    let on_resources = side.state.grants.near(root).map(|grant| &**grant);
                    let grants = on_resources.chain(side.permission_grants_near(root));
                    for grant in grants.filter(|grant| !grant.is_deny()) {
                        stale.mark_grant(side, grant);
                    }
                }
                Changed::Rules => stale.mark_everyone(Focus::Permissions),
                Changed::Registration(_)
                | Changed::Membership
                | Changed::Acl(_)
                | Changed::Relationships(_)
                | Changed::Schema(_)
                | Changed::Regrouping { .. } => {}
            }
        }
    }

    fn load(&self, slice: &mut Slice<'_>, want: Want<'_>) {
        match want {
            Want::Resource(resource) => note_places(slice, Table::GrantsOn, resource.key()),
            Want::Permission(enough) => note_places(slice, Table::GrantsOf, &asked_place(enough)),
            Want::Subtree(root) => slice.grant_ranges.extend(Table::GrantsOn.within(root)),
            Want::PermissionsUnder(root) => {
                let is_ruled = slice.rules().has_any();
                let place = root
                    .filter(|_| !is_ruled)
                    .map(point_place)
                    .unwrap_or_default();
                note_places(slice, Table::GrantsOf, &place);
                slice.grant_ranges.push(Table::GrantsOf.below(&place));
            }
            Want::SubjectsUnder(_) => {}
            Want::Recipients => load_recipients(slice),
            Want::OffersTo(holder) => {
                for (table, place) in slice.grant_places.clone() {
                    for to in lineage(holder.key()) {
                        let facts = slice.scan_once(table.at_pair(&place, to));
                        slice
                            .pending
                            .extend(facts.iter().filter_map(issuer_relied_on));
                    }
                }
            }
            Want::HoldingsOf(holder) => {
                for to in lineage(holder.key()) {
                    for fact in slice.scan_once(Table::GrantsTo.at(to)) {
                        slice.pending.extend(issuer_relied_on(&fact));
                        slice.may_hold_patterns |=
                            fact.grant().is_some_and(|grant| !grant.is_deny());
                        match fact.grant() {
                            Some(grant) if grant.to.has_fills() => {
                                slice.capturing.push(grant.clone())
                            }
                            Some(grant) => load_names(slice, grant, grant.on()),
                            None => {}
                        }
                    }
                }
                for grant in slice.capturing.clone() {
                    let to = grant.to.of_any_kind();
                    for on in grant
                        .on()
                        .iter()
                        .flat_map(|on| on.bound_for(&to, (holder, None)))
                    {
                        load_names(slice, &grant, Some(&on));
                    }
                }
            }
        }
    }

    /// One path, whose issuer's reading is left empty.
    fn read(&self, finding: &Finding<'_, '_>) -> Vec<Node> {
        let source = finding.offer.source;
        let (holder, group) = (finding.subject.name(), finding.holder().as_group());
        let path = source.grant().map(|grant| Path {
            via: group.map_or(Via::User, |_| Via::UserGroup),
            has_terminal: finding.broken.is_none(),
            permission: match grant.on().filter(|_| matches!(source, Source::Super(_))) {
                Some(on) => format!("super on {on}"),
                None => grant.gives.summary(),
            },
            data: grant.extra.clone().unwrap_or_default(),
            holder_username: username(holder),
            issuer_username: username(&grant.issuer),
            reading: Reading::default(),
            grant: grant.number,
            group: group.cloned(),
            joined: finding.ways.joined(finding.holder().name),
            position: grant.position,
            holder: holder.clone(),
            issuer: grant.issuer.clone(),
            when: grant.when.clone(),
            broken: finding.broken,
        });
        Vec::from_iter(path.map(Box::new).map(Node::Path))
    }
}

/// The grant's `to`, with its captures set, if the grant covers the question.
fn recipients(asked: &Asked<'_>, grant: &Grant) -> Vec<Selector> {
    match (asked, &grant.gives) {
        (
            Asked::Action {
                action,
                resource,
                kind,
                ..
            },
            Gives::Actions { actions, on },
        ) if actions.covers(action) || actions.is_super() => {
            on.recipients((resource, *kind), &grant.to)
        }
        (Asked::Permission { enough, .. }, Gives::Permission { pattern, shiro })
            if enough.iter().any(|string| pattern.implies(string, *shiro)) =>
        {
            vec![grant.to.clone()]
        }
        _ => Vec::new(),
    }
}

fn add_actions<'s>(
    offers: &mut Offers<'_, 's>,
    holder: &Holder<'s>,
    grant: &'s Grant,
    actions: &Actions,
    on: &Selector,
) {
    // No grant gives any action on the point `hyperuser`.
    let hyperuser = Point::hyperuser();
    let out_of_reach = (on.matches(hyperuser, Some(&Kind::HYPERUSER)))
        .then(|| taken(Actions::unlimited(), hyperuser.clone().into()));
    let held = |actions| Held::Actions {
        actions,
        on: on.clone(),
    };
    let provided = |region: Region| region.provided(Clause::of(grant));
    if actions.is_super() {
        let region = Region::carved(held(Actions::all()), &out_of_reach, offers.state);
        offers.add(region.map(provided), Origin::Super(grant), holder);
    }
    let except = offers.denied.iter().chain(&out_of_reach);
    let region = Region::carved(held(actions.common(actions)), except, offers.state);
    offers.add(region.map(provided), Origin::Grant(grant), holder);
}

/// Loads the aliases under which what it gives may be asked for, and the kinds that it asks for.
fn load_names(slice: &mut Slice<'_>, grant: &Grant, on: Option<&Selector>) {
    let root = match &grant.gives {
        Gives::Actions { .. } | Gives::Deny { .. } => on.and_then(Selector::literal_prefix),
        Gives::Permission { .. } if slice.rules().has_any() => None,
        Gives::Permission { pattern, shiro } => {
            let (permission, shiro) = (pattern.clone(), *shiro);
            Held::Permission { permission, shiro }.root()
        }
    };
    slice.load_aliases_near(root.as_ref());
    if on.is_some_and(|on| on.kind().is_some()) {
        slice.load_subtree(root.as_ref());
    }
}

/// Notes where the grants that may cover this name are stored.
fn note_places(slice: &mut Slice<'_>, table: Table, name: &str) {
    for place in lineage(name).map(|name| (table, name.to_owned())) {
        if !slice.grant_places.contains(&place) && slice.has_any(&table.at(&place.1)) {
            slice.grant_places.push(place);
        }
    }
}

/// Loads every grant and deny that may cover what is asked, and the points that each may name.
fn load_recipients(slice: &mut Slice<'_>) {
    let places = slice
        .grant_places
        .iter()
        .map(|(table, place)| table.at(place));
    let prefixes: Vec<_> = places.chain(slice.grant_ranges.iter().cloned()).collect();
    let facts: Vec<Fact> = prefixes
        .iter()
        .flat_map(|prefix| slice.scan(prefix))
        .collect();
    // Each action and resource, with each kind that the resource has had.
    let mut asked = Vec::new();
    for (action, resource) in slice.actions.clone() {
        let kinds = slice
            .registrations(&resource)
            .into_iter()
            .map(|known| Some(known.kind));
        asked.extend(
            kinds
                .chain([None])
                .map(|kind| (action.clone(), resource.clone(), kind)),
        );
    }
    let mut followed = foldhash::HashSet::default();
    for fact in &facts {
        let Some(grant) = fact.grant() else { continue };
        let recipients: Vec<Selector> = match grant.actions_on() {
            None => vec![grant.to.clone()],
            Some((actions, on)) => (asked.iter())
                .filter(|(action, ..)| {
                    grant.is_deny() || actions.is_super() || actions.covers(action)
                })
                .flat_map(|(_, resource, kind)| on.recipients((resource, kind.as_ref()), &grant.to))
                .chain(
                    (slice.selectors.iter())
                        .filter_map(|scope| on.recipients_within(scope, &grant.to)),
                )
                .collect(),
        };
        if !recipients.is_empty() {
            issuer_relied_on(fact).inspect(|issuer| slice.load_registration(issuer));
        }
        for to in recipients {
            // A deny by wildcard takes only from those who are loaded for some other reason.
            if !(grant.is_deny() && to.has_wildcard()) && followed.insert(to.clone()) {
                slice.load_named_by(&to);
            }
        }
    }
}

/// The hyperuser is never checked, and a deny does not rest on its issuer.
fn issuer_relied_on(fact: &Fact) -> Option<Point> {
    let grant = fact.grant()?;
    (!grant.issuer.is_hyperuser() && !grant.is_deny()).then(|| grant.issuer.clone())
}

fn username(point: &Point) -> String {
    match point.segments().collect::<Vec<_>>()[..] {
        ["users", name] => name.to_owned(),
        _ => point.to_string(),
    }
}
