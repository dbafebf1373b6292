//! `alias` and `drop alias`.

use super::{Edit, Judged};
use crate::rules::outcome::refusal;
use crate::{Action, Fact, Point};

impl Edit<'_> {
    pub(super) fn alias(&mut self, from: &Point, to: &Point) -> Judged {
        let to = self.point(to)?;
        for name in [from, &to] {
            if let Some(first @ ("hyperuser" | "grantlog")) = name.segments().next() {
                return Err(refusal!(
                    Invalid,
                    "neither side of an alias may start with `{first}`"
                ));
            }
            self.require(&Action::MANAGE_ALIASES, name)?;
        }
        if self.state.within(Some(from.clone())).next().is_some() {
            return Err(refusal!(
                HasDescendants {
                    agent: self.agent,
                    point: from
                },
                "an alias `{from}` would hide a registered point of that name, or under it"
            ));
        }
        if self.state.known_within(Some(from.clone())).next().is_some() {
            return Err(refusal!(
                HasDescendants {
                    agent: self.agent,
                    point: from
                },
                "an alias `{from}` would hide a name that has a relationship or a schema, or is disabled"
            ));
        }
        let old = self.standing_alias(from)?;
        self.replace(
            old,
            Fact::Alias {
                from: from.clone(),
                to,
            },
        );
        Ok(())
    }

    pub(super) fn drop_alias(&mut self, from: &Point) -> Judged {
        self.require(&Action::MANAGE_ALIASES, from)?;
        let alias = self
            .standing_alias(from)?
            .ok_or_else(|| refusal!(NotFound { point: from }, "`{from}` is not an alias"))?;
        self.end(alias);
        Ok(())
    }

    /// The alias that `from` is now. Ending it takes the right on its target too.
    fn standing_alias(&mut self, from: &Point) -> Judged<Option<Fact>> {
        let Some(to) = self.state.alias(from).cloned() else {
            return Ok(None);
        };
        self.require(&Action::MANAGE_ALIASES, &to)?;
        Ok(Some(Fact::Alias {
            from: from.clone(),
            to,
        }))
    }
}
