//! The bytecode as text, forward and inverted.

use std::collections::HashMap;

use super::{Bytecode, Entered, Instr, Pc, Piece, Slot, Target, Value};

/// One instruction of a listing.
#[derive(Clone, Debug)]
pub struct Line {
    pub text: String,
    pub source_line: u32,
}

/// Spells out operands for one instruction.
struct Names<'a> {
    bytecode: &'a Bytecode,
    pc: Pc,
    /// The variables in scope, by unit and slot.
    variables: &'a HashMap<(u32, Slot), &'a str>,
}

impl Bytecode {
    pub fn listing(&self, inverse: bool) -> Vec<Line> {
        let variable_at = |pc: Pc| {
            let scope = &self.scopes[self.site(pc).scope as usize];
            let Entered::Variable(variable) = scope.entered else { return None };
            let variable = &self.variables[variable as usize];
            Some(((scope.unit, variable.slot), variable.name.as_str()))
        };
        let mut variables = HashMap::new();
        let mut lines = Vec::with_capacity(self.code.len());
        for (pc, instr) in (0..).zip(&self.code) {
            variables.extend(variable_at(pc).into_iter().chain(variable_at(pc + 1)));
            let names = Names { bytecode: self, pc, variables: &variables };
            let (forward, backward) = spell(*instr, &names);
            let text = if inverse { backward } else { forward };
            lines.push(Line { text, source_line: self.site(pc).location.line });
            let parent = self.scopes[self.site(pc).scope as usize].parent;
            if let Some((key, _)) = variable_at(pc)
                && parent == Some(self.site(pc + 1).scope)
            {
                variables.remove(&key);
            }
        }
        if inverse {
            lines.reverse();
        }
        lines
    }
}

impl Names<'_> {
    fn slot(&self, slot: Slot) -> String {
        match self.variables.get(&(self.bytecode.unit_at(self.pc), slot)) {
            Some(name) => name.to_string(),
            None => format!("%{slot}"),
        }
    }

    fn value(&self, value: Value) -> String {
        match value {
            Value::Slot(slot) => self.slot(slot),
            Value::Const(number) => number.to_string(),
        }
    }

    fn target(&self, target: Target) -> String {
        let (Target::Temp(slot) | Target::Var(slot)) = target;
        self.slot(slot)
    }

    fn text(&self, text: u32) -> String {
        let pieces = self.bytecode.texts[text as usize].iter().map(|piece| match piece {
            Piece::Text(bytes) => format!("{:?}", String::from_utf8_lossy(bytes)),
            Piece::Number(value) | Piece::Typed(value) => self.value(*value),
        });
        pieces.collect::<Vec<_>>().join(", ")
    }

    fn place(&self, var: u32, index: Slot) -> String {
        let variable = &self.bytecode.variables[var as usize];
        match variable.array {
            true => format!("{}[{}]", variable.name, self.slot(index)),
            false => variable.name.clone(),
        }
    }
}

fn spell(instr: Instr, n: &Names) -> (String, String) {
    use Instr::*;
    let it = n.bytecode.subject(n.pc);
    let pure = |text: String| (text, "nop".to_string());
    let pair =
        |forward: &str, backward: &str| (format!("{forward} {it}"), format!("{backward} {it}"));
    let binary = |name: &str, d, a, b| {
        pure(format!("{name} {}, {}, {}", n.target(d), n.slot(a), n.value(b)))
    };
    let restore = |text: String| (text, format!("restore {it}"));
    let jump = |text: String| (text, "r_label".to_string());
    let jpc = |test: &str, a, b, to| jump(format!("jpc {} {test} {}, {to}", n.slot(a), n.value(b)));
    match instr {
        Move { d, v } => pure(format!("move {}, {}", n.slot(d), n.value(v))),
        Add { d, a, b } => binary("add", d, a, b),
        Sub { d, a, b } => binary("sub", d, a, b),
        Mul { d, a, b } => binary("mul", d, a, b),
        Div { d, a, b } => binary("div", d, a, b),
        Rem { d, a, b } => binary("rem", d, a, b),
        And { d, a, b } => binary("and", d, a, b),
        Or { d, a, b } => binary("or", d, a, b),
        Xor { d, a, b } => binary("xor", d, a, b),
        Shr { d, a, b } => binary("shr", d, a, b),
        Integer { a } => pure(format!("integer {}", n.slot(a))),
        Here { d, x } => pure(format!("address {}, {}", n.slot(d), n.slot(x))),
        Deref { d, .. } | DerefInt { d, .. } => pure(format!("load {}, {it}", n.slot(d))),
        Put { v, .. } => restore(format!("store {it}, {}", n.slot(v))),
        Member { d, o, name } | FindMember { d, o, name } => pure(format!(
            "address {}, {}.{}",
            n.slot(d),
            n.slot(o),
            n.bytecode.names[name as usize]
        )),
        Length { d, a } => pure(format!("length {}, {}", n.slot(d), n.slot(a))),
        Element { d, a, i } => pure(format!("address {}, {}[{}]", n.slot(d), n.slot(a), n.slot(i))),
        Item { d, a, i } | ItemInt { d, a, i } => {
            pure(format!("load {}, {}[{}]", n.slot(d), n.slot(a), n.slot(i)))
        }
        PutItem { a, i, v } => {
            restore(format!("store {}[{}], {}", n.slot(a), n.slot(i), n.slot(v)))
        }
        Refer { v, change } => {
            (format!("refer {}, {change}", n.slot(v)), format!("r_refer {}", n.slot(v)))
        }
        New { d, .. } | NewArray { d, .. } => {
            (format!("new {}", n.slot(d)), format!("r_new {}", n.slot(d)))
        }
        Delete { v, .. } | DeleteArray { v } => {
            (format!("delete {}", n.slot(v)), format!("r_delete {}", n.slot(v)))
        }
        Invoke { selector, .. } => jump(format!("jmp {}", n.bytecode.names[selector as usize])),
        Reinvoke { .. } => ("label".into(), "rjmp".into()),
        Method {} => pair("proc", "r_return"),
        MethodReturn {} => pair("p_return", "r_proc"),
        InitialFields { .. } => ("initial".into(), "r_initial".into()),
        FinalFields { .. } => pure("final".into()),
        Warn { text, .. } => pure(format!("warn {}", n.text(text))),
        Eq { d, a, b } => binary("eq", d, a, b),
        Ne { d, a, b } => binary("ne", d, a, b),
        Lt { d, a, b } => binary("lt", d, a, b),
        Le { d, a, b } => binary("le", d, a, b),
        Gt { d, a, b } => binary("gt", d, a, b),
        Ge { d, a, b } => binary("ge", d, a, b),
        LoadOuter { d, .. } => pure(format!("load {}, {it}", n.slot(d))),
        LoadItem { d, i, .. } | LoadOuterItem { d, i, .. } => {
            pure(format!("load {}, {it}[{}]", n.slot(d), n.slot(i)))
        }
        Store { v, .. } => restore(format!("store {it}, {}", n.value(v))),
        StoreOuter { v, .. } => restore(format!("store {it}, {}", n.slot(v))),
        StoreItem { i, v, .. } | StoreOuterItem { i, v, .. } => {
            restore(format!("store {it}[{}], {}", n.slot(i), n.slot(v)))
        }
        Alloc { .. } | AllocShared { .. } | Param { .. } => pair("alloc", "r_free"),
        AllocArray { length, .. } => {
            (format!("alloc {it}[{}]", n.slot(length)), format!("r_free {it}"))
        }
        Free { .. } | FreeShared { .. } | FreeArray { .. } => pair("free", "r_alloc"),
        Bind { x } => restore(format!("store {it}, %{x}")),
        Keep { t } => (format!("keep {}", n.slot(t)), format!("r_keep {}", n.slot(t))),
        Initial { v, .. } => (format!("initial {it}, {}", n.value(v)), format!("r_initial {it}")),
        Final { .. } => pure(format!("final {it}")),
        Read { d, var, i, .. } => {
            (format!("read {}, {}", n.slot(d), n.place(var, i)), format!("r_read {it}"))
        }
        Write { var, i, v, .. } => restore(format!("store {}, {}", n.place(var, i), n.slot(v))),
        Lock { var, i, .. } => restore(format!("lock {}", n.place(var, i))),
        Unlock { d, var, i, .. } => restore(format!("unlock {}, {}", n.slot(d), n.place(var, i))),
        Wait { var, i, .. } => restore(format!("wait {}", n.place(var, i))),
        Signal { var, i, .. } => restore(format!("signal {}", n.place(var, i))),
        Print { text } => (format!("print {}", n.text(text)), "r_print".into()),
        Fail { text, .. } => pure(format!("fail {}", n.text(text))),
        Jump { to, .. } | Again { to, .. } => jump(format!("jmp {to}")),
        JumpEq { a, b, to, .. } => jpc("==", a, b, to),
        JumpNe { a, b, to, .. } => jpc("!=", a, b, to),
        JumpLt { a, b, to, .. } => jpc("<", a, b, to),
        JumpLe { a, b, to, .. } => jpc("<=", a, b, to),
        JumpGt { a, b, to, .. } => jpc(">", a, b, to),
        JumpGe { a, b, to, .. } => jpc(">=", a, b, to),
        Next { counter, to, .. } => jump(format!("jpc next {}, {to}", n.slot(counter))),
        Call { entry, .. } => jump(format!("jmp {}", entry + 1)),
        Label { .. } | Join { .. } | Resume { .. } => ("label".into(), "rjmp".into()),
        Loop { .. } | Count { .. } => pair("w_label", "w_end"),
        LoopEnd { .. } | CountEnd { .. } => pair("w_end", "r_w_label"),
        Block {} => pair("block", "end"),
        End {} => pair("end", "block"),
        Proc {} => pair("proc", "r_return"),
        Func {} => pair("func", "r_return"),
        ProcReturn {} => pair("p_return", "r_proc"),
        FuncReturn {} => pair("f_return", "r_proc"),
        Fork { .. } => pair("fork", "merge"),
        Merge { .. } => pair("merge", "r_fork"),
        ParStart {} => ("par 0".into(), "par 1".into()),
        ParEnd {} => ("par 1".into(), "par 0".into()),
    }
}
