//! What a reviewer's marks come to, in the state that the log has reached since.

use std::collections::{BTreeMap, BTreeSet};

use grantlog_policy::{Change, Entitlement, Link, Point, Revocation, SubjectRef, Through};

use super::marks::{Mark, Marked};
use super::problems::Problems;
use super::sheet::{Sheet, SheetRow, describe, id_of};

pub(super) struct Outcome<'a> {
    /// The rows that are as they were, with their marks.
    pub(super) unchanged: Vec<&'a Marked>,
    /// The rows that have ended or been altered. None of them is signed off.
    pub(super) changed: Vec<&'a Marked>,
    /// Access that the sheet did not show in its present form.
    pub(super) added: Vec<&'a SheetRow>,
    /// The grants, memberships and relationships to revoke, and the first line that asks for each.
    links: BTreeMap<Link, usize>,
    /// The present rows that are to end, each with the line that asks for it.
    to_end: BTreeMap<&'a str, (usize, &'a Entitlement)>,
}

impl<'a> Outcome<'a> {
    pub(super) fn of(
        marked: &'a [Marked],
        present: &'a Sheet,
        reviewer: &Point,
        problems: &mut Problems<'_>,
    ) -> Self {
        let then: BTreeSet<&str> = marked.iter().map(|marked| &*marked.row.id).collect();
        let now: BTreeSet<&str> = present.rows.iter().map(|row| &*row.id).collect();
        let (unchanged, changed) = marked
            .iter()
            .partition(|marked| now.contains(&*marked.row.id));
        let added = present.rows.iter().filter(|row| !then.contains(&*row.id));
        let mut outcome = Self {
            unchanged,
            changed,
            added: added.collect(),
            links: BTreeMap::new(),
            to_end: BTreeMap::new(),
        };
        for Marked { line, mark, row } in marked {
            match mark {
                Mark::Keep if row.access.subject == *reviewer => problems.at(
                    *line,
                    format!("`{reviewer}` cannot sign off their own access; mark it skip, for another reviewer"),
                ),
                Mark::Revoke if now.contains(&*row.id) => outcome.revoke(row, *line, problems),
                // A row that was only altered, as by a new expiry, must not escape its revoke.
                Mark::Revoke => {
                    let mut successors = outcome.added.clone();
                    successors.retain(|successor| has_same_pathway(&successor.access, &row.access));
                    for successor in successors {
                        outcome.revoke(successor, *line, problems);
                    }
                }
                Mark::Keep | Mark::Skip => {}
            }
        }
        outcome
            .added
            .retain(|row| !outcome.to_end.contains_key(&*row.id));
        outcome
    }

    pub(super) fn links(&self) -> Vec<Link> {
        self.links.keys().cloned().collect()
    }

    /// A row shows one way to a relation. Adds the links of the further ways that the plan would
    /// leave, and says whether there were any.
    pub(super) fn add_remaining_links(&mut self, plan: &[Revocation]) -> anyhow::Result<bool> {
        let known = self.links.len();
        for revocation in plan {
            if let Revocation::Remains { was, by } = revocation
                && let Some(&(line, _)) = self.to_end.get(&*id_of(was)?)
                && let Some(link) = by.link().filter(|_| by.subject == was.subject)
            {
                self.links.entry(link).or_insert(line);
            }
        }
        Ok(known < self.links.len())
    }

    pub(super) fn marked(&self, mark: Mark) -> impl Iterator<Item = &Entitlement> {
        let marked = self.unchanged.iter().filter(move |row| row.mark == mark);
        marked.map(|marked| &marked.row.access)
    }

    /// The plan's changes, once it is seen to end the rows that were marked revoke, and no others.
    pub(super) fn changes(
        &self,
        plan: Vec<Revocation>,
        beyond_scope: bool,
        problems: &mut Problems<'_>,
        warn: impl Fn(&str),
    ) -> anyhow::Result<Vec<Change>> {
        let lines: BTreeMap<&str, usize> = self
            .unchanged
            .iter()
            .map(|marked| (&*marked.row.id, marked.line))
            .collect();
        let mut changes = Vec::new();
        let mut not_ended = self.to_end.clone();
        for revocation in plan {
            let unreviewed = match revocation {
                Revocation::Makes(change) => {
                    changes.push(change);
                    continue;
                }
                Revocation::Ends(access) => {
                    let id = id_of(&access)?;
                    if self.to_end.contains_key(&*id) {
                        not_ended.remove(&*id);
                        continue;
                    } else if let Some(&line) = lines.get(&*id) {
                        problems.at(line, self.conflict(&access));
                        continue;
                    }
                    format!("end {}", describe(&access))
                }
                Revocation::Remains { was, by } => {
                    let id = id_of(&was)?;
                    if let Some(&(line, _)) = self.to_end.get(&*id) {
                        not_ended.remove(&*id);
                        problems.at(line, remaining(&was, &by.holding.through));
                    }
                    continue;
                }
                Revocation::Also(change) => {
                    let (verb, joint) = if change.gained {
                        ("give", "to")
                    } else {
                        ("take", "from")
                    };
                    format!(
                        "{verb} {} {joint} {}",
                        change.held,
                        change.subject.as_subject()
                    )
                }
                _ => "do something that this release cannot show".to_owned(),
            };
            if beyond_scope {
                warn(&format!("the revokes also {unreviewed}"));
            } else {
                problems.anywhere(format!(
                    "the revokes would also {unreviewed}, which is not on the sheet; to go ahead, add --beyond-scope"
                ));
            }
        }
        for (line, access) in not_ended.into_values() {
            anyhow::ensure!(
                access.link().is_none(),
                "access changed while the sheet was being read; submit it again"
            );
            problems.at(line, remaining(access, &access.holding.through));
        }
        Ok(changes)
    }

    fn revoke(&mut self, row: &'a SheetRow, line: usize, problems: &mut Problems<'_>) {
        let (link, through) = (row.access.link(), &row.access.holding.through);
        // A relation with no link of its own may still end with another row's, as a wildcard's.
        if link.is_none() && through.citations().is_none() {
            let remedy = match through {
                Through::Ownership { .. } => "`chown`",
                Through::Option { .. } => "`chown` or `drop option`",
                _ => "`acl unset`",
            };
            return problems.at(line, format!(
                "{} comes through {through}, which no revoke can end; change that with {remedy}, and submit the sheet again",
                describe(&row.access)
            ));
        }
        if let Some(link) = link {
            self.links.entry(link).or_insert(line);
        }
        self.to_end.insert(&row.id, (line, &row.access));
    }

    fn conflict(&self, access: &Entitlement) -> String {
        let shared = access
            .link()
            .and_then(|link| self.links.get_key_value(&link));
        let cause = match shared {
            Some((Link::Grant(grant), line)) => {
                format!("line {line} revokes grant {grant}, which gives both")
            }
            Some((Link::Membership { group, .. }, line)) => {
                format!("line {line} ends the membership of {group}, which gives both")
            }
            Some((
                Link::Relationship {
                    subject,
                    relation,
                    object,
                },
                line,
            )) => {
                let subject = subject.as_subject();
                format!("line {line} removes {subject} as {relation} of {object}, which gives both")
            }
            _ => "it rests on a grant, a membership or a relationship that another row revokes"
                .to_owned(),
        };
        format!(
            "{} is not marked revoke, but would end too: {cause}. Mark them alike, or first give this access another way",
            describe(access)
        )
    }
}

/// Why a row that is marked revoke would not end.
fn remaining(row: &Entitlement, through: &Through) -> String {
    let cited = through.citations().into_iter().flatten();
    let mut subjects = cited.map(|cited| &cited.relationship.subject);
    let remedy = match subjects.find(|subject| matches!(subject, SubjectRef::Wildcard(_))) {
        Some(all) => format!(
            "One subject cannot be taken out of {all}: revoke the row of {all} too, or use `deny`"
        ),
        None => {
            "No relationship of the subject's own is on that way: use `deny`, or change the schema"
                .to_owned()
        }
    };
    format!(
        "{} would remain, through {through}. {remedy}",
        describe(row)
    )
}

fn has_same_pathway(one: &Entitlement, other: &Entitlement) -> bool {
    let is_same_source = match (&one.holding.through, &other.holding.through) {
        (Through::Grant { grant: a, .. }, Through::Grant { grant: b, .. }) => a == b,
        (Through::Relationships { .. }, Through::Relationships { .. }) => {
            one.holding.held == other.holding.held
        }
        (a, b) => a == b,
    };
    is_same_source && one.subject == other.subject && one.holding.group == other.holding.group
}
