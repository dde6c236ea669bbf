//! A *circuit*: a dataflow loop with an exchange in it, in which the workers send each other parcels
//! until none has anything left to send.
//!
//! Its timestamps are *rounds*. A worker sends at most once in each round, and a parcel arrives in the
//! next.
//!
//! # Termination
//!
//! A worker holds a capability whenever it has a parcel that it has not absorbed, or may send without
//! getting another. timely counts capabilities and parcels on their way alike. So once its frontier is
//! empty, every parcel that was sent has been absorbed, and no worker will send again.
//!
//! # What is in flight
//!
//! A worker sends in a round only once all parcels of the rounds before the last [`WINDOW`] have been
//! absorbed, everywhere. So a slow host holds the frontier back, and with it all the others.

use super::port::{NAP, Port};
use crate::limits::Limit;
use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;
use timely::container::CapacityContainerBuilder;
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::{Capability, ConnectLoop, Feedback, Operator};
use timely::scheduling::Activator;

/// Enough for a worker to go on while its parcels travel.
const WINDOW: u64 = 4;

/// Words for a worker, or from one.
pub(crate) struct Parcel {
    pub worker: usize,
    pub words: Vec<u64>,
}

/// The addressee, the sender and the words.
type Shipment = (usize, usize, Vec<u64>);

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Standing {
    /// It has something to do.
    Ready,
    /// It has, but would rather wait until all earlier rounds have arrived.
    AfterTheOthers,
    /// It has nothing to do until a parcel comes.
    Idle,
    /// No worker is to go on. What has been sent is still absorbed.
    Halt,
}

/// One worker's side of a circuit.
pub(crate) trait Work {
    fn absorb(&mut self, parcel: &Parcel);

    /// It is asked after each batch of parcels and after each round, until the circuit is halted.
    fn standing(&mut self) -> Standing;

    /// Works for one round, in which it sends a bounded amount.
    fn round(&mut self) -> Vec<Parcel>;
}

/// Where the operator, which must own all it uses, meets the work, which borrows.
#[derive(Default)]
struct Hatch {
    /// Each with the right to send in the round of its arrival.
    arrived: Vec<(Capability<u64>, Vec<Shipment>)>,
    leaving: Vec<(Capability<u64>, Vec<Shipment>)>,
    /// The earliest round in which a parcel may yet arrive at any worker. `None` at the end.
    frontier: Option<u64>,
}

impl Port {
    /// Gives the right to send in the first round, and what makes timely look at the hatch.
    fn build_loop(&mut self, hatch: &Rc<RefCell<Hatch>>) -> (Capability<u64>, Activator) {
        let hatch = hatch.clone();
        let mut handles = None;
        self.worker.dataflow::<u64, _, _>(|scope| {
            let (feedback, shipments) = scope.feedback::<Vec<Shipment>>(1);
            let by_addressee = Exchange::new(|shipment: &Shipment| shipment.0 as u64);
            let sent = shipments
                .unary_frontier::<CapacityContainerBuilder<Vec<Shipment>>, _, _, _>(
                    by_addressee,
                    "hatch",
                    |capability, operator| {
                        handles = Some((capability, scope.activator_for(operator.address)));
                        move |(input, frontier), output| {
                            let mut hatch = hatch.borrow_mut();
                            input.for_each(|time, shipments| {
                                let capability = time.retain_least(output.output_index());
                                let capability = capability.expect("a shipment has a round");
                                hatch.arrived.push((capability, std::mem::take(shipments)));
                            });
                            for (capability, mut shipments) in hatch.leaving.drain(..) {
                                output.session(&capability).give_container(&mut shipments);
                            }
                            hatch.frontier = frontier.frontier().first().copied();
                        }
                    },
                );
            sent.connect_loop(feedback);
        });
        handles.expect("the operator has been built")
    }

    /// Runs a circuit to its end. All workers must call this.
    pub fn circulate(&mut self, work: &mut dyn Work) -> Result<(), Limit> {
        self.circuits += 1;
        let hatch = Rc::new(RefCell::new(Hatch {
            frontier: Some(0),
            ..Hatch::default()
        }));
        let (first, activator) = self.build_loop(&hatch);
        let mut capability = Some(first);
        let mut next_round = 0;
        loop {
            let arrived = std::mem::take(&mut hatch.borrow_mut().arrived);
            let mut has_changed = !arrived.is_empty();
            for (of_arrival, shipments) in arrived {
                for (_, worker, words) in shipments {
                    work.absorb(&Parcel { worker, words });
                }
                let round = next_round.max(*of_arrival.time());
                capability.get_or_insert_with(|| of_arrival.delayed(&round));
            }
            let Some(frontier) = hatch.borrow().frontier else {
                assert!(capability.is_none(), "timely knows of each capability");
                return Ok(());
            };
            let standing = match self.is_halted() {
                true => Standing::Idle,
                false => work.standing(),
            };
            if standing == Standing::Halt {
                self.halt();
            }
            if matches!(standing, Standing::Idle | Standing::Halt) {
                has_changed |= capability.take().is_some();
            } else {
                let held = capability
                    .as_mut()
                    .expect("only a parcel gives a worker new work");
                // What is sent in a round arrives in the next, so the frontier is at most one ahead.
                let unabsorbed_rounds = (*held.time() + 1).saturating_sub(frontier);
                let allowed = if standing == Standing::Ready {
                    WINDOW
                } else {
                    0
                };
                if unabsorbed_rounds <= allowed {
                    let sender = self.index();
                    let parcels = work.round().into_iter();
                    let shipments = parcels.map(|parcel| (parcel.worker, sender, parcel.words));
                    hatch
                        .borrow_mut()
                        .leaving
                        .push((held.clone(), shipments.collect()));
                    next_round = *held.time() + 1;
                    held.downgrade(&next_round);
                    has_changed = true;
                }
            }
            if has_changed {
                activator.activate();
                // One step takes parcels to the feedback, and the next to the exchange.
                self.step(Duration::ZERO)?;
            }
            self.step(if has_changed { Duration::ZERO } else { NAP })?;
        }
    }
}
