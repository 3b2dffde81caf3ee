//! Cross-validation: where would each example go if the router had not seen it?

use std::collections::HashMap;

use super::category::Member;
use super::router::{Router, group};
use crate::rank::view::View;

const FOLDS: usize = 10;

/// Each example and taught member with the category that it is routed to when its tenth is left
/// out. A category's only example cannot be tested and is not listed.
pub(crate) fn cross_validate(router: &Router) -> Vec<(&Member, String)> {
    let view = View::of(router.extractor.recipe());
    let mut sizes: HashMap<&str, usize> = HashMap::new();
    let mut numbered = Vec::new();
    for member in router.stated().into_iter().map(|index| &router.members[index]) {
        let size = sizes.entry(&member.category).or_default();
        numbered.push((member, *size % FOLDS));
        *size += 1;
    }
    let mut verdicts = Vec::new();
    for fold in 0..FOLDS {
        let (tested, known): (Vec<_>, Vec<_>) =
            numbered.iter().partition(|&&(member, its_fold)| its_fold == fold && sizes[member.category.as_str()] > 1);
        if tested.is_empty() {
            break;
        }
        let (names, training) = group(&view, known.into_iter().map(|(member, _)| member));
        let decision = router.rule.fit(&training);
        for (member, _) in tested {
            let best = names.iter().zip(decision.scores(&member.vector)).max_by(|a, b| a.1.total_cmp(&b.1));
            verdicts.extend(best.map(|(name, _)| (member, name.clone())));
        }
    }
    verdicts
}
