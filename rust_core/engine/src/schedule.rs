//! Deals the runs of a job to threads.

use std::sync::Mutex;

use crate::agents::Agents;
use crate::batch::Batch;
use crate::cohorts::Cohorts;
use crate::crew::{Crew, Stop, Watch};
use crate::model::{Engine, Model};
use crate::plugins::Plugins;
use crate::population::{Population, Resources};
use crate::random::Rng;
use crate::record::{Layout, Record};
use crate::run::Run;
use crate::sequential::Sequential;
use crate::simd::Isa;

#[derive(Clone, Copy, Debug)]
pub struct Job {
    pub seed: u64,
    pub first_run: u64,
    pub layout: Layout,
    // What follows never changes a result.
    pub isa: Isa,
    pub threads: usize,
    /// How many runs may be under way at once.
    pub in_flight: usize,
    /// The memory that those runs may take between them.
    pub bytes: u64,
}

/// Fills `rows` with as many runs as it has room for.
pub fn simulate(model: &Model, job: &Job, plugins: &dyn Plugins, watch: Watch, rows: &mut [f64]) -> Result<(), Stop> {
    let crew = Crew::new(job.threads, watch);
    let resources = Resources::new(model, job.isa, job.bytes / job.in_flight as u64);
    match model.engine {
        Engine::Agents => deal::<Agents>(model, job, &resources, plugins, &crew, rows),
        Engine::Cohorts => deal::<Cohorts>(model, job, &resources, plugins, &crew, rows),
        Engine::Sequential => deal::<Sequential>(model, job, &resources, plugins, &crew, rows),
    }
}

fn deal<'m, P: Population<'m>>(
    model: &'m Model,
    job: &Job,
    resources: &'m Resources,
    plugins: &'m dyn Plugins,
    crew: &Crew,
    rows: &'m mut [f64],
) -> Result<(), Stop> {
    // Plugins stay on the calling thread, so their runs form one large batch.
    let (lanes, batch_size) = if model.has_plugins() { (1, job.in_flight) } else { (job.in_flight, 1) };
    let queue = Mutex::new(rows.chunks_exact_mut(job.layout.row_width()).zip(job.first_run..));

    crew.each(&mut vec![(); lanes], !model.has_plugins(), |()| {
        loop {
            let taken: Vec<_> = queue.lock().expect("taking cannot panic").by_ref().take(batch_size).collect();
            if taken.is_empty() {
                return Ok(());
            }
            let start = |(row, run)| {
                let stream = |purpose| Rng::new(job.seed, run, purpose);
                Run::<P>::start(model, stream, Record::new(job.layout, row), resources, crew)
            };
            let runs: Vec<_> = taken.into_iter().map(start).collect::<Result<_, _>>()?;
            if model.has_plugins() {
                Batch::new(model, runs, plugins).complete(crew)?;
            } else {
                runs.into_iter().try_for_each(|run| run.complete(crew))?;
            }
        }
    })
}
