//! `giftr serve`

use std::collections::HashSet;
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use clap::Args;
use tokio::net::{TcpListener, TcpSocket};
use tokio::sync::watch;

use super::index::{Indexing, tell_report};
use super::output::Output;
use super::terminal::{self, INTERRUPTED};
use crate::collection::IndexReport;
use crate::error::{Error, IoContext, Result, invalid};
use crate::home::{Home, IndexOptions};
use crate::progress::Progress;
use crate::server::work::{beside_searches, in_background};
use crate::server::{Policy, Service};
use crate::service::watch::Follower;
use crate::{mrml, web};

/// How long requests that have arrived get to finish when the server stops.
const GRACE: Duration = Duration::from_secs(5);
const BACKLOG: u32 = 4096;

const EXAMPLES: &str = "\
Examples:
  giftr serve ~/Pictures --watch
  giftr --home ~/gift-home serve                  Serve GIFT's collections as they are
  GIFTR_TOKEN=... giftr serve --http 0.0.0.0:12780 --read-only";

/// Serve the web page, the HTTP API and MRML
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Serve {
    /// A folder to index first; the page shows the progress
    #[arg(conflicts_with = "read_only")]
    folder: Option<PathBuf>,
    /// Keep following FOLDER, or without it the folders of the collections that exist now
    #[arg(long, conflicts_with = "read_only")]
    watch: bool,
    /// Where MRML listens; port 0 picks a free one, and `off` none
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:12789", value_parser = address)]
    mrml: Address,
    /// Where the page and the API listen; beyond loopback this needs --token
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:12780", value_parser = address)]
    http: Address,
    /// The secret that HTTP clients must send
    #[arg(long, env = "GIFTR_TOKEN", hide_env_values = true)]
    token: Option<String>,
    /// Refuse all changes
    #[arg(long)]
    read_only: bool,
    /// Read the indexes into RAM instead of mapping them
    #[arg(long)]
    in_memory: bool,
    #[command(flatten)]
    access: Access,
    #[command(flatten, next_help_heading = "Indexing")]
    indexing: Indexing,
}

/// What MRML clients may do, and how many at once.
#[derive(Args)]
#[command(next_help_heading = "Access and limits")]
pub(super) struct Access {
    /// Let MRML examples be file: URLs below this folder, besides the indexed ones
    #[arg(long, value_name = "DIR")]
    allow_files: Vec<PathBuf>,
    /// Let MRML examples be http: and https: URLs of this HOST or HOST:PORT
    #[arg(long, value_name = "HOST")]
    allow_host: Vec<String>,
    /// Let MRML clients, who are not authenticated, change stored routers
    #[arg(long)]
    allow_mrml_writes: bool,
    /// The most MRML connections, and the most HTTP requests at work
    #[arg(long, value_name = "N", default_value_t = 512, value_parser = clap::value_parser!(u32).range(1..=100_000))]
    max_connections: u32,
    /// The most live MRML sessions
    #[arg(long, value_name = "N", default_value_t = 50_000)]
    max_sessions: usize,
    /// How long an MRML connection may be silent
    #[arg(long, value_name = "SECONDS", default_value_t = 30, value_parser = clap::value_parser!(u32).range(1..))]
    idle_timeout: u32,
    /// How long an unused MRML session lives
    #[arg(long, value_name = "SECONDS", default_value_t = 3600, value_parser = clap::value_parser!(u32).range(1..))]
    session_timeout: u32,
}

impl Access {
    pub fn policy(self) -> Result<Policy> {
        Ok(Policy {
            read_only: false,
            mrml_writes: self.allow_mrml_writes,
            example_folders: self
                .allow_files
                .iter()
                .map(|folder| folder.canonicalize().on("allow the folder", folder))
                .collect::<Result<_>>()?,
            example_hosts: self.allow_host,
            token: None,
            max_connections: self.max_connections as usize,
            max_sessions: self.max_sessions,
            idle_timeout: Duration::from_secs(self.idle_timeout.into()),
            session_timeout: Duration::from_secs(self.session_timeout.into()),
            repeatable: false,
        })
    }
}

#[derive(Clone, Copy)]
struct Address(Option<SocketAddr>);

fn address(text: &str) -> Result<Address, String> {
    let full = if text.parse::<u16>().is_ok() { format!("127.0.0.1:{text}") } else { text.into() };
    match full.to_socket_addrs().map(|mut found| found.next()) {
        _ if text == "off" => Ok(Address(None)),
        Ok(Some(address)) => Ok(Address(Some(address))),
        _ => Err("expected HOST:PORT, a port, or off".into()),
    }
}

/// `remedy` names the flag that chooses another address.
pub(super) fn listen(address: SocketAddr, remedy: &str) -> Result<(TcpListener, SocketAddr)> {
    let bind = || {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        socket.set_reuseaddr(true)?;
        socket.bind(address)?;
        let bound = socket.local_addr()?;
        Ok((socket.listen(BACKLOG)?, bound))
    };
    bind().map_err(|error: std::io::Error| {
        Error::Invalid(format!("cannot listen on {address}: {error}; choose another with {remedy}"))
    })
}

/// Runs a server's main future, with logging, signals and enough file descriptors.
pub(super) fn run_server(main: impl Future<Output = Result<()>>) -> Result<()> {
    terminal::start_logging();
    std::sync::LazyLock::force(&INTERRUPTED);
    let files = rustix::process::getrlimit(rustix::process::Resource::Nofile);
    let _ = rustix::process::setrlimit(
        rustix::process::Resource::Nofile,
        rustix::process::Rlimit { current: files.maximum, ..files },
    );
    let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().build().on("start", "the server")?;
    let outcome = runtime.block_on(main);
    INTERRUPTED.store(true, Ordering::SeqCst);
    runtime.shutdown_timeout(GRACE);
    outcome
}

/// Waits for SIGINT or SIGTERM, then lets the servers finish.
pub(super) async fn until_stopped(stop: watch::Sender<bool>, servers: tokio::task::JoinSet<()>) {
    while !INTERRUPTED.load(Ordering::SeqCst) {
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
    tracing::info!("stopping");
    stop.send_replace(true);
    let _ = tokio::time::timeout(GRACE, servers.join_all()).await;
}

impl Serve {
    pub fn run(self, home: &Home, out: &mut Output) -> Result<()> {
        let token = self.token.as_deref().map(str::trim).filter(|token| !token.is_empty()).map(String::from);
        if token.is_none() && self.http.0.is_some_and(|address| !address.ip().is_loopback()) {
            invalid!(
                "listening beyond loopback needs a secret: set GIFTR_TOKEN or pass --token, for example to the output of `openssl rand -hex 16`"
            );
        } else if token.as_ref().is_some_and(|token| !token.bytes().all(|byte| byte.is_ascii_graphic())) {
            invalid!("the token must be ASCII without spaces, to fit into an HTTP header");
        }
        let policy = Policy { read_only: self.read_only, token, ..self.access.policy()? };
        let home = home.clone().in_memory(self.in_memory);
        let mut first = self.folder.as_ref().map(|folder| self.indexing.apply(IndexOptions::folder(folder)));
        if let Some((options, folder)) = first.as_mut().zip(self.folder.as_ref()) {
            folder.metadata().on("read the folder", folder)?;
            options.name = Some(home.name_for(options)?);
            options.pictures_if_empty = true;
        }
        run_server(async {
            let mrml = self.mrml.0.map(|address| listen(address, "--mrml")).transpose()?;
            let http = self.http.0.map(|address| listen(address, "--http")).transpose()?;
            let service = Arc::new(Service::new(home, policy, http.as_ref().map(|http| http.1))?);
            service.activity.lock().collection = first.as_ref().and_then(|options| options.name.clone());
            service.activity.lock().status =
                first.as_ref().map(|_| crate::Status { stage: "listing", done: 0, total: 0 });
            let ((stop, stopping), mut servers) = (watch::channel(false), tokio::task::JoinSet::new());
            let mut http = http.map(|(listener, address)| {
                (servers.spawn(web::serve(service.clone(), listener, stopping.clone())), format!("http://{address}")).1
            });
            // The page opens at once, while MRML clients find the collection complete.
            if let Some(options) = &first {
                http.take().iter().try_for_each(|address| out.announce(address))?;
                match tokio::task::block_in_place(|| index_first(&service, options)) {
                    Err(Error::Cancelled) => return Ok(()),
                    // The last commit is whole, and the drive may come back.
                    Err(Error::Unavailable(cause)) => tracing::warn!("{cause}"),
                    outcome => outcome?,
                }
            }
            let collections = tokio::task::block_in_place(|| service.catalog.collections());
            if let Some((listener, address)) = mrml {
                if !address.ip().is_loopback() {
                    tracing::warn!(
                        "MRML has no authentication: whoever reaches {address} can search and see thumbnails"
                    );
                }
                servers.spawn(mrml::serve(service.clone(), vec![listener], stopping));
                out.announce(format_args!("mrml://{address}"))?;
            }
            http.iter().try_for_each(|address| out.announce(address))?;
            if collections.is_empty() {
                tracing::warn!("there is no collection to serve yet; make one with `giftr index FOLDER`");
            }
            let name = first.unwrap_or_else(|| self.indexing.apply(IndexOptions::folder(""))).name;
            let followed = collections.iter().filter(|collection| {
                self.watch
                    && collection.is_stored()
                    && name.as_ref().is_none_or(|name| name == collection.id() || name == collection.name())
            });
            for (id, folder) in
                followed.filter_map(|collection| Some((collection.id().to_owned(), collection.folder()?.to_owned())))
            {
                let (service, mut options) = (service.clone(), self.indexing.apply(IndexOptions::folder(&folder)));
                // A confirmation cannot be meant for what goes missing later.
                (options.name, options.confirm_removal) = (Some(id.clone()), false);
                servers.spawn_blocking(move || follow(&service, &id, &folder, &options));
            }
            until_stopped(stop, servers).await;
            Ok(())
        })
    }
}

/// Runs an update as the server's own writer, with its progress on the page.
fn as_activity(
    service: &Service,
    update: impl FnOnce(&mut Progress) -> Result<IndexReport> + Send,
) -> Result<IndexReport> {
    let _turn = service.writing.lock();
    let observe = |status: crate::Status| {
        let mut activity = service.activity.lock();
        // A mere look at the folder is not worth showing.
        activity.status = Some(status).filter(|_| status.total > 0 || status.done > 0 || activity.status.is_some());
    };
    let outcome = update(&mut terminal::observed_progress(observe));
    let mut activity = service.activity.lock();
    (activity.status, activity.error) = (None, outcome.as_ref().err().map(Error::to_string));
    outcome
}

fn index_first(service: &Service, options: &IndexOptions) -> Result<()> {
    let (home, start) = (&service.catalog.home, Instant::now());
    as_activity(service, |progress| beside_searches(|| home.index(options, progress)))
        .map(|report| tell_report(home, &report, start.elapsed()))
}

fn follow(service: &Service, id: &str, folder: &Path, options: &IndexOptions) {
    let home = &service.catalog.home;
    let mut follower =
        Follower::new(folder, Vec::from_iter(Some(home.path().to_owned()).filter(|home| !folder.starts_with(home))));
    let (mut last_error, mut reported) = (None, HashSet::new());
    // A collection that was removed or pointed elsewhere is no longer this folder's.
    while service.catalog.collection(id).is_ok_and(|collection| collection.folder() == Some(folder)) {
        match as_activity(service, |progress| in_background(|| home.index_settled(options, &mut follower, progress))) {
            Ok(report) => {
                last_error = None;
                if report.added + report.changed + report.recognised + report.removed > 0 {
                    tracing::info!(
                        "{id}: {} added, {} changed, {} recognised, {} removed",
                        report.added,
                        report.changed,
                        report.recognised,
                        report.removed
                    );
                }
                report
                    .skipped
                    .iter()
                    .filter(|file| reported.insert((file.path.clone(), file.cause.clone())))
                    .for_each(|file| tracing::warn!("skipped {:?}: {}", file.path, file.cause));
            }
            Err(Error::Cancelled) => return,
            Err(error) if last_error.replace(error.to_string()) != Some(error.to_string()) => {
                tracing::warn!("{id}: {error}")
            }
            Err(_) => {}
        }
        if !follower.wait(&INTERRUPTED) {
            return;
        }
    }
}
