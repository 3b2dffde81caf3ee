//! HEIC, AVIF and JPEG XL, through a converter that the user has installed.

use std::io::{self, ErrorKind};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{fs, thread};

use memchr::memmem;

use super::budget::Reservation;
use super::check_size;
use crate::decode::Outcome;

const TIME_LIMIT: Duration = Duration::from_secs(120);
/// The boxes that describe a picture come first.
const HEADER: usize = 1 << 16;
/// What a converter is taken to need when the header does not tell the size.
const ASSUMED_PIXELS: u64 = 24_000_000;

#[derive(Clone, Copy)]
pub(super) enum Foreign {
    Heic,
    Avif,
    JpegXl,
}

impl Foreign {
    pub fn of(head: &[u8]) -> Option<Self> {
        if head.starts_with(b"\xff\x0a") || head.starts_with(b"\0\0\0\x0cJXL \r\n\x87\n") {
            return Some(Self::JpegXl);
        }
        let (length, rest) = head.split_first_chunk()?;
        let brands = rest.strip_prefix(b"ftyp")?;
        let brands =
            brands[..brands.len().min((u32::from_be_bytes(*length) as usize).saturating_sub(8))].as_chunks::<4>().0;
        let has = |wanted: &[&[u8; 4]]| brands.iter().any(|brand| wanted.contains(&brand));
        [(Self::Avif, has(&[b"avif", b"avis"])), (Self::Heic, has(&[b"heic", b"heix", b"hevc", b"mif1", b"msf1"]))]
            .into_iter()
            .find_map(|(format, found)| found.then_some(format))
    }

    /// The format's name, its extension, the programs to try and the packages that have them.
    fn facts(self) -> (&'static str, &'static str, &'static [&'static str], &'static str) {
        match self {
            Self::Heic => (
                "HEIC",
                "heic",
                &["heif-dec", "heif-convert"],
                "libheif-examples (Debian, Ubuntu) or libheif (Homebrew)",
            ),
            Self::Avif => (
                "AVIF",
                "avif",
                &["heif-dec", "heif-convert", "avifdec"],
                "libheif-examples (Debian, Ubuntu) or libheif (Homebrew)",
            ),
            Self::JpegXl => ("JPEG XL", "jxl", &["djxl"], "libjxl-tools (Debian, Ubuntu) or jpeg-xl (Homebrew)"),
        }
    }

    /// The picture as a PNG or JPEG file.
    pub fn convert(self, bytes: &[u8]) -> Outcome<Vec<u8>> {
        let (name, extension, programs, packages) = self.facts();
        let header = &bytes[..bytes.len().min(HEADER)];
        let _memory = Reservation::wait_for(16 * self.declared_pixels(header)?.unwrap_or(ASSUMED_PIXELS));
        // PNG keeps transparency, but takes seconds to write for a camera's picture.
        let opaque = ["alpha", "auxid:1"].iter().all(|sign| memmem::find(header, sign.as_bytes()).is_none());
        // JPEG is also the way out when libpng refuses a colour profile.
        let outputs =
            if matches!(self, Self::Heic) && opaque { ["out.jpg", "out.png"] } else { ["out.png", "out.jpg"] };
        let mut failure = format!("{name} needs a converter: install {packages}");
        for (output, program) in outputs.iter().flat_map(|output| programs.iter().map(move |program| (output, program)))
        {
            match run(program, bytes, &format!("in.{extension}"), output) {
                Ok(converted) => return Ok(converted),
                Err(error) if error.kind() == ErrorKind::NotFound => {}
                Err(error) if error.kind() == ErrorKind::TimedOut => return Err(format!("{program} ran out of time")),
                Err(error) => failure = format!("{program} could not convert this {name} file: {error}"),
            }
        }
        Err(failure)
    }

    /// The largest size that the header states, which must be within the limit.
    fn declared_pixels(self, header: &[u8]) -> Outcome<Option<u64>> {
        let sizes: Vec<(u32, u32)> = match self {
            Self::JpegXl => {
                imagesize::blob_size(header).into_iter().map(|size| (size.width as u32, size.height as u32)).collect()
            }
            _ => memmem::find_iter(header, b"\0\0\0\x14ispe\0\0\0\0")
                .filter_map(|at| header[at + 12..].first_chunk().map(|&size| u64::from_be_bytes(size)))
                .map(|size| ((size >> 32) as u32, size as u32))
                .collect(),
        };
        sizes.into_iter().try_fold(None, |largest, (width, height)| Ok(largest.max(Some(check_size(width, height)?))))
    }
}

/// The converter sees a copy under a fixed name, so no file name can become an option.
fn run(program: &str, bytes: &[u8], input: &str, output: &str) -> io::Result<Vec<u8>> {
    let scratch = tempfile::tempdir().map_err(io::Error::other)?;
    let at = |name: &str| scratch.path().join(name);
    fs::write(at(input), bytes)?;
    let mut command = Command::new(program);
    command
        .args([at(input), at(output)])
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(fs::File::create(at("log"))?);
    let (mut child, start) = (command.spawn()?, Instant::now());
    while child.try_wait()?.is_none() {
        if start.elapsed() > TIME_LIMIT {
            return child.kill().and_then(|()| child.wait()).and(Err(ErrorKind::TimedOut.into()));
        }
        thread::sleep(Duration::from_millis(5));
    }
    // A file with several pictures gives numbered outputs.
    let first = [at(output), at(&output.replace('.', "-1."))]
        .into_iter()
        .find(|path| path.metadata().is_ok_and(|file| file.len() > 0));
    match first.filter(|_| child.wait().is_ok_and(|status| status.success())) {
        Some(path) => fs::read(path),
        None => Err(io::Error::other(
            String::from_utf8_lossy(&fs::read(at("log"))?).lines().next().unwrap_or("it gave no reason").to_owned(),
        )),
    }
}
