//! Running two experiments at once.
//!
//! The threads of one experiment wait for each other at every step and panel. Two experiments, with half the
//! threads each, lose less.

use std::cmp::Reverse;
use std::sync::{Mutex, PoisonError};

use anyhow::Result;
use experiments::registry::Experiment;

/// The most of the work that one half of the threads may get. Beyond it the other half idles more than it saves.
const LONGER_SHARE: f64 = 0.54;

/// Those of the experiments that share out evenly, longest first. Any that is too long for the rest is left out.
pub fn worth_pairing(mut experiments: Vec<&Experiment>) -> Vec<&Experiment> {
    experiments.sort_by_key(|experiment| Reverse(experiment.cost));
    let first = (0..experiments.len()).find(|&first| is_even(&experiments[first..]));
    experiments.split_off(first.unwrap_or(experiments.len()))
}

fn is_even(experiments: &[&Experiment]) -> bool {
    let mut loads = [0, 0];
    for experiment in experiments {
        loads[0] += experiment.cost;
        loads.sort_unstable();
    }
    f64::from(loads[1]) <= LONGER_SHARE * f64::from(loads[0] + loads[1])
}

/// Works through the items in order, two at a time. An error ends the lane that it occurs in.
pub fn two_at_a_time<Item: Sync>(items: &[Item], work: impl Fn(&Item) -> Result<()> + Sync) -> Result<()> {
    let waiting = Mutex::new(items.iter());
    let next = || waiting.lock().unwrap_or_else(PoisonError::into_inner).next();
    let lane = || std::iter::from_fn(next).try_for_each(&work);
    std::thread::scope(|scope| {
        let (other, own) = (scope.spawn(lane), lane());
        own.and(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;
    use std::time::Duration;

    use experiments::registry::EXPERIMENTS;

    use super::*;

    #[test]
    fn experiments_are_paired_only_where_neither_half_would_idle() {
        for (costs, paired) in [
            (&[][..], &[][..]),
            (&[5], &[]),
            (&[400, 1], &[]),
            (&[10, 10, 10], &[10, 10]),
            (&[30, 400, 60, 32], &[60, 32, 30]),
            (&[20, 50, 30], &[50, 30, 20]),
        ] {
            let all: Vec<_> = costs.iter().map(|&cost| Experiment { cost, ..EXPERIMENTS[0] }).collect();
            let chosen = worth_pairing(all.iter().collect());
            assert_eq!(chosen.iter().map(|experiment| experiment.cost).collect::<Vec<_>>(), paired);
        }
    }

    #[test]
    fn a_long_item_holds_up_none_of_the_others() {
        let (sender, receiver) = mpsc::channel();
        let receiver = Mutex::new(receiver);
        two_at_a_time(&[0, 1, 2, 3], |&item| {
            if item > 0 {
                return Ok(sender.send(item)?);
            }
            let receive = |_| receiver.lock().unwrap().recv_timeout(Duration::from_secs(60)).unwrap();
            assert_eq!([(); 3].map(receive), [1, 2, 3]);
            Ok(())
        })
        .unwrap();
    }
}
