mod matching;
mod relations;

use std::fmt;
use std::str::FromStr;

use smol_str::SmolStr;

use super::encoding::{
    ANY, CAPTURE, DEEP, FILL, Hop, Hops, KIND, MAY_END, SEPARATOR, Step, split, write_path,
};
use super::point;
use super::{MAX_NAME_BYTES, MAX_SEGMENTS, NameError, Point, scan, serialized_as_text};

/// A pattern over points, such as `projects:$(p)+:**<File>`.
///
/// It is held as a point is, with control characters standing for the pattern syntax. So it
/// takes one small string, and a selector that names one point has that point's bytes.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Selector(SmolStr);

serialized_as_text!(
    Selector,
    "A point, or a pattern over points: `docs+:**`, `users:*<User>`."
);

impl Selector {
    /// `point+:**`: the point and everything under it.
    pub fn subtree(point: &Point) -> Self {
        Self(format!("{}{MAY_END}{SEPARATOR}{DEEP}", point.key()).into())
    }

    /// `point:**`: everything under the point.
    pub(crate) fn below(point: &Point) -> Self {
        Self(format!("{}{SEPARATOR}{DEEP}", point.key()).into())
    }

    /// `**`: every point.
    pub fn everything() -> Self {
        Self(DEEP.to_string().into())
    }

    /// The one point that this selector names, if it is no pattern. It may still ask for a kind.
    pub fn as_point(&self) -> Option<Point> {
        self.point_key().map(|key| Point(key.into()))
    }

    /// The in-memory form, which is equal just when the selectors are.
    pub(crate) fn key(&self) -> &str {
        &self.0
    }

    pub(crate) fn point_key(&self) -> Option<&str> {
        let path = self.path();
        (path.bytes().all(|byte| byte > MAY_END as u8)).then_some(path)
    }

    /// The point that every match is, or lies under.
    #[doc(hidden)]
    pub fn literal_prefix(&self) -> Option<Point> {
        let key = self.prefix_key();
        (!key.is_empty()).then(|| Point(key.into()))
    }

    /// Whether its literal prefix is `root`, or lies under it. Those for which this holds sort
    /// together, since all of the pattern syntax sorts before all that a name may hold.
    pub(crate) fn starts_with(&self, root: &Point) -> bool {
        point::key_is_within(self.prefix_key(), root.key())
    }

    /// The key of the literal prefix, or nothing.
    pub(crate) fn prefix_key(&self) -> &str {
        let path = self.path();
        match path.bytes().position(|byte| byte <= MAY_END as u8) {
            Some(end) => path[..end].trim_end_matches(SEPARATOR),
            None => path,
        }
    }

    /// The kind that a match must have.
    #[doc(hidden)]
    pub fn kind(&self) -> Option<&str> {
        self.0.get(self.path().len() + 1..)
    }

    /// The same names, whatever their kind.
    #[doc(hidden)]
    pub fn of_any_kind(&self) -> Self {
        Self(self.path().into())
    }

    /// Whether it has `*` or `**`, and so never reaches through a group.
    #[doc(hidden)]
    pub fn has_wildcard(&self) -> bool {
        self.0
            .bytes()
            .any(|byte| byte == ANY as u8 || byte == DEEP as u8)
    }

    pub(crate) fn captures(&self) -> impl Iterator<Item = &str> {
        let hops = self.hops().into_iter();
        hops.filter_map(|hop| {
            hop.variable()
                .filter(|name| hop.step == Step::Capture(name))
        })
    }

    pub(crate) fn fills(&self) -> impl Iterator<Item = &str> {
        let hops = self.hops().into_iter();
        hops.filter_map(|hop| hop.variable().filter(|name| hop.step == Step::Fill(name)))
    }

    pub(crate) fn has_fills(&self) -> bool {
        self.0.bytes().any(|byte| byte == FILL as u8)
    }

    pub(crate) fn hops(&self) -> Hops<'_> {
        let mut hops: Hops<'_> = split(self.path()).map(Hop::decode).collect();
        if let Some(last) = hops.last_mut() {
            last.may_end = true;
        }
        hops
    }

    pub(crate) fn from_hops(hops: &[Hop<'_>], kind: Option<&str>) -> Self {
        let mut key = String::new();
        for (index, hop) in hops.iter().enumerate() {
            let (marker, text) = match hop.step {
                Step::Literal(segment) => (None, segment),
                Step::Any => (Some(ANY), ""),
                Step::Deep => (Some(DEEP), ""),
                Step::Capture(name) => (Some(CAPTURE), name),
                Step::Fill(name) => (Some(FILL), name),
            };
            key.extend(marker);
            key.push_str(text);
            if index + 1 < hops.len() {
                key.extend(hop.may_end.then_some(MAY_END));
                key.push(SEPARATOR);
            }
        }
        if let Some(kind) = kind {
            key.push(KIND);
            key.push_str(kind);
        }
        Self(key.into())
    }

    /// Replaces the first `length` bytes of the literal prefix, which must end at a segment.
    pub(crate) fn rebased(&self, length: usize, onto: &Point) -> Result<Self, NameError> {
        Self([onto.key(), &self.0[length..]].concat().into()).validated()
    }

    fn path(&self) -> &str {
        let end = self.0.bytes().position(|byte| byte == KIND as u8);
        &self.0[..end.unwrap_or(self.0.len())]
    }

    pub(crate) fn validated(self) -> Result<Self, NameError> {
        if self.0.len() > MAX_NAME_BYTES {
            return Err(super::too_long());
        }
        let hops = self.hops();
        if hops.len() > MAX_SEGMENTS {
            return Err(super::too_deep());
        }
        let mut captures: Vec<_> = self.captures().collect();
        captures.sort_unstable();
        if let Some(twice) = captures.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(NameError::new(format!(
                "`$({})` is captured twice",
                twice[0]
            )));
        }
        // Each such variable multiplies the ways to match, and matching must stay polynomial.
        if matching::floating_variables(&hops).count() > 1 {
            return Err(NameError::new(
                "at most one capture may stand between one `**` and another",
            ));
        }
        Ok(Self::from_hops(&hops, self.kind()))
    }
}

impl From<Point> for Selector {
    fn from(point: Point) -> Self {
        Self(point.0)
    }
}

impl FromStr for Selector {
    type Err = NameError;

    fn from_str(text: &str) -> Result<Self, NameError> {
        match Point::from_plain_text(text) {
            Some(point) => Ok(point.into()),
            None => Self(scan::selector(text)?.into()).validated(),
        }
    }
}

impl fmt::Display for Selector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_path(f, self.path())?;
        self.kind().map_or(Ok(()), |kind| write!(f, "<{kind}>"))
    }
}
