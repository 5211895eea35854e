//! The survey of an implicit shape, within a pool of threads and outside any.

use gtransnet_geometry::Domain;

#[test]
fn a_pool_changes_no_vertex_of_the_outlines() {
    // The ripples on the second set of holes need more vertices than the rings may have between them.
    for ripple in [0.0, 1e-3] {
        let inside = move |p: &[f64]| {
            let radius = 0.07 + ripple * (900.0 * p[0]).sin() * (700.0 * p[1]).cos();
            radius - (p[0] % 0.25 - 0.125).hypot(p[1] % 0.25 - 0.125)
        };
        let outlines = || Domain::implicit(inside, &[0.0; 2], &[1.0; 2]).unwrap().outlines();
        let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
        assert!(pool.install(outlines) == outlines(), "ripple {ripple}");
    }
}

#[test]
fn making_a_domain_starts_no_pool() {
    let caller = std::thread::current().id();
    let inside = move |p: &[f64]| {
        assert_eq!(std::thread::current().id(), caller);
        0.3 - p[0].hypot(p[1])
    };
    assert!(Domain::implicit(inside, &[-1.0; 2], &[1.0; 2]).is_ok());
}
