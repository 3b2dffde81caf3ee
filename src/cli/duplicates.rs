//! `giftr duplicates`

use clap::Args;
use serde_json::json;

use super::common::{Which, shown};
use super::output::{Output, count};
use super::terminal::{self, tell};
use crate::error::Result;
use crate::home::Home;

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
        let groups = collection.duplicates(&mut terminal::progress())?;
        for group in &groups {
            if self.json {
                let (paths, urls): (Vec<_>, Vec<_>) = group
                    .iter()
                    .map(|element| (element.path.as_ref().map(|path| path.display().to_string()), &element.url))
                    .unzip();
                out.json(&json!({"paths": paths, "urls": urls}))?;
                continue;
            }
            let size = |id| {
                collection
                    .address(id)
                    .ok()
                    .and_then(|address| collection.dimensions(address))
                    .map_or(String::new(), |(width, height)| format!("{width} × {height}"))
            };
            out.table(group.iter().map(|element| [shown(&collection, element), size(element.id)]))?;
            out.line("")?;
        }
        out.flush()?;
        tell(format_args!(
            "{} with {}",
            count(groups.len(), "group"),
            count(groups.iter().map(Vec::len).sum(), "document")
        ));
        Ok(())
    }
}
