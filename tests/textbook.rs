//! The fast path against the algorithm as printed.

use std::sync::Arc;

use gtransnet::Model;
use gtransnet::method::*;

use crate::support::*;

#[test]
fn the_fast_path_gives_what_the_textbook_algorithm_does() {
    let points = uniform_points(&unit_box(2), 40);
    let plain = Model::new(0.06);
    for (model, order) in
        [(plain.clone(), Order::First), (plain.with_source(|x, t| x[0] * (1.0 + t)), Order::Second)]
    {
        let mut textbook =
            Textbook::new(network(2, 200, 6.0), &points, model.clone(), 2.0, (order, 1e-3), &waves).unwrap();
        (0..40).for_each(|_| textbook.step().unwrap());
        let expected = textbook.field().values(lattice(2).view()).unwrap();
        for (precision, tolerance) in [(Precision::Double, 1e-8), (Precision::Single, 1e-4)] {
            let form = Collocation::new(
                network(2, 200, 6.0),
                points.clone(),
                model.clone(),
                Scheme::new(2.0).with_precision(precision),
            );
            let mut run = start(&(Arc::new(form.unwrap()) as Arc<dyn SpatialForm>), waves, order, 1e-3);
            run.advance_to(0.04).unwrap();
            let difference = largest(run.field().values(lattice(2).view()).unwrap() - &expected);
            assert!(difference < tolerance, "{order:?}, {precision:?}: {difference:e}");
        }
    }
}
