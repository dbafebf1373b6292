//! Finds unknown names and wrong types before an expression runs. The library has no checker.
//!
//! What could be right for some values passes: `any` fits every type.

use cel::common::ast::{CallExpr, EntryExpr, Expr, IdedExpr, LiteralValue, operators as op};

use crate::ParameterType::{
    self, Any, Bool, Bytes, Double, Duration, Int, IpAddress, List, Map, String as Text, Timestamp,
    Uint,
};
use crate::{functions, syntax, value};

/// The names that stand for types, as in `type(x) == int`.
const TYPE_NAMES: [&str; 10] = [
    "bool",
    "bytes",
    "double",
    "int",
    "list",
    "map",
    "null_type",
    "string",
    "type",
    "uint",
];

pub(crate) struct TypeError {
    /// The name or operator at fault.
    pub(crate) token: String,
    pub(crate) cause: String,
}

fn error<T>(token: &str, cause: String) -> Result<T, TypeError> {
    Err(TypeError {
        token: token.into(),
        cause,
    })
}

pub(crate) fn condition(
    tree: &IdedExpr,
    variables: &[(&str, &ParameterType)],
) -> Result<(), TypeError> {
    let variables = variables
        .iter()
        .map(|(name, of_type)| (*name, (*of_type).clone()));
    match Scope(variables.collect()).type_of(tree)? {
        Any | Bool => Ok(()),
        other => error(
            "",
            format!("a condition must give a bool, and this gives {other}"),
        ),
    }
}

/// The variables in reach, innermost last.
struct Scope<'a>(Vec<(&'a str, ParameterType)>);

impl<'a> Scope<'a> {
    fn type_of(&mut self, node: &'a IdedExpr) -> Result<ParameterType, TypeError> {
        Ok(match &node.expr {
            Expr::Literal(literal) => match literal {
                LiteralValue::Boolean(_) => Bool,
                LiteralValue::Bytes(_) => Bytes,
                LiteralValue::Double(_) => Double,
                LiteralValue::Int(_) => Int,
                LiteralValue::Null => Any,
                LiteralValue::String(_) => Text,
                LiteralValue::UInt(_) => Uint,
            },
            Expr::Ident(name) => self.variable(name)?,
            Expr::Select(select) => match self.type_of(&select.operand)? {
                Any | Map(_) if select.test => Bool,
                Any => Any,
                Map(item) => *item,
                other => return error(&select.field, format!("{other} has no fields")),
            },
            Expr::List(list) => {
                let items = list.elements.iter().map(|item| self.type_of(item));
                List(Box::new(common(items.collect::<Result<_, _>>()?)))
            }
            Expr::Map(map) => {
                let mut items = Vec::new();
                for entry in &map.entries {
                    if let EntryExpr::MapEntry(entry) = &entry.expr {
                        self.type_of(&entry.key)?;
                        items.push(self.type_of(&entry.value)?);
                    }
                }
                Map(Box::new(common(items)))
            }
            Expr::Comprehension(each) => {
                let item = match self.type_of(&each.iter_range)? {
                    Any | Map(_) => Any,
                    List(item) => *item,
                    other => return error(&each.iter_var, format!("{other} has no items")),
                };
                let outer = self.0.len();
                let so_far = self.type_of(&each.accu_init)?;
                self.0.extend([
                    (each.iter_var.as_str(), item),
                    (each.accu_var.as_str(), so_far),
                ]);
                self.type_of(&each.loop_step)?;
                let result = self.type_of(&each.result)?;
                self.0.truncate(outer);
                result
            }
            Expr::Call(call) => self.call(call)?,
            Expr::Struct(_) | Expr::Unspecified => Any,
        })
    }

    fn variable(&self, name: &str) -> Result<ParameterType, TypeError> {
        match self.0.iter().rfind(|(known, _)| *known == name) {
            Some((_, of_type)) => Ok(of_type.clone()),
            None if TYPE_NAMES.contains(&name) => Ok(Any),
            None => {
                let known = self
                    .0
                    .iter()
                    .map(|(name, _)| *name)
                    .filter(|n| !n.starts_with('@'));
                let cause = match known.collect::<Vec<_>>().join(", ").as_str() {
                    "" => format!("`{name}` is not a variable here"),
                    known => format!("`{name}` is not a variable here: there are {known}"),
                };
                error(name, cause)
            }
        }
    }

    fn call(&mut self, call: &'a CallExpr) -> Result<ParameterType, TypeError> {
        let operands = call.target.as_deref().into_iter().chain(&call.args);
        let types: Vec<_> = operands
            .map(|node| self.type_of(node))
            .collect::<Result<_, _>>()?;
        let name = call.func_name.as_str();
        let written = if name == "in_cidr" {
            name
        } else {
            name.trim_matches(['_', '@'])
        };
        let Some(result) = result(name, call.target.is_some(), &types) else {
            let kind = if call.target.is_some() {
                "method"
            } else {
                "function"
            };
            return error(name, format!("there is no {kind} `{name}`"));
        };
        let Some(result) = result else {
            let types: Vec<_> = types.iter().map(ToString::to_string).collect();
            let (written, types) = (written.replace('_', ""), types.join(", "));
            let written = if call.target.is_some() {
                name
            } else {
                &written
            };
            return error(written, format!("`{written}` does not apply to ({types})"));
        };
        match call
            .args
            .last()
            .and_then(syntax::text)
            .and_then(|text| bad_literal(name, text))
        {
            Some(cause) => error(written, cause),
            None => Ok(result),
        }
    }
}

/// What is wrong with `text` as a function's last argument, since it would fail every time.
fn bad_literal(function: &str, text: &str) -> Option<String> {
    let wanted = match function {
        "@duration" if value::duration(text).is_none() => "a duration such as \"1h30m\"".into(),
        "timestamp" if Timestamp.check(&text.into()).is_err() => "a time in RFC 3339".into(),
        "ipaddress" if value::ip_address(text).is_none() => "an IP address".into(),
        "in_cidr" if text.parse::<ipnet::IpNet>().is_err() => {
            "a range such as \"10.0.0.0/8\"".into()
        }
        "matches" => format!(
            "a usable regular expression: {}",
            functions::regex(text).err()?
        ),
        _ => return None,
    };
    Some(format!("{text:?} is not {wanted}"))
}

/// The type that a call gives: `None` for an unknown name, and `Some(None)` for wrong operands.
fn result(name: &str, method: bool, types: &[ParameterType]) -> Option<Option<ParameterType>> {
    let (list, map) = (|| List(Box::new(Any)), || Map(Box::new(Any)));
    let takes = |wanted: &[ParameterType]| {
        wanted.len() == types.len() && wanted.iter().zip(types).all(|(a, b)| fits(a, b))
    };
    let one_of =
        |wanted: &[ParameterType]| matches!(types, [only] if wanted.iter().any(|w| fits(w, only)));
    let arithmetic = |same: &[ParameterType], mixed: &[[ParameterType; 3]]| {
        let same = same.iter().filter(|t| takes(&[(*t).clone(), (*t).clone()]));
        let mixed = mixed.iter().filter(|m| takes(&m[..2])).map(|m| &m[2]);
        let results: Vec<_> = same.chain(mixed).cloned().collect();
        (!results.is_empty()).then(|| common(results))
    };
    Some(match (name, method) {
        (op::LOGICAL_AND | op::LOGICAL_OR, _) => takes(&[Bool, Bool]).then_some(Bool),
        (op::LOGICAL_NOT | op::NOT_STRICTLY_FALSE, _) => takes(&[Bool]).then_some(Bool),
        (op::CONDITIONAL, _) => takes(&[Bool, Any, Any]).then(|| common(types[1..].to_vec())),
        (op::EQUALS | op::NOT_EQUALS, _) => {
            matches!(types, [a, b] if comparable(a, b)).then_some(Bool)
        }
        (op::LESS | op::LESS_EQUALS | op::GREATER | op::GREATER_EQUALS, _) => {
            let ordered = |t: &ParameterType| !matches!(t, List(_) | Map(_) | IpAddress);
            matches!(types, [a, b] if comparable(a, b) && ordered(a) && ordered(b)).then_some(Bool)
        }
        (op::IN, _) => match types {
            [_, Any | Map(_)] => Some(Bool),
            [wanted, List(item)] => comparable(wanted, item).then_some(Bool),
            _ => None,
        },
        (op::INDEX, _) => match types {
            [Any, _] => Some(Any),
            [Map(item), _] | [List(item), Any | Int | Uint | Double] => Some((**item).clone()),
            _ => None,
        },
        (op::NEGATE, _) => one_of(&[Int, Double]).then(|| common(types.to_vec())),
        (op::ADD, _) => arithmetic(
            &[Int, Uint, Double, Text, Bytes, Duration, list()],
            &[
                [Timestamp, Duration, Timestamp],
                [Duration, Timestamp, Timestamp],
            ],
        ),
        (op::SUBSTRACT, _) => arithmetic(
            &[Int, Uint, Double, Duration],
            &[
                [Timestamp, Duration, Timestamp],
                [Timestamp, Timestamp, Duration],
            ],
        ),
        (op::MULTIPLY | op::DIVIDE, _) => arithmetic(&[Int, Uint, Double], &[]),
        (op::MODULO, _) => arithmetic(&[Int, Uint], &[]),
        ("size", _) => one_of(&[Text, Bytes, list(), map()]).then_some(Int),
        ("matches", _) | ("contains" | "startsWith" | "endsWith", true) => {
            takes(&[Text, Text]).then_some(Bool)
        }
        ("in_cidr", true) => takes(&[IpAddress, Text]).then_some(Bool),
        ("isSubtreeOf", true) => takes(&[map(), map()]).then_some(Bool),
        ("getHours" | "getMinutes" | "getSeconds" | "getMilliseconds", true) => {
            (one_of(&[Timestamp, Duration]) || takes(&[Timestamp, Text])).then_some(Int)
        }
        (
            "getFullYear" | "getMonth" | "getDate" | "getDayOfYear" | "getDayOfMonth"
            | "getDayOfWeek",
            true,
        ) => (takes(&[Timestamp]) || takes(&[Timestamp, Text])).then_some(Int),
        ("bool", false) => one_of(&[Bool, Text]).then_some(Bool),
        ("int", false) => one_of(&[Int, Uint, Double, Text, Timestamp]).then_some(Int),
        ("uint", false) => one_of(&[Int, Uint, Double, Text]).then_some(Uint),
        ("double", false) => one_of(&[Int, Uint, Double, Text]).then_some(Double),
        ("bytes", false) => one_of(&[Bytes, Text]).then_some(Bytes),
        ("string", false) => matches!(types, [t] if !matches!(t, List(_) | Map(_))).then_some(Text),
        ("@duration", false) => one_of(&[Duration, Text]).then_some(Duration),
        ("timestamp" | "@utc", false) => one_of(&[Timestamp, Text, Int]).then_some(Timestamp),
        ("ipaddress", false) => takes(&[Text]).then_some(IpAddress),
        ("dyn" | "type", false) => takes(&[Any]).then_some(Any),
        _ => return None,
    })
}

fn fits(a: &ParameterType, b: &ParameterType) -> bool {
    match (a, b) {
        (Any, _) | (_, Any) => true,
        (List(a), List(b)) | (Map(a), Map(b)) => comparable(a, b),
        _ => a == b,
    }
}

fn comparable(a: &ParameterType, b: &ParameterType) -> bool {
    fits(a, b) || matches!((a, b), (Int | Uint | Double, Int | Uint | Double))
}

/// The type that all of these have, or `any`.
fn common(types: Vec<ParameterType>) -> ParameterType {
    types
        .into_iter()
        .reduce(|a, b| if a == b { a } else { Any })
        .unwrap_or(Any)
}
