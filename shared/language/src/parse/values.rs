//! Names, texts, times and the other values that statements are made of.

use std::str::FromStr;

use grantlog_policy::{
    Action, Extra, Kind, Label, NameError, Permission, Point, Selector, Template, Time,
};
use serde::de::DeserializeOwned;

use super::cursor::{Cursor, Parsed, ends_word, is_line_end};
use crate::spelling::misspelt_kind_in;
use crate::{Namespace, SyntaxError, misspelt_action, misspelt_kind};

/// The units of a duration, longest first.
pub(crate) const UNITS: [(char, u64); 5] = [
    ('w', 604_800),
    ('d', 86_400),
    ('h', 3600),
    ('m', 60),
    ('s', 1),
];

impl<'a> Cursor<'a> {
    pub(super) fn point(&mut self) -> Parsed<Point> {
        self.point_before(&[])
    }

    pub(super) fn point_before(&mut self, stops: &[char]) -> Parsed<Point> {
        self.relative(self.peek_path(stops), "a point")
    }

    /// A point that cannot be within the prefix, and so is never relative to it.
    pub(super) fn full_point(&mut self, stops: &[char]) -> Parsed<Point> {
        let word = self.peek_path(stops);
        self.take_as(word, &Namespace::default().expand(word), "a point")
    }

    pub(super) fn points(&mut self) -> Parsed<Vec<Point>> {
        let mut points = vec![self.point()?];
        while self.eat_comma() {
            points.push(self.point()?);
        }
        Ok(points)
    }

    pub(super) fn selector(&mut self) -> Parsed<Selector> {
        let start = self.offset();
        let selector = self.relative(self.peek_path(&[]), "a selector")?;
        self.hint(start, misspelt_kind_in(&selector));
        Ok(selector)
    }

    /// `P` or `P<Kind>`
    pub(super) fn point_and_kind(&mut self) -> Parsed<(Point, Kind)> {
        let point = self.point_before(&['<'])?;
        let word = self.peek(&[',']);
        let Some(opened) = word.strip_prefix('<') else {
            return Ok((point, Kind::default()));
        };
        let kind = opened.strip_suffix('>').unwrap_or_default().parse();
        let kind =
            kind.map_err(|_| self.expected("a kind such as `<User>` or `<UserBase<OAuth>>`"))?;
        self.hint(self.offset() + 1, misspelt_kind(&kind));
        self.advance(word.len());
        Ok((point, kind))
    }

    /// Quotes say that a name is meant, however much it looks like a slip.
    pub(super) fn action(&mut self) -> Parsed<Action> {
        let start = self.offset();
        let is_quoted = self.rest().starts_with('"');
        let action = self.word("an action")?;
        if !is_quoted
            && !self.relations.contains(&action)
            && let Some(warning) = self.hint(start, misspelt_action(&action))
        {
            warning.action = Some(action.clone());
        }
        Ok(action)
    }

    /// A permission as it is asked, or as Shiro holds it.
    pub(super) fn permission(&mut self) -> Parsed<Permission> {
        self.bare_or_quoted(self.peek(&[]), "a permission")
    }

    /// A permission that is held by our own, stricter rules.
    pub(super) fn pattern(&mut self) -> Parsed<Permission> {
        let start = self.offset() + usize::from(self.rest().starts_with('"'));
        let permission = self.permission()?;
        permission
            .require_pattern()
            .map_err(|error| self.name_error(start, &error))?;
        Ok(permission)
    }

    pub(super) fn template(&mut self) -> Parsed<Template> {
        let word = self.peek(&[]).split("=>").next().unwrap_or_default();
        self.bare_or_quoted(word, "a permission")
    }

    pub(super) fn label(&mut self, what: &str) -> Parsed<Label> {
        self.bare_or_quoted(self.peek(&[',', '=']), what)
    }

    /// One word, such as a key, that needs no quotes.
    pub(super) fn word<T: FromStr<Err = NameError>>(&mut self, what: &str) -> Parsed<T> {
        self.bare_or_quoted(self.peek(&[',']), what)
    }

    pub(super) fn number(&mut self, what: &str) -> Parsed<u64> {
        let word = self.peek(&[]);
        let number = word.parse().map_err(|_| self.expected(what))?;
        self.advance(word.len());
        Ok(number)
    }

    /// Text in double quotes.
    pub(super) fn string(&mut self, what: &str) -> Parsed<String> {
        let start = self.offset();
        let rest = self.rest();
        if !rest.starts_with('"') {
            return Err(self.expected(&format!("{what} in double quotes")));
        }
        let mut text = String::new();
        let mut index = 1;
        while let Some(c) = rest[index..].chars().next().filter(|&c| !is_line_end(c)) {
            let (c, length) = match c {
                '"' => {
                    self.advance(index + 1);
                    return Ok(text);
                }
                '\\' => escape(&rest[index..]).ok_or_else(|| {
                    self.error(start + index, r#"inside quotes, write `\\` for a backslash; the other escapes are `\"`, `\n`, `\r`, `\t` and `\u{…}`"#)
                })?,
                c => (c, c.len_utf8()),
            };
            text.push(c);
            index += length;
        }
        Err(self.error(start, "this quote is never closed"))
    }

    /// RFC 3339, or a date for its midnight in UTC.
    pub(super) fn time(&mut self) -> Parsed<Time> {
        let word = self.peek(&[]);
        let time = word
            .parse()
            .or_else(|_| format!("{word}T00:00:00Z").parse());
        let time = time.map_err(|_| {
            self.expected(
                "a real date, or a time with its zone, such as 2026-03-01 or 2026-03-01T09:00:00Z",
            )
        })?;
        self.advance(word.len());
        Ok(time)
    }

    /// A length of time such as `8h` or `1h30m`, in seconds.
    pub(super) fn duration(&mut self) -> Parsed<u64> {
        let word = self.peek(&[]);
        let mut parts = word.split_inclusive(|c: char| !c.is_ascii_digit());
        // A capital `M` could as well mean months.
        let seconds = parts.try_fold(0_u64, |total, part| {
            let is_unit = |c: char, unit| c != 'M' && c.to_ascii_lowercase() == unit;
            let (count, unit) = UNITS.iter().find_map(|&(unit, seconds)| {
                Some((part.strip_suffix(|c| is_unit(c, unit))?, seconds))
            })?;
            total.checked_add(count.parse::<u64>().ok()?.checked_mul(unit)?)
        });
        let seconds = seconds
            .filter(|_| !word.is_empty())
            .ok_or_else(|| self.expected("a duration such as `45s`, `90m`, `8h`, `30d` or `2w`"))?;
        self.advance(word.len());
        Ok(seconds)
    }

    /// A JSON object, which may run over several lines.
    pub(super) fn extra(&mut self) -> Parsed<Extra> {
        match self.rest().starts_with('{') {
            true => self.json("claims"),
            false => Err(self.expected(r#"a JSON object such as `{"plan": "team"}`"#)),
        }
    }

    /// The JSON object or list that starts here. `noun` says what it holds.
    pub(super) fn json<T: DeserializeOwned>(&mut self, noun: &str) -> Parsed<T> {
        let rest = self.rest();
        let mut values = serde_json::Deserializer::from_str(rest).into_iter();
        match values.next() {
            Some(Ok(value)) => {
                self.advance(values.byte_offset());
                Ok(value)
            }
            Some(Err(error)) if !error.is_eof() => {
                let lines_before = rest
                    .split_inclusive('\n')
                    .take(error.line().saturating_sub(1));
                let within =
                    lines_before.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
                let message = error.to_string();
                let cause = message
                    .rsplit_once(" at line ")
                    .map_or(&*message, |(cause, _)| cause);
                Err(self.error(self.offset() + within, format!("in these {noun}: {cause}")))
            }
            Some(Err(_)) | None => {
                let close = if rest.starts_with('[') { ']' } else { '}' };
                let message = format!("these {noun} are never closed; end them with `{close}`");
                Err(self.error(self.offset(), message))
            }
        }
    }

    pub(super) fn bare_or_quoted<T: FromStr<Err = NameError>>(
        &mut self,
        bare: &str,
        what: &str,
    ) -> Parsed<T> {
        if !self.rest().starts_with('"') {
            return self.take_as(bare, bare, what);
        }
        let start = self.offset() + 1;
        self.string(what)?
            .parse()
            .map_err(|error| self.name_error(start, &error))
    }

    /// A point, selector or subject, whose name is relative to the script's prefix.
    pub(super) fn relative<T: FromStr<Err = NameError>>(
        &mut self,
        word: &str,
        what: &str,
    ) -> Parsed<T> {
        self.take_as(word, &self.namespace.expand(word), what)
    }

    /// Takes `word`, which stands for `full`. The two end alike.
    fn take_as<T: FromStr<Err = NameError>>(
        &mut self,
        word: &str,
        full: &str,
        what: &str,
    ) -> Parsed<T> {
        if word.is_empty() {
            return Err(self.expected(what));
        }
        let value = full.parse().map_err(|error: NameError| {
            let within = (error.offset() + word.len()).saturating_sub(full.len());
            self.error(self.offset() + within, error.to_string())
        })?;
        self.advance(word.len());
        Ok(value)
    }

    fn name_error(&self, start: usize, error: &NameError) -> SyntaxError {
        self.error(start + error.offset(), error.to_string())
    }

    /// The text of a point or selector, any of whose segments may be quoted.
    pub(super) fn peek_path(&self, stops: &[char]) -> &'a str {
        let mut in_quotes = false;
        let mut is_escaped = false;
        let end = self.rest().find(|c| {
            let ends = is_line_end(c)
                || !in_quotes && (ends_word(c) || c == ',' || c == '=' || stops.contains(&c));
            in_quotes ^= c == '"' && !is_escaped;
            is_escaped = in_quotes && c == '\\' && !is_escaped;
            ends
        });
        &self.rest()[..end.unwrap_or(self.rest().len())]
    }
}

/// The character that the escape at the start of `text` stands for, and the escape's length.
fn escape(text: &str) -> Option<(char, usize)> {
    match text.chars().nth(1)? {
        c @ ('"' | '\\') => Some((c, 2)),
        'n' => Some(('\n', 2)),
        'r' => Some(('\r', 2)),
        't' => Some(('\t', 2)),
        _ => {
            let (digits, _) = text.strip_prefix(r"\u{")?.split_once('}')?;
            let c = char::from_u32(u32::from_str_radix(digits, 16).ok()?)?;
            Some((c, digits.len() + 4))
        }
    }
}
