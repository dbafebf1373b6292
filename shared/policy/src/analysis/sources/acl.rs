//! A path ACL lets callers read, write or execute an app's paths. It cannot be passed on, and it is
//! void while its app is disabled or blocked.

use super::{Description, Finding, Reach};
use crate::analysis::acl_condition::Allowed;
use crate::analysis::exceptions::subtrees;
use crate::analysis::fact_keys::{Table, lineage};
use crate::analysis::offers::{Focus, Offered, Offers, Origin, is_near};
use crate::analysis::sets::Region;
use crate::analysis::slice::{Slice, Want};
use crate::analysis::step::{Changed, Retyped, Stale};
use crate::rules::decision::{AclVerdict, Asked, Need, Source, Walk};
use crate::rules::state::Holder;
use crate::{Fact, Held, Kind, Node, Point, Rwx, Selector, Through};

pub(super) struct PathAcls;

impl Description for PathAcls {
    fn may_reach(&self, walk: &Walk<'_>) -> Vec<Reach> {
        let Asked::Action {
            action, resource, ..
        } = walk.asked
        else {
            return Vec::new();
        };
        let has_entries = walk.state.acls.governing(resource).next().is_some();
        let callers = match resource.app().filter(|_| Rwx::ACTIONS.contains(action)) {
            Some(_) if has_entries => Some(Selector::everything()),
            app => app.map(Selector::from),
        };
        Vec::from_iter(callers.map(Reach::by_own_name))
    }

    fn may_cover<'s>(&self, offers: &mut Offers<'_, 's>, caller: &Holder<'s>) {
        let state = offers.state;
        let is_disabled = |app: &Point| state.registration(app).is_some_and(|known| known.disabled);
        let place = match offers.focus {
            Focus::All => "",
            Focus::Near(point) => point.key(),
            Focus::Permissions
            | Focus::Owning(_)
            | Focus::Grant(_)
            | Focus::Related
            | Focus::Relations(_) => return,
        };
        if offers.need != Need::Hold
            || caller.is_group
            || caller.name.is_hyperuser()
            || state.is_disabled(caller.name)
        {
            return;
        }
        let is_app = caller.kind.is_some_and(|kind| kind.is(&Kind::APP));
        let home =
            (caller.name.child("/").ok()).filter(|home| is_app && state.acls.on(home).is_empty());
        for path in home.iter().chain(state.acls.paths()) {
            if is_near(path.key(), place)
                && let Some(app) = path.app().filter(|app| !is_disabled(app))
            {
                add_path(offers, caller, &app, path);
            }
        }
    }

    /// An ACL speaks to every caller.
    fn mark(&self, stale: &mut Stale<'_>, changed: Changed<'_>) {
        let sides = stale.sides;
        let has_entries =
            |app: &Point| (sides.iter()).any(|side| side.state.acls.within(app).next().is_some());
        match changed {
            Changed::Acl(path) => stale.mark_everyone(Focus::Near(path.clone())),
            Changed::Names(root) => {
                if has_entries(&root.app().unwrap_or_else(|| root.clone())) {
                    stale.mark_everyone(Focus::Near(root.clone()));
                }
                // An app calls itself with no entry.
                for side in sides {
                    let under = side.state.within(Some(root.clone())).cloned();
                    for app in under.chain(root.app()) {
                        if side
                            .state
                            .kind(&app)
                            .is_some_and(|kind| kind.is(&Kind::APP))
                        {
                            stale.mark_holder(side, &app, &Focus::Near(root.clone()));
                        }
                    }
                }
            }
            Changed::Grant(grant) if !grant.is_deny() => {}
            Changed::Grant(_) | Changed::Registration(_) | Changed::Membership => {
                stale.mark_callers_of_stopped_apps();
            }
            Changed::Kind(Retyped { name: point, .. }) => {
                if point.app().is_some_and(|app| has_entries(&app)) {
                    stale.mark_everyone(Focus::Near(point.clone()));
                }
            }
            Changed::Rules
            | Changed::Relationships(_)
            | Changed::Schema(_)
            | Changed::Regrouping { .. } => {}
        }
    }

    fn load(&self, slice: &mut Slice<'_>, want: Want<'_>) {
        let mut facts = Vec::new();
        match want {
            Want::Resource(resource) => {
                if let Some(app) = resource.app() {
                    slice.pending.push(app);
                    facts.extend(
                        lineage(resource.key()).flat_map(|path| slice.scan(&Table::Acl.at(path))),
                    );
                }
            }
            Want::Subtree(root) => {
                let points = slice.registered_within(root);
                let apps = points.iter().filter(|(_, known)| known.kind.is(&Kind::APP));
                slice.pending.extend(apps.map(|(app, _)| app.clone()));
                facts.extend(
                    Table::Acl
                        .within(root)
                        .iter()
                        .flat_map(|prefix| slice.scan(prefix)),
                );
            }
            // Every ACL may speak to the subject.
            Want::HoldingsOf(holder) => {
                facts = slice.scan_once(Table::Acl.whole());
                let apps = facts.iter().filter_map(entry_path).filter_map(Point::app);
                for app in apps.chain([holder.clone()]) {
                    slice.load_aliases_near(Some(&app));
                }
            }
            Want::Permission(_)
            | Want::PermissionsUnder(_)
            | Want::Recipients
            | Want::SubjectsUnder(_)
            | Want::OffersTo(_) => {}
        }
        for path in facts.iter().filter_map(entry_path) {
            slice.reaches_everyone = true;
            slice.pending.extend(path.app());
        }
    }

    fn read(&self, finding: &Finding<'_, '_>) -> Vec<Node> {
        let Source::Acl(verdict) = finding.offer.source else {
            return Vec::new();
        };
        let (path, rule) = match verdict {
            AclVerdict::AtHome => (finding.subject.name(), None),
            AclVerdict::Entry(installed, _) => (&installed.entry.path, Some(&installed.entry.rule)),
        };
        vec![Node::Acl {
            path: path.clone(),
            rule: rule.cloned(),
            has_terminal: finding.broken.is_none(),
            broken: finding.broken,
        }]
    }
}

fn entry_path(fact: &Fact) -> Option<&Point> {
    let Fact::Acl(installed) = fact else {
        return None;
    };
    Some(&installed.entry.path)
}

/// A path with entries speaks for all under it, down to the next such path.
fn add_path(offers: &mut Offers<'_, '_>, caller: &Holder<'_>, app: &Point, path: &Point) {
    let state = offers.state;
    let mut allowed =
        Rwx::ACTIONS.map(|action| (state.acl_condition(caller, &action, path), action));
    allowed.sort();
    for alike in allowed.chunk_by(|a, b| a.0 == b.0) {
        let condition = match &alike[0].0 {
            Allowed::Never => continue,
            Allowed::Always => None,
            Allowed::When(condition) => Some(condition.clone()),
        };
        let paths = state.acls.within(path).map(|other| &other.entry.path);
        let mut except = subtrees(paths.filter(|other| *other != path));
        let of_app = offers.issuers.denied(app);
        except.extend(of_app.always.iter().cloned());
        let held = Held::Actions {
            actions: alike.iter().map(|(_, action)| action.clone()).collect(),
            on: Selector::whole(path),
        };
        let region = Region::carved(held, except.iter().chain(offers.denied), state);
        let parts = region
            .into_iter()
            .flat_map(|region| of_app.split(region, state));
        offers.found.extend(parts.map(|region| Offered {
            region,
            origin: Origin::Personal(Through::Acl { path: path.clone() }),
            group: None,
            condition: condition.clone(),
        }));
    }
}
