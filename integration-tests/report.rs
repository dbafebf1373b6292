//! The evidence pack, as `audit report` writes it.

mod cover;
mod leavers;
mod privileged;

use std::collections::BTreeMap;

use crate::support::{Home, outside_data};

pub(crate) const YEAR: &str = r#"
begin at 2025-01-01T00:00:00Z reason "first day"
create users:ada<User>; create users:ben<User>; create users:cleo<User>; create users:dev<User>
create temps:eve<User>; create temps; create teams:ops<Group>; create scratch
add users:ben, users:cleo to teams:ops
grant read, write on prod:db to teams:ops
grant super on prod+:** to users:ada
grant read on wiki to temps:eve
grant permission grantlog:audit to users:dev
create notes owner users:cleo
commit
begin as users:ada at 2025-03-01T00:00:00Z reason "=cmd|' /c calc'!A0 <script>alert(1)</script> \u{1b}[2J"
grant read on prod:"<img src=x>" to users:dev until 2025-04-01T00:00:00Z
commit
begin as users:ben at 2025-05-01T00:00:00Z
grant read on prod:db to users:dev
commit
begin at 2025-06-03T12:00:00Z reason "Ben leaves"
disable users:ben
commit
begin at 2025-07-01T00:00:00Z reason "Cleo leaves"
revoke all from users:cleo
commit
begin at 2025-08-01T00:00:00Z reason "tidying"
delete temps; delete scratch
commit
"#;

fn a_year() -> Home {
    let home = Home::local();
    home.apply(YEAR);
    let attempt = "begin as users:dev; add users:dev to teams:ops; commit";
    home.run(&["apply", "-e", attempt])
        .fails(1, "manage-members");
    home
}

/// The page, and each sheet by name.
pub(crate) struct Pack {
    pub(crate) html: String,
    pub(crate) stderr: String,
    files: BTreeMap<String, String>,
}

impl Pack {
    pub(crate) fn of(home: &Home, arguments: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let command = ["audit", "report", "--csv", folder.path().to_str().unwrap()];
        let ran = home.run(&[&command, &*Vec::from_iter(arguments.split(' '))].concat());
        let (stderr, html) = (ran.stderr.clone(), ran.ok());
        let files = folder.path().read_dir().unwrap().map(|file| {
            let file = file.unwrap();
            (
                file.file_name().into_string().unwrap(),
                std::fs::read_to_string(file.path()).unwrap(),
            )
        });
        Self {
            html,
            stderr,
            files: files.collect(),
        }
    }

    pub(crate) fn rows(&self, sheet: &str) -> Vec<&str> {
        self.files[&format!("{sheet}.csv")]
            .lines()
            .skip(1)
            .collect()
    }

    /// The first cell of each row.
    pub(crate) fn keys(&self, sheet: &str) -> Vec<&str> {
        let mut keys: Vec<_> = (self.rows(sheet).iter())
            .map(|row| row.split(',').next().unwrap())
            .collect();
        keys.dedup();
        keys
    }

    /// What a reader sees between two pieces of markup, on one line.
    fn text(&self, from: &str, to: &str) -> String {
        let (_, rest) = self.html.split_once(from).unwrap();
        let pieces = rest.split_once(to).unwrap().0.split('<');
        let text: String = pieces
            .map(|piece| piece.split_once('>').map_or(piece, |(_, text)| text))
            .collect();
        let text = text.replace("&quot;", "\"").replace("&#x27;", "'");
        Vec::from_iter(text.split_whitespace()).join(" ")
    }

    pub(crate) fn section(&self, id: &str) -> String {
        self.text(&format!("<section id=\"{id}\">"), "</section>")
    }

    pub(crate) fn cover(&self) -> String {
        self.text("<header>", "</header>")
    }

    fn command(&self, id: &str) -> Vec<String> {
        let (_, rest) = self
            .html
            .split_once(&format!("id=\"{id}\">grantlog "))
            .unwrap();
        let words = rest.split_once('<').unwrap().0.split(' ');
        words.map(|word| word.replace("&#x27;", "")).collect()
    }
}

/// Asserts that the text has each of these, in this order.
#[track_caller]
pub(crate) fn says(text: &str, phrases: &[&str]) {
    let mut rest = text;
    for phrase in phrases {
        let found = rest.split_once(phrase);
        rest = found
            .unwrap_or_else(|| panic!("no {phrase:?} in its place in: {text}"))
            .1;
    }
}

#[test]
fn each_table_has_what_happened() {
    let pack = Pack::of(&a_year(), "--from 2025-02-01");
    let everyone = [
        "hyperuser",
        "temps:eve",
        "users:ada",
        "users:ben",
        "users:cleo",
        "users:dev",
    ];
    assert_eq!(pack.keys("access-at-start"), everyone);
    assert_eq!(
        pack.keys("access-at-end"),
        ["hyperuser", "users:ada", "users:cleo", "users:dev"]
    );
    assert_eq!(
        pack.keys("privileged"),
        ["hyperuser", "users:ada", "users:cleo", "users:dev"]
    );
    assert_eq!(pack.keys("changes"), ["3", "4", "5", "6", "7"]);
    assert_eq!(pack.keys("refused"), ["8"]);
    assert_eq!(
        pack.rows("dormant-grants"),
        ["6,4,users:ben,users:dev,grant read on prod:db to users:dev"]
    );
    let passing = "2025-03-01T00:00:00Z,2025-04-01T00:00:00Z";
    assert!(
        pack.rows("access-intervals")
            .iter()
            .any(|row| row.contains(passing))
    );

    assert_eq!(
        pack.keys("leavers"),
        ["users:cleo", "users:ben", "temps:eve"]
    );
    let [cleo, ben, eve] = pack.rows("leavers")[..] else {
        panic!()
    };
    assert!(
        cleo.contains("all revoked at position 6") && cleo.ends_with("notes+:**,active,,"),
        "{cleo}"
    );
    assert!(
        ben.ends_with("on prod:db\",2025-06-03T12:00:00Z,0,,,disabled,,"),
        "{ben}"
    );
    assert!(
        eve.ends_with("read on wiki,2025-08-01T00:00:00Z,0,,,deleted,,"),
        "{eve}"
    );
    for words in [
        "Some of this evidence is backfilled",
        "not a certification",
        "1 kept access",
    ] {
        assert!(pack.html.contains(words), "{words}");
    }
}

#[test]
fn a_scope_and_a_roster_narrow_it_and_date_the_leavers() {
    let home = a_year();
    let roster = "\u{feff}Name;Last day\r\nusers:ben;2025-06-01\r\nusers:ada;2025-01-15\r\nusers:bne;2025-06-01\r\n;\r\n";
    std::fs::write(home.path("left.csv"), roster).unwrap();
    let pack = Pack::of(
        &home,
        "--from 2025-02-01 --to 2025-12-31 --on prod:db --leavers left.csv",
    );
    assert_eq!(pack.keys("access-at-end"), ["hyperuser", "users:ada"]);
    assert_eq!(pack.keys("changes"), ["4", "5", "6"]);
    assert_eq!(pack.keys("refused"), [""; 0]);
    assert_eq!(
        pack.keys("leavers"),
        ["users:ada", "users:bne", "users:ben", "users:cleo"]
    );
    for words in [
        "After 2.5 days",
        "not registered at the end",
        "1 kept access",
    ] {
        assert!(pack.html.contains(words), "{words}");
    }
}

#[test]
fn a_review_is_listed_where_it_overlaps_the_scope() {
    let (home, sheet) = (a_year(), "0".repeat(64));
    home.apply(&format!("review prod+:** position 8 sheet sha256:{sheet} kept 1 revoked 0 skipped 2 changed 0 added 0 for users:ada"));
    let pack = Pack::of(&home, "--from 2025-02-01 --on prod:db");
    assert_eq!(pack.keys("reviews"), ["9"]);
    assert!(pack.html.contains("as of @8: 1 kept, 0 revoked, 2 skipped"));
    assert_eq!(
        Pack::of(&home, "--from 2025-02-01 --on wiki").keys("reviews"),
        [""; 0]
    );
}

#[test]
fn users_text_stays_text_and_the_file_needs_nothing_else() {
    let pack = Pack::of(&a_year(), "--from 2025-02-01");
    assert!(
        pack.html
            .contains(r"&lt;script&gt;alert(1)&lt;&#x2f;script&gt; \u{1b}[2J")
    );
    for markup in ["<script", "<img", "\x1b", "http:", "https:"] {
        assert!(!pack.html.contains(markup), "{markup}");
    }
    assert!(pack.rows("changes")[0].contains(",'=cmd|"));
    for (name, text) in &pack.files {
        use base64::prelude::{BASE64_STANDARD, Engine};
        let link = format!("{}\" download=\"{name}\"", BASE64_STANDARD.encode(text));
        assert!(
            pack.html.contains(&link) || text.lines().count() == 1,
            "{name}"
        );
    }
}

#[test]
fn its_own_commands_verify_it_and_a_server_gives_the_same() {
    let home = a_year();
    let arguments = "--from 2025-02-01 --on prod+:**";
    let pack = Pack::of(&home, arguments);
    let assessor = Home::empty();
    {
        let (server, token) = (
            home.serve("projector,auditor"),
            home.path(".grantlog/keys/hyperuser.key"),
        );
        let remote = format!(
            "{arguments} --server {} --key {}",
            server.url,
            token.display()
        );
        assert_eq!(
            Pack::of(&assessor, &remote).files["changes.csv"],
            pack.files["changes.csv"]
        );
    }
    home.apply("create users:later<User>; add users:later to teams:ops");
    home.run(&[
        "audit",
        "export",
        assessor.path("log.archive").to_str().unwrap(),
    ])
    .ok();
    std::fs::write(
        assessor.path("report.checkpoint"),
        &pack.files["report.checkpoint"],
    )
    .unwrap();
    for id in ["verify-command", "remake-command"] {
        let words = pack.command(id);
        assessor
            .run(&Vec::from_iter(words.iter().map(String::as_str)))
            .ok();
    }
    for (name, text) in pack.files.iter().filter(|(name, _)| name.ends_with(".csv")) {
        assert_eq!(
            &std::fs::read_to_string(assessor.path("tables").join(name)).unwrap(),
            text
        );
    }
}

#[test]
fn a_mistake_is_named_and_nothing_is_written() {
    let home = a_year();
    std::fs::write(
        home.path("left.csv"),
        "users:ben,2025-06-01\nusers:ada,01/02/2025\n",
    )
    .unwrap();
    let token = home.run(&["token", "new", "users:ada"]).ok();
    for (arguments, saying) in [
        ("--from 2023-01-01 --to 2024-01-01", "before the log began"),
        (
            "--from 2025-06-01 --to 2025-02-01",
            "the period is reversed",
        ),
        (
            "--from 2025-02-01 --leavers left.csv",
            "line 2: this date could be day first",
        ),
        (
            &format!("--from 2025-02-01 --token {}", token.trim()),
            "grantlog:audit",
        ),
    ] {
        let words = format!("audit report --output out.html --csv tables {arguments}");
        home.run(&Vec::from_iter(words.split(' '))).fails(2, saying);
        assert!(!home.path("out.html").exists() && !home.path("tables").exists());
    }
    home.run(&["audit", "report", "--from", "@1", "--output", "left.csv"])
        .fails(2, "already exists");
}

#[test]
fn each_command_in_the_guide_runs() {
    let home = a_year();
    std::fs::write(home.path("leavers.csv"), "users:ben,2025-06-01").unwrap();
    let checkpoint = home.run(&["audit", "checkpoint"]).ok();
    std::fs::write(home.path("january.checkpoint"), checkpoint).unwrap();
    home.run(&["audit", "export", "log.archive"]).ok();
    let guide = include_str!("../docs/auditing.md")
        .replace("2026-", "2025-")
        .replace('\'', "");
    let commands = guide
        .lines()
        .filter_map(|row| row.split_once("? | `")?.1.split('`').next());
    let commands = Vec::from_iter(commands.filter(|command| *command != "audit review"));
    assert!(commands.len() > 10);
    for command in commands {
        home.run(&Vec::from_iter(command.split(' '))).ok();
    }
}

#[test]
#[ignore = "needs GRANTLOG_TEST_DATA"]
fn outside_data_a_year_of_kubernetes() {
    let (home, history) = (Home::local(), outside_data("kubernetes-org/history.policy"));
    home.run(&["apply", history.to_str().unwrap()]).ok();
    let pack = Pack::of(&home, "--from 2024-01-01 --to 2025-01-01");
    let script = std::fs::read_to_string(history).unwrap();
    let events = Vec::from_iter(
        script
            .split("begin at ")
            .filter(|event| event.starts_with("2024-")),
    );
    assert_eq!(pack.rows("changes").len(), events.len());
    let deleted = events.iter().flat_map(|event| {
        event
            .lines()
            .filter_map(|line| line.strip_prefix("delete "))
    });
    let mut deleted = Vec::from_iter(deleted.filter(|point| point.starts_with("users:")));
    let mut leavers = Vec::from_iter(
        pack.rows("leavers")
            .iter()
            .map(|row| row.split(',').next().unwrap()),
    );
    deleted.sort_unstable();
    leavers.sort_unstable();
    assert!(leavers.len() > 100);
    assert_eq!(leavers, deleted);
}
