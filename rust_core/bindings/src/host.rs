//! Calls back into Python. `narrsel._plugins.calls` is the other side, and checks every answer.

use std::sync::OnceLock;

use narrsel_engine::{Answer, Answers, Look, Outlook, Plugins, Question, Stop, Worlds};
use numpy::{IntoPyArray, PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::exceptions::PyRuntimeError;
use pyo3::intern;
use pyo3::prelude::*;

use crate::crowd::Crowd;
use crate::lookout::Lookout;

pub struct Host {
    callbacks: Py<PyAny>,
    error: OnceLock<PyErr>,
}

impl Host {
    pub fn new(callbacks: Py<PyAny>) -> Self {
        Self { callbacks, error: OnceLock::new() }
    }

    /// Runs Python code. An exception halts the engine, and is kept for [`Self::into_error`].
    pub fn call<T>(&self, code: impl FnOnce(Python<'_>) -> PyResult<T>) -> Result<T, Stop> {
        Python::attach(code).map_err(|error| {
            self.error.get_or_init(|| error);
            Stop::Halted
        })
    }

    pub fn into_error(self) -> PyErr {
        self.error.into_inner().unwrap_or_else(|| PyRuntimeError::new_err("the engine halted"))
    }
}

/// Sets one field of every outlook from None (the default), a number, or a number for each run.
fn fill(outlooks: &mut [Outlook], values: &Bound<'_, PyAny>, field: fn(&mut Outlook) -> &mut f64) -> PyResult<()> {
    if let Ok(array) = values.cast::<PyArray1<f64>>() {
        outlooks.iter_mut().zip(array.to_vec()?).for_each(|(outlook, value)| *field(outlook) = value);
    } else if let Some(value) = values.extract::<Option<f64>>()? {
        outlooks.iter_mut().for_each(|outlook| *field(outlook) = value);
    }
    Ok(())
}

impl Plugins for Host {
    fn law(&self, t: u64, worlds: &Worlds, look: Look, outlooks: &mut [Outlook]) -> Result<(), Stop> {
        // If the engine stops during a look, that is the cause, whatever the law makes of it.
        let mut stopped = None;
        let mut look = || look().inspect_err(|&stop| stopped = Some(stop));
        let outcome = self.call(|py| {
            let previous = PyArray1::from_slice(py, &worlds.previous_is_a);
            let uniform = (!worlds.uniform.is_empty()).then(|| PyArray1::from_slice(py, &worlds.uniform));
            let answer = Lookout::lend(py, &mut look, |lookout| {
                self.callbacks.bind(py).call_method1(intern!(py, "law"), (t, previous, uniform, lookout))
            })?;
            let (chance_a, target, p) = answer.extract()?;
            fill(outlooks, &chance_a, |outlook| &mut outlook.chance_a)?;
            fill(outlooks, &target, |outlook| &mut outlook.target)?;
            fill(outlooks, &p, |outlook| &mut outlook.p)
        });
        stopped.map_or(outcome, Err)
    }

    fn heuristic(&self, t: u64, kind: usize, question: Question) -> Result<Answers, Stop> {
        self.call(|py| {
            let memory: Vec<_> = question.memory.into_iter().map(|column| column.into_pyarray(py)).collect();
            let uniform = (!question.uniform.is_empty()).then(|| question.uniform.into_pyarray(py));
            let arguments = (t, kind, Crowd(question.crowd), memory, uniform);
            let answer = self.callbacks.bind(py).call_method1(intern!(py, "heuristic"), arguments)?;
            let (form, values, memory): (String, Bound<'_, PyAny>, Vec<PyReadonlyArray1<'_, f64>>) =
                answer.extract()?;
            let numbers = || Ok::<_, PyErr>(values.cast::<PyArray1<f64>>()?.to_vec()?);
            let answer = match form.as_str() {
                // Read as bytes: NumPy's true may be any byte but 0, which Rust's may not.
                "choose" => {
                    let bytes = values.extract::<PyReadonlyArray1<'_, u8>>()?;
                    Answer::Amplify(bytes.as_slice()?.iter().map(|&byte| byte != 0).collect())
                }
                "precision" => Answer::Precision(numbers()?),
                _ => Answer::Belief(numbers()?),
            };
            let memory = memory.iter().map(|column| column.to_vec()).collect::<Result<_, _>>()?;
            Ok(Answers { answer, memory })
        })
    }
}
