//! Saving a simulation and taking it up again.

use std::sync::Arc;

use gtransnet_equations::{Initial, Outlook};
use gtransnet_stepping::{
    Decoder, Encoder, SpatialForm, one_field_of, saved_field, was_saved_by, was_saved_on_tiles,
};
use ndarray::ArrayView2;

use super::Simulation;
use crate::plan::{Space, shared_plan};
use crate::start::{form_on_network, resolve};
use crate::tiles::{Schedule, Tiles};
use crate::{Error, Method, Plan, SolverError};

const TAG: &[u8; 8] = b"GTNSIMUL";
/// Version 2 adds the layout of the tiles.
const VERSION: u64 = 2;

type Records<'a> = dyn Iterator<Item = Result<Vec<u8>, SolverError>> + 'a;

/// What [`Simulation::save`] wrote.
struct Saved<'a> {
    spatial_error: f64,
    milestone: f64,
    warned_of_resolution: bool,
    /// The integrator's record.
    history: &'a [u8],
    schedule: Schedule,
    layout: [Vec<f64>; 3],
}

impl<'a> Saved<'a> {
    fn read(saved: &'a [u8]) -> Result<Self, SolverError> {
        let (mut decoder, version) = Decoder::up_to(saved, TAG, VERSION)?;
        let ([spatial_error, milestone, warned], history) = (decoder.array()?, decoder.bytes()?);
        let (schedule, layout) = match version {
            1 => Default::default(),
            _ => {
                let [next_review, last_split, step_before_split] = decoder.array()?;
                let schedule = Schedule {
                    next_review: next_review as u64,
                    last_split: last_split as u64,
                    step_before_split,
                };
                (schedule, [decoder.numbers()?, decoder.numbers()?, decoder.numbers()?])
            }
        };
        Ok(Self { spatial_error, milestone, warned_of_resolution: warned != 0.0, history, schedule, layout })
    }
}

impl Simulation {
    /// Everything that [`Simulation::resume`] needs beside the plan, in a format that later releases read.
    pub fn save(&self) -> Vec<u8> {
        let mut encoder = Encoder::new(TAG, VERSION);
        encoder.numbers([self.spatial_error, self.milestone, self.warned_of_resolution.into()]);
        encoder.bytes(&self.integrator.save());
        let schedule = self.tiles.as_ref().map(|tiles| tiles.schedule).unwrap_or_default();
        encoder.numbers([
            schedule.next_review as f64,
            schedule.last_split as f64,
            schedule.step_before_split,
        ]);
        let layout = self.tiles.as_ref().map(|tiles| tiles.layout().to_numbers()).unwrap_or_default();
        layout.into_iter().for_each(|numbers| encoder.numbers(numbers));
        encoder.finish()
    }

    /// Continues a saved run of the same domain and model, which is the caller's to ensure.
    ///
    /// With the same plan on the same machine it goes on bit for bit. Where the recomputed modes differ,
    /// it starts from a fit of the stored field, with the stored mass of each body. A run that was saved on one
    /// network goes on in the Galerkin form, unless the problem names a method or a refinement.
    pub fn resume(plan: &Plan, saved: &[u8]) -> Result<Self, Error> {
        resume_from_parts(plan, saved, &mut std::iter::empty())
    }
}

/// Like [`Simulation::resume`], for a run that several ranks may have saved.
///
/// `bytes` are from one of them, and `others` are from the rest that have tiles near this rank's. The run goes on bit for
/// bit if each rank is given what it saved itself.
pub fn resume_from_parts(plan: &Plan, bytes: &[u8], others: &mut Records) -> Result<Simulation, Error> {
    let (saved, settings) = (Saved::read(bytes)?, &plan.given.settings);
    if let Space::Tiles(tiling) = &plan.space
        && settings.method.is_none()
        && settings.refinement.is_none()
        && !was_saved_on_tiles(saved.history)?
    {
        let mut problem = plan.given.clone();
        problem.settings.method = Some(Method::Galerkin);
        return Simulation::resume(&shared_plan(problem, &tiling.layout.ranks)?, bytes);
    }
    let mut others = others.map(|other| Ok(Saved::read(&other?)?.history.to_vec()));
    let mut already_read = Vec::new();
    let (form, tiles): (Arc<dyn SpatialForm>, _) = match &plan.space {
        Space::Network(network) => (form_on_network(plan, network)?, None),
        Space::Tiles(tiling) => {
            let layout = tiling
                .layout
                .with_numbers(&saved.layout)
                .unwrap_or_else(|| tiling.layout.with_ordinary_tiles());
            let mut tiles = Tiles::new(plan, tiling, layout.into())?;
            if tiling.layout.ranks.any(!was_saved_by(&*tiles.form, saved.history)?) {
                already_read = others.by_ref().collect::<Result<_, SolverError>>()?;
                refine_for(plan, &mut tiles, &[&[saved.history.to_vec()], &already_read[..]].concat())?;
            }
            tiles.schedule = saved.schedule;
            (tiles.form.clone(), Some(tiles))
        }
    };
    let mut histories = already_read.into_iter().map(Ok).chain(others);
    let integrator = gtransnet_stepping::resume_from_parts(
        form,
        saved.history,
        &mut histories,
        plan.order,
        plan.stepping,
    )?;
    let Saved { spatial_error, milestone, warned_of_resolution, .. } = saved;
    Ok(Simulation {
        spatial_error,
        milestone,
        warned_of_resolution,
        ..Simulation::assemble(plan, integrator, tiles)?
    })
}

/// Halves tiles until they resolve the field of a run that was saved on other ones.
fn refine_for(plan: &Plan, tiles: &mut Tiles, histories: &[Vec<u8>]) -> Result<(), Error> {
    let (field, time) = saved_field(histories)?;
    let fields = (0..plan.problem().model.fields())
        .map(|number| one_field_of(&field, number))
        .collect::<Option<Vec<_>>>();
    let fields =
        fields.ok_or_else(|| SolverError::Mismatch("the saved run has another number of fields".into()))?;
    let samplers = Vec::from_iter(fields.iter().map(|field| |points: ArrayView2<f64>| field.values(points)));
    let initial = Vec::from_iter(samplers.iter().map(|own| Initial::sampled(own)));
    let fit = |tiles: &Tiles| tiles.form.fit_at(&initial, time);
    // The stored field's own jumps are no detail to follow, and whatever lasts is followed later.
    let remaining = time.max(plan.first_stop - time);
    resolve(plan, tiles, &fit, (time, Outlook { age: 0.0, remaining, is_ringing: false }))?;
    Ok(())
}
