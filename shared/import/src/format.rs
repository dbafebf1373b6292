//! The formats, and telling them apart.

use std::fmt;
use std::str::FromStr;

use crate::file::{File, Parsed, is_comment, section_name};
use crate::{casbin, openfga, spicedb};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// `users.xml` or `roles.xml`
    Freedomotic,
    /// `privileges.list`
    Privileges,
    /// `shiro.ini`
    Shiro,
    /// `acl.cfg`
    Cyfs,
    /// `p` and `g` lines
    Casbin,
    /// CSV or TSV, of whichever of the four shapes below it seems to be.
    Table,
    UserRole,
    UserPermission,
    RolePermission,
    HolderActionResource,
    /// A model, an `fga.mod`, a store file or tuples
    OpenFga,
    /// A schema, a validation file or relationships
    SpiceDb,
}

const NAMED: [(&str, Format); 14] = [
    ("freedomotic", Format::Freedomotic),
    ("privileges", Format::Privileges),
    ("shiro", Format::Shiro),
    ("cyfs", Format::Cyfs),
    ("casbin", Format::Casbin),
    ("table", Format::Table),
    ("csv", Format::Table),
    ("tsv", Format::Table),
    ("user-role", Format::UserRole),
    ("user-permission", Format::UserPermission),
    ("role-permission", Format::RolePermission),
    ("holder-action-resource", Format::HolderActionResource),
    ("openfga", Format::OpenFga),
    ("spicedb", Format::SpiceDb),
];

impl Format {
    /// The name of each format.
    pub fn names() -> impl Iterator<Item = &'static str> {
        NAMED.into_iter().map(|(name, _)| name)
    }

    /// Goes by the content, and by the name only where the content leaves a doubt.
    pub(crate) fn detect(file: &File<'_, '_>) -> Parsed<Self> {
        if let Some(format) = Self::of_relationships(file) {
            return Ok(format);
        }
        let lines = || {
            file.lines()
                .map(|(_, line)| line)
                .filter(|line| !is_comment(line))
        };
        let sections: Vec<String> = lines()
            .filter_map(section_name)
            .map(str::to_lowercase)
            .collect();
        let has_section = |names: &[&str]| {
            let mut last_keys = sections
                .iter()
                .filter_map(|section| section.rsplit('.').next());
            last_keys.any(|key| names.contains(&key.trim()))
        };
        let has_values = lines().any(|line| {
            line.split('#')
                .next()
                .is_some_and(|line| line.contains('='))
        });
        let name = file.base_name();
        let refuse = |why: &str| Err(file.line(1).message(why));
        let Some(first) = lines().next() else {
            return refuse("there is nothing to import in this file");
        };
        if first.starts_with('<') {
            Ok(Self::Freedomotic)
        } else if has_section(&["request_definition", "policy_definition"]) {
            refuse("this is a Casbin model; import the policy, which has the `p` and `g` lines")
        } else if has_section(&["self"])
            || has_values && has_section(&["access", "specified"])
            || name == "acl.cfg"
        {
            Ok(Self::Cyfs)
        } else if name.ends_with(".ini") || has_values && !sections.is_empty() {
            Ok(Self::Shiro)
        } else if first.starts_with('{') || first == "[" || first.starts_with("[{") {
            refuse("JSON cannot be imported, unless it is OpenFGA's or SpiceDB's; save it as CSV")
        } else if name.ends_with(".yaml") || name.ends_with(".yml") {
            refuse(
                "this YAML has no key of OpenFGA's, such as `model` or `tuples`, and none of SpiceDB's, such as `schema`",
            )
        } else if name.ends_with(".list") || section_name(first).is_some() {
            Ok(Self::Privileges)
        } else if 2 * lines().filter(|line| casbin::is_rule(line)).count()
            > lines()
                .filter(|line| line.contains(char::is_alphanumeric))
                .count()
        {
            Ok(Self::Casbin)
        } else if name.ends_with(".policy") || grantlog_language::parse(file.text).is_ok() {
            refuse("these are Grantlog's own statements; use `grantlog apply`")
        } else {
            Ok(Self::Table)
        }
    }

    pub(crate) fn of_relationships(file: &File<'_, '_>) -> Option<Self> {
        match spicedb::recognizes(file) {
            true => Some(Self::SpiceDb),
            false => openfga::recognizes(file).then_some(Self::OpenFga),
        }
    }
}

impl FromStr for Format {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        NAMED
            .into_iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(text))
            .map(|(_, format)| format)
            .ok_or_else(|| {
                format!(
                    "the formats are {}",
                    Self::names().collect::<Vec<_>>().join(", ")
                )
            })
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let named = NAMED.into_iter().find(|(_, format)| format == self);
        f.write_str(named.map_or("", |(name, _)| name))
    }
}
