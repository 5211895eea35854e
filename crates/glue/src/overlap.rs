//! What the preconditioner gains on the ragged pieces of a scan.
//!
//! There the moments of a piece are often nearly dependent, and the diagonal of S cannot tell them apart. So for each
//! such piece, the block of S that joins its own multipliers is inverted, and all of these are added. A multiplier lies
//! in the blocks of both its pieces: this is the additive Schwarz method.

use std::collections::{BTreeMap, HashMap};

use gtransnet_linalg::vectorized;
use gtransnet_tiles::Kind;
use rayon::prelude::*;

use super::border::Link;
use super::pair::{Pair, inverse, minus, one, plus, response, scaled, times};
use super::preconditioner::entry;
use crate::GluedSpace;

/// The diagonal is raised by this share, since B is in single precision and some moments depend on others exactly.
const RIDGE: f64 = 1e-5;
/// The blocks that one thread takes at a time.
const BLOCKS_AT_A_TIME: usize = 64;

struct Block {
    multipliers: Vec<u32>,
    /// Row by row.
    inverse: Vec<Pair>,
}

#[derive(Default)]
pub(super) struct Overlaps(Vec<Block>);

/// Where a row of B belongs.
#[derive(Clone, Copy)]
struct Owner {
    piece: usize,
    kind: usize,
    row_in_kind: usize,
}

impl Overlaps {
    pub fn new<const COMPLEX: bool>(space: &GluedSpace, shifts: Pair) -> Self {
        if !space.layout.is_ragged {
            return Self::default();
        }
        let mut owners = Vec::new();
        for group in space.groups() {
            let (kind, rows) = (group.kind, space.kinds[group.kind].signs.len());
            for piece in group.pieces.clone() {
                owners.extend((0..rows).map(|row_in_kind| Owner { piece, kind, row_in_kind }));
            }
        }
        let shares: Vec<_> = space.kinds.par_iter().map(|kind| share_of::<COMPLEX>(kind, shifts)).collect();
        let from_one_piece = |a: Owner, b: Owner| match a.piece == b.piece {
            true => shares[a.kind][a.row_in_kind][b.row_in_kind],
            false => [0.0; 2],
        };
        let from_other_ranks = entries_from_other_ranks(space, &owners, from_one_piece);
        let entry_of_s = |first: u32, second: u32| {
            let own =
                |i: u32| space.glue.rows[i as usize].into_iter().filter_map(|row| owners.get(row as usize));
            let terms = own(first).flat_map(|&a| own(second).map(move |&b| from_one_piece(a, b)));
            terms.chain(from_other_ranks.get(&[first, second]).copied()).fold([0.0; 2], plus)
        };
        let irregular = space.groups().filter(|group| group.pieces.start >= space.layout.first_irregular());
        let of_pieces = Vec::from_iter(irregular.flat_map(|group| space.glue.multipliers_of(group)));
        let blocks = of_pieces.par_iter().map(|own| {
            let mut multipliers = own.to_vec();
            multipliers.retain(|&multiplier| (multiplier as usize) < space.glue.rows.len());
            let row = |&i: &u32| multipliers.iter().map(move |&j| (i, j));
            let ridged = |(i, j)| scaled(entry_of_s(i, j), if i == j { 1.0 + RIDGE } else { 1.0 });
            let mut inverse = Vec::from_iter(multipliers.iter().flat_map(row).map(ridged));
            invert::<COMPLEX>(&mut inverse, multipliers.len());
            Block { multipliers, inverse }
        });
        Self(blocks.filter(|block| !block.multipliers.is_empty()).collect())
    }

    /// Adds the blocks' answers for a residual r to z, and returns what that adds to its product with r.
    pub fn add<const COMPLEX: bool>(&self, space: &GluedSpace, residual: &[Pair], z: &mut [Pair]) -> Pair {
        if self.0.is_empty() {
            return [0.0; 2];
        }
        let answers = space.share(self.0.chunks(BLOCKS_AT_A_TIME), |blocks| {
            let mut answers = Vec::with_capacity(blocks.iter().map(|block| block.multipliers.len()).sum());
            for Block { multipliers, inverse } in blocks {
                let first = answers.len();
                answers.resize(first + multipliers.len(), [0.0; 2]);
                // The inverse is symmetric, so its rows serve as its columns.
                for (column, &i) in inverse.chunks_exact(multipliers.len()).zip(multipliers) {
                    subtract::<COMPLEX>(&mut answers[first..], scaled(residual[i as usize], -1.0), column);
                }
            }
            answers
        });
        let (multipliers, mut product) = (self.0.iter().flat_map(|block| &block.multipliers), [0.0; 2]);
        for (&i, &answer) in multipliers.zip(answers.iter().flatten()) {
            z[i as usize] = plus(z[i as usize], answer);
            product = plus(product, times::<COMPLEX, _>(residual[i as usize], answer));
        }
        product
    }
}

/// What the pieces of other ranks add to the entries of S between two multipliers on the border.
fn entries_from_other_ranks(
    space: &GluedSpace,
    owners: &[Owner],
    from_one_piece: impl Fn(Owner, Owner) -> Pair,
) -> HashMap<[u32; 2], Pair> {
    let (glue, mut entries) = (&space.glue, HashMap::new());
    let list = |link: &Link| {
        let mut by_piece: BTreeMap<usize, Vec<(f64, Owner)>> = BTreeMap::new();
        for (position, &multiplier) in link.multipliers.iter().enumerate() {
            let owner = owners[glue.own_and_foreign_row(multiplier as usize)[0]];
            by_piece.entry(owner.piece).or_default().push((position as f64, owner));
        }
        let pairs =
            by_piece.values().flat_map(|rows| rows.iter().flat_map(|a| rows.iter().map(move |b| (*a, *b))));
        (link.rank, pairs.flat_map(|((i, a), (j, b))| [[i, j], from_one_piece(a, b)]).flatten().collect())
    };
    let lists = space.ranks().swap(&Vec::from_iter(glue.border.links.iter().map(list)));
    for (link, list) in glue.border.links.iter().zip(lists) {
        for &[i, j, first, second] in list.as_chunks().0 {
            entries.insert([i, j].map(|position| link.multipliers[position as usize]), [first, second]);
        }
    }
    entries
}

#[inline(always)]
fn subtract<const COMPLEX: bool>(from: &mut [Pair], factor: Pair, row: &[Pair]) {
    from.iter_mut().zip(row).for_each(|(to, &term)| *to = minus(*to, times::<COMPLEX, _>(factor, term)));
}

/// B D Bᵀ / V for one piece of a kind.
fn share_of<const COMPLEX: bool>(kind: &Kind, shifts: Pair) -> Vec<Vec<Pair>> {
    let rows = kind.signs.len();
    let mut share = vec![vec![[0.0; 2]; rows]; rows];
    vectorized(
        #[inline(always)]
        || {
            for (mode, &eigenvalue) in kind.eigenvalues.iter().enumerate() {
                let weight = scaled(response::<COMPLEX>(eigenvalue, shifts), 1.0 / kind.volume);
                let column = Vec::from_iter((0..rows).map(|row| entry(kind, row, mode)));
                let weighted = Vec::from_iter(column.iter().map(|&b| scaled(weight, b)));
                for (sums, &b) in share.iter_mut().zip(&column).filter(|(_, b)| **b != 0.0) {
                    let terms = sums.as_flattened_mut().iter_mut().zip(weighted.as_flattened());
                    terms.for_each(|(sum, term)| *sum += b * term);
                }
            }
        },
    );
    share
}

/// Gauss-Jordan elimination in place. The matrix is definite, or has a definite real part, so it needs no pivoting.
fn invert<const COMPLEX: bool>(matrix: &mut [Pair], order: usize) {
    for k in 0..order {
        let own = &mut matrix[k * order..][..order];
        let reciprocal = inverse::<COMPLEX>(std::mem::replace(&mut own[k], one::<COMPLEX>()));
        own.iter_mut().for_each(|entry| *entry = times::<COMPLEX, _>(reciprocal, *entry));
        let pivot_row = own.to_vec();
        for (_, row) in matrix.chunks_exact_mut(order).enumerate().filter(|&(i, _)| i != k) {
            let factor = std::mem::take(&mut row[k]);
            subtract::<COMPLEX>(row, factor, &pivot_row);
        }
    }
}
