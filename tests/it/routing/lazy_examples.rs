//! Categories whose examples come from iterators.

use std::fmt::Debug;
use std::ops::ControlFlow;
use std::panic::{RefUnwindSafe, UnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use giftr::{Category, Error, Extractor, Language, Progress, Router};

use super::sorted;

fn words() -> Extractor {
    Extractor::text(Language::default())
}

fn router(categories: Vec<Category>) -> Router {
    Router::new(words(), categories, &mut Progress::none()).unwrap()
}

fn stored(router: &Router) -> Vec<u8> {
    let mut bytes = Vec::new();
    router.store(&mut bytes).unwrap();
    bytes
}

/// Counts the documents that are taken from its categories' iterators.
#[derive(Clone, Default)]
struct Meter {
    taken: Arc<AtomicUsize>,
}

impl Meter {
    fn category(&self, documents: usize) -> Category {
        let taken = self.taken.clone();
        Category::new("planes").with_bytes((0..documents).map(move |number| {
            taken.fetch_add(1, Ordering::SeqCst);
            (format!("row {number}"), format!("wing pilot flight{number}"))
        }))
    }

    fn taken(&self) -> usize {
        self.taken.load(Ordering::SeqCst)
    }
}

#[test]
fn nothing_is_taken_until_a_router_is_made() {
    let meter = Meter::default();
    let category = meter.category(100);
    let _ = format!("{:?}", category.clone());
    assert_eq!(meter.taken(), 0);
    router(vec![category]);
    assert_eq!(meter.taken(), 100);
}

#[test]
fn an_endless_iterator_is_read_in_batches_until_it_is_cancelled() {
    let meter = Meter::default();
    let mut most_unread = 0;
    let mut progress = Progress::every(Duration::ZERO, |status| {
        most_unread = most_unread.max(meter.taken() - status.done as usize);
        if status.done < 500 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    let two_threads = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    let outcome = two_threads.install(|| Router::new(words(), vec![meter.category(usize::MAX)], &mut progress));
    drop(progress);
    assert!(matches!(outcome, Err(Error::Cancelled)), "{outcome:?}");
    assert_eq!(most_unread, 32);
}

#[test]
fn a_clone_has_the_same_examples_from_one_pass() {
    let meter = Meter::default();
    let category = meter.category(100);
    let of_clone = router(vec![category.clone()]);
    assert_eq!(stored(&router(vec![category])), stored(&of_clone));
    assert_eq!(meter.taken(), 100);
}

#[test]
fn a_clone_does_not_take_a_panic_for_the_end_of_the_examples() {
    let documents = (0..5).map(|number| if number < 3 { ("row", "wing") } else { panic!("the database is gone") });
    let category = Category::new("planes").with_bytes(documents);
    catch_unwind(|| router(vec![category.clone()]).categories().len()).unwrap_err();
    let outcome = Router::new(words(), vec![category], &mut Progress::none());
    assert!(matches!(outcome, Err(Error::Invalid(_))), "{outcome:?}");
}

#[test]
fn a_category_has_the_traits_that_programs_rely_on() {
    fn described(category: impl Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe) -> String {
        format!("{category:?}")
    }
    // This iterator is not `Clone`, `Sync` or `RefUnwindSafe` itself.
    let (_sender, receiver) = std::sync::mpsc::channel::<String>();
    assert!(described(Category::new("planes").with_files(receiver)).contains("planes"));
}

#[test]
fn files_from_an_iterator_make_the_same_router_as_their_folder() {
    let scratch = sorted();
    let files = ["sorted/planes/1.txt", "sorted/planes/2.txt"].map(|file| scratch.path(file));
    let of_files = router(vec![Category::new("planes").with_files(files)]);
    let of_folder = router(vec![Category::new("planes").with_path(scratch.path("sorted/planes"))]);
    assert_eq!(stored(&of_files), stored(&of_folder));
}

#[test]
fn bytes_make_the_same_router_as_their_vectors() {
    let of_bytes = router(vec![Category::new("planes").with_bytes([("row", "wing pilot")])]);
    let of_vector = router(vec![Category::new("planes").with_vector("row", words().extract(b"wing pilot").unwrap())]);
    assert_eq!(stored(&of_bytes), stored(&of_vector));
}

#[test]
fn files_that_cannot_be_read_are_skipped() {
    let scratch = sorted();
    scratch.write("empty.txt", "");
    let files = ["missing.txt", "inbox", "empty.txt", "inbox/1.txt"].map(|file| scratch.path(file));
    let router = router(vec![Category::new("planes").with_files(files)]);
    let causes = Vec::from_iter(router.skipped().iter().map(|file| file.cause.as_str()));
    assert_eq!(causes, ["no such file", "a folder, not a file", "the file is empty"]);
}

#[test]
fn bytes_that_cannot_be_read_are_skipped_by_their_label() {
    let router = router(vec![Category::new("planes").with_bytes([("row 1", ""), ("row 2", "wing")])]);
    assert_eq!(Vec::from_iter(router.skipped().iter().map(|file| &file.path)), [Path::new("row 1")]);
}
