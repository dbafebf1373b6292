//! Bounds the work of an evaluation before it starts, since the library cannot be stopped.
//!
//! A step is about one operator, one item of a list or map, or 32 bytes of text.

use cel::common::ast::{
    CallExpr, ComprehensionExpr, EntryExpr, Expr, IdedExpr, LiteralValue, operators as op,
};

use crate::functions::MAX_REGEX_BYTES;
use crate::syntax;
use crate::value::Value;

const MAX_STEPS: u64 = 1_000_000;
const BYTES_IN_A_STEP: u64 = 32;

/// Fails if `tree` could take too many steps over these variables. Any others count as small.
pub(crate) fn afford(tree: &IdedExpr, variables: &[(&str, Value<'_>)]) -> Result<(), String> {
    let mut estimate = Estimate {
        variables,
        bound: Vec::new(),
        times: 1,
        steps: 0,
    };
    match estimate.size(tree) {
        Some(_) => Ok(()),
        None => Err(format!(
            "a condition may take {MAX_STEPS} steps at most, and this could take more"
        )),
    }
}

/// Upper bounds on a value. They are in steps, so those that are paid for cannot overflow.
#[derive(Clone, Copy)]
struct Size {
    /// What copying or comparing all of it takes.
    whole: u64,
    /// The same, for any one item or key in it.
    item: u64,
    /// How many items it has, or any list or map in it has.
    length: u64,
}

impl Size {
    const SMALL: Self = Self {
        whole: 1,
        item: 1,
        length: 0,
    };

    fn of(value: &Value<'_>) -> Self {
        match value {
            Value::String(text) => Self::text(text.len()),
            Value::Bytes(bytes) => Self::text(bytes.len()),
            Value::List(items) => items
                .iter()
                .map(Self::of)
                .fold(Self::SMALL, Self::holding)
                .at_least(items.len()),
            Value::Map(entries) => (entries.iter())
                .flat_map(|(key, value)| [Self::text(key.len()), Self::of(value)])
                .fold(Self::SMALL, Self::holding)
                .at_least(entries.len()),
            _ => Self::SMALL,
        }
    }

    fn text(bytes: usize) -> Self {
        Self {
            whole: 1 + bytes as u64 / BYTES_IN_A_STEP,
            ..Self::SMALL
        }
    }

    fn holding(self, item: Self) -> Self {
        Self {
            whole: self.whole + item.whole,
            item: self.item.max(item.whole),
            length: self.length.max(item.length),
        }
    }

    fn at_least(self, length: usize) -> Self {
        Self {
            length: self.length.max(length as u64),
            ..self
        }
    }

    fn one_item(self) -> Self {
        Self {
            whole: self.item,
            item: self.item,
            length: self.length.min(self.item),
        }
    }

    /// Covers either value, and the two joined.
    fn joined(self, other: Self) -> Self {
        Self {
            whole: self.whole + other.whole,
            item: self.item.max(other.item),
            length: self.length + other.length,
        }
    }
}

struct Estimate<'a> {
    variables: &'a [(&'a str, Value<'a>)],
    /// The variables of the enclosing loops, innermost last.
    bound: Vec<(&'a str, Size)>,
    /// How often those loops can run their bodies.
    times: u64,
    steps: u64,
}

impl<'a> Estimate<'a> {
    /// Pays for `node`, and bounds its value. `None` is past the limit.
    fn size(&mut self, node: &'a IdedExpr) -> Option<Size> {
        let size = match &node.expr {
            Expr::Literal(LiteralValue::String(text)) => Size::text(text.len()),
            Expr::Literal(LiteralValue::Bytes(bytes)) => Size::text(bytes.inner().len()),
            Expr::Literal(_) | Expr::Struct(_) | Expr::Unspecified => Size::SMALL,
            _ if let Some(path) = syntax::path(node, u16::MAX) => {
                // The library tries every prefix of the path as a name, in every scope.
                self.pay((path.len() * (1 + self.bound.len() / 2)) as u64)?;
                self.variable(&path)
            }
            Expr::Ident(name) => self.variable(&[name]),
            Expr::Select(select) => self.size(&select.operand)?.one_item(),
            Expr::List(list) => self.collection(&list.elements, list.elements.len())?,
            Expr::Map(map) => {
                let entries = map.entries.iter().filter_map(|entry| match &entry.expr {
                    EntryExpr::MapEntry(entry) => Some([&entry.key, &entry.value]),
                    EntryExpr::StructField(_) => None,
                });
                self.collection(entries.flatten(), map.entries.len())?
            }
            Expr::Call(call) => self.call(call)?,
            Expr::Comprehension(each) => self.comprehension(each)?,
        };
        // Whatever uses a value may copy it or read all of it, if only to word an error.
        self.pay(size.whole)?;
        Some(size)
    }

    fn pay(&mut self, steps: u64) -> Option<()> {
        self.steps = self.steps.checked_add(steps.checked_mul(self.times)?)?;
        (self.steps <= MAX_STEPS).then_some(())
    }

    fn variable(&self, path: &[&str]) -> Size {
        let Some((name, fields)) = path.split_first() else {
            return Size::SMALL;
        };
        if let Some((_, size)) = self.bound.iter().rfind(|(bound, _)| bound == name) {
            return if fields.is_empty() {
                *size
            } else {
                size.one_item()
            };
        }
        let root = self
            .variables
            .iter()
            .rfind(|(known, _)| known == name)
            .map(|(_, value)| value);
        let value = fields.iter().fold(root, |value, field| match value? {
            Value::Map(entries) => entries.get(field),
            _ => None,
        });
        value.map_or(Size::SMALL, Size::of)
    }

    fn collection(
        &mut self,
        items: impl IntoIterator<Item = &'a IdedExpr>,
        length: usize,
    ) -> Option<Size> {
        let mut items = items.into_iter();
        let size = items.try_fold(Size::SMALL, |all, item| Some(all.holding(self.size(item)?)))?;
        Some(size.at_least(length))
    }

    fn call(&mut self, call: &'a CallExpr) -> Option<Size> {
        let mut sizes = [Size::SMALL; 3];
        for (index, operand) in call
            .target
            .as_deref()
            .into_iter()
            .chain(&call.args)
            .enumerate()
        {
            sizes[index.min(2)] = self.size(operand)?;
        }
        let [first, second, third] = sizes;
        Some(match call.func_name.trim_start_matches('.') {
            op::ADD => first.joined(second),
            op::CONDITIONAL => second.joined(third),
            op::INDEX => first.one_item(),
            "dyn" | "bytes" => first,
            // A double can have some three hundred digits.
            "string" => first.joined(Size::text(320)),
            "matches" => {
                // Matching can visit each state for each byte. Only `{n}` multiplies states.
                let states = match call.args.last().and_then(syntax::text) {
                    Some(pattern) if !pattern.contains('{') => 2 * pattern.len() + 4,
                    _ => MAX_REGEX_BYTES / 32,
                };
                let compiling = second.whole * BYTES_IN_A_STEP;
                self.pay(compiling + states as u64 * 2 * first.whole)?;
                Size::SMALL
            }
            _ => Size::SMALL,
        })
    }

    fn comprehension(&mut self, each: &'a ComprehensionExpr) -> Option<Size> {
        let range = self.size(&each.iter_range)?;
        let (outer, times) = (self.bound.len(), self.times);
        self.bound.push((&each.iter_var, range.one_item()));
        self.bound.push((&each.accu_var, Size::SMALL));
        self.times = times.checked_mul(range.length.max(1))?;
        self.size(&each.loop_cond)?;
        let step = self.size(&each.loop_step)?;
        self.bound.truncate(outer);
        self.times = times;
        // `map` and `filter` add an item at each step. The other macros give a bool.
        Some(match each.accu_init.expr {
            Expr::List(_) => Size {
                whole: 1 + step.item * range.length,
                item: step.item,
                length: range.length.max(step.length),
            },
            _ => Size::SMALL,
        })
    }
}
