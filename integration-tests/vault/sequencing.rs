//! What the sequencer lets into the vault, and what it clears out.

use grantlog_api::{Opening, Outcome, Publish, now};
use grantlog_client::Client;
use grantlog_ledger::{Event, PrivateKey, RejectionCode};
use grantlog_policy::{Change, Point, Slot};
use grantlog_vault::{Address, Entry};

use super::{EMAIL, Site};
use crate::support::wait_for;

fn city() -> Slot {
    Slot::Property("city".parse().unwrap())
}

fn set(point: &str, slot: Slot, opening: &Opening) -> Change {
    Change::Set {
        point: point.parse().unwrap(),
        slot,
        commitment: opening.commitment(),
    }
}

fn signed(
    site: &Site,
    (author, key): (&Point, &PrivateKey),
    change: Change,
    beside: &[&Opening],
) -> Publish {
    let event = Event::new(site.home.log(), author.clone(), vec![change], now());
    Publish::new(vec![event.sign(key).unwrap()]).secrets(beside.iter().copied().cloned().collect())
}

#[test]
fn only_an_accepted_event_s_own_value_is_kept() {
    for site in Site::each() {
        let (bo, bo_key) = (
            "users:bo".parse::<Point>().unwrap(),
            PrivateKey::generate().unwrap(),
        );
        site.home.apply(&format!(
            "create users:ann<User>; create users:bo<User>; key add users:bo {}; grant write on users:bo to users:bo",
            bo_key.public()
        ));
        let server = site.home.serve("sequencer");
        let client = site
            .runtime
            .block_on(Client::over_http(&server.url))
            .unwrap();
        let publish = |author, change, beside: &[&Opening]| {
            let request = signed(&site, author, change, beside);
            site.runtime
                .block_on(client.send(&request))
                .unwrap()
                .remove(0)
        };
        let (root, bo) = (
            (Point::hyperuser(), &site.home.key("hyperuser")),
            (&bo, &bo_key),
        );
        let [oslo, other] = ["Oslo", "hunter2"].map(|value| Opening::new(value.into()).unwrap());

        for (change, beside) in [
            (set("users:ann", city(), &oslo), &[][..]),
            (set("users:ann", city(), &oslo), &[&other]),
            (set("users:ann", Slot::Password, &other), &[&other]),
        ] {
            let outcome = publish(root, change, beside);
            assert!(
                matches!(&outcome, Outcome::Rejected(why) if why.code == RejectionCode::BadValue),
                "{outcome:?}"
            );
        }
        assert!(
            publish(root, set("users:ann", city(), &oslo), &[&oslo, &other])
                .accepted()
                .is_some()
        );
        assert_eq!(site.values(), ["Oslo"]);

        // Bo knows Ann's value and salt, and still can do nothing to them.
        for opening in [&oslo, &other] {
            let outcome = publish(bo, set("users:ann", city(), opening), &[opening]);
            assert!(matches!(outcome, Outcome::Receipt(receipt) if !receipt.accepted));
        }
        assert!(
            publish(bo, set("users:bo", city(), &oslo), &[&oslo])
                .accepted()
                .is_some()
        );
        let erase = Change::Erase {
            point: bo.0.clone(),
            slot: city(),
        };
        assert!(publish(bo, erase, &[]).accepted().is_some());
        assert_eq!(site.values(), ["Oslo"]);
    }
}

#[test]
fn what_a_crashed_sequencer_left_is_swept_away() {
    for site in Site::each() {
        site.home
            .apply(r#"create users:ann<User>; set users:ann city = "Oslo""#);
        // The log has two batches. One value's erasure never ran, and one's batch never landed.
        let left = Opening::new(EMAIL.into()).unwrap();
        let address = Address::new(&"users:ann".parse().unwrap(), &city(), &left.commitment());
        let entries = [2, 3].map(|batch| (Entry { address, batch }, &left));
        site.runtime.block_on(site.vault.put(&entries)).unwrap();
        assert_eq!(site.values(), ["Oslo", EMAIL]);

        let _server = site.home.serve("sequencer");
        wait_for("the sweep", || (site.values() == ["Oslo"]).then_some(()));
    }
}

#[test]
fn rival_sequencers_leave_exactly_the_values_that_the_log_commits_to() {
    let site = Site::on_nats();
    site.home.apply("create users:ann<User>");
    let servers = [(); 2].map(|()| site.home.serve("sequencer"));
    let root = (Point::hyperuser(), &site.home.key("hyperuser"));
    let openings = ["Bergen", "Oslo"].map(|value| Opening::new(value.into()).unwrap());
    site.runtime.block_on(async {
        let one = Client::over_http(&servers[0].url).await.unwrap();
        let other = Client::over_http(&servers[1].url).await.unwrap();
        // Each value is set again just after it was purged, and both sequencers race to do it.
        for opening in openings.iter().cycle().take(30) {
            let request = signed(&site, root, set("users:ann", city(), opening), &[opening]);
            let (first, second) = tokio::join!(one.send(&request), other.send(&request));
            assert_eq!(first.unwrap(), second.unwrap());
            let kept = site
                .vault
                .get(
                    &"users:ann".parse().unwrap(),
                    &city(),
                    &opening.commitment(),
                )
                .await;
            assert_eq!(kept.unwrap().as_ref(), Some(opening));
        }
    });
    wait_for("the losers' values to go", || {
        (site.values() == ["Oslo"]).then_some(())
    });
}
