//! Bytes as people save them, to text. Every file of a user's is read through here.

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::Warning;
use crate::diagnostic::{line_starts, printable};

/// Text with no byte-order mark, in which every line ends in `\n`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Decoded {
    pub text: String,
    pub warnings: Vec<Warning>,
}

/// Why some bytes cannot be read as text without guessing.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {message}")]
#[non_exhaustive]
pub struct DecodeError {
    pub line: usize,
    pub message: String,
}

/// Reads UTF-8, UTF-16, an encoding that the file declares or, with a warning, Windows-1252.
pub fn decode(bytes: &[u8]) -> Result<Decoded, DecodeError> {
    if let Some((_, what)) = NOT_TEXT.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        return Err(error_after(
            "",
            format!("this is {what}; save it as UTF-8 text or CSV"),
        ));
    }
    let mut warnings = Vec::new();
    let (encoding, body) = match Encoding::for_bom(bytes) {
        Some((encoding, length)) => (encoding, &bytes[length..]),
        None => match unmarked_utf16(bytes) {
            Some(encoding) => (encoding, bytes),
            None => (ascii_compatible(bytes, &mut warnings)?, bytes),
        },
    };
    let mut text = strictly(encoding, body)?;
    if let Some(nul) = text.find('\0') {
        return Err(error_after(
            &text[..nul],
            "this is not text: it holds a zero byte".into(),
        ));
    }
    if text.contains(['\r', '\u{feff}']) {
        // Files that were joined together have a mark at the start of each.
        text = text
            .replace("\r\n", "\n")
            .replace('\r', "\n")
            .replace("\n\u{feff}", "\n");
        text = text.trim_start_matches('\u{feff}').to_owned();
    }
    // DOS tools end a file with Ctrl-Z.
    text.truncate(text.trim_end_matches('\x1a').len());
    Ok(Decoded { text, warnings })
}

const NOT_TEXT: [(&[u8], &str); 6] = [
    (b"PK\x03\x04", "a workbook or a zip archive"),
    (b"\xd0\xcf\x11\xe0", "an Office document"),
    (b"\x1f\x8b", "a gzip archive"),
    (b"%PDF-", "a PDF"),
    (b"\xff\xfe\0\0", "UTF-32"),
    (b"\0\0\xfe\xff", "UTF-32"),
];

/// Our files are mostly ASCII, which in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let sample = &bytes[..bytes.len().min(4096)];
    let zeros = |first| {
        sample
            .iter()
            .skip(first)
            .step_by(2)
            .filter(|byte| **byte == 0)
            .count()
    };
    let even = zeros(0);
    let odd = zeros(1);
    let is_utf16 = even.max(odd) > sample.len() / 16 && even.min(odd) * 4 < even.max(odd);
    is_utf16.then_some(if odd > even { UTF_16LE } else { UTF_16BE })
}

fn ascii_compatible(
    bytes: &[u8],
    warnings: &mut Vec<Warning>,
) -> Result<&'static Encoding, DecodeError> {
    if bytes.is_ascii() {
        return Ok(UTF_8);
    }
    let declared =
        declared(bytes)?.filter(|encoding| encoding.is_ascii_compatible() && *encoding != UTF_8);
    let mut warn = |before: &str, message| {
        let column = before
            .rsplit(['\n', '\r'])
            .next()
            .map_or(0, |line| line.chars().count())
            + 1;
        warnings.push(Warning {
            action: None,
            line: line_starts(before).count(),
            column,
            message,
        });
    };
    match (str::from_utf8(bytes), declared) {
        // Text in a code page is almost never valid UTF-8 by chance: an editor has converted it.
        (Ok(_), Some(declared)) if declared.is_single_byte() => {
            warn(
                "",
                format!(
                    "the file declares {}, but is UTF-8, and was read as UTF-8",
                    declared.name()
                ),
            );
            Ok(UTF_8)
        }
        (_, Some(declared)) => Ok(declared),
        (Ok(_), None) => Ok(UTF_8),
        (Err(_), None) => {
            let before = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
            // Western text has its accented letters among plain ones; other scripts have runs.
            let is_western = bytes.split(u8::is_ascii).all(|run| run.len() < 4);
            if !is_western || bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii()) {
                let advice = "save it as UTF-8, or declare its code page in a first line such as `# coding: windows-1251`";
                return Err(error_after(
                    before,
                    format!("this line is not UTF-8, and the file's encoding is unclear; {advice}"),
                ));
            }
            warn(
                before,
                "the file is not UTF-8, and was read as Windows-1252; check its accented names"
                    .into(),
            );
            Ok(WINDOWS_1252)
        }
    }
}

/// The encoding in `<?xml … encoding="…"?>`, or in a comment such as `# coding: latin1`.
fn declared(bytes: &[u8]) -> Result<Option<&'static Encoding>, DecodeError> {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(256)]).to_lowercase();
    let label = start
        .trim_start()
        .split(['\n', '\r'])
        .take(2)
        .find_map(|line| {
            let head = match line.strip_prefix("<?xml") {
                Some(declaration) => declaration.split("?>").next()?,
                None => line.strip_prefix(['#', ';'])?,
            };
            let value = head
                .split_once("coding")?
                .1
                .trim_start()
                .strip_prefix([':', '='])?;
            let value = value.trim_start_matches([' ', '"', '\'']);
            value
                .split(|c: char| !c.is_ascii_alphanumeric() && c != '-' && c != '_')
                .next()
        });
    let Some(label) = label else { return Ok(None) };
    let known = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    match known(label).or_else(|| known(&label.replace('-', ""))) {
        None if str::from_utf8(bytes).is_err() => Err(error_after(
            "",
            format!(
                "the declared encoding `{}` is unknown; save the file as UTF-8",
                printable(label)
            ),
        )),
        encoding => Ok(encoding),
    }
}

fn strictly(encoding: &'static Encoding, bytes: &[u8]) -> Result<String, DecodeError> {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
    let mut text = String::with_capacity(room.unwrap_or_default());
    match decoder.decode_to_string_without_replacement(bytes, &mut text, true) {
        (DecoderResult::InputEmpty, _) => Ok(text),
        _ => Err(error_after(
            &text,
            format!(
                "this is not valid {}; the file is damaged or cut short",
                encoding.name()
            ),
        )),
    }
}

fn error_after(before: &str, message: String) -> DecodeError {
    let line = line_starts(before).count();
    DecodeError { line, message }
}
