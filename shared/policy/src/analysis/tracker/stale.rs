//! Goes through a step's effects, and has each source mark what they may have altered.

use std::collections::BTreeSet;

use crate::analysis::aliases::Aliased;
use crate::analysis::offers::Focus;
use crate::analysis::sources;
use crate::analysis::step::{Changed, Reason, Regrouped, Retyped, Side, Stale};
use crate::{About, Effect, Fact, Point, Topic};

pub(super) struct Survey<'t> {
    topic: &'t Topic,
    pub(super) stale: Stale<'t>,
    /// The names that stand for a point of another kind than before.
    pub(super) retyped: BTreeSet<Retyped>,
}

impl<'t> Survey<'t> {
    pub(super) fn of(
        effects: &[Effect],
        regrouped: Vec<Regrouped>,
        sides: [&'t Side; 2],
        topic: &'t Topic,
    ) -> Self {
        // The decision takes all of a subject's pathways at once.
        let is_coarse = matches!(topic.about, About::Access(_));
        let stale = Stale::new(sides, is_coarse, topic.inputs(), topic.wildcards());
        let retyped = BTreeSet::new();
        let mut survey = Self {
            topic,
            stale,
            retyped,
        };
        (regrouped.into_iter()).for_each(|one| survey.take_in_regrouping(one));
        for (cause, effect) in effects.iter().enumerate() {
            survey.stale.reason = Reason::of(cause);
            survey.take_in(effect.fact());
        }
        survey.stale.reason = Reason::default();
        let relationships = effects.iter().map(|effect| effect.fact().relationship());
        let relationships = (0..)
            .zip(relationships)
            .filter_map(|(cause, one)| Some((cause, one?)));
        survey.tell(Changed::Relationships(&Vec::from_iter(relationships)));
        survey.stale.reason = Reason::default();
        // Nothing leads to a subject that is a group or is not registered, so it is marked, unless only
        // relationships have changed and it has some.
        let is_plain = |effect: &Effect| {
            (effect.fact().relationship()).is_some_and(|one| !one.subject.point().is_wildcard())
        };
        for meant in sides.iter().filter_map(|side| topic.meant(&side.state)) {
            let is_followed = |side: &&Side| {
                side.closure.has(&side.state, &meant)
                    || side.state.graph.find(&meant).is_some() && effects.iter().all(is_plain)
            };
            if !effects.is_empty() && !sides.iter().all(is_followed) {
                survey.stale.mark(&meant, None, Focus::All);
            }
        }
        for side in sides.iter().filter(|_| !effects.is_empty()) {
            (topic.named(&side.state).iter())
                .for_each(|name| survey.stale.mark(name, None, Focus::All));
        }
        survey.stale.finish();
        survey
    }

    fn take_in(&mut self, fact: &Fact) {
        match fact {
            Fact::Grant(grant) => self.tell(Changed::Grant(grant)),
            Fact::Point(point, _) | Fact::Disabled(point) => self.take_in_registration(point),
            Fact::Member { .. } => self.tell(Changed::Membership),
            Fact::Alias { from, to } => self.take_in_alias(from, to),
            Fact::Implication(_) | Fact::Option(_) => {
                self.stale.reason.is_suspect = true;
                self.tell(Changed::Rules);
            }
            Fact::Acl(installed) => self.tell(Changed::Acl(&installed.entry.path)),
            Fact::Schema(installed) => self.tell(Changed::Schema(installed.prefix.as_ref())),
            // These are taken all together.
            Fact::Relationship { .. } => {}
            Fact::Credential { .. }
            | Fact::Secret { .. }
            | Fact::Declared(_)
            | Fact::LogKey(_)
            | Fact::Retired { .. }
            | Fact::Format(_) => {}
        }
    }

    fn tell(&mut self, changed: Changed<'_>) {
        (sources::ALL.iter()).for_each(|source| source.mark(&mut self.stale, changed));
    }

    fn take_in_regrouping(
        &mut self,
        Regrouped {
            subject,
            group,
            cause,
        }: Regrouped,
    ) {
        self.stale.reason = Reason::of(cause);
        let is_denied = self.stale.sides.iter().any(|side| {
            let mut denies = side.state.grants.denies_perhaps_to(&group);
            denies
                .any(|deny| !deny.to.has_wildcard() && deny.to.of_any_kind().matches(&group, None))
        });
        self.stale
            .mark(&subject, (!is_denied).then_some(&group), Focus::All);
        let (subject, group) = (&subject, &group);
        self.tell(Changed::Regrouping { subject, group });
    }

    fn take_in_registration(&mut self, point: &Point) {
        self.stale.mark(point, None, Focus::All);
        self.tell(Changed::Registration(point));
        let states = self.stale.sides.map(|side| &side.state);
        if let Some(retyped) =
            Retyped::between(point.clone(), states).filter(|_| self.kinds_matter())
        {
            self.note_kinds(point);
            if self.topic.resources().is_some_and(|on| on.kind().is_some()) {
                self.stale.mark_everyone(Focus::Near(point.clone()));
            }
            self.stale.reason.is_suspect = true;
            self.tell(Changed::Kind(&retyped));
        }
    }

    fn take_in_alias(&mut self, from: &Point, to: &Point) {
        let [before, after] = self.stale.sides.map(|side| &side.state);
        if let About::Access(access) = &self.topic.about
            && before.resolve_access(access) != after.resolve_access(access)
        {
            self.stale.reason.is_suspect = true;
            self.stale.mark_everyone(Focus::All);
            self.stale.reason.is_suspect = false;
        }
        let meant =
            [before, after].map(|state| state.resolve(from).map(|meant| meant.into_owned()));
        let roots: BTreeSet<Point> = meant
            .into_iter()
            .flatten()
            .chain([from.clone(), to.clone()])
            .collect();
        self.stale.reason.alias = Some(from.clone());
        for root in &roots {
            // The points there have other names now, though they may hold the same.
            for side in self.stale.sides {
                let callers = side.callers.iter().filter(|name| name.is_within(root));
                for point in side.state.names_within(Some(root.clone())).chain(callers) {
                    self.stale.subjects.entry(point.clone()).or_default();
                    self.note_kinds(point);
                }
            }
            if !matches!(self.topic.about, About::Access(_)) {
                self.tell(Changed::Names(root));
            }
        }
    }

    fn kinds_matter(&self) -> bool {
        self.topic.resources().is_some_and(|on| on.kind().is_some())
            || (self.stale.sides.iter()).any(|side| side.grants_by_kind().next().is_some())
    }

    fn note_kinds(&mut self, point: &Point) {
        if self.kinds_matter() {
            let [before, after] = self.stale.sides.map(|side| Aliased(&side.state));
            let aliases = self
                .stale
                .sides
                .into_iter()
                .flat_map(|side| side.state.aliases_of(point));
            let names = aliases.chain([point.clone()]);
            let retyped = |name| Retyped::between(name, [&before, &after]);
            self.retyped.extend(names.filter_map(retyped));
        }
    }
}
