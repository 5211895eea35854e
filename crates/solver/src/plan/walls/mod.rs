//! The entries for the wall: where they apply, whether they are sound, and what they ask of the tiles.

mod checks;

use std::array::from_fn;

use gtransnet_geometry::cut::{Cell, Cutter, Facing, Place};
use gtransnet_model::{Formula, Site, Symbol, Variable, Wall};
use gtransnet_tiles::{Layout, Load, Resolution, WallNeeds, WallParts, Walls};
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

/// All of them in their order. In a system, each is as it is for one of its fields.
pub(crate) fn entries(problem: &Problem) -> Vec<&Wall> {
    problem
        .model
        .system()
        .map_or_else(|| problem.model.walls().iter().collect(), |terms| terms.walls.entries())
}

/// The part of the wall that a point is in. With one field, each entry is a part.
fn part_at(problem: &Problem, place: Place, facing: Facing) -> Option<usize> {
    match problem.model.system() {
        Some(terms) => terms.walls.part_at(&problem.domain, place, facing),
        None => Wall::first_match(problem.model.walls(), &problem.domain, place, facing),
    }
}

/// The numbers of the entries that apply on a part.
fn entries_on(problem: &Problem, part: usize) -> Vec<usize> {
    problem.model.system().map_or(vec![part], |terms| terms.walls.entries_on(part).collect())
}

/// Those that apply at a point.
pub(super) fn entries_at(problem: &Problem, place: Place, facing: Facing) -> Vec<usize> {
    let mut all = part_at(problem, place, facing).map_or(Vec::new(), |part| entries_on(problem, part));
    let support =
        problem.mechanics().map(|own| (own.support_at(&problem.domain, place, facing), own.supports.len()));
    all.extend(support.filter(|&(entry, count)| entry + 1 < count && !all.contains(&entry)).map(|own| own.0));
    all
}

/// The length or area on which an entry applies.
fn area_of(problem: &Problem, layout: &Layout, entry: usize) -> f64 {
    let parts = layout.wall_areas.iter().enumerate();
    let of_fields = parts
        .filter(|&(part, &area)| area > 0.0 && entries_on(problem, part).contains(&entry))
        .map(|own| own.1);
    let [of_a_support] = layout.ranks.sum([supported_points(layout, entry).map(|own| own.1).sum()]);
    of_a_support.max(of_fields.sum())
}

/// The place and weight of each of this rank's points at which an entry holds a flow or a solid.
fn supported_points(layout: &Layout, entry: usize) -> impl Iterator<Item = (Place, f64)> {
    layout.pieces.iter().enumerate().flat_map(move |(piece, own)| {
        let points = own.wall.iter().flat_map(|all| all.iter()).filter(move |point| point.label == entry);
        points.map(move |point| (layout.cell(piece).world(point.unit), point.area))
    })
}

/// The entries as the tiles see them.
pub(super) fn parts(problem: &Problem) -> Walls {
    let (own, walls) = (problem.clone(), entries(problem));
    let count =
        problem.model.system().filter(|_| !walls.is_empty()).map_or(walls.len(), |terms| terms.walls.count);
    let of_part = |part| entries_on(problem, part).into_iter().map(|entry| needs(walls[entry])).max();
    let tests = Vec::from_iter(walls.iter().filter_map(|wall| wall.region()?.expression().cloned()));
    let of_a_vector = problem.mechanics().cloned().map(|mechanics| {
        let domain = problem.domain.clone();
        WallParts {
            labels: Box::new(move |place, facing| Some(mechanics.support_at(&domain, place, facing))),
            tests: tests.clone(),
        }
    });
    Walls {
        parts: WallParts { labels: Box::new(move |place, facing| part_at(&own, place, facing)), tests },
        needs: (0..count).map(|part| of_part(part).unwrap_or(WallNeeds::Nothing)).collect(),
        of_a_vector,
        loads: loads(problem),
        is_solid: problem.mechanics().is_some_and(|own| own.solid().is_some()),
    }
}

/// The formulas of the entries for a vector that vary in space, each as it is when it is least and when it is greatest.
fn loads(problem: &Problem) -> Vec<Load> {
    const NEGLIGIBLE: f64 = 1e-9;
    let supports = problem.mechanics().map_or(&[][..], |own| &own.supports[..own.supports.len() - 1]);
    let mut loads = Vec::new();
    for (label, support) in supports.iter().enumerate() {
        let formulas = support.formulas().into_iter().map(|own| Formula::in_all_variables(own.clone()));
        for formula in formulas.filter(Formula::varies_in_space) {
            let Some(peaks @ [low, high]) = formula.peaks(&problem.domain, [0.0, problem.end]) else {
                continue;
            };
            let mut then = Vec::from_iter(
                peaks.iter().filter_map(|own| formula.at_time(own.site.time).expression().cloned()),
            );
            then.dedup();
            let negligible = NEGLIGIBLE * (high.value - low.value);
            loads.extend(then.into_iter().map(|expression| Load { label, expression, negligible }));
        }
    }
    loads
}

/// What the survey of the wall checks, for a system.
pub(super) fn check_tests(problem: &Problem) -> Result<(), Error> {
    if entries(problem).is_empty() { Ok(()) } else { checks::check_tests(problem, &samples(problem, 4)) }
}

/// A point of the wall.
pub(super) struct Sample {
    pub place: Place,
    pub facing: Facing,
    /// About the share of a side of the domain that it stands for.
    share: f64,
}

/// Points all over the wall, and on every patch of it that a test picks or a load has, from so many lines across each side of a cell.
pub(super) fn samples(problem: &Problem, lines: usize) -> Vec<Sample> {
    let (domain, walls, size) = (&problem.domain, parts(problem), Cell::around(&problem.domain).size());
    let (cutter, mut tests) = (Cutter::new(domain), walls.parts.terms());
    tests.extend(walls.loads.iter().map(Load::term));
    let of_part = |part: Cell| {
        let found = cutter.wall_samples(part, lines);
        let area = cutter.footprint(part).filter(|flat| *flat != part).map(|flat| flat.measure());
        let across = domain.dimension() as i32 - 1;
        let share = area.unwrap_or(part.size().powi(across)) / size.powi(across) / found.len() as f64;
        found.into_iter().map(move |(place, facing)| Sample { place, facing, share })
    };
    let cells = Resolution::uniform(size / CELLS[domain.dimension() - 1]).cells(domain);
    cells
        .into_par_iter()
        .flat_map_iter(|cell| cutter.wall_parts(cell, &tests).into_iter().flat_map(of_part))
        .collect()
}

/// Where the entries apply, roughly. It comes before the tiles, whose size depends on what the walls do.
#[derive(Default)]
pub(super) struct WallSurvey {
    pub parts: Vec<Part>,
}

/// Where one entry applies.
pub(super) struct Part {
    /// Places on it, at times over the whole run. A closure's test may pick so little that there are none.
    pub sites: Vec<Site>,
    /// A box around those.
    pub bounds: Cell,
    /// About its area over that of a side of the domain.
    pub share: f64,
}

impl WallSurvey {
    pub fn new(problem: &Problem) -> Result<Self, Error> {
        let walls = problem.model.walls();
        if walls.is_empty() {
            return Ok(Self::default());
        }
        let samples = samples(problem, 4);
        checks::check_tests(problem, &samples)?;
        let mut of_entries = vec![Vec::new(); walls.len()];
        for sample in &samples {
            entries_at(problem, sample.place, sample.facing)
                .into_iter()
                .for_each(|entry| of_entries[entry].push(sample));
        }
        let parts = Vec::from_iter(
            walls.iter().zip(of_entries).map(|(wall, samples)| Part::new(problem, wall, &samples)),
        );
        for (entry, part) in parts.iter().enumerate() {
            part.sites.iter().try_for_each(|site| checks::check_values(problem, entry, site))?;
        }
        Ok(Self { parts })
    }
}

impl Part {
    fn new(problem: &Problem, wall: &Wall, samples: &[&Sample]) -> Self {
        let (dimension, places) = (problem.domain.dimension(), || samples.iter().map(|sample| sample.place));
        let times = if wall.varies_in_time() { times(problem.end, TIMES) } else { vec![0.0] };
        let some = places().step_by(samples.len().div_ceil(POINTS).max(1));
        let mut sites = Vec::from_iter(
            some.flat_map(|place| times.iter().map(move |&time| Site { place, dimension, time })),
        );
        // However brief an excursion is, it is seen at one place.
        let (run, first) = (
            [1e-12 * problem.end, problem.end],
            places().next().map(|place| Cell { min: place, max: place }),
        );
        for (point, (_, formula)) in
            first.iter().flat_map(|point| wall.formulas().map(move |own| (point, own)))
        {
            let peaks = formula
                .has_fine_detail(point, run)
                .then(|| formula.peaks_in(point, dimension, run))
                .flatten();
            sites.extend(peaks.into_iter().flatten().map(|peak| peak.site));
        }
        let corner = |pick: fn(f64, f64) -> f64| {
            from_fn(|axis| places().map(|place| place[axis]).reduce(pick).unwrap_or(0.0))
        };
        let bounds = Cell { min: corner(f64::min), max: corner(f64::max) };
        Self { sites, bounds, share: samples.iter().map(|sample| sample.share).sum() }
    }
}

/// What the tiles have to provide for an entry.
fn needs(wall: &Wall) -> WallNeeds {
    let takes_values = |flux: &Formula| {
        flux.uses(Variable::U) || flux.expression().is_some_and(|own| Symbol::all_in(own).next().is_some())
    };
    match (wall.on_u(), wall.on_mu()) {
        (Some(_), _) => WallNeeds::Trace,
        (_, Some(on_mu)) if on_mu.flux().is_some_and(takes_values) => WallNeeds::Trace,
        (None, None) => WallNeeds::Nothing,
        _ => WallNeeds::Moments,
    }
}

pub(super) fn describe(problem: &Problem, layout: &Layout, choices: &mut Choices) {
    for (entry, wall) in entries(problem).into_iter().enumerate() {
        let name_of = |key: &'static str| {
            if key == "wall.u" && problem.model.system().is_some() {
                "value"
            } else {
                key.trim_start_matches("wall.")
            }
        };
        let support = problem.mechanics().map(|own| own.support_in_words(entry));
        let (conditions, area) = (
            Vec::from_iter(wall.formulas().map(|(key, _)| name_of(key)).chain(support)),
            area_of(problem, layout, entry),
        );
        let what = if conditions.is_empty() { "neutral and closed".into() } else { conditions.join(" and ") };
        let area = area * problem.domain.revolution().girth();
        let extent = match problem.domain.dimension_of_the_body() {
            1 if area < 1.5 => "at one end".into(),
            1 => "at both ends".into(),
            2 => format!("along a length of {}", readable(area)),
            _ => format!("on an area of {}", readable(area)),
        };
        choices.note("wall entry", (entry + 1).to_string(), &format!("{what}, {extent}"));
    }
}
