//! The words of a model. Its keywords are in lower case, and any of them can also be a name.

use grantlog_policy::{Action, Label};

use super::{MAX_TEXT_BYTES, Reader, too_long};
use crate::SyntaxError;
use crate::parse::cursor::Parsed;

impl<'a> Reader<'_, 'a> {
    /// The next word. It takes any letter, so that a schema's own rule for names is what refuses one.
    pub(super) fn word(&self) -> &'a str {
        let rest = self.cursor.rest();
        let end = rest.find(|c: char| !c.is_alphanumeric() && !"_-/.".contains(c));
        &rest[..end.unwrap_or(rest.len())]
    }

    pub(super) fn eat(&mut self, keyword: &'static str) -> bool {
        let is_next = self.word() == keyword;
        self.cursor.take_if(is_next, keyword)
    }

    pub(super) fn keyword(&mut self, keyword: &'static str) -> Parsed<()> {
        match self.eat(keyword) {
            true => Ok(()),
            false => Err(self.cursor.expected("")),
        }
    }

    /// Moves to the next word, on this line or a later one.
    pub(super) fn skip_lines(&mut self) {
        if self.cursor.at_end() || self.cursor.offset() == self.start {
            self.cursor.next_statement();
        }
    }

    pub(super) fn name(&mut self, what: &str) -> Parsed<Label> {
        let name = self.label(self.word(), what)?;
        self.take(name.as_str())?;
        Ok(name)
    }

    pub(super) fn relation(&mut self) -> Parsed<Action> {
        let word = self.word();
        let relation = self.action(word)?;
        self.take(word)?;
        Ok(relation)
    }

    /// The name that stands here, which is not taken yet.
    pub(super) fn label(&self, word: &str, what: &str) -> Parsed<Label> {
        if word.is_empty() {
            return Err(self.cursor.expected(what));
        } else if self.cursor.offset() - self.start > MAX_TEXT_BYTES {
            return Err(self.error(too_long()));
        }
        (word.parse::<Label>()).map_err(|cause| self.error(cause.to_string()))
    }

    /// The same, for a relation.
    pub(super) fn action(&self, word: &str) -> Parsed<Action> {
        self.label(word, "a relation")?;
        word.parse().map_err(|_| {
            self.error(format!(
                "`{word}` stands for many actions in a grant, so it cannot name a relation"
            ))
        })
    }

    /// Moves past a name. A `#` right after it must not quietly turn the rest into a comment.
    fn take(&mut self, word: &str) -> Parsed<()> {
        if self.cursor.rest()[word.len()..].starts_with('#') {
            return Err(self.cursor.error(
                self.cursor.offset() + word.len(),
                "`type#relation` goes between `[` and `]`, and a comment needs a space before its `#`",
            ));
        }
        self.cursor.advance(word.len());
        Ok(())
    }

    /// Items between commas, on any number of lines, and then `close`.
    pub(super) fn list<T>(
        &mut self,
        close: &'static str,
        item: impl Fn(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        loop {
            self.skip_lines();
            items.push(item(self)?);
            self.skip_lines();
            if !self.cursor.eat_sign(",") {
                return self.cursor.sign(close).map(|()| items);
            }
        }
    }

    pub(super) fn error(&self, message: impl AsRef<str>) -> SyntaxError {
        self.cursor.error(self.cursor.offset(), message)
    }
}
