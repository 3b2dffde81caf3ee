//! Stands in for what a kind answers itself. Delete this file once `Extractor` has these methods
//! and `gift::features` has the two functions.

use crate::kinds::*;
use crate::vector::FeatureId;
impl Extractor {
    pub(crate) fn name(&self) -> String {
        self.kind().to_string()
    }
    pub(crate) fn shows_pictures(&self) -> bool {
        self.kind().is_picture()
    }
    pub(crate) fn has_gift_features(&self) -> bool {
        self.kind() == FeatureKind::Classic
    }
    pub(crate) fn main_field_has_words(&self) -> bool {
        self.kind() == FeatureKind::Text
    }
    pub(crate) fn feature_of_word(&self, word: &str) -> Option<FeatureId> {
        let Recipe::Text { language } = self.recipe() else { return None };
        text::count_words(word, *language).vector.iter().next().map(|(feature, _)| feature)
    }
    pub(crate) fn region(&self, feature: FeatureId) -> Option<[f64; 3]> {
        classic::region(feature)
            .filter(|_| self.has_gift_features())
            .map(|r| r.map(|p| p as f64 / classic::SIDE as f64))
    }
    pub(crate) fn better_kind(&self) -> Option<&'static str> {
        self.has_gift_features().then_some("learned")
    }
}
impl std::fmt::Display for Extractor {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.recipe().fmt(f)
    }
}
pub(crate) fn extractor() -> Extractor {
    Extractor::classic().like_gift()
}
pub(crate) fn feature_file(picture: &std::path::Path) -> crate::error::Result<Vec<u8>> {
    crate::decode::vectors::fts::encode(&extractor().extract_file(picture)?).map_err(crate::error::Error::Invalid)
}
