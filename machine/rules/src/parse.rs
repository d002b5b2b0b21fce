//! Reading a description, line by line.

use crate::description::*;

/// The binary operators, loosest first.
const LEVELS: [&[&str]; 4] =
    [&["==", "!=", "<", "<=", ">", ">="], &["|", "^", "&"], &["+", "-"], &["*", "<<", ">>"]];

const TRAITS: [&str; 5] = ["fails", "ends", "moves", "recording", "idle"];

type Parsed<T> = Result<T, Error>;

pub(crate) fn parse(text: &str) -> Parsed<Description<'_>> {
    let (mut description, mut doc, mut section) = (Description::default(), Vec::new(), None);
    let mut in_primitive = false;
    for (number, text) in (1..).zip(text.lines()) {
        if let Some(heading) = text.strip_prefix("## ") {
            section = Some(heading);
        } else if let Some(sentence) = text.strip_prefix("/// ") {
            doc.push(sentence);
        }
        let mut line = Line::new(text, number);
        if !line.peek().text.is_empty() && !text.starts_with(' ') {
            in_primitive = line.peek().text == "primitive";
        }
        match line.peek().text {
            "" => continue,
            _ if text.starts_with(' ') && in_primitive => {
                line.clauses(description.primitives.last_mut().expect("one was just read"))?
            }
            _ if text.starts_with(' ') => {
                let instruction = description.instructions.last_mut();
                let instruction = instruction
                    .ok_or_else(|| line.peek().error("a rule needs an instruction above it"))?;
                instruction.source.push(text.trim());
                line.rule(instruction)?;
            }
            "register" | "field" | "stack" => description.stores.push(line.store()?),
            "operand" => description.kinds.push(line.kind()?),
            "function" => description.functions.push(line.skip().signature("(", &["fails"])?),
            "primitive" => description.primitives.push(line.primitive()?),
            _ => description
                .instructions
                .push(line.instruction(section.take(), std::mem::take(&mut doc))?),
        }
        line.expect("")?;
    }
    Ok(description)
}

/// The words of a line, last first. The end is an empty word, and stays.
struct Line<'d>(Vec<Word<'d>>);

impl<'d> Line<'d> {
    fn new(text: &'d str, line: usize) -> Self {
        let (mut words, mut rest) = (Vec::new(), text);
        loop {
            rest = rest.trim_start();
            let in_name = |c: char| c.is_alphanumeric() || c == '_';
            let symbol = ["<->", "->", "==", "!=", "<=", ">=", "<<", ">>"]
                .into_iter()
                .find(|it| rest.starts_with(it));
            let length = match rest.chars().next() {
                None | Some('#' | '/') => 0,
                Some('"') => rest[1..].find('"').map_or(1, |end| end + 2),
                Some(c) if in_name(c) => rest.find(|c| !in_name(c)).unwrap_or(rest.len()),
                Some(c) => symbol.map_or(c.len_utf8(), str::len),
            };
            words.insert(
                0,
                Word { text: &rest[..length], line, column: text.len() - rest.len() + 1 },
            );
            rest = &rest[length..];
            if length == 0 {
                return Line(words);
            }
        }
    }

    fn peek(&self) -> Word<'d> {
        self.0[self.0.len() - 1]
    }

    fn next(&mut self) -> Word<'d> {
        let word = self.peek();
        self.0.truncate((self.0.len() - 1).max(1));
        word
    }

    fn skip(&mut self) -> &mut Self {
        self.next();
        self
    }

    fn eat(&mut self, text: &str) -> bool {
        self.peek().text == text && self.next().text == text
    }

    fn take(&mut self, what: &str, fits: impl Fn(&str) -> bool) -> Parsed<Word<'d>> {
        let word = self.next();
        if fits(word.text) { Ok(word) } else { Err(word.error(format!("expected {what}"))) }
    }

    fn expect(&mut self, text: &str) -> Parsed<Word<'d>> {
        let what = if text.is_empty() { "the end of the line".into() } else { format!("`{text}`") };
        self.take(&what, |found| found == text)
    }

    fn name(&mut self) -> Parsed<Word<'d>> {
        self.take("a name", |text| text.starts_with(|c: char| c.is_alphanumeric()))
    }

    fn text(&mut self) -> Parsed<Word<'d>> {
        self.take("its text in a listing, in quotes", |text| {
            text.len() > 1 && text.starts_with('"')
        })
    }

    /// What follows `word`, if that comes next.
    fn after<T>(
        &mut self,
        word: &str,
        item: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<Option<T>> {
        self.eat(word).then(|| item(self)).transpose()
    }

    /// Items with commas between them, up to and including `close`.
    fn list<T>(
        &mut self,
        close: &str,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            if !items.is_empty() {
                self.take(&format!("`,` or `{close}`"), |found| found == ",")?;
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn signature(&mut self, open: &str, allowed: &[&str]) -> Parsed<Signature<'d>> {
        let name = self.name()?;
        let params =
            self.after(open, |line| line.list(if open == "(" { ")" } else { "]" }, Self::name))?;
        let traits =
            std::iter::from_fn(|| allowed.contains(&self.peek().text).then(|| self.next().text));
        Ok(Signature { name, params: params.unwrap_or_default(), traits: traits.collect() })
    }

    fn store(&mut self) -> Parsed<Store<'d>> {
        let is_stack = self.next().text == "stack";
        let signature =
            self.signature("[", &["scratch", "unlogged", "recording", "fails", "unchecked", "readonly"])?;
        let host = self.after("in", Self::name)?.unwrap_or(signature.name).text;
        let address = self.after("at", |line| line.signature("(", &[]))?;
        Ok(Store { signature, host, is_stack, address })
    }

    fn kind(&mut self) -> Parsed<Kind<'d>> {
        let name = self.skip().name()?;
        self.expect("=")?;
        let mut first = self.name()?;
        if self.peek().text != "(" {
            return Ok(Kind { name, form: Form::Simple(first, self.after("names", Self::name)?) });
        }
        let mut modes = Vec::new();
        loop {
            let (_, kind, _) = (self.expect("(")?, self.name()?, self.expect(")")?);
            modes.push(Mode { name: first, kind, fused: self.eat("fused") });
            let Some(next) = self.after("|", Self::name)? else {
                return Ok(Kind { name, form: Form::Modes(modes) });
            };
            first = next;
        }
    }

    fn primitive(&mut self) -> Parsed<Primitive<'d>> {
        let signature = self.skip().signature("(", &TRAITS)?;
        let mut primitive =
            Primitive { signature, undo: Undo::Unstated, accesses: Accesses::Unstated, role: None };
        self.clauses(&mut primitive)?;
        Ok(primitive)
    }

    fn clauses(&mut self, primitive: &mut Primitive<'d>) -> Parsed<()> {
        loop {
            if self.eat("undo") {
                primitive.undo = if self.eat("nothing") {
                    Undo::Nothing
                } else {
                    let inverse = self.signature("(", &TRAITS)?;
                    Undo::By(self.after("gives", Self::name)?, inverse)
                };
            } else if self.eat("accesses") {
                primitive.accesses = if self.eat("nothing") {
                    Accesses::Nothing
                } else {
                    Accesses::Shared { kind: self.name()?, address: self.signature("(", &[])? }
                };
            } else if self.eat("role") {
                primitive.role = Some(self.name()?);
            } else {
                return Ok(());
            }
        }
    }

    fn instruction(
        &mut self,
        section: Option<&'d str>,
        doc: Vec<&'d str>,
    ) -> Parsed<Instruction<'d>> {
        let (name, _) = (self.name()?, self.expect("(")?);
        let operands =
            self.list(")", |line| Ok((line.name()?, line.expect(":").and_then(|_| line.name())?)))?;
        let (text, inverse_text) = (self.text()?, self.after("<->", Self::text)?);
        Ok(Instruction {
            name,
            section,
            doc,
            operands,
            text,
            inverse_text,
            rules: vec![],
            from: None,
            stores: None,
            role: None,
            source: vec![],
        })
    }

    fn rule(&mut self, instruction: &mut Instruction<'d>) -> Parsed<()> {
        if self.eat("role") {
            instruction.role = Some(self.name()?);
            return Ok(());
        }
        if self.eat("stores") {
            instruction.stores = Some(self.term()?);
            return Ok(());
        }
        if self.eat("from") {
            instruction.from = Some((self.term()?, self.after("by", Self::name)?));
            return Ok(());
        }
        let arrow = self.0.iter().copied().find(|word| word.text == "->").unwrap_or(self.peek());
        let before = self
            .list("->", |line| Ok((line.term()?, line.expect("=").and_then(|_| line.term())?)))?;
        let mut after = Vec::new();
        while !["", "goto", "when", "then"].contains(&self.peek().text) {
            let first = self.term()?;
            after.push(match self.after("=", Self::term)? {
                Some(value) => (Some(first), value),
                None => (None, first),
            });
            if !self.eat(",") {
                break;
            }
        }
        let (goto, by) = (self.after("goto", Self::term)?, self.after("by", Self::term)?);
        let (when, lands) = (self.after("when", Self::term)?, self.after("lands", Self::name)?);
        instruction.rules.push(Rule {
            arrow,
            before,
            after,
            goto,
            by,
            lands,
            when,
            then: self.after("then", Self::term)?,
        });
        Ok(())
    }

    fn term(&mut self) -> Parsed<Term<'d>> {
        self.binary(0)
    }

    fn binary(&mut self, level: usize) -> Parsed<Term<'d>> {
        let Some(operators) = LEVELS.get(level) else { return self.atom() };
        let mut left = self.binary(level + 1)?;
        while operators.contains(&self.peek().text) {
            left = Term {
                word: self.next(),
                shape: Shape::Binary,
                parts: vec![left, self.binary(level + 1)?],
            };
        }
        Ok(left)
    }

    fn atom(&mut self) -> Parsed<Term<'d>> {
        let start = self.peek();
        if self.eat("(") {
            return self.term().and_then(|inner| self.expect(")").map(|_| inner));
        } else if self.eat("[") {
            return Ok(Term { word: start, shape: Shape::Top, parts: self.list("]", Self::term)? });
        }
        let (raw, word) = (self.eat("&"), self.name()?);
        let (shape, parts) = match self.peek().text {
            _ if raw => (Shape::Raw, Vec::new()),
            "[" => (Shape::Index, self.skip().list("]", Self::term)?),
            "(" => (Shape::Call, self.skip().list(")", Self::term)?),
            ":" => (Shape::Run, vec![self.skip().atom()?]),
            _ => (Shape::Atom, Vec::new()),
        };
        Ok(Term { word, shape, parts })
    }
}
