//! Writes a classic collection as a GIFT home.

use std::collections::HashSet;
use std::path::Path;

use rayon::prelude::*;

use crate::collection::accessor::Collection;
use crate::decode::guarded;
use crate::decode::picture::{Picture, Reading};
use crate::decode::vectors::fts;
use crate::error::{Error, Result, invalid};
use crate::gift::config::{CONFIG_FILE, Config};
use crate::gift::image_list::Image;
use crate::gift::indexer::{self, MAX_NAME_BYTES, THUMBNAIL_SIDE};
use crate::index::DocAddress;
use crate::kinds::FeatureKind;
use crate::paths;
use crate::progress::Progress;
use crate::storage::{Disk, create_folder};

const ROUND: usize = 256;

pub(crate) fn export(collection: &Collection, target: &Path, progress: &mut Progress) -> Result<()> {
    if collection.extractor().kind() != FeatureKind::Classic {
        invalid!(
            "GIFT can serve only classic features, and {} has {}",
            collection.name(),
            collection.extractor().recipe()
        );
    } else if target.join(CONFIG_FILE).exists() {
        invalid!("{} has a {CONFIG_FILE} already; export to a new folder", target.display());
    }
    create_folder(target)?;
    let (target, snapshot, name) = (paths::resolve(target), collection.snapshot(), paths::file_name(collection.name()));
    let (data, thumbnails) = (target.join("gift-indexing-data").join(&name), target.join(format!("{name}_thumbnails")));
    create_folder(&data)?;

    let (mut named, mut taken) = (Vec::new(), HashSet::new());
    for address in snapshot.addresses() {
        // Plain ASCII, since GIFT takes the paths in its image list as they stand.
        let relative = paths::encode(collection.element_at(address)?.name.as_bytes());
        let is_plain =
            relative.split('/').all(|part| (1..=MAX_NAME_BYTES).contains(&part.len()) && !part.starts_with('.'));
        let relative = if is_plain && taken.insert(indexer::derived_names(&relative).0) {
            relative
        } else {
            format!("@{}.image", snapshot.id(address))
        };
        named.push((address, indexer::derived_names(&relative)));
    }
    let write = |(address, (features, thumbnail)): &(DocAddress, (String, String))| {
        let (element, features, thumbnail) =
            (collection.element_at(*address)?, data.join(features), thumbnails.join(thumbnail));
        indexer::write_with_folders(&features, &fts::encode(&snapshot.vector(*address)?).map_err(Error::Invalid)?)?;
        let original = element
            .path
            .as_ref()
            .filter(|_| collection.gift_files().is_none())
            .and_then(|path| collection.extractor().read(path).ok());
        let small = original.and_then(|file| {
            guarded(|| Picture::decode(&file.bytes, THUMBNAIL_SIDE, Reading::AsShown)?.thumbnail(THUMBNAIL_SIDE)).ok()
        });
        small.iter().try_for_each(|bytes| indexer::write_with_folders(&thumbnail, bytes))?;
        Ok(Image {
            url: element.url,
            thumbnail: small.map_or(element.thumbnail_url, |_| paths::to_url(&thumbnail)),
            feature_file: features.display().to_string(),
        })
    };
    let mut images = Vec::new();
    for round in named.chunks(ROUND) {
        progress.report("writing features", images.len(), named.len())?;
        images.extend(round.par_iter().map(write).collect::<Result<Vec<_>>>()?);
    }
    indexer::write_index(&indexer::write_lists(&data, &images)?, snapshot, progress)?;
    // Perl's client takes an id of digits alone for a position.
    let id = if collection.id().starts_with("c-") { collection.id().into() } else { format!("c-{name}") };
    Config::edit(&Disk::new(&target), |config| {
        config.add_collection(indexer::config_element(&id, collection.name(), &data, images.len()))
    })
}
