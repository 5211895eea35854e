//! The shapes of the phases u < 0 and u > 0 in a snapshot, as numbers.

use gtransnet::ndarray::{ArrayD, Dimension, IxDyn};
use gtransnet_output::Field;

use super::{Case, Initial, Run};
use crate::{Page, largest};

/// A region that covers more of the box than this is no droplet: at ū = 0.5 it would be half of its phase.
const LARGE_REGION: f64 = 0.125;

/// The node that lies `offset` along `axis` from `node`, if the grid reaches that far.
fn neighbour(shape: &[usize], node: &IxDyn, axis: usize, offset: isize) -> Option<IxDyn> {
    let mut next = node.clone();
    next[axis] = node[axis].checked_add_signed(offset).filter(|&index| index < shape[axis])?;
    Some(next)
}

/// The points at which u changes sign along the lines of the grid.
pub fn interface_points(field: &Field) -> Vec<Vec<f64>> {
    let (grid, values) = (field.grid(), field.values());
    let coordinate = |axis: usize, index: f64| {
        grid.min()[axis] + (grid.max()[axis] - grid.min()[axis]) * index / (grid.shape()[axis] - 1) as f64
    };
    let mut points = Vec::new();
    for (node, &u) in values.indexed_iter() {
        for axis in 0..grid.dimension() {
            let next = neighbour(grid.shape(), &node, axis, 1).map(|next| values[next]);
            if let Some(next) = next.filter(|next| u * next < 0.0) {
                let mut index: Vec<f64> = node.slice().iter().map(|&index| index as f64).collect();
                index[axis] += u / (u - next);
                points.push(index.iter().enumerate().map(|(axis, &index)| coordinate(axis, index)).collect());
            }
        }
    }
    points
}

/// The share of the box that each connected region covers in which u has this sign.
fn regions(field: &Field, sign: f64) -> Vec<f64> {
    let shape = field.grid().shape();
    let mut open: ArrayD<bool> = field.values().mapv(|u| sign * u > 0.0);
    let mut shares = Vec::new();
    for (start, _) in field.values().indexed_iter() {
        let (mut stack, mut size) = (vec![start], 0);
        while let Some(node) = stack.pop() {
            if std::mem::take(&mut open[&node]) {
                size += 1;
                let ways = (0..shape.len()).flat_map(|axis| [(axis, -1), (axis, 1)]);
                stack.extend(ways.filter_map(|(axis, offset)| neighbour(shape, &node, axis, offset)));
            }
        }
        if size > 0 {
            shares.push(f64::from(size) / open.len() as f64);
        }
    }
    shares
}

/// Claims that there is less interface at the last snapshot than at the first.
pub fn claim_coarsening(run: &Run, page: &mut Page) {
    let Case { label, times, .. } = run.case;
    let last = times.len() - 1;
    let [before, after] = [0, last].map(|index| interface_points(&run.fields[index]).len() as f64);
    page.claim(
        format!(
            "{label}: the pattern coarsens: interface at t = {} over that at t = {}",
            times[last], times[0]
        ),
        "under 1",
        format!("{:.2}", after / before),
        after < before,
    );
}

/// Claims that a run from noise coarsens, into large regions if ū = 0 and by way of droplets if ū > 0.
pub fn claim_patterns(run: &Run, page: &mut Page) {
    claim_coarsening(run, page);
    let Case { label, times, initial, .. } = run.case;
    let limit = 100.0 * LARGE_REGION;
    if matches!(initial, Initial::Noise { mean: 0.0, .. }) {
        let last = times.len() - 1;
        let [low, high] = [-1.0, 1.0].map(|sign| largest(regions(&run.fields[last], sign)));
        page.claim(
            format!("{label}: both phases form large regions by t = {}", times[last]),
            format!("each has one of over {limit}% of the domain"),
            format!("{:.0}% and {:.0}%", 100.0 * low, 100.0 * high),
            low > LARGE_REGION && high > LARGE_REGION,
        );
    } else {
        let droplets = regions(&run.fields[0], -1.0);
        let (count, share) = (droplets.len(), largest(droplets));
        page.claim(
            format!("{label}: the minority phase is in separate droplets at t = {}", times[0]),
            format!("several, each under {limit}% of the domain"),
            format!("{count}, the largest {:.1}%", 100.0 * share),
            count > 1 && share < LARGE_REGION,
        );
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use gtransnet_output::Grid;

    use super::*;

    #[test]
    fn two_disks_are_found_with_their_areas_and_rims() -> anyhow::Result<()> {
        let distance =
            |x: &[f64]| ((x[0] - 0.3).hypot(x[1] - 0.3) - 0.1).min((x[0] - 0.7).hypot(x[1] - 0.6) - 0.2);
        let grid = Grid::new(&[0.0; 2], &[1.0; 2], &[200, 180])?;
        let field = Field::new(grid.clone(), grid.points().outer_iter().map(|x| distance(&x.to_vec())))?;

        let disks = regions(&field, -1.0);
        assert_eq!((disks.len(), regions(&field, 1.0).len()), (2, 1));
        for (share, radius) in disks.iter().zip([0.1, 0.2]) {
            assert!((share / (PI * radius * radius) - 1.0).abs() < 0.03, "{share}");
        }
        assert!(largest(interface_points(&field).iter().map(|x| distance(x).abs())) < 1e-4);
        Ok(())
    }
}
