//! The hand-written part of the stack machine.

use std::cell::Cell;

include!("generated.rs");

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct State {
    pub(crate) acc: Cell<i64>,
    pub(crate) spare: Cell<i64>,
    pub(crate) values: Vec<Cell<i64>>,
    pub(crate) objects: Vec<Vec<Cell<i64>>>,
    /// Between two instructions.
    pub(crate) position: i64,
    pub(crate) history: Vec<i64>,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Stop {
    Halted,
    NoField,
}

struct Machine<'a, T> {
    state: &'a mut State,
    direction: i64,
    op: T,
}

impl<T> Machine<'_, T> {
    fn op(&self) -> &T {
        &self.op
    }

    fn advance(&mut self) {
        self.state.position += self.direction;
    }

    fn goto(&mut self, position: i64) {
        self.state.position = position;
    }

    fn acc(&self) -> &Cell<i64> {
        &self.state.acc
    }

    fn spare(&self) -> &Cell<i64> {
        &self.state.spare
    }

    fn values(&self, depth: i64) -> &Cell<i64> {
        self.state.values.iter().nth_back(depth as usize).unwrap()
    }

    fn remove_values(&mut self, depth: i64) -> i64 {
        self.state.values.remove(self.state.values.len() - 1 - depth as usize).get()
    }

    fn insert_values(&mut self, depth: i64, word: i64) {
        self.state.values.insert(self.state.values.len() - depth as usize, word.into());
    }

    fn fields(&self, object: i64, index: i64) -> Result<&Cell<i64>, Stop> {
        self.state.objects[object as usize].get(index as usize).ok_or(Stop::NoField)
    }

    fn after(&self, call: i64) -> i64 {
        call + 2
    }

    fn halt(&self) -> Stop {
        Stop::Halted
    }

    fn allocate(&mut self, size: i64) -> i64 {
        self.state.objects.push(vec![Cell::new(0); size as usize]);
        self.state.objects.len() as i64 - 1
    }

    fn release(&mut self) {
        self.state.objects.pop();
    }

    fn push(&mut self, word: i64) {
        self.state.history.push(word);
    }

    fn pop(&mut self) -> i64 {
        self.state.history.pop().unwrap()
    }

    fn push_way(&mut self, way: i64) {
        self.push(way);
    }

    fn pop_way(&mut self) -> i64 {
        self.pop()
    }

    fn restored(&self, _: i64, _: i64) {}
}

struct Names;

impl Names {
    fn number(&self, number: i64) -> i64 {
        number
    }
}

impl Instr {
    pub(crate) fn texts(self) -> [String; 2] {
        [false, true].map(|inverse| spell(self, inverse, &Names))
    }
}

impl State {
    pub(crate) fn step(&mut self, code: &[Instr], recording: bool) -> Result<(), Stop> {
        let op = Op::from(code[self.position as usize]);
        let machine = &mut Machine { state: self, direction: 1, op };
        if recording { record::<true>(machine) } else { plain::<true>(machine) }
    }

    pub(crate) fn step_back(&mut self, code: &[Instr]) -> Result<(), Stop> {
        let op = code[self.position as usize - 1].invert();
        backward::<true>(&mut Machine { state: self, direction: -1, op })
    }
}
