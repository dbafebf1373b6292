//! `set`, `get`, `erase`, and the vault's backup.

use super::{EMAIL, Site, any_file_holds};
use crate::support::Home;

fn get(home: &Home, what: &str) -> String {
    home.run(&["apply", "-e", &format!("get {what}")]).ok()
}

#[test]
fn a_value_is_gone_once_it_is_replaced_erased_or_its_point_deleted() {
    for site in Site::each() {
        let home = &site.home;
        home.apply(&format!(
            r#"create users:ann<User>; create users:bo<User>; alias people = users
            set people:ann email = "{EMAIL}"; set users:ann city = "Oslo"; set users:bo city = "Oslo""#
        ));
        assert_eq!(get(home, "users:ann email"), format!("{EMAIL}\n"));
        assert_eq!(any_file_holds(&home.path(""), EMAIL), site.nats.is_none());

        home.apply(r#"set users:ann city = "Bergen""#);
        assert_eq!(site.values(), ["Bergen", "Oslo", EMAIL]);
        home.apply("erase users:ann email");
        assert_eq!(site.values(), ["Bergen", "Oslo"]);
        assert!(!any_file_holds(&home.path(""), EMAIL));
        (home.run(&["apply", "-e", "get users:ann email"])).fails(1, "has no property email");
        home.apply("delete users:bo");
        assert_eq!(site.values(), ["Bergen"]);
        assert_eq!(get(home, "people:ann city"), "Bergen\n");
    }
}

#[test]
fn email_takes_its_privilege_even_from_a_holder_of_every_letter() {
    let site = Site::local();
    let (home, key) = (&site.home, site.home.run(&["key", "new", "bo.key"]).ok());
    home.apply(&format!(
        r#"create users:ann<User>; create users:bo<User>; key add users:bo {key}
        set users:ann email = "{EMAIL}"; set users:ann city = "Oslo""#
    ));
    let as_bo = |text: &str| home.run(&["--key", "bo.key", "apply", "-e", text]);
    as_bo("get users:ann city").fails(1, "needs `read` on `users:ann`");
    as_bo("get users:ann unset").fails(1, "needs `read` on `users:ann`");

    home.apply("grant perm +CSD-RWX on users:ann to users:bo");
    assert_eq!(as_bo("get users:ann city").ok(), "Oslo\n");
    as_bo("get users:ann email").fails(1, "prop:email<Read>");
    as_bo(r#"set users:ann email = "bo@example.org""#).fails(1, "prop:email<Write>");
    as_bo("erase users:ann email").fails(1, "prop:email<Write>");
    assert_eq!(site.values(), ["Oslo", EMAIL]);

    home.apply("grant priv prop:email<Read> on users:ann to users:bo");
    assert_eq!(as_bo("get users:ann email").ok(), format!("{EMAIL}\n"));
}

#[test]
fn many_values_are_split_over_requests_and_purged_together() {
    for site in Site::each() {
        let sets = (0..100).map(|n| format!("set docs p{n} = \"{}\"\n", "x".repeat(16 * 1024)));
        let script = format!("create docs\n{}", String::from_iter(sets));
        (site.home.run_with_input(&["apply", "-"], &script)).fails(1, "add --split");
        site.home
            .run_with_input(&["apply", "--split", "-"], &script)
            .ok();
        assert_eq!(site.values().len(), 100);
        let too_long = format!("set docs p0 = \"{}\"", "x".repeat(16 * 1024 + 1));
        (site.home.run_with_input(&["apply", "-"], too_long)).fails(2, "at most 16 KiB");
        site.home.apply("delete docs");
        assert_eq!(site.values().len(), 0);
    }
}

#[test]
fn restoring_a_backup_applies_the_log_s_erasures_again() {
    for site in Site::each() {
        let home = &site.home;
        home.apply(&format!(r#"create users:ann<User>; set users:ann email = "{EMAIL}"; set users:ann city = "Oslo""#));
        let server = home.serve("sequencer,projector");
        assert_eq!(
            home.run(&["vault", "export", "backup"]).ok(),
            "exported 2 values to backup\n"
        );
        drop(server);
        home.apply(r#"erase users:ann email; set users:ann phone = "1234""#);
        site.runtime.block_on(async {
            site.vault
                .purge(&site.vault.entries(None).await.unwrap())
                .await
                .unwrap();
        });
        (home.run(&["apply", "-e", "get users:ann city"])).fails(2, "vault restore");

        let backup = std::fs::read_to_string(home.path("backup")).unwrap();
        for damaged in [
            &backup.replace("Oslo", "Olso"),
            backup.trim_end().rsplit_once('\n').unwrap().0,
        ] {
            (home.run_with_input(&["vault", "restore", "-"], damaged))
                .fails(2, "damaged or cut short");
        }
        (Home::local().run_with_input(&["vault", "restore", "-"], &backup))
            .fails(2, "the backup is of the log");
        assert_eq!(site.values().len(), 0);

        let restored = home
            .run(&["vault", "restore", "backup"])
            .fails(0, "the property phone of `users:ann` is in neither");
        assert!(restored.stdout.starts_with("restored 1 value; left out 1 "));
        assert_eq!(site.values(), ["Oslo"]);
        assert_eq!(get(home, "users:ann city"), "Oslo\n");
    }
}
