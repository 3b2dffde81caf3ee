//! The library as a dependency: open, read, search and route.

use std::ops::ControlFlow;
use std::time::Duration;

use giftr::{Collection, Error, Example, Extractor, FeatureId, GroupKind, Home, IndexOptions, Progress, Query, Router};

use crate::support::{Scratch, demo, png, project};

#[test]
fn the_accessor_is_consistent_with_itself() {
    let scratch = Scratch::with_pictures(6);
    let home = Home::new(scratch.path("home"));
    home.index(&IndexOptions::folder(scratch.path("pictures")), &mut Progress::none()).unwrap();
    let collection = home.collection(Some("pictures")).unwrap();
    assert_eq!((collection.len(), collection.ids().count(), collection.elements().count()), (6, 6, 6));
    assert_eq!(collection.random_ids(4, Some(1)), collection.random_ids(9, Some(1))[..4]);

    let element = collection.random_elements(1, None).unwrap().remove(0);
    assert_eq!(
        (collection.id_of_url(&element.url), collection.url(element.id).unwrap()),
        (Some(element.id), element.url.clone())
    );
    let vector = collection.features_of_url(&element.url).unwrap();
    assert_eq!(vector, Extractor::classic().extract_file(element.path.unwrap()).unwrap());
    let mut weighted = 0.0;
    for (feature, value) in vector.iter() {
        assert!(
            collection.contains(feature, element.id, value).unwrap()
                && !collection.contains(feature, element.id, 7.0).unwrap()
        );
        assert_eq!(collection.collection_frequency(feature), collection.postings(feature).unwrap().len() as f64 / 6.0);
        weighted += (f64::from(value) * collection.collection_frequency(feature).ln()).powi(2);
    }
    let statistics = collection.statistics(element.id).unwrap();
    assert!(
        (statistics.max_df, statistics.df_square_sum) == (1.0, vector.dot(&vector))
            && (statistics.square_df_log_icf_sum - weighted).abs() < 1e-6
    );
    assert_eq!(collection.max_feature_id(), collection.feature_ids().into_iter().max());
    assert_eq!(collection.description(FeatureId(56_440)).group.kind, GroupKind::Histogram);

    let mut writer = home.writer("pictures", collection.extractor(), 1 << 20).unwrap();
    let added = writer.add_vector("/elsewhere/new.png", Extractor::classic().extract(&png(9)).unwrap()).unwrap();
    writer.remove(element.id);
    writer.commit(&mut Progress::none()).unwrap();
    assert!(collection.element(element.id).is_ok() && collection.refreshed().unwrap().element(element.id).is_err());
    let mut query = Query::like(Example::Vector(vector));
    query.under.push("/elsewhere".into());
    assert_eq!(
        Vec::from_iter(collection.refreshed().unwrap().search(&query).unwrap().iter().map(|hit| hit.element.id)),
        [added]
    );
}

#[test]
fn the_demo_opens_from_its_element_and_is_searched_and_routed_on_several_threads() {
    let element = "<collection collection-id='demo' cui-source-dir='demo'/>";
    let collection = Collection::from_mrml(element, &Home::new(project("collections")), &mut Progress::none()).unwrap();
    let members = |name: &str| {
        Vec::from_iter(
            collection
                .elements()
                .map(Result::unwrap)
                .filter(|element| element.name.starts_with(name))
                .map(|element| element.id),
        )
    };
    let categories =
        ["space", "tools"].map(|name| collection.category(name, members(name).into_iter().step_by(2)).unwrap());
    let router = Router::new(collection.extractor().clone(), categories.into(), &mut Progress::none()).unwrap();
    std::thread::scope(|scope| {
        for name in ["space", "tools"] {
            let (collection, router, unseen) =
                (&collection, &router, Vec::from_iter(members(name).into_iter().skip(1).step_by(2)));
            scope.spawn(move || {
                let right = unseen
                    .iter()
                    .filter(|&&id| router.route(&collection.features(id).unwrap()).category == name)
                    .count();
                assert!(3 * right > 2 * unseen.len(), "{name}: {right} of {}", unseen.len());
                let hits = collection.search(&Query::like(Example::File(demo("fish/discus.jpg")))).unwrap();
                assert_eq!(hits[0].element.name, "fish/discus.jpg");
            });
        }
    });
}

#[test]
fn a_cancelled_run_keeps_what_it_has_extracted() {
    let scratch = Scratch::with_pictures(64 * rayon::current_num_threads() as u64);
    let (home, options) = (Home::new(scratch.path("home")), IndexOptions::folder(scratch.path("pictures")));
    let mut progress = Progress::every(Duration::ZERO, |status| {
        if 2 * status.done > status.total { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    assert!(matches!(home.index(&options, &mut progress), Err(Error::Cancelled)));
    let report = home.index(&options, &mut Progress::none()).unwrap();
    assert!(report.unchanged > 0 && report.added > 0, "{report:?}");
}
