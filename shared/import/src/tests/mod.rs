mod mutations;
mod openfga;
mod oracle;
mod outside_data;
mod spicedb;
mod systems;
mod tables;

use std::path::{Path, PathBuf};

use crate::{Import, InputFile, Message, Options, TestResults, import};

fn sample(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("samples")
        .join(name)
}

/// Options under which a file may name others, on a fixed day.
fn on_disk() -> Options {
    Options {
        read_file: Some(|path| std::fs::read(path)),
        now: "2030-01-01T00:00:00Z".parse().unwrap(),
        ..Options::default()
    }
}

fn import_samples(names: &[&str]) -> Import {
    let paths = Vec::from_iter(names.iter().map(|name| sample(name)));
    let texts = Vec::from_iter(
        paths
            .iter()
            .map(|path| std::fs::read_to_string(path).unwrap()),
    );
    let files = paths
        .iter()
        .zip(&texts)
        .map(|(path, text)| (path.to_str().unwrap(), &**text));
    read_with(&Vec::from_iter(files), &on_disk()).unwrap()
}

fn run_tests(name: impl AsRef<Path>, text: &str) -> Result<TestResults, Message> {
    let results = crate::test(name.as_ref().to_str().unwrap(), text, &on_disk())?;
    Ok(results.unwrap())
}

fn failures(name: &str, text: &str) -> Vec<String> {
    let results = run_tests(name, text).unwrap();
    results.failures.iter().map(ToString::to_string).collect()
}

fn read_with(files: &[(&str, &str)], options: &Options) -> Result<Import, Message> {
    let sources: Vec<InputFile<'_>> = files
        .iter()
        .map(|(name, text)| InputFile {
            name,
            bytes: text.as_bytes(),
        })
        .collect();
    import(&sources, options)
}

fn read(files: &[(&str, &str)]) -> Result<Import, Message> {
    let is_acl = files.iter().any(|(name, _)| name.ends_with(".cfg"));
    let app = is_acl.then(|| "apps:notes".parse().unwrap());
    read_with(
        files,
        &Options {
            app,
            ..Options::default()
        },
    )
}

/// The statements, but for those that create points.
fn statements(import: &Import) -> Vec<String> {
    let all = import.changes.iter().map(grantlog_language::statement);
    all.filter(|statement| !statement.starts_with("create"))
        .collect()
}

fn warnings(import: &Import) -> Vec<String> {
    import.warnings.iter().map(ToString::to_string).collect()
}

fn error(name: &str, text: &str) -> String {
    read(&[(name, text)]).unwrap_err().to_string()
}
