//! The state as events that rebuild it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use foldhash::HashSet;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::rules::is_default;
use crate::{
    Action, Actions, Change, Fact, Gives, Grant, Kind, Point, Selector, State, Terms, Time, Window,
};

/// Half of an event's limit, which leaves room for its envelope.
const MAX_EVENT_BYTES: usize = 256 * 1024;

impl State {
    /// Events that give the same access from `time` on, once the hyperuser has applied them in
    /// order to an empty log. Each grant and deny keeps its issuer, so dormant grants stay dormant.
    ///
    /// They do not carry grant numbers, what has expired, retired names, the vault's values, the log's key or the
    /// hyperuser's credentials. An issuer with more grants than one may have without control is
    /// refused if it has lost that control.
    pub fn dump(&self, time: Time) -> Vec<DumpedEvent> {
        let mut dump = Dump::default();
        let facts: Vec<Fact> = (self.facts())
            .filter(|fact| !fact.window().has_expired_by(time))
            .collect();
        let (orphans, facts): (Vec<_>, Vec<_>) = facts
            .into_iter()
            .partition(|fact| self.is_orphan(fact, time));
        dump.orphans(&orphans);
        dump.points(&facts);
        dump.rules(&facts);
        dump.relationships(self, &facts);
        dump.grants(&facts);
        // An issuer must be enabled to write, and an alias would rewrite the changes after it.
        for fact in &facts {
            if let Fact::Point(point, registration) = fact
                && registration.disabled
            {
                dump.add(Change::Disable {
                    point: point.clone(),
                });
            } else if let Fact::Disabled(point) = fact {
                // Its schema may be gone, and only a registered point can be disabled without one.
                if !self.has_type_of(point) {
                    dump.create(point, Kind::BASE, None);
                }
                dump.add(Change::Disable {
                    point: point.clone(),
                });
            }
        }
        dump.aliases(self, &facts);
        dump.events
    }

    /// Whether the fact has outlived the point that it names, or the authority that wrote it.
    fn is_orphan(&self, fact: &Fact, time: Time) -> bool {
        let is_gone = |to: &Selector| {
            to.as_point()
                .is_some_and(|point| self.registration(&point).is_none())
        };
        if let Fact::Option(rule) = fact {
            return !rule.owner_of && is_gone(&rule.to);
        }
        let Fact::Grant(deny) = fact else {
            return false;
        };
        let Gives::Deny { on, .. } = &deny.gives else {
            return false;
        };
        let keeps_control = [time, Time::LAST]
            .into_iter()
            .all(|time| self.controls(&deny.issuer, on, time));
        let is_typed = deny
            .to
            .as_point()
            .is_some_and(|to| self.has_type_of(&to) && !to.is_wildcard());
        is_gone(&deny.to) && !is_typed || self.is_group(&deny.issuer) || !keeps_control
    }
}

/// One event of a dump, for the hyperuser to sign.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct DumpedEvent {
    /// Whose authority it uses, if not the hyperuser's.
    #[serde(default, skip_serializing_if = "is_default")]
    pub agent: Option<Point>,
    pub changes: Vec<Change>,
}

#[derive(Default)]
struct Dump {
    events: Vec<DumpedEvent>,
    bytes_in_last: usize,
}

impl Dump {
    /// These are written first, by and to stand-ins that are then deleted with all they were lent.
    fn orphans(&mut self, orphans: &[Fact]) {
        let mut issuers = BTreeSet::new();
        let mut stand_ins = BTreeSet::new();
        for fact in orphans {
            if let Fact::Grant(deny) = fact {
                issuers.insert(deny.issuer.clone());
                stand_ins.extend(deny.to.as_point());
            } else if let Fact::Option(rule) = fact {
                stand_ins.extend(rule.to.as_point());
            }
        }
        stand_ins.extend(issuers.iter().cloned());
        stand_ins.remove(Point::hyperuser());
        for point in &stand_ins {
            self.create(point, Kind::BASE, None);
            if issuers.contains(point) {
                let actions = Actions::superuser();
                let on = Selector::everything();
                let to = point.clone().into();
                self.add(Change::Grant {
                    actions,
                    on,
                    to,
                    terms: Terms::default(),
                });
            }
        }
        self.rules(orphans);
        self.grants(orphans);
        for point in stand_ins.into_iter().rev() {
            self.add(Change::Delete {
                points: point.into(),
                if_exists: false,
            });
        }
    }

    fn points(&mut self, facts: &[Fact]) {
        let mut owned_by_later = Vec::new();
        for fact in facts {
            if let Fact::Point(point, registration) = fact
                && !point.is_hyperuser()
            {
                let owner = Some(&registration.owner).filter(|owner| !owner.is_hyperuser());
                self.create(
                    point,
                    registration.kind.clone(),
                    owner.filter(|owner| *owner <= point),
                );
                owned_by_later.extend(
                    owner
                        .filter(|owner| *owner > point)
                        .map(|owner| (owner, point)),
                );
            }
        }
        for (owner, point) in owned_by_later {
            self.add(Change::Chown {
                owner: owner.clone(),
                points: point.clone().into(),
            });
        }
    }

    /// All that the hyperuser can write once the points exist, grants and aliases aside.
    fn rules(&mut self, facts: &[Fact]) {
        let mut files: BTreeMap<Point, Vec<_>> = BTreeMap::new();
        for fact in facts.iter().cloned() {
            self.add(match fact {
                Fact::Member {
                    member,
                    group,
                    window,
                    ..
                } if window == Window::default() => Change::Add {
                    members: vec![member],
                    group,
                },
                Fact::Member {
                    member,
                    group,
                    window,
                    ..
                } => Change::AddTimed {
                    members: vec![member],
                    group,
                    from: window.from,
                    until: window.until,
                    for_seconds: None,
                },
                Fact::Credential { point, credential } if !point.is_hyperuser() => {
                    Change::AddCredential { point, credential }
                }
                Fact::Implication(rule) => Change::Imply(rule),
                Fact::Option(rule) => Change::Option(rule),
                Fact::Declared(declaration) => Change::Declare(declaration),
                Fact::Acl(installed) => match installed.source {
                    Some(app) => {
                        files.entry(app).or_default().push(installed.entry);
                        continue;
                    }
                    None => Change::AclSet(installed.entry),
                },
                Fact::Schema(installed) => Change::Schema {
                    on: installed.prefix,
                    schema: Arc::unwrap_or_clone(installed.schema),
                    keeping_orphans: false,
                },
                // These have their own turn.
                Fact::Relationship { .. }
                | Fact::Disabled(_)
                | Fact::Point(..)
                | Fact::Grant(_)
                | Fact::Alias { .. } => continue,
                // These belong to one log, and are not carried over.
                Fact::Credential { .. }
                | Fact::Secret { .. }
                | Fact::LogKey(_)
                | Fact::Retired { .. }
                | Fact::Format(_) => continue,
            });
        }
        files
            .into_iter()
            .for_each(|(app, entries)| self.add(Change::AclInstall { app, entries }));
    }

    /// An orphan is written under the newest schema that allows it.
    fn relationships(&mut self, state: &State, facts: &[Fact]) {
        for fact in facts {
            let Some(relationship) = fact.relationship() else {
                continue;
            };
            let kept = state.schemas_over(&relationship.object);
            let allowing = kept
                .iter()
                .rposition(|one| state.check_form(one, relationship).is_ok());
            let mut change = relationship.as_change(fact.window());
            if let Change::Relate { schema, .. } = &mut change {
                *schema = (allowing.filter(|index| index + 1 < kept.len()))
                    .map(|index| kept[index].installed.id);
            }
            self.add(change);
        }
    }

    /// Denies go last, since their issuers' control may rest on grants.
    fn grants(&mut self, facts: &[Fact]) {
        let grants = facts.iter().filter_map(Fact::grant);
        let (denies, grants): (Vec<&Grant>, Vec<&Grant>) =
            grants.partition(|grant| grant.is_deny());
        let mut written = HashSet::default();
        for grant in grants.iter().chain(&denies) {
            let is_twin = !written.insert((&grant.issuer, &grant.gives, &grant.to, &grant.when));
            let changes = is_twin.then(|| as_twin(grant, &grants)).flatten();
            for change in changes.map_or_else(|| vec![grant.as_change()], Vec::from) {
                self.add_as(&grant.issuer, change);
            }
        }
    }

    /// A target that another alias would rewrite is reached through a passing alias of its own.
    fn aliases(&mut self, state: &State, facts: &[Fact]) {
        let names = state
            .aliases()
            .flat_map(|(from, to)| [from, to])
            .chain(state.names_within(None));
        let taken: HashSet<&str> = names.filter_map(|name| name.segments().next()).collect();
        let mut unused = (1_u64..)
            .map(|number| format!("alias-target-{number}"))
            .filter(|name| !taken.contains(name.as_str()))
            .filter_map(|name| name.parse::<Point>().ok());
        let mut lasting = Vec::new();
        let mut dropped = Vec::new();
        for fact in facts {
            let Fact::Alias { from, to } = fact.clone() else {
                continue;
            };
            let is_rewritten = to
                .with_ancestors()
                .any(|prefix| prefix != from && state.alias(&prefix).is_some());
            match is_rewritten.then(|| unused.next()).flatten() {
                Some(passing) => {
                    self.add(Change::Alias {
                        from: passing.clone(),
                        to,
                    });
                    lasting.push(Change::Alias {
                        from,
                        to: passing.clone(),
                    });
                    dropped.push(Change::DropAlias { from: passing });
                }
                None => lasting.push(Change::Alias { from, to }),
            }
        }
        lasting
            .into_iter()
            .chain(dropped)
            .for_each(|change| self.add(change));
    }

    fn create(&mut self, point: &Point, kind: Kind, owner: Option<&Point>) {
        self.add(Change::Create {
            point: point.clone(),
            kind,
            owner: owner.cloned(),
            key: None,
            if_missing: false,
        });
    }

    fn add(&mut self, change: Change) {
        self.add_as(Point::hyperuser(), change);
    }

    fn add_as(&mut self, agent: &Point, change: Change) {
        let agent = Some(agent).filter(|agent| !agent.is_hyperuser());
        let bytes = serde_json::to_vec(&change).map_or(MAX_EVENT_BYTES, |json| json.len() + 1);
        self.bytes_in_last += bytes;
        match self.events.last_mut() {
            Some(last) if last.agent.as_ref() == agent && self.bytes_in_last <= MAX_EVENT_BYTES => {
                last.changes.push(change)
            }
            _ => {
                self.bytes_in_last = bytes;
                self.events.push(DumpedEvent {
                    agent: agent.cloned(),
                    changes: vec![change],
                });
            }
        }
    }
}

/// Narrowing can leave two grants alike but for their terms. Written plainly, the second would
/// replace the first, so it is written with one more action, which is then revoked.
fn as_twin(grant: &Grant, all: &[&Grant]) -> Option<[Change; 2]> {
    let Change::Grant {
        actions,
        on,
        to,
        terms,
    } = grant.as_change()
    else {
        return None;
    };
    let siblings = all
        .iter()
        .filter(|other| other.issuer == grant.issuer && other.to == to && other.on() == Some(&on));
    let given: Vec<&Actions> = siblings
        .filter_map(|other| Some(other.actions_on()?.0))
        .collect();
    let mut spare = [Action::privilege("placeholder")]
        .into_iter()
        .chain(Action::RESERVED);
    let spare =
        Actions::from(spare.find(|spare| !given.iter().any(|actions| actions.covers(spare)))?);
    Some([
        Change::Grant {
            actions: actions.union(&spare),
            on: on.clone(),
            to: to.clone(),
            terms,
        },
        Change::Revoke {
            actions: spare,
            on,
            from: to,
            if_exists: false,
        },
    ])
}
