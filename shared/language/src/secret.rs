//! Finding a password or a property's value in a line, so that it is neither shown nor kept.

use crate::closest;

/// Whether a line looks as if it sets a password or a property, and so must not be kept.
pub fn may_hold_secret(line: &str) -> bool {
    secret_start(line).is_some()
}

/// Where a password or a property's value may start. The line may be wrong in any way, so this
/// goes by its looks and hides too much rather than too little.
pub(crate) fn secret_start(line: &str) -> Option<usize> {
    let offset_of = |part: &str| part.as_ptr().addr() - line.as_ptr().addr();
    let assigned_text = line
        .match_indices('=')
        .filter(|(index, _)| !line[..*index].ends_with(['=', '!', '<', '>']))
        .map(|(index, _)| index + 1)
        .find(|&after| line[after..].trim_start().starts_with('"'));
    let in_statement = line.split(';').find_map(|statement| {
        let words: Vec<&str> = statement.split_whitespace().take(4).collect();
        let is = |index: usize, keyword| {
            words
                .get(index)
                .is_some_and(|word| closest(word, &[keyword]).is_some())
        };
        let is_password = is(0, "password");
        if !is_password && (!is(0, "set") || words[0].eq_ignore_ascii_case("get")) {
            return None;
        }
        let public_words = if is_password && !is(1, "set") { 2 } else { 3 };
        let value = words
            .get(public_words)
            .map(|word| offset_of(word) + usize::from(word.starts_with('=')));
        let equals = statement
            .find('=')
            .map(|index| offset_of(statement) + index + 1);
        let quote = statement
            .find(" \"")
            .map(|index| offset_of(statement) + index);
        [value, equals, quote].into_iter().flatten().min()
    });
    assigned_text.into_iter().chain(in_statement).min()
}
