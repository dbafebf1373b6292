//! The conditions that must all be met for one pathway to give access.

use std::fmt;

use crate::rules::decision::Clause;

/// Past this many, a list no longer spells them out.
const MAX_CLAUSES: usize = 16;

/// Its clauses are sorted. With none, it is always met.
#[derive(Clone, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Proviso(Vec<Clause>);

impl Proviso {
    /// This and more, unless that is too long.
    pub(crate) fn and(&self, more: impl IntoIterator<Item = Clause>) -> Option<Self> {
        let mut clauses = Vec::from_iter(self.clauses().chain(more));
        clauses.sort();
        clauses.dedup();
        (clauses.len() <= MAX_CLAUSES).then_some(Self(clauses))
    }

    pub(crate) fn clauses(&self) -> impl Iterator<Item = Clause> {
        self.0.iter().cloned()
    }

    /// Whether this is met whenever `other` is.
    pub(crate) fn follows_from(&self, other: &Self) -> bool {
        self.0.iter().all(|clause| other.0.contains(clause))
    }

    /// In words, with a condition of another kind if there is one. Nothing if it is always met.
    pub(crate) fn text(&self, also: Option<String>) -> Option<String> {
        match (&self.0[..], also) {
            ([], also) => also,
            ([only], None) if !only.is_negated => Some(only.expression.one_line()),
            (_, None) => Some(self.to_string()),
            (_, Some(also)) => Some(format!("{self} and ({also})")),
        }
    }
}

/// As in `(context.a) and not (context.b)`.
impl fmt::Display for Proviso {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, clause) in self.0.iter().enumerate() {
            let and = if index > 0 { " and " } else { "" };
            let not = if clause.is_negated { "not " } else { "" };
            write!(f, "{and}{not}({})", clause.expression.one_line())?;
        }
        Ok(())
    }
}
