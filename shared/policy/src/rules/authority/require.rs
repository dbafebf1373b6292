//! What the rules ask of an event's agent, and of the names in its changes.

use std::borrow::Cow;

use super::{Edit, Judged, Use};
use crate::rules::outcome::refusal;
use crate::{Action, Point, Refusal, Selector, Terms, Window};

impl<'a> Edit<'a> {
    /// The edit starts with the author as its agent. Neither name is ever an alias.
    pub(super) fn take_on_agent(&mut self, agent: Option<&'a Point>) -> Judged {
        self.require_able_to_act(self.agent)?;
        if let Some(agent) = agent {
            self.require_acting_as(agent)?;
            self.require_able_to_act(agent)?;
            self.agent = agent;
        }
        Ok(())
    }

    pub(super) fn require_able_to_act(&self, point: &Point) -> Judged {
        match self.state.registration(point) {
            None => Err(unregistered(point)),
            Some(registration) if registration.kind.is_group() => Err(is_group(point)),
            Some(registration) if registration.disabled => Err(refusal!(
                Disabled { point: point },
                "`{point}` is disabled, and can make no changes"
            )),
            Some(_) => Ok(()),
        }
    }

    pub(super) fn require_acting_as(&mut self, point: &Point) -> Judged {
        match point == self.agent {
            true => Ok(()),
            false => self.require(&Action::IMPERSONATE, point),
        }
    }

    /// Also notes the use, so that an audit counts the action as held at this position.
    pub(super) fn require(&mut self, action: &Action, resource: &Point) -> Judged {
        let agent = self.agent;
        if agent.is_hyperuser() {
            return Ok(());
        } else if !self.may(action, resource) {
            return Err(refusal!(
                LacksAction {
                    agent: agent,
                    action: action,
                    point: resource
                },
                "`{agent}` lacks `{action}` on `{resource}`"
            ));
        }
        self.note_use(action, resource);
        Ok(())
    }

    pub(super) fn note_use(&mut self, action: &Action, resource: &Point) {
        self.applied.used.push(Use {
            subject: self.agent.clone(),
            action: action.clone(),
            resource: resource.clone(),
        });
    }

    pub(super) fn may(&self, action: &Action, resource: &Point) -> bool {
        self.state.may(self.agent, action, resource, self.time)
    }

    pub(super) fn is_terminal_on(&self, point: &Point) -> bool {
        self.state.is_terminal_on(self.agent, point, self.time)
    }

    pub(super) fn controls(&self, selector: &Selector) -> bool {
        self.state.controls(self.agent, selector, self.time)
    }

    pub(super) fn require_terminal(&self, point: &Point) -> Judged {
        let agent = self.agent;
        self.is_terminal_on(point).then_some(()).ok_or_else(|| {
            refusal!(
                NotTerminal {
                    agent: agent,
                    point: point
                },
                "`{agent}` must own `{point}` or be super on it"
            )
        })
    }

    pub(super) fn require_control(&self, selector: &Selector) -> Judged {
        let agent = self.agent;
        self.controls(selector).then_some(()).ok_or_else(|| {
            refusal!(
                NoControl { agent: agent, selector: selector },
                "`{agent}` lacks control of `{selector}`: that takes owning its literal prefix, or super on a selector that contains it"
            )
        })
    }

    pub(super) fn require_hyperuser(&self, deed: &'static str) -> Judged {
        let agent = self.agent;
        (agent.is_hyperuser().then_some(())).ok_or_else(|| {
            refusal!(
                OnlyHyperuser { agent: agent },
                "only the hyperuser may {deed}"
            )
        })
    }

    /// Takes a point that `selector` led to out of a refusal, unless the agent wrote or may see its name.
    pub(super) fn concealing(
        &self,
        point: &Point,
        selector: &Selector,
        mut refusal: Refusal,
    ) -> Refusal {
        let is_named = selector.literal_prefix().as_ref() == Some(point);
        if !is_named && !self.state.may_see(self.agent, point, self.time) {
            let stand_in = match selector.matches(point, self.state.kind(point)) {
                true => format!("a match of `{selector}`"),
                false => format!("a point under `{selector}`"),
            };
            refusal.message = refusal.message.replace(&format!("`{point}`"), &stand_in);
            refusal.details.point = None;
            refusal.details.selector = Some(selector.clone());
        }
        refusal
    }

    pub(super) fn point(&self, point: &Point) -> Judged<Point> {
        Ok(self.state.resolve(point)?.into_owned())
    }

    pub(super) fn registered(&self, point: &Point) -> Judged<Point> {
        let point = self.point(point)?;
        self.require_registered(&point).map(|()| point)
    }

    /// `point` has been through the aliases already.
    pub(super) fn require_registered(&self, point: &Point) -> Judged {
        let registration = self.state.registration(point);
        registration.map(drop).ok_or_else(|| unregistered(point))
    }

    /// As `require_registered`, but a name will do as it is where a schema has its type.
    pub(super) fn require_subject(&self, point: &Point) -> Judged {
        match self.state.has_type_of(point) {
            true => Ok(()),
            false => self.require_registered(point),
        }
    }

    /// An alias rewrites once, so its result may be one too. Nothing could then ask for that name.
    pub(super) fn require_no_alias(&self, point: &Point) -> Judged {
        match self.state.resolve(point)? {
            Cow::Borrowed(_) => Ok(()),
            Cow::Owned(target) => Err(refusal!(
                AlreadyExists { point: point },
                "`{point}` is itself an alias, of `{target}`"
            )),
        }
    }

    pub(super) fn require_not_group(&self, point: &Point) -> Judged {
        match self.state.is_group(point) {
            true => Err(is_group(point)),
            false => Ok(()),
        }
    }

    /// A selector of resources, which may capture but has nothing to fill from.
    pub(super) fn selector(&self, selector: &Selector) -> Judged<Selector> {
        match selector.fills().next() {
            Some(name) => Err(refusal!(
                Invalid,
                "`${{{name}}}` belongs in `to`; capture with `$({name})` here"
            )),
            None => Ok(self.state.resolve_selector(selector)?),
        }
    }

    /// `noun` says what the terms are of.
    pub(super) fn window(&self, terms: &Terms, noun: &str) -> Judged<Window> {
        let from = terms.from;
        let until = match (terms.until, terms.for_seconds) {
            (until, None) => until,
            (None, Some(seconds)) => {
                let start = from.unwrap_or(self.time);
                let until =
                    (seconds.try_into().ok()).and_then(|seconds| start.plus_seconds(seconds));
                let too_long = || refusal!(Invalid, "this {noun} would last beyond the year 9999");
                Some(until.ok_or_else(too_long)?)
            }
            (Some(_), Some(_)) => {
                return Err(refusal!(
                    Invalid,
                    "a {noun} may have `until` or `for`, not both"
                ));
            }
        };
        match (from, until) {
            (Some(from), Some(until)) if until <= from => Err(refusal!(
                Invalid,
                "the window from {from} until {until} is empty"
            )),
            _ => Ok(Window { from, until }),
        }
    }
}

fn unregistered(point: &Point) -> Refusal {
    refusal!(
        Unregistered { point: point },
        "`{point}` is not registered; check the spelling, or `create` it first"
    )
}

fn is_group(point: &Point) -> Refusal {
    refusal!(
        IsGroup { point: point },
        "`{point}` is a group, so it holds no credentials and is never an agent"
    )
}
