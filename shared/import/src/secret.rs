//! What the files hold for the vault. None of it shows when it is debugged.

use std::fmt;

use grantlog_policy::Label;

#[derive(Clone, PartialEq, Eq)]
pub enum Password {
    /// From `shiro.ini`.
    Plain(String),
    /// From `users.xml`: one SHA-256 over the salt, then the password.
    SaltedSha256 { salt: Vec<u8>, hash: [u8; 32] },
}

#[derive(Clone, PartialEq, Eq)]
pub struct Property {
    pub name: Label,
    pub value: String,
}

impl fmt::Debug for Password {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Password").finish_non_exhaustive()
    }
}

impl fmt::Debug for Property {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Property")
            .field("name", &self.name)
            .finish_non_exhaustive()
    }
}
