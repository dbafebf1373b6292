//! `when`, on grants and denies.

use grantlog_policy::{Change, Expression};

use crate::{Edit, Step, parse, statement};

fn change(text: &str) -> Change {
    let script = parse(text).unwrap();
    let [Step::Event(block)] = &script.steps[..] else {
        panic!("{text}")
    };
    let Edit::Change(change) = &block.statements[0].action else {
        panic!("{text}")
    };
    assert_eq!(block.statements.len(), 1);
    change.clone()
}

#[test]
fn a_condition_prints_as_it_was_read() {
    for text in [
        "grant read on a to b with grant option when { context.x == \"}; #\" }",
        "deny read on a to b when {\n  {1: 2}[1] == 2 // why }\n}",
        "deny read on a to b when {\n  context.x\n    && context.y\n}",
    ] {
        assert_eq!(statement(&change(text)), text);
    }
}

#[test]
fn a_condition_cannot_pass_for_other_statements() {
    let mut grant = change("grant read on a to b");
    let Change::Grant { terms, .. } = &mut grant else {
        panic!()
    };
    terms.when = Expression::new("true }\ngrant super on ** to b when { true").ok();
    assert!(parse(&statement(&grant)).is_err());
}

#[test]
fn a_mistake_in_a_condition_names_its_line() {
    for (text, wanted) in [
        (
            "deny read on a to b when {\n  true &&\n  contxt.x\n}",
            "f:3:3",
        ),
        (
            "deny read on a to b when { contxt.x }",
            "`contxt` is not a variable here",
        ),
        ("grant read on a to b when { now }", "must give a bool"),
        (
            "grant permission a to b when { true }",
            "cannot have `when`",
        ),
    ] {
        let error = parse(text).unwrap_err().render("f", text);
        assert!(error.contains(wanted), "{error}");
    }
}
