//! Finds where CEL between braces ends, without parsing it.

use grantlog_policy::{Expression, ParameterType, is_control};

use super::cursor::{Cursor, Parsed, is_line_end};
use crate::SyntaxError;

/// What stands between the `{` that starts `text` and the `}` that closes it. Braces in strings
/// and comments do not count. Nothing if there is no such pair.
pub fn braced(text: &str) -> Option<&str> {
    let inner = text.strip_prefix('{')?;
    let mut depth = 0_usize;
    let mut end = 0;
    for token in tokens(inner) {
        match token {
            "{" => depth += 1,
            "}" if depth == 0 => return Some(&inner[..end]),
            "}" => depth -= 1,
            _ => {}
        }
        end += token.len();
    }
    None
}

/// Whether this expression, put between braces on lines of its own, is read back as it is.
pub(crate) fn survives_braces(expression: &Expression) -> bool {
    let text = format!("{expression}\n");
    braced(&format!("{{{text}}}")) == Some(&text)
        && cel_of(&text) == text
        && !text.contains(is_unsafe)
}

impl Cursor<'_> {
    /// A condition over these variables, in CEL between braces. It may run over several lines.
    pub(super) fn expression(
        &mut self,
        variables: &[(&str, &ParameterType)],
    ) -> Parsed<Expression> {
        if !self.rest().starts_with('{') {
            return Err(self.expected("an expression between `{` and `}`"));
        }
        let start = self.offset() + "{".len();
        let inner = braced(self.rest())
            .ok_or_else(|| self.error(self.offset(), SyntaxError::UNCLOSED_BRACE))?;
        let cel = cel_of(inner);
        let error = |offset, cause: &str| self.error(start + place_in(inner, &cel, offset), cause);
        if let Some(offset) = cel.find(is_unsafe) {
            return Err(error(
                offset,
                r"write a control character as an escape, such as `\u001b`",
            ));
        }
        let margin = cel.len() - cel.trim_start().len();
        let expression = Expression::new(&cel)
            .and_then(|expression| expression.validate(variables).map(|()| expression))
            .map_err(|mistake| error(margin + mistake.offset, &mistake.cause))?;
        self.advance(inner.len() + "{}".len());
        Ok(expression)
    }
}

fn is_unsafe(c: char) -> bool {
    is_control(c) && c != '\n' && c != '\t'
}

/// `#` starts a comment in the text around CEL, and so here too, but CEL itself would refuse it.
fn cel_of(inner: &str) -> String {
    let kept = tokens(inner).filter(|token| !token.starts_with('#'));
    kept.collect::<String>().replace("\r\n", "\n")
}

/// The offset in `inner` of an offset in its CEL, which has lost only the ends of lines.
fn place_in(inner: &str, cel: &str, offset: usize) -> usize {
    let before = &cel[..cel.floor_char_boundary(offset)];
    let lines = inner
        .split_inclusive('\n')
        .take(before.matches('\n').count());
    lines.map(str::len).sum::<usize>() + before.rsplit('\n').next().map_or(0, str::len)
}

/// Cuts CEL into strings, comments, words and single characters.
fn tokens(mut rest: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let first = rest.chars().next()?;
        let word = rest.find(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        let (word, after) = rest.split_at(word.unwrap_or(rest.len()));
        let length = if after.starts_with(['"', '\'']) {
            let is_raw = ["r", "br", "rb"]
                .iter()
                .any(|raw| word.eq_ignore_ascii_case(raw));
            word.len() + string_length(after, is_raw)
        } else if first == '#' || rest.starts_with("//") {
            rest.find(is_line_end).unwrap_or(rest.len())
        } else {
            word.len().max(first.len_utf8())
        };
        let token;
        (token, rest) = rest.split_at(length);
        Some(token)
    })
}

/// `text` starts with a quote. Only tripled quotes go over the end of a line.
fn string_length(text: &str, is_raw: bool) -> usize {
    let is_tripled = text.starts_with("\"\"\"") || text.starts_with("'''");
    let (quote, body) = text.split_at(if is_tripled { 3 } else { 1 });
    let mut is_escaped = false;
    for (index, c) in body.char_indices() {
        if !is_escaped && body[index..].starts_with(quote) {
            return index + 2 * quote.len();
        } else if !is_tripled && is_line_end(c) {
            return index + quote.len();
        }
        is_escaped = c == '\\' && !is_raw && !is_escaped;
    }
    text.len()
}
