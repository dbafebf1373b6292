//! What follows `define NAME:`.

use grantlog_policy::{Allowed, Label, MAX_NESTING, Rewrite};

use super::{EXPIRATION, Reader};
use crate::parse::cursor::Parsed;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Operator {
    Or,
    And,
    ButNot,
}

impl Reader<'_, '_> {
    /// Operands joined by one operator, within `depth` parentheses.
    pub(super) fn rewrite(&mut self, depth: usize) -> Parsed<Rewrite> {
        let first = self.operand(depth)?;
        let Some(operator) = self.operator(depth)? else {
            return Ok(first);
        };
        let second = self.operand(depth)?;
        let mut more = Vec::new();
        loop {
            let start = self.cursor.offset();
            match self.operator(depth)? {
                None => break,
                Some(next) if next == operator && next != Operator::ButNot => {
                    more.push(self.operand(depth)?);
                }
                Some(next) => {
                    let (next, operator) = (next.as_str(), operator.as_str());
                    let message = format!(
                        "`{next}` cannot follow `{operator}` without parentheses that say which comes first"
                    );
                    return Err(self.cursor.error(start, message));
                }
            }
        }
        Ok(match operator {
            Operator::Or => Rewrite::Union([first, second].into_iter().chain(more).collect()),
            Operator::And => {
                Rewrite::Intersection([first, second].into_iter().chain(more).collect())
            }
            Operator::ButNot => Rewrite::Exclusion {
                base: Box::new(first),
                subtract: Box::new(second),
            },
        })
    }

    fn operator(&mut self, depth: usize) -> Parsed<Option<Operator>> {
        self.continue_line(depth);
        Ok(if self.eat("or") {
            Some(Operator::Or)
        } else if self.eat("and") {
            Some(Operator::And)
        } else if self.eat("but") {
            self.keyword("not")?;
            Some(Operator::ButNot)
        } else {
            None
        })
    }

    fn operand(&mut self, depth: usize) -> Parsed<Rewrite> {
        self.continue_line(depth);
        if depth == MAX_NESTING && self.cursor.rest().starts_with('(') {
            return Err(self.error(format!("parentheses may nest at most {MAX_NESTING} deep")));
        } else if self.cursor.eat_sign("[") {
            return self.list("]", Self::allowed).map(Rewrite::Direct);
        } else if self.cursor.eat_sign("(") {
            let inner = self.rewrite(depth + 1)?;
            return self.cursor.sign(")").map(|()| inner);
        }
        let word = self.word();
        let is_call = self.cursor.rest()[word.len()..].starts_with('(');
        match (word, word.strip_suffix(".all").filter(|_| is_call)) {
            ("nil", _) => self.keyword("nil").map(|()| Rewrite::Nil),
            ("self", _) => self.keyword("self").map(|()| Rewrite::Itself),
            (_, Some(tupleset)) => {
                let tupleset = self.action(tupleset)?;
                self.cursor.advance(word.len() + "(".len());
                let relation = self.relation()?;
                self.cursor.sign(")")?;
                Ok(Rewrite::From {
                    relation,
                    tupleset,
                    all: true,
                })
            }
            (_, None) => {
                let relation = self.relation()?;
                Ok(match self.eat("from") {
                    false => Rewrite::Relation(relation),
                    true => Rewrite::From {
                        relation,
                        tupleset: self.relation()?,
                        all: false,
                    },
                })
            }
        }
    }

    /// `user`, `user:*` or `team#member`, and then perhaps `with CONDITION`.
    fn allowed(&mut self) -> Parsed<Allowed> {
        let word = self.word();
        let type_name = self.label(word, "a type")?;
        let has_relation = self.cursor.rest()[word.len()..].starts_with('#');
        self.cursor.advance(word.len() + usize::from(has_relation));
        let relation = has_relation.then(|| self.relation()).transpose()?;
        let wildcard = !has_relation && self.cursor.eat_sign(":");
        if wildcard {
            self.cursor.sign("*")?;
        }
        Ok(Allowed {
            type_name,
            wildcard,
            relation,
            condition: self.eat("with").then(|| self.with()).transpose()?,
        })
    }

    fn with(&mut self) -> Parsed<Label> {
        let condition = self.name("a condition")?;
        if self.word() == "and" {
            self.keyword("and")?;
            self.keyword(EXPIRATION)?;
        }
        Ok(condition)
    }

    /// A definition goes on in the next line only within parentheses.
    fn continue_line(&mut self, depth: usize) {
        if depth > 0 {
            self.skip_lines();
        }
    }
}

impl Operator {
    fn as_str(self) -> &'static str {
        match self {
            Self::Or => "or",
            Self::And => "and",
            Self::ButNot => "but not",
        }
    }
}
