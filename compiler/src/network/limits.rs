//! How large a model may be. A short text can describe a huge network, so these are checked while
//! it is built, before the memory is taken.

pub const FILE_BYTES: usize = 32 << 20;
/// Without the reference clock.
pub const CLOCKS: usize = 10_000;
pub const CHANNELS: usize = 100_000;
pub const PROCESSES: usize = 10_000;
/// Of all processes together.
pub const LOCATIONS: usize = 100_000;
/// Of all processes together.
pub const TRANSITIONS: usize = 100_000;
/// Combinations of an initial location for each process.
pub const INITIAL_STATES: usize = 100_000;
/// Combinations of one edge's `select`.
pub const CHOICES: u64 = 1_000_000;
/// Reading stops after this many mistakes.
pub const MISTAKES: usize = 20;
