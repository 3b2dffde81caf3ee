//! The binary under the names of GIFT's programs, called as kmrml and Invenio call them.

use std::fs;
use std::process::Command;

use crate::support::mrml::Client;
use crate::support::{Run, Scratch, assert_has, drawing, encoded, png};

fn linked(scratch: &Scratch) -> impl Fn(&str, &str) -> Command {
    scratch.giftr("gift link bin").ok();
    |name, words| {
        let mut command = scratch.program(scratch.path("bin").join(name), words);
        command.env("HOME", scratch.path("")).env_remove("GIFT_HOME");
        command
    }
}

#[test]
fn kmrml_adds_serves_and_removes_a_collection() {
    let scratch = Scratch::with_pictures(2);
    scratch.write("pictures/sub folder/a&b.PNG", png(7));
    let (gift, options) = (linked(&scratch), "--gift-home=data --thumbnail-dir=thumbs --local-encoding=UTF-8 pictures");
    let printed = gift("gift-add-collection.pl", options).ok().out;
    let progress = "PROGRESS: 1 of 3 done (30%)\nPROGRESS: 2 of 3 done (60%)\nPROGRESS: 3 of 3 done (90%)\nPROGRESS: 99%\nPROGRESS: 100%\n";
    assert_eq!(printed, progress);
    assert_eq!(image::image_dimensions(scratch.path("thumbs/0_thumbnail_png.jpg")).unwrap(), (96, 72));

    let mut server = gift("gift", "--datadir data --port 0").start();
    let [port] = server.ports(["mrml"]);
    let ports: Vec<u16> = fs::read_to_string(scratch.path("data/gift-port.txt"))
        .unwrap()
        .lines()
        .map(|port| port.parse().unwrap())
        .collect();
    assert_eq!((ports.len(), ports[0]), (2, port));
    let url = format!("file://{}/sub%20folder/a&b.PNG", scratch.path("pictures").display());
    ports.into_iter().for_each(|port| assert_eq!(Client(port).like(&url).ranking()[0], (url.clone(), 1.0)));
    assert_eq!(server.stop(rustix::process::Signal::TERM), Some(0));

    gift("gift-remove-collection.pl", options).ok();
    assert!(scratch.giftr("--home data list").json().is_empty());
    assert!(
        !scratch.path("data/gift-indexing-data/pictures/0_png.fts").exists() && scratch.path("pictures/0.png").exists()
    );
}

#[test]
fn invenio_builds_an_index_with_the_small_tools() {
    let scratch = Scratch::new();
    let (gift, mut images) = (linked(&scratch), String::new());
    for number in 0..3 {
        let picture = image::imageops::resize(&drawing(number), 256, 256, image::imageops::Nearest);
        let file = scratch.write(format!("index/{number}.ppm"), encoded(picture, image::ImageFormat::Pnm));
        gift("gift-extract-features", "").arg(&file).ok();
        images += &format!(
            "<image url-postfix='u{number}' thumbnail-url-postfix='{number}' feature-file-name='{}'/>",
            file.with_extension("fts").display()
        );
    }
    assert_has(&gift("gift-extract-features", "missing.ppm").fails(), &["missing.ppm"]);
    let described =
        gift("gift-write-feature-descs", "").stdin(fs::File::open(scratch.path("index/0.ppm")).unwrap()).ok().out;
    let columns: Vec<String> =
        described.lines().map(|line| line.split(' ').take(2).collect::<Vec<_>>().join(" ") + "\r\n").collect();
    assert_eq!((columns.len(), columns[56440].as_str()), (87446, "56440 1\r\n"));
    scratch.write("index/InvertedFileFeatureDescription.db", columns.concat());
    scratch.write("index/url2fts.xml", format!("<image-list>{images}</image-list>"));
    gift("gift-generate-inverted-file", "index/").ok();
    assert!(fs::read_to_string(scratch.path("index/1.fts.ADI")).unwrap().starts_with("1 "));

    scratch.write(
        "home/gift-config.mrml",
        format!("<mrml><collection collection-id='c' cui-base-dir='{}/'/></mrml>", scratch.path("index").display()),
    );
    scratch.giftr("check").ok();
    assert_eq!(scratch.serve("").mrml.like("u1").all("query-result-element", "thumbnail-location")[0], "1");
}

#[test]
fn adding_and_removing_touch_only_what_they_are_for() {
    let scratch = Scratch::new();
    let gift = linked(&scratch);
    let add = |folder: &str| gift("gift-add-collection.pl", &format!("--gift-home=data --no-thumbnails {folder}/pics"));
    let features = || fs::read(scratch.path("data/gift-indexing-data/pics/1_png.fts")).unwrap();
    scratch.write("a/pics/1.png", png(1));
    scratch.write("b/pics/1.png", png(2));
    scratch.write(format!("b/pics/{}.png", "n".repeat(250)), png(3));
    scratch.write("empty/pics/readme", "");
    add("a").ok();
    let first = features();
    add("b").ok();
    assert_ne!(features(), first);
    assert_has(&add("empty").fails(), &["no pictures"]);

    scratch.copy(&scratch.path("data"), "copy");
    gift("gift-remove-collection.pl", "--gift-home=copy b/pics").ok();
    scratch.giftr("--home data check").ok();
    scratch.write("data/gift-indexing-data/pics/1_png.fts", &first[..100]);
    assert_has(&scratch.giftr("--home data check").fails(), &["1_png.fts"]);
}
