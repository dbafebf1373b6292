//! What each accepted change does to the naive state.

use std::collections::{BTreeMap, BTreeSet};

use grantlog_policy::{self as policy, AclRule, Change, Format, Point, Terms, Time};

use super::names::{RESERVED, contains, is_within, literal_prefix, matches, spelled, takes};
use super::{Conditions, Grant, Naive, Names, Registered, Sort};

impl Naive {
    /// The state after event 1.
    pub(crate) fn new(format: Format) -> Self {
        let hyperuser = Registered {
            kind: "HyperUser".to_owned(),
            owner: "hyperuser".to_owned(),
            disabled: false,
        };
        Self {
            points: [("hyperuser".to_owned(), hyperuser)].into(),
            format,
            members: BTreeMap::new(),
            grants: BTreeMap::new(),
            last_grant: 0,
            aliases: BTreeMap::new(),
            implications: BTreeSet::new(),
            options: BTreeMap::new(),
            acls: BTreeMap::new(),
            related: Default::default(),
        }
    }

    /// Takes in an event that the engine accepted.
    pub(crate) fn apply(&mut self, agent: Option<&Point>, changes: &[Change], time: Time) {
        let agent = agent.map_or("hyperuser".to_owned(), Point::to_string);
        changes
            .iter()
            .for_each(|change| self.change(&agent, change, time));
    }

    fn change(&mut self, agent: &str, change: &Change, time: Time) {
        let before = self.clone();
        let name = |name: &dyn ToString| before.resolve(&name.to_string());
        let end = |from: Option<Time>, until: Option<Time>, seconds: Option<u64>| {
            until.or(seconds.and_then(|seconds| from.unwrap_or(time).plus_seconds(seconds as i64)))
        };
        let grant = |sort, actions, on, to, terms: &Terms| {
            let until = end(terms.from, terms.until, terms.for_seconds);
            Grant {
                issuer: agent.to_owned(),
                sort,
                actions,
                on,
                to,
                from: terms.from,
                until,
                grant_option: terms.grant_option,
                when: terms.when.as_ref().map(ToString::to_string),
            }
        };
        self.relate(&before, agent, change, time);
        match change {
            Change::Create {
                point, kind, owner, ..
            } => {
                let owner = owner.as_ref().map_or(agent.to_owned(), |owner| name(owner));
                self.points.entry(name(point)).or_insert(Registered {
                    kind: kind.to_string(),
                    owner,
                    disabled: self.related.disabled.remove(&name(point)),
                });
            }
            Change::Delete { points, .. } => {
                (before.roots(&name(points)).iter()).for_each(|root| self.delete(root))
            }
            Change::Chown { owner, points } => {
                before
                    .matching(&name(points))
                    .for_each(|point| self.registered(point).owner = name(owner));
            }
            Change::Disable { point } if self.kind(&name(point)).is_none() => {
                self.related.disabled.insert(name(point));
            }
            Change::Enable { point } if self.kind(&name(point)).is_none() => {
                self.related.disabled.remove(&name(point));
            }
            Change::Disable { point } => self.registered(&name(point)).disabled = true,
            Change::Enable { point } => self.registered(&name(point)).disabled = false,
            Change::Add { members, group } => self.members.extend(
                members
                    .iter()
                    .map(|member| ((name(member), name(group)), (None, None))),
            ),
            Change::AddTimed {
                members,
                group,
                from,
                until,
                for_seconds,
            } => {
                let window = (*from, end(*from, *until, *for_seconds));
                (self.members).extend(
                    members
                        .iter()
                        .map(|member| ((name(member), name(group)), window)),
                );
            }
            Change::Remove { members, group, .. } => {
                members
                    .iter()
                    .for_each(|member| _ = self.members.remove(&(name(member), name(group))));
            }
            Change::Grant {
                actions,
                on,
                to,
                terms,
            } => self.write(grant(
                Sort::Actions,
                spelled(actions),
                name(on),
                name(to),
                terms,
            )),
            Change::Deny {
                actions,
                on,
                to,
                terms,
            } => self.write(grant(
                Sort::Deny,
                spelled(actions),
                name(on),
                name(to),
                terms,
            )),
            Change::GrantPermission {
                permission,
                shiro,
                to,
                terms,
            } => {
                self.write(grant(
                    Sort::Permission { shiro: *shiro },
                    Names::new(),
                    name(permission),
                    name(to),
                    terms,
                ));
            }
            Change::RevokeNumber { number, .. } => _ = self.grants.remove(&number.0),
            Change::Revoke {
                actions, on, from, ..
            } => self.grants.retain(|_, grant| {
                if grant.sort == Sort::Actions && grant.is(agent, &name(on), &name(from)) {
                    grant.actions.retain(|action| {
                        actions.to_string() != "all" && !takes(&spelled(actions), action)
                    });
                    return !grant.actions.is_empty();
                }
                true
            }),
            Change::RevokePermission {
                permission, from, ..
            } => {
                self.grants.retain(|_, grant| {
                    !grant.is_permission() || !grant.is(agent, &name(permission), &name(from))
                });
            }
            Change::RevokeAll { from, .. } => {
                self.grants
                    .retain(|_, grant| grant.sort == Sort::Deny || !grant.names(&name(from)));
                self.members.retain(|(member, _), _| *member != name(from));
            }
            Change::Reassign { from, to } => {
                for grant in self
                    .grants
                    .values_mut()
                    .filter(|grant| grant.sort == Sort::Actions && grant.issuer == name(from))
                {
                    let names_reserved = RESERVED
                        .iter()
                        .any(|action| grant.actions.contains(*action));
                    if !names_reserved && before.is_super_over(&grant.issuer, &grant.on, time) {
                        grant.issuer = name(to);
                    }
                }
            }
            Change::Alias { from, to } => _ = self.aliases.insert(from.to_string(), name(to)),
            Change::DropAlias { from } => _ = self.aliases.remove(&from.to_string()),
            Change::Imply(rule) => {
                _ = self
                    .implications
                    .insert((name(&rule.held), name(&rule.implied)))
            }
            Change::DropImply(rule) => {
                _ = self
                    .implications
                    .remove(&(rule.held.to_string(), rule.implied.to_string()))
            }
            Change::Option(rule) => {
                self.options.insert(
                    rule.name.to_string(),
                    (name(&rule.permission), name(&rule.to), rule.owner_of),
                );
            }
            Change::DropOption { name } => _ = self.options.remove(name.as_str()),
            Change::AclSet(entry) => self.set_acl(name(&entry.path), &entry.rule, None),
            Change::AclInstall { app, entries } => {
                let source = Some(name(app));
                self.acls.retain(|(.., its), _| *its != source);
                for entry in entries {
                    self.set_acl(name(&entry.path), &entry.rule, source.clone());
                }
            }
            Change::AclUnset { path, when } => {
                let unset = (name(path), when.as_ref().map(conditions));
                self.acls
                    .retain(|(path, when, _), _| (path, when) != (&unset.0, &unset.1));
            }
            // These give and take no access.
            Change::Declare(_)
            | Change::AddCredential { .. }
            | Change::RevokeCredential { .. }
            | Change::Set { .. }
            | Change::Erase { .. }
            | Change::RotateLogKey { .. }
            | Change::Review(_) => {}
            Change::Schema { .. } | Change::Relate { .. } | Change::Unrelate { .. } => {}
            Change::Upgrade { format } => self.format = *format,
            other => panic!("the naive model does not know {other:?}"),
        }
    }

    fn set_acl(&mut self, path: String, rule: &AclRule, source: Option<String>) {
        let (when, groups) = match rule {
            AclRule::Access(groups) => (None, groups.to_vec()),
            AclRule::Specified { access, when } => (Some(conditions(when)), vec![*access]),
        };
        let groups = groups.iter().map(ToString::to_string).collect();
        self.acls.insert((path, when, source), groups);
    }

    fn write(&mut self, new: Grant) {
        let is_same = |old: &Grant| {
            (old.sort, &old.actions, &old.when) == (new.sort, &new.actions, &new.when)
                && old.is(&new.issuer, &new.on, &new.to)
        };
        let mut same: Vec<u64> = (self.grants.iter())
            .filter(|(_, old)| is_same(old))
            .map(|(number, _)| *number)
            .collect();
        if same.is_empty() {
            self.last_grant += 1;
            same.push(self.last_grant);
        }
        if self.format > Format::V1 {
            self.grants.retain(|number, _| !same[1..].contains(number));
        }
        self.grants.insert(same[0], new);
    }

    fn delete(&mut self, root: &str) {
        let doomed: Names = self
            .points
            .keys()
            .filter(|point| is_within(point, root))
            .cloned()
            .collect();
        self.points.retain(|point, _| !doomed.contains(point));
        for orphan in self
            .points
            .values_mut()
            .filter(|point| doomed.contains(&point.owner))
        {
            orphan.owner = "hyperuser".to_owned();
        }
        self.members
            .retain(|(member, group), _| !doomed.contains(member) && !doomed.contains(group));
        self.aliases.retain(|_, target| !is_within(target, root));
        self.acls.retain(|(path, _, source), _| {
            !source
                .iter()
                .chain([path])
                .any(|name| is_within(name, root))
        });
        self.grants.retain(|_, grant| {
            let is_on_it = !grant.is_permission() && is_within(literal_prefix(&grant.on), root);
            let speaks_of_it = is_on_it
                || doomed
                    .iter()
                    .any(|point| grant.issuer == *point || grant.names(point));
            grant.sort == Sort::Deny || !speaks_of_it
        });
    }

    /// Whether the point, even if disabled, is super on all of the selector.
    pub(super) fn is_super_over(&self, point: &str, selector: &str, time: Time) -> bool {
        let mut enabled = self.clone();
        enabled.registered(point).disabled = false;
        let everyone: Vec<&str> = self.points.keys().map(String::as_str).collect();
        let containing = self.open(time).filter(|grant| {
            grant.actions.contains("super")
                && !grant.to.contains('$')
                && grant.when.is_none()
                && contains(&grant.on, selector)
        });
        let links: Vec<_> = containing
            .flat_map(|grant| self.reached(grant, &grant.to, &everyone, time))
            .collect();
        enabled
            .fixed_point(&["hyperuser".to_owned()].into(), links.iter().collect())
            .contains(point)
    }

    pub(super) fn matching<'a>(&'a self, selector: &str) -> impl Iterator<Item = &'a String> {
        self.points.keys().filter(move |point| {
            *point != "hyperuser" && !matches(selector, point, self.kind(point)).is_empty()
        })
    }

    fn registered(&mut self, point: &str) -> &mut Registered {
        self.points
            .get_mut(point)
            .expect("the engine accepted a change to an unregistered point")
    }
}

impl Grant {
    fn is(&self, issuer: &str, on: &str, to: &str) -> bool {
        self.issuer == issuer && self.on == on && self.to == to
    }

    fn is_permission(&self) -> bool {
        matches!(self.sort, Sort::Permission { .. })
    }

    fn names(&self, point: &str) -> bool {
        self.to.split('<').next() == Some(point)
    }
}

fn conditions(when: &policy::Conditions) -> Conditions {
    (
        when.zone_category,
        when.zone.as_ref().map(ToString::to_string),
        when.dec.as_ref().map(ToString::to_string),
    )
}
