//! Measures Grantlog beside its peers and the machine's ceilings, in one run. `ops/bench` runs it.
//!
//! Every figure is a ratio of two measurements taken together, and every answer is checked.

#![allow(
    clippy::expect_used,
    clippy::panic,
    clippy::unwrap_used,
    reason = "a benchmark that cannot run has nothing to report"
)]

mod ceilings;
mod checks;
mod drive;
mod growth;
mod history;
mod http;
mod kubernetes;
mod logs;
mod measure;
mod nats;
mod relationships;
mod replay;
mod report;
#[allow(
    dead_code,
    unused_imports,
    reason = "the tests use more of it than the benchmarks do"
)]
#[path = "../support/mod.rs"]
mod support;
mod workloads;

use report::Report;

/// The binary's own. The peers and ceilings get it too.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

type Group = fn(&mut Report);

const GROUPS: [(&str, Group); 8] = [
    ("checks", checks::run),
    ("relationships", relationships::run),
    ("http", http::run),
    ("nats", nats::run),
    ("replay", replay::run),
    ("history", history::run),
    ("growth", growth::run),
    ("kubernetes", kubernetes::run),
];

fn main() {
    let words: Vec<String> = std::env::args()
        .skip(1)
        .filter(|word| word != "--bench")
        .collect();
    if let [flag, name, address] = &words[..]
        && flag == ceilings::FLAG
    {
        return ceilings::serve(name, address);
    } else if words == [relationships::MEMORY_FLAG] {
        return relationships::print_memory();
    }
    let names = GROUPS.map(|(name, _)| name);
    assert!(
        words.iter().all(|word| names.contains(&&**word)),
        "the groups are {names:?}"
    );
    let mut report = Report::new();
    for (_, run) in GROUPS
        .iter()
        .filter(|(name, _)| words.is_empty() || words.iter().any(|word| word == name))
    {
        run(&mut report);
    }
    if let Some(file) = std::env::var_os("GRANTLOG_BENCH_CHART") {
        std::fs::write(file, report.chart()).unwrap();
    }
}

/// A million, unless `GRANTLOG_BENCH_MILLION` says less for a quick look.
fn million() -> usize {
    let count =
        std::env::var("GRANTLOG_BENCH_MILLION").map_or(1_000_000, |count| count.parse().unwrap());
    assert!(
        count >= 200_000,
        "a tenth of the mix needs two divisions, which takes 200000"
    );
    count
}

fn runtime() -> tokio::runtime::Runtime {
    tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .unwrap()
}
