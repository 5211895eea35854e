//! Refusals of entries for the wall.

use gtransnet_geometry::cut::Facing;
use gtransnet_model::{ON_A_SIDE, OnMu, Side, Site, V, Variable, Wall};
use gtransnet_tiles::Layout;

use super::super::physics::Physics;
use super::super::sites::times;
use super::super::validate::stray_variable;
use super::{Sample, area_of, entries, entries_at, entries_on, supported_points};
use crate::error::invalid_wall;
use crate::readable::{readable, rounded};
use crate::{Error, Problem};

/// A wall that only touches a side has less than this share of the side's size within the tolerance of it.
const TOUCHING: f64 = 0.01;

/// What can be said of each entry without looking at the wall.
pub fn check_entries(problem: &Problem) -> Result<(), Error> {
    let (domain, dimension) = (&problem.domain, problem.domain.dimension());
    for (entry, wall) in entries(problem).into_iter().enumerate() {
        for side in wall.sides() {
            let (name, axis) = (side.name(), side.facing().axis);
            if axis >= dimension {
                return invalid_wall(
                    entry,
                    "wall.side",
                    format!("a domain in {dimension}D has no side {name}"),
                );
            } else if *side == Side::XMin && domain.revolution().has_an_axis {
                return invalid_wall(
                    entry,
                    "wall.side",
                    "x_min is the axis of the symmetry, and so has no wall; remove it",
                );
            } else if domain.periodic()[axis] {
                let reason =
                    format!("{name} is periodic, and so has no wall; remove it, or change domain.periodic");
                return invalid_wall(entry, "wall.side", reason);
            }
        }
        for (key, formula) in
            wall.region().map(|test| ("wall.where", test)).into_iter().chain(wall.formulas())
        {
            let allowed: &[Variable] = match key {
                "wall.where" => &[],
                "wall.energy" => &[Variable::U, Variable::Time],
                "wall.flux" => &[Variable::U, Variable::Mu, Variable::Time],
                _ => &[Variable::Time],
            };
            if let Some(reason) = stray_variable(&|variable| formula.uses(variable), allowed, dimension) {
                return invalid_wall(entry, key, reason);
            }
        }
        if let Some(OnMu::Total { amount, law }) = wall.on_mu() {
            let faults = [
                ("wall.total_flux", stray_variable(&|own| amount.uses(own), &[Variable::Time], 0)),
                ("wall.flux", stray_variable(&|own| law.uses(own), &[Variable::U, Variable::Mu, V], dimension)),
                ("wall.flux", (!law.uses(V)).then(|| "with a total_flux it must depend on the unknown V, which is chosen to give that total".into())),
            ];
            if let Some((key, Some(reason))) = faults.into_iter().find(|fault| fault.1.is_some()) {
                return invalid_wall(entry, key, reason);
            }
        }
    }
    Ok(())
}

/// A formula that is no comparison would be true nearly everywhere.
pub(super) fn check_tests(problem: &Problem, samples: &[Sample]) -> Result<(), Error> {
    for (entry, wall) in entries(problem).into_iter().enumerate() {
        let Some(test) = wall.region() else { continue };
        let sites =
            samples.iter().map(|Sample { place, .. }| Site::new(&place[..problem.domain.dimension()], 0.0));
        if let Some(site) = sites.into_iter().find(|site| ![0.0, 1.0].contains(&test.at_site(site))) {
            let value = readable(test.at_site(&site));
            let reason = format!(
                "is {value} at {}, and not true or false; give a test, such as x > 3",
                place_of(&site)
            );
            return invalid_wall(entry, "wall.where", reason);
        }
    }
    Ok(())
}

fn place_of(site: &Site) -> String {
    format!("{:?}", Vec::from_iter(site.point().iter().map(|&x| rounded(x, 4))))
}

/// The values of an entry's formulas at one site on it.
pub(super) fn check_values(problem: &Problem, entry: usize, site: &Site) -> Result<(), Error> {
    let (wall, potential) = (entries(problem)[entry], problem.model.potential());
    let initial = problem.initial_at(site.point());
    let u = potential
        .bounds()
        .map_or(initial, |[low, high]| initial.clamp(low + 1e-9 * (high - low), high - 1e-9 * (high - low)));
    // The other formulas of a system may take any of its fields.
    for (key, formula) in
        wall.formulas().filter(|own| problem.model.system().is_none() || own.0 == "wall.contact_angle")
    {
        // On the wall itself the initial field need not be defined.
        if !u.is_finite() && (formula.uses(Variable::U) || formula.uses(Variable::Mu)) {
            continue;
        }
        let value = formula.at([u, potential.at(u, site)[1]], site);
        let remedy = match (key, potential.bounds()) {
            ("wall.contact_angle", _) if !(0.0..=180.0).contains(&value) => {
                "give an angle from 0 to 180 degrees".into()
            }
            _ if !value.is_finite() => "it must be finite on its whole part of the wall".into(),
            ("wall.u", Some([low, high])) if value <= low || value >= high => {
                format!("give a value between the bounds {low} and {high}")
            }
            _ => continue,
        };
        let place = if formula.varies_in_space() { format!(" at {}", place_of(site)) } else { String::new() };
        let time = if formula.uses(Variable::Time) {
            format!(" at t = {}", readable(site.time))
        } else {
            String::new()
        };
        return invalid_wall(entry, key, format!("is {}{place}{time}; {remedy}", readable(value)));
    }
    Ok(())
}

/// What can be said once the potential is understood and the wall is measured.
pub fn check_against_layout(problem: &Problem, physics: &Physics, layout: &Layout) -> Result<(), Error> {
    for (entry, wall) in entries(problem).into_iter().enumerate() {
        if wall.has_an_angle() && (physics.phases.is_none() || physics.has_one_well) {
            let reason = "a contact angle needs two phases, and this potential has no two wells; give the wall's energy instead";
            return invalid_wall(entry, "wall.contact_angle", reason);
        }
        if area_of(problem, layout, entry) == 0.0 || only_touches(problem, physics.size, layout, entry) {
            return matches_nothing(problem, entry);
        }
    }
    let walls = entries(problem);
    let is_checked = |&entry: &usize| problem.model.system().is_none() || walls[entry].has_an_angle();
    for patch in &layout.patches {
        for entry in entries_on(problem, patch.label).into_iter().filter(is_checked) {
            for time in if walls[entry].varies_in_time() { times(problem.end, 2) } else { vec![0.0] } {
                check_values(problem, entry, &Site::new(&patch.point(patch.weights().len() / 2), time))?;
            }
        }
    }
    Ok(())
}

/// Whether an entry has found only the points at which a curved wall touches its sides.
fn only_touches(problem: &Problem, size: f64, layout: &Layout, entry: usize) -> bool {
    let (domain, sides) = (&problem.domain, entries(problem)[entry].sides());
    let gap = |point: &[f64], side: &Side| {
        let Facing { axis, is_upper } = side.facing();
        (point[axis] - if is_upper { domain.max() } else { domain.min() }[axis]).abs()
    };
    let patches = layout.patches.iter().filter(|patch| entries_on(problem, patch.label).contains(&entry));
    let points = patches.flat_map(|patch| (0..patch.weights().len()).map(|index| patch.point(index)));
    let points = points.chain(supported_points(layout, entry).map(|own| own.0.to_vec()));
    let gaps = points.map(|point| sides.iter().map(|side| gap(&point, side)).fold(f64::INFINITY, f64::min));
    let own = gaps.fold([f64::INFINITY, 0.0], |[least, greatest], gap| [least.min(gap), gap.max(greatest)]);
    let [least, greatest] = layout.ranks.extremes(own);
    !sides.is_empty()
        && area_of(problem, layout, entry) < TOUCHING * size.powi(domain.dimension() as i32 - 1)
        && greatest - least > 0.1 * ON_A_SIDE * size
}

fn matches_nothing(problem: &Problem, entry: usize) -> Result<(), Error> {
    let (wall, domain) = (entries(problem)[entry], &problem.domain);
    let alone = std::slice::from_ref(wall);
    let samples = super::samples(problem, 4);
    let is_taken = |&Sample { place, facing, .. }: &Sample| {
        Wall::first_match(alone, domain, place, facing).is_some()
            && !entries_at(problem, place, facing).contains(&entry)
    };
    let (key, cause) = if samples.is_empty() {
        ("wall", "a domain that is periodic on every side has none")
    } else if samples.iter().any(is_taken) {
        ("wall", "earlier entries take all of its part; move it above them")
    } else if wall.region().is_some() {
        ("wall.where", "its test is true nowhere on the wall, or on too little of it for the tiles to find")
    } else {
        (
            "wall.side",
            "a side holds only the flat wall that lies on the bounding box; give a test in `where` instead",
        )
    };
    invalid_wall(entry, key, format!("this entry matches no wall: {cause}"))
}
