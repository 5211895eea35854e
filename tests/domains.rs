//! Slits and separate pieces, which global features tend to couple.

use gtransnet::{Domain, Method, Model, Plan, Problem};

use crate::support::*;

/// Diffusion from u = ±1 on either side of x = 0: whether the plan warns, and u on the right at t = 1.
fn diffuse(domain: Domain, probe: [f64; 2]) -> (bool, f64) {
    let mut problem =
        Problem::new(domain, Model::new(0.01).with_potential(quadratic()), |x| x[0].signum(), 1.0);
    problem.settings.method = Some(Method::Galerkin);
    let warns =
        Plan::new(problem.clone()).unwrap().warnings().iter().any(|warning| warning.setting() == "domain");
    (warns, at(&run_to_end(problem).field(), &probe))
}

/// Each piece should keep its own mass.
#[test]
fn separate_pieces_stay_apart_or_draw_a_warning() {
    let outcomes = [0.002, 0.02, 0.05, 0.1, 0.2, 0.4, 1.0].map(|gap| {
        let disks = move |x: &[f64]| (x[0].abs() - 0.5 - gap / 2.0).hypot(x[1]) - 0.5;
        let (warns, u) = diffuse(Domain::implicit(disks, &[-1.6, -0.6], &[1.6, 0.6]).unwrap(), [0.7, 0.0]);
        assert!(warns || (u - 1.0).abs() < 0.01, "gap {gap}: {u}");
        (warns, u)
    });
    assert!(outcomes[0].0 && outcomes[0].1 < 0.9 && !outcomes[6].0);
}

/// A slit from the top to near the bottom. Finite volumes on the same shape are the witness.
#[test]
fn a_slit_is_respected_or_draws_a_warning() {
    let outcomes = [1, 2, 4, 6, 10].map(|cells| {
        let half = cells as f64 / 40.0;
        let outline = [
            [-1.0, 0.0],
            [1.0, 0.0],
            [1.0, 1.0],
            [half, 1.0],
            [half, 0.2],
            [-half, 0.2],
            [-half, 1.0],
            [-1.0, 1.0],
        ];
        let (warns, u) = diffuse(Domain::polygon(&outline, &[]).unwrap(), [0.9875, 0.9875]);
        let error = u / slit_by_finite_volumes(cells) - 1.0;
        assert!(warns || error.abs() < 0.03, "slit {}: {error}", 2.0 * half);
        warns
    });
    assert!(outcomes[0] && !outcomes[4]);
}

/// The heat equation on the right half, in 40² cells, with u = 0 on the open part of the middle line.
fn slit_by_finite_volumes(slit_cells: usize) -> f64 {
    let inside = |i: usize, j: usize| i < 40 && j < 40 && (i >= slit_cells || j < 8);
    let mut u = [[1.0; 40]; 40];
    for _ in 0..8000 {
        let old = u;
        for (i, j) in (0..1600).map(|cell| (cell / 40, cell % 40)).filter(|&(i, j)| inside(i, j)) {
            let neighbours = [(i + 1, j), (i.wrapping_sub(1), j), (i, j + 1), (i, j.wrapping_sub(1))];
            let inflow: f64 =
                neighbours.iter().filter(|&&(a, b)| inside(a, b)).map(|&(a, b)| old[a][b] - old[i][j]).sum();
            u[i][j] += 0.2 * (inflow - if i == 0 { 2.0 * old[i][j] } else { 0.0 });
        }
    }
    u[39][39]
}

/// A strip or a film needs the features of a line or a sheet, however little it measures.
#[test]
fn a_thin_domain_resolves_its_interface() {
    for (sides, epsilon) in [(&[1.0, 0.002][..], 0.004), (&[1.0, 0.02], 0.006), (&[1.0, 1.0, 0.002], 0.03)] {
        let domain = Domain::cuboid(&vec![0.0; sides.len()], sides).unwrap();
        let problem = Problem::new(domain, Model::new(epsilon), |x| ((x[0] - 0.43) / 0.05).tanh(), 0.1);
        for problem in in_both_forms(problem) {
            let (mut run, section) = (run_to_end(problem), sides[1..].iter().product::<f64>());
            assert_near(run.record().free_energy, section * 2.0 * 2f64.sqrt() * epsilon / 3.0, 5e-3);
            assert_eq!(run.take_warnings(), []);
        }
    }
}
