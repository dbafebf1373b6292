//! A breadth-first search that remembers its answers. It computes the decision's least fixed points.

use std::cell::RefCell;
use std::hash::Hash;

use foldhash::HashMap;
use smallvec::SmallVec;

/// Which nodes are known to reach a goal, and which not.
pub(crate) struct Search<Node>(RefCell<Option<HashMap<Node, bool>>>);

/// What one look at a node shows.
pub(crate) enum Expansion<Node> {
    Goal,
    /// It reaches a goal if any of these does.
    Next(SmallVec<[Node; 4]>),
}

impl<Node: Copy + Eq + Hash> Search<Node> {
    /// Looks at each node once and keeps its own queue, so cycles end and depth costs no stack.
    /// `look` must not use this same search.
    pub(crate) fn reaches_goal(&self, start: Node, look: impl Fn(Node) -> Expansion<Node>) -> bool {
        let mut known = self.0.borrow_mut();
        let known = known.get_or_insert_default();
        if let Some(&answer) = known.get(&start) {
            return answer;
        }
        // Each node met, and the index here of the one that led to it.
        let mut met: SmallVec<[(Node, Option<usize>); 8]> = SmallVec::new();
        met.push((start, None));
        known.insert(start, false);
        let mut current = 0;
        while let Some(&(node, _)) = met.get(current) {
            match look(node) {
                Expansion::Next(next)
                    if !next.iter().any(|node| known.get(node) == Some(&true)) =>
                {
                    let unmet =
                        (next.into_iter()).filter(|&node| known.insert(node, false).is_none());
                    met.extend(unmet.map(|node| (node, Some(current))));
                }
                Expansion::Goal | Expansion::Next(_) => {
                    // The search stops early, so "no" is not settled for the nodes off this path.
                    met.iter().for_each(|(node, _)| _ = known.remove(node));
                    let path = std::iter::successors(Some(current), |&index| met[index].1);
                    known.extend(path.map(|index| (met[index].0, true)));
                    return true;
                }
            }
            current += 1;
        }
        false
    }

    /// Each node that is known to reach a goal, or known not to.
    pub(crate) fn into_answers(self) -> HashMap<Node, bool> {
        self.0.into_inner().unwrap_or_default()
    }
}

impl<Node> Default for Search<Node> {
    fn default() -> Self {
        Self(RefCell::new(None))
    }
}

impl<Node> Expansion<Node> {
    pub(crate) fn dead_end() -> Self {
        Self::Next(SmallVec::new())
    }

    pub(crate) fn settled(reaches_goal: bool) -> Self {
        match reaches_goal {
            true => Self::Goal,
            false => Self::dead_end(),
        }
    }

    pub(crate) fn push(&mut self, node: Node) {
        if let Self::Next(next) = self {
            next.push(node);
        }
    }
}

impl<Node> FromIterator<Node> for Expansion<Node> {
    fn from_iter<I: IntoIterator<Item = Node>>(next: I) -> Self {
        Self::Next(next.into_iter().collect())
    }
}
