//! The parsers of what people write: statements, names, and other systems' files.

use std::fmt::{Debug, Display};
use std::str::FromStr;

use grantlog_import::{Format, InputFile, Options};
use grantlog_language::{
    Step, access_string, decode, parse, parse_model, parse_modules, print_model, statement,
};
use grantlog_policy::{Change, Permission, Point, Selector, State, Template};

use super::{apply, changes, changes_in, key, now};

pub(super) const SCRIPTS: &[&str] = &[
    include_str!("../../../shared/policy/tests/scenarios/administration.policy"),
    include_str!("../../../shared/policy/tests/scenarios/puter.policy"),
    include_str!("../../../shared/policy/tests/scenarios/starlane-document.policy"),
    r#"schema on t binding u to us { type u type g relations define m: [u, u:*, g#m, u with c]
      condition c(x: int) { x > 1 } } keeping orphans
    add us:*, m of t:g:1 as m of t:g:2 for 1h; add us:a as m of t:g:1 with c {"x": 2} under schema 1
    expect allow m of t:g:1 m t:g:2 context x=[1], y="z"; remove us:* as m of t:g:2 if exists"#,
];

/// A form feed parts the modules of one model.
pub(super) const MODELS: &[&str] = &[
    "model\n schema 1.1\ntype u # c\ntype d\n relations\n  define p: [d, d with expiration]\n  define v: ([u:*, d#v with c] or v from p or self) but not (p.all(v) and nil)\ncondition c(x :map<any>) {\n x['}'] == r\"\\\" // {\n}",
    "module a\nextend type t\n relations\n  define x: y\x0cmodule b\ntype t\n relations\n  define y: [t]",
];

pub(super) const IMPORTS: &[&str] = &[
    "user;role\r\nann;\"admin, eu\"\r\n",
    "p, admin, data1, read\ng, ann, admin\n",
    "[users]\nann = pw, admin\n[roles]\nadmin = \"a:b,c\", *\n",
    "[zones]\nzones:create #new\n",
    "<roles><role name=\"r\"><permissions><permission>*:read</permission></permissions></role></roles>",
    "<users><user><principals><principal primary=\"true\">a</principal></principals><roles><role name=\"r\"/></roles></user></users>",
    "[self.access] // own\n\"/a\" = [{group = \"OthersDec\", access = \"-wx\"}]\n[b.specified]\n\"/c\" = {access = \"--x\", zone = \"z\"}\n",
];

/// Whatever parses also prints, applies, can be stored, can be asked about, and can be undone.
pub(super) fn statements(bytes: &[u8]) {
    let Ok(decoded) = decode(bytes) else { return };
    let script = match parse(&decoded.text) {
        Ok(script) => script,
        Err(error) => return assert!(!error.render("file", &decoded.text).contains('\x1b')),
    };
    let (mut state, _) = State::founded(
        grantlog_policy::Format::NEWEST,
        key(1).public(),
        key(2).public(),
    );
    for step in script.steps {
        match step {
            Step::Event(block) => {
                let changes = changes_in(
                    block
                        .statements
                        .into_iter()
                        .map(|statement| statement.action),
                );
                changes.iter().for_each(prints_as_itself);
                apply(&mut state, block.agent.as_ref(), &changes);
            }
            Step::Expect(asked) => {
                let allowed = state.check(&asked.subject, &asked.access, now());
                let reading = state.explain(&asked.subject, &asked.access, now());
                assert!(reading.is_cut() || reading.has_terminal() == allowed);
                _ = (
                    state.who(&asked.access, None, now()),
                    state.what(&asked.subject, now()),
                );
            }
            _ => {}
        }
    }
}

/// A model that parses also prints as itself, alone and in a statement.
pub(super) fn models(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let files = Vec::from_iter(text.split('\x0c'));
    match parse_modules(&files) {
        Err((file, error)) => assert!(!error.render("file", files[file]).contains('\x1b')),
        Ok(schema) => {
            assert_eq!(parse_model(&print_model(&schema)).as_ref(), Ok(&schema));
            prints_as_itself(&Change::Schema {
                on: None,
                schema,
                keeping_orphans: false,
            });
        }
    }
}

pub(super) fn selectors(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let (selector, point) = text.split_once('\n').unwrap_or((&text, "a"));
    if let (Some(selector), Some(point)) =
        (round_trip::<Selector>(selector), round_trip::<Point>(point))
    {
        assert!(!selector.matches(&point, None) || selector.overlaps(&point.into()));
    }
}

/// A pattern covers itself, and holding one never breaks a question.
pub(super) fn permissions(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let [held, asked, template] = text.splitn(3, '\n').collect::<Vec<_>>()[..] else {
        return;
    };
    let (Some(held), Some(asked)) = (
        round_trip::<Permission>(held),
        round_trip::<Permission>(asked),
    ) else {
        return;
    };
    for shiro in [false, true] {
        let (mut state, _) = State::founded(
            grantlog_policy::Format::NEWEST,
            key(1).public(),
            key(2).public(),
        );
        apply(&mut state, None, &changes("create u; alias fs:/a = b:/c"));
        if let Some(template) = round_trip::<Template>(template) {
            let rule = grantlog_policy::Implication {
                held: template.clone(),
                implied: template,
            };
            apply(&mut state, None, &[Change::Imply(rule)]);
        }
        let user: Point = "u".parse().unwrap();
        let grant = Change::GrantPermission {
            permission: held.clone(),
            shiro,
            to: user.clone().into(),
            terms: Default::default(),
        };
        apply(&mut state, None, &[grant]);
        let holds = |asked: &Permission| {
            state.check(
                &user,
                &grantlog_policy::Access::permission(asked.clone()),
                now(),
            )
        };
        holds(&asked);
        assert!(state.last_grant().0 == 0 || held.as_str().contains("grantlog") || holds(&held));
    }
}

pub(super) fn access_strings(bytes: &[u8]) {
    if let Ok(read) = access_string(&String::from_utf8_lossy(bytes)) {
        assert_eq!(
            access_string(&read.value.map(|group| group.to_string()).concat())
                .unwrap()
                .value,
            read.value
        );
    }
}

pub(super) fn importers(bytes: &[u8]) {
    for format in Format::names().map(|name| name.parse().ok()).chain([None]) {
        let mut options = Options::default();
        (options.format, options.app) = (format, "apps:notes".parse().ok());
        if let Ok(import) = grantlog_import::import(
            &[InputFile {
                name: "file",
                bytes,
            }],
            &options,
        ) {
            import.changes.iter().for_each(prints_as_itself);
        }
    }
}

fn round_trip<T: FromStr<Err: Debug> + Display + PartialEq + Debug>(text: &str) -> Option<T> {
    let name: T = text.parse().ok()?;
    assert_eq!(name.to_string().parse::<T>().unwrap(), name);
    Some(name)
}

pub(super) fn prints_as_itself(change: &Change) {
    assert_eq!(changes(&statement(change)), std::slice::from_ref(change));
    assert_eq!(
        &serde_json::from_slice::<Change>(&serde_json::to_vec(change).unwrap()).unwrap(),
        change
    );
}
