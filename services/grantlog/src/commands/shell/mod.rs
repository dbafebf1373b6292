mod completion;
mod terminal;
mod words;

use std::io::IsTerminal;
use std::path::Path;

use anyhow::bail;
use clap::{Args, CommandFactory, Parser};
use grantlog_language::closest;
use grantlog_node::files::TextFile;
use grantlog_node::{Home, Refused, Session};
use grantlog_policy::Point;

use super::{InSession, audit, refuse_prefix};
use crate::options::Options;
use crate::output::{Status, Stderr, counted, note};
use crate::script::{self, Runner};

const HELP: &str = "\
Type statements, or commands without the `grantlog`:
  create users:ann<User>
  grant read on docs:** to users:ann for 8h
  check users:ann read docs:plan
  who read docs:plan --at '3 days ago'
  grant list on docs+:**

Each line is one event, and so is each `begin` … `commit` block. Tab completes keywords and points.
Ctrl-C drops an unfinished block. `exit` or Ctrl-D leaves. `check --help` describes a command.";

/// Type statements and questions, with history and completion
#[derive(Args)]
#[command(after_help = HELP)]
pub(crate) struct Shell;

/// A line that is a command rather than a statement.
#[derive(Parser)]
#[command(multicall = true, disable_help_subcommand = true, max_term_width = 100)]
enum CommandLine {
    #[command(flatten)]
    Plain(Box<InSession>),
    /// Read the log, and prove what is in it
    #[command(subcommand)]
    Audit(Box<audit::InSession>),
}

impl Shell {
    pub(crate) async fn run(self, options: &Options) -> anyhow::Result<Status> {
        options
            .with_session(async |session| {
                let mut repl = Repl::new(session, options);
                if !repl.is_interactive {
                    return repl.run_piped().await;
                }
                let history =
                    Home::exists(&options.home).then(|| options.home.join("shell-history"));
                repl.run_interactive(history).await
            })
            .await
    }
}

struct Repl<'a> {
    session: &'a Session,
    prefix: Option<&'a Point>,
    as_json: bool,
    is_interactive: bool,
    /// The names of the commands, each with its subcommands.
    commands: clap::Command,
    /// The lines of a block or a statement that is not finished yet.
    pending: String,
    /// Whether the points may have changed since completion learnt them.
    is_stale: bool,
    was_refused: bool,
    errors: usize,
}

impl<'a> Repl<'a> {
    fn new(session: &'a Session, options: &'a Options) -> Self {
        Self {
            session,
            prefix: options.prefix.as_ref(),
            as_json: options.json,
            is_interactive: std::io::stdin().is_terminal(),
            commands: CommandLine::command(),
            pending: String::new(),
            is_stale: true,
            was_refused: false,
            errors: 0,
        }
    }

    /// Goes on after a refusal or an error, and reports it in the exit status.
    async fn run_piped(&mut self) -> anyhow::Result<Status> {
        let source = TextFile::read(Path::new("-"), &Stderr)?;
        for line in source.text.lines().take_while(|line| !is_exit(line)) {
            self.take(line).await?;
        }
        if !self.pending.is_empty() {
            script::parse(&TextFile::typed(&self.pending))?;
        }
        if self.errors > 0 {
            bail!("{} failed", counted(self.errors, "line"));
        }
        Ok((!self.was_refused).into())
    }

    /// Fails only if the shell must stop.
    async fn take(&mut self, line: &str) -> anyhow::Result<()> {
        let words = words::split(line);
        let outcome = if self.pending.is_empty() && matches!(&words[..], [word] if word == "help") {
            say!("{HELP}").map_err(Into::into)
        } else if self.pending.is_empty() && self.is_command(&words) {
            self.command(words).await
        } else {
            let Some(source) = self.finished_statements(line)? else {
                return Ok(());
            };
            self.statements(&source).await
        };
        match outcome {
            Ok(()) => {}
            Err(error) if error.is::<Refused>() => {
                note(format_args!("refused: {error:#}"));
                self.was_refused = true;
            }
            Err(error) => {
                note(format_args!("error: {error:#}"));
                self.errors += 1;
            }
        }
        Ok(())
    }

    fn is_command(&self, words: &[String]) -> bool {
        let command = words
            .first()
            .and_then(|name| self.commands.find_subcommand(name));
        command.is_some_and(|command| match command.get_name() {
            // The statement does all that the command does, and needs no standard input.
            "password" => false,
            // `token new` is a command, but `token add` is a statement.
            "token" => words
                .get(1)
                .is_some_and(|verb| command.find_subcommand(verb).is_some()),
            _ => true,
        })
    }

    async fn command(&mut self, words: Vec<String>) -> anyhow::Result<()> {
        match CommandLine::try_parse_from(words) {
            Ok(CommandLine::Audit(command)) => {
                refuse_prefix(self.prefix)?;
                command.run(self.session, self.as_json).await.map(drop)
            }
            Ok(CommandLine::Plain(command)) => {
                // A deny is an answer. Only a command that makes changes can be refused.
                let makes_changes = matches!(*command, InSession::Apply(_));
                self.is_stale |= makes_changes;
                self.was_refused |= command.run(self.session, self.prefix, self.as_json).await?
                    == Status::No
                    && makes_changes;
                Ok(())
            }
            Err(help) if !help.use_stderr() => Ok(say!("{}", help.to_string().trim_end())?),
            Err(error) => bail!(
                "{}",
                error.to_string().trim_start_matches("error: ").trim_end()
            ),
        }
    }

    /// Adds the line to those pending, and gives them all once no more are needed.
    fn finished_statements(&mut self, line: &str) -> anyhow::Result<Option<TextFile>> {
        let earlier = self.pending.len();
        self.pending.extend([line, "\n"]);
        let lower = line.to_lowercase();
        // Parsing a long block or schema again at each of its lines would take quadratic time.
        let is_in = |keyword: &str| {
            let start = self.pending.trim_start().get(..keyword.len());
            earlier > 0 && start.is_some_and(|word| word.eq_ignore_ascii_case(keyword))
        };
        let cannot_end = is_in("begin") && !lower.contains("commit") && !lower.contains("refused")
            || is_in("schema") && self.pending.contains('{') && !line.contains('}');
        if !self.is_interactive && cannot_end {
            return Ok(None);
        }
        let Err(error) = grantlog_language::parse(&self.pending) else {
            return Ok(Some(TextFile::typed(std::mem::take(&mut self.pending))));
        };
        if error.is_unfinished() || line.trim_end().ends_with(',') {
            return Ok(None);
        }
        let message = error.render("<text>", &self.pending);
        self.pending.truncate(earlier);
        // What follows a broken block would be applied apart from it, and with our own authority.
        let opens_block = lower
            .split(';')
            .filter_map(|part| part.split_whitespace().next())
            .any(|word| closest(word, &["begin"]).is_some());
        if !self.is_interactive && (earlier > 0 || opens_block) {
            bail!("{message}");
        }
        note(format_args!("error: {message}"));
        if earlier > 0 {
            note(
                "note: that line was left out; go on, or press Ctrl-C to drop the ones before it too",
            );
        }
        self.errors += 1;
        Ok(None)
    }

    async fn statements(&mut self, source: &TextFile) -> anyhow::Result<()> {
        let mut runner = Runner::new(self.session, &source.name, self.as_json);
        let steps = runner.parse(source, self.prefix).await?;
        let outcome = runner.run(steps, false).await;
        runner.report()?;
        self.is_stale |= runner.tally.events > 0;
        self.was_refused |= outcome? == Status::No;
        Ok(())
    }
}

fn is_exit(line: &str) -> bool {
    let word = line.trim().trim_end_matches(';');
    word.eq_ignore_ascii_case("exit") || word.eq_ignore_ascii_case("quit")
}
