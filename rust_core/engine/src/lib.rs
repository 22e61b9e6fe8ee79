//! The model of Innocenti and Rozzi, *An Evolutionary Analysis of Narrative Selection*.
//!
//! [`simulate`] advances runs of a [`Model`] through the one period loop in `run`, over one of
//! three populations: `agents`, `cohorts`, or the authors' `sequential` program.

mod agents;
mod batch;
mod belief;
mod binomial;
mod cohorts;
mod crew;
mod crowd;
mod entrants;
mod law;
mod model;
mod moments;
mod narrative;
mod plugins;
mod population;
mod random;
mod record;
mod run;
mod scale;
mod schedule;
mod selection;
mod sequential;
mod simd;
mod survey;

pub use belief::Belief;
pub use crew::{HEAVY, Stop, Watch};
pub use crowd::Crowd;
pub use law::Outlook;
pub use model::{Engine, EntrantBelief, EntrantTypes, Heuristic, Law, Model};
pub use moments::Moments;
pub use plugins::{Answer, Answers, Look, Plugins, Question, Standing, Worlds};
pub use record::Layout;
pub use scale::Scale;
pub use schedule::{Job, simulate};
pub use simd::Isa;
