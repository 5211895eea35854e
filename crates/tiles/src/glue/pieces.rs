//! The work of the glue within the pieces: from multipliers to modes by Bᵀ, through D, and back to moments by B.

use gtransnet_linalg::{LANES, Rows, SmallMatrix, blocks, blocks_mut, vectorized};

use super::Glue;
use super::pair::{Pair, minus, plus, response, scaled, times};
use crate::{Group, Kind, Space};

/// For a kind with this many pieces, it pays to multiply out B D Bᵀ at each step.
const WORTH_CONDENSING: usize = 12;

/// D = (Λ + s)⁻¹ of every kind, with the two halves of the pairs apart so that loops over modes become vectors.
pub(super) struct Responses {
    halves: [Vec<f64>; 2],
    /// For the kinds with many pieces: B D V⁻¹Bᵀ without the mean, as a real matrix that acts on a row of pairs.
    condensed: Vec<Option<SmallMatrix>>,
}

impl Responses {
    pub fn new<const COMPLEX: bool>(space: &Space, shifts: Pair) -> Self {
        let (kinds, width) = (&space.kinds, space.width);
        let (mut first, mut second) = (vec![0.0; kinds.len() * width], vec![0.0; kinds.len() * width]);
        vectorized(
            #[inline(always)]
            || {
                for ((kind, first), second) in
                    kinds.iter().zip(first.chunks_exact_mut(width)).zip(second.chunks_exact_mut(width))
                {
                    for ((first, second), eigenvalues) in
                        blocks_mut(first).zip(blocks_mut(second)).zip(blocks(&kind.eigenvalues))
                    {
                        let mut d = [[0.0; LANES]; 2];
                        for k in 0..LANES {
                            [d[0][k], d[1][k]] = response::<COMPLEX>(eigenvalues[k], shifts);
                        }
                        [*first, *second] = d;
                    }
                }
            },
        );
        let of_run = |(kind, run): (usize, &std::ops::Range<usize>)| {
            let own = kind * width..(kind + 1) * width;
            (run.len() >= WORTH_CONDENSING)
                .then(|| condense::<COMPLEX>(&kinds[kind], [&first[own.clone()], &second[own]]))
        };
        Self {
            condensed: space.layout.regular.iter().enumerate().map(of_run).collect(),
            halves: [first, second],
        }
    }
}

fn condense<const COMPLEX: bool>(kind: &Kind, responses: [&[f64]; 2]) -> SmallMatrix {
    let (rows, mut weighed, mut products, mut matrix) =
        (kind.signs.len(), Rows::default(), Rows::default(), Rows::default());
    weighed.reshape(2 * rows, responses[0].len());
    for (half, responses) in responses.into_iter().enumerate() {
        let factors: Vec<f32> = responses.iter().map(|d| (d / kind.volume) as f32).collect();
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

/// Each piece of a group has two successive rows in these, one for each half of its pairs.
#[derive(Default)]
pub(super) struct Scratch {
    on_faces: Rows,
    in_modes: Rows,
    /// For each piece, the entry for v₀, in double precision.
    pub means: Vec<Pair>,
}

/// One group, with its kind's D.
pub(super) struct Work<'a> {
    pub group: &'a Group,
    glue: &'a Glue,
    kind: &'a Kind,
    responses: [&'a [f64]; 2],
    condensed: Option<&'a SmallMatrix>,
    first_moments: &'a [(usize, f64)],
    /// V⁻¹.
    density: f64,
}

#[inline(always)]
fn halves(rows: &mut Rows, piece: usize) -> (&mut [f32], &mut [f32]) {
    let width = rows.width();
    rows[2 * piece * width..][..2 * width].split_at_mut(width)
}

impl<'a> Work<'a> {
    #[inline(always)]
    pub fn new(space: &'a Space, group: &'a Group, responses: &'a Responses) -> Self {
        let (kind, own) =
            (&space.kinds[group.kind], group.kind * space.width..(group.kind + 1) * space.width);
        Self {
            group,
            glue: &space.glue,
            kind,
            responses: [&responses.halves[0][own.clone()], &responses.halves[1][own]],
            condensed: responses.condensed.get(group.kind).and_then(Option::as_ref),
            first_moments: &space.glue.first_moments[group.kind],
            density: 1.0 / kind.volume,
        }
    }

    /// Adds the flux out of each piece, for each unit of its measure.
    #[inline(always)]
    pub fn add_outflows(&self, multipliers: &[Pair], to: &mut [Pair]) {
        for (to, own) in to.iter_mut().zip(self.glue.multipliers_of(self.group)) {
            let mut sum = [0.0; 2];
            for &(row, sign) in self.first_moments {
                sum = plus(sum, scaled(multipliers[own[row] as usize], sign));
            }
            *to = plus(*to, scaled(sum, self.density));
        }
    }

    #[inline(always)]
    fn find_outflows(&self, multipliers: &[Pair], into: &mut Vec<Pair>) {
        into.clear();
        into.resize(self.group.pieces.len(), [0.0; 2]);
        self.add_outflows(multipliers, into);
    }

    /// Leaves Bᵀλ in the scratch: as it is for the modes, and over the piece's measure for the means.
    #[inline(always)]
    pub fn spread(&self, multipliers: &[Pair], scratch: &mut Scratch) {
        scratch.on_faces.reshape(2 * self.group.pieces.len(), self.kind.signs.len());
        for (piece, own) in self.glue.multipliers_of(self.group).enumerate() {
            let (first, second) = halves(&mut scratch.on_faces, piece);
            for ((first, second), &multiplier) in first.iter_mut().zip(second).zip(own) {
                let [a, b] = multipliers[multiplier as usize];
                (*first, *second) = (a as f32, b as f32);
            }
        }
        self.find_outflows(multipliers, &mut scratch.means);
        self.kind.moments.times(&scratch.on_faces, &mut scratch.in_modes);
    }

    /// After [`Work::spread`]: `w` holds b, and both it and the scratch become D (b − V⁻¹Bᵀλ).
    #[inline(always)]
    pub fn solve<const COMPLEX: bool>(&self, [w_first, w_second]: [&mut [f64]; 2], scratch: &mut Scratch) {
        let [real, imaginary] = self.responses;
        let pieces = w_first.chunks_exact_mut(real.len()).zip(w_second.chunks_exact_mut(real.len()));
        for (piece, ((w_first, w_second), mean)) in pieces.zip(&mut scratch.means).enumerate() {
            *mean = times::<COMPLEX, _>([real[0], imaginary[0]], minus([w_first[0], w_second[0]], *mean));
            let (first, second) = halves(&mut scratch.in_modes, piece);
            let modes =
                blocks_mut(w_first).zip(blocks_mut(w_second)).zip(blocks_mut(first).zip(blocks_mut(second)));
            for (((w_first, w_second), (first, second)), (a, b)) in
                modes.zip(blocks(real).zip(blocks(imaginary)))
            {
                let (mut w, mut single) = ([*w_first, *w_second], [*first, *second]);
                for k in 0..LANES {
                    let side = minus(
                        [w[0][k], w[1][k]],
                        scaled([single[0][k].into(), single[1][k].into()], self.density),
                    );
                    [w[0][k], w[1][k]] = times::<COMPLEX, _>([a[k], b[k]], side);
                    (single[0][k], single[1][k]) = (w[0][k] as f32, w[1][k] as f32);
                }
                ([*w_first, *w_second], [*first, *second]) = (w, single);
            }
            [w_first[0], w_second[0]] = *mean;
        }
    }

    /// After [`Work::spread`]: takes D V⁻¹Bᵀλ from `w`. The outflows stay in the scratch.
    #[inline(always)]
    pub fn correct<const COMPLEX: bool>(&self, [w_first, w_second]: [&mut [f64]; 2], scratch: &mut Scratch) {
        let [real, imaginary] = self.responses;
        let pieces = w_first.chunks_exact_mut(real.len()).zip(w_second.chunks_exact_mut(real.len()));
        for (piece, ((w_first, w_second), &outflow)) in pieces.zip(&scratch.means).enumerate() {
            let mean =
                minus([w_first[0], w_second[0]], times::<COMPLEX, _>([real[0], imaginary[0]], outflow));
            let (first, second) = halves(&mut scratch.in_modes, piece);
            let modes = blocks_mut(w_first).zip(blocks_mut(w_second)).zip(blocks(first).zip(blocks(second)));
            for (((w_first, w_second), (first, second)), (a, b)) in
                modes.zip(blocks(real).zip(blocks(imaginary)))
            {
                let mut w = [*w_first, *w_second];
                for k in 0..LANES {
                    let change = times::<COMPLEX, _>(
                        [a[k], b[k]],
                        scaled([first[k].into(), second[k].into()], self.density),
                    );
                    [w[0][k], w[1][k]] = minus([w[0][k], w[1][k]], change);
                }
                [*w_first, *w_second] = w;
            }
            [w_first[0], w_second[0]] = mean;
        }
    }

    /// B times the scratch: each piece's share of the jumps on its faces.
    #[inline(always)]
    pub fn gather(&self, scratch: &mut Scratch, shares: &mut [Pair]) {
        self.kind.moments.times_transposed(&scratch.in_modes, &mut scratch.on_faces);
        for (piece, shares) in shares.chunks_exact_mut(self.kind.signs.len().max(1)).enumerate() {
            let (first, second) = halves(&mut scratch.on_faces, piece);
            for (share, (&first, &second)) in shares.iter_mut().zip(first.iter().zip(&*second)) {
                *share = [first.into(), second.into()];
            }
        }
        self.add_means(&scratch.means, shares);
    }

    #[inline(always)]
    fn add_means(&self, means: &[Pair], shares: &mut [Pair]) {
        for (shares, &mean) in shares.chunks_exact_mut(self.kind.signs.len().max(1)).zip(means) {
            for &(row, sign) in self.first_moments {
                shares[row] = plus(shares[row], scaled(mean, sign));
            }
        }
    }

    /// Each piece's share of B D V⁻¹Bᵀλ.
    #[inline(always)]
    pub fn apply<const COMPLEX: bool>(
        &self,
        multipliers: &[Pair],
        scratch: &mut Scratch,
        shares: &mut [Pair],
    ) {
        let [real, imaginary] = self.responses;
        let respond = |means: &mut [Pair]| {
            means.iter_mut().for_each(|mean| *mean = times::<COMPLEX, _>([real[0], imaginary[0]], *mean))
        };
        let Some(condensed) = self.condensed else {
            self.spread(multipliers, scratch);
            respond(&mut scratch.means);
            for piece in 0..self.group.pieces.len() {
                let (first, second) = halves(&mut scratch.in_modes, piece);
                for ((first, second), (a, b)) in
                    blocks_mut(first).zip(blocks_mut(second)).zip(blocks(real).zip(blocks(imaginary)))
                {
                    let mut y = [*first, *second];
                    for k in 0..LANES {
                        let response = [(a[k] * self.density) as f32, (b[k] * self.density) as f32];
                        [y[0][k], y[1][k]] = times::<COMPLEX, _>(response, [y[0][k], y[1][k]]);
                    }
                    [*first, *second] = y;
                }
            }
            return self.gather(scratch, shares);
        };
        let rows = self.kind.signs.len();
        scratch.on_faces.reshape(self.group.pieces.len(), 2 * rows);
        for (piece, own) in self.glue.multipliers_of(self.group).enumerate() {
            for (pair, &multiplier) in scratch.on_faces.row_mut(piece).as_chunks_mut().0.iter_mut().zip(own) {
                let [a, b] = multipliers[multiplier as usize];
                *pair = [a as f32, b as f32];
            }
        }
        condensed.times(&scratch.on_faces, &mut scratch.in_modes);
        for (piece, shares) in shares.chunks_exact_mut(rows).enumerate() {
            shares
                .as_flattened_mut()
                .iter_mut()
                .zip(scratch.in_modes.row(piece))
                .for_each(|(to, &from)| *to = from.into());
        }
        self.find_outflows(multipliers, &mut scratch.means);
        respond(&mut scratch.means);
        self.add_means(&scratch.means, shares);
    }

    /// The product of the group's shares with the multipliers.
    #[inline(always)]
    pub fn product<const COMPLEX: bool>(&self, multipliers: &[Pair], shares: &[Pair]) -> Pair {
        // Sums of like and of unlike halves, which need no shuffling in a register.
        let (mut like, mut unlike) = ([0.0; 2], [0.0; 2]);
        for (&multiplier, &[a, b]) in self.glue.multipliers[self.group.rows.clone()].iter().zip(shares) {
            let p = multipliers[multiplier as usize];
            like = plus(like, times::<false, _>(p, [a, b]));
            unlike = plus(unlike, times::<false, _>(p, [b, a]));
        }
        if COMPLEX { [like[0] - like[1], unlike[0] + unlike[1]] } else { like }
    }
}
