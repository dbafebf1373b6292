//! The columns of those who could give themselves access.

use grantlog_api::Candidate;

use super::{Row, cell};

impl Row for Candidate {
    const COLUMNS: &[&str] = &["subject", "holds", "from", "until", "condition", "steps"];
    const TABLE_COLUMNS: &[&str] = &["subject", "from", "until", "how"];

    fn cells(&self) -> Vec<String> {
        vec![
            self.subject.as_subject(),
            self.holds.to_string(),
            cell(self.from),
            cell(self.until),
            cell(self.condition.as_ref()),
            self.route(),
        ]
    }

    fn table_cells(&self) -> Vec<String> {
        let how = match &self.condition {
            _ if !self.holds => self.route(),
            Some(condition) => format!("already holds it, if {condition}"),
            None => "already holds it".to_owned(),
        };
        let (from, until) = (cell(self.from), cell(self.until));
        vec![self.subject.as_subject(), from, until, how]
    }
}
