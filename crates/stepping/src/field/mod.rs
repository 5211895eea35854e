//! A solution as a function of position, apart from the solver that made it.

mod global;

use std::sync::Arc;

use gtransnet_basis::Network;
use gtransnet_tiles::TiledField;
use ndarray::{Array1, Array2, ArrayView2, Axis, s};

pub(crate) use self::global::Expansion;
use self::global::GlobalField;
use crate::encoding::unreadable;
use crate::nodes::check_points;
use crate::{Decoder, Encoder, SolverError};

/// A field on tiles is a record of its own kind, so one of a global network keeps its first format.
pub(crate) const TILED_TAG: &[u8; 8] = b"GTNTILES";
const TILED_VERSION: u64 = 1;

/// u and μ at one time, to be evaluated anywhere in the domain and a little beyond it.
#[derive(Debug, Clone)]
pub struct Field(Form);

#[derive(Debug, Clone)]
enum Form {
    Global(Box<GlobalField>),
    Tiled(TiledField),
}

#[derive(Clone, Copy)]
enum Part {
    U,
    Mu,
}

impl Field {
    pub(crate) fn new(network: &Arc<Network>, u: Expansion, mu: Expansion) -> Self {
        Self(Form::Global(GlobalField::new(network, u, mu).into()))
    }

    pub(crate) fn on_tiles(field: TiledField) -> Self {
        Self(Form::Tiled(field))
    }

    /// u at the points, one a row.
    pub fn values(&self, points: ArrayView2<f64>) -> Result<Array1<f64>, SolverError> {
        Ok(Self::values_of(std::slice::from_ref(self), points)?.remove_axis(Axis(0)))
    }

    /// μ at the points.
    pub fn chemical_potential(&self, points: ArrayView2<f64>) -> Result<Array1<f64>, SolverError> {
        Ok(Self::chemical_potentials_of(std::slice::from_ref(self), points)?.remove_axis(Axis(0)))
    }

    /// u of many fields, one a row. Fields of one run share much of the work.
    pub fn values_of(fields: &[Self], points: ArrayView2<f64>) -> Result<Array2<f64>, SolverError> {
        Self::evaluate(fields, points, Part::U)
    }

    /// μ of many fields, one a row.
    pub fn chemical_potentials_of(
        fields: &[Self],
        points: ArrayView2<f64>,
    ) -> Result<Array2<f64>, SolverError> {
        Self::evaluate(fields, points, Part::Mu)
    }

    fn evaluate(fields: &[Self], points: ArrayView2<f64>, part: Part) -> Result<Array2<f64>, SolverError> {
        let (mut values, mut first) = (Array2::zeros((fields.len(), points.nrows())), 0);
        for alike in fields.chunk_by(Self::has_the_basis_of) {
            let (mut global, mut tiled) = (Vec::new(), Vec::new());
            for field in alike {
                match &field.0 {
                    Form::Global(field) => global.push(&**field),
                    Form::Tiled(field) => tiled.push(field),
                }
            }
            let found = match tiled.first() {
                None => GlobalField::evaluate(&global, part, points)?,
                Some(field) => {
                    check_points(points, field.dimension())?;
                    TiledField::evaluate(&tiled, part as usize, points)
                }
            };
            values.slice_mut(s![first..first + alike.len(), ..]).assign(&found);
            first += alike.len();
        }
        Ok(values)
    }

    fn has_the_basis_of(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Form::Global(own), Form::Global(other)) => own.shares_network_with(other),
            (Form::Tiled(own), Form::Tiled(other)) => own.shares_tiles_with(other),
            _ => false,
        }
    }

    /// The field as bytes that any processor and any later release can read.
    pub fn to_bytes(&self) -> Vec<u8> {
        match &self.0 {
            Form::Global(field) => field.to_bytes(),
            Form::Tiled(field) => {
                let mut encoder = Encoder::new(TILED_TAG, TILED_VERSION);
                field.to_numbers().into_iter().for_each(|numbers| encoder.numbers(numbers));
                encoder.finish()
            }
        }
    }

    /// Reads what [`Field::to_bytes`] wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, SolverError> {
        if !bytes.starts_with(TILED_TAG) {
            return Ok(Self(Form::Global(GlobalField::from_bytes(bytes)?.into())));
        }
        let mut decoder = Decoder::new(bytes, TILED_TAG, TILED_VERSION)?;
        let numbers = [decoder.numbers()?, decoder.numbers()?, decoder.any_numbers()?];
        TiledField::from_numbers(numbers)
            .map(Self::on_tiles)
            .ok_or_else(|| unreadable("its numbers do not fit its tiles"))
    }
}
