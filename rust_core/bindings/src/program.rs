//! A compiled rule, as `narrsel._plugins.compiler.graph` lists it.

use std::sync::Arc;

use narrsel_engine::{self as engine, Isa, NumpyLoop, Op};
use numpy::npyffi::{NPY_TYPES, PyUFuncObject};
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::agent_batch::{AgentBatch, Array};
use crate::review::ReviewData;

#[pyclass(frozen)]
pub struct Program(pub Arc<engine::Program>);

#[pymethods]
impl Program {
    /// Each instruction is an operation's name, its argument and its operands.
    #[new]
    fn new(
        py: Python<'_>,
        instructions: Vec<(String, f64, Vec<usize>)>,
        answer: usize,
        range: Option<(f64, f64)>,
        memory: Vec<usize>,
        error: Option<usize>,
        has_network: bool,
    ) -> PyResult<Self> {
        let mut nodes = Vec::new();
        for (name, argument, operands) in instructions {
            let op = match name.strip_prefix("numpy.") {
                Some(function) => numpy_loop(py, function, operands.len(), argument != 0.0)?,
                None => Op::named(&name, argument),
            };
            nodes.push((op.ok_or_else(|| PyValueError::new_err(format!("the core has no {name}")))?, operands));
        }
        Ok(Self(Arc::new(engine::Graph { nodes, answer, memory, error }.program(range, has_network))))
    }

    /// The period, the error's number or 0, and the answer, if it has stopped a run.
    fn failure(&self) -> Option<(u64, usize, f64)> {
        self.0.failure.get().map(|it| (it.t, it.error, it.answer))
    }

    /// The answers and the new memory, or None after a failure.
    fn for_agents<'py>(
        &self,
        py: Python<'py>,
        agents: &AgentBatch,
        t: u64,
        memory: Vec<PyReadonlyArray1<'py, f64>>,
        uniform: Option<PyReadonlyArray1<'py, f64>>,
    ) -> Option<(Array<'py>, Vec<Array<'py>>)> {
        let listed = |array: &PyReadonlyArray1<'py, f64>| array.as_array().to_vec();
        let (mut memory, uniform): (Vec<_>, _) = (memory.iter().map(listed).collect(), uniform.as_ref().map(listed));
        let answers = agents.0.answers(&self.0, t, &mut memory, &uniform.unwrap_or_default()).ok()?;
        Some((answers.into_pyarray(py), memory.into_iter().map(|it| it.into_pyarray(py)).collect()))
    }

    fn for_review<'py>(&self, py: Python<'py>, review: &ReviewData) -> Option<Array<'py>> {
        Some(review.0.clone().answers(&self.0, Isa::available()[0]).ok()?.into_pyarray(py))
    }
}

/// The loop with which `numpy.<name>` maps doubles to a double, if it has one with so many inputs.
fn numpy_loop(py: Python<'_>, name: &str, inputs: usize, second_is_scalar: bool) -> PyResult<Option<Op>> {
    let numpy = py.import("numpy")?;
    let function = numpy.getattr(name)?;
    if !function.is_exact_instance(&numpy.getattr("ufunc")?) {
        return Ok(None);
    }
    // SAFETY: it is a ufunc, and these fields are part of NumPy's stable C interface. Each of its `ntypes` loops has
    // `nargs` types. Loops over doubles touch no Python object, and NumPy's own last as long as the process.
    unsafe {
        let ufunc = &(*function.as_ptr().cast::<PyUFuncObject>()).fields;
        let arguments = ufunc.nargs as usize;
        if ufunc.nin as usize != inputs
            || arguments != inputs + 1
            || ufunc.core_enabled != 0
            || ufunc.functions.is_null()
        {
            return Ok(None);
        }
        let is_double = |position: usize| *ufunc.types.add(position) as i32 == NPY_TYPES::NPY_DOUBLE as i32;
        let found =
            (0..ufunc.ntypes as usize).find(|index| (index * arguments..(index + 1) * arguments).all(is_double));
        Ok(found.and_then(|index| {
            let data = if ufunc.data.is_null() { std::ptr::null_mut() } else { *ufunc.data.add(index) };
            Some(Op::Numpy(NumpyLoop::new((*ufunc.functions.add(index))?, data, second_is_scalar)))
        }))
    }
}
