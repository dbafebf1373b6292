//! How a log's stream and server must be set up.

use serde_json::{Value, json};

use super::api::Api;
use crate::LogError;

const NEEDED_PAYLOAD: usize = 1 << 20;

/// Each of these drops or refuses records once it is reached.
const LIMITS: [&str; 4] = ["max_age", "max_bytes", "max_msgs", "max_msgs_per_subject"];

/// Each of these lets records be removed, added unconditionally, rewritten or left unacknowledged.
const FORBIDDEN: [&str; 8] = [
    "allow_msg_counter",
    "allow_msg_schedules",
    "allow_msg_ttl",
    "allow_rollup_hdrs",
    "mirror",
    "no_ack",
    "sources",
    "subject_transform",
];

pub(super) fn for_new_stream(api: &Api, replicas: usize) -> Value {
    json!({
        "name": api.stream,
        "description": "A Grantlog log. Never limit, purge or edit it.",
        "subjects": [api.subject],
        "storage": "file",
        "retention": "limits",
        "discard": "new",
        "num_replicas": replicas,
        "deny_delete": true,
        "deny_purge": true,
    })
}

pub(super) fn check_server(api: &Api) -> Result<(), LogError> {
    let mut problems = Vec::new();
    let max_payload = api.client.server_info().max_payload;
    if max_payload < NEEDED_PAYLOAD {
        problems.push(format!(
            "the server's max_payload is {max_payload}, and must be at least 1MB"
        ));
    }
    if server_is_older_than(api, [2, 9, 10]) {
        problems.push("nats-server must be 2.9.10 or later".to_owned());
    }
    refuse_any(api, problems)
}

pub(super) fn check_stream(api: &Api, config: &Value) -> Result<(), LogError> {
    refuse_any(api, problems(config, &api.subject))
}

pub(super) fn is_replicated(config: &Value) -> bool {
    config["num_replicas"].as_u64() > Some(1)
}

/// A client cannot see `sync_interval`, so only a server too old to obey it is reported.
pub(super) fn warnings(api: &Api, config: &Value) -> Vec<String> {
    let mut warnings = Vec::new();
    let first_to_sync = if is_replicated(config) {
        [2, 10, 23]
    } else {
        [2, 10, 0]
    };
    if server_is_older_than(api, first_to_sync) {
        warnings.push(format!(
            "nats-server {} acknowledges writes before they are on disk, so a power cut can lose \
             them; use 2.10.23 or later, with `sync_interval: always`",
            api.client.server_info().version.escape_debug()
        ));
    }
    if config["deny_delete"] != true || config["deny_purge"] != true {
        warnings.push(format!(
            "records can be removed from {} by accident; set deny_delete and deny_purge on it",
            api.describe()
        ));
    }
    warnings
}

fn problems(config: &Value, subject: &str) -> Vec<String> {
    let mut problems = Vec::new();
    let mut require = |holds: bool, setting: &str, wanted: &str| {
        if !holds {
            problems.push(format!(
                "{setting} is {}, and must be {wanted}",
                config[setting]
            ));
        }
    };
    require(config["storage"] == "file", "storage", "file");
    require(config["retention"] == "limits", "retention", "limits");
    require(config["persist_mode"] != "async", "persist_mode", "default");
    require(config["subjects"] == json!([subject]), "subjects", subject);
    let max_msg_size = config["max_msg_size"].as_u64().unwrap_or(0);
    let too_small = (1..NEEDED_PAYLOAD as u64).contains(&max_msg_size);
    require(!too_small, "max_msg_size", "unlimited");
    for limit in LIMITS {
        require(config[limit].as_i64() <= Some(0), limit, "unlimited");
    }
    for feature in FORBIDDEN {
        require(
            matches!(config[feature], Value::Null | Value::Bool(false)),
            feature,
            "off",
        );
    }
    problems
}

fn refuse_any(api: &Api, problems: Vec<String>) -> Result<(), LogError> {
    if problems.is_empty() {
        return Ok(());
    }
    Err(LogError::UnsafeStream {
        stream: api.stream.clone(),
        problems,
    })
}

fn server_is_older_than(api: &Api, release: [u32; 3]) -> bool {
    let version = api.client.server_info().version;
    let numbers = version
        .split(['.', '-'])
        .map_while(|part| part.parse::<u32>().ok());
    numbers.lt(release)
}
