//! Small random models, in which conditions and writes often meet on one variable.

/// SplitMix64.
pub(super) struct Dice(pub u64);

impl Dice {
    pub fn below(&mut self, count: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut bits = self.0;
        bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((bits ^ bits >> 31) % count as u64) as usize
    }

    pub fn chance(&mut self, percent: usize) -> bool {
        self.below(100) < percent
    }

    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.below(choices.len())]
    }
}

const DECLARATIONS: &str = "int a, b = 1, q[3]; int[0, 2] k; struct { int f, g; } s[3];
const int table[3] = {4, -2, 7}; chan d[3];
bool is_below(const int &r, int v) { if (r < v) return true; return false; }\n";
const GLOBALS: [&str; 10] = [
    "a", "a", "b", "q[0]", "q[k]", "q[i]", "q[2 - i]", "s[i].f", "s[k].g", "s[1].f",
];
const LOCALS: [&str; 6] = ["r", "r", "t", "v", "w", "own[i]"];
const FUNCTIONS: usize = 3;

/// Whether an expression may have side effects.
#[derive(Clone, Copy, PartialEq)]
enum Purity {
    Pure,
    Any,
}

struct Generator<'a> {
    dice: &'a mut Dice,
    /// How many functions are complete, and so may be called.
    functions: usize,
    /// The variable that was named last.
    last: &'static str,
    /// How many probes there are.
    probes: usize,
}

impl Generator<'_> {
    fn variable(&mut self) -> &'static str {
        if self.dice.chance(45) {
            let is_local = self.functions < FUNCTIONS && self.dice.chance(60);
            self.last = self.dice.pick(if is_local { &LOCALS } else { &GLOBALS });
        }
        self.last
    }

    fn constant(&mut self) -> &'static str {
        self.dice
            .pick(&["-2", "0", "1", "2", "3", "5", "8", "13", "30"])
    }

    fn call(&mut self) -> String {
        let function = self.dice.below(self.functions);
        let [r, t, v] = [(); 3].map(|()| self.variable());
        let i = self.dice.pick(&["i", "k", "1"]);
        format!("f{function}({r}, {t}, {v}, {i})")
    }

    fn number(&mut self, purity: Purity) -> String {
        match self.dice.below(14) {
            0..4 => self.constant().into(),
            4 => "table[i]".into(),
            5 => format!("({} - {})", self.constant(), self.variable()),
            6 => {
                let operator = self.dice.pick(&["+", "-", "*", "%", "/", "<?"]);
                format!("({} {operator} {})", self.variable(), self.constant())
            }
            7 => {
                let test = self.condition(purity);
                format!("({test} ? {} : {})", self.variable(), self.constant())
            }
            8 if purity == Purity::Any => format!("({})", self.effect()),
            9 if self.dice.chance(30) => format!("(sum (i : int[0, 1]) {})", self.number(purity)),
            _ => self.variable().into(),
        }
    }

    fn condition(&mut self, purity: Purity) -> String {
        let relation = self.dice.pick(&["<", "<", "<=", "==", "!=", ">=", ">"]);
        match self.dice.below(14) {
            0 => format!("({} && {})", self.condition(purity), self.condition(purity)),
            1 => format!("({} || {})", self.condition(purity), self.condition(purity)),
            2 => format!("!{}", self.condition(purity)),
            3 => format!("is_below({}, {})", self.variable(), self.constant()),
            4..7 => format!(
                "({} {relation} {})",
                self.number(purity),
                self.number(purity)
            ),
            _ => format!("({} {relation} {})", self.variable(), self.constant()),
        }
    }

    /// An expression with a side effect.
    fn effect(&mut self) -> String {
        match self.dice.below(10) {
            0 | 1 => format!("{}++", self.variable()),
            2 => format!("{} -= 2", self.variable()),
            3 => format!("k = {}", self.dice.pick(&["i", "(k + 1) % 3"])),
            4 | 5 if self.functions > 0 => self.call(),
            _ => format!("{} = {}", self.variable(), self.number(Purity::Any)),
        }
    }

    /// Copies a variable to a cell that nothing else writes. So what the analysis believes at this
    /// very point is put to the test, even of a variable whose range is wide.
    fn probe(&mut self) -> String {
        self.probes += 1;
        format!("probe[{}] = {}", self.probes - 1, self.variable())
    }

    fn block(&mut self, depth: usize) -> String {
        let tested = self.last;
        let mut statements = String::new();
        for _ in 0..=self.dice.below(2) {
            statements += &self.statement(depth);
            self.last = tested;
            statements += &format!(" {}; ", self.probe());
        }
        format!("{{ {statements}}}")
    }

    fn statement(&mut self, depth: usize) -> String {
        let Some(inner) = depth.checked_sub(1) else {
            return format!("{};", self.effect());
        };
        let test = self.condition(Purity::Any);
        match self.dice.below(12) {
            0..3 => format!("if ({test}) {}", self.block(inner)),
            3 | 4 => format!(
                "if ({test}) {} else {}",
                self.block(inner),
                self.block(inner)
            ),
            5 => format!("while ({test}) {}", self.block(inner)),
            6 => format!("for (i : int[0, 2]) {}", self.block(inner)),
            7 => format!("if ({test}) return {};", self.number(Purity::Any)),
            8 => format!("assert({test});"),
            9 => format!("x = {};", self.variable()),
            _ => format!("{};", self.effect()),
        }
    }

    fn function(&mut self) -> String {
        self.last = "r";
        let body = self.block(2);
        let result = self.number(Purity::Pure);
        format!(
            "int f{}(int &r, int &t, int v, int[0, 2] i) {{
  int w = 1; int own[3]; {body} return {result}; }}\n",
            self.functions
        )
    }

    fn edge(&mut self) -> String {
        self.last = "a";
        let mut guard = self.condition(Purity::Pure);
        if self.dice.chance(30) {
            guard += &format!(" && x <= {}", self.number(Purity::Pure));
        }
        let ports = ["c!", "c?", "all!", "all?", "all?", "d[i]!", "d[1]?"];
        let mut sync = String::new();
        if self.dice.chance(60) {
            sync = format!("sync {};", self.dice.pick(&ports));
        }
        let tested = self.last;
        let mut update = self.effect();
        if self.dice.chance(40) {
            update += &format!(", {}", self.effect());
        }
        self.last = tested;
        update += &format!(", {}", self.probe());
        format!("select i : int[0, 2]; guard {guard}; {sync} assign {update};")
    }
}

pub(super) fn model(dice: &mut Dice) -> String {
    let mut generator = Generator {
        dice,
        functions: 0,
        last: "a",
        probes: 0,
    };
    let mut declarations = DECLARATIONS.to_owned();
    while generator.functions < FUNCTIONS {
        declarations += &generator.function();
        generator.functions += 1;
    }
    let mut processes = Vec::new();
    for _ in 0..3 {
        let count = 1 + generator.dice.below(2);
        let edges: Vec<_> = (0..count).map(|_| generator.edge()).collect();
        processes.push(edges.join(" | "));
    }
    let declarations = format!("int probe[{}];\n{declarations}", generator.probes);
    super::model(&declarations, &processes)
}
