//! Saving a run and taking it up again.

use std::sync::Arc;

use super::{Integrator, Level, Order, Stepping};
use crate::field::TILED_TAG;
use crate::form::Key;
use crate::{Decoder, Encoder, Field, SolverError, SpatialForm, State};

const TAG: &[u8; 8] = b"GTNSTATE";
const VERSION: u64 = 1;

/// Whether what [`Integrator::save`] gave is a run on tiles.
pub fn was_saved_on_tiles(saved: &[u8]) -> Result<bool, SolverError> {
    let mut decoder = Decoder::new(saved, TAG, VERSION)?;
    // Three integers and four arrays come before the first field.
    (0..3).try_for_each(|_| decoder.integer().map(drop))?;
    (0..4).try_for_each(|_| decoder.bytes().map(drop))?;
    Ok(decoder.bytes()?.starts_with(TILED_TAG))
}

impl Integrator {
    /// The history and the step control, with each state both as coordinates and as a [`Field`].
    pub fn save(&self) -> Vec<u8> {
        let mut encoder = Encoder::new(TAG, VERSION);
        encoder.integer(self.space().fingerprint());
        encoder.integer(self.steps());
        encoder.integer(self.projected.into());
        encoder.numbers([self.limit, self.proposal]);
        for Level { state, time, step, mass, .. } in [&self.current, &self.previous] {
            encoder.numbers([*time, *step, *mass]);
            encoder.numbers(state.u.iter().copied());
            encoder.numbers(state.mu.iter().copied());
            encoder.bytes(&self.space().field(state).to_bytes());
        }
        encoder.finish()
    }

    /// Continues what [`Integrator::save`] stored.
    ///
    /// With the very same basis the run goes on bit for bit. Otherwise, as on another processor, the stored
    /// fields are fitted anew and given their stored mass.
    pub fn resume(
        form: Arc<dyn SpatialForm>,
        saved: &[u8],
        order: Order,
        stepping: Stepping,
    ) -> Result<Self, SolverError> {
        let mut decoder = Decoder::new(saved, TAG, VERSION)?;
        let same_basis = decoder.integer()? == form.inner(Key(())).fingerprint();
        let (steps, projected, [limit, proposal]) =
            (decoder.integer()?, decoder.integer()? != 0, decoder.array()?);
        let mut level = |steps: u64| -> Result<Level, SolverError> {
            let [time, step, mass] = decoder.array()?;
            let stored = State { u: decoder.numbers()?.into(), mu: decoder.any_numbers()?.into() };
            let (field, space) = (decoder.bytes()?, form.inner(Key(())));
            // The fingerprint cannot tell when an even number of modes have changed sign, but the field can.
            let fits = same_basis
                && [stored.u.len(), stored.mu.len()] == space.state_size()
                && space.field(&stored).to_bytes() == field;
            let state = if fits {
                stored
            } else {
                let field = Field::from_bytes(field)?;
                space.with_mass(space.refit(&|points| field.values(points), time)?, mass)?
            };
            Ok(Level { state, time, step, steps, mass })
        };
        let (current, previous) = (level(steps)?, level(steps.saturating_sub(1))?);
        let fresh = Self::new(form, current.state.clone(), order, stepping)?;
        Ok(Self { current, previous, projected, limit, proposal, ..fresh })
    }
}
