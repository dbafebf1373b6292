//! Having an access: as a real holder, as an owner, or by coming under an offer.

use grantlog_api::{Error, Power};
use grantlog_policy::{Action, Gives, Held, Selector, Through};

use super::{Done, Found, Need, Offering, Rules, Way, cited, named, step};
use crate::could::graph::Note;
use crate::could::holders::HoldingId;
use crate::could::offers::{Offer, Source};
use crate::could::stretch::Stretch;
use crate::could::want::{Right, Want};

impl Rules<'_> {
    pub(super) fn has(&self, want: &Want, out: &mut Found) -> Done {
        self.as_owner(want, Way::Already, out)?;
        self.as_holder(want, Way::Already, out)?;
        out.always([Need::Gains(want.clone())]);
        Ok(())
    }

    pub(super) fn gains(&self, want: &Want, out: &mut Found) -> Done {
        let terms = self.offers.of(want)?;
        self.as_holder(want, Way::Borrowed, out)?;
        for way in Way::BY_STEPS {
            self.as_owner(want, way, out)?;
        }
        for offer in &terms.offers {
            for live in self.while_live(offer, want)? {
                for stretch in self.while_kind_fits(offer, want)? {
                    reached_by(offer, live & stretch, &[Way::Joined], out);
                }
            }
        }
        for (stretch, names) in &terms.owned {
            out.during(*stretch, [Need::Takes(names.clone())]);
            // The grants of the owner above wake.
            let named = Need::Offered(want.clone(), Offering::Delegated);
            out.during(*stretch, [named, Need::Disowns(names.clone())]);
        }
        if !terms.offers.is_empty() {
            let named = Need::Offered(want.clone(), Offering::Any);
            out.always([Need::Unblocks(want.clone()), named]);
        }
        // A schema gives no other authority over the log.
        if matches!(want, Want::On(Right::Relate(_), _)) {
            self.by_relationships(want, out)?;
        }
        self.by_changing_an_acl(want, out)
    }

    pub(super) fn holds(&self, holding: HoldingId, way: Way, out: &mut Found) -> Done {
        for row in self.holders.rows_of(holding) {
            let basis = (row.through.as_ref()).map_or(Note::None, |by| Note::Basis(cited(by)));
            out.add(row.stretch, [Need::counts_as(&row.subject, way)], basis);
        }
        Ok(())
    }

    pub(super) fn offered(&self, want: &Want, offering: Offering, out: &mut Found) -> Done {
        let terms = self.offers.of(want)?;
        for offer in &terms.offers {
            let stretches = match offering {
                Offering::Live => self.while_live(offer, want)?,
                Offering::Delegated if offer.rests_on().is_none() => continue,
                Offering::Delegated if matches!(offer.source, Source::Acl { .. }) => continue,
                Offering::Any | Offering::Delegated => vec![offer.stretch],
            };
            for stretch in stretches {
                reached_by(offer, stretch, &Way::ALL, out);
            }
        }
        if offering == Offering::Live && !terms.offers.is_empty() {
            let named = Need::Offered(want.clone(), Offering::Any);
            out.always([Need::Unblocks(want.clone()), named]);
        }
        Ok(())
    }

    pub(super) fn has_above(&self, action: &Action, names: &Selector, out: &mut Found) -> Done {
        out.always([Need::Has(Want::action(action.clone(), names.clone()))]);
        for parent in names.parents() {
            out.always([Need::HasAbove(action.clone(), parent)]);
        }
        Ok(())
    }

    /// With no offer and no schema only owners hold it, and no sweep is needed.
    fn as_holder(&self, want: &Want, way: Way, out: &mut Found) -> Done {
        if !self.offers.of(want)?.offers.is_empty() || self.is_a_relation(want)? {
            for (stretch, holding) in self.holders.covering(want)? {
                out.during(stretch, [Need::Holds(holding, way)]);
            }
        }
        Ok(())
    }

    fn as_owner(&self, want: &Want, way: Way, out: &mut Found) -> Done {
        for (stretch, names) in &self.offers.of(want)?.owned {
            out.during(*stretch, [Need::Owns(names.clone(), way)]);
        }
        if let Want::On(right, on) = want
            && right.is_managing_members()
        {
            for (stretch, group, known) in self.facts.matching(on)? {
                if known.kind.is_group() {
                    let basis = Note::Basis(format!("owning {group}"));
                    out.add(stretch, [Need::Is(known.owner, way)], basis);
                }
            }
        }
        Ok(())
    }

    /// When the offer's issuer could pass on what it offers of `want`.
    fn while_live(&self, offer: &Offer, want: &Want) -> Result<Vec<Stretch>, Error> {
        let (Source::Grant(grant), Some(issuer)) = (&offer.source, offer.rests_on()) else {
            return Ok(vec![offer.stretch]);
        };
        let held = match (grant.gives.clone(), want) {
            (Gives::Actions { actions, on }, Want::On(right, _)) => {
                // The wanted name may be yet to get the kind.
                let of_kind = (on.asks_for_kind()).then(|| Want::On(right.clone(), on.names()));
                let (want, given) = (
                    of_kind.as_ref().unwrap_or(want),
                    Held::Actions { actions, on },
                );
                self.holders.while_passable_by(issuer, want, Some(&given))?
            }
            _ => self.holders.while_passable_by(issuer, want, None)?,
        };
        Ok(held.into_iter().map(|held| held & offer.stretch).collect())
    }

    /// When the wanted point had the kind that the offer selects, if it selects one.
    fn while_kind_fits(&self, offer: &Offer, want: &Want) -> Result<Vec<Stretch>, Error> {
        if let (Source::Grant(grant), Want::On(_, wanted)) = (&offer.source, want)
            && let Some(on) = grant.on().filter(|on| on.asks_for_kind())
            && let Some(point) = wanted.as_point()
        {
            return (self.facts).while_kind(&point, |kind| on.matches(&point, kind));
        }
        Ok(vec![Stretch::ALWAYS])
    }
}

/// Being one whom the offer reaches in any of these ways, or creating one.
fn reached_by(offer: &Offer, stretch: Stretch, ways: &[Way], out: &mut Found) {
    let Offer { to, source, .. } = offer;
    let source = match source {
        Source::Grant(grant) => cited(&Through::from(&**grant)),
        Source::Option(rule) => format!("option {rule}"),
        Source::Acl { app } => format!("the ACL of {app}"),
    };
    for &way in ways {
        let basis = Note::Basis(source.clone());
        out.add(stretch, [Need::Matches(to.clone(), way)], basis);
    }
    if !offer.reaches_new_points() {
        return;
    }
    let name = named(to);
    if !to.has_wildcard() && to.admits_groups() {
        let deed = format!("create {name}, which {source} reaches, as a group and join it");
        let premises = [Need::CreatesGroup(to.names())];
        out.add(stretch, premises, step(Power::Create, deed));
    }
    let deed = format!("create {name}, which {source} reaches, and act as it");
    let premises = [Need::CreatesSigner(to.names())];
    out.add(stretch, premises, step(Power::Create, deed));
}
