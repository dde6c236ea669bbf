//! What a model does from one concrete state, as the formats' own documents define it.

use super::model::{
    Atom, Edge, Location, MOST_CLOCKS, MOST_PROCESSES, MOST_VARIABLES, Model, Update, Urgency,
    VALUES,
};

pub type Locations = [usize; MOST_PROCESSES];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct State {
    pub locations: Locations,
    pub variables: [i64; MOST_VARIABLES],
    /// In grains. Clocks that the model lacks stay at zero.
    pub clocks: [i64; MOST_CLOCKS],
}

impl State {
    pub fn discrete(&self) -> (Locations, [i64; MOST_VARIABLES]) {
        (self.locations, self.variables)
    }
}

/// For each clock, the clock whose old value it now carries, and whether something was added to
/// that.
pub type Origins = [Option<(u8, bool)>; MOST_CLOCKS];
pub const UNCHANGED: Origins = [Some((0, false)), Some((1, false)), Some((2, false))];

pub struct Action {
    /// The first participant and its label.
    pub first: (usize, usize),
    pub target: State,
    pub origins: Origins,
    priority: (i32, i32),
}

/// Edges that are taken together, each with its process, in the order of their updates.
type Team<'a> = Vec<(usize, &'a Edge)>;

#[derive(Clone, Copy)]
pub struct Semantics<'a> {
    pub model: &'a Model,
    /// The grains in one unit of the model's time. Whole numbers of them keep all arithmetic exact.
    pub grains: i64,
}

impl<'a> Semantics<'a> {
    pub fn satisfies(&self, state: &State, atom: &Atom) -> bool {
        let State {
            clocks, variables, ..
        } = state;
        match *atom {
            Atom::Clock(x, relation, units) => relation.holds(clocks[x], units * self.grains),
            Atom::Difference(x, y, relation, units) => {
                relation.holds(clocks[x] - clocks[y], units * self.grains)
            }
            Atom::Varying(x, relation, v) => relation.holds(
                clocks[x],
                (variables[v] + 1) * self.model.denominator * self.grains,
            ),
            Atom::Integer(v, relation, value) => relation.holds(variables[v], value),
        }
    }

    fn place(&self, state: &State, process: usize) -> &'a Location {
        &self.model.processes[process].locations[state.locations[process]]
    }

    fn places(&self, state: &State) -> impl Iterator<Item = &'a Location> {
        (0..self.model.processes.len()).map(move |process| self.place(state, process))
    }

    /// Whether the invariants hold.
    pub fn admits(&self, state: &State) -> bool {
        self.places(state)
            .flat_map(|place| &place.invariant)
            .all(|atom| self.satisfies(state, atom))
    }

    pub fn initial(&self) -> Vec<State> {
        let mut states = vec![State::default()];
        for (p, process) in self.model.processes.iter().enumerate() {
            let others = std::mem::take(&mut states);
            for at in (0..process.locations.len()).filter(|&at| process.locations[at].initial) {
                for mut state in others.iter().copied() {
                    state.locations[p] = at;
                    states.push(state);
                }
            }
        }
        states.retain(|state| self.admits(state));
        states
    }

    /// The clocks that a delay raises.
    pub fn running(&self, state: &State) -> impl Iterator<Item = usize> {
        let is_stopped = move |clock| {
            let rates = self.places(state).flat_map(|place| &place.rates);
            let mut own = rates.filter(|rate| rate.clock == clock);
            own.any(|rate| {
                !rate
                    .runs_if
                    .is_some_and(|test| self.satisfies(state, &test))
            })
        };
        (0..self.model.clocks).filter(move |&clock| !is_stopped(clock))
    }

    /// Invariants are convex and urgent edges test no clocks, so the two ends of a delay decide.
    pub fn delay(&self, state: &State, amount: i64) -> Option<State> {
        let mut later = *state;
        for clock in self.running(state) {
            later.clocks[clock] += amount;
        }
        let hurried = || {
            self.places(state)
                .any(|place| place.urgency != Urgency::Normal)
                || self
                    .model
                    .channels
                    .iter()
                    .any(|c| c.urgent && !self.on_channel(state, c.label).is_empty())
        };
        (self.admits(&later) && (amount == 0 || amount > 0 && !hurried())).then_some(later)
    }

    pub fn actions(&self, state: &State) -> Vec<Action> {
        let committed = |process| self.place(state, process).urgency == Urgency::Committed;
        let mut teams = self.teams(state);
        if (0..self.model.processes.len()).any(committed) {
            teams.retain(|team| team.iter().any(|&(process, _)| committed(process)));
        }
        let mut actions: Vec<_> = teams.iter().map(|team| self.take(state, team)).collect();
        actions.retain(|action| self.admits(&action.target));
        let highest = actions.iter().map(|action| action.priority).max();
        actions.retain(|action| Some(action.priority) == highest);
        actions
    }

    fn enabled(&self, state: &State, process: usize, wanted: impl Fn(&Edge) -> bool) -> Team<'a> {
        let edges = self.model.processes[process].edges.iter();
        edges
            .filter(|edge| edge.from == state.locations[process] && wanted(edge))
            .filter(|edge| edge.guard.iter().all(|atom| self.satisfies(state, atom)))
            .map(|edge| (process, edge))
            .collect()
    }

    fn teams(&self, state: &State) -> Vec<Team<'a>> {
        let model = self.model;
        let mut teams = Vec::new();
        for p in 0..model.processes.len() {
            let alone = |edge: &Edge| {
                model.channel(edge.label).is_none() && model.party(p, edge.label).next().is_none()
            };
            teams.extend(
                self.enabled(state, p, alone)
                    .into_iter()
                    .map(|member| vec![member]),
            );
        }
        for sync in &model.syncs {
            let mut partial = vec![Vec::new()];
            for party in sync {
                let choices = self.enabled(state, party.process, |edge| edge.label == party.label);
                if !(party.weak && choices.is_empty()) {
                    partial = product(&partial, &choices);
                }
            }
            teams.extend(partial.into_iter().filter(|team| !team.is_empty()));
        }
        teams.extend(
            model
                .channels
                .iter()
                .flat_map(|channel| self.on_channel(state, channel.label)),
        );
        teams
    }

    fn on_channel(&self, state: &State, label: usize) -> Vec<Team<'a>> {
        let broadcast = self
            .model
            .channel(label)
            .is_some_and(|channel| channel.broadcast);
        let ready =
            |p, sends| self.enabled(state, p, |edge| edge.label == label && edge.sends == sends);
        let processes = 0..self.model.processes.len();
        let mut teams = Vec::new();
        for sender in processes.clone().flat_map(|p| ready(p, true)) {
            let others = processes
                .clone()
                .filter(|&p| p != sender.0)
                .map(|p| ready(p, false));
            if broadcast {
                let listening = others.filter(|choices| !choices.is_empty());
                teams.extend(listening.fold(vec![vec![sender]], |partial, choices| {
                    product(&partial, &choices)
                }));
            } else {
                teams.extend(others.flatten().map(|receiver| vec![sender, receiver]));
            }
        }
        teams
    }

    fn take(&self, state: &State, team: &Team) -> Action {
        let first = (team[0].0, team[0].1.label);
        let priority = (
            self.model
                .channel(first.1)
                .map_or(0, |channel| channel.priority),
            team.iter()
                .map(|&(process, _)| self.model.processes[process].priority)
                .max()
                .unwrap_or(0),
        );
        let mut action = Action {
            first,
            target: *state,
            origins: UNCHANGED,
            priority,
        };
        for &(process, edge) in team {
            action.target.locations[process] = edge.to;
            for update in &edge.updates {
                self.apply(update, &mut action);
            }
        }
        action
    }

    fn apply(&self, update: &Update, action: &mut Action) {
        let Action {
            target, origins, ..
        } = action;
        match *update {
            Update::Reset(x, units) => {
                target.clocks[x] = units * self.grains;
                origins[x] = None;
            }
            Update::Copy { to, from, offset } => {
                target.clocks[to] = target.clocks[from] + offset * self.grains;
                origins[to] = origins[from].map(|(origin, added)| (origin, added || offset > 0));
            }
            Update::Set(v, value) => target.variables[v] = value,
            Update::Bump(v) => target.variables[v] = (target.variables[v] + 1) % VALUES,
            Update::Increment(v) => {
                target.variables[v] += 1;
                assert!(target.variables[v] < VALUES, "a guard bounds the counter");
            }
            Update::If(ref test, ref then) => {
                if self.satisfies(target, test) {
                    self.apply(then, action);
                }
            }
        }
    }
}

fn product<'a>(teams: &[Team<'a>], choices: &Team<'a>) -> Vec<Team<'a>> {
    teams
        .iter()
        .flat_map(|team| {
            choices
                .iter()
                .map(move |&choice| [team, &[choice][..]].concat())
        })
        .collect()
}
