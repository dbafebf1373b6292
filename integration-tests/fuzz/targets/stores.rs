//! The readers of OpenFGA's and SpiceDB's files.

use grantlog_import::{InputFile, Options};
use grantlog_policy::{Format, Occasion, Point, Position, State};

use super::text::prints_as_itself;
use super::{key, now};

macro_rules! sample {
    ($name:literal) => {
        include_str!(concat!("../../../shared/import/samples/", $name))
    };
}

pub(super) const OPENFGA: &[&str] = &[
    sample!("openfga/model.fga"),
    sample!("openfga/model.json"),
    sample!("openfga/store.fga.yaml"),
    sample!("openfga/tuples.yaml"),
    sample!("openfga/tuples.jsonl"),
    sample!("openfga/tuples.csv"),
    sample!("openfga/read.json"),
    sample!("openfga/modules/fga.mod"),
];

pub(super) const SPICEDB: &[&str] = &[
    sample!("spicedb/schema.zed"),
    sample!("spicedb/relationships.txt"),
    sample!("spicedb/validation.yaml"),
];

pub(super) fn openfga(bytes: &[u8]) {
    read(bytes, "openfga", OPENFGA[0]);
}

pub(super) fn spicedb(bytes: &[u8]) {
    read(bytes, "spicedb", SPICEDB[0]);
}

/// Whatever is imported can be printed and is accepted whole, and every message is safe to print.
fn read(bytes: &[u8], format: &str, schema: &str) {
    let mut options = Options::default();
    (options.format, options.now) = (format.parse().ok(), now());
    options.read_file = Some(|path| {
        let text = match path.to_str().unwrap_or_default() {
            "./model.fga" | "model.fga" => OPENFGA[0],
            "tuples.csv" => sample!("openfga/tuples.csv"),
            "people.fga" => sample!("openfga/modules/people.fga"),
            "loans.fga" => sample!("openfga/modules/loans.fga"),
            _ => SPICEDB[0],
        };
        Ok(text.into())
    });
    let files = [("file", bytes), ("schema", schema.as_bytes())]
        .map(|(name, bytes)| InputFile { name, bytes });
    for files in [&files[..1], &files[..]] {
        match grantlog_import::import(files, &options) {
            Ok(import) => {
                import.changes.iter().for_each(prints_as_itself);
                let (mut state, _) =
                    State::founded(Format::NEWEST, key(1).public(), key(2).public());
                let occasion = Occasion {
                    author: Point::hyperuser(),
                    agent: None,
                    position: Position(2),
                    time: now(),
                };
                assert!(
                    import.changes.is_empty() || state.apply(occasion, &import.changes).is_ok()
                );
            }
            Err(error) => assert!(error.line > 0 && !error.to_string().contains(char::is_control)),
        }
    }
    _ = grantlog_import::test("file", &String::from_utf8_lossy(bytes), &options);
}
