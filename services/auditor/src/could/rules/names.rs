//! Owning, claiming and freeing names. A pattern always has a match that is not registered.

use foldhash::HashSet;
use grantlog_api::{Error, Power};
use grantlog_policy::{Action, Point, Selector};

use super::{Done, Found, Need, Offering, Rules, Way, has, named, step};
use crate::could::graph::Note;
use crate::could::stretch::Stretch;
use crate::could::want::{Right, Want};

impl Rules<'_> {
    pub(super) fn owns(&self, names: &Selector, way: Way, out: &mut Found) -> Done {
        let mut seen = HashSet::default();
        for (stretch, point, known) in self.facts.matching(names)? {
            if !known.owner.is_hyperuser() && seen.insert((stretch, known.owner.clone())) {
                let basis = Note::Basis(format!("owning {point}"));
                out.add(stretch, [Need::Is(known.owner, way)], basis);
            }
        }
        if !names.asks_for_kind() {
            for (stretch, parent) in self.parents_of_unregistered(names)? {
                out.during(stretch, [Need::Owns(parent, way)]);
            }
        }
        Ok(())
    }

    pub(super) fn takes(&self, names: &Selector, out: &mut Found) -> Done {
        for names in names.alternatives() {
            let deed = format!("create {}, and so own it", named(&names));
            let creates = Need::Creates(names.clone());
            out.add(Stretch::ALWAYS, [creates], step(Power::Create, deed));
            let registered = self.facts.matching(&names)?.into_iter();
            for stretch in Stretch::union(registered.map(|(stretch, ..)| stretch)) {
                let deed = format!("make themselves the owner of {}", named(&names));
                let is_super = Need::Has(Want::On(Right::Super, names.clone()));
                out.add(stretch, [is_super], step(Power::Chown, deed));
            }
        }
        for (stretch, parent) in self.parents_of_unregistered(names)? {
            out.during(stretch, [Need::Takes(parent)]);
        }
        Ok(())
    }

    pub(super) fn controls(&self, names: &Selector, out: &mut Found) -> Done {
        out.always([Need::Has(Want::On(Right::Super, names.names()))]);
        if let Some(prefix) = names.literal_prefix().map(Selector::from) {
            for way in Way::ALL {
                out.always([Need::Owns(prefix.clone(), way)]);
            }
            out.always([Need::Takes(prefix)]);
        }
        Ok(())
    }

    pub(super) fn creates(&self, names: &Selector, out: &mut Found) -> Done {
        let may_create = |parent| Need::Has(Want::action(Action::CREATE, parent));
        for (stretch, parent) in self.parents_of_unregistered(names)? {
            out.during(stretch, [may_create(parent)]);
        }
        for point in names.alternatives().iter().filter_map(Selector::as_point) {
            let Some(parent) = point.parent() else {
                continue;
            };
            for stretch in self.facts.while_registered(&point, |_| true)? {
                let premises = [
                    may_create(parent.clone().into()),
                    Need::Frees(point.clone()),
                ];
                out.during(stretch, premises);
            }
        }
        Ok(())
    }

    /// From version 2, deleting an ancestor takes the point along only if they have one owner.
    pub(super) fn frees(&self, point: &Point, out: &mut Found) -> Done {
        let limits = self.facts.limits()?;
        for (stretch, known) in self.facts.registrations(point)? {
            let deed = format!("delete {point}");
            out.add(
                stretch,
                [has(Action::DELETE, point)],
                step(Power::Delete, deed),
            );
            for above in point.with_ancestors().skip(1) {
                let mut add = |when, premises: &[Need]| {
                    let deed = format!("delete {above}, and {point} with it");
                    out.add(stretch & when, premises, step(Power::Delete, deed));
                };
                let deletes = || has(Action::DELETE, &above);
                let alike =
                    (self.facts).while_registered(&above, |its| its.owner == known.owner)?;
                for &when in alike.iter().chain(&limits.first_format) {
                    add(when, &[deletes()]);
                }
                // What a deleted owner had passes to the hyperuser.
                if !known.owner.is_hyperuser() {
                    add(stretch, &[deletes(), Need::Frees(known.owner.clone())]);
                }
                // The ancestor can be given the point's owner, if the right to delete it is a grant.
                let granted = Want::action(Action::DELETE, above.clone());
                let owns = Way::ALL.map(|way| Need::Owns(above.clone().into(), way));
                for owns in owns.into_iter().chain([Need::Takes(above.clone().into())]) {
                    add(
                        stretch,
                        &[Need::Offered(granted.clone(), Offering::Live), owns],
                    );
                }
            }
        }
        Ok(())
    }

    pub(super) fn disowns(&self, names: &Selector, out: &mut Found) -> Done {
        for (stretch, point, known) in self.facts.points_along(names)? {
            for above in point.with_ancestors().skip(1) {
                let is_another = |owner: &Point| !owner.is_hyperuser() && *owner != known.owner;
                for when in (self.facts).while_registered(&above, |its| is_another(&its.owner))? {
                    out.during(stretch & when, [Need::Frees(point.clone())]);
                }
            }
        }
        Ok(())
    }

    fn parents_of_unregistered(&self, names: &Selector) -> Result<Vec<(Stretch, Selector)>, Error> {
        let mut found = Vec::new();
        for names in names.alternatives() {
            let stretches = match names.as_point() {
                Some(point) => self.facts.while_unregistered(&point)?,
                None => vec![Stretch::ALWAYS],
            };
            for parent in names.parents() {
                found.extend(stretches.iter().map(|&stretch| (stretch, parent.clone())));
            }
        }
        Ok(found)
    }
}
