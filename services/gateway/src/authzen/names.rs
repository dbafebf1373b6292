//! AuthZEN takes any string as a type or an action. This says what each is called in our model.

use std::borrow::Cow;

use grantlog_policy::{Action, NameError, Point};
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

/// A type is a point, so `org:acme:user` reaches further down than `user`. In one that does not
/// read as a point, such as `App::User` or `crm/lead`, all but a lone `:` is literal.
pub(super) fn parse_type(text: &str) -> Result<Point, NameError> {
    text.parse().or_else(|_| {
        let is_lone = |at: &usize| !text[..*at].ends_with(':') && !text[at + 1..].starts_with(':');
        let ends = text
            .match_indices(':')
            .map(|(at, _)| at)
            .filter(is_lone)
            .chain([text.len()]);
        let mut start = 0;
        Point::from_segments(ends.map(|end| &text[std::mem::replace(&mut start, end + 1)..end]))
    })
}

/// The characters that an action's name may not hold are percent-encoded, as in `view%20all`.
pub(super) fn parse_action(text: &str) -> Result<Action, NameError> {
    text.parse().or_else(|_| encoded(text).parse())
}

/// The reverse of [`parse_action`].
pub(super) fn action_name(action: &Action) -> String {
    let decoded = percent_decode_str(action.as_str()).decode_utf8().ok();
    let decoded = decoded.filter(|decoded| encoded(decoded) == action.as_str());
    decoded.map_or_else(|| action.to_string(), Cow::into_owned)
}

fn encoded(text: &str) -> String {
    let mut encoded = String::new();
    for c in text.chars() {
        match c.is_whitespace() || ",;#\"!".contains(c) {
            true => encoded.extend(utf8_percent_encode(
                c.encode_utf8(&mut [0; 4]),
                NON_ALPHANUMERIC,
            )),
            false => encoded.push(c),
        }
    }
    encoded
}
