//! −∇·(c v), by which a flow carries a field. It is explicit.
//!
//! The mean on a piece changes by the fluxes through its faces, which take c from upstream, so mass is kept. Its other modes take
//! −v·∇c, and the jump to the value upstream where the fluid enters, as a discontinuous Galerkin method does. They do not
//! take c∇·v: what the tiles leave of that would act like sound in the bulk of a phase, and need very short steps.
//!
//! On a cut piece the quadrature is too coarse to integrate by parts, and waves in its tips would grow. There half of −v·∇c is taken
//! in its weak form, on c less its mean on the piece. The sum is skew-symmetric on any points.
//!
//! Fluid that leaves through a wall takes the field along. Fluid that enters brings the wall's `value`, or else the initial field there.

use std::iter::repeat_n;
use std::mem::swap;

use gtransnet_geometry::cut::Facing;
use gtransnet_linalg::{Rows, share_each};
use gtransnet_model::{Mechanics, OnU, Support, Wall};
use gtransnet_stepping::{Job, State};
use gtransnet_tiles::{Kind, Recipe};
use ndarray::{Array1, ArrayView1};

use super::Coupled;
use super::explicit::Extremes;
use super::face_points::{Sides, on_pieces};
use super::mechanics::OnLayout;
use crate::field::points::Known;
use crate::field::scratch::Extrapolation;
use crate::field::sums::extremes;
use crate::field::totals::Motion;
use crate::mechanics::shapes::outward;
use crate::mechanics::walls::outflow;

/// The explicit term is stable while the shortest wave on a tile moves by under so many radians in a step,
const RADIANS: f64 = 0.5;
/// or while Δt is under this times D/v², since diffusion then damps every wave that it amplifies.
const DAMPED: f64 = 1.0;
/// A small piece is crossed sooner than its tile, and shortens the step by up to this factor. On a smaller one the waves are slowed
/// until they are stable, and the field follows that of the neighbours.
const SMALLEST: f64 = 4.0;
/// The highest band on a piece decays at this share of the rate at which the shortest wave passes, unless diffusion is faster.
/// Otherwise ripples of the tiles' own making would pile up behind what they carry.
const DAMPING: f64 = 0.25;

/// One field in one step, in its own units.
struct Carried<'a> {
    form: &'a Coupled,
    mechanics: &'a Mechanics,
    own: &'a OnLayout,
    number: usize,
    known: &'a Known<'a>,
    time: f64,
    /// The fluxes leave this out, if v has no divergence. So a uniform field stays exactly so.
    mean: f64,
    /// Δt times the unit of the velocity, over that of length.
    factor: f64,
}

/// What a flow does to a field in one step.
pub(super) struct Transport {
    /// The coordinates of Δt times the term.
    pub change: Array1<f64>,
    /// The rate at which the field enters through each of its entries.
    inflows: Vec<f64>,
    /// Δt over the longest step that is stable.
    courant: f64,
}

impl Coupled {
    /// Adds what a flow has done to what a step has found.
    ///
    /// The false force of the splitting acts through the mobility alone, and so delays only that share of the motion which is not the flow's.
    pub(super) fn complete_with(
        &self,
        transport: &Transport,
        job: &Job,
        state: &mut State,
        motion: &mut Motion,
    ) {
        state.wall_inflows.iter_mut().zip(&transport.inflows).for_each(|(all, own)| *all += own);
        state.summary.report.courant = transport.courant;
        let (change, width) =
            (job.bdf.rate([&state.u, &job.current.u, &job.previous.u]) * job.bdf.step, self.space().width);
        let pieces = change
            .exact_chunks(width)
            .into_iter()
            .zip(transport.change.exact_chunks(width))
            .zip(self.space().measures());
        let sums = pieces.fold([0.0; 2], |[square, product], ((all, own), measure)| {
            [square + measure * all.dot(&all), product + measure * all.dot(&own)]
        });
        let [square, product] = self.space().ranks().sum(sums);
        motion.inertia *= (1.0 - product / square).abs().min(1.0);
    }

    /// `None` if no flow carries the field, whose coefficients have these extremes.
    pub(super) fn transport(
        &self,
        number: usize,
        (job, known): (&Job, &Known),
        extremes: Extremes,
    ) -> Option<Transport> {
        let (mechanics, own) = (
            self.terms().flow()?,
            self.mechanics.as_ref().filter(|_| self.terms().fields[number].equation.is_carried())?,
        );
        let carried = Carried {
            form: self,
            mechanics,
            own,
            number,
            known,
            time: job.time,
            mean: f64::from(own.prepared.divergence.is_none()) * job.current.field(number).summary.mean,
            factor: job.bdf.step * own.prepared.units.vector / own.prepared.units.length,
        };
        let mut change = vec![0.0; self.space().pieces() * self.space().width];
        let diffusivity = match self.terms().fields[number].equation {
            equation if equation.is_of_fourth_order() => extremes.mobility[0] * extremes.curvature[1],
            _ => extremes.mobility[0] * extremes.gradient[0],
        };
        let crossings = carried.through_faces(&mut change);
        let inflows = carried.through_walls(&mut change);
        let diffusion = job.bdf.step * diffusivity.max(0.0) / own.prepared.units.length.powi(2);
        let courant = carried.within(&mut change, &crossings, diffusion);
        Some(Transport { inflows, change: change.into(), courant })
    }
}

fn weak_share(kind: &Kind) -> f64 {
    if kind.is_cut() { 0.5 } else { 0.0 }
}

impl Carried<'_> {
    /// What the weak form takes through the boundary of a piece, for each unit of outflow, where the field has this value.
    fn weakly_leaving(&self, piece: usize, value: f64) -> f64 {
        let space = self.form.space();
        weak_share(space.kind_of(piece)) * (value - self.known.0[self.number].value.at(piece * space.width))
    }

    fn velocity(&self, axis: usize) -> Extrapolation<'_> {
        self.known.0[self.mechanics.vector.start + axis].value
    }

    /// Completes the term, and returns the Courant number, for a field with this DΔt.
    fn within(&self, explicit: &mut [f64], crossings: &[f64], diffusion: f64) -> f64 {
        let (space, field, value) =
            (self.form.space(), &self.form.fields[self.number], self.known.0[self.number].value);
        let of_batches = share_each(space.split(explicit, space.width), |(batch, explicit)| {
            let mut courant = 0.0_f64;
            field.for_groups(batch, |group, kind, scratch| {
                let (dimension, mut rate) =
                    (space.layout.dimension, vec![0.0; group.pieces.len() * kind.weights.len()]);
                scratch.columns.resize_with(dimension, Rows::default);
                scratch.find_slopes(value, group, kind);
                for axis in 0..dimension {
                    scratch.take_slope(axis, kind, 1.0);
                    swap(&mut scratch.u, &mut scratch.columns[axis]);
                }
                let (weak, mut squares) = (weak_share(kind), rate.clone());
                scratch.evaluate(value, group, kind, 1.0);
                let means = group
                    .pieces
                    .clone()
                    .flat_map(|piece| repeat_n(value.at(piece * space.width), kind.weights.len()));
                let varying = Vec::from_iter(scratch.u.iter().zip(means).map(|(c, mean)| weak * (c - mean)));
                scratch.results.resize_with(scratch.results.len().max(dimension), Rows::default);
                for axis in 0..dimension {
                    scratch.evaluate(self.velocity(axis), group, kind, 1.0);
                    squares.iter_mut().zip(&*scratch.u).for_each(|(square, v)| *square += v * v);
                    rate.iter_mut()
                        .zip(&*scratch.u)
                        .zip(&*scratch.columns[axis])
                        .for_each(|((rate, v), slope)| *rate -= (1.0 - weak) * v * slope);
                    scratch.u.iter_mut().zip(&varying).for_each(|(v, c)| *v *= c);
                    swap(&mut scratch.u, &mut scratch.results[axis]);
                }
                if weak > 0.0 {
                    scratch.add_flux(
                        &[0, 1, 2][..dimension],
                        kind,
                        self.factor,
                        &mut explicit[field.within(batch, group)],
                    );
                }
                let (reach, mut speeds) = (Recipe::new(dimension).reach, Vec::new());
                let coordinates = group.pieces.start * space.width..group.pieces.end * space.width;
                let mut ripples = Vec::from_iter(coordinates.map(|at| value.at(at)));
                space.keep_the_last_band(group, &mut ripples);
                let of_pieces =
                    squares.chunks_exact(kind.weights.len()).zip(&crossings[group.pieces.clone()]);
                for ((squares, crossing), ripples) in of_pieces.zip(ripples.chunks_exact_mut(space.width)) {
                    let distance = self.factor * extremes(squares)[1].sqrt();
                    let on_the_tile = reach * distance / kind.size;
                    let radians = on_the_tile.max(reach * crossing);
                    let own = (radians / RADIANS).min(distance * distance / (DAMPED * diffusion));
                    let counted = own.min(SMALLEST * on_the_tile / RADIANS);
                    courant = courant.max(counted);
                    speeds.push(if own > counted.max(1.0) { counted.max(1.0) / own } else { 1.0 });
                    let damping = (DAMPING * radians - diffusion * (reach / kind.size).powi(2)).max(0.0);
                    ripples.iter_mut().for_each(|own| *own *= damping);
                }
                if let Some(divergence) = &self.own.prepared.divergence {
                    divergence.evaluate(self.known, self.time, group, kind, scratch);
                    scratch.evaluate(value, group, kind, 1.0);
                    scratch.u.iter_mut().zip(&varying).for_each(|(c, own)| *c -= own);
                    rate.iter_mut()
                        .zip(&*scratch.u)
                        .zip(&*scratch.results[0])
                        .for_each(|((rate, c), own)| *rate -= c * own);
                }
                let mut projection = vec![0.0; group.pieces.len() * space.width];
                scratch.values.copy_from_slice(&rate);
                scratch.project(kind, self.factor, &mut projection);
                let waves = projection.iter().zip(ripples).zip(field.is_wave.iter().cycle());
                let explicit = &mut explicit[field.within(batch, group)];
                explicit
                    .iter_mut()
                    .zip(waves)
                    .for_each(|(all, ((own, ripple), is_wave))| *all += own * is_wave - ripple);
                for (own, speed) in explicit.chunks_exact_mut(space.width).zip(speeds) {
                    own[1..].iter_mut().for_each(|wave| *wave *= speed);
                }
            });
            courant
        });
        space.ranks().greatest([of_batches.into_iter().fold(0.0, f64::max)])[0]
    }

    /// Returns for each piece how often the fluid crosses it in the step.
    fn through_faces(&self, explicit: &mut [f64]) -> Vec<f64> {
        let (space, mut values, mut velocities) = (self.form.space(), Sides::new(), Sides::new());
        let faces = self.own.faces(space);
        faces.evaluate(self.known.0[self.number].value, &mut values);
        (0..space.layout.dimension)
            .for_each(|axis| faces.across(axis).evaluate(self.velocity(axis), &mut velocities));
        [&mut values, &mut velocities].into_iter().for_each(|own| faces.complete(own));
        let [mut gains, mut passing] = [(); 2].map(|()| vec![0.0; space.pieces()]);
        for (number, face) in space.layout.faces.iter().enumerate() {
            let (mut upward, mut either_way) = (0.0, 0.0);
            for point in faces.points.of_face(number) {
                let ([below, above], speed) =
                    (values[point], (velocities[point][0] + velocities[point][1]) / 2.0);
                upward +=
                    faces.points.areas[point] * speed * (if speed > 0.0 { below } else { above } - self.mean);
                either_way += faces.points.areas[point] * speed.abs();
                values[point] = [speed.min(0.0), speed.max(0.0)].map(|entering| entering * (below - above));
                for side in face.own_sides() {
                    let leaving = self.weakly_leaving(face.pieces[side], [below, above][side]);
                    values[point][side] -= outward(side) * velocities[point][side] * leaving;
                }
            }
            for side in face.own_sides() {
                gains[face.pieces[side]] -= outward(side) * upward;
                passing[face.pieces[side]] += either_way;
            }
        }
        faces.integrate(&values, |piece, waves| self.add(piece, (gains[piece], waves), explicit));
        // On a whole tile this is at most the distance over the side.
        let factor = self.factor / (2.0 * (space.layout.dimension as f64).sqrt());
        passing.iter().enumerate().map(|(piece, own)| factor * own / space.kind_of(piece).volume).collect()
    }

    /// Adds to a piece what its mean gains, and what its other modes do.
    fn add(&self, piece: usize, (gain, waves): (f64, ArrayView1<f64>), explicit: &mut [f64]) {
        let (space, factor) = (self.form.space(), self.factor / self.form.space().kind_of(piece).volume);
        let gains = [&gain].into_iter().chain(waves.iter().skip(1));
        explicit[piece * space.width..].iter_mut().zip(gains).for_each(|(own, gain)| *own += factor * gain);
    }

    fn through_walls(&self, explicit: &mut [f64]) -> Vec<f64> {
        let (field, terms, shapes) = (&self.form.fields[self.number], self.form.terms(), &self.own.shapes);
        let (entries, layout) = (&terms.walls.of_fields[self.number], field.layout());
        let mut inflows = vec![0.0; entries.len()];
        for (piece, shape, wall) in shapes.walls() {
            let wall = &shapes.all[shape].walls[wall];
            let on_wall = |function: Extrapolation| {
                wall.values(on_pieces(&field.space, function, &[piece]).column(0), None)
            };
            let outflow = match &self.mechanics.supports[wall.support] {
                Support::Fixed(velocity) if !velocity.iter().all(|own| own.is_zero()) => outflow(
                    wall,
                    &wall.evaluate(
                        &self.own.prepared.passes.on_walls[wall.support],
                        (self.known, self.time),
                        piece,
                    ),
                ),
                Support::Loaded { .. } => wall.normal_part(&Vec::from_iter(
                    (0..layout.dimension).map(|axis| on_wall(self.velocity(axis))),
                )),
                _ => continue,
            };
            let within = on_wall(self.known.0[self.number].value);
            let mut carried = within.clone();
            for (number, point) in wall.points.iter().enumerate().filter(|own| outflow[own.0] != 0.0) {
                let (place, normal) = (layout.cell(piece).world(point.unit), point.normal);
                let axis = (0..3).max_by(|&a, &b| normal[a].abs().total_cmp(&normal[b].abs())).unwrap_or(0);
                let entry = Wall::first_match(
                    entries,
                    &field.domain,
                    place,
                    Facing { axis, is_upper: normal[axis] > 0.0 },
                );
                if outflow[number] < 0.0 {
                    let brought = match entry.and_then(|entry| entries[entry].on_u()) {
                        Some(OnU::Fixed(value)) => value.at_site(&field.site(place, self.time)),
                        _ => terms.fields[self.number].initial.at_site(&field.site(place, 0.0)),
                    };
                    // An initial field need not be defined on the wall itself.
                    carried[number] =
                        if brought.is_finite() { brought / field.units.unit } else { carried[number] };
                }
                entry
                    .into_iter()
                    .for_each(|entry| inflows[entry] -= carried[number] * outflow[number] * point.area);
            }
            let gain = -((&carried - self.mean) * &outflow).dot(&wall.areas);
            let staying = within.mapv(|own| own - self.weakly_leaving(piece, own));
            self.add(piece, (gain, wall.integrals(&((staying - carried) * outflow)).view()), explicit);
        }
        let unit = field.units.unit * self.own.prepared.units.vector * field.domain.revolution().girth();
        layout.ranks.sum_of_lists(inflows).into_iter().map(|own| unit * own).collect()
    }
}
