//! The hyperuser has everything, by being itself.

use super::{Description, Finding, Reach};
use crate::analysis::offers::{Offers, Origin};
use crate::analysis::reading::BY_HYPERUSER;
use crate::analysis::slice::{Slice, Want};
use crate::analysis::step::{Changed, Stale};
use crate::rules::decision::Walk;
use crate::rules::state::Holder;
use crate::{Actions, Held, Node, Point, Selector, Through};

pub(super) struct Hyperuser;

impl Description for Hyperuser {
    fn may_reach(&self, _: &Walk<'_>) -> Vec<Reach> {
        vec![Reach::by_own_name(Point::hyperuser().clone())]
    }

    fn may_cover<'s>(&self, offers: &mut Offers<'_, 's>, holder: &Holder<'s>) {
        if !holder.name.is_hyperuser() {
            return;
        }
        let actions = Held::Actions {
            actions: Actions::unlimited(),
            on: Selector::everything(),
        };
        // `*` leaves out the store's own permissions.
        let permissions = ["*", "grantlog"].into_iter().filter_map(|text| {
            let permission = text.parse().ok()?;
            Some(Held::Permission {
                permission,
                shiro: false,
            })
        });
        for held in [actions].into_iter().chain(permissions) {
            offers.add(
                Some(held.into()),
                Origin::Terminal(Through::Hyperuser),
                holder,
            );
        }
    }

    fn mark(&self, _: &mut Stale<'_>, _: Changed<'_>) {}

    fn load(&self, slice: &mut Slice<'_>, want: Want<'_>) {
        slice.may_hold_patterns |= matches!(want, Want::HoldingsOf(name) if name.is_hyperuser());
        slice.load_registration(Point::hyperuser());
    }

    fn read(&self, finding: &Finding<'_, '_>) -> Vec<Node> {
        Vec::from_iter(finding.terminal(finding.walk.asked.to_string(), BY_HYPERUSER))
    }
}
