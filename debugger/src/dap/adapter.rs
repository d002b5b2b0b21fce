//! The adapter's state: a session, and the numbers by which the client knows its processes, frames
//! and values. The protocol calls a process a thread.

use std::collections::{BTreeSet, HashMap};
use std::io;

use ebbvm_machine::{Binding, Content, ProcessId};
use serde_json::Value;

use super::connection::Connection;
use super::launch::Launch;
use crate::session::{Moment, Refusal, Session};

/// The client is told of so many threads, and of the current one.
pub(super) const MOST_THREADS: usize = 1000;

pub(super) struct Adapter<'c, 'a, 's> {
    pub(super) connection: &'c mut Connection<'a>,
    pub(super) session: Session<'s>,
    /// The program, as the protocol describes a source.
    pub(super) source: Value,
    pub(super) launch: Launch,
    /// A move is under way.
    pub(super) is_running: bool,
    pub(super) has_client: bool,
    /// Every process that has been given a thread id. The id is its position, from 1.
    pub(super) threads: Vec<ProcessId>,
    pub(super) thread_ids: HashMap<ProcessId, usize>,
    /// The ids of the threads that the client takes to be live.
    pub(super) announced_threads: BTreeSet<usize>,
    /// What the ids of frames and variables stand for, from 1. They last until the next stop.
    pub(super) handles: Vec<Handle>,
    pub(super) console_frame: Option<ConsoleFrame>,
    /// The numbers of the points that each kind of request has set.
    pub(super) breakpoint_ids: HashMap<BreakpointKind, Vec<u32>>,
    /// What each `dataId` stands for.
    pub(super) watchables: HashMap<String, Watchable>,
    pub(super) watches: Vec<Watch>,
}

/// The protocol has a request for each of these.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum BreakpointKind {
    Line,
    Function,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct FrameId {
    pub(super) process: ProcessId,
    /// The index in the process's backtrace.
    pub(super) index: usize,
}

#[derive(Clone, Copy)]
pub(super) struct ConsoleFrame {
    /// The frame that the client named with its last line.
    pub(super) named: Option<FrameId>,
    /// The frame that commands have selected since.
    pub(super) selected: FrameId,
}

/// What a `dataId` stands for.
#[derive(Clone)]
pub(super) struct Watchable {
    pub(super) expression: String,
    /// The cell or the array, if the expression names one yet.
    pub(super) binding: Option<Binding>,
    pub(super) moment: Moment,
    pub(super) frame: FrameId,
}

/// A watchpoint that the client has set.
pub(super) struct Watch {
    pub(super) data_id: String,
    pub(super) condition: Option<String>,
    pub(super) id: u32,
}

/// Something in a frame that the client can ask for the variables of.
pub(super) struct Handle {
    pub(super) frame: FrameId,
    pub(super) container: Container,
}

pub(super) enum Container {
    /// The frame's own variables. The handle of these also stands for the frame itself.
    Locals,
    /// The variables of the enclosing frames, or the fields of `this`.
    Surroundings,
    /// An array, an object or a channel, with an expression that names it.
    Value { value: Content, expression: String },
}

impl Adapter<'_, '_, '_> {
    pub(super) fn respond(
        &mut self,
        request: &Value,
        result: Result<Value, Refusal>,
    ) -> io::Result<()> {
        let result = result.map_err(|refusal| self.session.explain(refusal));
        self.connection.writer.respond(request, result)
    }

    pub(super) fn event(&mut self, event: &str, body: Value) -> io::Result<()> {
        self.connection.writer.event(event, body)
    }

    /// The thread id of a process, which gets one if it has none yet.
    pub(super) fn thread_id(&mut self, process: ProcessId) -> usize {
        *self.thread_ids.entry(process).or_insert_with(|| {
            self.threads.push(process);
            self.threads.len()
        })
    }

    /// The live process with a thread id.
    pub(super) fn process(&self, id: &Value) -> Result<ProcessId, Refusal> {
        match by_id(&self.threads, id) {
            Some(&process) if self.session.timeline.view(process).is_some() => Ok(process),
            _ => Err("there is no such thread now".into()),
        }
    }

    /// Makes a handle, and returns its id.
    pub(super) fn add_handle(&mut self, frame: FrameId, container: Container) -> usize {
        self.handles.push(Handle { frame, container });
        self.handles.len()
    }

    pub(super) fn handle(&self, id: &Value) -> Result<&Handle, Refusal> {
        Ok(by_id(&self.handles, id).ok_or("that frame or variable is from before the last move")?)
    }

    /// Has the session select the frame of a handle, if `id` is that of one.
    pub(super) fn select_frame(&mut self, id: &Value) {
        if let Some(handle) = by_id(&self.handles, id) {
            self.select(handle.frame);
        }
    }

    pub(super) fn select(&mut self, frame: FrameId) {
        self.session.focus = frame.process;
        self.session.frame = frame.index;
    }

    pub(super) fn selected_frame(&self) -> FrameId {
        FrameId { process: self.session.focus, index: self.session.frame }
    }

    /// Frames and values may be gone once time has moved.
    pub(super) fn forget_frames(&mut self) {
        self.handles.clear();
        self.console_frame = None;
    }
}

/// Ids count from 1, since the protocol takes 0 for "none".
fn by_id<'t, T>(items: &'t [T], id: &Value) -> Option<&'t T> {
    items.get((id.as_u64()? as usize).checked_sub(1)?)
}

/// An expression for a variable, a field or an element, given its container's expression and the
/// name that the client shows. An element has a name such as `[3]`.
pub(super) fn member_expression(container: &Container, name: &str) -> String {
    match container {
        Container::Locals | Container::Surroundings => name.into(),
        Container::Value { expression, .. } if name.starts_with('[') => {
            format!("{expression}{name}")
        }
        Container::Value { expression, .. } => format!("{expression}.{name}"),
    }
}
