//! A program written against the release at commit 8e598bf, which uses every item that the release exported.
//!
//! It is frozen: if it stops compiling or passing, mend the library and not this file.

use std::f64::consts::{PI, SQRT_2, TAU};
use std::fmt::Debug;
use std::sync::Arc;

use gtransnet::method::{
    Architecture, BasisError, Boundary, Collocation, CollocationPoints, Diagnostics, Galerkin, Gap,
    Integrator, Network, Operator, Order, PeriodicPairs, Precision, Purpose, Quadrature, Scheme, SpatialForm,
    State, Stepping, Stream,
};
use gtransnet::ndarray::{Array1, Array2, ArrayView2, array};
use gtransnet::{
    Choice, Domain, Error, Field, GeometryError, Method, Mobility, Model, Plan, Potential, Problem, Record,
    Settings, Simulation, SolverError, Warning,
};

type Outcome = Result<(), Box<dyn std::error::Error + Send + Sync>>;

fn main() -> Outcome {
    traits();
    domains()?;
    points()?;
    networks()?;
    models()?;
    forms()?;
    plans()?;
    errors()?;
    println!("the program of release 8e598bf still works");
    Ok(())
}

#[track_caller]
fn near(value: f64, expected: f64, tolerance: f64) {
    assert!((value - expected).abs() <= tolerance, "{value} is not {expected}");
}

fn traits() {
    fn shared<T: Send + Sync + Unpin + 'static>() {}
    fn value<T: Clone + Debug + Send + Sync + 'static>() {}
    fn comparable<T: Clone + Debug + PartialEq + Send + Sync + 'static>() {}
    fn plain<T: Copy + Debug + Send + Sync + 'static>() {}
    fn plain_comparable<T: Copy + Debug + PartialEq + Send + Sync + 'static>() {}
    fn key<T: Copy + Debug + Eq + Send + Sync + 'static>() {}
    fn error<T: std::error::Error + Send + Sync + 'static>() {}
    let checks: [&[fn()]; 7] = [
        &[shared::<Simulation>, shared::<Integrator>, shared::<Collocation>, shared::<Galerkin>],
        &[
            value::<Domain>,
            value::<Field>,
            value::<Mobility>,
            value::<Model>,
            value::<Potential>,
            value::<Plan>,
            value::<Problem>,
            value::<Network>,
            value::<Stream>,
            value::<Boundary>,
            value::<PeriodicPairs>,
            value::<Quadrature>,
            value::<CollocationPoints>,
        ],
        &[
            comparable::<Choice>,
            comparable::<Settings>,
            comparable::<Warning>,
            comparable::<Architecture>,
            comparable::<Gap>,
            comparable::<State>,
            comparable::<BasisError>,
            comparable::<GeometryError>,
        ],
        &[plain::<Purpose>, plain::<Scheme>],
        &[
            plain_comparable::<Record>,
            plain_comparable::<Diagnostics>,
            plain_comparable::<Stepping>,
            plain_comparable::<Operator<'static>>,
        ],
        &[key::<Method>, key::<Order>, key::<Precision>],
        &[error::<Error>, error::<SolverError>, error::<GeometryError>, error::<BasisError>],
    ];
    checks.concat().into_iter().for_each(|check| check());
}

fn domains() -> Outcome {
    let strip: Domain = Domain::periodic_cuboid(&[0.0, 0.0], &[2.0, 1.0], &[true, false])?;
    assert_eq!((strip.dimension(), strip.min(), strip.max()), (2, &[0.0, 0.0][..], &[2.0, 1.0][..]));
    assert_eq!(strip.periodic(), [true, false]);
    let PeriodicPairs { axis, low, high } = strip.periodic_pairs(4).remove(0);
    let pairs = PeriodicPairs { axis, low, high };
    assert_eq!((pairs.axis, pairs.high[[0, 0]] - pairs.low[[0, 0]]), (0, 2.0));

    let disk = Domain::ball(&[0.0, 0.0], 1.0)?;
    let (centre, radius): (Vec<f64>, f64) = disk.covering_ball();
    near(centre[0] + radius, 1.0, 1e-9);
    near(disk.boundary_measure(), TAU, 1e-9);
    near(Domain::curve(|t| [t.cos(), 2.0 * t.sin()])?.measure(), TAU, 1e-3);
    assert!(Domain::amoeba().contains(&[0.4, 0.4]));

    let ell = [[0.0, 0.0], [2.0, 0.0], [2.0, 1.0], [1.0, 1.0], [1.0, 2.0], [0.0, 2.0]];
    let corners: Vec<[f64; 2]> = Domain::polygon(&ell, &[])?.reentrant_corners();
    near(corners[0][0] + corners[0][1], 2.0, 1e-9);
    let hole = vec![[0.2, 0.2], [0.6, 0.2], [0.2, 0.6]];
    let outlines: Vec<Vec<[f64; 2]>> = Domain::polygon(&ell, &[hole])?.outlines();
    assert_eq!(outlines.len(), 2);

    let two = Domain::implicit(|x| (x[0].abs() - 1.1).hypot(x[1]) - 1.0, &[-3.0, -2.0], &[3.0, 2.0])?;
    let Gap { width, at } = two.narrowest_gap(0.5).ok_or("no gap")?;
    let gap = Gap { width, at };
    assert_eq!((two.pieces(), gap.at.len()), (2, 2));
    near(gap.width, 0.2, 0.02);
    Ok(())
}

fn points() -> Outcome {
    let square = Domain::cuboid(&[0.0, 0.0], &[1.0, 1.0])?;
    let Quadrature { points, weights } = square.quadrature(100)?;
    let quadrature = Quadrature { points, weights };
    near(quadrature.weights.dot(&quadrature.points.column(0)), 0.5, 1e-12);
    let Boundary { points, normals } = square.boundary(40)?;
    let boundary = Boundary { points, normals };
    assert_eq!(boundary.points.dim(), boundary.normals.dim());
    let (centres, vertices): (Array2<f64>, Array2<f64>) =
        (square.cell_centres(square.min(), square.max(), 5)?, square.vertex_grid(5)?);
    assert_eq!((centres.dim(), vertices.dim()), ((25, 2), (25, 2)));

    let uniform = CollocationPoints::uniform(&square, centres, 20, quadrature.clone())?;
    let weighted = CollocationPoints::weighted(&square, quadrature, 400, 80)?;
    let (interior, walls): (ArrayView2<f64>, ArrayView2<f64>) = (uniform.interior(), weighted.boundary());
    assert_eq!((interior.nrows(), walls.nrows()), (25, 80));
    Ok(())
}

fn networks() -> Outcome {
    let architecture = Architecture::new(&[30, 20], 2.0, &[0.5], 0.75).with_seed(7);
    architecture.validate()?;
    assert_eq!((architecture.dimension(), architecture.features()), (1, 20));
    let Architecture { layers, gamma, variance, center, radius, periods, seed, .. } = architecture.clone();
    assert_eq!((layers, gamma, center, radius, seed), (vec![30_usize, 20], 2.0, vec![0.5], 0.75, 7_u64));
    assert!(variance > 0.0 && periods.iter().all(Option::<f64>::is_none));

    let network = Network::new(architecture.clone())?;
    assert_eq!((network.architecture(), network.features()), (&architecture, 20));
    let (at, directions, gap) = (array![[0.2999], [0.3], [0.3001]], Array2::ones((3, 1)), 1e-4);
    let values: Array2<f64> = network.matrix(at.view(), Operator::Value);
    let (mut slopes, mut laplacians) = (values.clone(), values.clone());
    network.fill(
        at.view(),
        vec![(Operator::Partial(0), slopes.view_mut()), (Operator::Laplacian, laplacians.view_mut())],
    );
    near(slopes[[1, 3]], (values[[2, 3]] - values[[0, 3]]) / (2.0 * gap), 1e-5);
    near(laplacians[[1, 3]], (slopes[[2, 3]] - slopes[[0, 3]]) / (2.0 * gap), 1e-4);
    near(network.matrix(at.view(), Operator::Along(directions.view()))[[1, 3]], slopes[[1, 3]], 1e-12);
    near(network.combine(at.view(), Array2::ones((20, 1)).view()).sum(), values.sum(), 1e-12);

    let draws = [Purpose::Noise, Purpose::TestPoints, Purpose::Layer(0)]
        .map(|purpose| Stream::new(1, purpose).uniform(2.0, 3.0));
    assert!(
        draws.iter().all(|draw| (2.0..3.0).contains(draw)) && draws[0] != draws[1] && draws[1] != draws[2]
    );
    Ok(())
}

fn models() -> Outcome {
    let quadratic = Potential::new(|u| u * u, |u| 2.0 * u, |_| 2.0).bounded(-4.0, 4.0)?;
    assert_eq!((quadratic.value(3.0), quadratic.slope(3.0), quadratic.curvature(3.0)), (9.0, 6.0, 2.0));
    assert_eq!(quadratic.bounds(), Some([-4.0, 4.0]));
    assert_eq!((Potential::double_well().value(0.0), Potential::unit_well().value(0.5)), (0.25, 1.0 / 64.0));
    assert_eq!(Potential::truncated_double_well().curvature(5.0), 2.0);

    let model = Model::new(0.1)
        .with_potential(quadratic)
        .with_mobility(Mobility::variable(|u| 1.0 + u, |_| 1.0))
        .with_source(|x, t| x[0] + t);
    assert_eq!(
        (model.epsilon(), model.potential().value(1.0), model.source(&[1.0], 2.0)),
        (0.1, 1.0, Some(3.0))
    );
    assert_eq!((model.mobility().value(2.0), model.mobility().as_constant()), (3.0, None));
    assert_eq!(Mobility::constant(0.5).as_constant(), Some(0.5));
    Ok(())
}

/// A small wave on the unit interval, in each form, against its rate in linear theory.
fn forms() -> Outcome {
    let (line, model) = (Domain::cuboid(&[0.0], &[1.0])?, Model::new(0.2));
    let network = Network::new(Architecture::new(&[80, 40], 3.0, &[0.5], 0.6))?;
    let wave = |x: &[f64]| 1e-3 * (PI * x[0]).cos();
    let (grown, wall) = (1e-3 * (0.1 * PI * PI * (1.0 - 0.04 * PI * PI)).exp(), array![[0.0]]);

    assert_eq!(Scheme::new(2.0).precision, Precision::Single);
    let scheme = Scheme::new(2.0).with_mobility_bound(1.0).with_precision(Precision::Double);
    let Scheme { stabilization, mobility_bound, length_unit, potential_unit, reference, .. } = scheme;
    assert_eq!(
        (stabilization, mobility_bound, length_unit, potential_unit, reference),
        (2.0, Some(1.0), 1.0, 1.0, None::<f64>)
    );

    let galerkin = Galerkin::new(network.clone(), &line.quadrature(200)?, model.clone(), scheme)?;
    let eigenvalues: Array1<f64> = galerkin.eigenvalues();
    assert!(eigenvalues.iter().any(|value| (value - PI * PI).abs() < 1e-4));
    let points = CollocationPoints::uniform(&line, line.vertex_grid(200)?, 2, line.quadrature(100)?)?;
    #[cfg(feature = "lapack")]
    {
        let mut textbook = gtransnet::method::Textbook::new(
            network.clone(),
            &points,
            model.clone(),
            2.0,
            (Order::Second, 1e-4),
            &wave,
        )?;
        (0..1000).try_for_each(|_| textbook.step())?;
        near(textbook.field().values(wall.view())?[0], grown, 1e-5);
    }
    let collocation = Collocation::new(network, points.clone(), model, scheme)?;
    let samples = points.interior().column(0).mapv(|x| wave(&[x]));
    let fitted: State = collocation.fit_values(points.interior(), samples.view())?;
    let (collocation, galerkin): (Arc<dyn SpatialForm>, Arc<dyn SpatialForm>) =
        (Arc::new(collocation), Arc::new(galerkin));
    assert_eq!(galerkin.model().epsilon(), 0.2);

    let start = |order| Integrator::new(collocation.clone(), fitted.clone(), order, Stepping::Fixed(1e-4));
    let (mut first, mut second) = (start(Order::First)?.without_projection(), start(Order::SecondAfter(2))?);
    assert_eq!(first.state(), second.state());
    Integrator::step_together(&mut [&mut first, &mut second], 0.1)?;
    second.step(0.1)?;
    assert_eq!((first.steps(), second.steps(), second.step_size()), (1_u64, 2_u64, 1e-4));

    let adaptive = Stepping::Adaptive { tolerance: 1e-4, floor: 1e-9 };
    let weak =
        Integrator::new(galerkin.clone(), galerkin.fit(&wave)?, Order::Second, adaptive)?.with_mean(0.0)?;
    let resumed = Integrator::resume(galerkin, &weak.save(), Order::Second, adaptive)?;
    for mut run in [second, resumed] {
        run.advance_to(0.1)?;
        near(run.field().values(wall.view())?[0], grown, 1e-5);
        let Diagnostics { free_energy, gradient_energy, mass, min, max, .. } = run.measure()?;
        assert!(free_energy < 0.25 && gradient_energy > 0.0 && min < mass && mass < max);
        assert!(run.time() == 0.1 && run.mass_error() < 1e-12 && run.unresolved_force() < 1e-4);
    }
    Ok(())
}

/// A jump relaxes to the tanh profile, with the default settings and with every setting given.
fn plans() -> Outcome {
    let mut plain =
        Problem::new(Domain::cuboid(&[0.0], &[1.0])?, Model::new(0.05), |x| (x[0] - 0.5).signum(), 0.5);
    (plain.noise, plain.seed, plain.tolerance) = (0.0, 3, Some(1e-3));
    let mut given = plain.clone();
    (given.step, given.tolerance, given.settings) = (Some(1e-3), None, Settings::default());
    (given.settings.method, given.settings.layers, given.settings.gamma) =
        (Some(Method::Collocation), Some(vec![200, 100]), Some(12.0));
    (given.settings.points, given.settings.stabilization, given.settings.order) =
        (Some(800), Some(2.0), Some(2));
    let mut weak = plain.clone();
    (weak.settings.method, weak.settings.features) = (Some(Method::Galerkin), Some(100));
    weak.model = weak.model.with_mobility(Mobility::variable(|u| 1.0 + 0.1 * u * u, |u| 0.2 * u));
    weak.settings.mobility_bound = Some(1.2);

    for problem in [plain, given, weak] {
        let plan = Plan::new(problem)?;
        assert_eq!(
            (plan.problem().end, plan.problem().domain.dimension(), plan.initial_value(&[0.7])),
            (0.5, 1, 1.0)
        );
        assert!(plan.memory_bytes() > 0_u64 && plan.seconds() > 0.0 && plan.warnings().is_empty());
        assert!(
            plan.choices()
                .iter()
                .all(|Choice { name, value, reason, .. }| ![name, &value[..], &reason[..]].contains(&""))
        );
        near(plan.interface_width(), SQRT_2 * 0.05, 1e-3);
        near(plan.phases()[1] - plan.phases()[0], 2.0, 1e-3);

        let mut simulation = Simulation::new(&plan)?;
        simulation.step(0.5)?;
        let mut simulation = Simulation::resume(&plan, &simulation.save())?;
        simulation.advance_to(0.5)?;
        let Record {
            time,
            steps,
            step_size,
            free_energy,
            mass,
            mass_error,
            min,
            max,
            length,
            spatial_error,
            ..
        } = simulation.record();
        assert!(
            time == simulation.time()
                && steps > 1
                && step_size > 0.0
                && mass_error < 1e-12
                && spatial_error < 0.01
        );
        near(free_energy, 2.0 * SQRT_2 * 0.05 / 3.0, 1e-4);
        near(mass + max - min + length, 3.0, 0.02);
        assert_eq!(simulation.take_warnings(), Vec::<Warning>::new());

        let (fields, at) = ([Field::from_bytes(&simulation.field().to_bytes())?], array![[0.55]]);
        near(fields[0].values(at.view())?[0], (1.0 / SQRT_2).tanh(), 5e-3);
        near(fields[0].chemical_potential(at.view())?[0], 0.0, 5e-3);
        near(Field::values_of(&fields, at.view())?[[0, 0]], (1.0 / SQRT_2).tanh(), 5e-3);
        near(Field::chemical_potentials_of(&fields, at.view())?[[0, 0]], 0.0, 5e-3);
    }
    Ok(())
}

fn errors() -> Outcome {
    let square = |epsilon| {
        Domain::cuboid(&[0.0; 2], &[1.0; 2])
            .map(|domain| Problem::new(domain, Model::new(epsilon), |x| x[0] - 0.5, 1.0))
    };
    let invalid = Plan::new(square(-1.0)?).err().ok_or("a negative ε is taken")?;
    assert_eq!(invalid.setting(), Some("model.epsilon"));
    assert!(matches!(invalid, Error::Invalid { setting: "model.epsilon", reason, .. } if !reason.is_empty()));
    let Err(Error::TooLarge { setting, features, needed, available, remedy, .. }) = Plan::new(square(1e-8)?)
    else {
        return Err("a hopeless case is taken".into());
    };
    assert!(features > 1e6 && needed > available && !setting.is_empty() && !remedy.is_empty());
    let mut coarse = square(0.05)?;
    coarse.step = Some(0.5);
    let warnings: Vec<Warning> = Plan::new(coarse)?.warnings().into();
    assert!(
        warnings.iter().any(|warning| warning.setting() == "time.step" && !warning.to_string().is_empty())
    );

    let Err(BasisError::Parameter { name, requirement, value }) =
        Architecture::new(&[9], -1.0, &[0.0], 1.0).validate()
    else {
        return Err("a negative γ is taken".into());
    };
    let basis = BasisError::Parameter { name, requirement, value };
    let geometry = [
        GeometryError::Dimension { shape: "a box", least: 1, found: 0 },
        GeometryError::MixedDimensions { what: "max", expected: 1, found: 2 },
        GeometryError::NotFinite { what: "min".into() },
        GeometryError::EmptyInterval { axis: 0, min: 1.0, max: 0.0 },
        GeometryError::Radius { radius: -1.0 },
        GeometryError::Scale { length: 1e-20, offset: 1.0 },
        GeometryError::Count { what: "points", least: 1, most: 2, found: 3 },
        GeometryError::NoArea { ring: "the outline".into() },
        GeometryError::Crossing { ring: "the outline".into(), other: "itself".into(), at: [0.0; 2] },
        GeometryError::HoleOutside { hole: 0, at: [0.0; 2] },
        GeometryError::NotClosed { start: [0.0; 2], end: [1.0; 2] },
        GeometryError::Jump { t: 1.0, from: [0.0; 2], to: [1.0; 2] },
        GeometryError::Empty { least: 1.0, at: vec![0.0] },
        GeometryError::Unresolved { what: "the wall" },
    ];
    assert_eq!(Domain::ball(&[0.0; 2], -1.0).err().as_ref(), Some(&geometry[4]));
    assert!(matches!(Field::from_bytes(b"no field"), Err(SolverError::Unreadable(_))));
    let solver = [
        SolverError::Parameter { name: "step", requirement: "positive", value: -1.0 },
        SolverError::Mismatch("sizes".into()),
        SolverError::NotFinite { name: "the source", value: f64::NAN, point: vec![0.0] },
        SolverError::Diverged { step: 1, time: 1.0 },
        SolverError::Stalled { step: 1, time: 1.0, size: 1e-20 },
        SolverError::Basis(basis.clone()),
        SolverError::Geometry(geometry[0].clone()),
        SolverError::Factorisation("singular".into()),
        basis.into(),
    ];
    for error in solver.into_iter().chain(geometry.map(SolverError::from)).map(Error::from) {
        assert!(matches!(error, Error::Solver(_)) && !error.to_string().is_empty());
    }
    Ok(())
}
