//! A log's first state, and `upgrade`.

use super::{Applied, Edit, Judged};
use crate::rules::outcome::refusal;
use crate::{
    Change, Credential, Effect, Fact, Format, Kind, Point, PublicKey, Registration, State,
};

impl State {
    /// The state after event 1, and how it came to be.
    pub fn founded(
        format: Format,
        hyperuser_key: PublicKey,
        log_key: PublicKey,
    ) -> (Self, Applied) {
        let hyperuser = Point::hyperuser().clone();
        let registration = Registration::new(Kind::HYPERUSER, hyperuser.clone());
        let facts = [
            Fact::Point(hyperuser.clone(), registration),
            Fact::Credential {
                point: hyperuser,
                credential: Credential::Key(hyperuser_key),
            },
            Fact::LogKey(log_key),
        ];
        let facts = facts.into_iter().chain(format_fact(format));
        let effects: Vec<Effect> = facts.map(Effect::Began).collect();
        let applied = Applied {
            ends: vec![effects.len()],
            effects,
            ..Applied::default()
        };
        let mut state = Self::default();
        applied.effects.iter().for_each(|effect| state.play(effect));
        (state, applied)
    }

    /// Refuses changes that the log's version does not have, unless they are the upgrade itself.
    pub fn require_format_for(&self, changes: &[Change]) -> Judged {
        let format = self.format();
        let newer = changes.iter().position(|change| change.format() > format);
        match (newer, changes) {
            (None, _) | (_, [Change::Upgrade { .. }]) => Ok(()),
            (Some(index), _) => Err(refusal!(
                NeedsUpgrade,
                "this needs format version {}, and the log has version {format}; the hyperuser can raise it with `grantlog upgrade`",
                changes[index].format()
            )
            .of_change(index)),
        }
    }
}

impl Edit<'_> {
    pub(super) fn upgrade(&mut self, format: Format) -> Judged {
        self.require_hyperuser("upgrade the log")?;
        let old = self.state.format();
        if format <= old {
            return Err(refusal!(
                Invalid,
                "the log already has format version {old}"
            ));
        }
        self.replace(format_fact(old), Fact::Format(format));
        Ok(())
    }
}

fn format_fact(format: Format) -> Option<Fact> {
    (format != Format::V1).then_some(Fact::Format(format))
}
