//! How often a chain tries to jump between pooling and not pooling.
//!
//! Jumps are half the cost of a sweep, and of no use where the studies plainly agree. The pace is reviewed
//! only when the number of sweeps has doubled, so it settles and the chain keeps its target.

/// Sweeps in which a chain may still be leaving its start.
const SETTLING: u32 = 100;

const FIRST_REVIEW: u32 = 1024;

/// A γ below this is a sign of a second mode.
const LOW: f32 = 0.8;

/// A calm chain tries a jump in one of this many sweeps.
const CALM_PERIOD: u32 = 4;

pub(super) struct Pace {
    calm_share: f64,
    sweeps: u32,
    low: u32,
    period: u32,
}

impl Pace {
    pub fn new(calm_share: f64) -> Self {
        Self { calm_share, sweeps: 0, low: 0, period: 1 }
    }

    /// Notes the last sweep's γ, and says whether this sweep tries a jump.
    #[inline(always)]
    pub fn jumps(&mut self, gamma: f32) -> bool {
        self.sweeps += 1;
        self.low += u32::from(self.sweeps > SETTLING && gamma < LOW);
        if self.sweeps >= FIRST_REVIEW && self.sweeps.is_power_of_two() {
            self.period =
                if f64::from(self.low) < self.calm_share * f64::from(self.sweeps) { CALM_PERIOD } else { 1 };
        }
        self.sweeps.is_multiple_of(self.period)
    }
}
