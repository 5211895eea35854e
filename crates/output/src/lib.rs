//! Tables, field files and figures for gtransnet, from plain arrays.
//!
//! | To | Use |
//! |---|---|
//! | Replace a file atomically | [`write_atomic`], [`write_durable`] |
//! | Write CSV, Markdown or LaTeX; read CSV | [`Table`], [`Cell`] |
//! | Store values on a lattice as `.npy` | [`Grid`], [`Field`] |
//! | Export to ParaView | [`to_vti`], [`to_extended_vti`], [`to_pvd`] |
//! | Draw curves | [`CurveFigure`], [`Plot`], [`Series`], [`Axis`] |
//! | Draw fields: curves in 1D, colour maps in 2D, isosurfaces in 3D | [`FieldFigure`], [`Snapshot`] |
//! | Draw a 3D domain and a cut through it | [`Solid`], [`Cut`], [`View`] |
//! | Save a figure as SVG or PNG | [`Picture`], [`Quality`] |
//! | Make a GIF | [`Animation`], [`Frame`] |
//! | Put text and images in HTML | [`escape_markup`], [`data_uri`] |
//!
//! The same input gives the same bytes. Every public type is `Send` and `Sync`, so figures and frames can be
//! drawn in parallel. In the text of a figure, `^{…}` is a superscript and `_{…}` a subscript.
//!
//! ```
//! use gtransnet_output::*;
//! # let folder = tempfile::tempdir().unwrap();
//! # let folder = folder.path();
//!
//! let mut table = Table::new(["time", "mass_error"]);
//! table.push_row([0.0, 0.0])?;
//! table.push_row([0.5, 1e-15])?;
//! write_atomic(folder.join("series.csv"), table.to_csv())?;
//!
//! let table = Table::read_csv(folder.join("series.csv"))?;
//! let plot = Plot::new(Axis::linear("t"), Axis::log("mass error"))
//!     .series(Series::new(table.numbers("time")?, table.numbers("mass_error")?).label("ε = 0.02"));
//! CurveFigure::new(1).panel(plot).draw(Quality::Print)?.save(folder.join("mass.svg"))?;
//!
//! let grid = Grid::new(&[0.0, 0.0], &[1.0, 1.0], &[33, 33])?;
//! let mut animation = Animation::new(10.0);
//! for t in [0.0, 0.5] {
//!     let points = grid.points();
//!     let field = Field::new(grid.clone(), points.outer_iter().map(|p| (6.0 * p[0] + t).sin() * p[1]))?;
//!     let figure = FieldFigure::new(1).range(-1.0, 1.0).panel(Snapshot::new(&field).title(format!("t = {t}")));
//!     animation.push(figure.draw(Quality::Animation)?.to_frame()?);
//! }
//! write_atomic(folder.join("u.gif"), animation.to_gif()?)?;
//! # Ok::<(), Error>(())
//! ```

mod error;
mod field;
mod figure;
mod file;
mod markup;
mod table;
mod typeset;
mod vtk;

pub use error::{Error, Result};
pub use field::{Field, Grid};
pub use figure::{
    Animation, Arrows, Axis, CurveFigure, Cut, FieldFigure, Frame, Mixture, Picture, Plot, Quality, Series,
    Snapshot, Solid, View, WallPart, with_unit,
};
pub use file::{write_atomic, write_durable};
pub use markup::{data_uri, escape_markup};
pub use table::{Cell, Table, format_number};
pub use vtk::{to_extended_vti, to_pvd, to_vti, to_vti_with_vector};
