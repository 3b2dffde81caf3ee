//! Cross-validation: where would each example go if the router had not seen it?

use std::collections::HashMap;

use super::fitted::Classifier;
use super::members::Member;
use super::router::Router;

const FOLDS: usize = 10;

/// What became of a member that was left out of the training.
pub(crate) struct Trial<'a> {
    pub label: &'a str,
    pub category: &'a str,
    pub routed_to: String,
}

/// Tries each example and each taught member, with a tenth of every category left out at a time.
/// A category's only example cannot be left out, and is not listed.
pub(crate) fn cross_validate(router: &Router) -> Vec<Trial<'_>> {
    // Each category deals its members to the folds in turn.
    let mut sizes: HashMap<&str, usize> = HashMap::new();
    let mut dealt: Vec<(&Member, usize)> = Vec::new();
    for position in router.members.stated() {
        let member = &router.members.all()[position];
        let size = sizes.entry(&member.category).or_default();
        dealt.push((member, *size % FOLDS));
        *size += 1;
    }

    let view = router.view();
    let mut trials = Vec::new();
    for fold in 0..FOLDS {
        let mut left_out = Vec::new();
        let mut training = Vec::new();
        for &(member, its_fold) in &dealt {
            if its_fold == fold && sizes[member.category.as_str()] > 1 {
                left_out.push(member);
            } else {
                training.push(member);
            }
        }
        if left_out.is_empty() {
            break;
        }
        let classifier = Classifier::fit(&*router.rule, &view, training.into_iter());
        for member in left_out {
            if let Some((best, _)) = classifier.scores(&member.vector).max_by(|(_, a), (_, b)| a.total_cmp(b)) {
                trials.push(Trial { label: &member.label, category: &member.category, routed_to: best.into() });
            }
        }
    }
    trials
}
