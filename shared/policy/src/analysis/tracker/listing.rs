//! What a topic lists of one side: under which names, and which holdings.

use crate::analysis::step::{Part, Side};
use crate::analysis::topic::decided;
use crate::analysis::trace::{Traced, Tracer};
use crate::{About, Point, Topic};

/// A name under which a subject is listed, and the point that it is an alias of, if it is one.
pub(super) type Name = (Point, Option<Point>);

impl Side {
    pub(super) fn tracer(&self) -> Tracer<'_> {
        Tracer::new(&self.state, self.time, &self.memo)
    }

    /// One part of what the subject holds, under the names that were granted.
    pub(super) fn trace<'s>(
        &'s self,
        tracer: &mut Tracer<'s>,
        topic: &Topic,
        subject: &'s Point,
        part: &'s Part,
    ) -> Vec<Traced> {
        let state = &self.state;
        tracer.wildcards = Some(topic.wildcards());
        match (&topic.about, &part.holder) {
            (About::Access(access), _) => decided(&tracer.issuers, subject, access),
            (_, Some(name)) => {
                let holder = self.closure.holder(state, subject, name);
                tracer.trace_by(state.own_holder(subject), holder.as_slice(), &part.focus)
            }
            (_, None) => tracer.trace(subject, &part.focus),
        }
    }

    /// The same, as the topic shows it.
    pub(super) fn holdings<'s>(
        &'s self,
        tracer: &mut Tracer<'s>,
        topic: &Topic,
        subject: &'s Point,
        part: &'s Part,
    ) -> Vec<Traced> {
        let real = self.trace(tracer, topic, subject, part);
        match topic.about {
            About::Access(_) => real,
            About::Resources(_)
            | About::ResourcesAndPermissions(_)
            | About::Subject(_)
            | About::Subjects(_)
            | About::Everything => topic.narrowed(real, part.alias.as_ref(), &self.state),
        }
    }

    /// The names under which the topic lists this point.
    pub(super) fn names(&self, topic: &Topic, point: &Point) -> Vec<Name> {
        let state = &self.state;
        let as_name = |name: Point| {
            let alias_of = (name != *point).then(|| point.clone());
            (name, alias_of)
        };
        if let Some(asked) = topic.subject() {
            let is_meant = state.resolve(&asked).is_ok_and(|meant| *meant == *point);
            return Vec::from_iter(is_meant.then(|| as_name(asked)));
        }
        let kind = state.kind(point);
        let is_caller = kind.is_none() && topic.kind.is_none() && self.callers.contains(point);
        if !is_caller && !topic.lists(point, state) {
            return Vec::new();
        }
        let names = [point.clone()].into_iter().chain(state.aliases_of(point));
        let is_asked = |name: &Point| {
            topic
                .subjects()
                .is_none_or(|asked| asked.matches(name, kind))
        };
        names.filter(is_asked).map(as_name).collect()
    }
}
