//! Conditions: the first line is a JSON value, and the rest an expression over it.

use grantlog_policy::{Expression, ParameterType};

pub(super) const SEEDS: &[&str] = &[
    "{\"l\": [1, 2], \"s\": \"é\"}\nx.l.map(n, n * 2.0).exists_one(n, n > 2) && {'s': x.s}.isSubtreeOf(x)",
    "\"1h30m\"\nduration(x) + timestamp('2026-03-01T09:00:00Z') > timestamp(0) // why\n|| x.matches(r'^\\d+h')",
    "\"10.0.0.1\"\nipaddress(x).in_cidr(\"10.0.0.0/8\") ? size(b'\\xff') == 1 : -7 % 2 in [1u, 0x1]",
];

const TYPES: &str =
    "any bool string int uint double bytes duration timestamp ipaddress list<int> map<any>";

/// A mistake has a place in the text, and a verdict needs a value of the declared type.
pub(super) fn expressions(bytes: &[u8]) {
    let Some((value, source)) = str::from_utf8(bytes)
        .ok()
        .and_then(|text| text.split_once('\n'))
    else {
        return;
    };
    let Ok(expression) = Expression::new(source) else {
        return;
    };
    let value = serde_json::from_str(value).unwrap_or_default();
    let line = expression.one_line();
    assert!(!line.contains(char::is_control), "{line:?}");
    for of_type in TYPES
        .split(' ')
        .map(|name| name.parse::<ParameterType>().unwrap())
    {
        if let Err(mistake) = expression.validate(&[("x", &of_type)]) {
            assert!(expression.as_str().is_char_boundary(mistake.offset));
        }
        let verdict = expression.evaluate([("x", &of_type, &value)]);
        assert!(verdict.is_err() || of_type.check(&value).is_ok());
    }
}
