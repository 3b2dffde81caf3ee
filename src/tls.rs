//! How giftr's downloads speak HTTPS.

use std::sync::{Arc, LazyLock};

use ureq::tls::{Certificate, RootCerts, TlsConfig};

/// Every HTTP client must be given this: ureq is built without cryptography of its own, since its
/// choice, AWS-LC, takes minutes to compile where ring takes seconds.
#[allow(deprecated, reason = "ring lacks post-quantum key exchange, which downloads of public files can do without")]
pub(crate) fn config() -> TlsConfig {
    static CONFIG: LazyLock<TlsConfig> = LazyLock::new(|| {
        TlsConfig::builder()
            .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()))
            .root_certs(root_certificates())
            .build()
    });
    CONFIG.clone()
}

/// The system's, which include those of a company's proxy. A bare container has none, and gets Mozilla's.
fn root_certificates() -> RootCerts {
    let system = rustls_native_certs::load_native_certs().certs;
    if system.is_empty() {
        return RootCerts::WebPki;
    }
    system.iter().map(|certificate| Certificate::from_der(certificate).to_owned()).into()
}
