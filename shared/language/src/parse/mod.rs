//! Text to steps. This file groups statements into events; its neighbours read one statement.

mod acl;
mod actions;
mod braces;
mod changes;
mod cursor;
mod expect;
mod grants;
mod model;
mod relationships;
mod values;

pub(crate) use self::actions::ACTION_KEYWORDS;
pub use self::braces::braced;
pub(crate) use self::braces::survives_braces;
pub(crate) use self::cursor::ends_word;
use self::cursor::{Cursor, Parsed};
pub use self::model::{parse_model, parse_modules};
pub(crate) use self::values::UNITS;
use crate::{Block, Edit, Namespace, Script, Statement, Step, SyntaxError};

/// Parses a whole script, in time that grows with its length, and stops at the first mistake.
pub fn parse(text: &str) -> Result<Script, SyntaxError> {
    parse_in(text, &Namespace::default())
}

/// As [`parse`], for a script whose names are relative. Those in its steps are full.
pub fn parse_in(text: &str, namespace: &Namespace) -> Result<Script, SyntaxError> {
    let mut cursor = Cursor::new(text);
    cursor.namespace = namespace.clone();
    let mut steps = Vec::new();
    while cursor.next_statement() {
        let start = cursor.offset();
        let line = cursor.line_of(start);
        match item(&mut cursor)? {
            Item::Edit(action) => match steps.last_mut() {
                Some(Step::Event(run)) if !run.explicit => {
                    run.statements.push(Statement { line, action })
                }
                _ => steps.push(Step::Event(Block {
                    line,
                    statements: vec![Statement { line, action }],
                    ..Block::default()
                })),
            },
            Item::Question(step) => steps.push(step),
            Item::Begin(block) => {
                steps.push(Step::Event(rest_of_block(&mut cursor, block, start)?))
            }
            Item::End { expect_refused } => {
                let ending = if expect_refused {
                    "expect refused"
                } else {
                    "commit"
                };
                return Err(cursor.error(
                    start,
                    format!("`{ending}` ends a block, but no `begin` is open"),
                ));
            }
        }
    }
    let warnings = cursor.warnings;
    Ok(Script { steps, warnings })
}

/// The words that can start a statement.
pub const STATEMENT_KEYWORDS: &[&str] = &[
    "create", "add", "grant", "revoke", "remove", "begin", "commit", "expect", "acl", "alias",
    "chown", "declare", "delete", "deny", "disable", "drop", "enable", "erase", "get", "imply",
    "key", "option", "password", "reassign", "review", "schema", "select", "set", "share", "token",
];

/// What one statement is to the script around it.
enum Item {
    Edit(Edit),
    Question(Step),
    Begin(Block),
    End { expect_refused: bool },
}

fn rest_of_block(cursor: &mut Cursor<'_>, mut block: Block, begin: usize) -> Parsed<Block> {
    let namespace = cursor.namespace.clone();
    while cursor.next_statement() {
        let start = cursor.offset();
        let line = cursor.line_of(start);
        match item(cursor)? {
            Item::Edit(action) => block.statements.push(Statement { line, action }),
            Item::End { .. } if block.statements.is_empty() => {
                return Err(cursor.error(begin, "this block has no changes"));
            }
            Item::End { expect_refused } => {
                if expect_refused {
                    // A schema that is refused binds nothing.
                    cursor.namespace = namespace;
                }
                return Ok(Block {
                    expect_refused,
                    ..block
                });
            }
            Item::Question(_) | Item::Begin(_) => {
                let message = format!(
                    "only changes may stand in a block; end the one from line {} with `commit` first",
                    block.line
                );
                return Err(cursor.error(start, message));
            }
        }
    }
    Err(cursor.error(begin, SyntaxError::UNCLOSED_BLOCK))
}

impl SyntaxError {
    const UNCLOSED_BLOCK: &str = "this block is never closed; end it with `commit`";
    const UNCLOSED_BRACE: &str = "this expression is never closed; end it with `}`";
    const UNCLOSED_ENTRIES: &str = "these entries are never closed; end them with `}`";
    const UNCLOSED_SCHEMA: &str = "this schema is never closed; end it with `}`";

    /// Whether more lines could make the text right, so that a shell should ask for them.
    pub fn is_unfinished(&self) -> bool {
        let said = self.message.strip_prefix("this ");
        (said.or(self.message.strip_prefix("these ")))
            .is_some_and(|said| said.contains(" never closed; end "))
    }
}

fn item(cursor: &mut Cursor<'_>) -> Parsed<Item> {
    let line = cursor.line_of(cursor.offset());
    if cursor.is_at("upgrade") {
        return Err(cursor.error(
            cursor.offset(),
            "only the command `grantlog upgrade` raises the log's format version",
        ));
    }
    let Some(&keyword) = STATEMENT_KEYWORDS
        .iter()
        .find(|keyword| cursor.is_at(keyword))
    else {
        return Err(cursor.expected_among(
            "a statement such as `create`, `add` or `grant`",
            STATEMENT_KEYWORDS,
        ));
    };
    cursor.advance(keyword.len());
    let item = match keyword {
        "begin" => Item::Begin(begin(cursor, line)?),
        "commit" => Item::End {
            expect_refused: false,
        },
        "expect" => match cursor.one_of(&["allow", "deny", "undecided", "refused"])? {
            "refused" => Item::End {
                expect_refused: true,
            },
            answer => Item::Question(Step::Expect(expect::expectation(cursor, answer, line)?)),
        },
        "select" => Item::Question(Step::Select {
            selector: cursor.selector()?,
            line,
        }),
        "get" => Item::Question(Step::Get {
            point: cursor.point()?,
            name: cursor.label("a property's name")?,
            line,
        }),
        "grant" => grants::grant(cursor, line)?,
        "set" => Item::Edit(changes::set(cursor)?),
        "password" => Item::Edit(changes::password(cursor)?),
        _ => Item::Edit(Edit::Change(changes::change(cursor, keyword)?)),
    };
    cursor.end()?;
    Ok(item)
}

fn begin(cursor: &mut Cursor<'_>, line: usize) -> Parsed<Block> {
    let mut block = Block {
        line,
        explicit: true,
        ..Block::default()
    };
    loop {
        if block.agent.is_none() && cursor.eat("as") {
            block.agent = Some(cursor.point()?);
        } else if block.at.is_none() && cursor.eat("at") {
            block.at = Some(cursor.time()?);
        } else if block.reason.is_none() && cursor.eat("reason") {
            block.reason = Some(cursor.string("the reason")?);
        } else {
            return Ok(block);
        }
    }
}
