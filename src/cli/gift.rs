//! `giftr gift`, and the names under which the binary stands in for GIFT's programs.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Subcommand;

use super::common::Which;
use super::output::{Output, count};
use super::terminal::{self, tell};
use super::{gift_indexer, gift_tools};
use crate::error::{IoContext, Result, invalid};
use crate::home::Home;
use crate::service::export::export;

type Program = fn(&[OsString], &mut Output) -> Result<()>;

pub(super) const PROGRAMS: [(&str, Program); 6] = [
    ("gift", gift_tools::server),
    ("gift-add-collection.pl", |arguments, out| gift_indexer::run(arguments, false, out)),
    ("gift-remove-collection.pl", |arguments, out| gift_indexer::run(arguments, true, out)),
    ("gift-extract-features", gift_tools::extract_features),
    ("gift-write-feature-descs", gift_tools::write_feature_descriptions),
    ("gift-generate-inverted-file", gift_tools::generate_inverted_file),
];

#[derive(Subcommand)]
pub(super) enum GiftCommand {
    /// Write a classic collection as a home that the original GIFT can serve
    #[command(after_help = "Example:\n  giftr gift export /srv/gift -c photos")]
    Export {
        /// The new home
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        #[command(flatten)]
        which: Which,
    },
    /// Make links to this program under the names of GIFT's programs
    #[command(after_help = "Example:\n  giftr gift link ~/.local/bin")]
    Link {
        /// A folder on the clients' PATH
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
}

impl GiftCommand {
    pub fn run(self, home: impl FnOnce() -> Result<Home>) -> Result<()> {
        match self {
            Self::Export { folder, which } => {
                let collection = which.open(&home()?)?;
                export(&collection, &folder, &mut terminal::progress())?;
                tell(format_args!("exported {} to {}", count(collection.len(), "picture"), folder.display()));
            }
            Self::Link { folder } => {
                let program = std::env::current_exe().and_then(std::fs::canonicalize).on("find", "this program")?;
                let links = PROGRAMS
                    .iter()
                    .map(|entry| folder.join(entry.0))
                    .filter(|link| !link.canonicalize().is_ok_and(|target| target == program));
                let links: Vec<PathBuf> = links.collect();
                if let Some(taken) = links.iter().find(|link| link.symlink_metadata().is_ok()) {
                    invalid!("{} exists already; remove it, or choose another folder", taken.display());
                }
                std::fs::create_dir_all(&folder).on("create", &folder)?;
                links.iter().try_for_each(|link| std::os::unix::fs::symlink(&program, link).on("create", link))?;
                tell(format_args!("{} now has {}", folder.display(), PROGRAMS.map(|entry| entry.0).join(", ")));
            }
        }
        Ok(())
    }
}
