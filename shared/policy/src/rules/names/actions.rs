use std::borrow::Cow;
use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use super::NameError;
use super::action::{Action, Name};

/// The actions that a grant gives or a deny takes, and whether it makes its holder super.
///
/// In JSON it is a list of names, with `super`, `*` for every privilege, and `!name` for an
/// exception to `*`.
#[derive(Clone, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "Vec<String>", try_from = "Vec<SmolStr>")]
pub struct Actions {
    letters: u8,
    is_super: bool,
    every_privilege: bool,
    /// The privileges that differ from the default, sorted and joined by commas. They are behind a
    /// pointer because most grants have none, and every grant has room for this.
    listed: Option<Arc<SmolStr>>,
}

impl Actions {
    /// `all`: the six, and every privilege that is not reserved.
    pub fn all() -> Self {
        Self::from_iter(Action::LETTERED).union(&Self::every_privilege())
    }

    /// `priv *`
    pub fn every_privilege() -> Self {
        Self {
            every_privilege: true,
            ..Self::default()
        }
    }

    /// `super`
    pub fn superuser() -> Self {
        Self {
            is_super: true,
            ..Self::default()
        }
    }

    pub fn covers(&self, action: &Action) -> bool {
        match &action.0 {
            Name::Lettered(index) => self.letters & (1 << index) != 0,
            Name::Privilege(name) => {
                self.covers_by_default(action) != self.listed_names().any(|listed| listed == name)
            }
        }
    }

    /// As `covers`, for a deny or a revoke: taking every privilege takes the reserved ones too.
    pub(crate) fn takes(&self, action: &Action) -> bool {
        self.covers(action) || self.takes_as_reserved(action)
    }

    fn takes_as_reserved(&self, action: &Action) -> bool {
        self.every_privilege && action.is_reserved()
    }

    /// Whether it would cover a privilege that it did not list.
    fn covers_by_default(&self, privilege: &Action) -> bool {
        self.every_privilege && !privilege.is_reserved()
    }

    pub fn is_super(&self) -> bool {
        self.is_super
    }

    pub fn has_every_privilege(&self) -> bool {
        self.every_privilege
    }

    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// The covered actions that are spelled out, in mask order and then by name.
    pub fn named(&self) -> impl Iterator<Item = Action> {
        let lettered = Action::LETTERED
            .into_iter()
            .filter(|action| self.covers(action));
        lettered.chain(
            self.listed()
                .filter(|action| !self.covers_by_default(action)),
        )
    }

    /// The privileges that `priv *` leaves out here.
    pub fn exceptions(&self) -> impl Iterator<Item = Action> {
        self.listed()
            .filter(|action| self.covers_by_default(action))
    }

    pub fn union(&self, other: &Self) -> Self {
        let is_super = self.is_super || other.is_super;
        self.combined(other, is_super, |_, ours, theirs| ours || theirs)
    }

    /// What is left once `other` is revoked. Revoking `all` leaves nothing, not even `super`.
    pub fn without(&self, other: &Self) -> Self {
        let is_super = self.is_super && !other.is_super && *other != Self::all();
        self.combined(other, is_super, |action, ours, theirs| {
            ours && !theirs && !other.takes_as_reserved(action)
        })
    }

    /// The actions that both cover, `super` aside.
    pub(crate) fn common(&self, other: &Self) -> Self {
        self.combined(other, false, |_, ours, theirs| ours && theirs)
    }

    /// Those of these actions that a deny of `denied` takes.
    pub(crate) fn taken_by(&self, denied: &Self) -> Self {
        self.combined(denied, false, |action, ours, theirs| {
            ours && (theirs || denied.takes_as_reserved(action))
        })
    }

    /// The actions that `other` does not cover. Unlike a revoke, it leaves reserved ones alone.
    pub(crate) fn beyond(&self, other: &Self) -> Self {
        self.combined(other, false, |_, ours, theirs| ours && !theirs)
    }

    /// Every action there is, the reserved ones too.
    pub(crate) fn unlimited() -> Self {
        Self::all().union(&Self::from_iter(Action::RESERVED))
    }

    /// `keep` is told whether each side covers the action. The lists are read once, as they may be long.
    fn combined(
        &self,
        other: &Self,
        is_super: bool,
        keep: impl Fn(&Action, bool, bool) -> bool,
    ) -> Self {
        let sides = [self, other].map(|side| (side, side.listed().collect::<BTreeSet<_>>()));
        let covers = |action: &Action| {
            let [ours, theirs] =
                sides
                    .each_ref()
                    .map(|(side, listed)| match action.is_privilege() {
                        true => side.covers_by_default(action) != listed.contains(action),
                        false => side.covers(action),
                    });
            keep(action, ours, theirs)
        };
        let lettered = Action::LETTERED.into_iter().filter(&covers);
        let letters = lettered.collect::<Self>().letters;
        let every_privilege = covers(&Action::OTHER_PRIVILEGE);
        let differs =
            |action: &&Action| covers(action) != (every_privilege && !action.is_reserved());
        let listed = join(sides[0].1.union(&sides[1].1).filter(differs).cloned());
        Self {
            letters,
            is_super,
            every_privilege,
            listed,
        }
    }

    /// The bytes that the privileges' names take, which is limited as one name is.
    pub(crate) fn listed_bytes(&self) -> usize {
        self.listed_text().len()
    }

    pub(crate) fn listed_text(&self) -> &str {
        self.listed.as_ref().map_or("", |listed| listed)
    }

    fn listed(&self) -> impl Iterator<Item = Action> {
        (self.listed_names()).map(|name| Action(Name::Privilege(name.into())))
    }

    fn listed_names(&self) -> impl Iterator<Item = &str> {
        self.listed.iter().flat_map(|listed| listed.split(','))
    }

    fn words(&self) -> Vec<String> {
        let named = self.named().map(|action| action.to_string());
        (self.is_super.then(|| "super".to_owned()).into_iter())
            .chain(named)
            .chain(self.every_privilege.then(|| "*".to_owned()))
            .chain(self.exceptions().map(|action| format!("!{action}")))
            .collect()
    }
}

fn join(privileges: impl Iterator<Item = Action>) -> Option<Arc<SmolStr>> {
    let sorted: BTreeSet<Action> = privileges.collect();
    let names: Vec<&str> = sorted.iter().map(Action::as_str).collect();
    (!names.is_empty()).then(|| Arc::new(names.join(",").into()))
}

impl FromIterator<Action> for Actions {
    fn from_iter<I: IntoIterator<Item = Action>>(actions: I) -> Self {
        let mut letters = 0;
        let listed = join(actions.into_iter().filter(|action| {
            if let Name::Lettered(index) = action.0 {
                letters |= 1 << index;
            }
            action.is_privilege()
        }));
        Self {
            letters,
            listed,
            ..Self::default()
        }
    }
}

impl From<Action> for Actions {
    fn from(action: Action) -> Self {
        Self::from_iter([action])
    }
}

impl From<Actions> for Vec<String> {
    fn from(actions: Actions) -> Self {
        actions.words()
    }
}

impl<Word: AsRef<str>> TryFrom<Vec<Word>> for Actions {
    type Error = NameError;

    fn try_from(words: Vec<Word>) -> Result<Self, NameError> {
        let mut flags = Self::default();
        let mut named = Vec::new();
        let mut excepted = Vec::new();
        for word in words.iter().map(Word::as_ref) {
            match (word, word.strip_prefix('!')) {
                ("super", _) => flags.is_super = true,
                ("*", _) => flags.every_privilege = true,
                (_, Some(name)) => excepted.push(name.parse()?),
                (name, None) => named.push(name.parse()?),
            }
        }
        let mut actions = Self::from_iter(named);
        let excepted = Self::from_iter(excepted);
        if actions.listed_bytes() + excepted.listed_bytes() > super::MAX_NAME_BYTES {
            return Err(super::too_long());
        }
        if !flags.is_empty() {
            actions = actions.union(&flags);
        }
        if !excepted.is_empty() {
            actions = actions.without(&excepted);
        }
        Ok(actions)
    }
}

impl schemars::JsonSchema for Actions {
    fn schema_name() -> Cow<'static, str> {
        "Actions".into()
    }

    fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
        schemars::json_schema!({
            "type": "array",
            "items": { "type": "string" },
            "description": "Actions by name; `super`; `*` for every privilege; `!name` for an exception to `*`.",
        })
    }
}

/// As a person would list them: `read, write`, `all`, `priv * except approve`.
impl fmt::Display for Actions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_all = self.every_privilege && self.letters == Self::all().letters;
        let named = self
            .named()
            .filter(|action| !is_all || action.is_privilege());
        let words: Vec<String> = (self.is_super.then(|| "super".to_owned()).into_iter())
            .chain(named.map(|action| action.to_string()))
            .chain(
                self.every_privilege
                    .then(|| if is_all { "all" } else { "priv *" }.to_owned()),
            )
            .collect();
        f.write_str(&if words.is_empty() {
            "nothing".to_owned()
        } else {
            words.join(", ")
        })?;
        let exceptions: Vec<String> = self.exceptions().map(|action| action.to_string()).collect();
        if exceptions.is_empty() {
            Ok(())
        } else {
            write!(f, " except {}", exceptions.join(", "))
        }
    }
}

impl fmt::Debug for Actions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{self}`")
    }
}
