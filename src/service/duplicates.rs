//! Which documents are copies of each other?

use std::sync::Arc;

use parking_lot::Mutex;

use super::work::beside_searches;
use crate::collection::{Collection, Element};
use crate::error::Result;
use crate::progress::Progress;

/// Documents that are copies of each other, with the largest picture first.
pub(crate) type Group = Vec<Element>;

pub(crate) fn find(collection: &Collection, progress: &mut Progress) -> Result<Vec<Group>> {
    collection.duplicates(progress)
}

/// The groups of the commit for which they were last asked, so that a client can page through them.
#[derive(Default)]
pub(crate) struct Remembered {
    last: Mutex<Option<GroupsOfCommit>>,
}

struct GroupsOfCommit {
    commit: Collection,
    groups: Arc<Vec<Group>>,
}

impl Remembered {
    /// The lock is held throughout, so that two clients do not do the same long work at once.
    pub fn find(&self, collection: &Collection) -> Result<Arc<Vec<Group>>> {
        let mut last = self.last.lock();
        last.take_if(|last| !std::ptr::eq(last.commit.snapshot(), collection.snapshot()));
        if let Some(last) = &*last {
            return Ok(last.groups.clone());
        }
        let groups = Arc::new(beside_searches(|| find(collection, &mut Progress::none()))?);
        *last = Some(GroupsOfCommit { commit: collection.clone(), groups: groups.clone() });
        Ok(groups)
    }
}
