//! Passwords and properties, on both kinds of vault.

mod contract;
mod importing;
mod login;
mod properties;
mod sequencing;

use grantlog_api::Opening;
use grantlog_log::NatsSettings;
use grantlog_vault::Vault;

use crate::support::{Home, NatsServer};

const EMAIL: &str = "ann@example.org";

/// A home, and a way to look into its vault from the side.
struct Site {
    home: Home,
    nats: Option<NatsServer>,
    runtime: tokio::runtime::Runtime,
    vault: Vault,
}

impl Site {
    fn local() -> Self {
        let home = Home::local();
        let vault = Vault::local(home.path(".grantlog/vault.redb"));
        Self {
            home,
            nats: None,
            runtime: tokio::runtime::Runtime::new().unwrap(),
            vault,
        }
    }

    fn on_nats() -> Self {
        let (nats, runtime) = (NatsServer::start(), tokio::runtime::Runtime::new().unwrap());
        let home = Home::on(&nats);
        let connection = runtime.block_on(grantlog_log::connect(&NatsSettings::new(nats.url())));
        let vault = Vault::bucket(connection.unwrap(), &home.log());
        Self {
            home,
            nats: Some(nats),
            runtime,
            vault,
        }
    }

    fn each() -> impl Iterator<Item = Self> {
        [Self::local, Self::on_nats].into_iter().map(|make| make())
    }

    /// Every value in the vault, sorted.
    fn values(&self) -> Vec<String> {
        let (backup, _) = self
            .runtime
            .block_on(self.vault.export(self.home.log()))
            .unwrap();
        let openings = backup
            .lines()
            .filter_map(|line| serde_json::from_str::<Opening>(line).ok());
        let mut values = Vec::from_iter(openings.map(|opening| opening.value));
        values.sort();
        values
    }
}

fn contains(bytes: &[u8], text: &str) -> bool {
    bytes
        .windows(text.len())
        .any(|window| window == text.as_bytes())
}

fn any_file_holds(folder: &std::path::Path, text: &str) -> bool {
    std::fs::read_dir(folder)
        .unwrap()
        .any(|file| match file.unwrap().path() {
            folder if folder.is_dir() => any_file_holds(&folder, text),
            file => std::fs::read(file).is_ok_and(|bytes| contains(&bytes, text)),
        })
}
