//! Random changes, built from names chosen to collide with the syntax.

use std::collections::BTreeSet;

use fastrand::Rng;
use grantlog_policy::{Change, Digest, Point, PublicKey, Time, is_control};
use serde_json::{Value, json};

use crate::{Step, begin, parse, statement};

const WORDS: &[&str] = &[
    "a",
    "ed",
    "é",
    "on",
    "to",
    "from",
    "if",
    "all",
    "owner",
    "of",
    "as",
    "a of b",
    "binding",
    "list",
    "revoke",
    "perm",
    "priv",
    "Permission",
    "permision",
    "shiro",
    "nothing",
    "except",
    "access",
    "commit",
    "a b",
    "a#b",
    "a;b",
    "a,b",
    "a=b",
    "a=>b",
    "\"",
    "\\",
    "}",
    "{",
    "on{",
    "+csd-rwx",
    "7",
    "x<Read>",
    "a/b",
    "/",
    "a\u{a0}b",
    "read",
    "impersonate",
];

struct Random(Rng);

impl Random {
    fn word(&mut self) -> &'static str {
        WORDS[self.0.usize(..WORDS.len())]
    }

    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.0.usize(..choices.len())]
    }

    fn several<T>(&mut self, mut one: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..self.0.usize(1..4)).map(|_| one(self)).collect()
    }

    fn maybe(&mut self, one: impl FnOnce(&mut Self) -> Value) -> Value {
        if self.0.bool() {
            one(self)
        } else {
            Value::Null
        }
    }

    fn point(&mut self) -> Value {
        json!(Point::from_segments(self.several(Self::word)).unwrap())
    }

    fn selector(&mut self) -> Value {
        let ending = self.pick(&[
            "",
            "",
            ":*",
            "+:**",
            ":$(u)",
            ":${u}",
            ":**<User>",
            "<A<B>>",
        ]);
        json!(format!("{}{ending}", self.point().as_str().unwrap()))
    }

    fn permission(&mut self) -> Value {
        json!(self.several(Self::word).join(":").replace('\\', r"\\"))
    }

    fn actions(&mut self) -> Value {
        let mut words =
            self.several(|random| format!("{}{}", random.pick(&["", "", "!"]), random.word()));
        let more = self.pick(&[
            "",
            "",
            "*",
            "super",
            "* create select delete read write execute",
        ]);
        words.extend(more.split_whitespace().map(str::to_owned));
        json!(words)
    }

    fn time(&mut self) -> Value {
        json!(Time::from_micros(self.0.i64(-1 << 55..1 << 57)).unwrap())
    }

    fn terms(&mut self) -> Value {
        let mut terms = json!({
            "from": self.maybe(Self::time),
            "grant_option": self.0.bool(),
            "extra": self.maybe(|random| json!({ random.word(): [random.word(), "\n\u{202e}\u{7f}", 0.1] })),
        });
        match self.0.u8(..3) {
            0 => terms["until"] = self.time(),
            1 => terms["for_seconds"] = json!(self.0.u64(..100) * 60_u64.pow(self.0.u32(..4))),
            _ => {}
        }
        if self.0.bool() {
            terms["unless_dormant"] = json!(true);
        }
        terms
    }

    fn conditions(&mut self) -> Value {
        json!({
            "zone_category": self.maybe(|random| json!(random.pick(&["current-device", "other-zone"]))),
            "zone": self.maybe(|random| json!(random.word())),
            "dec": self.maybe(Self::point),
        })
    }

    fn entry(&mut self) -> Value {
        let groups: Vec<_> = (0..6)
            .map(|_| self.pick(&["rwx", "---", "-wx", "r--"]))
            .collect();
        let rule = if self.0.bool() {
            json!({ "access": groups })
        } else {
            json!({ "specified": { "access": groups[0], "when": self.conditions() } })
        };
        let names = [self.word(), "/", self.word(), self.word()];
        let path = Point::from_segments(names.into_iter().take(self.0.usize(1..5))).unwrap();
        json!({ "path": path, "rule": rule })
    }

    fn subject(&mut self) -> Value {
        let ending = self.pick(&["", ":*", ":\"*\"", "#"]);
        let relation = if ending == "#" { self.word() } else { "" };
        json!(format!(
            "{}{ending}{relation}",
            self.point().as_str().unwrap()
        ))
    }

    /// One change of each variant, as the JSON that authors sign.
    fn changes(&mut self) -> Value {
        let a = self.point();
        let b = self.point();
        let on = self.selector();
        let to = self.selector();
        let actions = self.actions();
        let permission = self.permission();
        let terms = self.terms();
        let flag = self.0.bool();
        let name = self.word();
        let members = self.several(Self::point);
        let key = PublicKey([self.0.u8(..); 32]);
        let digest = Digest([self.0.u8(..); 32]);
        let review = json!({
            "on": on, "position": self.0.u64(..), "sheet": digest,
            "kept": 1, "revoked": 2, "skipped": 3, "changed": 4, "added": 0,
            "subjects": if flag { Vec::new() } else { members.clone() },
        });
        let credential = if flag {
            json!({ "key": key })
        } else {
            json!({ "token": digest })
        };
        let slot = if flag {
            json!("password")
        } else {
            json!({ "property": name })
        };
        let rule = json!({ "held": permission, "implied": self.permission() });
        // Compiling a schema's conditions is slow, so most seeds have none.
        let schema =
            (self.0.u8(..25) == 0).then(|| super::models::random_schema(&mut self.0, Some(&b)));
        let relate = json!({
            "subjects": self.several(Self::subject), "relation": name, "object": a,
            "condition": self.maybe(|random| json!({ "name": random.word(), "values": if flag { json!({}) } else { json!({ name: [1, "}\n"] }) } })),
            "from": terms["from"], "until": terms["until"], "for_seconds": terms["for_seconds"],
            "schema": self.maybe(|_| json!(3)),
        });
        json!({
            "create": { "point": a, "kind": self.pick(&["Base", "User", "A<B>"]), "owner": self.maybe(Self::point), "key": self.maybe(|_| json!(key)), "if_missing": flag },
            "delete": { "points": on, "if_exists": flag },
            "chown": { "owner": a, "points": on },
            "disable": { "point": a },
            "enable": { "point": a },
            "add": { "members": members, "group": a },
            "add_timed": { "members": members, "group": a, "from": self.time(), "until": terms["until"], "for_seconds": terms["for_seconds"] },
            "remove": { "members": members, "group": a, "if_exists": flag },
            "grant": { "actions": actions, "on": on, "to": to, "terms": terms },
            "deny": { "actions": actions, "on": on, "to": to, "terms": terms },
            "grant_permission": { "permission": permission, "shiro": flag, "to": to, "terms": terms },
            "revoke_number": { "number": self.0.u64(..), "if_exists": flag },
            "revoke": { "actions": actions, "on": on, "from": to, "if_exists": flag },
            "revoke_permission": { "permission": permission, "from": to, "if_exists": flag },
            "revoke_all": { "from": a, "if_exists": flag },
            "reassign": { "from": a, "to": b },
            "alias": { "from": a, "to": b },
            "drop_alias": { "from": a },
            "imply": rule,
            "drop_imply": rule,
            "option": { "name": name, "permission": permission, "to": to, "owner_of": flag },
            "drop_option": { "name": name },
            "declare": if flag { json!({ "permission": permission }) } else { json!({ "actions": { "actions": actions, "on": on } }) },
            "acl_set": self.entry(),
            "acl_unset": { "path": self.entry()["path"], "when": self.maybe(Self::conditions) },
            "acl_install": { "app": a, "entries": if flag { Vec::new() } else { self.several(Self::entry) } },
            "add_credential": { "point": a, "credential": credential },
            "revoke_credential": { "point": a, "credential": credential },
            "set": { "point": a, "slot": slot, "commitment": digest },
            "erase": { "point": a, "slot": slot },
            "rotate_log_key": { "key": key },
            "review": review,
            "schema": { "on": self.maybe(Self::point), "schema": schema, "keeping_orphans": flag },
            "relate": relate,
            "unrelate": { "subjects": self.several(Self::subject), "relation": name, "object": a, "if_exists": flag },
        })
    }
}

/// Those of the random changes whose names are valid.
fn changes(seed: u64) -> Vec<(String, Change)> {
    let Value::Object(all) = Random(Rng::with_seed(seed)).changes() else {
        panic!()
    };
    all.into_iter()
        .filter_map(|(name, body)| {
            Some((
                name.clone(),
                serde_json::from_value(json!({ name: body })).ok()?,
            ))
        })
        .collect()
}

#[test]
fn every_variant_parses_back_from_its_statement() {
    let mut seen = BTreeSet::new();
    for (name, change) in (0..1000).flat_map(changes) {
        let text = statement(&change);
        assert_eq!(super::change(&text), change, "{text}");
        assert!(!text.contains(|c| is_control(c) && c != '\n'), "{text:?}");
        seen.insert(name);
    }
    // Only `grantlog upgrade` makes this one.
    let upgrade = statement(&Change::Upgrade {
        format: grantlog_policy::Format::V2,
    });
    assert!(
        parse(&upgrade)
            .unwrap_err()
            .message
            .contains("`grantlog upgrade`")
    );
    seen.insert("upgrade".to_owned());
    let schema = schemars::schema_for!(Change);
    assert_eq!(
        seen.len(),
        schema.get("oneOf").unwrap().as_array().unwrap().len()
    );
}

#[test]
fn a_begin_line_parses_back() {
    let agent = "users:\"a b\"".parse().unwrap();
    let at = Time::from_micros(1_500_000);
    let reason = "a \"b\" \\n\n\t\r\x1b[2J\u{202e} # ; é";
    let text = format!(
        "{}\ncreate a\ncommit",
        begin(Some(&agent), at, Some(reason))
    );
    let Step::Event(block) = parse(&text).unwrap().steps.remove(0) else {
        panic!()
    };
    assert_eq!(
        (block.agent, block.at, block.reason.as_deref()),
        (Some(agent), at, Some(reason))
    );
}

#[test]
fn damaged_statements_are_read_or_refused_at_a_place_in_the_text() {
    let mut random = Random(Rng::with_seed(1));
    for (_, change) in (0..300).flat_map(changes) {
        let mut text = statement(&change);
        let place = text.floor_char_boundary(random.0.usize(..text.len()));
        match random.0.u8(..3) {
            0 => text.truncate(place),
            1 => text.insert_str(place, random.word()),
            _ => text.insert_str(
                place,
                random.pick(&["\r", "\n", "\0", "\\u{", "\u{1b}", "😀"]),
            ),
        }
        if let Err(error) = parse(&text) {
            let shown = error.render("f", &text);
            assert_eq!(shown.split(is_control).count(), 3, "{shown:?}");
        }
    }
}
