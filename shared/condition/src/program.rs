//! Compiles and runs an expression with the CEL library.

use std::collections::BTreeSet;
use std::mem;
use std::sync::Arc;

use cel::common::ast::{CallExpr, EntryExpr, Expr, IdedExpr};
use cel::common::types::CelBool;
use cel::{Context, ExecutionError};

use crate::functions::{ENVIRONMENT, to_cel};
use crate::syntax::{self, MAX_DEPTH, path, tokens, too_deep};
use crate::value::Value;
use crate::{Mistake, ParameterType, check, cost};

pub(crate) struct Program {
    tree: IdedExpr,
    reads: Vec<Vec<String>>,
}

impl Program {
    pub(crate) fn compile(source: &str) -> Result<Self, Mistake> {
        let mut tree = syntax::parse(source)?;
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
    let is_timestamp = matches!(&node.expr, Expr::Call(call) if call.func_name == "timestamp");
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
        prepare(child, depth + 1 + u16::from(is_timestamp), bound, reads)?;
    }
    bound.truncate(outer);
    if is_timestamp {
        let args = vec![mem::take(node)];
        node.expr = Expr::Call(CallExpr {
            func_name: "@utc".into(),
            target: None,
            args,
        });
    } else if let Expr::Call(call) = &mut node.expr
        && call.func_name == "duration"
    {
        call.func_name = "@duration".into();
    }
    Ok(())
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
