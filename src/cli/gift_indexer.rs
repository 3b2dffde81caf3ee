//! `gift-add-collection.pl` and `gift-remove-collection.pl`. They keep a collection in GIFT's own
//! files, so that the original can serve it too.

use std::collections::HashSet;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use clap::Parser;
use encoding_rs::{Encoding, UTF_8};
use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_128;

use super::gift_tools::{default_home, feature_file};
use super::output::Output;
use super::terminal::{self, tell};
use crate::decode::guarded;
use crate::decode::picture::{Picture, Reading};
use crate::error::{Error, IoContext, Result, invalid};
use crate::gift::config::{CONFIG_FILE, Config};
use crate::gift::files::GiftFiles;
use crate::gift::image_list::Image;
use crate::gift::indexer::{self, THUMBNAIL_SIDE};
use crate::kinds::Extractor;
use crate::storage::{Disk, Storage, create_folder};
use crate::walk::{Found, Skipped, Walk, size_and_time};
use crate::{charset, paths};

const EXTENSIONS: [&str; 9] = ["tif", "tiff", "ppm", "gif", "jpg", "jpeg", "eps", "png", "ras"];
const DEFAULTS_FILE: &str = ".gift-add-collection";
const THUMBNAILS: &str = "_thumbnails";

/// giftr, adding a folder of pictures to a GIFT home or removing it.
#[derive(Parser)]
#[command(
    name = "gift-add-collection.pl",
    version,
    args_override_self = true,
    after_help = "Defaults come from lines such as url-prefix=\"http://host/@collection-name@\" in ~/.gift-add-collection."
)]
struct Options {
    /// The pictures [default: the working directory]
    image_dir: Option<PathBuf>,
    /// The same as IMAGE_DIR
    #[arg(long, value_name = "DIR")]
    image_directory: Option<PathBuf>,
    /// The folder of gift-config.mrml [default: $GIFT_HOME, else $HOME]
    #[arg(long, value_name = "DIR")]
    gift_home: Option<PathBuf>,
    /// [default: the name of IMAGE_DIR]
    #[arg(long, value_name = "NAME")]
    collection_name: Option<String>,
    /// Where the .fts files go [default: GIFT_HOME/gift-indexing-data/NAME]
    #[arg(long, value_name = "DIR")]
    feature_prefix: Option<PathBuf>,
    /// Where the image list and the index go [default: with the .fts files]
    #[arg(long, value_name = "DIR")]
    index_prefix: Option<PathBuf>,
    /// The start of image URLs [default: file://IMAGE_DIR]
    #[arg(long, value_name = "URL")]
    url_prefix: Option<String>,
    /// [default: IMAGE_DIR_thumbnails]
    #[arg(long, value_name = "DIR")]
    thumbnail_dir: Option<PathBuf>,
    /// The start of thumbnail URLs
    #[arg(long, value_name = "URL")]
    thumbnail_url_prefix: Option<String>,
    /// Replaces localhost in URLs
    #[arg(long, value_name = "HOST")]
    hostname: Option<String>,
    /// Make no thumbnails
    #[arg(long)]
    no_thumbnails: bool,
    /// Make none, and give each picture's own URL
    #[arg(long)]
    fake_thumbnails: bool,
    /// The encoding of file names that are not UTF-8
    #[arg(long, value_name = "ENC")]
    local_encoding: Option<String>,
    /// Remove the collection instead
    #[arg(long)]
    remove_collection: bool,
    /// Only make the algorithms that name no collection search the first
    #[arg(long)]
    fix_config: bool,
    /// Accepted and ignored, as are --no-gif, --no-jpg, --no-ps and --no-nps
    #[arg(long, aliases = ["no-gif", "no-jpg", "no-ps", "no-nps"])]
    no_png: bool,
}

impl Options {
    fn images(&self) -> PathBuf {
        let given = self.image_dir.as_ref().or(self.image_directory.as_ref()).map_or(Path::new("."), PathBuf::as_path);
        // Links stay as they are, since clients build the same URLs from the path that they gave.
        std::path::absolute(given).map_or_else(|_| given.into(), |path| path.components().collect())
    }

    fn text(&self, path: &Path) -> String {
        let encoding =
            self.local_encoding.as_ref().and_then(|label| Encoding::for_label(label.as_bytes())).unwrap_or(UTF_8);
        path.to_str().map_or_else(|| encoding.decode(paths::to_bytes(path)).0.into(), String::from)
    }

    fn name(&self) -> String {
        self.collection_name
            .clone()
            .unwrap_or_else(|| self.text(self.images().file_name().unwrap_or_default().as_ref()))
    }

    /// The arguments, after those of the user's defaults file.
    fn read(arguments: &[OsString]) -> Self {
        let (name, file) = (
            Self::parse_from(arguments).name(),
            std::env::home_dir().and_then(|home| fs::read(home.join(DEFAULTS_FILE)).ok()).unwrap_or_default(),
        );
        let command = <Self as clap::CommandFactory>::command();
        let default = |(_, line): (usize, String)| {
            let (option, value) =
                line.split_once('=').map(|(option, value)| (option.trim(), value.trim().trim_matches('"')))?;
            match command.get_arguments().find(|known| known.get_long() == Some(option))?.get_action().takes_values() {
                true => Some(format!("--{option}={}", value.replace("@collection-name@", &name))),
                false => crate::gift::xml::is_yes(value).then(|| format!("--{option}")),
            }
        };
        let defaults = charset::Lines::new(&file[..])
            .into_iter()
            .flatten()
            .map_while(|line| line.ok())
            .filter_map(default)
            .map(OsString::from);
        Self::parse_from(arguments.iter().take(1).cloned().chain(defaults).chain(arguments.iter().skip(1).cloned()))
    }

    /// Where a folder is on the web, if it is below `~/public_html`; else its `file:` URL.
    fn url_of(&self, folder: &Path) -> String {
        let public = std::env::home_dir().and_then(|home| {
            Some((
                home.file_name()?.to_string_lossy().into_owned(),
                folder.strip_prefix(home.join("public_html")).ok()?,
            ))
        });
        public.map_or_else(
            || format!("file://{}", self.text(folder)),
            |(user, below)| format!("http://localhost/~{}/{}", std::env::var("USER").unwrap_or(user), self.text(below)),
        )
    }

    fn url(&self, prefix: &str, relative: &str) -> String {
        let (scheme, rest) = prefix.split_once(':').unwrap_or(("", prefix));
        let steps: Vec<&str> = rest.split('/').chain(relative.split('/')).filter(|step| !step.is_empty()).collect();
        let start = match scheme {
            "" => if prefix.starts_with('/') { "/" } else { "" }.into(),
            "file" => "file:///".into(),
            scheme => format!("{scheme}://"),
        };
        let url = (start + &steps.join("/")).replace(' ', "%20");
        self.hostname
            .as_ref()
            .zip(url.strip_prefix("http://localhost/"))
            .map_or(url.clone(), |(host, rest)| format!("http://{host}/{rest}"))
    }
}

pub(super) fn run(arguments: &[OsString], removes: bool, out: &mut Output) -> Result<()> {
    let options = Options::read(arguments);
    let home = paths::resolve(&options.gift_home.clone().unwrap_or_else(default_home));
    if options.fix_config {
        edit_config(&home, Config::name_default_collection)
    } else if removes || options.remove_collection {
        remove(&options, &home)
    } else {
        add(&options, &home, out)
    }
}

fn edit_config(home: &Path, change: impl FnOnce(&mut Config) -> Result<()>) -> Result<()> {
    let disk = Disk::new(home);
    Config::edit(&disk, |config| {
        disk.read(CONFIG_FILE).ok().iter().try_for_each(|old| disk.replace(&format!("{CONFIG_FILE}-old"), old))?;
        change(config)
    })
}

/// Writes what `make` gives, unless the file is there and newer than the picture.
fn keep_fresh(target: &Path, picture_time: i64, make: impl FnOnce() -> Result<Vec<u8>>) -> Result<()> {
    if target.metadata().is_ok_and(|metadata| metadata.len() > 0 && size_and_time(&metadata).1 > picture_time) {
        return Ok(());
    }
    let draft = target.with_added_extension("new");
    indexer::write_with_folders(&draft, &make()?)?;
    fs::rename(&draft, target).on("write", target)
}

fn add(options: &Options, home: &Path, out: &mut Output) -> Result<()> {
    let (folder, name) = (options.images(), options.name());
    let known =
        Config::load(home)?.collections.into_iter().map(|entry| entry.config).find(|config| config.name == name);
    if known.as_ref().is_some_and(|known| known.base_dir.is_none()) {
        invalid!(
            "{name} is a collection of giftr's own; update it with `giftr index`, or choose another --collection-name"
        );
    }
    let absolute = |path: &PathBuf| std::path::absolute(path).unwrap_or(path.clone());
    let features = options
        .feature_prefix
        .as_ref()
        .map_or_else(|| home.join("gift-indexing-data").join(crate::route::filing::folder_name(&name)), absolute);
    let index = options.index_prefix.as_ref().map_or(features.clone(), absolute);
    let thumbnails = options.thumbnail_dir.as_ref().map_or_else(
        || paths::from_bytes(&[paths::to_bytes(&folder), THUMBNAILS.as_bytes()].concat()).into(),
        absolute,
    );
    let prefix = options.url_prefix.clone().unwrap_or_else(|| options.url_of(&folder));
    let thumbnail_prefix = match options
        .thumbnail_url_prefix
        .as_ref()
        .or(options.url_prefix.as_ref())
        .map(|prefix| prefix.trim_end_matches('/'))
    {
        Some(prefix)
            if options.text(&thumbnails).trim_end_matches('/').ends_with(THUMBNAILS)
                && !prefix.ends_with(THUMBNAILS) =>
        {
            format!("{prefix}{THUMBNAILS}")
        }
        Some(prefix) => prefix.into(),
        None => options.url_of(&thumbnails),
    };

    let mut listing = Walk { folders: vec![thumbnails.clone()], ..Walk::default() }.list(&folder)?;
    listing.files.retain(|file| {
        file.path
            .extension()
            .is_some_and(|extension| EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known)))
    });
    if listing.files.is_empty() && known.is_some() {
        invalid!("{} has no pictures. Is a drive not mounted? The collection {name} was not changed", folder.display());
    }
    // A feature file that was made for another URL may be another picture's.
    let earlier: Option<HashSet<String>> =
        GiftFiles::in_folder(&index).images().ok().map(|images| images.into_iter().map(|image| image.url).collect());
    let mut taken = HashSet::new();
    let named = listing.files.iter().map(|file| {
        let relative = options.text(file.path.strip_prefix(&folder).unwrap_or(&file.path));
        let fits = relative.split('/').all(|part| part.len() <= indexer::MAX_NAME_BYTES);
        let names = Some(indexer::derived_names(&relative)).filter(|names| fits && taken.insert(names.0.clone()));
        let substitute = || indexer::derived_names(&format!("@{:x}.image", xxh3_128(paths::to_bytes(&file.path))));
        (file, names.unwrap_or_else(substitute), relative)
    });
    let named: Vec<_> = named.collect();
    let process = |(file, (feature_name, thumbnail_name), relative): &(&Found, (String, String), String)| {
        let url = options.url(&prefix, relative);
        let time = if earlier.as_ref().is_none_or(|urls| urls.contains(&url)) { file.modified } else { i64::MAX };
        keep_fresh(&features.join(feature_name), time, || feature_file(&file.path))?;
        let thumbnail = if options.no_thumbnails {
            String::new()
        } else if options.fake_thumbnails {
            url.clone()
        } else {
            let shrink = |bytes: &[u8]| {
                guarded(|| Picture::decode(bytes, THUMBNAIL_SIDE, Reading::AsShown)?.thumbnail(THUMBNAIL_SIDE))
            };
            keep_fresh(&thumbnails.join(thumbnail_name), time, || {
                shrink(&Extractor::classic().read(&file.path)?.bytes)
                    .map_err(|cause| Error::unreadable(relative, cause))
            })?;
            options.url(&thumbnail_prefix, thumbnail_name)
        };
        Ok(Image { url, thumbnail, feature_file: features.join(feature_name).display().to_string() })
    };
    let (mut images, mut done) = (Vec::new(), 0);
    for round in named.chunks(4 * rayon::current_num_threads()) {
        for (outcome, (file, ..)) in round.par_iter().map(process).collect::<Vec<Result<_>>>().into_iter().zip(round) {
            match outcome {
                Ok(image) => images.push(image),
                Err(error) => listing.skipped.push(Skipped::from_error(&file.path, error)?),
            }
            done += 1;
            out.announce(format_args!("PROGRESS: {done} of {} done ({}%)", named.len(), 90 * done / named.len()))?;
        }
    }
    terminal::tell_skipped(&listing.skipped);
    create_folder(&index)?;
    indexer::generate(&indexer::write_lists(&index, &images)?, &mut terminal::progress())?;
    out.announce("PROGRESS: 99%")?;

    let id = known.as_ref().map_or_else(
        || format!("c-{}", std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros()),
        |known| known.id.clone(),
    );
    edit_config(home, |config| match known {
        Some(_) => config.name_default_collection(),
        None => config.add_collection(indexer::config_element(&id, &name, &index, images.len())),
    })?;
    out.announce("PROGRESS: 100%")
}

/// The pictures, the thumbnails and the description file stay.
fn remove(options: &Options, home: &Path) -> Result<()> {
    let (name, config) = (options.name(), Config::load(home)?);
    let Some(collection) = config
        .collections
        .iter()
        .map(|entry| &entry.config)
        .find(|config| config.name == name && config.base_dir.is_some())
    else {
        return Err(Error::NotFound(format!("{} has no GIFT collection called {name:?}", config.path.display())));
    };
    edit_config(home, |config| config.remove_collection(&collection.id))?;
    let Ok(files) = GiftFiles::locate(collection, home) else { return Ok(()) };
    if files.belong_to_another_home() {
        tell(format_args!("this home is a copy, so the files in {} stay", files.base.display()));
        return Ok(());
    }
    // Only what is certainly a feature file, since the list could name anything.
    let feature_files = files
        .images()?
        .into_iter()
        .filter_map(|image| files.feature_file(&image))
        .filter(|path| path.extension().is_some_and(|extension| extension == "fts"));
    let doomed: Vec<PathBuf> = feature_files.flat_map(|path| [indexer::statistics_file(&path), path]).collect();
    for path in doomed.iter().chain([&files.inverted, &files.offsets, &files.image_list]).filter(|path| path.exists()) {
        fs::remove_file(path).on("remove", path).err().iter().for_each(|error| tell(format_args!("warning: {error}")));
    }
    Ok(())
}
