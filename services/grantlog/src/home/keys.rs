//! Private key files, which only their owner may read.

use std::fs::{DirBuilder, OpenOptions};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Context;
use grantlog_ledger::PrivateKey;
use grantlog_sequencer::Keyring;

use super::Home;

pub(crate) const HYPERUSER: &str = "hyperuser.key";
pub(crate) const LOG: &str = "log.key";

impl Home {
    pub(crate) fn key_file(&self, name: &str) -> PathBuf {
        self.path.join("keys").join(name)
    }

    /// A home that was made by `join` has none.
    pub(crate) fn hyperuser_key(&self) -> anyhow::Result<Option<PrivateKey>> {
        let file = self.key_file(HYPERUSER);
        file.exists().then(|| read(&file)).transpose()
    }

    /// Looks through the `keys` folder each time, so a key can be put there while we run.
    pub(crate) fn keyring(&self) -> Keyring {
        let folder = self.path.join("keys");
        Arc::new(move |wanted| {
            let files = std::fs::read_dir(&folder).ok()?.flatten();
            files
                .filter_map(|file| read(&file.path()).ok())
                .find(|key| key.public() == *wanted)
        })
    }
}

pub(crate) fn read(file: &Path) -> anyhow::Result<PrivateKey> {
    let text = crate::input::Source::read(file)?.text;
    #[cfg(unix)]
    if std::fs::metadata(file)
        .is_ok_and(|metadata| std::os::unix::fs::MetadataExt::mode(&metadata) & 0o077 != 0)
    {
        warn!(
            "others can read the private key {0}; run `chmod 600 {0}`",
            file.display()
        );
    }
    text.parse()
        .with_context(|| format!("cannot use {}", file.display()))
}

/// Durably makes a file of mode 0600, and never replaces one.
pub(crate) fn write_private(file: &Path, text: &str) -> anyhow::Result<()> {
    let folder = file
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    make_private_folder(folder)?;
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let written = options
        .write(true)
        .create_new(true)
        .open(file)
        .and_then(|mut file| {
            file.write_all(text.as_bytes())?;
            file.sync_all()?;
            if cfg!(unix) {
                std::fs::File::open(folder)?.sync_all()
            } else {
                Ok(())
            }
        });
    written.with_context(|| format!("cannot make {}", file.display()))
}

pub(crate) fn make_private_folder(folder: &Path) -> anyhow::Result<()> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder
        .recursive(true)
        .create(folder)
        .with_context(|| format!("cannot make the folder {}", folder.display()))
}
