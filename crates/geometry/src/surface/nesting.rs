//! Which shells are solids, and which are cavities.
//!
//! A shell is a cavity if the smallest shell that holds all of it is a solid. One that sticks out of another is a
//! solid of its own.

use std::collections::BTreeMap;

use super::facet::Facet;
use super::walls::Walls;
use crate::GeometryError;
use crate::cut::Place;
use crate::shape::check_count;
use crate::vector::{along, dot, minus};

/// The most shells around one shell.
pub const MOST_NESTED_SHELLS: usize = 100;

/// So many points of a shell must lie within another, besides which no edges may cross.
const PROBES: usize = 32;

pub(super) struct Shell {
    /// Facing outward.
    pub facets: Vec<Facet>,
    pub volume: f64,
    /// Whether it was given facing inward.
    pub was_turned: bool,
}

impl Shell {
    /// None if the triangles enclose nothing, as the two sides of a sheet do.
    pub fn new(triangles: Vec<[Place; 3]>, number: u32) -> Option<Self> {
        let mut facets: Vec<Facet> =
            triangles.into_iter().map(|corners| Facet { corners, shell: number }).collect();
        let apex = facets.first()?.corners[0];
        let cone = |facet: &Facet| dot(minus(facet.corners[0], apex), facet.area_vector()) / 3.0;
        let (volume, area): (f64, f64) =
            (facets.iter().map(cone).sum(), facets.iter().map(Facet::area).sum());
        if volume < 0.0 {
            facets.iter_mut().for_each(Facet::turn_over);
        }
        (volume.abs() > 1e-9 * area.powf(1.5)).then_some(Self {
            facets,
            volume: volume.abs(),
            was_turned: volume < 0.0,
        })
    }

    /// By more than two copies of one shell could differ.
    fn is_larger_than(&self, other: &Self) -> bool {
        self.volume > (1.0 + 1e-6) * other.volume
    }

    /// Points just inside the shell, the first beneath its largest facet.
    fn probes(&self, depth: f64) -> impl Iterator<Item = Place> {
        let largest = self.facets.iter().max_by(|a, b| a.area().total_cmp(&b.area()));
        let spread = self.facets.iter().step_by(self.facets.len().div_ceil(PROBES));
        // A point beneath a sliver could be beyond its neighbour.
        let is_broad = move |facet: &&Facet| facet.area() > 10.0 * depth * facet.bounds().size();
        let beneath = move |facet: &Facet| Some(along(facet.at([1.0 / 3.0; 2]), facet.normal()?, -depth));
        largest.into_iter().chain(spread.filter(is_broad)).filter_map(beneath)
    }
}

/// For each shell, the smallest that holds it. `walls` has the facets of all of them, facing outward.
/// `is_inside_out` tells whether the largest was given facing inward.
pub(super) fn parents(
    shells: &[Shell],
    walls: &Walls,
    seam: f64,
    is_inside_out: bool,
) -> Result<Vec<Option<usize>>, GeometryError> {
    let parent = |(own, shell): (usize, &Shell)| {
        let mut probes = shell.probes(2.0 * seam);
        let mut holders = probes.next().map_or(Vec::new(), |probe| shells_around(probe, walls));
        holders.retain(|&other| other != own && !shell.is_larger_than(&shells[other]));
        // A copy of the shell does not hold it, unless that is a cavity which it fills, as an inclusion does.
        let faces_as_a_solid = |shell: &Shell| shell.was_turned == is_inside_out;
        let solids = holders.iter().filter(|&&other| faces_as_a_solid(&shells[other])).count();
        let fills_a_void = faces_as_a_solid(shell) && 2 * solids == holders.len();
        holders.retain(|&other| {
            shells[other].is_larger_than(shell) || fills_a_void && !faces_as_a_solid(&shells[other])
        });
        check_count("the number of shells around one shell", 0, MOST_NESTED_SHELLS, holders.len())?;
        for probe in probes {
            if !holders.is_empty() {
                let around = shells_around(probe, walls);
                holders.retain(|other| around.contains(other));
            }
        }
        holders.sort_by(|&a, &b| shells[a].volume.total_cmp(&shells[b].volume));
        Ok(holders.into_iter().find(|&other| !crosses(&shells[own], other, walls, seam)))
    };
    shells.iter().enumerate().map(parent).collect()
}

fn shells_around(point: Place, walls: &Walls) -> Vec<usize> {
    let mut windings = BTreeMap::new();
    walls.cross(point, 0, walls.reach.max[0], |crossing| {
        *windings.entry(crossing.facet.shell as usize).or_insert(0) -= crossing.step;
    });
    windings.into_iter().filter(|&(_, winding)| winding > 0).map(|(shell, _)| shell).collect()
}

fn crosses(shell: &Shell, other: usize, walls: &Walls, seam: f64) -> bool {
    shell.facets.iter().any(|own| {
        let mut crosses = false;
        walls.tree.visit(&own.bounds(), |facet| {
            crosses |= facet.shell as usize == other
                && (own.is_run_through_by(facet, seam) || facet.is_run_through_by(own, seam));
        });
        crosses
    })
}

/// Whether each shell is a cavity, which it is within an odd number of others.
pub(super) fn cavities(parents: &[Option<usize>]) -> Vec<bool> {
    let depth = |parent: &Option<usize>| std::iter::successors(*parent, |&shell| parents[shell]).count();
    parents.iter().map(|parent| depth(parent) % 2 == 1).collect()
}
