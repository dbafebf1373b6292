//! Evidence, as an assessor meets it: archives, checkpoints, proofs and restores.

mod archives;
mod offline;
mod restoring;

use serde_json::Value;

use crate::support::Home;

const ANN_READS: &str = "create users:ann<User>; grant read on docs:** to users:ann";
const ANN_LEAVES: &str = "revoke read on docs:** from users:ann";

/// The log's id, position and root, as `audit verify` finds them.
#[track_caller]
fn verified(home: &Home, arguments: &[&str]) -> [Value; 3] {
    let printed = home.run(&[&["--json", "audit", "verify"], arguments].concat());
    let found: Value = serde_json::from_str(&printed.ok()).unwrap();
    ["log", "position", "root"].map(|field| found[field].clone())
}

/// Exports the log, and gives the archive's full path.
#[track_caller]
fn export(home: &Home, name: &str) -> String {
    home.run(&["audit", "export", name]).ok();
    home.path(name).to_str().unwrap().to_owned()
}

/// Keeps what a command prints in a file, and gives that file's full path.
#[track_caller]
fn save(home: &Home, name: &str, arguments: &[&str]) -> String {
    std::fs::write(home.path(name), home.run(arguments).ok()).unwrap();
    home.path(name).to_str().unwrap().to_owned()
}
