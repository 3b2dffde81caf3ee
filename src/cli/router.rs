//! `giftr router`, and how the command line gets hold of a router.

use std::path::{Path, PathBuf};

use clap::Subcommand;
use serde_json::json;

use super::output::{Output, count};
use super::terminal::{self, tell};
use crate::error::{Error, Result, invalid};
use crate::home::{Choice, Home};
use crate::route::{Category, Router, cross_validate, rule_named};
use crate::walk::{Skipped, Walk};

#[derive(Subcommand)]
pub(super) enum RouterCommand {
    /// List the stored routers
    List {
        /// Print JSON Lines
        #[arg(long)]
        json: bool,
    },
    /// Show each category's cross-validated accuracy, and the examples that look misfiled
    Show {
        /// The router
        name: String,
        /// Print a JSON line for each category
        #[arg(long)]
        json: bool,
    },
    /// Add files to a category, which is created if it is new
    #[command(after_help = "Example:\n  giftr router teach mine trains inbox/tram.jpg")]
    Teach {
        /// The router
        name: String,
        /// The category
        category: String,
        /// The files, and folders of them
        #[arg(value_name = "FILE_OR_FOLDER", required = true)]
        files: Vec<PathBuf>,
    },
    /// Forget what was taught and accumulated, leaving the examples
    Reset {
        /// The router
        name: String,
    },
    /// Delete a stored router; its example files stay
    Remove {
        /// The router
        name: String,
    },
}

/// A router of the examples in `folder`, stored if it has a name. One that has that name already
/// is brought up to date, and keeps what it was taught.
pub(super) fn store_from_examples(
    home: &Home,
    folder: &Path,
    choice: &Choice,
    rule: Option<&str>,
    name: Option<&str>,
    dry_run: bool,
) -> Result<Router> {
    let shelf = home.shelf();
    let lock = name.filter(|_| !dry_run).map(|name| shelf.path(name).and_then(|_| shelf.lock())).transpose()?;
    let mut router = match name.map(|name| shelf.load(name)) {
        Some(Ok(router)) if router.folder().is_none() => {
            invalid!(
                "that router has examples of its own, which are in no folder; remove it first, or choose another name"
            )
        }
        Some(Ok(mut router)) => {
            home.ensure_chosen(
                choice,
                router.extractor().recipe(),
                "remove the router first, or choose another name: it has",
            )?;
            router.follow(folder, &mut terminal::progress()).map(|_| router)?
        }
        None | Some(Err(Error::NotFound(_))) => {
            let subfolders: Vec<PathBuf> =
                Category::from_subfolders(folder)?.into_iter().flat_map(|category| category.paths).collect();
            let files = Walk::default().expand(&[subfolders, vec![folder.into()]].concat())?.files;
            Router::from_folder(
                home.extractor_for(home.recipe_for(choice, &files)?),
                folder,
                &mut terminal::progress(),
            )?
        }
        Some(Err(error)) => return Err(error),
    };
    terminal::tell_skipped(router.skipped());
    rule.iter().try_for_each(|name| rule_named(name).map(|rule| router.set_rule(rule)))?;
    if let Some((name, lock)) = name.zip(lock) {
        shelf.store(&lock, name, &router)?;
        tell(format_args!("stored the router {name}, with {}", router.extractor().recipe()));
    }
    Ok(router)
}

/// A stored router; with `refresh`, after a look at its example folder.
pub(super) fn restore(home: &Home, name: &str, refresh: bool, may_store: bool) -> Result<Router> {
    let mut router = home.router(name)?;
    match if refresh { router.refresh(&mut terminal::progress()) } else { Ok(false) } {
        Ok(false) => {}
        Ok(true) => {
            terminal::tell_skipped(router.skipped());
            tell(format_args!("the example folder of {name} has changed; using the examples that it has now"));
            let stored = may_store.then(|| home.shelf().change(name, |stored| stored.adopt_examples(&router)));
            stored.and_then(Result::err).iter().for_each(|error| tell(format_args!("warning: {error}")));
        }
        Err(Error::Cancelled) => return Err(Error::Cancelled),
        Err(error) => tell(format_args!("warning: {error}; using the stored examples of {name}")),
    }
    Ok(router)
}

impl RouterCommand {
    pub fn run(self, home: &Home, out: &mut Output) -> Result<()> {
        match self {
            Self::List { json } => list(home, json, out),
            Self::Show { name, json } => show(&restore(home, &name, true, false)?, json, out),
            Self::Teach { name, category, files } => teach(home, &name, &category, &files),
            Self::Reset { name } => home.shelf().change(&name, |router| {
                let counts = router.categories().into_iter().map(|category| router.counts(category));
                let (taught, accumulated) = counts.fold((0, 0), |sums, own| (sums.0 + own[1], sums.1 + own[2]));
                router.clear_accumulated();
                tell(format_args!(
                    "{name} has only its examples again; forgot {taught} taught and {accumulated} accumulated"
                ));
                Ok(())
            }),
            Self::Remove { name } => home.remove_router(&name).map(|()| tell(format_args!("removed {name}"))),
        }
    }
}

fn list(home: &Home, json: bool, out: &mut Output) -> Result<()> {
    let mut rows = vec![["NAME", "FEATURES", "RULE", "CATEGORIES"].map(String::from)];
    for name in home.router_names()? {
        let Ok(router) = home.router(&name).inspect_err(|error| tell(format_args!("warning: {error}"))) else {
            continue;
        };
        let (kind, folder) = (router.extractor().kind(), router.folder().map(|folder| folder.display().to_string()));
        if json {
            out.json(&json!({"name": name, "features": kind, "rule": router.rule_name(), "categories": router.categories(), "folder": folder}))?;
        }
        rows.push([name, kind.to_string(), router.rule_name().into(), router.categories().join(", ")]);
    }
    if rows.len() == 1 {
        tell("there are no routers; store one with `giftr route --examples DIR --router NAME`");
    }
    if json || rows.len() == 1 { Ok(()) } else { out.table(rows) }
}

fn show(router: &Router, json: bool, out: &mut Output) -> Result<()> {
    let verdicts = cross_validate(router);
    let mut rows = vec![["CATEGORY", "EXAMPLES", "TAUGHT", "ACCUMULATED", "ACCURACY"].map(String::from)];
    for category in router.categories() {
        let (right, wrong): (Vec<_>, Vec<_>) =
            verdicts.iter().filter(|verdict| verdict.0.category == category).partition(|verdict| verdict.1 == category);
        let accuracy =
            Some(right.len() as f64 / (right.len() + wrong.len()) as f64).filter(|accuracy| accuracy.is_finite());
        let [examples, taught, accumulated] = router.counts(category);
        if json {
            let misfiled: Vec<_> =
                wrong.iter().map(|(member, other)| json!({"example": member.label, "looks_like": other})).collect();
            out.json(&json!({"category": category, "examples": examples, "taught": taught, "accumulated": accumulated, "accuracy": accuracy, "misfiled": misfiled}))?;
        }
        rows.push([
            category.into(),
            examples.to_string(),
            taught.to_string(),
            accumulated.to_string(),
            accuracy.map_or("needs 2 examples".into(), |accuracy| format!("{accuracy:.2}")),
        ]);
    }
    if json {
        return Ok(());
    }
    out.line(format_args!("Rule {}, on {}", router.rule_name(), router.extractor().recipe()))?;
    out.table(rows)?;
    let mut misfiled: Vec<_> = verdicts
        .iter()
        .filter(|(member, other)| member.category != *other)
        .map(|(member, other)| {
            [format!("  {}", member.label), format!("is in {}, but looks like {other}", member.category)]
        })
        .collect();
    misfiled.sort();
    out.line(if misfiled.is_empty() { "No example looks misfiled." } else { "These examples may be misfiled:" })?;
    out.table(misfiled)
}

fn teach(home: &Home, name: &str, category: &str, files: &[PathBuf]) -> Result<()> {
    let listing = home.walk(Vec::new()).expand(files)?;
    let (mut skipped, mut taught) = (listing.skipped, 0);
    let is_new = home.shelf().change(name, |router| {
        let is_new = !router.categories().contains(&category);
        for file in &listing.files {
            match router.add_file(category, &file.path) {
                Ok(()) => taught += 1,
                Err(error) => skipped.push(Skipped::from_error(&file.path, error)?),
            }
        }
        Ok(is_new)
    })?;
    terminal::tell_skipped(&skipped);
    if taught == 0 {
        return Err(Error::Invalid("none of the files could be read".into()));
    }
    tell(format_args!(
        "{name}: added {} to the {}category {category}; {} skipped",
        count(taught, "file"),
        if is_new { "new " } else { "" },
        skipped.len()
    ));
    Ok(())
}
