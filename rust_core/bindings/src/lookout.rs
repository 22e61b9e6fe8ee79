//! Lets a law look at the populations in the middle of its call.

use std::sync::Mutex;

use narrsel_engine::Look;
use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

type Array<'py> = Bound<'py, PyArray1<f64>>;

#[pyclass(frozen)]
pub struct Lookout(Mutex<Option<Look<'static>>>);

/// Takes the borrow back, even in a panic.
struct Loan<'a, 'py>(&'a Bound<'py, Lookout>);

impl Drop for Loan<'_, '_> {
    fn drop(&mut self) {
        let slot = &self.0.get().0;
        *slot.lock().unwrap_or_else(|poisoned| poisoned.into_inner()) = None;
    }
}

impl Lookout {
    /// Lends `look` to Python for the length of `call`.
    pub fn lend<'py, T>(
        py: Python<'py>,
        look: Look<'_>,
        call: impl FnOnce(&Bound<'py, Self>) -> PyResult<T>,
    ) -> PyResult<T> {
        // SAFETY: only the lifetime changes. The borrow is used under the mutex alone, and the loan
        // removes it from there before this function returns, however long Python keeps the object.
        let look = unsafe { std::mem::transmute::<Look<'_>, Look<'static>>(look) };
        let lookout = Bound::new(py, Self(Mutex::new(Some(look))))?;
        let loan = Loan(&lookout);
        call(loan.0)
    }
}

#[pymethods]
impl Lookout {
    /// Each run's anchor, and their shares unless those are as they were.
    fn look<'py>(&self, py: Python<'py>) -> PyResult<(Array<'py>, Option<Array<'py>>)> {
        let standing = py.detach(|| self.0.try_lock().ok()?.as_mut()?().ok());
        let standing = standing.ok_or_else(|| PyRuntimeError::new_err("the run has stopped"))?;
        Ok((standing.anchor.into_pyarray(py), standing.shares.map(|shares| shares.into_pyarray(py))))
    }
}
