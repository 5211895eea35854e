//! A step of the ū = 0 coarsening run: as the paper prints it, and on the fast path.

use std::sync::Arc;

use criterion::{Criterion, SamplingMode};
use gtransnet::method::*;
use gtransnet_benches::*;

fn main() {
    let mut criterion = Criterion::default().sample_size(20).configure_from_args();
    let mut group = criterion.benchmark_group("textbook");
    group.sampling_mode(SamplingMode::Flat);

    let mut run = started(Arc::new(collocation(network())));
    group.bench_function("fast-path", |bencher| bencher.iter(|| run.step(FAR).expect("a stable run")));

    let centres = square().cell_centres(&[0.0; 2], &[1.0; 2], CELLS).expect("a valid grid");
    let points =
        CollocationPoints::uniform(&square(), centres, WALL_POINTS, quadrature()).expect("valid points");
    // A step of either order streams the same bytes, and the first order spares a minute of factorising.
    let mut textbook =
        Textbook::new(network(), &points, model(), STABILIZATION, (Order::First, STEP), &initial)
            .expect("a valid form");
    textbook.step().expect("a stable run");
    group.bench_function("as-printed", |bencher| bencher.iter(|| textbook.step().expect("a stable run")));
}
