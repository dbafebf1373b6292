//! Compiles and runs an expression with the CEL library.

use std::collections::BTreeSet;
use std::mem;
use std::sync::Arc;

use cel::common::ast::{CallExpr, EntryExpr, Expr, IdedExpr, LiteralValue, operators};
use cel::common::types::CelBool;
use cel::parser::PrattParser;
use cel::parser::pratt_parser::{Lexer, TokenKind};
use cel::{Context, ExecutionError, ParseErrors};

use crate::functions::{ENVIRONMENT, to_cel};
use crate::value::Value;
use crate::{Mistake, ParameterType, check, cost};

/// How deep the syntax tree may be. Everything that walks it recurses.
const MAX_DEPTH: u16 = 32;

pub(crate) struct Program {
    tree: IdedExpr,
    reads: Vec<Vec<String>>,
}

impl Program {
    pub(crate) fn compile(source: &str) -> Result<Self, Mistake> {
        let parser = PrattParser::new().max_recursion_depth(MAX_DEPTH);
        let mut tree = parser
            .parse(source)
            .map_err(|errors| syntax_error(source, &errors))?;
        let mut reads = BTreeSet::new();
        prepare(&mut tree, 0, &mut Vec::new(), &mut reads)?;
        Ok(Self {
            tree,
            reads: reads.into_iter().collect(),
        })
    }

    pub(crate) fn reads(&self) -> &[Vec<String>] {
        &self.reads
    }

    pub(crate) fn validate(
        &self,
        source: &str,
        variables: &[(&str, &ParameterType)],
    ) -> Result<(), Mistake> {
        check::condition(&self.tree, variables).map_err(|error| {
            let mut tokens = tokens(source);
            let place = tokens.find(|(_, _, text)| *text == error.token);
            Mistake::new(place.map_or(0, |(offset, ..)| offset), error.cause)
        })?;
        cost::afford(&self.tree, &[]).map_err(|cause| Mistake::new(0, cause))
    }

    pub(crate) fn evaluate<'a>(
        &self,
        variables: impl IntoIterator<Item = (&'a str, &'a ParameterType, &'a serde_json::Value)>,
    ) -> Result<bool, String> {
        let convert = |(name, of_type, json)| match Value::convert(of_type, json) {
            Ok(value) => Ok((name, value)),
            Err(cause) => Err(format!("{name}: {cause}")),
        };
        let variables: Vec<_> = variables
            .into_iter()
            .map(convert)
            .collect::<Result<_, _>>()?;
        cost::afford(&self.tree, &variables)?;
        let environment = ENVIRONMENT.as_ref().map_err(ToString::to_string)?;
        let mut context = Context::with_env(Arc::clone(environment));
        for (name, value) in variables {
            context.add_variable_as_val(name, to_cel(value));
        }
        let result = cel::Value::resolve_val(&self.tree, &context).map_err(failure)?;
        let verdict = result
            .downcast_ref::<CelBool>()
            .map(|verdict| *verdict.inner());
        verdict.ok_or_else(|| format!("it gives {}, not bool", result.get_type().name()))
    }
}

/// Bounds the depth of the tree, notes what it reads, and puts in our own functions.
fn prepare(
    node: &mut IdedExpr,
    depth: u16,
    bound: &mut Vec<String>,
    reads: &mut BTreeSet<Vec<String>>,
) -> Result<(), Mistake> {
    if depth > MAX_DEPTH {
        return Err(too_deep());
    }
    if let Some(path) = path(node, MAX_DEPTH - depth) {
        if !bound
            .iter()
            .any(|name| path.first() == Some(&name.as_str()))
        {
            reads.insert(path.into_iter().map(String::from).collect());
        }
        return Ok(());
    }
    let outer = bound.len();
    let children: Vec<&mut IdedExpr> = match &mut node.expr {
        Expr::Ident(_) | Expr::Literal(_) => Vec::new(),
        Expr::Select(select) => vec![&mut select.operand],
        Expr::Call(call) => call
            .target
            .as_deref_mut()
            .into_iter()
            .chain(&mut call.args)
            .collect(),
        Expr::List(list) => list.elements.iter_mut().collect(),
        Expr::Map(map) => (map.entries.iter_mut())
            .filter_map(|entry| match &mut entry.expr {
                EntryExpr::MapEntry(entry) => Some([&mut entry.key, &mut entry.value]),
                EntryExpr::StructField(_) => None,
            })
            .flatten()
            .collect(),
        Expr::Comprehension(each) => {
            prepare(&mut each.iter_range, depth + 1, bound, reads)?;
            bound.extend([each.iter_var.clone(), each.accu_var.clone()]);
            vec![
                &mut each.accu_init,
                &mut each.loop_cond,
                &mut each.loop_step,
                &mut each.result,
            ]
        }
        Expr::Struct(_) | Expr::Unspecified => {
            return Err(Mistake::new(0, "a condition cannot build a message"));
        }
    };
    for child in children {
        prepare(child, depth + 1, bound, reads)?;
    }
    bound.truncate(outer);
    if let Expr::Call(call) = &mut node.expr {
        match call.func_name.trim_start_matches('.') {
            "duration" => call.func_name = "@duration".into(),
            "timestamp" => {
                let args = vec![mem::take(node)];
                node.expr = Expr::Call(CallExpr {
                    func_name: "@utc".into(),
                    target: None,
                    args,
                });
            }
            _ => {}
        }
    }
    Ok(())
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

fn too_deep() -> Mistake {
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

/// The library's own messages can quote whole values, which may be huge or private.
fn failure(error: ExecutionError) -> String {
    match error {
        ExecutionError::NoSuchKey(key) => {
            format!("no such key: {:.64}", key.escape_debug().to_string())
        }
        ExecutionError::UndeclaredReference(name) => format!("{name} is unknown"),
        ExecutionError::NoSuchOverload(error) => error.to_string(),
        ExecutionError::FunctionError { function, .. } => format!("{function} got a bad argument"),
        ExecutionError::DivisionByZero(_) | ExecutionError::RemainderByZero(_) => {
            "division by zero".into()
        }
        ExecutionError::Overflow(..) => "a result is out of range".into(),
        ExecutionError::IndexOutOfBounds(_) => "an index is out of range".into(),
        ExecutionError::DuplicateKey(_) => "a map repeats a key".into(),
        _ => "a value has the wrong type".into(),
    }
}

/// Each token's offset, kind and text, up to the end or to something that is no token.
fn tokens(source: &str) -> impl Iterator<Item = (usize, TokenKind, &str)> {
    let mut lexer = Lexer::new(source);
    std::iter::from_fn(move || {
        let token = lexer.lex();
        let text = source.get(token.start..token.end)?;
        let ended = matches!(token.kind, TokenKind::TokEnd | TokenKind::TokError);
        (!ended).then_some((token.start, token.kind, text))
    })
}

pub(crate) fn one_line(source: &str) -> String {
    let (mut line, mut read) = (String::new(), 0);
    for (offset, kind, text) in tokens(source) {
        read = offset + text.len();
        if !matches!(kind, TokenKind::TokWhitespace | TokenKind::TokComment) {
            line.push_str(text);
        } else if !line.ends_with(' ') {
            line.push(' ');
        }
    }
    line.push_str(source.get(read..).unwrap_or_default());
    line.trim().replace('\n', "\\n").replace('\t', "\\t")
}
