//! Domains inside triangles, and polygons of several bodies.

use gtransnet_geometry::cut::{Cell, Content, Cutter, Place};
use gtransnet_geometry::surface::{MOST_NESTED_SHELLS, enclosed_by};
use gtransnet_geometry::{Domain, GeometryError, nested_polygon};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

type Shell = Vec<[Place; 3]>;

/// Facing outward.
fn brick(low: Place, high: Place) -> Shell {
    let corner =
        |bits: usize| [0, 1, 2].map(|axis| if bits >> axis & 1 == 1 { high[axis] } else { low[axis] });
    let faces = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];
    faces.into_iter().flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]]).map(|face| face.map(corner)).collect()
}

fn cube(low: f64, high: f64) -> Shell {
    brick([low; 3], [high; 3])
}

/// Where |x| + |y| + |z| is under the radius.
fn octahedron(radius: f64) -> Shell {
    let face = |bits: usize| {
        let [x, y, z] = [0, 1, 2].map(|axis| if bits >> axis & 1 == 1 { -radius } else { radius });
        let [a, b, c] = [[x, 0.0, 0.0], [0.0, y, 0.0], [0.0, 0.0, z]];
        if x * y * z > 0.0 { [a, b, c] } else { [a, c, b] }
    };
    (0..8).map(face).collect()
}

fn inside_out(shell: Shell) -> Shell {
    shell.into_iter().map(|[a, b, c]| [a, c, b]).collect()
}

/// A rotation about no axis in particular.
fn tilt([x, y, z]: Place) -> Place {
    [
        (2.0 * x + 3.0 * y + 6.0 * z) / 7.0,
        (6.0 * x + 2.0 * y - 3.0 * z) / 7.0,
        (-3.0 * x + 6.0 * y - 2.0 * z) / 7.0,
    ]
}

fn moved(shells: &[Shell], map: impl Fn(Place) -> Place) -> Vec<Shell> {
    shells.iter().map(|shell| shell.iter().map(|triangle| triangle.map(&map)).collect()).collect()
}

fn domain(shells: Vec<Shell>) -> Domain {
    enclosed_by(shells).unwrap().domain
}

fn share(cutter: &Cutter, cell: Cell) -> f64 {
    match cutter.cell(cell) {
        Content::Empty => 0.0,
        Content::Clear => 1.0,
        Content::Cut(cut) => (0..cut.pieces()).map(|piece| cut.share(piece)).sum(),
    }
}

/// The volume as tiles find it.
fn swept(domain: &Domain, per_axis: usize) -> f64 {
    let (cutter, bounds) = (Cutter::new(domain), Cell::around(domain));
    let mut shares = 0.0;
    for index in 0..per_axis.pow(3) {
        let place = [index % per_axis, index / per_axis % per_axis, index / per_axis / per_axis];
        let [min, max] = [0, 1].map(|end| bounds.world(place.map(|i| (i + end) as f64 / per_axis as f64)));
        shares += share(&cutter, Cell { min, max });
    }
    shares * bounds.sides().iter().product::<f64>() / per_axis.pow(3) as f64
}

#[track_caller]
fn assert_close(found: f64, expected: f64, relative: f64) {
    assert!((found / expected - 1.0).abs() <= relative, "{found} is not {expected} to {relative}");
}

#[test]
fn lines_through_vertices_and_edges_have_exact_chords() {
    let cutter = Cutter::new(&domain(vec![octahedron(4.0), octahedron(2.0)]));
    for (axis, u, v) in (0..3).flat_map(|a| (-4..=4).flat_map(move |u| (-4..=4).map(move |v| (a, u, v)))) {
        let mut point = [0.0; 3];
        (point[(axis + 1) % 3], point[(axis + 2) % 3]) = (f64::from(u), f64::from(v));
        let [outer, inner] = [4, 2].map(|radius| f64::from(radius - i32::abs(u) - i32::abs(v)));
        let expected = match (outer > 0.0, inner > 0.0) {
            (_, true) => vec![[-outer, -inner], [inner, outer]],
            (true, _) => vec![[-outer, outer]],
            _ => vec![],
        };
        assert_eq!(cutter.chords(point, axis), expected, "along {axis} through {point:?}");
    }
}

#[test]
fn nesting_decides_what_is_a_cavity_however_shells_face() {
    for turned in 0..8 {
        let shells = [cube(-3.0, 3.0), cube(-2.0, 2.0), cube(-1.0, 1.0)].into_iter().enumerate();
        let shells = shells.map(|(i, shell)| if turned >> i & 1 == 1 { inside_out(shell) } else { shell });
        let enclosed = enclosed_by(moved(&Vec::from_iter(shells), tilt)).unwrap();
        assert_close(enclosed.domain.measure(), 216.0 - 64.0 + 8.0, 1e-14);
        assert_close(enclosed.domain.boundary_measure(), 6.0 * (36.0 + 16.0 + 4.0), 1e-14);
        assert_eq!(
            [0.5, 1.5, 2.5].map(|x| enclosed.domain.contains(&tilt([x, 0.0, 0.0]))),
            [true, false, true]
        );
        assert_eq!(enclosed.domain.pieces(), 2);
        assert_eq!(enclosed.contrary.is_empty(), turned == 0b010 || turned == 0b101);
    }
}

#[test]
fn solids_that_touch_or_overlap_are_one_body() {
    let bar = brick([-3.0, -0.2, -0.2], [3.0, 0.2, 0.2]);
    let hollow = [cube(-4.0, 4.0), inside_out(cube(-0.5, 0.5))];
    for (shells, volume) in [
        (vec![cube(0.0, 2.0), cube(1.0, 3.0)], 15.0),
        (vec![cube(0.0, 1.0), cube(0.0, 1.0)], 1.0),
        (vec![cube(0.0, 2.0), brick([2.0, 0.5, 0.5], [3.0, 1.5, 1.5])], 9.0),
        // No vertex of either lies in the other.
        (vec![bar, brick([-0.1, -3.0, -0.3], [0.1, 3.0, 0.3])], 0.96 + 0.72 - 0.032),
        // An inclusion fills its cavity, and a surface is written with both its sides.
        ([&hollow[..], &[cube(-0.5, 0.5)]].concat(), 512.0),
        (vec![cube(0.0, 1.0), inside_out(cube(0.0, 1.0))], 1.0),
        // Two cavities run into each other.
        ([&hollow[..], &[inside_out(cube(0.0, 2.0))]].concat(), 512.0 - 9.0 + 0.125),
    ] {
        let in_single_precision = |point: Place| tilt(point).map(|x| f64::from(x as f32));
        for domain in [domain(shells.clone()), domain(moved(&shells, in_single_precision))] {
            assert_close(domain.measure(), volume, 1e-3);
            assert_eq!(domain.pieces(), 1);
            assert_close(swept(&domain, 3), volume, 1e-3);
        }
    }
}

#[test]
fn a_pin_with_both_ends_in_a_fork_is_no_cavity() {
    // A block with a narrow slot in its top.
    let outline =
        [[-4.0, 0.0], [4.0, 0.0], [4.0, 3.0], [0.1, 3.0], [0.1, 1.0], [-0.1, 1.0], [-0.1, 3.0], [-4.0, 3.0]];
    let at = |i: usize, z: f64| [outline[i % 8][0], outline[i % 8][1], z];
    let sides = (0..8).flat_map(|i| {
        [[at(i, 0.0), at(i + 1, 0.0), at(i + 1, 2.0)], [at(i, 0.0), at(i + 1, 2.0), at(i, 2.0)]]
    });
    let cap = [[0, 1, 4], [1, 2, 4], [2, 3, 4], [0, 4, 5], [0, 5, 7], [5, 6, 7]];
    let caps =
        cap.into_iter().flat_map(|[a, b, c]| [[a, b, c].map(|i| at(i, 2.0)), [a, c, b].map(|i| at(i, 0.0))]);
    let pinned = domain(vec![sides.chain(caps).collect(), brick([-3.0, 1.5, 0.5], [3.0, 2.5, 1.5])]);
    assert_close(pinned.measure(), 48.0 - 0.8 + 0.2, 1e-3);
}

#[test]
fn a_seam_is_shut_but_a_hairline_gap_is_not() {
    for (gap, pieces) in [(0.0, 1), (1e-7, 1), (1e-4, 2)] {
        let halves = [brick([-1.0; 3], [0.1, 1.0, 1.0]), brick([0.1 + gap, -0.9, -0.9], [1.0, 0.9, 0.9])];
        let domain = domain(moved(&halves, tilt));
        assert_eq!(domain.pieces(), pieces);
        let Content::Cut(cut) = Cutter::new(&domain).cell(Cell { min: [-0.4; 3], max: [0.4; 3] }) else {
            panic!("the seam runs through the cell");
        };
        assert_eq!(cut.pieces(), pieces);
    }
}

#[test]
fn tiles_miss_no_needle_sheet_or_speck() {
    for width in [0.1, 0.01] {
        for sides in [[10.0, width, width], [10.0, 7.0, width]] {
            let domain = domain(moved(&[brick([0.0; 3], sides)], tilt));
            assert_close(swept(&domain, 3), sides.iter().product(), 1e-3);
            let Content::Cut(whole) = Cutter::new(&domain).cell(Cell::around(&domain)) else { panic!() };
            assert_eq!(whole.pieces(), 1);
        }
        let speck = |place: &Place| {
            moved(&[octahedron(width)], |corner| std::array::from_fn(|axis| place[axis] + tilt(corner)[axis]))
        };
        let places = [[0.0, 0.0, 0.0], [1.3, 4.1, 2.2], [3.7, 0.9, 3.1], [4.4, 3.2, 0.6], [5.0, 5.0, 5.0]];
        let specks = domain(places.iter().flat_map(speck).collect());
        assert_close(swept(&specks, 1), 5.0 * 4.0 / 3.0 * width.powi(3), 1e-3);
    }
}

#[test]
fn units_and_position_do_not_matter() {
    for (unit, offset) in [(1.0, 0.0), (1e-9, 0.0), (1e6, 0.0), (1.0, 1e5)] {
        let place = |point: Place| tilt(point).map(|x| unit * x + offset);
        let domain = domain(moved(&[brick([0.0; 3], [3.0, 2.0, 1.0]), cube(0.25, 0.75)], place));
        let volume = 5.875 * unit.powi(3);
        assert_close(domain.measure(), volume, 1e-9);
        assert_close(swept(&domain, 4), volume, 1e-3);
        assert!(domain.contains(&place([3.0, 2.0, 1.0])) && !domain.contains(&place([3.000_001, 1.0, 0.5])));
    }
}

#[test]
fn points_lie_where_they_should() {
    let domain = domain(vec![octahedron(1.0)]);
    let rule = domain.quadrature(6000).unwrap();
    assert_close(rule.weights.len() as f64, 6000.0, 0.2);
    assert_close(rule.points.column(0).pow2().dot(&rule.weights), 2.0 / 15.0, 1e-2);
    let boundary = domain.boundary(200).unwrap();
    assert_eq!(boundary.points.nrows(), 200);
    for (point, normal) in boundary.points.rows().into_iter().zip(boundary.normals.rows()) {
        assert_close(point.dot(&normal), 3.0_f64.sqrt().recip(), 1e-12);
    }
    assert_close(domain.covering_ball().1, 1.0, 1e-12);
}

#[test]
fn sheets_and_endless_nesting_are_refused() {
    let sheet = vec![octahedron(1.0)[0], inside_out(octahedron(1.0))[0]];
    assert_eq!(enclosed_by(vec![sheet.clone()]).err(), Some(GeometryError::NoVolume));
    assert_eq!(enclosed_by(vec![sheet, cube(2.0, 3.0)]).unwrap().sheets, [[1.0, 0.0, 0.0]]);
    assert!(matches!(enclosed_by(vec![cube(0.0, 1e-120)]).err(), Some(GeometryError::Scale { .. })));
    let onion = |layers: usize| enclosed_by((1..=layers).map(|layer| octahedron(layer as f64)).collect());
    assert!(onion(MOST_NESTED_SHELLS + 1).is_ok());
    assert!(matches!(onion(MOST_NESTED_SHELLS + 2).err(), Some(GeometryError::Count { .. })));
}

#[test]
fn nesting_decides_what_is_a_hole() {
    let square = |low: f64, high: f64| vec![[low, low], [high, low], [high, high], [low, high]];
    let rings = [square(2.0, 8.0), square(20.0, 21.0), square(4.0, 6.0), square(0.0, 10.0)];
    let (domain, is_hole) = nested_polygon(&rings, 4).unwrap();
    assert_eq!(is_hole, [true, false, false, false]);
    assert_close(domain.measure(), 100.0 - 36.0 + 4.0 + 1.0, 1e-14);
    assert_eq!(domain.pieces(), 3);
    assert!(matches!(nested_polygon(&rings, 3).err(), Some(GeometryError::HoleOutside { hole: 1, .. })));
}

#[test]
fn each_cell_of_a_sieve_has_its_share() {
    // Diamonds, whose corners lie on the lines through the middle of each cell, in a plate with a wide margin.
    let diamond = |index: u32| {
        let [x, y] = [index % 12, index / 12].map(|i| f64::from(i) + 0.5);
        vec![[x - 0.25, y], [x, y - 0.25], [x + 0.25, y], [x, y + 0.25]]
    };
    let plate = vec![[-3.0, -1.0], [12.0, -1.0], [12.0, 12.0], [-3.0, 12.0]];
    let cutter = Cutter::new(&Domain::polygon(&plate, &Vec::from_iter((0..144).map(diamond))).unwrap());
    for (x, y) in (-6..24).flat_map(|x| (-2..24).map(move |y| (f64::from(x) / 2.0, f64::from(y) / 2.0))) {
        let expected = if x < 0.0 || y < 0.0 { 1.0 } else { 0.875 };
        assert_close(share(&cutter, Cell { min: [x, y, 0.0], max: [x + 0.5, y + 0.5, 0.0] }), expected, 1e-5);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 60,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// Whole coordinates make faces coincide, and put the lines of the tiles' search beside edges and vertices.
    #[test]
    fn bricks_on_a_lattice_fill_the_cells_that_they_cover(
        corners in prop::collection::vec(prop::array::uniform3(0..4_u8), 1..7),
    ) {
        let shells = corners.iter().map(|low| brick(low.map(f64::from), low.map(|x| f64::from(x + 2))));
        let domain = domain(shells.collect());
        let cutter = Cutter::new(&domain);
        for cell in (0..125_u8).map(|index| [index % 5, index / 5 % 5, index / 25]) {
            let is_covered = corners.iter().any(|low| (0..3).all(|a| (low[a]..low[a] + 2).contains(&cell[a])));
            let centre = cell.map(|x| f64::from(x) + 0.5);
            prop_assert_eq!(domain.contains(&centre), is_covered);
            // A line along an edge of the cell counts as lying in the cell above it.
            let chords = cutter.chords(cell.map(f64::from), 1);
            prop_assert_eq!(chords.iter().any(|&[start, end]| start < centre[1] && centre[1] < end), is_covered);
            if Cell::around(&domain).unit(centre).iter().all(|x| (0.0..1.0).contains(x)) {
                let share = share(&cutter, Cell { min: centre, max: centre }.grown([0.5; 3]));
                prop_assert!((share - f64::from(is_covered)).abs() < 1e-6);
            }
        }
    }
}
