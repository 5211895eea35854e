//! Derivatives against finite differences, and the paper's four theorems on the basis.

use gtransnet_basis::{Architecture, Network, Operator, Purpose, Stream};
use ndarray::{Array1, Array2, ArrayView1, Axis, array};

fn network(layers: &[usize], gamma: f64, dimension: usize, seed: u64) -> Network {
    Network::new(Architecture::new(layers, gamma, &vec![0.0; dimension], 1.0).with_seed(seed)).unwrap()
}

fn largest(matrix: Array2<f64>) -> f64 {
    assert!(matrix.iter().all(|entry| entry.is_finite()));
    matrix.fold(0.0, |largest, entry| entry.abs().max(largest))
}

fn at(network: &Network, point: &[f64]) -> Array1<f64> {
    network.matrix(ArrayView1::from(point).insert_axis(Axis(0)), Operator::Value).remove_axis(Axis(0))
}

#[test]
fn derivatives_match_finite_differences() {
    let mut stream = Stream::new(1, Purpose::TestPoints);
    for dimension in 1..=3 {
        for (layers, period) in
            [(&[30][..], None), (&[40, 30], None), (&[40, 35, 30], None), (&[40, 30], Some(1.3))]
        {
            let mut architecture = Architecture::new(layers, 2.0, &vec![0.2; dimension], 0.9);
            architecture.periods[0] = period;
            let network = Network::new(architecture).unwrap();
            let [points, directions] = [(); 2]
                .map(|()| Array2::from_shape_simple_fn((1001, dimension), || stream.uniform(-0.5, 0.5)));
            let h = 1e-4;
            let values =
                |shift: &Array2<f64>, by: f64| network.matrix((&points + shift * by).view(), Operator::Value);

            let mut laplacian = network.matrix(points.view(), Operator::Laplacian);
            for axis in 0..dimension {
                let unit = Array2::from_shape_fn((1, dimension), |(_, j)| f64::from(j == axis));
                let slope = (values(&unit, h) - values(&unit, -h)) / (2.0 * h);
                assert!(largest(slope - network.matrix(points.view(), Operator::Partial(axis))) < 1e-6);
                laplacian -= &((values(&unit, h) - 2.0 * values(&unit, 0.0) + values(&unit, -h)) / (h * h));
            }
            assert!(largest(laplacian) < 1e-5);
            let slope = (values(&directions, h) - values(&directions, -h)) / (2.0 * h);
            assert!(
                largest(slope - network.matrix(points.view(), Operator::Along(directions.view()))) < 1e-6
            );
        }
    }
}

#[test]
fn combinations_are_products_with_the_matrix_of_values() {
    let mut stream = Stream::new(1, Purpose::TestPoints);
    let mut random = |shape| Array2::from_shape_simple_fn(shape, || stream.uniform(-0.5, 0.5));
    for layers in [&[30][..], &[600, 30]] {
        let network = network(layers, 2.0, 2, 1);
        for (count, functions) in [(0, 1), (5, 0), (1, 1), (401, 11)] {
            let (points, weights) = (random((count, 2)), random((30, functions)));
            let expected = network.matrix(points.view(), Operator::Value).dot(&weights);
            assert!(largest(network.combine(points.view(), weights.view()) - expected) < 1e-14);
        }
    }
}

#[test]
fn periodic_features_repeat() {
    let mut architecture = Architecture::new(&[50, 20], 3.0, &[0.0, 0.0], 1.0);
    architecture.periods[1] = Some(0.7);
    let network = Network::new(architecture).unwrap();
    assert!(largest((at(&network, &[0.1, 0.2]) - at(&network, &[0.1, 0.9])).insert_axis(Axis(0))) < 1e-14);
}

/// A point lies within τ of a share τ of the partition hyperplanes, anywhere in the ball of radius 1 − τ.
#[test]
fn hyperplanes_are_spread_evenly() {
    let count = 40_000;
    for dimension in 1..=3 {
        let transnet = network(&[count], 1.0, dimension, 2);
        for (tau, radius) in [(0.1, 0.0), (0.1, 0.9), (0.4, 0.5)] {
            let point = vec![radius / (dimension as f64).sqrt(); dimension];
            let near = at(&transnet, &point).iter().filter(|psi| psi.atanh().abs() < tau).count();
            let deviation = (tau * (1.0 - tau) / count as f64).sqrt();
            assert!((near as f64 / count as f64 - tau).abs() < 4.5 * deviation);
        }
    }
}

/// The variance of one neuron over many networks, after checking that its mean is zero.
fn variance_of_zero_mean_neuron(layers: &[usize], variance: f64) -> f64 {
    let samples: Array1<f64> = (0..3000)
        .map(|seed| {
            let mut architecture = Architecture::new(layers, 3.0, &[0.0, 0.0], 1.0).with_seed(seed);
            architecture.variance = variance;
            at(&Network::new(architecture).unwrap(), &[0.3, -0.4])[0]
        })
        .collect();
    assert!(samples.mean().unwrap().abs() < 4.5 * (samples.var(0.0) / 3000.0).sqrt());
    samples.var(0.0)
}

#[test]
fn later_layers_have_zero_mean_and_a_variance_that_falls_by_delta() {
    // The first layer's mean square is the same for one-sided and symmetric offsets.
    let first = at(&network(&[40_000], 3.0, 2, 1), &[0.3, -0.4]).pow2().mean().unwrap();
    for delta in [0.1, 0.5, 1.0] {
        for depth in 2..=4 {
            let (variance, bound) =
                (variance_of_zero_mean_neuron(&vec![20; depth], delta), first * delta.powi(depth as i32 - 1));
            // 3000 samples fix a variance to about 3%, and a small δ all but attains the bound.
            assert!(variance < 1.12 * bound, "δ = {delta}, layer {depth}: {variance} over {bound}");
            assert!(delta > 0.1 || variance > 0.7 * bound);
        }
    }
}

/// Stored fields depend on these numbers.
#[test]
fn a_seed_always_gives_the_same_network() {
    let values =
        [at(&network(&[2], 2.0, 2, 7), &[0.1, 0.2]), at(&network(&[5, 2], 2.0, 3, 7), &[0.1, 0.2, 0.3])];
    let pinned =
        [array![0.7589081241807956, 0.47092532309414054], array![-0.3046702160537439, -0.36516989092798385]];
    for (values, pinned) in values.iter().zip(pinned) {
        assert!(largest((values - pinned).insert_axis(Axis(0))) < 1e-14, "{values:?}");
    }
}

#[test]
fn bad_parameters_are_named() {
    for (layers, gamma, center, name) in [
        (&[][..], 1.0, &[0.0][..], "layers"),
        (&[5, 0], 1.0, &[0.0], "layers"),
        (&[5], f64::NAN, &[0.0], "gamma"),
        (&[5], 1.0, &[0.0; 4], "center"),
    ] {
        assert!(
            Network::new(Architecture::new(layers, gamma, center, 1.0))
                .unwrap_err()
                .to_string()
                .contains(name)
        );
    }
}
