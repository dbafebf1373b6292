//! Users' text files, however they were saved.

use std::io::Read;
use std::path::Path;

use anyhow::{Context, anyhow};
use grantlog_verify::Reporter;

pub struct TextFile {
    /// How messages name it.
    pub name: String,
    pub text: String,
}

impl TextFile {
    /// Reads a file, or standard input for `-`.
    pub fn read(path: &Path, reporter: &dyn Reporter) -> anyhow::Result<Self> {
        let (name, bytes) = read_bytes(path)?;
        Self::decode(name, &bytes, reporter)
    }

    pub fn decode(name: String, bytes: &[u8], reporter: &dyn Reporter) -> anyhow::Result<Self> {
        let decoded = grantlog_language::decode(bytes)
            .map_err(|error| anyhow!("{name}:{}: {}", error.line, error.message))?;
        for warning in &decoded.warnings {
            reporter.warn(&format!("{name}:{}: {}", warning.line, warning.message));
        }
        Ok(Self {
            name,
            text: decoded.text,
        })
    }

    /// Text that was typed, and is in no file.
    pub fn typed(text: impl Into<String>) -> Self {
        Self {
            name: "<text>".to_owned(),
            text: text.into(),
        }
    }
}

/// The name and the bytes of a file, or of standard input for `-`.
pub fn read_bytes(path: &Path) -> anyhow::Result<(String, Vec<u8>)> {
    if path == Path::new("-") {
        let mut bytes = Vec::new();
        std::io::stdin()
            .read_to_end(&mut bytes)
            .context("cannot read standard input")?;
        return Ok(("<stdin>".to_owned(), bytes));
    }
    let name = path.display().to_string();
    let bytes = std::fs::read(path).with_context(|| format!("cannot read {name}"))?;
    Ok((name, bytes))
}

/// A file that another file names. A device or a pipe is refused, since it might never end.
pub fn read_named(path: &Path) -> std::io::Result<Vec<u8>> {
    match std::fs::metadata(path)?.is_file() {
        true => std::fs::read(path),
        false => Err(std::io::Error::other("it is not a regular file")),
    }
}
