//! The commands, one to a module.

mod apply;
mod audit;
mod check;
mod demo;
mod dump;
mod explain;
mod import;
mod init;
mod join;
mod key;
mod login;
mod manual;
mod password;
mod question;
mod restore;
mod serve;
mod shell;
mod status;
mod test;
mod token;
mod upgrade;
mod vault;
mod what;
mod which;
mod who;

use clap::{Parser, Subcommand};
use grantlog_node::Session;
use grantlog_policy::Point;

use crate::options::Options;
use crate::output::Status;

/// A policy store whose every change is a signed event, with an audit log to prove the past
#[derive(Parser)]
#[command(
    name = "grantlog",
    version,
    max_term_width = 100,
    after_help = "\
Examples:
  grantlog demo
  grantlog init
  grantlog apply -e 'create users:ann<User>; grant read on docs:** to users:ann'
  grantlog check users:ann read docs:plan
  grantlog who read docs:plan --at '3 days ago'

Exit status: 0 for success or allow; 1 for a deny, a refused change, a failed test or failed
verification; 2 for any other error."
)]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    options: Options,
}

#[derive(Subcommand)]
enum Command {
    Demo(demo::Demo),
    Init(init::Init),
    Join(join::Join),
    Serve(serve::Serve),
    Status(status::ShowStatus),
    Upgrade(upgrade::Upgrade),
    #[command(subcommand)]
    Key(key::Key),
    #[command(flatten)]
    InSession(InSession),
    Import(import::Import),
    Shell(shell::Shell),
    #[command(subcommand)]
    Audit(audit::Audit),
    Restore(restore::Restore),
    Test(test::Test),
    #[command(subcommand)]
    Vault(vault::Vault),
    Completions(manual::Completions),
    Man(manual::Man),
}

/// The commands that talk to the services.
#[derive(Subcommand)]
enum InSession {
    #[command(subcommand)]
    Token(token::Token),
    #[command(subcommand)]
    Password(password::Password),
    Login(login::Login),
    Apply(apply::Apply),
    Check(check::Check),
    Explain(explain::Explain),
    Who(who::Who),
    What(what::What),
    Which(which::Which),
    Dump(dump::Dump),
}

impl Cli {
    pub(crate) async fn run(self) -> anyhow::Result<Status> {
        let options = &self.options;
        anyhow::ensure!(
            options.archive()?.is_none()
                || matches!(
                    self.command,
                    Command::InSession(_) | Command::Audit(_) | Command::Shell(_)
                ),
            "--archive is for asking questions, and this command asks none"
        );
        let prefix = options.prefix.as_ref();
        if !matches!(
            self.command,
            Command::InSession(_) | Command::Import(_) | Command::Shell(_)
        ) {
            refuse_prefix(prefix)?;
        }
        match self.command {
            Command::Demo(demo) => demo.run(options).await,
            Command::Init(init) => init.run(options).await,
            Command::Join(join) => join.run(options).await,
            Command::Serve(serve) => serve.run(options).await,
            Command::Status(status) => status.run(options).await,
            Command::Upgrade(upgrade) => upgrade.run(options).await,
            Command::Key(key) => key.run(options),
            Command::Import(import) => import.run(options).await,
            Command::Shell(shell) => shell.run(options).await,
            Command::Test(test) => test.run(options).await,
            Command::Vault(vault) => vault.run(options).await,
            Command::Audit(audit) => audit.run(options).await,
            Command::Restore(restore) => restore.run(options).await,
            Command::Completions(completions) => completions.run(),
            Command::Man(man) => man.run(),
            Command::InSession(command) => {
                options
                    .with_session(async |session| command.run(session, prefix, options.json).await)
                    .await
            }
        }
    }
}

impl InSession {
    async fn run(
        self,
        session: &Session,
        prefix: Option<&Point>,
        as_json: bool,
    ) -> anyhow::Result<Status> {
        if matches!(self, Self::Token(_) | Self::Password(_) | Self::Login(_)) {
            refuse_prefix(prefix)?;
        }
        match self {
            Self::Token(token) => token.run(session, as_json).await,
            Self::Password(password) => password.run(session, as_json).await,
            Self::Login(login) => login.run(session, as_json).await,
            Self::Apply(apply) => apply.run(session, prefix, as_json).await,
            Self::Check(check) => check.run(session, prefix, as_json).await,
            Self::Explain(explain) => explain.run(session, prefix, as_json).await,
            Self::Who(who) => who.run(session, prefix, as_json).await,
            Self::What(what) => what.run(session, prefix, as_json).await,
            Self::Which(which) => which.run(session, prefix, as_json).await,
            Self::Dump(dump) => dump.run(session, prefix, as_json).await,
        }
    }
}

/// Ignoring `--in` would quietly make a command's names mean other points.
fn refuse_prefix(prefix: Option<&Point>) -> anyhow::Result<()> {
    anyhow::ensure!(
        prefix.is_none(),
        "--in does not go with this command; give it full names"
    );
    Ok(())
}
