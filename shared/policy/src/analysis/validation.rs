//! What a writer checks before the log, and replay never does.

use crate::{Change, Expression, Terms, is_control};

impl Change {
    /// Compiles the conditions in these changes, and says what is wrong with the first bad one.
    #[doc(hidden)]
    pub fn validate_conditions(changes: &[Self]) -> Result<(), String> {
        (1..).zip(changes).try_for_each(|(number, change)| {
            (change.validate_own_conditions()).map_err(|cause| format!("change {number}, {cause}"))
        })
    }

    fn validate_own_conditions(&self) -> Result<(), String> {
        if let Self::Grant { terms, .. } | Self::Deny { terms, .. } = self
            && let Some(when) = &terms.when
        {
            require_printable(when)?;
            (when.validate(&Terms::when_variables()))
                .map_err(|mistake| format!("in `when`: {mistake}"))?;
        }
        if let Self::Schema { schema, .. } = self {
            (schema.conditions.iter()).try_for_each(|one| require_printable(&one.expression))?;
            schema.validate_expressions().map_err(|error| error.cause)?;
        }
        Ok(())
    }
}

/// A condition is shown in lists, where a bidi mark in a string could disguise it.
fn require_printable(expression: &Expression) -> Result<(), String> {
    let mut characters = expression.as_str().chars();
    match characters.find(|&c| is_control(c) && !matches!(c, '\n' | '\t')) {
        Some(c) => Err(format!("in a condition: write {c:?} as an escape")),
        None => Ok(()),
    }
}
