//! Factorisations and the streaming kernel against their definitions.

use gtransnet_linalg::*;
use ndarray::{Array1, Array2, Axis, concatenate, s};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

fn random(rows: usize, columns: usize, seed: u64) -> Array2<f64> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut matrix = zeros(rows, columns);
    matrix.mapv_inplace(|_| rng.random_range(-1.0..1.0));
    matrix
}

fn upper(order: usize, seed: u64) -> Array2<f64> {
    let full = random(order, order, seed) / order as f64 + Array2::<f64>::eye(order);
    Array2::from_shape_fn((order, order), |(i, j)| if i <= j { full[[i, j]] } else { 0.0 })
}

#[track_caller]
fn assert_close<D: ndarray::Dimension>(
    a: &ndarray::Array<f64, D>,
    b: &ndarray::Array<f64, D>,
    tolerance: f64,
) {
    assert_eq!(a.shape(), b.shape());
    let error = (a - b).mapv(|x| x * x).sum().sqrt() / b.mapv(|x| x * x).sum().sqrt();
    assert!(error < tolerance, "relative error {error:e}");
}

#[test]
fn products_match_the_plain_product_however_they_are_cut() {
    for (rows, inner, columns) in [(3, 4, 5), (2100, 40, 30), (20, 5000, 30), (30, 40, 2100), (1, 3000, 700)]
    {
        let (a, b) = (random(rows, inner, 1), random(inner, columns, 2));
        assert_close(&product(a.view(), b.view()), &a.dot(&b), 1e-14);
    }
    let a = random(300, 530, 3);
    assert_close(&gram(a.view()), &a.t().dot(&a), 1e-14);
}

/// The shapes leave partial tiles, need several rounds of terms, and shrink and grow the buffers.
#[test]
fn products_of_strips_match_the_plain_product() {
    let (mut current, mut next) = (Strips::default(), Strips::default());
    for (rows, widths) in [(72, [3, 1301, 13]), (24, [1, 1, 1]), (240, [513, 8, 70])] {
        let mut expected = random(rows, widths[0], 1);
        current.assign(expected.view());
        for pair in widths.windows(2) {
            let weights = random(pair[1], pair[0], 2);
            next.multiply(&current, &Weights::new(weights.view()));
            std::mem::swap(&mut current, &mut next);
            expected = expected.dot(&weights.t());
        }
        let (first, last) = (rows - Strips::ROWS, rows - 5);
        for (first, mut copy) in
            [(0, zeros(rows, widths[2])), (first, Array2::zeros((last - first, widths[2])))]
        {
            current.copy_rows(first, copy.view_mut());
            assert_close(&copy, &expected.slice(s![first..first + copy.nrows(), ..]).to_owned(), 1e-14);
        }
    }
}

#[test]
fn triangular_solves_undo_the_product() {
    let (r, x) = (upper(150, 1), random(150, 150, 2));
    let (mut left, mut transposed, mut right) = (r.dot(&x), r.t().dot(&x), x.dot(&r));
    solve_upper(r.view(), left.view_mut());
    solve_upper_transposed(r.view(), transposed.view_mut());
    divide_by_upper(right.view_mut(), r.view());
    for solved in [left, transposed, right] {
        assert_close(&solved, &x, 1e-14);
    }
}

#[test]
fn qr_is_orthonormal_and_reproduces_the_matrix() {
    for (rows, columns) in [(1, 1), (9, 9), (700, 301)] {
        let mut a = random(rows, columns, 4);
        if columns > 1 {
            a.column_mut(columns / 2).fill(0.0);
        }
        let (q, r) = Qr::new(a.clone()).into_factors();
        assert_close(&q.t().dot(&q), &Array2::eye(columns), 1e-14);
        assert_close(&q.dot(&r), &a, 1e-14);
        assert!(r.indexed_iter().all(|((i, j), &entry)| i <= j || entry == 0.0));
    }
}

#[test]
fn stacked_triangles_give_the_least_squares_solution() {
    let (top, bottom) = (upper(300, 5), upper(300, 6));
    let (qr, a) = (Qr::stacked(&[top.view(), bottom.view()]), concatenate![Axis(0), top, bottom]);
    let mut b = random(600, 2, 7);
    b.slice_mut(s![450.., ..]).fill(0.0);
    let x = qr.solve(b.slice(s![..450, ..]));
    assert_close(&a.t().dot(&a.dot(&x)), &a.t().dot(&b), 1e-13);
    let identity = Array2::eye(300).slice_move(s![.., ..270]);
    assert_close(&a.t().dot(&a.dot(&inverse_gram(qr.r(), 270))), &identity, 1e-13);
}

/// Smooth features, numerically singular many times over, and a smooth function to fit.
#[test]
fn ill_conditioned_least_squares_keeps_the_small_directions() {
    let (points, planes) = (random(5000, 2, 8), random(3, 400, 9));
    let mut a = zeros(5000, 400);
    a.assign(&(points.dot(&planes.slice(s![..2, ..])) + planes.row(2)).mapv(|z| (0.7 * z).tanh()));
    let b: Array1<f64> = points.rows().into_iter().map(|x| (2.0 * x[0]).sin() * x[1].cos()).collect();

    let qr = Qr::new(a.clone());
    let (singular, _) = singular_vectors(qr.r()).unwrap();
    assert!(singular[0] / singular[399] > 1e14);
    assert_close(&a.dot(&qr.solve(b.view().insert_axis(Axis(1))).column(0)), &b, 1e-10);

    let mut streamed = LeastSquares::new(401);
    for rows in [0..100, 100..5000] {
        streamed.add_rows(rows.len(), |mut new| {
            new.slice_mut(s![.., ..400]).assign(&a.slice(s![rows.clone(), ..]));
            new.column_mut(400).assign(&b.slice(s![rows]));
        });
    }
    assert_close(&a.dot(&streamed.fit_last_column()), &b, 1e-9);

    #[cfg(feature = "lapack")]
    assert_close(&a.dot(&TextbookQr::new(a.clone()).unwrap().solve(b.view())), &b, 1e-10);
}

#[test]
fn the_second_difference_matrix_has_its_known_spectrum() {
    let n = 200;
    let a = Array2::from_shape_fn((n, n), |(i, j)| [2.0, -1.0, 0.0][i.abs_diff(j).min(2)]);
    let exact =
        Array1::from_shape_fn(n, |k| 2.0 - 2.0 * ((k + 1) as f64 * std::f64::consts::PI / 201.0).cos());
    let (values, vectors) = symmetric_eigen(a.view()).unwrap();
    assert_close(&values, &exact, 1e-13);
    assert_close(&a.dot(&vectors), &(&vectors * &values), 1e-13);

    let r = upper(50, 1);
    let (singular, right) = singular_vectors(r.view()).unwrap();
    assert_close(&r.t().dot(&r).dot(&right), &(&right * &singular.pow2()), 1e-13);
}

#[test]
fn the_fused_pass_equals_separate_products() {
    let (a, b) = (random(3001, 203, 1), random(3001, 77, 2));
    let x = random(203, 3, 3) * 1e-50;
    for (precision, tolerance) in [(Precision::Single, 2e-6), (Precision::Double, 1e-14)] {
        let b = b.as_standard_layout();
        let (stored_a, stored_b) =
            (RowMatrix::new(a.view(), precision).unwrap(), RowMatrix::new(b.view(), precision).unwrap());
        let reads =
            [x.column(0), x.column(1), x.slice(s![..50, 2])].map(|vector| Read::new(&stored_a, vector));
        let writes = [&stored_a, &stored_a, &stored_b].map(Write::new);
        let (sums, counts) = fused_pass(&reads, &writes, |block, count: &mut usize| {
            for (output, input) in block.outputs.iter_mut().zip(block.inputs) {
                *output = input.map(|value| (1e50 * value).powi(3));
            }
            *count += block.rows.len();
        });
        let cubed = |values: Array1<f64>| (values * 1e50).powi(3);
        assert_close(&sums[0], &a.t().dot(&cubed(a.dot(&x.column(0)))), tolerance);
        assert_close(&sums[1], &a.t().dot(&cubed(a.dot(&x.column(1)))), tolerance);
        assert_close(
            &sums[2],
            &b.t().dot(&cubed(a.slice(s![.., ..50]).dot(&x.slice(s![..50, 2])))),
            tolerance,
        );
        assert_eq!(counts.iter().sum::<usize>(), 3001);

        let together = stored_a.times(&[x.column(0), x.column(1)]);
        assert_close(&together[1], &a.dot(&x.column(1)), tolerance);
        assert_eq!(together[1], stored_a.times(&[x.column(1)])[0]);
        assert_close(&stored_a.transposed_times(b.column(0)), &a.t().dot(&b.column(0)), tolerance);
    }
}

/// Up to seven vectors go through tiles of every width.
#[test]
fn a_vector_gets_the_same_bits_in_any_company() {
    let x = random(203, 7, 3);
    for precision in [Precision::Single, Precision::Double] {
        let a = RowMatrix::new(random(3001, 203, 1).view(), precision).unwrap();
        let pass = |reads: &[Read]| {
            let copy = |block: Block, (): &mut ()| block.outputs.copy_from_slice(block.inputs);
            fused_pass(reads, &vec![Write::new(&a); reads.len()], copy).0
        };
        let reads: Vec<Read> = x.columns().into_iter().map(|vector| Read::new(&a, vector)).collect();
        let alone: Vec<_> = reads.chunks(1).flat_map(pass).collect();
        (2..=7).for_each(|count| assert_eq!(pass(&reads[..count]), alone[..count]));
    }
}

/// CI reruns these tests with the variable set, which means nothing unless it is obeyed.
#[test]
fn the_instruction_set_is_the_one_asked_for() {
    match std::env::var("GTRANSNET_SIMD").as_deref() {
        Ok("portable") => assert_eq!(instruction_set(), "portable"),
        Ok("avx2") => assert_ne!(instruction_set(), "avx512"),
        #[cfg(target_arch = "x86_64")]
        _ => assert_eq!(instruction_set() == "portable", !is_x86_feature_detected!("avx2")),
        #[cfg(not(target_arch = "x86_64"))]
        _ => assert_ne!(instruction_set(), "avx2"),
    }
}

#[test]
fn shared_items_are_each_worked_on_once_and_keep_their_order() {
    for (threads, count) in [(1, 9), (2, 0), (2, 1), (2, 2), (2, 1000), (5, 3), (5, 1000)] {
        let (pool, mut visits) =
            (rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap(), vec![0; count]);
        let visit = |(index, visits): (usize, &mut u32)| {
            *visits += 1;
            std::thread::yield_now();
            index
        };
        let results = pool.install(|| share_each(visits.iter_mut().enumerate(), visit));
        assert_eq!((results, visits), (Vec::from_iter(0..count), vec![1; count]));
    }
}
