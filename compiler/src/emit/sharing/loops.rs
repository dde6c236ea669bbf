//! Writes the alike pieces of a list once, inside a loop or behind a look-up.

use super::shape::{Shape, classes};
use super::{Instances, Sharer};
use crate::emit::draft::{Cases, Connective, List};
use crate::emit::tokens::number;
use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::Lifetime;

/// With more runs than this for each class, one loop takes its order from a table.
const MOST_RUNS: usize = 2;

/// Where a piece has gone.
#[derive(Clone, Copy, Default)]
struct Seat {
    class: usize,
    instance: usize,
}

/// Code that serves one piece, or several by the local `instance`.
struct Class {
    code: TokenStream,
    is_shared: bool,
}

/// The pieces of a list, sorted into classes.
struct Sorted {
    classes: Vec<Class>,
    /// One for each piece. The instances of a class are numbered in this order.
    seats: Vec<Seat>,
}

impl Sharer<'_, '_> {
    /// Fills a list in code that has one instance.
    pub(super) fn rolled(&mut self, list: &List) -> TokenStream {
        let rolled = match list {
            List::Statements(statements) => self.in_order(statements),
            List::Chain(connective, tests) => self.chain(*connective, tests),
            List::Cases(cases) => self.cases(cases),
        };
        rolled.unwrap_or_else(|| self.single(list.unrolled()))
    }

    /// `None` if too few of the pieces are alike, as with the functions below.
    fn sort(&mut self, pieces: &[TokenStream]) -> Option<Sorted> {
        let shapes: Vec<Shape> = pieces.iter().map(|piece| self.shape(piece)).collect();
        let alike = classes(0..pieces.len(), |at| self.likeness(&shapes[at]));
        let least_alike = self.draft.least_alike;
        if alike.iter().all(|members| members.len() < least_alike) {
            return None;
        }
        let mut classes = Vec::new();
        let mut seats = vec![Seat::default(); pieces.len()];
        for members in alike {
            let is_shared = members.len() >= least_alike;
            for members in members.chunks(if is_shared { members.len() } else { 1 }) {
                for (instance, &at) in members.iter().enumerate() {
                    let class = classes.len();
                    seats[at] = Seat { class, instance };
                }
                let first = pieces[members[0]].clone();
                let code = if is_shared {
                    let holes = members.iter().map(|&at| &shapes[at].holes[..]);
                    self.shared(first, Instances::new(holes))
                } else {
                    self.single(first)
                };
                classes.push(Class { code, is_shared });
            }
        }
        Some(Sorted { classes, seats })
    }

    /// A loop for each run of statements of one class, or one loop for all if the runs are many.
    fn in_order(&mut self, statements: &[TokenStream]) -> Option<TokenStream> {
        let Sorted { classes, seats } = self.sort(statements)?;
        let runs = seats.chunk_by(|a, b| a.class == b.class);
        if runs.clone().count() > MOST_RUNS * classes.len() {
            let len = number(seats.len());
            let turn = self.look_up(&classes, &seats, &quote!());
            return Some(quote!(for instance in 0..#len { #turn }));
        }
        let mut loops = TokenStream::new();
        for run in runs {
            let Class { code, is_shared } = &classes[run[0].class];
            let start = number(run[0].instance);
            let end = number(run[0].instance + run.len());
            loops.extend(match is_shared {
                true => quote!(for instance in #start..#end { #code }),
                false => code.clone(),
            });
        }
        Some(loops)
    }

    /// The first test that decides leaves a block with the result.
    fn chain(&mut self, connective: Connective, tests: &[TokenStream]) -> Option<TokenStream> {
        let label = Lifetime::new(&format!("'tests_{}", self.labels), Span::call_site());
        self.labels += 1;
        let decide = |test| match connective {
            Connective::And => quote!(if !(#test) { break #label false; }),
            Connective::Or => quote!(if #test { break #label true; }),
        };
        let statements: Vec<_> = tests.iter().map(decide).collect();
        let statements = self.in_order(&statements)?;
        let undecided = matches!(connective, Connective::And);
        Some(quote!((#label: { #statements #undecided })))
    }

    fn cases(&mut self, cases: &Cases) -> Option<TokenStream> {
        let (values, arms): (Vec<_>, Vec<_>) = cases.arms.iter().cloned().unzip();
        let Sorted { classes, seats } = self.sort(&arms)?;
        let in_no_class = Seat {
            class: classes.len(),
            instance: 0,
        };
        let mut seat_of_value = vec![in_no_class; cases.len];
        for (value, seat) in values.into_iter().zip(seats) {
            seat_of_value[value] = seat;
        }
        let selector = self.single(cases.selector.clone());
        let chosen = self.look_up(&classes, &seat_of_value, &cases.otherwise);
        Some(quote!({ let instance = #selector; #chosen }))
    }

    /// Runs the piece in the seat whose index is the local `instance`.
    fn look_up(
        &mut self,
        classes: &[Class],
        seats: &[Seat],
        otherwise: &TokenStream,
    ) -> TokenStream {
        let class = self.counts("case", seats.iter().map(|seat| seat.class));
        let instance = self.counts("instance", seats.iter().map(|seat| seat.instance));
        let numbers = (0..classes.len()).map(number);
        let codes = classes.iter().map(|class| &class.code);
        quote! {
            match (#class, #instance) {
                #((#numbers, instance) => { #codes })*
                _ => { #otherwise }
            }
        }
    }
}
