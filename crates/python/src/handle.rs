//! A run as Python holds it.

use std::path::PathBuf;
use std::sync::Mutex;
use std::time::Instant;

use anyhow::{Result, anyhow};
use gtransnet_case::case::Case;
use gtransnet_case::store::checkpoint::Checkpoint;
use gtransnet_case::store::names::CHECKPOINT;
use gtransnet_run::view;
use gtransnet_run::{Existing, Run};
use ndarray::Array2;
use numpy::{IntoPyArray, PyArray1, PyArray2, PyArrayDyn, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::failure::detached;
use crate::state::State;
use crate::workers::Workers;

#[pyclass(frozen, module = "gtransnet._core")]
pub struct Handle(Mutex<State>);

impl Handle {
    /// For work that is light and not parallel.
    fn with<T: Send>(&self, py: Python, work: impl FnOnce(&mut State) -> Result<T> + Send) -> PyResult<T> {
        detached(py, || {
            let mut state = self.0.lock().map_err(|_| anyhow!("this run was lost to an earlier fault"))?;
            work(&mut state)
        })
    }

    /// The lock is taken first: a worker that waited for it could be the one that holds it.
    fn on<T: Send>(
        &self,
        workers: &Bound<Workers>,
        work: impl FnOnce(&mut State) -> Result<T> + Send,
    ) -> PyResult<T> {
        let (py, workers) = (workers.py(), workers.get());
        self.with(py, |state| workers.run(|| work(state)))
    }

    fn new(workers: &Bound<Workers>, make: impl FnOnce() -> Result<State> + Send) -> PyResult<Self> {
        let (py, workers) = (workers.py(), workers.get());
        Ok(Self(Mutex::new(detached(py, || workers.run(make))?)))
    }

    fn read<T: Send>(&self, py: Python, read: impl FnOnce(&Checkpoint, &Case) -> T + Send) -> PyResult<T> {
        self.with(py, |state| state.parts().map(|(checkpoint, case)| read(checkpoint, case)))
    }
}

#[pymethods]
impl Handle {
    #[staticmethod]
    fn start(
        workers: &Bound<Workers>,
        case: PathBuf,
        overrides: Vec<String>,
        folder: PathBuf,
        resume: bool,
        force: bool,
        writes_outputs: bool,
    ) -> PyResult<Self> {
        let existing = Existing::from_flags(resume, force);
        Self::new(workers, || State::start(Case::read(&case, &overrides)?, &folder, existing, writes_outputs))
    }

    #[staticmethod]
    fn load(workers: &Bound<Workers>, folder: PathBuf) -> PyResult<Self> {
        Self::new(workers, || State::load(&folder))
    }

    fn advance(&self, workers: &Bound<Workers>, steps: f64, until: f64, seconds: f64) -> PyResult<bool> {
        let started = Instant::now();
        let has_arrived = |run: &Run| {
            let record = run.record();
            !run.is_running() || record.steps as f64 >= steps || record.time >= until
        };
        self.on(workers, |state| {
            state.write(|run| {
                while !has_arrived(run) {
                    run.step()?;
                    if started.elapsed().as_secs_f64() >= seconds {
                        break;
                    }
                }
                Ok(has_arrived(run))
            })
        })
    }

    fn add_snapshot(&self, workers: &Bound<Workers>, time: f64) -> PyResult<f64> {
        self.on(workers, |state| state.change(|run| run.add_snapshot(time)))
    }

    fn save(&self, workers: &Bound<Workers>) -> PyResult<()> {
        self.on(workers, |state| state.write(Run::commit))
    }

    fn stop(&self, workers: &Bound<Workers>) -> PyResult<()> {
        self.on(workers, State::stop)
    }

    fn detach(&self, py: Python) -> PyResult<()> {
        self.with(py, State::detach)
    }

    fn is_live(&self, py: Python) -> bool {
        self.with(py, |state| Ok(state.live().is_some())).unwrap_or(false)
    }

    fn is_stored(&self, py: Python) -> bool {
        self.with(py, |state| Ok(state.live().is_none() && state.parts().is_ok())).unwrap_or(false)
    }

    fn progress(&self, py: Python) -> Option<(f64, String)> {
        self.with(py, |state| Ok(state.live().map(|(run, pace)| pace.describe(&run.record())))).ok()?
    }

    fn columns(&self, py: Python) -> PyResult<Vec<String>> {
        self.read(py, |_, case| case.columns.names.clone())
    }

    fn fields(&self, py: Python) -> PyResult<Vec<String>> {
        self.read(py, |_, case| case.names.fields.iter().map(|own| own.0.clone()).collect())
    }

    fn has_finished(&self, py: Python) -> PyResult<bool> {
        self.with(py, |state| match state.live() {
            Some((run, _)) => Ok(!run.is_running() && !run.has_failed()),
            None => state.parts().map(|(checkpoint, case)| checkpoint.has_finished(case)),
        })
    }

    fn row(&self, workers: &Bound<Workers>) -> PyResult<Vec<f64>> {
        self.on(workers, |state| match state.live() {
            Some((run, _)) => Ok(run.row().into()),
            None => Ok(state.parts()?.0.rows.last().cloned().unwrap_or_default()),
        })
    }

    fn rows<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let rows = self.read(py, |Checkpoint { rows, .. }, case| {
            let shape = (rows.len(), case.row_width());
            Array2::from_shape_fn(shape, |(row, column)| rows[row][column])
        })?;
        Ok(rows.into_pyarray(py))
    }

    fn time(&self, py: Python) -> PyResult<f64> {
        self.with(py, |state| match state.live() {
            Some((run, _)) => Ok(run.record().time),
            None => Ok(state.parts()?.0.time()),
        })
    }

    fn times(&self, py: Python) -> PyResult<Vec<f64>> {
        self.read(py, |checkpoint, _| checkpoint.snapshots().map(|still| still.time).collect())
    }

    fn end(&self, py: Python) -> PyResult<f64> {
        self.read(py, |_, case| case.end)
    }

    fn dimension(&self, py: Python) -> PyResult<usize> {
        self.read(py, |_, case| case.domain.dimension())
    }

    fn case(&self, py: Python) -> PyResult<String> {
        self.read(py, |checkpoint, _| checkpoint.case.clone())
    }

    fn warnings(&self, py: Python) -> PyResult<Vec<String>> {
        self.read(py, |checkpoint, _| checkpoint.warnings.clone())
    }

    fn failure(&self, py: Python) -> PyResult<String> {
        self.read(py, |checkpoint, _| checkpoint.failure.clone())
    }

    fn sample<'py>(
        &self,
        workers: &Bound<'py, Workers>,
        points: PyReadonlyArray2<f64>,
        time: Option<f64>,
        name: Option<String>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        // Another Python thread could write to the array once the interpreter's lock is released.
        let points = points.as_array().to_owned();
        let values = self.on(workers, |state| {
            let (_, case) = state.parts()?;
            view::at_points(
                &case.domain,
                &state.field(time)?.0,
                view::quantity(case, name.as_deref())?,
                points.view(),
            )
        })?;
        Ok(values.into_pyarray(workers.py()))
    }

    fn grid<'py>(
        &self,
        workers: &Bound<'py, Workers>,
        time: Option<f64>,
        name: Option<String>,
    ) -> PyResult<Bound<'py, PyArrayDyn<f64>>> {
        let values = self.on(workers, |state| {
            let ((field, _), quantity) =
                (state.field(time)?, view::quantity(state.parts()?.1, name.as_deref())?);
            view::on_grid(state.lattice()?, &field, quantity)
        })?;
        Ok(values.into_pyarray(workers.py()))
    }

    fn axes(&self, workers: &Bound<Workers>) -> PyResult<Vec<Vec<f64>>> {
        self.on(workers, |state| state.lattice().map(view::axes))
    }

    fn picture(&self, workers: &Bound<Workers>, time: Option<f64>) -> PyResult<Vec<u8>> {
        self.on(workers, |state| {
            let ((checkpoint, case), (field, time)) = (state.parts()?, state.field(time)?);
            view::picture(case, checkpoint, &field, time)
        })
    }

    fn files(&self, py: Python) -> PyResult<Vec<(String, Vec<u8>)>> {
        self.with(py, |state| {
            let (checkpoint, case) = state.parts()?;
            let inputs = case.attachments().iter().map(|file| (file.name.clone(), file.contents.clone()));
            Ok(inputs.chain([(CHECKPOINT.into(), checkpoint.detached(state.folder())?.to_bytes())]).collect())
        })
    }
}
