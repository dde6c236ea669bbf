//! Queries built in Rust.

use crate::{fischer, train};
use tagen_runtime::{Condition, ErrorKind, Query};
use train::{A1, A2, A3, X, Y, Z};

#[test]
fn typed_queries_agree_with_their_text() {
    let start = || train::at(A1::Near, A2::Up, A3::U1);
    let target = || train::at(A1::In, A2::Up, A3::U1);
    let queries = [
        (Query::go(start().and((X - Z).le(1)), target()), false),
        (Query::go(start().and((X - Z).le((3, 2))), target()), true),
        (
            Query::invariantly(Condition::from(A1::In).implies(A2::Down)),
            true,
        ),
        (Query::possibly(X.eq(2).and(A1::In)), false),
        (
            Query::possibly(Y.gt(2).and(A2::T2).or(Condition::deadlock())),
            false,
        ),
        (Query::leads_to(A1::Near, A1::In), true),
        (Query::eventually(A1::Near), false),
        (Query::potentially_always(!Condition::from(A1::In)), true),
        (Query::recurs(X.ge(5).and(A1::In)), true),
    ];
    let mut checker = train::checker();
    for (at, (query, expected)) in queries.iter().enumerate() {
        assert_eq!(
            checker.check(query).unwrap().holds(),
            *expected,
            "query {at}"
        );
    }
    for wrong in [X.lt((1, 0)), (X - Y - Z).lt(1)] {
        assert_eq!(
            checker.check(&Query::possibly(wrong)).unwrap_err().kind(),
            ErrorKind::Query
        );
    }
}

#[test]
fn a_checker_moves_to_another_thread_with_what_it_has_explored() {
    let mut checker = fischer::checker().with(crate::unreduced()).unwrap();
    let visited = checker.ask("explore").unwrap().stats().visited;
    let query =
        Query::invariantly(Condition::from(fischer::P2::Critical).implies(fischer::TURN.eq(2)));
    let answer = std::thread::spawn(move || checker.check(&query))
        .join()
        .unwrap()
        .unwrap();
    assert!(answer.holds() && answer.stats().visited == visited);
}
