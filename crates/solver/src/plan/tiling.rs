//! The choices for tiles: their size, from the interface, the walls and the given fields.

use std::sync::Arc;

use gtransnet_equations::SpatialAccuracy;
use gtransnet_geometry::cut::{Cell, Cutter, Term};
use gtransnet_model::{Formula, Symbol, Variable};
use gtransnet_tiles::{Census, Layout, Planes, Ranks, Recipe, Required, Resolution, Tiler};

use super::choices::Choices;
use super::cost::TileWork;
use super::detail::Detail;
use super::forecast;
use super::memory::available_to_each;
use super::physics::Physics;
use super::{bulk, walls};
use crate::error::invalid;
use crate::readable::{readable, rounded};
use crate::{Error, Plan, Problem};

/// By dimension, the fewest tiles along the domain's longest side: with interfaces, and without.
const FEWEST_TILES: [[f64; 3]; 2] = [[16.0, 5.0, 3.0], [16.0, 6.0, 4.0]];
/// Without interfaces, a box in 3D gets this many. Its faces have few moments, and its tiles cost little.
const TILES_OF_A_BOX: f64 = 12.0;
/// By dimension, the size of an obstacle that is mere roughness, in interface widths; without interfaces, ξ is a
/// tenth of the domain.
const ROUGHNESS: [[f64; 3]; 2] = [[0.0, 0.15, 0.5], [0.0, 0.04, 0.2]];
/// By dimension, how many times smaller than the ordinary ones the tiles at a wall may be.
const MOST_SHRINKING: [[f64; 3]; 2] = [[1.0, 8.0, 2.0], [1.0, 64.0, 8.0]];
/// In 3D without interfaces, those at a tilted tip are this many times smaller still. The error is in proportion to them.
const FOR_SLITS: f64 = 4.0;
/// Tiles of the ordinary size hold back an interface at a wall by a degree, and this share of it by a third of one.
const FOR_CONTACT_LINES: f64 = 0.8;
/// By dimension, thermal noise needs the tiles of an interface whose width is this share of its cutoff.
const FOR_THERMAL_NOISE: [f64; 3] = [1.0, 0.75, 0.5];
/// The grid over the bounding box takes this much for each block, whether the domain is there or not.
const BYTES_A_BLOCK: f64 = 200.0;
/// Each ordinary cell is looked at once, and more than so many would take minutes.
const MOST_CELLS: f64 = 1e9;

/// A jump of the mobility within this share of a tile's side from a face gets no face of its own until the tile is halved.
const THINNEST_LAYER: f64 = 1e-4;

/// By dimension, the share of ∫|∇u|² that may be error: without interfaces, and with them when they are all but at rest.
/// `cargo xtask audit` shows what these do to rates; see [`SpatialAccuracy`].
const LEAST_ERROR: [[f64; 3]; 2] = [[1e-5, 5e-4, 3e-3], [1e-6, 1e-5, 5e-5]];
/// The same in spinodal decomposition, which the ordinary tiles are made for, and how it falls with the force.
const GREATEST_ERROR: f64 = 0.04;
const FALSE_FORCE: [f64; 2] = [0.12, 40.0];
/// The interfaces of spinodal decomposition fill at least so many tiles, at a refinement of one.
const MANY_TILES: f64 = 200.0;
/// By dimension, the share that may lie on one piece. The rim of a sharp neck in 3D has hundreds of them.
const ERROR_ON_ONE_PIECE: [f64; 3] = [5e-5, 5e-5, 2.5e-5];
/// The share where the mobility jumps within the tiles. A tilted layer then resists right to 2%.
const ERROR_AT_A_KINK: f64 = 4e-3;
/// A layer of high contrast loses up to a third of this share of its resistance.
const FALL_ACROSS_A_JUMP: f64 = 0.05;
/// The share of ∫|∇μ|² that may be error.
const ERROR_OF_MU: f64 = 3e-3;

#[derive(Debug, Clone)]
pub(crate) struct Tiling {
    pub layout: Arc<Layout>,
    pub refinement: f64,
    pub accuracy: SpatialAccuracy,
    /// The share of the domain's measure that obstacles too fine for the tiles take.
    pub unresolved_walls: f64,
    /// The share of the source's strength that the points may get wrong.
    pub(super) unresolved_source: f64,
    /// That of this rank.
    pub(super) work: TileWork,
    /// The most tiles that are foreseen, over those of the layout.
    pub(super) growth: f64,
}

impl Tiling {
    pub(super) fn new(
        problem: &Problem,
        physics: &Physics,
        ranks: &Ranks,
        choices: &mut Choices,
    ) -> Result<Self, Error> {
        let (domain, dimension) = (&problem.domain, problem.domain.dimension());
        let refinement =
            choices.settle("refinement", problem.settings.refinement, 1.0, "2 halves the side of a tile");
        let resolution = bulk::with_blocks(problem, physics, resolution(problem, physics, refinement));

        // The layout itself takes time and memory, so a hopeless case is refused from a count of whole tiles.
        let cells: f64 = resolution.counts(domain).iter().product();
        let blocks = cells / resolution.block.iter().product::<usize>() as f64;
        let check_whole_tiles = |count: f64| {
            let on_each_rank =
                count * domain.measure() / box_measure(problem) / ranks.placement().count as f64;
            check_memory(
                problem,
                ranks,
                &TileWork::of_whole_tiles(problem, on_each_rank),
                BYTES_A_BLOCK * blocks,
            )
        };
        let busy_share =
            if cells > MOST_CELLS { 1.0 } else { bulk::busy_share(problem, physics, &resolution) };
        check_whole_tiles(blocks.max(busy_share * cells))?;
        let detail = Detail::new(problem, physics, &resolution);
        let required = Required {
            halvings: detail.halved,
            planes: planes_of_the_mobility(problem, physics),
            stays_alone: bulk::where_sources_vary(problem),
        };
        let tiler = Tiler::new(domain, resolution, required, walls::parts(problem), ranks);
        let halvings = bulk::first_halvings(problem, physics, &resolution, &tiler);
        let layout = Layout::new(tiler, halvings, &|census| TileWork::new(problem, census).step_seconds());
        check_fine_parts(&layout)?;
        let whole = layout.whole;
        if whole.pieces == 0 {
            return invalid(
                "solver.refinement",
                "the tiles find nothing of the domain; raise the refinement",
            );
        }
        if whole.cells < ranks.placement().count {
            let (cells, count) = (whole.cells, ranks.placement().count);
            let reason = format!(
                "the domain takes only {cells} cells of the grid of tiles, too few for {count} ranks; start fewer ranks, or raise the refinement"
            );
            return invalid("solver.refinement", reason);
        }
        walls::check_against_layout(problem, physics, &layout)?;
        let work = TileWork::new(problem, &layout.census());
        check_memory(problem, ranks, &work, 0.0)?;
        let growth = forecast::growth_of_tiles(problem, physics, &layout);
        describe(&layout, physics, Recipe::new(dimension), growth, choices);
        walls::describe(problem, &layout, choices);
        Ok(Self {
            refinement,
            accuracy: accuracy(problem, physics, refinement),
            layout: layout.into(),
            unresolved_walls: (whole.unresolved / whole.measure).min(1.0),
            unresolved_source: detail.unresolved_source,
            work,
            growth,
        })
    }
}

impl Plan {
    /// What a step on some pieces costs.
    pub(crate) fn step_seconds(&self, census: &Census) -> f64 {
        TileWork::new(self.problem(), census).step_seconds()
    }

    /// The memory that a run takes on a layout.
    pub(crate) fn memory_on(&self, layout: &Layout) -> f64 {
        let work = TileWork::new(self.problem(), &layout.census());
        work.memory() + work.implicit_memory(self.scheme.guidance.implicit)
    }

    /// Refuses to go on to a finer layout that would not fit. A run already holds what the `present` one takes.
    pub(crate) fn check_growth(&self, present: &Layout, finer: &Layout) -> Result<(), Error> {
        let (needed, ranks) = (self.memory_on(finer), &finer.ranks);
        let available = available_to_each(ranks.placement().on_this_machine) + 0.5 * self.memory_on(present);
        if !ranks.any(needed > available) {
            return Ok(());
        }
        let remedy = "the field needs that many for its accuracy: resume with more memory or on several machines, or start again with a lower solver.refinement";
        let features = (finer.whole.pieces * Recipe::new(self.problem().domain.dimension()).functions) as f64;
        Err(Error::TooLarge { setting: "solver.refinement", features, needed, available, remedy })
    }
}

/// The gradient of μ jumps where the mobility does, and a strain where the stiffness or the misfit does. A face of the tiles follows that exactly, however thin the layer.
fn planes_of_the_mobility(problem: &Problem, physics: &Physics) -> Option<Box<Planes>> {
    let within = |[low, high]: [f64; 2]| low + 0.43 * (high - low);
    let mobilities = match problem.model.system() {
        None => vec![problem.model.mobility().formula()?.with(Variable::U, within(physics.range))],
        Some(terms) => {
            let value =
                |number: usize| Some(within(physics.scales[Symbol::from_number(number)?.field].range).into());
            let of_place = terms.fields.iter().map(|own| own.conductivity());
            let of_place = of_place
                .chain(terms.mechanics.iter().flat_map(|own| own.terms()).map(|own| own.1))
                .map(|own| own.substituted(value));
            of_place.map(Formula::in_all_variables).filter(Formula::varies_in_space).collect()
        }
    };
    let times = Vec::from_iter(physics.sites.iter().map(|site| site.time));
    let times = if times.is_empty() { vec![0.0, problem.end] } else { times };
    let at_times = Vec::from_iter(mobilities.iter().flat_map(|mobility| {
        times.iter().filter_map(|&time| mobility.with(Variable::Time, time).expression().cloned())
    }));
    if at_times.is_empty() {
        return None;
    }
    Some(Box::new(move |cell: &Cell| {
        let inner = cell.grown(cell.sides().map(|side| -THINNEST_LAYER * side));
        let terms = at_times.iter().map(|expression| Term { expression, negligible: 0.0 });
        terms.filter(|term| !term.is_noise(cell)).find_map(|term| term.plane_of_a_break(&inner))
    }))
}

fn check_fine_parts(layout: &Layout) -> Result<(), Error> {
    let part = layout.too_fine_part();
    if !layout.ranks.any(part.is_some()) {
        return Ok(());
    }
    let particulars = part.map_or(String::new(), |part| {
        let place = Vec::from_iter(part.place[..layout.dimension].iter().map(|&x| rounded(x, 6)));
        format!(", about {} wide near {place:?},", readable(rounded(part.width, 1)))
    });
    let reason = format!(
        "the shape has a speck, an opening or a bore{particulars} that the smallest tiles cannot follow; \
         widen or remove it, or raise solver.refinement"
    );
    invalid("domain.inside", reason)
}

fn accuracy(problem: &Problem, physics: &Physics, refinement: f64) -> SpatialAccuracy {
    let (has_interfaces, tighter) = (physics.phases.is_some(), refinement.powi(-2));
    let least = LEAST_ERROR[usize::from(has_interfaces)][problem.domain.dimension() - 1];
    SpatialAccuracy {
        of_u: [least, if has_interfaces { GREATEST_ERROR } else { least }].map(|share| tighter * share),
        false_force: FALSE_FORCE.map(|factor| tighter * factor),
        many_tiles: MANY_TILES * refinement.powi(problem.domain.dimension() as i32),
        on_one_piece: tighter * ERROR_ON_ONE_PIECE[problem.domain.dimension() - 1],
        at_a_kink: tighter * ERROR_AT_A_KINK,
        across_a_jump: FALL_ACROSS_A_JUMP / refinement,
        of_a_smooth_field: tighter * LEAST_ERROR[0][problem.domain.dimension() - 1],
        of_mu: tighter * ERROR_OF_MU,
        floor: physics.negligible_variation(),
    }
}

fn resolution(problem: &Problem, physics: &Physics, refinement: f64) -> Resolution {
    let dimension = problem.domain.dimension();
    let (kind, axis) = (usize::from(physics.phases.is_none()), dimension - 1);
    let cutoffs = physics.scales.iter().filter_map(|own| own.thermal_cutoff);
    let width = cutoffs.fold(physics.interface_width, |width, own| width.min(FOR_THERMAL_NOISE[axis] * own))
        / refinement;
    let has_contact_lines = problem.model.walls().iter().any(|wall| wall.on_u().is_some())
        || walls::entries(problem).iter().any(|wall| wall.has_an_angle());
    let for_interfaces =
        Recipe::new(dimension).side * width * if has_contact_lines { FOR_CONTACT_LINES } else { 1.0 };
    let side = (physics.size / FEWEST_TILES[kind][axis] / refinement).min(for_interfaces);
    let ordinary = if physics.phases.is_some() { for_interfaces.min(physics.size) } else { side };
    let is_a_box = problem.domain.measure() > 0.999_999 * box_measure(problem);
    let is_cheap = dimension == 3 && is_a_box && physics.phases.is_none();
    // In a porous stack nearly every tile would be halved. That is the cost of a refinement, and is left to the user.
    let stays_whole = (physics.phases.is_some() || problem.mechanics().is_some())
        && Cutter::new(&problem.domain).is_stack();
    let finest = if stays_whole { ordinary } else { ordinary / MOST_SHRINKING[kind][axis] };
    Resolution {
        side: if is_cheap { side.min(physics.size / TILES_OF_A_BOX / refinement) } else { side },
        block: [1; 3],
        least_feature: ROUGHNESS[kind][axis] * width,
        finest,
        finest_at_a_slit: if dimension == 3 && physics.phases.is_none() {
            finest / FOR_SLITS
        } else {
            finest
        },
    }
}

fn box_measure(problem: &Problem) -> f64 {
    problem.domain.min().iter().zip(problem.domain.max()).map(|(min, max)| max - min).product()
}

/// The other ranks on this machine are taken to need as much as this one.
fn check_memory(problem: &Problem, ranks: &Ranks, work: &TileWork, beside: f64) -> Result<(), Error> {
    let here = ranks.placement().on_this_machine;
    let (needed, available) = (work.memory() + beside, available_to_each(here));
    if needed <= available {
        return Ok(());
    }
    let (setting, remedy) = match problem.settings.refinement {
        _ if !ranks.is_alone() => {
            ("model.epsilon", "these figures are for one rank: use more machines, or raise epsilon")
        }
        Some(refinement) if refinement > 1.0 => ("solver.refinement", "lower the refinement"),
        _ if work.memory() > 2.0 * work.on_whole_tiles(problem).memory() => (
            "model.epsilon",
            "the walls take most of that: crop the domain, raise epsilon, or use several machines",
        ),
        _ => {
            ("model.epsilon", "the interface is too thin for this domain: raise epsilon or shrink the domain")
        }
    };
    Err(Error::TooLarge { setting, features: work.coordinates(), needed, available, remedy })
}

fn describe(layout: &Layout, physics: &Physics, recipe: Recipe, growth: f64, choices: &mut Choices) {
    let (whole, (_, bodies)) = (layout.whole, layout.bodies());
    let reason = match physics.phases {
        Some(_) => format!(
            "at most {} interface widths at first; tiles split and join as the field needs",
            recipe.side
        ),
        None => "at first; tiles split and join as the field needs".into(),
    };
    choices.note("tile side", readable(layout.side()), &reason);
    let reason = format!(
        "{} pieces with {} features each; {} have modes of their own",
        whole.pieces, recipe.functions, whole.originals
    );
    choices.note("tiles", whole.tiles.to_string(), &reason);
    if growth > 1.0 {
        let most = rounded(growth * whole.tiles as f64, 2);
        choices.note("tiles foreseen", most.to_string(), "about the most that the interfaces will need");
    }
    if bodies > 1 {
        choices.note("bodies", bodies.to_string(), "they do not touch, so each keeps its own mass");
    }
}
