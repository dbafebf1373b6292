//! Moments at which a reader seems to be up to date, and is not.

use std::sync::{Arc, Mutex};

use futures_util::FutureExt;
use grantlog_api::Consistency;
use grantlog_ledger::Extension;
use grantlog_log::Sequence;
use grantlog_replica::{Fault, Freshness, Projection, Reader, Replica, Store};

use super::ANN_READS;
use super::rig::Site;
use crate::support::wait_for;

/// Stores nothing while the test holds its lock.
#[derive(Clone, Default)]
struct Gate(Arc<Mutex<()>>);

impl Projection for Gate {
    fn record(&mut self, _: &redb::WriteTransaction, _: &[Extension]) -> Result<(), Fault> {
        drop(self.0.lock());
        Ok(())
    }
}

fn start(site: &Site, gate: &Gate) -> Reader {
    let replica =
        Replica::load(Store::temporary().unwrap(), site.home.log(), gate.clone()).unwrap();
    let reader = site
        .runtime
        .block_on(Reader::start(
            replica,
            site.log.clone(),
            Freshness::default(),
        ))
        .unwrap();
    site.runtime.block_on(reader.catch_up()).unwrap();
    reader
}

#[test]
fn a_token_is_not_reached_until_its_event_is_stored() {
    let (site, gate) = (Site::new(), Gate::default());
    let reader = start(&site, &gate);
    let closed = gate.0.lock();
    let token = site.home.apply(ANN_READS).parse().unwrap();
    wait_for("the ledger", || {
        (reader.ledger().head().token() == token).then_some(())
    });

    let ensure = || reader.ensure(Consistency::AtLeast(token));
    assert_eq!(
        site.runtime.block_on(async { ensure().now_or_never() }),
        None
    );
    drop(closed);
    wait_for("the store", || site.runtime.block_on(ensure()).ok());
    assert_eq!(reader.snapshot().unwrap().head().unwrap().token(), token);
}

#[test]
fn a_head_below_the_cursor_confirms_nothing() {
    let site = Site::new();
    site.home.apply(ANN_READS);
    let reader = start(&site, &Gate::default());
    assert_eq!(reader.progress().borrow().sequence, Sequence(2));
    site.restore_up_to(1);
    assert!(
        site.runtime
            .block_on(reader.ensure(Consistency::Latest))
            .is_err()
    );
}
