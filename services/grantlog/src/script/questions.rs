//! The statements that ask instead of changing: `expect`, `select`, `grant list` and `get`.

use anyhow::Context;
use grantlog_api::{Check, Code, Get, ListGrants, Select, When};
use grantlog_language::{Expectation, Step, printable, statement};
use grantlog_policy::Grant;

use super::Runner;
use crate::output::{say_each, say_json};

impl Runner<'_> {
    pub(super) async fn ask(&mut self, step: Step) -> anyhow::Result<()> {
        let (session, name, consistency) = (self.session, self.name, self.consistency());
        match step {
            Step::Expect(Expectation {
                line,
                allow,
                subject,
                access,
                at,
            }) => {
                let check = Check::new(subject, access)
                    .at(at.map(When::Time))
                    .consistency(consistency);
                let answer = session
                    .client
                    .ask(&check)
                    .await
                    .with_context(|| format!("{name}:{line}"))?;
                if answer.allowed == allow {
                    self.tally.passed += 1;
                } else {
                    let (expected, found) = if allow {
                        ("allow", "lacks")
                    } else {
                        ("deny", "has")
                    };
                    self.fail(
                        line,
                        format_args!(
                            "expected {expected}, but `{}` {found} {}",
                            check.subject, check.access
                        ),
                    );
                }
            }
            Step::Select { selector, line } => {
                let select =
                    Select::new(session.caller().await?.clone(), selector).consistency(consistency);
                let (points, _) = session
                    .client
                    .list(&select)
                    .await
                    .with_context(|| format!("{name}:{line}"))?;
                say_each(&points, session.json, ToString::to_string)?;
            }
            Step::ListGrants { on, line } => {
                let list =
                    ListGrants::new(session.caller().await?.clone(), on).consistency(consistency);
                let (grants, _) = session
                    .client
                    .list(&list)
                    .await
                    .with_context(|| format!("{name}:{line}"))?;
                let row = |grant: &Grant| {
                    format!(
                        "{}\t{}\tby {}",
                        grant.number,
                        statement(&grant.as_change()),
                        grant.issuer
                    )
                };
                say_each(&grants, session.json, row)?;
            }
            Step::Get {
                point,
                name: property,
                line,
            } => {
                let get = Get::new(point, property).consistency(consistency);
                match session.client.ask(&get).await {
                    Ok(found) if session.json => say_json(&found)?,
                    Ok(found) => say!("{}", printable(&found.value))?,
                    Err(no) if matches!(no.code, Code::Forbidden | Code::NotFound) => {
                        self.fail(line, no)
                    }
                    Err(error) => return Err(error).with_context(|| format!("{name}:{line}")),
                }
            }
            Step::Event(_) => {}
        }
        Ok(())
    }
}
