use std::fs;

use base64::prelude::{BASE64_STANDARD, Engine};
use gtransnet_output::*;

use crate::sample;

#[test]
fn replacing_a_file_leaves_no_litter_even_on_failure() {
    let folder = tempfile::tempdir().unwrap();
    let (file, blocked) = (folder.path().join("file"), folder.path().join("folder"));
    write_atomic(&file, "old and long").unwrap();
    write_durable(&file, &[b"ne", b"w"]).unwrap();
    assert_eq!(fs::read_to_string(&file).unwrap(), "new");
    fs::create_dir(&blocked).unwrap();
    for path in [blocked, folder.path().join("missing/file")] {
        let message = write_atomic(&path, "x").unwrap_err().to_string();
        assert!(message.contains(path.to_str().unwrap()) && !message.contains(".gtransnet-"), "{message}");
    }
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 2);
}

#[test]
fn a_new_file_has_the_usual_permissions() {
    let folder = tempfile::tempdir().unwrap();
    let paths = ["ours", "plain"].map(|name| folder.path().join(name));
    write_atomic(&paths[0], "").unwrap();
    fs::write(&paths[1], "").unwrap();
    let [ours, plain] = paths.map(|path| fs::metadata(path).unwrap().permissions());
    assert_eq!(ours, plain);
}

/// 10x + y at x = 0, 1, 2 and y = 0, 1, with the last node outside.
fn notched() -> Field {
    let grid = Grid::new(&[0.0, 0.0], &[2.0, 1.0], &[3, 2]).unwrap();
    sample(&grid, |p| 10.0 * p[0] + p[1]).with_inside((0..6).map(|node| node < 5)).unwrap()
}

#[test]
fn npy_keeps_values_and_mask_and_refuses_a_cut_file() {
    let (folder, field) = (tempfile::tempdir().unwrap(), notched());
    let path = folder.path().join("u.npy");
    field.write_npy(&path).unwrap();
    let read = || Field::read_npy(&path, &[0.0, 0.0], &[2.0, 1.0]);
    let back = read().unwrap();
    assert_eq!((back.grid(), back.inside(), back.range()), (field.grid(), field.inside(), Some((0.0, 20.0))));
    assert_eq!(back.values()[[1, 1]], 11.0);
    let bytes = fs::read(&path).unwrap();
    for length in 0..bytes.len() {
        fs::write(&path, &bytes[..length]).unwrap();
        assert!(read().unwrap_err().to_string().contains("u.npy"));
    }
}

/// The bytes of each binary array.
fn arrays(vti: &str) -> Vec<Vec<u8>> {
    let decode = |rest: &str| BASE64_STANDARD.decode(rest.split('<').next().unwrap()).unwrap().split_off(8);
    vti.split("\"binary\">").skip(1).map(decode).collect()
}

#[test]
fn vti_runs_along_x_first_and_hides_the_outside() {
    let vti = to_vti(&[("u<", &notched())], 1e-9).unwrap();
    assert!(vti.contains(r#"WholeExtent="0 2 0 1 0 0""#) && vti.contains("u&lt;") && vti.contains(">1e-9<"));
    let arrays = arrays(&vti);
    let values = Vec::from_iter(arrays[0].as_chunks().0.iter().map(|bytes| f64::from_le_bytes(*bytes)));
    assert_eq!(format!("{values:?}"), "[0.0, 10.0, 20.0, 1.0, 11.0, NaN]");
    assert_eq!(arrays[1..], [vec![0, 0, 0, 0, 0, 2], vec![0, 32]]);
    assert!(to_pvd([(0.5, "a&b.vti")]).contains(r#"timestep="0.5" part="0" file="a&amp;b.vti""#));
}

#[test]
fn an_extended_vti_has_no_nan_and_hides_only_cells_that_are_wholly_outside() {
    let grid = Grid::new(&[0.0], &[3.0], &[4]).unwrap();
    let field = Field::new(grid, [5.0, 6.0, 7.0, f64::NAN]).unwrap().with_inside([true, true, false, false]);
    let arrays = arrays(&to_extended_vti(&[("u", &field.unwrap())], 0.0).unwrap());
    assert_eq!(arrays, [[5f32, 6.0, 7.0, 5.0].map(f32::to_le_bytes).concat(), vec![0, 0, 32]]);
}

#[test]
fn impossible_grids_are_errors() {
    for (max, nodes) in [(0.0, 5), (-1.0, 5), (f64::NAN, 5), (f64::INFINITY, 5), (1.0, 1), (1.0, usize::MAX)]
    {
        assert!(Grid::new(&[0.0], &[max], &[nodes]).is_err());
    }
    let grid = Grid::covering(&[0.0, 0.0], &[10.0, 1.0], 101).unwrap();
    assert_eq!(grid.shape(), [101, 11]);
    assert!(matches!(Field::new(grid, [1.0]), Err(Error::Length { expected: 1111, found: 1, .. })));
}

#[test]
fn markup_is_escaped() {
    assert_eq!(escape_markup("<a b='\"'>&\0ε"), "&lt;a b=&#39;&quot;&#39;&gt;&amp;\u{fffd}ε");
    assert_eq!(data_uri("text/plain", "foob"), "data:text/plain;base64,Zm9vYg==");
}
