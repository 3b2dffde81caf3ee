//! `giftr route`

use std::path::PathBuf;

use clap::{ArgGroup, Args};

use super::common::{Features, finite, read_list};
use super::output::{Output, count};
use super::router::{restore, store_from_examples};
use super::sorter::{Options, Sorter};
use super::terminal::{self, tell};
use crate::error::{Result, invalid};
use crate::home::Home;
use crate::paths;
use crate::route::filing::{self, Filer};
use crate::route::{rule_named, undo};
use crate::walk::{Listing, Walk};

const EXAMPLES: &str = "\
Examples:
  giftr route --examples sorted/ inbox/                       Only report
  giftr route --examples sorted/ --router mine                Store a router
  giftr route --router mine --min-confidence 0.5 --move-to sorted/ inbox/
  giftr route --undo                                          Put those files back
  giftr route --router mine --watch inbox/ --move-to sorted/  File them as they arrive";

/// Say which category each file belongs in, and file it there if asked to
#[derive(Args)]
#[command(after_help = EXAMPLES, group(ArgGroup::new("source").args(["examples", "router", "undo"]).multiple(true).required(true)))]
pub(super) struct Route {
    /// The files to route, and folders of them
    #[arg(value_name = "FILE_OR_FOLDER")]
    inputs: Vec<PathBuf>,
    /// More files, one a line or separated by zero bytes; - is standard input
    #[arg(long, value_name = "LIST")]
    files_from: Option<PathBuf>,
    /// A folder in which each subfolder holds the examples of a category
    #[arg(long, value_name = "DIR")]
    examples: Option<PathBuf>,
    /// With --examples, store the router under this name; alone, use the stored one
    #[arg(long, value_name = "NAME")]
    router: Option<String>,
    /// Use the stored router as it is, without looking at its example folder
    #[arg(long, requires = "router", conflicts_with = "examples")]
    frozen: bool,
    #[command(flatten)]
    features: Features,
    /// The decision rule [default: best]
    #[arg(long, value_name = "ID", value_parser = ["best", "centroid"])]
    algorithm: Option<String>,
    /// Let each routed file join its category, so that it counts for later ones
    #[arg(long)]
    accumulate: bool,
    /// Below this confidence, from 0 to 1, a file belongs in none of the categories
    #[arg(long, value_name = "X", default_value_t = 0.0, value_parser = confidence)]
    min_confidence: f64,
    /// Copy each file into its category's subfolder of DIR; nothing is overwritten
    #[arg(long, value_name = "DIR")]
    copy_to: Option<PathBuf>,
    /// Move each file there instead
    #[arg(long, value_name = "DIR", conflicts_with = "copy_to")]
    move_to: Option<PathBuf>,
    /// Show what would be copied, moved or undone, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Put back the files of the last --move-to; again for the one before
    #[arg(long, conflicts_with_all = ["inputs", "files_from", "examples", "router", "copy_to", "move_to", "watch", "csv"])]
    undo: bool,
    /// Keep routing the files that arrive in this folder, once they have stopped growing
    #[arg(long, value_name = "INBOX", conflicts_with_all = ["inputs", "files_from"])]
    watch: Option<PathBuf>,
    /// Print JSON Lines
    #[arg(long)]
    json: bool,
    /// Print CSV
    #[arg(long, conflicts_with = "json")]
    csv: bool,
}

fn confidence(text: &str) -> Result<f64, String> {
    finite(text).ok().filter(|number| (0.0..=1.0).contains(number)).ok_or("expected a number from 0 to 1".into())
}

impl Route {
    pub fn run(self, home: &Home, out: &mut Output) -> Result<()> {
        if self.undo {
            return self.undo(home, out);
        }
        let target = self.copy_to.as_ref().or(self.move_to.as_ref());
        let mut router = match (&self.examples, &self.router) {
            (Some(folder), name) => store_from_examples(
                home,
                folder,
                &self.features.choice(),
                self.algorithm.as_deref(),
                name.as_deref(),
                self.dry_run,
            )?,
            (None, name) => restore(home, name.as_deref().unwrap_or_default(), !self.frozen, !self.dry_run)?,
        };
        home.ensure_chosen(&self.features.choice(), router.extractor().recipe(), "the router has")?;
        self.algorithm.iter().try_for_each(|name| rule_named(name).map(|rule| router.set_rule(rule)))?;
        if self.inputs.is_empty() && self.files_from.is_none() && self.watch.is_none() {
            tell(format_args!("no files to route; the categories are {}", router.categories().join(", ")));
            return Ok(());
        }
        // Examples and filed documents are not routed again when they lie inside the inbox.
        let mut walk = home.walk(Vec::new());
        walk.folders.extend(router.folder().map(PathBuf::from));
        if let Some(target) = target.map(|target| paths::resolve(target)) {
            walk.folders
                .extend(router.categories().into_iter().map(|category| target.join(filing::folder_name(category))));
            walk.folders.push(target);
        }
        let filer =
            target.map(|target| Filer::new(target, self.move_to.is_some().then(|| home.journals()), self.dry_run));
        for input in self.inputs.iter().chain(&self.watch).filter(|input| input.is_dir()) {
            if router.folder().is_some_and(|folder| paths::resolve(input).parent() == Some(folder)) {
                tell(format_args!("warning: {} is in the example folder, so it is a category itself", input.display()));
            }
        }
        let options = Options {
            stored_as: self.router.clone(),
            rule: self.algorithm.clone(),
            accumulate: self.accumulate,
            min_confidence: self.min_confidence,
            moves: self.move_to.is_some(),
            dry_run: self.dry_run,
            json: self.json,
            csv: self.csv,
        };
        let mut sorter = Sorter::new(options, router, filer, out);
        let outcome = match &self.watch {
            Some(inbox) => sorter.watch(home, &paths::resolve(inbox), &walk),
            None => self.listing(&walk).and_then(|listing| sorter.sort_once(listing)),
        };
        outcome.and(sorter.save(home)).and_then(|()| sorter.summarise())
    }

    fn listing(&self, walk: &Walk) -> Result<Listing> {
        let listed = self.files_from.as_deref().map(read_list).transpose()?.unwrap_or_default();
        Ok(walk.expand(&self.inputs)?.join(Listing::of_files(&listed)))
    }

    fn undo(&self, home: &Home, out: &mut Output) -> Result<()> {
        let undone = undo::undo(&home.journals(), self.dry_run)?;
        for (from, to) in
            undone.restored.iter().map(|(from, to)| (from.display().to_string(), to.display().to_string()))
        {
            if self.json {
                out.json(&serde_json::json!({"path": from, "destination": to}))
            } else {
                out.line(format_args!("{from} -> {to}"))
            }?;
        }
        out.flush()?;
        terminal::tell_skipped(&undone.left);
        tell(format_args!(
            "{} {}; {} skipped",
            count(undone.restored.len(), "file"),
            if self.dry_run { "would be put back" } else { "put back" },
            undone.left.len()
        ));
        if let Some(journal) = undone.pending {
            invalid!("some files could not go back; try again later, or delete {} to give up", journal.display());
        }
        Ok(())
    }
}
