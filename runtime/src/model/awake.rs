//! Finds the few processes, among many, whose present locations say anything about the clocks.

use tagen_lang::description::{Description, Location};
use tagen_lang::field::Field;

const WORD_BITS: usize = u64::BITS as usize;

/// The locations in one word of a state.
#[derive(Clone)]
struct Word {
    index: usize,
    /// The bits of the processes that may sleep, and their values when all of those do.
    mask: u64,
    asleep: u64,
    /// For each of those bits, its process and all the bits of that.
    owners: Box<[(usize, u64); WORD_BITS]>,
}

/// A process *sleeps* in the first of its locations that is quiet, or in an initial one if it can.
#[derive(Clone)]
pub(crate) struct Awake {
    words: Vec<Word>,
    /// The processes that have no quiet location.
    sleepless: Vec<usize>,
}

impl Awake {
    pub fn new(
        description: &Description,
        fields: &[Field],
        is_quiet: fn(&Location) -> bool,
    ) -> Self {
        let mut words: Vec<Word> = Vec::new();
        let mut sleepless = Vec::new();
        for (number, process) in description.processes.iter().enumerate() {
            let locations = || process.locations.iter();
            if locations().all(is_quiet) {
                continue;
            }
            let bed = locations().position(|location| location.initial && is_quiet(location));
            let Some(bed) = bed.or_else(|| locations().position(is_quiet)) else {
                sleepless.push(number);
                continue;
            };
            let field = fields[process.cell.index()];
            debug_assert!(field.min == 0, "locations count from zero");
            let index = field.word as usize;
            let at = words.partition_point(|word| word.index < index);
            if words.get(at).is_none_or(|word| word.index != index) {
                let owners = Box::new([(0, 0); WORD_BITS]);
                words.insert(
                    at,
                    Word {
                        index,
                        mask: 0,
                        asleep: 0,
                        owners,
                    },
                );
            }
            let word = &mut words[at];
            let bits = field.mask << field.shift;
            word.mask |= bits;
            word.asleep |= (bed as u64) << field.shift;
            let width = field.mask.count_ones() as usize;
            word.owners[field.shift as usize..][..width].fill((number, bits));
        }
        Self { words, sleepless }
    }

    /// Calls `visit` once with the number of each process whose location is not quiet, and perhaps
    /// of some others.
    #[inline(always)]
    pub fn for_each(&self, state: &[u64], mut visit: impl FnMut(usize)) {
        for &process in &self.sleepless {
            visit(process);
        }
        for word in &self.words {
            let mut differing = (state[word.index] ^ word.asleep) & word.mask;
            while differing != 0 {
                let (process, bits) = word.owners[differing.trailing_zeros() as usize];
                differing &= !bits;
                visit(process);
            }
        }
    }
}
