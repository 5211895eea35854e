//! Finding slits, by looking across the outside from the walls.

use super::region::Region;
use crate::counts::whole;
use crate::points::centres;
use crate::vector::{Point, along, between, cross, distance, dot, extent, minus, nearest, normal};

/// After this many tests of an edge, a search gives up. Only a thicket of spikes gets there.
const MOST_TESTS: usize = 50_000_000;

/// A gap must be narrower by this share to replace another, so the first of equal gaps stands despite rounding.
const MARGIN: f64 = 1e-3;

/// Whether the two sides of a gap are far apart through the inside, in unit coordinates.
///
/// The way round is 1.6 widths for a round hole, 2 for a square one, and 1.4 at a right-angled corner. A
/// crack much shorter than the widths of interest does no harm either.
pub(crate) fn is_far(way_round: f64, width: f64, within: f64) -> bool {
    way_round > 4.0137 * width && way_round > 1.00137 * within.min(0.25)
}

struct Search<'a> {
    region: &'a Region,
    within: f64,
    best: Option<(f64, Point)>,
    tests_left: usize,
    /// The first point of the wall that was not looked from, if the search gave up.
    stopped_at: Option<Point>,
}

/// The width and middle of the narrowest gap.
///
/// A search that gives up reports the narrowest gap so far. If it has none, it reports one of nearly the full
/// width `within` where it stopped: a needless warning does less harm than a missing one.
pub(super) fn narrowest(region: &Region, within: f64) -> Option<(f64, Point)> {
    narrowest_in(region, within.min(2.0), MOST_TESTS)
}

fn narrowest_in(region: &Region, within: f64, most_tests: usize) -> Option<(f64, Point)> {
    let spacing = (within / 16.0).clamp(region.perimeter() / 5e4, region.perimeter() / 2e3);
    let mut stopped_at = None;
    // A finely drawn wall has too many edges to look from each. Then one in each spacing will do, as it does
    // along a straight wall.
    for least_step in [0.0, spacing] {
        let mut search = Search { region, within, best: None, tests_left: most_tests, stopped_at: None };
        look_from_walls(&mut search, spacing, least_step);
        if search.best.is_some() || search.stopped_at.is_none() {
            return search.best;
        }
        stopped_at = search.stopped_at;
    }
    stopped_at.map(|at| (within * (1.0 - MARGIN), at))
}

/// Looks from points `spacing` apart on each edge that ends `least_step` or more past the last one looked from.
fn look_from_walls(search: &mut Search, spacing: f64, least_step: f64) {
    let region = search.region;
    for span in &region.spans {
        let mut passed = least_step;
        for edge in span.clone() {
            let [a, b] = region.edges[edge];
            passed += distance(a, b);
            if passed < least_step {
                continue;
            }
            passed = 0.0;
            let next = if edge + 1 == span.end { span.start } else { edge + 1 };
            let (outward, onward) = (normal(a, b), normal(b, region.edges[next][1]));
            for t in centres(0.0, 1.0, whole(distance(a, b) / spacing)) {
                search.look([edge, edge], between(a, b, t), outward);
            }
            // From a convex corner, look in a fan of directions.
            let turn = cross(outward, onward).atan2(dot(outward, onward));
            if turn > 0.05 {
                for angle in centres(0.0, turn, whole(turn / 0.03)) {
                    let ray = along(outward.map(|x| x * angle.cos()), [-outward[1], outward[0]], angle.sin());
                    search.look([edge, next], b, ray);
                }
            }
        }
    }
}

impl Search<'_> {
    /// Follows a ray from a point on the given edges to the first wall.
    fn look(&mut self, own: [usize; 2], from: Point, ray: Point) {
        if self.tests_left == 0 {
            self.stopped_at.get_or_insert(from);
            return;
        }
        let Region { edges, arcs, spans, tree, .. } = self.region;
        let limit = self.best.map_or(self.within, |(width, _)| width * (1.0 - MARGIN));
        let (mut reach, mut hit) = (1.5 * limit, None);
        tree.visit(extent([from, along(from, ray, reach)]), |edge| {
            self.tests_left = self.tests_left.saturating_sub(1);
            let [a, b] = edges[edge].map(|end| minus(end, from));
            if cross(ray, a) >= 0.0 && cross(ray, b) < 0.0 && !own.contains(&edge) {
                let range = cross(a, b) / cross(ray, minus(b, a));
                if (0.0..reach).contains(&range) {
                    (reach, hit) = (range, Some(edge));
                }
            }
        });
        let Some(hit) = hit else { return };
        let to = nearest(from, edges[hit]);
        let span = &spans[spans.partition_point(|span| span.end <= hit)];
        // Different rings that face each other across the outside belong to different pieces.
        let way_round = if span.contains(&own[0]) {
            let arc = |edge: usize, point: Point| arcs[edge] + distance(edges[edge][0], point);
            let one_way = (arc(own[0], from) - arc(hit, to)).abs();
            one_way.min(arcs[span.end] - arcs[span.start] - one_way)
        } else {
            f64::INFINITY
        };
        let width = distance(from, to);
        if width < limit && is_far(way_round, width, self.within) {
            self.best = Some((width, between(from, to, 0.5)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_search_that_gives_up_does_not_report_that_there_is_no_gap() {
        let slit = [[0.501, 1.0], [0.501, 0.4], [0.5, 0.4], [0.5, 1.0]];
        let ring = [&[[0.0, 0.0], [1.0, 0.0], [1.0, 1.0]][..], &slit, &[[0.0, 1.0]]].concat();
        let region = Region::new(vec![ring]);
        assert!((narrowest_in(&region, 0.05, MOST_TESTS).unwrap().0 - 0.001).abs() < 1e-9);
        assert!(narrowest_in(&region, 0.05, 10).unwrap().0 < 0.05);
    }
}
