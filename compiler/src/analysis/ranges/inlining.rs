//! Which functions are followed at each of their calls.
//!
//! Such a function sees what its caller knows, and the very cells that its references mean. Any
//! other is walked once, for all of its calls together. Calls can multiply, so only as many are
//! followed as keep the work in proportion to the model.

use crate::network::Network;
use tagen_lang::id::FunctionId;
use tagen_lang::ir::{Expr, Node};

/// The limits that are tried in turn on the nodes of a function, with its own calls written out.
const LARGEST_FUNCTIONS: [usize; 4] = [4096, 1024, 256, 64];
/// Following calls may make the code this many times as long,
const MOST_GROWTH: usize = 4;
/// and longer by this many nodes again.
const FREE_NODES: usize = 100_000;

struct Code {
    nodes: usize,
    calls: Vec<FunctionId>,
}

impl Code {
    fn new<'a>(roots: impl Iterator<Item = Node<'a>>) -> Self {
        let mut nodes = 0;
        let mut calls = Vec::new();
        for root in roots {
            root.each(&mut |node| {
                nodes += 1;
                if let Node::Expr(Expr::Call(function, _)) = node {
                    calls.push(*function);
                }
            });
        }
        Self { nodes, calls }
    }

    /// Its nodes, with those of each call of a function whose size is at most `largest`.
    fn size(&self, sizes: &[usize], largest: usize) -> usize {
        let callees = self.calls.iter().map(|callee| sizes[callee.index()]);
        self.nodes + callees.filter(|&size| size <= largest).sum::<usize>()
    }
}

/// For each function, whether its calls are followed.
pub(super) fn choose(network: &Network) -> Vec<bool> {
    let outside = Code::new(network.nodes());
    let mut functions = Vec::new();
    for function in &network.description.program.functions {
        functions.push(Code::new(function.body.iter().map(Node::Stmt)));
    }
    let written = outside.nodes + functions.iter().map(|code| code.nodes).sum::<usize>();
    for largest in LARGEST_FUNCTIONS {
        let mut sizes = Vec::new();
        // A function calls only earlier ones.
        for function in &functions {
            sizes.push(function.size(&sizes, largest));
        }
        let apart: usize = sizes.iter().filter(|&&size| size > largest).sum();
        if outside.size(&sizes, largest) + apart <= MOST_GROWTH * written + FREE_NODES {
            return sizes.into_iter().map(|size| size <= largest).collect();
        }
    }
    vec![false; functions.len()]
}
