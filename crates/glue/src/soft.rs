//! The equations of the soft modes, with the matrix E⁻¹ + Cᵀ M⁻¹ C.
//!
//! Each rank eliminates the modes that no other rank sees. What is left on the *outer* modes of all ranks is small, and
//! every rank solves it. So the preconditioner is the same for any number of ranks, and the results are too.

use std::collections::{BTreeMap, HashMap};

use gtransnet_geometry::cut::Place;
use gtransnet_tiles::Ranks;

use super::Pair;
use super::border::Border;
use super::sparse::{Entry, Factor, Matrix};

/// A soft mode's column of B: the numbers of multipliers, with their entries.
pub(super) type Column = Vec<(u32, f64)>;

pub(super) struct SoftSolver<T> {
    inner: Factor<T>,
    outer: Option<Factor<T>>,
    ranks: Ranks,
}

impl<T: Entry> SoftSolver<T> {
    pub fn new(
        border: &Border,
        (columns, places): (&[Column], &[Place]),
        inverse_excesses: Vec<T>,
        inverse_diagonal: &[T],
    ) -> Self {
        let is_shared = |multiplier: u32| border.common_number(multiplier).is_some();
        let mut matrix: Matrix<T> =
            inverse_excesses.into_iter().enumerate().map(|entry| vec![entry]).collect();
        add_couplings(&mut matrix, columns, |i| (!is_shared(i)).then(|| inverse_diagonal[i as usize]));
        let outer_modes = Vec::from_iter(
            (0..columns.len()).filter(|&mode| columns[mode].iter().any(|entry| is_shared(entry.0))),
        );
        let (inner, remainder) = Factor::without(&matrix, places, &outer_modes);

        let mut message = Vec::new();
        for (&mode, row) in outer_modes.iter().zip(remainder) {
            let shared = Vec::from_iter(
                columns[mode].iter().filter_map(|&(i, entry)| Some((i, border.common_number(i)?, entry))),
            );
            message.extend(places[mode].into_iter().chain([shared.len() as f64, row.len() as f64]));
            for (multiplier, common, entry) in shared {
                message.extend(
                    [common.into(), entry].into_iter().chain(inverse_diagonal[multiplier as usize].numbers()),
                );
            }
            for (other, entry) in row {
                message.extend([other as f64].into_iter().chain(entry.numbers()));
            }
        }
        Self {
            inner,
            outer: factor_of_outer_modes(border.ranks.gather(message)),
            ranks: border.ranks.clone(),
        }
    }

    /// Overwrites a right-hand side with the solution.
    pub fn solve(&self, side: &mut [Pair]) {
        self.inner.solve_around(side, |own| {
            let Some(outer) = &self.outer else { return };
            let sides = self.ranks.gather(own.as_flattened().to_vec());
            let first: usize = sides[..self.ranks.placement().rank].iter().map(Vec::len).sum();
            let (mut all, own) = (sides.concat(), own.as_flattened_mut());
            outer.solve_around(all.as_chunks_mut().0, |_| {});
            own.copy_from_slice(&all[first..first + own.len()]);
        });
    }
}

/// Reads what each rank has to say of its outer modes, and adds how the shared multipliers couple them.
fn factor_of_outer_modes<T: Entry>(messages: Vec<Vec<f64>>) -> Option<Factor<T>> {
    let (mut matrix, mut places, mut columns, mut weights) =
        (Matrix::new(), Vec::new(), Vec::new(), HashMap::new());
    for message in messages {
        let (first, mut numbers) = (matrix.len(), message.into_iter());
        while numbers.len() > 0 {
            let mut next = || numbers.next().expect("a message holds whole modes");
            places.push([next(), next(), next()]);
            let (shared, in_row, mut column) = (next() as usize, next() as usize, Column::new());
            for _ in 0..shared {
                let (multiplier, entry) = (next() as u32, next());
                weights.insert(multiplier, T::from_numbers(&mut next));
                column.push((multiplier, entry));
            }
            columns.push(column);
            matrix.push((0..in_row).map(|_| (first + next() as usize, T::from_numbers(&mut next))).collect());
        }
    }
    add_couplings(&mut matrix, &columns, |multiplier| weights.get(&multiplier).copied());
    (!matrix.is_empty()).then(|| Factor::without(&matrix, &places, &[]).0)
}

/// Adds Cᵀ M⁻¹ C, over the multipliers for which `weight` gives an entry of M⁻¹.
fn add_couplings<T: Entry>(matrix: &mut Matrix<T>, columns: &[Column], weight: impl Fn(u32) -> Option<T>) {
    let mut by_multiplier: BTreeMap<u32, Vec<(usize, f64)>> = BTreeMap::new();
    for (unknown, column) in columns.iter().enumerate() {
        for &(multiplier, entry) in column {
            by_multiplier.entry(multiplier).or_default().push((unknown, entry));
        }
    }
    for (multiplier, row) in by_multiplier {
        let Some(weight) = weight(multiplier) else { continue };
        for &(unknown, entry) in &row {
            matrix[unknown].extend(row.iter().map(|&(other, factor)| (other, weight.scaled(entry * factor))));
        }
    }
}
