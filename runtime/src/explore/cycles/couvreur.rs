//! Finds, on the fly, a cycle whose edges carry some marks, by Couvreur's algorithm ("On-the-fly
//! verification of linear temporal logic"): components merge as back edges close them.

use crate::explore::explorer::Explorer;
use crate::stop::Stop;
use crate::store::{Id, Marks, VertexId, prefetch_element};
use std::collections::{HashMap, VecDeque};

/// An edge, seen from its source.
#[derive(Clone, Copy)]
pub(crate) struct Link {
    pub target: VertexId,
    pub marks: Marks,
}

/// About what a search takes for each vertex: 4 bytes for its place, 4 on the active stack, 12 for
/// a component, 16 on the path, and 16 to spare.
pub(crate) const VERTEX_BYTES: usize = 52;

/// What a graph says of a vertex.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Expansion {
    /// It is itself what the search looks for.
    Goal,
    /// Its edges have been appended.
    Ordinary,
}

/// Vertices are numbered densely, as they are found.
pub(crate) trait Graph {
    /// Appends the edges out of `vertex`, unless it is a goal.
    fn expand(
        &mut self,
        explorer: &mut Explorer,
        vertex: VertexId,
        edges: &mut Vec<Link>,
    ) -> Result<Expansion, Stop>;

    /// Learns that nothing that the search looks for can be reached from these vertices.
    fn rule_out(&mut self, _explorer: &Explorer, _vertices: &[VertexId]) -> Result<(), Stop> {
        Ok(())
    }
}

/// A path from `root`, and a cycle from the path's end. The cycle is empty if that is a goal.
pub(crate) struct Lasso {
    pub root: VertexId,
    pub stem: Vec<Link>,
    pub cycle: Vec<Link>,
}

/// A vertex's place on the active stack, or one of two values above all places.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Place(u32);

impl Place {
    const BOTTOM: Self = Self(0);
    const RULED_OUT: Self = Self(u32::MAX - 1);
    const UNSEEN: Self = Self(u32::MAX);

    #[inline]
    fn new(index: usize) -> Self {
        debug_assert!(index < Self::RULED_OUT.0 as usize);
        Self(index as u32)
    }

    #[inline]
    fn index(self) -> usize {
        debug_assert!(self < Self::RULED_OUT);
        self.0 as usize
    }
}

/// A strongly connected set of vertices: the active ones from `start` up to the next component.
struct Component {
    start: Place,
    /// The marks of the edges within it.
    inside: Marks,
    /// Those of the edge by which the search came to its first vertex.
    entering: Marks,
}

/// A vertex on the depth-first path.
struct Frame {
    vertex: VertexId,
    /// Where its untried edges start on their stack.
    first_edge: usize,
}

/// The search may go on from several roots, and never explores a vertex twice.
pub(crate) struct Cycles {
    /// A cycle must have all of these.
    wanted: Marks,
    /// By vertex. Those past the end are unseen.
    places: Vec<Place>,
    /// The vertices that are seen and not ruled out, in the order of their discovery.
    active: Vec<VertexId>,
    components: Vec<Component>,
    path: Vec<Frame>,
    /// The untried edges of all vertices on the path.
    edges: Vec<Link>,
}

impl Cycles {
    pub fn new(wanted: Marks) -> Self {
        // Otherwise a lone vertex would pass for a cycle.
        debug_assert_ne!(wanted, Marks::NONE);
        Self {
            wanted,
            places: Vec::new(),
            active: Vec::new(),
            components: Vec::new(),
            path: Vec::new(),
            edges: Vec::new(),
        }
    }

    #[inline]
    fn place(&self, vertex: VertexId) -> Place {
        let known = self.places.get(vertex.index());
        known.copied().unwrap_or(Place::UNSEEN)
    }

    /// Whether `vertex` is on the active stack, at `least` or above.
    fn is_active_from(&self, least: Place, vertex: VertexId) -> bool {
        (least..Place::RULED_OUT).contains(&self.place(vertex))
    }

    /// Whether a goal or a wanted cycle can be reached from one of `roots`. If so, the search is
    /// over.
    pub fn finds_from_any(
        &mut self,
        explorer: &mut Explorer,
        graph: &mut impl Graph,
        roots: Vec<VertexId>,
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
        root: VertexId,
    ) -> Result<bool, Stop> {
        debug_assert!(self.active.is_empty() && self.path.is_empty() && self.edges.is_empty());
        self.edges.push(Link {
            target: root,
            marks: Marks::NONE,
        });
        loop {
            let untried = self.edges.len();
            if let Some(finished) = self.path.pop_if(|frame| frame.first_edge == untried) {
                self.leave(explorer, graph, finished.vertex)?;
                continue;
            }
            let Some(link) = self.edges.pop() else {
                return Ok(false);
            };
            let found = match self.place(link.target) {
                Place::RULED_OUT => false,
                Place::UNSEEN => self.enter(explorer, graph, link)? == Expansion::Goal,
                place => self.merge(place, link.marks).contains(self.wanted),
            };
            if found {
                return Ok(true);
            }
        }
    }

    /// Follows an edge to an unseen vertex, which starts as a component of its own.
    #[inline]
    fn enter(
        &mut self,
        explorer: &mut Explorer,
        graph: &mut impl Graph,
        link: Link,
    ) -> Result<Expansion, Stop> {
        let vertex = link.target;
        let start = Place::new(self.active.len());
        if self.places.len() <= vertex.index() {
            self.places.resize(vertex.index() + 1, Place::UNSEEN);
        }
        self.places[vertex.index()] = start;
        self.active.push(vertex);
        self.components.push(Component {
            start,
            inside: Marks::NONE,
            entering: link.marks,
        });
        let first_edge = self.edges.len();
        self.path.push(Frame { vertex, first_edge });
        let expansion = graph.expand(explorer, vertex, &mut self.edges)?;
        for next in &self.edges[first_edge..] {
            prefetch_element(&self.places, next.target.index());
        }
        Ok(expansion)
    }

    /// Follows an edge with these `marks` back to an active vertex. That closes a cycle through all
    /// components from the vertex's on, which become one. It gives the marks within that.
    #[inline]
    fn merge(&mut self, target: Place, mut marks: Marks) -> Marks {
        while let Some(merged) = self.components.pop_if(|last| last.start > target) {
            marks = marks.with(merged.inside).with(merged.entering);
        }
        let component = self.components.last_mut();
        let component = component.expect("an active vertex is in a component");
        component.inside = component.inside.with(marks);
        component.inside
    }

    /// Backs out of a vertex whose edges have all been tried. If it is the first of its component,
    /// all that can be reached from that has been searched in vain.
    #[inline]
    fn leave(
        &mut self,
        explorer: &Explorer,
        graph: &mut impl Graph,
        vertex: VertexId,
    ) -> Result<(), Stop> {
        let place = self.place(vertex);
        if let Some(component) = self.components.pop_if(|last| last.start == place) {
            debug_assert!(!component.inside.contains(self.wanted));
            graph.rule_out(explorer, &self.active[place.index()..])?;
            for member in self.active.drain(place.index()..) {
                self.places[member.index()] = Place::RULED_OUT;
            }
        }
        Ok(())
    }

    /// Whether what the search has found is a cycle, and not a goal.
    pub fn found_cycle(&self) -> bool {
        self.components
            .last()
            .is_some_and(|last| last.inside.contains(self.wanted))
    }

    /// A short lasso through what the search has found.
    pub fn lasso(&self, explorer: &mut Explorer, graph: &mut impl Graph) -> Result<Lasso, Stop> {
        let root = self.active[0];
        let component = self.components.last().expect("something was found").start;
        let stem = if self.is_active_from(component, root) {
            Vec::new()
        } else {
            let enters = |link: Link| self.is_active_from(component, link.target);
            self.shortest(explorer, graph, root, Place::BOTTOM, enters)?
        };
        let cycle = if self.found_cycle() {
            let first = stem.last().map_or(root, |link| link.target);
            self.cycle(explorer, graph, first, component)?
        } else {
            Vec::new()
        };
        Ok(Lasso { root, stem, cycle })
    }

    /// A cycle from `first` within the last component. It goes to the nearest edge with a mark that
    /// it lacks, until it has all, and then back.
    fn cycle(
        &self,
        explorer: &mut Explorer,
        graph: &mut impl Graph,
        first: VertexId,
        component: Place,
    ) -> Result<Vec<Link>, Stop> {
        let mut cycle = Vec::new();
        let mut at = first;
        let mut missing = self.wanted;
        while missing != Marks::NONE || at != first {
            let helps = |link: Link| match missing {
                Marks::NONE => link.target == first,
                _ => link.marks.intersects(missing),
            };
            for link in self.shortest(explorer, graph, at, component, helps)? {
                at = link.target;
                missing = missing.without(link.marks);
                cycle.push(link);
            }
        }
        Ok(cycle)
    }

    /// The shortest path from `from` to an edge that `ends` it, through the active vertices from
    /// place `least` on.
    fn shortest(
        &self,
        explorer: &mut Explorer,
        graph: &mut impl Graph,
        from: VertexId,
        least: Place,
        ends: impl Fn(Link) -> bool,
    ) -> Result<Vec<Link>, Stop> {
        let mut queue = VecDeque::from([from]);
        let mut edges = Vec::new();
        // For each vertex but `from`, the source of the edge that first led to it, and that edge.
        let mut arrivals: HashMap<VertexId, (VertexId, Link)> = HashMap::new();
        while let Some(vertex) = queue.pop_front() {
            graph.expand(explorer, vertex, &mut edges)?;
            for link in edges.drain(..) {
                if !self.is_active_from(least, link.target) {
                    continue;
                }
                if ends(link) {
                    let mut path = vec![link];
                    let mut at = vertex;
                    while let Some(&(source, earlier)) = arrivals.get(&at) {
                        path.push(earlier);
                        at = source;
                    }
                    path.reverse();
                    return Ok(path);
                }
                if link.target != from && !arrivals.contains_key(&link.target) {
                    arrivals.insert(link.target, (vertex, link));
                    queue.push_back(link.target);
                }
            }
        }
        Err(Stop::Bug("a cycle was found, but not found again".into()))
    }
}
