//! Questions beyond yes or no. Each works on a state that holds only the facts that bear on it,
//! and gives its results in an order that depends on nothing else.

mod catalogue;
mod condition;
mod difference;
mod dump;
mod explain;
mod lists;
mod revocation;
mod what;
mod who;
mod within;

pub use self::difference::AccessChange;
pub use self::dump::DumpedEvent;
pub use self::explain::{Break, Node, Path, Reading, Via};
pub use self::lists::Selected;
pub use self::revocation::{Link, Revocation};
pub use self::what::{Exception, Held, Holding, Through, TooComplex};
pub use self::who::Entitled;
pub use self::within::Entitlement;
