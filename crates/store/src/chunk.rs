//! A chunk: the fits of one block of replicates, and their rows as a table.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;
use std::sync::Arc;

use npleap_methods::Status;
use npleap_study::Row;
use npleap_tables::{Column, Frame};

use crate::columns::{fit_reader, push_results};
use crate::contents::{Contents, Replicate};
use crate::keys::FitKey;
use crate::layout::Layout;

#[derive(Clone, Debug)]
pub struct StoredFit {
    /// One per estimand of the chunk's layout.
    pub rows: Vec<Row>,
    /// The time that a thread spent on it.
    pub seconds: f32,
}

#[derive(Clone, Debug)]
pub struct Chunk {
    layout: Arc<Layout>,
    /// By replicate and key.
    fits: BTreeMap<(u32, FitKey), StoredFit>,
}

impl Chunk {
    pub(crate) fn new(layout: &Arc<Layout>) -> Self {
        Self {
            layout: layout.clone(),
            fits: BTreeMap::new(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.fits.is_empty()
    }

    pub fn has(&self, replicate: u32, key: FitKey) -> bool {
        self.fits.contains_key(&(replicate, key))
    }

    pub fn insert(&mut self, replicate: u32, key: FitKey, fit: StoredFit) {
        self.fits.insert((replicate, key), fit);
    }

    /// Every method's rows for one replicate of a scenario; none unless all are there.
    pub fn cell(&self, replicate: u32, scenario: usize) -> Option<Vec<&[Row]>> {
        let keys = self.layout.keys[scenario].iter();
        keys.map(|&key| Some(&self.fits.get(&(replicate, key))?.rows[..]))
            .collect()
    }

    /// Each fit's replicate and key, with its rows.
    pub fn fits(&self) -> impl Iterator<Item = ((u32, FitKey), &[Row])> {
        self.fits.iter().map(|(&place, fit)| (place, &fit.rows[..]))
    }

    pub(crate) fn is_complete(&self, mut replicates: RangeInclusive<u32>) -> bool {
        replicates.all(|replicate| {
            self.layout
                .slots()
                .all(|slot| self.has(replicate, slot.key))
        })
    }

    /// Adds those of the other's fits, in these replicates, that this layout asks for and lacks.
    /// Returns how many.
    pub(crate) fn absorb(&mut self, other: Self, replicates: RangeInclusive<u32>) -> usize {
        // Equal keys mean the same estimands, though maybe in another order.
        let place = |estimand| {
            other
                .layout
                .estimands
                .iter()
                .position(|theirs| theirs == estimand)
        };
        let Some(order) = self
            .layout
            .estimands
            .iter()
            .map(place)
            .collect::<Option<Vec<_>>>()
        else {
            return 0;
        };
        let wanted = self.layout.distinct_keys();
        let before = self.fits.len();
        for ((replicate, key), mut fit) in other.fits {
            if replicates.contains(&replicate) && wanted.contains(&key) && !self.has(replicate, key)
            {
                if !order.is_sorted() {
                    fit.rows = order.iter().map(|&place| fit.rows[place].clone()).collect();
                }
                self.insert(replicate, key, fit);
            }
        }
        self.fits.len() - before
    }

    pub(crate) fn retain(&mut self, keep: impl Fn(u32, FitKey) -> bool) {
        self.fits
            .retain(|&(replicate, key), _| keep(replicate, key));
    }

    /// Cuts the intervals of format 1 off where their estimands end, as every fit does now.
    pub(crate) fn keep_intervals_in_bounds(&mut self) {
        for fit in self.fits.values_mut() {
            for (row, estimand) in fit.rows.iter_mut().zip(&self.layout.estimands) {
                let (least, greatest) = estimand.bounds();
                row.lower = row.lower.map(|end| end.clamp(least, greatest));
                row.upper = row.upper.map(|end| end.clamp(least, greatest));
            }
        }
    }

    /// `first` is the first replicate of its block.
    pub(crate) fn contents(&self, first: u32) -> Contents {
        let numbers: BTreeSet<u32> = self.fits.keys().map(|&(replicate, _)| replicate).collect();
        let mut replicates: Vec<Replicate> = numbers
            .into_iter()
            .map(|number| Replicate {
                number,
                missing: BTreeSet::new(),
            })
            .collect();
        let mut failed = BTreeMap::new();
        let mut seconds = Vec::new();
        for (index, slot) in self.layout.slots().enumerate() {
            let (mut total_seconds, mut fits) = (0.0, 0.0);
            for replicate in &mut replicates {
                let Some(fit) = self.fits.get(&(replicate.number, slot.key)) else {
                    replicate.missing.insert(index);
                    continue;
                };
                total_seconds += fit.seconds;
                fits += 1.0;
                if fit.rows.iter().any(|row| row.status == Status::Failed) {
                    *failed.entry(slot.scenario).or_default() += 1;
                }
            }
            seconds.push(total_seconds / f32::max(fits, 1.0));
        }
        Contents {
            first,
            layout: self.layout.clone(),
            replicates,
            failed: failed.into_iter().collect(),
            seconds,
        }
    }

    /// All its rows, with the columns of `estimates`.
    pub fn rows(&self) -> Frame {
        self.frame(&self.contents(1))
    }

    /// The rows of the fits that `contents` lists. A fit that scenarios share has rows in each.
    pub(crate) fn frame(&self, contents: &Contents) -> Frame {
        let layout = &self.layout;
        let shared = |names: &[String]| {
            names
                .iter()
                .map(|name| Arc::from(name.as_str()))
                .collect::<Vec<Arc<str>>>()
        };
        let (scenario_names, method_labels) = (shared(&layout.scenarios), shared(&layout.methods));
        let (mut scenarios, mut replicates, mut methods, mut rows) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for entry in contents.entries() {
            for row in &self.fits[&(entry.replicate, entry.slot.key)].rows {
                scenarios.push(scenario_names[entry.slot.scenario].clone());
                replicates.push(entry.replicate);
                methods.push(method_labels[entry.slot.method].clone());
                rows.push(row);
            }
        }
        let estimands = || layout.estimands.iter().cycle().take(rows.len());

        let mut frame = Frame::default();
        frame.push("scenario", Column::text(scenarios));
        frame.push("replicate", Column::integers(replicates));
        frame.push("method", Column::text(methods));
        frame.push(
            "estimand",
            Column::text(estimands().map(|estimand| estimand.name())),
        );
        frame.push(
            "time",
            Column::reals(estimands().map(|estimand| estimand.time)),
        );
        push_results(&mut frame, &rows, layout);
        frame
    }

    /// None if the table does not have the rows that `contents` lists.
    pub(crate) fn from_frame(frame: &Frame, contents: &Contents) -> Option<Self> {
        let read_fit = fit_reader(frame, &contents.layout)?;
        let rows_per_fit = contents.layout.estimands.len();
        let mut chunk = Self::new(&contents.layout);
        for (index, entry) in contents.entries().enumerate() {
            if !chunk.has(entry.replicate, entry.slot.key) {
                let first_row = index * rows_per_fit;
                let rows = read_fit(first_row..first_row + rows_per_fit)?;
                chunk.insert(
                    entry.replicate,
                    entry.slot.key,
                    StoredFit {
                        rows,
                        seconds: entry.seconds,
                    },
                );
            }
        }
        Some(chunk)
    }
}
