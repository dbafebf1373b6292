//! The faults, and how each is undone.

use fastrand::Rng;

use crate::faults::rig::Deployment;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Fault(pub(super) Blow, pub(super) Target);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Blow {
    Kill,
    /// `SIGTERM`, and then a restart.
    Stop,
    Pause,
    /// A node from the other nodes, or a service from all of them.
    Cut,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Target {
    Node(usize),
    Service(usize),
}

impl Blow {
    pub(super) fn random(rng: &mut Rng) -> Self {
        rng.choice([
            Self::Kill,
            Self::Kill,
            Self::Stop,
            Self::Pause,
            Self::Pause,
            Self::Cut,
            Self::Cut,
        ])
        .unwrap()
    }
}

impl Fault {
    pub(super) fn strike(self, deployment: &mut Deployment) {
        let Deployment {
            cluster, services, ..
        } = deployment;
        match self {
            Self(Blow::Kill, Target::Node(node)) => cluster.nodes[node].kill(),
            Self(Blow::Stop, Target::Node(node)) => cluster.nodes[node].stop(),
            Self(Blow::Pause, Target::Node(node)) => cluster.nodes[node].process.signal("STOP"),
            Self(Blow::Cut, Target::Node(node)) => {
                cluster.routes_of(node).for_each(|link| link.cut())
            }
            Self(Blow::Kill, Target::Service(service)) => services[service].process.kill(),
            Self(Blow::Stop, Target::Service(service)) => services[service].process.signal("TERM"),
            Self(Blow::Pause, Target::Service(service)) => services[service].process.signal("STOP"),
            Self(Blow::Cut, Target::Service(service)) => {
                services[service].door.0.iter().for_each(|link| link.cut())
            }
        }
    }

    pub(super) fn undo(self, deployment: &mut Deployment) {
        let Deployment {
            cluster, services, ..
        } = deployment;
        match self {
            Self(Blow::Kill | Blow::Stop, Target::Node(node)) => cluster.nodes[node].restart(),
            Self(Blow::Pause, Target::Node(node)) => cluster.nodes[node].process.signal("CONT"),
            Self(Blow::Cut, Target::Node(node)) => {
                cluster.routes_of(node).for_each(|link| link.heal())
            }
            Self(Blow::Kill | Blow::Stop, Target::Service(service)) => {
                services[service].process.restart()
            }
            Self(Blow::Pause, Target::Service(service)) => services[service].process.signal("CONT"),
            Self(Blow::Cut, Target::Service(service)) => {
                services[service].door.0.iter().for_each(|link| link.heal())
            }
        }
    }
}
