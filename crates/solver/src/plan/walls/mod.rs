//! The entries for the wall: where they apply, whether they are sound, and what they ask of the tiles.

mod checks;

use gtransnet_geometry::cut::{Cell, Cutter, Facing, Place};
use gtransnet_model::{OnMu, Site, Variable, Wall};
use gtransnet_tiles::{Layout, Resolution, WallNeeds};
use rayon::prelude::*;

pub(super) use self::checks::{check_against_layout, check_entries};
use super::choices::Choices;
use super::sites::times;
use crate::readable::readable;
use crate::{Error, Problem};

/// By dimension, the cells along the domain's longest side in which the wall is looked for.
const CELLS: [f64; 3] = [1.0, 24.0, 8.0];
/// The most points of one entry, and the times, at which its formulas are surveyed.
const POINTS: usize = 100;
const TIMES: usize = 30;

/// The entry that each point of the wall gets.
pub(super) fn entry_at(problem: &Problem, place: Place, facing: Facing) -> Option<usize> {
    Wall::first_match(problem.model.walls(), &problem.domain, place, facing)
}

/// Points all over the wall, from so many lines across each side of a cell.
pub(super) fn samples(problem: &Problem, lines: usize) -> Vec<(Place, Facing)> {
    let domain = &problem.domain;
    let side = Cell::around(domain).sides().into_iter().fold(0.0, f64::max) / CELLS[domain.dimension() - 1];
    let (cutter, cells) = (Cutter::new(domain), Resolution::uniform(side).cells(domain));
    cells.into_par_iter().flat_map_iter(|cell| cutter.wall_samples(cell, lines)).collect()
}

/// Where the entries apply, roughly. It comes before the tiles, whose size depends on what the walls do.
#[derive(Default)]
pub(super) struct WallSurvey {
    /// For each entry, places on it at times over the whole run. One that takes very little of the wall may have none.
    pub sites: Vec<Vec<Site>>,
}

impl WallSurvey {
    pub fn new(problem: &Problem) -> Result<Self, Error> {
        let (walls, dimension) = (problem.model.walls(), problem.domain.dimension());
        if walls.is_empty() {
            return Ok(Self::default());
        }
        let samples = samples(problem, 4);
        checks::check_tests(problem, &samples)?;
        let mut places = vec![Vec::new(); walls.len()];
        for (place, facing) in samples {
            entry_at(problem, place, facing).into_iter().for_each(|entry| places[entry].push(place));
        }
        let of_entry = |(wall, places): (&Wall, Vec<Place>)| {
            let some = places.iter().step_by(places.len().div_ceil(POINTS).max(1));
            let times = if wall.varies_in_time() { times(problem.end, TIMES) } else { vec![0.0] };
            some.flat_map(|&place| times.iter().map(move |&time| Site { place, dimension, time })).collect()
        };
        let survey = Self { sites: walls.iter().zip(places).map(of_entry).collect() };
        for (entry, sites) in survey.sites.iter().enumerate() {
            sites.iter().try_for_each(|site| checks::check_values(problem, entry, site))?;
        }
        Ok(survey)
    }
}

/// What the tiles have to provide for an entry.
pub(super) fn needs(wall: &Wall) -> WallNeeds {
    match (wall.on_u(), wall.on_mu()) {
        (Some(_), _) => WallNeeds::Trace,
        (_, Some(OnMu::Flux(flux))) if flux.uses(Variable::U) => WallNeeds::Trace,
        (None, None) => WallNeeds::Nothing,
        _ => WallNeeds::Moments,
    }
}

pub(super) fn describe(problem: &Problem, layout: &Layout, choices: &mut Choices) {
    for (entry, (wall, &area)) in problem.model.walls().iter().zip(&layout.wall_areas).enumerate() {
        let conditions: Vec<&str> = wall.formulas().map(|(key, _)| key.trim_start_matches("wall.")).collect();
        let what = if conditions.is_empty() { "neutral and closed".into() } else { conditions.join(" and ") };
        let extent = match problem.domain.dimension() {
            1 if area < 1.5 => "at one end".into(),
            1 => "at both ends".into(),
            2 => format!("along a length of {}", readable(area)),
            _ => format!("on an area of {}", readable(area)),
        };
        choices.note("wall entry", (entry + 1).to_string(), &format!("{what}, {extent}"));
    }
}
