//! Saving a run and taking it up again.

use std::sync::Arc;

use gtransnet_model::SolverError;

use super::{Integrator, Level, Order, Stepping};
use crate::field::TILED_TAG;
use crate::{Decoder, Encoder, Field, Key, SpatialForm, State, Summary, field_of_parts};

const TAG: &[u8; 8] = b"GTNSTATE";
/// Version 2 adds an array of multipliers and one of other numbers to each level. Version 3 has those for each field.
/// Version 4 ends with the masses of the bodies at both levels.
const VERSION: u64 = 4;

/// Whether what [`Integrator::save`] gave is a run on tiles.
pub fn was_saved_on_tiles(saved: &[u8]) -> Result<bool, SolverError> {
    Ok(Record::read(saved)?.levels[0].1.starts_with(TILED_TAG))
}

/// Whether it is a run in this very form, down to the rounding of its basis.
pub fn was_saved_by(form: &dyn SpatialForm, saved: &[u8]) -> Result<bool, SolverError> {
    let (record, space) = (Record::read(saved)?, form.inner(Key(())));
    Ok(record.fingerprint == space.fingerprint() && record.levels[0].0.state.sizes() == space.state_size())
}

/// The latest field in what some ranks have saved, and its time.
pub fn saved_field(records: &[Vec<u8>]) -> Result<(Field, f64), SolverError> {
    let (mut parts, mut time) = (Vec::new(), 0.0);
    for record in records {
        let [(level, field), _] = Record::read(record)?.levels;
        parts.push(field);
        time = level.time;
    }
    Ok((whole_field(&parts)?, time))
}

fn whole_field(parts: &[impl AsRef<[u8]>]) -> Result<Field, SolverError> {
    match parts {
        [whole] => Field::from_bytes(whole.as_ref()),
        several => Field::from_bytes(&field_of_parts(several)),
    }
}

impl Integrator {
    /// The history and the step control, with each state both as coordinates and as a [`Field`].
    pub fn save(&self) -> Vec<u8> {
        let mut encoder = Encoder::new(TAG, VERSION);
        encoder.integer(self.space().fingerprint());
        encoder.integer(self.steps());
        encoder.integer(self.projected.into());
        encoder.numbers([self.limit, self.proposal]);
        for Level { state, time, step, masses, last_jump, is_at_rest, is_implicit, .. } in
            [&self.current, &self.previous]
        {
            encoder.numbers([
                *time,
                *step,
                *last_jump,
                (u8::from(*is_at_rest) + 2 * u8::from(*is_implicit)).into(),
            ]);
            encoder.numbers(masses.iter().copied());
            for own in state.fields() {
                encoder.numbers(own.u.iter().copied());
                encoder.numbers(own.mu.iter().copied());
                encoder.numbers(own.multipliers.as_flattened().iter().copied());
                encoder.numbers(own.summary.numbers());
            }
            encoder.bytes(&self.space().field(state).to_bytes());
        }
        [&self.current, &self.previous]
            .iter()
            .for_each(|level| encoder.numbers(self.space().bodies(&level.state)));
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
    bodies: [Vec<f64>; 2],
}

impl<'a> Record<'a> {
    fn read(saved: &'a [u8]) -> Result<Self, SolverError> {
        let (mut decoder, version) = Decoder::up_to(saved, TAG, VERSION)?;
        let (fingerprint, steps, projected, [limit, proposal]) =
            (decoder.integer()?, decoder.integer()?, decoder.integer()? != 0, decoder.array()?);
        let mut level = |steps: u64| -> Result<(Level, &'a [u8]), SolverError> {
            let read = if version < 3 {
                read_level_of_one_field(&mut decoder, version)
            } else {
                read_level(&mut decoder)
            };
            let ([time, step, last_jump, flags], masses, state) = read?;
            let (reports, rates, [is_at_rest, is_implicit]) =
                (Vec::new(), Vec::new(), [1, 2].map(|bit| flags as u8 & bit != 0));
            Ok((
                Level {
                    state,
                    time,
                    step,
                    steps,
                    masses,
                    reports,
                    rates,
                    last_jump,
                    is_at_rest,
                    is_implicit,
                },
                decoder.bytes()?,
            ))
        };
        let levels = [level(steps)?, level(steps.saturating_sub(1))?];
        let bodies = if version < 4 { Default::default() } else { [decoder.numbers()?, decoder.numbers()?] };
        Ok(Self { fingerprint, projected, limit, proposal, levels, bodies })
    }
}

/// A level's time, step, last jump and flags; its masses; and its state.
type StoredLevel = ([f64; 4], Vec<f64>, State);

fn read_state(decoder: &mut Decoder, has_multipliers: bool) -> Result<State, SolverError> {
    let mut state = State::new(decoder.numbers()?.into(), decoder.any_numbers()?.into());
    if has_multipliers {
        state.multipliers = decoder.any_numbers()?.as_chunks().0.to_vec();
    }
    Ok(state)
}

fn read_level(decoder: &mut Decoder) -> Result<StoredLevel, SolverError> {
    let (numbers, masses) = (decoder.array()?, decoder.numbers()?);
    let of_field = |_| {
        let state = read_state(decoder, true)?;
        Ok(State { summary: Summary::from_numbers(decoder.array()?), ..state })
    };
    let fields = (0..masses.len().max(1)).map(of_field).collect::<Result<_, SolverError>>()?;
    Ok((numbers, masses, State::of_fields(fields)))
}

fn read_level_of_one_field(decoder: &mut Decoder, version: u64) -> Result<StoredLevel, SolverError> {
    let ([time, step, mass], state) = (decoder.array()?, read_state(decoder, version == 2)?);
    let [last_jump, is_at_rest, summary @ ..]: [f64; 7] =
        if version == 2 { decoder.array()? } else { [0.0; 7] };
    let summary = Summary::from_numbers(std::array::from_fn(|k| summary.get(k).copied().unwrap_or(0.0)));
    Ok(([time, step, last_jump, is_at_rest], vec![mass], State { summary, ..state }))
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
    let (Record { fingerprint, projected, limit, proposal, mut levels, bodies }, space) =
        (Record::read(saved)?, form.inner(Key(())));
    if levels.iter().any(|(level, _)| level.masses.len() != form.model().fields()) {
        return Err(SolverError::Mismatch("the saved run has another number of fields".into()));
    }
    // The fingerprint cannot tell when an even number of modes have changed sign, but the field can.
    let fits = |(Level { state, .. }, field): &(Level, &[u8])| {
        state.fields().all(|own| own.sizes() == space.state_size()) && space.field(state).to_bytes() == *field
    };
    if space.ranks().any(fingerprint != space.fingerprint() || !levels.iter().all(fits)) {
        let mut parts = levels.each_ref().map(|(_, field)| vec![field.to_vec()]);
        for other in others {
            parts
                .iter_mut()
                .zip(Record::read(&other?)?.levels)
                .for_each(|(parts, (_, field))| parts.push(field.into()));
        }
        for (((level, _), parts), bodies) in levels.iter_mut().zip(parts).zip(bodies) {
            level.state = space.restore(&whole_field(&parts)?, level.time, &level.masses, &bodies)?;
        }
    }
    let [current, previous] = levels.map(|(level, _)| level);
    let fresh = Integrator::new(form, current.state.clone(), order, stepping)?;
    Ok(Integrator { current, previous, projected, limit, proposal, ..fresh })
}
