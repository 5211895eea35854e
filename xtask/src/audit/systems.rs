//! Families of several fields, and of the equations other than Cahn-Hilliard's. Their answers are closed forms.

use std::f64::consts::{FRAC_PI_4, PI, SQRT_2};

use anyhow::Result;
use gtransnet::Equation::{AllenCahn, CahnHilliard, Diffusion, Poisson};
use gtransnet::FieldWall;

use super::Trial;
use super::frame::{Dice, Frame};
use super::units::{Stated, Units};

pub const DOUBLE_WELL: &str = "(a^2 - 1)^2 / 4";

fn units_in(dice: &mut Dice, dimensions: &[usize]) -> Units {
    let (dimension, is_tilted) = (dice.one_of(dimensions), dice.one_of(&[false, true]));
    // Following an interface on the cut tiles of a tilted solid takes minutes.
    let frame = Frame::new(dice, dimension, is_tilted && dimension == 2);
    Units::new(dice, frame)
}

/// Where a function changes its sign, by bisection.
pub fn zero_of(function: impl Fn(f64) -> f64, [mut low, mut high]: [f64; 2]) -> f64 {
    for _ in 0..50 {
        let middle = (low + high) / 2.0;
        *if (function(middle) > 0.0) == (function(low) > 0.0) { &mut low } else { &mut high } = middle;
    }
    low
}

pub fn worst(errors: impl IntoIterator<Item = f64>) -> f64 {
    errors.into_iter().max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(f64::NAN)
}

/// A drop or a grain shrinks by its curvature: R² falls at the rate 2(d − 1)Mκ.
pub fn circle(dice: &mut Dice) -> Result<Trial> {
    let (units, is_a_grain) = (units_in(dice, &[2, 2, 2, 2, 3]), dice.one_of(&[false, true]));
    let (frame, bends) = (units.frame, units.frame.dimension as f64 - 1.0);
    let radius = if frame.dimension == 2 { dice.decades(15.0, 150.0) } else { dice.uniform(15.0, 20.0) };
    let inside = format!("tanh(({radius} - hypot(X, Y, Z)) / sqrt(2))");
    let system = match is_a_grain {
        false => units.system(DOUBLE_WELL, &[Stated::new("a", AllenCahn, &inside)]),
        true => units.system(
            "(a^4 + b^4) / 4 - (a^2 + b^2) / 2 + 1.5 * a^2 * b^2",
            &[("a", "+"), ("b", "-")]
                .map(|(name, sign)| Stated::new(name, AllenCahn, format!("(1 {sign} {inside}) / 2"))),
        ),
    };
    let (life, level) = (radius * radius / (2.0 * bends), if is_a_grain { 0.5 } else { 0.0 });
    let sides = [(); 3].map(|()| radius + dice.uniform(10.0, 30.0));
    let problem = units.problem(frame.cuboid(sides)?, &system, life * dice.decades(1.0, 100.0), &[])?;
    let kind = if is_a_grain { "a grain" } else { "a drop" };
    Ok(Trial::new(format!("{}, {kind} of radius {radius:.0}", frame.describe()), problem, move |run| {
        let mut square_radius = |share: f64| -> Result<f64> {
            run.advance_to(share * life * frame.time)?;
            let (a, way) = (
                units.field(run, "a")?,
                if frame.dimension == 2 { [0.6, 0.8, 0.0] } else { [0.6, 0.64, 0.48] },
            );
            Ok(zero_of(|r| a(way.map(|x| r * x)) - level, [1.0, radius + 5.0]).powi(2))
        };
        Ok((square_radius(0.1)? - square_radius(0.5)?) / (0.4 * radius * radius) - 1.0)
    }))
}

/// A flat front between two wells of unequal depth, as an Allen-Cahn field or as diffusion with a reaction.
pub fn travelling_front(dice: &mut Dice) -> Result<Trial> {
    let (units, equation) = (units_in(dice, &[1, 2, 2, 3]), dice.one_of(&[AllenCahn, Diffusion]));
    let (frame, threshold) = (units.frame, 0.5 - dice.decades(0.003, 0.4));
    let (speed, length, way) =
        (SQRT_2 * (0.5 - threshold), dice.decades(100.0, 3000.0), dice.uniform(5.0, 40.0));
    let start = dice.uniform(20.0, length - 70.0);
    let front = Stated::new("a", equation, format!("(1 - tanh((X - {start}) / sqrt(8))) / 2"));
    let system = match equation {
        AllenCahn => {
            units.system(&format!("a^4 / 4 - (1 + {threshold}) * a^3 / 3 + {threshold} * a^2 / 2"), &[front])
        }
        _ => units.system("0", &[Stated { source: format!("a * (1 - a) * (a - {threshold})"), ..front }]),
    };
    let sides = [length, dice.decades(1.0, 30.0), dice.decades(1.0, 10.0)];
    let problem =
        units.problem(frame.cuboid(sides)?, &system, way / speed * dice.decades(1.0, 100.0), &[])?;
    Ok(Trial::new(
        format!("{}, {}, speed {speed:.3}", frame.describe(), equation.name()),
        problem,
        move |run| {
            run.advance_to(way / speed * frame.time)?;
            let a = units.field(run, "a")?;
            Ok((zero_of(|x| a([x, 0.5, 0.5]) - 0.5, [1.0, length - 1.0]) - start) / way - 1.0)
        },
    ))
}

type Matrix = [[f64; 2]; 2];

fn product(a: Matrix, b: Matrix) -> Matrix {
    a.map(|row| [0, 1].map(|column| row[0] * b[0][column] + row[1] * b[1][column]))
}

/// exp(At), as the 2³⁰th power of a short step.
fn exponential(rates: Matrix, time: f64) -> Matrix {
    let step = [0, 1].map(|i| [0, 1].map(|j| f64::from(i == j) + rates[i][j] * time / 2_f64.powi(30)));
    (0..30).fold(step, |power, _| product(power, power))
}

/// The greater real part of the two eigenvalues.
fn leading_rate([[a, b], [c, d]]: Matrix) -> f64 {
    (a + d) / 2.0 + (((a - d) / 2.0).powi(2) + b * c).max(0.0).sqrt()
}

/// A small wave in two fields of any kinds. Its amplitudes follow a matrix of rates.
pub fn coupled_wave(dice: &mut Dice) -> Result<Trial> {
    let (units, wavenumber) = (units_in(dice, &[1, 2, 2, 3]), dice.decades(0.05, 0.8));
    let equations = dice.one_of(&[
        [CahnHilliard; 2],
        [CahnHilliard, AllenCahn],
        [AllenCahn; 2],
        [Diffusion; 2],
        [CahnHilliard, Diffusion],
        [CahnHilliard, Poisson],
    ]);
    let mut symmetric = |[low, high]: [f64; 2], is_crossed: bool| {
        let (first, second) = (dice.uniform(low, high), dice.uniform(low, high));
        let cross = f64::from(is_crossed) * dice.uniform(-0.8, 0.8) * (first * second).abs().sqrt();
        [[first, cross], [cross, second]]
    };
    let are_phases = equations[1].is_a_phase_field();
    let (hessian, gradient) =
        (symmetric([-1.5, 1.0], true), symmetric([0.3, 2.0], are_phases || equations[0] == Diffusion));
    let mobility = symmetric([0.3, 3.0], equations[0] == equations[1]);
    let reaction =
        equations.map(|own| [(); 2].map(|()| f64::from(!own.is_a_phase_field()) * dice.uniform(-1.0, 1.0)));
    let (frame, square) = (units.frame, wavenumber * wavenumber);
    // A screened Poisson field, so that it needs no wall.
    let reaction =
        if equations[1] == Poisson { [[0.0; 2], [reaction[1][0], -reaction[1][1].abs()]] } else { reaction };
    let stiffness = [0, 1].map(|i| [0, 1].map(|j| hessian[i][j] + square * gradient[i][j]));
    let mut rates = [0, 1].map(|i| {
        [0, 1].map(|j| match equations[i] {
            CahnHilliard => -square * product(mobility, stiffness)[i][j],
            AllenCahn => -product(mobility, stiffness)[i][j],
            _ => reaction[i][j] - square * gradient[i][j],
        })
    });
    let mut start = [1.0, dice.uniform(-1.0, 1.0)];
    if equations[1] == Poisson {
        start[1] = -rates[1][0] / rates[1][1];
        let rate = rates[0][0] + rates[0][1] * start[1];
        rates = [[rate, 0.0], [0.0, rate]];
    }
    // Shorter than the time in which another wave, from rounding or the fit, could overtake it.
    let end = dice.uniform(0.5, 2.0) / leading_rate(rates).abs().max(0.7);
    let expected = exponential(rates, end).map(|row| row[0] * start[0] + row[1] * start[1]);

    let (amplitude, wave) = (dice.decades(1e-6, 1e-3), format!("cos({wavenumber} * X)"));
    let fields = [0, 1].map(|i| {
        let row = |matrix: Matrix| {
            let entries = ["a", "b"].into_iter().zip(matrix[i]).filter(|own| own.1 != 0.0);
            entries.map(|(name, value)| (name, value.to_string())).collect()
        };
        Stated {
            gradient: row(gradient),
            mobility: row(mobility),
            source: format!("{} * a + {} * b", reaction[i][0], reaction[i][1]),
            ..Stated::new(["a", "b"][i], equations[i], format!("{} * {wave}", amplitude * start[i]))
        }
    });
    let [[aa, ab], [_, bb]] = hessian;
    let system =
        units.system(&format!("{aa} * a^2 / 2 + {ab} * a * b + {bb} * b^2 / 2 + a^4 + b^4"), &fields);
    let sides =
        [dice.one_of(&[1.0, 2.0, 3.0]) * PI / wavenumber, dice.decades(2.0, 20.0), dice.decades(2.0, 10.0)];
    let integrands = ["a", "b", &wave].map(|factor| format!("{factor} * {wave}"));
    let problem =
        units.problem(frame.cuboid(sides)?, &system, end, &integrands.each_ref().map(String::as_str))?;
    let kinds = equations.map(gtransnet::Equation::name).join(" and ");
    Ok(Trial::new(format!("{}, {kinds}", frame.describe()), problem, move |run| {
        let found = units.integrals_at(run, end)?;
        let misses = [0, 1].map(|i| found[i] / found[2] / amplitude - expected[i]);
        // Against the change, where that is small beside the wave.
        let change = (expected[0] - start[0]).hypot(expected[1] - start[1]);
        Ok(misses[0].hypot(misses[1]) / change.min(expected[0].hypot(expected[1])))
    }))
}

/// A lens of one liquid between two others, in Boyer and Lapuerta's model. Neumann's triangle gives its two caps.
pub fn lens(dice: &mut Dice) -> Result<Trial> {
    let (units, radius) = (units_in(dice, &[2]), dice.uniform(10.0, 12.0));
    let (frame, [above, below]) = (units.frame, [(); 2].map(|()| dice.uniform(0.75, 1.25)));
    // The spreading coefficients, with a tension of one between the two layers.
    let [sa, sb, sc] = [1.0 + above - below, 1.0 + below - above, above + below - 1.0];
    let [outside, upper] =
        [format!("(hypot(X, Y - {}) - {radius})", 1.4 * radius), format!("(Y - {})", 1.4 * radius)];
    let fields = [("a", "b", sa, "+"), ("b", "a", sb, "-")].map(|(name, other, spreading, sign)| Stated {
        gradient: vec![(name, format!("{}", 0.75 * (spreading + sc))), (other, format!("{}", 0.75 * sc))],
        mobility: vec![(name, "2".into()), (other, "-1".into())],
        ..Stated::new(
            name,
            CahnHilliard,
            format!("(1 + tanh(2 * {outside})) * (1 {sign} tanh(2 * {upper})) / 4"),
        )
    });
    let potential =
        format!("6 * ({sa} * (a * (1 - a))^2 + {sb} * (b * (1 - b))^2 + {sc} * ((a + b) * (1 - a - b))^2)");
    // A lens with unequal angles has to sink into one layer, and is still 4% from rest at half of this time.
    let (sides, end) = ([1.9 * radius, 2.8 * radius, 0.0], 1.1 * radius.powi(3));
    let of_the_lens = "(1 - a - b)^2 * (1 + 2 * (a + b))";
    let problem =
        units.problem(frame.cuboid(sides)?, &units.system(&potential, &fields), end, &[of_the_lens])?;
    let angles = [[above, below], [below, above]]
        .map(|[own, other]| ((1.0 + own * own - other * other) / (2.0 * own)).acos());
    let description = format!(
        "{}, angles of {:.0}° and {:.0}°",
        frame.describe(),
        angles[0].to_degrees(),
        angles[1].to_degrees()
    );
    Ok(Trial::new(description, problem, move |run| {
        let half_area = units.integrals_at(run, end)?[0];
        let half_width = (2.0 * half_area
            / angles.map(|own| (own - own.sin() * own.cos()) / own.sin().powi(2)).iter().sum::<f64>())
        .sqrt();
        let (a, b) = (units.field(run, "a")?, units.field(run, "b")?);
        let level = zero_of(|y| a([sides[0] - 0.1, y, 0.0]) - 0.5, [0.1, sides[1] - 0.1]);
        let [top, bottom] = [(&a, sides[1] - 0.1), (&b, 0.1)]
            .map(|(own, far)| (zero_of(|y| own([0.1, y, 0.0]) - 0.5, [level, far]) - level).abs());
        Ok(worst(
            [top, bottom]
                .into_iter()
                .zip(angles)
                .map(|(height, angle)| 2.0 * (height / half_width).atan() / angle - 1.0),
        ))
    }))
}

/// A crystal whose tension is 1 + δ cos 4θ shrinks into its Wulff shape, whose radii differ by that δ too.
pub fn wulff_shape(dice: &mut Dice) -> Result<Trial> {
    let (units, radius, strength) =
        (units_in(dice, &[2]), dice.uniform(40.0, 70.0), dice.uniform(0.02, 0.06));
    let (frame, tension) = (units.frame, format!("1 + {strength} * (4 * (NX^4 + NY^4) - 3)"));
    let crystal = Stated {
        gradient: vec![("a", format!("({tension})^2"))],
        ..Stated::new("a", AllenCahn, format!("tanh(({radius} - hypot(X, Y)) / sqrt(2))"))
    };
    let (end, side) = (0.33 * radius * radius, radius + dice.uniform(10.0, 30.0));
    let problem =
        units.problem(frame.cuboid([side; 3])?, &units.system(DOUBLE_WELL, &[crystal]), end, &[])?;
    Ok(Trial::new(format!("{}, δ = {strength:.3}", frame.describe()), problem, move |run| {
        run.advance_to(end * frame.time)?;
        let a = units.field(run, "a")?;
        let [along, between] = [1e-4, FRAC_PI_4]
            .map(|angle: f64| zero_of(|r| a([r * angle.cos(), r * angle.sin(), 0.0]), [1.0, radius]));
        Ok((along - between) / (along + between) / strength - 1.0)
    }))
}

/// erfc(x) exp(x²), from its integral.
fn scaled_erfc(x: f64) -> f64 {
    let heights = (0..60_000).map(|i| (f64::from(i) + 0.5) * 1e-4).map(|s| (-s * (s + 2.0 * x)).exp());
    2e-4 / PI.sqrt() * heights.sum::<f64>()
}

/// A flat solid grows into a cooled melt, to 2β√(Dt) by Neumann's solution. The model is Karma and Rappel's, without kinetics.
pub fn stefan(dice: &mut Dice) -> Result<Trial> {
    let (units, beta, diffusivity) =
        (units_in(dice, &[1, 2, 2]), dice.uniform(0.1, 0.5), dice.uniform(1.0, 4.0));
    let (frame, cooling, way) =
        (units.frame, PI.sqrt() * beta * scaled_erfc(beta), dice.decades(200.0, 1000.0));
    let (end, seed) = ((way / (2.0 * beta)).powi(2) / diffusivity, 10.0);
    let fields = [
        Stated::new("a", AllenCahn, format!("tanh(({seed} - X) / sqrt(2))")),
        Stated {
            gradient: vec![("b", diffusivity.to_string())],
            source: format!("dt(run_a) * {:e} / 2", frame.time / units.of_field("a")),
            ..Stated::new("b", Diffusion, format!("-{cooling} * (1 + tanh((X - {seed}) / sqrt(2))) / 2"))
        },
    ];
    let potential = format!("{DOUBLE_WELL} + {diffusivity} / 0.6267 * b * a * (1 - 2 * a^2 / 3 + a^4 / 5)");
    let sides = [4.0 * way / beta, dice.decades(2.0, 10.0), 0.0];
    let problem = units.problem(frame.cuboid(sides)?, &units.system(&potential, &fields), end, &[])?;
    Ok(Trial::new(
        format!("{}, cooled by {cooling:.2}, a way of {way:.0}", frame.describe()),
        problem,
        move |run| {
            run.advance_to(end * frame.time)?;
            let a = units.field(run, "a")?;
            Ok((zero_of(|x| a([x, 1.0, 0.0]), [1.0, 2.0 * way]) - seed) / way - 1.0)
        },
    ))
}

/// A field falls off as exp(−x) from a wall that holds or feeds it: a Debye layer, or its like in the other equations.
pub fn screening(dice: &mut Dice) -> Result<Trial> {
    let (units, equation) = (units_in(dice, &[1, 2, 2, 3]), dice.one_of(&[Poisson, Diffusion, AllenCahn]));
    let (frame, length, is_fed) =
        (units.frame, dice.decades(10.0, 3000.0), equation != AllenCahn && dice.one_of(&[false, true]));
    let system = match equation {
        AllenCahn => units.system("a^2 / 2", &[Stated::new("a", equation, 0)]),
        // Something must change in time.
        _ => units.system(
            "0",
            &[
                Stated { source: "-a".into(), ..Stated::new("a", equation, 0) },
                Stated::new("b", Diffusion, 1),
            ],
        ),
    };
    let (wall, unit) = (FieldWall::new("run_a").only_where(frame.placed("X < 1e-6")), units.of_field("a"));
    let wall = match is_fed {
        true => wall.with_flux(unit * frame.length / if equation == Poisson { 1.0 } else { frame.time }),
        false => wall.with_value(unit),
    };
    let (sides, end) = ([length, dice.decades(1.0, 10.0), dice.decades(1.0, 3.0)], dice.decades(20.0, 1e6));
    let problem = units.problem(frame.cuboid(sides)?, &system.with_wall(wall), end, &[])?;
    let kind = if is_fed { "fed" } else { "held" };
    Ok(Trial::new(
        format!("{}, {}, {kind}, {length:.0} long", frame.describe(), equation.name()),
        problem,
        move |run| {
            run.advance_to(end * frame.time)?;
            Ok(-units.field(run, "a")?([1.0, 0.5, 0.5]).ln() - 1.0)
        },
    ))
}
