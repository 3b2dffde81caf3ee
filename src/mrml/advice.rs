//! What an MRML client is told when a request fails.

use crate::error::{Error, Refusal};
use crate::server::{ServerState, is_servers_fault};

/// The message of an `error` element. MRML clients are not authenticated, so what went wrong with
/// the server's own files goes only to its log.
pub(super) fn message_for_client(server: &ServerState, error: &Error) -> String {
    if is_servers_fault(error) || matches!(error, Error::Locked { .. }) {
        server.log_failure(error);
        return "the server cannot read or write its files; its log says why".into();
    }
    if let Error::Refused(refusal) = error
        && let Some(advice) = advice(refusal)
    {
        return format!("{refusal}; {advice}");
    }
    error.to_string()
}

fn advice(refusal: &Refusal) -> Option<&'static str> {
    Some(match refusal {
        Refusal::UnknownCollection { .. } => "get-collections gives their ids",
        Refusal::UnknownRouter { .. } => "cui-get-routers lists the routers",
        Refusal::RouterNameDiffersInCase { .. } => "choose another router-name",
        Refusal::RouterExists { .. } => "choose another router-name, or set replace to yes",
        Refusal::NoModel | Refusal::ModelNotInstalled { .. } | Refusal::NoRuntime { .. } => {
            "whoever runs the server can mend that with `giftr model install`"
        }
        _ => return None,
    })
}
