//! Whether a node that calls itself the stream's leader can be believed.
//!
//! One that is cut off from the others goes on reporting its old head for up to 20 seconds, long
//! after they have elected another. But it also reports when it last heard from each of them.

use std::time::Duration;

use serde::Deserialize;

/// Replicas answer a heartbeat every second, and stand for election after 4 to 9 without one.
const LEASE: Duration = Duration::from_secs(3);

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Group {
    leader: String,
    /// All but the one that is answering.
    replicas: Vec<Peer>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Peer {
    /// Nanoseconds since it was last heard from, or 0 if it never was.
    active: u64,
}

impl Group {
    /// Whether a majority followed the leader too recently to have chosen another.
    pub(super) fn holds_lease(&self) -> bool {
        let is_recent = |peer: &&Peer| peer.active > 0 && Duration::from_nanos(peer.active) < LEASE;
        let following = 1 + self.replicas.iter().filter(is_recent).count();
        !self.leader.is_empty() && 2 * following > 1 + self.replicas.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_leader_needs_recent_word_from_a_majority() {
        let holds = |leader: &str, seconds: &[u64]| {
            let peer = |seconds| Peer {
                active: seconds * 1_000_000_000,
            };
            Group {
                leader: leader.to_owned(),
                replicas: seconds.iter().map(peer).collect(),
            }
            .holds_lease()
        };
        assert!(holds("a", &[2, 60]) && holds("a", &[1, 1, 0, 9]));
        assert!(!holds("a", &[3, 60]) && !holds("a", &[0, 0]) && !holds("a", &[1, 9, 9]));
        assert!(!holds("", &[1, 1]));
    }
}
