//! A second implementation of the model, to be read beside `docs/model.md`.
//!
//! It shares no evaluation code with the engine: it works on plain strings, scans everything, and
//! finds fixed points by repeating. It keeps its own state, but leaves it to the engine to say
//! which events are accepted. It knows only the names that `history` uses, none of them quoted.

mod changes;
mod names;
mod relating;
mod relations;
mod relationships;

use std::collections::{BTreeMap, BTreeSet};

use grantlog_policy::{Access, Context, Format, Point, Time, ZoneCategory};

use self::names::{RESERVED, captures, fill, implies, is_within, matches, rewritten, segments};
pub(crate) use self::relations::{Truth, condition};
use self::relationships::{Related, is_about_userset};
use super::conditions::verdict;

type Names = BTreeSet<String>;

#[derive(Clone)]
pub(crate) struct Naive {
    format: Format,
    points: BTreeMap<String, Registered>,
    /// From a member and its group to the membership's start and end.
    members: BTreeMap<(String, String), (Option<Time>, Option<Time>)>,
    grants: BTreeMap<u64, Grant>,
    last_grant: u64,
    aliases: BTreeMap<String, String>,
    /// Held, then implied.
    implications: BTreeSet<(String, String)>,
    /// By name: the permission, the point, and whether it goes to that point's owner.
    options: BTreeMap<String, (String, String, bool)>,
    /// By path and conditions: six groups of `rwx` for `access`, one for `specified`.
    acls: BTreeMap<AclKey, Vec<String>>,
    related: Related,
}

#[derive(Clone)]
struct Registered {
    kind: String,
    owner: String,
    disabled: bool,
}

#[derive(Clone)]
struct Grant {
    issuer: String,
    sort: Sort,
    actions: Names,
    /// A selector, or a permission pattern.
    on: String,
    to: String,
    from: Option<Time>,
    until: Option<Time>,
    grant_option: bool,
    when: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Sort {
    Actions,
    Deny,
    Permission { shiro: bool },
}

/// Category, zone and calling app.
type Conditions = (Option<ZoneCategory>, Option<String>, Option<String>);

/// Each grant that covers a question, with each point that it reaches.
type Reach<'a> = Vec<(&'a Grant, String)>;

/// An entry's path, its conditions, and the app whose file installed it.
type AclKey = (String, Option<Conditions>, Option<String>);

impl Naive {
    pub(crate) fn check(&self, subject: &Point, access: &Access, time: Time) -> bool {
        self.allowed(access, time, subject)
            .contains(&self.resolve(subject))
    }

    /// Whether it is denied, but would be allowed if each undecided condition went its way.
    pub(crate) fn is_undecided(&self, subject: &Point, access: &Access, time: Time) -> bool {
        let Access::Action { context, .. } = access else {
            return false;
        };
        let mut lucky = self.clone();
        lucky.grants.retain(|_, grant| {
            let undecided = grant
                .when
                .take_if(|when| verdict(when, context, time).is_none());
            undecided.is_none() || grant.sort != Sort::Deny
        });
        !self.check(subject, access, time) && lucky.check(subject, access, time)
    }

    /// The registered points, groups aside, that are allowed, sorted.
    pub(crate) fn who(&self, access: &Access, time: Time) -> Vec<String> {
        let allowed = self.allowed(access, time, Point::hyperuser()).into_iter();
        allowed.filter(|point| !self.is_group(point)).collect()
    }

    pub(crate) fn resolve(&self, name: &impl ToString) -> String {
        rewritten(&name.to_string(), &self.aliases)
    }

    /// Who is allowed, of the registered points and one more that need not be.
    pub(crate) fn allowed(&self, access: &Access, time: Time, stranger: &Point) -> Names {
        let mut allowed = self.granted(access, time, stranger);
        allowed.retain(|_| !is_about_userset(access));
        let all = Vec::from_iter(self.points.keys().cloned().chain([self.resolve(stranger)]));
        let related = self.related_truths(&all, access, time).into_iter().zip(all);
        allowed.extend(related.filter_map(|(truth, name)| (truth == Truth::True).then_some(name)));
        allowed
    }

    /// The same, by every source but a schema.
    fn granted(&self, access: &Access, time: Time, stranger: &Point) -> Names {
        match access {
            Access::Action {
                action,
                resource,
                context,
            } => self.may(
                action.as_str(),
                &self.resolve(resource),
                context,
                time,
                self.resolve(stranger),
            ),
            Access::Permissions(any) => any
                .iter()
                .flat_map(|asked| self.hold(&self.resolve(asked), time))
                .collect(),
        }
    }

    /// Steps 3 and 4.
    fn decide(&self, terminals: Names, blocked: &Names, granted: &Reach<'_>) -> Names {
        let unblocked = || {
            granted
                .iter()
                .filter(|(_, subject)| !blocked.contains(subject))
        };
        let passers = self.fixed_point(
            &terminals,
            unblocked()
                .filter(|(grant, _)| grant.grant_option)
                .collect(),
        );
        let live = unblocked().filter(|(grant, _)| passers.contains(&grant.issuer));
        let allowed = live.map(|(_, subject)| subject.clone()).chain(terminals);
        allowed.filter(|subject| self.is_active(subject)).collect()
    }

    /// Those in `start`, and whoever is reached by a grant from one who is already in.
    fn fixed_point(&self, start: &Names, links: Vec<&(&Grant, String)>) -> Names {
        let mut found: Names = start
            .iter()
            .filter(|point| self.is_active(point))
            .cloned()
            .collect();
        while let Some((_, next)) = links.iter().find(|(grant, subject)| {
            found.contains(&grant.issuer) && !found.contains(subject) && self.is_active(subject)
        }) {
            found.insert(next.clone());
        }
        found
    }

    fn may(
        &self,
        action: &str,
        resource: &str,
        context: &Context,
        time: Time,
        stranger: String,
    ) -> Names {
        let hyperuser = Names::from(["hyperuser".to_owned()]);
        if resource == "hyperuser" {
            return hyperuser;
        }
        let app = resource.split_once(":/").map(|(app, _)| app);
        let callers: Names = self.points.keys().cloned().chain([stranger]).collect();
        let everyone = callers
            .iter()
            .map(String::as_str)
            .chain(app)
            .collect::<Vec<_>>();
        let reach = |sort: Sort, covers: &dyn Fn(&Names) -> bool| {
            let covering = self
                .open(time)
                .filter(|grant| grant.sort == sort && covers(&grant.actions))
                .filter(|grant| {
                    // An undecided grant gives nothing, and an undecided deny blocks.
                    let is_met =
                        |when: &String| verdict(when, context, time).unwrap_or(sort == Sort::Deny);
                    grant.when.as_ref().is_none_or(is_met)
                });
            let ways = covering.flat_map(|grant| {
                matches(&grant.on, resource, self.kind(resource))
                    .into_iter()
                    .map(move |captured| (grant, captured))
            });
            ways.flat_map(|(grant, captured)| {
                self.reached(grant, &fill(&grant.to, &captured), &everyone, time)
            })
            .collect::<Reach<'_>>()
        };

        // Step 1.
        let is_reserved = RESERVED.contains(&action);
        let supers = reach(Sort::Actions, &|actions| {
            actions.contains("super") && !is_reserved
        });
        let mut terminals = self.fixed_point(&hyperuser, supers.iter().collect());
        if !is_reserved || action == "manage-members" && self.is_group(resource) {
            terminals.extend(self.counting_as(self.owner(resource), time));
        }
        // Step 2.
        let denied = reach(Sort::Deny, &|actions| names::takes(actions, action));
        let blocked: Names = denied.into_iter().map(|(_, subject)| subject).collect();

        let mut allowed = self.decide(
            terminals,
            &blocked,
            &reach(Sort::Actions, &|actions| actions.contains(action)),
        );
        let is_free = |point: &str| {
            !blocked.contains(point) && self.points.get(point).is_none_or(|point| !point.disabled)
        };
        if let Some(app) = app.filter(|app| is_free(app)) {
            let by_acl = |caller: &String| {
                is_free(caller) && self.acl_allows(caller, action, app, resource, context)
            };
            allowed.extend(callers.iter().filter(|caller| by_acl(caller)).cloned());
        }
        allowed
    }

    fn hold(&self, asked: &str, time: Time) -> Names {
        let may_cover = |pattern: &str| {
            !names::is_the_stores(asked) || pattern.split(':').next() == Some("grantlog")
        };
        let mut enough = Names::from([asked.to_owned()]);
        while let Some(new) = (self
            .implications
            .iter()
            .filter(|(_, implied)| may_cover(implied)))
        .flat_map(|(held, implied)| {
            enough
                .iter()
                .filter_map(|string| Some(fill(held, &captures(implied, string)?)))
        })
        .find(|held| !enough.contains(held))
        {
            enough.insert(new);
        }

        let mut terminals = Names::from(["hyperuser".to_owned()]);
        for (permission, to, owner_of) in self
            .options
            .values()
            .filter(|(permission, ..)| may_cover(permission))
        {
            for captured in enough
                .iter()
                .filter_map(|string| captures(permission, string))
            {
                // A captured path is one segment, and so is under nothing that this model registers.
                let literal = captured
                    .into_iter()
                    .map(|(name, value)| (name, value.replace('/', "_")));
                let named = fill(to, &literal.collect());
                terminals.extend(self.counting_as(
                    if *owner_of {
                        self.owner(&named)
                    } else {
                        &named
                    },
                    time,
                ));
            }
        }
        let everyone: Vec<&str> = self.points.keys().map(String::as_str).collect();
        let covering = self.open(time).filter(|grant| match grant.sort {
            Sort::Permission { shiro } => {
                may_cover(&grant.on)
                    && enough
                        .iter()
                        .any(|string| implies(&grant.on, string, shiro))
            }
            _ => false,
        });
        let granted = covering
            .flat_map(|grant| self.reached(grant, &grant.to, &everyone, time))
            .collect();
        self.decide(terminals, &Names::new(), &granted)
    }

    fn acl_allows(
        &self,
        caller: &str,
        action: &str,
        app: &str,
        resource: &str,
        context: &Context,
    ) -> bool {
        let Some((_, letter)) = [("read", 'r'), ("write", 'w'), ("execute", 'x')]
            .into_iter()
            .find(|(name, _)| *name == action)
        else {
            return false;
        };
        let category = context.zone_category;
        if caller == app && self.kind(app) == Some("App") && category <= ZoneCategory::CurrentZone {
            return true;
        }
        let places: Vec<String> = [&context.zone, &context.device]
            .into_iter()
            .flatten()
            .map(ToString::to_string)
            .collect();
        let applying = self.acls.iter().filter(|((path, when, _), _)| {
            is_within(resource, path)
                && when.as_ref().is_none_or(|(farthest, zone, dec)| {
                    farthest.is_none_or(|farthest| category <= farthest)
                        && zone.as_ref().is_none_or(|zone| places.contains(zone))
                        && dec.as_ref().is_none_or(|dec| dec == caller)
                })
        });
        let first = applying.min_by_key(|((path, when, _), _)| {
            let order = when
                .as_ref()
                .map(|(category, zone, dec)| (category, zone.is_none(), dec.is_none(), zone, dec));
            (usize::MAX - segments(path).len(), when.is_none(), order)
        });
        first.is_some_and(|(_, groups)| match &groups[..] {
            [specified] => specified.contains(letter),
            _ => {
                groups[category as usize].contains(letter)
                    && groups[if caller == app { 4 } else { 5 }].contains(letter)
            }
        })
    }

    /// Those whom `to` names, and their members unless it has a wildcard.
    fn reached<'a>(&self, grant: &'a Grant, to: &str, everyone: &[&str], time: Time) -> Reach<'a> {
        let named = everyone
            .iter()
            .filter(|point| !matches(to, point, self.kind(point)).is_empty());
        let reached = named.flat_map(|point| match to.contains('*') {
            true => Names::from([point.to_string()]),
            false => self.with_members(point, grant.sort == Sort::Deny, time),
        });
        reached.map(|subject| (grant, subject)).collect()
    }

    fn counting_as(&self, point: &str, time: Time) -> Names {
        self.with_members(point, false, time)
    }

    fn with_members(&self, point: &str, even_if_disabled: bool, time: Time) -> Names {
        let mut found = Names::from([point.to_owned()]);
        while let Some(((member, _), _)) =
            self.members
                .iter()
                .find(|((member, group), (from, until))| {
                    is_between(*from, time, *until)
                        && found.contains(group)
                        && !found.contains(member)
                        && (even_if_disabled || self.is_active(group))
                })
        {
            found.insert(member.clone());
        }
        found
    }

    fn open(&self, time: Time) -> impl Iterator<Item = &Grant> {
        (self.grants.values()).filter(move |grant| is_between(grant.from, time, grant.until))
    }

    fn owner(&self, point: &str) -> &str {
        let ancestors = self
            .points
            .iter()
            .filter(|(ancestor, _)| is_within(point, ancestor));
        ancestors
            .max_by_key(|(ancestor, _)| ancestor.len())
            .map_or("hyperuser", |(_, nearest)| &nearest.owner)
    }

    fn kind(&self, point: &str) -> Option<&str> {
        self.points.get(point).map(|point| &*point.kind)
    }

    fn is_group(&self, point: &str) -> bool {
        matches!(self.kind(point), Some("Group" | "Role"))
    }

    fn is_active(&self, point: &str) -> bool {
        self.points.get(point).is_some_and(|point| !point.disabled)
    }
}

fn is_between(from: Option<Time>, time: Time, until: Option<Time>) -> bool {
    from.is_none_or(|from| from <= time) && until.is_none_or(|until| time < until)
}
