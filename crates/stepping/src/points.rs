//! Functions at many points, and the checks that every form makes of them.

use gtransnet_model::SolverError;
use ndarray::{Array1, ArrayView1, ArrayView2};
use rayon::prelude::*;

/// The Euclidean norm.
pub fn norm(vector: &Array1<f64>) -> f64 {
    vector.dot(vector).sqrt()
}

/// Refuses points of another dimension, and ones that are not finite.
pub fn check_points(points: ArrayView2<f64>, dimension: usize) -> Result<(), SolverError> {
    if points.ncols() != dimension {
        let given = points.ncols();
        Err(SolverError::Mismatch(format!(
            "the points have {given} coordinates, but the network has {dimension}"
        )))
    } else if points.iter().any(|x| !x.is_finite()) {
        Err(SolverError::Mismatch("the points must be finite".into()))
    } else {
        Ok(())
    }
}

/// A function at the points, one a row.
pub fn evaluate(points: ArrayView2<f64>, function: &(dyn Fn(&[f64]) -> f64 + Sync)) -> Array1<f64> {
    let points = points.as_standard_layout();
    let coordinates = points.as_slice().expect("stored by rows");
    coordinates.par_chunks(points.ncols()).with_min_len(1024).map(function).collect::<Vec<f64>>().into()
}

/// A function to be fitted, at the points.
pub fn sample(
    points: ArrayView2<f64>,
    function: &(dyn Fn(&[f64]) -> f64 + Sync),
) -> Result<Array1<f64>, SolverError> {
    let values = evaluate(points, function);
    check_values(points, values.view())?;
    Ok(values)
}

/// Refuses values of an initial field that are not finite.
pub fn check_values(points: ArrayView2<f64>, values: ArrayView1<f64>) -> Result<(), SolverError> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(i) => Err(SolverError::NotFinite {
            name: "the initial field",
            value: values[i],
            point: points.row(i).to_vec(),
        }),
        None => Ok(()),
    }
}

/// FNV-1a over the bits of some numbers.
pub fn fingerprint<'a>(numbers: impl IntoIterator<Item = &'a f64>) -> u64 {
    numbers
        .into_iter()
        .fold(0xcbf2_9ce4_8422_2325, |hash, number| (hash ^ number.to_bits()).wrapping_mul(0x0100_0000_01b3))
}
