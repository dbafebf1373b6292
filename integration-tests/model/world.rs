//! A policy state with a position and a clock, and no log behind it.

use grantlog_language::{Block, Edit};
use grantlog_policy::{
    Access, Applied, Change, Digest, Occasion, Point, Position, PublicKey, Refusal, State, Time,
};

pub(crate) struct World {
    pub(crate) state: State,
    pub(crate) position: Position,
    pub(crate) now: Time,
}

impl World {
    pub(crate) fn new() -> Self {
        let (state, _) = State::founded(PublicKey([1; 32]), PublicKey([2; 32]));
        let now = "2030-01-01T00:00:00Z".parse().unwrap();
        Self {
            state,
            position: Position(1),
            now,
        }
    }

    /// An event that the hyperuser signs.
    pub(crate) fn apply(
        &mut self,
        agent: Option<&Point>,
        changes: &[Change],
    ) -> Result<Applied, Refusal> {
        self.position = self.position.next();
        let occasion = Occasion {
            author: Point::hyperuser(),
            agent,
            position: self.position,
            time: self.now,
        };
        self.state.apply(occasion, changes)
    }

    pub(crate) fn apply_block(&mut self, block: &Block) -> Result<Applied, Refusal> {
        let changes = block
            .statements
            .iter()
            .map(|statement| match statement.action.clone() {
                Edit::Change(change) => change,
                Edit::Secret { point, slot, .. } => Change::Set {
                    point,
                    slot,
                    commitment: Digest([0; 32]),
                },
            });
        self.apply(block.agent.as_ref(), &changes.collect::<Vec<_>>())
    }
}

/// What `check` says, and the name of each other query that disagrees with it.
pub(crate) fn answers(
    state: &State,
    subject: &Point,
    access: &Access,
    time: Time,
) -> (bool, Vec<&'static str>) {
    let allowed = state.check(subject, access, time);
    let resolved = state.resolve_access(access).unwrap();
    let holder = state.resolve(subject).unwrap();
    let is_listable = state.kind(&holder).is_some_and(|kind| !kind.is_group());
    let entitled = state.who(access, None, time);
    let is_listed = entitled
        .iter()
        .any(|one| one.subject == *holder && one.condition.is_none());

    let (kind, context) = match &*resolved {
        Access::Action {
            resource, context, ..
        } => (state.kind(resource), context.clone()),
        Access::Permissions(_) => (None, Default::default()),
    };
    let is_met = |condition: &str| {
        let is_here = |zone: &str| {
            [&context.zone, &context.device]
                .into_iter()
                .flatten()
                .any(|own| own.as_str() == zone)
        };
        condition.split(" or ").any(|alternative| {
            alternative
                .split(", ")
                .all(|term| match term.split_once('=').unwrap() {
                    ("zone_category", category) => category == context.zone_category.to_string(),
                    ("zone", zone) => is_here(zone),
                    ("zone!", zone) => !is_here(zone),
                    _ => panic!("unknown term in the condition {condition:?}"),
                })
        })
    };
    let holdings = state.what(subject, time).unwrap();
    let is_held = (holdings.iter()).any(|holding| {
        holding.covers(&resolved, kind) && holding.condition.as_deref().is_none_or(is_met)
    });

    let agreement = [
        (
            "decide",
            state.decide(subject, access, time).allowed == allowed,
        ),
        ("who", is_listed == (allowed && is_listable)),
        ("what", is_held == allowed),
        (
            "explain",
            state.explain(subject, access, time).has_terminal() == allowed,
        ),
    ];
    (
        allowed,
        agreement
            .into_iter()
            .filter(|(_, agrees)| !agrees)
            .map(|(query, _)| query)
            .collect(),
    )
}
