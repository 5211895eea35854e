//! What a velocity or a displacement asks of the tiles.
//!
//! A drag or a stiffness is off by the relative error of ∫|∇v|², so that is held as for a smooth field. A solid asks for more where it is
//! slender, and for the stress at each point, most of all at its curved walls.

use gtransnet_geometry::cut::Cell;
use gtransnet_model::{Formula, Mechanics, Symbol, Variable};
use gtransnet_stepping::State;
use gtransnet_tiles::{Layout, Need, Recipe, Roughness};

use super::Coupled;
use super::face_points::Sides;
use crate::field::refinement::{Judge, LEAST_SIZE, is_larger};
use crate::field::scratch::Extrapolation;
use crate::{Outlook, SpatialAccuracy, Verdict};

/// Detail is not followed under these shares of the greatest vector so far, of the present one, and of its floor.
/// The second is what a fluid's iteration leaves. A solid does without it, since a large body moves far more than a small part of it strains.
const NEGLIGIBLE: [f64; 3] = [1e-6, 2e-5, 0.01];
/// In a stack the error may be so many times the usual one. A permeability then moves by about 1% under refinement.
const IN_A_STACK: f64 = 20.0;
/// A term jumps on a piece if, after so many halvings of its tile,
const HALVINGS: usize = 3;
/// the points may still miss this share of its range,
const ABRUPT: f64 = 0.1;
/// and the error there may then be so many times the usual one. The indicator overrates it, and it only falls as the side of a tile.
const AT_A_JUMP: f64 = 10.0;
/// By dimension, the error of a solid's strain may be this share of the usual one, however small the piece is: against the mean strain at
/// a curved wall, and elsewhere against the greatest, unless interfaces set the tiles there.
const FOR_THE_STRESS: [f64; 3] = [0.0, 0.001, 0.1];
/// Beside a Cahn-Hilliard field, tiles get no smaller than this for the stress at a point. A corner would ask for the smallest, and
/// the jumps that the glue leaves in the field there would raise its energy.
const LEAST_SIZE_BESIDE_A_FIELD: f64 = 0.004;
/// A piece of a solid with over so many times more wall than faces is too stiff in bending. It is halved down to this size.
const SLENDER: f64 = 12.0;
const LEAST_SIZE_IF_SLENDER: f64 = 1e-3;
/// On a face that ends at a curved wall, the traction may jump by this share of the stress, for each unit of the root of the usual tolerance.
/// A small piece there is strained by the jump between its two neighbours, and is too smooth for the indicator to show it.
const JUMP_OF_THE_TRACTION: f64 = 0.2;
/// Tiles are halved for that down to this size, and joined if the jump is under this share of what it may be.
const LEAST_SIZE_FOR_A_JUMP: f64 = 1e-3;
const JUMP_IF_JOINED: f64 = 0.02;

/// Whether the faces at the wall are judged by that. In 3D it would take too many tiles, and the wall of a scan is not known so well.
/// Where the stress depends on a field, it jumps by that field's own error, and the smallest tiles would be asked for in vain.
pub(super) fn judges_by_tractions(mechanics: &Mechanics, layout: &Layout) -> bool {
    let has_cut_faces = || layout.ranks.any(layout.faces.iter().any(|face| face.is_cut));
    let takes_a_field = mechanics.terms().iter().any(|own| Symbol::all_in(own.1).next().is_some());
    mechanics.solid().is_some()
        && !takes_a_field
        && layout.dimension == 2
        && !layout.is_ragged
        && has_cut_faces()
}

fn stays_rough(cell: &Cell, is_rough: &dyn Fn(&Cell) -> bool, halvings: usize) -> bool {
    is_rough(cell)
        && (halvings == 0 || cell.halves().iter().any(|half| stays_rough(half, is_rough, halvings - 1)))
}

impl Coupled {
    pub(super) fn verdict_on_the_vector(
        &self,
        mechanics: &Mechanics,
        (state, roughness): (&State, Vec<Roughness>),
        accuracy: &SpatialAccuracy,
        outlook: Outlook,
    ) -> Verdict {
        let (first, field) = (mechanics.vector.start, &self.fields[mechanics.vector.start]);
        let summaries = mechanics.vector.clone().map(|number| state.field(number).summary);
        let size = summaries.map(|own| own.mean.powi(2) + own.spread.powi(2)).sum::<f64>().sqrt();
        let sizes = [
            state.field(first).summary.greatest_spread,
            if mechanics.solid().is_some() { 0.0 } else { size },
            self.prepared.scales[first].floor / field.units.unit,
        ];
        let floor = NEGLIGIBLE.iter().zip(sizes).map(|(share, size)| share * size).fold(0.0, f64::max);
        let (layout, is_solid) = (field.layout(), mechanics.solid().is_some());
        let floor = floor.max(self.floor_of_noise(mechanics, state.summary.time));
        let usual = accuracy.of_a_smooth_field
            * if layout.is_ragged && layout.dimension == 3 { IN_A_STACK } else { 1.0 };
        let (is_at_a_jump, slenderness) =
            (self.pieces_at_jumps(mechanics, state.summary.time), self.slenderness());
        let is_too_slender = |piece: usize, size: f64| {
            is_solid
                && slenderness[piece] * size > SLENDER * field.space.kind_of(piece).size
                && is_larger(size, LEAST_SIZE_IF_SLENDER)
        };
        // With no interfaces an ordinary tile goes by the size of the body, and a hole or an inclusion may need far smaller ones.
        let has_interfaces = self.prepared.scales.iter().any(|own| own.interface_width.is_some());
        let has_no_scale = is_solid && layout.dimension == 2 && !has_interfaces;
        // Where a wall or a sharp start puts a jump in a phase field, its capillary force has detail on every scale, and loses it with the field.
        let pulling =
            (0..first).filter(|&number| !is_solid && self.prepared.scales[number].interface_width.is_some());
        let decay_time = |size: f64| {
            pulling
                .clone()
                .chain([first])
                .map(|number| self.decay_time(number, size))
                .fold(f64::INFINITY, f64::min)
        };
        let judge = |budget, at_jumps: Vec<f64>, least_size| {
            Judge {
                form: field,
                outlook,
                accuracy,
                spread: if has_no_scale { 0.0 } else { size },
                u: budget,
                mu: None,
                is_led_by_mu: false,
                is_degenerate: false,
                least_size,
                at_jumps,
                is_at_a_front: Vec::new(),
                decay_time: &decay_time,
                response_time: self.prepared.guidance.response_time,
                is_too_large: &is_too_slender,
            }
            .verdict()
        };
        let mut verdict = judge(
            field.budget(roughness.clone(), usual, floor),
            is_at_a_jump.iter().map(|&own| f64::from(own) * AT_A_JUMP * usual).collect(),
            LEAST_SIZE,
        );
        if is_solid {
            let [greatest] =
                layout.ranks.greatest([roughness.iter().map(|own| own.gradient).fold(0.0, f64::max)]);
            let budget = |density| {
                field
                    .budget(roughness.clone(), FOR_THE_STRESS[layout.dimension - 1] * usual, floor)
                    .at_each_point(density)
            };
            let has_a_field = self.terms().fields.iter().any(|own| own.equation.is_of_fourth_order());
            let least_size = if has_a_field { LEAST_SIZE_BESIDE_A_FIELD } else { LEAST_SIZE };
            let mean = field.gradient_moments(&roughness)[0] / field.volume;
            for (density, is_for_walls) in
                [(mean, true)].into_iter().chain((!has_interfaces).then_some((greatest, false)))
            {
                let is_exempt = layout
                    .pieces
                    .iter()
                    .zip(&is_at_a_jump)
                    .map(|(piece, &is_at_a_jump)| is_at_a_jump || is_for_walls && !piece.is_cut);
                let own = judge(
                    budget(density),
                    is_exempt.map(|own| if own { f64::MAX } else { 0.0 }).collect(),
                    least_size,
                );
                verdict = verdict.with(own);
            }
            if judges_by_tractions(mechanics, layout) {
                let allowed = JUMP_OF_THE_TRACTION * usual.sqrt();
                self.follow_tractions(
                    (mechanics, state),
                    (allowed, mean.sqrt().max(floor)),
                    &is_at_a_jump,
                    &mut verdict,
                );
            }
            // At a corner the stress is infinite, which is no reason to stop.
            verdict.excess_on_the_smallest = 0.0;
        }
        let terms = Vec::from_iter(
            mechanics.terms().into_iter().map(|(_, term)| Formula::in_all_variables(term.clone())),
        );
        field.follow_thin_parts(
            [&Vec::from_iter(terms.iter().map(Some)), &[]],
            state.summary.time,
            &mut verdict,
        );
        // The points on the wall follow a load only where it stays.
        for (part, support) in mechanics.supports[..mechanics.supports.len() - 1].iter().enumerate() {
            let loads = support.formulas().into_iter().map(|own| Formula::in_all_variables(own.clone()));
            for load in loads.filter(|own| own.uses(Variable::Time)) {
                field.follow_a_thin_load((&load, part), state.summary.time, &mut verdict);
            }
        }
        Verdict { error: verdict.error / (field.units.unit * size.max(sizes[2])), ..verdict }
    }

    /// Asks for finer tiles where the traction jumps by over the `allowed` share of itself, or of the stress of this `strain`.
    fn follow_tractions(
        &self,
        (mechanics, state): (&Mechanics, &State),
        (allowed, strain): (f64, f64),
        is_exempt: &[bool],
        verdict: &mut Verdict,
    ) {
        let (space, own) = (self.space(), self.mechanics.as_ref().expect("there is a solid"));
        let (faces, mut excess) = (own.faces(space), 0.0_f64);
        let usual = strain * own.prepared.units.stress() / self.fields[mechanics.derived.start].units.unit;
        let [xx, yy, xy] = [0, 1, 3].map(|component| {
            let (stress, mut values) = (state.field(mechanics.derived.start + component), Sides::new());
            faces.evaluate(Extrapolation::none(stress.parts().u), &mut values);
            faces.complete(&mut values);
            values
        });
        for (number, face) in space.layout.faces.iter().enumerate().filter(|own| own.1.is_cut) {
            let (points, normal) = (faces.points.of_face(number), [&xx, &yy][face.axis]);
            let greatest = |all: &[&Sides], size: fn(&[f64; 2]) -> f64| {
                all.iter().flat_map(|own| &own[points.clone()]).map(size).fold(0.0, f64::max)
            };
            let jump = greatest(&[normal, &xy], |[below, above]| (above - below).abs());
            let stress = greatest(&[&xx, &yy, &xy], |[below, above]| below.abs().min(above.abs()));
            let ratio = jump / (allowed * stress.max(usual));
            for piece in face.own_sides().map(|side| face.pieces[side]).filter(|&piece| !is_exempt[piece]) {
                if ratio > 1.0 && is_larger(space.kind_of(piece).size, LEAST_SIZE_FOR_A_JUMP) {
                    (verdict.needs[piece], excess) = (Need::Finer, excess.max(ratio * ratio));
                } else if ratio > JUMP_IF_JOINED {
                    verdict.needs[piece] = verdict.needs[piece].max(Need::Same);
                }
            }
        }
        verdict.excess = verdict.excess.max(space.ranks().greatest([excess])[0]);
    }

    /// Noise that is not followed in a field makes the same share of the foreseen gradient of the vector.
    fn floor_of_noise(&self, mechanics: &Mechanics, time: f64) -> f64 {
        let (scales, layout) = (&self.prepared.scales, &self.space().layout);
        let Some(stress) = scales[mechanics.derived.clone()].first() else { return 0.0 };
        let shares = self
            .terms()
            .own_families()
            .iter()
            .map(|family| self.noise_to_ignore(family, time) / scales[family.start].span);
        let (vector, wavenumber) =
            (scales[mechanics.vector.start], Recipe::new(layout.dimension).reach / layout.side());
        2.0 * shares.fold(0.0, f64::max) * stress.span / vector.gradient / wavenumber / vector.unit()
    }

    /// For each piece, whether a term jumps on it or beside it.
    fn pieces_at_jumps(&self, mechanics: &Mechanics, time: f64) -> Vec<bool> {
        let (field, mut is_abrupt) = (&self.fields[0], vec![false; self.space().pieces()]);
        let points = Recipe::new(field.layout().dimension).points;
        for pattern in mechanics
            .terms()
            .into_iter()
            .filter_map(|(_, term)| field.pattern_at(&Formula::in_all_variables(term.clone()), time))
        {
            let [low, high] = pattern.range();
            let is_rough = |cell: &Cell| pattern.whole().roughness(cell, points) > ABRUPT * (high - low);
            for (piece, own) in is_abrupt.iter_mut().enumerate() {
                *own = *own || stays_rough(field.layout().cell(piece), &is_rough, HALVINGS);
            }
        }
        field.layout().with_neighbours(&is_abrupt)
    }

    /// For each piece, the area of its wall over that of its faces. It is zero for a speck, and in a scan, whose walls are ragged.
    fn slenderness(&self) -> Vec<f64> {
        let (layout, mut faces) = (&self.space().layout, vec![0.0; self.space().pieces()]);
        layout
            .faces
            .iter()
            .for_each(|face| face.own_sides().for_each(|side| faces[face.pieces[side]] += face.moments.area));
        let wall = |piece: usize| {
            layout.pieces[piece].wall.iter().flat_map(|all| all.iter()).map(|point| point.area).sum::<f64>()
        };
        faces
            .iter()
            .enumerate()
            .map(|(piece, &faces)| if faces > 0.0 && !layout.is_ragged { wall(piece) / faces } else { 0.0 })
            .collect()
    }
}
