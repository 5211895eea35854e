//! Saving a run and taking it up again.

use std::sync::Arc;

use super::{Integrator, Level, Order, Stepping};
use crate::form::Key;
use crate::{Decoder, Encoder, Field, SolverError, SpatialForm, State};

const TAG: &[u8; 8] = b"GTNSTATE";
const VERSION: u64 = 1;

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
            let field = Field::from_bytes(decoder.bytes()?)?;
            let fits = same_basis && [stored.u.len(), stored.mu.len()] == form.inner(Key(())).state_size();
            let state = if fits {
                stored
            } else {
                form.inner(Key(()))
                    .with_mass(form.inner(Key(())).fit_sampled(&|points| field.values(points))?, mass)?
            };
            Ok(Level { state, time, step, steps, mass })
        };
        let (current, previous) = (level(steps)?, level(steps.saturating_sub(1))?);
        let fresh = Self::new(form, current.state.clone(), order, stepping)?;
        Ok(Self { current, previous, projected, limit, proposal, ..fresh })
    }
}
