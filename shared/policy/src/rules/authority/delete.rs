//! `delete`, and all that ends with a point.

use std::collections::{BTreeMap, BTreeSet};

use super::{Edit, IF_EXISTS, Judged};
use crate::rules::format::Rule;
use crate::rules::outcome::refusal;
use crate::{Action, Fact, Point, Selector, State};

impl Edit<'_> {
    pub(super) fn delete(&mut self, points: &Selector) -> Judged {
        let selector = self.selector(points)?;
        let mut roots = self.matches(&selector, "deleted")?;
        roots.extend(self.state.known_matches(&selector));
        roots.sort();
        roots.dedup();
        if roots.is_empty() {
            return Err(refusal!(
                NotFound {
                    selector: &selector
                },
                "no registered point matches `{selector}`; {IF_EXISTS}"
            ));
        }
        for root in &roots {
            (self.require(&Action::DELETE, root))
                .map_err(|refusal| self.concealing(root, &selector, refusal))?;
        }
        roots.dedup_by(|later, root| later.is_within(root));
        let mut deleted = Vec::new();
        for root in &roots {
            for point in self.state.within(Some(root.clone())) {
                (self.require_right_to_delete_under(root, point))
                    .map_err(|refusal| self.concealing(point, &selector, refusal))?;
                deleted.push(point.clone());
            }
            for point in BTreeSet::from_iter(self.state.known_within(Some(root.clone()))) {
                (self.require_right_to_delete_under(root, point))
                    .map_err(|refusal| self.concealing(point, &selector, refusal))?;
            }
        }
        for point in &deleted {
            let own = self.state.is_group(point).then(|| point.clone());
            for group in self.state.groups_of(point).to_vec().iter().chain(&own) {
                self.require_right_to_lift_bans(group)?;
            }
        }

        let retired = self.names_to_retire(&deleted);
        self.end_relationships_within(&roots);
        for root in &roots {
            self.end_all(self.state.facts_about_subtree(root));
            if self.follows(Rule::TenantPermissions) {
                let grants = self.state.grants.for_tenants_within(root);
                self.end_all(grants.cloned().map(Fact::Grant).collect());
            }
        }
        for point in &deleted {
            self.end_all(self.state.facts_about(point));
        }
        for point in &deleted {
            let orphans: Vec<Point> = self.state.owned_by(point).cloned().collect();
            for orphan in &orphans {
                self.reregister(orphan, |registration| {
                    registration.owner = Point::hyperuser().clone()
                });
            }
        }
        self.retire(retired, &deleted);
        Ok(())
    }

    /// A tenant that goes takes its bans with it, since no access is left for them to restrict.
    fn end_relationships_within(&mut self, roots: &[Point]) {
        let state = &*self.state;
        let (mut whole, mut naming, mut last) = (BTreeMap::new(), Vec::new(), Vec::new());
        for root in roots {
            let goes = |prefix: Point| prefix.is_within(root);
            for node in state.graph.within(Some(root.clone())) {
                for fact in state.graph.facts_on(node).chain(state.graph.facts_of(node)) {
                    match fact
                        .relationship()
                        .and_then(|one| one.object.tenant())
                        .is_some_and(goes)
                    {
                        true => _ = whole.insert(fact.key(), fact),
                        false => naming.push(fact),
                    }
                }
            }
            let schemas = state.tenants_within(Some(root.clone())).flatten();
            last.extend(schemas.map(|one| Fact::Schema(one.installed.clone())));
            // Anyone else would enable a subject by deleting it.
            let disabled = (state.disabled_within(Some(root.clone())))
                .filter(|name| state.registration(name).is_none() && self.is_terminal_on(name));
            last.extend(disabled.cloned().map(Fact::Disabled));
        }
        naming.retain(|fact| !whole.contains_key(&fact.key()));
        self.end_relationships(naming);
        self.end_all(whole.into_values().chain(last).collect());
    }

    /// The right to delete `root` covers what its owner has under it, unless a deny says otherwise.
    fn require_right_to_delete_under(&self, root: &Point, point: &Point) -> Judged {
        let agent = self.agent;
        if agent.is_hyperuser() {
            return Ok(());
        } else if self.state.is_group(point) {
            self.require_right_to_lift_denies(point)?;
        }
        if !self.follows(Rule::DeleteDescendants) || point == root {
            return Ok(());
        }
        self.require_not_blocked(&Action::DELETE, point)?;
        if self.state.owner(point) == self.state.owner(root) || self.may(&Action::DELETE, point) {
            return Ok(());
        }
        Err(refusal!(
            OtherOwner {
                agent: agent,
                action: &Action::DELETE,
                point: point
            },
            "this would also delete `{point}`, which has another owner, and on which `{agent}` lacks `delete`"
        ))
    }
}

impl State {
    /// The matches that are not registered, and yet have something to delete.
    fn known_matches(&self, selector: &Selector) -> Vec<Point> {
        let mut known = self.known_within(selector.literal_prefix());
        let mut found = match selector.as_point() {
            Some(point) => Vec::from_iter(known.next().map(|_| point)),
            None => known.filter(|name| !name.is_wildcard()).cloned().collect(),
        };
        found.retain(|name| !name.is_hyperuser() && selector.matches(name, self.kind(name)));
        found
    }

    /// The facts that speak of `root` or any name under it, registered or not.
    fn facts_about_subtree(&self, root: &Point) -> Vec<Fact> {
        let grants = (self.grants.on_subtree(root)).filter(|grant| !grant.is_deny());
        let aliases = self.aliased.within(root.key()).filter_map(|from| {
            Some(Fact::Alias {
                from: from.clone(),
                to: self.alias(from)?.clone(),
            })
        });
        let elsewhere = (self.acls.installed_within(root))
            .filter(|installed| !installed.entry.path.is_within(root));
        let acls = self.acls.within(root).chain(elsewhere);
        (grants.cloned().map(Fact::Grant))
            .chain(aliases)
            .chain(acls.cloned().map(Fact::Acl))
            .collect()
    }

    /// The facts that end with one registered point. A deny is never among them.
    fn facts_about(&self, point: &Point) -> Vec<Fact> {
        let grants: BTreeMap<_, _> = (self.grants.issued_by(point))
            .chain(self.grants.naming(point))
            .filter(|grant| !grant.is_deny())
            .map(|grant| (grant.number, Fact::Grant(grant.clone())))
            .collect();
        let members = (self.members_of(point).filter(|member| *member != point))
            .filter_map(|member| self.membership(member, point));
        let credentials = self.credentials_of.get(point.key());
        let credentials = credentials.map(|&credential| Fact::Credential {
            point: point.clone(),
            credential,
        });
        let secrets = self.secrets.get(point).into_iter().flatten();
        let secrets = secrets.map(|(slot, &commitment)| Fact::Secret {
            point: point.clone(),
            slot: slot.clone(),
            commitment,
        });
        let registration = self.registration(point).cloned();
        (grants.into_values())
            .chain(members)
            .chain(self.memberships(point))
            .chain(credentials)
            .chain(secrets)
            .chain(registration.map(|registration| Fact::Point(point.clone(), registration)))
            .collect()
    }
}
