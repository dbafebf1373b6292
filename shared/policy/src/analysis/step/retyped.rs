//! A name whose kind a step changed. A pattern that asks for a kind reads the same on both sides,
//! and yet takes in such a name on only one.

use crate::analysis::sets::{Kinds, Region};
use crate::{Held, Kind, Point, Selector};

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Retyped {
    pub(crate) name: Point,
    kinds: [Option<Kind>; 2],
}

impl Retyped {
    pub(crate) fn between(name: Point, sides: [&impl Kinds; 2]) -> Option<Self> {
        let kinds = sides.map(|side| side.kind_of(&name).cloned());
        (kinds[0] != kinds[1]).then_some(Self { name, kinds })
    }

    /// Whether the selector takes it in on just one side.
    pub(crate) fn flips(&self, on: &Selector) -> bool {
        let matches = |side: usize| on.matches(&self.name, self.kinds[side].as_ref());
        on.kind().is_some() && matches(0) != matches(1)
    }

    pub(crate) fn bears_on(&self, region: &Region) -> bool {
        let exceptions = region.except.iter().map(|except| &except.held);
        let mut selectors = exceptions.chain([&region.held]).filter_map(Held::on);
        selectors.any(|on| self.flips(on))
    }
}
