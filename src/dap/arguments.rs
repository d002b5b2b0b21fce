//! The arguments of a `launch` request. Clients add keys of their own, so unknown ones are ignored.

use std::path::PathBuf;

use ebbvm_debugger::dap::path_from_client;
use serde_json::Value;

use crate::internal::{parse_size, system};
use crate::{CompileOptions, Error, Options};

pub(super) struct Arguments<'r>(pub(super) &'r Value);

impl<'r> Arguments<'r> {
    /// The value of a key, if it has one. `read` gives nothing for a value that is not `wanted`.
    fn get<T>(
        &self,
        key: &str,
        wanted: &str,
        read: impl FnOnce(&'r Value) -> Option<T>,
    ) -> Result<Option<T>, Error> {
        let value = &self.0[key];
        let wrong = || Error::Input(format!("`{key}` must be {wanted}, but is {value}"));
        if value.is_null() { Ok(None) } else { read(value).map(Some).ok_or_else(wrong) }
    }

    pub(super) fn flag(&self, key: &str) -> Result<bool, Error> {
        Ok(self.get(key, "true or false", Value::as_bool)?.unwrap_or(false))
    }

    pub(super) fn count(&self, key: &str) -> Result<Option<u64>, Error> {
        self.get(key, "a whole number from 0 up", Value::as_u64)
    }

    fn size(&self, key: &str) -> Result<Option<u64>, Error> {
        let read = |value: &Value| value.as_u64().or_else(|| parse_size(value.as_str()?).ok());
        self.get(key, "a number of bytes, or a size such as \"512M\"", read)
    }

    pub(super) fn folder(&self) -> Result<PathBuf, Error> {
        Ok(self.get("cwd", "a path", Value::as_str)?.map(path_from_client).unwrap_or_default())
    }

    pub(super) fn program(&self) -> Result<PathBuf, Error> {
        let Some(program) = self.get("program", "a path", Value::as_str)? else {
            let message = "`launch` needs a `program`: a source file or a recording";
            return Err(Error::Input(message.into()));
        };
        Ok(self.folder()?.join(path_from_client(program)))
    }

    pub(super) fn compile_options(&self) -> Result<CompileOptions, Error> {
        let mut options = CompileOptions::new()
            .library(self.flag("library")?)
            .strict(self.flag("strict")?)
            .uncall(self.flag("uncall")?);
        for (name, value) in self.get("set", "an object", Value::as_object)?.into_iter().flatten() {
            let Some(value) = value.as_i64() else {
                return Err(Error::Input(format!("`set` needs an integer for `{name}`")));
            };
            options = options.set(name, value);
        }
        Ok(options)
    }

    pub(super) fn limits<'a>(&self) -> Result<Options<'a>, Error> {
        let mut options = system::defaults();
        let limits = &mut options.limits;
        limits.ticks = self.count("maxSteps")?.unwrap_or(limits.ticks);
        limits.depth = self.count("maxDepth")?.unwrap_or(limits.depth);
        limits.processes = self.count("maxProcesses")?.unwrap_or(limits.processes);
        limits.memory = self.size("maxMemory")?.unwrap_or(limits.memory);
        limits.disk = self.size("maxDisk")?.unwrap_or(limits.disk);
        Ok(options)
    }
}
