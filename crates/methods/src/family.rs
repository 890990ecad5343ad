//! The groups in which lists and reports show the methods.

use serde::{Deserialize, Serialize};

/// How a method decides what to take from the historical controls.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Family {
    NoBorrowing,
    /// The outcomes have no say in how much is borrowed.
    Fixed,
    /// Less is borrowed as the studies disagree.
    Dynamic,
    /// Each historical patient is exchangeable or not.
    Latent,
    /// A user's own program, of which nothing is known.
    Own,
}

impl Family {
    pub fn title(self) -> &'static str {
        match self {
            Self::NoBorrowing => "No borrowing",
            Self::Fixed => "Fixed borrowing",
            Self::Dynamic => "Dynamic borrowing",
            Self::Latent => "Latent exchangeability",
            Self::Own => "The user's own",
        }
    }

    /// For a narrow column.
    pub fn short_title(self) -> &'static str {
        match self {
            Self::NoBorrowing => "No borrowing",
            Self::Fixed => "Fixed",
            Self::Dynamic => "Dynamic",
            Self::Latent => "Latent",
            Self::Own => "Own",
        }
    }

    /// The title, and what it means.
    pub fn describe(self) -> String {
        let meaning = match self {
            Self::NoBorrowing => "the current trial alone",
            Self::Fixed => "the outcomes have no say in how much is borrowed",
            Self::Dynamic => "less is borrowed as the studies disagree",
            Self::Latent => "each historical patient is exchangeable or not",
            Self::Own => "programs that the config names",
        };
        format!("{}: {meaning}", self.title())
    }
}
