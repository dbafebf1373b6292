//! The console, over plain HTTP for what it refuses, and in Chromium for what it shows.

mod browser;
mod chromium;
mod guard;
mod relationships;

use crate::support::{Home, Server};

/// On top of the report's year. The auditor may ask anything, and `users:ada` only about herself.
const MORE: &str = r#"
create users:auditor<User>; create teams:temps<Group>; add users:dev to teams:temps
grant permission grantlog:audit to users:auditor; grant permission grantlog:check to users:auditor
deny read on prod:db to teams:temps
password set users:auditor = "correct horse battery"
"#;

/// Each page, with something to show, and words that it then has.
const PAGES: &[(&str, &str)] = &[
    ("", "Latest events"),
    (
        "check?subject=users:dev&action=read&resource=prod:db",
        "Denied",
    ),
    ("search?q=prod", "Named in a grant"),
    ("point?name=users:dev", "prod:\"<img src=x>\""),
    ("point?name=teams:temps", "users:dev"),
    ("point?name=prod:db", "Ben leaves"),
    ("log", "<script>alert(1)</script> \\u{1b}[2J"),
    ("event?position=3", "It is in the log"),
    ("diff?from=2025-02-01", "users:ben"),
    (
        "try?statements=enable+users:ben&author=hyperuser",
        "Would be accepted",
    ),
    ("report", "Evidence pack"),
    ("status", "Verified"),
];

struct Site {
    home: Home,
    server: Server,
}

impl Site {
    fn start() -> Self {
        let home = Home::local();
        home.apply(crate::report::YEAR);
        home.apply(MORE);
        let server = home.serve_with(&[]);
        Self { home, server }
    }

    fn url(&self, page: &str) -> String {
        format!("{}/console/{page}", self.server.url)
    }

    fn token(&self, point: &str) -> String {
        self.home
            .run(&["token", "new", point])
            .ok()
            .trim()
            .to_owned()
    }
}
