//! OpenID AuthZEN 1.0, as requests like any other: each becomes checks of our own.

mod context;
mod decision;
mod entities;
mod evaluation;
mod names;
mod paging;
mod search;

pub(crate) use self::evaluation::{Evaluation, Evaluations};
pub(crate) use self::search::{SearchActions, SearchResources, SearchSubjects};
