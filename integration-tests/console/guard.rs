use reqwest::{RequestBuilder, Response};

use super::{PAGES, Site};
use crate::support::{Home, http_client};

const DOWNLOADS: [&str; 3] = ["pack", "proof?position=2", "checkpoint"];

impl Site {
    fn form(&self, page: &str, body: &str) -> RequestBuilder {
        let request = http_client().post(self.url(page)).body(body.to_owned());
        request.header("Content-Type", "application/x-www-form-urlencoded")
    }

    async fn sign_in(&self, body: &str) -> Response {
        self.form("sign-in", body)
            .header("Origin", &self.server.url)
            .send()
            .await
            .unwrap()
    }

    pub(super) async fn cookie(&self, token: &str) -> String {
        let reply = self.sign_in(&format!("token={token}")).await;
        header(&reply, "set-cookie")
            .split(';')
            .next()
            .unwrap()
            .to_owned()
    }

    pub(super) async fn get(&self, page: &str, cookie: &str) -> Response {
        http_client()
            .get(self.url(page))
            .header("Cookie", cookie)
            .send()
            .await
            .unwrap()
    }
}

#[tokio::test]
async fn a_browser_that_has_signed_in_is_not_locked_out_by_guesses_from_its_address() {
    let site = Site::start();
    site.home.apply(r#"password set users:ada = "right""#);
    let reply = site.sign_in("name=users:ada&password=right").await;
    let device = reply.headers().get_all("set-cookie").iter().nth(1).unwrap();
    let (device, attributes) = device.to_str().unwrap().split_once("; ").unwrap();
    assert_eq!(attributes, "HttpOnly; SameSite=Lax; Max-Age=7776000");
    for _ in 0..5 {
        assert_eq!(
            site.sign_in("name=users:ada&password=guess").await.status(),
            401
        );
    }
    let again = || {
        (site.form("sign-in", "name=users:ada&password=right")).header("Origin", &site.server.url)
    };
    assert_eq!(again().send().await.unwrap().status(), 429);
    assert_eq!(
        again()
            .header("Cookie", device)
            .send()
            .await
            .unwrap()
            .status(),
        303
    );
}

fn header<'r>(reply: &'r Response, name: &str) -> &'r str {
    reply
        .headers()
        .get(name)
        .map_or("", |value| value.to_str().unwrap())
}

#[tokio::test]
async fn every_page_needs_a_credential_that_still_stands() {
    let site = Site::start();
    let token = site.token("users:auditor");
    let cookie = site.cookie(&token).await;
    let pages = || PAGES.iter().map(|(page, _)| *page).chain(DOWNLOADS);
    for page in pages() {
        let reply = site.get(page, &cookie).await;
        assert!(header(&reply, "content-security-policy").starts_with("default-src 'none'"));
        assert_eq!(header(&reply, "cache-control"), "no-store");
        assert_eq!(
            reply.status(),
            200,
            "{page}: {}",
            reply.text().await.unwrap()
        );
    }
    site.home
        .run(&["token", "revoke", "users:auditor", &token])
        .ok();
    for (page, cookie) in pages().flat_map(|page| [(page, &*cookie), (page, "")]) {
        assert!(
            header(&site.get(page, cookie).await, "location").starts_with("sign-in?next="),
            "{page}"
        );
    }
}

#[tokio::test]
async fn a_visitor_sees_only_what_they_may_ask() {
    let site = Site::start();
    let ada = site.cookie(&site.token("users:ada")).await;
    let own = [
        "",
        "search",
        "status",
        "point?name=users:ada",
        "point?name=users:ada&tab=members",
        "check?subject=users:ada&action=read&resource=prod:db",
    ];
    for page in own {
        let reply = site.get(page, &ada).await;
        assert_eq!(reply.status(), 200, "{page}");
        let text = reply.text().await.unwrap();
        assert!(
            !["users:cleo", "users:auditor", "Ben leaves", "Verified"]
                .iter()
                .any(|other| text.contains(other)),
            "{text}"
        );
    }
    let others = [
        "?at=@2",
        "log",
        "event?position=2",
        "diff?from=@2",
        "point?name=users:cleo&tab=what",
        "point?name=prod:db",
        "point?name=teams:temps&tab=members",
        "check?subject=users:cleo&resource=a",
        "try?statements=enable+users:ben",
    ];
    for page in others.into_iter().chain(DOWNLOADS) {
        assert_eq!(site.get(page, &ada).await.status(), 403, "{page}");
    }
    // `users:dev` holds `grantlog:audit` and not `grantlog:check`.
    let dev = site.cookie(&site.token("users:dev")).await;
    assert!(
        site.get("point?name=users:cleo", &dev)
            .await
            .text()
            .await
            .unwrap()
            .contains("owning notes")
    );
}

#[tokio::test]
async fn forms_from_elsewhere_are_refused_and_the_cookie_is_guarded() {
    let site = Site::start();
    let body = format!("token={}", site.token("users:ada"));
    for page in ["sign-in", "sign-out", "try"] {
        for (name, value) in [
            ("Origin", "http://elsewhere.example"),
            ("Origin", "null"),
            ("Sec-Fetch-Site", "same-site"),
            ("Accept", "*/*"),
        ] {
            let reply = site
                .form(page, &body)
                .header(name, value)
                .send()
                .await
                .unwrap();
            assert_eq!(
                (reply.status().as_u16(), header(&reply, "set-cookie")),
                (403, "")
            );
        }
    }
    for (next, expected) in [
        ("log%3Fkind%3Dadd", "./log?kind=add"),
        ("//elsewhere.example", "./"),
        ("log%3F%0Ax", "./"),
    ] {
        let reply = site.sign_in(&format!("{body}&next={next}")).await;
        assert_eq!(header(&reply, "location"), expected);
        assert!(header(&reply, "set-cookie").ends_with("; HttpOnly; SameSite=Lax"));
    }
    for body in [
        "token=glt_wrong",
        "name=users:auditor&password=wrong",
        "name=users:auditor",
    ] {
        let reply = site.sign_in(body).await;
        assert_eq!(
            (reply.status().as_u16(), header(&reply, "set-cookie")),
            (401, "")
        );
    }

    let proxied = Site {
        server: {
            drop(site.server);
            site.home.serve_with(&["--base-url", "https://pdp.example"])
        },
        home: site.home,
    };
    let reply = proxied.sign_in(&body).await;
    let cookie = header(&reply, "set-cookie");
    assert!(
        cookie.starts_with("__Secure-") && cookie.ends_with("; Secure"),
        "{cookie}"
    );
}

#[tokio::test]
async fn a_mistake_is_named_on_its_page() {
    let site = Site::start();
    let cookie = site.cookie(&site.token("users:auditor")).await;
    for (page, status, saying) in [
        ("log?at=01/02/2025", 400, "day first or month first"),
        ("?at=2020-01-01", 400, "before the log began"),
        ("diff?from=2025-06-01&at=2025-02-01", 400, "reversed"),
        ("pack?from=2025-06-01&at=2025-02-01", 400, "reversed"),
        ("diff?from=2020-01-01", 200, "The period is clipped"),
        (
            "point?name=users:ben&from=2020-01-01",
            200,
            "The period is clipped",
        ),
        ("point?name=a::b", 400, "`name`"),
        ("point", 400, "`name` is needed"),
        ("event?position=0", 404, "no event @0"),
        ("event?position=18446744073709551615", 404, "no event"),
        ("try?statements=grnat+read", 400, "statements:1:1"),
        (
            "search?q=nothing&page=99999999999999999999",
            200,
            "No name that you may see",
        ),
        ("nowhere", 404, "no such page"),
    ] {
        let reply = site.get(page, &cookie).await;
        let (found, text) = (reply.status(), reply.text().await.unwrap());
        assert!(
            found == status && text.contains(saying),
            "{page}: {found} {text}"
        );
    }
    let secret = site
        .form("try", "statements=password+set+users:ada+%3D+%22hunter2%22")
        .header("Cookie", &cookie);
    let reply = secret
        .header("Sec-Fetch-Site", "same-origin")
        .send()
        .await
        .unwrap();
    assert_eq!(reply.status(), 400);
    assert_eq!(
        reply.text().await.unwrap().matches("hunter2").count(),
        1,
        "only in the text area"
    );
}

#[tokio::test]
async fn the_pages_of_the_log_leave_no_event_out() {
    let site = Site::start();
    let events = (0..130).map(|n| {
        format!(
            "begin; create d:{n}; {}commit\n",
            ["", "add users:ada to teams:ops; "][n % 2]
        )
    });
    site.home.apply(&events.collect::<String>());
    let cookie = site.cookie(&site.token("users:auditor")).await;
    let between = |text: &str, start: &str| -> Vec<u64> {
        let rests = text.split(start).skip(1);
        rests
            .map(|rest| rest.split('"').next().unwrap().parse().unwrap())
            .collect()
    };
    let (mut seen, mut older) = (Vec::new(), vec![u64::MAX]);
    while let Some(up_to) = older.pop() {
        let text = site
            .get(&format!("log?kind=add&up_to={up_to}"), &cookie)
            .await
            .text()
            .await
            .unwrap();
        seen.extend(between(&text, "id=\"event-"));
        older = between(&text, "&amp;up_to=");
    }
    assert_eq!(
        seen,
        Vec::from_iter((10..=138).rev().step_by(2).chain([8, 2]))
    );
}

#[tokio::test]
async fn a_long_chain_is_drawn_and_a_long_list_is_paged() {
    let site = Site::start();
    let links = (0..120).map(|n| {
        format!("create u:{n}<User>; grant super on far to u:0; add u:{n} to teams:temps\n")
    });
    let passed = (0..119).map(|n| {
        format!(
            "begin as u:{n}; grant read on far to u:{} with grant option; commit\n",
            n + 1
        )
    });
    site.home.apply(&links.chain(passed).collect::<String>());
    let cookie = site.cookie(&site.token("users:auditor")).await;
    for (page, words) in [
        ("check?subject=u:119&action=read&resource=far", "Cut short"),
        ("point?name=teams:temps", "1 to 50 of 121"),
        ("point?name=teams:temps&page=3", "101 to 121 of 121"),
        ("point?name=far&spans=2", "51 to 100 of 121"),
    ] {
        let text = site.get(page, &cookie).await.text().await.unwrap();
        assert!(text.contains(words), "{page}: {text}");
    }
}

#[tokio::test]
async fn the_pages_show_timed_memberships_and_the_format() {
    let home = Home::local();
    home.apply(crate::timed_membership::ROTA);
    let server = home.serve_with(&[]);
    let site = Site { home, server };
    let cookie = site.cookie(&site.token("hyperuser")).await;
    for (page, words) in [
        ("point?name=teams:oncall", r#">until <time datetime="2999"#),
        (
            "point?name=users:cy&tab=members",
            r#">from <time datetime="2999"#,
        ),
        (
            "point?name=users:bo",
            r#"as a member until <time datetime="2999"#,
        ),
        (
            "point?name=users:ann",
            "by the time limit of a membership of teams:oncall",
        ),
        ("status", "The log has format version 2."),
    ] {
        let shown = site.get(page, &cookie).await.text().await.unwrap();
        assert!(shown.contains(words), "{page}: {shown}");
    }
}

#[tokio::test]
async fn the_pages_urge_an_upgrade_and_then_show_it() {
    let home = Home::empty();
    home.run(&["init", "--format", "1"]).ok();
    let server = home.serve_with(&[]);
    let site = Site { home, server };
    let cookie = site.cookie(&site.token("hyperuser")).await;
    let shown = async |page| site.get(page, &cookie).await.text().await.unwrap();
    assert!(shown("status").await.contains("grantlog upgrade"));
    site.home.run(&["upgrade"]).ok();
    for page in ["log?kind=upgrade", "event?position=3"] {
        assert!(shown(page).await.contains("upgrade to format 2"), "{page}");
    }
}
