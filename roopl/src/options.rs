//! What a program is compiled with.

#[derive(Clone, Copy, Debug, Default)]
pub struct Options<'a> {
    /// The standard library is loaded.
    pub library: bool,
    /// The text of a library to load in place of this release's, such as the one in a recording.
    pub other_library: Option<&'a str>,
    /// Lossy steps are errors and not warnings.
    pub strict: bool,
    /// The run uncalls `main`.
    pub uncall: bool,
    /// Initial values for fields of the main object. The caller checks that they exist and fit.
    pub integers: &'a [(String, i64)],
    pub arrays: &'a [(String, Vec<i64>)],
    pub max_nesting: usize,
    /// The classes of an earlier version of the program, in the order of their numbers, each with
    /// its fields in the order of their offsets. This version keeps those numbers and offsets as
    /// far as it can, so that objects look the same to the machine.
    pub layout: &'a [(String, Vec<String>)],
}
