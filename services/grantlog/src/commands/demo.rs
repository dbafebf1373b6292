use anyhow::ensure;
use clap::{Args, Parser};
use grantlog_node::files::TextFile;
use grantlog_node::{Home, Session};
use grantlog_policy::Format;
use grantlog_policy::Point;
use tempfile::TempDir;

use super::InSession;
use super::serve::Serve;
use crate::options::Options;
use crate::output::{Status, Stderr};
use crate::script::{self, Runner};

const HISTORY: &str = include_str!("demo.policy");

/// What the demo says, the real command that it then runs, and how that must end.
const TOUR: &[(&str, &[&str], Status)] = &[
    (
        "Dev is a contractor. May they write to the production database?",
        &["check", "users:dev", "write", "prod:db"],
        Status::No,
    ),
    (
        "Why not?",
        &["explain", "users:dev", "write", "prod:db"],
        Status::No,
    ),
    (
        "A change: put Dev on call. It is signed, judged and appended to the log.",
        &[
            "apply",
            "-e",
            "begin reason \"incident 17\"; add users:dev to roles:on-call; commit",
        ],
        Status::Yes,
    ),
    (
        "The same check again.",
        &["check", "users:dev", "write", "prod:db"],
        Status::Yes,
    ),
    (
        "Dev tries to add someone else. The refusal is recorded too.",
        &[
            "apply",
            "-e",
            "begin as users:dev; add users:cleo to roles:on-call; commit",
        ],
        Status::No,
    ),
    (
        "An audit: who could write to the database in the middle of March 2025?",
        &[
            "who",
            "write",
            "prod:db",
            "--kind",
            "User",
            "--at",
            "2025-03-15",
        ],
        Status::Yes,
    ),
    (
        "What did Ben hold on the day before he left?",
        &["what", "users:ben", "--at", "2025-09-29"],
        Status::Yes,
    ),
    (
        "Whoever can view a folder can view all that is in it. Moving one is a single event.",
        &[
            "apply",
            "-e",
            "remove drive:folder:finance as parent of drive:folder:payroll; add drive:folder:all-hands as parent of drive:folder:payroll",
        ],
        Status::Yes,
    ),
    (
        "Which documents can Ada view now?",
        &["which", "users:ada", "viewer", "drive:doc"],
        Status::Yes,
    ),
    (
        "It has happened before. Who could view the salaries in March, and which move let them?",
        &[
            "who",
            "viewer",
            "drive:doc:salaries",
            "--kind",
            "User",
            "--from",
            "2025-03-01",
            "--through",
            "2025-03-31",
        ],
        Status::Yes,
    ),
];

/// Build a small company's history, then show a change, a check and an audit
#[derive(Args)]
#[command(after_help = "\
It works in a temporary home and leaves nothing behind, unless --keep is given.

Examples:
  grantlog demo
  grantlog demo --serve
  grantlog --home playground demo --keep")]
pub(crate) struct Demo {
    /// Use the home, and keep it to explore; it is made if it is missing, and must have no history
    #[arg(long)]
    keep: bool,

    /// Then serve the web console on that history, until stopped
    #[arg(long)]
    serve: bool,

    /// The address for --serve [default: 127.0.0.1:7468, or a free port if that is taken]
    #[arg(long, value_name = "ADDR", requires = "serve")]
    listen: Option<String>,
}

#[derive(Parser)]
struct Line {
    #[command(subcommand)]
    command: InSession,
}

impl Demo {
    pub(crate) async fn run(self, options: &Options) -> anyhow::Result<Status> {
        let (home, _folder) = self.home(options).await?;
        let session = Session::in_home(home.clone());
        let token = self.show(&session).await;
        session.close().await;
        if let Some(token) = token? {
            let invite = |url: &str| {
                say!(
                    "\n# The console has this history. Open this link, and press Ctrl-C here when done."
                )?;
                say!("{url}/console/sign-in#token={token}")
            };
            Serve::listening_on(self.listen)
                .in_home(home, invite)
                .await?;
        }
        if self.keep {
            say!(
                "\nThe history is kept. Try: grantlog --home {} audit log",
                options.home.display()
            )?;
        } else {
            say!("\nTo start a log of your own: grantlog init")?;
        }
        Ok(Status::Yes)
    }

    /// The home, and the guard of its temporary folder unless it is to be kept.
    async fn home(&self, options: &Options) -> anyhow::Result<(Home, Option<TempDir>)> {
        if !self.keep {
            let (home, folder) =
                Home::scratch(Format::NEWEST, options.home().nats, &Stderr).await?;
            return Ok((home, Some(folder)));
        }
        let home = if Home::exists(&options.home) {
            Home::open(&options.home())?
        } else {
            Home::create(&options.home(), "demo", Format::NEWEST, 1).await?
        };
        Ok((home, None))
    }

    /// Gives the token for the console, if that is to be served.
    async fn show(&self, session: &Session) -> anyhow::Result<Option<String>> {
        tour(session).await?;
        if !self.serve {
            return Ok(None);
        }
        let token = session.enrol_token(Point::hyperuser().clone()).await?;
        Ok(Some(token))
    }
}

async fn tour(session: &Session) -> anyhow::Result<()> {
    let mut runner = Runner::new(session, "demo", false);
    let status = runner
        .run(script::parse(&TextFile::typed(HISTORY))?, false)
        .await?;
    ensure!(
        status == Status::Yes,
        "the demo needs a log with no history; name a new home with --home"
    );
    say!(
        "# A small company's year is now in the log, as {} signed events.",
        runner.tally.events
    )?;
    for (remark, words, expected) in TOUR {
        let quoted = words.iter().map(|word| {
            if word.contains(' ') {
                format!("'{word}'")
            } else {
                (*word).to_owned()
            }
        });
        say!(
            "\n# {remark}\n$ grantlog {}",
            quoted.collect::<Vec<_>>().join(" ")
        )?;
        let line = Line::try_parse_from(["grantlog"].iter().chain(*words))?;
        ensure!(
            line.command.run(session, None, false).await? == *expected,
            "that is not what the demo expected"
        );
    }
    Ok(())
}
