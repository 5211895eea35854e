//! The processes that share one run, and what they tell each other.
//!
//! Every rank runs the same code on tiles of its own. A method that speaks of all ranks must be called by all of them,
//! in the same order. It gives each the same bits, so they all take the same decisions.

use std::array::from_fn;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// MPI counts the bytes of a message in 31 bits.
const LONGEST_MESSAGE: usize = 1 << 26;

/// Carries messages between ranks. Those from one rank to another arrive in order.
pub trait Communicator: Send + Sync {
    /// Sends each message to its rank, and returns the next one from each of the `sources`.
    fn exchange(&self, outgoing: &[(usize, &[u8])], sources: &[usize]) -> Vec<Vec<u8>>;
}

/// Where one rank stands among the others.
#[derive(Debug, Clone, Copy)]
pub struct Placement {
    /// Its number. Rank zero is the *leader*.
    pub rank: usize,
    /// The number of ranks.
    pub count: usize,
    /// How many of them draw on the memory of its machine.
    pub on_this_machine: usize,
}

/// What one rank has told the others so far.
#[derive(Debug, Clone, Copy, Default)]
pub struct Traffic {
    /// The sums and other operations that involve all ranks.
    pub global_sums: u64,
    /// The exchanges with its neighbours.
    pub exchanges: u64,
    /// The bytes that it sent for both.
    pub bytes: u64,
}

struct Shared {
    placement: Placement,
    communicator: Box<dyn Communicator>,
    global_sums: AtomicU64,
    exchanges: AtomicU64,
    bytes: AtomicU64,
}

/// One rank's link to the others. The default is a run that one process has to itself.
#[derive(Clone, Default)]
pub struct Ranks(Option<Arc<Shared>>);

impl fmt::Debug for Ranks {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.placement().fmt(formatter)
    }
}

impl Shared {
    fn exchange(&self, outgoing: &[(usize, &[f64])], sources: &[usize]) -> Vec<Vec<f64>> {
        let outgoing: Vec<(usize, &[u8])> =
            outgoing.iter().map(|&(rank, numbers)| (rank, bytemuck::cast_slice(numbers))).collect();
        self.bytes.fetch_add(outgoing.iter().map(|(_, bytes)| bytes.len() as u64).sum(), Relaxed);
        let as_numbers =
            |bytes: Vec<u8>| bytes.as_chunks().0.iter().copied().map(f64::from_ne_bytes).collect();
        self.communicator.exchange(&outgoing, sources).into_iter().map(as_numbers).collect()
    }
}

impl Ranks {
    /// Joins the other ranks.
    pub fn new(placement: Placement, communicator: Box<dyn Communicator>) -> Self {
        let [global_sums, exchanges, bytes] = Default::default();
        Self(
            (placement.count > 1)
                .then(|| Shared { placement, communicator, global_sums, exchanges, bytes }.into()),
        )
    }

    /// Where this rank stands.
    pub fn placement(&self) -> Placement {
        self.0.as_ref().map_or(Placement { rank: 0, count: 1, on_this_machine: 1 }, |shared| shared.placement)
    }

    /// Whether there is no other rank.
    pub fn is_alone(&self) -> bool {
        self.0.is_none()
    }

    /// Whether this is the rank that speaks and writes for all.
    pub fn is_leader(&self) -> bool {
        self.placement().rank == 0
    }

    /// The counts of this rank's messages.
    pub fn traffic(&self) -> Traffic {
        self.0.as_ref().map_or(Traffic::default(), |shared| Traffic {
            global_sums: shared.global_sums.load(Relaxed),
            exchanges: shared.exchanges.load(Relaxed),
            bytes: shared.bytes.load(Relaxed),
        })
    }

    /// Joins the numbers of all ranks, up a binary tree and down again. `join` takes in those of later ranks.
    ///
    /// MPI's own reductions promise no order of the terms, so a resumed run could take another path with them.
    pub fn combine(&self, mut numbers: Vec<f64>, join: impl Fn(&mut Vec<f64>, Vec<f64>)) -> Vec<f64> {
        let Some(shared) = &self.0 else { return numbers };
        shared.global_sums.fetch_add(1, Relaxed);
        let Placement { rank, count, .. } = shared.placement;
        let distances = (0..rank.trailing_zeros()).map(|level| 1 << level);
        let children: Vec<usize> =
            distances.map(|distance| rank + distance).take_while(|&child| child < count).collect();
        shared.exchange(&[], &children).into_iter().for_each(|theirs| join(&mut numbers, theirs));
        if rank > 0 {
            let parent = rank & (rank - 1);
            numbers = shared.exchange(&[(parent, &numbers)], &[parent]).remove(0);
        }
        shared.exchange(&Vec::from_iter(children.iter().map(|&child| (child, &numbers[..]))), &[]);
        numbers
    }

    /// The sums of some numbers over all ranks, and the greatest of some others.
    pub fn sum_and_greatest<const S: usize, const G: usize>(
        &self,
        sums: [f64; S],
        greatest: [f64; G],
    ) -> ([f64; S], [f64; G]) {
        if self.is_alone() {
            return (sums, greatest);
        }
        let all = self.combine([&sums[..], &greatest].concat(), |ours, theirs| {
            for (index, (our, their)) in ours.iter_mut().zip(theirs).enumerate() {
                *our = if index < S { *our + their } else { our.max(their) };
            }
        });
        (from_fn(|i| all[i]), from_fn(|i| all[S + i]))
    }

    /// The sums over all ranks.
    pub fn sum<const N: usize>(&self, terms: [f64; N]) -> [f64; N] {
        self.sum_and_greatest(terms, []).0
    }

    /// The same for a list that is equally long on all ranks.
    pub fn sum_of_lists(&self, terms: Vec<f64>) -> Vec<f64> {
        self.combine(terms, |ours, theirs| ours.iter_mut().zip(theirs).for_each(|(our, their)| *our += their))
    }

    /// The greatest on any rank.
    pub fn greatest<const N: usize>(&self, values: [f64; N]) -> [f64; N] {
        self.sum_and_greatest([], values).1
    }

    /// The least and the greatest on any rank, from those on each.
    pub fn extremes(&self, [least, greatest]: [f64; 2]) -> [f64; 2] {
        let [negated_least, greatest] = self.greatest([-least, greatest]);
        [-negated_least, greatest]
    }

    /// Whether it holds on any rank.
    pub fn any(&self, holds: bool) -> bool {
        self.greatest([holds.into()]) == [1.0]
    }

    /// The value that the leader has.
    pub fn leaders(&self, value: f64) -> f64 {
        self.combine(vec![value], |_, _| {})[0]
    }

    /// The list of each rank.
    pub fn gather(&self, own: Vec<f64>) -> Vec<Vec<f64>> {
        let all = self.combine([&[own.len() as f64][..], &own].concat(), Vec::extend);
        let mut numbers = all.into_iter();
        std::iter::from_fn(|| numbers.next().map(|length| numbers.by_ref().take(length as usize).collect()))
            .collect()
    }

    /// Sends a list to each of some ranks, and returns the lists that they send to this one.
    pub fn swap(&self, lists: &[(usize, Vec<f64>)]) -> Vec<Vec<f64>> {
        let Some(shared) = &self.0 else { return Vec::new() };
        shared.exchanges.fetch_add(1, Relaxed);
        let outgoing = Vec::from_iter(lists.iter().map(|(rank, list)| (*rank, &list[..])));
        shared.exchange(&outgoing, &Vec::from_iter(lists.iter().map(|(rank, _)| *rank)))
    }

    /// On the leader, hands the record of each rank to `take`, one at a time and in order.
    pub fn collect<E>(&self, own: Vec<u8>, mut take: impl FnMut(Vec<u8>) -> Result<(), E>) -> Result<(), E> {
        let Some(Shared { placement, communicator, .. }) = self.0.as_deref() else { return take(own) };
        if placement.rank > 0 {
            // Unasked, the records of all ranks could pile up in the leader's buffers. An empty message ends each.
            communicator.exchange(&[], &[0]);
            own.chunks(LONGEST_MESSAGE)
                .chain([&[][..]])
                .for_each(|chunk| _ = communicator.exchange(&[(0, chunk)], &[]));
            return Ok(());
        }
        take(own)?;
        (1..placement.count).try_for_each(|rank| {
            let mut record = communicator.exchange(&[(rank, &[])], &[rank]).remove(0);
            let mut has_more = !record.is_empty();
            while has_more {
                let chunk = communicator.exchange(&[], &[rank]).remove(0);
                has_more = !chunk.is_empty();
                record.extend(chunk);
            }
            take(record)
        })
    }
}
