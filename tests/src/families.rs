//! Models of any size, for the benchmark and the tests.

/// `text` for each of `1..=n`, with `#` replaced by the number and `~` by the next one round the
/// ring.
fn each(n: usize, text: &str) -> String {
    (1..=n)
        .map(|i| {
            text.replace('#', &i.to_string())
                .replace('~', &(i % n + 1).to_string())
        })
        .collect()
}

/// Fischer's mutual exclusion.
pub fn fischer(n: usize) -> String {
    let process = "process:P#\nclock:1:x#
location:P#:idle{initial:}
location:P#:request{invariant:x#<=2}
location:P#:wait
location:P#:critical{labels:cs#}
edge:P#:idle:request:tau{provided:turn==0 : do:x#=0}
edge:P#:request:wait:tau{do:turn=#;x#=0}
edge:P#:wait:request:tau{provided:turn==0 : do:x#=0}
edge:P#:wait:critical:tau{provided:turn==#&&x#>2}
edge:P#:critical:idle:tau{do:turn=0}\n";
    format!(
        "system:fischer\nevent:tau\nint:1:0:{n}:0:turn\n{}",
        each(n, process)
    )
}

/// CSMA/CD, where the bus jams the stations one by one.
pub fn csmacd(n: usize) -> String {
    let bus = format!(
        "system:csmacd
event:tau
event:start
event:finish
event:busy
int:1:1:{}:1:next
process:Bus
clock:1:y
location:Bus:free{{initial:}}
location:Bus:carrying
location:Bus:collision{{invariant:y<13}}
location:Bus:jamming{{committed:}}
edge:Bus:free:carrying:start{{do:y=0}}
edge:Bus:carrying:free:finish
edge:Bus:carrying:carrying:busy{{provided:y>=13}}
edge:Bus:carrying:collision:start{{provided:y<13 : do:y=0}}\nedge:Bus:collision:jamming:tau
edge:Bus:jamming:free:tau{{provided:next>{n} : do:next=1}}\n",
        n + 1
    );
    let station = "event:jam#\nprocess:S#\nclock:1:x#
location:S#:quiet{initial:}
location:S#:sending{invariant:x#<=400}
location:S#:backoff{invariant:x#<=26}
edge:Bus:jamming:jamming:jam#{provided:next==# : do:next=#+1}
edge:S#:quiet:sending:start{do:x#=0}
edge:S#:quiet:backoff:busy{do:x#=0}
edge:S#:quiet:quiet:jam#
edge:S#:quiet:backoff:jam#{do:x#=0}
edge:S#:sending:quiet:finish{provided:x#==400}\nedge:S#:sending:backoff:jam#{do:x#=0}
edge:S#:backoff:sending:start{do:x#=0}
edge:S#:backoff:backoff:busy{do:x#=0}
edge:S#:backoff:backoff:jam#{do:x#=0}
sync:S#@start:Bus@start\nsync:S#@finish:Bus@finish\nsync:S#@busy:Bus@busy\nsync:Bus@jam#:S#@jam#\n";
    bus + &each(n, station)
}

/// Philosophers who put the first fork back if the second is long in coming.
pub fn philosophers(n: usize) -> String {
    let philosopher = "process:P#\nclock:1:x#
location:P#:thinking{initial:}
location:P#:reaching{invariant:x#<=2}
location:P#:eating{invariant:x#<=7}
edge:P#:thinking:reaching:tau{provided:fork#==0 : do:fork#=1;x#=0}
edge:P#:reaching:thinking:tau{provided:x#>=2 : do:fork#=0}
edge:P#:reaching:eating:tau{provided:fork~==0 : do:fork~=1;x#=0}
edge:P#:eating:thinking:tau{provided:x#>=7 : do:fork#=0;fork~=0}\n";
    format!(
        "system:philosophers\nevent:tau\n{}{}",
        each(n, "int:1:0:1:0:fork#\n"),
        each(n, philosopher)
    )
}

/// Trains that queue for a bridge.
pub fn bridge(n: usize) -> String {
    let train = "process:T#\nclock:1:x#
location:T#:away{initial:}
location:T#:queued
location:T#:starting{invariant:x#<=9}
location:T#:crossing{invariant:x#<=4}
edge:T#:away:queued:tau{do:queue[length]=#;length=length+1}
edge:T#:queued:starting:tau{provided:queue[0]==# : do:x#=0}
edge:T#:starting:crossing:tau{provided:x#>=5 : do:x#=0}
edge:T#:crossing:away:tau{provided:x#>=2 : do:local i; while i<length do queue[i]=queue[i+1]; i=i+1 end; length=length-1}\n";
    format!(
        "system:bridge\nevent:tau\nint:{}:0:{n}:0:queue\nint:1:0:{n}:0:length\n{}",
        n + 1,
        each(n, train)
    )
}

/// A TChecker model with the label `once`, which holds in its first state and never again.
pub fn with_passing_label(model: &str) -> String {
    format!(
        "{model}process:Once
location:Once:first{{initial: : committed: : labels:once}}
location:Once:later
edge:Once:first:later:tau\n"
    )
}

/// Four rings with `transitions` in all, each with a guard, a reset and an update.
pub fn long(transitions: usize) -> String {
    let length = transitions / 4;
    let ring = |p: usize| {
        let edges = each(
            length,
            &format!(
                "edge:P{p}:l#:l~:tau{{provided:x{p}>=#%7&&turn=={p} : do:x{p}=0;turn=({p}+#)%4}}\n"
            ),
        );
        let locations = each(length, &format!("location:P{p}:l#{{invariant:turn<4}}\n")).replacen(
            '{',
            "{initial: : ",
            1,
        );
        format!("process:P{p}\nclock:1:x{p}\n{locations}{edges}")
    };
    format!(
        "system:long\nevent:tau\nint:1:0:3:0:turn\n{}",
        (0..4).map(ring).collect::<String>()
    )
}

/// `n` automata that share one label, each with two transitions on it. Of their 2ⁿ combinations two
/// can fire.
pub fn shared_label(n: usize) -> String {
    let automaton = "( Locations a b c nil Labels all nil Invariants nil
  Transitions a, all : X<1, nil, b . a, all : X>=1, nil, c . nil ) .\n";
    format!(
        "specification shared Clocks X nil States a b c nil Labels all nil Automata\n{}nil end\n",
        each(n, automaton)
    )
}

/// `n` instances of a UPPAAL template whose edges select over `n` values.
pub fn selecting(n: usize) -> String {
    format!(
        "const int N = {n}; typedef int[0, N - 1] id_t; chan pass[N]; id_t holder;
process Node(const id_t id) {{
  clock x; state waiting, holding {{ x <= 3 }}; init waiting;
  trans waiting -> holding {{ select e : id_t; guard e == id && e == holder; assign x = 0; }},
    waiting -> waiting {{ select e : id_t; guard e == id; sync pass[e]?; assign holder = e; }},
    holding -> waiting {{ select e : id_t; guard x >= 1 && e == (id + 1) % N; sync pass[e]!; }};
}}
system Node;\n"
    )
}

/// Workers that share nothing, each with a deadline of its own, so that no two can be swapped.
pub fn workers(count: usize) -> String {
    let mut text = String::from("system:workers\nevent:tau\n");
    for i in 1..=count {
        let deadline = i + 2;
        text += &format!(
            "process:W{i}\nclock:1:x{i}\n\
             location:W{i}:rest{{initial:}}\nlocation:W{i}:ready{{}}\n\
             location:W{i}:work{{invariant:x{i}<={deadline}}}\n\
             edge:W{i}:rest:ready:tau{{do:x{i}=0}}\n\
             edge:W{i}:ready:work:tau{{provided:x{i}<2 : do:x{i}=0}}\n\
             edge:W{i}:work:rest:tau{{provided:x{i}>=1}}\n"
        );
    }
    text
}
