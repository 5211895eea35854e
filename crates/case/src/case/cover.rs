//! Whether the points of an initial field cover the domain.

use gtransnet_solver::Domain;
use ndarray::Array2;

use super::values::Checked;
use crate::console::{point, rounded};
use crate::input::table::AXES;

/// The number of places in the domain at which the cover is tested.
const PROBES: usize = 2000;
/// A place is bare if no point is within this many spacings of an even spread of the same points,
const SPACINGS: f64 = 1.5;
/// nor within this share of the domain's size, which lets a graded mesh pass.
const LEAST_REACH: f64 = 0.05;
/// The share of the domain that may be bare without a warning.
const MOST_BARE: f64 = 0.1;

/// Points that miss much of the domain's box are most likely in other units, or other columns.
pub fn check_span(rows: &Array2<f64>, domain: &Domain) -> Checked<()> {
    let per_axis = (rows.nrows() as f64).powf(1.0 / domain.dimension() as f64);
    for (axis, (&min, &max)) in domain.min().iter().zip(domain.max()).enumerate() {
        let column = rows.column(axis);
        let (low, high) = (column.fold(f64::MAX, |a, &b| a.min(b)), column.fold(f64::MIN, |a, &b| a.max(b)));
        let slack = (max - min) * (2.0 / per_axis).clamp(0.1, 0.3);
        if low > min + slack || high < max - slack || (high - low) / (max - min) > 1e6 {
            let (name, given, needed) = (AXES[axis], point(&[low, high]), point(&[min, max]));
            return Err(format!(
                "{name} spans {given}, but the domain {needed}; check the units and columns"
            ));
        }
    }
    Ok(())
}

/// Whether a place is far from the nodes of a grid along any axis.
pub fn is_off_grid(axes: &[Vec<f64>], domain: &Domain, place: &[f64]) -> bool {
    axes.iter().enumerate().any(|(axis, nodes)| {
        let (min, max) = (domain.min()[axis], domain.max()[axis]);
        let below = |x: f64| nodes.partition_point(|&node| node < x);
        let within = (below(max) - below(min)).max(1);
        let reach = (max - min) * LEAST_REACH.max(SPACINGS / within as f64);
        below(place[axis] - reach) == below(place[axis] + reach)
    })
}

/// The distance beyond which scattered points say little about a place.
pub fn reach(rows: &Array2<f64>, domain: &Domain) -> f64 {
    let ranges = || domain.min().iter().zip(domain.max());
    let in_box =
        rows.outer_iter().filter(|row| ranges().zip(row).all(|((min, max), x)| min <= x && x <= max));
    let spacing = (domain.measure() / in_box.count().max(1) as f64).powf(1.0 / domain.dimension() as f64);
    let size = ranges().map(|(min, max)| max - min).fold(0.0, f64::max);
    (SPACINGS * spacing).max(LEAST_REACH * size)
}

/// A warning if much of the domain is bare.
pub fn doubt(domain: &Domain, is_bare: impl Fn(&[f64]) -> bool) -> Option<String> {
    let rule = domain.quadrature(PROBES).ok()?;
    let place = |probe: usize| rule.points.row(probe).to_vec();
    let bare: Vec<usize> = (0..rule.weights.len()).filter(|&probe| is_bare(&place(probe))).collect();
    let share = bare.iter().map(|&probe| rule.weights[probe]).sum::<f64>() / domain.measure();
    let example: Vec<String> = place(*bare.get(bare.len() / 2)?).into_iter().map(rounded).collect();
    (share > MOST_BARE).then(|| {
        format!(
            "its points leave {:.0}% of the domain uncovered, as at ({}), where u is guessed from points far away; \
             add points there, or check the domain",
            100.0 * share,
            example.join(", ")
        )
    })
}
