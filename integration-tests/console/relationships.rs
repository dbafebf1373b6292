//! What the pages show of relationships.

use super::Site;
use super::browser::{Browser, ENTER};
use crate::relationships::history::moved_folder;
use crate::report::says;

fn site() -> Site {
    let home = moved_folder();
    home.apply(
        r#"add user:* as viewer of folder:"<img src=x>"; add folder:"<img src=x>" as parent of doc:menu
        add user:cy as banned of doc:menu
        add user:di as viewer of folder:private with office"#,
    );
    let server = home.serve_with(&[]);
    Site { home, server }
}

#[tokio::test]
async fn a_check_draws_the_way_an_exclusion_and_what_is_undecided() {
    let site = site();
    let cookie = site.cookie(&site.token("hyperuser")).await;
    let dis = "check?subject=user:di&action=viewer&resource=doc:salaries";
    let cases: &[(&str, &[&str])] = &[
        (
            "check?subject=user:ann&action=viewer&resource=doc:salaries&at=2025-03-15",
            &[
                "Allowed",
                "<b>member</b>",
                ">team:eng<",
                ">folder:shared<",
                "position=3",
                ">folder:payroll<",
                "✓ Gives viewer",
            ],
        ),
        (
            "check?subject=user:cy&action=viewer&resource=doc:menu",
            &[
                "Denied",
                r#"<li class="deny">"#,
                "<b>banned</b>",
                "✗ Excluded from",
            ],
        ),
        (
            "check?subject=user:*&action=viewer&resource=doc:menu",
            &["Allowed", "&lt;img src=x&gt;"],
        ),
        (
            dis,
            &[
                "Denied",
                "if office, but that is undecided",
                "The context lacks ip, ranges",
            ],
        ),
        (
            &format!(r#"{dis}&context=ranges=["9.0.0.0/8", "10.0.0.0/8"], ip=10.1.2.3"#),
            &["Allowed"],
        ),
        (
            &format!("{dis}&context=ip, zone=eu"),
            &["expected KEY=VALUE"],
        ),
        (
            "point?name=user:bo",
            &["Not registered", "viewer", "doc:salaries"],
        ),
        (
            "point?name=doc:menu",
            &[">user:*<", "the subject is not user:cy"],
        ),
    ];
    for (page, phrases) in cases {
        let shown = site.get(page, &cookie).await.text().await.unwrap();
        says(&shown, phrases);
        assert!(!shown.contains("<img src=x"), "{page}");
    }
}

#[test]
#[ignore = "needs Chromium"]
fn a_document_s_timeline_leads_to_the_move_that_opened_it() {
    let (site, browser) = (site(), Browser::start());
    let page = "point?name=doc:salaries&action=viewer&from=2025-03-01&at=2025-03-31";
    browser.open(&site.url(page));
    browser.fill(
        "[name=token]",
        &format!("{}{ENTER}", site.token("hyperuser")),
    );
    says(
        &browser.shows("Timeline"),
        &[
            "user:ann viewer on doc:salaries",
            "folder:shared as parent of folder:payroll @3",
            "2025-03-10 @3† tidy up",
        ],
    );
    browser.click("@3");
    browser.shows("add folder:shared as parent of folder:payroll");
    browser.set_width(360);
    for page in [
        page,
        "check?subject=user:bo&action=viewer&resource=doc:menu",
    ] {
        browser.open(&site.url(page));
        browser.shows("viewer");
        assert_eq!(
            browser.evaluate("document.documentElement.scrollWidth <= innerWidth"),
            true
        );
    }
    assert_eq!(browser.complaints(), [""; 0]);
}
