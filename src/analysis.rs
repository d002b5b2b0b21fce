pub(crate) struct Analysis;
pub(crate) struct Completion {
    pub(crate) label: String,
    pub(crate) detail: String,
}
impl Analysis {
    pub(crate) fn new(_: &str, _: &str) -> Analysis {
        Analysis
    }
    pub(crate) fn completions(&self, _: u32) -> Vec<Completion> {
        Vec::new()
    }
}
