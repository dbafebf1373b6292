//! Each stated limit, just under and far over. Past it comes a refusal, and nothing is applied.

use grantlog_api::{Check, CheckBatch, Code};
use grantlog_client::Client;
use grantlog_policy::{Access, Action, Point};

use crate::support::Home;

/// Runs `apply` with its processor time and its memory capped, where the shell can do that.
fn apply_capped(home: &Home, script: &str, options: &[&str]) -> (i32, String) {
    std::fs::write(home.path("script"), script).unwrap();
    let caps = "ulimit -t 60; ulimit -d 2000000 2>/dev/null; exec \"$0\" apply script \"$@\"";
    let mut command = std::process::Command::new("sh");
    command
        .args(["-c", caps, env!("CARGO_BIN_EXE_grantlog")])
        .args(options)
        .current_dir(home.path("."));
    let output = command.env_clear().output().unwrap();
    (
        output.status.code().expect("it ran past a cap"),
        String::from_utf8(output.stderr).unwrap(),
    )
}

#[test]
fn names_and_claims() {
    let home = Home::local();
    let nested = |levels: usize| format!("{}1{}", r#"{"a":"#.repeat(levels), "}".repeat(levels));
    let claims = |json: String| format!("grant read on a to hyperuser extra {json}");
    type Script<'a> = &'a dyn Fn(usize) -> String;
    let limits: [(Script<'_>, usize, &str); 6] = [
        (
            &|bytes| format!("create {}", "a".repeat(bytes)),
            4096,
            "at most 4096 bytes",
        ),
        (
            &|segments| format!("create {}", vec!["a"; segments].join(":")),
            128,
            "at most",
        ),
        (
            &|bytes| format!("grant permission {} to hyperuser", "p".repeat(bytes)),
            4096,
            "at most 4096 bytes",
        ),
        (
            &|components| {
                format!(
                    "grant permission {} to hyperuser",
                    vec!["p"; components].join(":")
                )
            },
            128,
            "at most",
        ),
        (
            &|bytes| claims(format!(r#"{{"a":"{}"}}"#, "x".repeat(bytes - 8))),
            16 * 1024,
            "at most 16 KiB",
        ),
        (&|levels| claims(nested(levels)), 32, "at most 32 levels"),
    ];
    for (script, limit, saying) in limits {
        assert_eq!(apply_capped(&home, &script(limit), &[]).0, 0, "{saying}");
        for over in [limit + 1, limit * 1000] {
            let (status, said) = apply_capped(&home, &script(over), &[]);
            assert!(
                status == 2 && said.contains(saying) && said.len() < 1000,
                "{saying}: {status} {said:.1000}"
            );
        }
    }
}

#[test]
fn the_size_of_an_event() {
    let home = Home::local();
    let creates = |batch: &str, count: usize| {
        (0..count)
            .map(|n| format!("create {batch}:{n:0>1000}\n"))
            .collect::<String>()
    };
    assert_eq!(
        apply_capped(&home, &creates("under", 375), &[]),
        (0, String::new())
    );
    let far_over = format!("begin\ncreate first\ncommit\n{}", creates("over", 2000));
    let (status, said) = apply_capped(&home, &far_over, &[]);
    assert!(
        status == 1 && said.contains("script:4: this event takes") && said.contains("--split"),
        "{said}"
    );
    assert_eq!(home.run(&["apply", "-e", "select first"]).ok(), "");

    assert_eq!(apply_capped(&home, &far_over, &["--split"]).0, 0);
    assert_eq!(
        home.run(&["apply", "-e", "select over:*"])
            .ok()
            .lines()
            .count(),
        2000,
        "the list takes several pages"
    );
}

#[test]
fn the_grants_of_an_issuer_without_control() {
    let home = Home::local();
    let key = home.run(&["key", "new", "ann.key"]).ok();
    home.apply(&format!(
        "create users:ann<User> key {key}create own owner users:ann"
    ));
    let as_ann = |script: &str| apply_capped(&home, script, &["--key", "ann.key", "--split"]);
    assert_eq!(
        as_ann(
            &(0..10_000)
                .map(|n| format!("grant read on d:{n} to users:ann\n"))
                .collect::<String>()
        )
        .0,
        0
    );
    let (status, said) = as_ann("grant read on one:more to users:ann");
    assert!(
        status == 1 && said.contains("already has 10000 standing grants"),
        "{said}"
    );
    assert_eq!(as_ann("grant read on own:doc to users:ann; grant revoke 1; grant read on one:more to users:ann").0, 0);
}

#[test]
fn a_selector_that_would_make_a_backtracking_matcher_explode() {
    let home = Home::local();
    let (pattern, name) = (["**:a"; 30].join(":"), ["a"; 127].join(":"));
    let script = format!(
        "create u<User>; grant read on {pattern}:$(x):**:b to ${{x}}\nexpect deny u read {name}:c"
    );
    assert_eq!(apply_capped(&home, &script, &[]).0, 0);
}

#[tokio::test]
async fn the_questions_in_one_request() {
    let home = Home::local();
    let server = home.serve("projector");
    let client = Client::over_http(&server.url)
        .await
        .unwrap()
        .with_key(home.key("hyperuser"));
    let check = Check::new(
        Point::hyperuser().clone(),
        Access::action(Action::READ, "a".parse().unwrap()),
    );
    let ask = async |count| {
        client
            .ask(&CheckBatch::new(vec![check.clone(); count]))
            .await
    };
    assert_eq!(ask(1000).await.unwrap().answers.len(), 1000);
    for count in [1001, 100_000] {
        assert_eq!(ask(count).await.unwrap_err().code, Code::TooLarge);
    }
}
