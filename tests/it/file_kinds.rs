//! Files as people really have them.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::symlink;

use giftr::Extractor;
use image::{DynamicImage, GrayImage, ImageFormat, Rgba, RgbaImage};
use serde_json::json;

use crate::support::{Run, Scratch, assert_has, column, drawing, encoded, png, shared, tree};

fn features(file: &[u8]) -> giftr::FeatureVector {
    Extractor::classic().extract(file).unwrap()
}

#[test]
fn every_lossless_format_and_depth_gives_the_same_features() {
    let picture = DynamicImage::from(drawing(1));
    for format in [ImageFormat::Bmp, ImageFormat::Tiff, ImageFormat::WebP, ImageFormat::Pnm, ImageFormat::Gif] {
        assert_eq!(features(&encoded(picture.clone(), format)), features(&png(1)), "{format:?}");
    }
    assert_eq!(features(&encoded(picture.to_rgba16(), ImageFormat::Png)), features(&png(1)));
}

#[test]
fn transparency_goes_over_white_and_an_animation_shows_its_picture() {
    let clear = |hidden: u8, width: u32| {
        let pixel = |x, _| Rgba(if x < width { [0, 0, 0, 255] } else { [hidden, 0, hidden, 0] });
        features(&encoded(RgbaImage::from_fn(64, 64, pixel), ImageFormat::Png))
    };
    assert!(clear(0, 10) == clear(200, 10) && clear(0, 10) != clear(0, 40));

    let (mut file, frames) =
        (Vec::new(), [RgbaImage::from_pixel(96, 72, Rgba([0, 0, 0, 255])), DynamicImage::from(drawing(1)).to_rgba8()]);
    image::codecs::gif::GifEncoder::new(&mut file).encode_frames(frames.map(image::Frame::new)).unwrap();
    assert_eq!(features(&file), features(&png(1)));
}

#[test]
fn a_bad_file_costs_only_itself() {
    let scratch = Scratch::with_pictures(1);
    let jpeg = std::fs::read(crate::support::demo("fish/discus.jpg")).unwrap();
    scratch.write("pictures/wrong-extension.txt", &jpeg);
    scratch.write(
        "pictures/strip.png",
        encoded(GrayImage::from_fn(800, 37_000, |_, y| [(y / 200) as u8].into()), ImageFormat::Pnm),
    );
    scratch.write("pictures/dot.png", encoded(GrayImage::new(1, 1), ImageFormat::Png));
    let bad: [(&str, &[u8], &str); 6] = [
        ("cut.jpg", &jpeg[..jpeg.len() / 2], "cut off"),
        ("cut.png", &png(2)[..200], "cut off"),
        ("empty.jpg", b"", "empty"),
        ("huge.pgm", b"P5 60000 60000 255 ", "limit of 268 megapixels"),
        ("phone.heic", b"\0\0\0\x10ftypheic\0\0\0\0", "install libheif"),
        ("thin.pgm", b"P5 4000000 1 255 ", "side longer than the limit"),
    ];
    bad.iter().for_each(|(name, bytes, _)| _ = scratch.write(format!("pictures/{name}"), bytes));
    let report = scratch.giftr("index pictures").env("PATH", "").json().remove(0);
    assert_eq!((&report["documents"], report["skipped"].as_array().unwrap().len()), (&json!(4), bad.len()), "{report}");
    for (cause, (_, _, expected)) in column(report["skipped"].as_array().unwrap(), "cause").into_iter().zip(bad) {
        assert_has(cause, &[expected]);
    }
}

#[test]
#[ignore = "needs 1.5 GB of memory and GNU time"]
fn panoramas_of_200_megapixels_are_indexed_in_bounded_memory() {
    let scratch = Scratch::new();
    for number in 0..4 {
        scratch
            .write(format!("pictures/{number}.pgm"), [&b"P5 40000 5000 255 "[..], &vec![number; 200_000_000]].concat());
    }
    let mut index = scratch.program("/usr/bin/time", &format!("-f peak=%M {} index pictures", crate::support::GIFTR));
    let printed = index.env("RAYON_NUM_THREADS", "4").ok().err;
    assert_has(&printed, &["4 documents"]);
    // Four decoded at once would take 2.4 GB, besides the files' 0.8.
    assert!(printed.split("peak=").nth(1).unwrap().trim().parse::<u64>().unwrap() < 1_900_000, "{printed}");
}

#[test]
fn clutter_is_left_out_and_odd_entries_do_no_harm() {
    let scratch = Scratch::with_pictures(1);
    for name in
        [".hidden.png", "._0.png", "@eaDir/0.png", ".thumbnails/0.png", "raw/1.png", "a/private.png", "a/kept.png"]
    {
        scratch.write(format!("pictures/{name}"), png(1));
    }
    scratch.write("pictures/a/.giftrignore", "\u{feff}# comment\r\n\r\nprivate*\r\n");
    for (target, link) in [("0.png", "link.png"), (".", "loop"), ("self", "self"), ("nothing", "dangling.png")] {
        symlink(target, scratch.path("pictures").join(link)).unwrap();
    }
    scratch.program("mkfifo", "pictures/pipe.png").ok();
    scratch.giftr("--home pictures/home index pictures --exclude raw/").ok();
    let report = scratch.giftr("--home pictures/home index pictures").json().remove(0);
    assert_eq!(report["skipped"].as_array().unwrap().len(), 4, "{report}");
    assert_eq!(
        column(&scratch.giftr("--home pictures/home search pictures/0.png").json(), "name"),
        ["link.png", "0.png", "a/kept.png"]
    );
}

#[test]
fn any_name_makes_the_round_trip_through_every_interface() {
    let scratch = Scratch::new();
    let names: [&[u8]; 7] = [
        b"a b&c.png",
        b"100%20#1?.png",
        b"\"it's\" <b>.png",
        b"two\nlines.png",
        "日本語.png".as_bytes(),
        b"caf\xe9.png",
        b"-rf",
    ];
    let files = Vec::from_iter(
        (0..)
            .zip(names)
            .map(|(seed, name)| scratch.write(scratch.path("pictures").join(OsStr::from_bytes(name)), png(seed))),
    );
    let server = scratch.serve("pictures");
    for (seed, file) in (0..).zip(files) {
        let hit = scratch.giftr("search").arg(&file).json().remove(0);
        let url = hit["url"].as_str().unwrap();
        assert_eq!(url::Url::parse(url).unwrap().to_file_path().unwrap(), file);
        assert_eq!(scratch.giftr("search").arg(url).json()[0], hit);
        assert_eq!(server.mrml.like(url).ranking()[0], (url.into(), 1.0));
        let found =
            server.http.send("POST /api/v1/collections/pictures/search/file", &[], &png(seed)).json()["results"][0]
                .clone();
        assert_eq!(found["url"], url);
        assert_eq!(server.http.get(&format!("{}/original", found["href"].as_str().unwrap())).body, png(seed));
    }
    assert_eq!(scratch.giftr("search pictures/-rf").ok().out.lines().count(), names.len());
}

#[test]
#[ignore = "needs ../shared/data"]
fn each_orientation_finds_the_other_seven_first() {
    let (scratch, folder) = (Scratch::new(), shared("data/formats/exif-orientation"));
    scratch.copy(&folder, "pictures");
    scratch.copy(&crate::support::demo(""), "pictures");
    scratch.giftr("index pictures").ok();
    for (name, algorithm) in
        tree(&folder).keys().flat_map(|name| ["best", "adefault"].map(|algorithm| (name, algorithm)))
    {
        let hits = scratch.giftr(&format!("search --limit 8 --algorithm {algorithm}")).arg(folder.join(name)).json();
        assert!(
            hits.len() == 8 && column(&hits, "name").iter().all(|hit| hit[..8] == name.to_str().unwrap()[..8]),
            "{name:?}"
        );
    }
}

#[test]
#[ignore = "needs ../shared/data and the converters of libheif and libavif"]
fn every_sample_format_is_indexed() {
    let report = Scratch::new().giftr("index").arg(shared("data/formats")).json().remove(0);
    assert_eq!((&report["skipped"], &report["documents"]), (&json!([]), &json!(tree(&shared("data/formats")).len())));
}
