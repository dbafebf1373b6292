//! `add` and `remove`.

use super::{Edit, IF_EXISTS, Judged};
use crate::rules::outcome::{refusal, warning};
use crate::{Action, Fact, Point, State, Terms, Window};

impl Edit<'_> {
    /// Adding a member again replaces its window, as granting again replaces a grant's.
    pub(super) fn add(&mut self, members: &[Point], group: &Point, terms: &Terms) -> Judged {
        let group = self.managed_group(group)?;
        let window = self.window(terms, "membership")?;
        for member in members {
            let member = self.registered(member)?;
            self.warn_of_window(&member, &group, window);
            let old = self.state.membership(&member, &group);
            if old.as_ref().map(Fact::window) != Some(window) {
                let new = Fact::Member {
                    member,
                    group: group.clone(),
                    window,
                    position: self.position,
                };
                self.replace(old, new);
            }
        }
        Ok(())
    }

    fn warn_of_window(&mut self, member: &Point, group: &Point, new: Window) {
        let old = self.state.window(member, group);
        let is_member = self.state.membership(member, group).is_some() && old.is_open_at(self.time);
        if let Some(from) = new.from.filter(|&from| is_member && self.time < from) {
            self.applied.warn(warning!(
                Postponed {
                    subject: member,
                    group: group
                },
                "`{member}` was in `{group}`, and now is not until {from}"
            ));
        }
        match (old.until, new.until) {
            (_, Some(until)) if until <= self.time => self.applied.warn(warning!(
                AlreadyEnded {
                    subject: member,
                    group: group
                },
                "the membership of `{member}` in `{group}` had already ended, at {until}"
            )),
            (Some(until), None) if self.time < until => self.applied.warn(warning!(
                EndRemoved {
                    subject: member,
                    group: group
                },
                "`{member}` was in `{group}` until {until}, and now is with no end"
            )),
            _ => {}
        }
    }

    pub(super) fn remove(&mut self, members: &[Point], group: &Point, if_exists: bool) -> Judged {
        if if_exists && self.state.registration(&self.point(group)?).is_none() {
            return Ok(());
        }
        let group = self.managed_group(group)?;
        for member in members {
            let member = self.point(member)?;
            match self.state.membership(&member, &group) {
                Some(membership) => self.end(membership),
                None if if_exists => {}
                None => {
                    return Err(refusal!(
                        NotFound {
                            subject: &member,
                            group: &group
                        },
                        "`{member}` is not a direct member of `{group}`; {IF_EXISTS}"
                    ));
                }
            }
        }
        Ok(())
    }

    fn managed_group(&mut self, group: &Point) -> Judged<Point> {
        let group = self.registered(group)?;
        if !self.state.is_group(&group) {
            return Err(refusal!(
                NotGroup { point: &group },
                "`{group}` is not a <Group> or <Role>, so it has no members"
            ));
        }
        self.require(&Action::MANAGE_MEMBERS, &group)?;
        Ok(group)
    }
}

impl State {
    pub(super) fn memberships(&self, member: &Point) -> impl Iterator<Item = Fact> {
        let groups = self.groups_of(member).iter();
        groups.filter_map(|group| self.membership(member, group))
    }
}
