use std::ops::ControlFlow;
use std::sync::LazyLock;

use super::mock::{Answer, MockHub};
use super::*;

const SIZE: usize = 300_000;
static CONTENTS: LazyLock<Vec<u8>> = LazyLock::new(|| (0..SIZE).map(|index| (index % 251) as u8).collect());
static SHA256: LazyLock<String> = LazyLock::new(|| sha256(&CONTENTS));

fn file() -> HubFile<'static> {
    HubFile { repository: "owner/model", revision: "abc", name: "weights", size: SIZE, sha256: &SHA256 }
}

/// A folder that holds the downloads and the user's cache.
struct Machine {
    folder: tempfile::TempDir,
}

impl Machine {
    fn new() -> Self {
        Self { folder: tempfile::tempdir().unwrap() }
    }

    fn write(&self, relative: &str, bytes: &[u8]) {
        let path = self.folder.path().join(relative);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    fn hub(&self, endpoint: &str, variables: &[(&str, &str)]) -> Hub {
        let always = [("HF_ENDPOINT", endpoint), ("HF_HOME", self.folder.path().to_str().unwrap())];
        Hub::from_variables(|wanted| {
            let (_, value) = variables.iter().chain(&always).find(|(name, _)| *name == wanted)?;
            Some(value.to_string())
        })
        .unwrap()
    }

    fn downloads(&self) -> PathBuf {
        self.folder.path().join("downloads")
    }

    /// The hash of what arrives, or the error's message.
    fn fetch(&self, endpoint: &str, variables: &[(&str, &str)]) -> Outcome<String> {
        let fetched = self.hub(endpoint, variables).fetch(&file(), &self.downloads(), &mut Progress::none());
        fetched.map(|bytes| sha256(&bytes)).map_err(|error| error.to_string())
    }

    fn leftovers(&self) -> usize {
        self.downloads().read_dir().unwrap().count()
    }
}

fn serving(answers: &[Answer]) -> MockHub {
    MockHub::start(&CONTENTS, answers)
}

fn the_file() -> Outcome<String> {
    Ok(SHA256.clone())
}

#[track_caller]
fn assert_fails_with(outcome: Outcome<String>, part: &str) {
    let message = outcome.unwrap_err();
    assert!(message.contains(part), "{part:?} is not in: {message}");
}

#[test]
fn the_pinned_revision_is_fetched_below_the_endpoints_path() {
    let hub = serving(&[Answer::File]);
    assert_eq!(Machine::new().fetch(&format!("{}/mirror/", hub.url), &[]), the_file());
    assert_eq!(hub.requests()[0].line, "GET /mirror/owner/model/resolve/abc/weights");
}

#[test]
fn a_finished_download_leaves_no_file() {
    let machine = Machine::new();
    machine.fetch(&serving(&[Answer::File]).url, &[]).unwrap();
    assert_eq!(machine.leftovers(), 0);
}

#[test]
fn a_cut_connection_is_resumed_where_it_stopped() {
    let hub = serving(&[Answer::CutAfter(1000), Answer::CutAfter(500), Answer::File]);
    assert_eq!(Machine::new().fetch(&hub.url, &[]), the_file());
    assert_eq!(hub.offsets(), [0, 1000, 1500]);
}

#[test]
fn the_next_run_resumes_a_failed_download() {
    let machine = Machine::new();
    let hub = serving(&[Answer::CutAfter(1000), Answer::Status(503), Answer::File]);
    assert_fails_with(machine.fetch(&hub.url, &[]), "503");
    assert_eq!(machine.fetch(&hub.url, &[]), the_file());
    assert_eq!(hub.offsets(), [0, 1000, 1000]);
}

#[test]
fn the_next_run_resumes_a_cancelled_download() {
    let machine = Machine::new();
    let hub = serving(&[Answer::File, Answer::File]);
    let cancel =
        |status: crate::Status| if status.done > 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
    let cancelled =
        machine.hub(&hub.url, &[]).fetch(&file(), &machine.downloads(), &mut Progress::every(Duration::ZERO, cancel));
    assert!(matches!(cancelled, Err(Error::Cancelled)));
    assert_eq!(machine.fetch(&hub.url, &[]), the_file());
    assert_ne!(hub.offsets()[1], 0);
}

#[test]
fn progress_ends_at_the_files_size() {
    let machine = Machine::new();
    let mut last = None;
    let mut progress = Progress::every(Duration::ZERO, |status| {
        last = Some([status.done, status.total]);
        ControlFlow::Continue(())
    });
    machine.hub(&serving(&[Answer::File]).url, &[]).fetch(&file(), &machine.downloads(), &mut progress).unwrap();
    drop(progress);
    assert_eq!(last, Some([300, 300]));
}

#[test]
fn a_server_without_ranges_sends_it_all_again() {
    let hub = serving(&[Answer::CutAfter(1000), Answer::IgnoringRange]);
    assert_eq!(Machine::new().fetch(&hub.url, &[]), the_file());
}

#[test]
fn a_try_that_gets_no_further_is_the_last() {
    let hub = serving(&[Answer::CutAfter(1000), Answer::CutAfter(0), Answer::File]);
    assert_fails_with(Machine::new().fetch(&hub.url, &[]), "cannot download owner/model");
    assert_eq!(hub.offsets(), [0, 1000]);
}

#[test]
fn a_bad_leftover_is_downloaded_afresh() {
    let machine = Machine::new();
    machine.write(&format!("downloads/{}.part", *SHA256), b"rubbish");
    let hub = serving(&[Answer::File, Answer::File]);
    assert_eq!(machine.fetch(&hub.url, &[]), the_file());
    assert_eq!(hub.offsets(), [7, 0]);
}

#[test]
fn a_wrong_file_is_refused_and_not_kept() {
    for wrong in [&vec![0; SIZE], &vec![0; 2 * SIZE], &b"<html>Log in to this network</html>".to_vec()] {
        let machine = Machine::new();
        assert_fails_with(machine.fetch(&MockHub::start(wrong, &[Answer::File]).url, &[]), "has SHA-256");
        assert_eq!(machine.leftovers(), 0);
    }
}

#[test]
fn the_token_goes_to_the_endpoint_and_not_to_the_storage_behind_it() {
    let storage = serving(&[Answer::File]);
    let hub = serving(&[Answer::Redirect("/renamed".into()), Answer::Redirect(storage.url.clone())]);
    assert_eq!(Machine::new().fetch(&hub.url, &[("HF_TOKEN", "secret")]), the_file());
    let tokens: Vec<_> = hub.requests().into_iter().map(|request| request.authorization.unwrap()).collect();
    assert_eq!(tokens, ["Bearer secret"; 2]);
    assert_eq!(storage.requests()[0].authorization, None);
}

#[test]
fn a_redirect_keeps_the_range() {
    let storage = serving(&[Answer::CutAfter(1000), Answer::File]);
    let hub = serving(&vec![Answer::Redirect(storage.url.clone()); 2]);
    assert_eq!(Machine::new().fetch(&hub.url, &[]), the_file());
    assert_eq!(storage.offsets(), [0, 1000]);
}

#[test]
fn redirects_in_a_circle_end() {
    let hub = serving(&vec![Answer::Redirect("/again".into()); MAX_REDIRECTS + 1]);
    assert_fails_with(Machine::new().fetch(&hub.url, &[]), "in a circle");
}

#[test]
fn a_refused_token_is_named() {
    assert_fails_with(Machine::new().fetch(&serving(&[Answer::Status(401)]).url, &[]), "HF_TOKEN");
}

#[test]
fn a_mirrors_password_is_not_printed() {
    let hub = serving(&[Answer::Status(404)]);
    let outcome = Machine::new().fetch(&hub.url.replace("//", "//user:password@"), &[]);
    assert_fails_with(outcome, &format!("Fetch {}/owner", hub.url));
}

#[test]
fn offline_the_hub_is_not_asked() {
    let hub = serving(&[Answer::File]);
    assert_fails_with(Machine::new().fetch(&hub.url, &[("HF_HUB_OFFLINE", "True")]), "HF_HUB_OFFLINE");
    assert_eq!(hub.requests(), []);
}

#[test]
fn a_file_in_the_hubs_cache_is_used_even_offline() {
    for place in [format!("blobs/{}", *SHA256), "snapshots/abc/weights".into()] {
        let machine = Machine::new();
        machine.write(&format!("hub/models--owner--model/{place}"), &CONTENTS);
        assert_eq!(machine.fetch(&serving(&[Answer::Status(500)]).url, &[("HF_HUB_OFFLINE", "1")]), the_file());
    }
}

#[test]
fn a_damaged_file_in_the_hubs_cache_is_passed_over() {
    let machine = Machine::new();
    machine.write("hub/models--owner--model/snapshots/abc/weights", b"damaged");
    assert_eq!(machine.fetch(&serving(&[Answer::File]).url, &[]), the_file());
}

#[test]
fn an_endpoint_must_be_a_web_address() {
    let hub = Hub::from_variables(|name| (name == "HF_ENDPOINT").then(|| "mirror.example".into()));
    assert_fails_with(hub.map(|hub| hub.endpoint.into()).map_err(|error| error.to_string()), "HF_ENDPOINT");
}
