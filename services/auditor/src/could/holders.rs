//! Who really held something, and when: sweeps of the period, kept and indexed.

use std::cell::RefCell;
use std::rc::Rc;

use foldhash::HashMap;
use grantlog_api::{Error, Interval};
use grantlog_policy::relevance::Table;
use grantlog_policy::{Access, Actions, Held, Kind, Point, Selector, Through};

use super::by_prefix::ByPrefix;
use super::facts::Facts;
use super::stretch::Stretch;
use super::views::{Asked, View, intervals, stretch_of};
use super::want::{Right, Want};

/// After this many sweeps of single names in one namespace, one of all of it serves the rest.
const MAX_NARROW_SWEEPS: usize = 8;

pub(super) struct Holders<'a> {
    facts: &'a Facts<'a>,
    has_aliases: bool,
    swept: RefCell<HashMap<(Asked, View), Rc<Swept>>>,
    narrow_sweeps: RefCell<HashMap<(Asked, View), usize>>,
    holdings: RefCell<Vec<Rc<Holding>>>,
}

#[derive(Default)]
pub(super) struct Swept {
    pub(super) rows: Vec<Row>,
    by_subject: HashMap<Point, Vec<usize>>,
    on_resources: ByPrefix<HoldingId>,
    of_permissions: Vec<HoldingId>,
}

/// One subject's interval.
#[derive(Clone)]
pub(super) struct Row {
    pub(super) subject: Point,
    pub(super) stretch: Stretch,
    pub(super) condition: Option<String>,
    /// How it came, when the interval opened.
    pub(super) through: Option<Through>,
    holding: HoldingId,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct HoldingId(usize);

/// One thing that was held, and all who held it.
struct Holding {
    held: Option<Held>,
    except: ByPrefix<Held>,
    rows: Vec<Row>,
}

impl<'a> Holders<'a> {
    pub(super) fn new(facts: &'a Facts<'a>) -> Result<Self, Error> {
        Ok(Self {
            facts,
            has_aliases: facts.history.versions.has_any(&Table::Alias.whole())?,
            swept: RefCell::default(),
            narrow_sweeps: RefCell::default(),
            holdings: RefCell::default(),
        })
    }

    /// Those whom a check would have allowed.
    pub(super) fn as_checked(&self, want: &Want) -> Result<Rc<Swept>, Error> {
        match self.has_aliases {
            true => self.swept(Asked::about(want), View::Checked),
            false => self.swept(Asked::about(want), View::Authority),
        }
    }

    /// The holdings that take in some of `want`, and when they do.
    pub(super) fn covering(&self, want: &Want) -> Result<Vec<(Stretch, HoldingId)>, Error> {
        let swept = self.around(want, View::Authority)?;
        let near = match want {
            Want::On(_, on) => swept.on_resources.near(on),
            Want::Permission(_) => swept.of_permissions.iter().collect(),
        };
        let mut found = Vec::new();
        for &id in near {
            let stretches = self.while_covering(id, want)?.into_iter();
            found.extend(stretches.map(|stretch| (stretch, id)));
        }
        Ok(found)
    }

    pub(super) fn rows_of(&self, id: HoldingId) -> Vec<Row> {
        self.holding(id).rows.clone()
    }

    /// When the issuer could pass on some of `want` that is also among what it has `given`.
    pub(super) fn while_passable_by(
        &self,
        issuer: &Point,
        want: &Want,
        given: Option<&Held>,
    ) -> Result<Vec<Stretch>, Error> {
        let swept = self.around(want, View::Passable)?;
        let mut found = Vec::new();
        for &index in swept.by_subject.get(issuer).into_iter().flatten() {
            let row = &swept.rows[index];
            let holding = self.holding(row.holding);
            if given.zip(holding.held.as_ref()).is_none_or(may_overlap) {
                let covering = self.while_covering(row.holding, want)?.into_iter();
                found.extend(covering.map(|stretch| stretch & row.stretch));
            }
        }
        Ok(Stretch::union(found))
    }

    fn holding(&self, id: HoldingId) -> Rc<Holding> {
        self.holdings.borrow()[id.0].clone()
    }

    fn while_covering(&self, id: HoldingId, want: &Want) -> Result<Vec<Stretch>, Error> {
        let holding = self.holding(id);
        let always_if = |covers: bool| Vec::from_iter(covers.then_some(Stretch::ALWAYS));
        let (Some(Held::Actions { actions, on }), Want::On(right, wanted)) = (&holding.held, want)
        else {
            let is_on_resources = matches!(holding.held, Some(Held::Actions { .. }));
            let wants_permission = matches!(want, Want::Permission(_));
            return Ok(always_if(wants_permission && !is_on_resources));
        };
        if !right.is_given_by(actions) || !on.overlaps(wanted) {
            return Ok(Vec::new());
        }
        let Some(point) = wanted.as_point() else {
            return Ok(always_if(true));
        };
        let except = holding.except.near(wanted);
        let is_taken = |kind: Option<&Kind>| match right {
            Right::Action(action) | Right::Relate(action) => {
                let access = Access::action(action.clone(), point.clone());
                except.iter().any(|except| except.covers(&access, kind))
            }
            Right::Super | Right::Any => false,
        };
        (self.facts).while_kind(&point, |kind| on.matches(&point, kind) && !is_taken(kind))
    }

    /// A sweep that takes in `want`, and perhaps more.
    fn around(&self, want: &Want, view: View) -> Result<Rc<Swept>, Error> {
        let key = (Asked::about(want), view);
        if let Asked::Resources(on, right) = &key.0
            && !self.swept.borrow().contains_key(&key)
            && let Some(top) = on
                .literal_prefix()
                .and_then(|root| root.with_ancestors().last())
        {
            let whole = Asked::Resources(Selector::subtree(&top), right.clone());
            let mut counts = self.narrow_sweeps.borrow_mut();
            let count = counts.entry((whole.clone(), view)).or_default();
            *count += 1;
            if *count > MAX_NARROW_SWEEPS {
                return self.swept(whole, view);
            }
        }
        self.swept(key.0, view)
    }

    fn swept(&self, asked: Asked, view: View) -> Result<Rc<Swept>, Error> {
        let key = (asked, view);
        if let Some(known) = self.swept.borrow().get(&key) {
            return Ok(known.clone());
        }
        let swept = Rc::new(self.indexed(intervals(self.facts, &key.0, view)?));
        self.swept.borrow_mut().insert(key, swept.clone());
        Ok(swept)
    }

    fn indexed(&self, intervals: Vec<Interval>) -> Swept {
        let mut swept = Swept::default();
        let first = self.holdings.borrow().len();
        let mut holdings: Vec<Holding> = Vec::new();
        let mut ids = HashMap::default();
        for interval in intervals {
            let stretch = stretch_of(&interval);
            let key = (interval.held, interval.except);
            let holding = *ids.entry(key).or_insert_with_key(|(held, except)| {
                let id = HoldingId(first + holdings.len());
                match held {
                    Some(Held::Actions { on, .. }) => swept.on_resources.insert(on, id),
                    Some(Held::Permission { .. }) | None => swept.of_permissions.push(id),
                }
                holdings.push(Holding::new(held.clone(), except));
                id
            });
            let row = Row {
                subject: interval.subject,
                stretch,
                condition: interval.condition,
                through: interval.through.into_iter().next(),
                holding,
            };
            let own = swept.by_subject.entry(row.subject.clone()).or_default();
            own.push(swept.rows.len());
            holdings[holding.0 - first].rows.push(row.clone());
            swept.rows.push(row);
        }
        (self.holdings.borrow_mut()).extend(holdings.into_iter().map(Rc::new));
        swept
    }
}

impl Holding {
    fn new(held: Option<Held>, exceptions: &[Held]) -> Self {
        let mut except = ByPrefix::default();
        for exception in exceptions {
            if let Held::Actions { on, .. } = exception {
                except.insert(on, exception.clone());
            }
        }
        let rows = Vec::new();
        Self { held, except, rows }
    }
}

/// Permission patterns are taken to, since rules can join any two.
fn may_overlap((given, held): (&Held, &Held)) -> bool {
    let (
        Held::Actions { actions: a, on },
        Held::Actions {
            actions: b,
            on: other,
        },
    ) = (given, held)
    else {
        return true;
    };
    let names_some_of = |a: &Actions, b: &Actions| a.named().any(|action| b.covers(&action));
    (a.is_super()
        || b.is_super()
        || a.has_every_privilege() && b.has_every_privilege()
        || names_some_of(a, b)
        || names_some_of(b, a))
        && on.overlaps(other)
}
