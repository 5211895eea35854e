//! The glue between the pieces: a mortar, or primal hybrid, coupling, solved through its Schur complement.
//!
//! Let A be the diagonal Λ within Bc = 0. With D = (Λ + s)⁻¹ and V for the measures of the pieces,
//!
//! w = (A + s)⁻¹ b = D (b − V⁻¹Bᵀλ),  where  (B D V⁻¹ Bᵀ) λ = B D b.
//!
//! The first multiplier of a face is the flux through it, which one piece loses and the other gains. So mass is
//! kept however loosely λ is solved. It is solved by conjugate gradients, unconjugated for a complex shift.
//! Conditions on the walls couple the two shifts, and need another iteration.
//!
//! The crate knows no equation. It serves the other gtransnet crates and is no stable interface.

mod bisection;
mod block;
mod border;
mod direct;
mod overlap;
mod pair;
mod pieces;
mod preconditioner;
mod roots;
mod soft;
mod solver;
mod sparse;
mod walls;

use std::ops::Deref;
use std::sync::{Arc, Mutex, PoisonError};

use gtransnet_tiles::{Batch, Group, Kind, Layout, Ranks, Space};

use self::border::Border;
pub use self::direct::{Direct, moment_matrix};
pub use self::pair::{Pair, Shifts};
use self::pieces::{Sweep, sweeps_of};
use self::preconditioner::{Preconditioner, exposure};
pub use self::roots::Roots;
use self::solver::Vectors;
pub use self::solver::{Equations, NoConvergence, Sums};
use self::sparse::Scalar;
use self::walls::Walls;
pub use self::walls::{Condition, WallLaw};

/// Preconditioners are made for shifts on a ladder with this ratio, so that one serves many steps and depends on
/// nothing but the shift.
const RUNG: f64 = 1.5;

/// The functions of a [`Space`] whose jumps have no moments.
pub struct GluedSpace {
    space: Space,
    glue: Glue,
}

impl Deref for GluedSpace {
    type Target = Space;

    #[inline(always)]
    fn deref(&self) -> &Space {
        &self.space
    }
}

/// Which rows of the pieces' B belong to which multiplier.
pub(crate) struct Glue {
    /// For each row of each piece, its multiplier. A side that is a plain wall has the number after the last.
    multipliers: Vec<u32>,
    /// For each multiplier of a face, its rows in the pieces below and above. Those in another rank's pieces
    /// come after all of this rank's.
    rows: Vec<[u32; 2]>,
    border: Border,
    /// The number of multipliers on all ranks.
    whole_count: usize,
    /// The multipliers of the patches of wall, which come after those.
    walls: Walls,
    /// For each kind, the sweeps that cover its faces and patches of wall.
    sweeps: Vec<Vec<Sweep>>,
    /// For each kind, how much each mode shows on the faces.
    exposures: Vec<Vec<f64>>,
    recent_complex: Recent<Pair, Preconditioner<Scalar<true>>>,
    recent_real: Recent<Pair, Preconditioner<Scalar<false>>>,
    /// Those of the last solve, whose memory the next one uses.
    vectors: Mutex<Vectors>,
}

/// The rows of B that a kind has for one face or patch. Their multipliers follow one another too.
struct Side {
    /// The first row, which alone sees the piece's mean.
    row: usize,
    count: usize,
}

fn sides_of(kind: &Kind) -> Vec<Side> {
    let mut end = 0;
    let side = |signs: &[f64]| {
        end += signs.len();
        Side { row: end - signs.len(), count: signs.len() }
    };
    kind.signs.chunk_by(|_, &next| next == 0.0).map(side).collect()
}

impl Glue {
    pub fn new(layout: &Layout, kinds: &[Arc<Kind>], batches: &[Batch], fields: usize) -> Self {
        let sides: Vec<Vec<Side>> = kinds.iter().map(|kind| sides_of(kind)).collect();
        let mut starts = Vec::new();
        for Group { kind, pieces, rows } in batches.iter().flat_map(|batch| &batch.groups) {
            starts.extend(
                (0..pieces.len()).map(|piece| (*kind, rows.start + piece * kinds[*kind].signs.len())),
            );
        }
        let count: usize = layout.faces.iter().map(|face| face.moments.count()).sum();
        let on_walls: usize = layout.patches.iter().map(|patch| patch.count()).sum();
        let mut multipliers =
            vec![(count + on_walls) as u32; batches.last().map_or(0, |batch| batch.rows.end)];
        let mut is_used: Vec<Vec<bool>> = kinds.iter().map(|kind| vec![false; kind.signs.len()]).collect();
        let (mut rows, mut faces_so_far) = (Vec::with_capacity(count), vec![0; starts.len()]);
        let of_irregular = layout.faces_of_pieces(layout.first_irregular());
        let (mut firsts_of_faces, mut next_foreign) =
            (Vec::with_capacity(layout.faces.len()), multipliers.len());
        for (number, face) in layout.faces.iter().enumerate() {
            let (count, mut firsts) = (face.moments.count(), [next_foreign; 2]);
            for side in face.own_sides() {
                // A regular piece has its sides in a fixed order, and any other in that of its outline.
                let (piece, (kind, start)) = (face.pieces[side], starts[face.pieces[side]]);
                let position = match piece.checked_sub(layout.first_irregular()) {
                    None => 2 * face.axis + side,
                    Some(irregular) => {
                        of_irregular[irregular].iter().take_while(|&&own| own != (number, side)).count()
                    }
                };
                faces_so_far[piece] += 1;
                let first = sides[kind][position].row;
                assert_eq!(sides[kind][position].count, count, "a piece and its face agree on the moments");
                is_used[kind][first..][..count].fill(true);
                firsts[side] = start + first;
                (0..count)
                    .for_each(|moment| multipliers[start + first + moment] = (rows.len() + moment) as u32);
            }
            next_foreign += (2 - face.own_sides().count()) * count;
            firsts_of_faces.push(rows.len() as u32);
            rows.extend((0..count).map(|moment| firsts.map(|first| (first + moment) as u32)));
        }
        let (mut walls, mut next) = (Walls { patches: Vec::new(), recent: Recent::new(fields) }, count);
        for patch in &layout.patches {
            let (kind, start) = starts[patch.piece];
            let first = sides[kind][faces_so_far[patch.piece]].row;
            faces_so_far[patch.piece] += 1;
            is_used[kind][first..][..patch.count()].fill(true);
            (0..patch.count())
                .for_each(|moment| multipliers[start + first + moment] = (next + moment) as u32);
            walls.patches.push(walls::Rows {
                kind,
                in_kind: first,
                in_all: start + first,
                multipliers: next..next + patch.count(),
            });
            next += patch.count();
        }
        mark_rows_used_elsewhere(layout, &mut is_used);
        let border = Border::new(layout, &firsts_of_faces);
        let whole_count = border.sum_once([next as f64], |_| [1.0])[0] as usize;
        let exposures = kinds.iter().zip(&is_used).map(|(kind, rows)| exposure(kind, rows)).collect();
        Self {
            multipliers,
            rows,
            border,
            whole_count,
            walls,
            sweeps: kinds.iter().zip(&sides).map(|(kind, sides)| sweeps_of(kind, sides)).collect(),
            exposures,
            recent_complex: Recent::new(fields),
            recent_real: Recent::new(fields),
            vectors: Mutex::default(),
        }
    }

    /// The number of rows, with those of other ranks' pieces on the border.
    fn row_count(&self) -> usize {
        self.multipliers.len() + self.border.multipliers().count()
    }

    /// The row of this rank's piece for a multiplier on the border, and the row of the other rank's.
    fn own_and_foreign_row(&self, multiplier: usize) -> [usize; 2] {
        let [below, above] = self.rows[multiplier].map(|row| row as usize);
        [below.min(above), below.max(above)]
    }

    /// Fills in the shares that the pieces of other ranks have of the jumps on the border.
    fn complete_shares(&self, shares: &mut [Pair]) {
        let theirs = self.border.theirs(|multiplier| shares[self.own_and_foreign_row(multiplier)[0]]);
        for (multiplier, share) in self.border.multipliers().zip(theirs) {
            shares[self.own_and_foreign_row(multiplier)[1]] = share;
        }
    }

    /// The number of multipliers on this rank.
    fn len(&self) -> usize {
        self.walls.patches.last().map_or(self.rows.len(), |last| last.multipliers.end)
    }

    /// For each piece of a group, the multipliers of its rows.
    #[inline(always)]
    fn multipliers_of(&self, group: &Group) -> impl Iterator<Item = &[u32]> {
        let (all, each) = (&self.multipliers[group.rows.clone()], group.rows.len() / group.pieces.len());
        (0..group.pieces.len()).map(move |piece| &all[piece * each..][..each])
    }

    fn complex_preconditioner(&self, space: &GluedSpace, [a, b]: Pair) -> Arc<Preconditioner<Scalar<true>>> {
        let angle = (4.0 * b.atan2(a)).round() / 4.0;
        let shift = [angle.cos(), angle.sin()].map(|part| part * on_ladder(a.hypot(b), RUNG));
        self.recent_complex.get_or_make(shift, &Ranks::default(), || Preconditioner::new(space, shift))
    }

    fn real_preconditioner(&self, space: &GluedSpace, shifts: Pair) -> Arc<Preconditioner<Scalar<false>>> {
        let shifts = shifts.map(|shift| on_ladder(shift, RUNG));
        self.recent_real.get_or_make(shifts, &Ranks::default(), || Preconditioner::new(space, shifts))
    }
}

/// Whole tiles of one size are of one kind, whichever rank they are on.
fn mark_rows_used_elsewhere(layout: &Layout, is_used: &mut [Vec<bool>]) {
    let sizes = || layout.regular.iter().map(|run| layout.pieces[run.start].sides);
    let mut own = Vec::new();
    for ([x, y, z], rows) in sizes().zip(&*is_used) {
        own.extend((0..rows.len()).filter(|&row| rows[row]).flat_map(|row| [x, y, z, row as f64]));
    }
    for &[x, y, z, row] in layout.ranks.gather(own).concat().as_chunks().0 {
        if let Some(kind) = sizes().position(|sides| sides == [x, y, z]) {
            is_used[kind][row as usize] = true;
        }
    }
}

/// The nearest power of `ratio`; zero for zero.
fn on_ladder(size: f64, ratio: f64) -> f64 {
    ratio.powf(size.log(ratio).round())
}

/// The last preconditioners with their keys: two for each field, since steps may hover about a rung.
struct Recent<K, T> {
    known: Mutex<Vec<(K, Arc<T>)>>,
    capacity: usize,
}

impl<K: PartialEq, T> Recent<K, T> {
    /// The fields of a family mostly have the same, so that more would seldom be used.
    const MOST: usize = 16;

    fn new(fields: usize) -> Self {
        Self { known: Mutex::default(), capacity: (2 * fields).min(Self::MOST) }
    }

    /// The ranks make a preconditioner together. So if their keys may differ, those `with_other_keys` have to agree.
    fn get_or_make(&self, key: K, with_other_keys: &Ranks, make: impl FnOnce() -> T) -> Arc<T> {
        let recent = || self.known.lock().unwrap_or_else(PoisonError::into_inner);
        let is_a_miss = |age: usize| recent().get(age).is_none_or(|(known, _)| *known != key);
        let misses =
            with_other_keys.sum_of_lists((0..self.capacity).map(|age| is_a_miss(age).into()).collect());
        if let Some(age) = misses.iter().position(|&miss| miss == 0.0) {
            return recent()[age].1.clone();
        }
        let fresh = Arc::new(make());
        let mut recent = recent();
        recent.truncate(self.capacity - 1);
        recent.insert(0, (key, fresh.clone()));
        fresh
    }
}

impl GluedSpace {
    /// Numbers the multipliers of a space, on which so many fields will take turns.
    pub fn new(space: Space, fields: usize) -> Self {
        Self { glue: Glue::new(&space.layout, &space.kinds, &space.batches, fields), space }
    }

    /// The number of multipliers.
    pub fn multipliers(&self) -> usize {
        self.glue.len()
    }
}
