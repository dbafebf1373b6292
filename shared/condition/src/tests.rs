use serde_json::{Value, json};

use crate::{Expression, ParameterType};

/// Declares each variable as `name: type`, and gives the verdict or the first error.
fn run(source: &str, variables: &[(&str, Value)]) -> Result<bool, String> {
    let typed = variables.iter().map(|(declared, value)| {
        let (name, of_type) = declared.split_once(": ").unwrap();
        (name, of_type.parse().unwrap(), value)
    });
    let typed: Vec<(&str, ParameterType, &Value)> = typed.collect();
    let declared: Vec<_> = typed
        .iter()
        .map(|(name, of_type, _)| (*name, of_type))
        .collect();
    let expression = Expression::new(source)
        .and_then(|expression| expression.validate(&declared).map(|()| expression))
        .map_err(|mistake| format!("{}: {mistake}", mistake.offset))?;
    expression.evaluate(
        typed
            .iter()
            .map(|(name, of_type, value)| (*name, of_type, *value)),
    )
}

fn one_of_each() -> Vec<(&'static str, Value)> {
    vec![
        ("i: int", json!("7")),
        ("u: uint", json!(7.0)),
        ("f: double", json!(7)),
        ("s: string", json!("a1")),
        ("b: bytes", json!("aGk=")),
        ("d: duration", json!("1h30m")),
        ("t: timestamp", json!("2026-03-01T09:00:00+02:00")),
        ("ip: ipaddress", json!("::ffff:10.1.2.3")),
        ("l: list<string>", json!(["a", "b"])),
        (
            "m: map<any>",
            json!({"n": 3, "id": 9007199254740993_u64, "in": {"a": 1, "b": null}}),
        ),
    ]
}

#[test]
fn each_type_and_function_works() {
    for source in [
        "i == 7 && u > 0u && f > 6.5 && i < f + 1.0 && -i % 4 == -3",
        "s.startsWith('a') && s.endsWith('1') && s.contains('1') && size(s) == 2",
        r"s.matches('^[a-z]\\d$') && !matches('٣', '\\d')",
        "b == b'hi' && string(b) == 'hi' && bytes(s).size() == 2",
        "d != null && d == duration('90m') && duration(d).getMinutes() == 90",
        "t + d == timestamp('2026-03-01T08:30:00Z') && t - t < d && int(t) > 0",
        "t.getHours() == 7 && t.getHours('Asia/Tokyo') == 16 && t.getDayOfWeek() == 0",
        "timestamp('2026-03-01T09:00:00+02:00').getHours() == 7",
        "ip != null && ip == ipaddress('10.1.2.3') && string(ip) == '10.1.2.3'",
        "ip.in_cidr('10.9.9.9/8') && !ip.in_cidr('10.2.0.0/16') && !ip.in_cidr('fd00::/8')",
        "'a' in l && l[1] == 'b' && l.exists_one(x, x > 'a') && l.all(x, x != '')",
        "l.map(x, x + x).filter(x, x != 'aa') == ['bb'] && m.exists(key, key == 'n')",
        "m.n == 3 && m['n'] == 3.0 && type(m.n) == double && has(m.n) && !has(m.x)",
        "m.id == 9007199254740993 && m.id != 9007199254740992",
        "{'in': {'a': 1}}.isSubtreeOf(m) && !{'in': {'a': 2}}.isSubtreeOf(m)",
        "(m.absent || true) && !(m.absent && false) // An error gives way to a verdict.",
    ] {
        assert_eq!(run(source, &one_of_each()), Ok(true), "{source}");
        assert_eq!(
            run(&format!("!({source}\n)"), &one_of_each()),
            Ok(false),
            "{source}"
        );
    }
}

#[test]
fn a_mistake_names_its_place_and_cause() {
    for (source, wanted) in [
        (" ", "0: the condition is empty"),
        (
            "i\u{1b}",
            "1: a condition may not hold the control character '\\u{1b}'",
        ),
        ("i >\n  'é' )", "11: mismatched input ')' expecting the end"),
        (
            "i > 1 &&",
            "8: mismatched input 'the end' expecting expression",
        ),
        (
            "'x' == x",
            "7: `x` is not a variable here: there are i, u, f, s, b, d, t, ip, l, m",
        ),
        ("s.shout()", "2: there is no method `shout`"),
        ("i == s", "2: `==` does not apply to (int, string)"),
        (
            "s.in_cidr(s)",
            "2: `in_cidr` does not apply to (string, string)",
        ),
        ("l.all(x, x > 1)", "11: `>` does not apply to (string, int)"),
        (
            "i + 1",
            "0: a condition must give a bool, and this gives int",
        ),
        (
            "d < duration('1h30')",
            "4: \"1h30\" is not a duration such as \"1h30m\"",
        ),
        (
            "ip.in_cidr('10.0.0.0')",
            "3: \"10.0.0.0\" is not a range such as \"10.0.0.0/8\"",
        ),
        ("Thing{a: 1} == m", "0: a condition cannot build a message"),
    ] {
        assert_eq!(run(source, &one_of_each()), Err(wanted.into()), "{source}");
    }
}

#[test]
fn a_failure_is_an_error_and_never_a_verdict() {
    for (source, wanted) in [
        ("m.absent == 1", "no such key: absent"),
        ("m.n", "it gives double, not bool"),
        ("i / (i - 7) == 0", "division by zero"),
        ("i * 9223372036854775807 > 0", "a result is out of range"),
        (
            "(-9223372036854775807 - 1) / (6 - i) > 0",
            "a result is out of range",
        ),
        (
            "(-9223372036854775807 - 1) % (6 - i) > 0",
            "a result is out of range",
        ),
        ("u - 8u > 0u", "a result is out of range"),
        ("d + duration('2562047h') > d", "a result is out of range"),
        (
            "timestamp('9999-12-31T23:00:00Z') + d > t",
            "a result is out of range",
        ),
        ("l[-1] == ''", "an index is out of range"),
        ("ip.in_cidr(s)", "in_cidr got a bad argument"),
        (
            "s.matches('(a{999}){999}' + s)",
            "matches got a bad argument",
        ),
    ] {
        assert_eq!(run(source, &one_of_each()), Err(wanted.into()), "{source}");
    }
}

#[test]
fn json_converts_as_it_does_in_other_systems() {
    for (of_type, good, bad) in [
        (
            "int",
            json!([1, 1.0, "1", "-1e3", i64::MIN]),
            json!([1.5, "x", true, u64::MAX, 1e300, null]),
        ),
        (
            "uint",
            json!([0, u64::MAX, "18446744073709551615"]),
            json!([-1, "-1", "18446744073709551616"]),
        ),
        (
            "double",
            json!([1, 1.5, "1.5"]),
            json!(["NaN", "inf", "1e999", ""]),
        ),
        ("bool", json!([true]), json!(["true", 1])),
        ("bytes", json!(["", "aGk="]), json!(["a", 1])),
        (
            "duration",
            json!(["0", "-1.5h", ".5s", "1h2m3µs"]),
            json!(["", "1", "1d", "s", "1.2.3s", "2562048h", 1]),
        ),
        (
            "timestamp",
            json!(["2026-03-01T09:00:00.5Z"]),
            json!(["2026-03-01", "0000-01-01T00:00:00Z"]),
        ),
        (
            "ipaddress",
            json!(["10.0.0.1", "::1"]),
            json!(["10.0.0.1/8", "010.0.0.1"]),
        ),
        (
            "map<list<int>>",
            json!([{}, {"a": ["1"]}]),
            json!([[], {"a": ["x"]}]),
        ),
    ] {
        let parsed: ParameterType = of_type.parse().unwrap();
        assert_eq!(parsed.to_string(), of_type);
        for value in good.as_array().unwrap() {
            assert_eq!(parsed.check(value), Ok(()), "{of_type} {value}");
        }
        for value in bad.as_array().unwrap() {
            assert!(parsed.check(value).is_err(), "{of_type} {value}");
        }
    }
    let deep = format!("{}int{}", "list<".repeat(100_000), ">".repeat(100_000));
    for bad in ["", "list", "int<int>", "list<>", &deep] {
        assert!(bad.parse::<ParameterType>().is_err());
    }
}

#[test]
fn no_nesting_overflows_a_small_stack() {
    let shapes = [
        ("(1+", "1", ")"),
        ("[", "1", "]"),
        ("{1:", "1", "}"),
        ("dyn(", "1", ")"),
        ("timestamp(", "1", ")"),
        ("!-", "m", ""),
        ("m?1:", "1", ""),
        ("m&&m?1:", "1", ""),
        ("$m?1:", "1", ""),
        ("", "1", "+1"),
        ("", "m", ".a"),
        ("", "m", "[0]"),
        ("", "[1]", ".map(x,x)"),
        ("[1].all(x,", "true", ")"),
        ("(", "1", "+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1).size()"),
    ];
    let search = move || {
        for (before, middle, after) in shapes {
            let most = 8000 / (before.len() + after.len());
            for times in (1..140).chain([most]).filter(|&times| times <= most) {
                let source = format!(
                    "dyn({}{middle}{})",
                    before.repeat(times),
                    after.repeat(times)
                );
                let result = run(&source, &one_of_each());
                let is_too_deep = result.is_err_and(|cause| cause.ends_with("32 deep at most"));
                // `$` is no token, and that mistake may be found first.
                let limit = if before.starts_with('$') { 128 } else { 32 };
                assert!(is_too_deep || times <= limit, "{source}");
            }
        }
    };
    // Less than the 2 MiB that a thread gets by default, though this build's frames are far larger.
    let thread = std::thread::Builder::new().stack_size(3 << 19);
    thread.spawn(search).unwrap().join().unwrap();
    assert_eq!(
        run(&["m.n == 1"; 500].join(" || "), &one_of_each()),
        Ok(false)
    );
}

#[test]
fn work_past_the_limit_is_refused_before_it_starts() {
    let is_refused = |source: &str, items: usize| {
        let variables = [(
            "m: any",
            json!({"few": [1, 2], "l": vec![1; items], "s": "a".repeat(items)}),
        )];
        match run(source, &variables) {
            Ok(_) => false,
            Err(cause) if cause.contains("1000000 steps at most") => true,
            Err(cause) => panic!("{source}: {cause}"),
        }
    };
    for (source, affordable, too_many) in [
        ("m.l.all(x, x == 1)", 50_000, 500_000),
        ("m.l.all(x, x in m.l)", 500, 2_000),
        ("m.l.all(x, m.l.all(y, x == y))", 100, 1_000),
        ("m.l.map(x, m.s).size() > 0", 1_000, 10_000),
        ("m.s.matches('(a|b){100}c')", 10_000, 100_000),
    ] {
        assert!(!is_refused(source, affordable), "{source}");
        assert!(is_refused(source, too_many), "{source}");
    }
    assert!(!is_refused("m.few.all(x, m.few.all(y, x > 0))", 100_000));
    let doubling = format!("['ab']{} == []", ".map(x, x + x + x + x)".repeat(14));
    let looping = format!(
        "{}true{}",
        "[1,2,3,4,5,6,7,8].all(x, ".repeat(9),
        ")".repeat(9)
    );
    assert!(is_refused(&doubling, 0) && is_refused(&looping, 0));
}

#[test]
fn an_expression_knows_what_it_reads_and_fits_on_a_line() {
    let source = "a.b.c == a['d'] // why\n  && l.all(x, x.y == '1  2' && has(n.z))";
    let expression = Expression::new(source).unwrap();
    let reads: Vec<_> = expression
        .reads()
        .iter()
        .map(|path| path.join("."))
        .collect();
    assert_eq!(reads, ["a.b.c", "a.d", "l", "n"]);
    assert_eq!(
        expression.one_line(),
        "a.b.c == a['d'] && l.all(x, x.y == '1  2' && has(n.z))"
    );
}

#[test]
fn reading_an_expression_does_not_compile_it() {
    let read = |text: &str| serde_json::from_value::<Expression>(json!(text));
    assert!(read("not ( CEL").unwrap().evaluate([]).is_err());
    for bad in ["", " true", "true\n", "a\rb", &"a".repeat(8193)] {
        assert!(read(bad).is_err(), "{bad}");
    }
}
