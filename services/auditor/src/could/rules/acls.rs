//! Opening an app's paths by changing its ACL. Whoever controls the paths holds them already.

use std::collections::BTreeSet;

use grantlog_api::{Error, Power};
use grantlog_policy::{Action, Kind, Point, Selector};

use super::{Done, Found, Need, Rules, Way, step};
use crate::could::stretch::Stretch;
use crate::could::want::Want;

impl Rules<'_> {
    pub(super) fn by_changing_an_acl(&self, want: &Want, out: &mut Found) -> Done {
        let Want::On(right, on) = want else {
            return Ok(());
        };
        if !right.may_come_by_acl() {
            return Ok(());
        }
        let terms = self.offers.of(want)?;
        let mut apps = BTreeSet::from_iter(on.literal_prefix().as_ref().and_then(Point::app));
        for (_, point, known) in self.facts.points_along(on)? {
            apps.extend(point.app());
            apps.extend(known.kind.is(&Kind::APP).then_some(point));
        }
        for app in apps {
            if let Ok(root) = app.child("/")
                && on.overlaps(&Selector::subtree(&root))
            {
                self.by_writing_the_acl_of(&app, root.into(), out)?;
            }
        }
        // Without one entry, another decides.
        for (stretch, installed) in terms.acl.iter().filter(|_| terms.acl.len() > 1) {
            let path = &installed.entry.path;
            for point in [path].into_iter().chain(&installed.source) {
                let deletes = Need::HasAbove(Action::DELETE, point.clone().into());
                let deed = format!("delete {point}, and an ACL entry on {path} with it");
                out.add(*stretch, [deletes], step(Power::Delete, deed));
            }
            let Some(source) = &installed.source else {
                continue;
            };
            for (first_format, way) in self.in_first_format()? {
                let deed = format!("uninstall the ACL entries of {source}");
                let premises = [Need::Is(source.clone(), way)];
                out.add(*stretch & first_format, premises, step(Power::Acl, deed));
            }
        }
        Ok(())
    }

    /// In version 1 any point may write its own, and so may whoever owns the `root` of its paths.
    fn by_writing_the_acl_of(&self, app: &Point, root: Selector, out: &mut Found) -> Done {
        let opens = || step(Power::Acl, format!("open it by the ACL of {app}"));
        for stretch in (self.facts).while_registered(app, |known| known.kind.is(&Kind::APP))? {
            for way in Way::ALL {
                out.add(stretch, [Need::Is(app.clone(), way)], opens());
            }
        }
        for (stretch, way) in self.in_first_format()? {
            out.add(stretch, [Need::Is(app.clone(), way)], opens());
            out.add(stretch, [Need::Owns(root.clone(), way)], opens());
            out.add(stretch, [Need::Takes(root.clone())], opens());
        }
        let deed = format!("create {app} as an app, and act as it");
        let creates = Need::CreatesSigner(app.clone().into());
        out.add(Stretch::ALWAYS, [creates], step(Power::Create, deed));
        Ok(())
    }

    /// Each stretch of version 1, with each way.
    fn in_first_format(&self) -> Result<Vec<(Stretch, Way)>, Error> {
        let limits = self.facts.limits()?;
        let stretches = limits.first_format.iter();
        Ok((stretches.flat_map(|&stretch| Way::ALL.map(|way| (stretch, way)))).collect())
    }
}
