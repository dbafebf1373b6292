//! The statements that ask instead of changing: `expect`, `select`, `grant list` and `get`.

use anyhow::Context;
use grantlog_api::{Check, Code, Get, ListGrants, Listing, Select, When};
use grantlog_language::{Expectation, Step, printable, statement};
use grantlog_policy::Grant;

use super::Runner;
use crate::output::{say_each, say_json, why_undecided};

impl Runner<'_> {
    pub(super) async fn ask(&mut self, step: Step) -> anyhow::Result<()> {
        let consistency = self.consistency();
        match step {
            Step::Expect(expectation) => self.expect(expectation).await,
            Step::Select { selector, line } => {
                let select = Select::new(self.session.caller().await?.clone(), selector);
                self.list(select.consistency(consistency), line, ToString::to_string)
                    .await
            }
            Step::ListGrants { on, line } => {
                let grants = ListGrants::new(self.session.caller().await?.clone(), on);
                self.list(grants.consistency(consistency), line, grant_line)
                    .await
            }
            Step::Get { point, name, line } => {
                self.get(Get::new(point, name).consistency(consistency), line)
                    .await
            }
            Step::Event(_) => Ok(()),
        }
    }

    async fn expect(&mut self, expected: Expectation) -> anyhow::Result<()> {
        let check = Check::new(expected.subject, expected.access)
            .at(expected.at.map(When::Time))
            .consistency(self.consistency());
        let answer = self.session.client.ask(&check).await;
        let answer = answer.with_context(|| self.place(expected.line))?;
        if answer.allowed == expected.allow && (answer.undecided || !expected.undecided) {
            self.tally.passed += 1;
            return Ok(());
        }
        let Check {
            subject, access, ..
        } = check;
        let wanted = match (expected.allow, expected.undecided) {
            (true, _) => "allow",
            (false, false) => "deny",
            (false, true) => "undecided",
        };
        let (subject, verb) = (
            subject.as_subject(),
            if answer.allowed { "has" } else { "lacks" },
        );
        let why = why_undecided(&answer).map_or_else(String::new, |why| format!(": {why}"));
        let message = format!("expected {wanted}, but `{subject}` {verb} {access}{why}");
        self.fail(expected.line, message);
        Ok(())
    }

    async fn list<L: Listing>(
        &self,
        listing: L,
        line: usize,
        text: impl Fn(&L::Item) -> String,
    ) -> anyhow::Result<()> {
        let listed = self.session.client.list(&listing).await;
        let (items, _) = listed.with_context(|| self.place(line))?;
        Ok(say_each(&items, self.as_json, text)?)
    }

    async fn get(&mut self, get: Get, line: usize) -> anyhow::Result<()> {
        match self.session.client.ask(&get).await {
            Ok(found) if self.as_json => say_json(&found)?,
            Ok(found) => say!("{}", printable(&found.value))?,
            Err(no) if matches!(no.code, Code::Forbidden | Code::NotFound) => self.fail(line, no),
            Err(error) => return Err(error).context(self.place(line)),
        }
        Ok(())
    }

    fn place(&self, line: usize) -> String {
        format!("{}:{line}", self.name)
    }
}

fn grant_line(grant: &Grant) -> String {
    let Grant { number, issuer, .. } = grant;
    format!("{number}\t{}\tby {issuer}", statement(&grant.as_change()))
}
