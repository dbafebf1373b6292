//! Reads the condition of a row in a list, as a person would.

use grantlog_policy::{Access, Point};

use super::super::naive::{Truth, condition};

/// Whether the row of `name` says that `subject` has the access, in that question's context.
pub(crate) fn row_says(
    (name, text): (&Point, Option<&str>),
    subject: &Point,
    access: &Access,
) -> Truth {
    let Access::Action { context, .. } = access else {
        return (name == subject).into();
    };
    let (formula, except) = match text.and_then(|text| text.split_once("the subject is not ")) {
        Some((formula, except)) => (formula.strip_suffix(" and "), except),
        None => (text, ""),
    };
    let is_excepted = except.split(", ").any(|one| one == subject.to_string());
    let is_covered = name.is_wildcard() && name.parent() == subject.parent() && !is_excepted;
    match formula {
        _ if name != subject && !is_covered => Truth::False,
        None => Truth::True,
        Some(formula) if formula.contains("it depends on") => Truth::Undecided,
        Some(formula) => {
            let spaced = format!("{formula})").replace('(', "( ").replace(')', " )");
            let value = |name: &str| condition(name, &context.given().values);
            group(&mut spaced.split(' '), &value)
        }
    }
}

/// Operands that one operator joins, up to a closing parenthesis.
fn group<'a>(words: &mut impl Iterator<Item = &'a str>, of: &impl Fn(&str) -> Truth) -> Truth {
    let mut value = operand(words, of);
    loop {
        value = match words.next().unwrap() {
            "and" => value.min(operand(words, of)),
            "or" => value.max(operand(words, of)),
            ")" => return value,
            word => panic!("expected an operator, found {word:?}"),
        };
    }
}

fn operand<'a>(words: &mut impl Iterator<Item = &'a str>, of: &impl Fn(&str) -> Truth) -> Truth {
    match words.next().unwrap() {
        "(" => group(words, of),
        "not" => match operand(words, of) {
            Truth::Undecided => Truth::Undecided,
            decided => (decided == Truth::False).into(),
        },
        name => of(name),
    }
}
