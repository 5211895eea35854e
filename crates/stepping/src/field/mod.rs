//! A solution as a function of position, apart from the solver that made it.

mod global;
mod mosaic;

use std::sync::Arc;

use gtransnet_basis::Network;
use gtransnet_geometry::cut::Cell;
use gtransnet_model::SolverError;
use gtransnet_tiles::{Ranks, TiledField};
use ndarray::{Array1, Array2, ArrayView2, Axis};

pub use self::global::Expansion;
use self::global::GlobalField;
pub use self::mosaic::Mosaic;
use crate::encoding::unreadable;
use crate::{Decoder, Encoder, check_points};

/// A field on tiles is a record of its own kind, so one of a global network keeps its first format.
pub(crate) const TILED_TAG: &[u8; 8] = b"GTNTILES";
/// Version 2 is that of a system, and gives the number of its fields.
const TILED_VERSION: u64 = 2;
/// A list of such records, each with the tiles of one rank.
const PARTS_TAG: &[u8; 8] = b"GTNPARTS";
const PARTS_VERSION: u64 = 1;

/// u and μ at one time, to be evaluated anywhere in the domain and a little beyond it.
#[derive(Debug, Clone)]
pub struct Field(Form);

#[derive(Debug, Clone)]
enum Form {
    Global(Box<GlobalField>),
    Tiled(TiledField),
    /// Fields on the tiles of several ranks.
    Parts(Arc<[Field]>),
}

/// One of the functions of a field.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Quantity(usize);

impl Quantity {
    /// u.
    pub const U: Self = Self(0);
    /// μ.
    pub const MU: Self = Self(1);

    /// The same of the field with this number, in a system.
    pub fn of(self, field: usize) -> Self {
        Self(2 * field + self.0)
    }
}

/// The field with this number by itself; `None` if there are fewer.
pub fn one_field_of(system: &Field, number: usize) -> Option<Field> {
    Some(Field(match &system.0 {
        Form::Global(_) => (number == 0).then(|| system.0.clone())?,
        Form::Tiled(all) => Form::Tiled((number < all.fields()).then(|| all.only(number))?),
        Form::Parts(parts) => {
            Form::Parts(parts.iter().map(|part| one_field_of(part, number)).collect::<Option<_>>()?)
        }
    }))
}

/// The bytes of a whole field, from the bytes of the parts that several ranks hold.
pub fn field_of_parts(parts: &[impl AsRef<[u8]>]) -> Vec<u8> {
    let mut encoder = Encoder::new(PARTS_TAG, PARTS_VERSION);
    encoder.integer(parts.len() as u64);
    parts.iter().for_each(|part| encoder.bytes(part.as_ref()));
    encoder.finish()
}

/// The field, without its own copy of whatever tiles it has in common with another. Those of a scan outweigh its values.
pub fn on_the_tiles_of(other: &Field, mut field: Field) -> Field {
    if let (Form::Tiled(own), Form::Tiled(theirs)) = (&mut field.0, &other.0) {
        own.borrow_tiles_of(theirs);
    }
    field
}

/// The cells of a field's tiles; none if it is one network.
pub fn tiles_of(field: &Field) -> Vec<Cell> {
    match &field.0 {
        Form::Global(_) => Vec::new(),
        Form::Tiled(field) => field.cells().collect(),
        Form::Parts(parts) => parts.iter().flat_map(tiles_of).collect(),
    }
}

/// A row for each quantity that is `wanted` of a field. Those of one run share much of the work.
pub fn quantities_at(
    wanted: &[(&Field, Quantity)],
    points: ArrayView2<f64>,
) -> Result<Array2<f64>, SolverError> {
    let mut values = Array2::zeros((0, points.nrows()));
    for alike in wanted.chunk_by(Field::are_alike) {
        let (mut global, mut tiled) = (Vec::new(), Vec::new());
        for (field, quantity) in alike {
            match &field.0 {
                Form::Global(field) => global.push(&**field),
                Form::Tiled(field) if quantity.0 >= 2 * field.fields() => {
                    return Err(unreadable("it has too few fields"));
                }
                Form::Tiled(field) => tiled.push((field, quantity.0)),
                Form::Parts(_) => {}
            }
        }
        let (first, quantity) = alike[0];
        let found = match &first.0 {
            Form::Global(_) => {
                GlobalField::evaluate(&global, quantity, points)?.as_standard_layout().into_owned()
            }
            Form::Tiled(field) => {
                check_points(points, field.dimension())?;
                TiledField::evaluate(&tiled, points)
            }
            Form::Parts(_) => {
                let mut mosaic = Mosaic::new(points, std::slice::from_ref(&quantity));
                mosaic.add(first)?;
                mosaic.values(&Ranks::default())
            }
        };
        if values.nrows() == 0 {
            values = found;
        } else {
            values.append(Axis(0), found.view()).expect("a column for each point");
        }
    }
    Ok(values)
}

impl Field {
    #[doc(hidden)]
    pub fn new(network: &Arc<Network>, u: Expansion, mu: Expansion) -> Self {
        Self(Form::Global(GlobalField::new(network, u, mu).into()))
    }

    #[doc(hidden)]
    pub fn on_tiles(field: TiledField) -> Self {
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
        Self::evaluate(fields, points, Quantity::U)
    }

    /// μ of many fields, one a row.
    pub fn chemical_potentials_of(
        fields: &[Self],
        points: ArrayView2<f64>,
    ) -> Result<Array2<f64>, SolverError> {
        Self::evaluate(fields, points, Quantity::MU)
    }

    fn evaluate(
        fields: &[Self],
        points: ArrayView2<f64>,
        quantity: Quantity,
    ) -> Result<Array2<f64>, SolverError> {
        quantities_at(&Vec::from_iter(fields.iter().map(|field| (field, quantity))), points)
    }

    /// Whether two quantities can be evaluated together.
    fn are_alike((one, its): &(&Self, Quantity), (other, theirs): &(&Self, Quantity)) -> bool {
        match (&one.0, &other.0) {
            (Form::Global(one), Form::Global(other)) => its == theirs && one.shares_network_with(other),
            (Form::Tiled(one), Form::Tiled(other)) => one.shares_tiles_with(other),
            _ => false,
        }
    }

    /// The field as bytes that any processor and any later release can read.
    pub fn to_bytes(&self) -> Vec<u8> {
        match &self.0 {
            Form::Global(field) => field.to_bytes(),
            Form::Parts(parts) => field_of_parts(&Vec::from_iter(parts.iter().map(Self::to_bytes))),
            Form::Tiled(field) => {
                let mut encoder =
                    Encoder::new(TILED_TAG, if field.fields() == 1 { 1 } else { TILED_VERSION });
                if field.fields() > 1 {
                    encoder.integer(field.fields() as u64);
                }
                field.to_numbers().into_iter().for_each(|numbers| encoder.numbers(numbers));
                encoder.finish()
            }
        }
    }

    /// Reads what [`Field::to_bytes`] wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, SolverError> {
        if bytes.starts_with(TILED_TAG) {
            Self::from_tiled_bytes(bytes)
        } else if bytes.starts_with(PARTS_TAG) {
            let mut decoder = Decoder::new(bytes, PARTS_TAG, PARTS_VERSION)?;
            let parts = (0..decoder.integer()?.max(1)).map(|_| Self::from_tiled_bytes(decoder.bytes()?));
            Ok(Self(Form::Parts(parts.collect::<Result<_, _>>()?)))
        } else {
            Ok(Self(Form::Global(GlobalField::from_bytes(bytes)?.into())))
        }
    }

    fn from_tiled_bytes(bytes: &[u8]) -> Result<Self, SolverError> {
        let (mut decoder, version) = Decoder::up_to(bytes, TILED_TAG, TILED_VERSION)?;
        let fields = if version == 1 { 1 } else { decoder.integer()? };
        let (atlas, mut coefficients) = (decoder.numbers()?, Vec::new());
        for _ in 0..fields {
            coefficients.extend([decoder.numbers()?, decoder.any_numbers()?]);
        }
        TiledField::from_numbers(atlas, coefficients)
            .map(Self::on_tiles)
            .ok_or_else(|| unreadable("its numbers do not fit its tiles"))
    }
}
