mod conditions;
mod decoding;
mod mistakes;
mod models;
mod relationships;
mod round_trip;
mod statements;

use grantlog_policy::Change;

use crate::{Edit, Step, parse};

/// The one change that `text` spells.
fn change(text: &str) -> Change {
    let script = parse(text).unwrap_or_else(|error| panic!("{}", error.render("test", text)));
    match script.steps.as_slice() {
        [Step::Event(block)] => match block.statements.as_slice() {
            [
                crate::Statement {
                    action: Edit::Change(change),
                    ..
                },
            ] => change.clone(),
            other => panic!("{text}: {other:?}"),
        },
        other => panic!("{text}: {other:?}"),
    }
}
