//! `giftr check`, `compact`, `merge`, `snapshot` and `remove`

use std::path::PathBuf;

use clap::Args;

use super::common::{Which, read_list};
use super::output::{Output, count};
use super::terminal::{self, tell};
use crate::error::{Result, invalid};
use crate::home::Home;

/// Verify a collection; the exit status is 1 if it is damaged
#[derive(Args)]
#[command(after_help = "Example:\n  giftr check -c photos --repair")]
pub(super) struct Check {
    #[command(flatten)]
    which: Which,
    /// Rebuild what is damaged, from the forward file or the originals
    #[arg(long)]
    repair: bool,
    /// Repair even if most documents are lost by it
    #[arg(long, requires = "repair")]
    confirm_removal: bool,
}

impl Check {
    pub fn run(self, home: &Home, out: &mut Output) -> Result<()> {
        let config = home.choose(self.which.collection.as_deref())?;
        let problems = home.check(&config, &mut terminal::progress())?;
        problems.iter().for_each(tell);
        match (problems.len(), config.index_dir.is_some()) {
            (0, _) => return out.line(format_args!("{}: whole", config.name)),
            (_, true) if self.repair => {}
            (found, true) => {
                invalid!("{} has {}; `giftr check --repair` rebuilds it", config.name, count(found, "problem"))
            }
            (found, false) => invalid!(
                "{} has {}; `gift-generate-inverted-file DIR` rebuilds GIFT's inverted file (see `giftr gift link`)",
                config.name,
                count(found, "problem")
            ),
        }
        let repaired = home.repair(&config, self.confirm_removal, &mut terminal::progress())?;
        terminal::tell_skipped(&repaired.skipped);
        if repaired.lost > 0 {
            tell(format_args!(
                "warning: {} could not be recovered; index the source again",
                count(repaired.lost, "document")
            ));
        }
        out.line(format_args!(
            "{}: repaired, with {} from the forward file and {} from the originals",
            config.name,
            count(repaired.salvaged, "document"),
            repaired.extracted
        ))
    }
}

/// Merge a collection's segments into one, and drop its deleted documents
#[derive(Args)]
pub(super) struct Compact {
    #[command(flatten)]
    which: Which,
}

impl Compact {
    pub fn run(self, home: &Home) -> Result<()> {
        home.writer_of(self.which.collection.as_deref())?.compact(&mut terminal::progress())?;
        let collection = self.which.open(home)?;
        tell(format_args!(
            "{}: {} in {}",
            collection.name(),
            count(collection.len(), "document"),
            count(collection.snapshot().segments.len(), "segment")
        ));
        Ok(())
    }
}

/// Join collections that were built elsewhere, without extracting again
#[derive(Args)]
#[command(after_help = "Example:\n  giftr merge /shared/parts/* -c photos")]
pub(super) struct Merge {
    /// Homes with one collection each
    #[arg(value_name = "PART", required_unless_present = "parts_from")]
    parts: Vec<PathBuf>,
    /// More parts, one a line; - is standard input
    #[arg(long, value_name = "LIST")]
    parts_from: Option<PathBuf>,
    /// The collection to create or add to
    #[arg(short, long, value_name = "NAME")]
    collection: String,
}

impl Merge {
    pub fn run(mut self, home: &Home) -> Result<()> {
        self.parts.extend(self.parts_from.as_deref().map(read_list).transpose()?.unwrap_or_default());
        let new = home.merge(
            &self.collection,
            &self.parts.iter().map(Home::new).collect::<Vec<_>>(),
            &mut terminal::progress(),
        )?;
        tell(format_args!(
            "{}: {} ({new} new)",
            self.collection,
            count(home.collection(Some(&self.collection))?.len(), "document")
        ));
        Ok(())
    }
}

/// Make or refresh a whole copy of the home, even while it is being updated
#[derive(Args)]
#[command(after_help = "Example:\n  giftr snapshot /srv/giftr-snapshot")]
pub(super) struct Snapshot {
    /// An empty folder or an earlier snapshot; on the same file system it takes no space
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

impl Snapshot {
    pub fn run(self, home: &Home) -> Result<()> {
        for name in home.snapshot_to(&self.folder)? {
            tell(format_args!(
                "warning: {name} has no index in the home; the snapshot needs its files at the same path"
            ));
        }
        Ok(())
    }
}

/// Remove a collection and its index; the indexed files stay
#[derive(Args)]
#[command(after_help = "Example:\n  giftr remove photos")]
pub(super) struct Remove {
    /// The collection
    #[arg(conflicts_with = "collection")]
    name: Option<String>,
    #[command(flatten)]
    which: Which,
}

impl Remove {
    pub fn run(self, home: &Home) -> Result<()> {
        let config = home.choose(self.name.or(self.which.collection).as_deref())?;
        let kept = home.remove_collection(&config.id)?;
        tell(format_args!("removed {}", config.name));
        kept.iter().for_each(|folder| {
            tell(format_args!("the files that were added through the API are still in {}", folder.display()))
        });
        Ok(())
    }
}
