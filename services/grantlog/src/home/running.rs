//! How `serve` leaves its address in the home, for other commands to find.

use std::fs::File;
use std::io::Write;

use anyhow::Context;
use grantlog_api::Role;
use serde::{Deserialize, Serialize};
use tempfile::NamedTempFile;

use super::{Home, keys};

#[derive(Serialize, Deserialize)]
pub(crate) struct Running {
    pub(crate) url: String,
    pub(crate) roles: Vec<Role>,
    /// Lets whoever can read the home ask this one process anything.
    pub(crate) token: String,
}

impl Home {
    /// The file is locked for as long as it is held, which tells it from one that a crash left.
    pub(crate) fn announce(&self, running: &Running) -> anyhow::Result<NamedTempFile> {
        let folder = self.path.join("run");
        keys::make_private_folder(&folder)?;
        let announce = || {
            let mut file = tempfile::Builder::new()
                .prefix("serve-")
                .suffix(".json")
                .tempfile_in(&folder)?;
            file.as_file().lock()?;
            file.write_all(&serde_json::to_vec(running)?).map(|()| file)
        };
        announce().with_context(|| format!("cannot leave our address in {}", folder.display()))
    }

    pub(crate) fn running(&self) -> Vec<Running> {
        let files = std::fs::read_dir(self.path.join("run"))
            .into_iter()
            .flatten()
            .flatten();
        let live = files.filter_map(|entry| {
            let file = File::open(entry.path()).ok()?;
            // It is written only once it is locked, so one that parses and is free is stale.
            let running = serde_json::from_reader(std::io::BufReader::new(&file)).ok()?;
            if file.try_lock_shared().is_ok() {
                _ = std::fs::remove_file(entry.path());
                return None;
            }
            Some(running)
        });
        live.collect()
    }
}
