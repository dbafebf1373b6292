//! An owner has every action that is not reserved, on its point and the unregistered names under it.

use super::{Description, Finding, Reach};
use crate::analysis::exceptions::subtrees;
use crate::analysis::fact_keys::Table;
use crate::analysis::offers::{Focus, Offers, Origin};
use crate::analysis::reading::BY_OWNER;
use crate::analysis::sets::Region;
use crate::analysis::slice::{Slice, Want};
use crate::analysis::step::{Changed, Stale};
use crate::rules::decision::{Need, Source, Walk};
use crate::rules::state::Holder;
use crate::{Action, Actions, Fact, Node, Point, Selector, State, Through};

pub(super) struct Ownership;

impl Description for Ownership {
    fn may_reach(&self, walk: &Walk<'_>) -> Vec<Reach> {
        Reach::terminals(walk, |source| matches!(source, Source::Ownership))
    }

    fn may_cover<'s>(&self, offers: &mut Offers<'_, 's>, holder: &Holder<'s>) {
        let state = offers.state;
        if !offers.counts(holder) {
            return;
        }
        let owned: Vec<&Point> = match offers.focus {
            Focus::All => state.owned_by(holder.name).collect(),
            Focus::Near(point) | Focus::Owning(point) => owned_near(state, holder.name, point),
            Focus::Permissions | Focus::Grant(_) | Focus::Related | Focus::Relations(_) => return,
        };
        // An issuer's subtree is only met with one grant, so exceptions far from that can go unlisted.
        let place = offers.focus.point().filter(|_| offers.need != Need::Hold);
        let groups = owned.iter().filter(|point| state.is_group(point));
        let groups = groups.map(|&group| {
            let members = Region::actions(Action::MANAGE_MEMBERS.into(), group.clone().into());
            (group, members)
        });
        for (point, region) in owned_subtrees(state, owned.iter().copied(), place).chain(groups) {
            let point = point.clone();
            offers.add(
                Some(region),
                Origin::Terminal(Through::Ownership { point }),
                holder,
            );
        }
    }

    fn mark(&self, stale: &mut Stale<'_>, changed: Changed<'_>) {
        let [before, after] = stale.sides.map(|side| &side.state);
        for side in stale.sides {
            let state = &side.state;
            match changed {
                Changed::Registration(point) => {
                    if before.owner(point) != after.owner(point) || state.is_group(point) {
                        stale.mark_holder(side, state.owner(point), &Focus::Owning(point.clone()));
                    }
                }
                Changed::Names(root) => {
                    let above = root.with_ancestors();
                    for point in above.chain(state.within(Some(root.clone())).cloned()) {
                        stale.mark_holder(side, state.owner(&point), &Focus::Owning(point.clone()));
                    }
                }
                Changed::Grant(_)
                | Changed::Kind(_)
                | Changed::Membership
                | Changed::Rules
                | Changed::Acl(_)
                | Changed::Relationships(_)
                | Changed::Schema(_)
                | Changed::Regrouping { .. } => {}
            }
        }
    }

    fn load(&self, slice: &mut Slice<'_>, want: Want<'_>) {
        match want {
            Want::Resource(resource) => load_owners(slice, resource),
            Want::Subtree(root) => {
                let points = slice.registered_within(root);
                let owners = points
                    .iter()
                    .map(|(_, registration)| registration.owner.clone());
                slice.terminals.extend(owners);
            }
            // Whatever others own under an owned point is carved out of it.
            Want::HoldingsOf(holder) => {
                for fact in slice.scan(&Table::Owned.at(holder.key())) {
                    if let Fact::Point(owned, _) = fact {
                        slice.may_hold_patterns = true;
                        slice.load_subtree(Some(&owned));
                        slice.load_aliases_near(Some(&owned));
                    }
                }
            }
            Want::Permission(_)
            | Want::PermissionsUnder(_)
            | Want::Recipients
            | Want::SubjectsUnder(_)
            | Want::OffersTo(_) => {}
        }
    }

    fn read(&self, finding: &Finding<'_, '_>) -> Vec<Node> {
        Vec::from_iter(finding.terminal(finding.walk.asked.to_string(), BY_OWNER))
    }
}

/// The subtrees that these points give their owner, each without the parts that others own. With a
/// place, only the parts near it are sure to be left out.
pub(super) fn owned_subtrees<'s>(
    state: &'s State,
    owned: impl Iterator<Item = &'s Point>,
    place: Option<&Point>,
) -> impl Iterator<Item = (&'s Point, Region)> {
    let is_inherited = |point: &Point| {
        (point.parent()).is_some_and(|parent| state.owner(&parent) == state.owner(point))
    };
    let roots = owned.filter(move |point| !is_inherited(point));
    roots.map(move |root| {
        let start = place.filter(|place| place.is_within(root)).unwrap_or(root);
        let mut between: Vec<Point> = (start.with_ancestors().skip(1))
            .take_while(|point| point.is_within(root))
            .collect();
        between.reverse();
        let under = between
            .iter()
            .chain([start])
            .chain(state.within(Some(start.clone())));
        let except = subtrees(under.filter(|point| state.owner(point) != state.owner(root)));
        let whole = Region::actions(Actions::all(), Selector::whole(root));
        (root, Region { except, ..whole })
    })
}

/// The owner's points at, above and under this one, in order.
fn owned_near<'s>(state: &'s State, owner: &Point, point: &Point) -> Vec<&'s Point> {
    let above = point.with_ancestors().skip(1).filter_map(|above| {
        (state.owned_within(owner, above.clone()).next()).filter(|owned| **owned == above)
    });
    let mut owned: Vec<&Point> = above.collect();
    owned.reverse();
    owned.extend(state.owned_within(owner, point.clone()));
    owned
}

/// Loads the point and its ancestors, any of which may give it its owner.
pub(super) fn load_owners(slice: &mut Slice<'_>, point: &Point) {
    for ancestor in point.with_ancestors() {
        let registrations = slice.registrations(&ancestor).into_iter();
        (slice.terminals).extend(registrations.map(|registration| registration.owner));
    }
}
