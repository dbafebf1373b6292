use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use smol_str::SmolStr;

use super::encoding::ROOT;
use super::{MAX_SEGMENTS, NameError, Point, serialized_as_text, shiro};

/// A permission string, held as a pattern or asked about: `objects:read,update`, `fs:/ed:write`.
///
/// It keeps its text, because a Shiro grant reads that text by Shiro's rules and not by ours.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Permission(SmolStr);

serialized_as_text!(
    Permission,
    "Components joined by `:`, each `*` or a comma list: `objects:read,update`."
);

/// The first word of the store's own permissions.
const STORE: &str = "grantlog";

impl Permission {
    /// Lets its holder ask about other subjects.
    pub const CHECK: Self = Self(SmolStr::new_inline("grantlog:check"));
    /// Lets its holder ask about the past.
    pub const AUDIT: Self = Self(SmolStr::new_inline("grantlog:audit"));
    /// Lets its holder sign off a review of resources that it does not control.
    pub const REVIEW: Self = Self(SmolStr::new_inline("grantlog:review"));

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Escapes `text` so that it is one literal value in a permission.
    pub fn escape(text: &str) -> String {
        let text = text
            .replace('\\', r"\\")
            .replace(':', r"\C")
            .replace(',', r"\,");
        if text == "*" { r"\*".to_owned() } else { text }
    }

    /// Checks the stricter rules for a held pattern that is not Shiro's, where an empty value or
    /// a stray `\` is surely a slip.
    #[doc(hidden)]
    pub fn require_pattern(&self) -> Result<(), NameError> {
        let mut offset = 0;
        for value in self.components().flat_map(Value::list) {
            if value.0.is_empty() {
                return Err(NameError::at(
                    offset,
                    "a permission may not have an empty component or value",
                ));
            }
            let mut characters = value.0.char_indices();
            while let Some((index, c)) = characters.next() {
                if c == '\\' && !characters.next().is_some_and(|(_, c)| r"C,*\".contains(c)) {
                    let cause = r"in a permission, `\` must be followed by `C`, `,`, `*` or `\`";
                    return Err(NameError::at(offset + index, cause));
                }
            }
            offset += value.0.len() + 1;
        }
        Ok(())
    }

    /// Whether holding this pattern is enough for `asked`, by our rules or by Shiro's.
    pub(crate) fn implies(&self, asked: &Self, as_shiro: bool) -> bool {
        if as_shiro {
            return shiro::implies(self.as_str(), asked.as_str());
        }
        let mut asked = asked.components();
        self.components().all(|held| match asked.next() {
            Some(asked) => component_covers(held, asked),
            None => Value::list(held).any(Value::is_wildcard),
        })
    }

    /// One of the store's own permissions, for one prefix: `grantlog:check:acme`.
    #[doc(hidden)]
    pub fn for_prefix(&self, prefix: &Point) -> Option<Self> {
        format!("{self}:{}", Self::spelling(prefix, "").ok()?)
            .parse()
            .ok()
    }

    /// The inverse of `for_prefix`.
    pub(crate) fn tenant(&self) -> Option<Point> {
        let own = [Self::CHECK, Self::AUDIT];
        let rest =
            (own.iter()).find_map(|own| self.0.strip_prefix(own.as_str())?.strip_prefix(':'));
        let rest: Self = rest?.parse().ok()?;
        Some(rest.point_prefixes().into_iter().next()?.0)
    }

    /// Whether it asks for any of the store's own permissions.
    pub(crate) fn asks_for_store(&self) -> bool {
        self.0.contains(STORE)
            && self
                .components()
                .take(1)
                .flat_map(Value::list)
                .any(|value| value.0 == STORE)
    }

    /// Whether, as a pattern, it may cover the store's own permissions.
    pub(crate) fn starts_with_store(&self) -> bool {
        self.components().next() == Some(STORE)
    }

    pub(crate) fn components(&self) -> impl Iterator<Item = &str> + Clone {
        self.0.split(':')
    }

    /// This string, then each shorter run of its components.
    pub(crate) fn prefixes(&self) -> impl Iterator<Item = Self> {
        let ends = [self.0.len()]
            .into_iter()
            .chain(self.0.rmatch_indices(':').map(|(end, _)| end));
        ends.filter_map(|end| self.0[..end].parse().ok())
    }

    /// The points that its leading components spell, longest first, each with the text after it.
    #[doc(hidden)]
    pub fn point_prefixes(&self) -> Vec<(Point, &str)> {
        let mut prefixes: Vec<(Point, &str)> = Vec::new();
        let mut extend = |segment: &str, end: usize| {
            let parents = prefixes
                .last()
                .into_iter()
                .flat_map(|(parent, _)| parent.segments());
            let point = Point::from_segments(parents.chain([segment])).ok()?;
            prefixes.push((point, &self.0[end..]));
            Some(())
        };
        let mut start = 0;
        for component in self.components() {
            let Some(value) = Value::single(component) else {
                break;
            };
            if let Some(path) = value.clean_path() {
                // The root keeps its slash for the text that follows it.
                extend(ROOT, if path.is_empty() { start + 1 } else { start });
                for (index, name) in path.iter().enumerate() {
                    start += 1 + name.0.len();
                    let trailing_slash =
                        usize::from(index + 1 == path.len() && component.ends_with('/'));
                    extend(&name.unescaped(), start + trailing_slash);
                }
                break;
            }
            if value.is_path() || extend(&value.unescaped(), start + component.len()).is_none() {
                break;
            }
            start += component.len() + 1;
        }
        prefixes.reverse();
        prefixes
    }

    /// The permission that spells `point` and goes on with `rest`, from `point_prefixes`.
    pub(crate) fn spelling(point: &Point, rest: &str) -> Result<Self, NameError> {
        let mut text = String::new();
        let mut in_tail = false;
        for segment in point.segments() {
            if in_tail && !text.ends_with('/') {
                text.push('/');
            } else if !in_tail && !text.is_empty() {
                text.push(':');
            }
            in_tail |= segment == ROOT;
            text.push_str(&Self::escape(segment));
        }
        // What is left of a path stays a path, or a file named `read` would become the action.
        let joint = if rest.starts_with('/') && !in_tail {
            ":"
        } else {
            ""
        };
        let rest = if text.ends_with('/') {
            rest.strip_prefix('/').unwrap_or(rest)
        } else {
            rest
        };
        [&text, joint, rest].concat().parse()
    }
}

pub(super) fn component_covers(held: &str, asked: &str) -> bool {
    held == asked
        || Value::list(asked).all(|asked| Value::list(held).any(|held| held.covers(asked)))
}

/// One item of a component's comma list, with its escapes still in it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Value<'a>(pub(crate) &'a str);

impl<'a> Value<'a> {
    pub(crate) fn list(component: &'a str) -> impl Iterator<Item = Self> {
        let mut is_escaped = false;
        let is_separator = move |c| {
            let separates = c == ',' && !is_escaped;
            is_escaped = c == '\\' && !is_escaped;
            separates
        };
        component.split(is_separator).map(Value)
    }

    /// The component's value, if it has exactly one, and that is neither empty nor `*`.
    pub(crate) fn single(component: &'a str) -> Option<Self> {
        let value = Self::list(component).next()?;
        (value.0.len() == component.len() && !value.0.is_empty() && !value.is_wildcard())
            .then_some(value)
    }

    pub(crate) fn is_wildcard(self) -> bool {
        self.0 == "*"
    }

    pub(crate) fn is_path(self) -> bool {
        self.0.starts_with('/')
    }

    /// The names in a path that has no `.`, `..` or empty one. A trailing slash means nothing.
    pub(crate) fn clean_path(self) -> Option<Vec<Self>> {
        let names: Vec<Self> = self
            .0
            .strip_prefix('/')?
            .split_terminator('/')
            .map(Value)
            .collect();
        names
            .iter()
            .all(|name| !matches!(&*name.unescaped(), "" | "." | ".."))
            .then_some(names)
    }

    pub(crate) fn unescaped(self) -> Cow<'a, str> {
        if !self.0.contains('\\') {
            return self.0.into();
        }
        let mut text = String::new();
        let mut characters = self.0.chars().peekable();
        while let Some(c) = characters.next() {
            let escaped = characters.next_if(|&next| c == '\\' && r"C,*\".contains(next));
            text.push(if escaped == Some('C') {
                ':'
            } else {
                escaped.unwrap_or(c)
            });
        }
        text.into()
    }

    pub(crate) fn covers(self, asked: Self) -> bool {
        let is_under = || {
            let (Some(held), Some(asked)) = (self.clean_path(), asked.clean_path()) else {
                return false;
            };
            held.len() <= asked.len()
                && held
                    .iter()
                    .zip(&asked)
                    .all(|(a, b)| a.unescaped() == b.unescaped())
        };
        self.is_wildcard()
            || !asked.is_wildcard() && (self.unescaped() == asked.unescaped() || is_under())
    }
}

impl FromStr for Permission {
    type Err = NameError;

    fn from_str(text: &str) -> Result<Self, NameError> {
        let text = text.trim_matches(|c| c <= ' ');
        super::require_printable(text, "a permission")?;
        if text.bytes().filter(|&byte| byte == b':').count() >= MAX_SEGMENTS {
            return Err(super::too_deep());
        }
        if !shiro::is_valid(text) {
            return Err(NameError::new(
                "a permission, and each of its components, needs more than `:` and `,`",
            ));
        }
        Ok(Self(text.into()))
    }
}

impl fmt::Display for Permission {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
