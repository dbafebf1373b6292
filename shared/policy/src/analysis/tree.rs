//! A reading as text for a person.

use std::fmt;

use super::holding::joined_at;
use super::reading::{BY_HYPERUSER, BY_OWNER};
use crate::{Break, Expression, Node, Path, Point, Position, Reading};

impl Reading {
    /// `allow` or `deny`, then one line for each node, with each issuer's reading under their grant.
    pub fn tree(&self) -> String {
        let mut text = String::from(if self.has_terminal() {
            "allow\n"
        } else {
            "deny\n"
        });
        self.draw("", &mut text);
        text
    }

    fn draw(&self, indent: &str, text: &mut String) {
        let is_outermost = indent.is_empty();
        let mut lines: Vec<(String, Option<&Node>)> = (self.nodes.iter())
            .filter(|node| is_outermost || !matches!(node, Node::Explode { .. }))
            .filter_map(|node| Some((node.line()?, Some(node))))
            .collect();
        let is_preamble = |node: &Node| {
            matches!(
                node,
                Node::Rewrite { .. } | Node::Explode { .. } | Node::Time { .. }
            )
        };
        if !self.nodes.is_empty() && self.nodes.iter().all(is_preamble) {
            lines.push(("✗ no grant, ownership or rule covers this".to_owned(), None));
        }
        for (index, (line, node)) in lines.iter().enumerate() {
            let (branch, stem) = if index + 1 < lines.len() {
                ("├─ ", "│  ")
            } else {
                ("└─ ", "   ")
            };
            text.extend([indent, branch, line, "\n"]);
            if let Some(path) = node.and_then(Node::path) {
                path.reading.draw(&[indent, stem].concat(), text);
            } else if let Some(Node::Relation { relationships, .. }) = node {
                for (index, cited) in relationships.iter().enumerate() {
                    let branch = if index + 1 < relationships.len() {
                        "├─ "
                    } else {
                        "└─ "
                    };
                    text.extend([indent, stem, branch, &cited.to_string(), "\n"]);
                }
            }
        }
    }
}

impl Node {
    fn line(&self) -> Option<String> {
        Some(match self {
            Self::Rewrite { from, to } => format!("{from} is an alias of {to}"),
            Self::Explode { to, .. } => {
                let strings: Vec<&str> = to.iter().map(|string| string.as_str()).collect();
                format!("any of these is enough: {}", strings.join("  "))
            }
            Self::Option {
                permission,
                by,
                group,
                joined,
                ..
            } => {
                let group = member_of(group.as_ref(), joined);
                match by.as_str() {
                    BY_HYPERUSER => "✓ the hyperuser needs no grant".to_owned(),
                    BY_OWNER => format!("✓ has {permission} as its owner{group}"),
                    rule => format!("✓ holds {permission} by the option rule {rule}{group}"),
                }
            }
            Self::Deny {
                permission,
                grant,
                position,
                issuer,
                group,
                joined,
                when,
                undecided,
            } => {
                format!(
                    "✗ deny {grant} (@{position}): {issuer} denies {permission}{}{}{}",
                    member_of(group.as_ref(), joined),
                    condition(when.as_ref()),
                    if *undecided {
                        ", which is undecided, and so blocks"
                    } else {
                        ""
                    }
                )
            }
            Self::Acl {
                path, rule, broken, ..
            } => {
                let what = match rule {
                    Some(_) => format!("the ACL entry on {path}"),
                    None => format!("{path} is calling itself from its own zone"),
                };
                marked(&what, *broken)
            }
            Self::Relation {
                permission,
                schema,
                is_cut,
                is_exclusion,
                condition,
                missing,
                broken,
                ..
            } => {
                let mut line = match (broken, is_exclusion) {
                    (Some(Break::NotRelated), true) => {
                        format!("✗ schema {schema} excludes the subject from {permission}")
                    }
                    (Some(Break::NotRelated), false) => {
                        format!("✗ under schema {schema}, no relationships give {permission}")
                    }
                    _ => {
                        let terms = condition.as_ref().map(|when| format!(" if {when}"));
                        marked(
                            &format!(
                                "schema {schema} gives {permission}{}",
                                terms.unwrap_or_default()
                            ),
                            *broken,
                        )
                    }
                };
                if !missing.is_empty() {
                    line = format!("{line}; missing {}", missing.join(", "));
                }
                line + if *is_cut {
                    " (the middle of the way is left out)"
                } else {
                    ""
                }
            }
            Self::Disabled { point } => format!("✗ {point} is disabled"),
            Self::Unregistered { point } => format!("✗ {point} is not registered"),
            Self::Repeat { issuer } => format!("see {issuer} above"),
            Self::Cut { reason } => format!("… cut short: {reason}"),
            Self::Path(path) => path.to_string(),
            Self::Time { .. } => return None,
        })
    }
}

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            grant,
            position,
            issuer,
            permission,
            holder,
            ..
        } = self;
        let group = member_of(self.group.as_ref(), &self.joined);
        let mut line =
            format!("grant {grant} (@{position}): {issuer} gives {permission} to {holder}{group}");
        line += &condition(self.when.as_ref());
        if !self.data.claims().is_empty() {
            line = format!("{line}, extra {}", self.data);
        }
        f.write_str(&marked(&line, self.broken))
    }
}

impl fmt::Display for Break {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Expired { until } => return write!(f, "it expired at {until}"),
            Self::NotYetOpen { from } => return write!(f, "it opens only at {from}"),
            Self::HolderInactive => "the holder is disabled or not registered",
            Self::GroupDisabled => "it comes through a disabled group",
            Self::MembershipClosed => "the membership has ended, or has not begun",
            Self::NotRelated => "no relationships give it",
            Self::Undecided => "that is undecided",
            Self::ConditionFalse => "its condition is false",
            Self::Denied => "a deny blocks it",
            Self::NoGrantOption => "it lacks the grant option",
            Self::Dormant => "its issuer cannot pass this on",
            Self::NotInEntry => "it does not allow this call",
            Self::AppBlocked => "the app is disabled, or is itself denied this",
        })
    }
}

fn condition(when: Option<&Expression>) -> String {
    when.map_or_else(String::new, |when| {
        format!(" when {{ {} }}", when.one_line())
    })
}

fn marked(line: &str, broken: Option<Break>) -> String {
    broken.map_or_else(|| format!("✓ {line}"), |why| format!("✗ {line}, but {why}"))
}

fn member_of(group: Option<&Point>, joined: &[Position]) -> String {
    let through = |group| format!(" (through {group}){}", joined_at(joined));
    group.map_or_else(String::new, through)
}
