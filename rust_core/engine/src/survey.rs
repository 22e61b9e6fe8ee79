//! Each type's beliefs in a few numbers, for the history.

use crate::belief::BeliefSum;
use crate::crew::{Crew, Stop};
use crate::population::Beliefs;

/// Sums over the agents of one type.
#[derive(Clone, Copy, Debug, Default)]
pub struct Survey {
    pub count: f64,
    pub mean: f64,
    /// Of the deviations from the mean.
    pub squares: f64,
    pub errors: f64,
    pub leaning_a: f64,
}

pub fn survey(population: &impl Beliefs, kinds: usize, target: f64, crew: &Crew) -> Result<Vec<Survey>, Stop> {
    let (mut surveys, mut sums) = (vec![Survey::default(); kinds], vec![BeliefSum::default(); kinds]);
    population.visit(crew, |kind, belief, count| {
        let (survey, (a, b), gap) = (&mut surveys[kind], belief.chances(), belief.gap_to(target));
        sums[kind].add(belief, count);
        survey.count += count;
        survey.errors += count * gap * gap;
        survey.leaning_a += count * f64::from(a > b);
    })?;
    let means: Vec<_> = sums.iter().map(|sum| sum.mean().chances()).collect();
    population.visit(crew, |kind, belief, count| {
        let ((a, b), (mean_a, mean_b)) = (belief.chances(), means[kind]);
        // The belief less the mean, in a form that cancels at neither end.
        let deviation = a * mean_b - b * mean_a;
        surveys[kind].squares += count * deviation * deviation;
    })?;
    surveys.iter_mut().zip(means).for_each(|(survey, (mean, _))| survey.mean = mean);
    Ok(surveys)
}
