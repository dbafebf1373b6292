//! What goes out to a reviewer.
//!
//! A spreadsheet may sort the rows and respell any cell, so only two are relied on when a sheet
//! comes back. `row` names the entitlement, and `sheet` the scope and moment, from which the
//! auditor gives the same rows again. Both start with a letter, so neither is taken for a number.

use std::collections::BTreeSet;
use std::fmt;

use grantlog_api::{AsOf, Consistency, Listing, PageToken, Reviewable, When, WhoOn};
use grantlog_client::Client;
use grantlog_ledger::{Hash, Token};
use grantlog_policy::{Entitlement, Position, Selector, Through, Time};

use crate::{Row, csv_line};

/// How many columns an entitlement had in release 1.
const FIRST_ACCESS_COLUMNS: usize = 7;

pub struct Sheet {
    pub(super) stamp: Stamp,
    pub(super) rows: Vec<SheetRow>,
}

pub(super) struct SheetRow {
    pub(super) id: String,
    pub(super) access: Entitlement,
}

/// Which resources a sheet is about, and at which moment of which log.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Stamp {
    pub(super) on: Selector,
    pub(super) token: Token,
    time: Time,
    /// Release 1 wrote it, and left out permissions, aliases and access that opens later.
    is_release_1: bool,
}

impl Sheet {
    /// Who has access to these resources, now or `at` a past moment. Fails if nobody has.
    pub async fn of(client: &Client, on: Selector, at: Option<When>) -> anyhow::Result<Self> {
        let sheet = Self::fetch(client, on, at).await?;
        anyhow::ensure!(
            !sheet.rows.is_empty(),
            "nobody but the hyperuser has access to `{}`, so there is nothing to review",
            sheet.stamp.on
        );
        Ok(sheet)
    }

    pub fn row_count(&self) -> usize {
        self.rows.len()
    }

    pub fn position(&self) -> Position {
        self.stamp.token.position
    }

    /// How many rows are of access that is not held yet.
    pub fn upcoming_count(&self) -> usize {
        let upcoming = |row: &&SheetRow| row.access.holding.opens.is_some();
        self.rows.iter().filter(upcoming).count()
    }

    pub(super) async fn fetch(
        client: &Client,
        on: Selector,
        at: Option<When>,
    ) -> anyhow::Result<Self> {
        let request = Reviewable::new(on.clone()).at(at);
        let (rows, as_of) = client
            .list(&request.consistency(Consistency::Latest))
            .await?;
        let stamp = Stamp {
            on,
            token: as_of.token,
            time: as_of.time,
            is_release_1: false,
        };
        Self::new(stamp, rows)
    }

    /// The rows that the sheet with this stamp was written with.
    pub(super) async fn fetch_again(client: &Client, stamp: &Stamp) -> anyhow::Result<Self> {
        let (on, at) = (stamp.on.clone(), When::Position(stamp.token.position));
        let latest = Consistency::Latest;
        let rows = match stamp.is_release_1 {
            false => {
                stamp
                    .list(client, Reviewable::new(on).at(at).consistency(latest))
                    .await?
            }
            true => {
                let request = WhoOn::new(on, None, None).at(at).consistency(latest);
                let rows = stamp.list(client, request).await?.into_iter();
                rows.filter_map(as_release_1).collect()
            }
        };
        Self::new(stamp.clone(), rows)
    }

    /// The hyperuser holds everything, and nothing can be revoked from it, so it is left out.
    fn new(stamp: Stamp, entitlements: Vec<Entitlement>) -> anyhow::Result<Self> {
        let mut rows = Vec::new();
        let mut ids = BTreeSet::new();
        for access in entitlements {
            let id = id_of(&access)?;
            if !access.subject.is_hyperuser() && ids.insert(id.clone()) {
                rows.push(SheetRow { id, access });
            }
        }
        Ok(Self { stamp, rows })
    }

    /// With a byte-order mark, without which Excel misreads UTF-8.
    pub fn csv(&self) -> String {
        let heading = laid_out(
            ["decision", "comment"],
            Entitlement::COLUMNS,
            ["row", "sheet"],
        );
        let stamp = self.stamp.to_string();
        let rows = self.rows.iter().map(|SheetRow { id, access }| {
            let names = [id.clone(), stamp.clone()];
            csv_line(&laid_out(Default::default(), &access.cells(), names))
        });
        let lines = [csv_line(&heading)].into_iter().chain(rows);
        lines.fold("\u{feff}".to_owned(), |text, line| text + &line + "\r\n")
    }
}

/// Columns that release 1 lacked come last, so that each of its own keeps its place.
fn laid_out<T: Clone>(marks: [T; 2], access: &[T], names: [T; 2]) -> Vec<T> {
    let (first, later) = access.split_at(FIRST_ACCESS_COLUMNS);
    [&marks[..], first, &names[..], later].concat()
}

fn as_release_1(mut access: Entitlement) -> Option<Entitlement> {
    access.aliases.clear();
    access.holding.except.retain(|except| !except.aliased);
    access.holding.alias.is_none().then_some(access)
}

/// It covers the grant's number, terms and position, the subject's aliases, and the end of a timed
/// membership, so any change to those makes another row. How the subject joined its group does not.
pub(super) fn id_of(access: &Entitlement) -> anyhow::Result<String> {
    let mut access = access.clone();
    access.holding.joined.clear();
    let hash = Hash::of(&serde_json::to_vec(&access)?);
    Ok(format!("row-{hash:.20}"))
}

impl Stamp {
    pub(super) fn parse(cell: &str) -> Option<Self> {
        let cell = cell.to_lowercase();
        let [version @ ("v1" | "v2"), token, micros, on] = cell.split('_').collect::<Vec<_>>()[..]
        else {
            return None;
        };
        Some(Self {
            on: String::from_utf8(hex::decode(on).ok()?)
                .ok()?
                .parse()
                .ok()?,
            token: token.parse().ok()?,
            time: Time::from_micros(micros.parse().ok()?)?,
            is_release_1: version == "v1",
        })
    }

    /// Release 1 had no row for a caller that is not registered.
    pub(super) fn may_lack(&self, access: &Entitlement) -> bool {
        self.is_release_1 && matches!(access.holding.through, Through::Acl { .. })
    }

    /// Only a page can name both a position and a time.
    async fn list<L: Listing>(
        &self,
        client: &Client,
        mut request: L,
    ) -> anyhow::Result<Vec<L::Item>> {
        request.turn_to(PageToken::new(AsOf::new(self.token, self.time), 0));
        Ok(client.list(&request).await?.0)
    }
}

impl fmt::Display for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let on = hex::encode(self.on.to_string());
        let version = if self.is_release_1 { 1 } else { 2 };
        write!(f, "v{version}_{}_{}_{on}", self.token, self.time.micros())
    }
}

/// As messages name a row.
pub(super) fn describe(access: &Entitlement) -> String {
    format!("{}'s {}", access.subject.as_subject(), access.holding.held)
}
