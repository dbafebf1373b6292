//! Shows that a file's tests pass, and that each one fails, at its line, when its text is changed.

use std::collections::BTreeMap;
use std::path::Path;

use super::run_tests;

/// Returns the number of expectations.
pub(super) fn check_store_file(path: &Path) -> usize {
    let (text, passed) = passing(path);
    let lines = Vec::from_iter(text.lines());
    // For the line of each relation under `assertions`, how many expectations fail there.
    let mut failed = BTreeMap::new();
    let mut relation = (0, usize::MAX);
    for index in lines_under(&lines, "assertions:") {
        let line = lines[index].split(" #").next().unwrap().trim_end();
        if indent(line) <= relation.1 && !line.trim_start().starts_with('-')
            || lines[index - 1].contains("assertions:")
        {
            relation = (index + 1, indent(line));
        }
        let changed = match line.rsplit_once(' ') {
            Some((start, "true")) => vec![format!("{start} false")],
            Some((start, "false")) => vec![format!("{start} true")],
            Some((start, "[]")) => vec![format!("{start} [other:one]")],
            Some((start, _)) if start.trim() == "-" => {
                vec![String::new(), format!("{line}\n{start} other:one")]
            }
            _ => Vec::new(),
        };
        for changed in changed {
            let mut lines = lines.clone();
            lines[index] = &changed;
            failed.insert(relation.0, failing_at(relation.0, path, &lines.join("\n")));
        }
    }
    assert_eq!(failed.values().sum::<usize>(), passed, "{path:?}");
    passed
}

/// Puts each assertion under each of the other two keys. Returns the number of assertions.
pub(super) fn check_validation_file(path: &Path) -> usize {
    const KEYS: [&str; 3] = ["assertTrue:", "assertFalse:", "assertCaveated:"];
    let (text, _) = passing(path);
    let text = text.split("\nvalidation:").next().unwrap();
    let lines = Vec::from_iter(text.lines());
    let start = lines
        .iter()
        .position(|line| *line == "assertions:")
        .unwrap_or(lines.len());
    let mut count = 0;
    for key in KEYS {
        for index in lines_under(&lines, key) {
            count += 1;
            for other in KEYS.iter().filter(|other| **other != key) {
                let (above, gap) = (lines[..=start].join("\n"), "\n".repeat(index - start - 1));
                let changed = format!("{above}\n  {other}{gap}{}", lines[index]);
                assert_eq!(failing_at(index + 1, path, &changed), 1);
            }
        }
    }
    assert_eq!(run_tests(path, text).unwrap().passed, count, "{path:?}");
    count
}

fn passing(path: &Path) -> (String, usize) {
    let text = std::fs::read_to_string(path).unwrap();
    let results = run_tests(path, &text).unwrap();
    assert_eq!(results.failures, []);
    (text, results.passed)
}

fn failing_at(line: usize, path: &Path, text: &str) -> usize {
    let failures = run_tests(path, text).unwrap().failures;
    let is_there = !failures.is_empty() && failures.iter().all(|failure| failure.line == line);
    assert!(is_there, "{path:?}:{line}: {failures:?}");
    failures.len()
}

/// The indexes of the lines that are indented under each `key`, but for comments and blank ones.
fn lines_under(lines: &[&str], key: &str) -> Vec<usize> {
    let mut depth = None;
    let mut under = Vec::new();
    for (index, line) in lines.iter().enumerate() {
        if line.trim().is_empty() || line.trim().starts_with('#') {
            continue;
        } else if depth.is_some_and(|depth| indent(line) > depth) {
            under.push(index);
        } else {
            depth = line.trim().starts_with(key).then(|| indent(line));
        }
    }
    under
}

fn indent(line: &str) -> usize {
    line.len() - line.trim_start().len()
}
