use std::io;
use std::path::Path;
use std::sync::Arc;

use rustls::ServerConfig;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::TlsAcceptor;

/// A server's certificate chain and private key, for TLS 1.2 and 1.3.
#[derive(Clone)]
pub struct Tls(pub(super) TlsAcceptor);

impl Tls {
    pub fn from_pem_files(chain_file: &Path, key_file: &Path) -> io::Result<Self> {
        let read = |file: &Path| {
            std::fs::read(file)
                .map_err(|cause| io::Error::other(format!("{}: {cause}", file.display())))
        };
        // A parser's own message could quote the key.
        let lacks = |file: &Path, what| {
            io::Error::other(format!("{} holds no {what} in PEM", file.display()))
        };
        let chain =
            CertificateDer::pem_slice_iter(&read(chain_file)?).collect::<Result<Vec<_>, _>>();
        let chain = (chain.ok().filter(|chain| !chain.is_empty()))
            .ok_or_else(|| lacks(chain_file, "certificate"))?;
        let key = PrivateKeyDer::from_pem_slice(&read(key_file)?)
            .map_err(|_| lacks(key_file, "private key"))?;
        #[expect(
            deprecated,
            reason = "ring has no post-quantum key exchange, but it is what async-nats is built with"
        )]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let mut config = ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, key))
            .map_err(|cause| {
                let (chain, key) = (chain_file.display(), key_file.display());
                io::Error::other(format!("cannot use {chain} with {key}: {cause}"))
            })?;
        config.alpn_protocols = vec![b"http/1.1".to_vec()];
        Ok(Self(Arc::new(config).into()))
    }
}
