//! Whom each line of the roster means, and what is in doubt about that.

use std::collections::{BTreeMap, BTreeSet};

use grantlog_policy::{Kind, Point, Time};
use icu_normalizer::ComposingNormalizerBorrowed;
use serde::Serialize;

use super::accounts::{Account, Accounts, Status};
use super::answers::Answers;
use super::roster::{Entry, Heading, Name, Roster};
use crate::Row;
use crate::table::{cell, joined};

const MAX_SUGGESTIONS: usize = 5;

#[derive(Default)]
pub(super) struct MatchedRoster {
    /// In the file's order.
    pub(super) lines: Vec<MatchedLine>,
    /// A sentence for each reason to think that a leaver has been missed.
    pub(super) doubts: Vec<String>,
}

#[derive(Serialize)]
pub(super) struct MatchedLine {
    pub(super) line: usize,
    pub(super) name: String,
    pub(super) left: Time,
    /// The name that stands for the leaver: the first of `points`, if there are any.
    pub(super) subject: Point,
    pub(super) points: Vec<Point>,
    /// Whether `points` are people, so that what they hold is what the leaver holds.
    pub(super) is_matched: bool,
    pub(super) is_after_period: bool,
    pub(super) doubt: Option<String>,
    /// An earlier line that means the same points.
    repeats: Option<usize>,
}

struct Matcher<'a> {
    answers: &'a Answers,
    accounts: &'a Accounts<'a>,
    /// People and groups, by their last segment with case folded away.
    by_last_segment: BTreeMap<String, Vec<&'a Point>>,
    /// Those who hold access at the end, by their last segment and by their whole name, folded alike.
    holders: BTreeMap<String, Vec<&'a Point>>,
}

impl MatchedRoster {
    pub(super) fn new(roster: &Roster, answers: &Answers, accounts: &Accounts<'_>) -> Self {
        let mut matched = Self::default();
        if !roster.is_given() {
            return matched;
        }
        let matcher = Matcher::new(answers, accounts);
        let heading = roster.heading.as_ref();
        (matched.doubts).extend(heading.and_then(|heading| matcher.heading_doubt(heading)));
        let mut first_lines = BTreeMap::new();
        for entry in &roster.entries {
            let mut line = matcher.line(entry);
            let first = first_lines.entry(line.person()).or_insert(line.line);
            line.repeats = Some(*first).filter(|first| *first != line.line);
            matched.doubts.extend(
                line.doubt.iter().map(|doubt| {
                    format!("line {} of the roster: `{}` {doubt}", line.line, line.name)
                }),
            );
            matched.lines.push(line);
        }
        matched
    }

    pub(super) fn after_period(&self) -> impl Iterator<Item = &MatchedLine> {
        self.lines.iter().filter(|line| line.is_after_period)
    }

    /// What whoever makes the pack should be told at once.
    pub(super) fn warnings(&self) -> Vec<String> {
        let later = self.after_period().next().map(|first| {
            let others = match self.after_period().count() - 1 {
                0 => String::new(),
                others => format!(", like {others} more"),
            };
            format!(
                "line {} of the roster: `{}` leaves after the period{others}, and is not assessed",
                first.line, first.name
            )
        });
        self.doubts.iter().cloned().chain(later).collect()
    }
}

impl MatchedLine {
    /// Equal for the lines that mean one person.
    pub(super) fn person(&self) -> BTreeSet<Point> {
        self.points.iter().chain([&self.subject]).cloned().collect()
    }
}

impl<'a> Matcher<'a> {
    fn new(answers: &'a Answers, accounts: &'a Accounts<'a>) -> Self {
        let mut by_last_segment = BTreeMap::<_, Vec<_>>::new();
        let mut holders = BTreeMap::<_, Vec<_>>::new();
        for (point, account) in accounts.iter() {
            if account.holds_at_end {
                for name in BTreeSet::from([last_segment(point), point.key()]) {
                    holders.entry(folded(name)).or_default().push(point);
                }
            }
            if is_person(point, account) || account.kind.is_group() {
                by_last_segment
                    .entry(folded(last_segment(point)))
                    .or_default()
                    .push(point);
            }
        }
        Self {
            answers,
            accounts,
            by_last_segment,
            holders,
        }
    }

    fn line(&self, Entry { line, name, left }: &Entry) -> MatchedLine {
        // A `delete` ends a person's aliases, perhaps before their last day.
        let mut known = self.known(name, *left);
        if known.is_empty() {
            known = self.known(name, self.answers.start.time.min(*left));
        }
        let group = known.iter().find(|(_, account)| account.kind.is_group());
        let group = group.map(|(point, _)| point.clone());
        let is_matched = known
            .iter()
            .any(|(point, account)| is_person(point, *account));
        known.retain(|(point, account)| !is_matched || is_person(point, *account));
        let points: Vec<Point> = known.into_iter().map(|(point, _)| point).collect();

        let doubt = if is_matched {
            let others = self.namesakes(name, &points);
            (!others.is_empty()).then(|| {
                let meant = listed(&points);
                format!(
                    "was taken to mean {meant}, but {} still holds access under a like name",
                    listed(others)
                )
            })
        } else {
            let cause = match (group, points.first()) {
                (Some(group), _) => format!("means the group {group}, and not a person"),
                (None, Some(point)) => format!("means {point}, which is not a user"),
                (None, None) if !self.answers.subjects.user_places.is_empty() => {
                    "matches nobody who is registered, or who had a relation in scope".to_owned()
                }
                (None, None) => "matches nobody in the log".to_owned(),
            };
            let help = match self.suggestions(name, &points)[..] {
                [] => String::new(),
                ref others => format!("; did you mean {}?", listed(others)),
            };
            Some(format!("{cause}, so this leaver's access is unknown{help}"))
        };
        MatchedLine {
            line: *line,
            name: name.text.clone(),
            left: *left,
            subject: points.first().unwrap_or(&name.likeliest).clone(),
            points,
            is_matched,
            is_after_period: self.answers.end.time < *left,
            doubt,
            repeats: None,
        }
    }

    fn heading_doubt(&self, heading: &Heading) -> Option<String> {
        let known =
            (heading.name.iter()).flat_map(|name| self.known(name, self.answers.start.time));
        let is_someone = known
            .into_iter()
            .any(|(point, account)| is_person(&point, account));
        (is_someone || !heading.has_usual_words).then(|| {
            format!(
                "line 1 of the roster: `{}` has no date, and was skipped as a heading. If it is a leaver, give the date; if not, write it as `subject,left`",
                heading.text
            )
        })
    }

    /// The points that the name is, or stood for from `since` on, among those that the log has had.
    fn known(&self, name: &Name, since: Time) -> Vec<(Point, Account<'a>)> {
        let readings = name.readings(&self.answers.subjects.user_places);
        let aliased =
            (readings.iter()).flat_map(|point| self.answers.aliases.meanings(point, since));
        let mut seen = BTreeSet::new();
        (readings.iter().cloned().chain(aliased))
            .filter(|point| seen.insert(point.clone()))
            .filter_map(|point| self.accounts.get(&point).map(|account| (point, account)))
            .collect()
    }

    /// Others who hold access at the end, and whom the name would mean but for its case, or for
    /// a bare name, but for their being outside `users`.
    fn namesakes(&self, name: &Name, meant: &[Point]) -> Vec<&'a Point> {
        let sought = match name.text.contains(':') {
            true => name.likeliest.key(),
            false => last_segment(&name.likeliest),
        };
        others(&self.holders, [sought], meant)
    }

    fn suggestions(&self, name: &Name, meant: &[Point]) -> Vec<&'a Point> {
        let last = last_segment(&name.likeliest);
        let mailbox = last.split_once('@').map(|(mailbox, _)| mailbox);
        others(
            &self.by_last_segment,
            [last].into_iter().chain(mailbox),
            meant,
        )
    }
}

/// The first few points that are filed under these names, besides those that were `meant`.
fn others<'a, 'n>(
    index: &BTreeMap<String, Vec<&'a Point>>,
    names: impl IntoIterator<Item = &'n str>,
    meant: &[Point],
) -> Vec<&'a Point> {
    let filed = names
        .into_iter()
        .filter_map(|name| index.get(&folded(name)));
    let found = filed
        .flatten()
        .copied()
        .filter(|point| !meant.contains(point));
    found.take(MAX_SUGGESTIONS).collect()
}

fn last_segment(point: &Point) -> &str {
    point.segments().last().unwrap_or_default()
}

/// Any point but a group can hold access, but a folder that shares a leaver's name is not the leaver.
fn is_person(point: &Point, account: Account<'_>) -> bool {
    let is_under_users = point.parent().is_some_and(|parent| parent.key() == "users")
        || account.status == Status::Unregistered;
    let is_actor = account.kind.is(&Kind::USER) || account.kind.is(&Kind::APP);
    !account.kind.is_group() && (is_actor || is_under_users || account.has_held)
}

fn folded(text: &str) -> String {
    ComposingNormalizerBorrowed::new_nfc()
        .normalize(text)
        .to_lowercase()
}

fn listed(points: impl IntoIterator<Item = impl ToString>) -> String {
    let names: Vec<String> = points.into_iter().map(|point| point.to_string()).collect();
    names.join(" or ")
}

impl Row for MatchedLine {
    const COLUMNS: &[&str] = &[
        "line",
        "name",
        "left",
        "taken_to_mean",
        "assessed",
        "repeats_line",
        "doubt",
    ];

    fn cells(&self) -> Vec<String> {
        vec![
            self.line.to_string(),
            self.name.clone(),
            self.left.to_string(),
            joined(&self.points),
            (self.is_matched && !self.is_after_period).to_string(),
            cell(self.repeats),
            cell(self.doubt.as_ref()),
        ]
    }
}
