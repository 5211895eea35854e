//! A case is stated in its own units and axes. A frame puts it somewhere else, in other units and at a tilt.

use std::array::from_fn;
use std::f64::consts::TAU;

use anyhow::Result;
use gtransnet::method::{Purpose, Stream};
use gtransnet::ndarray::{Axis, aview1};
use gtransnet::{Domain, Formula, Mobility, Model, Problem, Simulation};

pub type Place = [f64; 3];

/// The random numbers of one case.
pub struct Dice(Stream);

impl Dice {
    pub fn new(seed: u64, family: usize) -> Self {
        Self(Stream::new(seed, Purpose::Layer(family)))
    }

    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        self.0.uniform(low, high)
    }

    /// Each decade between the two is as likely as any other.
    pub fn decades(&mut self, low: f64, high: f64) -> f64 {
        self.uniform(low.ln(), high.ln()).exp()
    }

    pub fn one_of<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.uniform(0.0, choices.len() as f64) as usize]
    }
}

#[derive(Clone, Copy)]
pub struct Frame {
    pub dimension: usize,
    pub is_tilted: bool,
    /// The case's own axes.
    axes: [Place; 3],
    origin: Place,
    /// The case's units of length and of time.
    pub length: f64,
    pub time: f64,
}

impl Frame {
    pub fn new(dice: &mut Dice, dimension: usize, is_tilted: bool) -> Self {
        let (length, time) = (dice.decades(1e-9, 1e3), dice.decades(1e-6, 1e6));
        let first = dice.one_of(&[0, 1, 2][..dimension]);
        let mut axes: [Place; 3] =
            from_fn(|own| from_fn(|axis| f64::from(own < dimension && axis == (own + first) % dimension)));
        let is_tilted = is_tilted && dimension > 1;
        for [a, b] in [[0, 1], [1, 2], [0, 2]].into_iter().filter(|plane| is_tilted && plane[1] < dimension) {
            let (sin, cos) = dice.uniform(0.0, TAU).sin_cos();
            axes.iter_mut().for_each(|own| {
                (own[a], own[b]) = (cos * own[a] - sin * own[b], sin * own[a] + cos * own[b])
            });
        }
        let origin =
            from_fn(|axis| if axis < dimension { length * dice.uniform(-100.0, 100.0) } else { 0.0 });
        Self { dimension, is_tilted, axes, origin, length, time }
    }

    /// One that only changes the units and moves along y, so that x stays the radius.
    pub fn on_the_axis(dice: &mut Dice, dimension: usize) -> Self {
        let frame = Self::new(dice, dimension, false);
        let axes = from_fn(|own| from_fn(|axis| f64::from(own < dimension && axis == own)));
        Self { axes, origin: [0.0, frame.origin[1], 0.0], ..frame }
    }

    pub fn describe(&self) -> String {
        format!("{}D{}", self.dimension, if self.is_tilted { ", tilted" } else { "" })
    }

    pub fn axis(&self, own: usize) -> Place {
        self.axes[own]
    }

    pub fn world(&self, own: Place) -> Vec<f64> {
        let along = |axis: usize| (0..3).map(|k| own[k] * self.axes[k][axis]).sum::<f64>();
        (0..self.dimension).map(|axis| self.origin[axis] + self.length * along(axis)).collect()
    }

    pub fn own(&self, point: &[f64]) -> Place {
        self.axes.map(|own| {
            point
                .iter()
                .zip(self.origin)
                .zip(own)
                .map(|((x, origin), along)| (x - origin) * along)
                .sum::<f64>()
                / self.length
        })
    }

    /// A function of the case's own coordinates as one of a point.
    pub fn function(
        self,
        of_own: impl Fn(Place) -> f64 + Send + Sync + 'static,
    ) -> impl Fn(&[f64]) -> f64 + Send + Sync + 'static {
        move |point| of_own(self.own(point))
    }

    /// A formula in the case's own coordinates X, Y and Z and its own time T.
    pub fn formula(&self, text: &str) -> Result<Formula> {
        Ok(Formula::parse(&self.placed(text))?)
    }

    /// Its text in the coordinates of the run. NX, NY and NZ are the direction of a gradient along the case's own axes.
    pub fn placed(&self, text: &str) -> String {
        let mut text = text.replace('T', &format!("(t / {:e})", self.time));
        for (name, own) in ["X", "Y", "Z"].into_iter().zip(self.axes) {
            let parts =
                (0..self.dimension).map(|axis| format!("{:e} * n{}", own[axis], ["x", "y", "z"][axis]));
            text = text.replace(&format!("N{name}"), &format!("({})", Vec::from_iter(parts).join(" + ")));
            let term = |axis: usize| {
                format!(
                    "{:e} * ({} - {:e})",
                    own[axis] / self.length,
                    ["x", "y", "z"][axis],
                    self.origin[axis]
                )
            };
            let terms = Vec::from_iter((0..self.dimension).filter(|&axis| own[axis] != 0.0).map(term));
            text = text.replace(
                name,
                &if terms.is_empty() { "0".into() } else { format!("({})", terms.join(" + ")) },
            );
        }
        text
    }

    /// A vector with these components along the case's own axes, in this unit.
    pub fn vector(&self, unit: f64, own: &[&str]) -> Vec<String> {
        let component = |axis: usize| {
            let parts = own
                .iter()
                .zip(self.axes)
                .map(|(text, along)| format!("{:e} * ({})", unit * along[axis], self.placed(text)));
            Vec::from_iter(parts).join(" + ")
        };
        (0..self.dimension).map(component).collect()
    }

    /// The component along one of the case's own axes, of a vector whose others have these names.
    pub fn component(&self, own: usize, name: impl Fn(&str) -> String) -> String {
        let parts = (0..self.dimension)
            .map(|axis| format!("{:e} * ({})", self.axes[own][axis], name(["x", "y", "z"][axis])));
        format!("({})", Vec::from_iter(parts).join(" + "))
    }

    /// The shape of such a formula.
    pub fn shape(&self, inside: &str, within: [Place; 2]) -> Result<Domain> {
        let [min, max] = self.around(within);
        Ok(Domain::implicit_from_formula(self.formula(inside)?, &min, &max)?)
    }

    /// ∫u in the case's own units.
    pub fn mass(&self, run: &Simulation) -> f64 {
        run.record().mass / self.length.powi(self.dimension as i32)
    }

    /// The corners of the bounding box of a box in the case's own coordinates.
    fn around(&self, [min, max]: [Place; 2]) -> [Vec<f64>; 2] {
        let corners =
            Vec::from_iter((0..8).map(|corner| self.world(from_fn(|k| [min[k], max[k]][corner >> k & 1]))));
        let extreme = |pick: fn(f64, f64) -> f64| {
            (0..self.dimension)
                .filter_map(|axis| corners.iter().map(|corner| corner[axis]).reduce(pick))
                .collect()
        };
        [extreme(f64::min), extreme(f64::max)]
    }

    /// The box from the origin to this corner.
    pub fn cuboid(self, sides: Place) -> Result<Domain> {
        let [min, max] = self.around([[0.0; 3], sides]);
        match (self.is_tilted, self.dimension) {
            (false, _) => Ok(Domain::cuboid(&min, &max)?),
            (true, 2) => self.polygon(&[[0.0, 0.0], [sides[0], 0.0], [sides[0], sides[1]], [0.0, sides[1]]]),
            (true, _) => {
                let outside = move |x: Place| {
                    (0..3).map(|k| (x[k] - sides[k] / 2.0).abs() - sides[k] / 2.0).fold(f64::MIN, f64::max)
                };
                self.implicit(outside, [[-0.01 * sides[0]; 3], sides.map(|side| 1.01 * side)])
            }
        }
    }

    pub fn polygon(self, corners: &[[f64; 2]]) -> Result<Domain> {
        let placed = corners.iter().map(|&[x, y]| self.world([x, y, 0.0])).map(|point| [point[0], point[1]]);
        Ok(Domain::polygon(&Vec::from_iter(placed), &[])?)
    }

    pub fn implicit(
        self,
        outside: impl Fn(Place) -> f64 + Send + Sync + 'static,
        within: [Place; 2],
    ) -> Result<Domain> {
        let [min, max] = self.around(within);
        Ok(Domain::implicit(self.function(outside), &min, &max)?)
    }

    /// The ball about the origin.
    pub fn ball(self, radius: f64) -> Result<Domain> {
        Ok(Domain::ball(&self.world([0.0; 3]), radius * self.length)?)
    }

    /// The double well with this ε, and mobility one.
    pub fn model(&self, epsilon: f64) -> Model {
        Model::new(epsilon * self.length).with_mobility(Mobility::constant(self.length.powi(2) / self.time))
    }

    pub fn problem(
        self,
        domain: Domain,
        model: Model,
        initial: impl Fn(Place) -> f64 + Send + Sync + 'static,
        end: f64,
    ) -> Problem {
        Problem::new(domain, model, self.function(initial), end * self.time)
    }

    pub fn u_at(&self, run: &Simulation, place: Place) -> Result<f64> {
        Ok(run.field().values(aview1(&self.world(place)).insert_axis(Axis(0)))?[0])
    }

    /// The first time at which u passes a level at a place; infinite if it has not by the `end`.
    pub fn crossing_time(&self, run: &mut Simulation, (place, level): (Place, f64), end: f64) -> Result<f64> {
        let mut before = self.u_at(run, place)? - level;
        while run.time() < end * self.time {
            let from = run.time();
            run.step(end * self.time)?;
            let after = self.u_at(run, place)? - level;
            if before * after <= 0.0 {
                return Ok((from + (run.time() - from) * before / (before - after)) / self.time);
            }
            before = after;
        }
        Ok(f64::INFINITY)
    }
}

pub fn norm(place: Place) -> f64 {
    place.into_iter().fold(0.0, f64::hypot)
}
