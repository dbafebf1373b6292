//! The text of a random statement of each kind.

use super::*;

impl Generator {
    /// Most often, a statement that ends something is aimed at a fact that stands.
    pub(super) fn undoing(&mut self, kind: &str, state: &State) -> Option<String> {
        let undoes = [
            "revoke",
            "remove",
            "drop_alias",
            "erase",
            "acl_unset",
            "enable",
            "unrelate",
        ];
        if !undoes.iter().any(|start| kind.starts_with(start))
            || self.fresh_names.is_some()
            || self.one_in(5)
        {
            return None;
        }
        let undoing = |fact: Fact| match (kind, fact) {
            ("enable", Fact::Point(point, was)) if was.disabled => Some(format!("enable {point}")),
            ("remove", Fact::Member { member, group, .. }) => {
                Some(format!("remove {member} from {group}"))
            }
            ("revoke_all", Fact::Member { member, .. }) => {
                Some(format!("revoke all from {member}"))
            }
            ("unrelate", Fact::Relationship { relationship, .. }) => {
                Some(statement(&relationship.as_removal()))
            }
            ("revoke_all", Fact::Relationship { relationship, .. }) => {
                Some(format!("revoke all from {}", relationship.subject.point()))
            }
            ("revoke_number", Fact::Grant(grant)) if grant.is_deny() => {
                Some(format!("grant revoke {}", grant.number.0))
            }
            (_, Fact::Grant(grant)) if !grant.issuer.is_hyperuser() => match (kind, &grant.gives) {
                ("revoke", Gives::Actions { on, .. }) => {
                    Some(format!("revoke read, super on {on} from {}", grant.to))
                }
                ("revoke_permission", Gives::Permission { pattern, .. }) => {
                    Some(format!("revoke permission {pattern} from {}", grant.to))
                }
                _ => None,
            },
            ("drop_alias", Fact::Alias { from, .. }) => Some(format!("drop alias {from}")),
            ("revoke_credential", Fact::Credential { point, credential }) => {
                let is_ordinary = !point.is_hyperuser();
                is_ordinary.then(|| statement(&Change::RevokeCredential { point, credential }))
            }
            ("erase", Fact::Secret { point, slot, .. }) => {
                Some(statement(&Change::Erase { point, slot }))
            }
            ("acl_unset", Fact::Acl(installed)) => Some(statement(&Change::AclUnset {
                when: installed.entry.rule.conditions().cloned(),
                path: installed.entry.path,
            })),
            _ => None,
        };
        (self.rng).choice(state.facts().filter_map(undoing).collect::<Vec<_>>())
    }

    pub(super) fn statement(&mut self, kind: &str) -> String {
        let lax = self.pick("_ _ _if_exists").replace('_', " ");
        match kind {
            "create" => {
                let (name, kind) = (self.name(), self.pick("Base File Group Group User App"));
                let ending = match self.rng.u8(..8) {
                    0 | 1 => format!(" owner {}", self.holder()),
                    2 => format!(" key {}", PublicKey(self.bytes())),
                    _ => String::new(),
                };
                format!("create {name}<{kind}>{ending}")
            }
            "delete" => format!("delete {}{lax}", self.name_or_selector()),
            "chown" => format!("chown {} {}", self.holder(), self.name_or_selector()),
            "disable" | "enable" => format!("{kind} {}", self.pick("u:b u:b g:a g:b p:a u:a")),
            "add" => {
                let member = self.mostly_signer("u:b u:c g:a g:b p:a", 2);
                format!("add {member} to {}", self.group())
            }
            "add_timed" => format!("{}{}", self.statement("add"), self.some_window()),
            "remove" => format!("remove {} from {}{lax}", self.holder(), self.group()),
            "grant" | "deny" => self.grant(kind),
            "grant_permission" => {
                let (permission, to) = (self.permission(), self.holders());
                format!("grant permission {permission} to {to}{}", self.terms())
            }
            "revoke_number" => format!("grant revoke {}{lax}", self.rng.u8(1..20)),
            "revoke" => format!(
                "revoke all on {} from {}{lax}",
                self.selector(),
                self.holders()
            ),
            "revoke_permission" => {
                format!(
                    "revoke permission {} from {}{lax}",
                    self.permission(),
                    self.holders()
                )
            }
            "revoke_all" => format!("revoke all from {}{lax}", self.holder()),
            "reassign" => {
                let (from, to) = (self.pick("u:b u:b u:b u:a"), self.pick("u:c u:c u:c u:a"));
                format!("reassign grants from {from} to {to}")
            }
            "alias" => match self.rng.u8(..6) {
                0 => format!("alias y = {}", self.holder()),
                1 | 2 => format!("alias {} = {}", self.name(), self.pick("x d:b")),
                _ => format!("alias {} = {}", self.pick("x x x:a"), self.name()),
            },
            "drop_alias" => format!("drop alias {}", self.pick("x y")),
            "imply" => RULES[3].to_owned(),
            "drop_imply" => format!("drop {}", RULES[3]),
            "option" => RULES[self.rng.usize(..3)].to_owned(),
            "drop_option" => format!("drop option {}", self.pick("own home team")),
            "declare" => format!("declare actions read on {}", self.selector()),
            "acl_set" => {
                let app = self.app();
                format!("acl set {}", self.acl_entry(app))
            }
            "acl_unset" => format!("acl unset {} \"/a\" access", self.app()),
            "acl_install" => match (self.app(), self.rng.u8(..4)) {
                (app, 0) => format!("acl uninstall {app}"),
                (_, 1) => format!(
                    "acl install p:b {{\np:a \"/a\" specified \"{}\" dec p:b\n}}",
                    self.pick("r-- ---")
                ),
                (app, _) => format!("acl install {app} {{\n{}\n}}", self.acl_entry(app)),
            },
            "add_credential" | "revoke_credential" => {
                let (point, bytes) = (point(self.mostly_signer(SIGNERS, 2)), self.bytes());
                let credential = match self.rng.bool() {
                    true => Credential::Key(PublicKey(bytes)),
                    false => Credential::Token(Digest(bytes)),
                };
                statement(&match kind {
                    "add_credential" => Change::AddCredential { point, credential },
                    _ => Change::RevokeCredential { point, credential },
                })
            }
            "set" => format!("{} commitment {}", self.slot("set"), Digest(self.bytes())),
            "erase" => self.slot("erase"),
            "rotate_log_key" => format!("key rotate log {}", PublicKey(self.bytes())),
            "review" => format!(
                "review {} position 1 sheet {} kept 0 revoked 0 skipped 0 changed 0 added 0",
                self.selector(),
                Digest(self.bytes())
            ),
            "schema" => self.schema(),
            "relate" => format!("add {}{}", self.relationship(), self.window(3)),
            "unrelate" => format!("remove {}{lax}", self.relationship()),
            _ => panic!("no statement for {kind}"),
        }
    }

    /// What the hyperuser does to set the scene.
    pub(super) fn administration(&mut self) -> String {
        match self.rng.u8(..20) {
            0..3 => self.grant("grant"),
            3..5 => self.grant("deny"),
            5..9 => {
                let on = match self.one_in(3) {
                    true => self.pick("u:* g:* *:* d+:**").to_owned(),
                    false => self.name_or_selector(),
                };
                let when = self.conditions.undecided_with_no_context();
                format!(
                    "grant super on {on} to {}{}{when}",
                    self.holder(),
                    self.window(2)
                )
            }
            9..12 => self.statement("add") + &self.window(2),
            12 => format!("chown {} {}", self.holder(), self.pick("u:b g:a g:b p:a")),
            13 | 14 => format!("grant read on d:$(n)+:** to {}:${{n}}", self.pick("u g *")),
            _ => {
                let kind =
                    self.pick("disable disable alias acl_set acl_install grant_permission create");
                self.statement(kind)
            }
        }
    }

    pub(super) fn grant(&mut self, verb: &str) -> String {
        let reserved = "manage-members manage-credentials manage-aliases impersonate";
        let actions = match (verb, self.rng.u8(..8)) {
            (_, 0) => self.pick(reserved),
            ("grant", 1) => "super",
            _ => self.pick("read read delete all all create,delete"),
        };
        let (on, to) = match self.rng.u8(..10) {
            0 => (
                joined(self.top().to_owned(), ":$(n)+:**"),
                self.pick("u:${n} g:${n}"),
            ),
            1..5 if verb == "deny" => (self.selector(), self.mostly_signer(GROUPS, 2)),
            _ => (self.selector(), self.holders()),
        };
        let ending = match verb {
            "deny" => self.window(3),
            _ => self.terms(),
        };
        let when = self.conditions.undecided_with_no_context();
        format!("{verb} {actions} on {on} to {to}{ending}{when}")
    }

    pub(super) fn terms(&mut self) -> String {
        self.window(3)
            + if self.rng.bool() {
                " with grant option"
            } else {
                ""
            }
    }

    pub(super) fn window(&mut self, odds: u8) -> String {
        match self.is_timed && self.one_in(odds) {
            true => self.some_window(),
            false => String::new(),
        }
    }

    pub(super) fn some_window(&mut self) -> String {
        format!(
            " {} {}",
            self.pick("from until until"),
            tick(self.rng.i64(1..3))
        )
    }

    pub(super) fn acl_entry(&mut self, app: &str) -> String {
        let path = self.pick("/ / /a /a /a/a /b").to_owned() + &self.fresh();
        let rule = match self.pick("rwx rwx ---") {
            access if self.one_in(3) => format!("specified \"{access}\" dec {}", self.holder()),
            access => format!("access \"{}\"", access.repeat(6)),
        };
        format!("{app} \"{path}\" {rule}")
    }
}
