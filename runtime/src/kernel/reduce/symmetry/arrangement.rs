//! An order of the members of each group.

use crate::kernel::merging::Group;
use std::iter::zip;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Arrangement {
    /// For each group and each place in it, the place whose member moves there.
    pub(super) orders: Vec<Vec<usize>>,
}

impl Arrangement {
    pub fn unchanged(groups: &[Group]) -> Self {
        let order = |group: &Group| (0..group.members.len()).collect();
        Self {
            orders: groups.iter().map(order).collect(),
        }
    }

    /// What does the same as this to a state to which `earlier` has been done meanwhile.
    pub fn after(&self, earlier: &Self) -> Self {
        let order = |(own, earlier): (&Vec<usize>, &Vec<usize>)| {
            let mut gone_to = vec![0; earlier.len()];
            for (place, &source) in earlier.iter().enumerate() {
                gone_to[source] = place;
            }
            own.iter().map(|&source| gone_to[source]).collect()
        };
        Self {
            orders: zip(&self.orders, &earlier.orders).map(order).collect(),
        }
    }
}
