//! What we add to CEL's standard functions, and our values as the library holds them.

use std::any::Any;
use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::{Arc, LazyLock};

use cel::common::types::{
    CelBool, CelBytes, CelDouble, CelDuration, CelInt, CelList, CelMap, CelMapKey, CelNull,
    CelString, CelTimestamp, CelUInt, Type,
};
use cel::common::value::{StaticVal, Val};
use cel::{DeclarationError, Env, ExecutionError, add_member_overload, add_overload};
use ipnet::IpNet;
use regex_lite::{Regex, RegexBuilder};

use crate::value::{self, Value};

/// The most memory that a compiled regular expression may take.
pub(crate) const MAX_REGEX_BYTES: usize = 32 << 10;

pub(crate) static ENVIRONMENT: LazyLock<Result<Arc<Env>, DeclarationError>> = LazyLock::new(|| {
    let mut env = Env::stdlib();
    add_overload!(env, fn ipaddress: (CelString) -> Result<Ip>)?;
    add_overload!(env, fn ip_to_string: (Ip) -> CelString, name = "string")?;
    add_member_overload!(env, fn in_cidr: (Ip, CelString) -> Result<CelBool>, name = "in_cidr")?;
    add_member_overload!(env, fn is_subtree_of: (CelMap, CelMap) -> CelBool)?;
    add_overload!(env, fn matches: (CelString, CelString) -> Result<CelBool>, id = "matches")?;
    add_member_overload!(env, fn matches: (CelString, CelString) -> Result<CelBool>)?;
    add_overload!(env, fn duration: (CelString) -> Result<CelDuration>, name = "@duration")?;
    add_overload!(env, fn same_duration: (CelDuration) -> CelDuration, name = "@duration")?;
    add_overload!(env, fn timestamp: (CelTimestamp) -> CelTimestamp, name = "@utc")?;
    Ok(Arc::new(env))
});

pub(crate) fn to_cel<'a>(value: Value<'a>) -> Box<dyn Val + 'a> {
    match value {
        Value::Null => Box::new(CelNull),
        Value::Bool(value) => Box::new(CelBool::from(value)),
        Value::String(text) => Box::new(CelString::from(text)),
        Value::Int(number) => Box::new(CelInt::from(number)),
        Value::Uint(number) => Box::new(CelUInt::from(number)),
        Value::Double(number) => Box::new(CelDouble::from(number)),
        Value::Bytes(bytes) => Box::new(CelBytes::from(bytes)),
        Value::Duration(duration) => Box::new(CelDuration::from(duration)),
        Value::Timestamp(time) => Box::new(CelTimestamp::from(time.fixed_offset())),
        Value::IpAddress(address) => Box::new(Ip(address)),
        Value::List(items) => Box::new(CelList::from(
            items.into_iter().map(to_cel).collect::<Vec<_>>(),
        )),
        Value::Map(entries) => {
            let entry = |(key, value)| (CelMapKey::String(CelString::from(key)), to_cel(value));
            Box::new(CelMap::from(
                entries.into_iter().map(entry).collect::<HashMap<_, _>>(),
            ))
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct Ip(IpAddr);

impl Val for Ip {
    fn get_type(&self) -> &Type {
        Self::cel_type()
    }

    fn cel_type() -> &'static Type {
        static TYPE: Type = Type::new_unspecified_type("ipaddress");
        &TYPE
    }

    fn equals(&self, other: &dyn Val) -> bool {
        other.downcast_ref() == Some(self)
    }

    fn clone_as_boxed<'v>(&self) -> Box<dyn Val + 'v> {
        Box::new(*self)
    }

    fn as_any(&self) -> Option<&dyn Any> {
        Some(self)
    }
}

impl StaticVal for Ip {}

fn ipaddress(text: &CelString<'_>) -> Result<Ip, ExecutionError> {
    let address = value::ip_address(text).map(Ip);
    address.ok_or_else(|| ExecutionError::function_error("ipaddress", "not an IP address"))
}

fn ip_to_string(address: &Ip) -> CelString<'static> {
    address.0.to_string().into()
}

fn in_cidr(address: &Ip, range: &CelString<'_>) -> Result<CelBool, ExecutionError> {
    let range: IpNet = range
        .parse()
        .map_err(|_| ExecutionError::function_error("in_cidr", "not a CIDR range"))?;
    Ok(range.contains(&address.0).into())
}

/// Whether `whole` has every entry of `part`, where maps within them are compared in the same way.
fn is_subtree_of<'v>(part: &CelMap<'v>, whole: &CelMap<'v>) -> CelBool {
    let is_within = part.inner().iter().all(|(key, ours)| {
        whole.inner().get(key).is_some_and(|theirs| {
            match (
                ours.downcast_ref::<CelMap>(),
                theirs.downcast_ref::<CelMap>(),
            ) {
                (Some(ours), Some(theirs)) => is_subtree_of(ours, theirs).into_inner(),
                _ => ours.equals(theirs.as_ref()),
            }
        })
    });
    is_within.into()
}

/// The library's own sets no useful limit on a pattern, and its `\d` and `\w` are not ASCII.
fn matches(text: &CelString<'_>, pattern: &CelString<'_>) -> Result<CelBool, ExecutionError> {
    let regex = regex(pattern).map_err(|cause| ExecutionError::function_error("matches", cause))?;
    Ok(regex.is_match(text).into())
}

pub(crate) fn regex(pattern: &str) -> Result<Regex, regex_lite::Error> {
    RegexBuilder::new(pattern)
        .size_limit(MAX_REGEX_BYTES)
        .nest_limit(16)
        .build()
}

/// The library's own ignores what it cannot read, and so takes `1h30` for an hour.
fn duration(text: &CelString<'_>) -> Result<CelDuration, ExecutionError> {
    let duration = value::duration(text).map(CelDuration::from);
    duration.ok_or_else(|| ExecutionError::function_error("duration", "not a duration"))
}

fn same_duration(duration: &CelDuration) -> CelDuration {
    *duration
}

/// CEL's `getHours()` and its kin are in UTC. The library's are in the offset that was written.
fn timestamp(time: &CelTimestamp) -> CelTimestamp {
    time.inner().to_utc().fixed_offset().into()
}
