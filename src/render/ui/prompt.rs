//! A question to the user, as the screen shows it. A secret itself never comes here.

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Prompt {
    pub question: String,
    pub typed: Typed,
}

/// What the entry field shows of the answer so far.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Typed {
    Bullets(usize),
    Text(String),
    /// Not even its length.
    Hidden,
}
