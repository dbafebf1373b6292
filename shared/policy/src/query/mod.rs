//! Questions beyond yes or no. Each works on a state that holds only the facts that bear on it,
//! and gives its results in an order that depends on nothing else.

mod condition;
mod explain;
mod what;
mod who;

pub use self::explain::{Break, Node, Path, Reading, Via};
pub use self::what::{Exception, Held, Holding, Through, TooComplex};
pub use self::who::Entitled;
