//! The work of the glue within the pieces: from multipliers to modes by Bᵀ, through D, and back to moments by B.

use gtransnet_linalg::Rows;

use super::Glue;
use super::pair::{Pair, minus, plus, response, scaled, times};
use crate::{Group, Kind};

/// D = (Λ + s)⁻¹ of every kind, with the two halves of the pairs apart so that loops over modes become vectors.
pub(super) struct Responses {
    halves: [Vec<f64>; 2],
    width: usize,
}

impl Responses {
    #[inline(always)]
    pub fn new<const COMPLEX: bool>(kinds: &[Kind], width: usize, shifts: Pair) -> Self {
        let (mut first, mut second) = (vec![0.0; kinds.len() * width], vec![0.0; kinds.len() * width]);
        for ((kind, first), second) in
            kinds.iter().zip(first.chunks_exact_mut(width)).zip(second.chunks_exact_mut(width))
        {
            for ((first, second), &eigenvalue) in first.iter_mut().zip(second).zip(&kind.eigenvalues) {
                [*first, *second] = response::<COMPLEX>(eigenvalue, shifts);
            }
        }
        Self { halves: [first, second], width }
    }

    #[inline(always)]
    pub fn of(&self, kind: usize) -> [&[f64]; 2] {
        [0, 1].map(|half| &self.halves[half][kind * self.width..][..self.width])
    }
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
    pub glue: &'a Glue,
    pub group: &'a Group,
    pub kind: &'a Kind,
    pub responses: [&'a [f64]; 2],
}

#[inline(always)]
fn halves(rows: &mut Rows, piece: usize) -> (&mut [f32], &mut [f32]) {
    let width = rows.width();
    rows[2 * piece * width..][..2 * width].split_at_mut(width)
}

impl Work<'_> {
    /// The flux out of each piece, for each unit of its measure.
    #[inline(always)]
    pub fn outflows(&self, multipliers: &[Pair], into: &mut Vec<Pair>) {
        into.clear();
        for own in self.glue.multipliers_of(self.group) {
            let first_moments = self.glue.first_moments[self.group.kind].iter();
            let sum = first_moments
                .fold([0.0; 2], |sum, &(row, sign)| plus(sum, scaled(multipliers[own[row] as usize], sign)));
            into.push(scaled(sum, 1.0 / self.kind.volume));
        }
    }

    /// Leaves Bᵀλ in the scratch: as it is for the modes, and over the piece's measure for the means.
    #[inline(always)]
    pub fn spread(&self, multipliers: &[Pair], scratch: &mut Scratch) {
        scratch.on_faces.reshape(2 * self.group.pieces.len(), self.kind.signs.len());
        for (piece, own) in self.glue.multipliers_of(self.group).enumerate() {
            let (first, second) = halves(&mut scratch.on_faces, piece);
            for ((first, second), &multiplier) in first.iter_mut().zip(second).zip(own) {
                [*first, *second] = multipliers[multiplier as usize].map(|half| half as f32);
            }
        }
        self.outflows(multipliers, &mut scratch.means);
        self.kind.moments.times(&scratch.on_faces, &mut scratch.in_modes);
    }

    /// After [`Work::spread`]: the scratch becomes D Bᵀλ.
    #[inline(always)]
    pub fn respond<const COMPLEX: bool>(&self, scratch: &mut Scratch) {
        let ([real, imaginary], density) = (self.responses, 1.0 / self.kind.volume);
        for (piece, mean) in scratch.means.iter_mut().enumerate() {
            *mean = times::<COMPLEX, _>([real[0], imaginary[0]], *mean);
            let (first, second) = halves(&mut scratch.in_modes, piece);
            for ((first, second), (&a, &b)) in first.iter_mut().zip(second).zip(real.iter().zip(imaginary)) {
                [*first, *second] =
                    times::<COMPLEX, _>([(a * density) as f32, (b * density) as f32], [*first, *second]);
            }
        }
    }

    /// After [`Work::spread`]: `w` holds b, and both it and the scratch become D (b − Bᵀλ).
    #[inline(always)]
    pub fn solve<const COMPLEX: bool>(&self, [w_first, w_second]: [&mut [f64]; 2], scratch: &mut Scratch) {
        let ([real, imaginary], density) = (self.responses, 1.0 / self.kind.volume);
        let pieces = w_first.chunks_exact_mut(real.len()).zip(w_second.chunks_exact_mut(real.len()));
        for (piece, ((w_first, w_second), mean)) in pieces.zip(&mut scratch.means).enumerate() {
            [w_first[0], w_second[0]] = minus([w_first[0], w_second[0]], *mean);
            let (first, second) = halves(&mut scratch.in_modes, piece);
            let modes = w_first.iter_mut().zip(w_second.iter_mut()).zip(first.iter_mut().zip(second));
            for (((w_first, w_second), (first, second)), (&a, &b)) in modes.zip(real.iter().zip(imaginary)) {
                let side = minus([*w_first, *w_second], scaled([(*first).into(), (*second).into()], density));
                [*w_first, *w_second] = times::<COMPLEX, _>([a, b], side);
                [*first, *second] = [*w_first as f32, *w_second as f32];
            }
            *mean = [w_first[0], w_second[0]];
        }
    }

    /// After [`Work::respond`]: takes the scratch from `w`.
    #[inline(always)]
    pub fn subtract(&self, w: [&mut [f64]; 2], scratch: &Scratch) {
        for (half, w) in w.into_iter().enumerate() {
            for (piece, w) in w.chunks_exact_mut(self.responses[0].len()).enumerate() {
                w.iter_mut()
                    .zip(scratch.in_modes.row(2 * piece + half))
                    .for_each(|(w, &change)| *w -= f64::from(change));
                w[0] -= scratch.means[piece][half];
            }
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
            for &(row, sign) in &self.glue.first_moments[self.group.kind] {
                shares[row] = plus(shares[row], scaled(scratch.means[piece], sign));
            }
        }
    }
}
