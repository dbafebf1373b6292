//! `ops/test` runs these where it has a browser.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use super::browser::{Browser, ENTER, TAB};
use super::{PAGES, Site};
use crate::support::Home;

fn signed_in(site: &Site, page: &str) -> Browser {
    let browser = Browser::start();
    browser.open(&site.url(page));
    browser.fill("[name=name]", "users:auditor");
    browser.press(&format!("{TAB}correct horse battery{ENTER}"));
    browser.shows("Sign out");
    browser
}

#[test]
#[ignore = "needs Chromium"]
fn every_page_fits_a_phone_and_keeps_text_as_text() {
    let site = Site::start();
    let browser = signed_in(&site, "");
    assert_eq!(browser.evaluate("document.cookie"), "");
    for width in [1280, 360] {
        browser.set_width(width);
        for (page, words) in PAGES {
            browser.open(&site.url(page));
            browser.shows(words);
            for truth in [
                "document.documentElement.scrollWidth <= innerWidth",
                "document.querySelector('main img, main script') == null",
                "document.getElementById('at') != null",
                "[...document.querySelectorAll('input:not([type=hidden]), select, textarea')].every(field => field.labels.length || field.ariaLabel)",
                "performance.getEntriesByType('resource').every(loaded => loaded.name.startsWith(location.origin))",
            ] {
                assert_eq!(browser.evaluate(truth), true, "{page} at {width}: {truth}");
            }
        }
    }
    assert_eq!(browser.complaints(), [""; 0]);
    browser.click("Sign out");
    browser.shows("Or a token");
    browser.open(&site.url("log"));
    browser.shows("Or a token");
}

#[test]
#[ignore = "needs Chromium"]
fn a_shared_link_leads_from_a_check_through_time_to_a_proof() {
    let site = Site::start();
    let browser = signed_in(
        &site,
        "check?subject=users:dev&action=read&resource=prod:db",
    );
    browser.shows("Denied");
    let lines =
        "[...document.querySelectorAll('.graph > ul > li')].map(line => line.className).sort()";
    assert_eq!(browser.evaluate(lines), serde_json::json!(["dead", "deny"]));

    browser.fill(
        "[name=subject]:not([type=hidden])",
        &format!("users:ben{ENTER}"),
    );
    browser.shows("users:ben is disabled");
    browser.fill("#at", &format!("2025-05-15{ENTER}"));
    assert!(
        browser
            .shows("Allowed")
            .contains("As it was at 2025-05-15 00:00:00 UTC")
    );
    browser.click("teams:ops");
    browser.shows("Members 2 users:ben users:cleo");

    browser.click("Back to now");
    browser.shows("Members 1");
    browser.press(&format!("/BEN{ENTER}"));
    browser.shows("Containing");
    browser.click("users:ben");
    browser.shows("It holds nothing, since it is disabled");
    browser.click("@5");
    browser.shows("lost users:ben read, write prod:db");
    browser.click("download the proof");
    let (proof, log) = (
        browser.downloaded("event-5.proof"),
        site.home.log().to_string(),
    );
    Home::empty()
        .run(&[
            "audit",
            "check-proof",
            proof.to_str().unwrap(),
            "--log",
            &log,
        ])
        .ok();

    browser.click("Evidence");
    browser.fill("main [name=from]", &format!("2025-02-01{ENTER}"));
    browser.open(&format!(
        "file://{}",
        browser.downloaded("access-evidence.html").display()
    ));
    browser.shows("<script>alert(1)</script>");
    browser.click("leavers.csv");
    assert!(
        std::fs::read_to_string(browser.downloaded("leavers.csv"))
            .unwrap()
            .contains("users:ben")
    );
    assert_eq!(browser.complaints(), [""; 0]);
}

#[test]
#[ignore = "needs Chromium"]
fn a_dry_run_gives_its_command_and_the_log_shows_that_as_it_comes() {
    let site = Site::start();
    let browser = signed_in(&site, "try");
    browser.fill(
        "textarea",
        "begin reason \"Ben's back; $(true)\"\nenable users:ben\ncommit",
    );
    browser.click("Try");
    browser.shows("Would be refused Line 2");
    browser.fill("main [name=author]", &format!("hyperuser{ENTER}"));
    browser.shows("gained users:ben read, write prod:db");
    let command = browser.evaluate("document.querySelector('pre').innerText");
    assert!(!site.home.allows("users:ben read prod:db"));

    browser.click("Log");
    browser.shows("Show new events");
    let command = command.as_str().unwrap().replacen("grantlog", "\"$0\"", 1);
    let mut shell = std::process::Command::new("sh");
    shell
        .args(["-c", &command, env!("CARGO_BIN_EXE_grantlog")])
        .env_clear()
        .current_dir(site.home.path(""));
    assert!(shell.output().unwrap().status.success());
    browser.shows("Ben's back; $(true)");
}

#[test]
#[ignore = "needs Chromium"]
fn the_demo_prints_a_link_that_opens_its_history() {
    struct Demo(std::process::Child);
    impl Drop for Demo {
        fn drop(&mut self) {
            _ = self.0.kill();
            _ = self.0.wait();
        }
    }
    let home = Home::empty();
    let mut command = home.command(&["demo", "--serve", "--listen", "127.0.0.1:0"]);
    command
        .env("TMPDIR", home.path(""))
        .stdout(Stdio::piped())
        .stderr(Stdio::null());
    let mut demo = Demo(command.spawn().unwrap());
    let mut lines = BufReader::new(demo.0.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap);
    let link = lines.find(|line| line.contains("#token=")).unwrap();
    let browser = Browser::start();
    browser.open(link.trim());
    browser.shows("Or a token");
    browser.press(ENTER);
    browser.shows("Ben leaves the company");
}
