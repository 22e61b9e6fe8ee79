//! Runs a [`Program`]: one operation at a time, over a stretch of agents that stays in the first-level cache.

use std::cell::RefCell;
use std::ops::Range;

use super::fields::{self, Context, LocalAnchors};
use crate::model::field::Field;
use crate::model::program::{Failure, Instruction, Op, Program};
use crate::support::executor::Stop;
use crate::support::simd::{Isa, Kernel, LANES, Reals, Simd};

const VECTORS: usize = 24;
const STRETCH: usize = VECTORS * LANES;

/// An instruction's results. The spare vector keeps registers from falling on the same lines of the cache.
type Register = [Reals; VECTORS + 1];

thread_local! {
    static REGISTERS: RefCell<Vec<Register>> = const { RefCell::new(Vec::new()) };
}

/// Some agents of one run.
pub struct Inputs<'a> {
    pub context: &'a Context,
    pub values: &'a [f64],
    pub saw_a: &'a [bool],
    pub anchors: &'a LocalAnchors,
    pub uniform: &'a [f64],
    pub numbers: &'a [f64],
    /// The agents' entries begin at `first`. The program overwrites those that are memory.
    pub columns: &'a mut [Vec<f64>],
    pub first: usize,
}

/// Writes an answer for each agent, and perhaps more if there is room. A wrong one halts, and the program keeps the cause.
#[inline]
pub fn evaluate(program: &Program, inputs: &mut Inputs, isa: Isa, answers: &mut [f64]) -> Result<(), Stop> {
    try_to_evaluate(program, inputs, isa, answers).map_err(|(error, answer)| {
        program.failure.get_or_init(|| Failure { t: inputs.numbers[0] as u64, error, answer });
        Stop::Halted
    })
}

/// Fails with the number of the error, or with 0 and an answer that is out of range.
#[inline]
pub fn try_to_evaluate(
    program: &Program,
    inputs: &mut Inputs,
    isa: Isa,
    answers: &mut [f64],
) -> Result<(), (usize, f64)> {
    REGISTERS.with_borrow_mut(|registers| {
        if registers.len() < program.instructions.len() {
            registers.resize(program.instructions.len(), [Reals([0.0; LANES]); VECTORS + 1]);
        }
        isa.run(Evaluation { program, inputs, isa, registers, answers })
    })
}

struct Evaluation<'a, 'i> {
    program: &'a Program,
    inputs: &'a mut Inputs<'i>,
    isa: Isa,
    registers: &'a mut [Register],
    answers: &'a mut [f64],
}

impl Kernel for Evaluation<'_, '_> {
    type Output = Result<(), (usize, f64)>;

    #[inline(always)]
    fn run<S: Simd>(mut self, v: S) -> Self::Output {
        let (program, len) = (self.program, self.inputs.values.len());
        for start in (0..len).step_by(STRETCH) {
            let agents = start..len.min(start + STRETCH);
            for (index, instruction) in program.instructions.iter().enumerate() {
                if instruction.varies {
                    self.execute(v, index, instruction, agents.clone());
                } else if start == 0 {
                    let value = if let Op::Constant(value) = instruction.op {
                        v.splat(value)
                    } else {
                        self.execute(v, index, instruction, 0..1);
                        v.load(&self.registers[index][0])
                    };
                    let is_for_all = instruction.meets_agents || program.is_output(index);
                    let fours = if is_for_all { agents.len().div_ceil(4 * LANES) } else { 1 };
                    for four in &mut self.registers[index].as_chunks_mut().0[..fours] {
                        *four = [v.store(value); 4];
                    }
                }
            }
            let (vectors, first) = (agents.len().div_ceil(LANES), self.inputs.first);
            if let Some(error) = program.error
                && let Some(number) = first_outside(v, &self.registers[error][..vectors], (0.0, 0.0))
            {
                return Err((number as usize, f64::NAN));
            }
            let answers = &self.registers[program.answer][..vectors];
            if let Some(range) = program.range
                && let Some(answer) = first_outside(v, answers, range)
            {
                return Err((0, answer));
            }
            store(v, answers, &mut self.answers[start..]);
            for (column, &from) in self.inputs.columns.iter_mut().zip(&program.memory) {
                store(v, &self.registers[from][..vectors], &mut column[first + start..first + agents.end]);
            }
        }
        Ok(())
    }
}

impl Evaluation<'_, '_> {
    /// Spare lanes of the last vector repeat the last agent, so that they cannot go wrong on their own.
    #[inline(always)]
    fn execute<S: Simd>(&mut self, v: S, index: usize, instruction: &Instruction, agents: Range<usize>) {
        let (inputs, context, len) = (&self.inputs, self.inputs.context, agents.len());
        let (earlier, [out, ..]) = self.registers.split_at_mut(index) else { unreachable!("it has a register") };
        let vectors = len.div_ceil(LANES).min(VECTORS);
        let (zero, one) = (v.splat(0.0), v.splat(1.0));
        macro_rules! each {
            (|$($operand:ident),*| $result:expr) => {{
                let mut positions = instruction.operands.iter();
                $(let $operand = &earlier[*positions.next().expect("there are three")];)*
                // In whole fours, since the counting would cost more than the arithmetic. Nobody reads what is spare.
                for four in 0..vectors.div_ceil(4) {
                    for vector in 4 * four..4 * four + 4 {
                        $(let $operand = v.load(&$operand[vector]);)*
                        out[vector] = v.store($result);
                    }
                }
            }};
        }
        macro_rules! read {
            ($source:expr, |$value:ident| $result:expr) => {{
                let (whole, rest) = $source[agents].as_chunks();
                for (out, &lanes) in out.iter_mut().zip(whole) {
                    let $value = v.load(&Reals(lanes));
                    *out = v.store($result);
                }
                if !rest.is_empty() {
                    let $value = v.load(&Reals(filled_up(rest)));
                    out[whole.len()] = v.store($result);
                }
            }};
        }
        match instruction.op {
            Op::Constant(value) => out[0] = v.store(v.splat(value)),
            Op::Number(position) => out[0] = v.store(v.splat(inputs.numbers[position])),
            Op::Field(Field::Odds) => read!(inputs.values, |value| fields::odds(v, context.scale, value)),
            Op::Field(Field::LogOdds) => read!(inputs.values, |value| fields::log_odds(v, context.scale, value)),
            Op::Field(field) if !instruction.varies => {
                out[0] = v.store(v.splat(context.common(field).expect("it does not vary")));
            }
            Op::Field(field) => {
                let (out, anchors) = (bytemuck::cast_slice_mut(&mut out[..vectors]), (inputs.anchors, agents.start));
                context.fill(self.isa, field, &inputs.values[agents], anchors, &mut out[..len]);
                let last = out[len - 1];
                out[len..].fill(last);
            }
            Op::Signal => {
                let ((whole, rest), as_numbers) = (inputs.saw_a[agents].as_chunks(), v.pair(&[0.0, 1.0]));
                for (out, saw_a) in out.iter_mut().zip(whole) {
                    *out = v.store(v.pick(as_numbers, signals_of(v, saw_a)));
                }
                if !rest.is_empty() {
                    out[whole.len()] = v.store(v.pick(as_numbers, signals_of(v, &filled_up(rest))));
                }
            }
            Op::Uniform => read!(inputs.uniform, |value| value),
            Op::Column(column) => read!(inputs.columns[column][inputs.first..], |value| value),
            Op::Add => each!(|x, y| v.add(x, y)),
            Op::Subtract => each!(|x, y| v.sub(x, y)),
            Op::Multiply => each!(|x, y| v.mul(x, y)),
            Op::Divide => each!(|x, y| v.div(x, y)),
            Op::Abs => each!(|x| v.abs(x)),
            Op::Sqrt => each!(|x| v.sqrt(x)),
            Op::Floor => each!(|x| v.floor(x)),
            Op::Less => each!(|x, y| v.keep(v.less(x, y), one)),
            Op::AtMost => each!(|x, y| v.keep(v.at_least(y, x), one)),
            Op::Equal => each!(|x, y| v.keep(v.equal(x, y), one)),
            Op::Minimum => each!(|x, y| v.select(v.equal(x, x), v.min(x, y), x)),
            Op::Maximum => each!(|x, y| v.select(v.equal(x, x), v.max(x, y), x)),
            Op::Select => each!(|test, yes, no| v.select(v.equal(test, zero), no, yes)),
            Op::Posterior => each!(|odds, signal, rho| {
                let (saw_b, other) = (v.equal(signal, zero), v.sub(one, rho));
                let weight = v.mul(v.select(saw_b, other, rho), odds);
                v.div(weight, v.add(weight, v.select(saw_b, rho, other)))
            }),
            Op::Scalar(_) | Op::Numpy(_) => {
                call(instruction, earlier, bytemuck::cast_slice_mut(&mut out[..vectors]), len)
            }
        }
    }
}

#[inline(never)]
fn call(instruction: &Instruction, earlier: &[Register], out: &mut [f64], len: usize) {
    let [first, second, _]: [&[f64]; 3] = instruction.operands.map(|it| bytemuck::cast_slice(&earlier[it]));
    match instruction.op {
        Op::Numpy(inner) => inner.apply(first, (instruction.arity == 2).then_some(second), out),
        Op::Scalar(function) => {
            (0..len).for_each(|agent| out[agent] = function(first[agent], second[agent]));
            let last = out[len - 1];
            out[len..].fill(last);
        }
        _ => unreachable!("the others are vector code"),
    }
}

/// Fewer than eight entries, with the last one repeated.
#[inline(always)]
fn filled_up<T: Copy>(rest: &[T]) -> [T; LANES] {
    let mut lanes = [rest[0]; LANES];
    for (lane, entry) in lanes.iter_mut().enumerate() {
        *entry = rest[lane.min(rest.len() - 1)];
    }
    lanes
}

/// For [`Simd::pick`] from a pair: b, then a.
#[inline(always)]
pub fn signals_of<S: Simd>(v: S, saw_a: &[bool; LANES]) -> S::Word {
    v.shift_left(v.widen(&saw_a.map(u8::from)), 1)
}

#[inline(always)]
fn store<S: Simd>(v: S, vectors: &[Reals], to: &mut [f64]) {
    let (whole, rest) = to.as_chunks_mut();
    for (vector, to) in vectors.iter().zip(&mut *whole) {
        *to = v.store(v.settle(v.load(vector))).0;
    }
    if let Some(last) = vectors.get(whole.len()) {
        rest.copy_from_slice(&last.0[..rest.len()]);
    }
}

#[inline(always)]
fn first_outside<S: Simd>(v: S, vectors: &[Reals], (low, high): (f64, f64)) -> Option<f64> {
    let mut are_within = v.equal(v.splat(0.0), v.splat(0.0));
    for vector in vectors {
        let values = v.load(vector);
        are_within = v.both(v.both(are_within, v.at_least(values, v.splat(low))), v.at_least(v.splat(high), values));
    }
    if v.bits(are_within) == 0xff {
        return None;
    }
    vectors.iter().flat_map(|it| it.0).find(|value| !(low..=high).contains(value))
}
