//! The command language: the table of commands, and how a line of input is carried out.

use std::collections::BTreeSet;
use std::path::Path;

use ebbvm_compiler::printable;
use ebbvm_machine::Direction::{self, Backward, Forward};

use super::breakpoints::PointKind;
use super::help::details;
use super::refusal::{Refusal, Reply, suggestion};
use super::state::Session;
use super::stepping::StepMode;

/// Carries out a command, given the rest of its line.
type Handler = fn(&mut Session, &str) -> Reply;

struct Command {
    /// The name, and then the arguments. Those in brackets may be left out.
    usage: &'static str,
    aliases: &'static [&'static str],
    help: &'static str,
    /// Whether the command may leave the session at another point of the run.
    moves: bool,
    action: Action,
}

enum Action {
    /// Makes this move, as many times as the argument says.
    Step(StepMode, Direction),
    Other(Handler),
}

/// A command that makes one kind of move.
const fn stepping(
    usage: &'static str,
    aliases: &'static [&'static str],
    help: &'static str,
    mode: StepMode,
    direction: Direction,
) -> Command {
    Command { usage, aliases, help, moves: true, action: Action::Step(mode, direction) }
}

/// A command that may move through time.
const fn moving(
    usage: &'static str,
    aliases: &'static [&'static str],
    help: &'static str,
    run: Handler,
) -> Command {
    Command { usage, aliases, help, moves: true, action: Action::Other(run) }
}

/// A command that leaves the session at the same point.
const fn staying(
    usage: &'static str,
    aliases: &'static [&'static str],
    help: &'static str,
    run: Handler,
) -> Command {
    Command { usage, aliases, help, moves: false, action: Action::Other(run) }
}

#[rustfmt::skip]
const COMMANDS: &[Command] = &[
    stepping("continue [N]", &["c"], "go on to a breakpoint, a watchpoint or the end",
        StepMode::Continue, Forward),
    stepping("step [N]", &["s"], "to the next line, into calls and branches",
        StepMode::Into, Forward),
    stepping("next [N]", &["n"], "to the next line, over calls and branches",
        StepMode::Over, Forward),
    stepping("finish", &["fin"], "out of the selected call",
        StepMode::Out, Forward),
    stepping("stepi [N]", &["si"], "one step of the run",
        StepMode::Single, Forward),
    stepping("reverse-continue [N]", &["rc"], "back to a breakpoint, a watchpoint or the start",
        StepMode::Continue, Backward),
    stepping("reverse-step [N]", &["rs"], "back a line, into calls and branches",
        StepMode::Into, Backward),
    stepping("reverse-next [N]", &["rn"], "back a line, over calls and branches",
        StepMode::Over, Backward),
    stepping("reverse-finish", &["rf"], "back to before the selected call",
        StepMode::Out, Backward),
    stepping("reverse-stepi [N]", &["rsi"], "back one step of the run",
        StepMode::Single, Backward),
    moving("goto STEP|start|end|cycle", &[], "to a point of the run, past any breakpoints",
        |session, target| session.goto(target)),
    moving("run", &["r"], "start again, and go on as `continue` does",
        |session, _| session.run()),
    moving("restart", &[], "to the start of the run",
        |session, _| session.goto("start")),
    staying("break LINE|ROUTINE [if COND]", &["b"], "stop in front of a statement",
        |session, text| session.set_point(PointKind::Breakpoint, text)),
    staying("watch PLACE [if COND]", &["wa"], "stop at each store to a place",
        |session, text| session.set_point(PointKind::Watchpoint, text)),
    staying("delete [N…]", &["d"], "remove these points, or all",
        |session, numbers| session.delete_points(numbers)),
    staying("print EXPR", &["p"], "show a value",
        |session, text| session.print(text)),
    staying("locals", &[], "show all that is in scope",
        |session, _| session.locals()),
    staying("backtrace", &["bt", "where"], "show the calls under way",
        |session, _| session.backtrace()),
    staying("frame N", &["f"], "select a call",
        |session, index| session.select_frame(index.parse().ok())),
    staying("up", &[], "select the caller",
        |session, _| session.select_frame(Some(session.frame + 1))),
    staying("down", &[], "select the callee",
        |session, _| session.select_frame(session.frame.checked_sub(1))),
    staying("list [LINE]", &["l"], "show the source",
        |session, line| session.list(line)),
    staying("processes", &["ps"], "show the processes, and what each waits for",
        |session, _| session.processes()),
    staying("process [P]", &["thread", "t"], "select a process",
        |session, number| session.select_process(number)),
    staying("stacks", &[], "show the tops of the value and label stacks",
        |session, _| session.stacks()),
    staying("disassemble", &["disas"], "show the bytecode and its inverse",
        |session, _| session.disassemble()),
    staying("races", &[], "show the data races of the run",
        |session, _| session.with_whole_run()?.races()),
    staying("info breakpoints|locals|threads", &["i"], "as in gdb",
        |session, what| session.info(what)),
    staying("history PLACE", &[], "list the writes of a place",
        |session, location| session.history(location)),
    staying("why [PLACE]", &[], "explain the failure, or a place's last write",
        |session, location| session.why(location)),
    staying("probe TEXT", &[], "list the hits of a probe over the whole run",
        |session, text| session.with_whole_run()?.probe(text)),
    moving("rollback PLACE|process P [N]", &[], "undo a write or steps, with what depends on them",
        |session, what| session.rollback(what)),
    staying("diverge", &[], "drop the future, to try another schedule",
        |session, _| session.diverge()),
    moving("choose VALUE", &[], "decide the next choice, or whom `notify` wakes",
        |session, value| session.choose(value)),
    staying("save FILE", &[], "write the run as a recording",
        |session, file| session.with_whole_run()?.save(file)),
    staying("expect COND", &[], "end a script unless this holds",
        |session, text| session.expect(text)),
    staying("help [COMMAND]", &["h"], "show this list",
        |_, name| help(name)),
    staying("quit", &["q", "exit"], "end the session",
        |_, _| Ok(String::new())),
];

impl Command {
    fn name(&self) -> &'static str {
        self.usage.split(' ').next().unwrap_or_default()
    }

    /// Finds a command by its name, an alias, or a prefix that only its name has.
    fn find(word: &str) -> Result<&'static Command, String> {
        let is_exact =
            |command: &&Command| command.name() == word || command.aliases.contains(&word);
        if let Some(command) = COMMANDS.iter().find(is_exact) {
            return Ok(command);
        }
        let candidates: Vec<&Command> =
            COMMANDS.iter().filter(|command| command.name().starts_with(word)).collect();
        match candidates[..] {
            [command] => Ok(command),
            [] => {
                let names: BTreeSet<&str> = COMMANDS.iter().map(Command::name).collect();
                Err(format!("there is no command `{word}`{}", suggestion(word, names)))
            }
            _ => {
                let names: Vec<&str> = candidates.into_iter().map(Command::name).collect();
                Err(format!("`{word}` could be {}", names.join(" or ")))
            }
        }
    }

    fn of_line(line: &str) -> Option<&'static Command> {
        let (word, _) = split_line(line)?;
        Command::find(word).ok()
    }

    /// Whether the usage allows for there being this argument, or none if it is empty.
    fn accepts(&self, argument: &str) -> bool {
        match self.usage.split_once(' ') {
            None => argument.is_empty(),
            Some((_, parameters)) => !argument.is_empty() || parameters.starts_with('['),
        }
    }
}

/// The first word of a line and the rest of it, unless the line is blank.
fn split_line(line: &str) -> Option<(&str, &str)> {
    let line = strip_comment(line).trim();
    let (word, argument) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
    (!word.is_empty()).then_some((word, argument.trim()))
}

/// A comment starts at a `#` that begins a word and is not in quotes.
fn strip_comment(line: &str) -> &str {
    for (offset, _) in line.match_indices('#') {
        let before = &line[..offset];
        let is_quoted = before.matches('"').count() % 2 == 1;
        if before.is_empty() || (before.ends_with(char::is_whitespace) && !is_quoted) {
            return before;
        }
    }
    line
}

fn help(name: &str) -> Reply {
    let row = |command: &Command| {
        // A long usage pushes its aliases aside, and not its help.
        let aliases = command.aliases.join(" ");
        let width = 30usize.saturating_sub(aliases.len() + 1);
        format!("{:<width$} {aliases}  {}\n", command.usage, command.help)
    };
    if name.is_empty() {
        return Ok(COMMANDS.iter().map(row).collect::<String>() + "`help COMMAND` says more\n");
    }
    let command = Command::find(name)?;
    Ok(row(command) + &details(command.name()))
}

impl Session<'_> {
    /// Carries out one line, and returns the text to show.
    pub fn execute(&mut self, line: &str) -> Reply {
        let Some((word, argument)) = split_line(line) else { return Ok(String::new()) };
        let command = Command::find(word)?;
        if !command.accepts(argument) {
            return Err(format!("usage: {}", command.usage).into());
        }
        if command.name() != "why" || !argument.is_empty() {
            self.inquiry = None;
        }
        match command.action {
            Action::Step(mode, direction) => self.go(mode, direction, argument),
            Action::Other(run) => run(self, argument),
        }
    }

    fn with_whole_run(&mut self) -> Result<&mut Self, Refusal> {
        self.complete_run()?;
        Ok(self)
    }

    fn why(&mut self, place: &str) -> Reply {
        if place.is_empty() { self.why_failure() } else { self.why_place(place) }
    }

    /// Whether a line asks to end the session, which is up to the caller.
    pub fn quits(line: &str) -> bool {
        Command::of_line(line).is_some_and(|command| command.name() == "quit")
    }

    pub(crate) fn is_command(line: &str) -> bool {
        let Some((_, argument)) = split_line(line) else { return false };
        Command::of_line(line).is_some_and(|command| command.accepts(argument))
    }

    pub(crate) fn is_expression(line: &str) -> bool {
        super::expression::parse(line).is_ok()
    }

    /// The move that a line asks for, if it is just one.
    pub(crate) fn single_move(line: &str) -> Option<(StepMode, Direction)> {
        match (&Command::of_line(line)?.action, split_line(line)?) {
            (Action::Step(mode, direction), (_, "")) => Some((*mode, *direction)),
            _ => None,
        }
    }

    /// Whether a line may move through time.
    pub(crate) fn moves(line: &str) -> bool {
        Command::of_line(line).is_some_and(|command| command.moves)
    }

    /// Whether an empty line at a prompt should repeat this one.
    pub fn repeats(line: &str) -> bool {
        Command::of_line(line).is_some_and(|command| {
            command.moves
                && !matches!(command.name(), "goto" | "rollback" | "choose" | "run" | "restart")
        }) || line.trim() == "why"
    }

    /// The names of the commands, for completion.
    pub fn commands() -> impl Iterator<Item = &'static str> {
        COMMANDS.iter().map(Command::name)
    }

    /// The words that an argument may have in it, for completion.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let keywords = ["start", "end", "cycle", "process"];
        self.variable_names().into_iter().chain(self.routine_names()).chain(keywords)
    }

    /// The numbers of the live processes, for completion.
    pub fn process_numbers(&self) -> Vec<String> {
        self.timeline.processes().into_iter().map(|view| view.number().to_string()).collect()
    }

    fn info(&mut self, topic: &str) -> Reply {
        let abbreviates = |name: &str| name.starts_with(topic);
        if abbreviates("breakpoints") || abbreviates("watchpoints") {
            self.list_points()
        } else if abbreviates("locals") {
            self.locals()
        } else if abbreviates("threads") || abbreviates("processes") {
            self.processes()
        } else {
            Err(format!("there is no `info {topic}`").into())
        }
    }

    fn diverge(&mut self) -> Reply {
        self.timeline.diverge();
        self.extender = None;
        let step = self.step_name(self.timeline.now());
        Ok(format!("the run is new from step {step} on: `process` picks who steps\n"))
    }

    fn save(&mut self, file: &str) -> Reply {
        let file = file.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(file);
        self.save_to(&self.folder.join(file))?;
        Ok(format!("saved {}\n", printable(file)))
    }

    /// Writes the whole line as a recording.
    pub fn save_to(&mut self, path: &Path) -> Result<(), Refusal> {
        Ok(self.host.save(path, &mut |store| self.timeline.record(store))?)
    }
}
