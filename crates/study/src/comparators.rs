//! The fit without borrowing that each borrowing method is measured against.

use std::collections::{BTreeMap, BTreeSet};

use npleap_methods::{Method, Model};

use crate::outline::Outline;
use crate::study::Study;

#[derive(Clone, Debug, PartialEq)]
pub enum Comparator {
    /// The like method without borrowing, by its index in the study.
    Listed(usize),
    /// The same, where the study does not list it: by its index in [`Comparators::unlisted`].
    Unlisted { index: usize, label: String },
    /// Another of the study's methods, for a method that has no like one.
    StandIn(usize),
}

impl Comparator {
    pub fn label<'a>(&'a self, outline: &'a Outline) -> &'a str {
        match self {
            Self::Listed(index) | Self::StandIn(index) => &outline.methods[*index].label,
            Self::Unlisted { label, .. } => label,
        }
    }
}

pub struct Comparators {
    pub by_method: Vec<Option<Comparator>>,
    /// The same study with just the like methods that it does not list, if there are any. Their fits have
    /// the keys that they would have if it did.
    pub unlisted: Option<Study>,
}

impl Outline {
    /// The reference if it does not borrow, and else the first method that does not.
    fn plain_method(&self) -> Option<usize> {
        let mut candidates = [self.reference].into_iter().chain(0..self.methods.len());
        candidates.find(|&method| !self.methods[method].borrows)
    }

    /// The method of the study against which another one's gain is judged: its like method without
    /// borrowing, or else any without, or else the reference. None for that method itself.
    #[doc(hidden)]
    pub fn baseline(&self, method: usize) -> Option<usize> {
        let plain = self.methods[method].comparator;
        let baseline = plain.or(self.plain_method()).unwrap_or(self.reference);
        (baseline != method).then_some(baseline)
    }
}

/// Like methods that a study lacks, each with the columns that it adjusts for.
#[derive(Default)]
struct Unlisted<'a>(Vec<(Method, &'a [String])>);

impl<'a> Unlisted<'a> {
    /// Adds the method unless it is there.
    fn comparator(&mut self, model: Model, columns: &'a [String]) -> Comparator {
        let is_it = |(method, own): &(Method, &[String])| method.model == model && *own == columns;
        let index = self.0.iter().position(is_it).unwrap_or(self.0.len());
        if index == self.0.len() {
            let name = model.name();
            let namesakes = self.0.iter().filter(|(it, _)| it.model.name() == name);
            let label = match namesakes.count() {
                0 => name.into(),
                earlier => format!("{name}-{}", earlier + 1),
            };
            self.0.push((Method { label, model }, columns));
        }
        let label = self.0[index].0.label.clone();
        Comparator::Unlisted { index, label }
    }

    fn into_study(self, study: &Study) -> Option<Study> {
        let (mut methods, mut adjust_for) = (Vec::new(), BTreeMap::new());
        for (method, columns) in self.0 {
            if !columns.is_empty() {
                adjust_for.insert(method.label.clone(), columns.to_vec());
            }
            methods.push(method);
        }
        (!methods.is_empty()).then(|| Study {
            methods,
            adjust_for,
            unmatched: BTreeSet::new(),
            reference: 0,
            ..study.clone()
        })
    }
}

impl Study {
    /// `outline` is this study's.
    #[doc(hidden)]
    pub fn comparators(&self, outline: &Outline) -> Comparators {
        let (mut by_method, mut unlisted) = (Vec::new(), Unlisted::default());
        for (method, about) in self.methods.iter().zip(&outline.methods) {
            let like = method.model.without_borrowing_for(self.outcome());
            by_method.push(match (about.comparator, like) {
                _ if !about.borrows => None,
                (Some(listed), _) => Some(Comparator::Listed(listed)),
                (None, Some(like)) => Some(unlisted.comparator(like, self.adjustment_of(method))),
                (None, None) => outline.plain_method().map(Comparator::StandIn),
            });
        }
        Comparators {
            by_method,
            unlisted: unlisted.into_study(self),
        }
    }
}
