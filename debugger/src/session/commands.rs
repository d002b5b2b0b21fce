//! The command language.

use std::collections::BTreeSet;
use std::path::Path;

use ebbvm_compiler::printable;
use ebbvm_machine::Direction::{Backward, Forward};

use super::points::conditional;
use super::values::suggestion;
use super::{Reply, Session, Stride};

struct Command {
    /// Its name, and then its arguments. Those in brackets may be left out.
    usage: &'static str,
    aliases: &'static [&'static str],
    help: &'static str,
    /// It may move through time.
    moves: bool,
    run: fn(&mut Session, &str) -> Reply,
}

const fn moving(
    usage: &'static str,
    aliases: &'static [&'static str],
    help: &'static str,
    run: fn(&mut Session, &str) -> Reply,
) -> Command {
    Command { usage, aliases, help, moves: true, run }
}

const fn staying(
    usage: &'static str,
    aliases: &'static [&'static str],
    help: &'static str,
    run: fn(&mut Session, &str) -> Reply,
) -> Command {
    Command { usage, aliases, help, moves: false, run }
}

#[rustfmt::skip]
const COMMANDS: &[Command] = &[
    moving("continue", &["c"], "go on to a breakpoint, a watchpoint or the end",
        |it, _| it.go(Stride::Continue, Forward, "")),
    moving("step [N]", &["s"], "to the next line, into calls and branches",
        |it, n| it.go(Stride::Step, Forward, n)),
    moving("next [N]", &["n"], "to the next line, over calls and branches",
        |it, n| it.go(Stride::Next, Forward, n)),
    moving("finish", &["fin"], "out of the selected call",
        |it, _| it.go(Stride::Finish, Forward, "")),
    moving("stepi [N]", &["si"], "one step of the run",
        |it, n| it.go(Stride::Instruction, Forward, n)),
    moving("reverse-continue", &["rc"], "back to a breakpoint, a watchpoint or the start",
        |it, _| it.go(Stride::Continue, Backward, "")),
    moving("reverse-step [N]", &["rs"], "back a line, into calls and branches",
        |it, n| it.go(Stride::Step, Backward, n)),
    moving("reverse-next [N]", &["rn"], "back a line, over calls and branches",
        |it, n| it.go(Stride::Next, Backward, n)),
    moving("reverse-finish", &["rf"], "back to before the selected call",
        |it, _| it.go(Stride::Finish, Backward, "")),
    moving("reverse-stepi [N]", &["rsi"], "back one step of the run",
        |it, n| it.go(Stride::Instruction, Backward, n)),
    moving("goto STEP|start|end", &[], "to a point of the run, past any breakpoints",
        |it, target| it.goto(target)),
    staying("break LINE|ROUTINE [if COND]", &["b"], "stop in front of a statement",
        |it, text| it.set_point(text, false)),
    staying("watch PLACE [if COND]", &["wa"], "stop at each store to a place",
        |it, text| it.set_point(text, true)),
    staying("delete [N…]", &["d"], "remove these points, or all", |it, all| it.delete(all)),
    staying("print EXPR", &["p"], "show a value", |it, text| it.print(text)),
    staying("locals", &[], "show all that is in scope", |it, _| it.locals()),
    staying("backtrace", &["bt", "where"], "show the calls under way", |it, _| it.backtrace()),
    staying("frame N", &["f"], "select a call", |it, n| it.select_frame(n.parse().ok())),
    staying("up", &[], "select the caller", |it, _| it.select_frame(Some(it.frame + 1))),
    staying("down", &[], "select the callee", |it, _| it.select_frame(it.frame.checked_sub(1))),
    staying("list [LINE]", &["l"], "show the source", |it, line| it.list(line)),
    staying("processes", &["ps"], "show the processes, and what each waits for",
        |it, _| it.processes()),
    staying("process [P]", &["thread", "t"], "select a process", |it, p| it.select_process(p)),
    staying("stacks", &[], "show the tops of the value and label stacks", |it, _| it.stacks()),
    staying("disassemble", &["disas"], "show the bytecode and its inverse",
        |it, _| it.disassemble()),
    staying("races", &[], "show the data races of the run", |it, _| it.races()),
    staying("info breakpoints|locals|threads", &["i"], "as in gdb", |it, what| it.info(what)),
    staying("history PLACE", &[], "list the writes of a place", |it, place| it.history(place)),
    staying("why PLACE", &[], "show its last write, and what led to that",
        |it, place| it.why(place)),
    staying("probe TEXT", &[], "list the hits of a probe over the whole run",
        |it, text| it.probe(text)),
    moving("rollback PLACE|process P [N]", &[], "undo a write or steps, with what depends on them",
        |it, what| it.rollback(what)),
    staying("diverge", &[], "drop the future, to try another schedule", |it, _| it.diverge()),
    staying("save FILE", &[], "write the run as a recording", |it, file| it.save(file)),
    staying("expect COND", &[], "end a script unless this holds", |it, text| it.expect(text)),
    staying("help [COMMAND]", &["h"], "show this list", |_, name| help(name)),
    staying("quit", &["q", "exit"], "end the session", |_, _| Ok(String::new())),
];

impl Command {
    fn name(&self) -> &'static str {
        self.usage.split(' ').next().unwrap_or_default()
    }

    /// By its name, an alias, or a start that only it has.
    fn find(word: &str) -> Result<&'static Command, String> {
        let started: Vec<&Command> =
            COMMANDS.iter().filter(|it| it.name().starts_with(word)).collect();
        match (
            COMMANDS.iter().find(|it| it.name() == word || it.aliases.contains(&word)),
            &started[..],
        ) {
            (Some(command), _) | (None, &[command]) => Ok(command),
            (None, []) => Err(format!(
                "there is no command `{word}`{}",
                suggestion(word, COMMANDS.iter().map(Command::name).collect::<BTreeSet<_>>())
            )),
            (None, several) => Err(format!(
                "`{word}` could be {}",
                several.iter().map(|it| it.name()).collect::<Vec<_>>().join(" or ")
            )),
        }
    }
}

/// The command's word and its argument, unless the line is blank.
fn split(line: &str) -> Option<(&str, &str)> {
    let is_comment = |(at, _): &(usize, &str)| {
        let is_quoted = line[..*at].matches('"').count() % 2 == 1;
        *at == 0 || line[..*at].ends_with(char::is_whitespace) && !is_quoted
    };
    let line =
        line[..line.match_indices('#').find(is_comment).map_or(line.len(), |(at, _)| at)].trim();
    let (word, argument) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
    (!word.is_empty()).then_some((word, argument.trim()))
}

fn help(name: &str) -> Reply {
    let commands =
        if name.is_empty() { COMMANDS } else { std::slice::from_ref(Command::find(name)?) };
    Ok(commands
        .iter()
        .map(|it| format!("{:<32}{:<11}{}\n", it.usage, it.aliases.join(" "), it.help))
        .collect())
}

impl Session<'_> {
    /// Carries out one line, and gives the text to show.
    pub fn execute(&mut self, line: &str) -> Reply {
        let Some((word, argument)) = split(line) else { return Ok(String::new()) };
        let command = Command::find(word)?;
        let fits = match command.usage.split_once(' ') {
            None => argument.is_empty(),
            Some((_, arguments)) => !argument.is_empty() || arguments.starts_with('['),
        };
        if fits {
            (command.run)(self, argument)
        } else {
            Err(format!("usage: {}", command.usage).into())
        }
    }

    fn command(line: &str) -> Option<&'static Command> {
        Command::find(split(line)?.0).ok()
    }

    pub fn quits(line: &str) -> bool {
        Session::command(line).is_some_and(|it| it.name() == "quit")
    }

    pub(crate) fn moves(line: &str) -> bool {
        Session::command(line).is_some_and(|it| it.moves)
    }

    pub fn repeats(line: &str) -> bool {
        Session::command(line)
            .is_some_and(|it| it.moves && !matches!(it.name(), "goto" | "rollback"))
    }

    pub fn commands() -> impl Iterator<Item = &'static str> {
        COMMANDS.iter().map(Command::name)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.variable_names()
            .into_iter()
            .chain(self.routine_names())
            .chain(["start", "end", "process"])
    }

    fn set_point(&mut self, text: &str, is_watch: bool) -> Reply {
        let (target, condition) = conditional(text);
        let id = if is_watch {
            self.add_watchpoint(target, condition)?
        } else {
            self.add_breakpoint(target, condition)?.0
        };
        Ok(printable(self.points.titles()[&id]) + "\n")
    }

    fn info(&mut self, what: &str) -> Reply {
        let is = |name: &str| name.starts_with(what);
        match () {
            () if is("breakpoints") || is("watchpoints") => {
                Ok(self.points.titles().values().map(|title| printable(title) + "\n").collect())
            }
            () if is("locals") => self.locals(),
            () if is("threads") || is("processes") => self.processes(),
            () => Err(format!("there is no `info {what}`").into()),
        }
    }

    fn diverge(&mut self) -> Reply {
        self.timeline.diverge();
        Ok(format!(
            "the run is new from step {} on: `process` picks who steps\n",
            self.step_name(self.timeline.now())
        ))
    }

    fn save(&mut self, file: &str) -> Reply {
        let file = file.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(file);
        self.host.save(Path::new(file), &mut |store| self.timeline.record(store))?;
        Ok(format!("saved {}\n", printable(file)))
    }
}
