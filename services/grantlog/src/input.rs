//! Users' text files, however they were saved.

use std::io::Read;
use std::path::Path;

use anyhow::{Context, anyhow};

pub(crate) struct Source {
    /// How messages name it.
    pub(crate) name: String,
    pub(crate) text: String,
}

impl Source {
    /// Reads a file, or standard input for `-`.
    pub(crate) fn read(path: &Path) -> anyhow::Result<Self> {
        let (name, bytes) = read_bytes(path)?;
        Self::decode(name, &bytes)
    }

    pub(crate) fn decode(name: String, bytes: &[u8]) -> anyhow::Result<Self> {
        let decoded = grantlog_language::decode(bytes)
            .map_err(|error| anyhow!("{name}:{}: {}", error.line, error.message))?;
        for warning in &decoded.warnings {
            warn!("{name}:{}: {}", warning.line, warning.message);
        }
        Ok(Self {
            name,
            text: decoded.text,
        })
    }

    pub(crate) fn typed(text: impl Into<String>) -> Self {
        Self {
            name: "<text>".to_owned(),
            text: text.into(),
        }
    }
}

/// The name and the bytes of a file, or of standard input for `-`.
pub(crate) fn read_bytes(path: &Path) -> anyhow::Result<(String, Vec<u8>)> {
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
