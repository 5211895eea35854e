//! What the walls give to the balance of forces, and what they get from it.

use gtransnet_linalg::share_each;
use gtransnet_model::{SolverError, Support, term_fault};
use ndarray::{Array1, Array2, s};

use super::constraints::OnWall;
use super::shapes::Wall;
use super::{Balance, Instant};

/// What enters a closed body may differ from what leaves it by this share of both, which is then taken from them.
const IMBALANCE: f64 = 0.005;
/// The normals are right to this, so a wall that moves along itself seems to feed the fluid by this share of its speed.
pub(crate) const ALONG_THE_WALL: f64 = 1e-5;

/// The walls at one time.
pub(super) struct WallsAt {
    /// g, for the rows of all pieces.
    pub data: Array1<f64>,
    /// ∮t·w.
    pub load: Array1<f64>,
    /// The terms of the support at the points of each wall that is looked at.
    values: Vec<Vec<Array1<f64>>>,
}

/// v·n of a wall that moves, without what is mere rounding.
pub(crate) fn outflow(wall: &Wall, velocity: &[Array1<f64>]) -> Array1<f64> {
    let mut normal = wall.normal_part(velocity);
    for (point, own) in normal.indexed_iter_mut() {
        if own.abs() < ALONG_THE_WALL * velocity.iter().map(|along| along[point].abs()).sum::<f64>() {
            *own = 0.0;
        }
    }
    normal
}

impl Balance {
    /// The walls that an entry speaks of, each with its piece.
    fn entry_walls(&self) -> impl Iterator<Item = (usize, &Wall, &OnWall)> {
        let all = self.shapes.walls().map(|(piece, shape, wall)| {
            (piece, &self.shapes.all[shape].walls[wall], &self.constraints[shape].walls[wall])
        });
        all.filter(|(_, wall, _)| !wall.modes.is_empty())
    }

    /// The row of a piece's mean pressure, among the rows of all.
    pub(super) fn mean_pressure_of(&self, piece: usize) -> usize {
        self.rows_of(piece).start + self.constraints[self.shape_of[piece]].pressure.start
    }

    pub(super) fn walls_at(&self, at: &Instant) -> Result<WallsAt, SolverError> {
        let (dimension, width) = (self.dimension(), self.space.width);
        let values = share_each(self.entry_walls(), |(piece, wall, _)| {
            wall.evaluate(&self.passes.on_walls[wall.support], (at.known, at.time), piece)
        });
        let (mut data, mut load) =
            (Array1::zeros(self.row_starts[self.space.pieces()]), Array1::zeros(self.unknowns()));
        // For each piece what enters it and what leaves, and the first entry with a term that is not finite.
        let (mut crossing, mut faulty) = (vec![[0.0; 2]; self.space.pieces()], f64::NEG_INFINITY);
        for ((piece, wall, own), values) in self.entry_walls().zip(&values) {
            if !values.iter().flatten().all(|own| own.is_finite()) {
                faulty = faulty.max(wall.support as f64);
            }
            match self.mechanics.supports[wall.support] {
                Support::Fixed(_) => {
                    let (mut rows, outflow) =
                        (data.slice_mut(s![self.rows_of(piece)]), outflow(wall, values));
                    for (i, values) in values.iter().enumerate() {
                        rows.slice_mut(s![own.rows.start + i..own.rows.end;dimension])
                            .assign(&own.moments.dot(values));
                    }
                    rows.slice_mut(s![self.constraints[self.shape_of[piece]].pressure.clone()])
                        .scaled_add(1.0, &outflow.dot(&own.pressure));
                    (outflow * &wall.areas)
                        .iter()
                        .for_each(|own| crossing[piece][usize::from(*own > 0.0)] += own.abs());
                }
                Support::Sliding => {}
                Support::Loaded { .. } => {
                    for (i, mut load) in load
                        .slice_mut(s![self.vector_of(piece)])
                        .exact_chunks_mut(width)
                        .into_iter()
                        .enumerate()
                    {
                        load += &wall.integrals(&(&values[i] - &values[dimension] * &wall.normals.row(i)));
                    }
                }
            }
        }
        if let entry @ 0.0.. = self.space.ranks().greatest([faulty])[0] {
            return term_fault(
                format!("wall.{}", entry + 1.0),
                format!("is not finite on all of its wall at t = {:.4e}", at.shown_time()),
            );
        }
        if !self.is_solid {
            self.balance_the_inflow(at, &crossing, &mut data)?;
        }
        Ok(WallsAt { data, load, values })
    }

    /// Refuses inflow with no way out. A slight excess is taken from the walls that the fluid crosses.
    fn balance_the_inflow(
        &self,
        at: &Instant,
        crossing: &[[f64; 2]],
        data: &mut Array1<f64>,
    ) -> Result<(), SolverError> {
        let mut totals = vec![0.0; 2 * self.is_closed.len()];
        for (own, &body) in crossing.iter().zip(&self.body_of).filter(|own| self.is_closed[*own.1]) {
            (0..2).for_each(|way| totals[2 * body + way] += own[way]);
        }
        let totals = self.space.ranks().sum_of_lists(totals);
        if let Some(amounts) = totals
            .as_chunks()
            .0
            .iter()
            .find(|[enters, leaves]| (enters - leaves).abs() > IMBALANCE * (enters + leaves))
        {
            let [enters, leaves] = amounts.map(|own| own * self.units.vector * self.unit_of_area);
            let reason = format!(
                "at t = {:.4e} the volume {enters:.4e} enters in a unit of time and {leaves:.4e} leaves, and the fluid has no other way in or out; \
                 make them equal, or give a wall a `pressure`",
                at.shown_time(),
            );
            return term_fault("wall", reason);
        }
        for (piece, (own, &body)) in crossing.iter().zip(&self.body_of).enumerate() {
            let [enters, leaves] = [0, 1].map(|way| totals[2 * body + way]);
            if enters > 0.0 {
                data[self.mean_pressure_of(piece)] -=
                    (leaves - enters) * (own[0] + own[1]) / (enters + leaves);
            }
        }
        Ok(())
    }

    /// Adds ∮η (∇v)ᵀn·w on the open ends. They then have η ∂v/∂n = (p − p₀) n, which leaves a developed flow as it is.
    pub(super) fn add_open_ends(&self, walls: &WallsAt, solution: &Array1<f64>, forces: &mut Array1<f64>) {
        let (dimension, width) = (self.dimension(), self.space.width);
        for ((piece, wall, _), values) in self.entry_walls().zip(&walls.values).filter(|_| !self.is_solid) {
            if let Support::Loaded { .. } = self.mechanics.supports[wall.support] {
                let velocity = solution.slice(s![self.vector_of(piece)]);
                for (i, mut force) in forces
                    .slice_mut(s![self.vector_of(piece)])
                    .exact_chunks_mut(width)
                    .into_iter()
                    .enumerate()
                {
                    let slopes = Vec::from_iter(
                        velocity.exact_chunks(width).into_iter().map(|own| wall.values(own, Some(i))),
                    );
                    force += &wall.integrals(&(wall.normal_part(&slopes) * &values[dimension + 1]));
                }
            }
        }
    }

    /// A column for each entry, in the caller's units: the force on it along each axis, and then the volume that enters through it.
    pub(super) fn wall_totals(&self, at: &Instant, walls: &WallsAt, solution: &Array1<f64>) -> Array2<f64> {
        let (dimension, width) = (self.dimension(), self.space.width);
        let of_walls = share_each(self.entry_walls().zip(&walls.values), |((piece, wall, own), values)| {
            let (constraints, multipliers) =
                (&self.constraints[self.shape_of[piece]], solution.slice(s![self.multipliers_of(piece)]));
            let (support, vector) =
                (&self.mechanics.supports[wall.support], solution.slice(s![self.vector_of(piece)]));
            let capillary = self
                .passes
                .capillary_stress
                .as_ref()
                .map(|pass| wall.evaluate(pass, (at.known, at.time), piece));
            let pressure = match support {
                Support::Loaded { .. } => &values[dimension] * &wall.areas,
                _ => own.pressure.dot(&multipliers.slice(s![constraints.pressure.clone()])),
            };
            let force = |i: usize| {
                let reaction = constraints
                    .on_vector
                    .slice(s![own.rows.clone(), i * width])
                    .dot(&multipliers.slice(s![own.rows.clone()]));
                let applied =
                    if let Support::Loaded { .. } = support { values[i].dot(&wall.areas) } else { 0.0 };
                let pull = capillary
                    .as_ref()
                    .map_or(0.0, |stress| wall.normal_part(&stress[dimension * i..]).dot(&wall.areas));
                // The forces along the radius of a body of revolution cancel.
                f64::from(i > 0 || !self.is_axial)
                    * self.units.stress()
                    * (reaction - applied - pull + pressure.dot(&wall.normals.row(i)))
            };
            let outflow = match support {
                Support::Fixed(_) => outflow(wall, values).dot(&wall.areas),
                Support::Sliding => 0.0,
                Support::Loaded { .. } => {
                    let velocity = Vec::from_iter(
                        vector.exact_chunks(width).into_iter().map(|own| wall.values(own, None)),
                    );
                    wall.normal_part(&velocity).dot(&wall.areas)
                }
            };
            (wall.support, Array1::from_iter((0..dimension).map(force).chain([-self.units.vector * outflow])))
        });
        let mut totals = Array2::zeros((dimension + 1, self.mechanics.supports.len() - 1));
        of_walls.iter().for_each(|(entry, own)| totals.column_mut(*entry).scaled_add(self.unit_of_area, own));
        let sums = self.space.ranks().sum_of_lists(totals.iter().copied().collect());
        totals.iter_mut().zip(sums).for_each(|(own, sum)| *own = sum);
        totals
    }
}
