//! Parses a description, line by line. An indented line continues the primitive or the instruction
//! above it.

use std::mem;

use crate::description::{
    Accesses, Attribute, Description, Effect, Equation, Field, Form, Instruction, Mode, Operand,
    OperandKind, Origin, Primitive, Shape, Signature, Term, Undo, WrittenRule,
};
use crate::lexer::{Error, Token, tokens};

/// The binary operators, loosest first.
const PRECEDENCE: [&[&str]; 4] =
    [&["==", "!=", "<", "<=", ">", ">="], &["|", "^", "&"], &["+", "-"], &["*", "<<", ">>"]];

/// The attributes that one sort of declaration may have, by their spelling.
type Attributes = &'static [(&'static str, Attribute)];

const FIELD_ATTRIBUTES: Attributes = &[
    ("scratch", Attribute::Scratch),
    ("readonly", Attribute::Readonly),
    ("unchecked", Attribute::Unchecked),
    ("fails", Attribute::Fails),
];
const FUNCTION_ATTRIBUTES: Attributes = &[("fails", Attribute::Fails)];
const PRIMITIVE_ATTRIBUTES: Attributes = &[
    ("fails", Attribute::Fails),
    ("ends", Attribute::Ends),
    ("moves", Attribute::Moves),
    ("recording", Attribute::Recording),
    ("idle", Attribute::Idle),
];

/// The text of the token that ends a line.
const END: &str = "";

type Parsed<T> = Result<T, Error>;

pub(crate) fn parse(text: &str) -> Parsed<Description<'_>> {
    let mut description = Description::default();
    // The heading and the doc comment wait here for the next instruction.
    let mut heading = None;
    let mut doc = Vec::new();
    // The first word of the last line that was not indented.
    let mut keyword = END;
    for (number, text) in (1..).zip(text.lines()) {
        if let Some(title) = text.strip_prefix("## ") {
            heading = Some(title);
        } else if let Some(sentence) = text.strip_prefix("/// ") {
            doc.push(sentence);
        }
        let mut line = LineParser { tokens: tokens(text, number), position: 0 };
        if line.is_at(END) {
            continue;
        }
        if text.starts_with(' ') {
            if let ("primitive", Some(primitive)) = (keyword, description.primitives.last_mut()) {
                line.primitive_clauses(primitive)?;
            } else if let Some(instruction) = description.instructions.last_mut() {
                instruction.lines.push(text.trim());
                line.instruction_line(instruction)?;
            } else {
                return Err(line.peek().error("a rule needs an instruction above it"));
            }
        } else {
            keyword = line.peek().text;
            if line.eat("field") {
                description.fields.push(line.field()?);
            } else if line.eat("operand") {
                description.kinds.push(line.operand_kind()?);
            } else if line.eat("function") {
                description.functions.push(line.signature(FUNCTION_ATTRIBUTES)?);
            } else if line.eat("primitive") {
                description.primitives.push(line.primitive()?);
            } else {
                let instruction = line.instruction(heading.take(), mem::take(&mut doc))?;
                description.instructions.push(instruction);
            }
        }
        line.take("the end of the line", |found| found == END)?;
    }
    Ok(description)
}

struct LineParser<'d> {
    tokens: Vec<Token<'d>>,
    /// The index of the next token. It never passes the end of the line.
    position: usize,
}

impl<'d> LineParser<'d> {
    fn peek(&self) -> Token<'d> {
        self.tokens[self.position]
    }

    fn is_at(&self, text: &str) -> bool {
        self.peek().text == text
    }

    fn next(&mut self) -> Token<'d> {
        let token = self.peek();
        if token.text != END {
            self.position += 1;
        }
        token
    }

    /// Skips the next token if it is `text`, and says whether it was.
    fn eat(&mut self, text: &str) -> bool {
        let is_found = self.is_at(text);
        if is_found {
            self.next();
        }
        is_found
    }

    fn take(&mut self, expected: &str, fits: impl Fn(&str) -> bool) -> Parsed<Token<'d>> {
        let token = self.next();
        if fits(token.text) { Ok(token) } else { Err(token.error(format!("expected {expected}"))) }
    }

    fn expect(&mut self, text: &str) -> Parsed<Token<'d>> {
        self.take(&format!("`{text}`"), |found| found == text)
    }

    fn name(&mut self) -> Parsed<Token<'d>> {
        self.take("a name", |text| text.starts_with(char::is_alphanumeric))
    }

    fn quoted(&mut self) -> Parsed<Token<'d>> {
        self.take("its text in a listing, in quotes", |text| {
            text.len() > 1 && text.starts_with('"')
        })
    }

    /// Parses the item after `keyword`, if that comes next.
    fn optional<T>(
        &mut self,
        keyword: &str,
        item: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<Option<T>> {
        if self.eat(keyword) { item(self).map(Some) } else { Ok(None) }
    }

    /// Parses items with commas between them, up to and including `close`.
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

    fn attributes(&mut self, allowed: Attributes) -> Vec<Attribute> {
        let mut attributes = Vec::new();
        while let Some((_, attribute)) = allowed.iter().find(|(word, _)| self.is_at(word)) {
            self.next();
            attributes.push(*attribute);
        }
        attributes
    }

    /// `NAME [(PARAMETERS)] ATTRIBUTES`
    fn signature(&mut self, allowed: Attributes) -> Parsed<Signature<'d>> {
        let name = self.name()?;
        let parameters = if self.eat("(") { self.list(")", Self::name)? } else { Vec::new() };
        Ok(Signature { name, parameters, attributes: self.attributes(allowed) })
    }

    /// `NAME[PARAMETERS] ATTRIBUTES [in METHOD] [at ADDRESS]`
    fn field(&mut self) -> Parsed<Field<'d>> {
        let name = self.name()?;
        self.expect("[")?;
        let parameters = self.list("]", Self::name)?;
        let attributes = self.attributes(FIELD_ATTRIBUTES);
        let method = self.optional("in", Self::name)?.unwrap_or(name).text;
        let address = self.optional("at", |line| line.signature(&[]))?;
        Ok(Field { signature: Signature { name, parameters, attributes }, method, address })
    }

    /// `NAME = TYPE [names FIELD]`, or `NAME = MODE | MODE ...`
    fn operand_kind(&mut self) -> Parsed<OperandKind<'d>> {
        let name = self.name()?;
        self.expect("=")?;
        let first = self.name()?;
        if !self.is_at("(") {
            let field = self.optional("names", Self::name)?;
            return Ok(OperandKind { name, form: Form::Simple { rust_type: first, field } });
        }
        let mut modes = vec![self.mode(first)?];
        while let Some(mode) = self.optional("|", Self::name)? {
            modes.push(self.mode(mode)?);
        }
        Ok(OperandKind { name, form: Form::Modes(modes) })
    }

    /// `(KIND) [fused]`
    fn mode(&mut self, name: Token<'d>) -> Parsed<Mode<'d>> {
        self.expect("(")?;
        let kind = self.name()?;
        self.expect(")")?;
        Ok(Mode { name, kind, is_fused: self.eat("fused") })
    }

    fn primitive(&mut self) -> Parsed<Primitive<'d>> {
        let signature = self.signature(PRIMITIVE_ATTRIBUTES)?;
        let mut primitive =
            Primitive { signature, undo: Undo::Unstated, accesses: Accesses::Unstated, role: None };
        self.primitive_clauses(&mut primitive)?;
        Ok(primitive)
    }

    fn primitive_clauses(&mut self, primitive: &mut Primitive<'d>) -> Parsed<()> {
        loop {
            if self.eat("undo") {
                primitive.undo = self.undo()?;
            } else if self.eat("accesses") {
                primitive.accesses = self.accesses()?;
            } else if self.eat("role") {
                primitive.role = Some(self.name()?);
            } else {
                return Ok(());
            }
        }
    }

    /// `nothing`, or `INVERSE [gives NAME]`
    fn undo(&mut self) -> Parsed<Undo<'d>> {
        if self.eat("nothing") {
            return Ok(Undo::Nothing);
        }
        let inverse = self.signature(PRIMITIVE_ATTRIBUTES)?;
        Ok(Undo::By { inverse, gives: self.optional("gives", Self::name)? })
    }

    /// `nothing`, or `KIND ADDRESS`
    fn accesses(&mut self) -> Parsed<Accesses<'d>> {
        if self.eat("nothing") {
            return Ok(Accesses::Nothing);
        }
        Ok(Accesses::Shared { kind: self.name()?, address: self.signature(&[])? })
    }

    /// `NAME(OPERANDS) "TEXT" [<-> "TEXT"]`
    fn instruction(
        &mut self,
        heading: Option<&'d str>,
        doc: Vec<&'d str>,
    ) -> Parsed<Instruction<'d>> {
        let name = self.name()?;
        self.expect("(")?;
        Ok(Instruction {
            name,
            heading,
            doc,
            operands: self.list(")", Self::operand)?,
            text: self.quoted()?,
            inverse_text: self.optional("<->", Self::quoted)?,
            rules: Vec::new(),
            origin: None,
            stores: None,
            role: None,
            lines: Vec::new(),
        })
    }

    fn operand(&mut self) -> Parsed<Operand<'d>> {
        let name = self.name()?;
        self.expect(":")?;
        Ok(Operand { name, kind: self.name()? })
    }

    fn instruction_line(&mut self, instruction: &mut Instruction<'d>) -> Parsed<()> {
        if self.eat("from") {
            let position = self.term()?;
            instruction.origin = Some(Origin { position, way: self.optional("by", Self::name)? });
        } else if self.eat("stores") {
            instruction.stores = Some(self.term()?);
        } else if self.eat("role") {
            instruction.role = Some(self.name()?);
        } else {
            instruction.rules.push(self.rule()?);
        }
        Ok(())
    }

    fn rule(&mut self) -> Parsed<WrittenRule<'d>> {
        let before = self.list("->", Self::equation)?;
        let arrow = self.tokens[self.position - 1];
        let mut after = Vec::new();
        while ![END, "goto", "when", "then"].contains(&self.peek().text) {
            after.push(self.effect()?);
            if !self.eat(",") {
                break;
            }
        }
        Ok(WrittenRule {
            arrow,
            before,
            after,
            goto: self.optional("goto", Self::term)?,
            by: self.optional("by", Self::term)?,
            when: self.optional("when", Self::term)?,
            lands: self.optional("lands", Self::name)?,
            then: self.optional("then", Self::term)?,
        })
    }

    fn equation(&mut self) -> Parsed<Equation<'d>> {
        let target = self.term()?;
        self.expect("=")?;
        Ok(Equation { target, value: self.term()? })
    }

    fn effect(&mut self) -> Parsed<Effect<'d>> {
        let first = self.term()?;
        Ok(match self.optional("=", Self::term)? {
            Some(value) => Effect::Assign(Equation { target: first, value }),
            None => Effect::Call(first),
        })
    }

    fn term(&mut self) -> Parsed<Term<'d>> {
        self.binary(0)
    }

    fn binary(&mut self, level: usize) -> Parsed<Term<'d>> {
        let Some(operators) = PRECEDENCE.get(level) else { return self.atom() };
        let mut left = self.binary(level + 1)?;
        while operators.contains(&self.peek().text) {
            let operator = self.next();
            let right = self.binary(level + 1)?;
            left = Term { head: operator, shape: Shape::Binary, parts: vec![left, right] };
        }
        Ok(left)
    }

    fn atom(&mut self) -> Parsed<Term<'d>> {
        if self.eat("(") {
            let inner = self.term()?;
            self.expect(")")?;
            return Ok(inner);
        }
        if self.eat("&") {
            return Ok(Term { head: self.name()?, shape: Shape::Raw, parts: Vec::new() });
        }
        let head = self.name()?;
        Ok(if self.eat("[") {
            Term { head, shape: Shape::Index, parts: self.list("]", Self::term)? }
        } else if self.eat("(") {
            Term { head, shape: Shape::Call, parts: self.list(")", Self::term)? }
        } else {
            Term { head, shape: Shape::Atom, parts: Vec::new() }
        })
    }
}
