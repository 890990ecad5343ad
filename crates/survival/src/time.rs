//! Units of time, and conversion to the years that all models work in.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// A year is 12 months or 365.25 days.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum TimeUnit {
    Days,
    Weeks,
    Months,
    Years,
}

impl TimeUnit {
    pub const NAMES: [&'static str; 4] = ["days", "weeks", "months", "years"];
    const ALL: [Self; 4] = [Self::Days, Self::Weeks, Self::Months, Self::Years];

    pub fn per_year(self) -> f64 {
        match self {
            Self::Days => 365.25,
            Self::Weeks => 365.25 / 7.0,
            Self::Months => 12.0,
            Self::Years => 1.0,
        }
    }

    pub fn to_years(self, time: f64) -> f64 {
        time / self.per_year()
    }
}

impl fmt::Display for TimeUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(Self::NAMES[*self as usize])
    }
}

impl FromStr for TimeUnit {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let singular = text.to_lowercase();
        let singular = singular.trim_end_matches('s');
        Self::ALL
            .into_iter()
            .find(|unit| unit.to_string().trim_end_matches('s') == singular)
            .ok_or_else(|| format!("`{text}` is not a time unit; use days, weeks, months or years"))
    }
}
