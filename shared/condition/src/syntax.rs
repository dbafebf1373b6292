//! From text to a syntax tree.

use cel::ParseErrors;
use cel::common::ast::{Expr, IdedExpr, LiteralValue, operators};
use cel::parser::PrattParser;
use cel::parser::pratt_parser::{Lexer, TokenKind};

use crate::Mistake;

/// How deep the syntax tree may be. Everything that walks it recurses.
pub(crate) const MAX_DEPTH: u16 = 32;

pub(crate) fn parse(source: &str) -> Result<IdedExpr, Mistake> {
    refuse_long_chains(source)?;
    let parser = PrattParser::new().max_recursion_depth(MAX_DEPTH);
    parser
        .parse(source)
        .map_err(|errors| syntax_error(source, &errors))
}

/// What has been read between one pair of brackets.
#[derive(Default)]
struct Level {
    /// How deep the brackets are.
    outside: usize,
    choices: usize,
    /// The operators since the last `,`, `&&` or `||`. The parser balances runs of the last two.
    operators: usize,
    /// The height of the tallest pair of brackets within.
    inside: usize,
    height: usize,
}

/// The parser counts only brackets, and would overflow the stack on `a ? b : c ? d : …`. This
/// overestimates the depth, so it leaves room, and the exact limit is applied to the tree.
fn refuse_long_chains(source: &str) -> Result<(), Mistake> {
    use TokenKind::*;
    let (mut level, mut enclosing) = (Level::default(), Vec::new());
    for (offset, kind, _) in tokens(source) {
        match kind {
            TokLeftParen | TokLeftBracket | TokLeftBrace => {
                level.operators += 1;
                let outside = level.outside + level.choices + level.operators;
                enclosing.push(std::mem::replace(
                    &mut level,
                    Level {
                        outside,
                        ..Level::default()
                    },
                ));
            }
            TokRightParen | TokRightBracket | TokRightBrace => {
                if let Some(outer) = enclosing.pop() {
                    level = Level {
                        inside: outer.inside.max(level.height),
                        ..outer
                    };
                }
            }
            TokComma => (level.choices, level.operators) = (0, 0),
            TokLogicalAnd | TokLogicalOr => level.operators = 0,
            TokQuestion => level.choices += 1,
            TokWhitespace | TokComment | TokIdent | TokInt | TokString | TokColon => {}
            _ => level.operators += 1,
        }
        level.height = level
            .height
            .max(level.choices + level.operators + level.inside);
        if level.outside + level.height > 4 * usize::from(MAX_DEPTH) {
            return Err(Mistake {
                offset,
                ..too_deep()
            });
        }
    }
    Ok(())
}

pub(crate) fn too_deep() -> Mistake {
    Mistake::new(0, format!("a condition may nest {MAX_DEPTH} deep at most"))
}

fn syntax_error(source: &str, errors: &ParseErrors) -> Mistake {
    if errors
        .errors
        .iter()
        .any(|error| error.msg.contains("recursion"))
    {
        return too_deep();
    }
    let placed = errors.errors.iter().find(|error| error.pos.0 > 0);
    let Some(error) = placed.or(errors.errors.first()) else {
        return Mistake::new(0, "this is not CEL");
    };
    let from_one = |n: isize| usize::try_from(n - 1).ok();
    let offset = from_one(error.pos.0)
        .zip(from_one(error.pos.1))
        .map(|(line, column)| {
            source
                .split_inclusive('\n')
                .take(line)
                .map(str::len)
                .sum::<usize>()
                + column
        });
    let cause = error
        .msg
        .trim_start_matches("Syntax error: ")
        .replace("<EOF>", "the end");
    let offset = source.floor_char_boundary(offset.unwrap_or(source.len()));
    Mistake::new(offset, cause.replace(['\n', '\t'], " "))
}

/// Each token's offset, kind and text. Like the parser, it reads on after a mistake.
pub(crate) fn tokens(source: &str) -> impl Iterator<Item = (usize, TokenKind, &str)> {
    let mut lexer = Lexer::new(source);
    let tokens = std::iter::repeat_with(move || lexer.lex()).take(source.len());
    (tokens.take_while(|token| token.kind != TokenKind::TokEnd)).map(|token| {
        let [start, end] = [token.start, token.end].map(|at| source.ceil_char_boundary(at));
        (
            start,
            token.kind,
            source.get(start..end).unwrap_or_default(),
        )
    })
}

pub(crate) fn one_line(source: &str) -> String {
    let mut line = String::new();
    for (_, kind, text) in tokens(source) {
        if !matches!(kind, TokenKind::TokWhitespace | TokenKind::TokComment) {
            line.push_str(text);
        } else if !line.ends_with(' ') {
            line.push(' ');
        }
    }
    line.trim().replace('\n', "\\n").replace('\t', "\\t")
}

/// The variable and the fields of `a.b["c"]`, if `node` is just that, with `most` fields or fewer.
pub(crate) fn path(node: &IdedExpr, most: u16) -> Option<Vec<&str>> {
    let (operand, field) = match &node.expr {
        Expr::Ident(name) => return Some(vec![name]),
        Expr::Select(select) if !select.test => (&*select.operand, select.field.as_str()),
        Expr::Call(call) if call.func_name == operators::INDEX => match &call.args[..] {
            [operand, key] => (operand, text(key)?),
            _ => return None,
        },
        _ => return None,
    };
    let mut path = path(operand, most.checked_sub(1)?)?;
    path.push(field);
    Some(path)
}

/// The text of a string literal.
pub(crate) fn text(node: &IdedExpr) -> Option<&str> {
    match &node.expr {
        Expr::Literal(LiteralValue::String(text)) => Some(text.inner()),
        _ => None,
    }
}
