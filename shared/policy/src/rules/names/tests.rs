use std::fmt::Debug;
use std::str::FromStr;

use super::*;

#[test]
fn names_print_in_one_spelling() {
    for (text, printed) in [
        ("a:b", "a:b"),
        ("\"a\":\"b c\"", "a:\"b c\""),
        ("app:/a/b/", "app:/a/b"),
        ("app:/", "app:/"),
        ("a:+**", "a+:**"),
        ("a:b+", "a:b"),
        ("app:/a+/**<File>", "app:/a+/**<File>"),
        ("p:$(p)+:**<UserBase<OAuth>>", "p:$(p)+:**<UserBase<OAuth>>"),
        (r#""*":"a\"b\\""#, r#""*":"a\"b\\""#),
        ("École:日本", "École:日本"),
    ] {
        assert_eq!(selector(text).to_string(), printed);
    }
    assert_eq!("CALL".parse(), Ok(Action::EXECUTE));
    assert_eq!(
        "2026-03-01T10:00:00+01:00"
            .parse::<Time>()
            .unwrap()
            .to_string(),
        "2026-03-01T09:00:00Z"
    );
}

#[test]
fn a_mistake_is_named_with_its_place() {
    let not_a_pattern =
        "expected one point, not a pattern; to mean `*` itself, put the segment in double quotes";
    refused::<Point>("a::b", 2, "a segment may not be empty");
    refused::<Point>("a:/b/../c", 5, "a segment may not be `..`");
    refused::<Point>("a:*", 2, not_a_pattern);
    refused::<Point>(
        "a b",
        1,
        "a segment that holds a space goes in double quotes",
    );
    refused::<Point>("a:\"b", 2, "this quote is never closed");
    refused::<Point>(
        "a:\"\u{202e}\"",
        2,
        "a name may not hold the control character U+202E",
    );
    refused::<Point>(
        "a/b",
        1,
        "a file tail starts with `:/`; to mean `/` itself, put the segment in double quotes",
    );
    refused::<Point>(
        "a:/b:c",
        4,
        "inside a file tail, names are joined by `/`; quote one that holds `:`",
    );
    refused::<Selector>("a:$(x):$(x)", 0, "`$(x)` is captured twice");
    refused::<Selector>(
        "**:$(x):$(y):**",
        0,
        "at most one capture may stand between one `**` and another",
    );
    refused::<Selector>(
        "a:$()",
        4,
        "expected a capture's name (letters, digits, `_` or `-`), then `)`",
    );
    refused::<Selector>(
        "a<User>:b",
        1,
        "a kind such as `<User>` must end the selector",
    );
    refused::<Kind>(
        "User<",
        0,
        "expected a kind such as `User` or `UserBase<OAuth>`",
    );
    refused::<Action>(
        "ALL",
        0,
        "`ALL` is not one action; name one, such as `read`",
    );
    refused::<Action>("a,b", 1, "an action's name may not hold ','");
    refused::<Permission>(" ", 0, "expected a permission, found nothing");
    refused::<Permission>(
        "a:,:b",
        0,
        "a permission, and each of its components, needs more than `:` and `,`",
    );
    refused::<Template>(
        r"a:b\n",
        3,
        r"in a permission, `\` must be followed by `C`, `,`, `*` or `\`",
    );
    refused::<Template>(
        "a:x$(id)",
        0,
        "a capture such as `$(id)` must be a whole component, or a whole name in a path",
    );
    refused::<Time>(
        "2026-03-01",
        0,
        "expected a real time with its zone, such as 2026-03-01T09:00:00Z",
    );
}

#[test]
fn names_are_taken_up_to_their_limits_and_no_further() {
    fn at_limits<T: FromStr<Err = NameError> + Debug>() {
        let deep = |segments| vec!["a"; segments].join(":");
        assert!("a".repeat(MAX_NAME_BYTES).parse::<T>().is_ok());
        assert!(deep(MAX_SEGMENTS).parse::<T>().is_ok());
        refused::<T>(
            &"a".repeat(MAX_NAME_BYTES + 1),
            0,
            "a name may be at most 4096 bytes long",
        );
        refused::<T>(
            &deep(MAX_SEGMENTS + 1),
            0,
            "a name may have at most 128 segments",
        );
    }
    at_limits::<Point>();
    at_limits::<Selector>();
    at_limits::<Permission>();
}

#[test]
fn any_short_text_is_refused_or_reads_back_the_same() {
    let pieces = [
        "a", ":", "/", "*", "+", "\"/\"", "\"é \"", "$(x)", "<K>", ".",
    ];
    let mut accepted = 0;
    for text in sequences(&pieces, 5).map(|pieces| pieces.concat()) {
        if let Ok(selector) = text.parse::<Selector>() {
            assert_eq!(
                selector.to_string().parse().as_ref(),
                Ok(&selector),
                "{text}"
            );
            accepted += 1;
        }
        if let Ok(point) = text.parse::<Point>() {
            assert_eq!(point.to_string().parse().as_ref(), Ok(&point), "{text}");
            assert_eq!(text.parse(), Ok(Selector::from(point)), "{text}");
        }
    }
    assert!(accepted > 1000);
}

#[test]
fn selectors_relate_as_the_sets_of_their_matches_do() {
    let points: Vec<Point> = sequences(&["a", "b"], 6)
        .map(|path| path.join(":").parse().unwrap())
        .collect();
    let selectors = sequences(&["a", "b+", "*", "**"], 3).map(|hops| selector(&hops.join(":")));
    let set = |selector: &Selector| {
        points.iter().fold(0_u128, |set, point| {
            set << 1 | u128::from(selector.matches(point, None))
        })
    };
    let sets: Vec<(u128, Selector)> = selectors
        .map(|selector| (set(&selector), selector))
        .collect();
    let mut known = std::collections::BTreeMap::new();
    for ((ours, a), (theirs, b)) in sets.iter().flat_map(|a| sets.iter().map(move |b| (a, b))) {
        assert_eq!(a.overlaps(b), ours & theirs != 0, "{a} and {b}");
        assert!(
            !a.includes(b) && !a.contains(b) || theirs & !ours == 0,
            "{a} and {b}"
        );
        let parts = a.meet(b).unwrap().into_iter();
        let meet = parts.fold(0, |all, part| {
            all | *known.entry(part).or_insert_with_key(set)
        });
        assert_eq!(meet, ours & theirs, "{a} and {b}");
    }
}

#[test]
fn a_pattern_that_would_make_backtracking_endless_is_answered() {
    let half = vec!["**:a"; 30].join(":");
    let hostile = selector(&format!("{half}:$(x):{half}:b"));
    let point: Point = vec!["a"; MAX_SEGMENTS].join(":").parse().unwrap();
    assert!(!hostile.matches(&point, None));
    assert!(hostile.overlaps(&selector(&format!("{half}:**"))));
    assert_eq!(
        selector(&half).meet(&selector(&half.replace('a', "b").replace(":b", ":b:**"))),
        None
    );
}

#[test]
fn a_held_permission_implies_what_the_model_says() {
    for (held, asked, implies) in [
        ("a", "a:b:c", true),
        ("a:*:*", "a", true),
        ("a:b", "a", false),
        ("a:b,c", "a:c,b", true),
        ("a:b", "a:b,c", false),
        ("a:b", "a:*", false),
        (r"a:\*", "a:b", false),
        (r"a\Cb", "a:b", false),
        (r"a\,b", "a", false),
        ("a", "A", false),
        ("fs:/ed", "fs:/ed/a/b:read", true),
        ("fs:/ed/", "fs:/ed", true),
        ("fs:/ed", "fs:/eddie", false),
        ("fs:/ed", "fs:/ed/../ann", false),
        ("fs:/ed", "fs:/ed//a", false),
    ] {
        let (held, asked): (Permission, Permission) =
            (held.parse().unwrap(), asked.parse().unwrap());
        assert_eq!(held.implies(&asked, false), implies, "{held} and {asked}");
    }
}

#[test]
fn actions_keep_their_meaning_in_json() {
    let approve: Action = "approve".parse().unwrap();
    let actions = Actions::all()
        .union(&Action::IMPERSONATE.into())
        .without(&approve.clone().into());
    assert!(
        actions.covers(&Action::IMPERSONATE)
            && !actions.covers(&Action::MANAGE_MEMBERS)
            && !actions.covers(&approve)
    );
    let json = serde_json::to_string(&actions).unwrap();
    assert_eq!(
        json,
        r#"["create","select","delete","read","write","execute","impersonate","*","!approve"]"#
    );
    assert_eq!(serde_json::from_str::<Actions>(&json).unwrap(), actions);
}

#[test]
fn claims_are_bounded_unambiguous_and_safe_to_print() {
    let error = |text: &str| text.parse::<crate::Extra>().unwrap_err().to_string();
    assert!(error("[]").starts_with("`extra` must be a JSON object"));
    assert!(error(r#"{"a":1,"a":2}"#).starts_with(r#"the key "a" appears twice"#));
    assert!(
        error(&format!(r#"{{"a":{}{}}}"#, "[".repeat(32), "]".repeat(32)))
            .starts_with("`extra` may nest at most 32 levels deep")
    );
    assert!(
        error(&format!(r#"{{"a":"{}"}}"#, "x".repeat(16 * 1024)))
            .starts_with("`extra` may be at most 16 KiB")
    );
    let reordering: crate::Extra = "{\"a\":\"\u{202e}\u{9b}\"}".parse().unwrap();
    assert_eq!(reordering.to_string(), r#"{"a":"\u202e\u009b"}"#);
}

fn selector(text: &str) -> Selector {
    text.parse().unwrap()
}

#[track_caller]
fn refused<T: FromStr<Err = NameError> + Debug>(text: &str, offset: usize, cause: &str) {
    assert_eq!(text.parse::<T>().unwrap_err(), NameError::at(offset, cause));
}

/// Every list of one to `longest` of the pieces.
fn sequences<'a>(pieces: &'a [&'a str], longest: u32) -> impl Iterator<Item = Vec<&'a str>> {
    let count = pieces.len();
    (1..=longest).flat_map(move |length| {
        (0..count.pow(length)).map(move |digits| {
            (0..length)
                .map(|place| pieces[digits / count.pow(place) % count])
                .collect()
        })
    })
}

#[test]
fn the_short_cut_for_plain_names_agrees_with_the_scanner() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut taken = 0;
    for _ in 0..20_000 {
        let length = rng.usize(..100);
        let character = |_| match rng.usize(..200) {
            0 => char::from(rng.u8(..)),
            1..10 => ':',
            10..20 => rng.choice(['.', '-', '_', '@']).unwrap(),
            _ => rng.alphanumeric(),
        };
        let text: String = (0..length).map(character).collect();
        if let Some(point) = Point::from_plain_text(&text) {
            assert_eq!(super::scan::point(&text).as_deref(), Ok(point.key()));
            taken += 1;
        }
    }
    assert!(taken > 10_000, "{taken}");
}

#[test]
fn a_digest_is_only_its_digits() {
    let digits = "ab".repeat(32);
    assert!(format!("sha256:{digits}").parse::<Digest>().is_ok());
    assert!(format!("sha256:0x{digits}").parse::<Digest>().is_err());
}
