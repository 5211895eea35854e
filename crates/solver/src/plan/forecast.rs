//! How many tiles and steps a run will need. These rules of thumb serve only its predicted cost.
//!
//! They are fitted to the examples and to `cargo xtask bench rates`.

use gtransnet_tiles::Layout;

use super::initial::points_within;
use super::physics::Physics;
use crate::Problem;

/// By dimension, the tiles that a creeping interface adds for each one that it crosses at first.
const ADDED_AT_AN_INTERFACE: [f64; 3] = [3.0, 6.0, 35.0];
/// By dimension, how many times more tiles a mixture takes as it coarsens.
const FOR_COARSENING: [f64; 3] = [1.2, 1.8, 4.0];
/// It needs them after so many growth times, or at once if it has fewer tiles than this.
const LATE: f64 = 800.0;
const FEW_TILES: usize = 250;

/// A domain holds many drops if its measure is so many times ξᵈ.
const ROOM_FOR_MANY_DROPS: f64 = 500.0;
/// Once the lag bounds them, the steps number this times the root of the growth times over the tolerance.
const FOR_THE_LAG: f64 = 0.4;

/// The most tiles that the interfaces will take, over those of the first layout. Layers and fronts are not foreseen.
pub(super) fn growth_of_tiles(problem: &Problem, physics: &Physics, layout: &Layout) -> f64 {
    let Some([low, high]) = physics.phases else { return 1.0 };
    let dimension = problem.domain.dimension();
    if !starts_separated(problem, physics) {
        let coarsens = layout.whole.tiles < FEW_TILES || problem.end > LATE * physics.time_scale;
        return if coarsens { FOR_COARSENING[dimension - 1] } else { 1.0 };
    }
    let is_crossed = |&piece: &usize| {
        let corner =
            |index: usize| layout.cell(piece).world([0, 1, 2].map(|axis| (index >> axis & 1) as f64));
        let corners = (0..1 << dimension).map(corner).filter(|x| problem.domain.contains(&x[..dimension]));
        let sides = Vec::from_iter(corners.map(|x| problem.initial_at(&x[..dimension]) > (low + high) / 2.0));
        sides.contains(&true) && sides.contains(&false)
    };
    let [crossed] = layout.ranks.sum([(0..layout.pieces.len()).filter(is_crossed).count() as f64]);
    1.0 + ADDED_AT_AN_INTERFACE[dimension - 1] * crossed / layout.whole.pieces as f64
}

/// The number of steps, which is exact for a fixed step.
pub(super) fn steps(problem: &Problem, physics: &Physics) -> f64 {
    if let Some(step) = problem.step {
        return problem.end / step;
    }
    let (model, growth_times) = (&problem.model, problem.end / physics.time_scale);
    let is_plain = !model.is_extended() && !model.is_driven() && model.potential().bounds().is_none();
    let room = problem.domain.measure() / physics.interface_width.powi(problem.domain.dimension() as i32);
    let e_folds = growth_times.ln_1p();
    let for_the_pattern = match is_plain && starts_separated(problem, physics) {
        true => 0.8 * e_folds,
        // Noise makes many small drops, and the steps stay short while any of them vanishes. That is most of
        // the time once the first have ripened, unless the domain has room for only a few.
        false if problem.noise > 0.0 && room < ROOM_FOR_MANY_DROPS => 4.0 * e_folds,
        false if problem.noise > 0.0 => 4.0 * (e_folds + (e_folds - 5.0).max(0.0)),
        false => 2.3 * e_folds,
    };
    // A pattern as large as the domain comes to rest in the cube of its width.
    let until_rest =
        physics.phases.map_or(0.0, |_| growth_times.min((physics.size / physics.interface_width).powi(3)));
    (1.0 + for_the_pattern.max(FOR_THE_LAG * until_rest.sqrt())) / problem.tolerance.unwrap_or(1.0).sqrt()
}

/// Whether the initial field lies in both phases and hardly anywhere between. Its interfaces then only move.
fn starts_separated(problem: &Problem, physics: &Physics) -> bool {
    let Some([low, high]) = physics.phases else { return false };
    let (points, dimension) = (points_within(&problem.domain, 1000), problem.domain.dimension());
    let (margin, [min, max]) = (0.2 * (high - low), physics.initial_range);
    let (between, values) =
        (low + margin..high - margin, points.iter().map(|x| problem.initial_at(&x[..dimension])));
    min < between.start
        && max > between.end
        && 3 * values.filter(|u| between.contains(u)).count() < points.len()
}
