use super::{error, read, statements, warnings};
use crate::Password;

const USERS: &str = r#"
<?xml version="1.0"?>
<Users><user>
  <principals><principal>old</principal><principal primary="TRUE"> ann </principal></principals>
  <credentials>BwcHBwcHBwcHBwcHBwcHBwcHBwcHBwcHBwcHBwcHBwc=</credentials><salt>AQI=</salt>
  <roles><role name="staff"/><role name="ghosts"/></roles>
  <properties><property name="email" value="ann@example.org"/></properties>
  <avatar/>
</user></Users>"#;
const ROLES: &str = r#"<roles><role name="staff"><permissions>
<permission>lamps<!-- only these -->:read,dim</permission></permissions></role></roles>"#;
const PRIVILEGES: &str = "# ours\n[users]\nlamps:read # a = b\n[empty]";
const INI: &str = "[main]\nx = y\n[Users]\nbo = old, admin\nbo: \"pa,ss\", staff\n[roles]\n; note\nstaff = \"a:b,c\", \\\n  D:*";

#[test]
fn freedomotic_files_make_one_import_in_any_order() {
    let mut files = [("u", USERS), ("r", ROLES), ("p", PRIVILEGES)];
    let import = read(&files).unwrap();
    files.reverse();
    assert_eq!(read(&files).unwrap(), import);
    assert_eq!(
        statements(&import),
        [
            "add users:ann to roles:ghosts",
            "add users:ann to roles:staff",
            "declare permission lamps:read",
            "grant shiro permission lamps:read,dim to roles:staff",
        ]
    );
    assert_eq!(
        warnings(&import),
        [
            "u:4: skipped the principal `old`, which is not the primary one",
            "u:6: no file defines `roles:ghosts`; it is created with no permissions",
            "u:8: skipped the element `avatar`; expected only `principals`, `credentials`, `salt`, `roles`, `permissions`, `properties` here",
        ]
    );
    assert_eq!(
        import.passwords[0].1,
        Password::SaltedSha256 {
            salt: vec![1, 2],
            hash: [7; 32]
        }
    );
    assert_eq!(import.properties[0].1.value, "ann@example.org");
    assert!(!format!("{import:?}").contains("example.org"));
}

#[test]
fn xml_loads_nothing_and_cannot_nest_without_end() {
    let entity =
        "<?xml version='1.0'?>\n<!DOCTYPE r [<!ENTITY e SYSTEM 'other.txt'>]><roles>&e;</roles>";
    assert_eq!(
        error("t", entity),
        "t:2: a DOCTYPE is not read, since it could load other files; remove it"
    );
    for level in ["<a>", "<a b='/>'><!-- </a> -->"] {
        assert_eq!(
            error("t", &level.repeat(100_000)),
            "t:1: elements may nest at most 32 deep"
        );
    }
    assert!(error("t", "<roles>\n<role name='a'>\n").starts_with("t:2: the XML is cut short"));
    assert_eq!(
        error("t", "<roles><role name='a'/>\n<role name='a'/></roles>"),
        "t:2: this name is also defined at line 1; keep one"
    );
}

#[test]
fn shiro_ini_follows_shiro() {
    let import = read(&[("t", INI)]).unwrap();
    assert_eq!(
        statements(&import),
        [
            "add users:bo to roles:staff",
            "grant shiro permission D:* to roles:staff",
            "grant shiro permission a:b,c to roles:staff",
        ]
    );
    assert_eq!(
        warnings(&import),
        [
            "t:1: skipped the section `main`; only `[users]` and `[roles]` are imported",
            "t:4: skipped `bo`: line 5 replaces it, as in Shiro",
        ]
    );
    assert_eq!(import.passwords[0].1, Password::Plain("pa,ss".into()));
    let clash = read(&[("a", INI), ("b", "[users]\nbo = other")]).unwrap_err();
    assert_eq!(
        clash.to_string(),
        "b:2: this user has another password at a:5; keep one"
    );
}

#[test]
fn a_hash_never_becomes_a_password() {
    for text in [
        "[main]\niniRealm.credentialsMatcher = $m\n[users]\nbo = 2bb80d",
        "[users]\nbo = $shiro1$SHA-256$1$a$b",
    ] {
        assert_eq!(read(&[("t", text)]).unwrap().passwords, []);
    }
}

const ACL: &str = r#"[Self.access] // ours
"/a" = [{group = "othersdec", access = "--wx"}]
"/b//c" = "rwx"
"/d/" = []
[self.specified]
"/a" = {access = "r--", dec_id = "mail", zone_category = "friend-zone"}
[mail.access]
"/x" = "rwxrwxrwxrwxrwxrwx"
[mail.specified]
"/y" = {access = "--x", zone = "z//1"}
"/z" = {access = "--x", dec_id = "other"}"#;

#[test]
fn an_acl_file_becomes_one_installation() {
    let import = read(&[("acl.cfg", &ACL.replace("b//c", "b/c"))]).unwrap();
    assert_eq!(
        statements(&import),
        [r#"acl install apps:notes {
  apps:mail "/y" specified "--x" zone z//1 dec apps:notes
  apps:notes "/a" access "rwx rwx rwx --- rwx -wx"
  apps:notes "/a" specified "r--" zone_category friend-zone dec apps:mail
  apps:notes "/b/c" access "rwx --- --- --- --- ---"
  apps:notes "/d" access "rwx rwx rwx --- rwx ---"
}"#]
    );
    assert_eq!(
        warnings(&import),
        [
            "acl.cfg:1: read `//` as `#`, which starts a comment in TOML, here and below",
            "acl.cfg:2: read `--wx` as `-wx`",
            "acl.cfg:3: read `rwx` as `rwx --- --- --- --- ---`",
            "acl.cfg:4: `OthersDec` is left out and gets `---`, as documented; CYFS's code gives it `rwx`",
            "acl.cfg:8: skipped this entry: in another app's section only `specified` counts",
            "acl.cfg:11: skipped this entry: an app asks another only for itself, so leave `dec_id` out",
        ]
    );
}

#[test]
fn a_doubtful_acl_file_is_refused() {
    for (text, message) in [
        (
            ACL,
            "3: `/b//c` is not valid as a path: a segment may not be empty",
        ),
        (
            "[self.specified]\n'/a' = {access = 'r--', zoen = 'z'}",
            "2: unknown key `zoen`; did you mean `zone`?",
        ),
        (
            "[self.access]\n'/a' = 'rwx rwx rwx rw- r-- rwx r--'",
            "2: an access string has six groups, but this one has 7; remove the extra ones",
        ),
        (
            "[self.access]\n'/a' = 'rwx'\n'/a/' = 'r--'",
            "3: the path `/a/` is given twice; keep one",
        ),
        (
            "[self.access]\n'/a' = 7",
            "2: expected a string, found a TOML integer",
        ),
    ] {
        assert_eq!(error("acl.cfg", text), format!("acl.cfg:{message}"));
    }
    assert_eq!(
        error("t", "[self]"),
        "t:1: an `acl.cfg` belongs to an app; name it, as in `--app apps:notes`"
    );
}

#[test]
fn a_damaged_file_is_read_or_refused_at_one_of_its_lines() {
    let table = "user;action;resource\n\"é\";read,write;a:/b\n";
    for (name, whole) in [
        ("t", USERS),
        ("t", ROLES),
        ("t", PRIVILEGES),
        ("t", INI),
        ("acl.cfg", ACL),
        ("t", table),
        ("t", "p, a, b, c\ng, a, b"),
    ] {
        for (offset, _) in whole.char_indices() {
            let (before, after) = whole.split_at(offset);
            for text in [
                before.to_owned(),
                after.to_owned(),
                format!("{before}\"{after}"),
                format!("{before}é\n{after}"),
            ] {
                let messages = read(&[(name, &text)])
                    .map_or_else(|error| vec![error], |import| import.warnings);
                let lines = 1..=text.split('\n').count();
                assert!(
                    messages.iter().all(|message| lines.contains(&message.line)),
                    "{text}"
                );
            }
        }
    }
}

#[test]
fn roles_that_were_quoted_into_a_password_are_told() {
    let import = read(&[("t", "[users]\nbo = \"pass, staff\"")]).unwrap();
    assert_eq!(
        warnings(&import),
        ["t:2: all that is in the quotes is the password, as in Shiro, so this user has no roles"]
    );
}
