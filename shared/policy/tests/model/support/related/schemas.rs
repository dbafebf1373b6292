//! Random schemas of three types: `u` for users, `g` for groups and `d` for documents.

use fastrand::Rng;

use super::pick;

/// The naive model knows these two by their names.
const CONDITIONS: &str = "condition on(v: int) { v > 0 }\ncondition off(w: bool) { !w }";
const RELATIONS: [(&str, &str); 7] = [
    ("g", "member"),
    ("g", "read"),
    ("d", "parent"),
    ("d", "read"),
    ("d", "write"),
    ("d", "ban"),
    ("d", "relate-read"),
];

/// A schema that changes a little at a time, so that most relationships outlast each change.
pub(super) struct Draft {
    prefix: Option<&'static str>,
    binding: &'static str,
    rewrites: [String; RELATIONS.len()],
}

impl Draft {
    pub(super) fn new(prefix: Option<&'static str>, rng: &mut Rng) -> Self {
        Self {
            binding: prefix.map_or("", |_| binding(rng)),
            prefix,
            rewrites: RELATIONS.map(|relation| definition(rng, relation)),
        }
    }

    pub(super) fn alter(&mut self, rng: &mut Rng) {
        let index = rng.usize(..RELATIONS.len());
        self.rewrites[index] = definition(rng, RELATIONS[index]);
        if self.prefix.is_some() && rng.u8(..8) == 0 {
            self.binding = binding(rng);
        }
    }

    pub(super) fn statement(&self, keeping_orphans: bool) -> String {
        let on = self.prefix.map(|prefix| format!(" on {prefix}"));
        let keeping = if keeping_orphans {
            " keeping orphans"
        } else {
            ""
        };
        let mut text = format!(
            "schema{}{}{keeping} {{\ntype u\n",
            on.unwrap_or_default(),
            self.binding
        );
        let mut last = "u";
        for ((own, relation), rewrite) in RELATIONS.into_iter().zip(&self.rewrites) {
            if std::mem::replace(&mut last, own) != own {
                text += &format!("type {own}\nrelations\n");
            }
            text += &format!("define {relation}: {rewrite}\n");
        }
        format!("{text}{CONDITIONS}\n}}")
    }
}

fn binding(rng: &mut Rng) -> &'static str {
    let (users, both) = (" binding u to u", " binding u to u, g to g");
    rng.choice(["", users, users, both, both]).unwrap()
}

fn definition(rng: &mut Rng, (own, relation): (&str, &str)) -> String {
    let direct = |rng: &mut Rng| format!("[u, {}]", forms(rng));
    match (relation, rng.u8(..8)) {
        ("parent", _) => format!(
            "[d{}]",
            pick(rng, "|, g|, d with on|, d with off, g|, d#read", '|')
        ),
        ("member" | "ban", 0..5) | (_, 0) => direct(rng),
        ("read", 1..4) => {
            let (base, more, less) = (direct(rng), rewrite(rng, own, 1), rewrite(rng, own, 0));
            let less = if own == "d" && rng.bool() {
                "ban"
            } else {
                &less
            };
            format!("({base} or {more}) but not {less}")
        }
        (_, 1..7) => format!("{} {} {}", direct(rng), operator(rng), rewrite(rng, own, 1)),
        _ => rewrite(rng, own, 2),
    }
}

fn rewrite(rng: &mut Rng, own: &str, depth: u8) -> String {
    if depth > 0 && rng.bool() {
        let (left, right) = (rewrite(rng, own, depth - 1), rewrite(rng, own, depth - 1));
        return format!("({left} {} {right})", operator(rng));
    }
    let relation = pick(
        rng,
        if own == "d" {
            "read read write ban"
        } else {
            "member read"
        },
        ' ',
    );
    match (own, rng.u8(..16)) {
        (_, 0) => pick(rng, "nil self self", ' ').to_owned(),
        (_, 1) => format!("[{}]", forms(rng)),
        ("d", 2..8) => format!("{relation} from parent"),
        ("d", 8..10) => format!("parent.all({relation})"),
        _ => relation.to_owned(),
    }
}

fn operator(rng: &mut Rng) -> &'static str {
    pick(rng, "or|or|or|and|but not|but not", '|')
}

fn forms(rng: &mut Rng) -> String {
    let all = "u:*|u:*|u with on|u with on|u with off|u with off|u:* with on|g#member|g#member|g#member with off|d#read|d#write|g|d";
    let mut forms = Vec::from_iter((0..3).map(|_| pick(rng, all, '|')));
    forms.sort_unstable();
    forms.dedup();
    forms.join(", ")
}
