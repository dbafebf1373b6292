//! What the tests share.

mod nats;

use std::path::PathBuf;

pub(crate) use self::nats::NatsServer;

/// A path in the outside data. Tests that call this are `#[ignore]`d and named `outside_data`.
#[allow(dead_code, reason = "only tests on outside data call it")]
pub(crate) fn outside_data(relative: &str) -> PathBuf {
    let root = std::env::var_os("GRANTLOG_TEST_DATA").expect("GRANTLOG_TEST_DATA is not set");
    let path = PathBuf::from(root).join(relative);
    assert!(path.exists(), "{} is missing", path.display());
    path
}
