//! Unit vectors for a router, which has no collection to take document frequencies from.

use rayon::prelude::*;

use crate::feature_map::FeatureMap;
use crate::rank::view::{View, idf};
use crate::route::rule::Training;
use crate::vector::FeatureVector;

/// Makes unit vectors. Where the view weights by idf, the examples stand in for the collection.
pub(in crate::route) struct Weigher {
    view: View,
    document_frequencies: FeatureMap<u32>,
    documents: usize,
}

impl Weigher {
    pub fn new<'a>(view: View, examples: impl IntoIterator<Item = &'a FeatureVector>) -> Self {
        let mut document_frequencies = FeatureMap::default();
        let mut documents = 0;
        if view.tuning.uses_idf {
            for example in examples {
                for (feature, _) in example.iter() {
                    *document_frequencies.entry(feature) += 1;
                }
                documents += 1;
            }
        }
        Self { view, document_frequencies, documents }
    }

    pub fn unit(&self, vector: &FeatureVector) -> FeatureVector {
        let idf_of = |feature| idf(self.document_frequencies.get(feature) as usize, self.documents);
        let mut unit = vector.clone();
        self.view.normalise(&mut unit, idf_of);
        unit
    }

    /// The unit vectors of each category.
    pub fn units(&self, training: &Training) -> Vec<Vec<FeatureVector>> {
        let units_of = |members: &Vec<&FeatureVector>| members.iter().map(|member| self.unit(member)).collect();
        training.categories.par_iter().map(units_of).collect()
    }
}
