//! Connections: one request and one reply each, within limits of number, size and time.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, SemaphorePermit, watch};
use tokio::task::JoinSet;
use tokio::time::timeout;

use super::framer::Framer;
use super::requests::{answer, error_reply};
use super::sessions::Sessions;
use super::{MAX_REQUEST_BYTES, MIB};
use crate::gift::xml::Element;
use crate::server::{CRASHED, ServerState};

/// What all unanswered requests may hold together, in MiB. Each one's first is free.
const BUFFERED_MIB: usize = 512;
/// The least room that a read is given.
const READ_BYTES: usize = 4096;
/// A request that trickles in may take this many idle times in all.
const PATIENCE: u32 = 4;
/// How long a client gets to close its side. Closing with unread input could lose it the reply.
const LINGER: Duration = Duration::from_secs(2);
/// Accepting fails when file descriptors run out, which trying again at once would not change.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// What all connections share.
struct Shared {
    server: Arc<ServerState>,
    sessions: Sessions,
    /// A permit for each connection.
    connections: Arc<Semaphore>,
    /// A permit for each MiB of [`BUFFERED_MIB`].
    buffers: Semaphore,
}

/// A request that has arrived, and its share of the buffers.
struct Received<'a> {
    bytes: Vec<u8>,
    buffers: Vec<SemaphorePermit<'a>>,
}

/// Serves until `stop` is true, then finishes the requests that have arrived.
pub(crate) async fn serve(server: Arc<ServerState>, listeners: Vec<TcpListener>, stop: watch::Receiver<bool>) {
    let shared = Arc::new(Shared {
        sessions: Sessions::new(server.policy.max_sessions, server.policy.session_timeout),
        connections: Arc::new(Semaphore::new(server.policy.max_connections)),
        buffers: Semaphore::new(BUFFERED_MIB),
        server,
    });
    let mut accepting = JoinSet::new();
    for listener in listeners {
        accepting.spawn(accept(shared.clone(), listener, stop.clone()));
    }
    accepting.join_all().await;
}

async fn accept(shared: Arc<Shared>, listener: TcpListener, stop: watch::Receiver<bool>) {
    let mut clients = JoinSet::new();
    let mut own_stop = stop.clone();
    loop {
        let accepted = tokio::select! {
            accepted = listener.accept() => accepted,
            _ = own_stop.changed() => break,
        };
        // Forgets the clients that have finished.
        while clients.try_join_next().is_some() {}
        match accepted {
            Ok((stream, _)) => {
                let permit = shared.connections.clone().try_acquire_owned().ok();
                clients.spawn(converse(shared.clone(), stream, permit, stop.clone()));
            }
            Err(error) => {
                tracing::warn!("cannot accept a connection: {error}");
                tokio::time::sleep(ACCEPT_PAUSE).await;
            }
        }
    }
    drop(listener);
    while clients.join_next().await.is_some() {}
}

/// Reads one request and replies. A client without a `permit` is told that the server is full.
async fn converse(
    shared: Arc<Shared>,
    mut stream: TcpStream,
    permit: Option<OwnedSemaphorePermit>,
    mut stop: watch::Receiver<bool>,
) {
    let policy = &shared.server.policy;
    let Ok(local) = stream.local_addr() else { return };
    let request = if permit.is_some() {
        tokio::select! {
            biased;
            request = read_request(&shared, &mut stream) => request,
            _ = stop.changed() => Err("the server is stopping".into()),
        }
    } else {
        let limit = policy.max_connections;
        Err(format!("the server has its limit of {limit} connections (--max-connections); try again"))
    };

    let start = Instant::now();
    let reply = match request {
        Ok(request) if request.bytes.is_empty() => return,
        Ok(Received { bytes, buffers: _held }) => answer_elsewhere(shared.clone(), local.ip(), bytes).await,
        Err(cause) => error_reply(&cause),
    };
    let failure = reply.children_named("error").find_map(|error| error.get("message"));
    tracing::debug!(peer = ?stream.peer_addr().ok(), took = ?start.elapsed(), error = failure, "mrml");
    shared.server.metrics.record("mrml", if failure.is_some() { 400 } else { 200 }, start.elapsed());

    // One write, because Invenio reads only once.
    let _ = stream.set_nodelay(true);
    let written = timeout(policy.idle_timeout, stream.write_all(reply.to_document().as_bytes())).await;
    if matches!(written, Ok(Ok(()))) {
        drop(permit);
        let _ = stream.shutdown().await;
        let _ = timeout(LINGER, tokio::io::copy(&mut stream, &mut tokio::io::sink())).await;
    }
}

/// Answers on a thread that may wait.
async fn answer_elsewhere(shared: Arc<Shared>, via: IpAddr, request: Vec<u8>) -> Element {
    let answered = tokio::task::spawn_blocking(move || answer(&shared.server, &shared.sessions, via, &request));
    answered.await.unwrap_or_else(|_panic| error_reply(CRASHED))
}

/// The request, or as much of it as came before the client closed; or else what to tell the client.
async fn read_request<'a>(shared: &'a Shared, stream: &mut TcpStream) -> Result<Received<'a>, String> {
    let idle_time = shared.server.policy.idle_timeout;
    let deadline = Instant::now() + PATIENCE * idle_time;
    let mut received = Received { bytes: Vec::new(), buffers: Vec::new() };
    let mut framer = Framer::default();
    loop {
        received.bytes.reserve(READ_BYTES);
        let time_left = idle_time.min(deadline.saturating_duration_since(Instant::now()));
        let Ok(read) = timeout(time_left, stream.read_buf(&mut received.bytes)).await else {
            let seconds = idle_time.as_secs();
            return Err(format!(
                "the request was not complete within the time limit of {seconds} seconds (--idle-timeout)"
            ));
        };
        let has_closed = matches!(read, Ok(0) | Err(_));
        let end = framer.end(&received.bytes);
        let length = end.unwrap_or(received.bytes.len());
        if length > MAX_REQUEST_BYTES {
            return Err(format!("the request is larger than the limit of {} MiB", MAX_REQUEST_BYTES / MIB));
        }
        if end.is_some() || has_closed {
            received.bytes.truncate(length);
            return Ok(received);
        }
        while received.buffers.len() < length / MIB {
            let permit = shared.buffers.try_acquire();
            received.buffers.push(permit.map_err(|_| "the server is at its limit of large requests; try again")?);
        }
    }
}
