//! The sums over the quadrature points: the energy, the rate of growth, and what the modes miss.

use gtransnet_linalg::{share_each, with_lanes};
use gtransnet_model::Formula;
use gtransnet_stepping::{Diagnostics, Guidance, Parts, State, Totals};
use gtransnet_tiles::{Group, Kind, Ranks};

use super::Tiled;
use crate::field::false_flux::Dissipation;
use crate::field::scratch::{Extrapolation, Scratch};
use crate::field::sums::{extremes, hull};

/// A piece is no interface if its ε²|∇u|² and its ε²Δu are under this share of an interface's.
const GENTLE: f64 = 0.15;

/// What a pass gathers beside its projections.
#[derive(Default)]
pub(super) struct Tally {
    totals: Totals,
    /// ∫|∇u|².
    square_gradient: f64,
    /// See [`Guidance::interface_energy`], which is taken piece by piece so that the bulk adds nothing.
    interface_energy: f64,
    /// The least and greatest M(ũ), if it varies,
    pub mobilities: Option<[f64; 2]>,
    /// and what it dissipates.
    pub dissipation: Dissipation,
    /// The greatest F″(ũ), if the next step depends on it.
    pub steepest: f64,
    /// The least −∂s/∂u, if the source depends on u.
    pub least_decay: Option<f64>,
    /// The rate of the fastest wave on any piece that is unstable, or the greatest ∂s/∂u.
    pub growth_rate: f64,
    /// The mean of Δt s on each piece of this rank, if there is a source.
    pub sources: Vec<f64>,
}

impl Tally {
    /// Joins the tallies of the batches, and then those of the ranks.
    pub fn merge(parts: Vec<Self>, ranks: &Ranks) -> Self {
        let [[energy, magnitude], [negated_min, max]] =
            Totals::merge(parts.iter().map(|part| &part.totals)).sums_and_reach();
        let greatest = |entry: fn(&Self) -> f64| parts.iter().map(entry).fold(0.0, f64::max);
        let total = |entry: fn(&Self) -> f64| parts.iter().map(entry).sum();
        let decay = parts.iter().filter_map(|part| part.least_decay).reduce(f64::min);
        let mobilities = parts.iter().filter_map(|part| part.mobilities).reduce(hull);
        let [least_mobility, greatest_mobility] = mobilities.unwrap_or_default();
        let dissipation =
            mobilities.map(|_| Dissipation::total(parts.iter().map(|part| part.dissipation), ranks));
        let (
            [energy, magnitude, square_gradient, interface_energy],
            [negated_min, max, negated_mobility, greatest_mobility, steepest, growth_rate, negated_decay],
        ) = ranks.sum_and_greatest(
            [energy, magnitude, total(|part| part.square_gradient), total(|part| part.interface_energy)],
            [
                negated_min,
                max,
                -least_mobility,
                greatest_mobility,
                greatest(|part| part.steepest),
                greatest(|part| part.growth_rate),
                -decay.unwrap_or(0.0),
            ],
        );
        let mut totals = Totals::default();
        totals.add_part(energy, magnitude, [-negated_min, max]);
        Self {
            totals,
            square_gradient,
            interface_energy,
            mobilities: mobilities.map(|_| [-negated_mobility, greatest_mobility]),
            dissipation: dissipation.unwrap_or_default(),
            steepest,
            least_decay: decay.map(|_| -negated_decay),
            growth_rate,
            sources: parts.into_iter().flat_map(|part| part.sources).collect(),
        }
    }
}

impl Tiled {
    /// Adds a group's share of the sums for a state at this time, whose u is in the scratch.
    pub(super) fn tally(
        &self,
        (state, time): (&Parts, f64),
        group: &Group,
        kind: &Kind,
        scratch: &mut Scratch,
        tally: &mut Tally,
    ) {
        if let Some(slope) = &self.reaction_slope {
            self.apply_within_bounds(slope, scratch, time);
            tally.growth_rate = tally.growth_rate.max(extremes(&scratch.values)[1]);
        }
        scratch.apply(&self.scaled.model.potential().value, time);
        let [energy, magnitude] = with_lanes!(|lanes| {
            let (weights, eigenvalues) = (&kind.weights[..], &kind.eigenvalues[..]);
            let (mut energy, mut magnitude) = (lanes.all(0.0), lanes.all(0.0));
            for (row, piece) in group.pieces.clone().enumerate() {
                let values = &scratch.values.row(row)[..weights.len()];
                let mut potential = lanes.all(0.0);
                for at in lanes.over(weights.len()) {
                    let weighed = at.read(weights) * at.read(values);
                    potential += weighed;
                    magnitude += weighed.abs();
                }
                energy += potential;
                let first = piece * eigenvalues.len();
                let (own, mut squares) = (&state.u[first..][..eigenvalues.len()], lanes.all(0.0));
                for at in lanes.over(own.len()) {
                    squares += at.read(eigenvalues) * at.read(own) * at.read(own);
                }
                let square_gradient = squares.sum();
                tally.square_gradient += kind.volume * square_gradient;
                let (scaled, unit) = (&self.scaled, self.units.unit);
                let steepness =
                    scaled.gradient * scaled.scheme.potential_unit * unit * unit * square_gradient;
                tally.interface_energy += kind.volume
                    * scaled.scheme.guidance.interface_energy(steepness, potential.sum(), unit * own[0]);
                let rate = self.growth_on_piece((piece, time), [own[0], state.mu[first]], steepness);
                tally.growth_rate = tally.growth_rate.max(rate);
            }
            [energy.sum(), magnitude.sum()]
        });
        let share = kind.volume / self.volume;
        tally.totals.add_part(share * energy, share * magnitude, extremes(&scratch.u));
    }

    /// The rate of the fastest wave on a piece with these means of u and μ and this ⨍ε²|∇u|²; zero if it holds an
    /// interface, or the crest of a wave that has already grown.
    #[inline(always)]
    fn growth_on_piece(&self, (piece, time): (usize, f64), [u, mu]: [f64; 2], steepness: f64) -> f64 {
        let (scaled, guidance) = (&self.scaled, &self.scaled.scheme.guidance);
        // The first test spares most pieces the call of F″.
        let is_gentle = |curvature: f64| steepness < GENTLE * guidance.steepness_of_an_interface(curvature);
        if !is_gentle(-guidance.usual_curvature) {
            return 0.0;
        }
        let (u, potential) = (self.units.unit * u, scaled.model.potential());
        let site = self.site_in(piece, time);
        let curvature = potential.curvature.at(u, &site);
        // ε²Δu = F′(u) − μ.
        let is_flat = || {
            (potential.slope.at(u, &site) - self.units.potential_unit * mu).abs()
                < -GENTLE * curvature * guidance.unstable_width
        };
        if is_gentle(curvature) && is_flat() {
            // A speck may be too small for any wave to grow in it, and then stays uniform for ever.
            let size = self.body_sizes.get(piece).map_or(guidance.size, |size| size.min(guidance.size));
            Guidance { size, ..*guidance }.growth_rate(&scaled.model, u, &site, curvature)
        } else {
            0.0
        }
    }

    fn locate_for_potential(&self, group: &Group, kind: &Kind, scratch: &mut Scratch) {
        if self.scaled.model.potential().value.varies_in_space()
            || self.reaction_slope.as_ref().is_some_and(Formula::varies_in_space)
        {
            self.locate(group, kind, scratch);
        }
    }

    pub(super) fn measure_only(&self, state: &State) -> Tally {
        let (parts, time) = (state.parts(), state.summary.time);
        let parts = share_each(&self.space.batches, |batch| {
            let mut tally = Tally::default();
            self.for_groups(batch, |group, kind, scratch| {
                self.locate_for_potential(group, kind, scratch);
                scratch.evaluate(Extrapolation::none(parts.u), group, kind, self.units.unit);
                self.tally((&parts, time), group, kind, scratch, &mut tally);
            });
            tally
        });
        Tally::merge(parts, self.space.ranks())
    }

    pub(super) fn diagnostics(&self, state: &State, tally: &Tally) -> Diagnostics {
        use gtransnet_stepping::Advance;
        // Without the jumps' part the energy would be off in first order, and could seem to rise.
        let square_gradient = (tally.square_gradient + state.summary.closing_gradient).max(0.0);
        let mean_square_gradient = self.units.unit.powi(2) * square_gradient / self.volume;
        let mut diagnostics =
            tally.totals.diagnostics(&self.scaled, self.volume(), mean_square_gradient, self.mass(state));
        diagnostics.growth_rate = tally.growth_rate;
        diagnostics.interface_energy = self.volume() * tally.interface_energy / self.volume;
        let [on_walls, magnitude] = self.wall_energy(state, self.wall_setting());
        diagnostics.free_energy += on_walls;
        diagnostics.energy_resolution += 1e-13 * magnitude;
        // The jumps are known only to single precision.
        diagnostics.energy_resolution += 2e-7 * diagnostics.gradient_energy;
        diagnostics
    }
}
