//! Phase separation in a ring, through the library: `cargo run --release --example annulus`.

use gtransnet::ndarray::array;
use gtransnet::{Domain, Mobility, Model, Plan, Problem, Simulation};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let ring = |x: &[f64]| (x[0].hypot(x[1]) - 0.75).powi(2) - 0.25_f64.powi(2);
    let domain = Domain::implicit(ring, &[-1.1, -1.1], &[1.1, 1.1])?;
    let model = Model::new(0.04).with_mobility(Mobility::constant(0.5));
    let mut problem = Problem::new(domain, model, |_: &[f64]| 0.0, 0.5);
    problem.noise = 0.05;

    // Planning validates the problem and chooses whatever it leaves out.
    let plan = Plan::new(problem)?;
    for choice in plan.choices() {
        println!("{} = {}: {}", choice.name, choice.value, choice.reason);
    }
    plan.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));

    let mut simulation = Simulation::new(&plan)?;
    for time in [0.1, 0.25, 0.5] {
        while simulation.time() < time {
            simulation.step(time)?;
        }
        simulation.take_warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
        let record = simulation.record();
        println!("t = {time}: energy {:.5}, mass error {:.0e}", record.free_energy, record.mass_error);
    }

    // The solution is a function, so it has a value at any point.
    let points = array![[0.75, 0.0], [0.0, 0.75], [-0.75, 0.0]];
    println!("u = {:.3}", simulation.field().values(points.view())?);
    Ok(())
}
