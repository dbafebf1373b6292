//! What Tab offers: a statement or a command first, then keywords and registered points.

use std::collections::BTreeSet;

use grantlog_language::STATEMENT_KEYWORDS;
use grantlog_policy::Point;
use rustyline::completion::Completer;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::validate::Validator;
use rustyline::{Context, Helper};

const LATER_KEYWORDS: &str = "access actions add alias all allow as at binding context create dec delete deny except execute \
    exists extra for from grant grants if impersonate imply install keeping list manage-aliases manage-credentials \
    manage-members missing of on option orphans owner perm permission priv read reason refused revoke schema select set shiro \
    specified super to undecided under uninstall unset until with write zone zone_category";

pub(super) struct Completion {
    first_words: BTreeSet<String>,
    later_words: BTreeSet<String>,
}

impl Completion {
    pub(super) fn new<'a>(commands: impl Iterator<Item = &'a str>, points: &[Point]) -> Self {
        let first_words = commands
            .chain(STATEMENT_KEYWORDS.iter().copied())
            .chain(["exit", "help"]);
        let keywords = LATER_KEYWORDS.split(' ').map(str::to_owned);
        Self {
            first_words: first_words.map(str::to_owned).collect(),
            later_words: keywords
                .chain(points.iter().map(Point::to_string))
                .collect(),
        }
    }

    /// Where the last word of `typed` starts, and what it may become. A point grows a segment at a time.
    fn candidates(&self, typed: &str) -> (usize, Vec<String>) {
        let mut in_quotes = false;
        let before = typed.split_inclusive(|c: char| {
            in_quotes ^= c == '"';
            !in_quotes && (c.is_whitespace() || ",;=".contains(c))
        });
        let is_unfinished = |word: &&str| {
            word.matches('"').count() % 2 == 1 || !word.ends_with([' ', '\t', '\n', ',', ';', '='])
        };
        let word = before.fold("", |_, word| word);
        let word = Some(word).filter(is_unfinished).unwrap_or_default();
        let start = typed.len() - word.len();
        let is_first = typed[..start]
            .rsplit([';', '\n'])
            .next()
            .is_some_and(|before| before.trim().is_empty());
        let known = if is_first {
            &self.first_words
        } else {
            &self.later_words
        };
        let mut candidates: Vec<String> = known
            .range(word.to_owned()..)
            .take_while(|known| known.starts_with(word))
            .map(|known| match known[word.len()..].find(':') {
                Some(colon) => known[..=word.len() + colon].to_owned(),
                None => known.clone(),
            })
            .collect();
        candidates.dedup();
        (start, candidates)
    }
}

impl Completer for Completion {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        position: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        Ok(self.candidates(&line[..position]))
    }
}

impl Hinter for Completion {
    type Hint = String;
}

impl Highlighter for Completion {}
impl Validator for Completion {}
impl Helper for Completion {}

#[cfg(test)]
mod tests {
    use super::Completion;

    #[test]
    fn offers_what_fits_the_place() {
        let points =
            ["users:ann", "users:\"Bo Li\"", "users:cy"].map(|point| point.parse().unwrap());
        let completion = Completion::new(["check"].into_iter(), &points);
        for (typed, start, candidates) in [
            ("ch", 0, &["check", "chown"][..]),
            ("create a; gr", 10, &["grant"]),
            ("grant wr", 6, &["write"]),
            ("add us", 4, &["users:"]),
            ("add users:cy,users:a", 13, &["users:ann"]),
            ("add users:\"Bo ", 4, &["users:\"Bo Li\""]),
            ("add é", 4, &[]),
        ] {
            let (found_start, found) = completion.candidates(typed);
            assert_eq!(
                (found_start, found),
                (
                    start,
                    Vec::from_iter(candidates.iter().map(|word| word.to_string()))
                )
            );
        }
    }
}
