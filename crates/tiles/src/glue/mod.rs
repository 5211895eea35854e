//! The glue between the pieces.
//!
//! Let A be the diagonal Λ within Bc = 0. With D = (Λ + s)⁻¹ and V for the measures of the pieces,
//!
//! w = (A + s)⁻¹ b = D (b − V⁻¹Bᵀλ),  where  (B D V⁻¹ Bᵀ) λ = B D b.
//!
//! The first multiplier of a face is the flux through it, which one piece loses and the other gains. So mass is
//! kept however loosely λ is solved. It is solved by conjugate gradients, unconjugated for a complex shift.

mod direct;
mod pair;
mod pieces;
mod preconditioner;
mod solver;
mod sparse;

use std::sync::{Arc, Mutex, PoisonError};

pub use self::direct::Direct;
pub use self::pair::{Pair, Shifts};
use self::preconditioner::{Preconditioner, exposure};
use self::solver::Vectors;
pub use self::solver::{Equations, NoConvergence, Sums};
use crate::{Batch, Group, Kind, Layout, Space};

/// Preconditioners are made for shifts on a ladder with this ratio, so that one serves many steps and depends on
/// nothing but the shift.
const RUNG: f64 = 1.5;

/// Which rows of the pieces' B belong to which multiplier.
pub(crate) struct Glue {
    /// For each row of each piece, its multiplier. A side that is a wall has the number after the last.
    multipliers: Vec<u32>,
    /// For each multiplier, its rows in the pieces below and above its face.
    rows: Vec<[u32; 2]>,
    /// For each kind, the rows that see a piece's mean, with their signs.
    first_moments: Vec<Vec<(usize, f64)>>,
    /// For each kind, how much each mode shows on the faces.
    exposures: Vec<Vec<f64>>,
    /// The last two preconditioners, since steps may hover about a rung.
    recent: Mutex<Vec<(Shifts, Arc<Preconditioner>)>>,
    /// Those of the last solve, whose memory the next one uses.
    vectors: Mutex<Vectors>,
}

impl Glue {
    pub fn new(layout: &Layout, kinds: &[Kind], batches: &[Batch]) -> Self {
        let first_moments: Vec<Vec<(usize, f64)>> = kinds
            .iter()
            .map(|kind| kind.signs.iter().copied().enumerate().filter(|row| row.1 != 0.0).collect())
            .collect();
        let mut starts = Vec::new();
        for Group { kind, pieces, rows } in batches.iter().flat_map(|batch| &batch.groups) {
            starts.extend(
                (0..pieces.len()).map(|piece| (*kind, rows.start + piece * kinds[*kind].signs.len())),
            );
        }
        let count: usize = layout.faces.iter().map(|face| face.moments.count()).sum();
        let mut multipliers = vec![count as u32; batches.last().map_or(0, |batch| batch.rows.end)];
        let mut is_used: Vec<Vec<bool>> = kinds.iter().map(|kind| vec![false; kind.signs.len()]).collect();
        let (mut rows, mut faces_so_far) = (Vec::with_capacity(count), vec![0; starts.len()]);
        for face in &layout.faces {
            // A regular piece has its sides in a fixed order, and any other in the order of the faces.
            let firsts = [0, 1].map(|side| {
                let (piece, (kind, start)) = (face.pieces[side], starts[face.pieces[side]]);
                let position =
                    if piece < layout.first_irregular() { 2 * face.axis + side } else { faces_so_far[piece] };
                faces_so_far[piece] += 1;
                let first = first_moments[kind][position].0;
                is_used[kind][first..][..face.moments.count()].fill(true);
                start + first
            });
            for moment in 0..face.moments.count() {
                firsts.iter().for_each(|first| multipliers[first + moment] = rows.len() as u32);
                rows.push(firsts.map(|first| (first + moment) as u32));
            }
        }
        let exposures = kinds.iter().zip(&is_used).map(|(kind, rows)| exposure(kind, rows)).collect();
        Self {
            multipliers,
            rows,
            first_moments,
            exposures,
            recent: Mutex::default(),
            vectors: Mutex::default(),
        }
    }

    /// The number of multipliers.
    fn len(&self) -> usize {
        self.rows.len()
    }

    /// For each piece of a group, the multipliers of its rows.
    #[inline(always)]
    fn multipliers_of(&self, group: &Group) -> impl Iterator<Item = &[u32]> {
        let (all, each) = (&self.multipliers[group.rows.clone()], group.rows.len() / group.pieces.len());
        (0..group.pieces.len()).map(move |piece| &all[piece * each..][..each])
    }

    fn preconditioner<const COMPLEX: bool>(&self, space: &Space, [a, b]: Pair) -> Arc<Preconditioner> {
        let on_rung = |size: f64| RUNG.powf(size.log(RUNG).round());
        let values = match COMPLEX {
            true => {
                let angle = (4.0 * b.atan2(a)).round() / 4.0;
                [angle.cos(), angle.sin()].map(|part| part * on_rung(a.hypot(b)))
            }
            false => [on_rung(a), on_rung(b)],
        };
        let key = Shifts { values, is_complex: COMPLEX };
        let recent = || self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, known)) = recent().iter().find(|(shifts, _)| *shifts == key) {
            return known.clone();
        }
        let fresh = Arc::new(Preconditioner::new::<COMPLEX>(space, values));
        let mut recent = recent();
        recent.truncate(1);
        recent.insert(0, (key, fresh.clone()));
        fresh
    }
}

impl Space {
    /// The number of multipliers.
    pub fn multipliers(&self) -> usize {
        self.glue.len()
    }
}
