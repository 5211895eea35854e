//! Each stage of a run, beside what the hardware can do at best.
//!
//! Where a throughput is given in elements, they are floating-point operations.

use std::hint::black_box;
use std::sync::Arc;
use std::time::Duration;

use criterion::{BatchSize, Criterion, SamplingMode, Throughput};
use gtransnet::method::*;
use gtransnet::ndarray::{Array1, Array2, s};
use gtransnet_benches::*;
use gtransnet_linalg::{
    Qr, Read, RowMatrix, Write, fused_pass, gram, multiply, symmetric_eigen, vectorized, zeros,
};
use gtransnet_output::{Axis, CurveFigure, Field, FieldFigure, Grid, Plot, Quality, Series, Snapshot};
use rayon::prelude::*;

const N: usize = LAYERS[1];

fn random(rows: usize, columns: usize) -> Array2<f64> {
    let (mut stream, mut matrix) = (Stream::new(1, Purpose::TestPoints), zeros(rows, columns));
    matrix.mapv_inplace(|_| stream.uniform(-1.0, 1.0));
    matrix
}

fn qr_flops(rows: usize, columns: usize) -> usize {
    2 * rows * columns * columns - 2 * columns.pow(3) / 3
}

/// Values, two derivatives and Laplacians through the second layer.
const FEATURE_FLOPS: usize = 4 * 2 * POINTS * LAYERS[0] * N;

/// The textbook counts of what `Collocation::new` does, leaving out everything of lower order.
fn set_up_flops() -> usize {
    let features = FEATURE_FLOPS + 2 * 2 * WALL_POINTS * LAYERS[0] * N;
    let factor_and_form_q = 2 * qr_flops(POINTS + N, 2 * N);
    let solves_and_stiffness = (4 * POINTS + 2 * N + 2 * WALL_POINTS) * N * N;
    // The rows that no step enters are a staircase, which costs about 12 N³.
    features + factor_and_form_q + solves_and_stiffness + qr_flops(WALL_POINTS + N / 3, N) + 12 * N.pow(3)
}

fn set_up(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("set-up");
    group.sampling_mode(SamplingMode::Flat).sample_size(10);
    let flops = |count: usize| Throughput::Elements(count as u64);
    let (network, quadrature) = (network(), quadrature());

    let (square, mut result) = (random(3000, 3000), zeros(3000, 3000));
    group.throughput(flops(2 * 3000usize.pow(3))).bench_function("large-product", |bencher| {
        bencher.iter(|| multiply(result.view_mut(), 1.0, square.view(), square.view()));
    });
    group.throughput(flops(FEATURE_FLOPS)).bench_function("features", |bencher| {
        bencher.iter(|| network.matrix(quadrature.points.view(), Operator::Laplacian));
    });
    let tall = random(POINTS + N, 2 * N);
    group.throughput(flops(qr_flops(POINTS + N, 2 * N))).bench_function("factorisation", |bencher| {
        bencher.iter_batched(|| tall.clone(), Qr::new, BatchSize::PerIteration);
    });
    let symmetric = gram(tall.slice(s![.., ..N]));
    // Reduction to tridiagonal form, divide and conquer, and the transformation back.
    group.throughput(flops(14 * N.pow(3) / 3)).bench_function("eigenproblem", |bencher| {
        bencher.iter(|| symmetric_eigen(symmetric.view()));
    });
    group.throughput(flops(set_up_flops())).bench_function("whole", |bencher| {
        bencher.iter_batched(|| network.clone(), collocation, BatchSize::PerIteration);
    });
}

/// The matrix of this run, which a large cache holds, and one of the size of the 3D run, which none does.
fn kernel(criterion: &mut Criterion) {
    for (name, rows, columns) in [("kernel", POINTS, 2 * N), ("kernel-large", 6 * POINTS, 4 * N)] {
        let mut matrix = RowMatrix::zeros(rows, columns, Precision::Single).expect("enough memory");
        let band = random(800, columns);
        (0..rows).step_by(800).for_each(|first| matrix.set_rows(first, band.view()));
        let words: &[u64] = bytemuck::cast_slice(matrix.as_bytes());
        let coordinates = Array1::from_elem(columns / 2, 0.01);

        let mut group = criterion.benchmark_group(name);
        group.sampling_mode(SamplingMode::Flat).throughput(Throughput::Bytes(matrix.as_bytes().len() as u64));
        let sum = |part: &[u64]| {
            vectorized(
                #[inline(always)]
                || part.iter().fold(0, |sum: u64, word| sum.wrapping_add(*word)),
            )
        };
        group.bench_function("plain-read", |bencher| {
            bencher.iter(|| rayon::scope(|_| black_box(words).par_chunks(words.len() / 16).map(sum).max()));
        });
        group.bench_function("fused-pass", |bencher| {
            let (reads, writes) = ([Read::new(&matrix, coordinates.view())], [Write::new(&matrix)]);
            bencher.iter(|| {
                fused_pass(&reads, &writes, |block, (): &mut ()| {
                    block.outputs[0] = block.inputs[0].map(|u| u * (u * u - 3.0))
                })
            });
        });
    }
}

fn steps(criterion: &mut Criterion) {
    let collocation: Arc<dyn SpatialForm> = Arc::new(collocation(network()));
    let galerkin =
        Galerkin::new(network(), &quadrature(), model(), Scheme::new(STABILIZATION)).expect("a valid form");
    let (mut run, mut twin) = (started(collocation.clone()), started(collocation).without_projection());
    let mut galerkin = started(Arc::new(galerkin));

    let mut group = criterion.benchmark_group("step");
    group.bench_function("collocation", |bencher| bencher.iter(|| run.step(FAR).expect("a stable run")));
    group.bench_function("two-runs-together", |bencher| {
        bencher.iter(|| Integrator::step_together(&mut [&mut run, &mut twin], FAR).expect("stable runs"));
    });
    group.bench_function("galerkin", |bencher| bencher.iter(|| galerkin.step(FAR).expect("a stable run")));
    group.bench_function("diagnostics", |bencher| bencher.iter(|| run.measure()));
}

fn drawing(criterion: &mut Criterion) {
    let waves = |dimension: usize, nodes: usize| {
        let grid = Grid::covering(&vec![0.0; dimension], &vec![1.0; dimension], nodes).expect("a valid grid");
        let points = grid.points();
        let values = points.outer_iter().map(|x| x.iter().map(|x| (15.0 * x).cos()).sum::<f64>().tanh());
        Field::new(grid, values).expect("one value a node")
    };
    let mut group = criterion.benchmark_group("drawing");
    group.sampling_mode(SamplingMode::Flat).sample_size(10);
    for (name, field) in [("colour-map", waves(2, 151)), ("isosurface", waves(3, 41))] {
        let figure = FieldFigure::new(1).panel(Snapshot::new(&field));
        group.bench_function(name, |bencher| {
            bencher.iter(|| figure.draw(Quality::Screen).and_then(|picture| picture.to_png()))
        });
    }
    let times = Array1::linspace(0.0, 5.0, 1000);
    let series = Series::new(times.iter().copied(), times.iter().map(|t: &f64| (-t).exp()));
    let figure = CurveFigure::new(1).panel(Plot::new(Axis::linear("t"), Axis::linear("E")).series(series));
    group.bench_function("curve", |bencher| {
        bencher.iter(|| figure.draw(Quality::Screen).map(|picture| picture.to_svg()))
    });
}

fn main() {
    let quick = Criterion::default()
        .warm_up_time(Duration::from_millis(500))
        .measurement_time(Duration::from_secs(2));
    let mut criterion = quick.configure_from_args();
    for stage in [set_up, kernel, steps, drawing] {
        stage(&mut criterion);
    }
}
