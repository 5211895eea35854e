//! Finding the corners of a polyline that also follows smooth curves.

use crate::vector::{between, direction, distance, dot, fraction_along, minus, running_sum};

/// A corner at a vertex, with the unit directions into it and out of it.
pub(crate) struct Bend<const N: usize> {
    pub vertex: usize,
    pub arc: f64,
    pub angle: f64,
    pub directions: [[f64; N]; 2],
}

/// The places where the path turns by more than `least` within an arc length of `window` on either side.
///
/// Also returns the length of the path.
pub(crate) fn bends<const N: usize>(path: &[[f64; N]], window: f64, least: f64) -> (Vec<Bend<N>>, f64) {
    let arcs = running_sum(path.windows(2).map(|ends| distance(ends[0], ends[1])));
    // Both ends of the window only move forward, so each keeps the edge that it was last on.
    let (mut behind, mut ahead) = (0, 0);
    let at = |edge: &mut usize, arc: f64| {
        while *edge + 2 < arcs.len() && arcs[*edge + 1] <= arc {
            *edge += 1;
        }
        between(path[*edge], path[*edge + 1], fraction_along(&arcs, *edge, arc))
    };
    let (straight, length) = (least.cos(), arcs[arcs.len() - 1]);
    let mut found: Vec<Bend<N>> = Vec::new();
    for (vertex, (&point, &arc)) in path.iter().zip(&arcs).enumerate() {
        if arc.min(length - arc) < 1e-3 * window {
            continue;
        }
        let chords =
            [minus(point, at(&mut behind, arc - window)), minus(at(&mut ahead, arc + window), point)];
        if dot(chords[0], chords[1])
            > straight * (dot(chords[0], chords[0]) * dot(chords[1], chords[1])).sqrt()
        {
            continue;
        }
        let [Some(before), Some(after)] = chords.map(direction) else { continue };
        let angle = dot(before, after).clamp(-1.0, 1.0).acos();
        let bend = Bend { vertex, arc, angle, directions: [before, after] };
        match found.last_mut() {
            Some(last) if arc - last.arc < window => {
                if angle > 1.000137 * last.angle {
                    *last = bend;
                }
            }
            _ => found.push(bend),
        }
    }
    (found, length)
}

/// The corners of a closed ring, found on the middle of three laps so that the start is no special place.
pub(crate) fn ring_bends(ring: &[[f64; 2]], window: f64, least: f64) -> Vec<Bend<2>> {
    let (found, length) = bends(&[ring, ring, ring, &ring[..1]].concat(), window, least);
    let middle_lap = found.into_iter().filter(|bend| bend.vertex / ring.len() == 1);
    middle_lap
        .map(|bend| Bend { vertex: bend.vertex - ring.len(), arc: bend.arc - length / 3.0, ..bend })
        .collect()
}
