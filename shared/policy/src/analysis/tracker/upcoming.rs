//! Access that the standing facts will give later, with no further event.

use std::collections::{BTreeMap, BTreeSet};

use super::comparing::{Pathways, Step};
use super::difference::difference;
use crate::analysis::sets::Region;
use crate::analysis::step::Part;
use crate::analysis::ways::Ways;
use crate::{
    AccessChange, Effect, Entitlement, Fact, Holding, Point, Selector, State, Time, Topic, Tracker,
};

impl State {
    /// What a review of these resources covers: all that is held on them, and all that opens later.
    /// A review of `**` covers permissions too.
    pub fn reviewable(&self, on: &Selector, time: Time) -> Vec<Entitlement> {
        let topic = Topic::on((*on != Selector::everything()).then(|| on.clone()));
        let mut rows = self.entitlements(&topic, time);
        let Some(last) = self.last_opening().filter(|last| time < *last) else {
            return rows;
        };
        let mut tracker = Tracker::new(self.clone(), time, topic);
        let known = tracker
            .holdings()
            .into_iter()
            .filter(|held| held.alias_of.is_none());
        let mut known: BTreeMap<_, _> = known
            .map(|held| ((held.subject, held.pathway), held.holdings))
            .collect();
        while let Some(edge) = tracker.next_edge().filter(|edge| *edge <= last) {
            let mut opened: BTreeMap<Point, Vec<Holding>> = BTreeMap::new();
            for delta in tracker.holding_changes(&[], edge) {
                let (None, subject) = (delta.alias_of, delta.subject) else {
                    continue;
                };
                let known = known.entry((subject.clone(), delta.pathway)).or_default();
                for holding in delta.holdings {
                    if !known.iter().any(|earlier| includes(earlier, &holding)) {
                        known.push(holding.clone());
                        opened.entry(subject.clone()).or_default().push(holding);
                    }
                }
            }
            for (subject, holdings) in opened {
                let ways = Ways::of(self, &subject, edge);
                let later = |holding| Holding {
                    opens: Some(edge),
                    ..ways.annotate(holding)
                };
                rows.extend(self.entitled(&subject, holdings.into_iter().map(later).collect()));
            }
        }
        rows.sort_by_cached_key(|row| row.subject.to_string());
        rows
    }

    /// What these effects would give and take: at once, and then as windows open and close.
    pub fn consequences(&self, effects: &[Effect], time: Time) -> Vec<AccessChange> {
        let mut with = Tracker::new(self.clone(), time, Topic::everything());
        let (rows, retyped, mut unlike) = with.step(effects, time, |step| {
            let unlike = BTreeSet::from_iter(step.changes.keys().cloned());
            (step.access_changes(), step.retyped, unlike)
        });
        let mut rows: Vec<AccessChange> = rows.into_iter().map(|(row, _)| row).collect();
        let has_edge = |fact: &Fact| fact.window().edges().any(|edge| time < edge);
        if with.next_edge().is_none() && !effects.iter().map(Effect::fact).any(has_edge) {
            return rows;
        }
        let mut without = Tracker::new(self.clone(), time, Topic::everything());
        let mut told: BTreeSet<String> = rows.iter().map(ToString::to_string).collect();
        while let Some(edge) = with
            .next_edge()
            .into_iter()
            .chain(without.next_edge())
            .min()
        {
            let changes = |step: Step<'_>| step.changes;
            let [old, new] =
                [&mut without, &mut with].map(|tracker| tracker.step(&[], edge, changes));
            for name in BTreeSet::from_iter(old.keys().chain(new.keys())) {
                // One who held the same on both sides, and saw the same change on both, still does.
                let traced = |changes: &BTreeMap<_, Pathways>| {
                    let pathways = changes.get(name).into_iter().flat_map(BTreeMap::values);
                    pathways
                        .map(|(traced, _)| traced.clone())
                        .collect::<Vec<_>>()
                };
                if !unlike.contains(name) && traced(&old) == traced(&new) {
                    continue;
                }
                unlike.insert(name.clone());
                let listed = (name.0.clone(), name.1.is_some());
                let sides = [&without.after, &with.after];
                let mut later = difference(sides, &with.topic, &listed, &Part::ALL, &retyped);
                later.retain(|row| told.insert(row.to_string()));
                rows.extend(later.into_iter().map(|row| AccessChange {
                    from: Some(edge),
                    ..row
                }));
            }
        }
        rows
    }

    /// The last instant at which a window may give anyone more.
    fn last_opening(&self) -> Option<Time> {
        let giving_edge = |fact: &Fact| match fact.grant() {
            Some(deny) if deny.is_deny() => deny.until,
            Some(grant) => grant.from,
            // Leaving a group may escape a deny, and a ban may end.
            None => {
                let may_free = match fact.relationship() {
                    Some(one) => self.restricts(&one.object, &one.relation),
                    None => self.grants.has_denies() || self.has_schemas(),
                };
                (fact.window().until.filter(|_| may_free)).or(fact.window().from)
            }
        };
        self.timed_facts().iter().filter_map(giving_edge).max()
    }
}

fn includes(wide: &Holding, part: &Holding) -> bool {
    let region = |holding: &Holding| Region {
        except: holding.except.clone(),
        ..holding.held.clone().spelled_out().into()
    };
    (wide.condition.is_none() || wide.condition == part.condition)
        && wide.held.is_super() == part.held.is_super()
        && region(wide).includes(&region(part))
}
