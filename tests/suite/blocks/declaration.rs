//! Declarations of constants, variables and routines.

use super::generator::{Generator, Param, Routine, Scope};

const PARAMS: [Param; 6] = [
    Param { name: "y", rank: None },
    Param { name: "p", rank: Some(0) },
    Param { name: "row", rank: Some(1) },
    Param { name: "n", rank: None },
    Param { name: "q", rank: Some(0) },
    Param { name: "grid", rank: Some(2) },
];

impl Generator {
    /// Declares some of these scalars, and perhaps a constant and arrays. Each line ends in `;`.
    pub(super) fn variables(&mut self, scope: &mut Scope, scalars: &[&str], odds: usize) -> String {
        let mut text = String::new();
        if self.one_in(2 * odds) {
            let name = self.dice.pick(&["k", "c"]);
            text += &format!("const {name} = {};\n", self.constant(scope, 2));
            scope.constants.push(name);
        }
        for name in scalars {
            if self.one_in(2) {
                text += &format!("var {name}{};\n", self.initialiser(scope));
                scope.variables[0].push(name.to_string());
            }
        }
        if self.one_in(odds) {
            let name = self.dice.pick(&["a", "b"]);
            let shape = if self.one_in(3) {
                format!(" = [{}]", [(); 3].map(|()| self.expression(scope, 1)).join(", "))
            } else {
                format!("[{}]{}", self.length(scope), self.initialiser(scope))
            };
            text += &format!("var {name}{shape};\n");
            scope.variables[1].push(name.into());
        }
        if self.one_in(odds) {
            let [rows, columns] = [(); 2].map(|()| self.length(scope));
            text += &format!("var g[{rows}][{columns}]{};\n", self.initialiser(scope));
            scope.variables[2].push("g".into());
        }
        text
    }

    fn initialiser(&mut self, scope: &Scope) -> String {
        if self.one_in(2) { format!(" = {}", self.expression(scope, 1)) } else { String::new() }
    }

    fn length(&mut self, scope: &Scope) -> String {
        match self.dice.below(40) {
            39 => format!("{} % 4", self.expression(scope, 0)),
            33.. => format!("3 + ({} > 0)", self.expression(scope, 0)),
            25.. => "4".into(),
            _ => "3".into(),
        }
    }

    /// Adds some routines to the scope, and gives their signatures.
    pub(super) fn signatures(&mut self, scope: &mut Scope, depth: usize) -> Vec<Routine> {
        let mut routines = Vec::new();
        for _ in 0..self.dice.below(depth + 1) {
            self.routines += 1;
            let can_be_passed = |param: &Param| {
                scope.variables[param.rank.unwrap_or(0)..].iter().any(|names| !names.is_empty())
            };
            let params = PARAMS.into_iter().filter(can_be_passed).filter(|_| self.one_in(3));
            let params = params.collect();
            let name = format!("r{}", self.routines);
            routines.push(Routine { name, is_function: self.dice.below(3) > 0, params });
        }
        scope.routines.extend(routines.clone());
        routines
    }

    /// The head of a routine and its variables, and the scope of its statements.
    pub(super) fn routine_start(&mut self, routine: &Routine, outer: &Scope) -> (String, Scope) {
        let Routine { name, is_function, params } = routine;
        let mut scope = Scope {
            in_routine: true,
            in_block: false,
            may_break: false,
            may_return: true,
            may_return_value: *is_function,
            // The variables come before the test of `depth`, and so must not recurse.
            routines: Vec::new(),
            ..outer.clone()
        };
        let mut list = String::from("depth");
        for Param { name, rank } in params {
            list += &format!(", {}{name}", if rank.is_some() { "ref " } else { "" });
            // A parameter is used more often than other variables.
            scope.variables[rank.unwrap_or(0)].extend([name.to_string(), name.to_string()]);
        }
        scope.variables[0].extend(is_function.then(|| name.clone()));
        let variables = self.variables(&mut scope, &["z"], 5);
        scope.routines = outer.routines.clone();
        let keyword = if *is_function { "func" } else { "proc" };
        (format!("{keyword} {name}({list}) is\n{variables}"), scope)
    }
}
