//! Which access counts as privileged, in the evidence pack and in OCSF records.

use grantlog_policy::{Action, GrantOption, Held};

/// The actions that count as privileged by their name, unless the caller gives others.
pub fn default_privileged() -> Vec<Action> {
    "admin".parse().into_iter().collect()
}

/// Power over the policy itself or to pass access on, every action on something, or one of the `named` actions.
pub fn is_privileged(held: &Held, option: Option<GrantOption>, named: &[Action]) -> bool {
    match held {
        _ if option.is_some() => true,
        Held::Actions { actions, .. } => {
            actions.is_super()
                || actions.has_every_privilege()
                || (actions.named()).any(|action| {
                    action.is_reserved() || action.relates() || named.contains(&action)
                })
        }
        Held::Permission { permission, .. } => {
            let first = permission.as_str().split(':').next().unwrap_or_default();
            first
                .split(',')
                .any(|word| matches!(word, "grantlog" | "*"))
        }
    }
}
