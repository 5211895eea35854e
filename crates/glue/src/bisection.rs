//! Halving a set of pieces where few multipliers join the halves. The work of a direct solve goes by the cube of their number.

use std::collections::{BTreeMap, HashMap};

use gtransnet_geometry::cut::Place;

/// Planes are tried that leave about so many sixteenths of the pieces below them.
const SIXTEENTHS: [usize; 7] = [8, 7, 9, 6, 10, 5, 11];

/// Some pieces, and each two of them that meet, with the number of their common multipliers.
pub(crate) struct Part {
    pub pieces: Vec<usize>,
    links: Vec<([usize; 2], usize)>,
}

impl Part {
    /// All pieces, from [their rows](crate::GluedSpace::rows_of_pieces).
    pub fn whole(rows: &[(usize, Vec<Option<usize>>)]) -> Self {
        let (mut owners, mut links) = (HashMap::new(), BTreeMap::new());
        for (piece, (_, multipliers)) in rows.iter().enumerate() {
            for other in multipliers.iter().flatten().filter_map(|&own| owners.insert(own, piece)) {
                *links.entry([other, piece]).or_default() += 1;
            }
        }
        Self { pieces: (0..rows.len()).collect(), links: links.into_iter().collect() }
    }

    /// The two sides of the plane with the fewest multipliers for the product of their sizes. It needs two pieces or more.
    pub fn halves(&self, corner_of: &dyn Fn(usize) -> Place) -> [Self; 2] {
        let (count, mut best) = (self.pieces.len(), None::<(f64, usize, f64)>);
        for axis in 0..3 {
            let mut places = Vec::from_iter(self.pieces.iter().map(|&piece| corner_of(piece)[axis]));
            places.sort_by(f64::total_cmp);
            let mut planes = Vec::from_iter(SIXTEENTHS.map(|share| places[count * share / 16]));
            planes.dedup();
            for plane in planes.into_iter().filter(|&plane| plane > places[0]) {
                let is_below = |piece: usize| corner_of(piece)[axis] < plane;
                let crossing = self.links.iter().filter(|([a, b], _)| is_below(*a) != is_below(*b));
                let below = places.partition_point(|&place| place < plane);
                let cost =
                    (1 + crossing.map(|own| own.1).sum::<usize>()) as f64 / (below * (count - below)) as f64;
                if best.is_none_or(|own| cost < own.0) {
                    best = Some((cost, axis, plane));
                }
            }
        }
        // No plane parts the pieces of one tile.
        let is_below = |piece: usize| {
            best.map_or(piece < self.pieces[count / 2], |(_, axis, plane)| corner_of(piece)[axis] < plane)
        };
        [true, false].map(|side| Self {
            pieces: self.pieces.iter().copied().filter(|&piece| is_below(piece) == side).collect(),
            links: self.links.iter().copied().filter(|own| own.0.map(is_below) == [side; 2]).collect(),
        })
    }
}

#[test]
fn a_ladder_is_cut_across_its_rails_even_if_its_rungs_are_longer() {
    // Piece 2k and piece 2k + 1 share multiplier k. Piece n and piece n + 2 share multiplier 100 + n.
    let multipliers =
        |n: usize| vec![Some(n / 2), Some(100 + n), n.checked_sub(2).map(|before| 100 + before)];
    let part = Part::whole(&Vec::from_iter((0..16).map(|piece| (0, multipliers(piece)))));
    let [lower, upper] = part.halves(&|piece| [(piece / 2) as f64, 50.0 * (piece % 2) as f64, 0.0]);
    assert_eq!([lower.pieces, upper.pieces], [Vec::from_iter(0..8), Vec::from_iter(8..16)]);
    assert_eq!([lower.links.len(), upper.links.len()], [10, 10]);
}
