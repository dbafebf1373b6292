//! The words and marks of SpiceDB's schema language. Ends of lines mean nothing, since YAML folds them.

use std::fmt::Display;
use std::str::FromStr;

use grantlog_language::braced;

use crate::Message;
use crate::file::{File, Parsed, Place, shown};

pub(super) struct Scanner<'f, 'a> {
    file: &'f File<'a, 'f>,
    /// It starts with no space and no comment, unless that comment is never closed.
    rest: &'f str,
}

impl<'f, 'a> Scanner<'f, 'a> {
    pub(super) fn new(file: &'f File<'a, 'f>) -> Self {
        let rest = skip_comments(file.text);
        Self { file, rest }
    }

    pub(super) fn place(&self) -> Place<'a> {
        match self.is_at_end() {
            true => self.file.at(self.file.text.trim_end().len()),
            false => self.file.at(self.file.text.len() - self.rest.len()),
        }
    }

    pub(super) fn is_at_end(&self) -> bool {
        self.rest.is_empty()
    }

    /// The next word, which is empty if a mark comes next. A name may have parts, as `acme/user` does.
    pub(super) fn peek(&self) -> &'f str {
        let is_letter = |c: char| c.is_alphanumeric() || c == '_';
        let mut characters = self.rest.char_indices();
        let end = characters.find(|&(offset, c)| {
            !(is_letter(c)
                || c == '/' && offset > 0 && self.rest[offset + 1..].starts_with(is_letter))
        });
        &self.rest[..end.map_or(self.rest.len(), |(offset, _)| offset)]
    }

    /// Takes a whole word or a mark, if it comes next.
    pub(super) fn take(&mut self, token: &str) -> bool {
        let is_next = match self.peek() {
            "" => self.rest.starts_with(token),
            word => word == token,
        };
        if is_next {
            self.advance(token.len());
        }
        is_next
    }

    pub(super) fn expect(&mut self, token: &str) -> Parsed {
        match self.take(token) {
            true => Ok(()),
            false => Err(self.expected(format_args!("`{token}`"))),
        }
    }

    pub(super) fn name<T: FromStr<Err: Display>>(&mut self, what: &str) -> Parsed<T> {
        let word = self.peek();
        if matches!(
            word,
            "" | "definition" | "caveat" | "relation" | "permission"
        ) {
            return Err(self.expected(what));
        }
        let name = self.place().parse(what, word)?;
        self.advance(word.len());
        Ok(name)
    }

    /// The type of a caveat's parameter, such as `list<string>`, without spaces.
    pub(super) fn parameter_type(&mut self) -> Parsed<String> {
        let mut text: String = self.name("a parameter's type")?;
        let mut depth = 0;
        while self.take("<") {
            text.push('<');
            text.push_str(&self.name::<String>("a parameter's type")?);
            depth += 1;
        }
        (0..depth).try_for_each(|_| self.expect(">"))?;
        Ok(text + &">".repeat(depth))
    }

    /// The CEL between a caveat's braces.
    pub(super) fn expression(&mut self) -> Parsed<&'f str> {
        if !self.rest.starts_with('{') {
            return Err(self.expected("`{`"));
        }
        let inside = braced(self.rest).ok_or_else(|| {
            self.place()
                .message("the `{` that opens this caveat is never closed")
        })?;
        self.advance(inside.len() + "{}".len());
        Ok(inside)
    }

    pub(super) fn expected(&self, what: impl Display) -> Message {
        let found = match (self.peek(), self.rest.chars().next()) {
            (_, None) => "the end of the schema".to_owned(),
            _ if self.rest.starts_with("/*") => "a comment that is never closed".to_owned(),
            ("", Some(mark)) => format!("`{mark}`"),
            (word, _) => shown(word),
        };
        self.place()
            .message(format_args!("expected {what}, found {found}"))
    }

    fn advance(&mut self, length: usize) {
        self.rest = skip_comments(&self.rest[length..]);
    }
}

fn skip_comments(mut text: &str) -> &str {
    loop {
        text = text.trim_start();
        if text.starts_with("//") {
            text = text.split_once('\n').map_or("", |(_, after)| after);
        } else if let Some((_, after)) = text
            .strip_prefix("/*")
            .and_then(|inside| inside.split_once("*/"))
        {
            text = after;
        } else {
            return text;
        }
    }
}
