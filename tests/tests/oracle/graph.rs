//! Directed graphs: reachability and cycles. A set of nodes is a flag for each.

use std::collections::VecDeque;

pub type Nodes = Vec<bool>;

pub struct Arc<L> {
    pub from: usize,
    pub to: usize,
    pub label: L,
}

pub struct Graph<L> {
    /// In the order of their sources.
    pub arcs: Vec<Arc<L>>,
    /// Where the arcs of each node begin, and where the last node's end.
    offsets: Vec<usize>,
    entering: Vec<Vec<usize>>,
}

impl<L> Graph<L> {
    pub fn new(count: usize, mut arcs: Vec<Arc<L>>) -> Self {
        arcs.sort_by_key(|arc| arc.from);
        let offsets = (0..=count)
            .map(|node| arcs.partition_point(|arc| arc.from < node))
            .collect();
        let mut entering = vec![Vec::new(); count];
        for (index, arc) in arcs.iter().enumerate() {
            entering[arc.to].push(index);
        }
        Self {
            arcs,
            offsets,
            entering,
        }
    }

    pub fn nodes(&self, member: impl Fn(usize) -> bool) -> Nodes {
        (0..self.entering.len()).map(member).collect()
    }

    pub fn leaving(&self, node: usize) -> &[Arc<L>] {
        &self.arcs[self.offsets[node]..self.offsets[node + 1]]
    }

    fn sources(
        &self,
        node: usize,
        allowed: impl Fn(&Arc<L>) -> bool,
    ) -> impl Iterator<Item = usize> {
        let arcs = self.entering[node].iter().map(|&index| &self.arcs[index]);
        arcs.filter(move |arc| allowed(arc)).map(|arc| arc.from)
    }

    pub fn reachable_from(&self, starts: Nodes) -> Nodes {
        close(starts, |node| self.leaving(node).iter().map(|arc| arc.to))
    }

    /// For each node that can be reached, the fewest arcs that `count` on a path from a start.
    pub fn distances(&self, starts: &Nodes, counts: impl Fn(&L) -> bool) -> Vec<Option<usize>> {
        let mut distances = vec![None; starts.len()];
        let first = (0..starts.len()).filter(|&node| starts[node]);
        let mut waiting: VecDeque<_> = first.map(|node| (node, 0)).collect();
        while let Some((node, distance)) = waiting.pop_front() {
            if distances[node].is_some() {
                continue;
            }
            distances[node] = Some(distance);
            for arc in self.leaving(node) {
                match counts(&arc.label) {
                    true => waiting.push_back((arc.to, distance + 1)),
                    false => waiting.push_front((arc.to, distance)),
                }
            }
        }
        distances
    }

    pub fn leading_to(&self, goals: Nodes, allowed: impl Fn(&Arc<L>) -> bool) -> Nodes {
        close(goals, |node| self.sources(node, &allowed))
    }

    /// Kosaraju's algorithm. Each node gets the number of one node of its strongly connected
    /// component.
    pub fn components(&self, allowed: impl Fn(&Arc<L>) -> bool) -> Vec<usize> {
        let mut seen = self.nodes(|_| false);
        let mut finished = Vec::new();
        let mut path = Vec::new();
        for root in 0..seen.len() {
            if !std::mem::replace(&mut seen[root], true) {
                path.push((root, self.leaving(root).iter()));
            }
            while let Some((node, arcs)) = path.last_mut() {
                if let Some(arc) = arcs.find(|arc| !seen[arc.to] && allowed(arc)) {
                    seen[arc.to] = true;
                    path.push((arc.to, self.leaving(arc.to).iter()));
                } else {
                    finished.push(*node);
                    path.pop();
                }
            }
        }
        let mut components = vec![usize::MAX; seen.len()];
        let mut waiting = Vec::new();
        for &root in finished.iter().rev() {
            waiting.push(root);
            while let Some(node) = waiting.pop() {
                if components[node] == usize::MAX {
                    components[node] = root;
                    waiting.extend(self.sources(node, &allowed));
                }
            }
        }
        components
    }

    /// The nodes whose component has a wanted arc within it.
    pub fn cycling(&self, components: &[usize], wanted: impl Fn(&Arc<L>) -> bool) -> Nodes {
        let mut marked = self.nodes(|_| false);
        for arc in self
            .arcs
            .iter()
            .filter(|arc| components[arc.from] == components[arc.to] && wanted(arc))
        {
            marked[components[arc.from]] = true;
        }
        self.nodes(|node| marked[components[node]])
    }
}

fn close<I: Iterator<Item = usize>>(mut nodes: Nodes, next: impl Fn(usize) -> I) -> Nodes {
    let mut waiting: Vec<_> = (0..nodes.len()).filter(|&node| nodes[node]).collect();
    while let Some(node) = waiting.pop() {
        waiting.extend(next(node).filter(|&other| !std::mem::replace(&mut nodes[other], true)));
    }
    nodes
}
