//! A Dirichlet process's weights and concentration, given the partition.

use fearless_simd::i32x16;
use fearless_simd::prelude::*;

use super::prior::GammaPrior;
use super::state::{HeldAtom, OpenAtom, RandomMeasure};
use crate::mixture::kernel::RELAXATION;
use crate::vector::math::{exp, ln, running_sum};
use crate::vector::random::Random;
use crate::vector::{LANES, Lanes, lane_numbers, load, set_lanes, store};

/// Weights are floored here, which keeps their products clear of underflow.
pub(in crate::mixture) const LEAST_WEIGHT: f32 = 1e-25;

/// Ranking takes a time that grows as the square of the atoms, so more than this are sorted.
const MOST_RANKED: usize = 96;

/// Moves the occupied atoms' weights and the empty mass w within Dirichlet(n₁, …, nₖ, α), and then draws α from
/// Gamma(shape + k, rate - log w). Returns w.
#[inline(always)]
pub(super) fn draw_occupied_weights<S: Simd>(
    simd: S,
    measure: &mut RandomMeasure,
    patients: f32,
    prior: GammaPrior,
    random: &mut Random<S>,
) -> f32 {
    let (occupied, zero) = (measure.occupied, Lanes::splat(simd, 0.0));
    // Times a Gamma(n + α) variate, the last weights are independent Gamma(nₖ) variates.
    let former_total = random.scalar_gamma((patients + measure.concentration).max(1.0));
    // Gamma(α) is drawn as Gamma(α + 1)·U^(1/α), whose logarithm cannot underflow.
    let log_empty = ln(Lanes::splat(
        simd,
        random.scalar_gamma(measure.concentration + 1.0),
    )) + random.scalar_log_uniform() / measure.concentration;
    let empty = exp(log_empty)[0].max(LEAST_WEIGHT);
    let unscaled_concentration = random.scalar_gamma(prior.shape + occupied as f32);

    let mut sum = zero;
    for at in (0..occupied).step_by(LANES) {
        // Past the occupied atoms, the columns hold leftovers.
        let is_occupied = (lane_numbers(simd) + at as f32).simd_lt(occupied as f32);
        let shape = load(simd, &measure.patients, at).max(1.0);
        let old = (load(simd, &measure.weight, at) * former_total).max(LEAST_WEIGHT);
        let new = is_occupied.select(random.relax_gamma(shape, old, RELAXATION), zero);
        store(new, &mut measure.weight, at);
        sum += new;
    }
    let total = sum.reduce_sum() + empty;
    for at in (0..occupied).step_by(LANES) {
        let weight = load(simd, &measure.weight, at) / total;
        store(weight, &mut measure.weight, at);
    }

    let minus_log_empty_mass = if occupied == 0 {
        0.0
    } else {
        (ln(Lanes::splat(simd, total)) - log_empty)[0].max(0.0)
    };
    let concentration = unscaled_concentration / (prior.rate + minus_log_empty_mass);
    measure.concentration = concentration.clamp(1e-20, 1e4);
    empty / total
}

/// Picks an atom in proportion to its weight. Within the `unbroken` mass of the fresh process, such a pick
/// is the first stick. Returns the mass that is then unbroken.
#[inline(always)]
pub(super) fn pick_by_weight<S: Simd>(
    simd: S,
    measure: &mut RandomMeasure,
    mut unbroken: f32,
    random: &mut Random<S>,
) -> f32 {
    let uniform = random.scalar_uniform();
    let (mut picked, mut cumulative) = (0, 0.0);
    for weight in &measure.weight[..measure.occupied] {
        cumulative += weight;
        picked += usize::from(cumulative < uniform);
    }
    if picked == measure.occupied {
        let ln_left_share = random.scalar_log_uniform() / measure.concentration;
        let left_share = exp(Lanes::splat(simd, ln_left_share))[0];
        measure.weight[picked] = (unbroken * (1.0 - left_share)).max(LEAST_WEIGHT);
        measure.len += 1;
        unbroken = (unbroken * left_share).max(LEAST_WEIGHT);
    }
    // One minus the picked weight would cancel where that atom has nearly everything.
    let mut others = 0.0;
    for (atom, &weight) in measure.weight[..measure.occupied].iter().enumerate() {
        others += if atom == picked { 0.0 } else { weight };
    }
    measure.picked = picked;
    measure.unpicked_weight = unbroken + others;
    unbroken
}

/// Breaks sticks (Sethuraman, 1994) until no atom above `threshold` can remain. Those above it become atoms;
/// the mass of all others goes to the one atom at `len`.
#[inline(always)]
pub(super) fn break_sticks<S: Simd>(
    simd: S,
    measure: &mut RandomMeasure,
    mut unbroken: f32,
    threshold: f32,
    random: &mut Random<S>,
) {
    let mut light_mass = Lanes::splat(simd, 0.0);
    while unbroken > threshold {
        measure.make_room();
        // Each break leaves the share U^(1/α), so a running sum of logarithms makes 16 breaks at once.
        let left = exp(running_sum(random.log_uniform() / measure.concentration)) * unbroken;
        let sticks = (left.shift_elements_right::<1>(unbroken) - left).max(0.0);
        let heavy = sticks.simd_gt(threshold);
        store(sticks.compress(heavy), &mut measure.weight, measure.len);
        measure.len += heavy.to_bitmask().count_ones() as usize;
        light_mass += heavy.select(Lanes::splat(simd, 0.0), sticks);
        unbroken = left[LANES - 1];
    }
    measure.weight[measure.len] = light_mass.reduce_sum() + unbroken;
}

/// Opens the atoms above `threshold` to patients, and lists the occupied ones that hold theirs instead.
#[inline(always)]
pub(super) fn open_heavy_atoms<S: Simd>(simd: S, measure: &mut RandomMeasure, threshold: f32) {
    measure.held.clear();
    let mut open_atoms = 0;
    for at in (0..measure.len).step_by(LANES) {
        let weight = load(simd, &measure.weight, at);
        let index = lane_numbers(simd) + at as f32;
        let unpicked = !index.simd_eq(measure.picked as f32);
        let open = weight.simd_gt(threshold) & unpicked & index.simd_lt(measure.len as f32);
        open_atoms += open.to_bitmask().count_ones() as usize;
        let open_weight = open.select(weight / measure.unpicked_weight, Lanes::splat(simd, 0.0));
        store(open_weight, &mut measure.open_weight, at);

        let occupied = index.simd_lt(measure.occupied as f32);
        for lane in set_lanes((!open & unpicked & occupied).to_bitmask()) {
            let present = at + lane;
            let former = measure.former_index[present] as usize;
            measure.held.push(HeldAtom { former, present });
        }
    }
    if measure.len <= MOST_RANKED {
        rank_open_atoms(simd, measure, open_atoms);
    } else {
        sort_open_atoms(measure);
    }
}

/// Lists the open atoms, heaviest first, and equal ones by their index.
#[cold]
fn sort_open_atoms(measure: &mut RandomMeasure) {
    let is_open = |&atom: &usize| measure.open_weight[atom] > 0.0;
    let mut open = Vec::from_iter((0..measure.len).filter(is_open));
    open.sort_by(|&a, &b| measure.open_weight[b].total_cmp(&measure.open_weight[a]));
    measure.open = open.into_iter().map(|it| measure.open_atom(it)).collect();
}

/// The same for `count` open atoms. Counting the heavier ones takes no branch, as a sort would.
#[inline(always)]
fn rank_open_atoms<S: Simd>(simd: S, measure: &mut RandomMeasure, count: usize) {
    let len = measure.len;
    for at in (0..len).step_by(LANES) {
        let weight = load(simd, &measure.open_weight, at);
        let mut heavier = i32x16::splat(simd, 0);
        for &other in &measure.open_weight[..len] {
            heavier = weight.simd_lt(other).select(heavier + 1, heavier);
        }
        heavier.store_slice(&mut measure.ranks[at..at + LANES]);
    }
    // The closed atoms all land past the open ones.
    measure.open.clear();
    measure.open.resize(count + 1, OpenAtom::UNSET);
    for atom in 0..len {
        let mut rank = measure.ranks[atom] as usize;
        while (rank < count) & (measure.open[rank].index != OpenAtom::UNSET.index) {
            // Two weights are equal.
            rank += 1;
        }
        measure.open[rank] = measure.open_atom(atom);
    }
    measure.open.truncate(count);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mixture::measure::MeasurePrior;
    use crate::mixture::measure::state::NO_ATOM;
    use crate::vector::{SimdLevel, with_simd};

    #[test]
    fn open_atoms_are_listed_by_weight_with_ties_and_without_the_light() {
        let prior = MeasurePrior {
            concentration: None,
            hold_below: 0.0,
        };
        let mut measure = RandomMeasure::new(&prior, 0, 0);
        (measure.picked, measure.unpicked_weight) = (NO_ATOM, 1.0);
        for atom in 0..measure.capacity() {
            measure.weight[atom] = (atom * 7 % 11) as f32;
        }
        for len in [40, MOST_RANKED + 1] {
            measure.len = len;
            let mut expected = Vec::from_iter((0..len).filter(|&atom| measure.weight[atom] > 2.5));
            expected.sort_by(|&a, &b| measure.weight[b].total_cmp(&measure.weight[a]));
            for level in SimdLevel::available() {
                with_simd!(level, simd => open_heavy_atoms(simd, &mut measure, 2.5));
                let found = Vec::from_iter(measure.open.iter().map(|atom| atom.index as usize));
                assert_eq!(found, expected);
            }
        }
    }
}
