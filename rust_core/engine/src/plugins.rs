//! The two points at which foreign code enters the period loop. Both are called on the calling
//! thread only, and both return values that are already checked.

use std::ops::Range;

use crate::crew::Stop;
use crate::crowd::Crowd;
use crate::law::Outlook;

pub type Look<'a> = &'a mut (dyn FnMut() -> Result<Standing, Stop> + Send);

pub trait Plugins: Sync {
    /// Writes an outlook for each run of the batch. `outlooks` arrives holding the defaults.
    ///
    /// The populations may lag behind the law. `look` brings them up to date, and tells how they stand.
    fn law(&self, t: u64, worlds: &Worlds, look: Look, outlooks: &mut [Outlook]) -> Result<(), Stop>;

    fn heuristic(&self, t: u64, kind: usize, question: Question) -> Result<Answers, Stop>;
}

/// What a law sees, with one entry for each run of the batch.
#[derive(Debug, Default)]
pub struct Worlds {
    pub previous_is_a: Vec<bool>,
    /// Empty unless the law is random.
    pub uniform: Vec<f64>,
}

/// What a law sees of the populations.
#[derive(Debug)]
pub struct Standing {
    pub anchor: Vec<f64>,
    /// Each run's shares in turn. None when they are the same as at the last look.
    pub shares: Option<Vec<f64>>,
}

#[derive(Debug)]
pub struct Question {
    pub crowd: Crowd,
    /// A column for each remembered value.
    pub memory: Vec<Vec<f64>>,
    /// Empty unless the heuristic is random.
    pub uniform: Vec<f64>,
}

#[derive(Debug)]
pub struct Answers {
    pub answer: Answer,
    pub memory: Vec<Vec<f64>>,
}

#[derive(Debug)]
pub enum Answer {
    Amplify(Vec<bool>),
    Precision(Vec<f64>),
    Belief(Vec<f64>),
}

/// The stretch of the answers that concerns one part of a population.
pub struct Reply<'a> {
    pub answers: &'a Answers,
    pub range: Range<usize>,
}
