//! The modes of all pieces, in the batches that threads work on.

use std::ops::Range;
use std::sync::Arc;

use gtransnet_geometry::cut::Place;
use gtransnet_linalg::{LANES, LinalgError, Prefetcher, share_each};

use crate::atlas::{Atlas, ModesOfPieces};
use crate::kind::Library;
use crate::{Functions, Kind, Layout, Ranks, TiledField};

/// The most pieces in a group. Their values at the points must stay in the nearest caches.
const GROUP: usize = 16;
/// The same if they come from memory. The processor cannot fetch more than this ahead at once.
const PREFETCHED_GROUP: usize = 8;
/// A batch has about this many entries in the matrices of its pieces, which is some ten microseconds of work.
const BATCH_ENTRIES: usize = 80_000;
/// Larger batches keep their number under this, unless that would take them out of the cache.
const MOST_BATCHES: usize = 64;

/// With fewer batches than this, a pass of the glue takes less time than threads take to meet.
const FEWEST_SHARED: usize = 6;

/// What a step goes through for each coordinate: three states, and the vectors of the glue.
const BYTES_A_COORDINATE: usize = 90;

/// A few successive pieces of one kind.
pub struct Group {
    /// The number of the kind.
    pub kind: usize,
    /// The pieces.
    pub pieces: Range<usize>,
    /// The rows of B that they have, one piece after another, in the list of all.
    pub rows: Range<usize>,
}

impl Group {
    /// So many pieces whose coordinates stand by themselves.
    pub fn alone(count: usize) -> Self {
        Self { kind: 0, pieces: 0..count, rows: 0..0 }
    }
}

/// Successive groups, which one thread takes at a time. They do not depend on the number of threads.
pub struct Batch {
    /// The groups.
    pub groups: Vec<Group>,
    /// All their pieces.
    pub pieces: Range<usize>,
    /// Their rows of B.
    pub rows: Range<usize>,
}

/// The functions that a solution on tiles is made of.
///
/// Coordinates are stored piece by piece, [`Space::width`] numbers for each. The first is the piece's mean.
pub struct Space {
    /// Where the pieces are.
    pub layout: Arc<Layout>,
    /// The modes.
    pub kinds: Vec<Arc<Kind>>,
    /// The pieces in order.
    pub batches: Vec<Batch>,
    /// N, padded to whole vector registers.
    pub width: usize,
    /// For the passes of a step.
    pub prefetcher: Prefetcher,
    atlas: Arc<Atlas>,
    modes: Arc<ModesOfPieces>,
    pub(crate) library: Arc<Library>,
}

impl Space {
    /// Finds the modes of every kind of piece. A variable mobility `needs_gradients`.
    pub fn new(
        layout: Arc<Layout>,
        functions: Functions,
        needs_gradients: bool,
    ) -> Result<Self, LinalgError> {
        let library = Library::new(&layout, functions, needs_gradients);
        Self::from_library(layout, library.into())
    }

    /// The same functions on another layout of the same domain.
    pub fn with_layout(&self, layout: Arc<Layout>) -> Result<Self, LinalgError> {
        Self::from_library(layout, self.library.clone())
    }

    fn from_library(layout: Arc<Layout>, library: Arc<Library>) -> Result<Self, LinalgError> {
        let (runs, functions) = (layout.runs(), library.functions.clone());
        let kinds = library.kinds(&layout, &runs)?;
        let width = functions.count().next_multiple_of(LANES);
        let prefetcher = Prefetcher::new(layout.pieces.len() * width * BYTES_A_COORDINATE);
        let batches =
            batches(&runs, &kinds, width, if prefetcher.is_needed { PREFETCHED_GROUP } else { GROUP });
        let modes = kinds.iter().map(|kind| kind.modes.clone()).collect();
        let modes = ModesOfPieces { runs, modes, width }.into();
        let atlas = Atlas { map: layout.map.clone(), functions }.into();
        Ok(Self { prefetcher, layout, kinds, batches, width, atlas, modes, library })
    }

    /// The ranks that share the tiles.
    pub fn ranks(&self) -> &Ranks {
        &self.layout.ranks
    }

    /// Whether any rank has a patch of wall.
    pub fn has_walls(&self) -> bool {
        self.layout.whole.patches > 0
    }

    /// The number of pieces on this rank.
    pub fn pieces(&self) -> usize {
        self.layout.pieces.len()
    }

    /// N.
    pub fn functions(&self) -> usize {
        self.atlas.functions.count()
    }

    /// For each kind, its pieces.
    pub fn runs(&self) -> &[Range<usize>] {
        &self.modes.runs
    }

    /// The kind of a piece.
    pub fn kind_of(&self, piece: usize) -> &Kind {
        &self.kinds[self.runs().partition_point(|run| run.end <= piece)]
    }

    /// The measure of each piece.
    pub fn measures(&self) -> impl Iterator<Item = f64> {
        self.runs().iter().zip(&self.kinds).flat_map(|(run, kind)| run.clone().map(|_| kind.volume))
    }

    /// All groups, in order.
    pub fn groups(&self) -> impl Iterator<Item = &Group> {
        self.batches.iter().flat_map(|batch| &batch.groups)
    }

    /// Each batch with its share of some numbers, of which each piece has `stride`.
    pub fn split<'a, T>(
        &'a self,
        mut numbers: &'a mut [T],
        stride: usize,
    ) -> impl Iterator<Item = (&'a Batch, &'a mut [T])> {
        self.batches.iter().map(move |batch| {
            (batch, numbers.split_off_mut(..batch.pieces.len() * stride).expect("numbers for every piece"))
        })
    }

    /// Hands each item to `work`, and returns the results in order. Only a large space is worth waking threads for.
    pub fn share<I: Send, T: Send>(
        &self,
        items: impl IntoIterator<Item = I>,
        work: impl Fn(I) -> T + Sync,
    ) -> Vec<T> {
        if self.batches.len() < FEWEST_SHARED {
            items.into_iter().map(work).collect()
        } else {
            share_each(items, work)
        }
    }

    /// Fetches the coordinates that a pass needs after those of this group.
    pub fn prefetch_after(&self, group: &Group, coordinates: &[f64]) {
        self.prefetcher
            .ahead_of(&coordinates[group.pieces.start * self.width..group.pieces.end * self.width]);
    }

    /// The quadrature points of a piece of this kind.
    pub fn points<'a>(&'a self, piece: usize, kind: &'a Kind) -> impl Iterator<Item = Place> + 'a {
        kind.points.iter().map(move |&unit| self.layout.cell(piece).world(unit))
    }

    /// The functions with these coordinates, each times its unit: u and μ of one field after another.
    pub fn field<'a>(&self, functions: impl IntoIterator<Item = (&'a [f64], f64)>) -> TiledField {
        let scaled = |(coordinates, unit): (&[f64], f64)| coordinates.iter().map(|c| c * unit).collect();
        TiledField::new(self.atlas.clone(), self.modes.clone(), functions.into_iter().map(scaled).collect())
    }

    /// The coefficients of all modes in the shared functions, which differ if the modes do.
    pub fn coefficients(&self) -> impl Iterator<Item = &f64> {
        self.kinds.iter().flat_map(|kind| &kind.coefficients)
    }
}

/// `runs` holds the pieces of each kind.
fn batches(runs: &[Range<usize>], kinds: &[Arc<Kind>], width: usize, in_a_group: usize) -> Vec<Batch> {
    // A matrix that serves one piece comes from memory, and costs a few times more than one that is shared.
    let entries = |kind: usize| width * kinds[kind].weights.len() * if runs[kind].len() == 1 { 3 } else { 1 };
    let total: usize = runs.iter().enumerate().map(|(kind, run)| run.len() * entries(kind)).sum();
    let enough = (total / MOST_BATCHES).clamp(BATCH_ENTRIES, 30 * BATCH_ENTRIES);
    let (mut batches, mut filled, mut next_row) = (Vec::<Batch>::new(), enough, 0);
    for (kind, run) in runs.iter().enumerate() {
        for first in run.clone().step_by(in_a_group) {
            let pieces = first..run.end.min(first + in_a_group);
            let rows = next_row..next_row + pieces.len() * kinds[kind].signs.len();
            if filled >= enough {
                batches.push(Batch { groups: Vec::new(), pieces: pieces.clone(), rows: rows.clone() });
                filled = 0;
            }
            (filled, next_row) = (filled + pieces.len() * entries(kind), rows.end);
            let batch = batches.last_mut().expect("one was just begun");
            (batch.pieces.end, batch.rows.end) = (pieces.end, rows.end);
            batch.groups.push(Group { kind, pieces, rows });
        }
    }
    batches
}
