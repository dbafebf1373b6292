//! Reading and writing the files of a home, and those that a user names.

mod atomic;
mod text;

use std::fs::DirBuilder;
use std::path::Path;

use anyhow::{Context, ensure};

pub use self::atomic::AtomicFile;
pub(crate) use self::atomic::folder_of;
pub use self::text::{TextFile, read_bytes, read_named};

/// Durably makes a whole file of mode 0600, and never replaces one.
pub fn write_private(file: &Path, text: &str) -> anyhow::Result<()> {
    ensure!(
        file.symlink_metadata().is_err(),
        "cannot make {}: it already exists, and is never overwritten",
        file.display()
    );
    make_private_folder(folder_of(file))?;
    AtomicFile::create(file, false)?.commit_text(text)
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
