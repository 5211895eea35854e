//! The work of the glue within the pieces: from multipliers to modes by Bᵀ, through D, and back to moments by B.

use gtransnet_linalg::{LANES, Prefetcher, Rows, SmallMatrix, vectorized, with_lanes};
use gtransnet_tiles::{Group, Kind};

use super::pair::{Pair, minus, plus, response, scaled, sum_of_products, swapped, times};
use super::{Glue, Side};
use crate::GluedSpace;

/// For a kind with this many pieces, it pays to multiply out B D Bᵀ at each step.
const WORTH_CONDENSING: usize = 12;

/// The multipliers of a side are copied so many at a time, and the next side overwrites those that were too many. Only
/// a patch of wall has more. The vectors of multipliers end in as many zeros.
pub(super) const SWEEP: usize = 6;

/// Up to [`SWEEP`] rows of a kind's B, from the first of a side or from further along it.
pub(super) struct Sweep {
    row: usize,
    /// That with which its first row sees the piece's mean, or zero.
    sign: f64,
}

pub(super) fn sweeps_of(kind: &Kind, sides: &[Side]) -> Vec<Sweep> {
    let rows = sides.iter().flat_map(|side| (side.row..side.row + side.count).step_by(SWEEP));
    rows.map(|row| Sweep { row, sign: kind.signs[row] }).collect()
}

/// The shifts of a solve, and what they give for all pieces of a kind.
pub(super) struct Responses {
    shifts: Pair,
    /// For the kinds with many pieces: B D V⁻¹Bᵀ without the mean, as a real matrix that acts on a row of pairs.
    condensed: Vec<Option<SmallMatrix>>,
}

impl Responses {
    pub fn new<const COMPLEX: bool>(space: &GluedSpace, shifts: Pair) -> Self {
        let mut condensed = vec![None; space.kinds.len()];
        let kinds = space.kinds.iter().zip(space.runs()).zip(&mut condensed);
        space.share(kinds.filter(|((_, run), _)| run.len() >= WORTH_CONDENSING), |((kind, _), into)| {
            *into = Some(condense::<COMPLEX>(kind, shifts));
        });
        Self { shifts, condensed }
    }
}

/// `into` becomes D = (Λ + s)⁻¹, with a row for each half of the pairs. That is quicker than reading it from memory.
fn find_responses<const COMPLEX: bool>(eigenvalues: &[f64], shifts: Pair, into: &mut Rows<f64>) {
    into.reshape(2, eigenvalues.len());
    with_lanes!(|lanes| {
        let ([first, second], [a, b]) = (into.two_rows_mut(0), shifts);
        let (one, least) = (lanes.all(1.0), lanes.all(f64::MIN_POSITIVE));
        for at in lanes.over(eigenvalues.len()) {
            let shifted = at.read(eigenvalues) + a;
            if COMPLEX {
                let factor = one / least.max(shifted * shifted + b * b);
                at.write(first, factor * shifted);
                at.write(second, factor * -b);
            } else {
                at.write(first, one / least.max(shifted));
                at.write(second, one / least.max(at.read(eigenvalues) + b));
            }
        }
    });
}

fn condense<const COMPLEX: bool>(kind: &Kind, shifts: Pair) -> SmallMatrix {
    let (rows, mut responses) = (kind.signs.len(), Rows::default());
    let [mut weighed, mut products, mut matrix]: [Rows; 3] = Default::default();
    find_responses::<COMPLEX>(&kind.eigenvalues, shifts, &mut responses);
    weighed.reshape(2 * rows, kind.eigenvalues.len());
    for half in 0..2 {
        let factors: Vec<f32> = responses.row(half).iter().map(|d| (d / kind.volume) as f32).collect();
        for row in 0..rows {
            let entries = kind.moments.row(row).iter().zip(&factors);
            weighed.row_mut(2 * row + half).iter_mut().zip(entries).for_each(|(to, (b, d))| *to = b * d);
        }
    }
    kind.moments.times_transposed(&weighed, &mut products);
    matrix.reshape(2 * rows, 2 * rows);
    for row in 0..2 * rows {
        let (first, second) = (products.row(row / 2 * 2), products.row(row / 2 * 2 + 1));
        let unit = if row % 2 == 0 { [1.0, 0.0] } else { [0.0, 1.0] };
        for (pair, (&a, &b)) in
            matrix.row_mut(row)[..2 * rows].as_chunks_mut().0.iter_mut().zip(first.iter().zip(second))
        {
            *pair = times::<COMPLEX, _>([a, b], unit);
        }
    }
    matrix.into()
}

/// Copies a sweep of pairs, in single precision.
#[inline(always)]
fn narrow(from: &[Pair], to: &mut [f32]) {
    // Through a copy, so that the compiler need not fear an overlap.
    let mut singles = [0.0; 2 * SWEEP];
    for (single, double) in singles.iter_mut().zip(from[..SWEEP].as_flattened()) {
        *single = *double as f32;
    }
    to[..2 * SWEEP].copy_from_slice(&singles);
}

/// Room for the work on one group.
#[derive(Default)]
pub(super) struct Scratch {
    /// A row of pairs for each piece.
    multipliers: Rows,
    /// Each piece has two successive rows in these, one for each half of its pairs.
    on_faces: Rows,
    in_modes: Rows,
    responses: Rows<f64>,
    /// For each piece, the entry for v₀, in double precision.
    pub means: Vec<Pair>,
}

/// One group, with the shifts.
pub(super) struct Work<'a> {
    pub group: &'a Group,
    glue: &'a Glue,
    kind: &'a Kind,
    shifts: Pair,
    condensed: Option<&'a SmallMatrix>,
    sweeps: &'a [Sweep],
    /// V⁻¹.
    density: f64,
    prefetcher: Prefetcher,
}

impl<'a> Work<'a> {
    pub fn new(space: &'a GluedSpace, group: &'a Group, responses: &'a Responses) -> Self {
        let kind = &space.kinds[group.kind];
        Self {
            group,
            glue: &space.glue,
            kind,
            shifts: responses.shifts,
            condensed: responses.condensed[group.kind].as_ref(),
            sweeps: &space.glue.sweeps[group.kind],
            density: 1.0 / kind.volume,
            prefetcher: space.prefetcher,
        }
    }

    /// Adds the flux out of each piece, for each unit of its measure.
    pub fn add_outflows(&self, multipliers: &[Pair], to: &mut [Pair]) {
        for (to, own) in to.iter_mut().zip(self.glue.multipliers_of(self.group)) {
            let fluxes =
                self.sweeps.iter().map(|&Sweep { row, sign }| scaled(multipliers[own[row] as usize], sign));
            *to = plus(*to, scaled(fluxes.fold([0.0; 2], plus), self.density));
        }
    }

    /// Leaves each piece's multipliers in the scratch, and its outflow in the means.
    fn load(&self, multipliers: &[Pair], scratch: &mut Scratch) {
        scratch.multipliers.reshape(self.group.pieces.len(), 2 * self.kind.signs.len() + LANES);
        scratch.means.resize(self.group.pieces.len(), [0.0; 2]);
        let numbers = self.glue.multipliers[self.group.rows.clone()].iter().step_by(3);
        self.prefetcher.ahead_of_each(numbers.map(|&number| &multipliers[number as usize]));
        vectorized(
            #[inline(always)]
            || {
                let (width, sweeps) = (scratch.multipliers.width(), self.sweeps);
                let rooms = scratch.multipliers.chunks_exact_mut(width).zip(&mut scratch.means);
                for (own, (singles, mean)) in self.glue.multipliers_of(self.group).zip(rooms) {
                    let mut outflow = [0.0; 2];
                    for &Sweep { row, sign } in sweeps {
                        let side = &multipliers[own[row] as usize..][..SWEEP];
                        narrow(side, &mut singles[2 * row..]);
                        outflow = plus(outflow, scaled(side[0], sign));
                    }
                    // What an overflow left in the padding would spoil a product with it.
                    singles[2 * own.len()..][..LANES].fill(0.0);
                    *mean = scaled(outflow, self.density);
                }
            },
        );
    }

    /// Leaves D and Bᵀλ in the scratch: as it is for the modes, and over the piece's measure for the means.
    pub fn spread<const COMPLEX: bool>(&self, multipliers: &[Pair], scratch: &mut Scratch) {
        self.load(multipliers, scratch);
        find_responses::<COMPLEX>(&self.kind.eigenvalues, self.shifts, &mut scratch.responses);
        self.kind.moments.times_pairs(&scratch.multipliers, &mut scratch.in_modes);
    }

    /// After [`Work::spread`]: `w` holds b, and both it and the scratch become D (b − V⁻¹Bᵀλ).
    pub fn solve<const COMPLEX: bool>(&self, [w_first, w_second]: [&mut [f64]; 2], scratch: &mut Scratch) {
        with_lanes!(|lanes| {
            let ([d_first, d_second], density) = (scratch.responses.two_rows_mut(0), lanes.all(self.density));
            let width = d_first.len();
            for (piece, mean) in scratch.means.iter_mut().enumerate() {
                let w = [&mut w_first[piece * width..][..width], &mut w_second[piece * width..][..width]];
                let [first, second] = scratch.in_modes.two_rows_mut(piece);
                *mean = times::<COMPLEX, _>([d_first[0], d_second[0]], minus([w[0][0], w[1][0]], *mean));
                for at in lanes.over(width) {
                    let side =
                        [at.read(w[0]) - at.read(first) * density, at.read(w[1]) - at.read(second) * density];
                    let solution = times::<COMPLEX, _>([at.read(d_first), at.read(d_second)], side);
                    at.write(w[0], solution[0]);
                    at.write(w[1], solution[1]);
                    at.write(first, solution[0]);
                    at.write(second, solution[1]);
                }
                [w[0][0], w[1][0]] = *mean;
            }
        });
    }

    /// After [`Work::spread`]: takes D V⁻¹Bᵀλ from `w`. The outflows stay in the scratch.
    pub fn correct<const COMPLEX: bool>(&self, [w_first, w_second]: [&mut [f64]; 2], scratch: &mut Scratch) {
        with_lanes!(|lanes| {
            let ([d_first, d_second], density) = (scratch.responses.two_rows_mut(0), lanes.all(self.density));
            let width = d_first.len();
            for (piece, &outflow) in scratch.means.iter().enumerate() {
                let w = [&mut w_first[piece * width..][..width], &mut w_second[piece * width..][..width]];
                let [first, second] = scratch.in_modes.two_rows_mut(piece);
                let mean = minus([w[0][0], w[1][0]], times::<COMPLEX, _>([d_first[0], d_second[0]], outflow));
                for at in lanes.over(width) {
                    let load = [at.read(first) * density, at.read(second) * density];
                    let change = times::<COMPLEX, _>([at.read(d_first), at.read(d_second)], load);
                    at.write(w[0], at.read(w[0]) - change[0]);
                    at.write(w[1], at.read(w[1]) - change[1]);
                }
                [w[0][0], w[1][0]] = mean;
            }
        });
    }

    /// After [`Work::spread`]: the modes in the scratch become D V⁻¹Bᵀλ. Returns their product with Bᵀλ.
    fn respond<const COMPLEX: bool>(&self, scratch: &mut Scratch) -> Pair {
        with_lanes!(|lanes| {
            let ([d_first, d_second], density) = (scratch.responses.two_rows_mut(0), lanes.all(self.density));
            let mut product = [lanes.all(0.0); 2];
            for piece in 0..self.group.pieces.len() {
                let [first, second] = scratch.in_modes.two_rows_mut(piece);
                for at in lanes.over(first.len()) {
                    let load = [at.read(first), at.read(second)];
                    let response = [at.read(d_first) * density, at.read(d_second) * density];
                    let change = times::<COMPLEX, _>(response, load);
                    at.write(first, change[0]);
                    at.write(second, change[1]);
                    let term = times::<COMPLEX, _>(load, change);
                    product = [product[0] + term[0], product[1] + term[1]];
                }
            }
            [product[0].sum(), product[1].sum()]
        })
    }

    /// B times the scratch: each piece's share of the jumps on its faces.
    pub fn gather(&self, scratch: &mut Scratch, shares: &mut [Pair]) {
        self.kind.moments.times_transposed(&scratch.in_modes, &mut scratch.on_faces);
        self.prefetcher.ahead_of(shares);
        let rows = self.kind.signs.len();
        for (piece, &mean) in scratch.means.iter().enumerate() {
            let (shares, [first, second]) =
                (&mut shares[piece * rows..][..rows], scratch.on_faces.two_rows_mut(piece));
            for (share, (&first, &second)) in shares.iter_mut().zip(first.iter().zip(&*second)) {
                *share = [first.into(), second.into()];
            }
            self.add_mean(mean, shares);
        }
    }

    #[inline(always)]
    fn add_mean(&self, mean: Pair, shares: &mut [Pair]) {
        for &Sweep { row, sign } in self.sweeps {
            shares[row] = plus(shares[row], scaled(mean, sign));
        }
    }

    /// Finds each piece's share of S λ = B D V⁻¹Bᵀλ, and returns the group's share of λᵀS λ.
    pub fn apply<const COMPLEX: bool>(
        &self,
        multipliers: &[Pair],
        scratch: &mut Scratch,
        shares: &mut [Pair],
    ) -> Pair {
        let Some(condensed) = self.condensed else {
            self.spread::<COMPLEX>(multipliers, scratch);
            let product = plus(self.respond::<COMPLEX>(scratch), self.respond_in_means::<COMPLEX>(scratch));
            self.gather(scratch, shares);
            return product;
        };
        self.load(multipliers, scratch);
        self.prefetcher.ahead_of(shares);
        condensed.times(&scratch.multipliers, &mut scratch.on_faces);
        let of_means = self.respond_in_means::<COMPLEX>(scratch);
        let of_modes = with_lanes!(|lanes| {
            let (rows, [mut like, mut unlike]) = (self.kind.signs.len(), [lanes.all(0.0); 2]);
            for (piece, &mean) in scratch.means.iter().enumerate() {
                let (shares, found) = (&mut shares[piece * rows..][..rows], scratch.on_faces.row(piece));
                let given = &scratch.multipliers.row(piece)[..found.len()];
                for at in lanes.covering(2 * rows) {
                    like += at.read(given) * at.read(found);
                    unlike += at.read(given) * swapped(at.read(found));
                }
                shares.as_flattened_mut().iter_mut().zip(found).for_each(|(to, &from)| *to = from.into());
                self.add_mean(mean, shares);
            }
            sum_of_products::<COMPLEX>(like.sum_of_pairs(), unlike.sum_of_pairs())
        });
        plus(of_modes, of_means)
    }

    /// The outflows in the scratch become the means' responses to them. Returns the product of the two, over all the measure.
    fn respond_in_means<const COMPLEX: bool>(&self, scratch: &mut Scratch) -> Pair {
        let (of_mean, mut product) = (response::<COMPLEX>(0.0, self.shifts), [0.0; 2]);
        for mean in &mut scratch.means {
            let outflow = std::mem::replace(mean, times::<COMPLEX, _>(of_mean, *mean));
            product = plus(product, times::<COMPLEX, _>(outflow, *mean));
        }
        scaled(product, self.kind.volume)
    }
}
