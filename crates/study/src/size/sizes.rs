//! The numbers of patients that a trial may have: whole blocks, up to a limit.

/// Two in each arm are the fewest that have a variance.
const FEWEST_PATIENTS: u32 = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sizes {
    pub block: u32,
    pub least: u32,
    pub most: u32,
}

impl Sizes {
    /// None if the limit leaves no trial.
    pub fn new(block: u32, limit: u32) -> Option<Self> {
        let (least, most) = (
            FEWEST_PATIENTS.next_multiple_of(block),
            limit / block * block,
        );
        (least <= most).then_some(Self { block, least, most })
    }

    fn rounded(self, patients: f64, round: fn(f64) -> f64) -> u32 {
        let block = f64::from(self.block);
        ((round(patients / block) * block) as u32).clamp(self.least, self.most)
    }

    pub fn nearest(self, patients: f64) -> u32 {
        self.rounded(patients, f64::round)
    }

    pub fn up(self, patients: f64) -> u32 {
        self.rounded(patients, f64::ceil)
    }

    pub fn down(self, patients: f64) -> u32 {
        self.rounded(patients, f64::floor)
    }
}
