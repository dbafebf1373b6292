//! The effective access that was gained and lost in a step, whatever it came through.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};

use super::comparing::Step;
use crate::analysis::aliases::Aliased;
use crate::analysis::offers::Focus;
use crate::analysis::sets::{Kinds, Precision, Region};
use crate::analysis::step::{Part, Retyped, Side};
use crate::analysis::trace::Traced;
use crate::{
    AccessChange, Actions, Effect, Fact, GrantOption, Held, Point, State, Through, Time, Topic,
    Tracker,
};

/// A holding that breaks into more pieces than this is listed whole, as approximate.
const MAX_PIECES: usize = 10_000;

/// What is held, and the request contexts in which it is.
type Conditional<'a> = (&'a Region, &'a Option<String>);

/// A name in a list, and whether it is there as an alias.
pub(super) type Listed = (Point, bool);

impl State {
    /// What each subject gained and lost between two states: sorted by subject, then by where.
    pub fn access_changes(
        before: Self,
        before_time: Time,
        after: &Self,
        after_time: Time,
        topic: Topic,
    ) -> Vec<AccessChange> {
        let mut ended: HashMap<Vec<u8>, Fact> =
            before.facts().map(|fact| (fact.key(), fact)).collect();
        let is_new = |fact: &Fact| {
            let key = fact.key();
            ended.get(&key) != Some(fact) || ended.remove(&key).is_none()
        };
        let began: Vec<Effect> = after.facts().filter(is_new).map(Effect::Began).collect();
        let effects: Vec<Effect> = ended
            .into_values()
            .map(Effect::Ended)
            .chain(began)
            .collect();
        let mut tracker = Tracker::new(before, before_time, topic);
        let changes = tracker.access_changes(&effects, after_time).into_iter();
        changes.map(|(change, _)| change).collect()
    }
}

impl Tracker {
    /// Moves to `time`, has the effects, and gives what was gained and lost, each with its likeliest cause.
    pub fn access_changes(&mut self, effects: &[Effect], time: Time) -> Vec<(AccessChange, Fact)> {
        self.step(effects, time, |step| step.access_changes())
    }
}

impl Step<'_> {
    pub(super) fn access_changes(&self) -> Vec<(AccessChange, Fact)> {
        let mut by_name: BTreeMap<(String, Listed), Vec<(&Traced, usize)>> = BTreeMap::new();
        for ((name, alias_of), pathways) in &self.changes {
            let key = (name.to_string(), (name.clone(), alias_of.is_some()));
            let changed = by_name.entry(key).or_default();
            for (sides, cause) in pathways.values() {
                changed.extend(sides.iter().flatten().map(|traced| (traced, *cause)));
            }
        }
        let mut changes = Vec::new();
        for ((_, name), changed) in by_name {
            let part = Part::of(self.focus_on(&name, &changed));
            let causes: HashMap<_, _> = (changed.iter().rev())
                .map(|(traced, cause)| (traced.region.held.place(), *cause))
                .collect();
            let first = changed.first().map_or(0, |(_, cause)| *cause);
            for row in difference(self.sides, self.topic, &name, &part, &self.retyped) {
                let cause = causes.get(&row.held.place()).copied().unwrap_or(first);
                changes.extend((self.effects.get(cause)).map(|cause| (row, cause.fact().clone())));
            }
        }
        changes
    }

    /// Enough of the name's holdings to hold all that overlap the changed ones.
    fn focus_on(&self, (name, _): &Listed, changed: &[(&Traced, usize)]) -> Focus {
        let [before, after] = self
            .sides
            .map(|side| (side.state.resolve(name), side.state.kind(name)));
        let focuses: BTreeSet<Focus> = (changed.iter())
            .map(|(traced, _)| Focus::around(&traced.region.held))
            .collect();
        let is_plain = |focus: &Focus| {
            (self.sides.iter()).all(|side| {
                side.state
                    .aliases_near(focus.point().cloned())
                    .next()
                    .is_none()
            })
        };
        let is_same_subject = before == after && self.sides[0].callers == self.sides[1].callers;
        let related = |(traced, _): &(&Traced, usize)| {
            let Held::Actions { actions, on } = &traced.region.held else {
                return None;
            };
            let is_related = matches!(traced.through, Through::Relationships { .. });
            Some((
                on.as_point().filter(|_| is_related)?,
                actions.named().next()?,
            ))
        };
        // A name that is not registered has little else, so the relations that changed are enough.
        let states = self.sides.map(|side| &side.state);
        if let Some(goals) = changed.iter().map(related).collect::<Option<BTreeSet<_>>>()
            && is_same_subject
            && states.iter().all(|state| {
                state.kind(name).is_none() && !state.has_aliases() && state.acls.is_empty()
            })
            && BTreeSet::from_iter(goals.iter().map(|(object, _)| object.tenant())).len() == 1
        {
            return Focus::Relations(goals.into_iter().collect());
        }
        let only = focuses
            .first()
            .filter(|_| focuses.len() == 1 && is_same_subject);
        only.filter(|focus| is_plain(focus))
            .cloned()
            .unwrap_or(Focus::All)
    }
}

/// What the name holds on the second side and not on the first, and the other way round.
pub(super) fn difference(
    sides: [&Side; 2],
    topic: &Topic,
    (name, is_alias): &Listed,
    part: &Part,
    retyped: &BTreeSet<Retyped>,
) -> Vec<AccessChange> {
    let meant = sides.map(|side| match is_alias {
        true => side
            .state
            .resolve(name)
            .ok()
            .map(|meant| meant.into_owned()),
        false => Some(name.clone()),
    });
    let held = [0, 1].map(|index| {
        let side = sides[index];
        let subject = meant[index].as_ref();
        subject.map_or_else(Vec::new, |subject| {
            side.holdings(&mut side.tracer(), topic, subject, part)
        })
    });
    let mut rows = Vec::new();
    for (ours, theirs) in [(0, 1), (1, 0)] {
        let comparison = Comparison {
            held: [&held[ours], &held[theirs]],
            kinds: [ours, theirs].map(|index| Aliased(&sides[index].state)),
            retyped,
        };
        let row = |(region, condition): (Region, Option<String>), grant_option| AccessChange {
            subject: name.clone(),
            gained: ours == 1,
            approximate: region.precision == Precision::AtMost,
            held: region.held,
            except: Vec::from_iter(BTreeSet::from_iter(
                region.except.into_iter().map(|part| part.held),
            )),
            condition,
            grant_option,
            alias_of: meant[ours].clone().filter(|meant| meant != name),
            from: None,
        };
        let mut passable: HashSet<_> = (comparison.singly(
            |one| !one.is_super && one.can_be_passed_on(),
            Traced::can_be_passed_on,
        ))
        .collect();
        for single in comparison
            .singly(|_| true, |_| true)
            .collect::<HashSet<_>>()
        {
            let grant_option = passable.remove(&single).then_some(GrantOption::With);
            rows.push(row(single, grant_option));
        }
        rows.extend(
            passable
                .into_iter()
                .map(|single| row(single, Some(GrantOption::Only))),
        );
        // `all` reads as if it took in the right to write relationships, and must not hide it.
        let may_relate = |one: &Traced| {
            let Held::Actions { actions, .. } = &one.region.held else {
                return false;
            };
            one.is_super
                || !matches!(one.through, Through::Grant { .. })
                || !actions.has_every_privilege()
        };
        let relates = |(region, _): &(Region, _)| matches!(&region.held, Held::Actions { actions, .. } if actions.named().any(|one| one.relates()));
        if sides[ours].state.has_schemas() {
            let named = comparison.singly(may_relate, may_relate).filter(relates);
            let told = HashSet::from_iter(
                rows.iter()
                    .filter(|row| row.gained == (ours == 1))
                    .map(|row| row.held.clone()),
            );
            rows.extend(
                named
                    .filter(|(region, _)| !told.contains(&region.held))
                    .map(|single| row(single, None)),
            );
        }
        for (mut region, condition) in comparison.uncovered(|one| one.is_super, |one| one.is_super)
        {
            if let Held::Actions { actions, .. } = &mut region.held {
                *actions = Actions::superuser();
            }
            rows.push(row((region, condition), None));
        }
    }
    let kept = kept_on_condition(&rows, &held[1], &Aliased(&sides[1].state));
    rows.extend(kept);
    rows.sort_by(|a, b| a.order().cmp(&b.order()));
    rows.dedup();
    rows
}

/// Where access is lost but for some conditions, a gain for each, or the loss would read as whole.
fn kept_on_condition(
    rows: &[AccessChange],
    held: &[Traced],
    kinds: &impl Kinds,
) -> Vec<AccessChange> {
    let is_conditional =
        |one: &&Traced| one.condition.is_some() && !matches!(one.through, Through::Acl { .. });
    let is_plain_loss = |row: &&AccessChange| {
        !row.gained
            && row.condition.is_none()
            && row.grant_option != Some(GrantOption::Only)
            && !row.held.is_super()
    };
    let mut kept = Vec::new();
    for one in held.iter().filter(is_conditional) {
        for row in rows.iter().filter(is_plain_loss) {
            let except = row.except.iter().cloned().map(Into::into).collect();
            let lost = Region {
                except,
                ..row.held.clone().into()
            };
            kept.extend(
                lost.meet(&one.region, kinds)
                    .into_iter()
                    .map(|part| AccessChange {
                        gained: true,
                        approximate: row.approximate || part.precision == Precision::AtMost,
                        held: part.held,
                        except: Vec::from_iter(BTreeSet::from_iter(
                            part.except.into_iter().map(|part| part.held),
                        )),
                        condition: one.condition.clone(),
                        grant_option: None,
                        ..row.clone()
                    }),
            );
        }
    }
    kept
}

/// One subject's holdings on two sides: ours, and theirs.
struct Comparison<'a> {
    held: [&'a [Traced]; 2],
    kinds: [Aliased<'a>; 2],
    retyped: &'a BTreeSet<Retyped>,
}

impl Comparison<'_> {
    /// As `uncovered`, with one part for each action.
    fn singly(
        &self,
        is_ours: fn(&Traced) -> bool,
        is_theirs: fn(&Traced) -> bool,
    ) -> impl Iterator<Item = (Region, Option<String>)> {
        let parts = self.uncovered(is_ours, is_theirs).into_iter();
        parts.flat_map(|(region, condition)| {
            let singles = region.by_action(&self.kinds[0]).into_iter();
            singles.map(move |single| (single, condition.clone()))
        })
    }

    /// The parts of our chosen holdings that are not in theirs.
    fn uncovered(
        &self,
        is_ours: fn(&Traced) -> bool,
        is_theirs: fn(&Traced) -> bool,
    ) -> Vec<(Region, Option<String>)> {
        let [ours, theirs] =
            [(self.held[0], is_ours), (self.held[1], is_theirs)].map(|(held, is_chosen)| {
                let chosen = held.iter().filter(|one| is_chosen(one));
                chosen
                    .map(|one| (&one.region, &one.condition))
                    .collect::<Vec<Conditional<'_>>>()
            });
        let mut parts = minus(&ours, &theirs, &self.kinds[1]);
        // A pattern that asks for a kind reads the same on both sides, so these names go one by one.
        for retyped in self.retyped {
            if !(ours.iter().chain(&theirs)).any(|(region, _)| retyped.bears_on(region)) {
                continue;
            }
            let point = Region::actions(Actions::unlimited(), retyped.name.clone().into());
            let at_name = |held: &[Conditional<'_>], kinds| -> Vec<(Region, Option<String>)> {
                let met = held
                    .iter()
                    .map(|(region, condition)| (region.meet(&point, kinds), *condition));
                met.flat_map(|(parts, condition)| {
                    parts.into_iter().map(|part| (part, condition.clone()))
                })
                .collect()
            };
            let mut known = at_name(&theirs, &self.kinds[1]);
            known.extend(at_name(&borrowed(&parts), &self.kinds[0]));
            let own = at_name(&ours, &self.kinds[0]);
            parts.extend(minus(&borrowed(&own), &borrowed(&known), &self.kinds[1]));
        }
        parts
    }
}

fn borrowed(parts: &[(Region, Option<String>)]) -> Vec<Conditional<'_>> {
    parts
        .iter()
        .map(|(region, condition)| (region, condition))
        .collect()
}

fn minus(
    ours: &[Conditional<'_>],
    theirs: &[Conditional<'_>],
    kinds: &impl Kinds,
) -> Vec<(Region, Option<String>)> {
    let is_firm = |(region, _): &&Conditional<'_>| region.precision != Precision::AtMost;
    let unchanged: HashSet<&Conditional<'_>> = theirs.iter().filter(is_firm).collect();
    let mut by_root: BTreeMap<Option<Point>, Vec<&Conditional<'_>>> = BTreeMap::new();
    for other in theirs.iter().filter(is_firm) {
        by_root.entry(other.0.held.root()).or_default().push(other);
    }
    let mut left = Vec::new();
    for &(region, condition) in ours.iter().filter(|ours| !unchanged.contains(ours)) {
        let root = region.held.root();
        let above = root
            .iter()
            .flat_map(|root| root.with_ancestors().map(|point| point.parent()));
        let under = (by_root.range(root.clone()..)).take_while(|(theirs, _)| {
            root.as_ref()
                .is_none_or(|root| theirs.as_ref().is_some_and(|theirs| theirs.is_within(root)))
        });
        let near = above
            .filter_map(|above| by_root.get(&above))
            .chain(under.map(|(_, found)| found));
        let mut pieces = vec![region.clone()];
        for &&(other, when) in near.flatten() {
            // Theirs may say more than is held, and then hides nothing that is known better.
            if other.precision > region.precision || when.is_some() && when != condition {
                continue;
            }
            pieces = (pieces.into_iter())
                .flat_map(|piece| piece.minus(other, kinds))
                .collect();
            if pieces.len() > MAX_PIECES {
                pieces = vec![region.clone().no_closer_than(Precision::AtMost)];
                break;
            }
        }
        left.extend(pieces.into_iter().map(|piece| (piece, condition.clone())));
    }
    left
}
