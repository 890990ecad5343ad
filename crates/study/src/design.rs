//! The designs of a study: its scenarios, grouped by what trialists choose.

use crate::outline::Outline;

/// The scenarios that differ only in what trialists cannot choose.
#[derive(Clone, Debug, PartialEq)]
pub struct Design {
    /// The values of the axes that they do choose, such as `patients=120`; empty without any.
    pub name: String,
    pub scenarios: Vec<usize>,
}

impl Design {
    /// Such as " with patients=120", to follow a noun; empty for a study without such axes.
    pub fn qualifier(&self) -> String {
        if self.name.is_empty() {
            String::new()
        } else {
            format!(" with {}", self.name)
        }
    }
}

impl Outline {
    #[doc(hidden)]
    pub fn designs(&self) -> Vec<Design> {
        let mut designs: Vec<Design> = Vec::new();
        for (index, scenario) in self.scenarios.iter().enumerate() {
            let mut choices = Vec::new();
            for (axis, value) in self.axes.iter().zip(&scenario.values) {
                if axis.is_design() {
                    choices.push(format!("{}={}", axis.name, value.label));
                }
            }
            let name = choices.join(",");
            match designs.iter_mut().find(|design| design.name == name) {
                Some(design) => design.scenarios.push(index),
                None => designs.push(Design {
                    name,
                    scenarios: vec![index],
                }),
            }
        }
        designs
    }
}
