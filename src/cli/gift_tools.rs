//! `gift`, `gift-extract-features`, `gift-write-feature-descs` and `gift-generate-inverted-file`

use std::ffi::OsString;
use std::io::IsTerminal;
use std::net::{IpAddr, SocketAddr};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Parser;

use super::output::Output;
use super::serve::{Access, listen, run_server, until_stopped};
use super::terminal::{self, tell};
use crate::decode::vectors::fts;
use crate::error::{Error, IoContext, Result, invalid};
use crate::gift::files::GiftFiles;
use crate::gift::indexer;
use crate::home::Home;
use crate::kinds::Extractor;
use crate::mrml;
use crate::server::{Policy, Service};

const PORT_FILE: &str = "gift-port.txt";

/// Where GIFT looks for its configuration.
pub(super) fn default_home() -> PathBuf {
    ["GIFT_HOME", "HOME"]
        .into_iter()
        .find_map(|name| std::env::var_os(name).filter(|path| !path.is_empty()))
        .map_or(".".into(), PathBuf::from)
}

/// giftr, serving MRML as GIFT's server does.
#[derive(Parser)]
#[command(name = "gift", version)]
struct Server {
    /// Overrides --port
    #[arg(value_name = "PORT")]
    positional_port: Option<u16>,
    /// Overrides --datadir
    directory: Option<PathBuf>,
    /// Listen on this port and the next; 0 picks free ones
    #[arg(short, long, default_value_t = 12789)]
    port: u16,
    /// The folder of gift-config.mrml [default: $GIFT_HOME, else $HOME]
    #[arg(short, long, value_name = "DIR")]
    datadir: Option<PathBuf>,
    /// Make random queries repeatable
    #[arg(short = 'r', long)]
    no_random_seed: bool,
    /// Print the similarities of the images numbered FROM up to TO with all others, a row each, and exit
    #[arg(short, long, num_args = 4, value_names = ["ALGORITHM", "COLLECTION", "FROM", "TO"])]
    generate_matrix: Vec<String>,
    /// The interface; GIFT itself listens on 0.0.0.0
    #[arg(long, env = "GIFT_LISTEN", value_name = "IP", default_value = "127.0.0.1")]
    listen: IpAddr,
    #[command(flatten)]
    access: Access,
}

pub(super) fn server(arguments: &[OsString], out: &mut Output) -> Result<()> {
    let options = Server::parse_from(arguments);
    let (home, port) = (
        Home::new(options.directory.or(options.datadir).unwrap_or_else(default_home)),
        options.positional_port.unwrap_or(options.port),
    );
    if let [algorithm, collection, from, to] = &options.generate_matrix[..] {
        return print_matrix(&home, algorithm, collection, [from, to], out);
    }
    let mut policy = Policy { repeatable: options.no_random_seed, ..options.access.policy()? };
    // Clients start this program with their own fixed flags.
    let listed = |name| {
        std::env::var(name)
            .unwrap_or_default()
            .split(',')
            .filter(|item| !item.is_empty())
            .map(String::from)
            .collect::<Vec<_>>()
    };
    policy
        .example_folders
        .extend(listed("GIFT_ALLOW_FILES").iter().filter_map(|folder| Path::new(folder).canonicalize().ok()));
    policy.example_hosts.extend(listed("GIFT_ALLOW_HOSTS"));
    run_server(async {
        let (first, address) = listen(SocketAddr::new(options.listen, port), "--port")?;
        let second =
            listen(SocketAddr::new(options.listen, if port == 0 { 0 } else { port.wrapping_add(1) }), "--port");
        let (second, other) = second.inspect_err(|error| tracing::warn!("{error}")).ok().unzip();
        let (port_file, service) = (home.path().join(PORT_FILE), Arc::new(Service::new(home, policy, None)?));
        let written = std::fs::write(&port_file, format!("{}\n{}\n", address.port(), other.unwrap_or(address).port()))
            .on("write", &port_file);
        written.err().iter().for_each(|error| tracing::warn!("{error}"));
        tokio::task::block_in_place(|| service.catalog.collections());
        let ((stop, stopping), mut servers) = (tokio::sync::watch::channel(false), tokio::task::JoinSet::new());
        servers.spawn(mrml::serve(service, [first].into_iter().chain(second).collect(), stopping));
        out.announce(format_args!("mrml://{address}"))?;
        until_stopped(stop, servers).await;
        Ok(())
    })
}

fn print_matrix(home: &Home, algorithm: &str, collection: &str, range: [&String; 2], out: &mut Output) -> Result<()> {
    let [Ok(from), Ok(to)] = range.map(|number| number.parse::<usize>()) else {
        invalid!("FROM and TO must be image numbers")
    };
    let (algorithm, collection) = (home.algorithm(algorithm)?, home.collection(Some(collection))?);
    collection.ids().take(to).skip(from).try_for_each(|id| {
        let query = crate::Query {
            algorithm: algorithm.clone(),
            limit: collection.len(),
            ..crate::Query::like(crate::Example::Document(id))
        };
        let mut row = collection.search(&query)?;
        row.sort_by_key(|hit| hit.element.id);
        out.line(row.iter().map(|hit| format!("{:.6}", hit.score)).collect::<Vec<_>>().join(" "))
    })
}

/// Writes FILE.fts beside a picture.
#[derive(Parser)]
#[command(name = "gift-extract-features", version)]
struct ExtractFeatures {
    /// A 256 × 256 PPM, or any picture that giftr reads
    file: PathBuf,
}

/// A picture's feature file, as GIFT's extractor would write it.
pub(super) fn feature_file(picture: &Path) -> Result<Vec<u8>> {
    fts::encode(&Extractor::classic().like_gift().extract_file(picture)?).map_err(Error::Invalid)
}

pub(super) fn extract_features(arguments: &[OsString], _: &mut Output) -> Result<()> {
    let picture = ExtractFeatures::parse_from(arguments).file;
    let target = picture.with_extension("fts");
    std::fs::write(&target, feature_file(&picture)?).on("write", &target)
}

/// Prints each feature's id, group and description.
#[derive(Parser)]
#[command(name = "gift-write-feature-descs", version)]
struct WriteDescriptions {
    /// The numbers of hues, saturations, values and greys, which must be 18 3 3 4
    bins: Vec<u32>,
}

pub(super) fn write_feature_descriptions(arguments: &[OsString], out: &mut Output) -> Result<()> {
    if !matches!(WriteDescriptions::parse_from(arguments).bins[..], [] | [18, 3, 3, 4]) {
        invalid!(
            "the extractor has 18 hues, 3 saturations, 3 values and 4 greys, so other numbers would not describe its features"
        );
    }
    out.bytes(indexer::classic_descriptions(true).as_bytes()).and_then(|()| out.flush())?;
    // Callers pipe in a picture, whose pixels do not matter, and must not find the pipe closed.
    if !std::io::stdin().is_terminal() {
        let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
    }
    Ok(())
}

/// Builds the inverted, offset and .ADI files from url2fts.xml and its feature files.
#[derive(Parser)]
#[command(name = "gift-generate-inverted-file", version)]
struct Generate {
    /// The collection's folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub(super) fn generate_inverted_file(arguments: &[OsString], _: &mut Output) -> Result<()> {
    let files = GiftFiles::in_folder(&Generate::parse_from(arguments).folder);
    indexer::generate(&files, &mut terminal::progress())?
        .iter()
        .for_each(|cause| tell(format_args!("warning: {cause}")));
    Ok(())
}
