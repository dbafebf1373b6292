//! Runs each file in `scenarios/`. On every `expect`, all the queries must agree.
//!
//! A file may also be a transcript, through comments that only this harness reads. `#? QUERY` asks
//! something. `#|` lines hold what the line above gave: an answer, a refusal or a receipt's warnings.
//! Set GRANTLOG_TEST_REWRITE to have them written, then read the difference before you keep it.

use grantlog_language::{Step, begin, statement};
use grantlog_policy::{Access, Context, Point, State, Topic};

use crate::queries::Queries;
use crate::support::world::World;

#[test]
fn every_scenario_holds() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/scenarios");
    let mut paths: Vec<_> = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    paths.sort();
    assert!(!paths.is_empty());
    let mut failures = Vec::new();
    for path in paths {
        let text = std::fs::read_to_string(&path).unwrap();
        let mut run = Run::of(&text);
        let is_transcript = text.contains("\n#?") || text.contains("\n#|");
        if is_transcript && std::env::var_os("GRANTLOG_TEST_REWRITE").is_some() {
            std::fs::write(&path, &run.transcript).unwrap();
        } else if is_transcript {
            let written = text.lines().chain([""]);
            let mut pairs = written.zip(run.transcript.lines().chain([""])).enumerate();
            if let Some((index, (_, found))) = pairs.find(|(_, (written, found))| written != found)
            {
                run.failures.push((index + 1, format!("found {found:?}")));
            }
        }
        let name = path.file_name().unwrap().display();
        failures.extend(
            run.failures
                .iter()
                .map(|(line, failure)| format!("{name}:{line}: {failure}")),
        );
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

struct Run {
    world: World,
    /// The world at the last `#? mark`.
    marked: World,
    transcript: String,
    failures: Vec<(usize, String)>,
}

impl Run {
    fn of(text: &str) -> Self {
        let mut run = Self {
            world: World::new(),
            marked: World::new(),
            transcript: String::new(),
            failures: Vec::new(),
        };
        let mut pending = String::new();
        for (index, line) in text.lines().enumerate() {
            pending.extend([line, "\n"]);
            if !line.starts_with("#|") {
                run.transcript.extend([line, "\n"]);
            }
            let query = line.strip_prefix("#? ");
            if query.is_some() || line == "commit" || line == "expect refused" {
                // Blank lines stand for what has run, so that line numbers stay right.
                run.statements(&std::mem::replace(&mut pending, "\n".repeat(index + 1)));
            }
            if let Some(query) = query {
                let answer = run.answer(&query.split(' ').collect::<Vec<_>>());
                run.print(&answer);
            }
        }
        run.statements(&pending);
        run
    }

    fn statements(&mut self, text: &str) {
        let script = grantlog_language::parse(text).unwrap_or_else(|error| panic!("{error:?}"));
        for step in script.steps {
            match step {
                Step::Event(block) => {
                    match (self.world.apply_block(&block), block.expect_refused) {
                        (Ok(_), true) => self.failures.push((block.line, "accepted".to_owned())),
                        (Err(refusal), false) => self.failures.push((block.line, refusal.message)),
                        (Err(refusal), true) => self.print(&[refusal.message]),
                        (Ok(applied), false) if block.explicit => {
                            self.print(&lines(applied.warnings))
                        }
                        (Ok(_), false) => {}
                    }
                }
                Step::Expect(expected) => {
                    let mut queries =
                        Queries::new(&self.world.state, expected.at.unwrap_or(self.world.now));
                    let mut disagreeing =
                        queries.disagreeing(&expected.subject, &expected.access, expected.allow);
                    let time = expected.at.unwrap_or(self.world.now);
                    let decision =
                        self.world
                            .state
                            .decide(&expected.subject, &expected.access, time);
                    disagreeing
                        .extend((expected.undecided && !decision.undecided).then_some("undecided"));
                    if !disagreeing.is_empty() {
                        self.failures
                            .push((expected.line, format!("{disagreeing:?} say otherwise")));
                    }
                }
                other => panic!("a scenario cannot assert anything of {other:?}"),
            }
        }
    }

    fn answer(&mut self, query: &[&str]) -> Vec<String> {
        let World { state, now, .. } = &self.world;
        let point = |text: &str| text.parse::<Point>().unwrap();
        let numbered = |grants: Vec<grantlog_policy::Grant>| {
            lines(
                grants
                    .iter()
                    .map(|grant| format!("{}: {}", grant.number, statement(&grant.as_change()))),
            )
        };
        match *query {
            ["who", ref asked @ ..] => lines(state.who(&access(asked), None, *now)),
            ["who-of-kind", kind, ref asked @ ..] => {
                lines(state.who(&access(asked), Some(&kind.parse().unwrap()), *now))
            }
            ["what", subject] => lines(state.what(&point(subject), *now)),
            ["explain", subject, ref asked @ ..] => lines(
                state
                    .explain(&point(subject), &access(asked), *now)
                    .tree()
                    .lines(),
            ),
            ["decide", subject, ref asked @ ..] => lines([serde_json::json!(state.decide(
                &point(subject),
                &access(asked),
                *now
            ))]),
            ["claims", subject, ref asked @ ..] => {
                lines(state.decide(&point(subject), &access(asked), *now).extra)
            }
            ["select", agent, selector] => {
                lines(state.select(&point(agent), &selector.parse().unwrap(), *now))
            }
            ["grants", agent, selector] => {
                numbered(state.list_grants(&point(agent), &selector.parse().unwrap(), *now))
            }
            ["dormant"] => numbered(state.dormant_grants(*now)),
            ["dump"] => (state.dump(*now).iter())
                .flat_map(|event| {
                    [begin(event.agent.as_ref(), None, None)]
                        .into_iter()
                        .chain(event.changes.iter().map(statement))
                })
                .collect(),
            ["mark"] => {
                self.marked = self.world.clone();
                Vec::new()
            }
            ["changes", ref on @ ..] => {
                let on = on.first().map(|on| on.parse().unwrap());
                let before = self.marked.state.clone();
                lines(State::access_changes(
                    before,
                    *now,
                    state,
                    *now,
                    Topic::on(on),
                ))
            }
            _ => panic!("unknown query {query:?}"),
        }
    }

    fn print(&mut self, output: &[String]) {
        self.transcript.extend(
            output
                .iter()
                .flat_map(|text| text.lines())
                .flat_map(|line| ["#| ", line, "\n"]),
        );
    }
}

fn access(words: &[&str]) -> Access {
    match *words {
        [action, resource, ref values @ ..] => {
            let mut context = Context::default();
            for (key, value) in values.iter().map(|pair| pair.split_once('=').unwrap()) {
                context.set(key, value).unwrap();
            }
            let (action, resource) = (action.parse().unwrap(), resource.parse().unwrap());
            Access::Action {
                action,
                resource,
                context,
            }
        }
        [permission] => Access::permission(permission.parse().unwrap()),
        _ => panic!("expected an action and a resource, or a permission; found {words:?}"),
    }
}

fn lines(items: impl IntoIterator<Item = impl ToString>) -> Vec<String> {
    items.into_iter().map(|item| item.to_string()).collect()
}
