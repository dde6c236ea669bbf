//! Finds, on the fly, a cycle whose edges carry some marks, by Couvreur's algorithm ("On-the-fly
//! verification of linear temporal logic"): components merge as back edges close them.

use crate::explore::explorer::Explorer;
use crate::stop::Stop;
use crate::store::{Marks, prefetch};
use std::collections::{HashMap, VecDeque};

/// Where an edge leads, and what it does.
pub(crate) type Link = (u32, Marks);

/// About what the stacks of a search take for each node.
pub(crate) const NODE_BYTES: usize = 52;

/// Nodes are numbered densely, as they are found.
pub(crate) trait Graph {
    /// Appends the edges out of `node`. With `true` the node is itself what the search looks for.
    fn expand(
        &mut self,
        explorer: &mut Explorer,
        node: u32,
        edges: &mut Vec<Link>,
    ) -> Result<bool, Stop>;

    /// Nothing that the search looks for can be reached from these nodes.
    fn rule_out(&mut self, _explorer: &Explorer, _nodes: &[u32]) -> Result<(), Stop> {
        Ok(())
    }
}

/// A path, from its first node, and a cycle from its last. The cycle is empty if that node is a goal.
pub(crate) struct Lasso {
    pub root: u32,
    pub stem: Vec<Link>,
    pub cycle: Vec<Link>,
}

/// The first node, in depth-first order, of a strongly connected part.
struct Component {
    /// Where its nodes start in the active stack.
    start: u32,
    inside: Marks,
    entering: Marks,
}

const UNSEEN: u32 = u32::MAX;
const RULED_OUT: u32 = u32::MAX - 1;

/// The search may go on from several roots, and never explores a node twice.
pub(crate) struct Cycles {
    wanted: Marks,
    /// Each node's place in the active stack, or one of the two values above.
    places: Vec<u32>,
    active: Vec<u32>,
    components: Vec<Component>,
    /// The depth-first path, with where each node's untried edges start.
    path: Vec<(u32, usize)>,
    edges: Vec<Link>,
}

impl Cycles {
    pub fn new(wanted: Marks) -> Self {
        Self {
            wanted,
            places: Vec::new(),
            active: Vec::new(),
            components: Vec::new(),
            path: Vec::new(),
            edges: Vec::new(),
        }
    }

    fn place(&self, node: u32) -> u32 {
        self.places
            .get(node as usize)
            .map_or(UNSEEN, |&place| place)
    }

    /// Whether a goal or a wanted cycle can be reached from one of `roots`. After `true` the search is over.
    pub fn finds_from_any(
        &mut self,
        explorer: &mut Explorer,
        graph: &mut impl Graph,
        roots: Vec<u32>,
    ) -> Result<bool, Stop> {
        for root in roots {
            if self.finds(explorer, graph, root)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn finds(
        &mut self,
        explorer: &mut Explorer,
        graph: &mut impl Graph,
        root: u32,
    ) -> Result<bool, Stop> {
        self.edges.push((root, Marks::NONE));
        while !(self.edges.is_empty() && self.path.is_empty()) {
            if let Some((node, _)) = self.path.pop_if(|(_, start)| *start == self.edges.len()) {
                let place = self.place(node);
                if self
                    .components
                    .pop_if(|component| component.start == place)
                    .is_some()
                {
                    graph.rule_out(explorer, &self.active[place as usize..])?;
                    self.active
                        .drain(place as usize..)
                        .for_each(|node| self.places[node as usize] = RULED_OUT);
                }
                continue;
            }
            let Some((node, mut marks)) = self.edges.pop() else {
                break;
            };
            match self.place(node) {
                RULED_OUT => {}
                UNSEEN => {
                    let start = self.active.len() as u32;
                    self.places
                        .resize(self.places.len().max(node as usize + 1), UNSEEN);
                    self.places[node as usize] = start;
                    self.active.push(node);
                    self.components.push(Component {
                        start,
                        inside: Marks::NONE,
                        entering: marks,
                    });
                    let untried = self.edges.len();
                    self.path.push((node, untried));
                    if graph.expand(explorer, node, &mut self.edges)? {
                        return Ok(true);
                    }
                    for &(next, _) in &self.edges[untried..] {
                        prefetch(self.places.as_ptr().wrapping_add(next as usize));
                    }
                }
                place => {
                    while let Some(merged) =
                        self.components.pop_if(|component| component.start > place)
                    {
                        marks = marks.with(merged.inside).with(merged.entering);
                    }
                    let component = self
                        .components
                        .last_mut()
                        .expect("an active node is in a component");
                    component.inside = component.inside.with(marks);
                    if component.inside.contains(self.wanted) {
                        return Ok(true);
                    }
                }
            }
        }
        Ok(false)
    }

    /// Whether what [`Self::finds`] has just found is a cycle, and not a goal.
    pub fn found_cycle(&self) -> bool {
        self.components
            .last()
            .is_some_and(|last| last.inside.contains(self.wanted))
    }

    /// A short lasso through what [`Self::finds`] has just found.
    pub fn lasso(&self, explorer: &mut Explorer, graph: &mut impl Graph) -> Result<Lasso, Stop> {
        let (root, last) = (
            self.active[0],
            self.components.last().expect("something was found"),
        );
        let inside = |node| (last.start..RULED_OUT).contains(&self.place(node));
        let stem = if inside(root) {
            Vec::new()
        } else {
            self.shortest(explorer, graph, root, 0, |(node, _)| inside(node))?
        };
        let first = stem.last().map_or(root, |&(node, _)| node);
        let (mut cycle, mut at, mut missing) = (Vec::new(), first, self.wanted);
        while self.found_cycle() && (missing != Marks::NONE || at != first) {
            let helps = |(node, marks): Link| {
                if missing == Marks::NONE {
                    node == first
                } else {
                    missing.without(marks) != missing
                }
            };
            for (node, marks) in self.shortest(explorer, graph, at, last.start, helps)? {
                (at, missing) = (node, missing.without(marks));
                cycle.push((node, marks));
            }
        }
        Ok(Lasso { root, stem, cycle })
    }

    /// The shortest path from `from`, through active nodes from place `least` on, whose last edge `ends` it.
    fn shortest(
        &self,
        explorer: &mut Explorer,
        graph: &mut impl Graph,
        from: u32,
        least: u32,
        ends: impl Fn(Link) -> bool,
    ) -> Result<Vec<Link>, Stop> {
        let (mut queue, mut edges) = (VecDeque::from([from]), Vec::new());
        let mut parents: HashMap<u32, (u32, Marks)> = HashMap::new();
        while let Some(mut node) = queue.pop_front() {
            graph.expand(explorer, node, &mut edges)?;
            for (next, marks) in edges
                .drain(..)
                .filter(|&(next, _)| (least..RULED_OUT).contains(&self.place(next)))
            {
                if ends((next, marks)) {
                    let mut path = vec![(next, marks)];
                    while let Some(&(parent, marks)) = parents.get(&node) {
                        path.push((node, marks));
                        node = parent;
                    }
                    path.reverse();
                    return Ok(path);
                }
                if next != from && !parents.contains_key(&next) {
                    parents.insert(next, (node, marks));
                    queue.push_back(next);
                }
            }
        }
        Err(Stop::Bug("a cycle was found, but not found again".into()))
    }
}
