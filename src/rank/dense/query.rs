//! Compiles examples to a scoring by the chosen method, and runs it.

use std::sync::Arc;

use super::best::{Examples, best};
use super::dot::unit_sum;
use super::profile::Centre;
use super::scan::scan;
use super::scoring::{Direction, Scoring, Space};
use crate::error::{Result, invalid};
use crate::field::Embedding;
use crate::index::{DocAddress, EmbeddingField};
use crate::rank::algorithm::Method;
use crate::rank::feedback::{rocchio_factors, with_copies_first};
use crate::rank::{Evidence, ScoreParts, Scored, Selection};
use crate::simd::Isa;
use crate::vector::FeatureId;

pub(in crate::rank) struct Ranker {
    subjects: Arc<EmbeddingField>,
    colours: Option<Arc<EmbeddingField>>,
}

pub(in crate::rank) struct Compiled {
    scoring: Scoring,
    /// The documents that go first.
    copies: Vec<DocAddress>,
}

impl Ranker {
    pub fn new(subjects: EmbeddingField, colours: Option<EmbeddingField>) -> Self {
        Self { subjects: Arc::new(subjects), colours: colours.map(Arc::new) }
    }

    pub fn compile(&self, method: &Method, evidence: &[Evidence]) -> Result<Compiled> {
        let units: Vec<Vec<f32>> = evidence.iter().map(|example| self.unit(example)).collect::<Result<_>>()?;
        match method {
            Method::Cosine => {
                let space = Arc::new(Space { field: self.subjects.clone(), centre: None });
                let weights = unit_sum(self.subjects.dimensions, units.iter().zip(rocchio_factors(evidence)));
                Ok(Compiled { scoring: Scoring::new(Direction::new(space, weights), None), copies: Vec::new() })
            }
            // GIFT's weightings need postings. Its clients ask for them, and get the best there is.
            Method::Best | Method::Search(_) | Method::Mean(_) => {
                let subjects = centred(&self.subjects)?;
                let colours = self.colours.as_ref().map(centred).transpose()?;
                let points = units.into_iter().map(|unit| subjects.point(unit)).collect();
                let (scoring, copies) = best(subjects, colours, &Examples { evidence, points });
                Ok(Compiled { scoring, copies })
            }
        }
    }

    fn unit(&self, example: &Evidence) -> Result<Vec<f32>> {
        match Embedding::from_vector(&example.vector, self.subjects.dimensions) {
            Some(embedding) => Ok(embedding.to_floats()),
            None => invalid!("an example has more than the collection's {} components", self.subjects.dimensions),
        }
    }
}

fn centred(field: &Arc<EmbeddingField>) -> Result<Arc<Space>> {
    Ok(Arc::new(Space { field: field.clone(), centre: Centre::read(field)? }))
}

impl Compiled {
    pub fn run(&self, selection: Selection) -> Vec<Scored> {
        with_copies_first(scan(Isa::best(), &self.scoring, selection), &self.copies, selection)
    }

    /// What each component of the subject adds to a document's score.
    pub fn contributions(&self, address: DocAddress) -> Vec<(FeatureId, f64)> {
        let Direction { space, weights, .. } = &self.scoring.subject;
        let products = weights.iter().zip(space.point_at(address)).map(|(weight, component)| weight * component);
        (0..).map(FeatureId).zip(products.map(|product| self.scoring.subject_factor() * f64::from(product))).collect()
    }

    pub fn score_parts(&self, address: DocAddress) -> Option<ScoreParts> {
        self.scoring.has_colour().then(|| self.scoring.parts(Isa::best(), address))
    }
}
