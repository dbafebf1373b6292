//! Schemas, relationships and conditions, from the built binary.

mod carriers;
mod could;
mod feeds;
pub(crate) mod history;
mod pack;
mod questions;
mod reviews;
mod tenants;

use crate::support::{Home, Ran};

const SCHEMA: &str = "schema {
  model
    schema 1.1
  type user
  type team
    relations
      define member: [user, team#member]
  type folder
    relations
      define parent: [folder]
      define viewer: [user, user:*, team#member, user with office] or viewer from parent
  type doc
    relations
      define parent: [folder]
      define banned: [user]
      define writer: [user]
      define viewer: (writer or viewer from parent) but not banned
  condition office(ip: ipaddress, ranges: list<string>) {
    ranges.exists(range, ip.in_cidr(range))
  }
}";

/// Ann views the plans through her team, and Bo from the office. All but Cy view the menu.
const RELATIONSHIPS: &str = r#"
add user:ann as member of team:eng
add member of team:eng as viewer of folder:plans
add user:bo as viewer of folder:plans with office {"ranges": ["10.0.0.0/8"]}
add folder:plans as parent of doc:q3
add user:* as viewer of folder:public
add folder:public as parent of doc:menu
add user:cy as banned of doc:menu
"#;

fn drive() -> Home {
    let home = Home::local();
    home.apply(&[SCHEMA, RELATIONSHIPS].concat());
    home
}

/// Runs a command none of whose arguments holds a space.
fn run(home: &Home, words: &str) -> Ran {
    home.run(&Vec::from_iter(words.split(' ')))
}
