//! A user's rule, compiled: a list of operations on numbers, with no branches. `narrsel._plugins.compiler` writes it.

mod schedule;

use std::ffi::{c_char, c_void};
use std::sync::OnceLock;

pub use schedule::Graph;

use crate::model::field::Field;

/// True and false are 1 and 0.
#[derive(Clone, Copy, Debug)]
#[repr(u8)] // A plain tag is quicker to branch on.
pub enum Op {
    Constant(f64),
    Field(Field),
    Signal,
    Uniform,
    /// One of the numbers that all agents share: the period first.
    Number(usize),
    /// One of the numbers that each agent has: its memory or, in a review, its error and rank.
    Column(usize),
    Add,
    Subtract,
    Multiply,
    Divide,
    Abs,
    Sqrt,
    Floor,
    Less,
    AtMost,
    Equal,
    /// These two pass NaN on, as NumPy's do.
    Minimum,
    Maximum,
    /// The second operand where the first is true, else the third.
    Select,
    /// Of the odds, the signal and a precision.
    Posterior,
    Scalar(fn(f64, f64) -> f64),
    Numpy(NumpyLoop),
    /// These three hand their operand out, and leave it in the accumulator. The first is 0, or the number of an error.
    Raise,
    Answer,
    Remember(usize),
}

/// The inner loop of one of NumPy's functions. Only that very code rounds as NumPy does on this machine.
#[derive(Clone, Copy, Debug)]
pub struct NumpyLoop {
    function: InnerLoop,
    data: usize,
    /// NumPy takes short cuts for an exponent that is one number.
    second_is_scalar: bool,
}

pub type InnerLoop = unsafe extern "C" fn(*mut *mut c_char, *mut isize, *mut isize, *mut c_void);

impl NumpyLoop {
    /// # Safety
    /// `function` must be a loop over doubles, that any thread may call with `data` for as long as the process lives.
    /// Its instruction must have as many operands as it has inputs.
    pub unsafe fn new(function: InnerLoop, data: *mut c_void, second_is_scalar: bool) -> Self {
        Self { function, data: data.expose_provenance(), second_is_scalar }
    }

    pub(crate) fn apply(&self, first: &[f64], second: Option<&[f64]>, out: &mut [f64]) {
        assert!(first.len() >= out.len() && second.is_none_or(|it| it.len() >= out.len()));
        let (mut len, out) = (out.len() as isize, out.as_mut_ptr());
        let mut arrays = [first.as_ptr().cast_mut(), second.map_or(out, |it| it.as_ptr().cast_mut()), out];
        let mut strides = [8, if second.is_some() && self.second_is_scalar { 0 } else { 8 }, 8];
        let data = std::ptr::with_exposed_provenance_mut(self.data);
        // SAFETY: `new` vouches for the function, every array holds `len` doubles, and only `out` is written to.
        unsafe { (self.function)(arrays.as_mut_ptr().cast(), &mut len, strides.as_mut_ptr(), data) }
    }
}

#[derive(Clone, Debug)]
pub struct Instruction {
    pub op: Op,
    /// Where its result goes, if it `is_stored`.
    pub register: usize,
    pub operands: [Operand; 3],
    pub arity: usize,
    /// The position of the operand that is in the accumulator.
    pub held: u8,
    /// Whether that operand must be loaded first. If not, it is the result of the instruction before.
    pub loads: bool,
    /// Whether some instruction needs its result after the accumulator has lost it.
    pub is_stored: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Operand {
    pub register: usize,
    /// Whether it differs between agents.
    pub varies: bool,
}

/// Why a program stopped a run.
#[derive(Clone, Copy, Debug)]
pub struct Failure {
    pub t: u64,
    /// The number of the error that the rule raised, or 0 if its `answer` is out of range.
    pub error: usize,
    pub answer: f64,
}

#[derive(Debug, Default)]
pub struct Program {
    /// Those whose result is the same for all agents. They run once.
    pub common: Vec<Instruction>,
    pub for_each_agent: Vec<Instruction>,
    pub registers: usize,
    /// The least and the greatest answer allowed, unless every answer is.
    pub range: Option<(f64, f64)>,
    pub failure: OnceLock<Failure>,
}

impl PartialEq for Program {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Program {
    /// Whether it gives one answer for all agents in all periods.
    pub fn is_constant(&self) -> bool {
        !self.reads(|op| matches!(op, Op::Field(_) | Op::Signal | Op::Uniform | Op::Column(_) | Op::Number(_)))
    }

    /// Whether its answer differs between agents by these alone, if at all.
    pub fn varies_only_by(&self, is_allowed: impl Fn(Op) -> bool) -> bool {
        !self.reads(|op| matches!(op, Op::Remember(_)))
            && self.for_each_agent.iter().all(|it| it.arity > 0 || is_allowed(it.op))
    }

    /// Whether it reads anything but the true precision that could change from one period to the next.
    pub fn reads_period(&self) -> bool {
        self.reads(|op| matches!(op, Op::Number(_)) || matches!(op, Op::Field(field) if field != Field::P))
    }

    pub fn reads(&self, is_wanted: impl Fn(Op) -> bool) -> bool {
        self.common.iter().chain(&self.for_each_agent).any(|it| is_wanted(it.op))
    }
}

impl Op {
    /// `argument` is a constant's value, a position, or what a field takes.
    pub fn named(name: &str, argument: f64) -> Option<Self> {
        Some(match name {
            "constant" => Self::Constant(argument),
            "signal" => Self::Signal,
            "uniform" => Self::Uniform,
            "number" => Self::Number(argument as usize),
            "column" => Self::Column(argument as usize),
            "add" => Self::Add,
            "subtract" => Self::Subtract,
            "multiply" => Self::Multiply,
            "divide" => Self::Divide,
            "abs" => Self::Abs,
            "sqrt" => Self::Sqrt,
            "floor" => Self::Floor,
            "less" => Self::Less,
            "at_most" => Self::AtMost,
            "equal" => Self::Equal,
            "minimum" => Self::Minimum,
            "maximum" => Self::Maximum,
            "select" => Self::Select,
            "posterior" => Self::Posterior,
            _ => return Field::named(name, argument).map(Self::Field).or(scalar_function(name).map(Self::Scalar)),
        })
    }
}

/// `math.` functions have the same bits on every CPU. `system.` ones are the C library's, which Python itself calls.
fn scalar_function(name: &str) -> Option<fn(f64, f64) -> f64> {
    macro_rules! of_one {
        ($($portable:ident $system:ident),*) => {$(
            if name == concat!("math.", stringify!($portable)) {
                return Some(|x, _| libm::$portable(x));
            } else if name == concat!("system.", stringify!($portable)) {
                return Some(|x, _| x.$system());
            }
        )*};
    }
    of_one!(exp exp, expm1 exp_m1, log ln, log1p ln_1p, log2 log2, log10 log10, sin sin, cos cos, tan tan);
    of_one!(asin asin, acos acos, atan atan, sinh sinh, cosh cosh, tanh tanh);
    Some(match name {
        "math.erf" => |x, _| libm::erf(x),
        "math.erfc" => |x, _| libm::erfc(x),
        "math.atanh" => |x, _| libm::atanh(x),
        "math.asinh" => |x, _| libm::asinh(x),
        "math.atan2" => libm::atan2,
        "math.pow" => libm::pow,
        "system.pow" => f64::powf,
        "copysign" => f64::copysign,
        "round" => |x, _| x.round_ties_even(),
        "floor_divide" => |x, y| divide_whole(x, y).0,
        "remainder" => |x, y| divide_whole(x, y).1,
        _ => return None,
    })
}

/// Python's and NumPy's `divmod`: the remainder has the sign of the divisor.
fn divide_whole(x: f64, y: f64) -> (f64, f64) {
    let rest = x % y;
    if y == 0.0 {
        return (x / y, rest);
    }
    let is_across = rest != 0.0 && (y < 0.0) != (rest < 0.0);
    let nearly = (x - rest) / y - f64::from(is_across);
    let whole =
        if nearly == 0.0 { 0.0_f64.copysign(x / y) } else { nearly.floor() + f64::from(nearly - nearly.floor() > 0.5) };
    (whole, if is_across { rest + y } else { rest.copysign(y) })
}
