//! The ranks of an MPI job. No other file calls MPI.
//!
//! A rank that fails tells the leader and waits to be ended. The leader listens for that whenever it waits for
//! anything, prints the first complaint that it has or hears, and ends the job. So there is one message and no hang.

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use gtransnet_case::console;
use gtransnet_solver::{Communicator, Placement, Ranks};
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator as _, Destination, MatchedReceiveVec, Source};
use mpi::{Tag, Threading};

use crate::Complaint;
use crate::cores::{Cores, binding};

const DATA: Tag = 0;
const COMPLAINT: Tag = 1;
/// The status of a Rust program that has panicked.
const PANICKED: i32 = 101;
/// A rank that has waited this long is waiting for the leader to write or draw, and leaves its core to others.
const PATIENCE: Duration = Duration::from_millis(50);
const NAP: Duration = Duration::from_micros(200);

pub struct World {
    /// Dropping it finalises MPI, which waits for all ranks.
    universe: Universe,
    ranks: Ranks,
    cores: Cores,
}

impl World {
    /// `None` if MPI sees no other rank, as under the `mpirun` of another MPI.
    pub fn join() -> Option<Self> {
        // The steps run on a thread of the pool, but never on two at once.
        let (universe, _) = mpi::initialize_with_threading(Threading::Serialized)?;
        let world = universe.world();
        let (rank, count) = (world.rank() as usize, world.size() as usize);
        let seated = |on_this_machine| {
            Ranks::new(Placement { rank, count, on_this_machine }, Box::new(MpiCommunicator))
        };
        let (all, name) = (seated(1), mpi::environment::processor_name().unwrap_or_default());
        let machines = all.gather(name.bytes().map(f64::from).collect());
        let bindings = all.gather(binding::cores().into_iter().map(|core| core as f64).collect());
        let here = Vec::from_iter((0..count).filter(|&other| machines[other] == machines[rank]));

        let rivals = here.iter().filter(|&&other| bindings[other] == bindings[rank]).count();
        let share = (std::thread::available_parallelism().map_or(1, usize::from) / rivals).max(1);
        let of_machine =
            BTreeSet::from_iter(here.iter().flat_map(|&other| &bindings[other]).map(|&core| core as usize));
        let cores = Cores { share: Some(share), of_machine: of_machine.into_iter().collect() };
        (count > 1).then_some(Self { universe, ranks: seated(here.len()), cores })
    }

    /// Runs `work` on each rank, with its cores. It returns only if all succeed.
    pub fn carry_out(self, work: impl FnOnce(&Ranks, &Cores) -> Result<(), Complaint>) {
        let world = self.universe.world();
        if !self.ranks.is_leader() {
            console::fall_silent();
        }
        match catch_unwind(AssertUnwindSafe(|| work(&self.ranks, &self.cores))) {
            // The leader may yet have a complaint to hear.
            Ok(Ok(())) => _ = self.ranks.any(false),
            Ok(Err(complaint)) if self.ranks.is_leader() => end_all(&complaint),
            Ok(Err(Complaint { status, text })) => {
                world.process_at_rank(0).send_with_tag(&[&[status], text.as_bytes()].concat()[..], COMPLAINT);
                wait_for(true, || world.any_process().immediate_probe_with_tag(COMPLAINT));
            }
            Err(_) => world.abort(PANICKED),
        }
    }
}

fn end_all(complaint: &Complaint) -> ! {
    console::complain(&complaint.text);
    // A launcher may drop the output that it has not yet passed on.
    std::thread::sleep(PATIENCE);
    SimpleCommunicator::world().abort(complaint.status.into())
}

/// Tries until `attempt` gives something. A sender must stay awake, since MPI may move a long message only while it tries.
fn wait_for<T>(may_sleep: bool, mut attempt: impl FnMut() -> Option<T>) -> T {
    let (world, start) = (SimpleCommunicator::world(), Instant::now());
    loop {
        if let Some(found) = attempt() {
            return found;
        }
        if let Some(message) = world.any_process().immediate_matched_probe_with_tag(COMPLAINT) {
            let (bytes, _) = message.matched_receive_vec::<u8>();
            end_all(&Complaint { status: bytes[0], text: String::from_utf8_lossy(&bytes[1..]).into() });
        }
        if may_sleep && start.elapsed() > PATIENCE {
            std::thread::sleep(NAP);
        } else {
            std::thread::yield_now();
        }
    }
}

struct MpiCommunicator;

impl Communicator for MpiCommunicator {
    fn exchange(&self, outgoing: &[(usize, &[u8])], sources: &[usize]) -> Vec<Vec<u8>> {
        let world = SimpleCommunicator::world();
        let process = |rank: usize| world.process_at_rank(rank as i32);
        mpi::request::scope(|scope| {
            let send = |&(rank, bytes)| process(rank).immediate_send_with_tag::<_, [u8]>(scope, bytes, DATA);
            let sending = Vec::from_iter(outgoing.iter().map(send));
            let receive = |&rank: &usize| {
                wait_for(true, || process(rank).immediate_matched_probe_with_tag(DATA))
                    .matched_receive_vec()
                    .0
            };
            let received = sources.iter().map(receive).collect();
            for request in sending {
                let mut pending = Some(request);
                wait_for(false, || pending.take()?.test().map_err(|request| pending = Some(request)).ok());
            }
            received
        })
    }
}
