//! Keeps the last few long lists, so that each is worked out once and not once for each page.

use std::any::Any;
use std::collections::VecDeque;
use std::sync::Arc;

use grantlog_api::{AsOf, Error, Listing, Page, PageToken};
use grantlog_query::KeptLists;
use parking_lot::Mutex;

/// An evidence pack reads this many at once.
const KEPT: usize = 6;

#[derive(Default)]
pub(crate) struct Lists(Mutex<VecDeque<(Key, Arc<dyn Any + Send + Sync>)>>);

/// The name and the JSON of the request for a list's next page.
type Key = (&'static str, Vec<u8>);

/// A list with no pages.
pub(crate) struct Whole<T> {
    pub(crate) items: Vec<T>,
    /// As [`AsOf::older_schemas`].
    pub(crate) older_schemas: bool,
}

impl<T> From<Vec<T>> for Whole<T> {
    fn from(items: Vec<T>) -> Self {
        Self {
            items,
            older_schemas: false,
        }
    }
}

impl Lists {
    pub(crate) fn page<L: Listing<Item: Clone + Sync>, W: Into<Whole<L::Item>>>(
        &self,
        request: &L,
        page: Option<PageToken>,
        mut as_of: AsOf,
        whole: impl FnOnce() -> Result<W, Error>,
    ) -> Result<Page<L::Item>, Error> {
        let list: Arc<Whole<L::Item>> = match self.take(&key(request)?) {
            Some(list) => list,
            None => Arc::new(whole()?.into()),
        };
        as_of.older_schemas = list.older_schemas;
        let start = page.map_or(0, |page| page.offset);
        let rest = (0..)
            .zip(&list.items)
            .skip_while(|(offset, _)| *offset < start);
        let rest = rest.map(|(offset, item)| Ok((offset, item.clone())));
        let page = Page::filled(rest, usize::MAX, as_of)?;
        if let Some(next) = page.next {
            let mut request = request.clone();
            request.turn_to(next);
            self.keep(key(&request)?, list);
        }
        Ok(page)
    }

    pub(crate) fn keep<T: Send + Sync + 'static>(&self, key: Key, list: Arc<T>) {
        let mut kept = self.0.lock();
        kept.truncate(KEPT - 1);
        kept.push_front((key, list));
    }

    pub(crate) fn take<T: Send + Sync + 'static>(&self, key: &Key) -> Option<Arc<T>> {
        let mut kept = self.0.lock();
        let index = kept.iter().position(|(known, _)| known == key)?;
        kept.remove(index)?.1.downcast().ok()
    }
}

impl KeptLists for Lists {
    fn page_of<L: Listing<Item: Clone + Sync>>(
        &self,
        request: &L,
        page: Option<PageToken>,
        as_of: AsOf,
        whole: impl FnOnce() -> Result<Vec<L::Item>, Error>,
    ) -> Result<Page<L::Item>, Error> {
        self.page(request, page, as_of, whole)
    }
}

pub(crate) fn key<L: Listing>(request: &L) -> Result<Key, Error> {
    let json = serde_json::to_vec(request).map_err(Error::internal)?;
    Ok((L::NAME, json))
}
