//! The pages of a search, all of one moment and one size.

use std::fmt;

use grantlog_api::{AsOf, Code, Error, MAX_ITEMS, Page, PageToken};
use grantlog_ledger::Hash;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::decision::Remarks;
use super::entities::Unknown;

/// Cuts one page out of a search.
pub(super) struct Pager {
    pub(super) as_of: AsOf,
    search: String,
    start: u64,
    limit: usize,
}

#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "AuthzenPaging")]
pub(super) struct Paging {
    /// The `next_token` of the page before, with the rest of the request unchanged.
    token: Option<String>,
    /// The most results to give; 0 is as if it were left out. A page never has more than 1,000. Later pages keep the first's.
    limit: Option<u64>,
    #[serde(flatten)]
    _unknown: Unknown,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "AuthzenResultsOf{T}")]
pub(crate) struct Results<T> {
    page: Paged,
    context: Remarks,
    results: Vec<T>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "AuthzenPage")]
struct Paged {
    /// Empty on the last page.
    next_token: String,
    count: usize,
}

/// What a `next_token` says.
struct Next<'a> {
    /// The start of the hash of the search.
    search: &'a str,
    limit: usize,
    page: PageToken,
}

impl Pager {
    pub(super) fn new(
        search: &impl Serialize,
        paging: Option<&Paging>,
        as_of: AsOf,
    ) -> Result<Self, Error> {
        let json = serde_json::to_vec(search).map_err(Error::internal)?;
        let mut search = Hash::of(&json).to_string();
        search.truncate(16);
        let limit = paging.and_then(Paging::limit);
        let Some(token) = paging.and_then(Paging::token) else {
            let limit = limit.unwrap_or(MAX_ITEMS);
            return Ok(Self {
                as_of,
                search,
                start: 0,
                limit,
            });
        };
        let next = Next::parse(token)
            .filter(|next| next.search == search)
            .ok_or_else(|| {
                Error::invalid("`page.token` is not a `next_token` of this very search")
            })?;
        if limit.is_some_and(|limit| limit != next.limit) {
            return Err(Error::invalid(format!(
                "`page.limit` may not change between pages; it was {}",
                next.limit
            )));
        }
        if next.page.token != as_of.token {
            let message = "the log has moved on since the first page; start the search again";
            return Err(Error::new(Code::PageExpired, message));
        }
        Ok(Self {
            as_of,
            start: next.page.offset,
            limit: next.limit,
            search,
        })
    }

    /// Offsets count candidates, so a later page checks none that an earlier one did.
    pub(super) fn page<C, T: Serialize>(
        &self,
        candidates: impl IntoIterator<Item = C>,
        passing: impl Fn(C) -> Option<T>,
    ) -> Result<Results<T>, Error> {
        let found = (0..)
            .zip(candidates)
            .skip_while(|(offset, _)| *offset < self.start)
            .filter_map(|(offset, candidate)| Some(Ok((offset, passing(candidate)?))));
        let page = Page::filled(found, self.limit, self.as_of)?;
        let next = page.next.map(|page| Next {
            search: &self.search,
            limit: self.limit,
            page,
        });
        Ok(Results {
            page: Paged {
                next_token: next.map(|next| next.to_string()).unwrap_or_default(),
                count: page.items.len(),
            },
            context: self.as_of.into(),
            results: page.items,
        })
    }
}

impl<T> Results<T> {
    pub(super) fn with_wildcard(mut self, wildcard: bool) -> Self {
        self.context.wildcard = wildcard;
        self
    }
}

impl Paging {
    /// Where a later page starts. [`Pager::new`] reports a token that is none of ours.
    pub(super) fn page(&self) -> Option<PageToken> {
        Some(Next::parse(self.token()?)?.page)
    }

    fn token(&self) -> Option<&str> {
        self.token.as_deref().filter(|token| !token.is_empty())
    }

    fn limit(&self) -> Option<usize> {
        // Pages of none would never end, and many clients send 0 for a number that is not set.
        let limit = self.limit.filter(|limit| *limit > 0)?;
        Some(limit.min(MAX_ITEMS as u64) as usize)
    }
}

impl<'a> Next<'a> {
    fn parse(token: &'a str) -> Option<Self> {
        let mut parts = token.splitn(3, '_');
        Some(Self {
            search: parts.next()?,
            limit: parts
                .next()?
                .parse()
                .ok()
                .filter(|limit| (1..=MAX_ITEMS).contains(limit))?,
            page: parts.next()?.to_owned().try_into().ok()?,
        })
    }
}

impl fmt::Display for Next<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}_{}_{}", self.search, self.limit, self.page)
    }
}
