//! A report as a list of parts, and its rendering to files. The template escapes all text.

use std::collections::BTreeMap;

use minijinja::value::Serde;
use minijinja::{Environment, Value};
use npleap_tables::Frame;
use serde::Serialize;

use crate::line_breaks;
use crate::plot::Figure;
use crate::table::Table;

/// Paths inside the output folder, with their contents.
pub type Files = Vec<(String, Vec<u8>)>;

#[derive(Serialize)]
#[serde(tag = "kind", content = "it", rename_all = "lowercase")]
enum Part {
    Heading(String),
    Subheading(String),
    Paragraph(String),
    Warning(String),
    Table(Table),
    Figure { svg: String, caption: String },
}

#[derive(Serialize)]
pub(crate) struct Document {
    title: String,
    subtitle: String,
    /// Paragraphs that come before all else, each with the word that leads it.
    conclusion: Vec<(&'static str, String)>,
    parts: Vec<Part>,
    /// What tables add in small print to a name, wherever a cell holds just that.
    #[serde(skip)]
    glosses: BTreeMap<String, String>,
    #[serde(skip)]
    files: Files,
}

impl Document {
    pub fn new(title: &str, subtitle: String) -> Self {
        Self {
            title: title.into(),
            subtitle,
            conclusion: Vec::new(),
            parts: Vec::new(),
            glosses: BTreeMap::new(),
            files: Vec::new(),
        }
    }

    pub fn conclude(&mut self, paragraphs: Vec<(&'static str, String)>) {
        self.conclusion = paragraphs;
    }

    pub fn gloss(&mut self, glosses: BTreeMap<String, String>) {
        self.glosses = glosses;
    }

    pub fn heading(&mut self, text: &str) {
        self.parts.push(Part::Heading(text.into()));
    }

    pub fn subheading(&mut self, text: &str) {
        self.parts.push(Part::Subheading(text.into()));
    }

    pub fn paragraph(&mut self, text: impl Into<String>) {
        self.parts.push(Part::Paragraph(text.into()));
    }

    pub fn warning(&mut self, text: impl Into<String>) {
        self.parts.push(Part::Warning(text.into()));
    }

    /// An empty table is left out.
    pub fn table(&mut self, table: Table) {
        if !table.is_empty() {
            self.parts.push(Part::Table(table));
        }
    }

    /// Shows the figure and saves it, in as many pages as it needs. One without data is left out.
    pub fn figure(&mut self, name: &str, caption: &str, figure: Figure) {
        for (page, svg) in (1..).zip(figure.pages(caption)) {
            let (path, caption) = if page == 1 {
                (format!("figures/{name}.svg"), caption.to_owned())
            } else {
                (
                    format!("figures/{name}-{page}.svg"),
                    format!("{caption} (Continued.)"),
                )
            };
            self.files.push((path, svg.clone().into_bytes()));
            self.parts.push(Part::Figure { svg, caption });
        }
    }

    /// Saves a table as CSV beside the report.
    pub fn attach(&mut self, path: &str, frame: &Frame) {
        self.files.push((path.into(), frame.to_csv()));
    }

    /// Saves a page of headings, paragraphs and plain tables beside the report, without styling.
    pub fn attach_plain(&mut self, path: &str, page: &Self) {
        let html = page.render(include_str!("plain.html"));
        self.files.push((path.into(), html));
    }

    fn render(&self, template: &str) -> Vec<u8> {
        let glosses = self.glosses.clone();
        // A column's name may have been broken into lines.
        let gloss = move |name: &str| glosses.get(&name.replace(" \n", "")).cloned();
        let mut environment = Environment::new();
        environment.add_global("short", line_breaks::SHORT);
        environment.add_filter("pieces", pieces);
        environment.add_filter("gloss", gloss);
        // The name's ending, .html, is what turns escaping on.
        let html = environment.render_named_str("page.html", template, Serde(self));
        html.expect("the bundled template is valid").into_bytes()
    }

    pub fn finish(mut self) -> Files {
        let html = self.render(include_str!("report.html"));
        self.files.push(("report.html".into(), html));
        self.files
    }
}

fn pieces(text: &str) -> Value {
    Value::from(Serde(&line_breaks::pieces(text)))
}
