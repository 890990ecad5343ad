//! One group of patients: its marginal survival over the covariate pool, and its dropout rate.

use std::sync::Arc;

use npleap_survival::math::{exp, ln, quadrature, rising_root};

use crate::hazard::{Curve, Tangent};
use crate::{Dropout, Pool};

#[derive(Clone, Debug)]
pub(crate) struct Population {
    pub curve: Curve,
    pub pool: Arc<Pool>,
    /// The hazard ratio of each row of the pool.
    pub risks: Vec<f64>,
    /// How many of them means are taken over. Without effects one stands for all, so that reading a pool
    /// only to adjust for its columns changes no bit of the outcomes.
    averaged: usize,
    /// Each column's SD; zero for one with at most two values.
    pub spreads: Vec<f64>,
    pub dropout_rate: f64,
}

impl Population {
    pub fn new(curve: Curve, pool: &Arc<Pool>, effects: &[f64], dropout: Dropout) -> Self {
        let log_risks = pool.log_hazard_ratios(effects);
        let mut population = Self {
            curve,
            pool: pool.clone(),
            risks: log_risks
                .iter()
                .map(|log_risk| exp(log_risk.clamp(-300.0, 300.0)))
                .collect(),
            averaged: if effects.is_empty() { 1 } else { pool.rows() },
            spreads: pool.spreads(),
            dropout_rate: 0.0,
        };
        if dropout.probability > 0.0 {
            population.dropout_rate = population.solve_dropout_rate(dropout);
        }
        population
    }

    /// The rate ζ at which ∫ S(t)·ζ·exp(−ζt) dt, up to `dropout.by`, is the stated probability.
    fn solve_dropout_rate(&self, dropout: Dropout) -> f64 {
        let mut nodes = self.nodes(dropout.by);
        for (time, weight) in &mut nodes {
            *weight *= self.survival(*time);
        }
        let seen_to_drop_out = |rate: f64| {
            nodes
                .iter()
                .map(|(time, weight)| weight * rate * exp(-rate * time))
                .sum::<f64>()
        };
        // Doubling keeps the search below the rates at which the nodes no longer resolve the integrand.
        let mut doublings = (0..30).map(|power| f64::from(1 << power) / dropout.by);
        let high = doublings.find(|&rate| seen_to_drop_out(rate) >= dropout.probability);
        rising_root(0.0, high.unwrap_or(1e9), |rate| {
            seen_to_drop_out(rate) - dropout.probability
        })
    }

    /// Quadrature nodes up to `end`, with breaks also where most of the group has had its event.
    pub fn nodes(&self, end: f64) -> Vec<(f64, f64)> {
        let typical = self.mean(ln);
        let mut breaks = self.curve.breaks();
        breaks.extend([1.0, 8.0].map(|level| self.curve.invert(level * exp(-typical))));
        quadrature(end, &breaks)
    }

    fn mean(&self, of: impl Fn(f64) -> f64) -> f64 {
        let risks = &self.risks[..self.averaged];
        risks.iter().map(|&risk| of(risk)).sum::<f64>() / risks.len() as f64
    }

    pub fn survival(&self, time: f64) -> f64 {
        let cumulative = self.curve.cumulative(time);
        self.mean(|risk| exp(-cumulative * risk))
    }

    pub fn density(&self, time: f64) -> f64 {
        let Tangent { value, slope } = self.curve.at(ln(time));
        let cumulative = exp(value).min(1e150);
        self.mean(|risk| exp(-cumulative * risk) * cumulative * risk) * slope / time
    }

    pub fn restricted_mean(&self, horizon: f64) -> f64 {
        self.nodes(horizon)
            .iter()
            .map(|&(time, weight)| weight * self.survival(time))
            .sum()
    }

    /// The share of patients who never have the event.
    pub fn cured(&self) -> f64 {
        let plateau = self.curve.plateau();
        self.mean(|risk| exp(-plateau * risk))
    }

    /// The chance that the event comes before dropout, with unlimited follow-up.
    pub fn event_probability(&self) -> f64 {
        if self.dropout_rate == 0.0 {
            return 1.0 - self.cured();
        }
        // One minus the mean survival at dropout, which is over in all but e⁻³⁰ of patients by then.
        let rate = self.dropout_rate;
        let mut dropped_out = 0.0;
        for (time, weight) in self.nodes(30.0 / rate) {
            dropped_out += weight * rate * exp(-rate * time) * self.survival(time);
        }
        (1.0 - dropped_out).clamp(0.0, 1.0)
    }

    /// NaN if survival stays above one half.
    pub fn median(&self) -> f64 {
        if self.cured() > 0.5 {
            return f64::NAN;
        }
        exp(rising_root(-50.0, 50.0, |log_time| {
            0.5 - self.survival(exp(log_time))
        }))
    }
}
