//! The worlds that have a tenant, `t`, whose schema takes its users and groups from outside.

use super::*;

pub(super) const AREA: Area = Area {
    points: "t t:d t:d:a t:d:a t:d:b t:d:b u:b u:c g:a g:b",
    signers: "u:a",
    kinds: "relate relate unrelate unrelate schema delete delete delete revoke_all revoke_all create \
        alias remove add disable enable chown",
};

const OBJECTS: &str = "t:d:a t:d:a t:d:b";

impl Generator {
    pub(super) fn has_tenant(&self) -> bool {
        self.top() == "t"
    }

    /// A schema, relationships, and rights that bear on them.
    pub(super) fn tenant(&mut self) -> Vec<String> {
        let mut statements = vec!["create t if missing".to_owned(), self.schema()];
        let perhaps = [
            "grant delete on *:* to u:a",
            "grant all on t+:** to u:a",
            "chown u:a u:b",
            "chown u:a g:a",
            "add u:b to g:b",
            "add g:b to g:a",
            "add u:* as read of t:d:a",
            "add u:* as read of t:d:b",
            "add t:d:b as parent of t:d:a",
            "add u:b, u:c as ban of t:d:a",
            "add u:a as owner of t:d:b",
        ];
        let chosen = perhaps.into_iter().filter(|_| self.rng.bool());
        statements.extend(chosen.map(str::to_owned));
        if self.one_in(4) {
            statements.push(
                "chown u:a t; create t:d:a if missing; chown u:b t:d:a; \
                 add u:* as read of t:d:a; add u:c as ban of t:d:a"
                    .to_owned(),
            );
        }
        for verb in ["grant", "grant", "deny"] {
            let actions = self.pick("relate relate-read relate-ban relate-parent");
            let (on, to) = (self.pick("t+:** t:d:a t:d:b"), self.holder());
            statements.push(format!(
                "{verb} {actions} on {on} to {to}{}",
                self.window(3)
            ));
        }
        statements.extend((0..self.rng.u8(3..8)).map(|_| self.statement("relate")));
        statements
    }

    /// It also defines actions that are authority over the log, and must give none of that.
    pub(super) fn schema(&mut self) -> String {
        let inherited = self.pick("read_from_parent parent.all(read)");
        let banned = self.pick("ban ban ban (ban_or_ban_from_parent) nil");
        let sharers = self.pick("owner owner read nil");
        let keeping = self.pick("_ keeping_orphans");
        let schema = format!(
            "schema on t binding u to u, g to g {keeping} {{
               type u
               type g
                 relations
                   define member: [u]
               type d
                 relations
                   define parent: [d]
                   define owner: [u, g#member]
                   define ban: [u, u:*, g#member]
                   define read: ([u, u:*, g#member] or owner or {inherited}) but not {banned}
                   define relate-read: {sharers}
                   define relate: owner or read
                   define create: owner or read
                   define delete: owner or read
             }}"
        );
        schema.replace('_', " ")
    }

    pub(super) fn relationship(&mut self) -> String {
        let relation = self.pick("read read ban ban ban owner parent");
        let subject = match relation {
            "parent" => self.pick(OBJECTS),
            _ => self.pick("u:a u:b u:b u:c u:c u:* member_of_g:a member_of_g:b"),
        };
        format!("{subject} as {relation} of {}", self.pick(OBJECTS)).replace('_', " ")
    }
}
