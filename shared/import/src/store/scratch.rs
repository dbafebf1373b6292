//! A policy with no log, which judges a file's relationships and answers its questions.

use std::collections::BTreeSet;
use std::ops::Not;

use grantlog_policy::{
    Access, Action, Applied, Change, Context, Format, Label, Occasion, Point, Position, PublicKey,
    Relationship, Rewrite, Schema, State, SubjectRef, Time, TypeDefinition,
};

use super::tuple::{Key, Object, Subject, Tuple};
use crate::file::Parsed;

pub(crate) struct Scratch {
    state: State,
    prefix: Option<Point>,
    now: Time,
}

/// In this order, `and` is the least of two answers and `or` the greatest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Answer {
    Deny,
    Undecided,
    Allow,
}

/// The subjects that a list is of: those of a type, or its usersets of one relation.
#[derive(Debug, Clone)]
pub(crate) struct Filter {
    pub(crate) type_name: Label,
    pub(crate) relation: Option<Action>,
}

type Answered<T> = Result<T, String>;

impl Scratch {
    pub(crate) fn new(prefix: Option<Point>, now: Time) -> Self {
        let (state, _) = State::founded(Format::NEWEST, PublicKey([1; 32]), PublicKey([2; 32]));
        Self { state, prefix, now }
    }

    /// Relationships that the new schema does not allow are kept and ignored, as in OpenFGA.
    pub(crate) fn install(&mut self, schema: &Schema) -> Answered<()> {
        let change = Change::Schema {
            on: self.prefix.clone(),
            schema: schema.clone(),
            keeping_orphans: true,
        };
        self.apply(change).map(drop)
    }

    pub(super) fn write(&mut self, tuple: &Tuple) -> Parsed<(Relationship, Applied)> {
        let written = self.relationship(tuple).and_then(|relationship| {
            let applied = self.apply(relationship.as_change(tuple.window()))?;
            Ok((relationship, applied))
        });
        written.map_err(|cause| tuple.origin.message(cause))
    }

    pub(crate) fn write_all(&mut self, tuples: &[Tuple]) -> Parsed<Vec<Applied>> {
        tuples
            .iter()
            .map(|tuple| Ok(self.write(tuple)?.1))
            .collect()
    }

    pub(super) fn take_back(&mut self, written: Vec<Applied>) {
        (written.iter().rev()).for_each(|applied| self.state.undo(applied));
    }

    pub(crate) fn relationship(&self, tuple: &Tuple) -> Answered<Relationship> {
        let Key {
            object,
            relation,
            subject,
        } = &tuple.key;
        let object = self.point(object)?;
        let subject =
            SubjectRef::from_parts(self.point(&subject.object)?, subject.relation.clone());
        let mut relationship = Relationship::new(subject, relation.clone(), object);
        relationship.condition = tuple.condition.clone();
        Ok(relationship)
    }

    /// Whether it has not expired, and its condition is not known to be false.
    pub(super) fn may_count(&self, tuple: &Tuple, context: &Context) -> bool {
        let holds = tuple.condition.as_ref().and_then(|bound| {
            let declared = self
                .schema()?
                .conditions
                .iter()
                .find(|one| one.name == bound.name)?;
            let values = declared.parameters.iter().map(|parameter| {
                let name = parameter.name.as_str();
                let value = (bound.values.claims().get(name)).or(context.given().values.get(name));
                Some((name, &parameter.of_type, value?))
            });
            declared
                .expression
                .evaluate(values.collect::<Option<Vec<_>>>()?)
                .ok()
        });
        holds != Some(false) && !tuple.window().has_expired_by(self.now)
    }

    /// Whether access could be wider without it, as without a ban.
    pub(super) fn restricts(&self, relationship: &Relationship) -> bool {
        self.state
            .restricts(&relationship.object, &relationship.relation)
    }

    /// The answer, and the parameters for lack of which it is undecided.
    pub(crate) fn check(&self, key: &Key, context: &Context) -> Answered<(Answer, Vec<String>)> {
        let context = self.about(&key.subject.filter(), context)?;
        let access = self.access(&key.object, &key.relation, context)?;
        let decision = (self.state).decide(&self.point(&key.subject.object)?, &access, self.now);
        let answer = match (decision.allowed, decision.undecided) {
            (true, _) => Answer::Allow,
            (false, true) => Answer::Undecided,
            (false, false) => Answer::Deny,
        };
        Ok((
            answer,
            decision.missing.iter().map(ToString::to_string).collect(),
        ))
    }

    pub(crate) fn objects(
        &self,
        subject: &Subject,
        relation: &Action,
        type_name: &Label,
        context: &Context,
    ) -> Answered<BTreeSet<Object>> {
        let context = self.about(&subject.filter(), context)?;
        let any = Object {
            type_name: type_name.clone(),
            id: type_name.clone(),
        };
        self.access(&any, relation, context.clone())?;
        let place = self.place(type_name)?;
        let found = (self.state).which(
            &self.point(&subject.object)?,
            relation,
            &place,
            &context,
            self.now,
        );
        decided(
            type_name,
            &place,
            found.into_iter().map(|one| (one.object, one.condition)),
        )
    }

    /// A wildcard is listed without its exceptions, as OpenFGA lists it.
    pub(crate) fn subjects(
        &self,
        object: &Object,
        relation: &Action,
        filter: &Filter,
        context: &Context,
    ) -> Answered<BTreeSet<Subject>> {
        let access = self.access(object, relation, self.about(filter, context)?)?;
        let found = self.state.who(&access, None, self.now);
        let found = found.into_iter().map(|one| (one.subject, one.condition));
        let objects = decided(&filter.type_name, &self.place(&filter.type_name)?, found)?;
        let subject = |object| Subject {
            object,
            relation: filter.relation.clone(),
        };
        Ok(objects.into_iter().map(subject).collect())
    }

    /// A policy denies what its schema does not define, which would let a test with a slip in it pass.
    pub(super) fn rewrite(&self, type_name: &Label, relation: &Action) -> Answered<&Rewrite> {
        let mut relations = self.definition(type_name)?.relations.iter();
        let found = relations
            .find(|one| one.name == *relation)
            .map(|one| &one.rewrite);
        found.ok_or_else(|| format!("the type `{type_name}` has no relation `{relation}`"))
    }

    fn access(&self, object: &Object, relation: &Action, context: Context) -> Answered<Access> {
        self.rewrite(&object.type_name, relation)?;
        let access = Access::Action {
            action: relation.clone(),
            resource: self.point(object)?,
            context,
        };
        self.state.validate_access(&access).map(|()| access)
    }

    /// The context of a question about such subjects.
    fn about(&self, filter: &Filter, context: &Context) -> Answered<Context> {
        let mut context = context.clone();
        if let Some(relation) = &filter.relation {
            self.rewrite(&filter.type_name, relation)?;
            context.give(|given| given.subject_relation = Some(relation.clone()));
        }
        Ok(context)
    }

    fn point(&self, object: &Object) -> Answered<Point> {
        (self.place(&object.type_name)?.child(object.id.as_str()))
            .map_err(|cause| cause.to_string())
    }

    fn place(&self, type_name: &Label) -> Answered<Point> {
        let place = self.definition(type_name)?.place(self.prefix.as_ref());
        place.ok_or_else(|| {
            format!("the name of the type `{type_name}` is too long under this prefix")
        })
    }

    fn definition(&self, type_name: &Label) -> Answered<&TypeDefinition> {
        let mut types = self.schema().into_iter().flat_map(|schema| &schema.types);
        (types.find(|one| one.name == *type_name))
            .ok_or_else(|| format!("the schema has no type `{type_name}`"))
    }

    fn schema(&self) -> Option<&Schema> {
        Some(&self.state.schemas(self.prefix.as_ref()).next_back()?.schema)
    }

    fn apply(&mut self, change: Change) -> Answered<Applied> {
        let occasion = Occasion {
            author: Point::hyperuser(),
            agent: None,
            position: Position(2),
            time: self.now,
        };
        self.state
            .apply(occasion, &[change])
            .map_err(|refusal| refusal.message)
    }
}

/// The listed points that are of the type. So the hyperuser, which may do anything, is left out.
fn decided(
    type_name: &Label,
    place: &Point,
    listed: impl Iterator<Item = (Point, Option<String>)>,
) -> Answered<BTreeSet<Object>> {
    let of_type = listed.filter(|(point, _)| point.parent().as_ref() == Some(place));
    let objects = of_type.map(|(point, condition)| {
        let id = point.segments().last().unwrap_or_default().parse();
        let object = Object {
            type_name: type_name.clone(),
            id: id.map_err(|cause: grantlog_policy::NameError| cause.to_string())?,
        };
        match condition {
            Some(condition) => Err(format!(
                "the list is undecided: it has `{object}` only if {condition}"
            )),
            None => Ok(object),
        }
    });
    objects.collect()
}

impl Subject {
    fn filter(&self) -> Filter {
        Filter {
            type_name: self.object.type_name.clone(),
            relation: self.relation.clone(),
        }
    }
}

impl Not for Answer {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::Deny => Self::Allow,
            Self::Undecided => Self::Undecided,
            Self::Allow => Self::Deny,
        }
    }
}
