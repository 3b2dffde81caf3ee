//! Which ways of ranking are there, and which one does a request mean?

use crate::collection::Collection;
use crate::error::{Result, invalid};
use crate::gift::algorithms::Algorithms;
use crate::rank::Algorithm;

/// What a search uses unless it names another. MRML has GIFT's default instead.
pub(crate) const DEFAULT: &str = "best";

/// An algorithm that a user can choose.
pub(crate) struct Offer {
    pub id: String,
    pub name: String,
}

/// The algorithm of this id, or the default one.
pub(crate) fn named(algorithms: &Algorithms, id: Option<&str>) -> Result<Algorithm> {
    let id = id.unwrap_or(DEFAULT);
    match algorithms.named(id, None)?.algorithm {
        Some(algorithm) => Ok(algorithm),
        None => invalid!("the algorithm {id} merges results by URL, which only MRML queries can"),
    }
}

/// Every algorithm that [`named`] accepts, in the order of the configuration.
pub(crate) fn offered(algorithms: &Algorithms) -> Vec<Offer> {
    let mut offers = Vec::new();
    for element in algorithms.elements() {
        let Some(id) = element.get("algorithm-type").or(element.get("algorithm-id")) else { continue };
        if named(algorithms, Some(id)).is_ok() {
            offers.push(Offer { id: id.into(), name: element.get("algorithm-name").unwrap_or(id).into() });
        }
    }
    offers
}

/// The built-in algorithms that are worth comparing on a collection.
pub(crate) fn suited_to(collection: &Collection) -> &'static [&'static str] {
    if collection.extractor().has_gift_features() {
        &["best", "cosine", "adefault", "a-cidf"]
    } else {
        &["best", "cosine"]
    }
}
