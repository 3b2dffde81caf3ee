//! Connections: one request and one reply each, within limits of number, size and time.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, watch};
use tokio::task::JoinSet;
use tokio::time::timeout;

use super::MAX_REQUEST_BYTES;
use super::framer::Framer;
use super::requests::{answer, refusal};
use super::sessions::Sessions;
use crate::server::Service;

/// What all unanswered requests may hold together, in MiB. Each one's first is free.
const BUFFERED_MIB: usize = 512;
/// A request that trickles in may take this many idle times in all.
const PATIENCE: u32 = 4;
/// How long a client gets to close its side. Closing with unread input could lose it the reply.
const LINGER: Duration = Duration::from_secs(2);

struct Shared {
    service: Arc<Service>,
    sessions: Sessions,
    connections: Arc<Semaphore>,
    buffers: Semaphore,
}

/// Serves until `stop` is true, then finishes the requests that have arrived.
pub(crate) async fn serve(service: Arc<Service>, listeners: Vec<TcpListener>, stop: watch::Receiver<bool>) {
    let policy = &service.policy;
    let (sessions, connections) =
        (Sessions::new(policy.max_sessions, policy.session_timeout), Arc::new(Semaphore::new(policy.max_connections)));
    let shared = Arc::new(Shared { service, sessions, connections, buffers: Semaphore::new(BUFFERED_MIB) });
    JoinSet::from_iter(listeners.into_iter().map(|listener| accept(shared.clone(), listener, stop.clone())))
        .join_all()
        .await;
}

async fn accept(shared: Arc<Shared>, listener: TcpListener, stop: watch::Receiver<bool>) {
    let (mut clients, mut stopping) = (JoinSet::new(), stop.clone());
    loop {
        let accepted = tokio::select! {
            accepted = listener.accept() => accepted,
            _ = stopping.changed() => break,
        };
        while clients.try_join_next().is_some() {}
        match accepted {
            Ok((stream, _)) => drop(clients.spawn(converse(
                shared.clone(),
                stream,
                shared.connections.clone().try_acquire_owned().ok(),
                stop.clone(),
            ))),
            Err(error) => {
                tracing::warn!("cannot accept a connection: {error}");
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
        }
    }
    drop(listener);
    while clients.join_next().await.is_some() {}
}

async fn converse(
    shared: Arc<Shared>,
    mut stream: TcpStream,
    place: Option<OwnedSemaphorePermit>,
    mut stop: watch::Receiver<bool>,
) {
    let (policy, Ok(local)) = (&shared.service.policy, stream.local_addr()) else { return };
    let mut held = Vec::new();
    let request = tokio::select! {
        biased;
        request = read_request(&shared, &mut stream, &mut held), if place.is_some() => request,
        () = async {}, if place.is_none() => Err(format!("the server has its limit of {} connections (--max-connections); try again", policy.max_connections)),
        _ = stop.changed() => Err("the server is stopping".into()),
    };
    let start = Instant::now();
    let reply = match request {
        Ok(request) if request.is_empty() => return,
        Ok(request) => {
            let shared = shared.clone();
            let answered =
                tokio::task::spawn_blocking(move || answer(&shared.service, &shared.sessions, local.ip(), &request));
            answered.await.unwrap_or_else(|_| refusal("the server failed on this request; its log says why"))
        }
        Err(cause) => refusal(&cause),
    };
    drop(held);
    let failure = reply.children_named("error").find_map(|error| error.get("message"));
    tracing::debug!(peer = ?stream.peer_addr().ok(), took = ?start.elapsed(), error = failure, "mrml");
    shared.service.metrics.record("mrml", if failure.is_some() { 400 } else { 200 }, start.elapsed());
    // One write, because Invenio reads only once.
    let _ = stream.set_nodelay(true);
    if matches!(timeout(policy.idle_timeout, stream.write_all(reply.to_document().as_bytes())).await, Ok(Ok(()))) {
        drop(place);
        let _ = stream.shutdown().await;
        let _ = timeout(LINGER, tokio::io::copy(&mut stream, &mut tokio::io::sink())).await;
    }
}

/// The request, or as much of it as came before the client closed.
async fn read_request<'a>(
    shared: &'a Shared,
    stream: &mut TcpStream,
    held: &mut Vec<tokio::sync::SemaphorePermit<'a>>,
) -> Result<Vec<u8>, String> {
    let (idle, start) = (shared.service.policy.idle_timeout, Instant::now());
    let (mut received, mut framer) = (Vec::new(), Framer::default());
    loop {
        received.reserve(4096);
        let read =
            timeout(idle.min((PATIENCE * idle).saturating_sub(start.elapsed())), stream.read_buf(&mut received)).await;
        let read = read.map_err(|_| {
            format!("the request was not complete within the time limit of {} seconds (--idle-timeout)", idle.as_secs())
        })?;
        let end = framer.end(&received).or(matches!(read, Ok(0) | Err(_)).then_some(received.len()));
        if end.unwrap_or(received.len()) > MAX_REQUEST_BYTES {
            return Err(format!("the request is larger than the limit of {} MiB", MAX_REQUEST_BYTES >> 20));
        } else if let Some(end) = end {
            received.truncate(end);
            return Ok(received);
        }
        while held.len() < received.len() >> 20 {
            held.push(
                shared.buffers.try_acquire().map_err(|_| "the server is at its limit of large requests; try again")?,
            );
        }
    }
}
