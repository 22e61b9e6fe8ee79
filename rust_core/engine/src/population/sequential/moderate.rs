//! The usual update, in which nobody is near certainty. It gives the bits of the general one. Only the draws and the
//! sums go agent by agent: the other loops are plain code that the compiler vectorises for each instruction set.

use super::agent::Agent;
use super::midpoint::{Chances, amplifies};
use crate::model::belief::Belief;
use crate::model::narrative::Threshold;
use crate::population::selection::Errors;
use crate::support::simd::{Kernel, Simd};

/// The most agents that a kernel takes.
pub const STRETCH: usize = 128;

#[derive(Clone, Copy, Default)]
pub struct Totals {
    pub chances: Chances,
    pub amplified: u64,
}

/// Agents who update in a row, and their signals.
pub struct Stretch<'a> {
    pub agents: &'a mut [Agent],
    pub saw_a: &'a [bool],
    /// By narrative, then by signal.
    pub steps: &'a [[Agent; 2]; 2],
    pub scratch: &'a mut Scratch,
    /// Over those of the type who have updated.
    pub totals: &'a mut Totals,
}

/// By agent.
pub struct Scratch {
    moved: [Agent; STRETCH],
    chances: [Chances; STRETCH],
    midpoints: [Chances; STRETCH],
    guesses: [bool; STRETCH],
}

impl Default for Scratch {
    fn default() -> Self {
        let chances = [[0.0; 2]; STRETCH];
        Self { moved: [Agent::new(0.0); STRETCH], chances, midpoints: chances, guesses: [false; STRETCH] }
    }
}

#[inline(always)]
fn either<T: Copy>([no, yes]: [T; 2], test: bool) -> T {
    if test { yes } else { no }
}

#[inline(always)]
fn plus(sum: Chances, more: Chances) -> Chances {
    [sum[0] + more[0], sum[1] + more[1]]
}

/// Updates a type that chooses by its own belief alone.
pub struct Follow<'a>(pub Stretch<'a>, pub &'a Threshold);

impl Kernel for Follow<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        let Self(Stretch { agents, saw_a, steps: &[mild, strong], scratch, totals }, &rule) = self;
        let (chances, mut sums) = (&mut scratch.chances[..agents.len()], *totals);
        for ((agent, &saw_a), chances) in agents.iter_mut().zip(saw_a).zip(&mut *chances) {
            let amplifies = (agent.log_odds >= either(rule.cut, saw_a)) == either(rule.amplifies_above, saw_a);
            *agent = agent.moved_moderately(either([either(mild, saw_a), either(strong, saw_a)], amplifies));
            *chances = agent.moderate_chances();
            sums.amplified += u64::from(amplifies);
        }
        for &chances in &*chances {
            sums.chances = plus(sums.chances, chances);
        }
        *totals = sums;
    }
}

/// From the last agent to the first, writes the sum so far for each, and then adds its chances.
pub struct SumBackwards<'a>(pub &'a [Agent], pub &'a mut [Chances], pub &'a mut Chances);

impl Kernel for SumBackwards<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        let Self(agents, later, total) = self;
        let mut sum = *total;
        for (agent, chances) in agents.iter().zip(&mut *later) {
            *chances = agent.moderate_chances();
        }
        for entry in later.iter_mut().rev() {
            (*entry, sum) = (sum, plus(sum, *entry));
        }
        *total = sum;
    }
}

/// Updates conformists or anti-conformists. `later` is each one's sum over the other types and those yet to update.
pub struct Watch<'a> {
    pub stretch: Stretch<'a>,
    pub later: &'a [Chances],
    pub conforms: bool,
}

impl Kernel for Watch<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        let Self { stretch: Stretch { agents, saw_a, steps: &[mild, strong], scratch, totals }, later, conforms } =
            self;
        let (Scratch { moved, chances, midpoints, guesses }, len) = (scratch, agents.len().min(STRETCH));
        let (saw_a, later, mut sums) = (&saw_a[..len], &later[..len], *totals);
        // Each choice waits for the one before, but hardly depends on it. So all are guessed first, and then checked.
        let at_first = plus(later[0], sums.chances);
        for ((agent, &saw_a), midpoint) in agents.iter().zip(saw_a).zip(&mut *midpoints) {
            *midpoint = agent.midpoint([Agent::either(mild, saw_a), Agent::either(strong, saw_a)]);
        }
        for ((&midpoint, &saw_a), guess) in midpoints.iter().zip(saw_a).zip(&mut *guesses) {
            *guess = amplifies(at_first, midpoint, saw_a == conforms);
        }
        for (((agent, &saw_a), &guess), moved) in agents.iter().zip(saw_a).zip(&*guesses).zip(&mut *moved) {
            let steps = [Agent::either(mild, saw_a), Agent::either(strong, saw_a)];
            *moved = agent.moved_moderately(Agent::either(steps, guess));
        }
        for (moved, chances) in moved[..len].iter().zip(&mut *chances) {
            *chances = moved.moderate_chances();
        }
        for index in 0..len {
            let choice = amplifies(plus(later[index], sums.chances), midpoints[index], saw_a[index] == conforms);
            if choice != guesses[index] {
                (moved[index], chances[index]) =
                    redone(agents[index], either(either([mild, strong], choice), saw_a[index]));
                guesses[index] = choice;
            }
            sums.chances = plus(sums.chances, chances[index]);
        }
        agents.copy_from_slice(&moved[..len]);
        sums.amplified += u64::from(guesses[..len].iter().map(|&it| u8::from(it)).sum::<u8>());
        *totals = sums;
    }
}

#[cold]
#[inline(always)]
fn redone(agent: Agent, step: Agent) -> (Agent, Chances) {
    let moved = agent.moved_moderately(step);
    (moved, moved.moderate_chances())
}

pub struct AreModerate<'a>(pub &'a [Agent]);

impl Kernel for AreModerate<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> bool {
        self.0.iter().fold(true, |all, agent| all & agent.is_moderate())
    }
}

/// Lists the agents' errors, whether or not they are moderate.
pub struct ListErrors<'a>(pub &'a [Agent], pub &'a Errors, pub &'a mut [f64]);

impl Kernel for ListErrors<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, v: S) {
        let Self(agents, &errors, list) = self;
        if matches!(errors, Errors::Relative { .. }) && AreModerate(agents).run(v) {
            for (agent, error) in agents.iter().zip(list) {
                let [a, b] = agent.moderate_chances();
                *error = errors.of(Belief::Chances { a, b });
            }
        } else {
            agents.iter().zip(list).for_each(|(agent, error)| *error = errors.of(agent.belief()));
        }
    }
}
