//! A place in the feed of effective access.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use grantlog_ledger::Token;
use grantlog_policy::Time;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const EXPECTED: &str = "expected a token as the access feed, a receipt or an answer gives it";

/// Where an access feed goes on. Any [`Token`] is one too. Its text is opaque.
// The text is `<token>[_<time>[_<e or w>_<rows>_<checksum>]]`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
#[non_exhaustive]
pub struct FeedToken {
    /// The last event that the feed has come to. Ask `at_least` this to take it into account.
    pub token: Token,
    /// How far the clock has been followed, if not just to the last accepted event.
    #[doc(hidden)]
    pub time: Option<Time>,
    #[doc(hidden)]
    pub partway: Option<Partway>,
}

/// Only some rows have been given of the step that leads to a token's position and time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Partway {
    /// If not, the step is the opening and closing of windows at that time.
    pub is_event: bool,
    /// How many, before any filter.
    pub rows: usize,
    /// Of all the step's rows, which another release may cut or order differently.
    pub checksum: u32,
}

impl FeedToken {
    #[doc(hidden)]
    pub fn new(token: Token, time: Time, partway: Option<Partway>) -> Self {
        Self {
            token,
            time: Some(time),
            partway,
        }
    }
}

impl From<Token> for FeedToken {
    fn from(token: Token) -> Self {
        Self {
            token,
            time: None,
            partway: None,
        }
    }
}

impl fmt::Display for FeedToken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.token.fmt(f)?;
        if let Some(time) = self.time {
            write!(f, "_{}", time.micros())?;
        }
        self.partway.map_or(Ok(()), |partway| {
            let step = if partway.is_event { 'e' } else { 'w' };
            write!(f, "_{step}_{}_{:x}", partway.rows, partway.checksum)
        })
    }
}

impl FromStr for FeedToken {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = || {
            let (token, micros, partway) = match Vec::from_iter(text.splitn(5, '_'))[..] {
                [token] => return token.parse::<Token>().ok().map(Self::from),
                [token, micros] => (token, micros, None),
                [token, micros, step @ ("e" | "w"), rows, checksum] => {
                    let partway = Partway {
                        is_event: step == "e",
                        rows: rows.parse().ok()?,
                        checksum: u32::from_str_radix(checksum, 16).ok()?,
                    };
                    (token, micros, Some(partway))
                }
                _ => return None,
            };
            let time = Time::from_micros(micros.parse().ok()?)?;
            Some(Self::new(token.parse().ok()?, time, partway))
        };
        parse().ok_or(EXPECTED)
    }
}

impl From<FeedToken> for String {
    fn from(token: FeedToken) -> Self {
        token.to_string()
    }
}

impl TryFrom<String> for FeedToken {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

impl JsonSchema for FeedToken {
    fn schema_name() -> Cow<'static, str> {
        "FeedToken".into()
    }

    fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
        schemars::json_schema!({
            "type": "string",
            "pattern": r"^[0-9a-f]{64}\.[1-9][0-9]*\.[0-9a-f]{64}(_[-_0-9a-z]+)?$",
            "description": "A place in the access feed. The token of any receipt or answer is one too.",
        })
    }
}
