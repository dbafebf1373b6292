//! SpiceDB's schema language.

use std::collections::{BTreeMap, BTreeSet};

use grantlog_policy::{
    Action, Allowed, ConditionDefinition, Expression, Label, MAX_NESTING, Parameter,
    RelationDefinition, Rewrite, Schema, SchemaPart, TypeDefinition,
};

use super::scanner::Scanner;
use crate::Message;
use crate::file::{File, Parsed, Place};
use crate::store::{Store, validated};

pub(super) fn recognizes(file: &File<'_, '_>) -> bool {
    let starts_well = matches!(Scanner::new(file).peek(), "definition" | "caveat" | "use");
    let has_definition = || file.text.contains("definition") && file.text.contains('{');
    file.base_name().ends_with(".zed") || starts_well && has_definition()
}

pub(super) fn read(file: &File<'_, '_>, store: &mut Store<'_>) -> Parsed {
    let mut parser = Parser {
        scanner: Scanner::new(file),
        has_expiration: false,
        schema: Schema::default(),
        places: BTreeMap::new(),
    };
    parser.statements()?;
    let Parser {
        mut schema, places, ..
    } = parser;
    let place = |part| places.get(&part).copied().unwrap_or(file.at(0));
    store
        .warnings
        .extend(empty_arrows_to_nil(&mut schema, place));
    store.set_schema(file.at(0), validated(schema, place)?)
}

struct Parser<'f, 'a> {
    scanner: Scanner<'f, 'a>,
    /// Without `use expiration`, that word can name a caveat.
    has_expiration: bool,
    schema: Schema,
    places: BTreeMap<SchemaPart, Place<'a>>,
}

impl Parser<'_, '_> {
    fn statements(&mut self) -> Parsed {
        while !self.scanner.is_at_end() {
            let place = self.scanner.place();
            if self.scanner.take("definition") {
                self.places
                    .insert(SchemaPart::Type(self.schema.types.len()), place);
                self.definition()?;
            } else if self.scanner.take("caveat") {
                self.places
                    .insert(SchemaPart::Condition(self.schema.conditions.len()), place);
                self.caveat()?;
            } else if self.scanner.take("use") {
                match &*self.scanner.name::<String>("a feature")? {
                    "expiration" => self.has_expiration = true,
                    "self" => {}
                    other => return Err(place.message(format_args!(
                        "`use {other}` is not supported; only `use expiration` and `use self` are"
                    ))),
                }
            } else if let word @ ("import" | "partial") = self.scanner.peek() {
                return Err(place.message(format_args!(
                    "`{word}` is not supported; compile the schema into one file with `zed` first"
                )));
            } else if !self.scanner.take(";") {
                return Err(self.scanner.expected("`definition`, `caveat` or `use`"));
            }
        }
        Ok(())
    }

    fn definition(&mut self) -> Parsed {
        let name = self.scanner.name("the name of a definition")?;
        self.scanner.expect("{")?;
        let mut relations = Vec::new();
        while !self.scanner.take("}") {
            let part = SchemaPart::Relation(self.schema.types.len(), relations.len());
            self.places.insert(part, self.scanner.place());
            if self.scanner.take("relation") {
                relations.push(self.relation()?);
            } else if self.scanner.take("permission") {
                relations.push(self.permission()?);
            } else if !self.scanner.take(";") {
                return Err(self.scanner.expected("`relation`, `permission` or `}`"));
            }
        }
        self.schema.types.push(TypeDefinition {
            name,
            bound_to: None,
            relations,
        });
        Ok(())
    }

    fn relation(&mut self) -> Parsed<RelationDefinition> {
        let name = self.scanner.name("the name of a relation")?;
        self.scanner.expect(":")?;
        let mut allowed = self.separated("|", Self::allowed)?;
        // `user | user with expiration` is one form here, since any relationship may expire.
        let mut seen = BTreeSet::new();
        allowed.retain(|one| seen.insert(one.to_string()));
        let rewrite = Rewrite::Direct(allowed);
        Ok(RelationDefinition { name, rewrite })
    }

    fn allowed(&mut self) -> Parsed<Allowed> {
        let scanner = &mut self.scanner;
        let mut allowed = Allowed {
            type_name: scanner.name("a type")?,
            wildcard: scanner.take(":"),
            relation: None,
            condition: None,
        };
        if allowed.wildcard {
            scanner.expect("*")?;
        } else if scanner.take("#") && !scanner.take("...") {
            allowed.relation = Some(scanner.name("a relation")?);
        }
        if scanner.take("with") && !(self.has_expiration && scanner.take("expiration")) {
            allowed.condition = Some(scanner.name("a caveat")?);
            if self.has_expiration && scanner.take("and") {
                scanner.expect("expiration")?;
            }
        }
        Ok(allowed)
    }

    fn permission(&mut self) -> Parsed<RelationDefinition> {
        let name = self.scanner.name("the name of a permission")?;
        self.scanner.expect("=")?;
        let rewrite = self.exclusion(0)?;
        Ok(RelationDefinition { name, rewrite })
    }

    /// `+` binds tighter than `&`, and `&` than `-`. `a - b - c` becomes `a - (b + c)`, which does not nest.
    fn exclusion(&mut self, depth: usize) -> Parsed<Rewrite> {
        let union = |parser: &mut Self| {
            let operands = parser.separated("+", |parser| parser.operand(depth))?;
            Ok(joined(operands, Rewrite::Union))
        };
        let intersection =
            |parser: &mut Self| Ok(joined(parser.separated("&", union)?, Rewrite::Intersection));
        let base = intersection(self)?;
        if !self.scanner.take("-") {
            return Ok(base);
        }
        let subtract = joined(self.separated("-", intersection)?, Rewrite::Union);
        Ok(Rewrite::Exclusion {
            base: Box::new(base),
            subtract: Box::new(subtract),
        })
    }

    fn operand(&mut self, depth: usize) -> Parsed<Rewrite> {
        let place = self.scanner.place();
        let operand = if self.scanner.take("(") {
            if depth == MAX_NESTING {
                return Err(place.message(format_args!(
                    "parentheses may nest at most {MAX_NESTING} deep"
                )));
            }
            let inner = self.exclusion(depth + 1)?;
            self.scanner.expect(")")?;
            inner
        } else if self.scanner.take("nil") {
            Rewrite::Nil
        } else if self.scanner.take("self") {
            Rewrite::Itself
        } else {
            let name = self.scanner.name("a relation or a permission")?;
            self.arrow(name)?
        };
        match self.scanner.take("->") {
            true => Err(place.message("only one relation can come before an arrow")),
            false => Ok(operand),
        }
    }

    /// `parent->view`, `parent.any(view)` or `parent.all(view)`; or else the name alone.
    fn arrow(&mut self, tupleset: Action) -> Parsed<Rewrite> {
        let scanner = &mut self.scanner;
        let is_call = scanner.take(".");
        if !is_call && !scanner.take("->") {
            return Ok(Rewrite::Relation(tupleset));
        }
        let all = is_call && scanner.take("all");
        if is_call && !all && !scanner.take("any") {
            return Err(scanner.expected("`any` or `all`"));
        } else if is_call {
            scanner.expect("(")?;
        }
        let relation = scanner.name("a relation or a permission")?;
        if is_call {
            scanner.expect(")")?;
        }
        Ok(Rewrite::From {
            relation,
            tupleset,
            all,
        })
    }

    fn caveat(&mut self) -> Parsed {
        let name = self.scanner.name("the name of a caveat")?;
        self.scanner.expect("(")?;
        let parameters = self.separated(",", |Self { scanner, .. }| {
            let name = scanner.name("a parameter")?;
            let of_type = scanner
                .place()
                .parse("a parameter's type", &scanner.parameter_type()?)?;
            Ok(Parameter { name, of_type })
        })?;
        self.scanner.expect(")")?;
        let place = self.scanner.place();
        let expression =
            Expression::new(self.scanner.expression()?).map_err(|cause| place.message(cause))?;
        self.schema.conditions.push(ConditionDefinition {
            name,
            parameters,
            expression,
        });
        Ok(())
    }

    fn separated<T>(
        &mut self,
        mark: &str,
        item: impl Fn(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.scanner.take(mark) {
            items.push(item(self)?);
        }
        Ok(items)
    }
}

fn joined(operands: Vec<Rewrite>, operator: fn(Vec<Rewrite>) -> Rewrite) -> Rewrite {
    <[_; 1]>::try_from(operands).map_or_else(operator, |[only]| only)
}

/// SpiceDB accepts an arrow to a name that none of its types has. That is often a slip, so each gives a warning.
fn empty_arrows_to_nil<'a>(
    schema: &mut Schema,
    place: impl Fn(SchemaPart) -> Place<'a>,
) -> Vec<Message> {
    let written = schema.types.clone();
    let rewrites: BTreeMap<(&Label, &Action), &Rewrite> = (written.iter())
        .flat_map(|of| {
            of.relations
                .iter()
                .map(|one| ((&of.name, &one.name), &one.rewrite))
        })
        .collect();
    let mut warnings = Vec::new();
    for (type_index, definition) in schema.types.iter_mut().enumerate() {
        for (index, defined) in definition.relations.iter_mut().enumerate() {
            let mut pending = vec![&mut defined.rewrite];
            while let Some(rewrite) = pending.pop() {
                match rewrite {
                    Rewrite::Union(operands) | Rewrite::Intersection(operands) => {
                        pending.extend(operands)
                    }
                    Rewrite::Exclusion { base, subtract } => {
                        pending.extend([&mut **base, &mut **subtract])
                    }
                    Rewrite::From {
                        relation, tupleset, ..
                    } => {
                        let lacks = |one: &Allowed| {
                            !one.wildcard && !rewrites.contains_key(&(&one.type_name, relation))
                        };
                        if let Some(Rewrite::Direct(allowed)) =
                            rewrites.get(&(&definition.name, tupleset))
                            && allowed.iter().all(lacks)
                        {
                            warnings.push(place(SchemaPart::Relation(type_index, index)).message(format_args!(
                                "no type that `{tupleset}` allows has `{relation}`, so this arrow is `nil`"
                            )));
                            *rewrite = Rewrite::Nil;
                        }
                    }
                    Rewrite::Direct(_) | Rewrite::Relation(_) | Rewrite::Nil | Rewrite::Itself => {}
                }
            }
        }
    }
    warnings
}
