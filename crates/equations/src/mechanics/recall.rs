//! What is worked out for a shape outlasts its layout. Most pieces stay when tiles change, and each cut one is a shape of its own.

use std::collections::HashMap;
use std::ops::Deref;
use std::sync::{Arc, Mutex, PoisonError};

use gtransnet_model::Mechanics;
use gtransnet_tiles::{Kind, Space};
use rayon::prelude::*;

use super::constraints::Constraints;
use super::factor::Response;
use super::shapes::{Shape, Shapes};

pub(super) struct OfShape {
    constraints: Constraints,
    /// Its address is part of the key, so it has to stay alive.
    _kind: Arc<Kind>,
    /// The latest, with the key of its medium.
    response: Mutex<Option<(u64, Arc<Response>)>>,
}

/// The kind, the tile and the sides of the faces of a shape's first piece. These settle every bit, so a resumed run finds the same.
type Key = (usize, [u64; 3], Vec<usize>);

/// Those of the last layout.
#[derive(Default)]
pub(crate) struct Recall(Mutex<HashMap<Key, Arc<OfShape>>>);

impl Deref for OfShape {
    type Target = Constraints;

    fn deref(&self) -> &Constraints {
        &self.constraints
    }
}

impl OfShape {
    pub fn response(&self, medium: u64, find: impl FnOnce() -> Response) -> Arc<Response> {
        let latest = || self.response.lock().unwrap_or_else(PoisonError::into_inner);
        let known = latest().take().filter(|own| own.0 == medium);
        let response = known.map_or_else(|| Arc::new(find()), |own| own.1);
        *latest() = Some((medium, response.clone()));
        response
    }
}

impl Recall {
    pub(super) fn of_shapes(
        &self,
        space: &Space,
        mechanics: &Mechanics,
        shapes: &Shapes,
    ) -> Vec<Arc<OfShape>> {
        let last = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = std::mem::take(&mut *last());
        let kinds = Vec::from_iter(
            space.groups().flat_map(|group| group.pieces.clone().map(|_| &space.kinds[group.kind])),
        );
        let of_shape = |shape: &Shape| {
            let (piece, layout) = (shape.pieces[0], &space.layout);
            let (kind, faces) = (kinds[piece], &shapes.faces[piece]);
            let sides = faces.iter().map(|&(face, side)| 2 * layout.faces[face].axis + side).collect();
            let key = (Arc::as_ptr(kind).addr(), layout.cell(piece).min.map(f64::to_bits), sides);
            let own = known.get(&key).cloned().unwrap_or_else(|| {
                let constraints = Constraints::new(space, mechanics, shape, faces);
                Arc::new(OfShape { constraints, _kind: kind.clone(), response: Mutex::default() })
            });
            ((key, own.clone()), own)
        };
        let (known, all): (HashMap<_, _>, _) = shapes.all.par_iter().with_max_len(2).map(of_shape).unzip();
        *last() = known;
        all
    }
}
