//! Downloads an example from a host that the server was told to allow.

use std::fmt::Display;
use std::time::{Duration, Instant};

use url::Url;

use super::MAX_REQUEST_BYTES;
use crate::error::{Error, Result, invalid};

/// For the whole download, with its redirects.
const FETCH_TIME: Duration = Duration::from_secs(10);
const MAX_REDIRECTS: usize = 5;

/// Follows redirects itself, since each target must be allowed too.
pub(super) fn fetch(location: &str, allowed_hosts: &[String]) -> Result<Vec<u8>> {
    let failed = |cause: &dyn Display| Error::Invalid(format!("cannot fetch {location:.200}: {cause}"));
    let deadline = Instant::now() + FETCH_TIME;
    let mut url = Url::parse(location).map_err(|error| failed(&error))?;
    for _ in 0..=MAX_REDIRECTS {
        if !is_allowed(&url, allowed_hosts) {
            invalid!("{:.200} is not in the collection, and its host was not given with --allow-host", url.as_str());
        }
        let mut response = agent(deadline).get(url.as_str()).call().map_err(|error| failed(&error))?;
        if response.status().is_redirection()
            && let Some(target) = response.headers().get("location").and_then(|target| target.to_str().ok())
        {
            url = url.join(target).map_err(|error| failed(&error))?;
            continue;
        }
        let body = response.body_mut().with_config().limit(MAX_REQUEST_BYTES as u64);
        return body.read_to_vec().map_err(|error| failed(&error));
    }
    Err(failed(&format_args!("more than {MAX_REDIRECTS} redirects")))
}

/// Each of `allowed_hosts` is a host, or a host and port.
fn is_allowed(url: &Url, allowed_hosts: &[String]) -> bool {
    let (Some(host), Some(port)) = (url.host_str(), url.port_or_known_default()) else { return false };
    let with_port = format!("{host}:{port}");
    matches!(url.scheme(), "http" | "https")
        && allowed_hosts
            .iter()
            .any(|allowed| allowed.eq_ignore_ascii_case(host) || allowed.eq_ignore_ascii_case(&with_port))
}

/// A client that goes to no other host than the one it is given, not even to a proxy.
fn agent(deadline: Instant) -> ureq::Agent {
    let time_left = deadline.saturating_duration_since(Instant::now());
    ureq::Agent::config_builder()
        .tls_config(crate::tls::config())
        .max_redirects(0)
        .proxy(None)
        .timeout_global(Some(time_left))
        .build()
        .new_agent()
}

#[cfg(test)]
mod tests {
    use std::io::Write;
    use std::net::TcpListener;

    use super::*;

    #[test]
    fn a_host_that_speaks_no_tls_gives_an_error() {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let host = listener.local_addr().unwrap().to_string();
        let server = std::thread::spawn(move || {
            let (mut connection, _) = listener.accept().unwrap();
            connection.write_all(b"HTTP/1.1 400 Bad Request\r\n\r\n").unwrap();
        });
        let error = fetch(&format!("https://{host}/a.jpg"), &[host]).unwrap_err();
        server.join().unwrap();
        assert!(error.to_string().starts_with("cannot fetch https://127.0.0.1"), "{error}");
    }
}
