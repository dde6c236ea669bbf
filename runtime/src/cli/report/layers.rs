//! Lays a graph out in layers, from top to bottom, after Sugiyama, Tagawa and Toda.
//!
//! Nodes lie in the even layers. An edge has an item of its own in each layer that it crosses, and
//! its label is beside the first of those. So no label can lie on a node or on another label.
//!
//! The crates that do this either leave edges and labels to their caller or bring a graph library,
//! and each would lengthen the first build of a checker.

use super::drawing::Point;

/// Between the items of a layer, and between layers.
const GAP: Point = Point::new(22.0, 16.0);
const ORDERING_SWEEPS: usize = 8;
const PLACING_SWEEPS: usize = 24;
/// A graph that needs more is no use as a picture, and slow to order.
const MOST_ITEMS: usize = 10_000;

/// What an item takes: so much to the left and to the right of its anchor, and so much height.
#[derive(Clone, Copy, Default)]
pub(super) struct Room {
    pub left: f64,
    pub right: f64,
    pub height: f64,
}

/// It joins two different nodes.
pub(super) struct Link {
    pub source: usize,
    pub target: usize,
    pub label: Room,
}

/// The part of an edge within one layer, which is vertical.
pub(super) struct Passage {
    pub entry: Point,
    pub exit: Point,
}

pub(super) struct Layout {
    /// The anchor of each node.
    pub nodes: Vec<Point>,
    /// For each link, from its source on.
    pub passages: Vec<Vec<Passage>>,
}

#[derive(Default)]
struct Item {
    layer: usize,
    room: Room,
    /// Its neighbours in the next layers.
    above: Vec<usize>,
    below: Vec<usize>,
    /// Its place in its layer at first, and in the end that of its anchor.
    x: f64,
}

/// The rank of each node: all links lead downwards, but those that close a cycle of a depth-first
/// walk from `first`.
fn ranks(count: usize, links: &[Link], first: usize) -> Vec<usize> {
    let mut targets = vec![Vec::new(); count];
    for link in links {
        targets[link.source].push(link.target);
    }
    let mut finished = Vec::new();
    let mut is_seen = vec![false; count];
    for root in [first].into_iter().chain(0..count) {
        if std::mem::replace(&mut is_seen[root], true) {
            continue;
        }
        let mut path = vec![(root, targets[root].iter())];
        while let Some((node, untried)) = path.last_mut() {
            if let Some(&next) = untried.find(|&&next| !is_seen[next]) {
                is_seen[next] = true;
                path.push((next, targets[next].iter()));
            } else {
                finished.push(*node);
                path.pop();
            }
        }
    }
    // A link leads to a node that finished earlier, unless it closes a cycle. The ends of such a
    // link are joined by a path of the others, and so have different ranks too.
    let mut ranks = vec![0; count];
    let mut is_ranked = vec![false; count];
    for &node in finished.iter().rev() {
        is_ranked[node] = true;
        for &next in targets[node].iter().filter(|&&next| !is_ranked[next]) {
            ranks[next] = ranks[next].max(ranks[node] + 1);
        }
    }
    ranks
}

struct Graph {
    /// The nodes come first.
    items: Vec<Item>,
    /// The items of each, from left to right.
    layers: Vec<Vec<usize>>,
}

impl Graph {
    fn add(&mut self, layer: usize, room: Room) -> usize {
        if self.layers.len() <= layer {
            self.layers.resize(layer + 1, Vec::new());
        }
        self.items.push(Item {
            layer,
            room,
            x: self.layers[layer].len() as f64,
            ..Item::default()
        });
        self.layers[layer].push(self.items.len() - 1);
        self.items.len() - 1
    }

    fn join(&mut self, a: usize, b: usize) {
        let is_downwards = self.items[a].layer < self.items[b].layer;
        let (upper, lower) = if is_downwards { (a, b) } else { (b, a) };
        self.items[upper].below.push(lower);
        self.items[lower].above.push(upper);
    }

    /// Gives the items of the link, from its source on.
    fn add_link(&mut self, link: &Link) -> Vec<usize> {
        let from = self.items[link.source].layer;
        let to = self.items[link.target].layer;
        assert!(from.abs_diff(to) >= 2, "there is a layer for its label");
        let mut chain = Vec::new();
        let mut last = link.source;
        let mut room = link.label;
        for step in 1..from.abs_diff(to) {
            let layer = if from < to { from + step } else { from - step };
            let item = self.add(layer, std::mem::take(&mut room));
            self.join(last, item);
            chain.push(item);
            last = item;
        }
        self.join(last, link.target);
        chain
    }

    /// The mean `x` of some items.
    fn mean<'a>(&self, items: impl IntoIterator<Item = &'a usize>) -> Option<f64> {
        let all: Vec<_> = items.into_iter().map(|&item| self.items[item].x).collect();
        (!all.is_empty()).then(|| all.iter().sum::<f64>() / all.len() as f64)
    }

    fn crossings(&self) -> usize {
        let mut crossings = 0;
        for layer in &self.layers {
            // The lower ends of the links from the items further left.
            let mut ends: Vec<f64> = Vec::new();
            for &item in layer {
                let own = self.items[item].below.iter().map(|&end| self.items[end].x);
                for end in own.clone() {
                    crossings += ends.iter().filter(|&&other| other > end).count();
                }
                ends.extend(own);
            }
        }
        crossings
    }

    /// Sorts each layer by where its neighbours are, downwards and upwards in turn, and keeps the
    /// order with the fewest crossings.
    fn order(&mut self) {
        let mut fewest = self.crossings();
        let mut best = self.layers.clone();
        for sweep in 0..ORDERING_SWEEPS {
            let is_downwards = sweep % 2 == 0;
            for at in self.sweep(is_downwards) {
                let mut layer = std::mem::take(&mut self.layers[at]);
                let pull = |&item: &usize| {
                    let item = &self.items[item];
                    let neighbours = if is_downwards {
                        &item.above
                    } else {
                        &item.below
                    };
                    self.mean(neighbours).unwrap_or(item.x)
                };
                layer.sort_by(|a, b| pull(a).total_cmp(&pull(b)));
                for (place, &item) in layer.iter().enumerate() {
                    self.items[item].x = place as f64;
                }
                self.layers[at] = layer;
            }
            let crossings = self.crossings();
            if crossings < fewest {
                fewest = crossings;
                best.clone_from(&self.layers);
            }
        }
        self.layers = best;
    }

    fn sweep(&self, is_downwards: bool) -> Vec<usize> {
        let mut order: Vec<_> = (0..self.layers.len()).collect();
        if !is_downwards {
            order.reverse();
        }
        order
    }

    /// Moves the items of a layer as near to their neighbours as their room allows, in the sense of
    /// least squares: items that would overlap form a block, which moves by the mean of their wishes.
    fn settle(&mut self, layer: usize) {
        struct Block {
            items: usize,
            shift: f64,
        }
        // Where each item lies if all touch.
        let mut packed = Vec::new();
        let mut blocks: Vec<Block> = Vec::new();
        let mut free = 0.0;
        for &item in &self.layers[layer] {
            let item = &self.items[item];
            let anchor = free + item.room.left;
            free = anchor + item.room.right + GAP.x;
            packed.push(anchor);
            let wish = self.mean(item.above.iter().chain(&item.below));
            let mut block = Block {
                items: 1,
                shift: wish.unwrap_or(item.x) - anchor,
            };
            while let Some(left) = blocks.pop_if(|left| left.shift > block.shift) {
                let total = left.shift * left.items as f64 + block.shift * block.items as f64;
                block.items += left.items;
                block.shift = total / block.items as f64;
            }
            blocks.push(block);
        }
        let shifts =
            (blocks.iter()).flat_map(|block| std::iter::repeat_n(block.shift, block.items));
        for ((&item, anchor), shift) in self.layers[layer].iter().zip(packed).zip(shifts) {
            self.items[item].x = anchor + shift;
        }
    }

    /// Moves each item of a link as far in line with the one before as its layer allows.
    fn straighten(&mut self, chain: &[usize]) {
        for pair in chain.windows(2) {
            let Item { layer, room, .. } = self.items[pair[1]];
            let mut sides = self.layers[layer].split(|&item| item == pair[1]);
            let mut x = self.items[pair[0]].x;
            if let Some(&left) = sides.next().and_then(<[usize]>::last) {
                let left = &self.items[left];
                x = x.max(left.x + left.room.right + GAP.x + room.left);
            }
            if let Some(&right) = sides.next().and_then(<[usize]>::first) {
                let right = &self.items[right];
                x = x.min(right.x - right.room.left - GAP.x - room.right);
            }
            self.items[pair[1]].x = x;
        }
    }

    /// The top and the bottom of each layer.
    fn levels(&self) -> Vec<(f64, f64)> {
        let mut levels = Vec::new();
        let mut top = 0.0;
        for layer in &self.layers {
            let heights = layer.iter().map(|&item| self.items[item].room.height);
            let bottom = top + heights.fold(0.0, f64::max);
            levels.push((top, bottom));
            // Edges that fan out need more height, or they would run along the labels.
            let sideways = layer.iter().flat_map(|&item| {
                let item = &self.items[item];
                (item.below.iter()).map(|&end| (self.items[end].x - item.x).abs())
            });
            top = bottom + GAP.y + sideways.fold(0.0, f64::max).sqrt();
        }
        levels
    }
}

/// The node `first` is at the top. `None` if the graph is too large.
pub(super) fn lay_out(nodes: &[Room], links: &[Link], first: usize) -> Option<Layout> {
    let ranks = ranks(nodes.len(), links, first);
    let length = |link: &Link| 2 * ranks[link.source].abs_diff(ranks[link.target]);
    if nodes.len() + links.iter().map(length).sum::<usize>() > MOST_ITEMS {
        return None;
    }
    let mut graph = Graph {
        items: Vec::new(),
        layers: Vec::new(),
    };
    for (&room, rank) in nodes.iter().zip(&ranks) {
        graph.add(2 * rank, room);
    }
    let chains: Vec<_> = links.iter().map(|link| graph.add_link(link)).collect();
    graph.order();
    for sweep in 0..PLACING_SWEEPS {
        for layer in graph.sweep(sweep % 2 == 0) {
            graph.settle(layer);
        }
    }
    // A link that has moved may have made room for one that came before it.
    for chain in chains.iter().chain(chains.iter().rev()) {
        graph.straighten(chain);
    }
    let levels = graph.levels();
    let passage = |item: usize, is_downwards: bool| {
        let Item { layer, x, .. } = graph.items[item];
        let (top, bottom) = levels[layer];
        let (entry, exit) = if is_downwards {
            (top, bottom)
        } else {
            (bottom, top)
        };
        Passage {
            entry: Point::new(x, entry),
            exit: Point::new(x, exit),
        }
    };
    let centre = |node| {
        let Passage { entry, exit } = passage(node, true);
        (entry + exit) * 0.5
    };
    let passages = links.iter().zip(chains).map(|(link, chain)| {
        let is_downwards = ranks[link.source] < ranks[link.target];
        let items = chain.into_iter();
        items.map(|item| passage(item, is_downwards)).collect()
    });
    Some(Layout {
        nodes: (0..nodes.len()).map(centre).collect(),
        passages: passages.collect(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_node_or_label_lies_on_another() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let mut room = || Room {
                left: random.u8(..).into(),
                right: random.u8(..).into(),
                height: random.u8(1..).into(),
            };
            let nodes: Vec<_> = (0..8).map(|_| room()).collect();
            let labels: Vec<_> = (0..14).map(|_| room()).collect();
            let link = |&label: &Room| {
                let source = random.usize(..8);
                let target = (source + random.usize(1..8)) % 8;
                Link {
                    source,
                    target,
                    label,
                }
            };
            let links: Vec<_> = labels.iter().map(link).collect();
            let layout = lay_out(&nodes, &links, 0).unwrap();
            let firsts = layout.passages.iter().map(|passages| &passages[0]);
            let middles = firsts.map(|first| (first.entry + first.exit) * 0.5);
            let anchors = layout.nodes.iter().copied().chain(middles);
            let all: Vec<_> = anchors.zip(nodes.iter().chain(&labels)).collect();
            for (at, (a, own)) in all.iter().enumerate() {
                for (b, other) in &all[..at] {
                    let is_beside =
                        a.x + own.right < b.x - other.left || b.x + other.right < a.x - own.left;
                    assert!(is_beside || 2.0 * (a.y - b.y).abs() > own.height + other.height);
                }
            }
        }
    }
}
