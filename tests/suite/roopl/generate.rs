//! Programs that end, and that mostly pass their checks.
//!
//! What a condition reads is *frozen* inside its construct, though only by name: aliases still
//! break some programs, and those test the checks.

use proptest::prelude::*;

use crate::support::Dice;

const METHODS: usize = 3;

/// A program but for the statements in the middle of its `main`.
#[derive(Clone)]
pub(crate) struct Skeleton(String);

impl std::fmt::Debug for Skeleton {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "\n{}\n", self.0)
    }
}

impl Skeleton {
    /// `main` sets up a state, does `middle`, and prints all of the state after a `|`.
    pub(crate) fn with(&self, middle: &str) -> String {
        let setup = "new int[3] w new Sub link new int[3] link.w copy Base this link.link
            u += 5 v -= 2 w[1] += 3 link.u += 1 link.w[2] += 7 x += 4 y += 9";
        let dump = "print(\"|\") show(u) show(v) show(link.u) show(link.v) show(spare) show(link.spare) show(link.link = this)
            for i in (0..2) do show(link.w[i]) end";
        format!(
            "{}class Main inherits Base int x int y method main()\n{setup}\n{middle}\n{dump}",
            self.0
        )
    }
}

pub(crate) fn skeletons() -> impl Strategy<Value = Skeleton> {
    prop::collection::vec(any::<u8>(), 50..400).prop_map(|choices| {
        let mut generator = Generator { dice: Dice(choices.into_iter()), names: Vec::new(), frozen: Vec::new(), method: 0 };
        let methods: String = (0..METHODS).map(|method| generator.method(method)).collect();
        let overriding = generator.method(1);
        Skeleton(format!(
            "class Base int u int v int[] w Base link Base spare\n{methods}method tick(int n) u += n\n\
             class Sub inherits Base\n{overriding}"
        ))
    })
}

struct Generator {
    dice: Dice,
    /// Locals in scope.
    names: Vec<String>,
    frozen: Vec<String>,
    /// It may call only later ones.
    method: usize,
}

impl Generator {
    fn method(&mut self, method: usize) -> String {
        self.method = method;
        format!("method m{method}(int a, int b)\n{}\n", self.block(2))
    }

    fn block(&mut self, depth: usize) -> String {
        (0..=self.dice.below(3)).map(|_| self.statement(depth)).collect::<Vec<_>>().join("\n")
    }

    /// A block that does not write what `text` reads.
    fn respecting(&mut self, text: &str, depth: usize) -> String {
        self.frozen.push(text.into());
        let block = self.block(depth);
        self.frozen.pop();
        block
    }

    fn name(&mut self) -> String {
        match self.dice.below(4 + self.names.len()) {
            choice @ 0..4 => ["a", "u", "b", "v"][choice].into(),
            choice => self.names[choice - 4].clone(),
        }
    }

    fn place(&mut self) -> String {
        let index = |generator: &mut Self| match generator.dice.below(5) {
            3 => format!("{} & 1", generator.name()),
            4 => "w[0] & 1".into(),
            choice => choice.to_string(),
        };
        match self.dice.below(9) {
            5 => format!("w[{}]", index(self)),
            6 => format!("link.w[{}]", index(self)),
            7 => self.dice.pick(&["link.u", "link.v", "this.u", "link.link.v"]).into(),
            _ => self.name(),
        }
    }

    /// Tries a few times for something that `make` gives and that is not frozen.
    fn free(&mut self, make: fn(&mut Self) -> String) -> Option<String> {
        let frozen = self.frozen.concat();
        let words = |text: &str| {
            text.split(|c: char| !c.is_alphanumeric()).map(String::from).collect::<Vec<_>>()
        };
        let is_free = |place: &String| {
            !words(&frozen).contains(words(place.split('[').next().unwrap()).last().unwrap())
        };
        (0..3).map(|_| make(self)).find(is_free)
    }

    fn expression(&mut self, depth: usize) -> String {
        match self.dice.below(if depth == 0 { 3 } else { 8 }) {
            0 => self
                .dice
                .pick(&["1", "2", "-3", "0x10", "'a'", "nil", "4611686018427387903"])
                .into(),
            1..=3 => self.place(),
            4 => format!(
                "-({}) {}",
                self.expression(depth - 1),
                self.dice.pick(&["/ 2", "% 4", "/ -3", "* 8"])
            ),
            _ => {
                let operator = self
                    .dice
                    .pick(&["+", "-", "*", "&", "|", "^", "=", "!=", "<", ">=", "&&", "||"]);
                format!(
                    "({} {operator} {})",
                    self.expression(depth - 1),
                    self.expression(depth - 1)
                )
            }
        }
    }

    fn statement(&mut self, depth: usize) -> String {
        self.attempt(depth).unwrap_or("skip".into())
    }

    fn scoped(&mut self, reads: &str, depth: usize) -> (String, String) {
        let name = format!("t{}", self.names.len());
        self.names.push(name.clone());
        let guarded =
            if self.dice.below(8) == 7 { reads.to_string() } else { format!("{reads} {name} ") };
        let body = self.respecting(&guarded, depth);
        self.names.pop();
        (name, body)
    }

    fn attempt(&mut self, depth: usize) -> Option<String> {
        let inner = depth.saturating_sub(1);
        Some(match self.dice.below(if depth == 0 { 7 } else { 16 }) {
            2 => format!("{} <=> {}", self.free(Self::place)?, self.free(Self::place)?),
            3 | 4 if self.method + 1 < METHODS => {
                let callee = self.method + 1 + self.dice.below(METHODS - self.method - 1);
                let un = self.dice.pick(&["", "un"]);
                let receiver = self.dice.pick(&["", "link::", "this::"]);
                let second = if self.dice.below(5) == 4 {
                    self.expression(1)
                } else {
                    self.free(Self::name)?
                };
                format!("{un}call {receiver}m{callee}({}, {second})", self.free(Self::name)?)
            }
            5 => format!("show({}) print(\"\\n\")", self.expression(1)),
            7 | 8 => {
                let test = self.expression(1) + " ";
                let otherwise = if self.dice.below(2) == 1 {
                    format!("else\n{}\n", self.respecting(&test, inner))
                } else {
                    String::new()
                };
                format!("if {test}then\n{}\n{otherwise}fi {test}", self.respecting(&test, inner))
            }
            9 => {
                let value = self.expression(1);
                let (name, body) = self.scoped(&value, inner);
                format!("local int {name} = {value}\n{body}\ndelocal {name} = {value}")
            }
            10 => {
                let bounds = format!("{} % 3..{}", self.expression(0), self.dice.below(3));
                let (name, body) = self.scoped(&bounds, inner);
                format!("for {name} in ({bounds}) do\n{body}\nend")
            }
            11 => {
                let body = self.block(inner);
                let back = self.block(0);
                format!(
                    "local int k = 0 from k = 0 do\n{body}\nloop k += 1\n{back}\nuntil k = 2 delocal int k = 2"
                )
            }
            12 | 13 => {
                let value = format!("{} & 7 ", self.expression(0));
                let [a, b, c, d, e, f] = [(); 6].map(|()| self.respecting(&value, 0));
                format!(
                    "local int s = {value}switch s\ncase 0:5 {a} esac 0:5\ncase 1 {b}\ncase 2 {c} esac 2:1 break\n\
                     case 4:3 {d} esac 4\n{e} esac 3 break\ndefault {f} break\nhctiws s delocal int s = {value}"
                )
            }
            14 => {
                let value = self.expression(0);
                let target = self.free(Self::place)?;
                format!(
                    "construct Sub o call o::tick({value}) {target} += o.u uncall o::tick({value}) destruct o"
                )
            }
            15 => {
                let (make, unmake) = self.dice.pick(&[
                    ("new Base spare", "delete Base spare"),
                    ("new int[40] link.spare", "delete int[40] link.spare"),
                    ("copy Base link spare", "uncopy Base link spare"),
                ]);
                let unmake = if self.dice.below(4) == 3 { "skip" } else { unmake };
                format!("{make}\n{}\n{unmake}", self.block(0))
            }
            _ => {
                let target = self.free(Self::place)?;
                // Mostly the right side leaves the target alone.
                let mut values =
                    [self.expression(1), self.expression(1), self.expression(0)].into_iter();
                let value = values.find(|value| !value.contains(&target)).unwrap_or(target.clone());
                format!("{target} {} {value}", self.dice.pick(&["+=", "-=", "^="]))
            }
        })
    }
}
