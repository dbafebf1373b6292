//! Which modules of a crate name each other's items.
//!
//! It reads tokens rather than syntax, so that it sees paths inside macros too. It knows no types,
//! and so does not see a method call. Code under `#[cfg(test)]` is left out.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// The segments of a path. A module's own start below `crate`.
type Segments = Vec<String>;

#[derive(Default)]
pub(super) struct Crate(BTreeMap<Segments, Module>);

#[derive(Default)]
struct Module {
    defined: BTreeSet<String>,
    /// By the name that a `use` brings into scope.
    imported: BTreeMap<String, Segments>,
    globs: Vec<Segments>,
    /// Every path that is written in it, imports included.
    paths: BTreeSet<Segments>,
}

impl Crate {
    pub(super) fn read(root: &Path) -> Self {
        let mut modules = Self::default();
        modules.scan(&[], root.parent().unwrap(), tokens_of(root));
        modules
    }

    /// Each import between sibling modules that is part of a cycle, as `from -> to (item)`. A module
    /// counts with all of its descendants.
    pub(super) fn imports_in_cycles(&self) -> Vec<String> {
        let mut imports = BTreeMap::<(Segments, Segments), BTreeSet<&str>>::new();
        for (from, module) in &self.0 {
            for path in &module.paths {
                let to = self.resolve(from, path);
                if let Some(level) = from.iter().zip(&to).position(|(a, b)| a != b) {
                    let siblings = (from[..=level].to_vec(), to[..=level].to_vec());
                    let items = imports.entry(siblings).or_default();
                    let item = path
                        .iter()
                        .find(|name| name.starts_with(char::is_uppercase));
                    items.extend(item.or(path.last()).map(String::as_str));
                }
            }
        }
        let reaches = |start: &Segments, goal: &Segments| {
            let (mut seen, mut stack) = (BTreeSet::new(), vec![start]);
            while let Some(next) = stack.pop() {
                let steps = imports.keys().filter(|(from, _)| from == next);
                stack.extend(steps.map(|(_, to)| to).filter(|to| seen.insert(*to)));
            }
            seen.contains(goal)
        };
        let in_cycles = imports.iter().filter(|((from, to), _)| reaches(to, from));
        let lines = in_cycles.map(|((from, to), items)| {
            let items = Vec::from_iter(items.iter().copied()).join(", ");
            format!("{} -> {} ({items})", from.join("::"), to.join("::"))
        });
        lines.collect()
    }

    /// The module that defines what a path names, following re-exports. A name from another crate
    /// counts as that of the module which imports it.
    fn resolve(&self, at: &[String], path: &[String]) -> Segments {
        let Some((name, rest)) = path.split_first() else {
            return at.to_vec();
        };
        let module = &self.0[at];
        let child = [at, &path[..1]].concat();
        match (&**name, module.imported.get(name)) {
            ("crate", _) => self.resolve(&[], rest),
            ("super", _) => self.resolve(&at[..at.len().saturating_sub(1)], rest),
            ("self", _) => self.resolve(at, rest),
            _ if self.0.contains_key(&child) => self.resolve(&child, rest),
            (_, Some(import)) if import[0] != *name => self.resolve(at, &[import, rest].concat()),
            _ if module.defined.contains(name) => at.to_vec(),
            _ => {
                // An enum's variants lead to no other module, and looking for the enum would loop.
                let is_enum = |glob: &Segments| glob[0].starts_with(char::is_uppercase);
                let globs = (module.globs.iter()).filter(|glob| glob[0] != *name && !is_enum(glob));
                let mut globbed = globs.map(|glob| self.resolve(at, glob));
                match globbed.find(|other| other != at && self.offers(other, name)) {
                    Some(other) => self.resolve(&other, path),
                    None => at.to_vec(),
                }
            }
        }
    }

    fn offers(&self, at: &[String], name: &str) -> bool {
        let module = &self.0[at];
        module.defined.contains(name) || module.imported.contains_key(name)
    }

    /// `folder` holds the files of this module's children.
    fn scan(&mut self, at: &[String], folder: &Path, tokens: TokenStream) {
        self.0.entry(at.to_vec()).or_default();
        let tokens = Vec::from_iter(tokens);
        let mut rest = &tokens[..];
        while let [token, after @ ..] = rest {
            let module = self.0.get_mut(at).unwrap();
            rest = match (token, after) {
                (_, [attribute, after @ ..]) if is(token, "#") && is_cfg_test(attribute) => {
                    after_item(after)
                }
                (TokenTree::Group(group), _) => {
                    self.scan(at, folder, group.stream());
                    after
                }
                (_, [TokenTree::Ident(name), body, after @ ..]) if is(token, "mod") => {
                    let name = name.to_string();
                    module.defined.insert(name.clone());
                    let folder = folder.join(&name);
                    let tokens = match body {
                        TokenTree::Group(body) => body.stream(),
                        _ if folder.join("mod.rs").exists() => tokens_of(&folder.join("mod.rs")),
                        _ => tokens_of(&folder.with_extension("rs")),
                    };
                    self.scan(&[at, &[name]].concat(), &folder, tokens);
                    after
                }
                (_, [next, ..]) if is(token, "use") && !is(next, "<") => {
                    let end = after.iter().position(|token| is(token, ";")).unwrap();
                    module.import(Vec::new(), &after[..end]);
                    &after[end..]
                }
                (_, [TokenTree::Ident(name), ..]) if starts_a_definition(token) => {
                    module.defined.insert(name.to_string());
                    after
                }
                (TokenTree::Ident(_), _) => {
                    let (path, after) = take_path(rest);
                    // A lone name in lower case is most often a variable's.
                    if path.len() > 1 || path[0].starts_with(char::is_uppercase) {
                        module.paths.insert(path);
                    }
                    after
                }
                _ => after,
            };
        }
    }
}

impl Module {
    /// Takes in one tree of a `use`, such as `a::{b, c as d}`, that follows `prefix`.
    fn import(&mut self, mut prefix: Segments, tree: &[TokenTree]) {
        let (path, rest) = take_path(tree);
        prefix.extend(path);
        if prefix.len() > 1 {
            prefix.pop_if(|last| last == "self");
        }
        match rest.last() {
            Some(TokenTree::Group(group)) => {
                let trees = Vec::from_iter(group.stream());
                for tree in trees.split(|token| is(token, ",")) {
                    if !tree.is_empty() {
                        self.import(prefix.clone(), tree);
                    }
                }
                return;
            }
            Some(last) if is(last, "*") => self.globs.push(prefix.clone()),
            alias => {
                let name = alias.map(ToString::to_string).or(prefix.last().cloned());
                self.imported.insert(name.unwrap(), prefix.clone());
            }
        }
        self.paths.insert(prefix);
    }
}

fn tokens_of(file: &Path) -> TokenStream {
    let text = std::fs::read_to_string(file);
    let text = text.unwrap_or_else(|error| panic!("{}: {error}", file.display()));
    text.parse().unwrap()
}

/// The `a::b::c` at the start of the tokens, and what follows it.
fn take_path(mut tokens: &[TokenTree]) -> (Segments, &[TokenTree]) {
    let mut path = Vec::new();
    while let [TokenTree::Ident(name), rest @ ..] = tokens {
        path.push(name.to_string());
        match rest {
            [one, two, rest @ ..] if is(one, ":") && is(two, ":") => tokens = rest,
            _ => return (path, rest),
        }
    }
    (path, tokens)
}

fn after_item(tokens: &[TokenTree]) -> &[TokenTree] {
    let end = tokens.iter().position(|token| match token {
        TokenTree::Group(group) => group.delimiter() == Delimiter::Brace,
        _ => is(token, ";"),
    });
    &tokens[end.map_or(tokens.len(), |end| end + 1)..]
}

fn is_cfg_test(token: &TokenTree) -> bool {
    token.to_string().replace(' ', "") == "[cfg(test)]"
}

fn starts_a_definition(token: &TokenTree) -> bool {
    let keywords = ["const", "enum", "fn", "struct", "trait", "type"];
    keywords.iter().any(|keyword| is(token, keyword))
}

fn is(token: &TokenTree, text: &str) -> bool {
    !matches!(token, TokenTree::Group(_)) && token.to_string() == text
}
