//! The multipliers on the faces between ranks.
//!
//! Both ranks keep a copy of each, and do the very same arithmetic on it. So the flux that one piece loses is to the
//! last bit the flux that the other gains. A sum over all multipliers would count these twice.

use std::collections::HashMap;

use gtransnet_tiles::{Layout, Ranks};

use super::pair::{Pair, minus, plus};

/// The multipliers that this rank has in common with one other, in an order that both know.
pub(super) struct Link {
    pub rank: usize,
    pub multipliers: Vec<u32>,
}

pub(super) struct Border {
    pub ranks: Ranks,
    pub links: Vec<Link>,
    /// For each of those multipliers, its number among all that lie between any two ranks.
    common_numbers: HashMap<u32, u32>,
    /// How many such there are.
    pub common_count: usize,
}

impl Border {
    /// `firsts` holds the first multiplier of each face.
    pub fn new(layout: &Layout, firsts: &[u32]) -> Self {
        let of_face = |&face: &usize| firsts[face]..firsts[face] + layout.faces[face].moments.count() as u32;
        let links: Vec<Link> = (layout.borders.iter())
            .map(|border| Link {
                rank: border.rank,
                multipliers: border.faces.iter().flat_map(of_face).collect(),
            })
            .collect();
        let (ranks, own) = (layout.ranks.clone(), layout.ranks.placement().rank);
        let upward = links.iter().filter(|link| link.rank > own);
        let lengths =
            ranks.gather(upward.flat_map(|link| [link.rank as f64, link.multipliers.len() as f64]).collect());
        let (mut common_numbers, mut common_count) = (HashMap::new(), 0);
        for (lower, lengths) in lengths.iter().enumerate() {
            for [upper, length] in lengths.as_chunks().0.iter().map(|pair| pair.map(|whole| whole as usize)) {
                if let Some(link) = links
                    .iter()
                    .find(|link| [own, link.rank] == [lower, upper] || [link.rank, own] == [lower, upper])
                {
                    assert_eq!(
                        link.multipliers.len(),
                        length,
                        "two ranks see their border differently; run on one kind of processor"
                    );
                    common_numbers.extend(link.multipliers.iter().copied().zip(common_count as u32..));
                }
                common_count += length;
            }
        }
        Self { ranks, links, common_numbers, common_count }
    }

    pub fn multipliers(&self) -> impl Iterator<Item = usize> {
        self.links.iter().flat_map(|link| &link.multipliers).map(|&multiplier| multiplier as usize)
    }

    pub fn common_number(&self, multiplier: u32) -> Option<u32> {
        self.common_numbers.get(&multiplier).copied()
    }

    /// For each of [`Self::multipliers`], the other rank's `value` for it.
    pub fn theirs(&self, value: impl Fn(usize) -> Pair) -> Vec<Pair> {
        let list =
            |link: &Link| (link.rank, link.multipliers.iter().flat_map(|&i| value(i as usize)).collect());
        let lists = self.ranks.swap(&Vec::from_iter(self.links.iter().map(list)));
        lists.iter().flat_map(|list| list.as_chunks().0).copied().collect()
    }

    /// Lets the pieces of this rank `change` some values, and adds the changes that the other ranks' pieces make.
    pub fn with_all_changes<T>(&self, values: &mut [Pair], change: impl FnOnce(&mut [Pair]) -> T) -> T {
        let before = Vec::from_iter(self.multipliers().map(|i| values[i]));
        let result = change(values);
        for ((i, theirs), before) in self.multipliers().zip(self.theirs(|i| values[i])).zip(before) {
            values[i] = minus(plus(values[i], theirs), before);
        }
        result
    }

    /// The sums over the multipliers of all ranks, from the sums over this one's and from the `terms` of each multiplier.
    pub fn sum_once<const N: usize>(
        &self,
        mut sums: [f64; N],
        terms: impl Fn(usize) -> [f64; N],
    ) -> [f64; N] {
        for terms in self.multipliers().map(terms) {
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum -= term / 2.0);
        }
        self.ranks.sum(sums)
    }
}
