//! `giftr duplicates`

use clap::Args;
use serde_json::json;

use super::common::Which;
use super::output::{Output, count};
use super::terminal::{self, tell};
use crate::collection::{Collection, Element};
use crate::error::Result;
use crate::home::Home;
use crate::service::documents::{self, Dimensions};
use crate::service::duplicates;

/// List the groups of pictures that are copies of each other; nothing is deleted
#[derive(Args)]
#[command(after_help = "Example:\n  giftr duplicates -c photos --json")]
pub(super) struct Duplicates {
    #[command(flatten)]
    which: Which,
    /// Print a JSON line for each group
    #[arg(long)]
    json: bool,
}

impl Duplicates {
    pub fn run(self, home: &Home, out: &mut Output) -> Result<()> {
        let collection = self.which.open(home)?;
        let groups = duplicates::find(&collection, &mut terminal::progress())?;
        for group in &groups {
            if self.json {
                print_as_json(group, out)?;
            } else {
                print_as_table(&collection, group, out)?;
            }
        }
        out.flush()?;
        let documents = groups.iter().map(Vec::len).sum();
        tell(format_args!("{} with {}", count(groups.len(), "group"), count(documents, "document")));
        Ok(())
    }
}

fn print_as_json(group: &[Element], out: &mut Output) -> Result<()> {
    let paths: Vec<_> = group.iter().map(|element| Some(element.path.as_ref()?.display().to_string())).collect();
    let urls: Vec<_> = group.iter().map(|element| &element.url).collect();
    out.json(&json!({"paths": paths, "urls": urls}))
}

fn print_as_table(collection: &Collection, group: &[Element], out: &mut Output) -> Result<()> {
    let mut rows = Vec::new();
    for element in group {
        let size = match documents::details(collection, element.id)?.dimensions {
            Some(Dimensions { width, height }) => format!("{width} × {height}"),
            None => String::new(),
        };
        rows.push([documents::label(collection, element), size]);
    }
    out.table(rows)?;
    out.line("")
}
