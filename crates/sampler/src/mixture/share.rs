//! The exchangeable share γ: its prior, and its conjugate draw given the patients' classes.

use std::f64::consts::{LN_2, LOG2_E};

use fearless_simd::prelude::*;
use npleap_survival::math::{exp, ln, ln_1p, ln_beta, logistic, softplus};

use crate::prior::{BetaPart, Share};
use crate::vector::random::Random;

/// log(eᵃ + eᵇ).
pub(super) fn ln_add(a: f64, b: f64) -> f64 {
    a.max(b) + ln_1p(exp(-(a - b).abs()))
}

/// γ and 1 - γ, each to its own precision.
#[derive(Clone, Copy)]
pub(super) struct ShareValue {
    pub gamma: f32,
    /// Exactly zero only at the point mass.
    pub complement: f32,
}

impl ShareValue {
    pub const ONE: Self = Self {
        gamma: 1.0,
        complement: 0.0,
    };

    pub fn from_logit(logit: f64) -> Self {
        Self {
            gamma: logistic(logit) as f32,
            complement: logistic(-logit) as f32,
        }
    }

    /// Infinite at the point mass.
    pub fn logit(self) -> f64 {
        ln((self.gamma / self.complement).into())
    }

    #[inline(always)]
    pub fn is_one(self) -> bool {
        self.complement == 0.0
    }
}

#[derive(Clone, Copy)]
pub(super) struct BetaTerm {
    pub a: f32,
    pub b: f32,
    /// log₂ of the weight over B(a, b).
    pub log2_constant: f32,
}

#[derive(Clone)]
pub(super) struct SharePrior {
    pub fixed: Option<f32>,
    pub betas: Vec<BetaTerm>,
    pub at_one: f32,
    patients: usize,
    /// For each number of exchangeable patients, the Betas' cumulative posterior probabilities.
    cumulative: Vec<f32>,
}

fn ln_constant(part: &BetaPart) -> f64 {
    ln(part.weight) - ln_beta(part.a, part.b)
}

/// The table of [`SharePrior::cumulative`]. What its rows leave of 1 is the point mass's.
fn cumulative_probabilities(parts: &[BetaPart], at_one: f64, patients: usize) -> Vec<f32> {
    let mut table = Vec::new();
    for exchangeable in 0..=patients {
        let others = patients - exchangeable;
        if parts.len() == 1 && others > 0 {
            table.push(1.0);
            continue;
        }
        let mut ln_evidence = Vec::new();
        for part in parts {
            let (a, b) = (part.a + exchangeable as f64, part.b + others as f64);
            ln_evidence.push(ln_constant(part) + ln_beta(a, b));
        }
        let mut ln_total = ln_evidence.iter().copied().fold(f64::MIN, ln_add);
        if others == 0 && at_one > 0.0 {
            ln_total = ln_add(ln_total, ln(at_one));
        }
        let mut cumulative = 0.0;
        for ln_part in ln_evidence {
            cumulative += exp(ln_part - ln_total);
            table.push(cumulative as f32);
        }
    }
    table
}

impl SharePrior {
    /// `patients` is the number in γ's study.
    pub fn new(prior: &Share, patients: usize) -> Self {
        let (fixed, mut parts, at_one) = match prior {
            Share::Fixed(value) => (Some(*value as f32), Vec::new(), 0.0),
            Share::Mixture { betas, at_one } => (None, betas.clone(), *at_one),
        };
        parts.retain(|part| part.weight > 0.0);
        let mut betas = Vec::new();
        for part in &parts {
            betas.push(BetaTerm {
                a: part.a as f32,
                b: part.b as f32,
                log2_constant: (ln_constant(part) * LOG2_E) as f32,
            });
        }
        Self {
            fixed,
            betas,
            at_one: at_one as f32,
            patients,
            cumulative: cumulative_probabilities(&parts, at_one, patients),
        }
    }

    /// Draws γ given how many of the study's patients are nonexchangeable: first a part of the mixture, then
    /// from that part's Beta posterior.
    #[inline(always)]
    pub fn draw<S: Simd>(&self, nonexchangeable: usize, random: &mut Random<S>) -> ShareValue {
        if let Some(gamma) = self.fixed {
            return ShareValue {
                gamma,
                complement: 1.0 - gamma,
            };
        }
        let exchangeable = self.patients - nonexchangeable;
        let (uniform, parts) = (random.scalar_uniform(), self.betas.len());
        let cumulative = &self.cumulative[exchangeable * parts..][..parts];
        let part = cumulative.iter().filter(|&&sum| sum < uniform).count();
        if part == parts && nonexchangeable == 0 && self.at_one > 0.0 {
            return ShareValue::ONE;
        }
        let beta = self.betas[part.min(parts - 1)];

        // A Beta is a ratio of two Gammas.
        let first = random.scalar_gamma(beta.a + exchangeable as f32).max(1e-25);
        let second = random
            .scalar_gamma(beta.b + nonexchangeable as f32)
            .max(1e-25);
        let total = first + second;
        ShareValue {
            gamma: first / total,
            complement: second / total,
        }
    }

    /// The log density of logit γ away from the point mass; 0 for a fixed γ.
    pub fn ln_logit_density(&self, logit: f64) -> f64 {
        let ln_term = |beta: &BetaTerm| {
            f64::from(beta.log2_constant) * LN_2
                - f64::from(beta.a) * softplus(-logit)
                - f64::from(beta.b) * softplus(logit)
        };
        self.betas.iter().map(ln_term).reduce(ln_add).unwrap_or(0.0)
    }
}
