//! Seeded random `fhe` programs, which can be printed with any choice of relins.

use fastrand::Rng;

#[derive(Clone, Copy)]
pub struct Shape {
    pub ops: usize,
    /// Loops, branches and calls.
    pub control: bool,
    /// Rescales, bootstraps and arguments of length 3.
    pub levels: bool,
}

pub struct Program {
    lines: Vec<Line>,
    /// The value that each use of a ciphertext takes.
    uses: Vec<String>,
}

struct Line {
    /// `{N}` stands for use `N`.
    text: String,
    defines: Vec<String>,
}

const CALLEE: &str = "func.func private @twice(%x: !fhe.ct<2>) -> !fhe.ct<2> {
  %y = fhe.add %x, %x
  return %y
}
";

impl Program {
    pub fn random(seed: u64, shape: Shape) -> Self {
        let program = Program { lines: Vec::new(), uses: Vec::new() };
        let mut builder =
            Builder { program, random: Rng::with_seed(seed), shape, budget: shape.ops };
        let long = if shape.levels && builder.random.u8(..4) == 0 { 3 } else { 2 };
        let result =
            ["!fhe.ct<2>", "!fhe.ct<2>", "!fhe.ct<3>", "!fhe.ct"][builder.random.usize(..4)];
        let mut scope = vec!["%a".to_owned(), "%b".to_owned()];
        let header = format!(
            "func.func @main(%a: !fhe.ct<2>, %b: !fhe.ct<{long}>, %w: !fhe.pt, %flag: i1, %n: index) -> {result} {{"
        );
        builder.line(header, &scope);
        builder
            .line("%zero = arith.constant 0 : index\n%one = arith.constant 1 : index".into(), &[]);
        builder.block(&mut scope, 0);
        let returned = builder.take(scope.last().unwrap());
        builder.line(format!("return {returned}\n}}"), &[]);
        builder.program
    }

    pub fn uses(&self) -> usize {
        self.uses.len()
    }

    pub fn without_relins(&self) -> String {
        self.with_copies(|_| false)
    }

    /// Use `n` takes a copy of length 2 if `short(n)`. The placement need not be legal.
    pub fn with_copies(&self, short: impl Fn(usize) -> bool) -> String {
        let mut text = String::new();
        for line in &self.lines {
            text += &line.text;
            text.push('\n');
            for value in &line.defines {
                if self.uses.iter().enumerate().any(|(index, used)| used == value && short(index)) {
                    text += &format!("{} = fhe.relin {value} to 2\n", copy(value));
                }
            }
        }
        for (index, value) in self.uses.iter().enumerate() {
            text = text.replace(
                &format!("{{{index}}}"),
                &if short(index) { copy(value) } else { value.clone() },
            );
        }
        if text.contains("@twice") { text + CALLEE } else { text }
    }
}

fn copy(value: &str) -> String {
    format!("{}_short", value.replace('#', "_"))
}

struct Builder {
    program: Program,
    random: Rng,
    shape: Shape,
    budget: usize,
}

impl Builder {
    fn line(&mut self, text: String, defines: &[String]) {
        self.program.lines.push(Line { text, defines: defines.to_vec() });
    }

    fn take(&mut self, value: &str) -> String {
        self.program.uses.push(value.into());
        format!("{{{}}}", self.program.uses.len() - 1)
    }

    /// Favours recent values, so that most ops reach the result.
    fn operand(&mut self, scope: &[String]) -> String {
        let reach = if self.random.bool() { 2 } else { scope.len() };
        let back = self.random.usize(..reach.min(scope.len()));
        self.take(&scope[scope.len() - 1 - back])
    }

    fn block(&mut self, scope: &mut Vec<String>, depth: usize) {
        while self.budget > 0 && (depth == 0 || self.random.u8(..4) > 0) {
            self.budget -= 1;
            let name = format!("%v{}", self.program.lines.len());
            let control = self.shape.control && depth < 2;
            let op = match self.random.u8(..20) {
                0 | 1 if control => {
                    self.for_loop(&name, scope, depth);
                    continue;
                }
                2 if control => {
                    self.branch(&name, scope, depth);
                    continue;
                }
                3 if control => {
                    format!("func.call @twice({}) : (!fhe.ct) -> !fhe.ct", self.operand(scope))
                }
                4 if self.shape.levels => {
                    format!(
                        "fhe.{} {}",
                        ["rescale", "rescale", "bootstrap"][self.random.usize(..3)],
                        self.operand(scope)
                    )
                }
                5 => format!("fhe.square {}", self.operand(scope)),
                6 => format!("fhe.neg {}", self.operand(scope)),
                7 => format!("fhe.rotate {} by 1", self.operand(scope)),
                8 => format!("fhe.mul {}, %w", self.operand(scope)),
                9 => format!(
                    "fhe.{} %w, {}",
                    ["add", "sub"][self.random.usize(..2)],
                    self.operand(scope)
                ),
                10 => format!("fhe.sub {}, {}", self.operand(scope), self.operand(scope)),
                11..15 => format!("fhe.add {}, {}", self.operand(scope), self.operand(scope)),
                _ => format!("fhe.mul {}, {}", self.operand(scope), self.operand(scope)),
            };
            self.line(format!("{name} = {op}"), std::slice::from_ref(&name));
            scope.push(name);
        }
    }

    fn for_loop(&mut self, name: &str, scope: &mut Vec<String>, depth: usize) {
        let count = self.random.usize(1..=2);
        let carried: Vec<_> = (0..count).map(|index| format!("{name}_{index}")).collect();
        let initial: Vec<_> =
            carried.iter().map(|arg| format!("{arg} = {}", self.operand(scope))).collect();
        let (dialect, bounds) = match self.random.u8(..5) {
            4 => ("scf", "%zero to %n step %one".into()),
            trips => ("affine", format!("0 to {trips}")),
        };
        let (initial, types) = (initial.join(", "), vec!["!fhe.ct"; count].join(", "));
        let header = format!(
            "{name}:{count} = {dialect}.for {name}_i = {bounds} iter_args({initial}) -> ({types}) {{"
        );
        self.line(header, &carried);
        let mut inner = [&scope[..], &carried].concat();
        self.block(&mut inner, depth + 1);
        let yielded: Vec<_> = (0..count).map(|_| self.operand(&inner)).collect();
        let results: Vec<_> = (0..count).map(|index| format!("{name}#{index}")).collect();
        self.line(format!("{dialect}.yield {}\n}}", yielded.join(", ")), &results);
        scope.extend(results);
    }

    fn branch(&mut self, name: &str, scope: &mut Vec<String>, depth: usize) {
        self.line(format!("{name} = scf.if %flag -> (!fhe.ct) {{"), &[]);
        for (closing, defines) in [("} else {", vec![]), ("}", vec![name.to_owned()])] {
            let mut inner = scope.clone();
            self.block(&mut inner, depth + 1);
            let yielded = self.operand(&inner);
            self.line(format!("scf.yield {yielded}\n{closing}"), &defines);
        }
        scope.push(name.into());
    }
}
