//! A collection that GIFT indexed: finding its files, reading them, and checking them.

use std::fs;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::config::CollectionConfig;
use super::features::{self, THUMBNAIL_URL};
use super::image_list::{self, Image};
use super::inverted::InvertedFile;
use crate::decode::read_whole;
use crate::decode::vectors::fts;
use crate::error::{Error, IoContext, Result};
use crate::field::{FEATURES, Value, Values};
use crate::index::{Document, Snapshot, Writer};
use crate::kinds::Extractor;
use crate::progress::Progress;
use crate::vector::FeatureVector;

pub(super) const IMAGE_LIST: &str = "url2fts.xml";
pub(super) const INVERTED: &str = "InvertedFile.db";
pub(super) const OFFSETS: &str = "InvertedFileOffset.db";
const ROUND: usize = 1024;

/// The places below `folder` where `path` may have ended up: all its tails, longest first.
fn tails_below<'a>(folder: &'a Path, path: &'a Path) -> impl Iterator<Item = PathBuf> + 'a {
    let names: Vec<_> = path.components().filter(|part| matches!(part, std::path::Component::Normal(_))).collect();
    (0..=names.len()).map(move |skipped| folder.join(names[skipped..].iter().collect::<PathBuf>()))
}

#[derive(Clone)]
pub(crate) struct GiftFiles {
    home: PathBuf,
    /// The base directory as it is configured.
    configured: PathBuf,
    pub base: PathBuf,
    pub image_list: PathBuf,
    pub inverted: PathBuf,
    pub offsets: PathBuf,
    pub descriptions: PathBuf,
}

impl GiftFiles {
    /// A collection under the usual names.
    pub fn in_folder(folder: &Path) -> Self {
        Self::at(folder.into(), &CollectionConfig::default(), folder, folder.into())
    }

    fn at(base: PathBuf, config: &CollectionConfig, home: &Path, configured: PathBuf) -> Self {
        // GIFT joins the two as text, so a location that starts with a slash may be relative.
        let locate = |location: &Option<String>, usual: &str| {
            let location = Path::new(location.as_deref().unwrap_or(usual));
            let near = tails_below(&base, location).filter(|_| location.is_absolute());
            [base.join(location)]
                .into_iter()
                .chain(near)
                .find(|path| path.is_file())
                .unwrap_or_else(|| base.join(location.strip_prefix("/").unwrap_or(location)))
        };
        let list = locate(&config.image_list, IMAGE_LIST);
        let image_list = [list.clone(), list.with_extension(""), list.with_extension("xml")]
            .into_iter()
            .find(|path| path.is_file())
            .unwrap_or(list);
        let (inverted, offsets, descriptions) = (
            locate(&config.inverted, INVERTED),
            locate(&config.offsets, OFFSETS),
            locate(&config.descriptions, fts::DESCRIPTIONS),
        );
        Self { home: home.into(), configured, base, image_list, inverted, offsets, descriptions }
    }

    /// Finds the files, also if the home was moved or copied.
    pub fn locate(config: &CollectionConfig, home: &Path) -> Result<Self> {
        let configured = PathBuf::from(config.base_dir.as_deref().unwrap_or_default());
        let bases = [home.join(&configured), configured.clone()].into_iter().chain(tails_below(home, &configured));
        let found =
            bases.map(|base| Self::at(base, config, home, configured.clone())).find(|files| files.image_list.is_file());
        let list = config.image_list.as_deref().unwrap_or(IMAGE_LIST);
        found.ok_or_else(|| {
            Error::NotFound(format!(
                "its image list {list} is neither in {} nor beside the configuration",
                home.join(&configured).display()
            ))
        })
    }

    /// Whether these files are outside a home that has a copy of them.
    pub fn belong_to_another_home(&self) -> bool {
        !crate::paths::resolve(&self.base).starts_with(&self.home)
            && tails_below(&self.home, &self.image_list).any(|copy| copy.is_file())
    }

    pub fn images(&self) -> Result<Vec<Image>> {
        image_list::parse(&self.image_list, &fs::read(&self.image_list).on("read", &self.image_list)?)
    }

    pub fn extractor(&self) -> Result<Extractor> {
        features::extractor_for(&self.descriptions)
    }

    pub fn feature_file(&self, image: &Image) -> Option<PathBuf> {
        let stated = Path::new(&image.feature_file);
        let moved = stated.strip_prefix(&self.configured).ok().map(|rest| self.base.join(rest));
        let near = [self.image_list.parent().unwrap_or(&self.base), &self.home]
            .into_iter()
            .flat_map(|folder| tails_below(folder, stated));
        moved.into_iter().chain([stated.into()]).chain(near).find(|path| path.is_file())
    }

    pub fn open_inverted(&self) -> Result<InvertedFile> {
        InvertedFile::open(&self.inverted, &self.offsets)
    }

    /// Every image's features as GIFT's inverted file has them.
    fn transposed(&self, images: usize) -> Result<Vec<FeatureVector>> {
        let (inverted, mut entries) = (self.open_inverted()?, vec![Vec::new(); images]);
        for feature in inverted.features() {
            inverted
                .postings(feature, images)?
                .into_iter()
                .for_each(|(id, value)| entries[id.0 as usize].push((feature, value)));
        }
        Ok(entries.into_iter().map(FeatureVector::from_sorted).collect())
    }

    /// Adds every image to an empty index, so that ids are GIFT's numbers. The `.fts` files are the
    /// truth, and the inverted file stands in for those that cannot be read. Returns why each could not.
    pub fn import(&self, writer: &mut Writer, progress: &mut Progress) -> Result<Vec<String>> {
        let images = self.images()?;
        let read = |image: &Image| {
            let path = self.feature_file(image).ok_or_else(|| format!("{}: no such file", image.feature_file))?;
            let file = read_whole(&path, |_| true).map_err(|error| error.to_string())?;
            fts::decode(&file.bytes).map_err(|cause| format!("{}: {cause}", path.display()))
        };
        let (mut fallback, mut unread) = (None, Vec::new());
        for (first, round) in (0..).step_by(ROUND).zip(images.chunks(ROUND)) {
            progress.report("reading features", first, images.len())?;
            for ((number, image), vector) in (first..).zip(round).zip(round.par_iter().map(read).collect::<Vec<_>>()) {
                let vector = vector.unwrap_or_else(|cause| {
                    unread.push(cause);
                    let vectors = fallback.get_or_insert_with(|| self.transposed(images.len()));
                    vectors.as_mut().map(|vectors| std::mem::take(&mut vectors[number])).unwrap_or_default()
                });
                let values = Values::of(&FEATURES, Value::Terms(vector.into()))
                    .with(&THUMBNAIL_URL, Value::Bytes(image.thumbnail.clone().into()));
                writer.add(Document { key: image.url.clone().into(), values, ..Document::default() })?;
            }
        }
        match fallback {
            Some(Err(error)) if unread.len() == images.len() => Err(Error::NotFound(format!(
                "none of its feature files can be read ({}), nor its inverted file: {error}",
                unread[0]
            ))),
            _ => Ok(unread),
        }
    }

    /// Compares GIFT's inverted file with the features that were imported.
    pub fn check(&self, truth: &Snapshot, progress: &mut Progress) -> Result<Vec<Error>> {
        let inverted = match self.open_inverted() {
            Ok(inverted) => inverted,
            Err(error) => return Ok(vec![error]),
        };
        let postings = features::postings_of(truth)?;
        let features = postings.features();
        let (mut lost, mut shared, mut affected) = (0, 0, vec![false; truth.len()]);
        for (done, &(feature, _)) in features.iter().enumerate() {
            progress.report("comparing", done, features.len())?;
            let Ok(stored) = inverted.postings(feature, truth.len()) else { continue };
            for (address, value) in postings.postings(feature)? {
                let id = truth.id(address);
                let is_there =
                    stored.binary_search_by_key(&id, |posting| posting.0).is_ok_and(|index| stored[index].1 == value);
                *if is_there { &mut shared } else { &mut lost } += 1;
                affected[id.0 as usize] |= !is_there;
            }
        }
        let nonzero =
            |feature| Ok(inverted.postings(feature, truth.len())?.iter().filter(|posting| posting.1 != 0.0).count());
        let surplus = match inverted.features().map(nonzero).sum::<Result<usize>>() {
            Ok(stored) => stored - shared,
            Err(error) => return Ok(vec![error]),
        };
        let images = affected.into_iter().filter(|&affected| affected).count();
        let findings = [
            (
                lost,
                format!(
                    "GIFT's indexer lost {lost} of {} postings, of {images} images; giftr searches the .fts files and has them all",
                    lost + shared
                ),
            ),
            (surplus, format!("it has {surplus} postings that are in no .fts file")),
        ];
        Ok(findings
            .into_iter()
            .filter(|finding| finding.0 > 0)
            .map(|finding| Error::damaged(&self.inverted, finding.1))
            .collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gift::config::{Config, STOCK_ALGORITHMS};
    use crate::gift::mangle::for_each_mangling;

    /// Each reader must refuse some manglings and accept some, and none may panic or hang.
    fn survives<T, E>(original: &[u8], mut read: impl FnMut(&[u8]) -> Result<T, E>) {
        assert!(read(original).is_ok());
        let mut refused = 0;
        let tried = for_each_mangling(original, |bytes| refused += usize::from(read(bytes).is_err()));
        assert!(0 < refused && refused < tried, "{refused} of {tried}");
    }

    #[test]
    fn mangled_files_give_errors_and_never_panics() {
        let (path, words) =
            (Path::new("file"), |words: &[u32]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<u8>>());
        let one = 1f32.to_bits();
        survives(&words(&[2, 5, one, 9, one]), fts::decode);
        survives(b"<image-list url-prefix='a'><image url-postfix='b' feature-file-name='c'/></image-list>", |bytes| {
            image_list::parse(path, bytes)
        });
        survives(b"url thumbnail file\nurl2 thumbnail2 file2\n", |bytes| image_list::parse(path, bytes));
        survives(format!("<mrml>{STOCK_ALGORITHMS}<collection collection-id='a'/></mrml>").as_bytes(), |bytes| {
            let mut config = Config::parse(path.into(), crate::gift::xml::decode(bytes).into())?;
            config.add_collection(crate::gift::config::collection_element("b", "b"))?;
            config.remove_collection("a")?;
            crate::gift::algorithms::Algorithms::of(&config).named("adefault", None)
        });

        let (inverted, offsets) = (words(&[5, one, 2, 2, 0, one, 1, one, 9, one, 1, 1, 1, one]), words(&[5, 0, 9, 32]));
        let read_all = |inverted: &[u8], offsets: &[u8]| {
            let file = InvertedFile::new(path, inverted.to_vec().into(), offsets)?;
            file.features().map(|feature| file.postings(feature, 2)).collect::<Result<Vec<_>>>()
        };
        survives(&inverted, |bytes| read_all(bytes, &offsets));
        for_each_mangling(&offsets, |bytes| assert!(read_all(&inverted, bytes).is_ok()));

        let descriptions = tempfile::NamedTempFile::new().unwrap();
        survives(b"0 0\r\n1 1\r\n7 3\r\n", |bytes| {
            fs::write(&descriptions, bytes).on("write", path).and_then(|()| fts::read_descriptions(descriptions.path()))
        });
    }
}
