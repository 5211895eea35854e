//! How many nodes the grid of the snapshots has.

use gtransnet_solver::Domain;

use crate::limits;

/// Pictures are interpolated smoothly, so few nodes across an interface are enough.
const NODES_PER_INTERFACE: f64 = 2.0;

/// Flat facets between nodes h apart misplace about (h / [`thickness`])² / 10 of the domain, so this leaves 0.6%.
const NODES_PER_THICKNESS: f64 = 4.0;

/// An outside smaller than this share of the domain counts as this large. It may be a slit, which no grid resolves.
const LEAST_OUTSIDE: f64 = 0.05;

/// The points along each side of a face of the box at which the domain is looked for.
const FACE_SAMPLES: usize = 37;

/// The fewest and most nodes that are chosen for the whole grid, by dimension.
const NODE_RANGES: [[f64; 2]; 3] = [[500.0, 2e4], [1e4, 1e6], [6e4, 2e6]];

/// By dimension, the most nodes that a frame of the animation is drawn from. It has too few pixels to show more.
pub const FRAME_NODES: [f64; 3] = [f64::INFINITY, 2.5e5, 5e5];

/// How many values are held at once.
pub const BATCH_VALUES: usize = 1 << 23;

/// The default number of nodes along the longest side: enough for the interfaces and for the pores.
pub fn resolution(domain: &Domain, interface_width: f64) -> usize {
    let (longest, dimension) = (sides(domain).fold(0.0, f64::max), domain.dimension());
    let fullness: f64 = sides(domain).map(|side| side / longest).product();
    let [fewest, most] =
        NODE_RANGES[dimension - 1].map(|nodes| (nodes / fullness).powf(1.0 / dimension as f64));
    let per_length = (NODES_PER_INTERFACE / interface_width).max(NODES_PER_THICKNESS / thickness(domain));
    let cells = (per_length * longest).max(fewest).min(most).round() as usize;
    cells.saturating_add(1).min(limits::grid_side(dimension))
}

/// The scale of the pores or of the grains between them, whichever are finer: a third of the radius for a ball.
///
/// A wall of measure A around a measure V has a curvature of about A / V, and facets misplace A h² times that.
fn thickness(domain: &Domain) -> f64 {
    let (inside, whole) = (domain.measure(), sides(domain).product::<f64>());
    let lesser = inside.min((whole - inside).max(LEAST_OUTSIDE * inside));
    // Any grid has the faces of its own box exactly.
    let wall = (domain.boundary_measure() - measure_on_faces(domain)).max(0.0);
    inside.sqrt() * lesser.sqrt() / wall
}

/// About how much of the wall lies on the faces of the bounding box.
fn measure_on_faces(domain: &Domain) -> f64 {
    let (dimension, sides) = (domain.dimension(), Vec::from_iter(sides(domain)));
    let samples = FACE_SAMPLES.pow(dimension as u32 - 1);
    let on_face = |normal: usize, at: f64| {
        let along = || (0..dimension).filter(|&axis| axis != normal);
        let is_inside = |&sample: &usize| {
            let mut point = vec![at; dimension];
            for (axis, index) in along().zip([sample % FACE_SAMPLES, sample / FACE_SAMPLES]) {
                point[axis] = domain.min()[axis] + sides[axis] * (index as f64 + 0.5) / FACE_SAMPLES as f64;
            }
            domain.contains(&point)
        };
        let share = (0..samples).filter(is_inside).count() as f64 / samples as f64;
        share * along().map(|axis| sides[axis]).product::<f64>()
    };
    (0..dimension).map(|axis| on_face(axis, domain.min()[axis]) + on_face(axis, domain.max()[axis])).sum()
}

fn sides(domain: &Domain) -> impl Iterator<Item = f64> {
    domain.min().iter().zip(domain.max()).map(|(min, max)| max - min)
}

#[test]
fn a_bore_sets_the_thickness_and_the_faces_of_the_box_do_not() {
    use std::f64::consts::PI;
    let bored =
        Domain::implicit(|p: &[f64]| 0.4 - p[0].hypot(p[1]), &[-1.0, -1.0, 0.0], &[1.0, 1.0, 0.5]).unwrap();
    let (bore, wall) = (0.5 * PI * 0.16, 0.5 * PI * 0.8);
    let ratio = thickness(&bored) / (((2.0 - bore) * bore).sqrt() / wall);
    assert!((ratio - 1.0).abs() < 0.1, "{ratio}");
}
