//! The docs are run, so that they stay true.

use std::path::{Path, PathBuf};

use crate::support::Home;

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");

/// A page's `console` blocks run in order, in one new folder. A command must print what the page
/// shows, in which `…` stands for anything; one that is shown with no output must succeed.
#[test]
fn the_commands_print_what_the_docs_show() {
    let binaries = Path::new(env!("CARGO_BIN_EXE_grantlog")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
    let mut ran = 0;
    for (page, text) in pages() {
        let folder = Home::empty();
        for example in blocks(&text, "console").flat_map(|block| block.split("\n$ ").skip(1)) {
            let (command, shown) = split_example(example);
            let mut shell = std::process::Command::new("sh");
            shell
                .args(["-c", &format!("exec 2>&1\n{command}")])
                .env_clear()
                .env("PATH", &path);
            let output = shell.current_dir(folder.path(".")).output().unwrap();
            let printed = String::from_utf8_lossy(&output.stdout);
            let is_right = if shown.is_empty() {
                output.status.success()
            } else {
                fits(&spaced(shown), &spaced(&printed))
            };
            assert!(
                is_right,
                "{}: `{command}` printed:\n{printed}",
                page.display()
            );
            ran += 1;
        }
    }
    assert!(ran > 10, "only {ran} commands were found");
}

#[test]
fn the_policies_in_the_docs_parse() {
    for (page, text) in pages() {
        for policy in blocks(&text, "policy") {
            if let Err(error) = grantlog_language::parse(policy) {
                panic!("{}", error.render(&page.display().to_string(), policy));
            }
        }
    }
}

#[test]
fn the_links_in_the_docs_lead_somewhere() {
    for (page, text) in pages() {
        let targets = text
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split([')', '#']).next());
        for target in targets.filter(|target| !target.contains("://")) {
            assert!(
                page.with_file_name(target).exists(),
                "{}: {target}",
                page.display()
            );
        }
    }
}

fn pages() -> Vec<(PathBuf, String)> {
    let folders = ["", "docs", "docs/from", "schemas"].map(|folder| Path::new(ROOT).join(folder));
    let files = folders
        .iter()
        .flat_map(|folder| folder.read_dir().unwrap())
        .map(|file| file.unwrap().path());
    let pages = files.filter(|file| file.extension().is_some_and(|extension| extension == "md"));
    pages
        .map(|page| (page.clone(), std::fs::read_to_string(page).unwrap()))
        .collect()
}

/// Each block of this language, starting with the line break after its fence.
fn blocks<'a>(text: &'a str, language: &'a str) -> impl Iterator<Item = &'a str> {
    text.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(move |block| block.strip_prefix(language))
}

/// A command goes on over lines that end in `\`, and to the end of a here-document.
fn split_example(example: &str) -> (&str, &str) {
    let mut line_ends = example.match_indices('\n').map(|(end, _)| end);
    let is_document = example
        .lines()
        .next()
        .is_some_and(|line| line.contains("<<"));
    let end = line_ends.find(|&end| {
        if is_document {
            example[..end].ends_with("\nEOF")
        } else {
            !example[..end].ends_with('\\')
        }
    });
    let (command, shown) = example.split_at(end.unwrap_or(example.len()));
    (command, shown.trim())
}

/// The docs line columns up with spaces, where the output has tabs.
fn spaced(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn fits(shown: &str, printed: &str) -> bool {
    let Some((start, rest)) = shown.split_once('…') else {
        return shown == printed;
    };
    let Some(printed) = printed.strip_prefix(start.trim_end()) else {
        return false;
    };
    (0..=printed.len())
        .filter_map(|skipped| printed.get(skipped..))
        .any(|tail| fits(rest.trim_start(), tail))
}
