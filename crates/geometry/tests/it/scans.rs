//! Domains made of pixels.

use std::f64::consts::PI;

use gtransnet_geometry::cut::{Cell, Content, Cutter};
use gtransnet_geometry::{Domain, scan};
use ndarray::{ArrayD, Dimension};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn mask(shape: &[usize], is_inside: impl Fn(&[f64]) -> bool) -> ArrayD<bool> {
    ArrayD::from_shape_fn(shape, |index| {
        is_inside(&Vec::from_iter(index.slice().iter().map(|&i| i as f64 + 0.5)))
    })
}

fn domain(mask: &ArrayD<bool>, is_smooth: bool) -> Domain {
    scan::image(mask.view(), &vec![0.0; mask.ndim()], &vec![1.0; mask.ndim()], is_smooth).unwrap()
}

fn filled(mask: &ArrayD<bool>) -> f64 {
    mask.iter().filter(|&&is_inside| is_inside).count() as f64
}

fn ball(shape: &[usize], radius: f64) -> ArrayD<bool> {
    let offset = |axis: usize, x: f64| x - shape[axis] as f64 / 2.0 - [0.31, -0.17, 0.42][axis];
    mask(shape, |x| (0..x.len()).map(|axis| offset(axis, x[axis]).powi(2)).sum::<f64>() < radius * radius)
}

/// The area and the length of the outlines.
fn outlined(domain: &Domain) -> [f64; 2] {
    let rings = domain.outlines();
    let edges = rings.iter().flat_map(|ring| ring.array_windows());
    edges.fold([0.0; 2], |[area, length], [a, b]| {
        [area + (a[0] * b[1] - a[1] * b[0]) / 2.0, length + (b[0] - a[0]).hypot(b[1] - a[1])]
    })
}

/// The measure of each piece that a sweep of the whole frame finds.
fn swept(domain: &Domain) -> Vec<f64> {
    let frame: f64 = domain.min().iter().zip(domain.max()).map(|(min, max)| max - min).product();
    match Cutter::new(domain).cell(Cell::around(domain)) {
        Content::Cut(cut) => (0..cut.pieces()).map(|piece| frame * cut.share(piece)).collect(),
        _ => vec![frame],
    }
}

#[track_caller]
fn assert_close(found: f64, expected: f64, relative: f64) {
    assert!((found / expected - 1.0).abs() <= relative, "{found} is not {expected} to {relative}");
}

#[test]
fn a_smooth_disk_has_its_perimeter_and_a_staircase_does_not() {
    let pixels = ball(&[112, 108], 50.0);
    let (smooth, stairs) = (domain(&pixels, true), domain(&pixels, false));
    assert_close(outlined(&smooth)[0], PI * 2500.0, 2e-3);
    assert_close(outlined(&smooth)[1], PI * 100.0, 0.01);
    assert_close(smooth.boundary_measure(), PI * 100.0, 0.01);
    assert_eq!(outlined(&stairs), [filled(&pixels), 400.0]);
    assert_eq!(stairs.boundary_measure(), 400.0);
}

#[test]
fn a_smooth_ball_has_its_area_whatever_the_spacing() {
    let spacing = [1e-6, 1.5e-6, 2.5e-6];
    let radius = 24e-6;
    let pixels = mask(&[66, 44, 27], |x| {
        (0..3).map(|a| (x[a] * spacing[a] - 33.1e-6).powi(2)).sum::<f64>().sqrt() < radius
    });
    let ball = scan::image(pixels.view(), &[1e-3, 0.0, -2e-3], &spacing, true).unwrap();
    assert_close(ball.measure(), 4.0 / 3.0 * PI * radius.powi(3), 5e-3);
    assert_close(ball.boundary_measure(), 4.0 * PI * radius * radius, 0.03);
}

#[test]
fn a_flat_wall_stays_where_it_is() {
    let channel = domain(&mask(&[9, 30], |x| (10.0..21.0).contains(&x[1])), true);
    for x in [0.0, 3.7, 9.0] {
        let chords = Cutter::new(&channel).chords([x, 0.0, 0.0], 1);
        assert!(matches!(chords[..], [[start, end]] if (start - 10.0).abs().max((end - 21.0).abs()) < 1e-6));
    }
}

/// A small pore beside a large one must keep its own volume, and not only the two their sum.
#[test]
fn specks_and_thin_lines_keep_their_volumes() {
    for shape in [&[44, 24][..], &[44, 24, 11]] {
        let pixels = mask(shape, |x| {
            let near = |place: [f64; 2], reach: f64| {
                (0..x.len()).all(|a| (x[a] - [place[0], place[1], 5.5][a]).abs() < reach)
            };
            let is_line = x[0] == 14.5 && x.get(2).is_none_or(|&z| z == 5.5);
            near([5.5, 5.5], 0.6) || near([5.5, 16.5], 1.6) || is_line || x[0] > 24.0
        });
        let mut volumes = swept(&domain(&pixels, true));
        volumes.sort_by(f64::total_cmp);
        let mut expected = [1.0, 3f64.powi(shape.len() as i32), 24.0];
        expected.sort_by(f64::total_cmp);
        assert_eq!(volumes.len(), 4);
        volumes.iter().zip(expected).for_each(|(&found, expected)| assert_close(found, expected, 0.02));
    }
}

#[test]
fn a_chequerboard_keeps_its_staircase() {
    let board = domain(&mask(&[8, 8], |x| (x[0] + x[1]) % 2.0 == 0.0), true);
    assert_eq!(swept(&board).len(), 32);
    assert_close(swept(&board).iter().sum(), 32.0, 1e-5);
}

fn noise(shape: &'static [usize]) -> impl Strategy<Value = ArrayD<bool>> {
    let pixels =
        |share| proptest::collection::vec(proptest::bool::weighted(share), shape.iter().product::<usize>());
    (0.05..0.9).prop_flat_map(pixels).prop_map(move |mut pixels| {
        pixels[0] = true;
        ArrayD::from_shape_vec(shape, pixels).unwrap()
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 40, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 0, ..ProptestConfig::default()
    })]

    /// `pieces` counts on the pixels, and the sweep on the wall.
    #[test]
    fn noise_keeps_its_pixels_its_pores_and_its_volume(
        pixels in prop_oneof![noise(&[19, 14]), noise(&[6, 7, 5])],
        is_smooth in proptest::bool::weighted(0.8),
    ) {
        let domain = domain(&pixels, is_smooth);
        prop_assert_eq!(&mask(pixels.shape(), |x| domain.contains(x)), &pixels);
        let volumes = swept(&domain);
        prop_assert_eq!(volumes.len(), domain.pieces());
        assert_close(volumes.iter().sum(), filled(&pixels), 0.01);
        assert_close(domain.measure(), filled(&pixels), 0.005);
        if pixels.ndim() == 2 {
            assert_close(outlined(&domain)[0], filled(&pixels), 0.06);
        }
    }
}
