//! Real processes on loopback, joined by links that a test can cut.

mod cluster;
mod deployment;
mod disk;
mod link;
mod process;
mod site;

pub(super) use self::cluster::{Cluster, Door};
pub(super) use self::deployment::{Deployment, install_key};
pub(super) use self::disk::Disk;
pub(super) use self::process::Process;
pub(super) use self::site::Site;
