//! Saving a run and taking it up again.

use std::sync::Arc;

use super::{Integrator, Level, Order, Stepping};
use crate::field::TILED_TAG;
use crate::form::Key;
use crate::{Decoder, Encoder, Field, SolverError, SpatialForm, State, field_of_parts};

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
        resume_from_parts(form, saved, &mut std::iter::empty(), order, stepping)
    }
}

/// What [`Integrator::save`] wrote.
struct Record<'a> {
    fingerprint: u64,
    projected: bool,
    limit: f64,
    proposal: f64,
    /// The current level and the previous one, each with the bytes of its field.
    levels: [(Level, &'a [u8]); 2],
}

impl<'a> Record<'a> {
    fn read(saved: &'a [u8]) -> Result<Self, SolverError> {
        let mut decoder = Decoder::new(saved, TAG, VERSION)?;
        let (fingerprint, steps, projected, [limit, proposal]) =
            (decoder.integer()?, decoder.integer()?, decoder.integer()? != 0, decoder.array()?);
        let mut level = |steps: u64| -> Result<(Level, &'a [u8]), SolverError> {
            let [time, step, mass] = decoder.array()?;
            let state = State { u: decoder.numbers()?.into(), mu: decoder.any_numbers()?.into() };
            Ok((Level { state, time, step, steps, mass, deviation: 0.0 }, decoder.bytes()?))
        };
        let levels = [level(steps)?, level(steps.saturating_sub(1))?];
        Ok(Self { fingerprint, projected, limit, proposal, levels })
    }
}

/// Like [`Integrator::resume`], for a run that other ranks may have saved.
///
/// `saved` is the record of one of those, and `others` are the rest that have tiles near this rank's. They are read
/// only if the fields must be fitted anew.
pub fn resume_from_parts(
    form: Arc<dyn SpatialForm>,
    saved: &[u8],
    others: &mut dyn Iterator<Item = Result<Vec<u8>, SolverError>>,
    order: Order,
    stepping: Stepping,
) -> Result<Integrator, SolverError> {
    let (Record { fingerprint, projected, limit, proposal, mut levels }, space) =
        (Record::read(saved)?, form.inner(Key(())));
    // The fingerprint cannot tell when an even number of modes have changed sign, but the field can.
    let fits = |(Level { state, .. }, field): &(Level, &[u8])| {
        [state.u.len(), state.mu.len()] == space.state_size() && space.field(state).to_bytes() == *field
    };
    if space.ranks().any(fingerprint != space.fingerprint() || !levels.iter().all(fits)) {
        let mut parts = levels.each_ref().map(|(_, field)| vec![field.to_vec()]);
        for other in others {
            parts
                .iter_mut()
                .zip(Record::read(&other?)?.levels)
                .for_each(|(parts, (_, field))| parts.push(field.into()));
        }
        for ((level, _), parts) in levels.iter_mut().zip(parts) {
            let field = match &parts[..] {
                [whole] => Field::from_bytes(whole)?,
                several => Field::from_bytes(&field_of_parts(several))?,
            };
            level.state =
                space.with_mass(space.refit(&|points| field.values(points), level.time)?, level.mass)?;
        }
    }
    let [current, previous] = levels.map(|(level, _)| level);
    let fresh = Integrator::new(form, current.state.clone(), order, stepping)?;
    Ok(Integrator { current, previous, projected, limit, proposal, ..fresh })
}
