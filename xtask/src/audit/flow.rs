//! Flows with closed forms. The case's own unit of viscosity is one.

use std::f64::consts::{PI, SQRT_2};

use anyhow::{Context, Result};
use gtransnet::{Equation, FieldWall, Flow, Symmetry, System, Unknown};

use super::Trial;
use super::frame::{Dice, Frame};
use super::systems::worst;
use super::units::Units;

const OF_ONE_PHASE: f64 = 0.005;
/// The greatest speed round a drop at rest, in units of σ/η.
const FALSE_CURRENTS: f64 = 1e-4;
/// One within the phase u = 1 and zero in the other, even where u overshoots a little.
const INSIDE: &str = "(2 + 3 * u - u^3) / 4";

impl Units {
    /// With interfaces, tiles stay small all along a tilted wall, and a case takes minutes.
    fn along_the_axes(dice: &mut Dice) -> Self {
        let frame = Frame::new(dice, 2, false);
        Self::new(dice, frame)
    }

    fn speed(&self) -> f64 {
        self.frame.length / self.frame.time
    }

    fn flow(&self, viscosity: &str) -> Flow {
        Flow::new(self.term(self.energy * self.frame.time, viscosity))
    }

    /// The velocity along one of the case's own axes, in its own unit.
    fn velocity(&self, own: usize) -> String {
        self.frame.component(own, |axis| format!("v{axis} / {:e}", self.speed()))
    }

    /// Two fluids with a tension of one, and no mobility given. u = 1 where `depth` is positive, and there the viscosity is `ratio`.
    /// Both phases start with their u raised by `shift`.
    fn two_phases(&self, epsilon: f64, (depth, shift): (&str, f64), ratio: f64) -> System {
        let phase = Unknown::new("u", Equation::CahnHilliard)
            .with_gradient_coefficient((epsilon * self.frame.length).powi(2))
            .with_initial(self.frame.placed(&format!("{shift} + tanh(({depth}) / (sqrt(2) * {epsilon}))")));
        let flow = self
            .flow(&format!("1 + ({ratio} - 1) * (1 + u) / 2"))
            .with_surface_tension(self.energy * self.frame.length);
        System::new("(u^2 - 1)^2 / 4").with_field(phase).with_flow(flow)
    }
}

pub fn channel(dice: &mut Dice) -> Result<Trial> {
    let trial = dice.one_of(&[poiseuille, poiseuille, couette])(dice)?;
    Ok(trial.held_to(OF_ONE_PHASE))
}

/// What a unit gradient of pressure drives through a channel of unit width, or a pipe of unit radius.
fn poiseuille(dice: &mut Dice) -> Result<Trial> {
    let kind = dice.one_of(&["a channel", "a channel", "a pipe of revolution", "a pipe"]);
    let length = dice.decades(2.0, if kind == "a pipe" { 5.0 } else { 1000.0 });
    let (units, domain, exact) = match kind {
        "a channel" => {
            let units = Units::in_a_plane(dice);
            (units, units.frame.cuboid([1.0, length, 0.0])?, 1.0 / 12.0)
        }
        "a pipe of revolution" => {
            let units = Units::of_revolution(dice);
            (
                units,
                units.frame.cuboid([1.0, length, 0.0])?.with_symmetry(Symmetry::Axial)?,
                PI / 8.0 * units.frame.length,
            )
        }
        _ => {
            let (frame, [below, above]) =
                (Frame::new(dice, 3, false), [(); 2].map(|()| dice.uniform(1.01, 1.2)));
            let pipe = frame.shape("hypot(X, Z) - 1", [[-below, 0.0, -above], [above, length, below]])?;
            (Units::new(dice, frame), pipe, PI / 8.0 * frame.length)
        }
    };
    let (frame, ambient) = (units.frame, dice.one_of(&[0.0, 100.0]));
    let end = |test: &str, pressure: f64| units.wall(test).with_pressure(units.energy * (ambient + pressure));
    let system = System::new("0")
        .with_flow(units.flow("1"))
        .with_wall(end("Y < 1e-6", length))
        .with_wall(end(&format!("Y > {length} - 1e-6"), 0.0));
    let problem = units.problem(domain, &system, 1.0, &[])?;
    Ok(Trial::new(format!("{}, {kind} {length:.0} long", frame.describe()), problem, move |run| {
        let flows = run.mechanical_record().context("no flow")?.wall_flows;
        Ok(worst([flows[0], -flows[1]].map(|flow| flow / (exact * units.speed() * frame.length) - 1.0)))
    }))
}

/// The inner of two cylinders turns. The outer holds the fluid, which then turns as A r + B/r, or lets it slip.
fn couette(dice: &mut Dice) -> Result<Trial> {
    let (units, inner, slips) =
        (Units::in_a_plane(dice), dice.uniform(0.1, 0.95), dice.one_of(&[false, false, true]));
    let (frame, outer) = (units.frame, FieldWall::default());
    let ring =
        frame.shape(&format!("max(hypot(X, Y) - 1, {inner} - hypot(X, Y))"), [[-1.05; 3], [1.02; 3]])?;
    let turning = units
        .wall(&format!("hypot(X, Y) < (1 + {inner}) / 2"))
        .with_velocity(&frame.vector(units.speed(), &["-Y", "X"]));
    let system = System::new("0").with_flow(units.flow("1")).with_wall(turning).with_wall(if slips {
        outer.with_slip()
    } else {
        outer
    });
    let problem = units.problem(
        ring,
        &system,
        1.0,
        &[&format!("X * {} - Y * {}", units.velocity(1), units.velocity(0))],
    )?;
    let (area, fourth) = (1.0 - inner * inner, (1.0 - inner.powi(4)) / 2.0);
    let momentum = PI * if slips { fourth } else { inner * inner / area * (area - fourth) };
    let description =
        format!("cylinders of ratio {inner:.2}{}", if slips { ", the outer with slip" } else { "" });
    Ok(Trial::new(description, problem, move |run| Ok(run.integrals()[0] / momentum - 1.0)))
}

/// In a box with slip they keep their shape at any Reynolds number, and decay at the rate ν k².
pub fn vortices(dice: &mut Dice) -> Result<Trial> {
    let (units, reynolds, k) = (Units::in_a_plane(dice), dice.decades(0.1, 30.0), dice.uniform(0.5, 2.0));
    let (frame, rate) = (units.frame, (1.0 + k * k) / reynolds);
    let pattern = [format!("{k} * sin(X) * cos({k} * Y)"), format!("-cos(X) * sin({k} * Y)")];
    let flow = (units.flow("1").with_density(reynolds * units.energy / units.speed().powi(2)))
        .with_initial(&frame.vector(units.speed(), &[&pattern[0], &pattern[1]]));
    let system = System::new("0").with_flow(flow).with_wall(FieldWall::default().with_slip());
    let amplitude = format!("{} * ({}) * 4 * {k} / pi^2", units.velocity(1), pattern[1]);
    let problem = units.problem(
        frame.cuboid([PI, PI / k, 0.0])?,
        &system,
        dice.decades(1.0, 100.0) / rate,
        &[&amplitude],
    )?;
    let trial = Trial::new(format!("{}, Re {reynolds:.1}", frame.describe()), problem, move |run| {
        Ok(-units.integrals_at(run, 1.0 / rate)?[0].ln() - 1.0)
    });
    Ok(trial.held_to(OF_ONE_PHASE))
}

/// The pressure jumps by the tension times the curvature.
pub fn laplace(dice: &mut Dice) -> Result<Trial> {
    let is_a_ball = dice.one_of(&[false, true]);
    let units = if is_a_ball { Units::of_revolution(dice) } else { Units::along_the_axes(dice) };
    let (frame, epsilon, ratio) = (units.frame, dice.uniform(0.02, 0.04), dice.decades(0.01, 1.0));
    let (sides, x) = ([(); 3].map(|()| dice.uniform(3.3, 4.0)), if is_a_ball { 0.0 } else { 1.6 });
    let domain = frame.cuboid([sides[0] - 1.6 + x, sides[1], 0.0])?;
    let domain = if is_a_ball { domain.with_symmetry(Symmetry::Axial)? } else { domain };
    // Without Gibbs and Thomson's shift the drop is not at rest: it loses mass to the nearer walls, which drives a true flow.
    let shift = SQRT_2 * epsilon / if is_a_ball { 3.0 } else { 6.0 };
    let system = units.two_phases(epsilon, (&format!("1 - hypot(X - {x}, Y - 1.7)"), shift), ratio);
    let problem = units.problem(domain, &system, 5.0, &[INSIDE])?;
    let kind = if is_a_ball { "a ball" } else { "a disk" };
    Ok(Trial::new(format!("{}, {kind} of viscosity {ratio:.2}", frame.describe()), problem, move |run| {
        let measure = units.integrals_at(run, 5.0)?[0];
        let curvature =
            if is_a_ball { 2.0 / (0.75 * measure / frame.length / PI).cbrt() } else { (PI / measure).sqrt() };
        let pressure = units.named(run, "p", units.energy)?;
        let currents = run.mechanical_record().context("no flow")?.max / units.speed();
        let jump = pressure([x + 0.1, 1.7, 0.0]) - pressure([0.2, 0.2, 0.0]);
        Ok(if currents < FALSE_CURRENTS { jump / curvature - 1.0 } else { currents / FALSE_CURRENTS })
    }))
}

/// Between two deep fluids without inertia it decays at the rate σk/(2η₁ + 2η₂).
pub fn capillary_wave(dice: &mut Dice) -> Result<Trial> {
    let (units, epsilon, ratio) =
        (Units::along_the_axes(dice), dice.uniform(0.015, 0.025), dice.decades(0.3, 1.0));
    let (frame, depth, rate) = (units.frame, dice.uniform(4.3, 4.7), 0.5 / (1.0 + ratio));
    let system = units
        .two_phases(epsilon, (&format!("{depth} + 0.03 * cos(X) - Y"), 0.0), ratio)
        .with_wall(FieldWall::default().with_slip());
    let problem = units.problem(frame.cuboid([PI, 9.0, 0.0])?, &system, 1.0 / rate, &["u * cos(X)"])?;
    Ok(Trial::new(format!("{}, viscosities of ratio {ratio:.2}", frame.describe()), problem, move |run| {
        let (early, late) =
            (units.integrals_at(run, 0.1 / rate)?[0], units.integrals_at(run, 0.6 / rate)?[0]);
        Ok((early / late).ln() / 0.5 - 1.0)
    }))
}

/// In the plane (L − B)/(L + B) tends to the capillary number, for any ratio of the viscosities, at the rate σ/(R(η₁ + η₂)).
pub fn drop_in_shear(dice: &mut Dice) -> Result<Trial> {
    let (units, shear, ratio) =
        (Units::along_the_axes(dice), dice.uniform(0.02, 0.05), dice.decades(0.3, 1.0));
    let (frame, time, middle) = (units.frame, 2.0 * (1.0 + ratio), dice.uniform(19.0, 21.0));
    let walls =
        FieldWall::default().with_velocity(&frame.vector(units.speed() * shear, &[&format!("Y - {middle}")]));
    let (x, y) = (format!("(X - {middle})"), format!("(Y - {middle})"));
    let system = units.two_phases(0.025, (&format!("1 - hypot({x}, {y})"), 0.0), ratio).with_wall(walls);
    let moments = [format!("{x}^2 + {y}^2"), format!("{x}^2 - {y}^2"), format!("2 * {x} * {y}")]
        .map(|own| format!("({own}) * {INSIDE} * (hypot({x}, {y}) < 2)"));
    let problem =
        units.problem(frame.cuboid([40.0; 3])?, &system, time, &moments.each_ref().map(String::as_str))?;
    Ok(Trial::new(
        format!("{}, Ca {shear:.3}, viscosity {ratio:.2}", frame.describe()),
        problem,
        move |run| {
            let moments = units.integrals_at(run, time)?;
            let deformation = moments[1].hypot(moments[2]) / moments[0] / 2.0;
            Ok(deformation / (shear * (1.0 - (-2.0_f64).exp())) - 1.0)
        },
    ))
}

/// Washburn's law for equal viscosities: the meniscus pulls with 2σ cos θ, against a resistance of 12ηL.
pub fn filling(dice: &mut Dice) -> Result<Trial> {
    let (units, length, angle) =
        (Units::along_the_axes(dice), dice.decades(60.0, 200.0), dice.uniform(45.0, 70.0));
    let (frame, start) = (units.frame, dice.uniform(0.2, 0.8) * length);
    let system = (units.two_phases(0.04, (&format!("{start} - X"), 0.0), 1.0))
        .with_wall(units.wall(&format!("X < 1e-6 or X > {length} - 1e-6")).with_pressure(0))
        .with_wall(FieldWall::new("u").with_contact_angle(angle));
    let problem = units.problem(frame.cuboid([length, 1.0, 0.0])?, &system, 30.0, &["(1 + u) / 2"])?;
    Ok(Trial::new(format!("{}, {length:.0} long, at {angle:.0}°", frame.describe()), problem, move |run| {
        let (early, late) = (units.integrals_at(run, 15.0)?[0], units.integrals_at(run, 30.0)?[0]);
        Ok((late - early) / 15.0 * 6.0 * length / angle.to_radians().cos() - 1.0)
    }))
}
