mod suites;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::mutations::{check_store_file, check_validation_file};
use super::{on_disk, read, read_with, statements};

fn path(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("GRANTLOG_TEST_DATA").unwrap()).join(name)
}

fn data(name: &str) -> String {
    std::fs::read_to_string(path(name)).unwrap()
}

fn files_under(path: &Path, ending: &str) -> Vec<PathBuf> {
    match std::fs::read_dir(path) {
        Ok(entries) => {
            (entries.flat_map(|entry| files_under(&entry.unwrap().path(), ending))).collect()
        }
        Err(_) => Vec::from_iter(
            path.to_str()
                .unwrap()
                .ends_with(ending)
                .then(|| path.into()),
        ),
    }
}

fn imports(path: &Path) -> bool {
    let text = std::fs::read_to_string(path).unwrap();
    !read_with(&[(path.to_str().unwrap(), &text)], &on_disk())
        .unwrap()
        .changes
        .is_empty()
}

#[test]
#[ignore = "needs GRANTLOG_TEST_DATA"]
fn openfga_sample_stores_pass_and_fail_with_any_expectation_changed() {
    let files = files_under(&path("openfga/sample-stores"), ".fga.yaml");
    assert!(files.iter().all(|file| imports(file)));
    let expectations: usize = files.iter().map(|file| check_store_file(file)).sum();
    assert_eq!((files.len(), expectations), (32, 363));
}

#[test]
#[ignore = "needs GRANTLOG_TEST_DATA"]
fn spicedb_files_pass_and_fail_with_any_assertion_changed() {
    let files = files_under(&path("spicedb"), ".yaml");
    assert!(files.iter().all(|file| imports(file)));
    let assertions: usize = files.iter().map(|file| check_validation_file(file)).sum();
    assert_eq!((files.len(), assertions), (49, 283));
}

#[test]
#[ignore = "needs GRANTLOG_TEST_DATA"]
fn real_ini_files_load_as_in_shiro() {
    let expected = data("shiro/ini-expected.txt");
    let files: Vec<_> = expected
        .split("\n## ")
        .skip(1)
        .filter_map(|part| part.split_once('\n'))
        .collect();
    assert_eq!(files.len(), 4);
    for (name, rows) in files {
        let mut wanted = BTreeSet::new();
        for row in rows.lines() {
            let cells: Vec<&str> = row.split('\t').collect();
            for item in cells[2].split(['<', '>']).filter(|item| !item.is_empty()) {
                wanted.insert(match cells[0] {
                    "role" => format!("grant shiro permission {item} to roles:{}", cells[1]),
                    _ => format!("users:{} in roles:{item}", cells[1]),
                });
            }
        }
        let import = read(&[(name, &data(&format!("shiro/{name}")))]).unwrap();
        let mut found = BTreeSet::new();
        for statement in statements(&import) {
            match statement
                .strip_prefix("add ")
                .and_then(|rest| rest.split_once(" to "))
            {
                Some((members, role)) => found.extend(
                    members
                        .split(", ")
                        .map(|member| format!("{member} in {role}")),
                ),
                // Shiro holds permissions in lower case.
                None => found.extend([statement.to_lowercase()]),
            }
        }
        assert_eq!(found, wanted, "{name}");
        assert_eq!(import.passwords.len(), rows.matches("user\t").count());
    }
}
