// Generated from a description of the instructions. Change that instead.

/// An operand, by its kind.
pub enum Operand<'a> {
    Number(&'a mut i64),
}

/// A forward instruction.
#[derive(Clone, Copy, Debug, Hash, PartialEq, Eq)]
pub enum Instr {
    Const { n: i64 },
    Increase { n: i64 },
    Swap {},
    Shift {},
    Abs {},
    Push {},
    Pop { n: i64 },
    Peek { n: i64 },
    Take { n: i64 },
    Add {},
    Less { n: i64 },
    New { size: i64 },
    SetField { n: i64 },
    Branch { to: i64, here: i64 },
    Label {},
    Call { to: i64, here: i64 },
    Entry {},
    Return { here: i64 },
    Resume {},
    Halt {},
}

/// A backward instruction, named after the one that it undoes.
#[derive(Clone, Copy, Debug, Hash, PartialEq, Eq)]
pub enum Inverse {
    Nop,
    Const {},
    Increase { n: i64 },
    Swap {},
    Shift {},
    Abs {},
    Push {},
    Pop { n: i64 },
    Peek {},
    Take { n: i64 },
    Add {},
    Less {},
    New {},
    SetField { n: i64 },
    Label {},
    Entry {},
    Resume {},
}

impl Instr {
    pub fn invert(self) -> Inverse {
        match self {
            Self::Const { .. } => Inverse::Const {},
            Self::Increase { n, .. } => Inverse::Increase { n },
            Self::Swap { .. } => Inverse::Swap {},
            Self::Shift { .. } => Inverse::Shift {},
            Self::Abs { .. } => Inverse::Abs {},
            Self::Push { .. } => Inverse::Push {},
            Self::Pop { n, .. } => Inverse::Pop { n },
            Self::Peek { .. } => Inverse::Peek {},
            Self::Take { n, .. } => Inverse::Take { n },
            Self::Add { .. } => Inverse::Add {},
            Self::Less { .. } => Inverse::Less {},
            Self::New { .. } => Inverse::New {},
            Self::SetField { n, .. } => Inverse::SetField { n },
            Self::Label { .. } => Inverse::Label {},
            Self::Entry { .. } => Inverse::Entry {},
            Self::Resume { .. } => Inverse::Resume {},
            _ => Inverse::Nop,
        }
    }

    /// Whether control never goes on to the next instruction.
    pub fn leaves(&self) -> bool {
        matches!(self, Self::Call { .. }
            | Self::Return { .. }
            | Self::Halt { .. })
    }

    /// Whether it does nothing in a plain run.
    pub fn is_idle(&self) -> bool {
        matches!(self, Self::Label { .. }
            | Self::Entry { .. }
            | Self::Resume { .. })
    }

    /// Whether it does nothing even when recording.
    pub fn is_marker(&self) -> bool {
        matches!(self, Self::Label { .. }
            | Self::Entry { .. }
            | Self::Resume { .. })
    }

    pub fn visit(&mut self, mut visit: impl FnMut(Operand)) {
        match self {
            Self::Const { n } => { visit(Operand::Number(n)); }
            Self::Increase { n } => { visit(Operand::Number(n)); }
            Self::Swap {} => { }
            Self::Shift {} => { }
            Self::Abs {} => { }
            Self::Push {} => { }
            Self::Pop { n } => { visit(Operand::Number(n)); }
            Self::Peek { n } => { visit(Operand::Number(n)); }
            Self::Take { n } => { visit(Operand::Number(n)); }
            Self::Add {} => { }
            Self::Less { n } => { visit(Operand::Number(n)); }
            Self::New { size } => { visit(Operand::Number(size)); }
            Self::SetField { n } => { visit(Operand::Number(n)); }
            Self::Branch { to, here } => { visit(Operand::Number(to)); visit(Operand::Number(here)); }
            Self::Label {} => { }
            Self::Call { to, here } => { visit(Operand::Number(to)); visit(Operand::Number(here)); }
            Self::Entry {} => { }
            Self::Return { here } => { visit(Operand::Number(here)); }
            Self::Resume {} => { }
            Self::Halt {} => { }
        }
    }
}

impl Inverse {
    /// Whether control never goes on to the next instruction.
    pub fn leaves(&self) -> bool {
        matches!(self, Self::Label { .. }
            | Self::Entry { .. }
            | Self::Resume { .. })
    }

    pub fn visit(&mut self, mut visit: impl FnMut(Operand)) {
        match self {
            Self::Nop => {}
            Self::Const {} => { }
            Self::Increase { n } => { visit(Operand::Number(n)); }
            Self::Swap {} => { }
            Self::Shift {} => { }
            Self::Abs {} => { }
            Self::Push {} => { }
            Self::Pop { n } => { visit(Operand::Number(n)); }
            Self::Peek {} => { }
            Self::Take { n } => { visit(Operand::Number(n)); }
            Self::Add {} => { }
            Self::Less {} => { }
            Self::New {} => { }
            Self::SetField { n } => { visit(Operand::Number(n)); }
            Self::Label {} => { }
            Self::Entry {} => { }
            Self::Resume {} => { }
        }
    }
}

// Generated from a description of the instructions. Change that instead.

fn spell(instr: Instr, inverse: bool, names: &Names) -> String {
    match instr {
        Instr::Const { n, .. } => {
            if inverse { "restore acc".into() } else { format!("const {}", names.number(n)) }
        }
        Instr::Increase { n, .. } => {
            if inverse { format!("decrease {}", names.number(n)) } else { format!("increase {}", names.number(n)) }
        }
        Instr::Swap { .. } => {
            if inverse { "swap back".into() } else { "swap".into() }
        }
        Instr::Shift { .. } => {
            if inverse { "unshift".into() } else { "shift".into() }
        }
        Instr::Abs { .. } => {
            if inverse { "unabs".into() } else { "abs".into() }
        }
        Instr::Push { .. } => {
            if inverse { "drop".into() } else { "push".into() }
        }
        Instr::Pop { n, .. } => {
            if inverse { format!("unpop {}", names.number(n)) } else { format!("pop {}", names.number(n)) }
        }
        Instr::Peek { n, .. } => {
            if inverse { "restore acc".into() } else { format!("peek {}", names.number(n)) }
        }
        Instr::Take { n, .. } => {
            if inverse { format!("put back {}", names.number(n)) } else { format!("take {}", names.number(n)) }
        }
        Instr::Add { .. } => {
            if inverse { "unadd".into() } else { "add".into() }
        }
        Instr::Less { n, .. } => {
            if inverse { "restore acc".into() } else { format!("less {}", names.number(n)) }
        }
        Instr::New { size, .. } => {
            if inverse { "unnew".into() } else { format!("new {}", names.number(size)) }
        }
        Instr::SetField { n, .. } => {
            if inverse { format!("restore field {}", names.number(n)) } else { format!("set {}", names.number(n)) }
        }
        Instr::Branch { to, .. } => {
            if inverse { "nop".into() } else { format!("branch {}", names.number(to)) }
        }
        Instr::Label { .. } => {
            if inverse { "rjmp".into() } else { "label".into() }
        }
        Instr::Call { to, .. } => {
            if inverse { "nop".into() } else { format!("call {}", names.number(to)) }
        }
        Instr::Entry { .. } => {
            if inverse { "uncall".into() } else { "entry".into() }
        }
        Instr::Return { .. } => {
            if inverse { "nop".into() } else { "return".into() }
        }
        Instr::Resume { .. } => {
            if inverse { "unreturn".into() } else { "resume".into() }
        }
        Instr::Halt { .. } => {
            if inverse { "nop".into() } else { "halt".into() }
        }
    }
}

// Generated from a description of the instructions. Change that instead.

/// An instruction in one mode of each operand, with only what its handlers need.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Op {
    Nop,
    Const { n: i64 },
    Increase { n: i64 },
    Swap {},
    Shift {},
    Abs {},
    Push {},
    Pop { n: i64 },
    Peek { n: i64 },
    Take { n: i64 },
    Add {},
    Less { n: i64 },
    New { size: i64 },
    SetField { n: i64 },
    Branch { to: i64, here: i64 },
    Call { to: i64, here: i64 },
    Return { here: i64 },
    Halt {},
}

impl From<Instr> for Op {
    fn from(instr: Instr) -> Op {
        match instr {
            Instr::Const { n, .. } => Op::Const { n },
            Instr::Increase { n, .. } => Op::Increase { n },
            Instr::Swap { .. } => Op::Swap {},
            Instr::Shift { .. } => Op::Shift {},
            Instr::Abs { .. } => Op::Abs {},
            Instr::Push { .. } => Op::Push {},
            Instr::Pop { n, .. } => Op::Pop { n },
            Instr::Peek { n, .. } => Op::Peek { n },
            Instr::Take { n, .. } => Op::Take { n },
            Instr::Add { .. } => Op::Add {},
            Instr::Less { n, .. } => Op::Less { n },
            Instr::New { size, .. } => Op::New { size },
            Instr::SetField { n, .. } => Op::SetField { n },
            Instr::Branch { to, here, .. } => Op::Branch { to, here },
            Instr::Call { to, here, .. } => Op::Call { to, here },
            Instr::Return { here, .. } => Op::Return { here },
            Instr::Halt { .. } => Op::Halt {},
            _ => Op::Nop,
        }
    }
}

/// Runs until a handler stops, or with `STEP` for one operation.
#[inline(always)]
fn plain<const STEP: bool>(m: &mut Machine<Op>) -> Result<(), Stop> {
    loop {
        match *m.op() {
            Op::Nop => m.advance(),
            Op::Const { n, .. } => {
                m.acc().set(n);
                m.advance();
            }
            Op::Increase { n, .. } => {
                m.acc().set(i64::wrapping_add(m.acc().get(), n));
                m.advance();
            }
            Op::Swap { .. } => {
                let saved0 = m.acc().get();
                m.acc().set(m.spare().get());
                m.spare().set(saved0);
                m.advance();
            }
            Op::Shift { .. } => {
                m.spare().set(m.acc().get());
                m.acc().set(0);
                m.advance();
            }
            Op::Abs { .. } => {
                if m.acc().get() < 0 {
                    m.acc().set(i64::wrapping_sub(0, m.acc().get()));
                    m.advance();
                } else {
                    m.advance();
                }
            }
            Op::Push { .. } => {
                let word = m.acc().get();
                m.insert_values(0, word);
                m.advance();
            }
            Op::Pop { n, .. } => {
                for _ in 0..n {
                    m.remove_values(0);
                }
                m.advance();
            }
            Op::Peek { n, .. } => {
                m.acc().set(m.values(n).get());
                m.advance();
            }
            Op::Take { n, .. } => {
                m.acc().set(m.values(n).get());
                m.remove_values(n);
                m.advance();
            }
            Op::Add { .. } => {
                m.acc().set(i64::wrapping_add(m.values(0).get(), m.acc().get()));
                m.remove_values(0);
                m.advance();
            }
            Op::Less { n, .. } => {
                m.acc().set(i64::from(m.acc().get() < n));
                m.advance();
            }
            Op::New { size, .. } => {
                let result0 = m.allocate(size);
                let word = result0;
                m.insert_values(0, word);
                m.advance();
            }
            Op::SetField { n, .. } => {
                m.fields(m.values(0).get(), n)?.set(m.acc().get());
                m.advance();
            }
            Op::Branch { to, .. } => {
                if m.acc().get() != 0 {
                    m.goto(to);
                } else {
                    m.advance();
                }
            }
            Op::Call { to, here, .. } => {
                let word = here;
                m.insert_values(0, word);
                m.goto(to);
            }
            Op::Return { .. } => {
                let saved0 = m.values(0).get();
                m.remove_values(0);
                m.goto(m.after(saved0));
            }
            Op::Halt { .. } => {
                return Err(m.halt());
            }
        }
        if STEP {
            return Ok(());
        }
    }
}

/// Runs until a handler stops, or with `STEP` for one operation.
#[inline(always)]
fn record<const STEP: bool>(m: &mut Machine<Op>) -> Result<(), Stop> {
    loop {
        match *m.op() {
            Op::Nop => m.advance(),
            Op::Const { n, .. } => {
                let new0 = n;
                let place = m.acc();
                let old0 = place.get();
                place.set(new0);
                m.push(i64::wrapping_sub(new0, old0));
                m.advance();
            }
            Op::Increase { n, .. } => {
                m.acc().set(i64::wrapping_add(m.acc().get(), n));
                m.advance();
            }
            Op::Swap { .. } => {
                let saved0 = m.acc().get();
                m.acc().set(m.spare().get());
                m.spare().set(saved0);
                m.advance();
            }
            Op::Shift { .. } => {
                let new0 = m.acc().get();
                let place = m.spare();
                let old0 = place.get();
                place.set(new0);
                m.acc().set(0);
                m.push(i64::wrapping_sub(new0, old0));
                m.advance();
            }
            Op::Abs { .. } => {
                if m.acc().get() < 0 {
                    m.acc().set(i64::wrapping_sub(0, m.acc().get()));
                    m.push(0);
                    m.advance();
                } else {
                    m.push(1);
                    m.advance();
                }
            }
            Op::Push { .. } => {
                let word = m.acc().get();
                m.insert_values(0, word);
                m.advance();
            }
            Op::Pop { n, .. } => {
                for _ in 0..n {
                    let lost = m.remove_values(0);
                    m.push(lost);
                }
                m.advance();
            }
            Op::Peek { n, .. } => {
                let new0 = m.values(n).get();
                let place = m.acc();
                let old0 = place.get();
                place.set(new0);
                m.push(i64::wrapping_sub(new0, old0));
                m.advance();
            }
            Op::Take { n, .. } => {
                let new0 = m.values(n).get();
                let place = m.acc();
                let old0 = place.get();
                place.set(new0);
                m.push(i64::wrapping_sub(new0, old0));
                m.remove_values(n);
                m.advance();
            }
            Op::Add { .. } => {
                let new0 = i64::wrapping_add(m.values(0).get(), m.acc().get());
                let place = m.acc();
                let old0 = place.get();
                place.set(new0);
                m.push(i64::wrapping_sub(new0, old0));
                let lost = m.remove_values(0);
                m.push(lost);
                m.advance();
            }
            Op::Less { n, .. } => {
                let new0 = i64::from(m.acc().get() < n);
                let place = m.acc();
                let old0 = place.get();
                place.set(new0);
                m.push(i64::wrapping_sub(new0, old0));
                m.advance();
            }
            Op::New { size, .. } => {
                let result0 = m.allocate(size);
                let word = result0;
                m.insert_values(0, word);
                m.advance();
            }
            Op::SetField { n, .. } => {
                let new0 = m.acc().get();
                let place = m.fields(m.values(0).get(), n)?;
                let old0 = place.get();
                place.set(new0);
                m.push(i64::wrapping_sub(new0, old0));
                m.advance();
            }
            Op::Branch { to, here, .. } => {
                if m.acc().get() != 0 {
                    m.push_way(here);
                    m.goto(to);
                } else {
                    m.advance();
                }
            }
            Op::Call { to, here, .. } => {
                let word = here;
                m.insert_values(0, word);
                m.push_way(here);
                m.goto(to);
            }
            Op::Return { here, .. } => {
                let saved0 = m.values(0).get();
                let lost = m.remove_values(0);
                m.push(lost);
                m.push_way(here);
                m.goto(m.after(saved0));
            }
            Op::Halt { .. } => {
                return Err(m.halt());
            }
        }
        if STEP {
            return Ok(());
        }
    }
}

/// Runs until a handler stops, or with `STEP` for one operation.
#[inline(always)]
fn backward<const STEP: bool>(m: &mut Machine<Inverse>) -> Result<(), Stop> {
    loop {
        match *m.op() {
            Inverse::Nop => m.advance(),
            Inverse::Const {} => {
                let logged0 = m.pop();
                let place = m.acc();
                let new0 = place.get();
                place.set(i64::wrapping_sub(new0, logged0));
                if STEP {
                    m.restored(i64::wrapping_sub(new0, logged0), new0);
                }
                m.advance();
            }
            Inverse::Increase { n } => {
                m.acc().set(i64::wrapping_sub(m.acc().get(), n));
                m.advance();
            }
            Inverse::Swap {} => {
                let saved0 = m.spare().get();
                m.spare().set(m.acc().get());
                m.acc().set(saved0);
                m.advance();
            }
            Inverse::Shift {} => {
                let logged0 = m.pop();
                m.acc().set(m.spare().get());
                let place = m.spare();
                let new0 = place.get();
                place.set(i64::wrapping_sub(new0, logged0));
                if STEP {
                    m.restored(i64::wrapping_sub(new0, logged0), new0);
                }
                m.advance();
            }
            Inverse::Abs {} => {
                let rule = m.pop();
                if rule == 0 {
                    m.acc().set(i64::wrapping_sub(0, m.acc().get()));
                    m.advance();
                } else {
                    m.advance();
                }
            }
            Inverse::Push {} => {
                m.remove_values(0);
                m.advance();
            }
            Inverse::Pop { n } => {
                for _ in 0..n {
                    let word = m.pop();
                    m.insert_values(0, word);
                }
                m.advance();
            }
            Inverse::Peek {} => {
                let logged0 = m.pop();
                let place = m.acc();
                let new0 = place.get();
                place.set(i64::wrapping_sub(new0, logged0));
                if STEP {
                    m.restored(i64::wrapping_sub(new0, logged0), new0);
                }
                m.advance();
            }
            Inverse::Take { n } => {
                let word = m.acc().get();
                m.insert_values(n, word);
                let logged0 = m.pop();
                let place = m.acc();
                let new0 = place.get();
                place.set(i64::wrapping_sub(new0, logged0));
                if STEP {
                    m.restored(i64::wrapping_sub(new0, logged0), new0);
                }
                m.advance();
            }
            Inverse::Add {} => {
                let word = m.pop();
                m.insert_values(0, word);
                let logged0 = m.pop();
                let place = m.acc();
                let new0 = place.get();
                place.set(i64::wrapping_sub(new0, logged0));
                if STEP {
                    m.restored(i64::wrapping_sub(new0, logged0), new0);
                }
                m.advance();
            }
            Inverse::Less {} => {
                let logged0 = m.pop();
                let place = m.acc();
                let new0 = place.get();
                place.set(i64::wrapping_sub(new0, logged0));
                if STEP {
                    m.restored(i64::wrapping_sub(new0, logged0), new0);
                }
                m.advance();
            }
            Inverse::New {} => {
                m.remove_values(0);
                m.release();
                m.advance();
            }
            Inverse::SetField { n } => {
                let logged0 = m.pop();
                let place = m.fields(m.values(0).get(), n)?;
                let new0 = place.get();
                place.set(i64::wrapping_sub(new0, logged0));
                if STEP {
                    m.restored(i64::wrapping_sub(new0, logged0), new0);
                }
                m.advance();
            }
            Inverse::Label {} => {
                let taken = m.pop_way();
                m.goto(taken);
            }
            Inverse::Entry {} => {
                let taken = m.pop_way();
                m.remove_values(0);
                m.goto(taken);
            }
            Inverse::Resume {} => {
                let taken = m.pop_way();
                let word = m.pop();
                m.insert_values(0, word);
                m.goto(taken);
            }
        }
        if STEP {
            return Ok(());
        }
    }
}
