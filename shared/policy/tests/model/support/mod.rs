//! Random histories and the naive model. The workspace's integration tests use these too.

pub(crate) mod conditions;
pub(crate) mod history;
pub(crate) mod naive;
pub(crate) mod related;
pub(crate) mod world;
