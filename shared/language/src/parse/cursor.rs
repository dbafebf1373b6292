//! A place in the text, and the words that can be read there.
//!
//! There is no separate lexer, because what ends a word depends on what it is: a comma ends a
//! point, but is part of a permission.

use std::collections::BTreeSet;

use grantlog_policy::Action;

use crate::diagnostic::{line_starts, printable};
use crate::{Namespace, SyntaxError, Warning, closest};

pub(super) type Parsed<T> = Result<T, SyntaxError>;

pub(super) struct Cursor<'a> {
    text: &'a str,
    /// Always at the start of a word, or at the end of a statement.
    offset: usize,
    line_starts: Vec<usize>,
    /// The keywords that were tried here in vain, which is what an error says was expected.
    tried: Vec<&'static str>,
    /// Whether the rest of the statement may be a secret, which no message may repeat.
    pub(super) in_secret: bool,
    pub(super) warnings: Vec<Warning>,
    hints: BTreeSet<String>,
    pub(super) namespace: Namespace,
    /// Those that the script's schemas have defined so far, and that are therefore no slips.
    pub(super) relations: BTreeSet<Action>,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self {
            text,
            offset: text.len() - text.trim_start_matches('\u{feff}').len(),
            line_starts: line_starts(text).collect(),
            tried: Vec::new(),
            in_secret: false,
            warnings: Vec::new(),
            hints: BTreeSet::new(),
            namespace: Namespace::default(),
            relations: BTreeSet::new(),
        }
    }

    pub(super) fn offset(&self) -> usize {
        self.offset
    }

    pub(super) fn rest(&self) -> &'a str {
        &self.text[self.offset..]
    }

    pub(super) fn line_of(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset)
    }

    /// Moves past `length` bytes, and the spaces and comment after them.
    pub(super) fn advance(&mut self, length: usize) {
        let taken = &self.rest()[..length];
        self.offset += length;
        let rest = self.rest();
        let is_glued = !taken.is_empty() && !taken.ends_with([';', '\n', '\r', '"', '}', '>']);
        if is_glued
            && rest
                .strip_prefix('#')
                .is_some_and(|after| after.starts_with(char::is_alphanumeric))
        {
            self.warn(
                self.offset,
                "`#` starts a comment here; a name that holds it goes in double quotes",
            );
        }
        let mut rest = rest.trim_start_matches(is_space);
        if rest.starts_with('#') {
            rest = rest.trim_start_matches(|c| !is_line_end(c));
        }
        self.offset = self.text.len() - rest.len();
        self.tried.clear();
    }

    /// Goes back to an earlier word of this statement, to read it another way.
    pub(super) fn rewind(&mut self, offset: usize) {
        self.offset = offset;
        self.tried.clear();
    }

    /// Moves to the start of the next statement, and says whether there is one.
    pub(super) fn next_statement(&mut self) -> bool {
        self.in_secret = false;
        self.advance(0);
        while self.at_end() && !self.rest().is_empty() {
            self.advance(1);
        }
        !self.rest().is_empty()
    }

    /// Whether the statement ends here.
    pub(super) fn at_end(&self) -> bool {
        self.rest()
            .chars()
            .next()
            .is_none_or(|c| c == ';' || is_line_end(c))
    }

    pub(super) fn end(&self) -> Parsed<()> {
        if self.at_end() {
            Ok(())
        } else {
            Err(self.expected("the end of the statement"))
        }
    }

    /// The text up to a space, the end of the statement, or one of `stops`.
    pub(super) fn peek(&self, stops: &[char]) -> &'a str {
        first_word(self.rest(), stops)
    }

    /// The word after the next one, or the comma that stands there.
    pub(super) fn peek_second(&self) -> &'a str {
        let rest = self.rest()[self.peek(&[',']).len()..].trim_start_matches(is_space);
        if rest.starts_with(',') {
            ","
        } else {
            first_word(rest, &[','])
        }
    }

    pub(super) fn is_at(&self, keyword: &str) -> bool {
        let Some((word, after)) = self.rest().split_at_checked(keyword.len()) else {
            return false;
        };
        word.eq_ignore_ascii_case(keyword) && first_word(after, &[',', '"', '{']).is_empty()
    }

    /// Takes the keyword if it is next.
    pub(super) fn eat(&mut self, keyword: &'static str) -> bool {
        self.take_if(self.is_at(keyword), keyword)
    }

    /// Takes the punctuation if it is next.
    pub(super) fn eat_sign(&mut self, sign: &'static str) -> bool {
        self.take_if(self.rest().starts_with(sign), sign)
    }

    /// Takes a comma if it is next. A list may go on in the line after its comma.
    pub(super) fn eat_comma(&mut self) -> bool {
        let found = self.eat_sign(",");
        while found && self.rest().starts_with(is_line_end) {
            self.advance(1);
        }
        found
    }

    /// Takes a phrase such as `if exists`, which must be whole once it has started.
    pub(super) fn eat_phrase(&mut self, phrase: &'static str) -> Parsed<bool> {
        let mut words = phrase.split(' ');
        if !words.next().is_some_and(|first| self.is_at(first)) {
            self.tried.push(phrase);
            return Ok(false);
        }
        phrase.split(' ').try_for_each(|word| self.keyword(word))?;
        Ok(true)
    }

    pub(super) fn keyword(&mut self, keyword: &'static str) -> Parsed<()> {
        self.one_of(&[keyword]).map(drop)
    }

    /// Takes the keyword, so that what follows it can be read in the same expression.
    pub(super) fn after(&mut self, keyword: &'static str) -> Parsed<&mut Self> {
        self.keyword(keyword)?;
        Ok(self)
    }

    pub(super) fn if_exists(&mut self) -> Parsed<bool> {
        self.eat_phrase("if exists")
    }

    pub(super) fn one_of(&mut self, keywords: &[&'static str]) -> Parsed<&'static str> {
        keywords
            .iter()
            .copied()
            .find(|keyword| self.eat(keyword))
            .ok_or_else(|| self.expected(""))
    }

    pub(super) fn sign(&mut self, sign: &'static str) -> Parsed<()> {
        if self.eat_sign(sign) {
            Ok(())
        } else {
            Err(self.expected(""))
        }
    }

    pub(super) fn take_if(&mut self, is_next: bool, token: &'static str) -> bool {
        if is_next {
            self.advance(token.len());
        } else {
            self.tried.push(token);
        }
        is_next
    }

    /// Says that `what`, or a keyword that was tried, should stand here.
    pub(super) fn expected(&self, what: &str) -> SyntaxError {
        let mut choices: Vec<String> = self.tried.iter().map(|word| format!("`{word}`")).collect();
        choices.extend((!what.is_empty()).then(|| what.to_owned()));
        let last = choices.pop().unwrap_or_default();
        let choices = if choices.is_empty() {
            last
        } else {
            format!("{} or {last}", choices.join(", "))
        };
        self.expected_among(&choices, &self.tried)
    }

    /// Says that `what` should stand here, and suggests one of `keywords` if it is close.
    pub(super) fn expected_among(&self, what: &str, keywords: &[&str]) -> SyntaxError {
        let word = self.peek(&['=']);
        let first_words: Vec<&str> = keywords
            .iter()
            .filter_map(|phrase| phrase.split(' ').next())
            .filter(|word| word.starts_with(char::is_alphabetic))
            .collect();
        let found = if self.at_end() {
            ", found the end of the statement".to_owned()
        } else if self.in_secret {
            String::new()
        } else if let Some(keyword) = closest(word, &first_words) {
            format!(", found `{}`; did you mean `{keyword}`?", printable(word))
        } else {
            let word = if word.is_empty() { "=" } else { word };
            let start: String = word.chars().take(40).collect();
            let cut = if start.len() < word.len() { "…" } else { "" };
            format!(", found `{}{cut}`", printable(&start))
        };
        self.error(self.offset, format!("expected {what}{found}"))
    }

    pub(super) fn error(&self, offset: usize, message: impl AsRef<str>) -> SyntaxError {
        let offset = self.text.floor_char_boundary(offset);
        let line = self.line_of(offset);
        SyntaxError {
            line,
            column: self.text[self.line_starts[line - 1]..offset]
                .chars()
                .count()
                + 1,
            message: printable(message.as_ref()),
        }
    }

    /// Warns of a name only where it first stands, since it may well be meant.
    pub(super) fn hint(&mut self, offset: usize, hint: Option<String>) -> Option<&mut Warning> {
        let hint = hint.filter(|hint| self.hints.insert(hint.clone()))?;
        self.warn(offset, hint);
        self.warnings.last_mut()
    }

    pub(super) fn warn(&mut self, offset: usize, message: impl AsRef<str>) {
        let SyntaxError {
            line,
            column,
            message,
        } = self.error(offset, message);
        self.warnings.push(Warning {
            line,
            column,
            message,
            action: None,
        });
    }
}

fn first_word<'a>(text: &'a str, stops: &[char]) -> &'a str {
    let end = text.find(|c| ends_word(c) || stops.contains(&c));
    &text[..end.unwrap_or(text.len())]
}

pub(crate) fn ends_word(c: char) -> bool {
    c.is_whitespace() || c == ';' || c == '#'
}

pub(super) fn is_line_end(c: char) -> bool {
    c == '\n' || c == '\r'
}

fn is_space(c: char) -> bool {
    c.is_whitespace() && !is_line_end(c)
}
