//! Bounds on a set of keys, lane by lane. An envelope need not be the key of any zone.

use super::Key;
use crate::lane::{BLOCK_BYTES, Width};

/// The least and the greatest value that each lane has in some keys of one length. A key that
/// covers one of them covers `least`, and a key that one of them covers is covered by `greatest`.
pub struct Envelope<'a> {
    pub least: &'a mut Key,
    pub greatest: &'a mut Key,
    pub width: Width,
}

/// Runs `$body` with `$lane` as the integer type of a width.
macro_rules! with_lane {
    ($width:expr, $lane:ident => $body:block) => {
        match $width {
            Width::I8 => with_lane!(@i8, $lane, $body),
            Width::I16 => with_lane!(@i16, $lane, $body),
            Width::I32 => with_lane!(@i32, $lane, $body),
            Width::I64 => with_lane!(@i64, $lane, $body),
        }
    };
    (@$type:ty, $lane:ident, $body:block) => {{
        type $lane = $type;
        $body
    }};
}

impl Envelope<'_> {
    /// Makes it that of no keys.
    #[inline(always)]
    pub fn clear(&mut self) {
        with_lane!(self.width, Lane => {
            bytemuck::cast_slice_mut(self.least).fill(Lane::MAX);
            bytemuck::cast_slice_mut(self.greatest).fill(Lane::MIN);
        });
    }

    /// Widens it to hold another envelope. That of a single key is the key twice.
    #[inline(always)]
    pub fn include(&mut self, least: &Key, greatest: &Key) {
        let blocks = self.least.len();
        debug_assert_eq!(self.greatest.len(), blocks);
        with_lane!(self.width, Lane => {
            type Lanes = [Lane; BLOCK_BYTES / size_of::<Lane>()];
            for at in 0..blocks {
                let mut low: Lanes = bytemuck::cast(self.least[at]);
                let mut high: Lanes = bytemuck::cast(self.greatest[at]);
                let other_low: Lanes = bytemuck::cast(least[at]);
                let other_high: Lanes = bytemuck::cast(greatest[at]);
                for lane in 0..low.len() {
                    low[lane] = low[lane].min(other_low[lane]);
                    high[lane] = high[lane].max(other_high[lane]);
                }
                self.least[at] = bytemuck::cast(low);
                self.greatest[at] = bytemuck::cast(high);
            }
        });
    }
}
