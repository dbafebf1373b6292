use std::collections::BTreeSet;
use std::path::PathBuf;

use super::{read, statements};

fn data(name: &str) -> String {
    let folder = PathBuf::from(std::env::var_os("GRANTLOG_TEST_DATA").unwrap());
    std::fs::read_to_string(folder.join(name)).unwrap()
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
