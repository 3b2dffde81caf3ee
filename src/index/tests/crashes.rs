//! A failure at write 1, 2, 3 and so on, each followed by a power loss.

use super::{ALL_FIELDS, Contents, commit, contents, full_documents, problems, writer, writer_of};
use crate::error::Result;
use crate::index::{DocId, MergeGoal};
use crate::progress::Progress;
use crate::storage::Storage;
use crate::storage::faulty::Faulty;

/// Small enough for sorted runs to be spilled.
const BUDGET: usize = 4000;

/// Commits with spilled runs, new fields, new values, deletions and a merge. Notes the contents after each.
fn history(storage: &Faulty, states: &mut Vec<Contents>) -> Result<()> {
    let first = full_documents(3, 30);
    states.push(contents(&*commit(&mut writer(storage.clone(), BUDGET)?, &first)?));

    let mut writer = writer_of(storage.clone(), &ALL_FIELDS, BUDGET)?;
    writer.delete(DocId(4));
    states.push(contents(&*commit(&mut writer, &full_documents(4, 20))?));
    for id in 0..3 {
        writer.set_values(DocId(id), first[id as usize].values.clone(), &mut Progress::none())?;
    }
    states.push(contents(&*commit(&mut writer, &[])?));
    writer.delete(DocId(33));
    writer.merge(MergeGoal::Compact, &mut Progress::none())?;
    states.push(contents(&*commit(&mut writer, &[])?));
    Ok(())
}

#[test]
fn a_failure_at_any_write_leaves_the_last_commit_whole() {
    let mut expected = vec![Vec::new()];
    history(&Faulty::failing_after(usize::MAX), &mut expected).unwrap();
    for steps in 0.. {
        let storage = Faulty::failing_after(steps);
        let mut reached = Vec::new();
        let outcome = history(&storage, &mut reached);
        for survivor in storage.after_power_loss() {
            let mut next = writer_of(survivor.clone(), &ALL_FIELDS, usize::MAX).unwrap();
            // The commit that was under way may have made it too.
            let allowed = &expected[reached.len()..expected.len().min(reached.len() + 2)];
            assert!(allowed.contains(&contents(&next.staged())), "step {steps}");

            let snapshot = commit(&mut next, &full_documents(5, 2)).unwrap();
            assert_eq!(problems(&survivor), [""; 0], "step {steps}");
            let mut needed = snapshot.manifest.file_names();
            needed.extend(["manifest".into(), "manifest.spare".into()]);
            assert_eq!(survivor.list().unwrap(), Vec::from_iter(needed), "step {steps}");
        }
        if outcome.is_ok() {
            assert!(steps > 200, "the history has only {steps} writes");
            break;
        }
    }
}
