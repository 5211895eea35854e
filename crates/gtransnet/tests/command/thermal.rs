//! Thermal noise. The audit's family `equipartition` holds its strength.

use crate::systems::{last, run, with_case};
use crate::workspace::assert_close;

const NOISY: &str = "domain = { shape = 'ball', center = [0, 0], radius = 8 }
model = { epsilon = 1, thermal_energy = 0.01, mobility = '1 + u / 3' }
initial.u = 0.1
time.end = 1
output = { probes = [[3, 1], [-4, 2], [0, -5], [1, 6]], times = [0.5], frames = 0, resolution = 16 }
";

#[test]
fn the_noise_depends_on_the_seed_alone_and_keeps_the_mass() {
    let workspace = with_case(NOISY);
    workspace.ok("run case.toml --threads 1");
    assert!(last(&workspace, "mass_error") < 1e-12 * last(&workspace, "mass"));
    workspace.ok("run case.toml --threads 2 --out broken --set time.end=0.5");
    workspace.ok("run case.toml --threads 2 --out broken --resume");
    workspace.assert_same_numbers("case-run", "broken");

    let probed = |folder: &str| {
        [1, 2, 3, 4]
            .map(|probe| workspace.at(&format!("{folder}/probes.csv"), &format!("u_{probe}"), 1.0) - 0.1)
    };
    let share_changed_by = |settings: &str| {
        workspace.ok(&format!("run case.toml --out other --force {settings}"));
        let (own, other) = (probed("case-run"), probed("other"));
        (0..4).map(|k| own[k] - other[k]).fold(0.0, f64::hypot) / own.into_iter().fold(0.0, f64::hypot)
    };
    assert!(share_changed_by("--set solver.refinement=1.3 --set output.times=[0.777]") < 0.1);
    assert!(share_changed_by("--set seed=2") > 0.5);
}

/// Weak noise must not keep error control from the motion itself.
#[test]
fn a_circle_under_weak_noise_shrinks_at_its_rate() {
    let workspace = run("domain = { shape = 'box', min = [0, 0], max = [30, 30] }
model = { equation = 'allen-cahn', epsilon = 1, thermal_energy = 1e-6 }
initial.u = 'tanh((20 - hypot(x, y)) / sqrt(2))'
time.end = 50
");
    let lost = workspace.at("case-run/series.csv", "mass", 0.0) - last(&workspace, "mass");
    assert_close(lost, std::f64::consts::PI * 50.0, 0.01);
}
