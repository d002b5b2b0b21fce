//! Blocks, routines and statements.

use super::generator::{Generator, Routine, Scope};

impl Generator {
    pub(super) fn program(&mut self) -> String {
        let mut scope = Scope::default();
        scope.variables[0].push("x".into());
        let variables = self.variables(&mut scope, &["y", "z"], 2);
        let [objects, setup] = self.heap(&mut scope);
        let rest = self.routines_and_body(&mut scope, setup, 3);
        let mut text = format!("var x;\n{objects}{variables}{rest}");
        if self.parallel {
            text += &format!(";\n{}", self.par(&scope, 2, 1));
        }
        text
    }

    fn routines_and_body(&mut self, scope: &mut Scope, setup: &str, depth: usize) -> String {
        let routines = self.signatures(scope, depth);
        let mut text = String::new();
        for routine in &routines {
            text += &self.routine(routine, scope, depth - 1);
        }
        text += setup;
        if !routines.is_empty()
            && let Some(call) = self.call(scope, false, 0)
        {
            text += &format!("{call};\n");
        }
        text + &self.statements(scope, depth)
    }

    fn routine(&mut self, routine: &Routine, outer: &Scope, depth: usize) -> String {
        let (start, scope) = self.routine_start(routine, outer);
        let mut body = self.statements(&scope, depth);
        let mut end = if routine.is_function { "return" } else { "end" }.to_string();
        if self.one_in(2) {
            if routine.is_function {
                end += &format!(" {}", self.expression(&scope, 2));
            }
            return format!("{start}if depth <= 0 then return fi;\n{body}\n{end}\n");
        }
        if routine.is_function {
            body += &format!(";\n{} = {}", routine.name, self.expression(&scope, 2));
        }
        format!("{start}if depth > 0 then\n{body}\nfi\n{end}\n")
    }

    fn statements(&mut self, scope: &Scope, depth: usize) -> String {
        let statements = (0..=self.dice.below(3)).map(|_| self.statement(scope, depth));
        statements.collect::<Vec<_>>().join(";\n")
    }

    fn statement(&mut self, scope: &Scope, depth: usize) -> String {
        let inner = depth.saturating_sub(1);
        if self.has_heap && self.one_in(5) {
            return self.heap_statement(scope);
        }
        let may_fork = self.parallel && !scope.in_block;
        match self.dice.below(if depth == 0 { 13 } else { 29 }) {
            3 => {
                let place = self.place(scope, 1);
                format!("{place} {} {}", self.dice.pick(&["+=", "-="]), self.expression(scope, 2))
            }
            4 if self.one_in(4) => self.assertion(scope),
            5 => {
                let values = (0..self.dice.below(4)).map(|_| self.expression(scope, 1));
                format!("print({})", values.collect::<Vec<_>>().join(", "))
            }
            6 | 7 if let Some(call) = self.call(scope, false, 1) => {
                format!("{}{call}", self.dice.pick(&["", "call "]))
            }
            8 if self.one_in(3) => {
                let operation = self.dice.pick(&["signal", "wait", "lock", "unlock"]);
                format!("{operation} {}", self.place(scope, 1))
            }
            9 if self.one_in(2) => self.modification(scope, 1),
            10 if self.one_in(3) => {
                let [first, second] = [(); 2].map(|()| self.expression(scope, 1));
                format!("await {first} or {second} == 0")
            }
            11 | 12 if let Some(exit) = self.exit(scope) => exit,
            13 | 14 => self.conditional(scope, inner),
            15 | 16 => {
                let mut scope = scope.clone();
                let variables = self.variables(&mut scope, &["x", "y", "z"], 3);
                format!("begin\n{variables}{}\nend", self.routines_and_body(&mut scope, "", inner))
            }
            17 | 18 => {
                let test = self.expression(scope, 1);
                let body = self.statements(&Scope { may_break: true, ..scope.clone() }, inner);
                let head = format!("while pass < 3 and {test} do");
                format!("begin\nvar pass;\n{head}\npass = pass + 1;\n{body}\nod\nend")
            }
            roll @ 19..=21 => self.counting(scope, inner, roll == 21 && may_fork),
            22..=24 if may_fork => {
                let branches = 2 + self.dice.below(2);
                self.par(scope, branches, inner)
            }
            25 => self.critical_sections(scope, inner, may_fork),
            26.. => {
                let body = self.statements(&Scope { in_block: true, ..scope.clone() }, inner);
                format!("atomic\n{body}\nend")
            }
            _ => format!("{} = {}", self.place(scope, 1), self.expression(scope, 2)),
        }
    }

    fn assertion(&mut self, scope: &Scope) -> String {
        let mut text = format!("assert {}", self.expression(scope, 1));
        if !self.one_in(3) {
            text += &format!(", \"it is\", {}", self.expression(scope, 1));
        }
        text
    }

    /// A `return` always stands in an `if`, or it would close its function.
    fn exit(&mut self, scope: &Scope) -> Option<String> {
        let exit = match self.dice.below(4) {
            0 if scope.may_return_value => format!("return {}", self.expression(scope, 1)),
            1 if scope.may_return => "return".into(),
            _ if scope.may_break => self.dice.pick(&["break", "continue"]).into(),
            _ => return None,
        };
        if !exit.starts_with("return") && self.one_in(4) {
            return Some(exit);
        }
        Some(format!("if {} then\n{exit}\nfi", self.expression(scope, 1)))
    }

    fn conditional(&mut self, scope: &Scope, depth: usize) -> String {
        let mut text = String::new();
        for keyword in &["if", "elif", "elif"][..=self.dice.below(3)] {
            let test = self.expression(scope, 2);
            text += &format!("{keyword} {test} then\n{}\n", self.statements(scope, depth));
        }
        if self.one_in(2) {
            text += &format!("else\n{}\n", self.statements(scope, depth));
        }
        text + "fi"
    }

    fn counting(&mut self, scope: &Scope, depth: usize, is_parallel: bool) -> String {
        let counter = self.dice.pick(&["i", "j"]);
        let first = self.dice.below(2);
        let last = if self.one_in(3) { "2".into() } else { self.expression(scope, 1) };
        let mut scope = if is_parallel { scope.in_branch() } else { scope.clone() };
        scope.may_break = !is_parallel;
        scope.counters.push(counter);
        let (start, end) = if is_parallel { ("par each", "rap") } else { ("for", "od") };
        let body = self.statements(&scope, depth);
        format!("{start} {counter} = {first} to {last} % 3 do\n{body}\n{end}")
    }

    fn par(&mut self, scope: &Scope, branches: usize, depth: usize) -> String {
        let branches = (0..branches).map(|_| self.statements(&scope.in_branch(), depth));
        format!("par\n{}\nrap", branches.collect::<Vec<_>>().join("\n||\n"))
    }

    fn critical_sections(&mut self, scope: &Scope, depth: usize, is_parallel: bool) -> String {
        let name = self.dice.pick(&["mutex", "x"]);
        let scope = if is_parallel { scope.in_branch() } else { scope.clone() };
        let mut section =
            || format!("lock {name};\n{};\nunlock {name}", self.statements(&scope, depth));
        let body = if is_parallel {
            format!("par\n{}\n||\n{}\nrap", section(), section())
        } else {
            section()
        };
        format!("begin\nvar {name};\n{body}\nend")
    }
}
