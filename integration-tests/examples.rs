//! The examples in the language reference and in the pages for people from other systems.

use crate::support::Home;

/// The fenced blocks of a page that are marked with `language`.
fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    let fenced = page.split("```").skip(1).step_by(2);
    fenced
        .filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'))
        .collect()
}

#[test]
fn every_example_holds() {
    let home = Home::empty();
    for page in [
        include_str!("../docs/language.md"),
        include_str!("../docs/from/casbin.md"),
        include_str!("../docs/from/cyfs.md"),
        include_str!("../docs/from/puter.md"),
        include_str!("../docs/from/shiro.md"),
        include_str!("../docs/from/starlane.md"),
    ] {
        let examples = blocks(page, "policy");
        assert!(!examples.is_empty());
        for example in examples {
            assert!(example.contains("expect "), "{example}");
            home.run_with_input(&["test", "-"], example).ok();
        }
    }
}

#[test]
fn every_example_file_imports_as_the_statements_beside_it() {
    let home = Home::empty();
    for (page, language, options) in [
        (include_str!("../docs/from/casbin.md"), "csv", &[][..]),
        (
            include_str!("../docs/from/cyfs.md"),
            "toml",
            &["--app", "apps:notes"],
        ),
        (include_str!("../docs/from/shiro.md"), "ini", &[]),
    ] {
        let arguments = [&["import", "-", "--dry-run"], options].concat();
        let printed = home
            .run_with_input(&arguments, blocks(page, language)[0])
            .ok();
        assert_eq!(
            Some(printed.trim_end()),
            blocks(page, "policy")[0].split("\n\n").next()
        );
    }
}

#[test]
fn the_example_of_an_error_is_what_is_printed() {
    let home = Home::empty();
    std::fs::write(
        home.path("team.policy"),
        "create users:ann\ngrant read on docs too users:ann",
    )
    .unwrap();
    home.run(&["test", "team.policy"])
        .fails(2, blocks(include_str!("../docs/language.md"), "text")[0]);
}
