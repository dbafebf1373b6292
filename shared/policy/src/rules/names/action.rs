use std::fmt;
use std::str::FromStr;

use smol_str::SmolStr;

use super::{NameError, serialized_as_text};

/// Something done to a resource: one of the six with a mask letter, or a privilege.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Action(pub(super) Name);

#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Name {
    /// An index into `LETTERED`.
    Lettered(u8),
    Privilege(SmolStr),
}

serialized_as_text!(
    Action,
    "`create`, `select`, `delete`, `read`, `write`, `execute`, or a privilege."
);

const LETTERED: [&str; 6] = ["create", "select", "delete", "read", "write", "execute"];
const RELATE_ONE: &str = "relate-";
const RESERVED: [&str; 4] = [
    "impersonate",
    "manage-aliases",
    "manage-credentials",
    "manage-members",
];

impl Action {
    pub const CREATE: Self = Self(Name::Lettered(0));
    pub const SELECT: Self = Self(Name::Lettered(1));
    pub const DELETE: Self = Self(Name::Lettered(2));
    pub const READ: Self = Self(Name::Lettered(3));
    pub const WRITE: Self = Self(Name::Lettered(4));
    pub const EXECUTE: Self = Self(Name::Lettered(5));
    /// The six, in the order of a mask: `csd-rwx`.
    #[doc(hidden)]
    pub const LETTERED: [Self; 6] = [
        Self::CREATE,
        Self::SELECT,
        Self::DELETE,
        Self::READ,
        Self::WRITE,
        Self::EXECUTE,
    ];

    pub const IMPERSONATE: Self = Self::privilege(RESERVED[0]);
    pub const MANAGE_ALIASES: Self = Self::privilege(RESERVED[1]);
    pub const MANAGE_CREDENTIALS: Self = Self::privilege(RESERVED[2]);
    pub const MANAGE_MEMBERS: Self = Self::privilege(RESERVED[3]);

    /// The right to write any relationship of an object.
    pub const RELATE: Self = Self::privilege("relate");
    /// The relation that a registered group's members have to it.
    #[doc(hidden)]
    pub const MEMBER: Self = Self::privilege("member");

    pub(crate) const RESERVED: [Self; 4] = [
        Self::IMPERSONATE,
        Self::MANAGE_ALIASES,
        Self::MANAGE_CREDENTIALS,
        Self::MANAGE_MEMBERS,
    ];

    /// Stands for the privileges that nothing names. No text parses to it.
    pub(crate) const OTHER_PRIVILEGE: Self = Self::privilege("*");

    pub(crate) const fn privilege(name: &'static str) -> Self {
        Self(Name::Privilege(SmolStr::new_inline(name)))
    }

    pub fn as_str(&self) -> &str {
        match &self.0 {
            Name::Lettered(index) => LETTERED[usize::from(*index)],
            Name::Privilege(name) => name,
        }
    }

    /// Whether only a grant that names it can give it.
    pub fn is_reserved(&self) -> bool {
        matches!(&self.0, Name::Privilege(name) if RESERVED.contains(&name.as_str()))
    }

    /// `relate-RELATION`: the right to write an object's relationships of one relation.
    #[doc(hidden)]
    pub fn relate(relation: &Self) -> Self {
        Self(Name::Privilege(format!("{RELATE_ONE}{relation}").into()))
    }

    /// Whether it is `relate` or `relate-RELATION`.
    #[doc(hidden)]
    pub fn relates(&self) -> bool {
        *self == Self::RELATE || self.relates_one()
    }

    pub(crate) fn relates_one(&self) -> bool {
        self.as_str().starts_with(RELATE_ONE)
    }

    pub fn is_privilege(&self) -> bool {
        matches!(self.0, Name::Privilege(_))
    }
}

impl FromStr for Action {
    type Err = NameError;

    /// Built-in names ignore case, or `deny WRITE` would quietly deny some other action.
    fn from_str(text: &str) -> Result<Self, NameError> {
        if let Some(index) = LETTERED.iter().position(|name| *name == text) {
            return Ok(Self(Name::Lettered(index as u8)));
        }
        let is = |name: &str| text.eq_ignore_ascii_case(name);
        if let Some((index, _)) = (0..).zip(LETTERED).find(|(_, name)| is(name)) {
            return Ok(Self(Name::Lettered(index)));
        } else if is("call") {
            return Ok(Self::EXECUTE);
        } else if let Some(name) = RESERVED.into_iter().find(|name| is(name)) {
            return Ok(Self::privilege(name));
        } else if is("all") || is("super") || is("*") {
            return Err(NameError::new(format!(
                "`{text}` is not one action; name one, such as `read`"
            )));
        }
        super::require_printable(text, "an action")?;
        match text
            .char_indices()
            .find(|&(_, c)| c.is_whitespace() || ",;#\"!".contains(c))
        {
            Some((offset, c)) => Err(NameError::at(
                offset,
                format!("an action's name may not hold {c:?}"),
            )),
            None => Ok(Self(Name::Privilege(text.into()))),
        }
    }
}

impl fmt::Display for Action {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}
