//! The paper's properties P1 to P4.

use gtransnet_projection::MassProjection;
use ndarray::{Array1, Array2, s};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const N: usize = 6;

#[derive(Debug)]
struct System {
    r: Array2<f64>,
    g: Array1<f64>,
    mass: f64,
}

impl System {
    fn project(&self, c: &Array1<f64>) -> Array1<f64> {
        let mut c = c.clone();
        MassProjection::new(self.r.view(), self.g.view()).apply(c.view_mut(), self.mass);
        c
    }

    fn excess(&self, c: &Array1<f64>) -> f64 {
        self.g.dot(&c.slice(s![..N])) - self.mass
    }

    fn norm(&self, v: Array1<f64>) -> f64 {
        self.r.dot(&v).pow2().sum().sqrt()
    }
}

fn vector(length: usize) -> impl Strategy<Value = Array1<f64>> {
    prop::collection::vec(-1.0..1.0, length).prop_map(Array1::from)
}

fn system() -> impl Strategy<Value = System> {
    (vector(4 * N * N), vector(N), -1.0..1.0).prop_map(|(entries, g, mass)| {
        let entry = |(i, j)| if i <= j { entries[2 * N * i + j] + 2.0 * f64::from(i == j) } else { 0.0 };
        System { r: Array2::from_shape_fn((2 * N, 2 * N), entry), g, mass }
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn p1_gives_the_exact_mass(system in system(), c in vector(2 * N)) {
        prop_assert!(system.excess(&system.project(&c)).abs() < 1e-13);
    }

    #[test]
    fn p2_is_idempotent(system in system(), c in vector(2 * N)) {
        let once = system.project(&c);
        prop_assert!(system.norm(system.project(&once) - once) < 1e-12);
    }

    #[test]
    fn p3_does_not_expand(system in system(), a in vector(2 * N), b in vector(2 * N)) {
        prop_assert!(system.norm(system.project(&a) - system.project(&b)) <= system.norm(a - b) + 1e-12);
    }

    /// The correction is |excess| / √(gᵀz), and no other vector of the right mass is nearer.
    #[test]
    fn p4_is_the_least_perturbation(system in system(), c in vector(2 * N), other in vector(2 * N)) {
        // gᵀz = ‖R⁻ᵀg‖², by forward substitution.
        let mut w = Array1::<f64>::zeros(2 * N);
        for i in 0..2 * N {
            w[i] = (system.g.get(i).unwrap_or(&0.0) - system.r.column(i).dot(&w)) / system.r[[i, i]];
        }
        let distance = system.norm(system.project(&c) - &c);
        prop_assert!((distance - system.excess(&c).abs() / w.dot(&w).sqrt()).abs() < 1e-11);
        prop_assert!(distance <= system.norm(system.project(&other) - &c) + 1e-12);
    }
}
