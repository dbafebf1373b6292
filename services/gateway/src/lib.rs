//! The gateway: carries requests from NATS and HTTP to the services, and says who may ask.
//!
//! Every carrier goes through the one table in `routes.rs`, so a request that is added there
//! appears on all of them, behind the same guard. It knows nothing of how answers are reached.
//!
//! This crate is internal, and may change in any release. Applications use `grantlog-client`.

#![doc(hidden)]

mod about;
mod authzen;
mod call;
mod client_address;
mod decisions;
mod feed;
mod guard;
mod head_proofs;
mod http;
mod in_process;
mod login;
mod metrics;
mod nats;
mod passwords;
mod properties;
mod publish;
mod questions;
mod rate;
mod records;
mod route;
mod routes;
mod serve;
mod services;
mod settings;
mod status;
mod tenants;

pub use self::decisions::DecisionLog;
pub use self::guard::Origin;
pub use self::http::{Http, Tls, openapi};
pub use self::login::LoginKey;
pub use self::nats::{serve_nats, survey};
pub use self::services::Services;
pub use self::settings::Settings;
