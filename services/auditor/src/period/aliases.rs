//! What each alias stood for, and when. It is read from the facts, since an alias's target is
//! itself rewritten, and a `delete` ends aliases too.

use grantlog_api::{AliasSpan, Error};
use grantlog_policy::Fact;
use grantlog_policy::relevance::Table;

use super::Period;
use crate::History;
use crate::versions::Span;

pub(super) fn aliases(history: &History, period: Period) -> Result<Vec<AliasSpan>, Error> {
    let (first, last) = (period.start.position, period.end.position);
    let versions = (history.versions).scan::<Fact>(&Table::Alias.whole(), Span { first, last })?;
    let moment = |position| history.time_of(position).map(|time| (position, time));
    let mut found = Vec::new();
    for version in versions {
        if let Fact::Alias { from, to } = version.value {
            let ended = (version.until <= last).then(|| moment(version.until));
            let (began, ended) = (moment(version.from)?, ended.transpose()?);
            found.push(AliasSpan::new(from, to, began, ended));
        }
    }
    found.sort_by(|a, b| (a.began, &a.alias).cmp(&(b.began, &b.alias)));
    Ok(found)
}
