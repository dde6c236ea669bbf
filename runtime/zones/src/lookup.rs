//! Tables that a discrete state indexes, for things to which each process's location adds a share.

/// Some bits of a discrete state that choose a row of a table, as a process's location does.
#[derive(Clone, Copy)]
pub struct Selector {
    /// The word of the state that has the bits.
    pub word: u32,
    /// The place of the lowest of them.
    pub shift: u32,
    /// Which bits they are, after the shift.
    pub mask: u64,
    /// The row for the value zero.
    pub first_row: usize,
}

impl Selector {
    /// The place above the highest of the bits.
    fn end(&self) -> u32 {
        self.shift + self.mask.count_ones()
    }
}

/// Neighbouring selectors share a table, so that a state needs few. Those rows of it that real
/// states choose should stay in the nearest cache.
const MOST_TABLE_BYTES: usize = 48 << 10;
const MOST_TABLE_ROWS: usize = 1 << 10;
/// Where there are many selectors, the tables shrink to about this much in all.
const MOST_BYTES: usize = 256 << 10;

struct Table<R> {
    word: usize,
    shift: u32,
    /// Their number is a power of two.
    rows: Box<[R]>,
}

/// The rows that some selectors choose, joined ahead of time where their bits are neighbours.
pub struct Lookup<R> {
    tables: Vec<Table<R>>,
}

impl<R: Copy> Lookup<R> {
    /// `neutral` changes nothing when it is joined with a row.
    pub fn new(
        mut selectors: Vec<Selector>,
        rows: &[R],
        neutral: R,
        join: impl Fn(R, R) -> R,
    ) -> Self {
        // Three selectors of a few bits each are the most that a table commonly takes.
        let share = 3 * MOST_BYTES / selectors.len().max(1);
        let most_rows = MOST_TABLE_BYTES.min(share) / size_of::<R>();
        let most_bits = most_rows.clamp(1, MOST_TABLE_ROWS).ilog2();

        selectors.sort_by_key(|selector| (selector.word, selector.shift));
        let mut tables = Vec::new();
        let mut rest = &selectors[..];
        while let Some((first, others)) = rest.split_first() {
            let fits =
                |next: &&Selector| next.word == first.word && next.end() - first.shift <= most_bits;
            let neighbours;
            (neighbours, rest) = rest.split_at(1 + others.iter().take_while(fits).count());
            let end = neighbours.iter().map(Selector::end).fold(0, u32::max);
            let row_for = |bits: u64| {
                let mut joined = neutral;
                for selector in neighbours {
                    let value = (bits >> (selector.shift - first.shift)) & selector.mask;
                    // A value that is no location chooses some other row. No state has it.
                    if let Some(&row) = rows.get(selector.first_row + value as usize) {
                        joined = join(joined, row);
                    }
                }
                joined
            };
            tables.push(Table {
                word: first.word as usize,
                shift: first.shift,
                rows: (0..1 << (end - first.shift)).map(row_for).collect(),
            });
        }
        Self { tables }
    }

    /// Rows whose join is that of the rows that the selectors choose in `state`.
    #[inline(always)]
    pub fn rows<'a>(&'a self, state: &'a [u64]) -> impl Iterator<Item = &'a R> {
        self.tables.iter().map(
            #[inline(always)]
            |table| {
                let bits = (state[table.word] >> table.shift) as usize;
                &table.rows[bits & (table.rows.len() - 1)]
            },
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn merged_tables_give_the_sum_of_the_chosen_rows() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut selectors = Vec::new();
        let mut rows = Vec::new();
        for word in 0..2 {
            let mut shift = 0;
            while shift < 50 {
                let bits = [0, 1, 2, 3, 3, 12][rng.usize(..6)];
                selectors.push(Selector {
                    word,
                    shift,
                    mask: (1 << bits) - 1,
                    first_row: rows.len(),
                });
                rows.extend((0..1 << bits).map(|_| rng.u32(..1000)));
                shift += bits + rng.u32(..2);
            }
        }
        rng.shuffle(&mut selectors);
        let lookup = Lookup::new(selectors.clone(), &rows, 0, |a, b| a + b);
        assert!(lookup.tables.len() < selectors.len());
        for _ in 0..1000 {
            let state = [rng.u64(..), rng.u64(..)];
            let chosen = selectors.iter().map(|selector| {
                let value = (state[selector.word as usize] >> selector.shift) & selector.mask;
                rows[selector.first_row + value as usize]
            });
            assert_eq!(lookup.rows(&state).sum::<u32>(), chosen.sum());
        }
    }
}
