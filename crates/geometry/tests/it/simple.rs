//! Boxes and balls.

use gtransnet_geometry::Domain;

#[test]
fn point_counts_are_the_papers() {
    let square = Domain::cuboid(&[0.0; 2], &[1.0; 2]).unwrap();
    let cube = Domain::cuboid(&[0.0; 3], &[1.0; 3]).unwrap();
    let disk = Domain::ball(&[0.5; 2], 0.5).unwrap();
    assert_eq!(square.quadrature(6400).unwrap().weights.len(), 6400);
    assert_eq!(cube.quadrature(21952).unwrap().weights.len(), 21952);
    for (domain, count) in [(&square, 600), (&square, 800), (&disk, 800), (&cube, 5402), (&cube, 15002)] {
        assert_eq!(domain.boundary(count).unwrap().points.nrows(), count);
    }
    assert_eq!(disk.cell_centres(&[0.0; 2], &[1.0; 2], 200).unwrap().nrows(), 31428);
}
