//! What was asked, as a check reads it: through aliases.

use grantlog_api::{Error, Power};
use grantlog_policy::relevance::Table;
use grantlog_policy::{Access, Action, Fact, Point, Selector, State};

use super::{Done, Found, Need, Offering, Rules, Way, named, step};
use crate::could::offers::Source;
use crate::could::stretch::{Cover, Stretch};
use crate::could::want::{Right, Want};

struct Alias {
    stretch: Stretch,
    from: Point,
    to: Point,
}

impl Rules<'_> {
    pub(super) fn goal(&self, out: &mut Found) -> Done {
        for goal in self.goals {
            match aliasable(goal) {
                Some(names) => self.through_aliases(goal, &names, out)?,
                None => out.always([Need::Obtains(goal.clone())]),
            }
            if let Some(names) = aliasable(goal).filter(may_be_aliased) {
                let manages = Need::HasAbove(Action::MANAGE_ALIASES, names.names());
                let deed = format!("make {} an alias of a name of their own", named(&names));
                out.add(Stretch::ALWAYS, [manages], step(Power::ManageAliases, deed));
            }
            for row in &self.holders.as_checked(goal)?.rows {
                let holder = &row.subject;
                out.during(row.stretch, [Need::counts_as(holder, Way::Borrowed)]);
                if may_be_aliased(&holder.clone().into()) {
                    let manages = Need::HasAbove(Action::MANAGE_ALIASES, holder.as_recipients());
                    let holder = named(&holder.as_recipients());
                    let deed = format!("make a name of their own an alias of {holder}");
                    out.add(row.stretch, [manages], step(Power::ManageAliases, deed));
                }
            }
        }
        Ok(())
    }

    /// The longest alias says what the goal means. Deleting its target ends it, and the next counts.
    fn through_aliases(&self, goal: &Want, names: &Selector, out: &mut Found) -> Done {
        let root = names.literal_prefix();
        let (mut above, inside): (Vec<_>, Vec<_>) = (self.aliases_near(names)?.into_iter())
            .partition(|alias| {
                root.as_ref()
                    .is_some_and(|root| root.is_within(&alias.from))
            });
        above.sort_by(|a, b| b.from.cmp(&a.from));
        let mut meanings: Vec<_> = (above.iter())
            .map(|alias| (alias.stretch, alias.applied_to(goal)))
            .collect();
        meanings.push((Stretch::ALWAYS, Some(goal.clone())));

        let mut taken = Cover::default();
        for (index, (stretch, meaning)) in meanings.iter().enumerate() {
            let counts = taken.fill(*stretch, &());
            let Some(meaning) = meaning else { continue };
            for stretch in counts {
                out.during(stretch, [Need::Obtains(meaning.clone())]);
            }
            for longer in &above[..index] {
                longer.once_ended(*stretch, meaning, out);
            }
            for alias in &inside {
                alias.once_ended(*stretch, meaning, out);
            }
        }
        if let Want::On(right, _) = goal {
            for Alias { stretch, from, to } in inside {
                let has_more = |parent: &Selector| parent.overlaps(&Selector::subtree(&from));
                let target = match names.parents().iter().any(has_more) {
                    true => Selector::subtree(&to),
                    false => to.into(),
                };
                out.during(stretch, [Need::Obtains(Want::On(right.clone(), target))]);
            }
        }
        Ok(())
    }

    fn aliases_near(&self, names: &Selector) -> Result<Vec<Alias>, Error> {
        let mut aliases = Vec::new();
        for (stretch, fact) in self.facts.near(Table::Alias, names)? {
            if let Fact::Alias { from, to } = fact
                && names.overlaps(&Selector::subtree(&from))
            {
                aliases.push(Alias { stretch, from, to });
            }
        }
        Ok(aliases)
    }

    /// A new point is not the holder that the old one was, so these rules serve only the goal.
    pub(super) fn obtains(&self, want: &Want, out: &mut Found) -> Done {
        out.always([Need::Gains(want.clone())]);
        self.by_relationships(want, out)?;
        let Want::On(right @ Right::Action(_), on) = want else {
            return Ok(());
        };
        let (creates, name) = (Need::Creates(on.names()), named(on));
        let asks_for_kind = |source: &Source| matches!(source, Source::Grant(grant) if grant.on().is_some_and(Selector::asks_for_kind));
        let terms = self.offers.of(want)?;
        if right.is_managing_members() {
            let deed = format!("create {name} as a group of their own");
            out.add(Stretch::ALWAYS, [creates], step(Power::Create, deed));
        } else if (terms.offers.iter()).any(|offer| asks_for_kind(&offer.source)) {
            let premises = [creates, Need::Offered(want.clone(), Offering::Live)];
            let deed = format!("create {name} with a kind that a grant to them selects");
            out.add(Stretch::ALWAYS, premises, step(Power::Create, deed));
        }
        Ok(())
    }
}

impl Alias {
    /// Nothing if the name would be too long.
    fn applied_to(&self, want: &Want) -> Option<Want> {
        let mut state = State::default();
        let (from, to) = (self.from.clone(), self.to.clone());
        state.insert(Fact::Alias { from, to });
        match want {
            Want::On(right, on) => Some(Want::On(right.clone(), state.resolve_selector(on).ok()?)),
            Want::Permission(asked) => {
                let access = Access::permission(asked.clone()?);
                match state.resolve_access(&access).ok()?.into_owned() {
                    Access::Permissions(mut any) => Some(Want::Permission(Some(any.pop()?))),
                    Access::Action { .. } => None,
                }
            }
        }
    }

    /// `meaning` is what the goal comes to without this alias.
    fn once_ended(&self, stretch: Stretch, meaning: &Want, out: &mut Found) {
        let Self { from, to, .. } = self;
        for needed in [Need::Has, Need::Obtains] {
            let deletes = Need::HasAbove(Action::DELETE, to.clone().into());
            let deed = format!("delete {to}, which ends its alias {from}");
            let premises = [deletes, needed(meaning.clone())];
            out.add(stretch & self.stretch, premises, step(Power::Delete, deed));
        }
    }
}

/// The names whose aliases would change what the goal means.
fn aliasable(goal: &Want) -> Option<Selector> {
    match goal {
        Want::On(_, on) => Some(on.clone()),
        Want::Permission(asked) => {
            let longest = asked.as_ref()?.point_prefixes().into_iter().next();
            longest.map(|(point, _)| point.into())
        }
    }
}

fn may_be_aliased(names: &Selector) -> bool {
    let prefix = names.literal_prefix();
    let first = prefix.iter().flat_map(Point::segments).next();
    !matches!(first, Some("hyperuser" | "grantlog"))
}
